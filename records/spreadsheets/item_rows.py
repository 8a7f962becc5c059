"""Picks the rows of a job's own item from a table that holds several vessels or balances."""

from counterpoise.procedures.sheets.base import Described
from counterpoise.procedures.sheets.fields import fold_word
from counterpoise.records.spreadsheets import vocabulary
from counterpoise.records.spreadsheets.dates import looks_like_a_time
from counterpoise.records.spreadsheets.grid import BLANK, IGNORE, Column, Grid
from counterpoise.records.spreadsheets.headings import fold_heading
from counterpoise.records.spreadsheets.vocabulary import REMARK

NAMES_THE_ITEM = "it names the item"


def _names_by_row(grid: Grid, column: Column) -> dict[int, str]:
    """Each row's item. Its name may stand only in its first row."""
    names, name = {}, ""
    for number, row in grid.rows:
        name = name if row[column.index] in BLANK else fold_word(row[column.index])
        names[number] = name
    return names


def of_the_item(grid: Grid, item: Described, *, is_a_vessel: bool) -> Grid:
    """The grid without the rows that a column gives to another item."""
    ours = {fold_word(name) for name in (item.id, item.serial) if name}
    for column in grid.of(None, REMARK):
        names = _names_by_row(grid, column)
        found, is_headed = set(names.values()) - {""}, vocabulary.ITEM(fold_heading(column.heading))
        are_numbers = all(grid.figure(value) is not None for value in grid.values(column))
        if found & ours and (is_headed or not are_numbers):
            others = {row: "of another item" for row, name in names.items() if name not in ours}
            grid = grid.reading(column, IGNORE, NAMES_THE_ITEM).without(others)
        elif column.key is None and len(found) > 1 and not are_numbers and is_a_vessel:
            if not all(map(looks_like_a_time, grid.values(column))):
                raise grid.unclear(column, "It may name several vessels, and none is the job's.")
        elif (
            is_headed
            and is_a_vessel
            and len(found) > 1
            and found != set(map(str, range(1, len(names) + 1)))
        ):
            raise grid.unclear(column, "It names several items, and none is the job's.")
    return grid
