"""Entering items in the register, correcting them, and looking them up."""

import contextlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Literal

from sqlalchemy import Connection

from counterpoise.language.message import Message
from counterpoise.language.needs import Need
from counterpoise.metrology.errors import InputError, naming, quoted
from counterpoise.office.identity import AT_WORK
from counterpoise.office.office import Office
from counterpoise.office.register.wording import in_words
from counterpoise.procedures.screening.figures import unusual_figures
from counterpoise.procedures.screening.standards import doubts_of_corrections
from counterpoise.procedures.sheets.document import Document
from counterpoise.procedures.sheets.fields import one_of
from counterpoise.procedures.sheets.weight import Weight
from counterpoise.records import journal
from counterpoise.records.errors import StoreError
from counterpoise.records.lists import keeping
from counterpoise.records.provenance import affected_runs
from counterpoise.records.provenance.affected_runs import Affected
from counterpoise.records.register import editing, lookup
from counterpoise.records.register.dry_run import rehearsing
from counterpoise.records.register.editing import Author, Entered, Outcome
from counterpoise.records.register.entry import Entry
from counterpoise.records.register.kinds import KINDS, OWNED
from counterpoise.records.register.references import unknown_names
from counterpoise.records.spreadsheets.layouts import Layouts, SeenColumn
from counterpoise.records.spreadsheets.owner_rows import with_owners
from counterpoise.records.spreadsheets.register_files import enter_rows, read_rows
from counterpoise.records.spreadsheets.register_rows import Row
from counterpoise.records.store.sqlite import Store
from counterpoise.records.user_files import UserFile

ATTEMPTS = 5


@dataclass(frozen=True)
class EnteredRow:
    where: str
    id: str
    outcome: Outcome
    understood: str
    doubts: list[Message]
    owner: str | None = None  # of an item; a customer's id, or else ours


@dataclass(frozen=True)
class ImportedRows:
    columns: dict[str, list[tuple[str, str]]]  # how each was understood, by the kind of item
    rows: list[EnteredRow]
    affected: list[Affected]
    remarks: Sequence[str] = ()  # on how the rows were understood
    seen: Sequence[SeenColumn] = ()

    @property
    def doubts(self) -> list[Message]:
        return list(dict.fromkeys(doubt for row in self.rows for doubt in row.doubts))


@dataclass(frozen=True)
class Changed:
    outcome: Outcome
    entry: Entry
    affected: list[Affected]
    doubts: list[Message]


@dataclass(frozen=True)
class Found:
    entry: Entry
    pieces: list[Entry]  # if it is a set


def doubts_of(entry: Entry) -> list[Message]:
    """What the screening will say of an item's figures, in each result that uses them."""
    item = entry.item
    if entry.kind == "weight" and entry.certificates:
        item = entry.weight(entry.certificates[-1])
    doubts = list(unusual_figures(item))
    if isinstance(item, Weight):
        doubts += doubts_of_corrections(item)
    return [doubt.message for doubt in doubts]


def _affected(connection: Connection, entries: Iterable[Entry], version: int) -> list[Affected]:
    stored = (lookup.by_key(connection, entry.kind, entry.key) for entry in entries)
    return affected_runs.of_entries(connection, filter(None, stored), version)


def _unknown_in(connection: Connection, entered: Iterable[Entered]) -> list[str]:
    """The names that these entries cite, and the register lacks. Each is looked for once."""
    cited = {
        (
            each.entry.details.customer,
            each.entry.details.set,
            each.entry.kind == "order" and each.entry.key,
        ): each.entry
        for each in entered
        if each.outcome in ("new", "changed")
    }
    stored = filter(
        None, (lookup.by_key(connection, each.kind, each.key) for each in cited.values())
    )
    return list(
        dict.fromkeys(str(name) for each in stored for name in unknown_names(connection, each))
    )


