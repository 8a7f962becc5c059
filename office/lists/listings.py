"""The office's lists: the day's work, the register and the certificates. Each is cut to a page."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial

from sqlalchemy import ColumnElement, Connection

from counterpoise.office.office import Office
from counterpoise.office.register.due_dates import Due, due_of_owner, some_due
from counterpoise.records import journal
from counterpoise.records.lists import affected, items
from counterpoise.records.lists.items import ItemRow
from counterpoise.records.lists.keeping import reading_lists
from counterpoise.records.lists.rows import parted
from counterpoise.records.lists.runs import CertificateRow, RunRow
from counterpoise.records.provenance.affected_runs import Affected
from counterpoise.records.register.kinds import KINDS, OPEN_STATES, OWNED
from counterpoise.records.runs import history
from counterpoise.records.runs.stages import WAITING, Stage, open_note
from counterpoise.records.store import word_search

PAGE = 50
NOT_YET_ISSUED = "not yet issued"  # stands for each stage at which a run waits


_FETCHED = PAGE + 1  # the row too many shows whether another page follows
_items, _runs, _certificates = ItemRow.table.c, RunRow.table.c, CertificateRow.table.c


@dataclass(frozen=True)
class RunLine:
    run: int
    day: str
    title: str
    customer: str  # the name, or those of several
    customer_ids: tuple[str, ...]
    operator: str
    balance: str
    simulated: bool
    stage: Stage | None  # None until it has a result
    numbers: tuple[str, ...]  # of its certificates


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


def _within_reach(skip: int) -> int:
    return min(max(skip, 0), 2**40)


def _listed_runs(connection: Connection, rows: Sequence[RunRow]) -> list[ListedRun]:
    issued = CertificateRow.where(connection, _certificates.run.in_([row.place for row in rows]))
    void = {each.number for each in issued if each.replaced_by or each.is_withdrawn}
    unended = history.listed(connection, [row.place for row in rows if not row.stage])
    outcomes = {each.id: each.outcome for each in unended}
    found = []
    for row in rows:
        line = RunLine(
            run=row.place,
            day=journal.local_day(row.started),
            title=row.title,
            customer=row.customer,
            customer_ids=tuple(parted(row.customer_ids)),
            operator=row.operator,
            balance=row.balance,
            simulated=row.simulated,
            stage=row.stage,
            numbers=tuple(parted(row.numbers)),
        )
        note = open_note(connection, line.run) if line.stage in WAITING else None
        state = line.stage or outcomes.get(line.run) or "in progress"
        numbers = [number for number in line.numbers if number in void]
        found.append(ListedRun(line, state, note.note if note else "", numbers))
    return found


def today(office: Office, skip: int = 0) -> Today:
    """The day's work. `skip` leaves out the first of what is due, and of what is affected."""
    skip = _within_reach(skip)
    affected.renew_if_possible(office.store)
    with reading_lists(office.store) as connection:
        waiting: list[RunRow] = []
        for stage in WAITING:
            waiting += RunRow.find(connection, "", _runs.stage == stage, most=PAGE - len(waiting))
        due, of_due = some_due(office, connection, most=skip + PAGE)
        unfounded, of_affected = affected.listed(connection, skip=skip, most=PAGE)
        of_waiting = RunRow.count(connection, _runs.stage.in_(WAITING))
        counts = {"waiting": of_waiting, "due": of_due - skip, "affected": of_affected - skip}
        return Today(
            _listed_runs(connection, waiting),
            due[skip:],
            unfounded,
            {name: max(count - PAGE, 0) for name, count in counts.items()},
        )


def _listed(row: ItemRow) -> Listed:
    due = date.fromisoformat(row.due) if row.due else None
    return Listed(row.kind, row.id, row.owner, row.summary, row.certificate, due, not row.is_in_use)


def _entries(
    connection: Connection,
    text: str,
    kinds: Iterable[str],
    *conditions: ColumnElement[bool],
    skip: int = 0,
) -> list[Listed]:
    """A page of items: kind after kind, and the newest of each first."""
    rows: list[ItemRow] = []
    for kind in kinds:
        wanted = (_items.kind == kind, _items.is_withdrawn.is_not(True), *conditions)
        found = ItemRow.find(connection, text, *wanted, skip=skip, most=_FETCHED - len(rows))
        if skip and not found:
            having = word_search.having(connection, ItemRow.table, text)
            skip -= ItemRow.count(connection, *wanted, *having)
        else:
            rows, skip = rows + found, 0
    return list(map(_listed, items.on_day(connection, rows, date.today())))


def find_entries(
    office: Office,
    text: str,
    kind: str | None = None,
    skip: int = 0,
    *,
    owner: str | None = None,
    only_open: bool = False,
) -> list[Listed]:
    """Find items. An order is open while its items are in the laboratory."""
    conditions = [] if owner is None else [_items.owner == owner]
    if only_open:
        conditions += [_items.state.in_((*OPEN_STATES, "done")), _items.is_retired.is_not(True)]
    with reading_lists(office.store) as connection:
        kinds = [kind] if kind in KINDS else KINDS
        return _entries(connection, text, kinds, *conditions, skip=_within_reach(skip))


