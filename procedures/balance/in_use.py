"""The error curve, uncertainty in use and minimum weight (EURAMET cg-18, 7.4, 7.5, C and G)."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

from counterpoise.language.message import Message, Words, paragraph
from counterpoise.metrology import printed
from counterpoise.metrology.air import RHO_0, RHO_C
from counterpoise.metrology.budget import Budget
from counterpoise.metrology.errors import InputError
from counterpoise.metrology.rounding import rounded_up
from counterpoise.procedures.balance import cg18, curve
from counterpoise.procedures.balance.sheet import InUse
from counterpoise.procedures.balance.stage import Point, Stage
from counterpoise.procedures.corrections import Correction, applies
from counterpoise.procedures.doubts import Doubt, note, reservation
from counterpoise.procedures.results import terms
from counterpoise.procedures.results.display import Cell, Tabulation
from counterpoise.procedures.results.result import Json, Result
from counterpoise.procedures.results.terms import AS_FOUND
from counterpoise.procedures.shared.eccentricity import CORNERS

Points = Sequence[tuple[Point, Budget]]
APART = Message(
    "in_use_is_apart",
    "Not part of the calibration: it rests on assumptions about use that were not measured.",
)
_TERMS = {
    "adjustment": Message("term_adjustment", "adjustment"),
    "tare": Message("term_tare", "tare"),
}
_CURVE = Message("the_error_curve", "error curve")

FINE_STEPS, SHOWN_STEPS = 1000, 8  # of an interval


def add_curve(
    result: Result, stage: Stage, points: Points, number: int
) -> tuple[Json, list[tuple[float, float, float]]]:
    """The figures of one range, and the curve's band for a plot."""
    sheet, options = stage.sheet, stage.sheet.cg18
    loads = {point.nominal for point, _ in points if point.nominal and point.indication}
    if len(points) < 2 * options.degree or len(loads) < options.degree:
        result.doubts.append(
            note(
                "no_curve",
                "No {curve}: it needs twice as many untared points as parameters.",
                curve=stage.titled(_CURVE, number),
            )
        )
        return {}, []
    fitted = curve.fit(
        points, options.degree, correlated=options.correlated, model_u=options.model_u
    )
    # a2 and a3 are per g and per g², whatever the sheet's unit.
    a, u = fitted.coefficients.tolist(), [math.sqrt(v) for v in fitted.covariance.diagonal()]
    figures: Json = {
        "coefficients": a,
        "u": u,
        "chi_squared": fitted.chi_squared,
        "dof": fitted.dof,
    }
    rows: list[list[Cell]] = [[f"a{n}", *pair] for n, pair in enumerate(zip(a, u, strict=True), 1)]
    remark = Message(
        "curve_explained",
        "E = a1·R + …, with E and R in g. χ² = {chi_squared} for {dof} degrees of freedom.",
        chi_squared=printed.number(fitted.chi_squared, ".3g"),
        dof=fitted.dof,
    )
    title = Message("error_curve", "Error curve")
    columns = Message("coefficient", "Coefficient"), terms.VALUE, terms.STANDARD_U
    result.tables.append(Tabulation(stage.titled(title, number), columns, rows, remark, title.code))
    if fitted.chi_squared > fitted.dof:
        result.doubts.append(
            note(
                "curve_fits_badly",
                "The {curve} fits badly (χ² > {dof}). Raise `model_u` or `degree` under [cg18].",
                curve=stage.titled(_CURVE, number),
                dof=fitted.dof,
            )
        )
    band = []
    for step in range(21):
        reading = max(loads) * step / 20
        error, spread = fitted.at(reading)
        band.append(
            (sheet.shown(reading), sheet.shown(error - 2 * spread), sheet.shown(error + 2 * spread))
        )
    if sheet.in_use and stage.name != AS_FOUND:
        figures["in_use"] = _in_use(result, stage, sheet.in_use, points, fitted, number)
    return figures, band


