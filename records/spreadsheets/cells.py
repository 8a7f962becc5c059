"""A CSV or XLSX file as rows of cells, each holding what a spreadsheet program shows."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import date, time
from decimal import Decimal
from typing import Any

from counterpoise.metrology.errors import InputError
from counterpoise.records.user_files import UserFile

LARGEST_UNPACKED = 64 * 2**20
MOST_ROWS, MOST_COLUMNS, MOST_MERGED = 50_000, 200, 1_000_000
STRUCK = "(struck through)"
Value = str | Decimal | date
Rows = list[tuple[int, list[Value]]]  # each with its number in the file
_MERGED = re.compile(rb"<(?:\w+:)?mergeCell\s+ref=[\"']([A-Z]+\d+:[A-Z]+\d+)")
_ROW = re.compile(rb"<(?:\w+:)?row\s[^>]*hidden=[\"'](?:1|true)[^>]*>")
# What a formula shows when it has failed.
FAILED = re.compile(r"#(N/A|REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!|SPILL!|CALC!|NV|WERT!|BEZUG!)")
# A format of digits, with the text that it prints before and after them.
_FORMAT = re.compile(r'((?:"[^"]*"|\\.)*)[-+]?([#0][#0,. ?]*|General)((?:"[^"]*"|\\.|[ %])*)')


@dataclass(frozen=True)
class Worksheet:
    name: str
    rows: Rows  # those that hold anything
    fault: str | None = None  # why it could not be read to its end
    hidden: Collection[int] = ()  # the numbers of rows


def _filled(rows: Rows) -> Rows:
    return [(number, cells) for number, cells in rows if any(cell != "" for cell in cells)]


def splittings(text: str) -> Iterator[Worksheet]:
    """A text file as each separator divides it."""
    if text.count("\n") > MOST_ROWS:
        raise InputError(f"There are more than {MOST_ROWS} rows.")
    for separator in ",;\t|":
        reader = csv.reader(
            io.StringIO(text), delimiter=separator, skipinitialspace=separator != "\t", strict=True
        )
        rows: Rows = []
        fault = None
        try:
            for cells in reader:
                rows.append((reader.line_num, [_text(cell) for cell in cells]))
        except csv.Error as error:
            fault = f"row {reader.line_num}: It cannot be read ({error}). Check its quotes."
        yield Worksheet("", _filled(rows), fault)


def _text(cell: str) -> str:
    cell = cell.strip(" \t\u00a0\u3000\u200b\ufeff")
    # Two ways of stopping a spreadsheet from reading text as a number or a formula.
    return cell[2:-1] if re.fullmatch(r'="[^"]*"', cell) else re.sub(r"^'(?=[-+=@\d])", "", cell)


def _formatted(number: Decimal, form: str) -> Value:
    """A number as its cell's format means it, such as a percentage. It is never rounded here."""
    parts = _FORMAT.fullmatch(re.sub(r"\[[^]]*]|_.", "", form.split(";")[0]))
    if parts is None:
        return number
    before, after = (re.sub(r'["\\]', "", part).strip() for part in (parts[1], parts[3]))
    before = before.strip("+-± ")
    if "%" in re.sub(r'"[^"]*"|\\.', "", parts[3]):
        number = (number * 100).normalize()
    digits = f"{number:f}"
    if re.fullmatch("00+", parts[2]) and digits.isdecimal():
        return f"{before}{digits.zfill(len(parts[2]))} {after}".strip()
    return f"{before}{digits} {after}".strip() if before or after else number


def _shown(value: Any, form: str | None) -> Value:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return _formatted(Decimal(f"{value:.15g}"), form or "")  # a spreadsheet's own precision
    if isinstance(value, date):
        return value
    if isinstance(value, time):
        return value.isoformat()
    return "" if value is None else _text(str(value))


