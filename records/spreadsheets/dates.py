"""Dates and times in a table, where one row may settle how the others are to be read."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, date, datetime, time, timedelta

from counterpoise.language.needs import Need
from counterpoise.metrology.errors import InputError, quoted
from counterpoise.metrology.numbers import normalise
from counterpoise.procedures.sheets.fields import ERAS, parse_date, with_common_year
from counterpoise.records.spreadsheets import short_dates, zones
from counterpoise.records.spreadsheets.cells import Value
from counterpoise.records.spreadsheets.grid import BLANK, Column, Grid

_YEAR_LAST = re.compile(r"(\d\d?)[-/](\d\d?)[-/](\d{4})\b")
_HALF_OF_THE_DAY = re.compile(
    r"(?:(?P<am>午前|上午|오전)|午後|下午|오후) ?(?P<after>\d\d?:[\d:]+)?"
    r"|(?i:(?P<letter>[ap])\. ?m\.)"
)
_ONLY_THE_HALF = re.compile(r"(?i)[ap]m|[ap]\. ?m\.|午前|上午|오전|午後|下午|오후")
_TIME_BEFORE_DATE = re.compile(r"(?i)(\d\d?:[\d:]+(?: ?[ap]m)?),? (\d+[-/. ]+\w+[-/. ]+\d+\.?)")
_TIME_OF_DAY = re.compile(
    r"(?i)(?:[^\s:,;|\t]*\d[^:;|\t]{3,20}[ T])?\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]m)?"
    rf"(?: ?(?:Z|UTC|GMT|(?-i:{zones.ABBREVIATION.pattern}))?(?: ?[-+−] ?[\d:]{{1,5}})?)"
)
_CLOCK = re.compile(r"(?i)(.*?)[ T]?(\d\d?):(\d\d)(?::(\d\d)(?:[.,]\d+)?)? ?([ap]m)?")


_SHORT_YEAR = re.compile(r"\d\d? ?[-/.年] ?\d\d? ?[-/.月] ?\d\d? ?日?")


_EARLIEST_YEAR = "1960"
_DAYS, _UNIX_SECONDS = range(36_526, 55_000), range(10**9, 25 * 10**8)


class Calendar:
    """Reads the dates of one table."""

    def __init__(self, cells: Iterable[Value], era: str = "") -> None:
        """`era` is what years of two digits count from, if the user has said so."""
        self._era = era
        self.short: dict[str, date] = {}  # what each date with a year of two digits means
        pairs = [
            (int(parts[1]), int(parts[2]))
            for cell in cells
            if isinstance(cell, str) and (parts := _YEAR_LAST.match(normalise(cell)))
        ]
        self._day_first = any(first > 12 for first, _ in pairs)
        self._month_first = any(second > 12 for _, second in pairs)

    def day(self, cell: Value, likely: date | None = None) -> date:
        """Read a date. `likely` settles one that the table leaves open, if it can be that one."""
        if _whole_number(cell) in _DAYS:
            return parse_date(_of_a_number(cell))
        if isinstance(cell, str) and cell.rstrip(".") in self.short:
            return self.short[cell.rstrip(".")]
        if isinstance(cell, str):
            written, cell = cell, with_common_year(normalise(cell), self._era)
            if self._era and _SHORT_YEAR.fullmatch(written) and cell < _EARLIEST_YEAR:
                raise InputError(
                    f"In years of {self._era}, {quoted(written)} is in {cell[:4]}. Write it in"
                    f" full."
                )
        parts = _YEAR_LAST.fullmatch(cell) if isinstance(cell, str) else None
        if parts is None:
            return parse_date(cell)
        first, second, year = map(int, parts.groups())
        if self._day_first != self._month_first:
            day, month = (first, second) if self._day_first else (second, first)
            return parse_date(f"{year}-{month}-{day}")
        if likely and (year, {first, second}) == (likely.year, {likely.day, likely.month}):
            return likely
        return parse_date(cell)


def calendar_of(grid: Grid, columns: Sequence[Column], era: str) -> Calendar:
    """The calendar of these columns. Raises InputError for a year whose era nobody has said."""
    era = next((each.era for each in columns if each.era), era)
    for column in columns if not era else ():
        for cell in grid.values(column):
            if isinstance(cell, str) and _SHORT_YEAR.fullmatch(normalise(cell)):
                raise InputError(
                    f"{column}: {quoted(cell)} has a year of two digits. If the year comes first,"
                    f" say what it counts from: {', '.join(ERAS)}. Or else write it in full.",
                    Need.ERA,
                    column=column.heading,
                )
    return Calendar((cell for column in columns for cell in grid.values(column)), era)


def looks_like_a_date(cell: Value) -> bool:
    if isinstance(cell, str) and (_YEAR_LAST.match(cell) or short_dates.SHORT.fullmatch(cell)):
        return True
    with suppress(InputError):
        return bool(parse_date(cell))
    return False


def _plain(cell: Value) -> Value:
    """A time with its date in front, and with AM or PM behind."""
    if not isinstance(cell, str) or ":" not in cell:
        return cell
    text = normalise(cell)
    if half := _HALF_OF_THE_DAY.search(text):
        mark = "AM" if half["am"] or half["letter"] in ("a", "A") else "PM"
        text = normalise(text.replace(half[0], f" {half['after'] or ''} {mark}"))
    turned = _TIME_BEFORE_DATE.fullmatch(text)
    return f"{turned[2]} {turned[1]}" if turned else text


def has_a_time_of_day(cell: Value) -> bool:
    """Whether a cell is a time and nothing else, with or without its date."""
    if not isinstance(cell, str):
        return isinstance(cell, datetime)
    return ":" in cell and len(cell) < 60 and bool(_TIME_OF_DAY.fullmatch(str(_plain(cell))))


def looks_like_a_time(cell: Value) -> bool:
    return isinstance(cell, datetime) or bool(re.search(r"(^|[ T])\d\d?:\d\d", str(_plain(cell))))


def clock(text: str) -> tuple[str, time]:
    """What stands before a time of day, and that time."""
    parts = _CLOCK.fullmatch(normalise(text))
    with suppress(ValueError):
        if parts:
            hour = int(parts[2])
            if parts[5]:
                hour = hour % 12 + (12 if parts[5].lower() == "pm" else 0)
            return parts[1].strip(" ,."), time(hour, int(parts[3]), int(parts[4] or 0))
    raise InputError(f"{quoted(text)} is not a time. Write it like 2026-04-30 09:15.")


def _moment(cell: Value, day: date | None, calendar: Calendar) -> datetime:
    """A cell's time. It has a zone only if the cell states one."""
    if isinstance(cell, datetime):
        return cell
    text = str(_plain(cell))
    start, _, last_word = text.rpartition(" ")
    if zones.ABBREVIATION.fullmatch(last_word):
        return zones.by_abbreviation(_moment(start, day, calendar), last_word)
    zone = zones.OF_A_CELL.search(text)
    if zone and ":" not in text[: zone.start()]:  # it is a date's own hyphen
        zone = None
    before, of_day = clock(text[: zone.start()] if zone else text)
    if own := calendar.day(before, day) if before else day:
        return datetime.combine(own, of_day, zones.from_utc(zone) if zone else None)
    raise InputError("It has no date. Give the day of the weighing.", Need.DAY)


