"""A day's table of scales: a row for each, with its facts, the air, and a value for each point."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date

from counterpoise.metrology.air import QUANTITIES
from counterpoise.metrology.errors import InputError
from counterpoise.metrology.units import convert_mass
from counterpoise.procedures.sheets.document import Document
from counterpoise.records.spreadsheets import register_columns
from counterpoise.records.spreadsheets.cells import Value
from counterpoise.records.spreadsheets.dates import calendar_of
from counterpoise.records.spreadsheets.grid import BLANK, IGNORE, Column, Grid, Shape, read_grid
from counterpoise.records.spreadsheets.headings import by_names, fold_heading
from counterpoise.records.spreadsheets.layouts import Layouts
from counterpoise.records.spreadsheets.register_rows import Row, rows_of_grid
from counterpoise.records.spreadsheets.vocabulary import (
    AIR,
    ERROR_WORDS,
    LOAD_WORDS,
    REGISTER,
    SCALE_POINTS,
)
from counterpoise.records.user_files import UserFile

MOST_ROWS = 200
_OF_THE_DAY = {
    **AIR,
    "day": REGISTER["calibrated"] + ", date of verification, verified",
    "operator": "weighed by, verified by, verifier, technician, 检定员, 測定者, 校正者",
    "inspection": "visual inspection, appearance, 外观, 外觀, 外観",
}
_WORDS = {"error": ERROR_WORDS, "load": LOAD_WORDS}


@dataclass(frozen=True)
class DayRow:
    item: Row
    day: date | None
    operator: str
    job: Document  # the keys of its worksheet that were measured


def _names_of(label: str, words: Sequence[str]) -> Iterator[str]:
    folded = fold_heading(label)
    others = next((each for each in SCALE_POINTS if folded in map(fold_heading, each)), ())
    for name in (label.replace(",", ""), *others):
        for word in words:
            yield from (f"{name}{word}", f"{name} {word}", f"{word} {name}", f"{word} at {name}")


def _shapes(labels: Sequence[str]) -> list[Shape]:
    names = dict(_OF_THE_DAY)
    for number, label in enumerate(labels, 1):
        is_unique = labels.count(label) == 1
        for what, words in _WORDS.items():
            names[f"{what} {number}"] = ", ".join(_names_of(label, words)) if is_unique else ""
    of_the_day, of_item = by_names(names), register_columns.shape_of("instrument", ())
    choices = [*names, *of_item.choices]
    return [
        Shape("instrument", lambda name: of_the_day(name) or of_item.keys(name), [needed], choices)
        for needed in ("id", "serial")
    ]


def _column_of_point(grid: Grid, number: int, label: str) -> Column:
    columns = grid.of(*(f"{what} {number}" for what in _WORDS))
    if len(columns) > 1:
        raise grid.unclear(columns[1], f"Another column has the point {label} too.")
    if columns:
        return columns[0]
    why = f"No column has the error or the load at point {number}, {label}."
    for column in (each for each in grid.of(None) if grid.values(each)):
        raise grid.unclear(column, f"It is not understood. {why}")
    raise InputError(f"{why} Add one, headed 'error {number}' or 'load {number}'.")


def _measured(
    grid: Grid, number: int, cells: Sequence[Value], points: Sequence[Column], unit: str
) -> Document:
    job: Document = {"point": []}
    for column in points:
        with grid.at(number, column):
            if cells[column.index] in BLANK:
                raise InputError("It is empty. Each point needs its value.")
            value, own = grid.amount(cells[column.index])
            value = convert_mass(value, own or column.unit or unit, unit)
        job["point"].append({f"{str(column.key).split()[0]}s": [value]})
    for column in grid.of(*QUANTITIES, "inspection"):
        cell = cells[column.index]
        with grid.at(number, column):
            if cell in BLANK:
                raise InputError("It is empty. Fill it in, or leave the whole column out.")
            if column.key == "inspection":
                job["verification"] = {"inspection": str(cell)}
            else:
                job.setdefault("air", {})[column.key] = [grid.quantity(cell, column.unit)]
    return job


def read_day_table(
    file: UserFile, labels: Sequence[str], unit: str, layouts: Layouts, stated: Document
) -> tuple[Grid, list[DayRow]]:
    """The table and its rows. `labels` name the points, and `stated` holds for each item."""
    grid = read_grid(file, _shapes(labels), layouts, f"a day's table of {', '.join(labels)}")
    if len(grid.rows) > MOST_ROWS:
        raise InputError(f"It has over {MOST_ROWS} rows. Import it in parts.")
    points = [_column_of_point(grid, number, label) for number, label in enumerate(labels, 1)]
    for key in _OF_THE_DAY:
        for twin in grid.of(key)[1:]:
            raise grid.unclear(twin, "Another column has that meaning too.")
    of_items = grid
    for column in (*points, *grid.of(*_OF_THE_DAY)):
        of_items = of_items.reading(column, IGNORE)
    of_items = register_columns.judged(of_items)
    calendar, rows = calendar_of(grid, grid.of("day"), layouts.era), []
    for number, cells in of_items.rows:
        items = list(rows_of_grid(replace(of_items, rows=[(number, cells)]), stated, layouts.era))
        if not items or "id" not in items[0].values:
            raise InputError(f"{grid.row_name(number)}: It has no serial number and no id.")
        day, operator = None, ""
        for column in (
            each for each in grid.of("day", "operator") if cells[each.index] not in BLANK
        ):
            with grid.at(number, column):
                if column.key == "day":
                    day = calendar.day(cells[column.index])
                else:
                    operator = str(cells[column.index])
        rows.append(DayRow(items[0], day, operator, _measured(grid, number, cells, points, unit)))
    return grid, rows
