"""From a series' readings to its lines: plus side minus minus side, as masses in air, in g."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal

from counterpoise.metrology.air import RHO_C, true_mass
from counterpoise.metrology.errors import InputError
from counterpoise.metrology.statistics import mean
from counterpoise.metrology.units import mass_text
from counterpoise.procedures.corrections import Correction, applies
from counterpoise.procedures.design.layout import Layout
from counterpoise.procedures.design.sheet import CIRCULAR, DOUBLE, DesignSheet
from counterpoise.procedures.shared import cycles
from counterpoise.procedures.sheets.weight import Weight

Rows = Sequence[Sequence[Decimal]]


@dataclass
class Lines:
    air: list[float]
    temperature: float | None
    values: list[float] = field(default_factory=list)
    indicated: list[float] = field(default_factory=list)
    drifts: list[list[float]] = field(default_factory=list)
    sensitivity_u: float = 0.0  # relative
    # The scatter within the weighings, as a sum of squares for one line's result.
    squares: float = 0.0
    dof: int = 0

    def swelling(self, weight: Weight) -> float:
        """Its volume now over its volume at 20 °C."""
        if weight.expansion is None or self.temperature is None:
            return 1.0
        return 1 + weight.expansion * (self.temperature - 20)


def lines_of(sheet: DesignSheet, layout: Layout) -> Lines:
    series = layout.series
    air = sheet.air.during(layout.air_cycles())
    own = air.cycle_densities(range(1, len(layout.air_cycles()) + 1))
    densities = [
        mean(own[n : n + layout.blocks_each]) for n in range(0, len(own), layout.blocks_each)
    ]
    lines = Lines(
        [densities[n] for n, _, _ in layout.lines],
        mean(air.temperature) if air.temperature else None,
    )
    if series.differences:
        lines.values = lines.indicated = [sheet.grams(x) for x in series.differences]
        return lines
    weighings = [
        series.readings[n : n + series.cycles]
        for n in range(0, len(series.readings), series.cycles)
    ]
    for number, rows in enumerate(weighings):
        width = {CIRCULAR: len(layout.weighings[number]), "ABA": 3}.get(series.cycle, 4)
        cycles.require_rows(
            rows, width, series.cycle, f"{layout.key}.readings", number * series.cycles + 1
        )
        if series.cycle == CIRCULAR:
            _add_circle(lines, sheet, layout, number, rows)
        else:
            _add_cycles(lines, sheet, layout, rows)
    if series.cycle == DOUBLE:
        factors = _sensitivities(lines, sheet, layout, weighings)
    else:
        # A comparator is adjusted to show the mass of a body of 8000 kg/m³.
        factors = [1 - density / RHO_C for density in lines.air]
    lines.values = [x * factor for x, factor in zip(lines.indicated, factors, strict=True)]
    return lines


def _add_cycles(lines: Lines, sheet: DesignSheet, layout: Layout, rows: Rows) -> None:
    values = [-sheet.grams(cycles.difference(layout.series.pair_cycle, row)) for row in rows]
    lines.indicated.append(mean(values))
    lines.squares += math.fsum((x - mean(values)) ** 2 for x in values) / len(values)
    lines.dof += len(values) - 1


def _add_circle(lines: Lines, sheet: DesignSheet, layout: Layout, number: int, rows: Rows) -> None:
    circle = layout.circle(number)
    differences, drift, squares = circle.fit(
        [sheet.grams(x - rows[0][0]) for row in rows for x in row]
    )
    lines.indicated += differences.tolist()
    lines.drifts.append(drift.tolist())
    lines.squares += squares * layout.per_reading
    lines.dof += circle.dof


def _sensitivities(
    lines: Lines, sheet: DesignSheet, layout: Layout, weighings: Sequence[Rows]
) -> list[float]:
    """Each line's mass in air per unit of indication. The Mass Code pools the lines of one load."""
    small = next(w for w in sheet.weight if w.id == layout.series.sensitivity_weight)
    (offset, u), density = small.certified(), small.known_density()[0]
    mass = true_mass(float(small.nominal) + offset, density)
    pooled = layout.series.divisor == "mass-code"
    lines.sensitivity_u = u / mass
    groups = [
        layout.load(sides[0]).nominal if pooled else n for n, sides in enumerate(layout.weighings)
    ]
    found: dict[object, list[tuple[float, float]]] = {}
    for number, (group, rows, air) in enumerate(zip(groups, weighings, lines.air, strict=True), 1):
        for first, second, third, fourth in rows:
            moved = sheet.grams(
                (first - 3 * second + 3 * third - fourth) / 2 if pooled else third - second
            )
            if not 0.5 < moved / mass < 1.5:
                raise InputError(
                    f"{layout.key}.readings: In line {number}, {small.label} moved the indication"
                    f" by {mass_text(moved)}. Check `unit`, and the order: plus, minus, minus with"
                    " it, plus with it."
                )
            in_air = mass * (1 - air * lines.swelling(small) / density)
            found.setdefault(group, []).append((in_air, moved))

    def factor(pairs: list[tuple[float, float]]) -> float:
        if pooled and applies(Correction.POOLED_SENSITIVITY):
            return sum(in_air for in_air, _ in pairs) / sum(moved for _, moved in pairs)
        return mean([in_air / moved for in_air, moved in pairs])

    return [factor(found[group]) for group in groups]
