"""Readings that were taken elsewhere, from a spreadsheet into a job's slots."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, datetime
from decimal import Decimal
from itertools import groupby
from statistics import pvariance
from typing import Any

from counterpoise.metrology.air import QUANTITIES
from counterpoise.metrology.errors import InputError, quoted
from counterpoise.metrology.units import convert_mass, last_digit, parse_quantity, split_quantity
from counterpoise.procedures.catalogue import Worksheet
from counterpoise.procedures.doubts import Doubt, note, reservation
from counterpoise.procedures.jobs import Job
from counterpoise.procedures.shared.steps import Ask, Block
from counterpoise.procedures.sheets.document import Document, Slot, fill, get
from counterpoise.records.spreadsheets import placing, reading_columns
from counterpoise.records.spreadsheets.air_rows import Series, air_of_rows
from counterpoise.records.spreadsheets.cells import Value
from counterpoise.records.spreadsheets.dates import moments
from counterpoise.records.spreadsheets.deliveries import read_deliveries
from counterpoise.records.spreadsheets.grid import BLANK, Column, Grid, read_grid
from counterpoise.records.spreadsheets.headings import unit_in
from counterpoise.records.spreadsheets.item_rows import NAMES_THE_ITEM, of_the_item
from counterpoise.records.spreadsheets.layouts import Layouts
from counterpoise.records.spreadsheets.placing import Cell, Label, Placed, side_of, steps_of
from counterpoise.records.spreadsheets.preamble import doubts_of_heading
from counterpoise.records.spreadsheets.reading_columns import Wanted, measured
from counterpoise.records.spreadsheets.summaries import without_summaries
from counterpoise.records.user_files import UserFile

PURPOSE = "readings"
_UNIT_ABOVE = re.compile(r"(?i)(?:[(\[]|\bin |\bunits?\W+|/ ?)([kmµμ]?g)\b(?!/)")


@dataclass(frozen=True)
class Readings:
    document: Document  # the job's worksheet
    grid: Grid
    air: Series  # the samples beside the readings
    times: dict[int, list[datetime]]  # of each cycle's readings, if the table has them
    doubts: list[Doubt]
    fault_of_times: InputError | None = None  # which matters only if they choose a logger's samples


def _whole_number(grid: Grid, number: int, row: Sequence[Value], column: Column) -> int:
    digits = re.fullmatch(r"\D*(\d{1,9})(?:[.,]0*)?\D*", str(row[column.index]))
    if digits is None:
        with grid.at(number, column):
            raise InputError(f"{quoted(row[column.index])} is not the number of a {column.key}.")
    return int(digits[1])


def _cycles(grid: Grid) -> dict[int, int]:
    """The cycle of each row. A cycle's number may stand only in its first row."""
    found: dict[int, int] = {}
    for column in grid.of("cycle"):
        cycle = 0
        for number, row in grid.rows:
            if row[column.index] not in BLANK and any(map(str.isdigit, str(row[column.index]))):
                cycle = _whole_number(grid, number, row, column)
            found[number] = cycle
    return found


def _in_order(grid: Grid, day: date | None) -> Grid:
    """The rows in the order of the steps' numbers, where the table has them."""
    rows = [row for row in grid.rows if any(row[1][c.index] != "" for c in measured(grid))]
    cycles = _cycles(grid)
    for column in grid.of("step"):
        if any(row[column.index] in BLANK for _, row in rows):
            continue
        steps = {number: _whole_number(grid, number, row, column) for number, row in rows}
        places = {number: (cycles.get(number, 0), step) for number, step in steps.items()}
        if len(set(steps.values())) == len(rows):
            places = {number: (0, step) for number, step in steps.items()}
        if len(set(places.values())) == len(rows):
            return replace(grid, rows=sorted(grid.rows, key=lambda row: places.get(row[0], (0, 0))))
    if grid.shape.name == "down" and not (grid.of("load") and cycles):
        times: list[datetime] = []
        with suppress(InputError):
            times = list(moments(grid, day).values())
        if times != sorted(times):
            raise grid.unclear(
                grid.of("time", "date")[0],
                "The rows are not in the order of these times. Sort them as they were weighed.",
            )
    return grid


