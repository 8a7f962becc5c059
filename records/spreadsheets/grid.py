"""CSV and XLSX files as laboratories keep them: the one place where either is read."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from datetime import date, time
from decimal import Decimal
from typing import Any

from counterpoise.metrology.errors import InputError, quoted
from counterpoise.metrology.numbers import bounded, normalise, parse_number
from counterpoise.metrology.units import is_unit
from counterpoise.records.files import UserFile

LARGEST_UNPACKED = 64 * 2**20
MOST_ROWS, MOST_COLUMNS, HEADER_WITHIN = 50_000, 200, 30
Value = str | Decimal | date
Keys = Callable[[str], str | None]  # says what a folded heading means
Headers = Mapping[str, tuple[Keys, Sequence[str]]]  # each kind of table, and the keys it needs
_NUMBER_AND_UNIT = re.compile(r"(?:± ?)?([-+]?[\d.,' ]*\d(?:[eE][-+]?\d+)?) ?(\D.*)?")

_WITH_UNIT = re.compile(
    r"(.+?)(?: ?[(\[](.+)[)\]]| / (.+)|/ ?([kmμu]?g|m?L|%|°C|hPa)| in (\S+)"
    r"|[ _]([kmμu]?g|mL|kg.?m3|%|°C|hPa))",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Column:
    index: int
    heading: str
    key: str | None  # None if it was not understood
    unit: str = ""

    @property
    def letter(self) -> str:
        return (chr(64 + self.index // 26) if self.index >= 26 else "") + chr(65 + self.index % 26)

    def __str__(self) -> str:
        return f"column {self.letter} ({quoted(self.heading)})"


@dataclass(frozen=True)
class Grid:
    """The rows below a header, each with its number in the file."""

    columns: Sequence[Column]
    rows: Sequence[tuple[int, Sequence[Value]]]
    decimal_mark: str | None
    worksheet: str = ""  # named only where a workbook has several

    def understood(self) -> list[tuple[str, str]]:
        rows = []
        for column in self.columns:
            meaning = column.key or "IGNORED"
            if column.key and column.unit:
                meaning += f" ({column.unit})"
            rows.append((f"{column.letter}: {column.heading}", meaning))
        return rows

    def row_name(self, row: int) -> str:
        return f"worksheet {quoted(self.worksheet)}, row {row}" if self.worksheet else f"row {row}"

    @contextmanager
    def at(self, row: int, column: Column) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(f"{self.row_name(row)}, {column}: {error}") from None

    def number(self, value: Value) -> Decimal:
        return (
            bounded(value)
            if isinstance(value, Decimal)
            else parse_number(str(value), self.decimal_mark)
        )

    def quantity(self, value: Value, unit: str) -> str:
        """A number with the cell's own unit, or else with this one."""
        written = (
            _NUMBER_AND_UNIT.fullmatch(normalise(str(value))) if isinstance(value, str) else None
        )
        number, own = (self.number(written[1]), written[2]) if written else (self.number(value), "")
        if not (own or unit):
            raise InputError(f"{quoted(value)} has no unit. Put one in the cell or in the heading.")
        return f"{number:f} {own or unit}"


def fold_heading(heading: str) -> str:
    """One spelling of a heading. A lone u or U keeps its case, as the two differ by k."""
    words = re.findall(r"[^\W_]+|#", heading)
    return " ".join(word if word in "uU" else word.casefold() for word in words)


def _columns(cells: Sequence[Value], keys: Keys) -> list[Column]:
    columns = []
    for index, cell in enumerate(cells):
        heading = normalise(str(cell).replace("³", "^3")).replace("^3", "3")
        key, unit = keys(fold_heading(heading)), ""
        if (match := _WITH_UNIT.fullmatch(heading)) and (bare := keys(fold_heading(match[1]))):
            key, unit = bare, next(filter(None, match.groups()[1:]))
        columns.append(Column(index, heading, key, re.sub(r"[)\]] ?[(\[]", ", ", unit.strip())))
    return columns


def read_grids(file: UserFile, headers: Headers) -> list[tuple[str, Grid]]:
    """Each worksheet that has a known header, with the first kind that it fits."""
    sheets = _worksheets(file) if file.is_a_workbook else _delimited(file.text(), headers)
    found = []
    for name, rows in sheets.items():
        filled = [(number, cells) for number, cells in rows if any(cell != "" for cell in cells)]
        if header := _header(filled, headers):
            kind, at = header
            grid = _grid(_columns(filled[at][1], headers[kind][0]), filled[at][1], filled[at + 1 :])
            found.append((kind, replace(grid, worksheet=name if len(sheets) > 1 else "")))
    if not found:
        wanted = "; or ".join(", ".join(needed) for _, needed in headers.values())
        raise InputError(
            f"None of the first {HEADER_WITHIN} rows is a header with the columns {wanted}."
        )
    return found


def read_grid(file: UserFile, keys: Keys, needed: Sequence[str]) -> Grid:
    """The one table whose header names every `needed` key."""
    (_, grid), *others = read_grids(file, {"": (keys, needed)})
    if others:
        raise InputError(f"Several worksheets have the columns {', '.join(needed)}. Keep one.")
    return grid


Rows = list[tuple[int, list[Value]]]


