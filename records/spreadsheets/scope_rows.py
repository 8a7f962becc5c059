"""A table of the laboratory's CMC: a row for each figure, or a column for each nominal value."""

from collections.abc import Iterator
from decimal import Decimal

from counterpoise.language.needs import Need
from counterpoise.metrology.errors import InputError
from counterpoise.procedures.catalogue import PROCEDURES
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets.document import Document
from counterpoise.records.spreadsheets.grid import BLANK, Grid, Shape, read_grids
from counterpoise.records.spreadsheets.headings import by_names
from counterpoise.records.spreadsheets.layouts import Layouts
from counterpoise.records.spreadsheets.register_rows import Row
from counterpoise.records.spreadsheets.vocabulary import REGISTER, REMARK
from counterpoise.records.user_files import UserFile

_CMC = "cmc, bmc, 校正測定能力, 最高測定能力, 校正與量測能力, 校准和测量能力"
_NAMES = {
    "procedure": "",
    "class": REGISTER["class"],
    "nominal": REGISTER["nominal"] + ", load",
    "from": "load from",
    "to": "up to, load up to",
    "d": REGISTER["d"] + ", e",
    "max": REGISTER["max"] + ", max up to",
    "U": f"{REGISTER['U']}, {_CMC}",
    "relative": "relative U, relative cmc",
    REMARK: "remarks, note, notes, 備考, 備註, 备注",
}
_SHAPES = [
    Shape("cmc", by_names(_NAMES), needed, list(_NAMES)) for needed in (("U",), ("relative",))
]
_BY_NOMINAL = Shape("cmc", by_names(_NAMES), ("class",), list(_NAMES))


def is_a_scope(file: UserFile) -> bool:
    """Whether a CSV file's first line says that it is a table of the CMC."""
    first = "" if file.is_a_workbook else file.text().partition("\n")[0].casefold()
    return any(word in first for word in _CMC.split(", ") if word != "bmc")


def _figures(grid: Grid, unit: str) -> Iterator[Document]:
    """Each figure of the table, with what its row and its column say of it."""
    others = [column for column in grid.of(None) if grid.values(column)]
    for column in others:
        if grid.of("U", "relative") or not grid.figure(column.heading):
            raise grid.unclear(column, "It may narrow what a row of the CMC holds for.")
    for number, cells in grid.rows:
        row: Document = {}
        for column in (c for c in grid.columns if c.is_used and cells[c.index] not in BLANK):
            cell = cells[column.index]
            with grid.at(number, column):
                if column.key in ("procedure", "class"):
                    row[column.key] = f"{cell:f}" if isinstance(cell, Decimal) else str(cell)
                elif column.key == "nominal":
                    row |= dict.fromkeys(("from", "to"), grid.quantity(cell, column.unit))
                else:
                    own = column.unit or (unit if column.key == "U" else "")
                    row[str(column.key)] = grid.quantity(cell, own)
        if not others:
            yield row
        for column in (each for each in others if cells[each.index] not in BLANK):
            with grid.at(number, column):
                nominal = grid.quantity(column.heading, "")
                U = grid.quantity(cells[column.index], unit)  # the heading's is the nominal value's
            yield row | {"from": nominal, "to": nominal, "U": U}


def _procedure_of(row: Document, stated: Document) -> str:
    usual = "weights" if "class" in row else "balance" if "d" in row else None
    if named := row.get("procedure") or stated.get("procedure") or usual:
        return f.one_of(named, PROCEDURES)
    raise InputError(
        "Say for which procedure this CMC holds.",
        Need.VALUE_FOR_ALL_ROWS,
        example="procedure=weights",
    )


def rows_of_scope(file: UserFile, layouts: Layouts, stated: Document) -> list[Row]:
    """An entry for each procedure. It takes the place of that procedure's earlier table."""
    tables: dict[str, list[Document]] = {}
    for grid in read_grids(file, [*_SHAPES, _BY_NOMINAL], layouts, "the CMC"):
        for row in _figures(grid, str(stated.get("unit", ""))):
            name = _procedure_of(row, stated)
            tables.setdefault(name, []).append(row | {"procedure": name})
    return [
        Row("cmc", {"id": f"CMC-{name}", "rows": rows}, f"the rows for {name}")
        for name, rows in tables.items()
    ]
