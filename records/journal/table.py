"""Adding entries to the journal, and reading them."""

import json
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from functools import cache
from importlib import metadata
from typing import Any, TypeVar, cast, get_args

from sqlalchemy import ColumnElement, Connection, Row, select, update

from counterpoise.language.needs import Need
from counterpoise.records.errors import StoreError
from counterpoise.records.events import (
    AboutRun,
    AirSealed,
    Beginning,
    CheckJudged,
    Ending,
    Event,
    LayoutNoted,
    NumbersUsed,
    OfCase,
    PersonChanged,
    Registered,
    RoomAlarm,
    RunNote,
    SiteMerged,
    SiteOpened,
    SitePacked,
    WrongPassword,
)
from counterpoise.records.events.event_json import UNREADABLE, body_of, event_from_json
from counterpoise.records.store.chain import APPENDED, last_link, link_hash
from counterpoise.records.store.sqlite import CHANGES_LISTS, ENDED_RUNS, Store, driver, in_dialect
from counterpoise.records.store.tables import journal, runs

E = TypeVar("E", bound=Event)
NO_TIME_OF_DAY = "T00:00:00.000Z"  # ends the timestamp of readings that have only a date
NAMESAKE = "\x1f"  # in a subject, it parts an id from what tells its bearers apart
_INSERT = "INSERT INTO journal (seq, run, time, event, subject, body, hash) VALUES (?,?,?,?,?,?,?)"

_ENCODER = json.JSONEncoder(separators=(",", ":"), allow_nan=False)

_LISTED = Beginning | Ending | RunNote | Registered | OfCase
LISTED_EVENTS = [kind.event for kind in get_args(_LISTED)]  # those that change a list


def timestamp(moment: datetime | None = None) -> str:
    return (moment or datetime.now(UTC)).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def local_day(time: str) -> str:
    """The laboratory's date at a timestamp."""
    if time.endswith(NO_TIME_OF_DAY):
        return time[:10]
    return str(datetime.fromisoformat(time).astimezone().date())


@cache
def software() -> str:
    return f"Counterpoise {metadata.version('counterpoise')}"


def as_event(row: Row[Any]) -> Event:
    """The event in a row that begins with the journal's columns."""
    cells: Sequence[Any] = row
    seq, run, time, event, _, body, digest = cells[:7]
    columns = {"event": event, "run": run, "seq": seq, "time": time, "hash": digest}
    try:
        return event_from_json(json.loads(body) | columns)
    except UNREADABLE:
        raise StoreError(
            f"Entry {row.seq} of the journal cannot be read: it is damaged, or a newer release"
            " wrote it.",
            Need.VERIFY,
        ) from None


def entries(connection: Connection, *conditions: ColumnElement[bool]) -> Iterator[Event]:
    query = select(journal).where(*conditions).order_by(journal.c.seq)
    return map(as_event, connection.execute(query).all())


def version(connection: Connection) -> int:
    """The number of the journal's newest entry."""
    return last_link(connection)[0]


def last_time(store: Store) -> str:
    newest = select(journal.c.time).order_by(journal.c.seq.desc()).limit(1)
    with store.reading() as connection:
        return connection.execute(newest).scalar() or ""


def _subject(event: Event) -> str | None:
    """What an entry that belongs to no run is filed under."""
    if isinstance(event, AboutRun):
        return f"run:{event.of_run}"
    if isinstance(event, Registered):
        if event.action == "named":
            return f"{event.kind}:{event.values['id']}{NAMESAKE}{event.key}"
        return f"{event.kind}:{event.key}"
    if isinstance(event, SitePacked | SiteMerged):
        return f"{event.event}:{event.pack}"
    if isinstance(event, CheckJudged):
        return f"judged:{event.key}"
    if isinstance(event, OfCase):
        return "case"
    if isinstance(event, SiteOpened | RoomAlarm):
        return event.event
    if isinstance(event, NumbersUsed | AirSealed | PersonChanged | WrongPassword | LayoutNoted):
        return event.event
    return None


def _body(event: Event) -> str:
    return _ENCODER.encode(body_of(event))


def append(connection: Connection, event: E, time: str | None = None) -> E:
    """Add an entry inside a writing transaction. Returns it with its place in the chain."""
    last, previous = last_link(connection)
    seq, time = last + 1, time or timestamp()
    columns = (seq, event.run, time, event.event, _subject(event), _body(event))
    digest = link_hash(previous, columns)
    driver(connection).execute(in_dialect(connection, _INSERT), (*columns, digest))
    connection.info[APPENDED] = seq, digest
    if isinstance(event, _LISTED):
        connection.info[CHANGES_LISTS] = True
    if isinstance(event, Ending):
        connection.info.setdefault(ENDED_RUNS, []).append(event.run)
        ended = update(runs).where(runs.c.id == event.run)
        connection.execute(ended.values(outcome=event.event, last_seq=seq))
    return cast(E, event.changed(seq=seq, time=time, hash=digest))


def append_written(connection: Connection, written: Sequence[tuple[str, str, str]]) -> None:
    """Add many entries that belong to no run, each given as its event, subject and body."""
    (seq, digest), time, rows = last_link(connection), timestamp(), []
    for each in written:
        columns = (seq := seq + 1, None, time, *each)
        digest = link_hash(digest, columns)
        rows.append((*columns, digest))
    if rows:
        driver(connection).cursor().executemany(in_dialect(connection, _INSERT), rows)
        connection.info[APPENDED] = seq, digest
        connection.info[CHANGES_LISTS] = True


def events_after(store: Store, seq: int, most: int = 200) -> list[Event]:
    query = select(journal).where(journal.c.seq > seq).order_by(journal.c.seq).limit(most)
    with store.reading() as connection:
        return [as_event(row) for row in connection.execute(query)]
