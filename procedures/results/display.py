"""Tables and plots, as data. `reports` draws them."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Annotated

from pydantic import Field

from counterpoise.language.message import Message, Words

Cell = str | int | float | Decimal | Message | None


@dataclass(frozen=True)
class Tabulation:
    """A table. Its `code` is its title's, unless one is given. A column's is its heading's."""

    title: Words
    columns: Sequence[Words]
    rows: Sequence[Sequence[Cell]]
    note: Words = ""
    code: Annotated[str | None, Field(exclude_if=lambda code: code is None)] = None

    def __post_init__(self) -> None:
        if self.code is None and isinstance(self.title, Message):
            object.__setattr__(self, "code", self.title.code)


@dataclass(frozen=True)
class Plot:
    """Points with error bars, an optional band of (x, low, high) and named level lines."""

    title: Words
    x_label: Words
    y_label: Words
    points: Sequence[tuple[float, float, float]]
    band: Sequence[tuple[float, float, float]] = ()
    levels: Sequence[tuple[Words, float]] = ()
    lines: Sequence[tuple[Words, Sequence[tuple[float, float]]]] = ()
    is_over_time: bool = False  # x counts days, as date.toordinal does
    marks: Sequence[tuple[Words, float]] = ()  # named moments
    ranges: Sequence[tuple[float, float, float]] = ()  # the lowest and highest of many values
    alarms: Sequence[tuple[float, float]] = ()  # spans of x that are shown in red
    gaps: Sequence[tuple[float, float]] = ()  # and in grey
    failed: Sequence[int] = ()  # the points that are shown in red
