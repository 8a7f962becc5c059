"""What a balance method is: the tests that it asks for, and its budget for one point."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from counterpoise.metrology.budget import Budget, Model
from counterpoise.metrology.statistics import TWO_SIGMA
from counterpoise.procedures.balance.stage import Point, Stage


class Window(NamedTuple):
    """Loads that will do, and the best one, as shares of Max."""

    low: float
    high: float
    best: float

    def of(self, capacity: Decimal) -> tuple[Decimal, Decimal, Decimal]:
        low, high, best = (capacity * Decimal(f"{share:.9f}") for share in self)
        return low, high, best

    def holds(self, load: Decimal, capacity: Decimal) -> bool:
        low, high, _ = self.of(capacity)
        return low <= load <= high


QUARTERS = (
    Window(0.18, 0.32, 0.25),
    Window(0.43, 0.57, 0.5),
    Window(0.68, 0.82, 0.75),
    Window(0.9, 1, 1),
)


@dataclass(frozen=True)
class Method:
    name: str
    # The error of indication. It leaves out the terms of tests that have not been done.
    model: Callable[[Stage, Point], Model]
    coverage_factor: Callable[[Budget], float]
    needs: tuple[str, ...]
    repeatability: Sequence[Window]
    repeats: int
    eccentricity: Window
    positions: tuple[str, ...]
    points: Sequence[Window]
    tared_points: Sequence[Window] = ()
    reads_zeros: bool = False
    eccentricity_rounds: int = 1
    repeats_in_each_interval: bool = True
    coverage: float = TWO_SIGMA
