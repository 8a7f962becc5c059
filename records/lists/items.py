"""The list of the register's items."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

from sqlalchemy import ColumnElement, Connection

from counterpoise.records.lists.rows import ListRow, joined
from counterpoise.records.register import lookup
from counterpoise.records.register.entry import Entry
from counterpoise.records.store import tables
from counterpoise.records.store.word_search import folded

columns = tables.listed_items.c


@dataclass(frozen=True, kw_only=True)
class ItemRow(ListRow):
    """An item. The table has it as it will be when all its dates have passed."""

    table = tables.listed_items
    kind: str
    key: str
    id: str
    owner: str | None
    owner_name: str
    set_name: str | None  # as the piece names it
    state: str | None  # of an order. For a weight it is its role
    keeper: str
    summary: str
    names: str  # all that a scanner may read of it, each between two line breaks
    about: str  # the fewer words by which the bench finds it
    certificate: str  # the numbers of those in force
    due: str | None  # the earliest of theirs
    steady_from: str  # before that day, the certificate in force or its being in use may differ
    is_a_standard: bool
    is_a_piece: bool
    is_in_use: bool
    is_retired: bool
    is_withdrawn: bool


def as_scanned(name: str) -> str:
    """A name as `names` has it."""
    return joined(["", folded(name), ""])


def _steady_from(entry: Entry) -> date:
    if entry.kind == "sensor":  # it has a certificate for each quantity, which no row can hold
        return date.max
    days = [each.in_force_from for each in entry.certificates]
    of_box = _steady_from(entry.box) if entry.box else date.min
    return max(*days, entry.retired or date.min, of_box)


def item_row(entry: Entry, place: int, owner_name: str, day: date = date.max) -> ItemRow:
    held, details = entry.all_in_force(day), entry.details.written
    due = min((each.due for each in held if each.due), default=None)
    numbers = [each.number for each in entry.certificates]
    labels = [f"{entry.id} {number}" for number in numbers]  # as a label's QR code has them
    names = [entry.id, str(details.get("serial", "")), *numbers, *labels]
    about = " ".join([entry.id, entry.owner or "", entry.kind, *entry.summary])
    return ItemRow(
        place=place,
        words=folded(" ".join([about, *map(str, details.values()), owner_name, *numbers])),
        kind=entry.kind,
        key=entry.key,
        id=entry.id,
        owner=entry.owner,
        owner_name=owner_name,
        set_name=entry.details.set if entry.kind == "weight" else None,
        state=entry.order.state if entry.kind == "order" else entry.role,
        keeper=entry.keeper,
        summary=entry.party.name if entry.kind == "customer" else ", ".join(entry.summary),
        names=joined(["", *map(folded, names), ""]),
        about=folded(about),
        certificate=", ".join(each.number for each in held),
        due=str(due) if due else None,
        steady_from=str(_steady_from(entry)),
        is_a_standard=entry.is_a_standard,
        is_a_piece=entry.box is not None,
        is_in_use=entry.is_in_use(day),
        is_retired=bool(entry.retired),
        is_withdrawn=entry.is_withdrawn,
    )


def name_of_customer(connection: Connection, customer: str | None) -> str:
    entry = lookup.find(connection, "customer", customer) if customer else None
    return entry.party.name if entry else ""


def entries_of(connection: Connection, rows: Iterable[ItemRow]) -> list[Entry]:
    """The register's whole entry for each of these rows."""
    keys = [(row.kind, row.key) for row in rows]
    found = lookup.by_kinds_and_keys(connection, keys)
    return [found[key] for key in keys if key in found]


def on_day(connection: Connection, rows: Iterable[ItemRow], day: date) -> list[ItemRow]:
    """The rows as they hold on that day."""
    found = []
    for row in rows:
        is_steady = row.steady_from <= str(day)
        entry = None if is_steady else lookup.by_key(connection, row.kind, row.key)
        found.append(item_row(entry, row.place, row.owner_name, day) if entry else row)
    return found


def may_be_in_use(day: date) -> ColumnElement[bool]:
    return columns.is_in_use.is_not(False) | (columns.steady_from > str(day))


def in_use(connection: Connection, day: date, *conditions: ColumnElement[bool]) -> list[ItemRow]:
    """The items that meet these conditions and are in use on that day, oldest first."""
    rows = ItemRow.where(connection, *conditions, may_be_in_use(day))
    return [row for row in on_day(connection, rows, day) if row.is_in_use]
