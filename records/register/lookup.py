"""Looking items up in the register.

Each change is a journal entry, so nothing is overwritten and `verify` covers it. Several items may
bear one id, so a look-up by id gives them all.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

from sqlalchemy import ColumnElement, Connection, Row, select

from counterpoise.metrology.errors import InputError, nearest, quoted
from counterpoise.records import journal
from counterpoise.records.air.sensor_certificate import SensorCertificate
from counterpoise.records.events import Event, Registered
from counterpoise.records.register.entry import Entry
from counterpoise.records.register.kinds import KINDS
from counterpoise.records.store import cursors, tables

OURS = "ours"  # stands for the laboratory, where a command takes an owner
_subject, _listed = tables.journal.c.subject, tables.listed_items.c
_MOST_KEYS = 2000  # in one query


@lru_cache(maxsize=8192)
def _event_in(row: Row[Any]) -> Event:
    """The same object for the same row, by which a story is known again."""
    return journal.as_event(row)


def _stories(connection: Connection, condition: ColumnElement[bool]) -> dict[str, list[Registered]]:
    found: dict[str, list[Registered]] = {}
    rows = connection.execute(
        select(tables.journal).where(condition).order_by(tables.journal.c.seq)
    )
    for event in map(_event_in, rows.all()):
        if isinstance(event, Registered):
            found.setdefault(event.key, []).append(event)
    return found


def box_among(sets: Sequence[Entry], name: str | None, owner: str | None) -> Entry | None:
    """A piece that names no owner is in the first set that was given that id."""
    named = [box for box in sets if name in box.names and not box.is_withdrawn]
    named.sort(key=lambda box: box.id != name)
    if owner:
        named = [box for box in named if box.owner == owner] or [b for b in named if not b.owner]
    return named[0] if named else None


def boxed(connection: Connection, entry: Entry) -> Entry:
    if entry.kind != "weight" or not entry.details.set:
        return replace(entry, box=None) if entry.box else entry
    sets = ever_named(connection, "set", entry.details.set)
    return replace(entry, box=box_among(sets, entry.details.set, entry.details.customer))


def entries(connection: Connection, kind: str) -> list[Entry]:
    stories = _stories(connection, _subject.between(f"{kind}:", f"{kind};"))
    found = [Entry.of(kind, key, story) for key, story in stories.items()]
    if kind != "weight":
        return found
    sets = entries(connection, "set")
    return [
        replace(e, box=box_among(sets, e.details.set, e.details.customer)) if e.details.set else e
        for e in found
    ]


def by_keys(connection: Connection, kind: str, keys: Collection[str]) -> list[Entry]:
    """The items that have these keys, oldest first."""
    if len(keys) > _MOST_KEYS:
        wanted = set(keys)
        return [entry for entry in entries(connection, kind) if entry.key in wanted]
    stories = _stories(connection, _subject.in_([f"{kind}:{key}" for key in keys]))
    found = [Entry.of(kind, key, story) for key, story in stories.items()]
    if kind != "weight":
        return found
    names = {entry.details.set for entry in found if entry.details.set}
    sets = {name: ever_named(connection, "set", name) for name in names}
    return [
        replace(e, box=box_among(sets[e.details.set], e.details.set, e.details.customer))
        if e.details.set
        else e
        for e in found
    ]


def by_kinds_and_keys(
    connection: Connection, wanted: Collection[tuple[str, str]]
) -> dict[tuple[str, str], Entry]:
    return {
        (kind, entry.key): entry
        for kind in {kind for kind, _ in wanted}
        for entry in by_keys(connection, kind, [key for each, key in wanted if each == kind])
    }


def _narrowed(connection: Connection, kind: str, condition: ColumnElement[bool]) -> list[Entry]:
    """The items whose row in the list meets the condition, and those that it has not taken in."""
    listed, rows = cursors.read_cursor(connection, cursors.LISTED), tables.journal.c
    if not listed:
        return entries(connection, kind)
    keys = set(connection.scalars(select(_listed.key).where(condition)))
    newer = select(tables.journal).where(rows.seq > listed, rows.event == Registered.event)
    for event in map(_event_in, connection.execute(newer).all()):
        if isinstance(event, Registered) and event.kind == kind:
            keys.add(event.key)
    return by_keys(connection, kind, keys)


def orders_of(connection: Connection, customer: str | None) -> list[Entry]:
    found = _narrowed(connection, "order", (_listed.owner == customer) & (_listed.kind == "order"))
    return [order for order in found if order.owner == customer]


def by_key(connection: Connection, kind: str, key: str) -> Entry | None:
    story = _stories(connection, _subject == f"{kind}:{key}").get(key)
    return boxed(connection, Entry.of(kind, key, story)) if story else None


def ever_named(connection: Connection, kind: str, name: str) -> list[Entry]:
    """Each item that ever had this id, oldest first, also if it was renamed or withdrawn since."""
    filed = f"{kind}:{name}"
    stories = _stories(connection, _subject.between(filed, f"{filed} "))
    found = []
    for key, story in stories.items():
        if any(event.action == "named" for event in story):
            found.append(by_key(connection, kind, key))
        else:
            found.append(boxed(connection, Entry.of(kind, key, story)))
    return [entry for entry in found if entry and name in entry.names]


def named(connection: Connection, kind: str, name: str) -> list[Entry]:
    found = ever_named(connection, kind, name)
    return [entry for entry in found if entry.id == name and not entry.is_withdrawn]


def find(connection: Connection, kind: str, name: str) -> Entry | None:
    """Find an item of a kind that has no owner: a customer, a sensor or an order."""
    return next(reversed(named(connection, kind, name)), None)


def ours(connection: Connection, name: str) -> Entry | None:
    """The laboratory's own weight or instrument that has this id, or else had it."""
    found = [e for kind in ("weight", "instrument") for e in ever_named(connection, kind, name)]
    own = [e for e in found if not e.is_withdrawn and (e.owner is None or e.is_a_standard)]
    return max(own, key=lambda e: (e.id == name, not e.retired, e.owner is None), default=None)


