"""From a budget to a measurement, rounded as the sheet's `[report]` asks."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal

from counterpoise.language.message import Words
from counterpoise.metrology.budget import Budget, Component, Model
from counterpoise.metrology.errors import InputError
from counterpoise.metrology.numbers import parse_number
from counterpoise.metrology.rounding import round_result
from counterpoise.metrology.units import Kind, find_unit, parse_quantity
from counterpoise.procedures.corrections import Correction, applies
from counterpoise.procedures.results import terms
from counterpoise.procedures.results.checks import at_most
from counterpoise.procedures.results.result import Line, LineInput, Measurement, finite
from counterpoise.procedures.sheets.base import Capability, Report
from counterpoise.procedures.sheets.fields import bare_class


@dataclass(frozen=True)
class Scoped:
    """The facts of an item by which a row of the CMC may be chosen. Masses are in g."""

    weight_class: str = ""
    d: Decimal | None = None
    max: Decimal | None = None

    def is_served_by(self, row: Capability) -> bool:
        if row.weight_class and bare_class(row.weight_class) != bare_class(self.weight_class):
            return False
        if row.d and row.d != self.d:
            return False
        return row.max is None or (self.max is not None and self.max <= row.max)


@dataclass(frozen=True)
class Reporter:
    """Turns budgets in a kind's base unit into measurements in the unit of the report."""

    report: Report
    unit: str
    kind: Kind | None = "mass"
    line_title: Callable[[str], Words] = terms.line_title
    scoped: Scoped = Scoped()

    def _setting(self, key: str, written: str | None) -> Decimal | None:
        if written is None:
            return None
        try:
            if self.kind is None:
                value = parse_number(written.removesuffix(self.unit))
            else:
                value = parse_quantity(written, self.kind) / find_unit(self.unit, self.kind).factor
            if value < 0 or (not value and key != "cmc_ranges"):
                raise InputError("This must be above zero.")
        except InputError as error:
            raise InputError(f"report.{key}: {error}") from None
        return value.normalize()

    def _rounded(self, value: float, expanded: float, cmc: float) -> tuple[Decimal, Decimal]:
        report = self.report
        step = self._setting("step", report.step)
        up = report.rounding == "up"
        rounded_value, rounded_U = round_result(value, expanded, report.digits, up=up, step=step)
        # Rounding to nearest must not undercut the CMC, nor take over 5 % off U (EA-4/02, 6.3).
        least = max(cmc, 0.95 * expanded) if applies(Correction.ROUNDING_DOWN) else cmc
        if rounded_U < Decimal(f"{least:.12g}"):
            return round_result(value, expanded, report.digits, up=True, step=step)
        return rounded_value, rounded_U

    def _cmc_of_ranges(self, size: float) -> float | None:
        """The CMC at this size. Of several rows, that with the lowest Max holds, or the first."""
        serving = filter(self.scoped.is_served_by, self.report.cmc_ranges)
        for row in sorted(serving, key=lambda each: each.max or math.inf):
            lowest, highest, least = (
                self._setting("cmc_ranges", text) for text in (row.lowest, row.highest, row.U)
            )
            if at_most(float(lowest or 0), size) and (
                highest is None or at_most(size, float(highest))
            ):
                return max(float(least or 0), row.relative * size)
        return None

    def printed_U(self, expanded: float) -> Decimal:
        return self._rounded(0.0, expanded, 0.0)[1]

    def measurement(
        self, title: Words, model: Model, budget: Budget, k: float, size: float = 0.0
    ) -> Measurement:
        """The budget as a rounded result. `size` is what a relative CMC refers to, in the base
        unit.
        """
        scale = 1 / float(find_unit(self.unit, self.kind).factor) if self.kind else 1.0
        value = budget.value * scale
        computed = k * budget.u * scale
        absolute_cmc = float(self._setting("cmc", self.report.cmc) or 0)
        cmc = max(absolute_cmc, self.report.cmc_relative * abs(size) * scale)
        of_ranges = self._cmc_of_ranges(abs(size) * scale)
        cmc = max(cmc, of_ranges or 0.0)
        expanded = max(computed, cmc)
        reported_value, reported_U = self._rounded(value, expanded, cmc)
        unit = f" {self.unit}" if self.unit else ""
        return Measurement(
            title=title,
            unit=self.unit,
            value=value,
            u=budget.u * scale,
            dof=budget.dof,
            k=k,
            U=expanded,
            reported_value=reported_value,
            reported_U=reported_U,
            reported=f"{reported_value:f}{unit} ± {reported_U:f}{unit}",
            components=[
                _line(component, scale, self.line_title(component.name))
                for component in budget.components
            ],
            cmc=cmc or None,
            U_computed=computed if cmc else None,
            is_beyond_cmc=self.report.outside_scope
            or bool(self.report.cmc_ranges and size and of_ranges is None),
            model=model,
            scale=scale,
        )


def _line(component: Component, scale: float, title: Words) -> Line:
    inputs = [
        LineInput(
            name=x.name,
            value=x.value,
            u=x.u,
            dof=finite(x.dof),
            distribution=x.shape,
            sensitivity=slope * scale,
            contribution=abs(slope * x.u * scale),
        )
        for x, slope in component.terms
    ]
    return Line(component.name, component.u * scale, component.dof, component.share, inputs, title)
