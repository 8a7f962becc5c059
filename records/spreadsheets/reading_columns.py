"""The columns of a table of readings, judged by what they hold as well as by their headings."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from itertools import combinations, pairwise
from statistics import mean

from counterpoise.metrology.air import QUANTITIES
from counterpoise.metrology.errors import InputError, quoted
from counterpoise.metrology.units import is_unit, kind_of, parse_quantity
from counterpoise.procedures.shared.steps import Block, Weigh
from counterpoise.procedures.sheets.weight import Weight
from counterpoise.records.spreadsheets import vocabulary
from counterpoise.records.spreadsheets.dates import looks_like_a_date, looks_like_a_time
from counterpoise.records.spreadsheets.grid import IGNORE, Column, Grid, Shape
from counterpoise.records.spreadsheets.headings import by_names, fold_heading
from counterpoise.records.spreadsheets.placing import (
    Label,
    as_ids,
    as_load,
    as_side,
    side_of,
    steps_of,
)
from counterpoise.records.spreadsheets.summaries import is_a_side_sum, rounds_to
from counterpoise.records.spreadsheets.vocabulary import COMPUTED, POSITIONS, REMARK, TESTS
from counterpoise.records.spreadsheets.weight_rows import MARKED
from counterpoise.records.spreadsheets.zones import column_of_zones

_NAMED = by_names(vocabulary.READINGS)
OF_A_FILLING = {"empty": "empty", "full": "full", "water temperature": "water_temperature"}
_NOWHERE = Column(0, "", None)
_LIKE_AIR = ((10, 100), (600, 1100), (60_000, 110_000))  # °C or %, hPa and Pa


@dataclass(frozen=True)
class Wanted:
    """What a job lets a table say."""

    blocks: Sequence[Block]
    ids: Sequence[str]
    pieces: Sequence[Weight] = ()  # those that are calibrated

    @property
    def weighings(self) -> list[Weigh]:
        return [step for block in self.blocks for step in block.steps if isinstance(step, Weigh)]

    @cached_property
    def is_a_comparison(self) -> bool:
        return any(map(side_of, self.weighings))

    def piece_called(self, column: Column, text: str) -> Label | None:
        """Find a piece by its nominal value and its mark, as in 200 g*."""
        parts = MARKED.fullmatch(text) if len(text) < 50 else None
        with suppress(InputError):
            if parts and text not in self.ids:
                nominal = parse_quantity(f"{parts[1]} {parts[3] or column.unit}", "mass")
                mark = parts[2] or parts[4] or ""
                ids = [w.id for w in self.pieces if (w.nominal, w.mark) == (nominal, mark)]
                return Label(column, text, ids=frozenset(ids)) if len(ids) == 1 else None
        return None

    def label(self, column: Column, key: str | None, text: str) -> Label | None:
        if key == "load":
            return as_load(column, text, self.ids, of_comparison=self.is_a_comparison)
        if key == "position" and (position := POSITIONS(fold_heading(text))):
            return Label(column, text, position=position)
        if key == "test" and (test := TESTS(fold_heading(text))):
            return Label(column, text, slot=test)
        return None

    def shapes(self) -> list[Shape]:
        sides = {
            fold_heading(step.load[0]): side_of(step)[0]
            for step in self.weighings
            if side_of(step) and len(step.load) == 1
        }

        def across(heading: str) -> str | None:
            named, side = _NAMED(heading), as_side(_NOWHERE, heading)
            if named and named != "test":
                return named
            return (side.side if side else sides.get(heading)) or named

        def down(heading: str) -> str | None:
            return "temperature" if heading == "t" else _NAMED(heading)

        common = ("cycle", "step", "unit", *QUANTITIES, "time", "date")
        choices = ("reading", "zero", "load", "position", "test", *common)
        if self.is_a_comparison:
            choices = ("A1", "B1", "B2", "A2", "reading", "load", "mark", *common)
            return [
                Shape("down", down, ["reading"], choices),
                Shape("across", across, ["A", "B"], choices),
            ]
        if any("full" in (step.slot or ()) for step in self.weighings):
            choices = (*OF_A_FILLING, "mark", "reading", *common)
            return [
                Shape("across", down, list(OF_A_FILLING), choices),
                Shape("down", down, ["reading"], choices),
            ]
        return [Shape("down", down, ["reading"], choices)]


def measured(grid: Grid) -> list[Column]:
    """The columns that hold readings."""
    if grid.shape.name == "down":
        return [*grid.of("zero"), *grid.of("reading")]
    return grid.of("A", "B", *OF_A_FILLING)


def heading_labels(grid: Grid, wanted: Wanted) -> dict[Column, Label]:
    """Headings name the weights if all of them do, and otherwise the sides."""
    columns = grid.of("A", "B")
    names = {c: re.sub(r" ?([(\[].*|/.*)$", "", c.said or c.heading) for c in columns}
    by_id = {c: as_ids(c, names[c], wanted.ids) for c in columns}
    if all(by_id.values()) and any(name not in ("A", "B") for name in names.values()):
        return {column: label for column, label in by_id.items() if label}
    labels = {c: Label(c, c.heading, slot=OF_A_FILLING[str(c.key)]) for c in grid.of(*OF_A_FILLING)}
    for column in columns:
        bare = re.sub(r"[ _,]+([kmµμu]?g|in \S+)$", "", names[column])
        labels[column] = (
            as_side(column, bare) or by_id[column] or Label(column, bare, side=column.key)
        )
    return labels


def _by_unit(grid: Grid, column: Column) -> Grid:
    """A column's meaning by its unit: T is a test weight unless in degrees, and t may be a time."""
    if not is_unit(column.unit) or column.said:
        return grid
    kind = kind_of(column.unit)
    if column.key == "B" and kind == "temperature":
        return grid.reading(column, "temperature", "by its unit")
    if kind == "time" and column.key in (None, "A", "B", "temperature", "time"):
        return grid.reading(column, REMARK, "a duration")
    if column.key is None and kind == "pressure" and not grid.of("pressure"):
        return grid.reading(column, "pressure", "by its unit")
    return grid