def _relative_terms(stage: Stage, use: InUse, points: Points) -> dict[str, float]:
    sheet, number = stage.sheet, points[0][0].range
    capacity = float(sheet.instrument.capacity_of(number))
    coefficient, span = sheet.instrument.temperature_coefficient, use.temperature_range
    rising = sorted(
        {p.nominal: (p.indication, b.value) for p, b in points if not p.falling}.values()
    )
    slopes = [(b[1] - a[1]) / (b[0] - a[0]) for a, b in pairwise(rising) if b[0] != a[0]]
    at_zero = [abs(b.value) for p, b in points if p.falling and not p.nominal]
    if hysteresis := stage.hysteresis(number):
        at_zero.append(abs(hysteresis[1]))
    reversals = [error / capacity / math.sqrt(3) for error in at_zero]
    if applies(Correction.HYSTERESIS):
        reversals += [share / math.sqrt(12) for share in stage.relative_hysteresis(number)]
    found = {
        "temperature": (
            None if coefficient is None or span is None else coefficient * span / math.sqrt(12)
        ),
        "buoyancy": (
            (0.1 / math.sqrt(3) if span is None else cg18.air_variation(span)) * RHO_0 / RHO_C
        ),
        "adjustment": (
            None if use.adjustment_drift is None else use.adjustment_drift / capacity / math.sqrt(3)
        ),
        "tare": (max(slopes) - min(slopes)) / math.sqrt(12) if slopes else None,
        "hysteresis": max(reversals, default=None),
        "eccentricity": (stage.relative_eccentricity(number, CORNERS) or 0.0) / math.sqrt(3),
    }
    needs = {
        "temperature": "`temperature_range` and the instrument's `temperature_coefficient`",
        "adjustment": "`adjustment_drift`",
        "tare": "more points",
        "hysteresis": "a hysteresis test",
    }
    required = ["temperature"] if use.terms is None else use.terms
    for name in required:
        if found[name] is None:
            raise InputError(
                f"in_use: The {name} term needs {needs[name]}. Or leave it out of `terms`."
            )
    return {
        name: u
        for name, u in found.items()
        if u is not None and (use.terms is None or name in use.terms)
    }


@dataclass(frozen=True)
class _Span:
    """The uncertainty in use over one weighing interval (7.4.5-2 and 7.5.2-3a), in g."""

    start: float
    end: float
    alpha2: float
    terms2: float  # the relative variance of all but the curve
    fitted: curve.Curve

    @property
    def is_straight(self) -> bool:
        return len(self.fitted.coefficients) == 1

    def U(self, reading: float) -> float:
        """U of a reading that is corrected by the curve."""
        of_curve = self.fitted.at(reading)[1]
        return 2 * math.sqrt(self.alpha2 + self.terms2 * reading**2 + of_curve**2)

    def global_U(self, reading: float) -> float:
        return self.U(reading) + abs(self.fitted.at(reading)[0])

    def readings(self, steps: int) -> list[float]:
        return [self.start + (self.end - self.start) * n / steps for n in range(1, steps + 1)]

    def slope_over(self, function: Callable[[float], float]) -> float:
        """The slope of the lowest line from the start that stays at or above the function."""
        readings = [self.end] if self.is_straight else self.readings(FINE_STEPS)
        at_start = function(self.start)
        return max((function(r) - at_start) / (r - self.start) for r in readings)

    def minimum_weight(self, so_far: float | None, allowed: float) -> float | None:
        """The load from which U/R stays within `allowed` (G-9), taken through this interval."""
        if self.global_U(self.end) > allowed * self.end:
            return None
        if self.is_straight:
            at_start, slope = self.global_U(self.start), self.slope_over(self.global_U)
            if at_start <= allowed * self.start:
                return so_far or self.start
            return (at_start - slope * self.start) / (allowed - slope)
        readings = [self.start, *self.readings(FINE_STEPS)]
        crossings = [(a, b) for a, b in pairwise(readings) if self.global_U(a) > allowed * a]
        if not crossings:
            return so_far or self.start
        too_light, enough = crossings[-1]
        for _ in range(50):
            middle = (too_light + enough) / 2
            if self.global_U(middle) > allowed * middle:
                too_light = middle
            else:
                enough = middle
        return enough


def _spans(
    stage: Stage, number: int, terms2: float, fitted: curve.Curve, heaviest: float
) -> Iterator[_Span]:
    intervals, start = stage.sheet.instrument.intervals_of(number), 0.0
    for interval in intervals:
        end = float(interval.max)
        scatters = stage.scatters_in(number, interval)
        inside = [s.s for s in scatters if start < s.load <= end] or [
            cg18.scatter_at(scatters, end).s
        ]
        alpha2 = float(intervals[0].d ** 2 + interval.d**2) / 12 + max(inside) ** 2
        if start < heaviest:
            yield _Span(start, min(end, heaviest), alpha2, terms2, fitted)
        start = end


