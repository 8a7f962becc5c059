"""Dates and times in a table, where one row may settle how the others are to be read."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import date, datetime, time, timedelta, timezone

from counterpoise.language.needs import Need
from counterpoise.metrology.errors import InputError, quoted
from counterpoise.metrology.numbers import normalise
from counterpoise.procedures.sheets.fields import parse_date
from counterpoise.records.spreadsheets.cells import Value
from counterpoise.records.spreadsheets.grid import BLANK, Column, Grid

_YEAR_LAST = re.compile(r"(\d\d?)[-/](\d\d?)[-/](\d{4})\b")
_ZONE = re.compile(r"(?i)\b(?:UTC|GMT)(?: ?([-+]) ?(\d\d?)(?::?([0-5]\d))?)?")
_CLOCK = re.compile(r"(?i)(.*?)[ T]?(\d\d?):(\d\d)(?::(\d\d)(?:[.,]\d+)?)? ?([ap]m)?")


class Calendar:
    """Reads the dates of one table."""

    def __init__(self, cells: Iterable[Value]) -> None:
        pairs = [
            (int(parts[1]), int(parts[2]))
            for cell in cells
            if isinstance(cell, str) and (parts := _YEAR_LAST.match(normalise(cell)))
        ]
        self._day_first = any(first > 12 for first, _ in pairs)
        self._month_first = any(second > 12 for _, second in pairs)

    def day(self, cell: Value, likely: date | None = None) -> date:
        """Read a date. `likely` settles one that the table leaves open, if it can be that one."""
        parts = _YEAR_LAST.fullmatch(normalise(cell)) if isinstance(cell, str) else None
        if parts is None:
            return parse_date(cell)
        first, second, year = map(int, parts.groups())
        if self._day_first != self._month_first:
            day, month = (first, second) if self._day_first else (second, first)
            return parse_date(f"{year}-{month}-{day}")
        if likely and (year, {first, second}) == (likely.year, {likely.day, likely.month}):
            return likely
        return parse_date(cell)


def looks_like_a_date(cell: Value) -> bool:
    if isinstance(cell, str) and _YEAR_LAST.match(cell):
        return True
    with suppress(InputError):
        return bool(parse_date(cell))
    return False


def looks_like_a_time(cell: Value) -> bool:
    return isinstance(cell, datetime) or bool(re.search(r"(^|[ T])\d\d?:\d\d", str(cell)))


def clock(text: str) -> tuple[str, time]:
    """What stands before a time of day, and that time."""
    parts = _CLOCK.fullmatch(normalise(text))
    with suppress(ValueError):
        if parts:
            hour = int(parts[2])
            if parts[5]:
                hour = hour % 12 + (12 if parts[5].lower() == "pm" else 0)
            return parts[1].strip(" ,"), time(hour, int(parts[3]), int(parts[4] or 0))
    raise InputError(f"{quoted(text)} is not a time. Write it like 2026-04-30 09:15.")


def _moment(cell: Value, day: date | None, calendar: Calendar) -> datetime:
    if isinstance(cell, datetime):
        return cell
    with suppress(ValueError):
        if (stated := datetime.fromisoformat(str(cell))).tzinfo:
            return stated.astimezone().replace(tzinfo=None)
    before, of_day = clock(str(cell))
    if own := calendar.day(before, day) if before else day:
        return datetime.combine(own, of_day)
    raise InputError("It has no date. Give the day of the weighing.", Need.DAY)


def _zone(grid: Grid, column: Column) -> timezone | None:
    """The one that its heading, or the text above the table, states."""
    heading = column.said or column.heading
    if stated := _ZONE.search(heading) or _ZONE.search(f"{column.unit} {grid.preamble}"):
        offset = timedelta(hours=min(int(stated[2] or 0), 23), minutes=int(stated[3] or 0))
        return timezone(-offset if stated[1] == "-" else offset)
    if re.search(r"\b[A-Z]{1,2}[SDE]T\b", heading):
        raise grid.unclear(column, "Its time zone is not known. Give it as in: time (UTC+9).")
    return None


def moments(grid: Grid, day: date | None) -> dict[int, datetime]:
    """The local time of each row that has one. `day` is that of the weighing."""
    timed = [c for c in grid.of("time", "date") if any(map(looks_like_a_time, grid.values(c)[:1]))]
    timed.sort(key=lambda column: column.key != "time")
    if not timed:
        return {}
    column, dated = timed[0], [each for each in grid.of("date") if each != timed[0]]
    calendar = Calendar(cell for each in (column, *dated) for cell in grid.values(each))
    found: dict[int, datetime] = {}
    last, zone = None, _zone(grid, column)
    for number, row in grid.rows:
        if dated and row[dated[0].index] not in BLANK:
            with grid.at(number, dated[0]):
                day = calendar.day(row[dated[0].index], day)
        if row[column.index] in BLANK:
            continue
        with grid.at(number, column):
            moment = _moment(row[column.index], day, calendar)
        if zone and not re.search(r"(Z|[-+]\d\d:?\d\d)$", str(row[column.index])[10:]):
            found[number] = moment.replace(tzinfo=zone).astimezone().replace(tzinfo=None)
            continue
        is_bare = not dated and bool(re.match(r"\d\d?:", str(row[column.index])))
        if is_bare and day and last and last - moment > timedelta(hours=18):  # past midnight
            day, moment = day + timedelta(days=1), moment + timedelta(days=1)
        found[number] = last = moment
    return found


def span(times: Sequence[datetime]) -> str:
    return f"{min(times):%Y-%m-%d %H:%M} to {max(times):%Y-%m-%d %H:%M}"
