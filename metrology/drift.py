"""How far a weight may have moved since its last certificate."""

from collections.abc import Sequence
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
