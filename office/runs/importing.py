"""Storing readings that were taken elsewhere, as a run."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime, time

from sqlalchemy import Connection, select

from counterpoise.language.message import Words
from counterpoise.language.needs import Need
from counterpoise.metrology.errors import InputError, naming
from counterpoise.office.identity import AT_WORK
from counterpoise.office.office import Office
from counterpoise.office.runs.queries import told_of_checks
from counterpoise.office.runs.screening import readings_of, screened
from counterpoise.office.runs.spreadsheet_import import Tables, filled
from counterpoise.office.sheet_loading import SheetFile, load_sheet
from counterpoise.procedures.catalogue import Worksheet, check_worksheet, spelled
from counterpoise.procedures.doubts import Level, as_doubts
from counterpoise.procedures.results.result import Result
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets.base import Party
from counterpoise.procedures.sheets.document import to_toml
from counterpoise.records import journal
from counterpoise.records.certificates import numbering
from counterpoise.records.certificates.archive import digest, find, issued_for, notes_on
from counterpoise.records.certificates.details import with_details
from counterpoise.records.events import Basis, Derivation, Finished, Imported, RunItems
from counterpoise.records.json_codec import CodedResult
from counterpoise.records.people.persons import Caller
from counterpoise.records.provenance import affected_runs
from counterpoise.records.provenance.affected_runs import Affected
from counterpoise.records.provenance.changed_facts import Foundations
from counterpoise.records.register import lookup
from counterpoise.records.register.ownership import Customer
from counterpoise.records.runs import differences, lineage
from counterpoise.records.runs.fingerprint import fingerprint_of
from counterpoise.records.runs.items_used import basis_of, inferred_basis, weight_tables
from counterpoise.records.runs.state import RunState
from counterpoise.records.runs.worksheet import worksheet as worksheet_of
from counterpoise.records.spreadsheets.layouts import Layouts, SeenColumn
from counterpoise.records.store.tables import runs
from counterpoise.reports.workbook import ReadingRow, reading_rows

BENCH = "imported"
_OF_A_SIMULATOR = re.compile(r"\bSIMULATED\b|\bSIM-\d")


@dataclass(frozen=True)
class ImportedReadings:
    readings: list[ReadingRow]
    result: CodedResult  # with a refusal for each fact that no longer holds
    columns: list[tuple[str, str]]  # how each was understood
    derived: Derivation | None
    run: int | None = None  # once it is stored
    affected: list[Affected] = field(default_factory=list)  # other runs
    same_files_as: int | None = None  # an earlier run
    seen: list[SeenColumn] = field(default_factory=list)
    checks: list[Words] = field(default_factory=list)  # what they say of it, and it of them
    unknown: list[str] = field(default_factory=list)  # what the register lacks, in sentences


def import_readings(
    office: Office,
    sheet: SheetFile,
    tables: Tables | None = None,
    *,
    day: date | None = None,
    weighed_by: str | None = None,
    reason: str = "",
    dry_run: bool = False,
) -> ImportedReadings:
    """Store readings as a run. `sheet` is a worksheet or, with a table of readings, a job."""
    caller = office.caller(*AT_WORK)
    with naming("reason"):
        reason = f.text(reason)
    loaded = load_sheet(
        sheet,
        office.config.laboratory,
        office.store,
        day=day,
        weighed_by=weighed_by,
    )
    tables = tables or Tables()
    with office.store.reading() as connection:
        layouts = Layouts.of(connection, tables.columns)
    with layouts.telling_of_columns():
        whole = filled(office, sheet, loaded, tables, layouts)
        layouts.require_all_heeded()
    worksheet, basis = whole.worksheet, whole.basis
    with naming(sheet), office.store.reading() as connection:
        require_who_and_when(worksheet)
        source = _run_of(connection, worksheet)
        worksheet = _without_our_numbers(connection, _still_simulated(worksheet, source), source)
        derived = _derivation(connection, worksheet, source, reason)
        if basis is None:
            basis = _basis_of_export(connection, worksheet, source)
        worksheet, result = screened(connection, worksheet, basis, source.id if source else None)
        unknown = list(_not_in_the_register(connection, worksheet))

    found = ImportedReadings(
        list(reading_rows(worksheet)), result, whole.columns, derived, seen=layouts.all_seen
    )
    found = replace(found, unknown=unknown)
    files = {
        file.name: digest(file.content)
        for file in (sheet.file, tables.readings, *tables.air)
        if file
    }
    with office.store.writing() as connection:
        layouts.remember(connection, caller)
        before = journal.version(connection)
        run = record(connection, worksheet, result, files, caller, basis, derived)
        refusals = as_doubts(Level.REFUSAL, Foundations(connection).of_run(run).flaws)
        found = replace(found, result=replace(result, doubts=[*result.doubts, *refusals]))
        if dry_run:
            found = replace(found, same_files_as=_twin(connection, run))
            connection.rollback()
            return found
    with office.store.reading() as connection:
        affected, twin = affected_runs.of_runs(connection, before), _twin(connection, run)
        checked = told_of_checks(connection, run)
    return replace(found, run=run, affected=affected, same_files_as=twin, checks=checked)


def _twin(connection: Connection, run: int) -> int | None:
    twins = lineage.from_the_same_files(connection, run)
    return twins[-1].run if twins else None


def require_who_and_when(worksheet: Worksheet) -> None:
    run = worksheet.sheet.run
    if not (run.day and run.operator):
        raise InputError(
            "run: Say who weighed, and on which day. A sheet can say so under [run].",
            Need.WEIGHER_AND_DAY,
        )
    if run.day > date.today():
        raise InputError(f"run.date: {run.day} is in the future.")


def _run_of(connection: Connection, sheet: Worksheet) -> RunState | None:
    """The run that the sheet was exported from. Another store may have a run of that number."""
    record = sheet.sheet.run
    candidates = [record.id] if record.id and journal.has_run(connection, record.id) else []
    if record.started:
        began = select(runs.c.id).where(runs.c.started == journal.timestamp(record.started))
        candidates += connection.execute(began).scalars()
    for run in candidates:
        state = RunState.of(journal.run_events(connection, run))
        theirs = check_worksheet(worksheet_of(state))
        if theirs.name == sheet.name and _is_one_weighing(sheet, theirs):
            return state
    return None


def _is_one_weighing(a: Worksheet, b: Worksheet) -> bool:
    """Whether two sheets are of one weighing.

    A correction may change the id, the day or the readings, but hardly two of them.
    """
    ours, theirs = a.sheet.run, b.sheet.run
    if ours.started and theirs.started:
        return ours.started == theirs.started
    same_item = bool(set(a.items().subject) & set(b.items().subject))
    values = [[row.value for row in reading_rows(each)] for each in (a, b)]
    shared = sum(x == y for x, y in zip(*values, strict=False))
    return sum((same_item, ours.day == theirs.day, 2 * shared > len(values[0]))) >= 2


def _still_simulated(sheet: Worksheet, source: RunState | None) -> Worksheet:
    named = any(map(_OF_A_SIMULATOR.search, sheet.sheet.run.instruments))
    if sheet.sheet.simulated or not (named or (source and source.started.simulated)):
        return sheet
    return check_worksheet(sheet.document | {"simulated": True})


def _without_our_numbers(
    connection: Connection, sheet: Worksheet, source: RunState | None
) -> Worksheet:
    """The sheet with only those certificates that another store issued. This one knows its own."""
    named = sheet.sheet.run.certificates
    if not named:
        return sheet
    relatives = lineage.relatives(connection, source.id) if source else []
    ours = {each.number for run in relatives for each in issued_for(connection, run)}
    # A number that is taken, and that no certificate bears, was lost with a restored store.
    ours |= {n for n in named if numbering.is_taken(connection, n) and not find(connection, n)}
    foreign = [number for number in named if number not in ours]
    record = {key: value for key, value in sheet.document["run"].items() if key != "certificates"}
    return check_worksheet(
        sheet.document | {"run": record | ({"certificates": foreign} if foreign else {})}
    )


def _not_in_the_register(connection: Connection, sheet: Worksheet) -> Iterator[str]:
    customer, kind = sheet.sheet.customer, sheet.procedure.calibrates
    client = Customer.of(connection, customer, Party())
    if client.is_named and not (client.id and lookup.find(connection, "customer", client.id)):
        yield f"The customer {client} is not in the register."
    names = sheet.procedure.subjects(sheet.sheet) if kind else []
    lacking = []
    for name in names:
        found = lookup.named(connection, str(kind), name)
        if not any(client.owns(e) or not (client.is_named and e.owner) for e in found):
            lacking.append(name)
    if lacking:
        yield f"{', '.join(lacking)}: not in the register. Add each there, so that it falls due."


def _derivation(
    connection: Connection, sheet: Worksheet, source: RunState | None, reason: str
) -> Derivation | None:
    found: list[Words] = [*differences.from_raw_lines(sheet)]
    if source is None:
        return (
            Derivation(run=None, how="imported again", differences=found, reason=reason)
            if found
            else None
        )
    exported = with_details(worksheet_of(source), notes_on(connection, source.id))
    found = [*differences.between(spelled(exported), sheet.document), *found]
    earlier = source.started.derived if isinstance(source.started, Imported) else None
    if earlier and earlier.how == "imported again" and not issued_for(connection, source.id):
        found = list(dict.fromkeys([*earlier.differences, *found]))  # not yet answered for
    return Derivation(run=source.id, how="imported again", differences=found, reason=reason)


def _basis_of_export(connection: Connection, sheet: Worksheet, source: RunState | None) -> Basis:
    """The items that an exported sheet rests on: those of its run, and any that it adds."""
    present = inferred_basis(connection, sheet, journal.version(connection))
    if source is None:
        return present
    basis, tables = basis_of(connection, source.started), weight_tables(sheet)
    earlier = check_worksheet(worksheet_of(source)).sheet.customer
    was_for, is_for = (Customer.of(connection, c, Party()) for c in (earlier, sheet.sheet.customer))
    same_customer = not was_for.is_named or was_for.is_the_same_as(is_for)
    subjects = sheet.items().subject
    kept = [
        used
        for used in basis.items
        if (used.kind != "weight" or used.id in tables)
        and (same_customer or used.id not in subjects)
    ]
    known = {(used.kind, used.id) for used in kept}
    added = [used for used in present.items if (used.kind, used.id) not in known]
    return replace(basis, items=kept + added)


def record(
    connection: Connection,
    worksheet: Worksheet,
    result: Result,
    files: dict[str, str],
    caller: Caller,
    basis: Basis | None = None,
    derived: Derivation | None = None,
) -> int:
    """Journal a finished worksheet as a run. `files` are the hashes of those that it came from."""
    run, items = worksheet.sheet.run, worksheet.items()
    weighed = datetime.combine(run.date, time(), UTC) if run.date else run.started
    source = [f"run {derived.run}"] if derived and derived.run else None
    takes_its_place = derived is not None and bool(derived.differences)
    fingerprint = fingerprint_of(readings_of(worksheet))
    opening = Imported(
        procedure=worksheet.name,
        title=worksheet.title,
        job=to_toml(worksheet.document),
        imported=files,
        imported_by=caller.name,
        importer_known_by=caller.known_by,
        weighed=journal.timestamp(weighed),
        items=RunItems(
            subject=items.subject,
            standard=items.standard,
            check=items.check,
            customer=items.customer,
            carried=source if takes_its_place else None,
            copied=None if takes_its_place else source,
            readings=[fingerprint] if fingerprint else None,
        ),
        rests_on=basis,
        derived=derived,
        software=journal.software(),
        balance=BENCH,
        operator=run.operator,
        simulated=result.simulated,
    )
    number = journal.start_run(connection, opening).run
    ending = Finished(
        run=number, result=result, balance=BENCH, operator=run.operator, simulated=result.simulated
    )
    journal.append(connection, ending)
    return number