def _enter_all(
    store: Store,
    rows: Sequence[Row],
    author: Author,
    layouts: Layouts,
    *,
    dry_run: bool,
    is_strict: bool,
) -> tuple[list[Entered], list[Affected], list[str]]:
    """What became of each row, the results that this affects, and the names that are unknown."""
    for _ in range(ATTEMPTS):
        with rehearsing(store) as rehearsal:
            entered = enter_rows(rehearsal.connection, rows, author, is_strict=is_strict)
            unknown = _unknown_in(rehearsal.connection, entered)
            written = rehearsal.written()
        changed = {
            (e.entry.kind, e.entry.key): e.entry for e in entered if e.outcome != "unchanged"
        }
        ids = {name for each in entered for name in each.entry.names}
        with store.reading() as connection:
            used = [
                entry for entry in changed.values() if affected_runs.may_matter(connection, entry)
            ]
        if dry_run and not used:
            return entered, [], unknown
        with store.writing() as connection:
            if not rehearsal.still_holds(connection, ids):
                continue
            layouts.remember(connection, author.caller)
            version = journal.version(connection)
            journal.append_written(connection, written)
            if dry_run:
                affected = _affected(connection, used, version)
                connection.rollback()
                return entered, affected, unknown
        with contextlib.suppress(StoreError):  # the rows are entered, and a list can wait
            keeping.catch_up(store)
        with store.reading() as connection:
            return entered, _affected(connection, used, version), unknown
    raise InputError(
        "The register kept changing while this was read. Nothing was entered. Repeat it."
    )


def _one_of_each_table(rows: Sequence[Row]) -> Iterable[Row]:
    return {id(row.grid): row for row in rows}.values()


def import_register(
    office: Office,
    file: UserFile,
    kind: str | None,
    *,
    columns: dict[str, str] | None = None,
    stated: dict[str, str] | None = None,
    reason: str = "",
    years: str = "",
    our_role: str = "",
    words: dict[str, str] | None = None,
    owner: str | None = None,
    is_strict: bool = False,
    dry_run: bool = False,
) -> ImportedRows:
    """Enter all the rows of a file, or if one has a fault, none.

    `years` is the era of years with two digits. `our_role` is for our weights that state none.
    `words` says what a cell's text stands for. `owner` is that of each item whose row names none.
    If `is_strict`, such a row is never taken for a customer's item.
    """
    caller = office.caller(*AT_WORK)
    with office.store.reading() as connection:
        layouts = replace(Layouts.of(connection, columns, years), words=words or {})
    with naming(file), layouts.telling_of_columns():
        rows = read_rows(file, kind, layouts, stated or {})
        layouts.require_all_heeded()
        with office.store.reading() as connection:
            if owner not in (None, lookup.OURS) and not lookup.find(connection, "customer", owner):
                raise InputError(f"The register has no customer {quoted(owner)}.")
            for row in rows if owner else ():
                if row.kind in OWNED and "customer_name" not in row.values:
                    row.values.setdefault("customer", owner)
            rows = with_owners(connection, rows)
        layouts.seen |= {
            row.grid.source: row.grid.as_seen() for row in _one_of_each_table(rows) if row.grid
        }
        for row in rows if our_role else ():
            is_ours = row.values.get("customer", lookup.OURS) == lookup.OURS
            if row.kind == "weight" and "U" in row.values and is_ours:
                row.values.setdefault("role", our_role)
        author = Author(caller, file.name, reason)
        entered, affected, unknown = _enter_all(
            office.store, rows, author, layouts, dry_run=dry_run, is_strict=is_strict
        )
    outcomes = [
        EnteredRow(
            row.where,
            str(row.values["id"]),
            each.outcome,
            ". ".join([in_words(row.values), *row.remarks]),
            doubts_of(each.entry) if each.outcome != "unchanged" else [],
            (each.entry.owner or lookup.OURS) if row.kind in OWNED else None,
        )
        for row, each in zip(rows, entered, strict=True)
    ]
    grids = {(row.kind, row.grid.worksheet): row.grid for row in rows if row.grid}
    understood = {
        f"{kind}, in {worksheet}" if worksheet else kind: grid.understood()
        for (kind, worksheet), grid in grids.items()
    }
    ours = (each.entry for each in entered if each.entry.kind == "weight" and not each.entry.owner)
    idle = {entry.id for entry in ours if entry.certificates and not entry.role}
    remarks = [*unknown, *dict.fromkeys(remark for row in rows for remark in row.remarks)]
    if idle:
        remarks.append(
            f"{len(idle)} of our certified weights have no `role`. A job chooses only among those"
            " whose role is reference."
        )
    return ImportedRows(understood, outcomes, affected, remarks, layouts.all_seen)