def _labels(grid: Grid, number: int, row: Sequence[Value], wanted: Wanted) -> Iterator[Label]:
    for column in grid.of("load", "position", "test"):
        if row[column.index] in BLANK:
            continue
        text = str(row[column.index])
        label = wanted.label(column, column.key, text)
        if column.key == "load" and wanted.is_a_comparison:
            marked = text + "".join(
                str(row[c.index]) for c in grid.of("mark") if row[c.index] not in BLANK
            )
            if grid.shape.name == "across" or marked != text or label is None:
                label = wanted.piece_called(column, marked) or label
        if label is None:
            known = {
                "load": (
                    f"Write a weight's id ({', '.join(wanted.ids[:6])}), its nominal value, or A"
                    " or B"
                ),
                "position": (
                    "Write centre, front left, back left, back right, front right, or a side"
                ),
                "test": "Write repeatability, eccentricity, error or hysteresis",
            }[str(column.key)]
            raise grid.unclear(
                column, f"{quoted(text)}, in row {number}, is no {column.key} of this job. {known}."
            )
        yield label


def _unit_of(grid: Grid, row: Sequence[Value], column: Column) -> str:
    """A column of units belongs to the readings before it."""
    air = [each.index for each in grid.of(*QUANTITIES, "water temperature")]
    own = [c for c in grid.of("unit") if c.index - 1 not in air and row[c.index] not in BLANK]
    if column.index in air:
        own = [c for c in grid.of("unit") if c.index == column.index + 1]
    following = [each for each in own if each.index > column.index] or own
    return str(row[following[0].index]) if following else column.unit


def _cells(grid: Grid, wanted: Wanted) -> list[list[Cell]]:
    """The cells of each row that has readings. A row may hold nothing but the air."""
    headed, rows = reading_columns.heading_labels(grid, wanted), []
    for number, row in grid.rows:
        if all(row[column.index] == "" for column in measured(grid)):
            continue
        labels, cells = tuple(_labels(grid, number, row, wanted)), []
        for column in measured(grid):
            own = labels
            if column.key == "zero":
                if row[column.index] in BLANK:
                    continue
                own = (Label(column, column.heading, slot="zeros"), *(x for x in labels if x.slot))
            if column in headed:  # beside a whole cycle, a weight's name is that of the test weight
                own = (headed[column], *(labels if column.key == "B" else ()))
            cells.append(Cell(number, column, row[column.index], _unit_of(grid, row, column), own))
        rows.append(cells)
    return rows


def _groups(grid: Grid, rows: list[list[Cell]], blocks: Sequence[Block]) -> list[Sequence[Cell]]:
    cells, cycles = [cell for row in rows for cell in row], _cycles(grid)
    lengths = {len(steps_of(block)) for block in blocks}
    if not any(block.cycle for block in blocks):
        return placing.by_tests(cells, blocks)
    if not cycles or len(lengths) > 1:
        return placing.in_runs(cells, blocks)
    (length,) = lengths
    runs = [list(run) for _, run in groupby(cells, key=lambda cell: cycles[cell.row])]
    numbers = sorted({cycles[cell.row] for cell in cells})
    if len(numbers) < len(blocks) and all(len(run) % length == 0 for run in runs):
        return placing.in_runs(cells, blocks)  # the count begins anew for each weight
    by_number = sorted(cells, key=lambda cell: cycles[cell.row])
    groups = [list(run) for _, run in groupby(by_number, key=lambda cell: cycles[cell.row])]
    if len(groups) != len(blocks):
        raise grid.unclear(
            grid.of("cycle")[0], f"It numbers {len(groups)} cycles, but the job has {len(blocks)}."
        )
    return list(groups)


