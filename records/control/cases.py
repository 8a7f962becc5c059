"""The cases that failed checks have opened, and the results that each puts in doubt."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from itertools import pairwise

from sqlalchemy import Connection

from counterpoise.language.message import Message
from counterpoise.procedures.doubts import Doubt, reservation
from counterpoise.records import journal
from counterpoise.records.certificates import archive
from counterpoise.records.control import checks
from counterpoise.records.events import (
    Approved,
    Beginning,
    CaseEnded,
    CaseOpened,
    CheckJudged,
    Imported,
    Issued,
    Position,
    RunsCleared,
)
from counterpoise.records.register import lookup
from counterpoise.records.register.entry import Entry
from counterpoise.records.resolving.weights import OF_OURS
from counterpoise.records.runs import lineage
from counterpoise.records.runs.stages import stage_of
from counterpoise.records.store import tables


@dataclass
class Case:
    opened: CaseOpened
    names: set[str]  # every id that its standards and instruments have had
    explained: int | None  # the entry of the correction with which the failed check passes
    endings: list[CaseEnded] = field(default_factory=list)
    clearings: list[RunsCleared] = field(default_factory=list)

    @property
    def number(self) -> int:
        return self.opened.case

    @property
    def label(self) -> str:
        """How an approval names it."""
        return f"case {self.number}"

    @property
    def is_open(self) -> bool:
        return not self.endings

    def spans(self, position: Position) -> bool:
        is_before_its_end = self.is_open or position <= self.endings[0].position
        return self.opened.since < position and is_before_its_end


def _explanation(connection: Connection, opened: CaseOpened, known: list[Entry]) -> int | None:
    """The correction of the register that explains a failure.

    The failed weighing must pass when it is computed again, with its readings and the check's
    limits as they were.
    """
    subject = tables.journal.c.subject == f"judged:{opened.key}"
    later = journal.entries(connection, subject, tables.journal.c.seq > opened.seq)
    again = [e for e in later if isinstance(e, CheckJudged) and e.position[1] == opened.failed[1]]
    if not again or again[-1].state not in ("in control", "warning"):
        return None
    newest, check = again[-1], lookup.by_key(connection, "check", opened.key)
    if check and any(opened.seq < event.seq < newest.seq for event in check.story):
        return None
    line = [each for each in lineage.ancestry(connection, newest.run) if each.seq > opened.seq]
    if not all(map(_is_computed_again, line)):
        return None
    changes = (event.seq for entry in known for event in entry.story)
    return max((seq for seq in changes if opened.seq < seq < newest.seq), default=None)


def _is_computed_again(started: Beginning) -> bool:
    derived = started.derived if isinstance(started, Imported) else None
    return derived is not None and derived.how == "computed again"


def all_cases(connection: Connection) -> list[Case]:
    cases: dict[int, Case] = {}
    for event in journal.entries(connection, tables.journal.c.subject == "case"):
        if isinstance(event, CaseOpened):
            known = [entry for name in event.items if (entry := lookup.ours(connection, name))]
            names = {*event.items, *(name for entry in known for name in entry.names)}
            cases[event.case] = Case(event, names, _explanation(connection, event, known))
        elif isinstance(event, CaseEnded):
            cases[event.case].endings.append(event)
        elif isinstance(event, RunsCleared):
            cases[event.case].clearings.append(event)
    return list(cases.values())


def equipment_of(started: Beginning) -> set[str]:
    """The ids of all that a run was weighed on or against."""
    used = [*started.items.standard, *(started.items.bench or ())]
    return {name.removesuffix(OF_OURS) for name in used if name not in started.items.subject}


class Control:
    """Judges runs against the checks. It serves one state of the store."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    @cached_property
    def cases(self) -> list[Case]:
        return all_cases(self._connection)

    def _is_settled(self, case: Case, started: Beginning) -> bool:
        """Whether somebody has decided on this result: cleared it, issued it, or put it right."""
        line = lineage.ancestry(self._connection, started.run)
        if any(each.run in clearing.runs for clearing in case.clearings for each in line):
            return True
        if case.explained and any(_is_computed_again(e) and e.seq > case.explained for e in line):
            return True
        notes = archive.notes_on(self._connection, started.run)
        return any(
            isinstance(a, Approved) and isinstance(b, Issued) and case.label in (a.control or ())
            for a, b in pairwise(notes)
        )

    def cases_of(self, started: Beginning) -> list[Case]:
        """The cases that put a run in doubt, also through a standard that we calibrated."""
        if started.simulated or not self.cases:
            return []
        found = self._reaching(started, {started.run})
        if found and stage_of(self._connection, started.run) == "checked":
            return []
        return found

    def _reaching(self, started: Beginning, seen: set[int]) -> list[Case]:
        used, position = equipment_of(started), checks.position_of(self._connection, started)
        found = [case for case in self.cases if used & case.names and case.spans(position)]
        for run in self._sources(started):
            if run not in seen:
                beneath = self._reaching(journal.first_event(self._connection, run), seen | {run})
                found += [case for case in beneath if case not in found]
        return [case for case in found if not self._is_settled(case, started)]

    def _sources(self, started: Beginning) -> Iterator[int]:
        """Our runs that gave the values of this one's standards."""
        day = date.fromisoformat(journal.ListedRun.of(started).day)
        for used in started.rests_on.items if started.rests_on else ():
            if used.kind == "weight" and used.id in started.items.standard and started.rests_on:
                entry = lookup.by_key(self._connection, used.kind, used.item)
                held = entry.as_of(started.rests_on.version).in_force(day) if entry else None
                if held and held.from_run and journal.has_run(self._connection, held.from_run):
                    yield held.from_run

    def _overdue(self, started: Beginning) -> Iterator[tuple[str, Doubt]]:
        day, used = date.fromisoformat(journal.ListedRun.of(started).day), equipment_of(started)
        for present in checks.registered(self._connection, day):
            check = checks.as_when_stored(
                present, lineage.ancestry(self._connection, started.run)[-1]
            )
            if check.settings.every is None:
                continue
            last = checks.last_judgement(self._connection, check, day)
            due = checks.due_on(check, last)
            watched = {*check.item.names, *check.instrument_names, *(last.items if last else ())}
            if due and due < day and used & watched:
                doubt = reservation(
                    "check_overdue",
                    "The routine check {check} was due on {due}, and had not been done.",
                    check=check.id,
                    due=due,
                )
                yield f"overdue {check.key}", doubt

    def doubts_of(self, started: Beginning) -> dict[str, Doubt]:
        """The reservations that the checks give a run, each by its name in an approval."""
        found = {case.label: doubt_of(case) for case in self.cases_of(started)}
        if not started.simulated and (overdue := dict(self._overdue(started))):
            is_a_check = stage_of(self._connection, started.run) == "checked"
            found |= {} if is_a_check else overdue
        return found


def doubt_of(case: Case) -> Doubt:
    opened = case.opened
    return reservation(
        "routine_check_failed",
        "The routine check {check} of {items} failed on {day}. {slip}",
        check=opened.check,
        items=opened.items,
        day=date.fromisoformat(opened.failed[0]),
        slip=Message(
            "see_the_case",
            "That is case {case}. This work lies after the last check that was clearly good.",
            case=opened.case,
        ),
    )