def with_consequences(office: Office, outcome: Outcome, entry: Entry, version: int) -> Changed:
    with office.store.reading() as connection:
        affected = affected_runs.of_entries(connection, [entry], version)
        return Changed(
            outcome, entry, affected, [*doubts_of(entry), *unknown_names(connection, entry)]
        )


def enter_item(
    office: Office,
    kind: str,
    name: str,
    values: Document,
    *,
    reason: str = "",
    owner: str | None = None,
    since: date | None = None,
    only_new: bool = False,
) -> Changed:
    """Enter or change one item, or add a certificate to it."""
    author = Author(office.caller(*AT_WORK), "typed", reason, since)
    with office.store.writing() as connection:
        version = journal.version(connection)
        entered = editing.enter(connection, one_of(kind, KINDS), name, values, author, owner)
        if only_new and entered.outcome != "new":
            raise InputError(
                f"id: The register has {entered.entry.label} already. Correct that, or choose"
                " another id."
            )
    return with_consequences(office, entered.outcome, entered.entry, version)


def change_standing(
    office: Office,
    action: Literal["withdraw", "retire", "reinstate"],
    name: str,
    *,
    reason: str,
    kind: str | None = None,
    owner: str | None = None,
    certificate: str | None = None,
    since: date | None = None,
) -> Changed:
    """Withdraw a certificate or a whole entry, retire an item, or take either back."""
    caller = office.caller(*AT_WORK)
    if not reason.strip():
        raise InputError("Say why.", Need.REASON)
    with office.store.writing() as connection:
        version = journal.version(connection)
        entry = _the_one(
            lookup.require(connection, name, owner),
            kind,
            wanted_back=action == "reinstate" and not certificate,
        )
        author = Author(caller, "typed", reason)
        if action == "withdraw":
            entry = editing.withdraw(connection, entry, certificate, author)
        elif action == "retire" and entry.retired and since is None:
            return Changed("unchanged", entry, [], [])
        elif action == "retire":
            author = replace(author, since=since or date.today())
            entry = editing.retire(connection, entry, author)
        else:
            entry = editing.reinstate(connection, entry, certificate, author)
    return with_consequences(office, "changed", entry, version)


def _the_one(found: list[Entry], kind: str | None, *, wanted_back: bool) -> Entry:
    of_kind = [e for e in found if e.story and (kind is None or e.kind == one_of(kind, KINDS))]
    out_of_use = [entry for entry in of_kind if entry.is_withdrawn or entry.retired]
    in_use = [entry for entry in of_kind if entry not in out_of_use]
    meant = (out_of_use if wanted_back else in_use) or of_kind
    if len(meant) != 1:
        raise InputError(f"Say which is meant. {lookup.which_of(found)}", Need.OWNER_OR_KIND)
    return meant[0]


def list_register(office: Office, kind: str | None = None) -> list[Entry]:
    kinds = [one_of(kind, KINDS)] if kind else list(KINDS)
    with office.store.reading() as connection:
        found = [entry for each in kinds for entry in lookup.entries(connection, each)]
    return [entry for entry in found if not entry.is_withdrawn]


def look_up(office: Office, name: str, owner: str | None = None) -> list[Found]:
    """Every item that has this id, of whatever kind."""
    with office.store.reading() as connection:
        return [
            Found(entry, lookup.pieces_of(connection, entry) if entry.kind == "set" else [])
            for entry in lookup.require(connection, name, owner)
        ]
