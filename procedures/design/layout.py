"""What a series' design settles before anything is weighed. One that cannot work is refused."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import pairwise

import numpy as np

from counterpoise.language.message import Message
from counterpoise.metrology.errors import InputError
from counterpoise.metrology.least_squares import (
    Circle,
    Matrix,
    Solution,
    unconnected_parts,
    undetermined,
)
from counterpoise.metrology.units import mass_text
from counterpoise.procedures.design.sheet import CIRCULAR, DesignSheet, Series
from counterpoise.procedures.shared.cycles import variance_factor
from counterpoise.procedures.sheets.benches import Bench
from counterpoise.procedures.sheets.weight import Load

Side = list[int]  # the columns that are on the pan together


@dataclass(frozen=True)
class Layout:
    """A series, laid out. A weighing has two sides and gives one line; a circle has more."""

    number: int
    series: Series
    bench: Bench
    columns: list[Load]
    weighings: list[list[Side]]
    restraints: list[tuple[str, ...]]  # the weights of each known sum
    solution: Solution
    line_cofactors: Matrix
    per_reading: float  # a line's variance, in units of one reading's
    cycles_before: int  # in the series before this

    @property
    def key(self) -> str:
        return f"series[{self.number}]"

    @property
    def lines(self) -> list[tuple[int, Side, Side]]:
        """Each line's weighing, its plus side and its minus side."""
        return [(n, *pair) for n, sides in enumerate(self.weighings) for pair in pairwise(sides)]

    @property
    def blocks_each(self) -> int:
        return 1 if self.series.cycle == CIRCULAR else self.series.cycles

    def air_cycles(self, weighing: int | None = None) -> range:
        """The numbers under which the air of a weighing, or of them all, is filed."""
        first = self.cycles_before + 1 + (weighing or 0) * self.blocks_each
        return range(
            first, first + self.blocks_each * (len(self.weighings) if weighing is None else 1)
        )

    @property
    def complete(self) -> bool:
        series = self.series
        return (
            len(series.differences) == len(self.lines)
            or len(series.readings) == len(self.weighings) * series.cycles
        )

    @property
    def heaviest(self) -> Decimal:
        return max(self.load(sides[0]).nominal for sides in self.weighings)

    def comparisons_of(self, name: str) -> int:
        """The cycles, of all lines, in which this weight is on the pan."""
        lines = [
            sides for sides in self.weighings if any(name in self.load(side).ids for side in sides)
        ]
        return len(lines) * self.series.cycles

    def load(self, side: Side) -> Load:
        return Load([piece for column in side for piece in self.columns[column].pieces])

    def name(self, weighing: int) -> str:
        return f"{self.number}.{weighing + 1}"

    def label(self, sides: Sequence[Side]) -> Message:
        loads = ["+".join(self.load(side).ids) for side in sides]
        return Message("against", "{loads: against }", loads=loads)

    def circle(self, weighing: int) -> Circle:
        return Circle(len(self.weighings[weighing]), self.series.cycles, self.series.drift_degree)


def marked(series: Series, ids: Sequence[str], key: str) -> Matrix:
    """A row with 1 for each column that these weights make up, and 0 for the others."""
    whole = [set(column) <= set(ids) for column in series.weights]
    covered = [
        name
        for column, taken in zip(series.weights, whole, strict=True)
        if taken
        for name in column
    ]
    if left := [name for name in ids if name not in covered]:
        raise InputError(
            f"`{key}` names {left[0]}, which is no column of `weights`, nor in one that is named"
            " whole."
        )
    return np.array(whole, float)


def _weighings(series: Series) -> list[list[Side]]:
    width = len(series.weights)
    for row in series.rows():
        if len(row) != width:
            raise InputError(f"The design has {len(row)} columns, but `weights` has {width}.")
    weighings = [[[n - 1 for n in side] for side in circle] for circle in series.circles]
    if any(n >= width for circle in weighings for side in circle for n in side):
        raise InputError(f"`circles` counts the columns of `weights`, from 1 to {width}.")
    return weighings or [
        [[n for n, x in enumerate(row) if x == sign] for sign in (1, -1)] for row in series.rows()
    ]


