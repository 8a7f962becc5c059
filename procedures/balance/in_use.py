"""The error curve, uncertainty in use and minimum weight (EURAMET cg-18, 7.4, 7.5, C and G)."""

import math
from collections.abc import Sequence
from itertools import pairwise

from counterpoise.metrology.air import RHO_0, RHO_C
from counterpoise.metrology.budget import Budget
from counterpoise.metrology.errors import InputError
from counterpoise.metrology.rounding import rounded_up
from counterpoise.procedures.balance import cg18, curve
from counterpoise.procedures.balance.findings import Point, Stage
from counterpoise.procedures.balance.sheet import InUse
from counterpoise.procedures.results.display import Cell, Tabulation
from counterpoise.procedures.results.result import Json, Result
from counterpoise.procedures.shared.eccentricity import CORNERS

Points = Sequence[tuple[Point, Budget]]
APART = "Not part of the calibration: it rests on assumptions about use that were not measured."


def add_curve(
    result: Result, stage: Stage, points: Points, title: str
) -> tuple[Json, list[tuple[float, float, float]]]:
    """The figures of one range, and the curve's band for a plot."""
    sheet, options = stage.sheet, stage.sheet.cg18
    loads = {point.nominal for point, _ in points if point.nominal and point.indication}
    if len(points) < 2 * options.degree or len(loads) < options.degree:
        result.warnings.append(
            f"No error curve{title}: it needs twice as many untared points as parameters."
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
    note = (
        f"E = a1·R + …, with E and R in g. χ² = {fitted.chi_squared:.3g} for {fitted.dof} degrees"
        " of freedom."
    )
    result.tables.append(
        Tabulation(f"Error curve{title}", ("Coefficient", "Value", "u"), rows, note)
    )
    if fitted.chi_squared > fitted.dof:
        result.warnings.append(
            f"The error curve{title} fits badly (χ² > {fitted.dof}). Raise `model_u` or `degree`"
            " under [cg18]."
        )
    band = []
    for step in range(21):
        reading = max(loads) * step / 20
        error, spread = fitted.at(reading)
        band.append(
            (sheet.shown(reading), sheet.shown(error - 2 * spread), sheet.shown(error + 2 * spread))
        )
    if sheet.in_use and stage.name != "as found":
        figures["in_use"] = _in_use(result, stage, sheet.in_use, points, title)
    return figures, band


def _relative_terms(stage: Stage, use: InUse, points: Points) -> dict[str, float]:
    sheet, number = stage.sheet, points[0][0].range
    capacity = float(sheet.instrument.intervals_of(number)[-1].max)
    coefficient, span = sheet.instrument.temperature_coefficient, use.temperature_range
    rising = sorted(
        {p.nominal: (p.indication, b.value) for p, b in points if not p.falling}.values()
    )
    slopes = [(b[1] - a[1]) / (b[0] - a[0]) for a, b in pairwise(rising) if b[0] != a[0]]
    at_zero = [abs(b.value) for p, b in points if p.falling and not p.nominal]
    if hysteresis := stage.hysteresis(number):
        at_zero.append(abs(hysteresis[1]))
    terms = {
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
        "hysteresis": max(at_zero) / capacity / math.sqrt(3) if at_zero else None,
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
        if terms[name] is None:
            raise InputError(
                f"in_use: The {name} term needs {needs[name]}. Or leave it out of `terms`."
            )
    return {
        name: u
        for name, u in terms.items()
        if u is not None and (use.terms is None or name in use.terms)
    }


def _in_use(result: Result, stage: Stage, use: InUse, points: Points, title: str) -> Json:
    sheet, number = stage.sheet, points[0][0].range
    line = curve.fit(points, 1, correlated=sheet.cg18.correlated, model_u=sheet.cg18.model_u)
    a1, u_a1 = line.at(1.0)
    terms = _relative_terms(stage, use, points)
    beta2 = u_a1**2 + sum(u**2 for u in terms.values())
    intervals, start, minimum = sheet.instrument.intervals_of(number), 0.0, None
    lines = []
    for interval in intervals:
        end = float(interval.max)
        scatters = stage.scatters_in(number, interval)
        inside = [s.s for s in scatters if start < s.load <= end] or [
            cg18.scatter_at(scatters, end).s
        ]
        alpha2 = float(intervals[0].d ** 2 + interval.d**2) / 12 + max(inside) ** 2
        at_start, at_end = (2 * math.sqrt(alpha2 + beta2 * reading**2) for reading in (start, end))
        slope = (at_end - at_start) / (end - start)
        global_start, global_slope = at_start + abs(a1) * start, slope + abs(a1)  # 7.5.2-3e
        lines.append(
            {
                "from": sheet.shown(start),
                "to": sheet.shown(end),
                "alpha2": sheet.shown(sheet.shown(alpha2)),
                "U_at_start": sheet.shown(at_start),
                "U_slope": slope,
                "global_U_at_start": sheet.shown(global_start),
                "global_U_slope": global_slope,
            }
        )
        if use.accuracy:
            minimum = _minimum_weight(
                minimum, use.accuracy / use.safety_factor, start, end, global_start, global_slope
            )
        start = end
    unit = sheet.unit
    columns = (
        f"From / {unit}",
        f"To / {unit}",
        f"U at start / {unit}",
        "Slope",
        f"Global U at start / {unit}",
        "Global slope",
    )
    note = f"Terms: {', '.join(terms) or 'none'}. {APART}"
    if use.accuracy:
        rounded = "none" if minimum is None else f"{rounded_up(sheet.shown(minimum), 3):f} {unit}"
        note = (
            f"Minimum weight (cg-18) for {100 * use.accuracy:g} % and a safety factor of"
            f" {use.safety_factor:g}: {rounded}. {note}"
        )
    rows = [[value for key, value in entry.items() if key != "alpha2"] for entry in lines]
    result.tables.append(Tabulation(f"Uncertainty in use{title}, k = 2", columns, rows, note))
    minimum = minimum and sheet.shown(minimum)
    return {
        "a1": a1,
        "u_a1": u_a1,
        "terms": terms,
        "beta2": beta2,
        "intervals": lines,
        "minimum_weight": minimum,
    }


def _minimum_weight(
    so_far: float | None, allowed: float, start: float, end: float, at_start: float, slope: float
) -> float | None:
    """The load from which U/R stays within `allowed` (G-9), taken through one more interval."""
    if at_start + slope * (end - start) > allowed * end:
        return None
    if at_start <= allowed * start:
        return so_far or start
    return (at_start - slope * start) / (allowed - slope)