def _counts_rows(figures: Sequence[Decimal]) -> bool:
    """Whether a column counts upwards, as the numbers of rows or cycles do."""
    is_whole = all(x == x.to_integral_value() for x in figures)
    if is_whole and len(set(figures)) == 1:
        return not any(low <= figures[0] <= high for low, high in _LIKE_AIR)
    return is_whole and figures[0] in (0, 1) and all(b - a in (0, 1) for a, b in pairwise(figures))


def _of_readings(readings: Sequence[Decimal]) -> list[Decimal]:
    """The means, sums and differences that people put beside a cycle's sides."""
    found: list[Decimal] = []
    for pair in combinations(range(len(readings)), 2):
        side = [readings[n] for n in pair]
        rest = [x for n, x in enumerate(readings) if n not in pair] or side
        found += [mean(side), side[0] + side[1], side[0] - side[1], mean(side) - mean(rest)]
    return [*found, *(-x for x in found)]


def _is_computed(grid: Grid, column: Column, length: int) -> bool:
    """Whether one formula gives each of its figures from the `length` readings of a cycle."""
    columns = measured(grid)
    if length > 6 or len(columns) not in (1, length):
        return False
    recent: list[Decimal] = []
    formulas: set[int] | None = None
    for _, row in grid.rows:
        recent += [x for each in columns if (x := grid.figure(row[each.index])) is not None]
        shown = grid.figure(row[column.index])
        if shown is None:
            continue
        candidates = _of_readings(recent[-length:]) if len(recent) >= length else []
        fitting = {n for n, value in enumerate(candidates) if rounds_to(shown, [value])}
        formulas = fitting if formulas is None else formulas & fitting
    # Whole numbers are so coarse that they would agree by chance.
    return bool(formulas) and any((grid.figure(value) or 0) % 1 for value in grid.values(column))


def _judge_figures(grid: Grid, column: Column, figures: Sequence[Decimal], wanted: Wanted) -> Grid:
    length = len(steps_of(wanted.blocks[0]))
    if not column.unit and _counts_rows(figures):
        return grid
    is_of_mass = not column.unit or kind_of(column.unit) == "mass"
    if is_of_mass and (
        _is_computed(grid, column, length) or is_a_side_sum(grid, column, measured(grid))
    ):
        return grid.reading(column, COMPUTED, "computed from the readings")
    example = quoted(f"{grid.values(column)[0]} {column.unit}".strip())
    raise grid.unclear(column, f"It holds figures, such as {example}, that may bear on the result.")


