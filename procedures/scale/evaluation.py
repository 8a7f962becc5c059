"""From a scale's worksheet to its errors of indication and their verdicts."""

import math

from counterpoise.language.message import Message
from counterpoise.language.needs import Need
from counterpoise.metrology import printed
from counterpoise.metrology.budget import Input, limit, propagate, sum_model
from counterpoise.metrology.errors import InputError
from counterpoise.metrology.statistics import deviation, mean, outlier
from counterpoise.metrology.units import mass_text
from counterpoise.procedures import rules
from counterpoise.procedures.doubts import outlier_kept
from counterpoise.procedures.results import terms
from counterpoise.procedures.results.checks import Check, Judges
from counterpoise.procedures.results.details import ScalePoint
from counterpoise.procedures.results.display import Plot, Tabulation
from counterpoise.procedures.results.reporter import Reporter, Scoped
from counterpoise.procedures.results.result import Measurement, Result
from counterpoise.procedures.scale.sheet import PASSED, Point, ScaleSheet
from counterpoise.procedures.shared import ambient, decision
from counterpoise.procedures.shared.steps import Figures, Progress

POINT = Message("point", "Point")


def _scatter(point: Point, errors: list[float]) -> Input:
    """The s of one reading: the pooled one, unless these readings scatter more."""
    own = Input("scale", 0.0, deviation(errors), len(errors) - 1) if errors[1:] else None
    if own and own.u >= (point.repeatability or 0.0):
        return own
    return Input("scale", 0.0, point.repeatability or 0.0, math.inf)


def _measured(sheet: ScaleSheet, point: Point, errors: list[float]) -> Measurement:
    # A verification reads once, so s is not divided. It already holds the reading's resolution.
    resolution = limit("scale", 0.2 * float(sheet.instrument.e) / 2)
    of_scale = max(_scatter(point, errors), resolution, key=lambda each: each.u)
    of_weights = limit("weights", sum(bound for _, bound in sheet.pieces_at(point)))
    model = sum_model(mean(errors), [of_scale, of_weights])
    scoped = Scoped(d=sheet.instrument.e, max=sheet.instrument.max)
    measurement = Reporter(sheet.report, sheet.unit, scoped=scoped).measurement(
        point.name, model, propagate(model), 2.0, float(point.indication)
    )
    measurement.measurand = ScalePoint(sheet.shown(float(point.indication)))
    if tolerance := sheet.limit_at(point):
        decision.judge(measurement, tolerance, sheet.decision_rule)
    return measurement


def _add_doubts(result: Result, point: Point, errors: list[float], e: float) -> None:
    worst = max(errors, key=abs)
    if abs(worst) > rules.SCALE_ERROR * e:
        title = Message("plausible_entries", "plausible entries ({item})", item=point.name)
        detail = Message(
            "entry_far_off",
            "one has an error of {error}, {intervals} e. {slip}",
            slip=Message("slip_entry_far_off", "A slip?"),
            error=printed.mass(worst),
            intervals=printed.number(abs(worst) / e, ".0f"),
        )
        result.checks.append(Check(title, False, detail))
    elif errors[1:] and (index := outlier(errors, 0.1 * e)) is not None:
        entry = Message("entry_at", "Entry {number} at {item}", number=index + 1, item=point.name)
        result.doubts.append(outlier_kept(entry))


def _inspection(outcome: str) -> Check:
    title = Message("inspection", "inspection")
    if outcome == PASSED:
        reason = Message("inspection_passed", "its looks and markings are in order")
    else:
        reason = Message("inspection_failed", "its looks or markings are not in order")
    return Check(title, outcome == PASSED, reason, Judges.PROPERTY)


def evaluate(sheet: ScaleSheet) -> Result:
    result = Result(sheet.method, terms.ERROR, [], ambient.room_checks(sheet.room, sheet.air))
    rows, dots = [], []
    for number, point in enumerate(sheet.point, 1):
        errors = [sheet.grams(error) for error in sheet.errors_at(point)]
        if not errors:
            raise InputError(
                f"point[{number}]: Give `errors` or `loads`, or enter them in a run.", Need.WEIGH
            )
        measurement = _measured(sheet, point, errors)
        result.results.append(measurement)
        s = sheet.shown(_scatter(point, errors).u)
        rows.append((point.name, mass_text(point.indication), len(errors), measurement.value, s))
        dots.append((sheet.shown(float(point.indication)), measurement.value, measurement.U))
        _add_doubts(result, point, errors, float(sheet.instrument.e))
    if result.has_verdict:
        limit_name = Message("tolerance_of_points", "each point's tolerance")
        result.rule = decision.describe(sheet.decision_rule, limit_name)
    if sheet.verification:
        if sheet.verification.inspection:
            result.checks.append(_inspection(sheet.verification.inspection))
        result.other_figures["passed"] = result.conforms
    unit = sheet.unit
    columns = (
        POINT,
        terms.INDICATION,
        Message("entries", "Entries"),
        Message("mean_error_in", "Mean error / {unit}", unit=unit),
        terms.s_in(unit),
    )
    result.tables.append(Tabulation(Message("points", "Points"), columns, rows))
    axes = terms.indication_in(unit), terms.error_in(unit)
    result.plots.append(Plot(terms.ERRORS, *axes, dots, levels=[("", 0.0)]))
    return result


def progress(sheet: ScaleSheet) -> Progress:
    point = [point for point in sheet.point if sheet.errors_at(point)][-1]
    errors = [float(error) for error in sheet.errors_at(point)]
    centre = mean(errors)
    error = printed.number(centre, ".3g", sheet.unit)
    if len(errors) == 1:
        line = Message("error_so_far", "{item}: error {error}", item=point.name, error=error)
        return Progress([line])
    s = deviation(errors)
    line = Message("mean_error_so_far", "{item}: mean error {error}", item=point.name, error=error)
    line = terms.with_s(line, printed.number(s, ".2g", sheet.unit))
    return Progress([line], figures=Figures(unit=sheet.unit, differences=errors, mean=centre, s=s))
