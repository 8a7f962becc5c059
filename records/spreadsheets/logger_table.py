"""The table in a logger's exported file. It is found by what its cells hold."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal

from counterpoise.metrology.air import QUANTITIES
from counterpoise.metrology.errors import InputError, quoted
from counterpoise.metrology.units import is_unit, kind_of
from counterpoise.records.spreadsheets import dates, vocabulary, workbooks, zones
from counterpoise.records.spreadsheets.cells import Rows, Value, Worksheet
from counterpoise.records.spreadsheets.grid import (
    IGNORE,
    Column,
    Grid,
    Shape,
    as_lines,
    grid_below,
    with_decimal_mark,
)
from counterpoise.records.spreadsheets.headings import (
    by_names,
    fold_heading,
    read_heading,
    tidy,
    unit_in,
)
from counterpoise.records.spreadsheets.layouts import Layouts
from counterpoise.records.spreadsheets.reading_columns import without_doubles
from counterpoise.records.user_files import UserFile

PURPOSE = "a logger's samples"
MOST_LINES_OF_HEADINGS = 4
_KEYS = by_names(
    vocabulary.AIR | vocabulary.WHEN | {"temperature": f"t, {vocabulary.AIR['temperature']}"}
)
_SHAPE = Shape("air", _KEYS, [], (*QUANTITIES, "time", "date"))
_FIGURE = re.compile(r"[-+−]?\d+(?:[.,]\d+)*(?: ?[^\d\s:/;,|.\-]{1,5})?")
_UNIT = re.compile(
    r"(?i)(?P<percent>% ?r\.?[hf]\.?|rh ?\(?%\)?|%)|(?:°|º|deg\.? ?)(?P<degrees>[cf])\b"
    r"|[(\[_](?P<letter>[cf])(?:[)\]]|$)"
    r"|(?<![a-z])(?P<other>(?:[hk] ?)?pa|m?bar|mmhg|inhg|torr|psi)\b"
)
_SERIAL_NUMBERS = re.compile(r"\([^()]*\d{4}[^()]*\)")
_NAME_OF_A_CHANNEL = re.compile(r"(?:ch|channel|no|nr|probe|sensor|value|kanal|#|[a-z]?\d+| )*")
_BY_UNIT = "by its unit"
_NOT_THE_AIR = re.compile(f"{vocabulary.NOT_THE_AIR}|{vocabulary.EXTREME}")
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
    if not times and dates.is_a_day_number(row[0]):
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
    if headings:  # those of one header follow each other
        headings = [at for place, at in enumerate(headings) if at == headings[0] - place]
    return _Table(sheet, pattern, first, end, headings[:MOST_LINES_OF_HEADINGS])


def _unit_and_name(heading: str) -> tuple[str, str]:
    """The unit that a heading has anywhere in it, and its other words, folded."""
    text = _SERIAL_NUMBERS.sub("", heading)
    found = _UNIT.search(text)
    if found is None:
        return "", fold_heading(text)
    if found["percent"]:
        unit = "%" if found["percent"] == "%" else "%RH"
    else:
        unit = (found["other"] or "").replace(
            " ", ""
        ) or f"°{(found['degrees'] or found['letter']).upper()}"
    return unit, fold_heading(text.replace(found[0], " "))


def _header(table: _Table) -> int:
    """Of the lines of headings, the one that names the most. A line of units names nothing."""

    def worth(at: int) -> tuple[int, int]:
        cells = [tidy(cell) for cell in table.sheet.rows[at][1] if cell != ""]
        keys = [read_heading(c, _KEYS).key or _KEYS(_unit_and_name(c)[1]) for c in cells]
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
        is_a_summary = any(_STATISTIC.fullmatch(fold_heading(word)) for word in words)
        if row in headings and at < table.end:  # they may be repeated for each printed page
            continue
        if at == table.end or (is_a_remark and is_a_summary):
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


def _unit_above(grid: Grid, column: Column) -> str:
    """The unit that a line above the table gives to a heading, as in "Humidity = %rh"."""
    label = rf"(?im)^{re.escape(column.heading)}(?: units?[ \n]*[=:]?|[ \n]*[=:])"
    stated = re.findall(rf"{label}[ \n]*(.+)$", grid.preamble)
    units = {_unit_and_name(text)[0] for text in stated if not _unit_and_name(text)[1]} - {""}
    return units.pop() if len(units) == 1 else ""


def _quantity_in(unit: str) -> str:
    """The quantity that a unit would measure here. Empty for no unit."""
    if unit == "%":
        return "humidity"
    return kind_of(unit) if is_unit(unit) else ""


def _of_its_channel(grid: Grid, names: Sequence[str]) -> list[str]:
    """What the title calls the channel of a heading, as in "Channel 2: Dew point"."""
    channel = r"(?:ch|channel|no|kanal|#) ?0?(\d+)\b"
    numbers = {found[1] for name in names if (found := re.fullmatch(channel, name))}
    titles = (re.match(channel, fold_heading(line)) for line in grid.around)
    names_only = [each.string for each in titles if each and each[1] in numbers]
    return [line for line in names_only if not re.search(r"\d", line.split(maxsplit=2)[-1])]


def _lines_of_headings(table: _Table, index: int) -> list[str]:
    """A column's heading. One such as Temperature also covers Min, Max and Avg to its right."""
    rows = [table.sheet.rows[each][1] for each in table.headings]
    lines = [tidy(_cell(row, index)) for row in rows]
    if index and not lines[-1] and any(_STATISTIC.search(fold_heading(each)) for each in lines):
        to_the_left = [cell for cell in rows[-1][:index] if cell != ""]
        lines[-1] = tidy(to_the_left[-1]) if to_the_left else ""
    return list(filter(None, lines)) or [""]


