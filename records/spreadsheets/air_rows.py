"""The air, from the rows of a table of readings or from a logger's exported file."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta

from counterpoise.language.needs import Need
from counterpoise.metrology.air import QUANTITIES
from counterpoise.metrology.errors import InputError, naming, quoted
from counterpoise.metrology.units import kind_of
from counterpoise.procedures.sheets.air import Air
from counterpoise.procedures.sheets.schema import validate
from counterpoise.records.air.joined_samples import Sample
from counterpoise.records.spreadsheets import dates, one_series
from counterpoise.records.spreadsheets.cells import Value
from counterpoise.records.spreadsheets.grid import BLANK, Column, Grid
from counterpoise.records.spreadsheets.layouts import Layouts
from counterpoise.records.spreadsheets.logger_table import logger_grid
from counterpoise.records.user_files import UserFile

NEAR = timedelta(minutes=15)  # a sample that is further from a cycle is not its air
LONGEST_UNTIMED = timedelta(hours=2)  # of samples that are taken for a weighing with no times
MOST_SAMPLES = 500
Series = dict[str, list[Sample]]  # of each quantity that a file has


def _value(grid: Grid, number: int, row: Sequence[Value], column: Column) -> str:
    beside = [str(row[c.index]) for c in grid.of("unit") if c.index == column.index + 1]
    with grid.at(number, column):
        text = grid.quantity(row[column.index], column.unit or "".join(beside))
        air = validate(Air, {str(column.key): text})
        if air.humidity and air.humidity[0] < 1:
            raise InputError(
                f"{quoted(text)} is drier than any room. Is it a fraction of 1, or a fault?"
            )
    return text


def air_of_rows(grid: Grid, cycles: Mapping[int, int]) -> Series:
    """The air from a table's rows. `cycles` are those of the rows that have readings."""
    series = {}
    for column in grid.of(*QUANTITIES):
        samples = [
            Sample(_value(grid, number, row, column), cycles.get(number, 0))
            for number, row in grid.rows
            if row[column.index] not in BLANK
        ]
        if all(sample.cycle for sample in samples):
            samples.sort(key=lambda sample: sample.cycle or 0)
        if samples:
            series[str(column.key)] = samples
    return series


@dataclass(frozen=True)
class Period:
    """When the readings were taken, as far as that is known. Each time has its zone."""

    day: date | None
    cycles: Mapping[int, Sequence[datetime]]
    between: tuple[datetime, datetime] | None


def is_a_log(file: UserFile, layouts: Layouts) -> bool:
    """Whether a table has the air and its times, and no other figures that might be readings."""
    try:
        grid = logger_grid(file, Layouts(layouts.said, layouts.remembered))
    except InputError:
        return False
    others = [c for c in grid.of(None) if not c.unit or kind_of(c.unit) == "mass"]
    figures = [x for column in others for v in grid.values(column) if (x := grid.figure(v))]
    return bool(grid.of("time", "date")) and not any(figure % 1 for figure in figures)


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


def _chosen(times: Mapping[int, datetime], period: Period) -> list[tuple[int, int]]:
    """The rows that belong to the weighing, each after its cycle or 0."""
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
    return chosen[:: 1 + len(chosen) // max(MOST_SAMPLES, 4 * len(period.cycles))]


def air_of_log(file: UserFile, period: Period, layouts: Layouts) -> tuple[Series, Grid]:
    grid = one_series.without_bad_samples(logger_grid(file, layouts))
    rows, times, series = dict(grid.rows), dates.moments(grid, period.day), {}
    if not times:
        raise InputError("It has no column of times, such as 2026-04-30 09:15. Add one.")
    grid = dates.with_times_explained(grid)
    one_series.require_one_source(grid)
    one_series.require_one_clock(grid)
    for column in grid.of(*QUANTITIES):
        # A logger writes a dash or a word, such as NaN, where its sensor gave nothing.
        own = {n: at for n, at in times.items() if re.search(r"\d", str(rows[n][column.index]))}
        if not own:
            continue
        with naming(str(column)):
            chosen = _chosen(own, period)
        first, last = times[chosen[0][1]] - NEAR, times[chosen[-1][1]] + NEAR
        one_series.require_in_order(grid, times, [n for n in own if first <= own[n] <= last])
        series[str(column.key)] = [
            Sample(_value(grid, n, rows[n], column), cycle, times[n].astimezone(UTC))
            for cycle, n in chosen
        ]
    return series, grid
