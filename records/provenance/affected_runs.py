"""The results and certificates that a change of the records leaves unfounded."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

from sqlalchemy import Connection, select

from counterpoise.language.message import Message, Words, lines, phrase
from counterpoise.language.needs import Need
from counterpoise.metrology.errors import InputError
from counterpoise.procedures.catalogue import QUALIFICATION
from counterpoise.records import journal
from counterpoise.records.certificates import archive
from counterpoise.records.certificates.details import changes_in
from counterpoise.records.control.cases import Control, doubt_of
from counterpoise.records.events import Beginning, Issued, SiteMerged
from counterpoise.records.provenance.changed_facts import Foundation, Foundations
from counterpoise.records.register import lookup
from counterpoise.records.register.entry import Entry
from counterpoise.records.register.kinds import KINDS
from counterpoise.records.resolving.weights import OF_OURS
from counterpoise.records.runs import history, lineage
from counterpoise.records.store import tables
from counterpoise.records.store.tables import run_items, runs

_WORDS_ONLY = {"id", "description", "manufacturer", "model", "serial", "mark", "role", "customer"}
_WORDS_ONLY |= {"state", "condition", "reference", "items", "away", "repaired"}


@dataclass(frozen=True)
class Affected:
    """A run whose facts have changed. Its fields are the keys of `affected --json`."""

    run: int
    day: str
    title: str
    customer: str
    certificates: list[str]  # those in force
    why: list[Message]
    next: Message  # what to do

    @property
    def heading(self) -> str:
        issued = (
            f"certificate {', '.join(self.certificates)}" if self.certificates else "not issued"
        )
        return f"run {self.run} ({phrase([self.title, self.customer, self.day, issued])}):"


def advice(connection: Connection, run: int, foundation: Foundation) -> Message:
    """What to do about a run whose facts have changed."""
    if later := lineage.successor(connection, run):
        return Message(
            "go_on_with_later_run", "Run {later} takes its place. Go on with that.", later=later
        )
    if foundation.obstacles:
        return Message(
            "mend_register_first",
            "Put the register right, then compute run {run} again. Or weigh it again.",
            run=run,
        )
    if foundation.beneath:
        return Message(
            "mend_runs_first",
            "Put {first} right and issue or adopt it, then compute run {run} again.",
            first=[lineage.run_named(each) for each in foundation.beneath],
            run=run,
        )
    return Message("compute_again", "Compute run {run} again.", run=run)


def refusal_for(
    connection: Connection, run: int, foundation: Foundation, why: Sequence[Words]
) -> InputError:
    """The error that stops work on a run whose facts have changed."""
    text = lines([*why, advice(connection, run, foundation)])
    if lineage.successor(connection, run):
        return InputError(text)
    return InputError(text, Need.RECOMPUTE, run=run)


def _users(
    connection: Connection,
    names: Iterable[str],
    since: date | None = None,
    before: int | None = None,
    recorded: date = date.min,
) -> list[int]:
    """The runs with a result that used an item of one of these names.

    `since` limits the day of the weighing, and `recorded` that of the result, which an import may
    add later.
    """
    listed = select(run_items.c.run).where(
        run_items.c.item.in_([each for name in names for each in (name, name + OF_OURS)]),
        run_items.c.role.in_(("subject", "standard", "check")),
        history.recorded_from(recorded),
    )
    query = select(runs.c.id).where(runs.c.id.in_(listed), runs.c.outcome == "result")
    if since and since > date.min:  # the list has the day in UTC
        query = query.where(runs.c.started >= str(since - timedelta(days=1)))
    if before:
        query = query.where(runs.c.last_seq < before)
    return list(connection.execute(query).scalars())


def _within_reach(connection: Connection, entry: Entry, after: int) -> list[int]:
    """The runs that the entry's changes after that version can have touched."""
    changes = entry.story[1:] if entry.kind == "order" else entry.story
    if entry.kind in ("customer", "check") or not any(event.seq > after for event in changes):
        return []
    names = entry.names
    if entry.kind == "order":
        listed = entry.order.items
        names = [*listed, *(p.id for name in listed for p in lookup.members(connection, name))]
    elif entry.kind == "set":
        names = [name for piece in lookup.pieces_of(connection, entry) for name in piece.names]
    before, reached = Entry(entry.kind, entry.key, entry.key), []
    for event in entry.story:
        earlier, before = before, before.after(event)
        if event.seq <= after:
            continue
        old, new = earlier.details.written, before.details.written
        changed = {key for key in old.keys() | new.keys() if old.get(key) != new.get(key)}
        added = [each for each in before.certificates if each not in earlier.certificates]
        lost = [each for each in earlier.certificates if each not in before.certificates]
        # A piece takes its dates from its set's certificate, whichever is the older.
        is_of_all_times = entry.kind == "set" or not before.certificates
        if earlier.story and changed - _WORDS_ONLY:
            return _users(connection, names)
        if lost and not is_of_all_times:
            # Later certificates do not end its reach, since their drift rests on it.
            first = min(each.in_force_from for each in (*lost, *added))
            reached += _users(connection, names, recorded=first)
        elif lost or event.action:
            return _users(connection, names)
        elif added:
            users = _users(connection, names, added[0].calibrated, event.seq)
            # A run does not rest on the certificate that came of it.
            reached += [run for run in users if run != added[0].from_run]
    return reached


