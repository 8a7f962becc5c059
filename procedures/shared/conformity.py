"""A calibrated weight against its class (OIML R 111-1, clause 5), and its masses as reported."""

import math
from collections.abc import Iterator, Sequence
from decimal import Decimal

from counterpoise.language.message import Message, Value, Words, clauses, paragraph
from counterpoise.metrology import printed
from counterpoise.metrology.classes import widest_mpe
from counterpoise.metrology.pounds import GRAMS, Marked
from counterpoise.metrology.units import convert_mass, grams_per, last_digit, mass_text
from counterpoise.procedures.corrections import Correction, applies
from counterpoise.procedures.results import terms
from counterpoise.procedures.results.checks import (
    Check,
    Judges,
    against_limit,
    at_most,
    not_assessed,
)
from counterpoise.procedures.results.details import CalibratedWeight, TrueCorrection
from counterpoise.procedures.results.result import Measurement
from counterpoise.procedures.shared import decision, properties
from counterpoise.procedures.sheets.weight import Weight

_RULE = Message(
    "r111_rule",
    "OIML R 111-1, 5.2 and 5.3: a weight conforms if U ≤ MPE/3 and |correction| ≤ MPE − U (guarded"
    " acceptance, on the printed figures), and each other property that was assessed is within the"
    " limits of its class.",
)
_MASS = Message("property_mass", "conventional mass")


MOST_NAMED = 5


def _source_of_limits(weights: Sequence[Weight]) -> Iterator[Message]:
    tables = {weight.tolerances for weight in weights if weight.other_class and weight.mpe}
    sources = [
        Message("laboratory_table", "the laboratory's table {table}", table=table)
        for table in sorted(filter(None, tables))
    ]
    if None in tables:
        sources.append(Message("the_stated_mpe", "the stated MPE"))
    for source in sources:
        yield Message(
            "rule_outside_r111",
            "For a class outside R 111 that rule is applied to {source}. Only the mass is judged,"
            " and no conformity with the rest of that class's standard is stated.",
            source=source,
        )


def _named(ids: list[str], weights: Sequence[Weight]) -> Value:
    """These weights by their ids or, if they are many and all of a span, by that span."""
    nominals = [each.nominal for each in weights if each.id in ids]
    within = [each for each in weights if min(nominals) <= each.nominal <= max(nominals)]
    if len(ids) <= MOST_NAMED or len(within) > len(ids):
        return ids
    return terms.from_to(printed.mass(min(nominals)), printed.mass(max(nominals)))


def decision_rule(weights: Sequence[Weight]) -> Words:
    """The rule for these weights, with what was assessed and what was not."""
    alike: dict[tuple[tuple[Message, ...], tuple[Message, ...]], list[str]] = {}
    for weight in weights:
        if weight.tolerance is not None:
            found = properties.assess(weight)
            scope = (_MASS, *found.assessed), tuple(found.not_assessed)
            alike.setdefault(scope, []).append(weight.id)
    sentences = [_RULE, *_source_of_limits(weights)]
    for (assessed, left_out), ids in alike.items():
        if len(alike) == 1:
            sentences.append(
                Message("assessed", "Assessed: {properties}.", properties=list(assessed))
            )
        else:
            sentences.append(
                Message(
                    "assessed_for",
                    "Assessed for {items}: {properties}.",
                    items=_named(ids, weights),
                    properties=list(assessed),
                )
            )
        if left_out:
            sentences.append(
                Message("left_unassessed", "Not assessed: {properties}.", properties=list(left_out))
            )
    return paragraph(sentences)


def judged_tolerance(weight: Weight) -> float | None:
    """The MPE by which a weight is judged.

    A stated `mpe` may narrow the class's, but not widen it (R 111-1, 5.1.2).
    """
    if weight.weight_class and weight.mpe and applies(Correction.CLASS_CHECKS):
        return min(widest_mpe(weight.nominal, weight.weight_class) or weight.mpe, weight.mpe)
    return weight.tolerance


