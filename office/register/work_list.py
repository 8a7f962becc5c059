"""The work at hand: open orders, what is due, and the items that a technician can pick."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date

from sqlalchemy import ColumnElement, Connection, select, true

from counterpoise.language.message import Words, label, phrase
from counterpoise.metrology.units import mass_text
from counterpoise.office.office import Office
from counterpoise.office.register.due_dates import Due, some_due
from counterpoise.office.register.sops import is_for, sops_in_use
from counterpoise.records.lists import items
from counterpoise.records.lists.items import ItemRow, columns
from counterpoise.records.lists.keeping import reading_lists
from counterpoise.records.register import lookup
from counterpoise.records.register.entry import Entry
from counterpoise.records.register.kinds import (
    OPEN_STATES,
    OWNED,
    RegisteredInstrument,
    RegisteredVessel,
    RegisteredWeight,
)
from counterpoise.records.runs import history
from counterpoise.records.store import word_search

MOST_FOUND, MOST_DUE = 50, 200


@dataclass(frozen=True)
class Item:
    kind: str
    id: str
    owner: str | None  # None stands for the laboratory
    words: Words
    nominal: str = ""  # of a weight
    role: str | None = None
    order: str | None = None
    last_run: int | None = None  # since its order came in
    is_pipette: bool = False
    is_a_scale: bool = False  # it has no display
    keeper: str = ""
    location: str = ""
    sops: tuple[str, ...] = ()  # the ids of those that are for it
    is_exact: bool = False  # what was looked for is its id, serial number or certificate


@dataclass(frozen=True)
class Work:
    ordered: list[Item]
    due: list[Due]  # the soonest
    more_due: int = 0


@dataclass(frozen=True)
class Choices:
    customers: list[str]
    ours: list[Item]  # weights, sets and instruments


def _item(entry: Entry) -> Item:
    words = phrase([label(entry.kind), *entry.summary])
    item = Item(entry.kind, entry.id, entry.owner, words, role=entry.role, keeper=entry.keeper)
    match entry.item:
        case RegisteredWeight() as weight:
            return replace(item, nominal=mass_text(weight.nominal))
        case RegisteredVessel() as vessel:
            return replace(item, is_pipette=vessel.kind == "pipette")
        case RegisteredInstrument() as unit:
            is_a_scale = unit.e is not None and not unit.has_a_display
            return replace(item, is_a_scale=is_a_scale, location=unit.location)
        case _:
            return item


def _with_sops(connection: Connection, item: Item, entry: Entry, sops: Sequence[Entry]) -> Item:
    pieces = lookup.pieces_of(connection, entry) if sops and entry.kind == "set" else []
    return replace(item, sops=tuple(each.id for each in sops if is_for(each.sop, entry, pieces)))


def _in_use(connection: Connection, *conditions: ColumnElement[bool]) -> list[Entry]:
    return items.entries_of(connection, items.in_use(connection, date.today(), *conditions))


def _of_order(connection: Connection, order: Entry) -> Iterator[Item]:
    sops = sops_in_use(connection)
    for name in order.order.items:
        named = (e for kind in OWNED for e in lookup.named(connection, kind, name))
        entry = next((e for e in named if e.owner == order.owner and not e.retired), None)
        item = Item("", name, order.owner, "")
        if entry:
            item = _with_sops(connection, _item(entry), entry, sops)
        pieces = lookup.pieces_of(connection, entry)[:1] if entry and entry.kind == "set" else []
        since = order.order.received
        search = history.Search(
            order.owner or "", (pieces[0].id if pieces else name), None, since, None, 1
        )
        done = [run.id for run in history.search(connection, search) if run.outcome == "result"]
        yield replace(item, order=order.id, last_run=done[0] if done else None)


def work_at_hand(office: Office) -> Work:
    with reading_lists(office.store) as connection:
        orders = _in_use(connection, columns.state.in_(OPEN_STATES))
        ordered = [item for order in orders for item in _of_order(connection, order)]
        due, count = some_due(office, connection, most=MOST_DUE)
    return Work(ordered, due, count - len(due))


def find_items(office: Office, text: str) -> list[Item]:
    """Find items by a text. An id, a serial number or a certificate's number, as scanned, is
    first, and then sets.
    """
    today, parts = date.today(), word_search.parts_of(text)
    with reading_lists(office.store) as connection:

        def find(*conditions: ColumnElement[bool]) -> list[ItemRow]:
            having = word_search.having(connection, ItemRow.table, text)
            wanted = select(ItemRow.table).where(items.may_be_in_use(today), *conditions, *having)
            oldest = wanted.order_by(columns.shelf, columns.place).limit(MOST_FOUND)
            return ItemRow.read(connection, oldest)

        is_exact = word_search.has_part(connection, columns.names, items.as_scanned(text))
        fits = [word_search.has_part(connection, columns.about, part) for part in parts]
        kinds = [columns.kind == kind for kind in sorted(OWNED, key=lambda kind: kind != "set")]
        exact = [row for is_of_kind in kinds for row in find(is_of_kind, is_exact) if parts]
        others = [
            row for is_of_kind in kinds for row in find(is_of_kind, *fits) if row not in exact
        ]
        entries = items.entries_of(connection, [*exact, *others][:MOST_FOUND])
        scanned, sops = {(row.kind, row.key) for row in exact}, sops_in_use(connection)
        found = []
        for entry in (each for each in entries if each.is_in_use(today)):
            # The pieces of a box bear its serial number, but it is the box that is meant.
            is_of_that_box = entry.box is not None and ("set", entry.box.key) in scanned
            is_meant = (entry.kind, entry.key) in scanned and not is_of_that_box
            found.append(
                _with_sops(connection, replace(_item(entry), is_exact=is_meant), entry, sops)
            )
        return found


def choices(office: Office) -> Choices:
    with reading_lists(office.store) as connection:
        customers = items.in_use(connection, date.today(), columns.kind == "customer")
        ours = []
        for kind in ("weight", "set", "instrument"):
            ours += _in_use(connection, columns.kind == kind, columns.owner.is_(None))
        lent = _in_use(connection, columns.is_a_standard == true())
        ours += [each for each in lent if each.owner and each.kind != "vessel"]
        return Choices([row.id for row in customers], list(map(_item, ours)))