def _require_count(grid: Grid, rows: list[list[Cell]], blocks: Sequence[Block]) -> None:
    found, wanted = sum(map(len, rows)), sum(len(steps_of(block)) for block in blocks)
    if found == wanted:
        return
    for cell in (cell for row in rows for cell in row):
        with grid.at(cell.row, cell.column):
            grid.amount(cell.value)
    columns, length = measured(grid), len(steps_of(blocks[0]))
    if len(columns) > length:
        listed = ", ".join(column.heading for column in columns)
        odd = min(columns, key=lambda c: (any(map(str.isdigit, c.heading)), -c.index))
        raise grid.unclear(odd, f"A cycle has {length} readings, but {listed} all seem to be some.")
    for column in grid.of(None) if 1 < len(columns) < length else ():
        if any(grid.figure(value) is not None for value in grid.values(column)):
            raise grid.unclear(
                column, f"A cycle has {length} readings, and only {len(columns)} are headed so."
            )

    named = [column for column in grid.columns if column.how == NAMES_THE_ITEM]
    whose = f" that {named[0]} gives to this item" if named else ""
    raise InputError(
        f"The job calls for {wanted} readings, but there are {found}{whose}, in"
        f" {', '.join(map(str, columns))}. Check the rows, and the job's"
        f" {'`read_zeros`' if grid.of('zero') else '`cycle` and `cycles`'}."
    )


def _reading(grid: Grid, placed: Placed, unit: str) -> Decimal | str:
    cell, step = placed.cell, placed.step
    if isinstance(step, Ask) and not step.bare:
        return grid.quantity(cell.value, cell.unit)
    is_stated = bool(cell.unit or grid.amount(cell.value)[1])
    others = {c.unit for c in measured(grid) if c.key != "water temperature"} - {""}
    others |= {unit_in(found).lower() for found in _UNIT_ABOVE.findall(grid.preamble)}
    if not is_stated and others - {unit}:
        raise InputError(
            f"It has no unit. The job's is {unit}, but the file speaks of {min(others - {unit})}."
            " Put the unit in this heading."
        )
    value, own = split_quantity(grid.quantity(cell.value, cell.unit or unit), "mass")
    if not is_stated and value and last_digit(value.normalize(), own.symbol) < placed.block.d / 50:
        raise InputError(
            f"As {value:f} {own.symbol}, it has digits far below d. Put its unit in the heading."
        )
    return convert_mass(value, own.symbol, unit)


def _require_known_order(grid: Grid, cycles: Sequence[Sequence[Placed]], unit: str) -> None:
    """The plan of AB1..BnA turns the order round in every second cycle. A file may not have."""
    series = [each for each in cycles if any(side_of(p.step) == "B2" for p in each)]
    if not series or any(
        p.cell.labels and not all(x.nominal for x in p.cell.labels) for p in series[0]
    ):
        return
    by_plan: dict[object, list[Decimal]] = {}
    by_place: dict[object, list[Decimal]] = {}
    for cycle in series:
        values = [Decimal(_reading(grid, each, unit)) for each in cycle]
        for place, (each, value) in enumerate(zip(cycle[1:-1], values[1:-1], strict=True)):
            difference = value - (values[0] + values[-1]) / 2
            by_plan.setdefault(side_of(each.step), []).append(difference)
            by_place.setdefault(place, []).append(difference)
    if sum(map(pvariance, by_plan.values())) > 2 * sum(map(pvariance, by_place.values())):
        raise InputError(
            f"{measured(grid)[0]}: Nothing says which weight each reading is of. The job's plan"
            " turns their order round in every second cycle, and these readings do not seem to."
            " Add a column Load, with the weight's id in each row."
        )


def _doubts_of_order(grid: Grid, cycles: Sequence[Sequence[Placed]]) -> Iterator[Doubt]:
    for cycle in cycles:
        block, weighed = cycle[0].block, placing.as_weighed(cycle)
        if grid.of("step"):
            order = [number for number, _ in grid.rows]
            cycle = [replace(p, cell=replace(p.cell, row=order.index(p.cell.row))) for p in cycle]
            weighed = placing.as_weighed(cycle)
        if weighed == list(cycle):
            continue
        places = [getattr(each.step, "position", "") for each in cycle]
        if places.count("centre") > 2 * places.count(places[1]):
            raise InputError(
                f"{grid.row_name(weighed[0].cell.row)}: Each position of"
                f" {str(block.title).lower()} is"
                " compared with the centre beside it, so their order matters. Give the job's"
                " `positions` in the order in which they were weighed."
            )
        if block.cycle and side_of(cycle[0].step) and placing.is_lopsided(cycle):
            sides = " ".join(side_of(each.step) for each in weighed)
            yield reservation(
                "lopsided_cycle",
                "The file lists a cycle as {sides}. If it was weighed in that order, a drift does"
                " not cancel.",
                sides=sides,
            )
        elif block.cycle and side_of(cycle[0].step) and grid.shape.name == "down":
            yield note(
                "placed_by_labels",
                "The readings were placed by their labels, not in the order of the plan.",
            )


