"""Which of a job's steps each reading of a file belongs to, by the labels that it bears."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from itertools import pairwise

from counterpoise.metrology.errors import InputError, quoted
from counterpoise.metrology.units import parse_quantity
from counterpoise.procedures.shared.steps import Ask, Block, Step, Weigh
from counterpoise.records.spreadsheets.cells import Value
from counterpoise.records.spreadsheets.grid import Column, Grid
from counterpoise.records.spreadsheets.headings import fold_heading
from counterpoise.records.spreadsheets.vocabulary import EMPTY_PAN, SIDES


@dataclass(frozen=True)
class Label:
    """One thing that a file says of a reading. What is None is left open."""

    column: Column
    text: str
    ids: frozenset[str] | None = None
    side: str | None = None  # "A" or "B"
    number: int | None = None  # as in B2
    nominal: Decimal | None = None  # g
    position: str | None = None
    slot: str | None = None  # a key of the step's place in the worksheet

    def fits(self, step: Step) -> bool:
        if self.slot:
            return self.slot in (step.slot or ())
        if isinstance(step, Ask):
            return True
        if self.position:
            return self.position == (step.position or "centre")
        if self.ids is not None:
            return self.ids == set(step.load)
        if self.nominal is not None:
            return self.nominal == step.nominal
        side = side_of(step)
        return side[:1] == self.side and side[1:] in ("", str(self.number))


@dataclass(frozen=True)
class Cell:
    row: int
    column: Column
    value: Value
    unit: str
    labels: tuple[Label, ...]

    def fits(self, step: Step) -> bool:
        return all(label.fits(step) for label in self.labels)


@dataclass(frozen=True)
class Placed:
    cell: Cell
    block: Block
    step: Step


def side_of(step: Step) -> str:
    """A, B or B2, for a step of a comparison."""
    return step.side if isinstance(step, Weigh) else ""


def as_side(column: Column, text: str) -> Label | None:
    parts = re.fullmatch(r"(.+?) ?(\d\d?)?", fold_heading(text))
    side = SIDES(parts[1]) if parts else None
    if not (parts and side):
        return None
    return Label(column, text, side=side, number=int(parts[2]) if parts[2] else None)


def as_ids(column: Column, text: str, ids: Sequence[str]) -> Label | None:
    names = [text] if text in ids else [name.strip() for name in text.split("+")]
    known = {name.casefold(): name for name in ids} | {name: name for name in ids}
    found = [known.get(name) or known.get(name.casefold()) for name in names]
    return Label(column, text, ids=frozenset(filter(None, found))) if all(found) else None


def as_load(column: Column, text: str, ids: Sequence[str], *, of_comparison: bool) -> Label | None:
    if label := as_ids(column, text, ids) or (as_side(column, text) if of_comparison else None):
        return label
    if EMPTY_PAN(fold_heading(text)):
        return Label(column, text, nominal=Decimal(0))
    for written in (text, f"{text} {column.unit}"):
        with suppress(InputError):
            return Label(column, text, nominal=parse_quantity(written, "mass"))
    return None


def steps_of(block: Block) -> list[Step]:
    return [step for step in block.steps if step.slot]


def _within(cells: Sequence[Cell], block: Block) -> list[Placed] | None:
    """Each step takes the first cell that fits it. Cells that say more go first."""
    steps = steps_of(block)
    if len(cells) != len(steps):
        return None
    if all(cell.fits(step) for cell, step in zip(cells, steps, strict=True)):
        return [Placed(cell, block, step) for cell, step in zip(cells, steps, strict=True)]
    # Only a reading with a label of its own can be moved.
    if not all(any(not cell.fits(step) for step in steps) for cell in cells):
        return None
    left, placed = list(cells), []
    for step in steps:
        cell = next((each for each in left if each.fits(step)), None)
        if cell is None:
            return None
        left.remove(cell)
        placed.append(Placed(cell, block, step))
    return placed


def _kind(block: Block) -> object:
    """Blocks of one kind repeat one measurement, so it does not matter which gets which cells."""
    if not block.cycle:
        return id(block)
    return frozenset((side_of(s), s.load, s.nominal) for s in block.steps if isinstance(s, Weigh))


def _misfit(grid: Grid, cells: Sequence[Cell], block: Block) -> InputError:
    steps, what = steps_of(block), str(block.title).lower()
    if len(cells) != len(steps):
        columns = ", ".join(map(str, dict.fromkeys(cell.column for cell in cells)))
        return InputError(
            f"{grid.row_name(cells[0].row)}: There are {len(cells)} readings for {what}, in"
            f" {columns}, but the job calls for {len(steps)}. Check the columns, and its `cycle`."
        )
    cell, step = next(pair for pair in zip(cells, steps, strict=True) if not pair[0].fits(pair[1]))
    label = next(each for each in cell.labels if not each.fits(step))
    return InputError(
        f"{grid.row_name(cell.row)}, {label.column}: {quoted(label.text)} does not fit {what},"
        f" where the job has {quoted(step.text)}. Check the labels. If they are right, make the"
        " job say what was weighed, in the order in which it was."
    )


def place_groups(
    grid: Grid, groups: Sequence[Sequence[Cell]], blocks: Sequence[Block]
) -> list[Placed]:
    """Place each group of readings as one cycle, in any order if the labels leave no doubt."""
    in_order = [_within(group, block) for group, block in zip(groups, blocks, strict=False)]
    if len(groups) == len(blocks) and all(in_order):
        return [each for placed in in_order for each in placed or ()]
    first = next((n for n, placed in enumerate(in_order) if not placed), 0)
    waiting: dict[object, list[Block]] = {}
    for block in blocks:
        waiting.setdefault(_kind(block), []).append(block)
    kinds = {kind: alike[0] for kind, alike in waiting.items()}
    found: list[Placed] = []
    for group in groups:
        fitting = [kind for kind, block in kinds.items() if _within(group, block)]
        if len(fitting) != 1 or not waiting[fitting[0]]:
            raise _misfit(grid, groups[first], blocks[first])
        found += _within(group, waiting[fitting[0]].pop(0)) or ()
    return found


def in_runs(cells: Sequence[Cell], blocks: Sequence[Block]) -> list[Sequence[Cell]]:
    """The cells in the file's order, cut to the lengths of the blocks."""
    groups, at = [], 0
    for block in blocks:
        groups.append(cells[at : at + len(steps_of(block))])
        at += len(groups[-1])
    return groups


