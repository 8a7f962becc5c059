"""The state of each routine check, and what an approver decides after one has failed."""

from dataclasses import dataclass
from datetime import date
from typing import Literal, get_args

from sqlalchemy import Connection

from counterpoise.language.message import Message
from counterpoise.language.needs import Need
from counterpoise.metrology.errors import InputError, naming, quoted
from counterpoise.office.office import Office
from counterpoise.office.runs.charting import LONGEST_INTERVAL, drift_of
from counterpoise.procedures.sheets import fields as f
from counterpoise.records import journal
from counterpoise.records.control import checks
from counterpoise.records.control.cases import Case, Control
from counterpoise.records.control.checks import Check
from counterpoise.records.events import CaseEnded, RunsCleared
from counterpoise.records.lists import affected, items
from counterpoise.records.lists.keeping import reading_lists
from counterpoise.records.register import editing, lookup
from counterpoise.records.runs import lineage
from counterpoise.reports.certificate import months_after

Standing = Literal["failed", "overdue", "due", "warning", "in control", "not assessed"]


@dataclass(frozen=True)
class CheckLine:
    """A routine check as it stands. Its fields are the keys of `checks --json`."""

    id: str
    kind: str  # of its item
    item: str
    instrument: str | None
    sop: str | None
    every: int | None
    last_run: int | None
    last_day: str | None
    due: str | None
    state: Standing

    @property
    def needs_doing(self) -> bool:
        return self.state in ("failed", "overdue", "due")


@dataclass(frozen=True)
class CaseLine:
    case: int
    check: str
    run: int
    day: str
    since: str
    items: list[str]
    is_open: bool
    ending: str  # how it ended, in words
    runs: list[int]  # the results that are still in doubt


@dataclass(frozen=True)
class Overview:
    checks: list[CheckLine]
    cases: list[CaseLine]  # those that are open, or still have results in doubt


def all_checks(connection: Connection) -> list[Check]:
    standards = items.in_use(connection, date.today(), items.columns.state == "check")
    registered = checks.registered(connection, date.today())
    return checks.with_check_standards(registered, items.entries_of(connection, standards))


def _line(connection: Connection, check: Check, cases: list[Case]) -> CheckLine:
    today, settings = date.today(), check.settings
    last = checks.last_judgement(connection, check, today)
    due = checks.due_on(check, last)
    state: Standing = "not assessed"
    if any(case.is_open and case.opened.key == check.key for case in cases):
        state = "failed"
    elif due and due <= today:
        state = "due" if due == today else "overdue"
    elif last and last.state != "action":  # after one that failed, a closed case leaves it open
        state = last.state
    return CheckLine(
        id=check.id,
        kind=check.item.kind,
        item=check.item.id,
        instrument=settings.instrument,
        sop=settings.sop,
        every=settings.every,
        last_run=last.run if last else None,
        last_day=last.position[0] if last else None,
        due=str(due) if due else None,
        state=state,
    )


def _ending(case: Case) -> str:
    told = [
        f"The check passed in run {each.passed}."
        if each.passed
        else f"Closed by {each.operator}. Cause: {each.cause} Done: {each.action}"
        for each in case.endings
    ]
    return " ".join(told)


def case_lines(connection: Connection, control: Control) -> list[CaseLine]:
    in_doubt: dict[int, list[int]] = {}
    for each in affected.listed(connection)[0] if control.cases else ():
        for why in (why for why in each.why if why.code == "routine_check_failed"):
            slip = why.values["slip"]
            assert isinstance(slip, Message)
            in_doubt.setdefault(int(str(slip.values["case"])), []).append(each.run)
    return [
        CaseLine(
            case=case.number,
            check=case.opened.check,
            run=case.opened.of_run,
            day=case.opened.failed[0],
            since=case.opened.since[0],
            items=case.opened.items,
            is_open=case.is_open,
            ending=_ending(case),
            runs=in_doubt.get(case.number, []),
        )
        for case in control.cases
    ]


def overview(office: Office, *, with_cases: bool = True) -> Overview:
    if with_cases:
        affected.renew_if_possible(office.store)
    with reading_lists(office.store) as connection:
        control = Control(connection)
        lines = [_line(connection, check, control.cases) for check in all_checks(connection)]
        cases = case_lines(connection, control) if with_cases else []
    lines.sort(key=lambda line: get_args(Standing).index(line.state))
    return Overview(lines, [each for each in cases if each.is_open or each.runs])


def _stated(name: str, words: str) -> str:
    with naming(name):
        if not f.text(words):
            raise InputError("Say it in a few words. It is kept with the case.")
        return f.text(words)


def close_case(office: Office, number: int, cause: str, action: str) -> None:
    """Let work go on, with the cause and what was done. The results in doubt stay listed."""
    caller, cause, action = (
        office.caller("approver"),
        _stated("cause", cause),
        _stated("action", action),
    )
    with office.store.writing() as connection:
        case = next((each for each in Control(connection).cases if each.number == number), None)
        if case is None:
            raise InputError(f"There is no case {number}.")
        if any(not each.passed for each in case.endings):
            raise InputError(f"Case {number} is closed already.")
        ended = CaseEnded(
            case=number,
            position=(str(date.today()), journal.last_run(connection)),
            cause=cause,
            action=action,
            operator=caller.name,
            known_by=caller.known_by,
        )
        journal.append(connection, ended)


def clear_runs(office: Office, runs: list[int], reason: str) -> None:
    """Record that these results stand, in spite of the checks that have failed so far."""
    caller = office.caller("approver")
    if not (runs and f.text(reason)):
        raise InputError("Choose the runs, and say why their results stand.", Need.REASON)
    with office.store.writing() as connection:
        control, by_case = Control(connection), dict[int, list[int]]()
        for run in dict.fromkeys(runs):
            has_result = lineage.has_result(connection, run)
            cases = control.cases_of(journal.first_event(connection, run)) if has_result else []
            if not cases:
                raise InputError(f"No failed check puts run {run} in doubt. Nothing was cleared.")
            for case in cases:
                by_case.setdefault(case.number, []).append(run)
        for number, own in by_case.items():
            cleared = RunsCleared(
                case=number,
                runs=own,
                reason=f.text(reason),
                operator=caller.name,
                known_by=caller.known_by,
            )
            journal.append(connection, cleared)


def accept_interval(office: Office, name: str, months: int | None = None) -> date:
    """Set a standard's due date from its newest certificate. The default is the proposal."""
    caller = office.caller("approver")
    with office.store.writing() as connection:
        entry = lookup.ours(connection, name)
        drift = drift_of(entry) if entry and entry.kind == "weight" else None
        if entry is None or drift is None:
            raise InputError(
                f"{quoted(name)} is no standard of ours with three certificates since its last"
                " adjustment. Enter its due date in the register."
            )
        months = drift.months if months is None else months
        if not 1 <= months <= LONGEST_INTERVAL:
            raise InputError(f"months: Give from 1 to {LONGEST_INTERVAL}.")
        newest = entry.certificates[-1]
        due = months_after(newest.in_force_from, months)
        reason = f"An interval of {months} months was accepted, where {drift.months} were proposed."
        values = {
            "certificate": newest.number,
            "calibrated": str(newest.calibrated),
            "due": str(due),
        }
        editing.change(connection, entry, values, editing.Author(caller, "its chart", reason))
    return due
