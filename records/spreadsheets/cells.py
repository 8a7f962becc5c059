"""Rows of cells, each holding what a spreadsheet program shows, and those of a CSV file."""

import csv
import io
import re
from bisect import bisect_left, bisect_right
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, time
from decimal import Decimal
from typing import Any, NamedTuple

from counterpoise.metrology.errors import InputError

LAST_ROW, LAST_COLUMN = 2**20, 2**14  # of any spreadsheet program
MOST_ROWS, MOST_COLUMNS, MOST_MERGED = 50_000, 200, 1_000_000
STRUCK = "(struck through)"
Value = str | Decimal | date
Rows = list[tuple[int, list[Value]]]  # each with its number in the file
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


class Merged(NamedTuple):
    """Cells that are shown as one. Rows and columns count from 1."""

    left: int
    top: int
    right: int
    bottom: int


@dataclass
class WorksheetBuilder:
    """Collects a file's rows within the limits. Empty rows and columns do not count."""

    name: str = ""
    rows: Rows = field(default_factory=list)
    merged: list[Merged] = field(default_factory=list)
    hidden: set[int] = field(default_factory=set)

    def add(self, number: int, cells: Sequence[Value]) -> None:
        beyond = cells[MOST_COLUMNS:]
        if beyond.count("") < len(beyond):
            raise InputError(f"Row {number} has more than {MOST_COLUMNS} columns.")
        if any(cell != "" for cell in cells[:MOST_COLUMNS]):
            self.rows.append((number, list(cells[:MOST_COLUMNS])))
        if len(self.rows) > MOST_ROWS or number > LAST_ROW:
            raise InputError(f"There are more than {MOST_ROWS} rows.")

    def worksheet(self) -> Worksheet:
        """A workbook's worksheet, whose rows all have the same length."""
        self._spread_merged()
        filled = (n + 1 for _, row in self.rows for n, cell in enumerate(row) if cell != "")
        width = max(filled, default=0)
        even = [(number, (row + [""] * width)[:width]) for number, row in self.rows]
        rows = [(number, row) for number, row in even if row.count("") < width]
        return Worksheet(self.name, rows, hidden=self.hidden)

    def _spread_merged(self) -> None:
        """A cell that is merged over several rows holds for each of them."""
        numbers, spread = [number for number, _ in self.rows], 0
        for left, top, right, bottom in self.merged:
            covered = self.rows[bisect_left(numbers, top) : bisect_right(numbers, bottom)]
            spread += len(covered)
            if spread > MOST_MERGED:
                raise InputError(f"More than {MOST_MERGED} cells are merged.")
            if not covered or covered[0][0] != top or left > len(covered[0][1]):
                continue
            value = covered[0][1][left - 1]
            for number, row in covered:
                # A tall title or footer is not a row of the table each time.
                stands_alone = not any(cell != "" for cell in (*row[: left - 1], *row[right:]))
                row[left - 1 : right] = [""] * len(row[left - 1 : right])  # they are hidden
                if number == top or not stands_alone:
                    row.extend([""] * (left - len(row)))
                    row[left - 1] = value


def splittings(text: str) -> Iterator[Worksheet]:
    """A text file as each separator divides it."""
    for separator in ",;\t|":
        reader = csv.reader(
            io.StringIO(text), delimiter=separator, skipinitialspace=separator != "\t", strict=True
        )
        built, fault = WorksheetBuilder(), None
        try:
            for cells in reader:
                beyond = "".join(cells[MOST_COLUMNS:]).strip()
                kept = [*cells[:MOST_COLUMNS], beyond] if beyond else cells[:MOST_COLUMNS]
                # A spreadsheet program may save a million rows that have only separators.
                is_empty = not "".join(kept).strip(",;| \t")
                built.add(reader.line_num, [] if is_empty else [_text(cell) for cell in kept])
        except csv.Error as error:
            fault = f"row {reader.line_num}: It cannot be read ({error}). Check its quotes."
        yield Worksheet("", built.rows, fault)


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


def struck(value: object) -> str:
    return f"{value} {STRUCK}"


def shown(value: Any, form: str | None = None) -> Value:
    """A cell's value, as its number format means it."""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return _formatted(Decimal(f"{value:.15g}"), form or "")  # a spreadsheet's own precision
    if isinstance(value, date):
        return value
    if isinstance(value, time):
        return value.isoformat()
    return "" if value is None else _text(str(value))
