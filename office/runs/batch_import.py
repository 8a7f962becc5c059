"""Storing a day's table of scales, as a run for each row."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

from sqlalchemy import Connection

from counterpoise.language.message import Message
from counterpoise.metrology.errors import InputError, naming
from counterpoise.metrology.units import mass_text
from counterpoise.office.identity import AT_WORK
from counterpoise.office.office import Office
from counterpoise.office.runs import importing
from counterpoise.office.runs.screening import screened
from counterpoise.procedures.catalogue import check_worksheet
from counterpoise.procedures.doubts import Doubt, reservation
from counterpoise.procedures.laboratory import Laboratory
from counterpoise.procedures.results import terms
from counterpoise.procedures.results.display import Cell, Tabulation
from counterpoise.procedures.scale.sheet import Point
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets.document import Document, to_toml
from counterpoise.procedures.sheets.remarks import with_doubts
from counterpoise.procedures.sheets.schema import validate
from counterpoise.records import journal
from counterpoise.records.certificates.archive import digest
from counterpoise.records.people.persons import Caller
from counterpoise.records.provenance import affected_runs
from counterpoise.records.provenance.affected_runs import Affected
from counterpoise.records.register import lookup
from counterpoise.records.register.editing import Author, Entered
from counterpoise.records.register.entry import Entry
from counterpoise.records.register.sop import RegisteredSop
from counterpoise.records.resolving.job import by_our_rules, resolve
from counterpoise.records.resolving.resolution import Records
from counterpoise.records.resolving.sop import sop_named
from counterpoise.records.runs import lineage
from counterpoise.records.spreadsheets.day_table import DayRow, read_day_table
from counterpoise.records.spreadsheets.layouts import Layouts, SeenColumn
from counterpoise.records.spreadsheets.owner_rows import with_owners
from counterpoise.records.spreadsheets.register_files import enter_rows
from counterpoise.records.user_files import UserFile


@dataclass(frozen=True)
class StoredRow:
    item: str
    customer: str
    run: int = 0
    conforms: bool | None = None
    reservations: Sequence[str] = ()
    was_stored_before: bool = False


@dataclass(frozen=True)
class ImportedBatch:
    columns: list[tuple[str, str]]  # how each was understood
    rows: list[StoredRow]
    affected: list[Affected]
    seen: Sequence[SeenColumn] = ()

    @property
    def summary(self) -> str:
        new = [row for row in self.rows if not row.was_stored_before]
        failed = [row.item for row in new if row.conforms is False]
        reserved = [row.item for row in new if row.reservations]
        parts = [f"{len(new)} new runs" + (f", {new[0].run} to {new[-1].run}." if new else ".")]
        if len(new) < len(self.rows):
            parts.append(f"{len(self.rows) - len(new)} rows had been imported before.")
        if failed:
            parts.append(f"Failed: {', '.join(failed)}.")
        if reserved:
            parts.append(f"With a reservation: {', '.join(reserved)}.")
        return " ".join(parts)

    @property
    def table(self) -> Tabulation:
        rows: list[list[Cell]] = [
            [
                each.run,
                each.item,
                each.customer,
                "" if each.conforms is None else terms.VERDICTS[each.conforms],
                "imported before" if each.was_stored_before else " ".join(each.reservations),
            ]
            for each in self.rows
        ]
        return Tabulation("Rows", ("Run", terms.ITEM, "Customer", terms.CONFORMITY, "Remark"), rows)


def _labels(sop: RegisteredSop) -> list[str]:
    with naming(f"SOP {sop.id}"):
        if "point" not in sop.procedure.keys or not sop.job.keys() >= {"point", "unit"}:
            raise InputError(
                "A day's table needs an SOP for scales, with its `unit` and its points."
            )
        return [validate(Point, table).name for table in f.listed(sop.job["point"])]


def _job_of(
    row: DayRow, item: Entry, sop: str, day: date | None, weighed_by: str | None
) -> Document:
    if day and row.day not in (None, day):
        raise InputError(f"Its date is {row.day}, and not {day}.")
    run = {"date": row.day or day, "operator": row.operator or weighed_by}
    job = {"sop": sop, "instrument": item.id, "run": {key: v for key, v in run.items() if v}}
    return job | ({"customer": item.owner} if item.owner else {}) | row.job


def _namesakes(connection: Connection, entered: Entered) -> list[Doubt]:
    """A reservation if a row enters a new scale, although another owner has one of that number."""
    entry = entered.entry
    others = [e for e in lookup.named(connection, entry.kind, entry.id) if e.key != entry.key]
    if entered.outcome != "new" or not others:
        return []
    doubt = reservation(
        "serial_of_another_owner",
        "It was entered as a new item, but the register has {other} too. {slip}",
        other=others[0].label,
        slip=Message("slip_in_customer", "Check the customer."),
    )
    return [doubt]


def _store(
    connection: Connection,
    job: Document,
    name: str,
    laboratory: Laboratory,
    caller: Caller,
    doubts: Sequence[Doubt],
) -> StoredRow:
    """Store one row, unless a table has brought it before."""
    # The row's own hash, so that it is known again in a table that has grown or has a new name.
    row_hash = digest(to_toml(job | {"run": {"date": job["run"].get("date", "")}}).encode())
    stored = StoredRow(job["instrument"], job.get("customer", ""))
    for earlier in lineage.imports_of(connection, job["instrument"]):
        if row_hash in earlier.imported.values():
            return replace(stored, run=earlier.run, was_stored_before=True)
    records = Records(connection, job["run"].get("date", date.today()), laboratory=laboratory)
    resolution = resolve(by_our_rules(job, records), records)
    worksheet = check_worksheet(with_doubts(resolution.document, [*resolution.doubts, *doubts]))
    importing.require_who_and_when(worksheet)
    basis = records.basis(resolution)
    worksheet, result = screened(connection, worksheet, basis, None)
    run = importing.record(connection, worksheet, result, {name: row_hash}, caller, basis)
    return replace(stored, run=run, conforms=result.conforms, reservations=result.reservations)


def import_batch(
    office: Office,
    sop: str,
    table: UserFile,
    *,
    columns: dict[str, str] | None = None,
    years: str = "",
    day: date | None = None,
    weighed_by: str | None = None,
    dry_run: bool = False,
) -> ImportedBatch:
    """Enter each row's item, and store its readings as a run. If one row has a fault, none is."""
    caller, laboratory = office.caller(*AT_WORK), office.config.laboratory
    with office.store.reading() as connection:
        layouts = Layouts.of(connection, columns, years)
        method = sop_named(Records(connection, day or date.today()), sop)
    labels = _labels(method)
    stated = {key: mass_text(mass) for key, mass in (("max", method.max), ("e", method.e)) if mass}
    with naming(table), layouts.telling_of_columns():
        grid, rows = read_day_table(table, labels, str(method.job["unit"]), layouts, stated)
        layouts.require_all_heeded()
    stored: list[StoredRow] = []
    with naming(table), layouts.telling_of_columns(), office.store.writing() as connection:
        layouts.remember(connection, caller)
        before = journal.version(connection)
        to_enter = with_owners(connection, [row.item for row in rows])
        entered = enter_rows(connection, to_enter, Author(caller, table.name))
        items = {id(row): each for row, each in zip(to_enter, entered, strict=True)}
        seen: dict[tuple[str, date | None], str] = {}
        for row in rows:
            item, where = items[id(row.item)].entry, row.item.where
            with naming(where):
                if seen.setdefault((item.key, row.day), where) != where:
                    raise InputError(f"{seen[item.key, row.day]} has {item.id} too, on that day.")
                job = _job_of(row, item, method.id, day, weighed_by)
                doubts = _namesakes(connection, items[id(row.item)])
                stored.append(_store(connection, job, table.name, laboratory, caller, doubts))
        if dry_run:
            connection.rollback()
            return ImportedBatch(grid.understood(), stored, [], grid.as_seen())
    with office.store.reading() as connection:
        changed = [each.entry for each in entered if each.outcome == "changed"]
        affected = affected_runs.of_entries(connection, changed, before)
    return ImportedBatch(grid.understood(), stored, affected)
