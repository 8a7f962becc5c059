"""Control charts. Each point is judged by those before it, so that it cannot widen its own
limits."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from counterpoise.language.message import Words
from counterpoise.metrology.statistics import deviation, f_limit, mean

BASELINE = 7  # points, before their own scatter sets the limits
# One-sided probabilities of two and three standard deviations.
_LEVELS = (0.97725, 0.99865)
Limits = tuple[float, float]


class Observed(NamedTuple):
    day: str
    source: Words
    value: float
    U: float = 0.0  # at k = 2
    dof: int = 0
    accepted: tuple[float, float] | None = None  # a check standard's value and process s


class Judged(NamedTuple):
    point: Observed
    centre: float | None = None
    warning: Limits | None = None
    action: Limits | None = None
    normalised_error: float | None = None  # against the point before

    @property
    def state(self) -> str:
        for name, limits in (("action", self.action), ("warning", self.warning)):
            if limits and not limits[0] <= self.point.value <= limits[1]:
                return name
        return "in control" if self.action else "not assessed"


def normalised_error(point: Observed, other: Observed) -> float | None:
    spread = math.hypot(point.U, other.U)
    return (point.value - other.value) / spread if spread else None


def _sound(judged: Sequence[Judged]) -> list[Observed]:
    return [each.point for each in judged if each.state != "action"]


def chart_values(points: Sequence[Observed]) -> list[Judged]:
    """Limits at 2 s and 3 s. Until the baseline is long enough, s comes from the stated U."""
    judged: list[Judged] = []
    for point in points:
        earlier = _sound(judged)
        values = [each.value for each in earlier]
        if point.accepted:
            centre, s = point.accepted
        elif len(earlier) >= BASELINE and deviation(values):
            centre, s = mean(values), deviation(values) * math.sqrt(1 + 1 / len(values))
        elif earlier:
            centre = mean(values)
            U_of_centre = mean([each.U for each in earlier]) / math.sqrt(len(values))
            s = math.hypot(point.U, U_of_centre) / 2
        else:
            judged.append(Judged(point))
            continue
        error = normalised_error(point, judged[-1].point) if judged else None
        warning = centre - 2 * s, centre + 2 * s
        action = centre - 3 * s, centre + 3 * s
        judged.append(Judged(point, centre, warning, action, error))
    return judged


def chart_deviations(points: Sequence[Observed]) -> list[Judged]:
    """Chart standard deviations against the pooled s, with upper limits from the F distribution."""
    judged: list[Judged] = []
    for point in points:
        earlier = _sound(judged)
        dof, squares = sum(p.dof for p in earlier), sum(p.dof * p.value**2 for p in earlier)
        if not squares:
            judged.append(Judged(point))
            continue
        pooled = math.sqrt(squares / dof)
        warning, action = (pooled * math.sqrt(f_limit(point.dof, dof, level)) for level in _LEVELS)
        judged.append(Judged(point, pooled, (0.0, warning), (0.0, action)))
    return judged