def _whole_number(cell: Value) -> int:
    """The whole part of a number of five or ten digits. Zero for anything else."""
    parts = re.fullmatch(r"(\d{5}|\d{10})(?:[.,]\d+)?", str(cell))
    return int(parts[1]) if parts else 0


def is_a_number_of_a_moment(cell: Value) -> bool:
    """Whether a cell may be a spreadsheet's days, or Unix seconds, from about 2000 to 2050."""
    number = _whole_number(cell)
    return number in _DAYS or number in _UNIX_SECONDS


def _of_a_number(cell: Value) -> date:
    number = float(str(cell).replace(",", "."))
    if int(number) in _UNIX_SECONDS:
        return datetime.fromtimestamp(number, UTC)
    moment = datetime(1899, 12, 30) + timedelta(seconds=round(number * 86_400))
    return moment if re.search("[.,]", str(cell)) else moment.date()


def _with_numbers_read(grid: Grid) -> Grid:
    """Turn such numbers into moments, in the columns that are headed as times."""
    places = {
        c.index
        for c in grid.of("time", "date")
        if all(map(is_a_number_of_a_moment, grid.values(c)))
    }
    if not places:
        return grid
    rows = [
        (
            number,
            [_of_a_number(c) if n in places and c not in BLANK else c for n, c in enumerate(row)],
        )
        for number, row in grid.rows
    ]
    return replace(grid, rows=rows)


def _column_of_halves(grid: Grid) -> Column | None:
    """The column that says AM or PM of each row, if there is one."""
    for column in grid.of(None):
        values = grid.values(column)
        if values and all(_ONLY_THE_HALF.fullmatch(str(value)) for value in values):
            return column
    return None


