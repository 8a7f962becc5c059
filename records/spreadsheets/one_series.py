"""Keeps a logger's rows to one series of sound samples, from one room and one clock."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from itertools import pairwise

from counterpoise.metrology.air import QUANTITIES
from counterpoise.metrology.errors import InputError, quoted
from counterpoise.records.spreadsheets import dates
from counterpoise.records.spreadsheets.grid import IGNORE, Grid
from counterpoise.records.spreadsheets.headings import fold_heading

_NAMES_A_SOURCE = re.compile(
    r"\b(location|room|place|site|area|sensor|device|logger|probe|channel|serial|ort|raum)\b(?! s)"
    r"|場所|部屋|地点|地點|位置|房间|房間"
)
_MOST_SOURCES = 50
_BAD = re.compile(
    r"(?i)(?<!no )\b(bad|faulty?|err(or)?|fail(ed|ure)?|stale|uncertain|offline|disconnected"
    r"|fehler|störung)\b|故障|エラー|欠測"
)


def without_bad_samples(grid: Grid) -> Grid:
    """Leave out the rows that a column of states marks as bad. Their values are often old ones."""
    others = [column.index for column in grid.of(None)]
    bad = {n for n, row in grid.rows if any(_BAD.search(str(row[index])) for index in others)}
    if len(bad) == len(grid.rows):
        raise InputError("Every row is marked as bad, or as a fault.")
    if not bad:
        return grid
    left_out = (min(bad), f"the first of {len(bad)} that the file marks as bad")
    rows = [row for row in grid.rows if row[0] not in bad]
    return replace(grid, rows=rows, left_out=[left_out, *grid.left_out])


def require_one_clock(grid: Grid) -> None:
    """Refuse tables that stand side by side, each with times of its own."""
    timed = [c for c in grid.columns if any(map(dates.has_a_time_of_day, grid.values(c)[:1]))]
    of_air = [column.index for column in grid.of(*QUANTITIES)]
    in_front = [grid.values(column) for column in timed if column.index < of_air[0]]
    for column in timed[1:]:
        is_between = of_air[0] < column.index < of_air[-1] and column.key != IGNORE
        if is_between and grid.values(column) not in in_front:
            raise InputError(
                f"{column} has other times than {timed[0]}. Export each channel to a file of its"
                " own, or all with the same times."
            )


def require_one_source(grid: Grid) -> None:
    """Refuse a column that is not understood, and may say where each row was measured."""
    for column in grid.of(None):
        values = [str(value) for value in grid.values(column)]
        different = list(dict.fromkeys(values))
        if column.unit or len(values) < len(grid.rows) or not 1 < len(different) <= _MOST_SOURCES:
            continue
        changes = sum(sooner != later for sooner, later in pairwise(values))
        takes_turns = len(values) >= 2 * len(different) and changes > 0.8 * (len(values) - 1)
        if takes_turns or _NAMES_A_SOURCE.search(fold_heading(column.heading)):
            raise grid.unclear(
                column,
                f"It has {quoted(different[0])} and {quoted(different[1])}. If those are rooms or"
                " sensors, keep only the rows of one in the file.",
            )


def require_in_order(grid: Grid, times: Mapping[int, datetime], rows: Sequence[int]) -> None:
    """Refuse rows whose times turn back. A row that only repeats another does no harm."""
    cells, used = dict(grid.rows), [column.index for column in grid.columns if column.is_used]
    first_rows: dict[tuple[object, ...], int] = {}
    for row in rows:
        first_rows.setdefault((times[row], *(cells[row][index] for index in used)), row)
    steps = [(a, b) for a, b in pairwise(first_rows.values()) if times[a] != times[b]]
    for (a, b), (c, d) in pairwise(steps):
        if (times[a] < times[b]) != (times[c] < times[d]):
            raise InputError(
                f"Its times turn back near {grid.row_name(d)}. So it may hold another room, a"
                " summary, or a clock that was set back. Keep only one series of samples."
            )
