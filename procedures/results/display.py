"""Tables and plots, as data. `reports` draws them."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

Cell = str | int | float | Decimal | None


@dataclass(frozen=True)
class Tabulation:
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    note: str = ""


@dataclass(frozen=True)
class Plot:
    """Points with error bars, an optional band of (x, low, high) and named level lines."""

    title: str
    x_label: str
    y_label: str
    points: Sequence[tuple[float, float, float]]
    band: Sequence[tuple[float, float, float]] = ()
    levels: Sequence[tuple[str, float]] = ()
    lines: Sequence[tuple[str, Sequence[tuple[float, float]]]] = ()
