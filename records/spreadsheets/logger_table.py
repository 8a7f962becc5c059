"""The table in a logger's exported file. It is found by what its cells hold."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import pairwise

from counterpoise.metrology.air import QUANTITIES
from counterpoise.metrology.errors import InputError, quoted
from counterpoise.metrology.units import is_unit
from counterpoise.records.spreadsheets import dates, vocabulary, workbooks
from counterpoise.records.spreadsheets.cells import Rows, Value, Worksheet
from counterpoise.records.spreadsheets.grid import (
    Grid,
    Shape,
    as_lines,
    grid_below,
    with_decimal_mark,
)
from counterpoise.records.spreadsheets.headings import (
    fold_heading,
    read_heading,
    tidy,
    unit_in,
)
from counterpoise.records.spreadsheets.layouts import Layouts
from counterpoise.records.spreadsheets.logger_columns import (
    KEYS,
    by_headings,
    judged,
    unit_and_name,
)
from counterpoise.records.user_files import UserFile

PURPOSE = "a logger's samples"
MOST_LINES_OF_HEADINGS = 4
_SHAPE = Shape("air", KEYS, [], (*QUANTITIES, "time", "date"))
_FIGURE = re.compile(r"[-+−]?\d+(?:[.,]\d+)*(?: ?[^\d\s:/;,|.\-]{1,5})?")
_STATISTIC = re.compile(f"{vocabulary.EXTREME}|{vocabulary.AVERAGE}")
_NEW_SETTING = re.compile(r"(?i)\b(limits?|thresholds?|set ?points?)\b.*\b(changed|set|updated)\b")


@dataclass(frozen=True)
class _Pattern:
    """The columns in which a row has its time and its figures."""

    time: int
    figures: tuple[int, ...]


@dataclass(frozen=True)
class _Table:
    sheet: Worksheet
    pattern: _Pattern
    first: int  # among the worksheet's rows
    end: int
    headings: list[int]  # the lines above it that may be its header, the nearest first


def _is_a_figure(cell: Value) -> bool:
    return isinstance(cell, Decimal) or (isinstance(cell, str) and bool(_FIGURE.fullmatch(cell)))


def _cell(row: Sequence[Value], index: int) -> Value:
    return row[index] if index < len(row) else ""


def _pattern(row: Sequence[Value]) -> _Pattern | None:
    times = [index for index, cell in enumerate(row) if dates.has_a_time_of_day(cell)]
    if not times and dates.is_a_number_of_a_moment(row[0]):
        times = [0]
    figures = tuple(n for n, cell in enumerate(row) if _is_a_figure(cell) and n not in times)
    return _Pattern(times[-1], figures) if times and figures else None


def _is_a_line_of_headings(row: Sequence[Value], pattern: _Pattern) -> bool:
    above_figures = [_cell(row, index) for index in pattern.figures]
    has_words = any(cell != "" and not _is_a_figure(cell) for cell in above_figures)
    return has_words and not dates.looks_like_a_time(_cell(row, pattern.time))


def _table(sheet: Worksheet) -> _Table | None:
    """The rows of the commonest pattern, with those next to them that have a time too."""
    rows = [row for _, row in sheet.rows]
    patterns = [_pattern(row) for row in rows]
    counted = Counter(filter(None, patterns))
    if not counted:
        return None
    pattern = max(counted, key=lambda each: (counted[each], len(each.figures)))
    first, end = patterns.index(pattern), len(rows) - patterns[::-1].index(pattern)
    while first and dates.looks_like_a_time(_cell(rows[first - 1], pattern.time)):
        first -= 1
    while end < len(rows) and dates.looks_like_a_time(_cell(rows[end], pattern.time)):
        end += 1
    above = range(first - 1, -1, -1)
    headings = [at for at in above if _is_a_line_of_headings(rows[at], pattern)]
    if headings:  # those of one header follow each other, as the samples do
        numbers = [number for number, _ in sheet.rows]
        step = min((b - a for a, b in pairwise(numbers[headings[0] :])), default=1)
        lowest = numbers[headings[0]]
        headings = [at for n, at in enumerate(headings) if numbers[at] == lowest - n * step]
    return _Table(sheet, pattern, first, end, headings[:MOST_LINES_OF_HEADINGS])


def _header(table: _Table) -> int:
    """Of the lines of headings, the one that names the most. A line of units names nothing."""

    def worth(at: int) -> tuple[int, int]:
        cells = [tidy(cell) for cell in table.sheet.rows[at][1] if cell != ""]
        keys = [read_heading(c, KEYS).key or KEYS(unit_and_name(c)[1]) for c in cells]
        names = [cell for cell in cells if not is_unit(unit_in(cell))]
        return sum(key is not None for key in keys), len(names)

    return max(table.headings, key=worth)


def _samples(table: _Table) -> tuple[Rows, dict[int, str]]:
    """The rows of samples, without those of events, and the row with which a trailer begins."""
    rows, pattern = table.sheet.rows, table.pattern
    headings = [rows[at][1] for at in table.headings]
    samples, left_out = [], {}
    for at in range(table.first, len(rows)):
        number, row = rows[at]
        is_a_remark = sum(cell != "" for cell in row) == 1 and at + 1 < table.end
        words = [cell for cell in row if isinstance(cell, str) and cell[:1].isalpha()]
        heads_a_summary = is_a_remark and any(map(_STATISTIC.fullmatch, map(fold_heading, words)))
        if row in headings and at < table.end:  # they may be repeated for each printed page
            continue
        if at == table.end or heads_a_summary:
            left_out[number] = "with all below it: no samples"
            break
        if any(map(_NEW_SETTING.search, words)):
            left_out[number] = "no sample"
            continue
        if _is_a_line_of_headings(row, pattern) or (is_a_remark and rows[at + 1][1] in headings):
            raise InputError(f"Row {number} seems to begin another table. Keep one in the file.")
        if any(_is_a_figure(_cell(row, index)) for index in pattern.figures):
            samples.append((number, row))
    return samples, left_out


def _lines_of_headings(table: _Table, index: int) -> list[str]:
    """A column's heading. One such as Temperature also covers Min, Max and Avg to its right."""
    rows = [table.sheet.rows[each][1] for each in table.headings]
    lines = [tidy(_cell(row, index)) for row in rows]
    if index and not lines[-1] and any(_STATISTIC.search(fold_heading(each)) for each in lines):
        to_the_left = [cell for cell in rows[-1][:index] if cell != ""]
        lines[-1] = tidy(to_the_left[-1]) if to_the_left else ""
    return list(filter(None, lines)) or [""]


