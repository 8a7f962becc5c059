"""Control charts. Each point is judged by earlier ones, so that it cannot widen its own limits.

The limits are frozen once the baseline is full, since limits that follow every point follow a slow
drift too. The run rules are those of Nordtest TR 569.
"""

import math
from collections.abc import Sequence
from itertools import islice, pairwise
from typing import Literal, NamedTuple

from counterpoise.language.message import Words
from counterpoise.metrology.statistics import deviation, f_limit, mean, student

FEWEST = 7  # points, before their own scatter sets the limits
FIRM = 20  # degrees of freedom. With fewer, a low s would make two warnings too common a failure
BASELINE = 25  # points, after which the limits are frozen
# The shares of a normal distribution within two and three standard deviations.
_WITHIN = (0.9545, 0.9973)
Limits = tuple[float, float]
State = Literal["not assessed", "in control", "warning", "action"]
Rule = Literal["two of three", "trend", "one side"]
Mark = Literal["adjusted", "repaired"]


class Observed(NamedTuple):
    day: str
    source: Words
    value: float
    U: float = 0.0  # at k = 2
    dof: int = 0  # if the value is a standard deviation
    accepted: tuple[float, float] | None = None  # a check standard's value and process s
    least_s: float = 0.0  # coarse readings often have no scatter at all
    mark: Mark | None = None  # what was done before it. The limits begin anew


class Judged(NamedTuple):
    point: Observed
    centre: float | None = None
    warning: Limits | None = None
    action: Limits | None = None
    normalised_error: float | None = None  # against the point before
    rule: Rule | None = None  # that it breaks together with the points before it
    dof: float = math.inf  # of the s behind its limits

    def is_beyond(self, limits: Limits | None) -> bool:
        return limits is not None and not limits[0] <= self.point.value <= limits[1]

    @property
    def side(self) -> int:
        """1 above the centre, −1 below it, and 0 on it."""
        centre = self.point.value if self.centre is None else self.centre
        return (self.point.value > centre) - (self.point.value < centre)

    @property
    def state(self) -> State:
        if self.is_beyond(self.action) or self.rule == "two of three":
            return "action"
        if self.is_beyond(self.warning) or self.rule:
            return "warning"
        return "in control" if self.action else "not assessed"

    @property
    def is_clearly_good(self) -> bool:
        """Whether it is so near the centre that a step can hardly have come before it.

        After a step of four standard deviations, one point in six still passes. Only one in 700 is
        within one standard deviation.
        """
        if self.centre is None or self.warning is None or self.state != "in control":
            return False
        if self.point.dof:
            return self.point.value <= self.centre
        return abs(self.point.value - self.centre) <= (self.warning[1] - self.centre) / 2


def normalised_error(point: Observed, other: Observed) -> float | None:
    spread = math.hypot(point.U, other.U)
    return (point.value - other.value) / spread if spread else None


def _around(centre: float, half_width: float) -> Limits:
    return centre - half_width, centre + half_width


def by_tolerance(point: Observed, expected: float, tolerance: float) -> Judged:
    """Action at the tolerance, and a warning at two thirds of it, as 2 s is of 3 s."""
    if point.dof:
        return Judged(point, tolerance / 3, (0.0, 2 * tolerance / 3), (0.0, tolerance))
    return Judged(
        point, expected, _around(expected, 2 * tolerance / 3), _around(expected, tolerance)
    )


def _by_values(point: Observed, baseline: Sequence[Observed]) -> Judged:
    values, factors, dof = [each.value for each in baseline], (2.0, 3.0), math.inf
    if point.accepted:
        centre, s = point.accepted
    elif len(values) >= FEWEST and (scatter := max(deviation(values), point.least_s)):
        # Student's t keeps the false alarms of a short baseline at those of a known σ.
        centre, s = mean(values), scatter * math.sqrt(1 + 1 / len(values))
        dof = len(values) - 1
        factors = student(dof, _WITHIN[0]), student(dof, _WITHIN[1])
    elif values and point.U:
        U_of_centre = mean([each.U for each in baseline]) / math.sqrt(len(values))
        centre, s = mean(values), math.hypot(point.U, U_of_centre) / 2
    else:
        return Judged(point)
    return Judged(
        point, centre, _around(centre, factors[0] * s), _around(centre, factors[1] * s), dof=dof
    )


def _by_deviations(point: Observed, baseline: Sequence[Observed]) -> Judged:
    """Upper limits from the F distribution, against the pooled s."""
    dof, squares = sum(p.dof for p in baseline), sum(p.dof * p.value**2 for p in baseline)
    if not (dof and (pooled := max(math.sqrt(squares / dof), point.least_s))):
        return Judged(point)
    levels = ((1 + share) / 2 for share in _WITHIN)
    warning, action = (pooled * math.sqrt(f_limit(point.dof, dof, level)) for level in levels)
    return Judged(point, pooled, (0.0, warning), (0.0, action), dof=dof)


def by_baseline(point: Observed, baseline: Sequence[Observed]) -> Judged:
    return _by_deviations(point, baseline) if point.dof else _by_values(point, baseline)


def _broken_rule(recent: Sequence[Judged]) -> Rule | None:
    """The run rule that the last of these points completes."""
    last = recent[-1]
    beyond = [
        each for each in recent[-3:] if each.is_beyond(each.warning) and each.side == last.side
    ]
    if last.is_beyond(last.warning) and len(beyond) >= 2 and last.dof >= FIRM:
        return "two of three"
    if last.point.dof:  # a standard deviation is skewed, and a falling one does no harm
        return None
    steps = [b.point.value - a.point.value for a, b in pairwise(recent[-7:])]
    if len(steps) == 6 and (min(steps) > 0 or max(steps) < 0):
        return "trend"
    sides = [each.side for each in recent[-11:]]
    return "one side" if len(sides) == 11 and last.side and sides.count(last.side) >= 10 else None


def with_run_rules(judged: Judged, earlier: Sequence[Judged]) -> Judged:
    if not (earlier and judged.action):
        return judged
    error = None if judged.point.dof else normalised_error(judged.point, earlier[-1].point)
    return judged._replace(normalised_error=error, rule=_broken_rule([*earlier[-10:], judged]))


def baseline_of(earlier: Sequence[Judged], size: int = BASELINE) -> list[Observed]:
    """The first points that called for no action."""
    return list(islice((each.point for each in earlier if each.state != "action"), size))


def chart(points: Sequence[Observed], size: int = BASELINE) -> list[Judged]:
    """Judge each point by the first `size` sound ones since the last adjustment or repair."""
    judged: list[Judged] = []
    life: list[Judged] = []
    for point in points:
        life = [] if point.mark else life
        life.append(with_run_rules(by_baseline(point, baseline_of(life, size)), life))
        judged.append(life[-1])
    return judged