def _cofactors(series: Series, weighings: list[list[Side]]) -> tuple[Matrix, float]:
    count = sum(len(sides) - 1 for sides in weighings)
    if series.cycle != CIRCULAR:
        return np.eye(count), variance_factor(series.pair_cycle) / series.cycles
    cofactors, at = np.zeros((count, count)), 0
    for sides in weighings:
        circle = Circle(len(sides), series.cycles, series.drift_degree)
        if circle.dof < 1:
            raise InputError(
                f"`cycles` = {series.cycles} is too few to fit a drift of degree"
                f" {series.drift_degree}. Weigh more."
            )
        cofactors[at : at + len(sides) - 1, at : at + len(sides) - 1] = circle.cofactors()
        at += len(sides) - 1
    per_reading = float(np.mean(np.diag(cofactors)))
    return cofactors / per_reading, per_reading


def _restraints(design: Matrix, standards: Matrix) -> Matrix:
    """The known sums that restrain a design.

    The first choice is the sum of all standards. Where that is not enough, it is a sum for each
    part that no line ties to the rest, and at last each standard by itself.
    """
    by_part = unconnected_parts(design) * standards
    for rows in (standards[None, :], by_part[by_part.any(axis=1)]):
        if not undetermined(design, rows):
            return rows
    return np.eye(len(standards))[standards > 0]


def _lay_out(sheet: DesignSheet, number: int, cycles_before: int) -> Layout:
    series = sheet.series[number - 1]
    sheet.load([*series.ids, *filter(None, [series.sensitivity_weight])], "weights")
    columns = [sheet.load(ids, "weights") for ids in series.weights]
    bench, weighings = sheet.bench(series.comparator, "comparator"), _weighings(series)
    for line, sides in enumerate(weighings, 1):
        loads = [sum(columns[n].nominal for n in side) for side in sides]
        if len(set(loads)) > 1 or not loads[0]:
            raise InputError(
                f"Line {line} sets {' against '.join(map(mass_text, loads))}. The sides must be"
                " equal: check the order of `weights`."
            )
        if not (bench.min or 0) <= loads[0] <= (bench.max or loads[0]):
            raise InputError(
                f"Line {line} loads {mass_text(loads[0])}, which is outside the range of"
                f" {bench.name}."
            )
    design = np.array(
        [
            [plus.count(n) - minus.count(n) for n in range(len(columns))]
            for sides in weighings
            for plus, minus in pairwise(sides)
        ],
        float,
    )
    restraints = _restraints(design, marked(series, series.restraint, "restraint"))
    for key in ("check", "check_minus"):
        marked(series, getattr(series, key) or (), key)
    if left := undetermined(design, restraints):
        raise InputError(
            f"The design cannot determine {', '.join(columns[n].label for n in left)}. Add a line"
            " that ties it to the restraint."
        )
    cofactors, per_reading = _cofactors(series, weighings)
    heaviest = max(sum((columns[n].nominal for n in sides[0]), Decimal(0)) for sides in weighings)
    return Layout(
        number,
        series,
        bench.at(heaviest),
        columns,
        weighings,
        [
            tuple(name for n in np.flatnonzero(row) for name in columns[int(n)].ids)
            for row in restraints
        ],
        Solution.of(design, restraints, cofactors),
        cofactors,
        per_reading,
        cycles_before,
    )


def layouts(sheet: DesignSheet) -> list[Layout]:
    found: list[Layout] = []
    for number in range(1, len(sheet.series) + 1):
        try:
            found.append(_lay_out(sheet, number, found[-1].air_cycles()[-1] if found else 0))
        except InputError as error:
            raise InputError(f"series[{number}]: {error}") from None
    alone = {column.ids for layout in found for column in layout.columns}
    unknowns = list(sheet.subjects())
    if sheet.test is None:
        unknowns += [n for series in sheet.series for n in series.ids if n not in sheet.standards()]
    for name in unknowns:
        if (name,) not in alone or name in sheet.standards():
            raise InputError(
                f"The design cannot determine {name}: no series has it as an unknown in a column of"
                " its own. Add one, or list the weights to report under `test`."
            )
    return found
