"""A calibrated weight against its class (OIML R 111-1, clause 5), and its masses as reported."""

import math
from collections.abc import Sequence
from decimal import Decimal

from counterpoise.metrology.classes import widest_mpe
from counterpoise.metrology.pounds import GRAMS, Marked
from counterpoise.metrology.rounding import significant
from counterpoise.metrology.units import convert_mass, grams_per, last_digit, mass_text
from counterpoise.procedures.corrections import Correction, applies
from counterpoise.procedures.results.details import CalibratedWeight, TrueCorrection
from counterpoise.procedures.results.result import Check, Measurement, at_most, not_assessed
from counterpoise.procedures.shared import decision, properties
from counterpoise.procedures.sheets.weight import NO_LIMIT, Weight

_RULE = (
    "OIML R 111-1, 5.2 and 5.3: a weight conforms if U ≤ MPE/3 and |correction| ≤ MPE − U "
    "(guarded acceptance, on the printed figures), and each other property that was assessed is"
    " within the limits of its class."
)


def _source_of_limits(weights: Sequence[Weight]) -> list[str]:
    sources = {
        f"the laboratory's table {weight.tolerances}" if weight.tolerances else "the stated MPE"
        for weight in weights
        if weight.other_class and weight.mpe
    }
    return [
        f"For a class outside R 111 that rule is applied to {source}. Only the mass is judged, and"
        " no conformity with the rest of that class's standard is stated."
        for source in sorted(sources)
    ]


def decision_rule(weights: Sequence[Weight]) -> str:
    """With what was assessed, and what was not."""
    alike: dict[str, list[str]] = {}
    for weight in weights:
        if weight.tolerance is not None:
            found = properties.assess(weight)
            scope = ", ".join(["conventional mass", *found.assessed])
            if found.not_assessed:
                scope += f". Not assessed: {', '.join(found.not_assessed)}"
            alike.setdefault(scope, []).append(weight.id)
    if len(alike) == 1:
        scopes = [f"Assessed: {next(iter(alike))}."]
    else:
        scopes = [f"Assessed for {', '.join(ids)}: {scope}." for scope, ids in alike.items()]
    return " ".join([_RULE, *_source_of_limits(weights), *scopes])


def judged_tolerance(weight: Weight) -> float | None:
    """A stated `mpe` may narrow the class's, but not widen it (R 111-1, 5.1.2)."""
    if weight.weight_class and weight.mpe and applies(Correction.CLASS_CHECKS):
        return min(widest_mpe(weight.nominal, weight.weight_class) or weight.mpe, weight.mpe)
    return weight.tolerance


def judge(measurement: Measurement, weight: Weight, withheld: str = "") -> list[Check]:
    """Set the measurement's `conforms`, and give the checks that it rests on.

    `withheld` is a reason why the mass cannot be judged.
    """
    names = f"U against MPE/3 ({weight.id})", f"conformity ({weight.id})"
    tolerance = judged_tolerance(weight)
    if tolerance is None:
        why = "the weight has no `class` or `mpe`"
        if weight.other_class:
            why = f"class {weight.other_class} needs {NO_LIMIT.rstrip('.')}"
        return [not_assessed(name, why) for name in names]
    mpe = measurement.mpe = decision.as_printed(tolerance * measurement.scale)
    (size, expanded), unit = decision.printed_error(measurement), measurement.unit
    small_enough, inside = at_most(expanded, mpe / 3), at_most(size + expanded, mpe)
    of_U = f"U = {decision.digits(expanded)} {unit}, limit {significant(mpe / 3)} {unit}"
    checks = [*_stated_mpe(weight), Check(names[0], small_enough, of_U)]

    against = "the stated tolerance" if tolerance == weight.mpe else f"class {weight.weight_class}"
    if weight.other_class and weight.tolerances:
        against = f"class {weight.other_class} in {weight.tolerances}"
    detail = (
        f"|correction| = {decision.digits(size)} {unit} {'≤' if inside else '>'} "
        f"MPE − U = {decision.digits(mpe - expanded)} {unit} for {against}"
    )
    if not small_enough:
        detail += "; U exceeds MPE/3"
    parts = properties.assess(weight).checks
    if withheld:
        parts.append(not_assessed(f"conformity of the mass ({weight.id})", withheld))
    outcomes = [check.passed for check in parts]
    if not withheld and not (small_enough and inside):
        verdict = Check(names[1], False, detail)
    elif False in outcomes:
        verdict = Check(names[1], False, "another property than its mass is outside its class")
    elif None in outcomes:
        verdict = not_assessed(names[1], "not all that the class asks could be judged")
    else:
        verdict = Check(names[1], True, detail)
    measurement.conforms = verdict.passed
    return [*checks, verdict, *parts]


def _stated_mpe(weight: Weight) -> list[Check]:
    judged = judged_tolerance(weight)
    if weight.mpe is None or judged is None or at_most(weight.mpe, judged):
        return []
    detail = (
        f"{mass_text(weight.mpe)} is wider than the {mass_text(judged)} of class"
        f" {weight.weight_class}, by which it was judged. Leave out `mpe` or `class`"
    )
    return [Check(f"stated MPE ({weight.id})", False, detail)]


def reference_class(weight: Weight, references: Sequence[Weight]) -> list[Check]:
    """R 111-1, C.2.3 wants a finer class. One of the same class serves by its certificate."""
    classed = [(piece, piece.weight_class) for piece in references if piece.weight_class]
    if weight.weight_class is None or not classed or not applies(Correction.CLASS_CHECKS):
        return []
    name = f"class of the reference ({weight.id})"
    for piece, its_class in classed:
        found = f"{piece.id} is of class {its_class}"
        if not its_class.is_at_least(weight.weight_class):
            return [Check(name, False, f"{found}, which is coarser than {weight.weight_class}")]
        if its_class is weight.weight_class and piece.offset is None:
            return [Check(name, False, f"{found} too, and is used at its nominal value")]
    classes = ", ".join(dict.fromkeys(str(its_class) for _, its_class in classed))
    return [Check(name, True, f"{classes} for a weight of class {weight.weight_class}")]


def mass_of(weight: Weight, correction: Measurement) -> str:
    """Nominal value plus the reported correction, digit for digit."""
    unit = "g" if weight.nominal >= 1 else "mg"
    if correction.unit in GRAMS:
        unit = "oz" if correction.unit == "oz" else "lb"
    offset = convert_mass(Decimal(correction.reported_value), correction.unit, unit)
    total = convert_mass(weight.nominal.normalize(), "g", unit) + offset
    if unit in GRAMS or isinstance(weight.nominal, Marked):  # converting adds digits of no meaning
        digit = last_digit(correction.reported_value, correction.unit) / grams_per(unit)
        total = round(total, max(-round(math.log10(digit)), 0))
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
        weight_class=weight.stated_class,
        conventional_mass=mass_of(weight, conventional),
        true_mass=mass_of(weight, true),
        true_mass_correction=TrueCorrection(true.value, true.u, true.U, true.reported),
        air_density=air_density,
        buoyancy_applied=buoyancy_applied,
    )
