"""Making the pack for a trip."""

import json
import secrets
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta

from sqlalchemy import Connection

from counterpoise.metrology.errors import InputError, naming, nearest, quoted
from counterpoise.office.identity import AT_WORK, require_person, require_role
from counterpoise.office.office import Office
from counterpoise.office.register.sops import is_for
from counterpoise.procedures.laboratory import Laboratory
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets.document import Document, leaves
from counterpoise.records import journal
from counterpoise.records.events import Event, Person, Registered, SitePacked
from counterpoise.records.events.event_json import event_to_json
from counterpoise.records.lists import items
from counterpoise.records.lists.keeping import reading_lists
from counterpoise.records.register import editing, lookup
from counterpoise.records.register.entry import Entry
from counterpoise.records.register.kinds import OPEN_STATES, OWNED
from counterpoise.records.register.sop import RegisteredSop
from counterpoise.records.sites import files, packing

USUAL_TRIP = timedelta(days=7)
_EQUIPMENT = ("set", "weight", "instrument", "sensor")
_OF_THE_LABORATORY = ("id", "name", "address", "country", "language", "contact", "era")


@dataclass(frozen=True)
class Packed:
    content: bytes
    contents: list[str]  # in sentences
    warnings: list[str]


def _order(connection: Connection, name: str) -> Entry:
    order = lookup.find(connection, "order", name)
    if order is None:
        raise InputError(f"The register has no order {quoted(name)}. Book it first.")
    if order.retired or order.order.state not in OPEN_STATES:
        raise InputError(f"Order {order.id} is not open. Give it the state received first.")
    if not lookup.find(connection, "customer", order.order.customer):
        raise InputError(f"The register has no customer {order.owner}, for order {order.id}.")
    return order


def _in_use(connection: Connection, owner: str | None, kinds: Sequence[str]) -> list[Entry]:
    is_theirs = items.columns.owner == owner, items.columns.kind.in_(kinds)
    return items.entries_of(connection, items.in_use(connection, date.today(), *is_theirs))


def _is_named(entry: Entry, names: set[str]) -> bool:
    return entry.id in names or (entry.box.id if entry.box else entry.details.set) in names


def _sops(connection: Connection, theirs: list[Entry], taken: Sequence[str]) -> list[Entry]:
    """The SOPs that are for these items. One that states a place may be another customer's."""
    sops = [each for each in lookup.entries(connection, "sop") if each.is_in_use(date.today())]
    boxes = {
        e.key: [p for p in theirs if p.box and p.box.key == e.key]
        for e in theirs
        if e.kind == "set"
    }

    def is_needed(sop: RegisteredSop) -> bool:
        fitting = (is_for(sop, each, boxes.get(each.key, ())) for each in theirs)
        return "place" not in sop.job and any(fitting)

    return [each for each in sops if each.id in taken or is_needed(each.sop)]


def _named_by_sops(connection: Connection, sops: list[Entry], ordered: list[Entry]) -> set[str]:
    names = set()
    for item in ordered:
        pieces = lookup.pieces_of(connection, item) if item.kind == "set" else []
        for sop in (each for each in sops if is_for(each.sop, item, pieces)):
            names |= {str(value) for _, value in leaves(sop.sop.job)}
    return names


def _equipment(ours: list[Entry], by_sops: set[str], taken: Sequence[str]) -> list[Entry]:
    """The standards and sensors that travel. Where nothing names any of a kind, all go."""
    for name in taken:
        if not any(_is_named(each, {name}) for each in ours):
            known = [each.id for each in ours]
            raise InputError(f"The laboratory has no {quoted(name)} in use. {nearest(name, known)}")
    named = [each for each in ours if _is_named(each, {*by_sops, *taken})]
    if not any(each.kind == "weight" for each in named):
        named += [each for each in ours if each.kind == "weight" and each.is_a_standard]
    if not any(each.kind == "sensor" for each in named):
        named += [each for each in ours if each.kind == "sensor"]
    return named


def _warnings(
    equipment: list[Entry], ordered: list[Entry], orders: list[Entry], until: date
) -> Iterator[str]:
    overdue: dict[tuple[str, date], None] = {}
    for entry in equipment:
        for due in (c.due for c in entry.all_in_force(date.today()) if c.due and c.due < until):
            overdue[entry.box.id if entry.box else entry.details.set or entry.id, due] = None
    for name, due in overdue:
        yield f"{name} is due on {due}, which is before the trip's last day, {until}."
    for order in orders:
        if order.order.away:
            yield f"Order {order.id} was away with {order.order.away} already."
        theirs = [each for each in ordered if each.owner == order.owner]
        for name in order.order.items:
            if not any(_is_named(each, {name}) for each in theirs):
                yield f"Order {order.id} lists {name}, which is not in the register."


