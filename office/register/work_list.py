"""The work at hand: open orders, what is due, and the items that a technician can pick."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date

from sqlalchemy import Connection

from counterpoise.language.message import Words, label, phrase
from counterpoise.metrology.numbers import normalise
from counterpoise.metrology.units import mass_text
from counterpoise.office.office import Office
from counterpoise.office.register.due_dates import Due, what_is_due
from counterpoise.office.register.sops import is_for, sops_in_use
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

MOST_FOUND = 50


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
    due: list[Due]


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


def _in_use(connection: Connection, *kinds: str) -> Iterator[Entry]:
    entries = (entry for kind in kinds for entry in lookup.entries(connection, kind))
    return (entry for entry in entries if entry.is_in_use(date.today()))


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
    with office.store.reading() as connection:
        orders = [
            order for order in _in_use(connection, "order") if order.order.state in OPEN_STATES
        ]
        ordered = [item for order in orders for item in _of_order(connection, order)]
    return Work(ordered, what_is_due(office, None))


def find_items(office: Office, text: str) -> list[Item]:
    """Find items by a text. An id, a serial number or a certificate's number, as scanned, is
    first.
    """
    wanted, found = normalise(text).casefold(), []
    with office.store.reading() as connection:
        for entry in _in_use(connection, *OWNED):
            item = _item(entry)
            names = [entry.id, entry.serial]
            for number in (each.number for each in entry.certificates):
                names += [number, f"{entry.id} {number}"]  # the second is a label's QR code
            about = f"{entry.id} {entry.owner or ''} {item.words}".casefold()
            if wanted and wanted in (normalise(name).casefold() for name in names):
                found.append((replace(item, is_exact=True), entry))
            elif all(word in about for word in wanted.split()):
                found.append((item, entry))
        found.sort(key=lambda pair: (not pair[0].is_exact, pair[0].kind != "set"))
        # The pieces of a box bear its serial number, but it is the box that is meant.
        boxes = {entry.key for item, entry in found if item.is_exact and entry.kind == "set"}
        sops = sops_in_use(connection)
        return [
            _with_sops(
                connection,
                replace(item, is_exact=False) if entry.box and entry.box.key in boxes else item,
                entry,
                sops,
            )
            for item, entry in found[:MOST_FOUND]
        ]


def choices(office: Office) -> Choices:
    with office.store.reading() as connection:
        customers = [entry.id for entry in _in_use(connection, "customer")]
        ours = _in_use(connection, "weight", "set", "instrument")
        return Choices(customers, [_item(e) for e in ours if e.owner is None or e.is_a_standard])
