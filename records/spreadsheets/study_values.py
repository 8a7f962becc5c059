"""A study's values, from a spreadsheet."""

import re

from counterpoise.language.needs import Need
from counterpoise.metrology.errors import InputError, quoted
from counterpoise.procedures.sheets.document import Document
from counterpoise.procedures.study import StudySheet
from counterpoise.records.spreadsheets.grid import Shape, read_grid
from counterpoise.records.spreadsheets.headings import fold_heading
from counterpoise.records.spreadsheets.layouts import Layouts
from counterpoise.records.user_files import UserFile

_VALUE_HEADING = re.compile(r"(values?|readings?|results?|repeats?|x)? ?\d*")


def cells_from_file(sheet: StudySheet, file: UserFile) -> list[Document]:
    """A column for each factor, and one or more of values."""
    factors = {fold_heading(name): name for name in sheet.factors}
    keys = [*sheet.factors, "value"]

    def meaning(heading: str) -> str | None:
        is_value = heading and _VALUE_HEADING.fullmatch(heading)
        return factors.get(heading) or ("value" if is_value else None)

    try:
        grid = read_grid(file, [Shape("study", meaning, keys, keys)], Layouts(), "a study's values")
    except InputError as error:
        if error.need is not Need.COLUMN_MEANING:
            raise
        raise InputError(str(error).split("\n")[0] + " Rename the columns.") from None
    columns = [column for column in grid.columns if column.key == "value"]
    # Beside a column of values, one headed "repeat" or "reading" only counts them.
    columns = [c for c in columns if fold_heading(c.heading).startswith("value")] or columns
    for column in columns:
        if column.unit and column.unit.casefold() != sheet.unit.casefold():
            raise InputError(
                f"Column {column.letter} is in {quoted(column.unit)}, but the study's `unit` is"
                f" {quoted(sheet.unit)}."
            )
    cells: dict[tuple[str, ...], Document] = {}
    for number, row in grid.rows:
        levels, values = {}, []
        for column in grid.columns:
            with grid.at(number, column):
                if column.key in sheet.factors and row[column.index] == "":
                    raise InputError("The cell is empty. Name the level in every row.")
                if column.key in sheet.factors:
                    levels[column.key] = str(row[column.index]).removesuffix(" 00:00:00")
                elif column in columns and (row[column.index] != "" or len(columns) == 1):
                    values.append(grid.number(row[column.index]))
        cells.setdefault(tuple(levels.values()), {**levels, "values": []})["values"].extend(values)
    return list(cells.values())