def unfounded_among(connection: Connection, candidates: Iterable[int]) -> list[Affected]:
    """The runs among these whose facts have changed, and all that rest on them in turn."""
    foundations, control, found = Foundations(connection), Control(connection), []
    queue = list(dict.fromkeys(candidates))
    queued = set(queue)
    for run in queue:
        started = journal.first_event(connection, run)
        if started.simulated:
            continue
        foundation = foundations.of_run(run)
        doubted = [doubt_of(case).message for case in control.cases_of(started)]
        if why := [*foundation.flaws, *doubted]:
            later = [n for n in _users(connection, started.items.subject) if n not in queued]
            queue += later
            queued.update(later)
        issued = archive.issued_for(connection, run)
        in_force = [each for each in issued if archive.is_in_force(connection, each)]
        if in_force and not why and (successor := lineage.successor(connection, run)):
            why = [
                Message(
                    "carried_on_in_run",
                    "Its weighing was corrected or carried on in run {run}.",
                    run=successor,
                )
            ]
        if why and (in_force or (not issued and not lineage.successor(connection, run))):
            todo = advice(connection, run, foundation)
            if why == doubted and not lineage.successor(connection, run):
                todo = Message(
                    "clear_or_weigh_again",
                    "Clear run {run} if its result stands. Else put it right, or weigh it again.",
                    run=run,
                )
            found.append(_described(connection, started, in_force, why, todo))
    return sorted(found, key=lambda affected: affected.run)


def _described(
    connection: Connection,
    started: Beginning,
    in_force: list[Issued],
    why: list[Message],
    todo: Message,
) -> Affected:
    notes = archive.notes_on(connection, started.run)
    first = started.items.customer_name
    customers = [
        dict(changes_in(note for note in notes if end is None or note.seq < end)).get(
            "customer.name", first
        )
        for end in [each.seq for each in in_force] or (None,)
    ]
    day = journal.ListedRun.of(started).day
    numbers = [each.number for each in in_force]
    return Affected(started.run, day, started.title, " and ".join(customers), numbers, why, todo)


def may_matter(connection: Connection, entry: Entry) -> bool:
    return entry.kind in ("set", "order") or any(
        history.has_been_used(connection, each)
        for name in entry.names
        for each in (name, name + OF_OURS)
    )


def of_entries(connection: Connection, entries: Iterable[Entry], after: int) -> list[Affected]:
    """The runs that are affected by changes to these entries after that version of the journal."""
    reached = (run for entry in entries for run in _within_reach(connection, entry, after))
    return unfounded_among(connection, reached)


def _merged_too_late(connection: Connection, after: int) -> Iterator[int]:
    """The runs that came from a site after their facts had changed. No change can reach those."""
    rows = tables.journal.c
    filed = rows.subject.between(f"{SiteMerged.event}:", f"{SiteMerged.event};")
    for merged in journal.entries(connection, filed, rows.seq > after):
        if isinstance(merged, SiteMerged):
            yield from merged.unfounded


def _of_cases(connection: Connection, after: int) -> Iterator[int]:
    """The runs that a failed check puts in doubt, where the case or the run is after that entry."""
    control = Control(connection)
    candidates: set[int] = set()
    if after and control.cases:
        candidates.update(connection.scalars(select(runs.c.id).where(runs.c.last_seq > after)))
    for case in (each for each in control.cases if each.opened.seq > after):
        first = date.fromisoformat(case.opened.since[0])
        users = select(run_items.c.run).where(
            run_items.c.item.in_([each for name in case.names for each in (name, name + OF_OURS)]),
            run_items.c.role.in_(("standard", "bench")),
        )
        # The list has the day in UTC.
        query = select(runs.c.id).where(
            runs.c.id.in_(users), runs.c.started >= str(first - timedelta(1))
        )
        if case.endings:
            last = date.fromisoformat(case.endings[0].position[0])
            query = query.where(runs.c.started < str(last + timedelta(2)))
        candidates.update(connection.scalars(query))
    for run in sorted(candidates):
        if lineage.has_result(connection, run) and control.cases_of(
            journal.first_event(connection, run)
        ):
            yield run


def _of_later_runs(connection: Connection, after: int) -> Iterator[int]:
    """The runs that may be affected by a later qualification, or by a run that was put right."""
    yield from _merged_too_late(connection, after)
    yield from _of_cases(connection, after)
    corrected = select(run_items.c.run).where(run_items.c.role.in_(("carried", "copied")))
    query = select(runs).where(
        runs.c.outcome == "result",
        runs.c.last_seq > after,
        (runs.c.procedure == QUALIFICATION) | runs.c.id.in_(corrected),
    )
    for row in connection.execute(query).all():
        started = journal.first_event(connection, row.id)
        since = (
            None
            if lineage.parent_of(started)
            else date.fromisoformat(journal.local_day(row.started))
        )
        yield from _users(connection, started.items.subject, since, row.last_seq)


def of_runs(connection: Connection, after: int) -> list[Affected]:
    return unfounded_among(connection, _of_later_runs(connection, after))


def all_affected(connection: Connection) -> list[Affected]:
    entries = [entry for kind in KINDS for entry in lookup.entries(connection, kind)]
    reached = [run for entry in entries for run in _within_reach(connection, entry, 0)]
    return unfounded_among(connection, [*reached, *_of_later_runs(connection, 0)])


def since(
    connection: Connection, after: int, entries: Iterable[Entry], earlier: Iterable[int]
) -> list[Affected]:
    """The same as `all_affected`, from those that were affected then and the changed entries."""
    reached = [run for entry in entries for run in _within_reach(connection, entry, after)]
    # A run that has ended since may rest on one that is unfounded.
    return unfounded_among(connection, [*earlier, *reached, *_of_later_runs(connection, after)])
