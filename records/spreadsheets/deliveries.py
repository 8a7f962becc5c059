"""A pipette's deliveries: one to a row, or a column of them for each tip or channel."""

import re
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal

from counterpoise.metrology.errors import InputError
from counterpoise.metrology.units import convert_mass, split_quantity
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets.base import Described
from counterpoise.procedures.sheets.document import Document
from counterpoise.records.spreadsheets import vocabulary
from counterpoise.records.spreadsheets.cells import Value
from counterpoise.records.spreadsheets.grid import BLANK, Column, Grid, Shape, read_grid
from counterpoise.records.spreadsheets.headings import by_names, fold_heading
from counterpoise.records.spreadsheets.item_rows import of_the_item
from counterpoise.records.spreadsheets.layouts import Layouts
from counterpoise.records.spreadsheets.summaries import without_summaries
from counterpoise.records.spreadsheets.vocabulary import REMARK
from counterpoise.records.user_files import UserFile

_NAMES = {
    **{key: vocabulary.READINGS[key] for key in ("empty", "water temperature", REMARK)},
    **vocabulary.AIR,
    "full": vocabulary.READINGS["full"],
    "net": "net mass, mass, delivered mass",
    "mark": "volume, selected volume, test volume, setting",
    "channel": "ch, kanal, canal",
    "stage": "state",
    "blank": "",
    "delivery": "no, nr, #, n, filling, step, time, date",
}
_NAMED = by_names(_NAMES)
_TIP_OR_CHANNEL = re.compile(
    r"(?:tip|spitze|チップ|吸头|吸頭|(?P<channel>channel|ch|kanal|canal|チャンネル|通道))"
    r" ?(?P<number>\d+)\b"
)


def _key(heading: str) -> str | None:
    return "net" if _TIP_OR_CHANNEL.fullmatch(heading) else _NAMED(heading)


_SHAPES = [
    Shape("deliveries", _key, needed, [key for key in _NAMES if key != REMARK])
    for needed in (("empty", "full"), ("net",))
]
_YES, _NO = ("yes", "true", "x", "1", "blank"), ("no", "false", "0")


def _value(grid: Grid, column: Column, cell: Value, unit: str) -> object:
    match column.key:
        case "empty" | "full" | "net":
            value, own = split_quantity(grid.quantity(cell, column.unit or unit), "mass")
            return convert_mass(value, own.symbol, unit)
        case "mark" | "water temperature":
            return grid.quantity(cell, column.unit)
        case "channel":
            return grid.number(cell)
        case "blank":
            return f.one_of(cell, (*_YES, *_NO)) in _YES
    return str(cell)


def _filling(grid: Grid, number: int, row: Sequence[Value], unit: str) -> Document:
    table: Document = {}
    for column in grid.of(*_NAMES.keys() - {REMARK, *vocabulary.AIR}):
        if row[column.index] not in BLANK:
            with grid.at(number, column):
                table[str(column.key).replace(" ", "_")] = _value(
                    grid, column, row[column.index], unit
                )
    net, label = table.pop("net", None), str(table.pop("delivery", ""))
    if "blank" in label.casefold():
        table["blank"] = True
    if net is not None and "full" not in table:
        return table | {"empty": Decimal(0), "full": net}
    if net is not None and "empty" in table and table["full"] - table["empty"] != net:
        raise InputError(
            f"{grid.row_name(number)}: Its net is not its full minus its empty reading."
        )
    return table


def _series(grid: Grid) -> dict[Column, re.Match[str]]:
    """The columns of net masses, if each is headed with another tip or another channel."""
    columns = grid.of("net")
    named = {c: found for c in columns if (found := _TIP_OR_CHANNEL.match(fold_heading(c.heading)))}
    kinds = {bool(found["channel"]) for found in named.values()}
    are_distinct = len({int(found["number"]) for found in named.values()}) == len(columns)
    is_said_twice = True in kinds and bool(grid.of("channel"))
    return named if are_distinct and len(kinds) == 1 and not is_said_twice else {}


def read_deliveries(
    file: UserFile, layouts: Layouts, unit: str, pipette: Described
) -> tuple[list[Document], Grid]:
    grid = read_grid(file, _SHAPES, layouts, "a pipette's deliveries")
    grid = without_summaries(grid, grid.of("empty", "full", "net"), [])
    grid = of_the_item(grid, pipette, is_a_vessel=True)
    series = _series(grid)
    for column in grid.columns:
        is_doubled = column.key not in ("delivery", REMARK) and len(grid.of(column.key)) > 1
        is_unclear = column.key is None or (column.is_used and is_doubled)
        if grid.values(column) and is_unclear and column not in series:
            raise grid.unclear(column, "It may say which delivery a row is of, or give a figure.")
    if not series:
        return [_filling(grid, number, row, unit) for number, row in grid.rows], grid
    fillings = []
    for column, heading in series.items():
        alone = replace(grid, columns=[c for c in grid.columns if c == column or c not in series])
        channel = {"channel": int(heading["number"])} if heading["channel"] else {}
        fillings += [
            _filling(alone, number, row, unit) | channel
            for number, row in grid.rows
            if row[column.index] not in BLANK
        ]
    return fillings, grid
