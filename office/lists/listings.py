"""The office's lists: the day's work, the register and the certificates. Each is cut to a page."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from itertools import islice
from typing import TypeVar

from counterpoise.office.lists.cache import looking
from counterpoise.office.office import Office
from counterpoise.office.register.due_dates import Due, due_among
from counterpoise.records import journal
from counterpoise.records.certificates.archive import Stage
from counterpoise.records.provenance.affected_runs import Affected
from counterpoise.records.register.entry import Entry
from counterpoise.records.register.kinds import KINDS
from counterpoise.records.runs import history, lineage

T = TypeVar("T")
PAGE = 50
_URGENT_FIRST: tuple[Stage, ...] = ("awaits approval", "approved", "sent back", "weighed")


@dataclass(frozen=True)
class Waiting:
    run: int
    day: str
    title: str
    customer: str
    operator: str
    stage: Stage
    simulated: bool


@dataclass(frozen=True)
class Today:
    waiting: list[Waiting]
    due: list[Due]
    affected: list[Affected]
    more: dict[str, int]  # how many each list leaves out


@dataclass(frozen=True)
class Listed:
    kind: str
    id: str
    owner: str | None
    words: str
    certificate: str
    due: date | None
    is_retired: bool


@dataclass(frozen=True)
class CertificateLine:
    number: str
    day: str
    run: int
    title: str
    customer: str
    approver: str
    state: str
    files: list[str]


def today(office: Office) -> Today:
    with looking(office.store) as (lookout, connection):
        if lookout.due_as_of != (as_of := (lookout.changes_of_register, date.today())):
            lookout.due, lookout.due_as_of = (
                due_among(office, list(lookout.entries.values())),
                as_of,
            )
        staged = (
            (stage, run)
            for stage in _URGENT_FIRST
            for run in reversed(lookout.unissued.get(stage, {}))
        )
        waiting = []
        for stage, run in islice(staged, PAGE):
            if lineage.successor(connection, run):
                continue
            started = journal.first_event(connection, run)
            day, customer = journal.ListedRun.of(started).day, started.items.customer_name
            waiting.append(
                Waiting(
                    run, day, started.title, customer, started.operator, stage, started.simulated
                )
            )
        counts = {
            "waiting": sum(map(len, lookout.unissued.values())),
            "due": len(lookout.due),
            "affected": len(lookout.affected),
        }
        more = {name: max(count - PAGE, 0) for name, count in counts.items()}
        return Today(waiting, lookout.due[:PAGE], lookout.affected[:PAGE], more)


def _listed(entry: Entry) -> Listed:
    words, held = ", ".join(entry.summary), entry.all_in_force(date.today())
    due = min((each.due for each in held if each.due), default=None)
    numbers = ", ".join(each.number for each in held)
    return Listed(entry.kind, entry.id, entry.owner, words, numbers, due, bool(entry.retired))


def _page_of(found: Iterator[T], skip: int) -> Iterator[T]:
    """One page of a list, with one row more, which shows whether another page follows."""
    return islice(found, max(skip, 0), max(skip, 0) + PAGE + 1)


def find_entries(office: Office, text: str, kind: str | None = None, skip: int = 0) -> list[Listed]:
    with looking(office.store) as (lookout, _):
        kinds = [kind] if kind in KINDS else list(KINDS)
        keys = ((each, key) for each in kinds for key in lookout.words_of_entries[each].find(text))
        found = (lookout.entries[key] for key in keys if not lookout.entries[key].is_withdrawn)
        return list(map(_listed, _page_of(found, skip)))


def find_runs(office: Office, text: str, skip: int = 0) -> list[history.FoundRun]:
    with looking(office.store) as (lookout, connection):
        return history.listed(connection, list(_page_of(lookout.words_of_runs.find(text), skip)))


def find_certificates(office: Office, text: str, skip: int = 0) -> list[CertificateLine]:
    """Find certificates by words of the number, the items, the customer or the approver."""
    lines = []
    with looking(office.store) as (lookout, _):
        affected = {number for each in lookout.affected for number in each.certificates}
        for number in _page_of(lookout.words_of_certificates.find(text), skip):
            issued, state = lookout.issued[number], lookout.void.get(number, "in force")
            if number in affected:
                state = "in force, but its facts have changed"
            title, customer = lookout.named[number]
            line = CertificateLine(
                number=number,
                day=journal.local_day(issued.time),
                run=issued.of_run,
                title=title,
                customer=customer,
                approver=issued.approver,
                state=state,
                files=list(issued.files),
            )
            lines.append(line)
    return lines