def _found_runs(
    connection: Connection, text: str, *conditions: ColumnElement[bool], skip: int = 0
) -> list[ListedRun]:
    """A page of the runs that have these words. The one of that very number is first."""
    number = word_search.folded(text).removeprefix("run").strip()
    exact: list[RunRow] = []
    if number.isascii() and number.isdecimal() and len(number) < 10:
        exact = RunRow.where(connection, _runs.place == int(number), *conditions)
        conditions = (*conditions, _runs.place != int(number))
    others = RunRow.find(
        connection, text, *conditions, skip=max(skip - len(exact), 0), most=_FETCHED
    )
    return _listed_runs(connection, [*exact[skip:], *others][:_FETCHED])


def find_runs(office: Office, text: str, skip: int = 0, state: str = "") -> list[ListedRun]:
    stages = WAITING if state == NOT_YET_ISSUED else (state,)
    conditions = [_runs.stage.in_(stages)] if state else []
    with reading_lists(office.store) as connection:
        return _found_runs(connection, text, *conditions, skip=_within_reach(skip))


def _found_certificates(
    connection: Connection, text: str, *conditions: ColumnElement[bool], skip: int = 0
) -> list[CertificateLine]:
    rows = CertificateRow.find(connection, text, *conditions, skip=skip, most=_FETCHED)
    unfounded, _ = affected.listed(connection, among=[row.run for row in rows])
    doubted = {number for each in unfounded for number in each.certificates}
    lines = []
    for row in rows:
        state = "in force, but its facts have changed" if row.number in doubted else "in force"
        if row.replaced_by:
            state = f"replaced by {row.replaced_by}"
        elif row.is_withdrawn:
            state = "withdrawn"
        line = CertificateLine(
            number=row.number,
            day=journal.local_day(row.time),
            run=row.run,
            title=row.title,
            customer=row.customer,
            approver=row.approver,
            state=state,
            files=parted(row.extensions),
        )
        lines.append(line)
    return lines


def find_certificates(office: Office, text: str, skip: int = 0) -> list[CertificateLine]:
    """Find certificates by words of the number, the items, the customer or the approver."""
    affected.renew_if_possible(office.store)
    with reading_lists(office.store) as connection:
        return _found_certificates(connection, text, skip=_within_reach(skip))


def find_anything(office: Office, text: str) -> Findings:
    affected.renew_if_possible(office.store)
    with reading_lists(office.store) as connection:
        return Findings(
            customers=_entries(connection, text, ["customer"]),
            items=_entries(connection, text, [*OWNED, "sensor", "sop"]),
            orders=_entries(connection, text, ["order"]),
            runs=_found_runs(connection, text),
            certificates=_found_certificates(connection, text),
            due=[],
        )


def of_customer(office: Office, customer: str) -> Findings:
    """A customer's items, orders, unissued runs and certificates, and when each item is due."""
    affected.renew_if_possible(office.store)
    with reading_lists(office.store) as connection:
        is_theirs = _items.owner == customer
        having = word_search.having(connection, RunRow.table, customer)
        waiting = RunRow.where(connection, _runs.stage.in_(WAITING), *having)
        runs = [row for row in reversed(waiting) if customer in parted(row.customer_ids)]
        return Findings(
            customers=[],
            items=_entries(connection, "", OWNED, is_theirs, _items.is_a_piece.is_not(True)),
            orders=_entries(connection, "", ["order"], is_theirs),
            runs=_listed_runs(connection, runs[:_FETCHED]),
            certificates=_found_certificates(connection, "", _certificates.customer_id == customer),
            due=due_of_owner(connection, customer, _FETCHED),
        )


@dataclass(frozen=True)
class Names:
    """What a form offers as a choice. Each id has a few words that say what it is."""

    customers: dict[str, str]
    sets: dict[str, str]
    items: dict[str, str]  # of one owner. A set stands for its pieces, which come last


def names_to_choose(office: Office, owner: str | None = None) -> Names:
    with reading_lists(office.store) as connection:
        in_use = partial(items.in_use, connection, date.today())
        customers, boxes = in_use(_items.kind == "customer"), in_use(_items.kind == "set")
        theirs = in_use(_items.owner == owner, _items.kind.in_(OWNED)) if owner else []
    sets: dict[str, list[str]] = {}
    for box in boxes:
        sets.setdefault(box.id, []).append(box.owner or "ours")
    return Names(
        customers=dict(sorted((row.id, row.summary) for row in customers)),
        sets={name: ", ".join(owners) for name, owners in sorted(sets.items())},
        items={
            row.id: ", ".join(filter(None, [row.kind, row.summary]))
            for row in sorted(theirs, key=lambda row: row.is_a_piece)
        },
    )