def _may_be_labels(grid: Grid, column: Column, texts: Sequence[str], wanted: Wanted) -> bool:
    """Whether a column has a few words that come round, as steps in an unknown language would."""
    if grid.shape.name != "down":
        return False
    if any(step.position for step in wanted.weighings) and not grid.of("position"):
        places = len({step.position for step in wanted.weighings if step.position})
        return len(set(texts)) >= places
    changes = sum(a != b for a, b in pairwise(texts))
    is_regular = len(texts) >= len(grid.rows) - 1 and 3 * changes >= len(texts)
    return is_regular and not grid.of("load") and len(set(texts)) <= len(wanted.ids) + 2


def _judge(grid: Grid, column: Column, wanted: Wanted) -> Grid:
    values = grid.values(column)
    texts = [str(value) for value in values]
    if not values or column == column_of_zones(grid):
        return grid
    if wanted.is_a_comparison and all(re.fullmatch(r"[*•●·'′]+", text) for text in texts):
        return grid.reading(column, "mark")

    def is_bare(text: str) -> bool:
        return wanted.is_a_comparison and text.isdecimal() and text not in wanted.ids

    for key in ("position", "test", "load"):
        labels = [wanted.label(column, key, text) for text in texts]
        fitting = [each for each in labels if each and any(map(each.fits, wanted.weighings))]
        # A bare number is no label, unless it is an id. A word that never changes tells nothing.
        telling = {each.text for each in fitting if not is_bare(each.text)}
        if len(telling) > 1 and 2 * len(fitting) > len(texts):
            return grid.reading(column, key)
    if column.key == REMARK:
        return grid
    if all(map(looks_like_a_time, values)):
        return grid if grid.of("time") else grid.reading(column, "time")
    if all(map(looks_like_a_date, values)):
        return grid
    if all(is_unit(text) and kind_of(text) == "mass" for text in texts):
        return grid.reading(column, "unit")
    figures = [x for value in values if (x := grid.figure(value)) is not None]
    if 2 * len(figures) >= len(values):
        return _judge_figures(grid, column, figures, wanted)
    if _may_be_labels(grid, column, texts, wanted):
        examples = " and ".join(map(quoted, list(dict.fromkeys(texts))[:2]))
        raise grid.unclear(column, f"{examples} may say what was on the pan, or where.")
    return grid


def with_headings_judged(grid: Grid, wanted: Wanted) -> Grid:
    """Settle the headings that mean one thing in one table, and another in the next."""
    for column in grid.columns:
        grid = _by_unit(grid, column)
    for column in grid.of("test", "position"):
        # "Test" may head the test weight's name, and "Position" its side.
        texts = list(map(str, grid.values(column)))
        if wanted.is_a_comparison and not any(wanted.label(column, column.key, t) for t in texts):
            is_load = all(wanted.label(column, "load", text) for text in texts)
            grid = grid.reading(column, "load") if is_load else grid.reading(column, None, "")
    if "zero" not in grid.shape.choices:
        for column in grid.of("zero"):
            grid = grid.reading(column, None, "")
    if grid.shape.name == "down":
        for column in grid.of(*OF_A_FILLING, *(() if wanted.is_a_comparison else ("mark",))):
            grid = grid.reading(column, None, "")
    return grid


def with_unknown_judged(grid: Grid, wanted: Wanted) -> Grid:
    """Settle what each column is, by its contents. Raises InputError for one that is unclear."""
    for column in grid.columns:
        if column.key is None or (column.key == REMARK and not column.how):
            grid = _judge(grid, column, wanted)
    for column in grid.of("mark") if wanted.is_a_comparison and not grid.of("load") else ():
        if grid.values(column):
            raise grid.unclear(column, "A mark needs a column Nominal beside it. Add one.")
    for key in ("reading", "zero", "cycle", "step", *QUANTITIES, *OF_A_FILLING):
        grid = without_doubles(grid, key)
    return grid


def without_doubles(grid: Grid, key: str) -> Grid:
    """Keep one of two columns of the same meaning. They must agree."""
    for second in grid.of(key)[1:]:
        first = grid.of(key)[0]
        if first.unit != second.unit or any(
            row[first.index] != row[second.index] for _, row in grid.rows
        ):
            raise grid.unclear(second, f"It and {first} both seem to hold the {key}, and differ.")
        grid = grid.reading(second, IGNORE, f"the same as column {first.letter}")
    return grid