def _header(rows: Rows, headers: Headers) -> tuple[str, int] | None:
    for at, (_, cells) in enumerate(rows[:HEADER_WITHIN]):
        for kind, (keys, needed) in headers.items():
            with suppress(InputError):
                if len(cells) <= MOST_COLUMNS and {c.key for c in _columns(cells, keys)} >= {
                    *needed
                }:
                    return kind, at
    return None


def _grid(columns: list[Column], header: list[Value], rows: Rows) -> Grid:
    while columns and not columns[-1].heading:
        columns.pop()
    below = [str(cell).strip("()[]") for cell in rows[0][1]] if rows else []
    if any(below) and all(is_unit(cell) for cell in below if cell):  # units in a row of their own
        units = dict(enumerate(below))
        columns, rows = (
            [replace(c, unit=c.unit or units.get(c.index, "")) for c in columns],
            rows[1:],
        )
    body = []
    for number, cells in rows:
        if any(cell != "" for cell in cells[len(columns) :]):
            raise InputError(
                f"row {number}: It has more cells than the header. Is a comma both separator and"
                " decimal mark?"
            )
        if cells != header:  # a header that is repeated for each printed page
            body.append((number, [*cells, *[""] * len(columns)][: len(columns)]))
    if not body:
        raise InputError("There are no rows below the header.")
    return Grid(
        columns,
        body,
        _decimal_mark(
            [cell for _, cells in body for c, cell in zip(columns, cells, strict=True) if c.key]
        ),
    )


def _decimal_mark(cells: list[Value]) -> str | None:
    """A comma, if some number can only be read that way and none has a decimal point."""
    numbers = [
        cell
        for cell in cells
        if isinstance(cell, str) and re.fullmatch(r"[-+\u2212]?[\d.,]+( ?[kmµμu]?g)?", cell)
    ]
    certain = {
        mark
        for mark in ",."
        for n in numbers
        if re.fullmatch(rf"\D?(0[{mark}]\d+|\d+[{mark}](\d\d?|\d{{4,}})|\d{{4,}}[{mark}]\d+)\D*", n)
    }
    return "," if certain == {","} else None


def _delimited(text: str, headers: Headers) -> dict[str, Rows]:
    if text.count("\n") > MOST_ROWS:
        raise InputError(f"There are more than {MOST_ROWS} rows.")
    for separator in ",;\t|":
        reader = csv.reader(
            io.StringIO(text), delimiter=separator, skipinitialspace=separator != "\t", strict=True
        )
        rows: Rows = []
        try:
            for cells in reader:
                rows.append((reader.line_num, [_text(cell) for cell in cells]))
        except csv.Error as error:
            if _header([row for row in rows if any(row[1])], headers):
                raise InputError(
                    f"row {reader.line_num}: It cannot be read ({error}). Check its quotes."
                ) from None
        if _header([row for row in rows if any(row[1])], headers):
            return {"": rows}
    return {}


def _text(cell: str) -> str:
    cell = cell.strip(" \t\u00a0\u3000\u200b\ufeff")
    # Two ways of stopping a spreadsheet from reading text as a number or a formula.
    return cell[2:-1] if re.fullmatch(r'="[^"]*"', cell) else re.sub(r"^'(?=[-+=@\d])", "", cell)


def _cell(value: Any) -> Value:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Decimal(f"{value:.15g}")  # a spreadsheet's own precision
    if isinstance(value, date):
        return value
    if isinstance(value, time):
        return value.isoformat()
    return "" if value is None else _text(str(value))


def _worksheets(file: UserFile) -> dict[str, Rows]:
    import openpyxl

    data = io.BytesIO(file.content)
    try:
        with zipfile.ZipFile(data) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > LARGEST_UNPACKED:
                raise InputError(
                    f"The workbook unpacks to more than {LARGEST_UNPACKED // 2**20} MiB."
                )
        with warnings.catch_warnings(action="ignore"):
            books = [
                openpyxl.load_workbook(data, read_only=True, data_only=only)
                for only in (True, False)
            ]
            pairs = zip(books[0].worksheets, books[1].worksheets, strict=True)
            return {
                values.title: _rows(values, formulas)
                for values, formulas in pairs
                if values.sheet_state == "visible"
            }
    except InputError:
        raise
    except Exception as error:  # openpyxl has no one error for a damaged file
        raise InputError(
            f"This is not an XLSX workbook that can be read ({error}). Save it again as .xlsx or"
            " CSV."
        ) from None


def _rows(values: Any, formulas: Any) -> Rows:
    rows: Rows = []
    for sheet in (values, formulas):
        sheet.reset_dimensions()  # some programs state them wrongly
    for number, (cells, sources) in enumerate(
        zip(values.iter_rows(values_only=True), formulas.iter_rows(values_only=True), strict=True),
        1,
    ):
        if number > MOST_ROWS:
            raise InputError(f"There are more than {MOST_ROWS} rows.")
        # A formula that was never calculated must not pass for an empty cell.
        row = [
            _cell(source if cell is None else cell)
            for cell, source in zip(cells[: MOST_COLUMNS + 1], sources, strict=False)
        ]
        while row and row[-1] == "":
            row.pop()
        rows.append((number, row))
    return rows


def by_names(names: Mapping[str, Sequence[str]]) -> Keys:
    """Reads headings from a table of each key's other names."""
    return {fold_heading(name): key for key, others in names.items() for name in (key, *others)}.get
