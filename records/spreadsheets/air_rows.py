"""The air, from the rows of a table of readings or from a logger's exported file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from typing import Any

from counterpoise.language.needs import Need
from counterpoise.metrology.air import QUANTITIES
from counterpoise.metrology.errors import InputError, quoted
from counterpoise.metrology.units import kind_of
from counterpoise.procedures.sheets.air import Air
from counterpoise.procedures.sheets.document import Document
from counterpoise.procedures.sheets.schema import validate
from counterpoise.records.spreadsheets import dates, vocabulary
from counterpoise.records.spreadsheets.cells import Value
from counterpoise.records.spreadsheets.grid import BLANK, Grid, Shape, read_grid
from counterpoise.records.spreadsheets.headings import by_names
from counterpoise.records.spreadsheets.layouts import Layouts
from counterpoise.records.spreadsheets.reading_columns import without_doubles
from counterpoise.records.user_files import UserFile

PURPOSE = "a logger's samples"
NEAR = timedelta(minutes=15)  # a sample that is further from a cycle is not its air
LONGEST_UNTIMED = timedelta(hours=2)  # of samples that are taken for a weighing with no times
MOST_SAMPLES = 500
_KEYS = by_names(
    vocabulary.AIR | vocabulary.WHEN | {"temperature": f"t, {vocabulary.AIR['temperature']}"}
)
_CHOICES = (*QUANTITIES, "time", "date")
_SHAPES = [Shape("air", _KEYS, [quantity], _CHOICES) for quantity in QUANTITIES]


def _sample(grid: Grid, number: int, row: Sequence[Value]) -> dict[str, str]:
    sample = {}
    for column in grid.of(*QUANTITIES):
        beside = [str(row[c.index]) for c in grid.of("unit") if c.index == column.index + 1]
        with grid.at(number, column):
            text = grid.quantity(row[column.index], column.unit or "".join(beside))
            air = validate(Air, {str(column.key): text})
            if air.humidity and air.humidity[0] < 1:
                raise InputError(f"{quoted(text)} is drier than any room. Is it a fraction of 1?")
        sample[str(column.key)] = text
    return sample


def _has_air(grid: Grid, row: Sequence[Value]) -> bool:
    return any(row[column.index] not in BLANK for column in grid.of(*QUANTITIES))


def _as_columns(samples: Sequence[Mapping[str, Any]]) -> Document:
    return {key: [sample[key] for sample in samples] for key in samples[0]} if samples else {}


def air_of_rows(grid: Grid, cycles: Mapping[int, int]) -> Document:
    """The air from a table's rows. `cycles` are those of the rows that have readings."""
    samples: list[dict[str, Any]] = [
        {"cycle": cycles.get(number, 0), **_sample(grid, number, row)}
        for number, row in grid.rows
        if _has_air(grid, row)
    ]
    if all(sample["cycle"] for sample in samples):
        samples.sort(key=lambda sample: sample["cycle"])
    return _as_columns(samples)


@dataclass(frozen=True)
class Period:
    """When the readings were taken, as far as that is known. Each time has its zone."""

    day: date | None
    cycles: Mapping[int, Sequence[datetime]]
    between: tuple[datetime, datetime] | None


def is_a_log(file: UserFile, layouts: Layouts) -> bool:
    """Whether a table has the air and its times, and no other figures that might be readings."""
    try:
        grid = read_grid(file, _SHAPES, Layouts(layouts.said, layouts.remembered), PURPOSE)
    except InputError:
        return False
    others = [c for c in grid.columns if c.key is None and kind_of(c.unit) == "mass"]
    figures = [c for c in others if any((grid.figure(v) or 0) % 1 for v in grid.values(c))]
    return not figures and any(dates.looks_like_a_time(cell) for cell in grid.rows[0][1])


def _judged(grid: Grid) -> Grid:
    for column in grid.columns:
        values = grid.values(column)[:100]
        if column.key is not None or not values or column == dates.column_of_zones(grid):
            continue
        if all(map(dates.looks_like_a_time, values)) and not grid.of("time"):
            grid = grid.reading(column, "time")
        elif all(map(dates.looks_like_a_date, values)) and not grid.of("date"):
            grid = grid.reading(column, "date")
        elif not all(map(grid.of, QUANTITIES)) and (
            column.unit or (grid.figure(values[0]) or 0) > 9
        ):
            raise grid.unclear(column, f"It holds figures, such as {quoted(values[0])}.")
    for quantity in QUANTITIES:
        grid = without_doubles(grid, quantity)
    return grid


def _around(times: Mapping[int, datetime], first: datetime, last: datetime) -> list[int]:
    """The rows of that time, or else the nearest."""
    inside = [row for row, moment in times.items() if first <= moment <= last]
    middle = first + (last - first) / 2
    rows = inside or [min(times, key=lambda row: abs(times[row] - middle))]
    for end in (first, last):
        if all(abs(moment - end) > NEAR for moment in times.values()):
            raise InputError(
                f"It has no sample within {NEAR.seconds // 60} minutes of {end:%Y-%m-%d %H:%M}. It"
                f" runs from {dates.span(list(times.values()))}. Check both clocks and their zones."
            )
    return rows


def _of_the_day(times: Mapping[int, datetime], day: date | None) -> list[int]:
    rows = [row for row, moment in times.items() if day in (None, moment.date())]
    if not rows:
        raise InputError(
            f"It has no sample of {day}. It runs from {dates.span(list(times.values()))}."
        )
    own = [times[row] for row in rows]
    if max(own) - min(own) > LONGEST_UNTIMED:
        raise InputError(
            f"Its samples run from {dates.span(own)}, and nothing says when the readings were"
            " taken. Give those a Time column, or say between which times they were taken.",
            Need.PERIOD,
        )
    return rows


def air_of_log(file: UserFile, period: Period, layouts: Layouts) -> tuple[Document, Grid]:
    grid = _judged(read_grid(file, _SHAPES, layouts, PURPOSE))
    rows = {number: row for number, row in grid.rows if _has_air(grid, row)}
    times = {row: at for row, at in dates.moments(grid, period.day).items() if row in rows}
    if not times:
        raise InputError("It has no column of times, such as 2026-04-30 09:15. Add one.")
    if period.between:
        chosen = [(0, row) for row in _around(times, *period.between)]
    elif period.cycles:
        chosen = [
            (cycle, row)
            for cycle, own in sorted(period.cycles.items())
            for row in _around(times, min(own), max(own))
        ]
    else:
        chosen = [(0, row) for row in _of_the_day(times, period.day)]
    chosen.sort(key=lambda pair: times[pair[1]])
    samples = [
        {"cycle": cycle, "time": times[row].astimezone(UTC), **_sample(grid, row, rows[row])}
        for cycle, row in chosen[:: 1 + len(chosen) // max(MOST_SAMPLES, 4 * len(period.cycles))]
    ]
    return _as_columns(samples), grid
