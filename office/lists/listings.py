"""The office's lists: the day's work, the register and the certificates. Each is cut to a page."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from itertools import islice
from typing import TypeVar

from sqlalchemy import Connection

from counterpoise.office.lists.cache import ListCache, looking
from counterpoise.office.lists.run_lines import RunLine
from counterpoise.office.office import Office
from counterpoise.office.register.due_dates import Due, due_among
from counterpoise.records import journal
from counterpoise.records.provenance.affected_runs import Affected
from counterpoise.records.register.entry import Entry
from counterpoise.records.register.kinds import KINDS, OPEN_STATES, OWNED
from counterpoise.records.runs import history
from counterpoise.records.runs.stages import WAITING, open_note

T = TypeVar("T")
PAGE = 50
NOT_YET_ISSUED = "not yet issued"  # stands for each stage at which a run waits


@dataclass(frozen=True)
class ListedRun:
    line: RunLine
    state: str  # its stage, or else how it ended
    note: str  # with which it was sent back
    void: list[str]  # those of its certificates that are no longer in force


@dataclass(frozen=True)
class Today:
    waiting: list[ListedRun]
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


@dataclass(frozen=True)
class Findings:
    """What a search found, or what belongs to one customer. Each list is cut to a page."""

    customers: list[Listed]
    items: list[Listed]
    orders: list[Listed]
    runs: list[ListedRun]
    certificates: list[CertificateLine]
    due: list[Due]


def _page_of(found: Iterable[T], skip: int = 0) -> Iterator[T]:
    """One page of a list, with one row more, which shows whether another page follows."""
    return islice(found, max(skip, 0), max(skip, 0) + PAGE + 1)


def _listed_run(cache: ListCache, connection: Connection, run: int) -> ListedRun:
    line = cache.runs[run]
    note = open_note(connection, run) if line.stage in WAITING else None
    state = line.stage or history.listed(connection, [run])[0].outcome or "in progress"
    void = [number for number in line.numbers if number in cache.void]
    return ListedRun(line, state, note.note if note else "", void)


def _due(cache: ListCache, office: Office) -> list[Due]:
    if cache.due_as_of != (as_of := (cache.changes_of_register, date.today())):
        cache.due, cache.due_as_of = due_among(office, list(cache.entries.values())), as_of
    return cache.due


def today(office: Office, skip: int = 0) -> Today:
    """The day's work. `skip` leaves out the first of what is due, and of what is affected."""
    with looking(office.store) as (cache, connection):
        waiting = [run for stage in WAITING for run in sorted(cache.by_stage[stage], reverse=True)]
        due, affected = _due(cache, office)[skip:], cache.affected[skip:]
        counts = {"waiting": len(waiting), "due": len(due), "affected": len(affected)}
        return Today(
            [_listed_run(cache, connection, run) for run in waiting[:PAGE]],
            due[:PAGE],
            affected[:PAGE],
            {name: max(count - PAGE, 0) for name, count in counts.items()},
        )


def _listed(entry: Entry) -> Listed:
    words, held = ", ".join(entry.summary), entry.all_in_force(date.today())
    due = min((each.due for each in held if each.due), default=None)
    numbers = ", ".join(each.number for each in held)
    return Listed(entry.kind, entry.id, entry.owner, words, numbers, due, bool(entry.retired))


def _entries(cache: ListCache, text: str, *kinds: str) -> Iterator[Entry]:
    keys = ((kind, key) for kind in kinds for key in cache.words_of_entries[kind].find(text))
    return (cache.entries[key] for key in keys if not cache.entries[key].is_withdrawn)


def _is_open(order: Entry) -> bool:
    """Whether its items are still in the laboratory."""
    return order.order.state in (*OPEN_STATES, "done") and not order.retired


def find_entries(
    office: Office,
    text: str,
    kind: str | None = None,
    skip: int = 0,
    *,
    owner: str | None = None,
    only_open: bool = False,
) -> list[Listed]:
    with looking(office.store) as (cache, _):
        found = _entries(cache, text, *([kind] if kind in KINDS else KINDS))
        found = (each for each in found if owner in (None, each.owner))
        if only_open:
            found = (each for each in found if each.kind == "order" and _is_open(each))
        return list(map(_listed, _page_of(found, skip)))