def worksheets(file: UserFile) -> list[Worksheet]:
    import openpyxl

    data = io.BytesIO(file.content)
    try:
        with zipfile.ZipFile(data) as archive, warnings.catch_warnings(action="ignore"):
            if sum(entry.file_size for entry in archive.infolist()) > LARGEST_UNPACKED:
                raise InputError(
                    f"The workbook unpacks to more than {LARGEST_UNPACKED // 2**20} MiB."
                )
            books = [
                openpyxl.load_workbook(data, read_only=True, data_only=only)
                for only in (True, False)
            ]
            pairs = zip(books[0].worksheets, books[1].worksheets, strict=True)
            # A library that writes a formula stores a 0 for its value, and asks for this.
            is_stale = bool(
                re.search(rb"fullCalcOnLoad=.(1|true)", archive.read("xl/workbook.xml"))
            )
            return [
                _worksheet(values, formulas, archive, is_stale=is_stale)
                for values, formulas in pairs
                if values.sheet_state == "visible"
            ]
    except InputError:
        raise
    except Exception as error:  # openpyxl has no one error for a damaged file
        raise InputError(
            f"This is not an XLSX workbook that can be read ({error}). Save it again as .xlsx or"
            " CSV."
        ) from None


def _cell_value(cell: Any, source: Any, *, is_stale: bool) -> Value:
    if cell.value is not None and cell.font.strike:
        return f"{cell.value} {STRUCK}"
    # A formula that was never calculated must not pass for an empty cell, nor for a zero.
    shows_nothing = cell.value is None and cell.data_type == "str"
    is_uncalculated = cell.value is None or (is_stale and cell.value == 0)
    return _shown(
        source if is_uncalculated and not shows_nothing else cell.value, cell.number_format
    )


def _worksheet(
    values: Any, formulas: Any, archive: zipfile.ZipFile, *, is_stale: bool
) -> Worksheet:
    rows: Rows = []
    for sheet in (values, formulas):
        sheet.reset_dimensions()  # some programs state them wrongly
    both = zip(values.iter_rows(), formulas.iter_rows(values_only=True), strict=True)
    for number, (cells, sources) in enumerate(both, 1):
        if number > MOST_ROWS:
            raise InputError(f"There are more than {MOST_ROWS} rows.")
        if any(source is not None for source in sources[MOST_COLUMNS:]):
            raise InputError(f"Row {number} has more than {MOST_COLUMNS} columns.")
        pairs = zip(cells[:MOST_COLUMNS], sources, strict=False)
        rows.append((number, [_cell_value(*pair, is_stale=is_stale) for pair in pairs]))
    # A worksheet that is read as a stream lists neither its merged cells nor its hidden rows.
    xml = archive.read(values._worksheet_path)
    _spread_merged(rows, _MERGED.findall(xml))
    hidden = {int(n) for row in _ROW.findall(xml) for n in re.findall(rb"\sr=[\"'](\d+)", row)}
    width = max((n + 1 for _, row in rows for n, cell in enumerate(row) if cell != ""), default=0)
    even = [(number, (row + [""] * width)[:width]) for number, row in rows]
    return Worksheet(values.title, _filled(even), hidden=hidden)


def _spread_merged(rows: Rows, ranges: list[bytes]) -> None:
    """A cell that is merged over several rows holds for each of them."""
    from openpyxl.utils.cell import range_boundaries

    spread = 0
    for written in ranges:
        left, top, right, bottom = (bound or 1 for bound in range_boundaries(written.decode()))
        covered = [row for _, row in rows[top - 1 : bottom]]
        if not covered or left > len(covered[0]):
            continue
        spread += len(covered)
        if spread > MOST_MERGED:
            raise InputError(f"More than {MOST_MERGED} cells are merged.")
        value = covered[0][left - 1]
        for row in covered:
            # A tall title or footer is not a row of the table each time.
            stands_alone = not any(cell != "" for cell in (*row[: left - 1], *row[right:]))
            row[left - 1 : right] = [""] * len(row[left - 1 : right])  # they are hidden
            if row is covered[0] or not stands_alone:
                row.extend([""] * (left - len(row)))
                row[left - 1] = value
