"""The measurement equation of a chain of series. Masses are true corrections in g.

All series share one set of inputs, so a restraint passes on its whole covariance.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from counterpoise.language.message import Message, Words
from counterpoise.metrology.air import RHO_0, RHO_C
from counterpoise.metrology.budget import Input, Values, limit
from counterpoise.metrology.errors import InputError
from counterpoise.metrology.least_squares import Matrix
from counterpoise.procedures.corrections import Correction, applies
from counterpoise.procedures.design.layout import Layout
from counterpoise.procedures.design.lines import Lines, lines_of
from counterpoise.procedures.design.sheet import MOST_SERIES, DesignSheet
from counterpoise.procedures.results import terms
from counterpoise.procedures.shared.cycles import variance_factor
from counterpoise.procedures.sheets.weight import Load, Weight

WITHIN, BETWEEN, RESTRAINT, BUOYANCY = "weighing process", "between days", "reference", "buoyancy"
DRIFT = "drift of the reference"
Masses = dict[tuple[str, ...], Any]  # by the ids of a column
# Each series has a line of its own in the budget. These are their names, and their numbers.
WITHIN_LINES = {f"{WITHIN}, series {number}": number for number in range(1, MOST_SERIES + 1)}


def line_title(name: str) -> Words:
    if name in WITHIN_LINES:
        return Message(
            "line_of_series", "weighing process, series {number}", number=WITHIN_LINES[name]
        )
    return terms.line_title(name)


def combination(factors: Any, terms: Sequence[Any]) -> Any:
    return sum(
        (float(k) * term for k, term in zip(factors, terms, strict=True) if abs(k) > 1e-13), 0.0
    )


def volume(load: Load, x: Values, lines: Lines | None = None) -> Any:
    """A load's volume per unit of mass, in m³/kg: at 20 °C, or at these lines' temperature."""
    return sum(
        float(piece.nominal / load.nominal)
        * (lines.swelling(piece) if lines else 1.0)
        / x[f"density of {piece.id}"]
        for piece in load.pieces
    )


def conventional(correction: Any, load: Load, x: Values) -> Any:
    factor = (RHO_0 / RHO_C - RHO_0 * volume(load, x)) / (1 - RHO_0 / RHO_C)
    return correction + (float(load.nominal) + correction) * factor


@dataclass
class Weighed:
    """A series with its readings, and what its own scatter shows."""

    layout: Layout
    lines: Lines
    residuals: Matrix
    within: float = 0.0  # the s of one line that the budget takes
    within_dof: float = math.inf

    @property
    def s(self) -> float | None:
        solution = self.layout.solution
        return solution.deviation(self.residuals) if solution.dof else None

    @property
    def accepted(self) -> float | None:
        """The s of one line, if it is known beforehand."""
        series, cycle_s = self.layout.series, self.layout.bench.repeatability
        if series.within_s or not cycle_s:
            return series.within_s
        return cycle_s * math.sqrt(self.layout.per_reading / variance_factor(series.pair_cycle))

    @property
    def source_of_s(self) -> str:
        """A name for where its s comes from. Series that take one pooled s share its error."""
        layout = self.layout
        if self.accepted and not layout.series.within_s and applies(Correction.POOLED_S):
            return f"{layout.bench.name}, {layout.bench.repeatability}"
        return layout.key

    def settle_process(self) -> None:
        """Choose the s for the budget.

        It is the accepted s, or else the larger of the s between the lines and that within them.
        """
        layout, lines = self.layout, self.lines
        own: list[tuple[float, float]] = []
        if self.accepted and layout.series.within_s:
            own.append((self.accepted, layout.series.within_dof or math.inf))
        elif self.accepted:
            own.append((self.accepted, layout.bench.repeatability_dof or math.inf))
        else:
            if self.s is not None:
                own.append((self.s, layout.solution.dof))
            if lines.dof:
                own.append((math.sqrt(lines.squares / lines.dof), lines.dof))
        if not own:
            raise InputError(
                f"{layout.key}: This design gives no standard deviation. State `within_s`, or weigh"
                " more lines or cycles."
            )
        self.within, self.within_dof = max(own)
        # Rounding does not average out over equal readings (R 111-1, C.6.4.3).
        self.within = max(self.within, float(layout.bench.d) / math.sqrt(6))

    @property
    def between(self) -> float | None:
        stated = self.layout.series.between_s
        return self.layout.bench.between_days if stated is None else stated

    def inputs(self) -> list[Input]:
        layout, n = self.layout, self.layout.number
        lines = range(1, len(layout.lines) + 1)
        within = f"{WITHIN}, series {n}"
        inputs = [Input(f"line {n}.{i}", 0.0, self.within, component=within) for i in lines]
        if u := layout.bench.eccentricity_u:
            for i in lines:
                inputs.append(Input(f"eccentricity {n}.{i}", 0.0, u, component="eccentricity"))
        if self.between:
            for j in range(1, len(layout.columns) + 1):
                inputs.append(Input(f"day {n}.{j}", 0.0, self.between, component=BETWEEN))
        if u := self.lines.sensitivity_u:
            inputs.append(Input(f"sensitivity {n}", 0.0, u, component="sensitivity"))
        return inputs

    def in_vacuum(self, x: Values, masses: Sequence[Any]) -> list[Any]:
        """The lines corrected for buoyancy, y = a + ρa·X·V, with each error that a line can
        have.
        """
        layout, n = self.layout, self.layout.number
        volumes = [
            (float(load.nominal) + mass) * volume(load, x, self.lines)
            for load, mass in zip(layout.columns, masses, strict=True)
        ]
        days = [x.get(f"day {n}.{j + 1}", 0.0) for j in range(len(volumes))]
        noise = [x.get(f"line {n}.{i + 1}", 0.0) for i in range(len(self.lines.values))]
        mixing = np.linalg.cholesky(layout.line_cofactors)
        return [
            value * (1 + x.get(f"sensitivity {n}", 0.0))
            + (air + x["air density"]) * combination(row, volumes)
            + combination(row, days)
            + combination(mixing[i], noise)
            + x.get(f"eccentricity {n}.{i + 1}", 0.0)
            for i, (row, value, air) in enumerate(
                zip(layout.solution.design, self.lines.values, self.lines.air, strict=True)
            )
        ]

    def solve(self, x: Values, restraints: Sequence[Any], masses: Sequence[Any]) -> list[Any]:
        """The masses of its columns.

        `masses` serve only for the volumes, so an estimate will do.
        """
        solution, y = self.layout.solution, self.in_vacuum(x, masses)
        return [
            combination(row, y) + combination(shares, restraints)
            for row, shares in zip(solution.from_lines, solution.from_restraint, strict=True)
        ]


class Chain:
    def __init__(self, sheet: DesignSheet, layouts: Sequence[Layout]) -> None:
        self.sheet = sheet
        self.weights = {weight.id: weight for weight in sheet.weight}
        self.series = [Weighed(layout, lines_of(sheet, layout), np.zeros(0)) for layout in layouts]
        self._standards = [
            name
            for name in sheet.standards()
            if any(name in each.series.restraint for each in layouts)
        ]
        # One deviate serves all certificates of a sum, which are taken as fully correlated
        # (R 111-1, C.6.2). Standards that restrain a series apart have one each.
        self._suffixes = dict.fromkeys(self._standards, "")
        for ids in (ids for each in layouts if len(each.restraints) > 1 for ids in each.restraints):
            self._suffixes |= {name: f" {'+'.join(ids)}" for name in ids if name in self._standards}
        x = {each.name: each.value for each in self._shared_inputs}
        self._estimates = [[0.0] * len(layout.columns) for layout in layouts]
        # Each pass shrinks the error of the volumes by ρa/ρ, about 1e-4.
        for _ in range(3):
            self._estimates = self.solve(x)
        for weighed, masses in zip(self.series, self._estimates, strict=True):
            weighed.residuals = (
                np.array(weighed.in_vacuum(x, masses)) - weighed.layout.solution.design @ masses
            )
            weighed.settle_process()

    @cached_property
    def _shared_inputs(self) -> list[Input]:
        names = dict.fromkeys(name for each in self.series for name in each.layout.series.ids)
        inputs = [
            Input("air density", 0.0, self.sheet.air.density_uncertainty(), component=BUOYANCY)
        ]
        inputs += [
            Input(f"density of {name}", *self.weights[name].known_density(), component=BUOYANCY)
            for name in names
        ]
        for name in self._standards:
            self.weights[name].certified()
        for suffix in dict.fromkeys(self._suffixes.values()):
            own = [self.weights[name] for name in self._standards if self._suffixes[name] == suffix]
            inputs.append(Input(RESTRAINT + suffix, 0.0, 1.0, Load(own).dof, component=RESTRAINT))
            inputs.append(limit(DRIFT + suffix, 1.0, DRIFT))
        return inputs

    @property
    def inputs(self) -> list[Input]:
        return [*(x for each in self.series for x in each.inputs()), *self._shared_inputs]

    def deviate_of(self, standard: str) -> str:
        """The input that stands for the error of its certificate."""
        return RESTRAINT + self._suffixes.get(standard, "")

    def _certified(self, weight: Weight, x: Values) -> Any:
        """A standard's true correction, from its certificate.

        A conventional mass found in air of ρal rests on the density only through ρal − ρ0.
        """
        (offset, u), nominal = weight.certified(), float(weight.nominal)
        suffix = self._suffixes[weight.id]
        deviate, drift = x[RESTRAINT + suffix], (weight.drift or 0.0) * x[DRIFT + suffix]
        if weight.true_offset is not None and not applies(Correction.TRUE_MASS):
            return weight.true_offset + u * deviate + drift
        density, stated = x[f"density of {weight.id}"], weight.known_density()[0]
        shared = Load([weight]).density_correlation()
        offset += nominal * (weight.air_of_certificate - RHO_0) * (1 / density - 1 / stated)
        offset = offset + u * math.sqrt(1 - shared**2) * deviate + drift
        return offset + (nominal + offset) * (RHO_0 / density - RHO_0 / RHO_C) / (
            1 - RHO_0 / density
        )

    def _restraint(self, layout: Layout, restraint: Sequence[str], known: Masses) -> Any:
        """The sum of earlier columns, largest first, that makes up the restraint."""
        left, total = set(restraint), 0.0
        for ids in sorted(known, key=len, reverse=True):
            if set(ids) <= left:
                left, total = left - set(ids), total + known[ids]
        if left:
            raise InputError(
                f"{layout.key}.restraint: The series before give {', '.join(sorted(left))} only as"
                " part of a larger load. Restrain with all of that load."
            )
        return total

    def solve(self, x: Values) -> list[list[Any]]:
        """The true corrections of each series' columns."""
        known: Masses = {
            (name,): self._certified(self.weights[name], x) for name in self._standards
        }
        solved = []
        for weighed, estimates in zip(self.series, self._estimates, strict=True):
            layout = weighed.layout
            restraints = [self._restraint(layout, ids, known) for ids in layout.restraints]
            solved.append(weighed.solve(x, restraints, estimates))
            for load, mass in zip(weighed.layout.columns, solved[-1], strict=True):
                known.setdefault(load.ids, mass)
        return solved