def judge(measurement: Measurement, weight: Weight, withheld: Message | None = None) -> list[Check]:
    """Set the measurement's `conforms`, and give the checks that it rests on.

    `withheld` is a reason why the mass cannot be judged.
    """
    of_U = Message("u_against_mpe", "U against MPE/3 ({item})", item=weight.id)
    title = Message("conformity", "conformity ({item})", item=weight.id)
    tolerance = judged_tolerance(weight)
    if tolerance is None:
        why = _why_no_limit(weight)
        return [not_assessed(of_U, why), not_assessed(title, why, Judges.VERDICT)]
    mpe = measurement.mpe = decision.as_printed(tolerance * measurement.scale)
    (size, expanded), unit = decision.printed_error(measurement), measurement.unit
    small_enough, inside = at_most(expanded, mpe / 3), at_most(size + expanded, mpe)
    measurement.unrounded_excess = abs(measurement.value) + measurement.U - mpe
    found_U = Message("u_is", "U = {U}", U=decision.figure(expanded, unit))
    third = printed.significant(mpe / 3, 4, unit)
    checks = [*_stated_mpe(weight), Check(of_U, small_enough, against_limit(found_U, third))]
    details = [
        Message(
            "correction_against_mpe",
            "|correction| = {size} {sign} MPE − U = {room} for {limit}",
            size=decision.figure(size, unit),
            sign="≤" if inside else ">",
            room=decision.figure(mpe - expanded, unit),
            limit=_name_of_limit(weight, tolerance),
        )
    ]
    if not small_enough:
        details.append(Message("u_exceeds_third", "U exceeds MPE/3"))
    parts = properties.assess(weight).checks
    if withheld:
        of_mass = Message("mass_conformity", "conformity of the mass ({item})", item=weight.id)
        parts.append(not_assessed(of_mass, withheld, Judges.PROPERTY))
    outcomes = [check.passed for check in parts]
    if not withheld and not (small_enough and inside):
        verdict = Check(title, False, clauses(details), Judges.VERDICT)
    elif False in outcomes:
        why = Message(
            "other_property_outside", "another property than its mass is outside its class"
        )
        verdict = Check(title, False, why, Judges.VERDICT)
    elif None in outcomes:
        why = Message("not_all_judged", "not all that the class asks could be judged")
        verdict = not_assessed(title, why, Judges.VERDICT)
    else:
        verdict = Check(title, True, clauses(details), Judges.VERDICT)
    measurement.conforms = verdict.passed
    return [*checks, verdict, *parts]


def _why_no_limit(weight: Weight) -> Message:
    if weight.other_class:
        return Message(
            "class_needs_limit",
            "class {weight_class} needs its `mpe`, or a row in a table of tolerances in the"
            " register",
            weight_class=weight.other_class,
        )
    return Message("no_class_or_mpe", "the weight has no `class` or `mpe`")


def _name_of_limit(weight: Weight, tolerance: float) -> Message:
    if weight.other_class and weight.tolerances:
        return Message(
            "class_in_table",
            "class {weight_class} in {table}",
            weight_class=weight.other_class,
            table=weight.tolerances,
        )
    if tolerance == weight.mpe:
        return Message("the_stated_tolerance", "the stated tolerance")
    return terms.of_class(weight.weight_class)


def _stated_mpe(weight: Weight) -> list[Check]:
    judged = judged_tolerance(weight)
    if weight.mpe is None or judged is None or at_most(weight.mpe, judged):
        return []
    detail = Message(
        "mpe_wider_than_class",
        "{stated} is wider than the {judged} of class {weight_class}, by which it was judged."
        " Leave out `mpe` or `class`",
        stated=printed.mass(weight.mpe),
        judged=printed.mass(judged),
        weight_class=str(weight.weight_class),
    )
    return [Check(Message("stated_mpe", "stated MPE ({item})", item=weight.id), False, detail)]


def _reference_limit(name: Message, weight: Weight, references: Sequence[Weight]) -> list[Check]:
    """A failed check if a reference's MPE is far wider, where a class is not one of R 111."""
    for piece in references if weight.tolerance and applies(Correction.SCREENING) else ():
        share = max(float(piece.nominal / weight.nominal), 1)
        if piece.tolerance and weight.tolerance and piece.tolerance > 2 * share * weight.tolerance:
            why = Message(
                "reference_wider",
                "{item} has an MPE of {found}, and the weight one of {wanted}",
                item=piece.id,
                found=printed.mass(piece.tolerance),
                wanted=printed.mass(weight.tolerance),
            )
            return [Check(name, False, why)]
    return []


def reference_class(weight: Weight, references: Sequence[Weight]) -> list[Check]:
    """Check the references' class against the weight's.

    R 111-1, C.2.3 wants a finer class. One of the same class serves by its certificate.
    """
    classed = [(piece, piece.weight_class) for piece in references if piece.weight_class]
    name = Message("reference_class", "class of the reference ({item})", item=weight.id)
    if weight.weight_class is None or not classed:
        return _reference_limit(name, weight, references)
    if not applies(Correction.CLASS_CHECKS):
        return []
    wanted = str(weight.weight_class)
    for piece, its_class in classed:
        if not its_class.is_at_least(weight.weight_class):
            why = Message(
                "reference_coarser",
                "{item} is of class {found}, which is coarser than {wanted}",
                item=piece.id,
                found=str(its_class),
                wanted=wanted,
            )
            return [Check(name, False, why)]
        if its_class is weight.weight_class and piece.offset is None:
            why = Message(
                "reference_at_nominal",
                "{item} is of class {found} too, and is used at its nominal value",
                item=piece.id,
                found=wanted,
            )
            return [Check(name, False, why)]
    classes = list(dict.fromkeys(str(its_class) for _, its_class in classed))
    why = Message(
        "reference_finer", "{found} for a weight of class {wanted}", found=classes, wanted=wanted
    )
    return [Check(name, True, why)]


def cycles_title(weight: Weight) -> Message:
    return Message("cycles_for_class", "cycles for the class ({item})", item=weight.id)


def plausible_title(what: Words) -> Message:
    return Message("plausible_difference", "plausible difference ({item})", item=what)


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
