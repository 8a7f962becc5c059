"""The worksheet of a weighing design."""

from itertools import combinations
from typing import Annotated, Self

from pydantic import Field, model_validator

from counterpoise.metrology.errors import InputError
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets.as_found import AsFound
from counterpoise.procedures.sheets.benches import SpanningSheet
from counterpoise.procedures.sheets.schema import Table

DOUBLE, CIRCULAR = "double-substitution", "circular"
MOST_SERIES = 20


def _all_pairs(count: int) -> str:
    lines = []
    for plus, minus in combinations(range(count), 2):
        signs = ["0"] * count
        signs[plus], signs[minus] = "+", "-"
        lines.append("".join(signs))
    return " ".join(lines)


DESIGNS = {
    "3-1": _all_pairs(3),
    "4-1": _all_pairs(4),
    "5-1": _all_pairs(5),
    "5-3-2-1-1-1": "+--+-0 +--0+- +---0+ +--000 +0---- 0+-+-- 0+--+- 0+---+ 00+--0 00+-0- 00+0--",
    "5-2-2-1-1-1": "+----+ +---+- +--+-- +-0--- +0---- 0+-+-0 0+--0+ 0+-0+-",
}
Sign = Annotated[f.Whole, f.within(-1, 1)]
Column = Annotated[f.Whole, f.within(1, 30)]


class Series(Table):
    """A `[[series]]` table. Each of `weights` is a column: one id, or ids that stay together."""

    weights: list[f.Ids] = Field(min_length=2, max_length=30)
    design: Annotated[str, f.choice(*DESIGNS)] | None = None
    matrix: list[list[Sign]] = Field(default_factory=list, max_length=200)
    circles: list[Annotated[list[f.Many[Column]], Field(min_length=2, max_length=10)]] = Field(
        default_factory=list, max_length=50
    )
    restraint: f.Ids
    check: f.Ids | None = None
    check_minus: f.Ids | None = None
    accepted: f.Mass | None = None
    comparator: f.Id | None = None
    cycle: Annotated[str, f.choice("ABBA", "ABA", DOUBLE, CIRCULAR)] = "ABBA"
    cycles: Annotated[f.Whole, f.within(1, 50)] = 1
    drift_degree: Annotated[f.Whole, f.within(0, 3)] = 1
    sensitivity_weight: f.Id | None = None
    divisor: Annotated[str, f.choice("mass-code", "sop4")] = "mass-code"
    within_s: f.PositiveMass | None = None  # accepted, of one line's result
    within_dof: f.Dof | None = None
    between_s: f.MassSpread | None = None
    readings: list[list[f.Reading]] = Field(default_factory=list)
    differences: list[f.Reading] = Field(default_factory=list)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if sum(map(bool, (self.design, self.matrix, self.circles))) != 1:
            raise InputError("Give one of `design`, `matrix` and `circles`.")
        if self.circles and self.cycle != CIRCULAR:
            raise InputError(f'`circles` needs cycle = "{CIRCULAR}".')
        if (self.cycle == DOUBLE) != (self.sensitivity_weight is not None):
            raise InputError(f'`sensitivity_weight` and cycle = "{DOUBLE}" go together.')
        if self.readings and self.differences:
            raise InputError("Give `readings` or `differences`, not both.")
        if self.check is None and (self.check_minus or self.accepted is not None):
            raise InputError("Name the check standard under `check`.")
        return self

    def rows(self) -> list[list[int]]:
        if self.design is None:
            return self.matrix
        signs = {"+": 1, "0": 0, "-": -1}
        return [[signs[sign] for sign in line] for line in DESIGNS[self.design].split()]

    @property
    def pair_cycle(self) -> str:
        """The cycle whose difference a line's readings are reduced by."""
        return "ABA" if self.cycle == "ABA" else "ABBA"

    @property
    def ids(self) -> list[str]:
        return [name for column in self.weights for name in column]


class DesignSheet(SpanningSheet):
    test: f.Ids | None = None
    as_found: AsFound | None = None
    series: f.Many[Series] = Field(min_length=1, max_length=MOST_SERIES)

    def check_standards(self) -> list[str]:
        named = [
            name
            for series in self.series
            for name in (*(series.check or ()), *(series.check_minus or ()))
        ]
        return [name for name in dict.fromkeys(named) if name not in self.standards()]

    def standards(self) -> list[str]:
        """Weights that restrain a series before any has measured them, by their certificates."""
        measured: set[str] = set()
        standards = []
        for series in self.series:
            standards += [name for name in series.restraint if name not in measured]
            measured |= set(series.ids)
        return standards

    def fillers(self) -> list[str]:
        known = {*self.standards(), *self.check_standards(), *self.subjects()}
        return [name for series in self.series for name in series.ids if name not in known]

    def subjects(self) -> list[str]:
        """The weights under `test`, or else each that has its own column and is no standard."""
        alone = [
            column[0] for series in self.series for column in series.weights if len(column) == 1
        ]
        ours = {*self.standards(), *self.check_standards()}
        return self.test or [name for name in dict.fromkeys(alone) if name not in ours]
