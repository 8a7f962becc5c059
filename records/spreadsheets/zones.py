"""The time zone of a table's times, from its cells, its headings or the text around it."""

import re
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from counterpoise.metrology.errors import InputError, quoted
from counterpoise.records.spreadsheets.cells import Value
from counterpoise.records.spreadsheets.grid import Column, Grid

_OFFSET = r"([-+−]) ?(\d\d?)(?::?([0-5]\d))?"
_FROM_UTC = re.compile(
    r"(?:(?<![A-Z])(?:UTC|GMT)|(?i:(?<![a-z])(?:utc|gmt|zulu|universal time)))"
    rf"(?:(?i: offset)?[ :=]*{_OFFSET})?(?![a-zA-Z])"
)
_BARE_OFFSET = re.compile(r"(?:^|[ (\[])([-+−])(\d\d):?([0-5]\d)(?![\d:])")
OF_A_CELL = re.compile(rf"(?<=[\dMm]) ?(?:Z|(?:UTC|GMT)(?: ?{_OFFSET})?|([-+])(\d\d):?([0-5]\d))$")
_HEADS_ZONES = re.compile(r"(?i)zone|offset|\btz\b|タイムゾーン|时区|時區")
_NAMES_THE_ZONE = re.compile(
    r"(?i)time[ _]?zone|zeitzone|(?:utc|gmt)[ _]offset|\btz\b|times (?:are|in)\b"
    r"|(?:winter|standard|normal) ?(?:time|zeit)|タイムゾーン|时区|時區|標準時|标准时"
)
ABBREVIATION = re.compile(r"\b(?:[A-Z]{1,2}[SDE]T|[MOW]ES?Z|MSK)\b")
_IN_OTHER_SCRIPTS = {
    "北京时间": "Asia/Shanghai",
    "日本時間": "Asia/Tokyo",
    "日本標準時": "Asia/Tokyo",
    "台灣時間": "Asia/Taipei",
    "台北時間": "Asia/Taipei",
}
_LOCAL = re.compile(r"(?i)\blocal\b")
_SUMMER_TIME = re.compile(r"(?i)daylight|summer ?time|\bdst\b|sommerzeit|夏時間|夏令")
_SWITCHED_OFF = re.compile(r"(?i)\b(off|no|false|disabled|aus|0)\W*$")
# Windows names a zone by its offset in winter, and its cities.
_OF_WINDOWS = re.compile(r"\((?:UTC|GMT)[^()]*\) *\w")


@dataclass(frozen=True)
class Stated:
    """What a file says of its zone."""

    zone: tzinfo | None = None  # None for this computer's
    # Text that may not hold for the rows. Its zone is taken only if it is also this computer's.
    unsure: str = ""


def from_utc(found: re.Match[str]) -> timezone:
    """The zone whose sign, hours and minutes a pattern has found. With none, it is UTC."""
    sign, hours, minutes = [*filter(None, found.groups()), "", "", ""][:3]
    offset = timedelta(hours=min(int(hours or 0), 23), minutes=int(minutes or 0))
    return timezone(-offset if sign in ("-", "−") else offset)


@cache
def _places() -> set[str]:
    return available_timezones()


def _stated_in(text: str) -> Stated | None:
    for name in re.findall(r"[A-Z][a-z]+(?:/[\w-]+)+", text):
        if name in _places():
            return Stated(ZoneInfo(name))
    for name, place in _IN_OTHER_SCRIPTS.items():
        if name in text:
            return Stated(ZoneInfo(place))
    if found := _FROM_UTC.search(text) or _BARE_OFFSET.search(text):
        is_bare_label = "offset" in text[found.end() :]  # as in "UTC offset 120"
        return None if is_bare_label else Stated(from_utc(found))
    abbreviation = ABBREVIATION.search(text)
    is_ours = abbreviation is not None and (abbreviation[0],) * 2 == time.tzname
    return Stated() if is_ours or _LOCAL.search(text) else None


