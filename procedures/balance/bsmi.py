"""The method of M.-S. Huang and C.-N. Liu (Bureau of Standards, Metrology and Inspection)."""

import math

from counterpoise.metrology.air import RHO_C
from counterpoise.metrology.budget import Input, Model, limit, sum_model
from counterpoise.metrology.errors import InputError
from counterpoise.metrology.statistics import student
from counterpoise.procedures.balance.method import QUARTERS, Method, Window
from counterpoise.procedures.balance.sheet import BSMI, TESTS
from counterpoise.procedures.balance.stage import Point, Stage
from counterpoise.procedures.corrections import Correction, applies
from counterpoise.procedures.shared.eccentricity import SIDES
from counterpoise.procedures.sheets.weight import Weight

# A relative doubt r about an uncertainty is worth 1 / (2r²) degrees of freedom (JCGM 100, G.4.2).
DOUBT_10, DOUBT_15 = 1 / (2 * 0.10**2), 1 / (2 * 0.15**2)


def _drift(weight: Weight) -> float:
    if weight.previous is None:
        return weight.drift or 0.0
    half_step = abs(weight.certified()[0] - float(weight.previous - weight.nominal)) / 2
    if not applies(Correction.PREVIOUS_MASS):
        return half_step
    # The study takes the last change and nothing else, so not the register's wider estimate.
    stated = weight.drift if weight.stated_drift is None else weight.stated_drift
    return max(half_step, stated or 0.0)


def model(stage: Stage, point: Point) -> Model:
    sheet, load = stage.sheet, point.load
    ratio = sheet.instrument.offset_ratio
    if ratio is None:
        raise InputError(
            f"instrument.offset_ratio: Method {BSMI} needs to know how far off centre loads sit."
        )
    terms = [
        Input("certificate of the weights", 0.0, load.u, DOUBT_15, load.shape),
        limit("drift of the weights", sum(map(_drift, load.pieces)), dof=DOUBT_15),
    ]
    if scatters := stage.scatters(point.range):
        worst = max(scatters, key=lambda scatter: scatter.s)
        terms.append(Input("repeatability", 0.0, worst.s / math.sqrt(worst.count), worst.count - 1))
    if tests := stage.eccentricities(point.range):
        spread = max(sheet.grams(test.spread(SIDES)) for test, _ in tests)
        terms.append(limit("eccentricity", ratio * spread / 2, dof=DOUBT_10))
    d = sheet.instrument.coarsest_d if applies(Correction.BSMI_RESOLUTION) else point.interval.d
    terms.append(limit("resolution", float(d) / 2, dof=DOUBT_15))
    if changes := stage.hysteresis(point.range):
        terms.append(limit("hysteresis", max(map(abs, changes)) / 2, dof=DOUBT_15))
    low, high = sheet.room.required_density_range(BSMI)
    terms.append(limit("buoyancy", point.nominal * (high - low) / RHO_C / 2, dof=DOUBT_10))
    return sum_model(point.excess - load.offset, terms)


METHOD = Method(
    BSMI, model, lambda budget: student(budget.dof, 0.95), TESTS,
    repeatability=[Window(0.43, 0.57, 0.5), Window(0.9, 1, 1)], repeats=10, reads_zeros=True,
    eccentricity=Window(0.333, 0.5, 0.4), positions=SIDES, eccentricity_rounds=3, points=QUARTERS,
    coverage=0.95, repeats_in_each_interval=False,
)  # fmt: skip
