"""The measurement equation of a substitution weighing. Masses are in g."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from counterpoise.metrology.air import RHO_0, far_from_conventional_air, true_mass
from counterpoise.metrology.budget import Input, Model, Values, limit
from counterpoise.metrology.classes import WeightClass
from counterpoise.metrology.errors import InputError
from counterpoise.metrology.statistics import deviation, mean
from counterpoise.metrology.units import mass_text
from counterpoise.procedures.corrections import Correction, applies
from counterpoise.procedures.sheets.weight import Load, Weight
from counterpoise.procedures.weights.sheet import JIS, WeightsSheet

WEIGHING, BUOYANCY = "weighing process", "buoyancy"
PIECES = "densities of the reference's pieces"
UNMEASURED_AIR = 0.12  # kg/m³ either way, R 111-1, C.6.3.4


def buoyancy_factor(air: Any, test: Any, reference: Any, *, exact: bool) -> Any:
    """C of R 111-1, C.5.1. The exact form is the same as working in true mass."""
    if exact:
        return (air - RHO_0) * (reference - test) / ((reference - RHO_0) * (test - air))
    return (air - RHO_0) * (1 / test - 1 / reference)


def sensitivity_factor(sheet: WeightsSheet) -> tuple[float, float]:
    """Mass per unit of indication, and its relative standard uncertainty."""
    load = sheet.sensitivity_load
    if sheet.sensitivity is None or load is None:
        if sheet.readings.sensitivity:
            raise InputError("readings.sensitivity: Name the weight in a [sensitivity] table.")
        return 1.0, 0.0
    if len(sheet.readings.sensitivity) != 2:
        raise InputError("readings.sensitivity: Give two readings: without and with the weight.")
    without, with_weight = sheet.readings.sensitivity
    mass, moved = float(load.nominal) + load.offset, sheet.grams(with_weight - without)
    if not 0.5 < moved / mass < 1.5:
        raise InputError(
            f"readings.sensitivity: {load.label} moved the indication by {mass_text(moved)}. "
            "Check the sheet's `unit`, and that the reading without the weight comes first."
        )
    return mass / moved, math.hypot(load.u / mass, sheet.sensitivity.indication_u / moved)


def _air(sheet: WeightsSheet, rows: range) -> tuple[Input, list[float]]:
    """The air density as an input, and its value in each cycle."""
    if sheet.corrects_for_air:
        densities = sheet.air.cycle_densities([row + 1 for row in rows])
        u = sheet.air.density_uncertainty()
        return Input("air density", mean(densities), u, component=BUOYANCY), densities
    if sheet.method == JIS:
        low, high = sheet.room.required_density_range(JIS)
    else:
        low, high = sheet.room.density_range() or (RHO_0 - UNMEASURED_AIR, RHO_0 + UNMEASURED_AIR)
    middle = (low + high) / 2
    air = limit("air density", (high - low) / 2, BUOYANCY)._replace(value=middle)
    return air, [middle] * len(rows)


@dataclass(frozen=True)
class Comparison:
    """One test weight against the reference, over the cycles weighed so far."""

    sheet: WeightsSheet
    weight: Weight
    reference: Load
    factor: float
    factor_u: float
    air: Input
    indicated: list[float]  # f·ΔI of each cycle
    densities: list[float]
    buoyancy: list[float]  # m·C of each cycle, whether or not the method applies it

    @classmethod
    def of(cls, sheet: WeightsSheet, test: int, sensitivity: tuple[float, float]) -> "Comparison":
        weight, reference = sheet.test_weights[test], sheet.reference_load
        air, densities = _air(sheet, sheet.rows_of(test))
        mass = float(reference.nominal) + reference.offset
        exact = far_from_conventional_air(air.value)
        solids = weight.known_density()[0], reference.density()[0]
        buoyancy = [mass * buoyancy_factor(rho, *solids, exact=exact) for rho in densities]
        indicated = [sensitivity[0] * sheet.grams(value) for value in sheet.differences(test)]
        return cls(sheet, weight, reference, *sensitivity, air, indicated, densities, buoyancy)

    @cached_property
    def differences(self) -> list[float]:
        """Δm of each cycle. JIS B 7609 leaves buoyancy out and budgets for it."""
        if self.sheet.method == JIS:
            return self.indicated
        return [a + b for a, b in zip(self.indicated, self.buoyancy, strict=True)]

    @cached_property
    def s(self) -> float | None:
        return deviation(self.differences) if len(self.differences) > 1 else None

    def process(self) -> tuple[float, float]:
        """The s that the budget takes for one cycle, and its degrees of freedom."""
        instrument, values = self.sheet.instrument, self.differences
        known, dof = instrument.repeatability, instrument.repeatability_dof or math.inf
        if self.sheet.method == JIS:
            if known is None or instrument.control_factor is None:
                raise InputError(
                    f"instrument: Method {JIS} needs `repeatability` and `control_factor`."
                )
            return instrument.control_factor * known, math.inf
        if known is not None:
            return known, dof
        if self.sheet.spread == "range":
            coarse = self.weight.weight_class and not self.weight.is_at_least(WeightClass.F1)
            if len(values) < 3 or not coarse:
                raise InputError(
                    "spread: The range serves class F2 or lower, with 3 cycles or more."
                )
            return (max(values) - min(values)) / (2 * math.sqrt(3)), len(values) - 1
        if self.s is None:
            raise InputError(
                "cycles: One cycle gives no standard deviation. Weigh more cycles, or state the "
                "comparator's pooled `repeatability` under [instrument]."
            )
        return self.s, len(values) - 1

    def model(self, cycles: int | None = None) -> Model:
        """The test weight's correction. `cycles` asks what a run of that length would give."""
        reference, instrument = self.reference, self.sheet.instrument
        nominal, exact = float(reference.nominal), far_from_conventional_air(self.air.value)
        rho_t, rho_r = self.weight.known_density(), reference.density()
        s, dof = self.process()
        count = cycles or len(self.differences)
        if cycles and instrument.repeatability is None:
            dof = count - 1
        inputs = [
            Input(
                "difference", mean(self.indicated), s / math.sqrt(count), dof, component=WEIGHING
            ),
            Input("reference", reference.offset, reference.u, reference.dof, reference.shape),
            limit("drift of the reference", reference.drift),
            self.air,
            Input("density of the test weight", *rho_t, component=BUOYANCY),
            Input("density of the reference", *rho_r, component=BUOYANCY),
            Input("sensitivity", 0.0, self.factor_u),
            Input("rounding", 0.0, float(instrument.d) / math.sqrt(6), shape="triangular"),
            Input("eccentricity", 0.0, instrument.eccentricity_u, shape="rectangular"),
        ]
        is_jis = self.sheet.method == JIS
        if not is_jis and (apart := reference.uncancelled_density_u(self.air.value)):
            inputs.append(Input(PIECES, 0.0, apart, component=BUOYANCY))
        difference = mean(self.differences)
        left_out = mean(self.buoyancy) if is_jis else 0.0

        def correction(x: Values) -> Any:
            solids = x["density of the test weight"], x["density of the reference"]
            factor = buoyancy_factor(x["air density"], *solids, exact=exact)
            return (
                x["reference"] + x["drift of the reference"] + x["difference"]
                + (nominal + reference.offset) * factor - left_out
                + difference * x["sensitivity"] + x["rounding"] + x["eccentricity"]
                + x.get(PIECES, 0.0)
            )  # fmt: skip

        shared = 0.0 if is_jis else reference.density_correlation()
        second_order = not is_jis and applies(Correction.SECOND_ORDER)
        return Model(
            correction,
            inputs,
            {("reference", "density of the reference"): shared} if shared else {},
            multiplier="air density" if second_order else None,
        )

    def true_mass_model(self) -> Model:
        """True mass minus nominal value. The test weight's density counts once, in both steps."""
        model, nominal = self.model(), float(self.weight.nominal)

        def correction(x: Values) -> Any:
            return true_mass(nominal + model.equation(x), x["density of the test weight"]) - nominal

        return replace(model, equation=correction)
