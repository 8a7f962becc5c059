"""A calibrated weight against its class (OIML R 111-1, clause 5), and its masses as reported."""

from decimal import Decimal

from counterpoise.metrology.classes import DENSITY_LIMITS
from counterpoise.metrology.rounding import significant
from counterpoise.metrology.units import convert_mass, mass_text
from counterpoise.procedures.results.details import CalibratedWeight, TrueCorrection
from counterpoise.procedures.results.result import Check, Measurement, at_most, not_assessed
from counterpoise.procedures.sheets.weight import Weight

DECISION_RULE = (
    "OIML R 111-1, 5.2 and 5.3: a weight conforms if U ≤ MPE/3 and |correction| ≤ MPE − U "
    "(guarded acceptance, on unrounded values)."
)


def judge(measurement: Measurement, weight: Weight) -> list[Check]:
    """Set the measurement's `conforms`, and give the two checks that it rests on."""
    names = f"U against MPE/3 ({weight.id})", f"conformity ({weight.id})"
    if weight.tolerance is None:
        return [not_assessed(name, "the weight has no `class` or `mpe`") for name in names]
    mpe, expanded, unit = weight.tolerance * measurement.scale, measurement.U, measurement.unit
    small_enough = at_most(expanded, mpe / 3)
    inside = at_most(abs(measurement.value), mpe - expanded)
    measurement.conforms = small_enough and inside
    measurement.mpe = mpe
    against = f"class {weight.weight_class}" if weight.mpe is None else "the stated tolerance"
    verdict = (
        f"|correction| = {significant(abs(measurement.value))} {unit} {'≤' if inside else '>'} "
        f"MPE − U = {significant(mpe - expanded)} {unit} for {against}"
    )
    if not small_enough:
        verdict += "; U exceeds MPE/3"
    of_U = f"U = {significant(expanded)} {unit}, limit {significant(mpe / 3)} {unit}"
    return [Check(names[0], small_enough, of_U), Check(names[1], measurement.conforms, verdict)]


def mass_of(weight: Weight, correction: Measurement) -> str:
    """Nominal value plus the reported correction, digit for digit."""
    unit = "g" if weight.nominal >= 1 else "mg"
    total = convert_mass(weight.nominal.normalize(), "g", unit)
    total += convert_mass(Decimal(correction.reported_value), correction.unit, unit)
    return f"{total:f} {unit}"


def describe(
    weight: Weight,
    conventional: Measurement,
    true: Measurement,
    *,
    air_density: float,
    buoyancy_applied: bool,
) -> CalibratedWeight:
    return CalibratedWeight(
        id=weight.id,
        nominal=mass_text(weight.nominal),
        weight_class=weight.weight_class,
        conventional_mass=mass_of(weight, conventional),
        true_mass=mass_of(weight, true),
        true_mass_correction=TrueCorrection(true.value, true.u, true.U, true.reported),
        air_density=air_density,
        buoyancy_applied=buoyancy_applied,
    )


def density_warnings(weight: Weight) -> list[str]:
    if weight.weight_class is None or weight.weight_class not in DENSITY_LIMITS:
        return []
    low, high = DENSITY_LIMITS[weight.weight_class]
    density = weight.known_density()[0]
    if weight.nominal < 100 or low <= density <= high:
        return []
    return [
        f"The density of {weight.id}, {density:g} kg/m³, is outside what class"
        f" {weight.weight_class} allows."
    ]
