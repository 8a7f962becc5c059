"""What the lines above a table of readings say, against what the job says."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from itertools import pairwise

from counterpoise.metrology.errors import InputError, quoted
from counterpoise.procedures.doubts import Doubt, reservation
from counterpoise.records.spreadsheets.dates import Calendar
from counterpoise.records.spreadsheets.grid import Grid
from counterpoise.records.spreadsheets.headings import by_names, fold_heading
from counterpoise.records.spreadsheets.placing import side_of
from counterpoise.records.spreadsheets.reading_columns import Wanted
from counterpoise.records.spreadsheets.vocabulary import SIDES, WHEN

_WHEN = by_names(WHEN)


def doubts_of_heading(grid: Grid, wanted: Wanted, day: date | None) -> Iterator[Doubt]:
    """Reservations where a line above the table, such as "Reference: R1", differs from the job."""
    parts = [part.strip() for part in re.split(r"\n|(?<!\d):|：", grid.preamble) if part.strip()]
    for label, value in pairwise(parts):
        words = fold_heading(re.sub(r"\(.*\)|(?i:weight)", "", label))
        if (side := SIDES(words)) and wanted.is_a_comparison:
            own = {
                name for step in wanted.weighings if side_of(step)[:1] == side for name in step.load
            }
            if value in wanted.ids and value not in own:
                raise InputError(
                    f"Above the table, {quoted(label)} is {value}, but in the job that is"
                    f" {', '.join(sorted(own))}. Put one of them right."
                )
            if (
                value not in own
                and re.fullmatch(r"\S*\d\S*", value)
                and not any(value in name for name in own)
            ):
                yield reservation(
                    "file_names_another",
                    "The file gives {label} as {value}, and the job as {ids}.",
                    label=label,
                    value=value,
                    ids=sorted(own)[:3],
                )
        elif _WHEN(words) == "date" and day:
            with suppress(InputError):
                if (stated := Calendar([]).day(value, day)) != day:
                    yield reservation(
                        "file_of_another_day",
                        "The file is dated {stated}, and the run {day}.",
                        stated=stated,
                        day=day,
                    )
