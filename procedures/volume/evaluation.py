"""From the fillings of a vessel to its volume."""

import math
from collections.abc import Sequence
from decimal import Decimal
from typing import Any, NamedTuple

from counterpoise.metrology import water
from counterpoise.metrology.air import RHO_C
from counterpoise.metrology.budget import Input, Model, Values, limit, propagate
from counterpoise.metrology.errors import InputError
from counterpoise.metrology.statistics import deviation, mean, outlier, two_sigma_factor
from counterpoise.procedures.doubts import outlier_kept, reservation
from counterpoise.procedures.results.details import VesselMark
from counterpoise.procedures.results.display import Plot, Tabulation
from counterpoise.procedures.results.reporter import Reporter
from counterpoise.procedures.results.result import Check, Result
from counterpoise.procedures.shared import ambient, decision
from counterpoise.procedures.shared.steps import Figures, Progress
from counterpoise.procedures.sheets.vessel import volume_text
from counterpoise.procedures.volume.sheet import CG19, FILL_TOLERANCE, JCSS, Filling, VolumeSheet


class Weighed(NamedTuple):
    """One filling."""

    mass: float  # of the water, g
    temperature: float  # of the water, °C
    air_density: float  # kg/m³


def _volume(sheet: VolumeSheet, weighed: Weighed, x: Values) -> Any:
    """mL at the reference temperature. `x` holds the errors that all fillings share."""
    mass = weighed.mass + x["mass"]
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
    return [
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
        Input("meniscus", 0.0, meniscus) if u.meniscus else limit("meniscus", within),
    ]


def _by_mark(sheet: VolumeSheet) -> dict[Decimal, list[Weighed]]:
    done = [
        (n, x, x.full - x.empty, x.water_temperature)
        for n, x in enumerate(sheet.filling, 1)
        if x.full is not None and x.empty is not None and x.water_temperature is not None
    ]
    marks: dict[Decimal, list[Weighed]] = {}
    for (_, filling, net, t), air in zip(
        done, sheet.air.cycle_densities([n for n, *_ in done]), strict=True
    ):
        marks.setdefault(sheet.mark_of(filling), []).append(Weighed(sheet.grams(net), t, air))
    return marks


def _volumes(sheet: VolumeSheet, fillings: Sequence[Weighed]) -> list[float]:
    none = {x.name: 0.0 for x in _inputs(sheet, fillings)}
    return [_volume(sheet, filling, none) for filling in fillings]


def _add_mark(
    result: Result, sheet: VolumeSheet, mark: Decimal, fillings: Sequence[Weighed]
) -> None:
    label, inputs, volumes = volume_text(mark), _inputs(sheet, fillings), _volumes(sheet, fillings)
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
            + x["meniscus"]
            + x.get("repeatability", 0.0)
        )

    model = Model(equation, inputs)
    budget = propagate(model)
    k = two_sigma_factor(budget.dof) if sheet.method == CG19 else 2.0
    measurement = Reporter(sheet.report, "mL", "volume").measurement(
        label, model, budget, k, float(mark)
    )
    error = measurement.value - float(mark)
    measurement.measurand = VesselMark(
        nominal=label,
        error=error,
        reported_error=f"{measurement.reported_value - mark.normalize():f} mL",
        fillings=volumes,
    )
    if sheet.vessel.tolerance:
        decision.judge(measurement, float(sheet.vessel.tolerance), sheet.vessel.rule, mark)
    result.results.append(measurement)
    rows = [
        (n, f"{mass:.10g}", t, air, f"{v:.8g}")
        for n, ((mass, t, air), v) in enumerate(zip(fillings, volumes, strict=True), 1)
    ]
    result.tables.append(
        Tabulation(
            f"Fillings to {label}",
            ("Filling", "Water / g", "Water / °C", "Air / kg/m³", "Volume / mL"),
            rows,
        )
    )
    worst = max((v - float(mark) for v in volumes), key=abs)
    if abs(worst) > FILL_TOLERANCE * float(mark):
        result.checks.append(
            Check(
                f"plausible fillings ({label})",
                False,
                f"one is {worst:.4g} mL off. Check its readings, its `mark` and the `unit`",
            )
        )
    if (index := outlier(volumes, sheet.uncertainty.mass)) is not None:
        result.doubts.append(outlier_kept(f"Filling {index + 1} to {label}"))
    if sheet.method == JCSS and count > 1 and deviation(volumes) / math.sqrt(count) > measurement.U:
        result.doubts.append(
            reservation(
                f"The fillings to {label} scatter more than the stated uncertainties allow."
            )
        )


def evaluate(sheet: VolumeSheet) -> Result:
    for number, filling in enumerate(sheet.filling or [Filling()], 1):
        if missing := [
            key for key in ("empty", "full", "water_temperature") if getattr(filling, key) is None
        ]:
            raise InputError(
                f"filling[{number}]: `{missing[0]}` is missing. Type it in, or weigh the job with"
                " `counterpoise run`."
            )
    result = Result(
        sheet.method,
        "volume",
        [],
        ambient.room_checks(sheet.room, sheet.air),
        list(ambient.air_doubts(sheet.room, sheet.air)),
    )
    marks = _by_mark(sheet)
    if lacking := [mark for mark in sheet.vessel.marks if mark not in marks]:
        raise InputError(
            f"filling: None has `mark` = {volume_text(lacking[0])}, which vessel.marks lists."
        )
    for mark, fillings in marks.items():
        _add_mark(result, sheet, mark, fillings)
    result.other_figures["reference_temperature"] = sheet.vessel.reference_temperature
    result.quantity = f"volume at {sheet.vessel.reference_temperature:g} °C"
    if sheet.vessel.tolerance:
        result.decision_rule = decision.describe(
            sheet.vessel.rule, f"the tolerance of {volume_text(sheet.vessel.tolerance)}"
        )
    points = [
        (float(mark), m.value - float(mark), m.U)
        for mark, m in zip(marks, result.results, strict=True)
    ]
    if len(points) > 1:
        plot = Plot("Errors from nominal", "Mark / mL", "Error / mL", points, levels=[("", 0.0)])
        result.plots.append(plot)
    return result


def progress(sheet: VolumeSheet) -> Progress:
    mark, fillings = list(_by_mark(sheet).items())[-1]
    errors = [volume - float(mark) for volume in _volumes(sheet, fillings)]
    s = deviation(errors) if len(errors) > 1 else None
    line = f"{volume_text(mark)}: this filling {errors[-1]:+.4g} mL, mean {mean(errors):+.4g} mL"
    if s is not None:
        line += f", s {s:.2g} mL"
    return Progress([line], figures=Figures(unit="mL", differences=errors, mean=mean(errors), s=s))
