"""Readings that were taken elsewhere, from a spreadsheet into a job's slots."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any

from counterpoise.metrology.air import QUANTITIES
from counterpoise.metrology.errors import InputError, quoted
from counterpoise.metrology.units import convert_mass, kind_of, split_quantity
from counterpoise.procedures.catalogue import Worksheet
from counterpoise.procedures.jobs import Job
from counterpoise.procedures.shared.steps import Ask, Block, Step
from counterpoise.procedures.sheets.air import Air
from counterpoise.procedures.sheets.document import Document, Slot, fill, get
from counterpoise.procedures.sheets.schema import validate
from counterpoise.records.files import UserFile
from counterpoise.records.spreadsheets.grid import (
    Column,
    Grid,
    Value,
    by_names,
    read_grids,
)

_NAMED = by_names(
    {
        "reading": ("indication", "value"),
        "load": ("weight", "weight id", "weights"),
        "unit": (),
        "cycle": ("cycle no",),
        "temperature": ("temp", "air temperature"),
        "pressure": ("p", "air pressure"),
        "humidity": ("rh", "relative humidity"),
    }
)
_SIDES = {"A": r"(a|r|ref|reference|s|standard) ?\d?", "B": r"(b|t|test|x) ?\d?"}
# With a number after it, as in STD1, the word is a weight's name.
_SUMMARY = re.compile(
    r"(?i)(mean|average|avg|total|sum|std|st\.? ?dev|mittel|平均|合計)(?![-_ ]?\d)"
)
Cell = tuple[int, Sequence[Value], Column]


def _key(heading: str) -> str | None:
    return _NAMED(heading) or next(
        (side for side, name in _SIDES.items() if re.fullmatch(name, heading)), None
    )


def _cells(grid: Grid) -> list[Cell]:
    """A reading to a row, or a cycle to a row under A and B, in the order they were weighed."""
    columns = [c for c in grid.columns if c.key == "reading"] or [
        c for c in grid.columns if c.key in _SIDES
    ]
    if columns[0].key == "reading" and len(columns) > 1:
        raise InputError(
            f"{columns[0]} and {columns[1]} both seem to hold the readings. Rename one."
        )
    for number, row in grid.rows:
        if summary := next((c for c in grid.columns if _SUMMARY.match(str(row[c.index]))), None):
            with grid.at(number, summary):
                raise InputError("This row seems to be computed from the others. Remove it.")
    # A row may hold nothing but the air.
    return [
        (n, row, c)
        for n, row in grid.rows
        if any(row[c.index] != "" for c in columns)
        for c in columns
    ]


def _in_step(
    grid: Grid, cells: Sequence[Cell], steps: Sequence[tuple[Block, Step]]
) -> Iterator[Cell]:
    if len(cells) != len(steps):
        raise InputError(
            f"The job calls for {len(steps)} readings, but there are {len(cells)}. Check its"
            " `cycle` and `cycles`."
        )
    loads = [c for c in grid.columns if c.key == "load"]
    for (number, row, column), (block, step) in zip(cells, steps, strict=True):
        with grid.at(number, column):
            if column.key in _SIDES and (
                not step.headline.startswith(column.key)
                or (
                    re.match(r"B\d", step.headline)
                    and re.findall(r"\d", column.heading)[:1] != [step.headline[1]]
                )
            ):
                raise InputError(
                    f"The job's next step is {quoted(step.text)}, in {block.title.lower()}. Check"
                    " `cycle`, or list the readings one to a row."
                )
        # Beside a whole cycle, a weight's name is that of the test weight.
        if loads and column.key != "A" and not isinstance(step, Ask):
            named = str(row[loads[0].index])
            side = column.key == "reading" and step.headline.split()[0] == named.upper()
            if named and not side and {name.strip() for name in named.split("+")} != set(step.load):
                with grid.at(number, loads[0]):
                    raise InputError(
                        f"{quoted(named)} is not the job's next step, which is {quoted(step.text)}."
                        " List the rows in the order of its plan."
                    )
        yield number, row, column


def _reading(grid: Grid, cell: Cell, step: Step, unit: str, d: float) -> Decimal | str:
    _, row, column = cell
    stated = next((str(row[c.index]) for c in grid.columns if c.key == "unit"), "") or column.unit
    if isinstance(step, Ask) and not step.bare:
        return grid.quantity(row[column.index], stated)
    value, own = split_quantity(grid.quantity(row[column.index], stated or unit), "mass")
    grams = convert_mass(value, own.symbol, "g").normalize()
    if not stated and grams and 10.0 ** int(grams.as_tuple().exponent) < d / 50:
        raise InputError(
            f"As {value:f} {own.symbol}, it has digits far below d. Put its unit in the heading."
        )
    return convert_mass(value, own.symbol, unit)


def _air(grid: Grid, cycles: dict[int, int]) -> Document:
    columns = [column for column in grid.columns if column.key in QUANTITIES]
    air: dict[str, list[Any]] = {}
    for number, row in grid.rows:
        if any(row[column.index] != "" for column in columns):
            air.setdefault("cycle", []).append(cycles.get(number, 0))
            for column in columns:
                with grid.at(number, column):
                    air.setdefault(str(column.key), []).append(
                        text := grid.quantity(row[column.index], column.unit)
                    )
                    validate(Air, {str(column.key): text})
    return air


def with_readings(job: Job, written: Worksheet, file: UserFile) -> tuple[Document, Grid]:
    """The job's worksheet. Its air is the spreadsheet's, or if that has none, the job's own."""
    grids = read_grids(file, {"long": (_key, ["reading"]), "wide": (_key, ["A", "B"])})
    if len(grids) > 1:
        raise InputError("Several worksheets hold readings. Keep one.")
    grid = grids[0][1]
    # T is a test weight, unless it is in degrees.
    grid = replace(
        grid,
        columns=[
            replace(c, key="temperature")
            if c.key == "B" and kind_of(c.unit) == "temperature"
            else c
            for c in grid.columns
        ],
    )
    steps = [(block, step) for block in job.plan.blocks for step in block.steps if step.slot]
    # What is no cycle, such as the sensitivity, may stand in the job's own file.
    stated = {
        step.slot or (): get(written.document, step.slot or ())
        for block, step in steps
        if not block.cycle
    }
    cells = _cells(grid)
    values: list[tuple[Slot, Any]] = []
    cycles = {}
    if None not in stated.values() and len(cells) == len(steps) - len(stated):
        values, steps = [*stated.items()], [pair for pair in steps if pair[1].slot not in stated]
    for cell, (block, step) in zip(_in_step(grid, cells, steps), steps, strict=True):
        with grid.at(cell[0], cell[2]):
            values.append((step.slot or (), _reading(grid, cell, step, job.sheet.unit, block.d)))
        cycles[cell[0]] = block.cycle
    air = _air(grid, cycles) or written.document.get("air", {})
    values += [(("air", key), column) for key, column in air.items()]
    return fill(job.worksheet.document, [*values, (("run",), written.document.get("run"))]), grid