def _cmc_of(laboratory: Laboratory) -> list[Event]:
    """The configuration's CMC as a table of the register, which is how it reaches the laptop."""
    stated = dict.fromkeys(row.procedure for row in laboratory.cmc)
    rows = [{"procedure": name} | row for name in stated for row in laboratory.capabilities(name)]
    values = {
        "id": "the laboratory's configuration",
        "rows": json.loads(json.dumps(rows, default=str)),
    }
    event = Registered(kind="cmc", values=values, operator="", source=packing.SOURCE)
    return [event] if rows else []


def _settings(laboratory: Laboratory) -> Document:
    settings: Document = {key: getattr(laboratory, key) for key in _OF_THE_LABORATORY}
    for key in ("waiting_time", "waiting_after_cleaning"):
        settings[key] = f"{getattr(laboratory, key):.0f} s"
    return {key: value for key, value in settings.items() if value}


def _people(everyone: list[Person]) -> list[Person]:
    at_work = [each for each in everyone if not each.is_retired and "operator" in each.roles]
    return [replace(each, roles=["operator"], account=None) for each in at_work]


def _keeper(office: Office, name: str) -> str:
    with naming("with"):
        if everyone := office.people():
            require_role(person := require_person(everyone, name), ["operator"])
            return person.name
        return f.text(name) or "somebody"


def pack(
    office: Office,
    orders: list[str],
    *,
    keeper: str = "",
    until: date | None = None,
    taken: Sequence[str] = (),
) -> Packed:
    """The file for a trip. `taken` are SOPs, standards and sensors beside the usual ones."""
    caller, today = office.caller(*AT_WORK), date.today()
    keeper, until = _keeper(office, keeper or caller.name), until or today + USUAL_TRIP
    if not orders:
        raise InputError("Choose an order.")
    if until < today:
        raise InputError(f"The trip's last day, {until}, has passed. Give a later one.")
    with reading_lists(office.store) as connection:
        if journal.site_opened(connection):
            raise InputError("This is a laptop's store. A pack is made in the laboratory.")
        wanted = [_order(connection, name) for name in dict.fromkeys(orders)]
        customers = list(dict.fromkeys(order.order.customer for order in wanted))
        theirs = [each for name in customers for each in _in_use(connection, name, OWNED)]
        ordered = [
            each
            for each in theirs
            if any(each.owner == o.owner and _is_named(each, {*o.order.items}) for o in wanted)
        ]
        sops = _sops(connection, theirs, taken)
        ours = _in_use(connection, None, _EQUIPMENT)
        by_sops = _named_by_sops(connection, sops, ordered)
        by_sops |= {str(v) for each in sops if each.id in taken for _, v in leaves(each.sop.job)}
        equipment = _equipment(ours, by_sops, [n for n in taken if n not in {e.id for e in sops}])
        chosen = [*wanted, *theirs, *sops, *equipment, *(e.box for e in equipment if e.box)]
        chosen += [
            each for name in customers for each in lookup.named(connection, "customer", name)
        ]
        chosen += _in_use(connection, None, ("cmc", "tolerances"))
        packed = {(each.kind, each.key): each for each in chosen}
        facts = [
            *packing.entries_of_items(list(packed.values())),
            *_cmc_of(office.config.laboratory),
        ]
        comparators = [each for each in equipment if each.kind == "instrument"]
        results = packing.last_results(connection, [*ordered, *comparators], packed)
        entry = SitePacked(
            pack=secrets.token_hex(8),
            operator=caller.name,
            known_by=caller.known_by,
            orders=[order.key for order in wanted],
            keeper=keeper,
            version=journal.version(connection),
            last_run=journal.last_run(connection),
            facts=files.digest_of_facts(facts),
        )
    file = files.Pack(
        id=entry.pack,
        time=journal.timestamp(),
        laboratory=_settings(office.config.laboratory),
        keeper=keeper,
        last_run=entry.last_run,
        people=_people(office.people()),
        entries=[event_to_json(event) for event in (*facts, *results)],
    )
    content = files.as_bytes(file)
    with office.store.writing() as connection:
        journal.append(connection, entry)
        for order in lookup.by_keys(connection, "order", entry.orders):
            editing.change(connection, order, {"away": keeper}, editing.Author(caller, "site pack"))
    travelling = dict.fromkeys(e.box.id if e.box else e.details.set or e.id for e in equipment)
    contents = [
        f"Orders: {', '.join(order.id for order in wanted)}. They are away with {keeper}.",
        f"Items of {', '.join(customers)}: {len(theirs)}. Earlier results: {len(results) // 2}.",
        f"SOPs: {', '.join(each.id for each in sops) or 'none'}.",
        f"Standards and sensors: {', '.join(travelling) or 'none'}.",
    ]
    return Packed(content, contents, list(_warnings(equipment, ordered, wanted, until)))
