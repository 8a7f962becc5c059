"""A table of tolerances: a row for each class and nominal value, or a column for each class."""

import re
from collections.abc import Iterator

from counterpoise.language.needs import Need
from counterpoise.metrology.errors import InputError
from counterpoise.metrology.units import is_unit
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets.document import Document
from counterpoise.records.spreadsheets.grid import BLANK, IGNORE, Column, Grid, Shape, read_grids
from counterpoise.records.spreadsheets.headings import by_names
from counterpoise.records.spreadsheets.layouts import Layouts
from counterpoise.records.spreadsheets.register_rows import Row
from counterpoise.records.spreadsheets.vocabulary import REGISTER
from counterpoise.records.user_files import UserFile

_NAMES = {
    "nominal": REGISTER["nominal"] + ", denomination",
    "class": REGISTER["class"] + ", astm class",
    "mpe": "tolerance, maximum permissible error, limit",
}
_OF_A_CLASS = re.compile(r"(?i)((?:astm |nist )?(?:class )?[a-z]?[\d.]*)(?:\W+(\w+)\W*)?")
_SHAPE = Shape("tolerances", by_names(_NAMES), ("nominal",), list(_NAMES))


def _class_and_unit(grid: Grid, column: Column) -> tuple[str, str]:
    heading = _OF_A_CLASS.fullmatch(column.heading)
    if not heading or not f.bare_class(heading[1]) or (heading[2] and not is_unit(heading[2])):
        raise grid.unclear(column, 'Its heading is no class, such as "Class 1 (mg)".')
    return heading[1], heading[2] or column.unit


def _limits(grid: Grid, unit: str) -> Iterator[list[str]]:
    nominal, *others = grid.of("nominal")
    if others or len(grid.of("mpe")) > 1:
        raise grid.unclear((others or grid.of("mpe"))[-1], "Another column has that meaning too.")
    is_long = bool(grid.of("class") and grid.of("mpe"))
    rest = [c for c in grid.columns if c is not nominal and c.key != IGNORE and grid.values(c)]
    for column in grid.of("mpe") if is_long else rest:
        name, own_unit = ("", column.unit) if is_long else _class_and_unit(grid, column)
        units = {grid.amount(cell)[1] for cell in grid.values(column) if grid.figure(cell)}
        if "" in units and units - {"", own_unit or unit}:
            raise grid.unclear(column, "Some of its cells have a unit of their own. Give each one.")
        for number, cells in grid.rows:
            if cells[column.index] in (*BLANK, "...", "…"):
                continue
            with grid.at(number, nominal):
                size = grid.quantity(cells[nominal.index], nominal.unit)
            with grid.at(number, column):
                mpe = grid.quantity(cells[column.index], own_unit or unit)
            yield [name or str(cells[grid.of("class")[0].index]), size, mpe]


def rows_of_tolerances(file: UserFile, layouts: Layouts, stated: Document) -> list[Row]:
    if "id" not in stated:
        raise InputError(
            "Give the table the id by which certificates are to name it.",
            Need.VALUE_FOR_ALL_ROWS,
            example="id=ASTM E617-23",
        )
    values = dict(stated)
    unit = str(values.pop("unit", ""))
    grids = read_grids(file, [_SHAPE], layouts, "tolerances")
    values["limits"] = [limit for grid in grids for limit in _limits(grid, unit)]
    return [Row("tolerances", values, "the table")]
