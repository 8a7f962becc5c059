"""The worksheets of an XLSX file."""

import io
import re
import zipfile
from typing import Any

import openpyxl
from openpyxl.utils.cell import range_boundaries

from counterpoise.records.spreadsheets.cells import (
    Merged,
    Value,
    Worksheet,
    WorksheetBuilder,
    shown,
    struck,
)

_MERGED = re.compile(rb"<(?:\w+:)?mergeCell\s+ref=[\"']([A-Z]+\d+:[A-Z]+\d+)")
_ROW = re.compile(rb"<(?:\w+:)?row\s[^>]*hidden=[\"'](?:1|true)[^>]*>")


def worksheets(content: bytes, archive: zipfile.ZipFile) -> list[Worksheet]:
    values, formulas = (
        openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=only)
        for only in (True, False)
    )
    # A library that writes a formula stores a 0 for its value, and asks for this.
    is_stale = bool(re.search(rb"fullCalcOnLoad=.(1|true)", archive.read("xl/workbook.xml")))
    return [
        _worksheet(of_values, of_formulas, archive, is_stale=is_stale)
        for of_values, of_formulas in zip(values.worksheets, formulas.worksheets, strict=True)
        if of_values.sheet_state == "visible"
    ]


def _cell_value(cell: Any, source: Any, *, is_stale: bool) -> Value:
    if cell.value is None and source is None:
        return ""
    if cell.value is not None and cell.font.strike:
        return struck(cell.value)
    # A formula that was never calculated must not pass for an empty cell, nor for a zero.
    shows_nothing = cell.value is None and cell.data_type == "str"
    is_uncalculated = cell.value is None or (is_stale and cell.value == 0)
    if is_uncalculated and not shows_nothing:
        return shown(source, cell.number_format)
    return shown(cell.value, cell.number_format)


def _worksheet(
    values: Any, formulas: Any, archive: zipfile.ZipFile, *, is_stale: bool
) -> Worksheet:
    built = WorksheetBuilder(values.title)
    for sheet in (values, formulas):
        sheet.reset_dimensions()  # some programs state them wrongly
    both = zip(values.iter_rows(), formulas.iter_rows(values_only=True), strict=True)
    for number, (cells, sources) in enumerate(both, 1):
        pairs = zip(cells, sources, strict=False) if any(s is not None for s in sources) else ()
        built.add(number, [_cell_value(*pair, is_stale=is_stale) for pair in pairs])
    # A worksheet that is read as a stream lists neither its merged cells nor its hidden rows.
    xml = archive.read(values._worksheet_path)
    for written in _MERGED.findall(xml):
        built.merged.append(Merged(*(bound or 1 for bound in range_boundaries(written.decode()))))
    for row in _ROW.findall(xml):
        built.hidden.update(map(int, re.findall(rb"\sr=[\"'](\d+)", row)))
    return built.worksheet()
