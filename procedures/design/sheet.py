"""The worksheet of a weighing design."""

from decimal import Decimal
from itertools import combinations
from typing import Annotated, Self

from pydantic import Field, model_validator

from counterpoise.metrology.errors import InputError
from counterpoise.procedures.sheets import common_keys as common
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets import usual
from counterpoise.procedures.sheets.as_found import AsFound
from counterpoise.procedures.sheets.benches import SpanningSheet
from counterpoise.procedures.sheets.keys import declare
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


class Series(Table, title="[[series]]"):
    """A `[[series]]` table. Each of `weights` is a column: one id, or ids that stay together."""

    weights: list[f.Ids] = declare(
        "Weights",
        "The columns. One that is a list is always loaded together",
        ["R1", "T1", ["T2", "T3"]],
        min_length=2,
        max_length=30,
    )
    design: Annotated[str, f.choice(*DESIGNS)] | None = declare(
        "Design", "3-1, 4-1, 5-1, 5-3-2-1-1-1 or 5-2-2-1-1-1", "4-1", default=None
    )
    matrix: list[list[Sign]] = declare(
        "Matrix",
        "In place of `design`: your own rows of 1, −1 and 0",
        [[1, -1, 0], [1, 0, -1]],
        default=[],
        max_length=200,
    )
    circles: list[Annotated[list[f.Many[Column]], Field(min_length=2, max_length=10)]] = declare(
        "Circles",
        "In place of `design`: circular weighings of two or more loads, by column number",
        [[1, 2, [3, 4]]],
        default=[],
        max_length=50,
    )
    restraint: f.Ids = declare(
        "Restraint",
        "Weights whose sum is known, from their certificates or from an earlier series",
        ["R1"],
    )
    check: f.Ids | None = declare("Check standard", "The check standard", ["C1"], default=None)
    check_minus: f.Ids | None = declare(
        "Check, minus",
        "What is taken from `check`, where the check is a difference",
        ["C2"],
        default=None,
    )
    accepted: f.Mass | None = declare(
        "Accepted value",
        "Its accepted conventional correction. With none, it is judged against its certificate",
        "0.21 mg",
        default=None,
        usual=usual.BY_CHECK,
    )
    comparator: f.Id | None = common.comparator(default=None)
    cycle: Annotated[str, f.choice("ABBA", "ABA", DOUBLE, CIRCULAR)] = declare(
        "Cycle", "ABBA, ABA, double-substitution or circular", "circular", default="ABBA"
    )
    cycles: Annotated[f.Whole, f.within(1, 50)] = declare(
        "Cycles of a line", "For each line", 2, default=1
    )
    drift_degree: Annotated[f.Whole, f.within(0, 3)] = declare(
        "Drift degree",
        "For circular: the degree of a polynomial in the reading's index",
        2,
        default=1,
    )
    sensitivity_weight: f.Id | None = declare(
        "Sensitivity weight", "For double substitution: its id", "S10", default=None
    )
    divisor: Annotated[str, f.choice("mass-code", "sop4")] = declare(
        "Divisor",
        "mass-code or sop4: see [designs](weights.md#weighing-designs-procedure--design)",
        "sop4",
        default="mass-code",
    )
    within_s: f.PositiveMass | None = declare(
        "Within s",
        "The accepted s of one line. The default is from the comparator's `repeatability`",
        "0.003 mg",
        default=None,
        usual=usual.OF_A_SERIES,
    )
    within_dof: f.Dof | None = declare(
        "Its degrees of freedom", "Its degrees of freedom", 40, default=None
    )
    between_s: f.MassSpread | None = declare(
        "Between s",
        "The accepted s of one column from day to day. The default is the comparator's"
        " `between_days`",
        "0.005 mg",
        default=None,
        usual=usual.OF_A_SERIES,
    )
    readings: list[list[f.Reading]] = declare(
        "Readings", "A row to a cycle, plus side first", [[0.0, 8.6, 8.6, 0.0]], default=[]
    )
    differences: list[f.Reading] = declare(
        "Differences",
        "In place of `readings`: each line's plus minus minus, in air",
        [7.9434, 0.0735],
        default=[],
    )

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


class DesignSheet(SpanningSheet, title='procedure = "design"'):
    test: f.Ids | None = declare(
        "Test weights",
        "The weights that are reported. The default is each with a column of its own that is no"
        " standard",
        ["T1"],
        default=None,
    )
    as_found: AsFound | None = None
    series: f.Many[Series] = Field(min_length=1, max_length=MOST_SERIES)

    @property
    def finest_d(self) -> Decimal:
        return min(bench.d for bench in self.comparator)

    @property
    def coarsest_d(self) -> Decimal:
        return max(bench.d for bench in self.comparator)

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