def _in_use(
    result: Result, stage: Stage, use: InUse, points: Points, fitted: curve.Curve, number: int
) -> Json:
    sheet, unit = stage.sheet, stage.sheet.unit
    if not applies(Correction.IN_USE):
        fitted = curve.fit(points, 1, correlated=sheet.cg18.correlated, model_u=sheet.cg18.model_u)
    relative = _relative_terms(stage, use, points)
    terms2 = sum(u**2 for u in relative.values())
    heaviest = max(point.nominal for point, _ in points)
    if not applies(Correction.CALIBRATED_LOADS):
        heaviest = math.inf
    spans = list(_spans(stage, number, terms2, fitted, heaviest))
    lines = [
        {
            "from": sheet.shown(span.start),
            "to": sheet.shown(span.end),
            "alpha2": sheet.shown(sheet.shown(span.alpha2)),
            "U_at_start": sheet.shown(span.U(span.start)),
            "U_slope": span.slope_over(span.U),
            "global_U_at_start": sheet.shown(span.global_U(span.start)),
            "global_U_slope": span.slope_over(span.global_U),
        }
        for span in spans
    ]
    minimum = None
    names = [_TERMS.get(name) or terms.line_title(name) for name in relative]
    remarks = [Message("in_use_terms", "Terms: {terms}.", terms=names or terms.NONE), APART]
    if use.accuracy:
        for span in spans:
            minimum = span.minimum_weight(minimum, use.accuracy / use.safety_factor)
        remarks.insert(0, _minimum_weight(minimum and sheet.shown(minimum), unit, use))
    columns = [
        Message("from_in", "From / {unit}", unit=unit),
        Message("to_in", "To / {unit}", unit=unit),
        Message("u_at_start_in", "U at start / {unit}", unit=unit),
        Message("slope", "Slope"),
        Message("global_u_at_start_in", "Global U at start / {unit}", unit=unit),
        Message("global_slope", "Global slope"),
    ]
    rows = [[value for key, value in entry.items() if key != "alpha2"] for entry in lines]
    title = Message("in_use", "Uncertainty in use")
    result.tables.append(
        Tabulation(
            _with_k(stage.titled(title, number)), columns, rows, paragraph(remarks), title.code
        )
    )
    along = [
        [sheet.shown(x) for x in (reading, span.U(reading), span.global_U(reading))]
        for span in spans
        for reading in span.readings(SHOWN_STEPS)
    ]
    if not spans[0].is_straight:
        title = Message("in_use_along_curve", "Uncertainty in use along the curve")
        columns = [
            Message("reading_in", "Reading / {unit}", unit=unit),
            Message("expanded_u_in", "U / {unit}", unit=unit),
            Message("global_u_in", "Global U / {unit}", unit=unit),
        ]
        remark = Message(
            "lines_bound_curve",
            "The straight lines bound these values. The minimum weight is from the curve.",
        )
        result.tables.append(
            Tabulation(_with_k(stage.titled(title, number)), columns, along, remark, title.code)
        )
    result.doubts += _missed_by_the_curve(spans, points, stage.titled(_CURVE, number))
    a1, u_a1 = float(fitted.coefficients[0]), math.sqrt(fitted.covariance[0, 0])
    return {
        "a1": a1,
        "u_a1": u_a1,
        "terms": relative,
        "beta2": u_a1**2 + terms2,
        "intervals": lines,
        "points": [dict(zip(("reading", "U", "global_U"), row, strict=True)) for row in along],
        "minimum_weight": minimum and sheet.shown(minimum),
    }


def _with_k(title: Words) -> Message:
    return Message("with_k_2", "{title}, k = 2", title=title)


def _minimum_weight(minimum: float | None, unit: str, use: InUse) -> Message:
    return Message(
        "minimum_weight_cg18",
        "Minimum weight (cg-18) for {accuracy} and a safety factor of {factor}: {minimum}.",
        accuracy=printed.number(100 * (use.accuracy or 0), "g", "%"),
        factor=printed.number(use.safety_factor),
        minimum=terms.NONE
        if minimum is None
        else printed.number(rounded_up(minimum, 3), "f", unit),
    )


def _missed_by_the_curve(spans: Sequence[_Span], points: Points, name: Words) -> list[Doubt]:
    """A reservation if the uncertainty in use does not cover a measured error."""
    for point, budget in points:
        span = next((span for span in spans if point.nominal <= span.end), spans[-1])
        residual = budget.value - span.fitted.at(point.indication)[0]
        if abs(residual) > max(span.U(point.indication), 2 * budget.u):
            return [
                reservation(
                    "point_off_curve",
                    "The error at {load} is further from the {curve} than the uncertainty in use"
                    " allows. Raise `degree` or `model_u` under [cg18].",
                    load=point.label,
                    curve=name,
                )
            ]
    return []
