"""Judging the routine checks in a run, in the transaction that gives it its result."""

import logging
import math
from collections.abc import Sequence
from datetime import date

from sqlalchemy import Connection
from sqlalchemy.exc import OperationalError

from counterpoise.metrology import control_charts
from counterpoise.metrology.control_charts import FEWEST, Judged, Observed
from counterpoise.records import journal
from counterpoise.records.control import checks
from counterpoise.records.control.cases import all_cases, equipment_of
from counterpoise.records.control.checks import Check
from counterpoise.records.events import (
    Beginning,
    CaseEnded,
    CaseOpened,
    CheckJudged,
    Finished,
    Position,
    Started,
)
from counterpoise.records.register import lookup
from counterpoise.records.register.kinds import RegisteredInstrument
from counterpoise.records.runs import chart_points, lineage
from counterpoise.records.runs.history import DatedResult
from counterpoise.records.store.sqlite import ENDED_RUNS

log = logging.getLogger(__name__)


def name_in(started: Beginning, check: Check) -> str | None:
    """The id under which a run has the check's item, if it is a run of that check's kind."""
    used = started.rests_on.items if started.rests_on else []
    name = next((u.id for u in used if (u.kind, u.item) == (check.item.kind, check.item.key)), None)
    is_by_its_sop = any(sop in started.items.standard for sop in check.sop_names)
    is_its_subject = name in started.items.subject and (is_by_its_sop or check.item.role == "check")
    return name if name in started.items.check or is_its_subject else None


def _is_on_its_instrument(started: Beginning, check: Check) -> bool:
    return not check.instrument_names or bool(equipment_of(started) & set(check.instrument_names))


def _point(check: Check, name: str, found: DatedResult) -> Observed | None:
    load = check.settings.load
    if check.item.kind == "weight":
        points = list(chart_points.corrections_in(found, name))
    elif loads := chart_points.loads_in(found.result):
        points = list(chart_points.errors_in(found, load or max(loads)))
    else:
        points = list(chart_points.deviations_in(found, name, load))
    return points[0] if points else None


def _watched(connection: Connection, started: Beginning, check: Check, name: str) -> list[str]:
    """The standards and instruments that a check speaks for."""
    if check.item.kind == "instrument":
        return [name]
    sensors = started.sensor_ids.values() if isinstance(started, Started) else ()
    others = (
        {u.id for u in started.rests_on.items if u.kind not in ("weight", "instrument")}
        if started.rests_on
        else set()
    )
    used = equipment_of(started) - {*sensors, *others}
    used = {each for each in used if not lookup.find(connection, "sop", each)}
    return sorted(used | ({name} if check.item.role != "check" else set()))


def _least_s(connection: Connection, watched: Sequence[str]) -> float:
    """The u of rounding, for a difference of two readings."""
    units = (entry.item for name in watched if (entry := lookup.ours(connection, name)))
    steps = [float(unit.d) for unit in units if isinstance(unit, RegisteredInstrument) and unit.d]
    return min(steps, default=0.0) / math.sqrt(6)


def _first_day(check: Check, day: str) -> str:
    """The day on which the present limits begin."""
    adjusted = [str(c.calibrated) for c in check.item.certificates if c.is_after_adjustment]
    days = [*check.item.repairs, *adjusted, str(check.settings.baseline_from or "")]
    return max((each for each in days if each <= day), default="")


def _known_before(connection: Connection, check: Check, run: int, day: str) -> list[Observed]:
    """A weight's certificates and earlier results, which serve until it has enough checks."""
    if check.item.kind != "weight":
        return []
    owner = check.item.owner or lookup.OURS
    points = chart_points.masses(connection, check.item.id, owner, simulated=False, newest=60)
    own = {lineage.run_named(each) for each in lineage.relatives(connection, run)}
    return [p for p in points if p.source not in own and _first_day(check, day) <= p.day <= day]


def _expected(check: Check, day: str) -> float | None:
    if check.settings.expected is not None or check.item.kind != "weight":
        return check.settings.expected or 0.0
    certificate = check.item.in_force(date.fromisoformat(day))
    return check.item.weight(certificate).offset if certificate else None


def _judge(
    connection: Connection, check: Check, run: int, point: Observed, events: Sequence[CheckJudged]
) -> Judged:
    first = _first_day(check, point.day)
    earlier = [checks.as_judged(each) for each in events if each.position[0] >= first]
    expected, tolerance = _expected(check, point.day), check.settings.tolerance
    if tolerance and expected is not None:
        judged = control_charts.by_tolerance(point, expected, tolerance)
        return control_charts.with_run_rules(judged, earlier)
    baseline = control_charts.baseline_of(earlier, check.settings.baseline)
    if len(baseline) < FEWEST and (known := _known_before(connection, check, run, point.day)):
        failed = {each.point.source for each in earlier if each.state == "action"}
        charted = control_charts.chart([each for each in known if each.source not in failed])
        baseline = control_charts.baseline_of(charted, check.settings.baseline)
    return control_charts.with_run_rules(control_charts.by_baseline(point, baseline), earlier)


