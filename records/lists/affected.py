"""The list of results whose facts have changed.

Judging a run means computing it, which must not hold the store. So this list alone is not written
with an entry. Whoever asks for it judges what has happened since it was last asked for.
"""

import contextlib
import json
from collections.abc import Sequence

from sqlalchemy import ColumnElement, Connection, delete, func, insert, select

from counterpoise.language.needs import Need
from counterpoise.procedures.corrections import EDITION
from counterpoise.records import journal, json_codec
from counterpoise.records.errors import StoreError
from counterpoise.records.events import Registered
from counterpoise.records.events.event_json import UNREADABLE
from counterpoise.records.provenance import affected_runs
from counterpoise.records.provenance.affected_runs import Affected
from counterpoise.records.register import lookup
from counterpoise.records.store import cursors, tables
from counterpoise.records.store.sqlite import Store
from counterpoise.records.store.tables import listed_affected

_CURSOR = f"{cursors.AFFECTED}{EDITION}"
_rows = tables.journal.c


def judged_up_to(connection: Connection) -> int:
    return cursors.read_cursor(connection, _CURSOR) or 0


def is_level(connection: Connection) -> bool:
    is_news = (_rows.seq > judged_up_to(connection), _rows.event.in_(journal.LISTED_EVENTS))
    return connection.scalar(select(_rows.seq).where(*is_news).limit(1)) is None


def _judged_now(connection: Connection) -> list[Affected]:
    after = judged_up_to(connection)
    if not after:
        return affected_runs.all_affected(connection)
    events = journal.entries(connection, _rows.seq > after, _rows.event == Registered.event)
    keys = {(event.kind, event.key) for event in events if isinstance(event, Registered)}
    changed = lookup.by_kinds_and_keys(connection, keys).values()
    earlier = connection.scalars(select(listed_affected.c.run)).all()
    return affected_runs.since(connection, after, changed, earlier)


def renew(store: Store) -> None:
    with store.reading() as connection:
        if is_level(connection):
            return
        version, found = journal.version(connection), _judged_now(connection)
    rows = [{"run": each.run, "body": json_codec.to_bytes(each).decode()} for each in found]
    with store.writing() as connection:
        if judged_up_to(connection) < version:  # another may have been quicker
            connection.execute(delete(listed_affected))
            if rows:
                connection.execute(insert(listed_affected), rows)
            cursors.forget_under(connection, cursors.AFFECTED)
            cursors.move_cursor(connection, _CURSOR, version)


def renew_if_possible(store: Store) -> None:
    """A store that cannot be written can still be read. `listed` then judges each time."""
    with contextlib.suppress(StoreError):
        renew(store)


def listed(
    connection: Connection,
    *,
    among: Sequence[int] | None = None,
    skip: int = 0,
    most: int | None = None,
) -> tuple[list[Affected], int]:
    """Some of the affected runs, oldest first, and how many there are."""
    if not is_level(connection):
        found = [each for each in _judged_now(connection) if among is None or each.run in among]
        return found[skip:][:most], len(found)
    wanted: list[ColumnElement[bool]] = [] if among is None else [listed_affected.c.run.in_(among)]
    query = select(listed_affected.c.body).where(*wanted).order_by(listed_affected.c.run)
    bodies = connection.scalars(query.offset(skip).limit(most)).all()
    count = connection.scalar(select(func.count()).select_from(listed_affected).where(*wanted))
    try:
        return [json_codec.from_json(Affected, json.loads(body)) for body in bodies], count or 0
    except UNREADABLE:
        raise StoreError("The list of affected results cannot be read.", Need.REBUILD) from None
