"""A weight's density, magnetism and surface against its class (OIML R 111-1, 9 to 11)."""

import math
from typing import NamedTuple

from counterpoise.language.message import Message, label
from counterpoise.metrology import printed
from counterpoise.metrology import weight_properties as tables
from counterpoise.metrology.classes import WeightClass
from counterpoise.procedures.corrections import Correction, applies
from counterpoise.procedures.results import terms
from counterpoise.procedures.results.checks import Check, Judges, at_most, not_assessed
from counterpoise.procedures.sheets.weight import Weight

_DENSITY = Message("density", "density")
_ASSUMED_DENSITY = Message("property_assumed_density", "density (assumed from the material)")
_MAGNETISM = Message("property_magnetism", "magnetism")
_POLARISATION = Message("property_polarisation", "magnetic polarisation")
_SUSCEPTIBILITY = Message("property_susceptibility", "magnetic susceptibility")
_SURFACE = Message("property_surface", "surface")
_ROUGHNESS = Message("property_roughness", "surface roughness")


class Properties(NamedTuple):
    """What was judged of a weight besides its mass.

    A density for which the class has no limit is in neither list.
    """

    checks: list[Check]
    assessed: list[Message]
    not_assessed: list[Message]


def assess(weight: Weight) -> Properties:
    found = Properties([], [], [])
    if weight.weight_class is None:
        found.not_assessed.extend((_DENSITY, _MAGNETISM, _SURFACE))
    elif applies(Correction.DENSITY):
        _add_density(found, weight, weight.weight_class)
        _add_magnetism(found, weight, weight.weight_class)
        _add_surface(found, weight, weight.weight_class)
    return found


def printed_density(weight: Weight) -> tuple[float, float]:
    """The density and its U, to the digits that a certificate gives."""
    density, u = weight.known_density()
    return float(f"{density:g}"), float(f"{2 * u:.3g}")


def _add_density(found: Properties, weight: Weight, weight_class: WeightClass) -> None:
    limits = tables.density_limits(weight.nominal, weight_class)
    if limits is None:
        return
    if weight.has_unknown_density:
        found.not_assessed.append(_DENSITY)
        return
    check = _density(weight, *limits)
    found.checks.append(check)
    if check.passed is None:
        found.not_assessed.append(_DENSITY)
    elif weight.has_own_density:
        found.assessed.append(_DENSITY)
    else:
        found.assessed.append(_ASSUMED_DENSITY)


def _title(weight: Weight, what: Message) -> Message:
    return Message(
        "property_conformity",
        "conformity of the {property} ({item})",
        property=what,
        item=weight.id,
    )


def _density(weight: Weight, lowest: float, highest: float) -> Check:
    title, (density, expanded) = _title(weight, _DENSITY), printed_density(weight)
    found = terms.plus_minus(printed.number(density), printed.number(expanded, "g", "kg/m³"))
    if not weight.has_own_density:
        found = Message(
            "assumed_for_material",
            "{density}, assumed for {material},",
            density=found,
            material=label(str(weight.material)),
        )
    span = terms.from_to(printed.number(lowest), printed.number(highest))
    if math.isinf(highest):
        span = Message("or_more", "{lowest} or more", lowest=printed.number(lowest))
    allowed = Message(
        "limits_of_class",
        "class {weight_class}'s {limits}",
        weight_class=str(weight.weight_class),
        limits=span,
    )
    if not lowest <= density <= highest:
        why = Message(
            "density_outside", "{found} is outside {allowed}", found=found, allowed=allowed
        )
        return Check(title, False, why, Judges.PROPERTY)
    if weight.weight_class is WeightClass.E1 and not weight.has_own_density:
        why = Message(
            "e1_needs_density",
            "{found} cannot show class E1, which needs a measured density",
            found=found,
        )
        return not_assessed(title, why, Judges.PROPERTY)
    if at_most(lowest, density - expanded) and at_most(density + expanded, highest):
        why = Message("density_within", "{found} is within {allowed}", found=found, allowed=allowed)
        return Check(title, True, why, Judges.PROPERTY)
    why = Message(
        "density_near_limit",
        "{found} is within its U of an end of {allowed}",
        found=found,
        allowed=allowed,
    )
    return not_assessed(title, why, Judges.PROPERTY)


def _measured(weight: Weight, what: Message, value: float, limit: float, unit: str) -> Check:
    found = printed.number(value, "g", unit)
    detail = Message(
        "class_allows",
        "{found}, where class {weight_class} allows {limit}",
        found=found,
        weight_class=str(weight.weight_class),
        limit=printed.number(limit, "g", unit),
    )
    return Check(_title(weight, what), at_most(abs(found.value), limit), detail, Judges.PROPERTY)


def _add_magnetism(found: Properties, weight: Weight, weight_class: WeightClass) -> None:
    susceptibility_limit = tables.susceptibility_limit(weight.nominal, weight_class)
    measured, lacking = [], []
    for name, value, limit, unit in (
        (_POLARISATION, weight.polarisation, tables.polarisation_limit(weight_class), "µT"),
        (_SUSCEPTIBILITY, weight.susceptibility, susceptibility_limit, ""),
    ):
        if limit is None:
            continue
        if value is None:
            lacking.append(name)
        else:
            measured.append(name)
            found.checks.append(_measured(weight, name, value, limit, unit))
    if measured and lacking:
        found.assessed.extend(measured)
        found.not_assessed.extend(lacking)
    elif measured:
        found.assessed.append(_MAGNETISM)
    else:
        found.not_assessed.append(_MAGNETISM)


def _add_surface(found: Properties, weight: Weight, weight_class: WeightClass) -> None:
    """Judge the roughness. Either measure will do. Class M has no limit, and is judged by eye."""
    checks = [
        _measured(
            weight,
            Message("surface_parameter", "surface's {parameter}", parameter=parameter),
            value,
            limit,
            "µm",
        )
        for parameter, value in (("Rz", weight.roughness_rz), ("Ra", weight.roughness_ra))
        if value is not None
        and (limit := tables.roughness_limit(parameter, weight.nominal, weight_class))
    ]
    found.checks.extend(checks)
    if checks:
        found.assessed.append(_ROUGHNESS)
    else:
        found.not_assessed.append(_SURFACE)
