"""A weight's density, magnetism and surface against its class (OIML R 111-1, 9 to 11)."""

import math
from typing import NamedTuple

from counterpoise.metrology import weight_properties as tables
from counterpoise.metrology.classes import WeightClass
from counterpoise.procedures.corrections import Correction, applies
from counterpoise.procedures.results.result import Check, at_most, not_assessed
from counterpoise.procedures.sheets.weight import Weight


class Properties(NamedTuple):
    """A density for which the class has no limit is in neither list."""

    checks: list[Check]
    assessed: list[str]
    not_assessed: list[str]


def assess(weight: Weight) -> Properties:
    found = Properties([], [], [])
    if weight.weight_class is None:
        found.not_assessed.extend(("density", "magnetism", "surface"))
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
        found.not_assessed.append("density")
        return
    check = _density(weight, *limits)
    found.checks.append(check)
    if check.passed is None:
        found.not_assessed.append("density")
    elif weight.has_own_density:
        found.assessed.append("density")
    else:
        found.assessed.append("density (assumed from the material)")


def _density(weight: Weight, lowest: float, highest: float) -> Check:
    name = f"conformity of the density ({weight.id})"
    density, expanded = printed_density(weight)
    source = "" if weight.has_own_density else f", assumed for {weight.material},"
    found = f"{density:g} ± {expanded:g} kg/m³{source}"
    span = f"{lowest:g} or more" if math.isinf(highest) else f"{lowest:g} to {highest:g}"
    allowed = f"class {weight.weight_class}'s {span}"
    if not lowest <= density <= highest:
        return Check(name, False, f"{found} is outside {allowed}")
    if weight.weight_class is WeightClass.E1 and not weight.has_own_density:
        return not_assessed(name, f"{found} cannot show class E1, which needs a measured density")
    if at_most(lowest, density - expanded) and at_most(density + expanded, highest):
        return Check(name, True, f"{found} is within {allowed}")
    return not_assessed(name, f"{found} is within its U of an end of {allowed}")


def _measured(weight: Weight, what: str, value: float, limit: float, unit: str = "") -> Check:
    detail = f"{value:g}{unit}, where class {weight.weight_class} allows {limit:g}{unit}"
    passed = at_most(abs(float(f"{value:g}")), limit)
    return Check(f"conformity of the {what} ({weight.id})", passed, detail)


def _add_magnetism(found: Properties, weight: Weight, weight_class: WeightClass) -> None:
    susceptibility_limit = tables.susceptibility_limit(weight.nominal, weight_class)
    measured, lacking = [], []
    for name, value, limit, unit in (
        ("polarisation", weight.polarisation, tables.polarisation_limit(weight_class), " µT"),
        ("susceptibility", weight.susceptibility, susceptibility_limit, ""),
    ):
        if limit is None:
            continue
        if value is None:
            lacking.append(f"magnetic {name}")
        else:
            measured.append(f"magnetic {name}")
            found.checks.append(_measured(weight, f"magnetic {name}", value, limit, unit))
    if measured and lacking:
        found.assessed.extend(measured)
        found.not_assessed.extend(lacking)
    elif measured:
        found.assessed.append("magnetism")
    else:
        found.not_assessed.append("magnetism")


def _add_surface(found: Properties, weight: Weight, weight_class: WeightClass) -> None:
    """Either measure of roughness will do. Class M has no limit, and is judged by eye."""
    checks = [
        _measured(weight, f"surface's {parameter}", value, limit, " µm")
        for parameter, value in (("Rz", weight.roughness_rz), ("Ra", weight.roughness_ra))
        if value is not None
        and (limit := tables.roughness_limit(parameter, weight.nominal, weight_class))
    ]
    found.checks.extend(checks)
    if checks:
        found.assessed.append("surface roughness")
    else:
        found.not_assessed.append("surface")