def _require_right_marks(grid: Grid, job: Job, placed: Sequence[Placed]) -> None:
    rows = dict(grid.rows)
    for column in grid.of("mark"):
        for each in placed:
            planned = get(job.worksheet.document, (*(each.step.slot or ())[:2], "mark"))
            with grid.at(each.cell.row, column):
                written = grid.quantity(rows[each.cell.row][column.index], column.unit)
                if parse_quantity(written, "volume") != parse_quantity(str(planned), "volume"):
                    raise InputError(
                        f"The job has {planned} here. List its `marks` in the file's order."
                    )


def with_readings(job: Job, written: Worksheet, file: UserFile, layouts: Layouts) -> Readings:
    if written.vessel and written.vessel.kind == "pipette":
        fillings, grid = read_deliveries(file, layouts, job.sheet.unit, written.vessel)
        values = [(("filling",), fillings), (("run",), written.document.get("run"))]
        return Readings(fill(job.worksheet.document, values), grid, air_of_rows(grid, {}), {}, [])
    return _placed_readings(job, written, file, layouts)


def _placed_readings(job: Job, written: Worksheet, file: UserFile, layouts: Layouts) -> Readings:
    blocks = [block for block in job.plan.blocks if steps_of(block)]
    weights, subjects = job.sheet.weight, job.worksheet.items().subject
    wanted = Wanted(blocks, [w.id for w in weights], [w for w in weights if w.id in subjects])
    day, unit = written.sheet.run.day, job.sheet.unit
    grid = read_grid(file, wanted.shapes(), layouts, PURPOSE)
    grid = reading_columns.with_headings_judged(grid, wanted)
    names = [*wanted.ids, *(("STD", "Std", "std") if grid.shape.name == "down" else ())]
    grid = without_summaries(grid, [*measured(grid), *grid.of(*QUANTITIES)], names)
    if written.procedure.calibrates != "weight" and (item := written.vessel or written.instrument):
        grid = of_the_item(grid, item, is_a_vessel=bool(written.vessel))
    grid = _in_order(reading_columns.with_unknown_judged(grid, wanted), day)
    rows = _cells(grid, wanted)

    # What is no cycle, such as the sensitivity, may stand in the job's own file.
    apart = [step.slot or () for block in blocks if not block.cycle for step in steps_of(block)]
    values: list[tuple[Slot, Any]] = [(slot, get(written.document, slot)) for slot in apart]
    cycles = [block for block in blocks if block.cycle]
    is_stated = all(value is not None for _, value in values)
    if cycles and is_stated and sum(map(len, rows)) == sum(len(steps_of(b)) for b in cycles):
        blocks = cycles
    else:
        values = []
    _require_count(grid, rows, blocks)
    placed = placing.place_groups(grid, _groups(grid, rows, blocks), blocks)
    for each in placed:
        with grid.at(each.cell.row, each.cell.column):
            values.append((each.step.slot or (), _reading(grid, each, unit)))
    by_block = [list(run) for _, run in groupby(placed, key=lambda each: id(each.block))]
    _require_known_order(grid, by_block, unit)
    if not wanted.is_a_comparison:
        _require_right_marks(grid, job, placed)

    cycle_of = {each.cell.row: each.block.cycle for each in placed}
    times: dict[int, list[datetime]] = {}
    fault_of_times = None
    try:
        for row, moment in moments(grid, day).items():
            if row in cycle_of:
                times.setdefault(cycle_of[row], []).append(moment)
    except InputError as error:
        fault_of_times = error
    document = fill(job.worksheet.document, [*values, (("run",), written.document.get("run"))])
    doubts = list(dict.fromkeys(_doubts_of_order(grid, by_block)))
    doubts += doubts_of_heading(grid, wanted, day)
    return Readings(document, grid, air_of_rows(grid, cycle_of), times, doubts, fault_of_times)
