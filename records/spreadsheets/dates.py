"""Dates and times in a table, where one row may settle how the others are to be read."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime, time, timedelta, timezone

from counterpoise.language.needs import Need
from counterpoise.metrology.errors import InputError, quoted
from counterpoise.metrology.numbers import normalise
from counterpoise.procedures.sheets.fields import ERAS, parse_date, with_common_year
from counterpoise.records.spreadsheets import short_dates
from counterpoise.records.spreadsheets.cells import Value
from counterpoise.records.spreadsheets.grid import BLANK, Column, Grid

_YEAR_LAST = re.compile(r"(\d\d?)[-/](\d\d?)[-/](\d{4})\b")
_OFFSET = r"([-+−]) ?(\d\d?)(?::?([0-5]\d))?"
_ZONE = re.compile(
    rf"(?:(?<![A-Z])(?:UTC|GMT)|(?i:\b(?:utc|gmt|zulu)))(?: ?{_OFFSET})?(?![a-zA-Z])"
)
_BARE_OFFSET = re.compile(r"(?:^|[ (\[])([-+−])(\d\d):?([0-5]\d)(?![\d:])")
_ZONE_OF_CELL = re.compile(
    rf"(?<=[\dMm]) ?(?:Z|(?:UTC|GMT)(?: ?{_OFFSET})?|([-+])(\d\d):?([0-5]\d))$"
)
_NAMES_A_ZONE = re.compile(r"(?i)zone|offset|\btz\b|タイムゾーン|时区|時區")
_HALF_OF_THE_DAY = re.compile(
    r"(?:(?P<am>午前|上午|오전)|午後|下午|오후) ?(?P<after>\d\d?:[\d:]+)?"
    r"|(?i:(?P<letter>[ap])\. ?m\.)"
)
_TIME_BEFORE_DATE = re.compile(r"(?i)(\d\d?:[\d:]+(?: ?[ap]m)?),? (\d+[-/. ]+\w+[-/. ]+\d+)")
_TIME_OF_DAY = re.compile(
    r"(?i)(?:[^\s:,;|\t]*\d[^:;|\t]{3,20}[ T])?\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]m)?"
    r"(?: ?(?:Z|UTC|GMT)?(?: ?[-+−] ?[\d:]{1,5})?)"
)
_CLOCK = re.compile(r"(?i)(.*?)[ T]?(\d\d?):(\d\d)(?::(\d\d)(?:[.,]\d+)?)? ?([ap]m)?")


_SHORT_YEAR = re.compile(r"\d\d? ?[-/.年] ?\d\d? ?[-/.月] ?\d\d? ?日?")


_EARLIEST_YEAR = "1960"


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


def _offset(found: re.Match[str]) -> timezone:
    """The zone whose sign, hours and minutes a pattern has found. With none, it is UTC."""
    sign, hours, minutes = [*filter(None, found.groups()), "", "", ""][:3]
    offset = timedelta(hours=min(int(hours or 0), 23), minutes=int(minutes or 0))
    return timezone(-offset if sign in ("-", "−") else offset)


def _moment(cell: Value, day: date | None, calendar: Calendar) -> datetime:
    """A cell's time. It has a zone only if the cell states one."""
    if isinstance(cell, datetime):
        return cell
    text = str(_plain(cell))
    zone = _ZONE_OF_CELL.search(text)
    if zone and ":" not in text[: zone.start()]:  # it is a date's own hyphen
        zone = None
    before, of_day = clock(text[: zone.start()] if zone else text)
    if own := calendar.day(before, day) if before else day:
        return datetime.combine(own, of_day, _offset(zone) if zone else None)
    raise InputError("It has no date. Give the day of the weighing.", Need.DAY)


def _zone(grid: Grid, columns: Sequence[Column]) -> timezone | None:
    """The zone that the headings of the times and dates state, or the text above the table."""
    headings = [text for column in columns for text in (column.said, column.heading, column.unit)]
    for text in headings:
        if stated := _ZONE.search(text) or _BARE_OFFSET.search(text):
            return _offset(stated)
    if stated := _ZONE.search(grid.preamble):
        return _offset(stated)
    if any(re.search(r"\b[A-Z]{1,2}[SDE]T\b", text) for text in headings):
        raise grid.unclear(columns[0], "Its time zone is not known. Give it as in: time (UTC+9).")
    return None