def owned_by(found: Sequence[Entry], owner: str) -> list[Entry]:
    return [entry for entry in found if (entry.owner or OURS) == owner]


def require(connection: Connection, name: str, owner: str | None = None) -> list[Entry]:
    """All that have this id, of whatever kind; or else all that once had it."""
    ever = [entry for kind in KINDS for entry in ever_named(connection, kind, name)]
    found = [entry for entry in ever if entry.id == name] or ever
    if found and owner:
        if theirs := owned_by(found, owner):
            return theirs
        raise InputError(f"{quoted(owner)} has no {quoted(name)}. {which_of(found)}")
    if found:
        return found
    if members(connection, name):
        return [Entry("set", name, name)]
    known = [entry.id for kind in KINDS for entry in entries(connection, kind)]
    raise InputError(f"The register has no {quoted(name)}. {nearest(name, known)}")


def which_of(found: Sequence[Entry]) -> str:
    return f"The register has {' and '.join(f'{e.kind} {e.label}' for e in found)}."


def members(connection: Connection, name: str) -> list[Entry]:
    """The pieces of each set of this id."""
    names = {name, *(each for box in named(connection, "set", name) for each in box.names)}
    return [
        entry
        for entry in _narrowed(connection, "weight", _listed.set_name.in_(names))
        if (entry.box.id if entry.box else entry.details.set) == name and not entry.is_withdrawn
    ]


def pieces_of(connection: Connection, box: Entry) -> list[Entry]:
    pieces = members(connection, box.id)
    loose = [each for each in pieces if each.box is None and each.owner in (None, box.owner)]
    if not box.story:  # only its pieces name it
        loose = [each for each in pieces if each.box is None]
    return [each for each in pieces if each in loose or (each.box and each.box.key == box.key)]


def sensor_certificates(connection: Connection, name: str) -> list[SensorCertificate]:
    entry = find(connection, "sensor", name)
    return [certificate.of_sensor() for certificate in entry.certificates] if entry else []
