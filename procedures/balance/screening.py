"""A balance's own rules of the screening: readings and figures that do not fit each other."""

import math
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from counterpoise.language.message import Message
from counterpoise.metrology import printed
from counterpoise.metrology.statistics import mean
from counterpoise.metrology.units import parse_quantity
from counterpoise.procedures import rules
from counterpoise.procedures.balance import requirements
from counterpoise.procedures.balance.sequence import plan
from counterpoise.procedures.balance.sheet import (
    TESTS,
    BalanceSheet,
    Hysteresis,
    Indication,
    Repeatability,
    Test,
)
from counterpoise.procedures.balance.stage import Point, Stage
from counterpoise.procedures.doubts import Doubt, reservation
from counterpoise.procedures.results.checks import at_most
from counterpoise.procedures.results.result import Result
from counterpoise.procedures.screening import slips
from counterpoise.procedures.screening.readings import doubts_of_readings
from counterpoise.procedures.screening.repeats import disagreement, doubts_of_positions
from counterpoise.procedures.shared.eccentricity import Eccentricity

# R 76-1, table 3: the fewest and the most verification intervals of each class.
_INTERVALS = {
    "I": (50_000, math.inf),
    "II": (100, 100_000),
    "III": (100, 10_000),
    "IIII": (100, 1000),
}


def _scatter(stage: Stage, number: int, load: Decimal) -> float | None:
    """The s of one reading of this load, in the sheet's unit. It is at least d."""
    interval = stage.sheet.instrument.interval_at(number, load)
    scatters = stage.scatters_in(number, interval)
    if not scatters:
        return None
    return stage.sheet.shown(max(float(interval.d), *(scatter.s for scatter in scatters)))


def _untared_readings(test: Test) -> list[float]:
    """A test's net readings of its load. A repeatability test gives its mean."""
    if isinstance(test, Repeatability):
        return [mean(test.net)]
    if isinstance(test, Indication):
        return [] if test.tare else list(map(float, test.net))
    if isinstance(test, Hysteresis):
        return [float(row[1] - row[0]) for row in test.readings]
    return []  # an eccentricity test need not begin at zero


def _disagreements(stage: Stage) -> Iterator[Doubt]:
    """Reservations for readings of one load, in one test or in several, that do not agree."""
    sheet = stage.sheet
    of_loads: dict[tuple[int, frozenset[str]], list[Test]] = {}
    for test in (test for kind in TESTS for test in stage.own(kind)):
        cargo, number = sheet.cargo(test, "load"), sheet.range_of(test)
        if (s := _scatter(stage, number, cargo.nominal)) is None:
            continue
        what = Message(
            "readings_of_load", "The readings of {load}", load=printed.mass(cargo.nominal)
        )
        if isinstance(test, Eccentricity):
            yield from doubts_of_positions(test, s, sheet.unit)
        elif isinstance(test, Hysteresis):
            for first, second in ((1, 2), (0, 3)):
                changes = [row[second] - row[first] for row in test.readings]
                yield from disagreement(what, changes, math.sqrt(2) * s, sheet.unit)
        if isinstance(test, Indication) and test.tare:
            yield from disagreement(what, test.net, s, sheet.unit)
        elif not cargo.ballast:
            of_loads.setdefault((number, frozenset(cargo.weights.ids)), []).append(test)
    for (number, _), tests in of_loads.items():
        load = sheet.cargo(tests[0], "load").nominal
        values = [value for test in tests for value in _untared_readings(test)]
        what = Message("readings_of_load", "The readings of {load}", load=printed.mass(load))
        if values and (s := _scatter(stage, number, load)):
            s = max(s, rules.SPAN_DRIFT * sheet.shown(float(load)))
            yield from disagreement(what, values, s, sheet.unit)


class _Error(NamedTuple):
    """One error of indication with its standard uncertainty, in the sheet's unit."""

    point: Point
    value: float
    u: float


def _distance(error: _Error, others: Sequence[_Error]) -> tuple[float, float]:
    """How many s an error is from the others' line through zero, and what that line gives."""
    load = error.point.nominal
    weight = sum((each.point.nominal / each.u) ** 2 for each in others)
    slope = sum(each.point.nominal * each.value / each.u**2 for each in others) / weight
    squares = sum(((each.value - slope * each.point.nominal) / each.u) ** 2 for each in others)
    misfit = math.sqrt(squares / (len(others) - 1))
    spread = max(misfit, 1) * math.sqrt(error.u**2 + load**2 / weight)
    return abs(error.value - slope * load) / spread, slope * load