def column_of_zones(grid: Grid) -> Column | None:
    """The column that gives each row's offset from UTC, if there is one."""
    for column in grid.of(None):
        first = "".join(map(str, grid.values(column)[:1]))
        is_named = _NAMES_A_ZONE.search(column.heading) and not column.unit.startswith("°")
        if first and (is_named or _BARE_OFFSET.fullmatch(first) or _ZONE.fullmatch(first)):
            return column
    return None


def _zone_of_row(grid: Grid, column: Column, cell: Value) -> timezone:
    text = f"+{cell}" if str(cell)[:1].isdecimal() else str(cell)
    if stated := _ZONE.fullmatch(text) or re.fullmatch(f"{_OFFSET}|Z", text):
        return _offset(stated)
    raise grid.unclear(column, f"{quoted(cell)} is no offset from UTC, such as +09:00.")


def _is_repeated(local: datetime) -> bool:
    """Whether a local time comes twice, on the night when the clocks go back."""
    return local.astimezone() < local.replace(fold=1).astimezone()


def is_a_day_number(cell: Value) -> bool:
    """Whether a cell may be a spreadsheet's number for a moment from 2000 to 2050."""
    parts = re.fullmatch(r"(\d{5})(?:[.,]\d+)?", str(cell))
    return parts is not None and 36_526 <= int(parts[1]) < 55_000


def _with_day_numbers_read(grid: Grid) -> Grid:
    """Turn a spreadsheet's numbers into moments, in the columns that are headed as times."""
    places = {c.index for c in grid.of("time", "date") if all(map(is_a_day_number, grid.values(c)))}

    def read(cell: Value) -> Value:
        seconds = round(float(str(cell).replace(",", ".")) * 86_400)
        moment = datetime(1899, 12, 30) + timedelta(seconds=seconds)
        return moment if re.search("[.,]", str(cell)) else moment.date()

    rows = [
        (number, [read(c) if n in places and c not in BLANK else c for n, c in enumerate(row)])
        for number, row in (grid.rows if places else ())
    ]
    return replace(grid, rows=rows) if places else grid


def moments(grid: Grid, day: date | None) -> dict[int, datetime]:
    """The time of each row that has one, in the local zone. `day` is that of the weighing."""
    grid = _with_day_numbers_read(grid)
    timed = [c for c in grid.of("time", "date") if any(map(looks_like_a_time, grid.values(c)[:1]))]
    # A workbook's date is a moment too, at midnight.
    timed.sort(key=lambda c: (c.key != "time", isinstance(grid.values(c)[0], datetime)))
    if not timed:
        return {}
    column, dated = timed[0], [each for each in grid.of("date") if each != timed[0]]
    written = [_plain(cell) for each in (column, *dated) for cell in grid.values(each)]
    calendar = Calendar(written)
    short = (short_dates.SHORT.match(cell) for cell in written if isinstance(cell, str))
    calendar.short = short_dates.in_full((found[0] for found in short if found), day)
    zone, zones = _zone(grid, [column, *dated]), column_of_zones(grid)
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
        if zones and row[zones.index] not in BLANK:
            zone = _zone_of_row(grid, zones, row[zones.index])
        is_bare = not dated and bool(re.match(r"\d\d?:", str(_plain(row[column.index]))))
        on_the_clock = moment.replace(tzinfo=None)
        if is_bare and day and last and last - on_the_clock > timedelta(hours=18):  # past midnight
            day, moment = day + timedelta(days=1), moment + timedelta(days=1)
        elif not (moment.tzinfo or zone) and _is_repeated(moment):
            open_hours.setdefault(moment.date(), number)
            if last and _is_repeated(last) and on_the_clock <= last:
                has_gone_back.add(moment.date())
            moment = moment.replace(fold=int(moment.date() in has_gone_back))
        last = moment.replace(tzinfo=None, fold=0)
        found[number] = moment.replace(tzinfo=moment.tzinfo or zone).astimezone()
    for night in open_hours.keys() - has_gone_back:
        raise grid.unclear(
            column,
            f"The time in row {open_hours[night]} came twice on {night}, when the clocks went back."
            " Give its zone, as in: time (UTC+1).",
        )
    return found


def span(times: Sequence[datetime]) -> str:
    return f"{min(times):%Y-%m-%d %H:%M} to {max(times):%Y-%m-%d %H:%M}"