def _last_good(check: Check, earlier: Sequence[CheckJudged], failed: Position) -> Position:
    """The last check that was clearly good. With none, the last that is known of its item."""
    good = [each.position for each in earlier if checks.as_judged(each).is_clearly_good]
    if good:
        return good[-1]
    certificate = check.item.in_force(date.fromisoformat(failed[0]))
    days = [failed[0], *(each.position[0] for each in earlier[:1])]
    days += [str(certificate.calibrated)] if certificate and certificate.calibrated else []
    return min(days), 0


def _follow_up(
    connection: Connection, check: Check, event: CheckJudged, others: Sequence[CheckJudged]
) -> None:
    """Open a case for a check that has failed, and end each that a passed check has followed.

    `others` are the check's judgements before this one, whatever their days.
    """
    cases = all_cases(connection)
    own = [case for case in cases if case.opened.key == check.key]
    is_covered = any(
        {*event.items} <= case.names
        and (case.is_open or case.opened.failed[1] == event.position[1])
        for case in own
    )
    still_open = [case.opened for case in own if case.is_open]
    # The same weighing, judged again, does not show that the equipment is sound again.
    passes = [] if any(each.position[1] == event.position[1] for each in others) else [event]
    if event.state == "action" and not is_covered:
        earlier = [each for each in others if each.position < event.position]
        opened = CaseOpened(
            case=len(cases) + 1,
            check=check.id,
            key=check.key,
            of_run=event.run,
            items=event.items,
            failed=event.position,
            since=_last_good(check, earlier, event.position),
        )
        still_open, passes = [journal.append(connection, opened)], list(others)
    failures = [each.position for each in (*others, event) if each.state == "action"]
    for case in still_open:
        for each in passes:
            # A pass on another comparator, or against another reference, says nothing of these.
            is_of_the_same = all(_is_among(connection, name, each.items) for name in case.items)
            is_later = each.position > max([case.failed, *failures])
            if each.state == "in control" and is_of_the_same and is_later:
                journal.append(
                    connection, CaseEnded(case=case.case, position=each.position, passed=each.run)
                )
                break


def _is_among(connection: Connection, name: str, names: Sequence[str]) -> bool:
    entry = lookup.ours(connection, name)
    return bool({name, *(entry.names if entry else ())} & set(names))


def _judge_run(connection: Connection, run: int) -> None:
    started = journal.first_event(connection, run)
    if started.simulated or not started.rests_on or not lineage.has_result(connection, run):
        return
    position, named = (
        checks.position_of(connection, started),
        {*started.items.subject, *started.items.check},
    )
    used = [(u.kind, u.item) for u in started.rests_on.items if u.id in named]
    items = [e for e in lookup.by_kinds_and_keys(connection, used).values() if not e.is_a_customers]
    if not items:
        return
    ending = journal.ending_of(connection, run)
    assert isinstance(ending, Finished)
    registered = checks.registered(connection, date.fromisoformat(position[0]))
    registered = [check for check in registered if _is_on_its_instrument(started, check)]
    for check in checks.with_check_standards(registered, items):
        name = name_in(started, check)
        point = _point(check, name, DatedResult(run, position[0], ending.result)) if name else None
        if name is None or point is None:
            continue
        watched = _watched(connection, started, check, name)
        others = checks.judgements(connection, check)
        earlier = [each for each in others if each.position < position]
        judged = _judge(
            connection, check, run, point._replace(least_s=_least_s(connection, watched)), earlier
        )
        event = CheckJudged(
            run=run,
            check=check.id,
            key=check.key,
            position=position,
            value=point.value,
            U=point.U,
            dof=point.dof,
            centre=judged.centre,
            warning=judged.warning,
            action=judged.action,
            rule=judged.rule,
            state=judged.state,
            items=watched,
        )
        _follow_up(connection, check, journal.append(connection, event), others)


def in_transaction(connection: Connection) -> None:
    """Judge the runs that this transaction has ended. A fault here must not lose a result.

    The check then counts as not done, and so falls overdue.
    """
    for run in connection.info.pop(ENDED_RUNS, ()):
        connection.exec_driver_sql("SAVEPOINT checks")
        try:
            _judge_run(connection, run)
        except OperationalError:  # the store itself has failed
            raise
        except Exception:
            log.exception("The checks in run %s could not be judged", run)
            connection.exec_driver_sql("ROLLBACK TO SAVEPOINT checks")