def _by_headings(grid: Grid, column: Column, lines: Sequence[str]) -> Column:
    """A column as all the lines of its heading describe it."""
    units, names = zip(*map(_unit_and_name, lines), strict=True)
    unit = next(filter(None, units), column.unit if _quantity_in(column.unit) else "")
    if column.said and _quantity_in(read_heading(column.said, _KEYS).unit):
        unit = column.unit
    if column.how or column.key in ("time", "date"):  # with `how`, the user has said what it is
        return replace(column, unit=unit or column.unit) if column.key in QUANTITIES else column
    described = fold_heading(" ".join([*lines, *_of_its_channel(grid, names)]))
    if _NOT_THE_AIR.search(described):
        return replace(column, key=IGNORE)
    if re.search(vocabulary.ELSEWHERE, described):
        return replace(column, key=None, unit=unit)
    keys = {_KEYS(re.sub(vocabulary.AVERAGE, "", name).strip()) for name in names}
    if not column.unit or _quantity_in(column.unit):  # and not a word, as in "Temperature (water)"
        keys.add(column.key)
    if len(named := keys & set(QUANTITIES)) == 1:
        return replace(column, key=named.pop(), unit=unit or _unit_above(grid, column))
    words = [name for name, line in zip(names, lines, strict=True) if not is_unit(unit_in(line))]
    is_nameless = not words or any(map(_NAME_OF_A_CHANNEL.fullmatch, words))
    if _quantity_in(unit) in QUANTITIES and (is_nameless or unit == "%RH"):
        return replace(column, key=_quantity_in(unit), unit=unit, how=_BY_UNIT)
    return replace(column, key=None, unit=unit or _other_unit(lines))


def _other_unit(lines: Sequence[str]) -> str:
    """The unit of a heading that is none of the air's, such as that of "A1 (mg)"."""
    stated = [read_heading(line, lambda _: None).unit or unit_in(line) for line in lines]
    return next(filter(is_unit, stated), "")


def _counts(figures: Sequence[Decimal | None]) -> bool:
    """Whether figures are the numbers of the rows, or a spreadsheet's numbers for days."""
    if None in figures:
        return False
    numbers = [figure for figure in figures if figure is not None]
    is_whole = all(number % 1 == 0 for number in numbers)
    are_rows = is_whole and len(numbers) > 2 and numbers == sorted(set(numbers))
    return are_rows or all(map(dates.is_a_day_number, numbers))


def _judged(grid: Grid) -> Grid:
    """Settle the other columns by their contents. Raises InputError for one that is unclear."""
    for column in grid.columns:
        named = [each for each in grid.of(column.key) if each.how != _BY_UNIT]
        if column.how == _BY_UNIT and named:
            grid = grid.reading(column, None, "")
    for column in grid.of(None):
        values = grid.values(column)[:100]
        if not values or column == zones.column_of_zones(grid):
            continue
        figures = [grid.figure(value) for value in values]
        missing = [quantity for quantity in QUANTITIES if not grid.of(quantity)]
        if all(map(dates.has_a_time_of_day, values)) and not grid.of("time"):
            grid = grid.reading(column, "time")
        elif all(map(dates.looks_like_a_date, values)) and not grid.of("date"):
            grid = grid.reading(column, "date")
        elif _quantity_in(column.unit) in missing or (
            missing and not column.unit and (figures[0] or 0) > 9 and not _counts(figures)
        ):
            raise grid.unclear(column, f"It holds figures, such as {quoted(values[0])}.")
    for quantity in QUANTITIES:
        grid = without_doubles(grid, quantity)
    return grid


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
    columns = [_by_headings(grid, c, _lines_of_headings(table, c.index)) for c in grid.columns]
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
    grid = _judged(of_air[0])
    if not grid.of(*QUANTITIES):
        raise InputError("No column is headed as a temperature, a pressure or a humidity.")
    return grid
