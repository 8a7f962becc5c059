"""The runs in the journal: starting one, and finding its entries."""

from dataclasses import dataclass, replace
from datetime import datetime
from typing import TypeVar

from sqlalchemy import Connection, func, insert, select

from counterpoise.language.needs import Need
from counterpoise.records.errors import StoreError
from counterpoise.records.events import (
    AtSite,
    Beginning,
    Ending,
    Finished,
    Imported,
    RunEvent,
    SiteOpened,
    Started,
)
from counterpoise.records.journal.table import append, as_event, entries, local_day
from counterpoise.records.store.sqlite import Store, driver, in_dialect
from counterpoise.records.store.tables import journal, run_items, runs

B = TypeVar("B", bound=Beginning)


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
        """The row of a run. Imported readings are listed under the day on which they were taken."""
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


def is_indexed(connection: Connection, item: str, run: int, role: str) -> bool:
    query = "SELECT 1 FROM run_items WHERE item = ? AND run = ? AND role = ?"
    found = driver(connection).execute(in_dialect(connection, query), (item, run, role))
    return found.fetchone() is not None


def site_opened(connection: Connection) -> SiteOpened | None:
    """The opening of its pack, if this is the store of a laptop for a site."""
    found = next(entries(connection, journal.c.subject == SiteOpened.event), None)
    return found if isinstance(found, SiteOpened) else None


def last_run(connection: Connection) -> int:
    # The journal decides, so a number is never given twice whatever became of the index.
    return connection.execute(select(func.max(journal.c.run))).scalar() or 0


def start_run(connection: Connection, opening: B) -> B:
    """Number a new run, and add its first entry."""
    last = last_run(connection)
    if opened := site_opened(connection):
        offset = datetime.now().astimezone().strftime("%z")
        site = AtSite(computer=opened.computer, utc_offset=f"{offset[:3]}:{offset[3:5]}")
        opening, last = replace(opening, site=site), max(last, opened.last_run)
    return add_run(connection, replace(opening, run=last + 1))


def add_run(connection: Connection, opening: B, time: str | None = None) -> B:
    """Add the first entry of a run that has its number."""
    started = append(connection, opening, time)
    connection.execute(insert(runs), vars(ListedRun.of(started)))
    pairs = started.items.pairs()
    if items := [{"item": item, "run": started.run, "role": role} for item, role in pairs]:
        connection.execute(insert(run_items), items)
    return started


def run_events(connection: Connection, run: int) -> list[RunEvent]:
    return [e for e in entries(connection, journal.c.run == run) if isinstance(e, RunEvent)]


def lacks_its_start(run: int) -> StoreError:
    return StoreError(f"The journal lacks the start of run {run}.", Need.VERIFY)


def may_be_a_run(number: int) -> bool:
    """Whether a number fits the databases' 64 bits. A person or a sheet may name any number."""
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
        raise lacks_its_start(run)
    return started


def ending_of(connection: Connection, run: int) -> Ending | None:
    seq = select(runs.c.last_seq).where(runs.c.id == run).scalar_subquery()
    ending = next(entries(connection, journal.c.seq == seq), None)
    return ending if isinstance(ending, Ending) else None


def is_ours(store: Store, connection: Connection, run: int) -> bool:
    """Whether this computer's daemon weighed it."""
    started = first_event(connection, run)
    if started.site and started.site.returned:
        return False
    return not store.is_shared or (isinstance(started, Started) and started.daemon == store.daemon)


def open_runs(store: Store) -> list[int]:
    """The runs that this computer's daemon has begun and not ended."""
    query = select(runs.c.id).where(runs.c.outcome.is_(None)).order_by(runs.c.id)
    with store.reading() as connection:
        found = connection.execute(query).scalars().all()
        return [run for run in found if is_ours(store, connection, run)]


def last_result(store: Store, balance: str) -> Finished | None:
    query = select(runs.c.id).where(runs.c.balance == balance, runs.c.outcome == "result")
    with store.reading() as connection:
        newest = connection.execute(query.order_by(runs.c.id.desc()).limit(100)).scalars().all()
        run = next((run for run in newest if is_ours(store, connection, run)), None)
        ending = ending_of(connection, run) if run else None
    return ending if isinstance(ending, Finished) else None