def _off_the_line(stage: Stage, number: int) -> Iterator[Doubt]:
    sheet, errors = stage.sheet, []
    for point in stage.points():
        if point.range == number and (s := _scatter(stage, number, point.load.nominal)):
            of_weights = sheet.shown(math.hypot(point.load.u, point.load.drift / math.sqrt(3)))
            value = sheet.shown(point.excess - point.load.offset)
            s = max(s, rules.SPAN_DRIFT * sheet.shown(point.nominal))
            errors.append(_Error(point, value, math.hypot(s, of_weights)))
    found = []
    for error in errors:
        others = [each for each in errors if each is not error and each.point.nominal]
        if len({each.point.nominal for each in others}) >= 3:
            found.append((*_distance(error, others), error))
    if not found:
        return
    distance, expected, error = max(found, key=lambda each: each[0])
    if distance > rules.OFF_THE_LINE:
        yield reservation(
            "load_off_the_line",
            "The error at {load} is {error}, where the other loads give {expected}. {slip}",
            load=stage.titled(error.point.label, number),
            error=printed.significant(error.value, 2, sheet.unit),
            expected=printed.significant(expected, 2, sheet.unit),
            slip=Message(
                "slip_at_load", "Check that reading, its zero, and the corrections of its weights."
            ),
        )


def _doubts_of_plate(sheet: BalanceSheet, points: Sequence[Point]) -> Iterator[Doubt]:
    capacity, heaviest = sheet.instrument.capacity, max(point.load.nominal for point in points)
    if float(heaviest / capacity) < rules.LOADS_IN_MAX:
        yield reservation(
            "loads_far_below_max",
            "The heaviest load is {load}, but Max is {max}. {slip}",
            load=printed.mass(heaviest),
            max=printed.mass(capacity),
            slip=slips.in_unit("instrument.max"),
        )
    name = sheet.conformity.balance_class if sheet.conformity else None
    for part in sheet.instrument.parts:
        if name is None or part.e is None:
            continue
        fewest, most = _INTERVALS[name]
        if name == "I" and part.d < Decimal("0.0001"):
            fewest = 100  # R 76-1, 3.4.4
        elif name == "II" and part.e >= Decimal("0.1"):
            fewest = 5000
        if not fewest <= part.max / part.e <= most:
            yield reservation(
                "intervals_outside_class",
                "Max is {count} e, which class {balance_class} does not allow. {slip}",
                count=printed.number(part.max / part.e, ".0f"),
                balance_class=name,
                slip=slips.in_key("instrument.e"),
            )


def _coarse_weights(sheet: BalanceSheet, points: Sequence[Point]) -> Iterator[Doubt]:
    if sheet.conformity is None:
        return
    share = rules.WEIGHTS_IN_LIMIT if sheet.conformity.balance_class else 1
    for point in points:
        limit = requirements.tolerance_at(sheet.conformity, point.load.nominal, point.interval)
        known_to = sum(piece.U or piece.tolerance or 0.0 for piece in point.load.pieces)
        if not at_most(known_to, share * limit):
            yield reservation(
                "weights_too_coarse",
                "The weights for {load} are known to {U}, which is too coarse for the limit of"
                " {limit}. {slip}",
                load=point.label,
                U=printed.quantity(known_to, "mass", 2),
                limit=printed.quantity(limit, "mass", 2),
                slip=Message(
                    "slip_in_weights", "Check their U and the limit, or use finer weights."
                ),
            )
            return


def _coarse_step(sheet: BalanceSheet, result: Result) -> Iterator[Doubt]:
    step = (
        parse_quantity(sheet.rounding.step, "mass") if sheet.rounding.step and result.results else 0
    )
    if step <= sheet.instrument.finest_d:
        return
    if any(float(each.reported_U) > rules.COARSE_STEP * each.U for each in result.results):
        yield reservation(
            "step_hides_errors",
            "The results are rounded to {step}, but the balance shows {d}. {slip}",
            step=printed.mass(step),
            d=printed.mass(sheet.instrument.finest_d),
            slip=slips.in_key("report.step"),
        )


def screen(sheet: BalanceSheet, result: Result) -> Iterator[Doubt]:
    yield from _coarse_step(sheet, result)
    yield from doubts_of_readings(sheet, plan(sheet))
    stages = Stage.all_of(sheet)
    for stage in stages:
        yield from _disagreements(stage)
        for number in sorted({point.range for point in stage.points()}) if sheet.method else ():
            yield from _off_the_line(stage, number)
    if sheet.method and (points := [point for stage in stages for point in stage.points()]):
        yield from _doubts_of_plate(sheet, points)
        yield from _coarse_weights(sheet, points)