def _with_halves_joined(grid: Grid, column: Column) -> Grid:
    """Put a row's AM or PM behind its time."""
    halves, rows = _column_of_halves(grid), []
    if halves is None:
        return grid
    for number, row in grid.rows:
        cells = list(row)
        if cells[column.index] not in BLANK:
            cells[column.index] = f"{cells[column.index]} {cells[halves.index]}"
        rows.append((number, cells))
    return replace(grid, rows=rows)


def _columns_of_moments(grid: Grid) -> list[Column]:
    """The column of the times of day, and then those of their dates. Empty with no times."""
    timed = [c for c in grid.of("time", "date") if any(map(looks_like_a_time, grid.values(c)[:1]))]
    # A workbook's date is a moment too, at midnight.
    timed.sort(key=lambda c: (c.key != "time", isinstance(grid.values(c)[0], datetime)))
    return [timed[0], *(each for each in grid.of("date") if each != timed[0])] if timed else []


def with_times_explained(grid: Grid) -> Grid:
    """The grid as a user is told of it: with the zone that was taken, and the helping columns."""
    columns = _columns_of_moments(_with_numbers_read(grid))
    stated = zones.stated_zone(grid, columns) if columns else zones.Stated()
    if stated.zone and not stated.unsure:
        grid = grid.reading(columns[0], columns[0].key, f"in {stated.zone}")
    if offsets := zones.column_of_zones(grid):
        grid = grid.reading(offsets, "zone")
    if halves := _column_of_halves(grid):
        grid = grid.reading(halves, "AM or PM")
    return grid


def moments(grid: Grid, day: date | None) -> dict[int, datetime]:
    """The time of each row that has one, in the local zone. `day` is that of the weighing."""
    grid = _with_numbers_read(grid)
    if not (columns := _columns_of_moments(grid)):
        return {}
    column, *dated = columns
    grid = _with_halves_joined(grid, column)
    written = [_plain(cell) for each in (column, *dated) for cell in grid.values(each)]
    calendar = Calendar(written)
    short = (short_dates.SHORT.match(cell) for cell in written if isinstance(cell, str))
    calendar.short = short_dates.in_full((found[0] for found in short if found), day)
    stated, offsets = zones.stated_zone(grid, columns), zones.column_of_zones(grid)
    zone = None if stated.unsure else stated.zone
    without_a_zone: list[datetime] = []
    found: dict[int, datetime] = {}
    last: datetime | None = None
    open_hours: dict[date, int] = {}  # a row of each repeated hour whose second pass is not seen
    has_gone_back: set[date] = set()
    for number, row in grid.rows:
        if dated and row[dated[0].index] not in BLANK:
            with grid.at(number, dated[0]):
                day = calendar.day(row[dated[0].index], day)
        if row[column.index] in BLANK:
            continue
        with grid.at(number, column):
            moment = _moment(row[column.index], day, calendar)
        if offsets and row[offsets.index] not in BLANK:
            zone = zones.zone_of_row(grid, offsets, row[offsets.index])
        is_bare = not dated and bool(re.match(r"\d\d?:", str(_plain(row[column.index]))))
        on_the_clock = moment.replace(tzinfo=None)
        if is_bare and day and last and last - on_the_clock > timedelta(hours=18):  # past midnight
            day, moment = day + timedelta(days=1), moment + timedelta(days=1)
        elif not moment.tzinfo and zones.is_repeated(moment, zone):
            open_hours.setdefault(moment.date(), number)
            if last and zones.is_repeated(last, zone) and on_the_clock <= last:
                has_gone_back.add(moment.date())
            moment = moment.replace(fold=int(moment.date() in has_gone_back))
        last = moment.replace(tzinfo=None, fold=0)
        found[number] = moment.replace(tzinfo=moment.tzinfo or zone).astimezone()
        if not (moment.tzinfo or zone):
            without_a_zone.append(found[number])
    zones.require_settled(grid, column, stated, without_a_zone)
    for night in open_hours.keys() - has_gone_back:
        raise grid.unclear(
            column,
            f"The time in row {open_hours[night]} came twice on {night}, when the clocks went back."
            " Give its zone, as in: time (UTC+1).",
        )
    return found


def span(times: Sequence[datetime]) -> str:
    return f"{min(times):%Y-%m-%d %H:%M} to {max(times):%Y-%m-%d %H:%M}"