def _runs(cache: ListCache, text: str) -> Iterator[int]:
    """The runs that have these words. The one of that very number is first."""
    number = text.casefold().removeprefix("run").strip()
    exact = int(number) if number.isascii() and number.isdecimal() and len(number) < 10 else None
    if exact in cache.runs:
        yield exact
    yield from (run for run in cache.words_of_runs.find(text) if run != exact)


def find_runs(office: Office, text: str, skip: int = 0, state: str = "") -> list[ListedRun]:
    stages = WAITING if state == NOT_YET_ISSUED else (state,)
    with looking(office.store) as (cache, connection):
        found = (run for run in _runs(cache, text) if not state or cache.runs[run].stage in stages)
        return [_listed_run(cache, connection, run) for run in _page_of(found, skip)]


def _certificates(cache: ListCache, numbers: Iterable[str]) -> list[CertificateLine]:
    affected = {number for each in cache.affected for number in each.certificates}
    lines = []
    for number in numbers:
        held, state = cache.issued[number], cache.void.get(number, "in force")
        if number in affected:
            state = "in force, but its facts have changed"
        line = CertificateLine(
            number=number,
            day=journal.local_day(held.issued.time),
            run=held.issued.of_run,
            title=held.title,
            customer=held.customer,
            approver=held.issued.approver,
            state=state,
            files=list(held.issued.files),
        )
        lines.append(line)
    return lines


def find_certificates(office: Office, text: str, skip: int = 0) -> list[CertificateLine]:
    """Find certificates by words of the number, the items, the customer or the approver."""
    with looking(office.store) as (cache, _):
        return _certificates(cache, _page_of(cache.words_of_certificates.find(text), skip))


def find_anything(office: Office, text: str) -> Findings:
    with looking(office.store) as (cache, connection):

        def listed(*kinds: str) -> list[Listed]:
            return list(map(_listed, _page_of(_entries(cache, text, *kinds))))

        return Findings(
            customers=listed("customer"),
            items=listed(*OWNED, "sensor", "sop"),
            orders=listed("order"),
            runs=[_listed_run(cache, connection, run) for run in _page_of(_runs(cache, text))],
            certificates=_certificates(cache, _page_of(cache.words_of_certificates.find(text))),
            due=[],
        )


def of_customer(office: Office, customer: str) -> Findings:
    """A customer's items, orders, unissued runs and certificates, and when each item is due."""
    with looking(office.store) as (cache, connection):
        theirs = [e for e in _entries(cache, customer, *OWNED, "order") if e.owner == customer]
        runs = (cache.runs[run] for run in cache.words_of_runs.find(customer))
        waiting = (r.run for r in runs if customer in r.customer_ids and r.stage in WAITING)
        numbers = cache.words_of_certificates.find(customer)
        return Findings(
            customers=[],
            items=[
                _listed(e) for e in _page_of(e for e in theirs if e.kind in OWNED and not e.box)
            ],
            orders=[_listed(e) for e in _page_of(e for e in theirs if e.kind == "order")],
            runs=[_listed_run(cache, connection, run) for run in _page_of(waiting)],
            certificates=_certificates(
                cache, _page_of(n for n in numbers if cache.issued[n].customer_id == customer)
            ),
            due=[each for each in due_among(office, theirs, date.max) if each.owner][: PAGE + 1],
        )


@dataclass(frozen=True)
class Names:
    """What a form offers as a choice. Each id has a few words that say what it is."""

    customers: dict[str, str]
    sets: dict[str, str]
    items: dict[str, str]  # of one owner. A set stands for its pieces, which come last


def names_to_choose(office: Office, owner: str | None = None) -> Names:
    with looking(office.store) as (cache, _):
        in_use = [each for each in cache.entries.values() if each.is_in_use(date.today())]
    sets: dict[str, list[str]] = {}
    for box in (each for each in in_use if each.kind == "set"):
        sets.setdefault(box.id, []).append(box.owner or "ours")
    theirs = [each for each in in_use if each.kind in OWNED and owner and each.owner == owner]
    return Names(
        customers=dict(sorted((e.id, e.party.name) for e in in_use if e.kind == "customer")),
        sets={name: ", ".join(owners) for name, owners in sorted(sets.items())},
        items={
            each.id: ", ".join([each.kind, *each.summary])
            for each in sorted(theirs, key=lambda each: bool(each.box))
        },
    )
