"""The worksheets of an ODS file, as LibreOffice writes them."""

import re
import zipfile
from datetime import datetime
from decimal import Decimal

from lxml import etree

from counterpoise.records.spreadsheets.cells import (
    LAST_COLUMN,
    Merged,
    Value,
    Worksheet,
    WorksheetBuilder,
    shown,
    struck,
)

_OFFICE, _STYLE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}"
    for name in ("office", "style", "table", "text")
)
_DURATION = re.compile(r"PT(\d+)H(\d+)M(\d+)(?:\.\d+)?S")
# A number as its cell prints it, with the text before and after it.
_PRINTED = re.compile(r"([^\d\-+−(]*)[-+−]?([\d.,' \u00a0\u202f]*\d)([^\d)]*)")


def worksheets(archive: zipfile.ZipFile) -> list[Worksheet]:
    parser = etree.XMLParser(resolve_entities=False, no_network=True)
    root = etree.fromstring(archive.read("content.xml"), parser)
    struck_styles, hidden_styles = set(), set()
    for style in root.iter(f"{_STYLE}style"):
        for properties in style:
            if properties.get(f"{_STYLE}text-line-through-style", "none") != "none":
                struck_styles.add(style.get(f"{_STYLE}name", ""))
            if properties.get(f"{_TABLE}display") == "false":
                hidden_styles.add(style.get(f"{_STYLE}name", ""))
    return [
        _worksheet(table, struck_styles)
        for table in root.iterfind(f"{_OFFICE}body/{_OFFICE}spreadsheet/{_TABLE}table")
        if table.get(f"{_TABLE}style-name") not in hidden_styles
    ]


def _count(element: etree._Element, name: str) -> int:
    return int(element.get(f"{_TABLE}number-{name}", "1"))


def _printed(cell: etree._Element) -> str:
    """A cell's text, without its comment."""
    lines = cell.findall(f"{_TEXT}p")
    for line in lines:
        for blank in line.iter(f"{_TEXT}s", f"{_TEXT}tab"):
            blank.text = " "
    return "\n".join("".join(map(str, line.itertext())) for line in lines)


def _number(value: str, printed: str) -> Value:
    """A number with all its digits, and with the unit or the leading zeros that its cell prints."""
    parts = _PRINTED.fullmatch(printed)
    if parts is None:
        return shown(float(value))
    digits = "0" * len(parts[2]) if re.fullmatch(r"0\d+", parts[2]) else "General"
    before, after = (part.replace('"', "") for part in (parts[1], parts[3]))
    return shown(float(value), f'"{before}"{digits}"{after}"')


def _cell_value(cell: etree._Element) -> Value:
    printed, kind = _printed(cell), cell.get(f"{_OFFICE}value-type")
    formula = cell.get(f"{_TABLE}formula")
    if formula and kind is None and not len(cell):  # it was never calculated
        return f"={formula.partition('=')[2]}"
    if formula and printed.startswith(("#", "Err:")) and printed.strip("#"):
        return printed if printed.startswith("#") else "#VALUE!"
    if kind == "percentage":
        return shown(float(Decimal(cell.get(f"{_OFFICE}value", ""))), "0%")
    if kind in ("float", "currency"):
        return _number(cell.get(f"{_OFFICE}value", ""), printed)
    if kind == "date":
        return datetime.fromisoformat(cell.get(f"{_OFFICE}date-value", ""))
    if kind == "time" and (parts := _DURATION.fullmatch(cell.get(f"{_OFFICE}time-value", ""))):
        return ":".join(f"{int(part):02}" for part in parts.groups())
    return shown(printed)


def _styles_of_columns(table: etree._Element) -> list[str]:
    styles: list[str] = []
    for column in table.iter(f"{_TABLE}table-column"):
        count = min(_count(column, "columns-repeated"), LAST_COLUMN - len(styles))
        styles += [column.get(f"{_TABLE}default-cell-style-name", "")] * count
    return styles


def _worksheet(table: etree._Element, struck_styles: set[str]) -> Worksheet:
    built, number = WorksheetBuilder(table.get(f"{_TABLE}name", "")), 1
    of_columns = dict(enumerate(_styles_of_columns(table)))
    for row in table.iter(f"{_TABLE}table-row"):
        values: list[Value] = []
        for cell in row:
            value = _cell_value(cell)
            styles = {cell.get(f"{_TABLE}style-name") or of_columns.get(len(values))}
            styles |= {span.get(f"{_TEXT}style-name") for span in cell.iter(f"{_TEXT}span")}
            if value != "" and styles & struck_styles:
                value = struck(value)
            wide, tall = _count(cell, "columns-spanned"), _count(cell, "rows-spanned")
            if wide * tall > 1:
                left = len(values) + 1
                built.merged.append(Merged(left, number, left + wide - 1, number + tall - 1))
            values += [value] * min(_count(cell, "columns-repeated"), LAST_COLUMN - len(values))
        count = _count(row, "rows-repeated")
        for each in range(number, number + count) if values.count("") < len(values) else ():
            built.add(each, values)
            if row.get(f"{_TABLE}visibility", "visible") != "visible":
                built.hidden.add(each)
        number += count
    return built.worksheet()
