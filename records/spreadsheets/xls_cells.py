"""The worksheets of an XLS file, as Excel wrote them until 2003 and many loggers still do."""

import io
from typing import Any

import xlrd

from counterpoise.records.spreadsheets.cells import (
    Merged,
    Value,
    Worksheet,
    WorksheetBuilder,
    shown,
    struck,
)

_VISIBLE = 0


def worksheets(content: bytes) -> list[Worksheet]:
    book = xlrd.open_workbook(
        file_contents=content, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )
    return [_worksheet(book, sheet) for sheet in book.sheets() if sheet.visibility == _VISIBLE]


def _cell_value(book: Any, cell: Any) -> Value:
    if cell.value == "":
        return ""
    style = book.xf_list[cell.xf_index]
    if book.font_list[style.font_index].struck_out:
        return struck(cell.value)
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return str(xlrd.error_text_from_code[cell.value])
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return shown(bool(cell.value))
    if cell.ctype == xlrd.XL_CELL_DATE:
        moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
        return shown(moment.time() if cell.value < 1 else moment)
    return shown(cell.value, book.format_map[style.format_key].format_str)


def _worksheet(book: Any, sheet: Any) -> Worksheet:
    built = WorksheetBuilder(sheet.name)
    for index in range(sheet.nrows):
        built.add(index + 1, [_cell_value(book, cell) for cell in sheet.row(index)])
    for above, bottom, before, right in sheet.merged_cells:
        built.merged.append(Merged(before + 1, above + 1, right, bottom))
    built.hidden.update(index + 1 for index, row in sheet.rowinfo_map.items() if row.hidden)
    return built.worksheet()