def by_tests(cells: Sequence[Cell], blocks: Sequence[Block]) -> list[Sequence[Cell]]:
    """Place a balance's readings: each cell goes with the one test that it fits."""
    runs = in_runs(cells, blocks)
    if all(_within(group, block) for group, block in zip(runs, blocks, strict=True)):
        return runs
    groups: list[list[Cell]] = [[] for _ in blocks]
    for cell in cells:
        homes = [n for n, block in enumerate(blocks) if any(map(cell.fits, steps_of(block)))]
        if len(homes) != 1:
            return runs
        groups[homes[0]].append(cell)
    return list(groups) if all(groups) else runs


def as_weighed(placed: Sequence[Placed]) -> list[Placed]:
    return sorted(placed, key=lambda each: (each.cell.row, each.cell.column.index))


def is_lopsided(placed: Sequence[Placed]) -> bool:
    """Whether the file has a cycle's A and B in an order in which a drift does not cancel."""
    planned = [side_of(each.step)[:1] for each in placed]
    sides = [side_of(each.step)[:1] for each in as_weighed(placed)]
    if sides == planned or sides == sides[::-1] == [*map({"A": "B", "B": "A"}.get, planned)]:
        return False
    numbers = [label.number for each in placed for label in each.cell.labels if label.side]
    is_numbered = bool(numbers) and None not in numbers and len({p.cell.row for p in placed}) == 1
    # Columns headed A1, A2, B1 and B2 are only sorted. A1, B1, A2, B2 may be how it was weighed.
    return not is_numbered or all(a != b for a, b in pairwise(sides))
