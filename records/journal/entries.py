"""The append-only, hash-chained journal. Everything else is derived from it."""

import hashlib
import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import cache
from importlib.metadata import version
from typing import Any, TypeVar

from sqlalchemy import ColumnElement, Connection, Row, delete, func, insert, select, update

from counterpoise.metrology.errors import InputError
from counterpoise.records.errors import StoreError
from counterpoise.records.events import (
    AboutRun,
    AirSealed,
    Beginning,
    Ending,
    Event,
    Finished,
    Imported,
    LayoutNoted,
    NumbersUsed,
    PersonChanged,
    Registered,
    RunEvent,
    Started,
    WrongPassword,
)
from counterpoise.records.journal.event_json import UNREADABLE, body_of, event_from_json
from counterpoise.records.runs.state import RunState
from counterpoise.records.store.sqlite import Store, driver, in_dialect
from counterpoise.records.store.tables import cursors, journal, run_items, runs

E = TypeVar("E", bound=Event)
B = TypeVar("B", bound=Beginning)
APPENDED = "appended"  # under this key, a connection's `info` has the last link that it added
GENESIS = "0" * 64
NO_TIME_OF_DAY = "T00:00:00.000Z"  # ends the timestamp of readings that have only a date
NAMESAKE = "\x1f"  # in a subject, it parts an id from what tells its bearers apart
# The two statements on the path of every reading go straight to the driver.
_LAST = "SELECT seq, hash FROM journal ORDER BY seq DESC LIMIT 1"
_INSERT = "INSERT INTO journal (seq, run, time, event, subject, body, hash) VALUES (?,?,?,?,?,?,?)"


@dataclass(frozen=True)
class ListedRun:
    """A row of the list of runs, which only indexes the journal."""

    id: int
    started: str
    procedure: str
    title: str
    balance: str
    operator: str
    simulated: bool
    outcome: str | None
    last_seq: int | None

    @property
    def day(self) -> str:
        return local_day(self.started)

    @classmethod
    def of(cls, started: Beginning, ending: Ending | None = None) -> "ListedRun":
        """Imported readings are listed under the day on which they were taken."""
        return cls(
            id=started.run,
            started=started.weighed if isinstance(started, Imported) else started.time,
            procedure=started.procedure,
            title=started.title,
            balance=started.balance,
            operator=started.operator,
            simulated=started.simulated,
            outcome=ending.event if ending else None,
            last_seq=ending.seq if ending else None,
        )


def timestamp(moment: datetime | None = None) -> str:
    return (moment or datetime.now(UTC)).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def local_day(time: str) -> str:
    """The laboratory's date at a timestamp."""
    if time.endswith(NO_TIME_OF_DAY):
        return time[:10]
    return str(datetime.fromisoformat(time).astimezone().date())


@cache
def software() -> str:
    return f"Counterpoise {version('counterpoise')}"


def link_hash(previous: str, columns: Sequence[Any]) -> str:
    """SHA-256 of the previous hash and this entry's seq, run, time, event, subject and body."""
    return hashlib.sha256(json.dumps([previous, *columns]).encode()).hexdigest()


def as_event(row: Row[Any]) -> Event:
    """The row begins with the journal's columns."""
    cells: Sequence[Any] = row
    seq, run, time, event, _, body, digest = cells[:7]
    columns = {"event": event, "run": run, "seq": seq, "time": time, "hash": digest}
    try:
        return event_from_json(json.loads(body) | columns)
    except UNREADABLE:
        raise StoreError(
            f"Entry {row.seq} of the journal cannot be read: it is damaged, or a newer release"
            " wrote it. Run `counterpoise verify`."
        ) from None


def entries(connection: Connection, *conditions: ColumnElement[bool]) -> Iterator[Event]:
    query = select(journal).where(*conditions).order_by(journal.c.seq)
    return map(as_event, connection.execute(query).all())


def last_link(connection: Connection) -> tuple[int, str]:
    seq, digest = driver(connection).execute(_LAST).fetchone() or (0, GENESIS)
    return seq, digest


def last_time(store: Store) -> str:
    newest = select(journal.c.time).order_by(journal.c.seq.desc()).limit(1)
    with store.reading() as connection:
        return connection.execute(newest).scalar() or ""


def is_indexed(connection: Connection, item: str, run: int, role: str) -> bool:
    query = "SELECT 1 FROM run_items WHERE item = ? AND run = ? AND role = ?"
    found = driver(connection).execute(in_dialect(connection, query), (item, run, role))
    return found.fetchone() is not None


def holds(connection: Connection, seq: int, digest: str) -> bool:
    found = connection.execute(select(journal.c.hash).where(journal.c.seq == seq)).scalar()
    return (found or GENESIS) == digest


def _subject(event: Event) -> str | None:
    """What an entry that belongs to no run is filed under."""
    if isinstance(event, AboutRun):
        return f"run:{event.of_run}"
    if isinstance(event, Registered):
        if event.action == "named":
            return f"{event.kind}:{event.values['id']}{NAMESAKE}{event.key}"
        return f"{event.kind}:{event.key}"
    if isinstance(event, NumbersUsed | AirSealed | PersonChanged | WrongPassword | LayoutNoted):
        return event.event
    return None


def _body(event: Event) -> str:
    return json.dumps(body_of(event), separators=(",", ":"), allow_nan=False)


