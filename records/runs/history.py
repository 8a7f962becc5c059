"""Finding runs, by what they say and by an item's id."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta

from sqlalchemy import (
    ColumnElement,
    Connection,
    Executable,
    case,
    literal_column,
    select,
    true,
)

from counterpoise.procedures.results.result import Result
from counterpoise.records.certificates import archive
from counterpoise.records.events import Finished, Role, Started
from counterpoise.records.journal import (
    NO_TIME_OF_DAY,
    ListedRun,
    as_event,
    first_event,
    local_day,
    timestamp,
)
from counterpoise.records.runs import lineage
from counterpoise.records.store import word_search
from counterpoise.records.store.tables import journal, listed_runs, run_items, runs


@dataclass(frozen=True)
class Search:
    text: str = ""
    item: str | None = None
    procedure: str | None = None
    since: date | None = None
    until: date | None = None
    most: int = 50


@dataclass(frozen=True)
class FoundRun(ListedRun):
    """A run that a search found. Its fields are the keys of `history --json`."""

    certificates: list[str]
    replaced: list[str]  # those of them that an amendment has replaced, or that were withdrawn


@dataclass(frozen=True)
class DatedResult:
    run: int
    day: str
    result: Result


@dataclass(frozen=True)
class PastJob:
    started: str
    balance: str
    title: str
    job: str  # as its user wrote it

    @property
    def time(self) -> str:
        return f"{datetime.fromisoformat(self.started).astimezone():%H:%M}"

    @property
    def day(self) -> str:
        return local_day(self.started)


def certificates_of(connection: Connection, run: int) -> tuple[list[str], list[str]]:
    """The numbers of a run's certificates, and those of them that are no longer in force."""
    issued = archive.issued_for(connection, run)
    void = [each.number for each in issued if not archive.is_in_force(connection, each)]
    return [each.number for each in issued], void


def _begun_from(day: date) -> ColumnElement[bool]:
    """The condition that a run began on that day of the laboratory's, or later."""
    midnight = str(day)
    with contextlib.suppress(OverflowError, ValueError):  # at the ends of the calendar
        midnight = timestamp(datetime.combine(day, time()).astimezone(UTC))
    return runs.c.started >= case(
        (runs.c.started.endswith(NO_TIME_OF_DAY), str(day)), else_=midnight
    )


def recorded_from(day: date) -> ColumnElement[bool]:
    """The condition that an item's run had its result recorded on that day or later.

    No earlier result can cite a certificate of that day, whatever its own date.
    """
    if day == date.min:
        return true()
    ended = journal.alias()
    is_a_result = ended.c.event == literal_column("'result'")  # as the index has it
    is_in_time = ended.c.time >= str(day - timedelta(days=1))  # the journal's days are in UTC
    return run_items.c.run.in_(select(ended.c.run).where(is_a_result, is_in_time))


def search(connection: Connection, wanted: Search) -> list[FoundRun]:
    """The newest runs that match, newest first, each with its present title."""
    columns = (listed_runs.c.title if each is runs.c.title else each for each in runs.c)
    query = (
        select(*columns)
        .join_from(listed_runs, runs, runs.c.id == listed_runs.c.place)
        .where(*word_search.having(connection, listed_runs, wanted.text))
        .limit(wanted.most)
    )
    if wanted.item:
        of_item = select(run_items.c.run).where(run_items.c.item == wanted.item)
        query = query.where(listed_runs.c.place.in_(of_item)).order_by(listed_runs.c.place.desc())
    else:
        query = query.order_by(*word_search.newest_first(listed_runs))
    if wanted.procedure:
        query = query.where(runs.c.procedure == wanted.procedure)
    if wanted.since:
        query = query.where(_begun_from(wanted.since))
    if wanted.until and wanted.until < date.max:
        query = query.where(~_begun_from(wanted.until + timedelta(days=1)))
    return _found(connection, query)


def listed(connection: Connection, numbers: Sequence[int]) -> list[FoundRun]:
    return _found(connection, select(runs).where(runs.c.id.in_(numbers)).order_by(runs.c.id.desc()))


def _found(connection: Connection, query: Executable) -> list[FoundRun]:
    found = []
    for row in connection.execute(query).all():
        numbers, replaced = certificates_of(connection, row.id)
        found.append(FoundRun(**row._asdict(), certificates=numbers, replaced=replaced))
    return found


def past_jobs(connection: Connection, most: int = 30) -> list[PastJob]:
    """The newest run of each different job."""
    jobs: dict[str, PastJob] = {}
    newest = select(runs.c.id).order_by(runs.c.id.desc()).limit(5 * most)
    for run in connection.execute(newest).scalars().all():
        started = first_event(connection, run)
        if isinstance(started, Started) and started.source:
            job = PastJob(started.time, started.balance, started.title, started.source)
            jobs.setdefault(started.source, job)
    return list(jobs.values())[:most]


def results(
    connection: Connection,
    item: str,
    *roles: Role,
    procedure: str | None = None,
    simulated: bool = False,
    newest: int | None = None,
    recorded: date = date.min,
) -> list[DatedResult]:
    """The results of the runs in which an item had one of these roles, oldest first."""
    theirs = select(run_items.c.run).where(
        run_items.c.item == item, run_items.c.role.in_(roles), recorded_from(recorded)
    )
    if newest:
        theirs = theirs.order_by(run_items.c.run.desc()).limit(newest)
    query = (
        select(journal, runs.c.started)
        .join_from(runs, journal, journal.c.seq == runs.c.last_seq)
        .where(runs.c.id.in_(theirs), runs.c.outcome == "result")
        .order_by(runs.c.started, runs.c.id)
    )
    if procedure:
        query = query.where(runs.c.procedure == procedure)
    if not simulated:
        query = query.where(runs.c.simulated.is_(False))
    return [
        DatedResult(ending.run, local_day(row.started), ending.result)
        for row in connection.execute(query)
        if isinstance(ending := as_event(row), Finished)
    ]


def standing(
    connection: Connection,
    item: str,
    *roles: Role,
    procedure: str | None = None,
    simulated: bool = False,
    newest: int | None = None,
) -> list[DatedResult]:
    """The same as `results`, without those that a later run has replaced."""
    found = results(
        connection, item, *roles, procedure=procedure, simulated=simulated, newest=newest
    )
    return [each for each in found if lineage.stands(connection, each.run)]


def has_been_used(connection: Connection, item: str) -> bool:
    roles = ("subject", "standard", "check", "bench")
    query = select(run_items).where(run_items.c.item == item, run_items.c.role.in_(roles)).limit(1)
    return connection.execute(query).first() is not None
