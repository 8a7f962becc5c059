"""How far a weight may have moved since its last certificate."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from itertools import pairwise

from counterpoise.metrology.statistics import mean

# Over a shorter time, a change shows the scatter of the calibrations and not a rate.
SHORTEST_TREND = 90  # days
Certified = tuple[date | None, float]  # a day, if it is known, and the correction


def largest_step(lives: Sequence[Sequence[Certified]]) -> float | None:
    """Each life runs from one adjustment to the next. None, if no life has two values."""
    steps = [abs(now - then) for life in lives for (_, then), (_, now) in pairwise(life)]
    return max(steps, default=None)


def carried_trend(life: Sequence[Certified], day: date) -> float:
    """The size of the straight line's change, from the last certificate to this day."""
    dated = [(when.toordinal(), value) for when, value in life if when]
    if len(dated) < 2 or dated[0][0] == dated[-1][0]:
        return 0.0
    middle = mean([float(when) for when, _ in dated])
    moment = sum((when - middle) * (value - dated[0][1]) for when, value in dated)
    rate = moment / sum((when - middle) ** 2 for when, _ in dated)
    span = dated[-1][0] - dated[0][0]
    return abs(rate) * span / max(span, SHORTEST_TREND) * (day.toordinal() - dated[-1][0])


@dataclass(frozen=True)
class Trend:
    """A straight line through a weight's certificates, fitted by their uncertainties."""

    middle: float  # the weighted mean of the times, in years
    value: float  # at that time
    value_u: float
    rate: float  # for each year
    rate_u: float
    chi_squared: float

    @classmethod
    def of(cls, points: Sequence[tuple[float, float, float]]) -> "Trend | None":
        """Each point is a time, a value and its u. It takes three, and not all of one time."""
        weights = [1 / u**2 for _, _, u in points]
        if len(points) < 3 or len({time for time, _, _ in points}) < 2:
            return None
        total, pairs = sum(weights), list(zip(weights, points, strict=True))
        middle = sum(w * time for w, (time, _, _) in pairs) / total
        value = sum(w * found for w, (_, found, _) in pairs) / total
        spread = sum(w * (time - middle) ** 2 for w, (time, _, _) in pairs)
        rate = sum(w * (time - middle) * found for w, (time, found, _) in pairs) / spread
        misfit = sum(
            w * (found - value - rate * (time - middle)) ** 2 for w, (time, found, _) in pairs
        )
        scale = max(misfit / (len(points) - 2), 1)
        return cls(middle, value, math.sqrt(scale / total), rate, math.sqrt(scale / spread), misfit)

    def at(self, time: float) -> tuple[float, float]:
        """The value at a time, and its u."""
        ahead = time - self.middle
        return self.value + self.rate * ahead, math.hypot(self.value_u, ahead * self.rate_u)

    @property
    def is_significant(self) -> bool:
        return abs(self.rate) > 2 * self.rate_u

    def interval(self, allowed: float) -> float:
        """The years in which it can hardly drift by more than is allowed."""
        return allowed / (abs(self.rate) + 2 * self.rate_u)

    def reaches(self, limit: float) -> float:
        """When the line reaches ± that limit, on the side to which it goes."""
        return self.middle + (math.copysign(limit, self.rate) - self.value) / self.rate