def _unknown(grid: Grid, column: Column, text: str) -> InputError:
    return grid.unclear(
        column,
        f"{quoted(text)} does not settle its time zone. Give that as in: time (local),"
        " time (Europe/Berlin) or time (UTC+9).",
    )


def _around(grid: Grid, column: Column) -> Stated:
    """The zone that the lines above and below a table state."""
    has_summer_time = any(
        _SUMMER_TIME.search(line) and not _SWITCHED_OFF.search(line) for line in grid.around
    )
    sure: dict[Stated, str] = {}
    unsure = Stated()
    for line in grid.around:
        has_a_zone = _FROM_UTC.search(line) or any(name in line for name in _IN_OTHER_SCRIPTS)
        if not (has_a_zone or _NAMES_THE_ZONE.search(line)):
            continue
        stated = _stated_in(line)
        if stated is None:
            raise _unknown(grid, column, line)
        # A line with a time of its own, such as that of the export, may speak only of that time.
        has_a_time = re.search(r"\d:\d\d", _BARE_OFFSET.sub("", _FROM_UTC.sub("", line)))
        may_be_of_winter = has_summer_time or _OF_WINDOWS.search(line)
        if has_a_time or (may_be_of_winter and isinstance(stated.zone, timezone)):
            unsure = Stated(stated.zone, line)
        else:
            sure[stated] = line
    if len(sure) > 1:
        raise _unknown(grid, column, " and ".join(sure.values()))
    return next(iter(sure), unsure)


def stated_zone(grid: Grid, columns: Sequence[Column]) -> Stated:
    """The zone of these columns of times and dates. Raises InputError for one that is not known."""
    said = [column.said for column in columns]
    headings = [text for column in columns for text in (column.heading, column.unit)]
    for text in (*said, *headings):
        if stated := _stated_in(text):
            return stated
    stated = _around(grid, columns[0])
    for text in headings if stated.zone is None else ():
        if ABBREVIATION.search(text) or _NAMES_THE_ZONE.search(text):
            raise _unknown(grid, columns[0], text)
    return stated


def require_settled(grid: Grid, column: Column, stated: Stated, local: Iterable[datetime]) -> None:
    """Refuse a zone that is unsure, unless it makes no difference to these moments."""
    if not stated.unsure:
        return
    if any(each.utcoffset() != each.astimezone(stated.zone).utcoffset() for each in local):
        raise _unknown(grid, column, stated.unsure)


def column_of_zones(grid: Grid) -> Column | None:
    """The column that gives each row's offset from UTC, if there is one."""
    for column in grid.of(None):
        first = "".join(map(str, grid.values(column)[:1]))
        is_named = _HEADS_ZONES.search(column.heading) and not column.unit.startswith("°")
        if first and (is_named or _BARE_OFFSET.fullmatch(first) or _FROM_UTC.fullmatch(first)):
            return column
    return None


def zone_of_row(grid: Grid, column: Column, cell: Value) -> timezone:
    text = f"+{cell}" if str(cell)[:1].isdecimal() else str(cell)
    if stated := _FROM_UTC.fullmatch(text) or re.fullmatch(f"{_OFFSET}|Z", text):
        return from_utc(stated)
    raise grid.unclear(column, f"{quoted(cell)} is no offset from UTC, such as +09:00.")


def by_abbreviation(on_the_clock: datetime, abbreviation: str) -> datetime:
    """A time with its zone. One abbreviation may stand for several, so only ours is taken."""
    for fold in (0, 1):
        if (moment := on_the_clock.replace(fold=fold).astimezone()).tzname() == abbreviation:
            return moment
    raise InputError(
        f"{abbreviation} is not this computer's time zone at that time. Export the times in UTC,"
        " or with their offset."
    )


def is_repeated(on_the_clock: datetime, zone: tzinfo | None) -> bool:
    """Whether a time comes twice in a zone, on the night when the clocks go back."""
    first, second = (on_the_clock.replace(tzinfo=zone, fold=fold) for fold in (0, 1))
    return first.timestamp() < second.timestamp()