def append(connection: Connection, event: E, time: str | None = None) -> E:
    """Add an entry inside a writing transaction. Returns it with its place in the chain."""
    last, previous = last_link(connection)
    seq, time = last + 1, time or timestamp()
    columns = (seq, event.run, time, event.event, _subject(event), _body(event))
    digest = link_hash(previous, columns)
    driver(connection).execute(in_dialect(connection, _INSERT), (*columns, digest))
    connection.info[APPENDED] = seq, digest
    if isinstance(event, Ending):
        ended = update(runs).where(runs.c.id == event.run)
        connection.execute(ended.values(outcome=event.event, last_seq=seq))
    return replace(event, seq=seq, time=time, hash=digest)


def append_written(connection: Connection, written: Sequence[tuple[str, str, str]]) -> None:
    """Many entries outside runs, each as its event, subject and body."""
    (seq, digest), time, rows = last_link(connection), timestamp(), []
    for each in written:
        columns = (seq := seq + 1, None, time, *each)
        digest = link_hash(digest, columns)
        rows.append((*columns, digest))
    if rows:
        driver(connection).cursor().executemany(in_dialect(connection, _INSERT), rows)
        connection.info[APPENDED] = seq, digest


def start_run(connection: Connection, opening: B) -> B:
    """Number a new run, and add its first entry."""
    # The journal decides, so a number is never given twice whatever became of the index.
    run = (connection.execute(select(func.max(journal.c.run))).scalar() or 0) + 1
    started = append(connection, replace(opening, run=run))
    connection.execute(insert(runs), vars(ListedRun.of(started)))
    if items := [{"item": item, "run": run, "role": role} for item, role in started.items.pairs()]:
        connection.execute(insert(run_items), items)
    return started


def run_events(connection: Connection, run: int) -> list[RunEvent]:
    return [e for e in entries(connection, journal.c.run == run) if isinstance(e, RunEvent)]


def _lacks_its_start(run: int) -> StoreError:
    return StoreError(f"The journal lacks the start of run {run}. Run `counterpoise verify`.")


def may_be_a_run(number: int) -> bool:
    """A person or a sheet may name any number, and the databases take only 64 bits."""
    return 0 < number < 2**62


def has_run(connection: Connection, run: int) -> bool:
    if not may_be_a_run(run):
        return False
    return connection.execute(select(runs.c.id).where(runs.c.id == run)).first() is not None


def first_event(connection: Connection, run: int) -> Beginning:
    query = select(journal).where(journal.c.run == run).order_by(journal.c.seq).limit(1)
    row = connection.execute(query).first()
    started = as_event(row) if row else None
    if not isinstance(started, Beginning):
        raise _lacks_its_start(run)
    return started


def ending_of(connection: Connection, run: int) -> Ending | None:
    seq = select(runs.c.last_seq).where(runs.c.id == run).scalar_subquery()
    ending = next(entries(connection, journal.c.seq == seq), None)
    return ending if isinstance(ending, Ending) else None


def load_run(store: Store, run: int) -> RunState:
    with store.reading() as connection:
        events = run_events(connection, run) if may_be_a_run(run) else []
        if not events:
            newest = connection.execute(select(func.max(runs.c.id))).scalar()
            known = f"The newest is {newest}." if newest else "It has none yet."
            raise InputError(f"There is no run {run} in {store}. {known}")
    if not isinstance(events[0], Beginning):
        raise _lacks_its_start(run)
    return RunState.of(events)


def is_ours(store: Store, connection: Connection, run: int) -> bool:
    """Whether this computer's daemon weighed it."""
    if not store.is_shared:
        return True
    started = first_event(connection, run)
    return isinstance(started, Started) and started.daemon == store.daemon


def open_runs(store: Store) -> list[int]:
    """Those of this computer's daemon."""
    query = select(runs.c.id).where(runs.c.outcome.is_(None)).order_by(runs.c.id)
    with store.reading() as connection:
        found = connection.execute(query).scalars().all()
        return [run for run in found if is_ours(store, connection, run)]


def events_after(store: Store, seq: int, most: int = 200) -> list[Event]:
    query = select(journal).where(journal.c.seq > seq).order_by(journal.c.seq).limit(most)
    with store.reading() as connection:
        return [as_event(row) for row in connection.execute(query)]


def last_result(store: Store, balance: str) -> Finished | None:
    query = select(runs.c.id).where(runs.c.balance == balance, runs.c.outcome == "result")
    with store.reading() as connection:
        newest = connection.execute(query.order_by(runs.c.id.desc()).limit(100)).scalars().all()
        run = next((run for run in newest if is_ours(store, connection, run)), None)
        ending = ending_of(connection, run) if run else None
    return ending if isinstance(ending, Finished) else None


def read_cursor(connection: Connection, name: str) -> int | None:
    return connection.execute(select(cursors.c.seq).where(cursors.c.name == name)).scalar()


def cursors_under(connection: Connection, prefix: str) -> dict[str, int]:
    """Each by the rest of its name."""
    query = select(cursors).where(cursors.c.name.startswith(prefix, autoescape=True))
    return {name.removeprefix(prefix): seq for name, seq in connection.execute(query)}


def drop_cursor(connection: Connection, name: str) -> None:
    connection.execute(delete(cursors).where(cursors.c.name == name))


def open_cursor(connection: Connection, name: str) -> int:
    """How far a consumer has got. A new one starts at the journal's end."""
    seq = read_cursor(connection, name)
    if seq is None:
        seq = last_link(connection)[0]
        move_cursor(connection, name, seq)
    return seq


def move_cursor(connection: Connection, name: str, seq: int) -> None:
    upsert = "INSERT INTO cursors VALUES (?, ?) ON CONFLICT (name) DO UPDATE SET seq = excluded.seq"
    connection.exec_driver_sql(in_dialect(connection, upsert), (name, seq))
