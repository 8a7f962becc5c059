"""EURAMET Calibration Guide No. 18, version 4.0, section 7.1. Equation numbers are the guide's."""

import math
from decimal import Decimal
from typing import Any

from counterpoise.metrology.air import RHO_0, RHO_C
from counterpoise.metrology.budget import Input, Model, Values, limit
from counterpoise.metrology.convection import apparent_change
from counterpoise.metrology.errors import InputError
from counterpoise.metrology.statistics import mean, two_sigma_factor
from counterpoise.procedures.balance.method import QUARTERS, Method, Window
from counterpoise.procedures.balance.sheet import CG18, Cg18
from counterpoise.procedures.balance.stage import Point, Scatter, Stage
from counterpoise.procedures.corrections import Correction, applies
from counterpoise.procedures.results.terms import AS_FOUND
from counterpoise.procedures.shared.eccentricity import CORNERS
from counterpoise.procedures.sheets.weight import Weight

WEIGHTS, BUOYANCY = "weights", "buoyancy"
OF_THE_LOAD = (WEIGHTS, "drift of the weights", BUOYANCY, "convection")
PIECES = "densities of the pieces"


def air_variation(temperature_range: float) -> float:
    """The relative standard uncertainty of the air's density at a site (A3-2)."""
    return math.sqrt(1.07e-4 + 1.33e-6 * temperature_range**2)


def buoyancy_variant(stage: Stage) -> str:
    stated = stage.sheet.cg18.buoyancy
    if stated in ("corrected", "temperature-range"):
        return stated
    if stage.name == AS_FOUND:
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
    if weight.convection is not None or not difference:
        return weight.convection or 0.0
    nominal = weight.nominal
    if not applies(Correction.CONVECTION):  # it had only these rows and columns
        nominal = Decimal(min(row for row in (20, 50, 100, 200, 1000, 10_000) if row >= nominal))
        difference = min(column for column in (1, 2, 5) if column >= difference)
    change = apparent_change(nominal, difference)
    if change is None:
        raise weight.lacks(
            "The table of convection ends at 50 kg. State this weight's `convection`."
        )
    return change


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
    variation = air_variation(site_range)
    if (limits := stage.sheet.room.density_range()) and applies(Correction.SITE_AIR):
        # The adjustment and the calibration may each be anywhere within the limits.
        variation = max(variation, (limits[1] - limits[0]) / math.sqrt(6) / RHO_0)
    return Input(BUOYANCY, 0.0, displaced * variation + density_part / math.sqrt(3))  # 5e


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
            Input(WEIGHTS, load.offset, load.u, load.dof, load.shape),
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
            if apart := load.uncancelled_density_u(air[0]):
                of_load.append(Input(PIECES, 0.0, apart, component=BUOYANCY))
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
