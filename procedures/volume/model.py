"""The volume of weighed water, and its budget."""

import math
from collections.abc import Sequence
from decimal import Decimal
from typing import Any, NamedTuple

from counterpoise.language.message import Words
from counterpoise.metrology import water
from counterpoise.metrology.air import RHO_C
from counterpoise.metrology.budget import Input, Model, Values, limit, propagate
from counterpoise.metrology.errors import InputError
from counterpoise.metrology.statistics import deviation, mean, two_sigma_factor
from counterpoise.procedures.results.reporter import Reporter
from counterpoise.procedures.results.result import Measurement
from counterpoise.procedures.volume.sheet import CG19, JCSS, VolumeSheet


class Weighed(NamedTuple):
    """One filling."""

    mass: float  # of the water, g
    temperature: float  # of the water, °C
    air_density: float  # kg/m³


def _volume(sheet: VolumeSheet, weighed: Weighed, x: Values) -> Any:
    """One volume, in mL at the reference temperature.

    `x` has the errors that all fillings share.
    """
    mass = weighed.mass + x["mass"] + x.get("evaporation", 0.0)
    t = weighed.temperature + x["water temperature"]
    of_water = (water.water_density(t) + x["water density"] + x["water purity"]) / 1000
    of_air = (weighed.air_density + x["air density"]) / 1000
    of_weights = (RHO_C + x["density of the weights"]) / 1000
    shrinkage = (sheet.vessel.expansion + x["expansion"]) * (
        sheet.vessel.reference_temperature - t - x["vessel temperature"]
    )
    if sheet.method == JCSS:
        return mass / of_water * (1 + of_air * (1 / of_water - 1 / of_weights) + shrinkage)
    return mass / (of_water - of_air) * (1 - of_air / of_weights) * (1 + shrinkage)


def _inputs(sheet: VolumeSheet, fillings: Sequence[Weighed]) -> list[Input]:
    u, cg19 = sheet.uncertainty, sheet.method == CG19
    t = mean([filling.temperature for filling in fillings])
    gap = u.vessel_temperature_limit
    if gap is None and cg19:
        if not sheet.air.temperature:
            raise InputError(
                "uncertainty.vessel_temperature_limit: It is needed where the air's temperature is"
                " not given."
            )
        gap = abs(mean(sheet.air.temperature) - t) / 8
    density, purity = (
        sheet.either(key, "density", "ratio", lambda: water.water_density(t))
        for key in ("water_density", "water_purity_limit")
    )
    meniscus, within = (
        sheet.either(key, "volume", "length", sheet.vessel.cross_section)
        for key in ("meniscus", "meniscus_limit")
    )
    inputs = [
        Input("mass", 0.0, u.mass),
        Input(
            "air density",
            0.0,
            sheet.air.density_uncertainty() if u.air_density is None else u.air_density,
        ),
        Input(
            "water density",
            0.0,
            math.hypot(density, water.FORMULA_U if cg19 else 0.0),
            component="water density",
        ),
        limit("water purity", purity, "water density"),
        Input("water temperature", 0.0, u.water_temperature),
        limit("expansion", sheet.vessel.expansion_limit),
        limit("vessel temperature", gap or 0.0),
        limit("density of the weights", u.weight_density_limit or 0.0),
    ]
    if u.meniscus:
        inputs.append(Input("meniscus", 0.0, meniscus))
    elif not sheet.is_pipette:
        inputs.append(limit("meniscus", within))
    return inputs


def volumes_of(sheet: VolumeSheet, fillings: Sequence[Weighed]) -> list[float]:
    none = {x.name: 0.0 for x in _inputs(sheet, fillings)}
    return [_volume(sheet, filling, none) for filling in fillings]


def measured(
    sheet: VolumeSheet,
    label: Words,
    mark: Decimal,
    fillings: Sequence[Weighed],
    more: Sequence[Input] = (),
) -> Measurement:
    """The mean volume."""
    inputs, volumes = [*_inputs(sheet, fillings), *more], volumes_of(sheet, fillings)
    count = len(fillings)
    if sheet.method == CG19:
        if count < 2:
            raise InputError(
                f"filling: Method {CG19} needs at least two fillings at {label}, for their"
                " repeatability."
            )
        inputs.append(Input("repeatability", 0.0, deviation(volumes) / math.sqrt(count), count - 1))

    def equation(x: Values) -> Any:
        return (
            sum(_volume(sheet, filling, x) for filling in fillings) / count
            + x.get("meniscus", 0.0)
            + x.get("repeatability", 0.0)
            + x.get("handling", 0.0)
        )

    model = Model(equation, inputs)
    budget = propagate(model)
    k = two_sigma_factor(budget.dof) if sheet.method == CG19 else 2.0
    return Reporter(sheet.report, sheet.vessel.unit, "volume").measurement(
        label, model, budget, k, float(mark)
    )
