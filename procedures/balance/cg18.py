"""EURAMET Calibration Guide No. 18, version 4.0, section 7.1. Equation numbers are the guide's."""

import math
from typing import Any

from counterpoise.metrology.air import RHO_0, RHO_C
from counterpoise.metrology.budget import Input, Model, Values, limit
from counterpoise.metrology.errors import InputError
from counterpoise.metrology.statistics import mean, two_sigma_factor
from counterpoise.procedures.balance.findings import Point, Scatter, Stage
from counterpoise.procedures.balance.method import QUARTERS, Method, Window
from counterpoise.procedures.balance.sheet import CG18, Cg18
from counterpoise.procedures.shared.eccentricity import CORNERS
from counterpoise.procedures.sheets.weight import Weight

WEIGHTS, BUOYANCY = "weights", "buoyancy"
OF_THE_LOAD = (WEIGHTS, "drift of the weights", BUOYANCY, "convection")
# Table F2.1: the apparent change in mg of a weight (g) that is 1, 2 or 5 K off the room.
_CONVECTION = {
    20: (0.01, 0.02, 0.05), 50: (0.03, 0.05, 0.09), 100: (0.05, 0.08, 0.17),
    200: (0.08, 0.14, 0.29), 1000: (0.29, 0.51, 1.09), 10_000: (1.96, 3.53, 7.79),
}  # fmt: skip


def air_variation(temperature_range: float) -> float:
    """The relative standard uncertainty of the air's density at a site (A3-2)."""
    return math.sqrt(1.07e-4 + 1.33e-6 * temperature_range**2)


def buoyancy_variant(stage: Stage) -> str:
    stated = stage.sheet.cg18.buoyancy
    if stated in ("corrected", "temperature-range"):
        return stated
    if stage.name == "as found":
        return "not-adjusted"
    return stated or ("adjusted" if stage.adjusted else "not-adjusted")


def scatter_at(scatters: list[Scatter], load: float) -> Scatter:
    """The larger of the two tests that bracket the load."""
    below = [s for s in scatters if float(s.load) <= load]
    above = [s for s in scatters if float(s.load) >= load]
    near = {s.load for s in below[-1:] + above[:1]}
    return max((s for s in scatters if s.load in near), key=lambda scatter: scatter.s)


def _mpe(weight: Weight, purpose: str) -> float:
    if weight.tolerance is None:
        raise weight.lacks(f"Method {CG18} needs its `class` (or `mpe`) {purpose}.")
    return weight.tolerance


def _drift(weight: Weight, options: Cg18) -> float:
    if weight.drift is not None:
        return weight.drift
    if options.drift_factor and weight.U:
        return options.drift_factor * weight.U
    return _mpe(weight, "where it has no `drift`")


def _convection(weight: Weight, difference: float | None) -> float:
    """The next larger row and column of the table bound the effect."""
    if weight.convection is not None or not difference:
        return weight.convection or 0.0
    row = next((row for nominal, row in _CONVECTION.items() if weight.nominal <= nominal), None)
    if row is None:
        raise weight.lacks(
            "The table of convection ends at 10 kg. State this weight's `convection`."
        )
    return row[(difference > 1) + (difference > 2)] / 1000


def _uncorrected_buoyancy(stage: Stage, point: Point) -> Input:
    variant, site_range = buoyancy_variant(stage), stage.sheet.cg18.temperature_range
    density_part = sum(_mpe(weight, "for buoyancy") for weight in point.load.pieces) / 4
    displaced = point.nominal * RHO_0 / RHO_C
    if variant == "adjusted":
        return limit(BUOYANCY, density_part)  # 7.1.2-5c
    if variant == "not-adjusted":
        return limit(BUOYANCY, 0.1 * displaced + density_part)  # 7.1.2-5d
    if site_range is None:
        raise InputError("cg18.temperature_range: This buoyancy variant needs the site's range.")
    return Input(
        BUOYANCY, 0.0, displaced * air_variation(site_range) + density_part / math.sqrt(3)
    )  # 5e


def _indication_terms(stage: Stage, point: Point) -> list[Input]:
    terms = [limit("rounding at zero", float(point.at_zero.d) / 2)]
    if point.nominal:
        terms.append(limit("rounding at load", float(point.interval.d) / 2))
    if scatters := stage.scatters_in(point.range, point.interval):
        scatter = scatter_at(scatters, point.nominal)
        terms.append(
            Input("repeatability", 0.0, scatter.s / math.sqrt(point.count), scatter.count - 1)
        )
    if (
        point.nominal
        and (relative := stage.relative_eccentricity(point.range, CORNERS)) is not None
    ):
        terms.append(limit("eccentricity", abs(point.indication) * relative / 2))  # 7.1.1-10
    return terms


def model(stage: Stage, point: Point) -> Model:
    sheet, load = stage.sheet, point.load
    of_indication, of_load = _indication_terms(stage, point), []
    physical, correlations = [], {}
    if point.nominal:
        of_load = [
            Input(WEIGHTS, load.offset, load.u, shape=load.shape),
            limit(
                "drift of the weights", sum(_drift(weight, sheet.cg18) for weight in load.pieces)
            ),
        ]
        if convection := sum(_convection(weight, sheet.cg18.convection) for weight in load.pieces):
            of_load.append(limit("convection", convection))
        if buoyancy_variant(stage) == "corrected":
            air = mean(sheet.air.required_densities()), sheet.air.density_uncertainty()
            physical = [
                Input("air density", *air, component=BUOYANCY),
                Input("density", *load.density(), component=BUOYANCY),
            ]
            if shared := load.density_correlation():
                correlations[WEIGHTS, "density"] = shared
        else:
            of_load.append(_uncorrected_buoyancy(stage, point))

    def error(x: Values) -> Any:
        reference = sum(x[term.name] for term in of_load)
        if physical:  # 7.1.2-4
            reference = reference - point.nominal * (x["air density"] - RHO_0) * (
                1 / x["density"] - 1 / RHO_C
            )
        return point.excess + sum(x[term.name] for term in of_indication) - reference

    return Model(error, [*of_indication, *of_load, *physical], correlations)


METHOD = Method(
    CG18,
    model,
    lambda budget: two_sigma_factor(budget.dof),
    ("repeatability", "eccentricity", "indication"),
    repeatability=[Window(0.45, 1, 0.7)],
    repeats=5,
    eccentricity=Window(0.3, 1, 0.4),
    positions=CORNERS,
    points=[Window(0, 0, 0), *QUARTERS],
)
