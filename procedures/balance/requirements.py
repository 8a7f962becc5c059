"""A balance against USP <41> (2019 text), an OIML R 76 class, or its user's tolerance."""

from counterpoise.metrology.classes import balance_mpe
from counterpoise.metrology.errors import InputError
from counterpoise.metrology.rounding import rounded_up
from counterpoise.metrology.units import mass_text
from counterpoise.procedures.balance.findings import Point, Stage
from counterpoise.procedures.balance.sheet import Conformity, Usp
from counterpoise.procedures.results.display import Tabulation
from counterpoise.procedures.results.result import Check, Measurement, Result, at_most, not_assessed
from counterpoise.procedures.shared import decision

USP_LIMIT = 0.001
USP_WEIGHINGS = 10


def decision_rule(conformity: Conformity) -> str:
    limit = "the user's tolerance"
    if conformity.balance_class:
        when = "in service" if conformity.in_service else "at initial verification"
        limit = (
            f"the MPE of OIML R 76-1, class {conformity.balance_class}, {when} (this is no legal"
            " verification)"
        )
    return decision.describe(conformity.rule, limit)


def judge(measurement: Measurement, point: Point, conformity: Conformity) -> None:
    tolerance = conformity.tolerance + conformity.tolerance_relative * point.nominal
    if conformity.balance_class:
        if point.interval.e is None:
            raise InputError("instrument: An R 76 class needs the verification interval `e`.")
        tolerance = balance_mpe(point.load.nominal, point.interval.e, conformity.balance_class)
        if conformity.in_service:
            tolerance *= 2
    if tolerance:  # a purely relative tolerance says nothing at zero
        decision.judge(measurement, measurement.value, tolerance, conformity.rule)


def add_usp(result: Result, stage: Stage, usp: Usp) -> None:
    sheet, name = stage.sheet, "USP <41> repeatability"
    scatters = [scatter for scatter in stage.scatters() if scatter.count >= USP_WEIGHINGS]
    if not scatters:
        result.checks.append(not_assessed(name, f"it needs {USP_WEIGHINGS} weighings of one load"))
        return
    s = max(max(scatter.s for scatter in scatters), 0.41 * float(sheet.instrument.parts[0].d))
    minimum = 2 * s / USP_LIMIT
    result.other_figures["usp"] = {"s": sheet.shown(s), "minimum_weight": sheet.shown(minimum)}
    rounded = f"{rounded_up(sheet.shown(minimum), 3):f} {sheet.unit}"
    columns = (f"s, at least 0.41 d / {sheet.unit}", "Minimum weight (USP)")
    result.tables.append(Tabulation("USP <41>, 2019 text", columns, [(sheet.shown(s), rounded)]))
    if usp.smallest_net_weight is None:
        result.checks.append(not_assessed(name, "no `smallest_net_weight` is stated"))
    else:
        detail = (
            f"2·s is {200 * s / usp.smallest_net_weight:.3g} % of"
            f" {mass_text(usp.smallest_net_weight)}, limit 0.10 %"
        )
        result.checks.append(Check(name, at_most(minimum, usp.smallest_net_weight), detail))
    result.checks.append(_usp_accuracy(stage))


def _usp_accuracy(stage: Stage) -> Check:
    def good_enough(point: Point) -> bool:
        doubt = sum(weight.U or weight.tolerance or 0.0 for weight in point.load.pieces)
        return (
            point.load.nominal * 20 >= stage.sheet.instrument.capacity
            and doubt <= USP_LIMIT * point.nominal / 3
        )

    name, points = "USP <41> accuracy", list(filter(good_enough, stage.points()))
    if not points:
        return not_assessed(
            name, "it needs a load of 5 % to 100 % of Max, known to a third of 0.10 %"
        )
    worst = max(abs(point.excess - point.load.offset) / point.nominal for point in points)
    return Check(
        name, at_most(worst, USP_LIMIT), f"the largest error is {100 * worst:.2g} %, limit 0.10 %"
    )
