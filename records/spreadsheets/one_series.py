"""Checks that a logger's rows are one series of samples, and not those of several rooms."""

import re
from collections.abc import Mapping, Sequence
from datetime import datetime
from itertools import pairwise

from counterpoise.metrology.errors import InputError, quoted
from counterpoise.records.spreadsheets.grid import Grid
from counterpoise.records.spreadsheets.headings import fold_heading

_NAMES_A_SOURCE = re.compile(
    r"\b(location|room|place|site|area|sensor|device|logger|probe|channel|serial|ort|raum)\b(?! s)"
    r"|場所|部屋|地点|地點|位置|房间|房間"
)
_MOST_SOURCES = 50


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