def _grid(file: UserFile, table: _Table, layouts: Layouts, *, is_one_of_several: bool) -> Grid:
    rows, at = table.sheet.rows, _header(table)
    samples, left_out = _samples(table)
    above = [row for place, row in enumerate(rows[: table.first]) if place != at]
    width = max(len(rows[each][1]) for each in table.headings)
    header = (rows[at][0], [_cell(rows[at][1], index) for index in range(width)])
    sheet = replace(table.sheet, rows=[*above, header, *samples])
    name = sheet.name if is_one_of_several else ""
    grid = grid_below(file, sheet, len(above), _SHAPE, layouts, PURPOSE, worksheet=name)
    trailer = [row for row in rows[table.first :] if row[0] > grid.rows[-1][0]]
    grid = replace(grid, around=as_lines([*above, *trailer]))
    columns = [by_headings(grid, c, _lines_of_headings(table, c.index)) for c in grid.columns]
    return with_decimal_mark(replace(grid, columns=columns, left_out=list(left_out.items())))


def logger_grid(file: UserFile, layouts: Layouts) -> Grid:
    """The samples in a file, with the meaning of each column."""
    sheets = workbooks.worksheets(file)
    tables = [table for sheet in sheets if (table := _table(sheet))]
    if not tables:
        raise InputError("It has no column of times, such as 2026-04-30 09:15, beside figures.")
    if not file.is_a_workbook:  # the right separator gives the most figures
        tables = [max(tables, key=lambda each: (bool(each.headings), len(each.pattern.figures)))]
    tables = [table for table in tables if table.headings]
    if not tables:
        raise InputError("It has no header. Put a row such as Time, Temperature (°C) above it.")
    has_several = file.is_a_workbook and len(sheets) > 1
    grids = [_grid(file, table, layouts, is_one_of_several=has_several) for table in tables]
    of_air = [grid for grid in grids if grid.of(*QUANTITIES)] or grids[:1]
    if of_air[1:]:
        names = " and ".join(quoted(grid.worksheet) for grid in of_air[:2])
        raise InputError(f"The worksheets {names} both hold {PURPOSE}. Keep one.")
    grid = judged(of_air[0])
    if not grid.of(*QUANTITIES):
        raise InputError("No column is headed as a temperature, a pressure or a humidity.")
    return grid
