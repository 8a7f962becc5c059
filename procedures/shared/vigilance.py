"""Questions to put to the operator while the weight is still on the pan. Masses are in g."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from operator import mul
from typing import NamedTuple

import numpy as np

from counterpoise.metrology.statistics import median, outlier
from counterpoise.metrology.units import mass_text
from counterpoise.procedures.shared.steps import Block, Weigh

# In standard deviations. Chosen by the trials in benchmarks/mistakes.py.
JUMP_THRESHOLD = 3.9
# Drift is taken as straight over no more readings than this.
LONGEST_SERIES = 20
UNEVEN_RATIO = 2.0
UNEVEN_SECONDS = 15.0


class Observation(NamedTuple):
    step: Weigh
    value: float | None  # None for a step that reads nothing
    time: float
    block: Block


@dataclass(frozen=True)
class Question:
    kind: str
    text: str
    # Otherwise the doubt is dropped when the operator has looked and the reading is the same.
    needs_keep: bool = False


def wrong_load(attempt: Sequence[Observation]) -> Question | None:
    """Judged against the block's own zero or first reading: a comparator may show only a window."""
    *earlier, now = attempt
    nulled = [o for o in earlier if o.step.action in ("zero", "tare")]
    anchor = nulled[-1] if nulled else next((o for o in earlier if o.value is not None), None)
    if anchor is None or now.value is None:
        return None
    error = now.value - (anchor.value or 0.0) - float(now.step.nominal - anchor.step.nominal)
    tolerance = now.step.tolerance
    if not now.step.load:
        tolerance = max(tolerance, anchor.step.tolerance)
    if abs(error) <= tolerance:
        return None
    wanted = " + ".join(now.step.load) or "nothing"
    text = (
        f"The load is {mass_text(abs(error))} too {'heavy' if error > 0 else 'light'}. Is {wanted}"
        " on the pan?"
    )
    return Question("wrong load", text, needs_keep=True)


def odd_repeat(attempt: Sequence[Observation]) -> Question | None:
    now = attempt[-1]
    same = [
        o.value
        for o in attempt
        if o.value is not None
        and (o.step.load, o.step.position) == (now.step.load, now.step.position)
    ]
    if len(same) < 5 or outlier(same, now.block.d) != len(same) - 1:
        return None
    return Question(
        "outlier",
        f"This reading is {mass_text(abs(same[-1] - median(same)))} from the others of this load.",
    )


@lru_cache(maxsize=512)
def _fault_shapes(loads: tuple[int, ...]) -> list[tuple[list[float], float]]:
    """What the fit leaves of each way of going wrong: a step before a reading, or one astray.
    Each is a unit vector with its length, in plain lists: NumPy is slow to wake for so little."""
    count = len(loads)
    design = np.column_stack([np.eye(max(loads) + 1)[list(loads)], np.arange(count)])
    unexplained = np.eye(count) - design @ np.linalg.pinv(design)
    faults = unexplained @ np.hstack([np.tril(np.ones((count, count)))[:, 1:], np.eye(count)])
    lengths = np.sqrt(np.maximum(np.sum(faults**2, axis=0), 1e-9))
    return list(zip((faults / lengths).T.tolist(), lengths.tolist(), strict=True))


def jump_or_swap(series: Sequence[Observation]) -> Question | None:
    """Fit a level to each load and a straight drift, and look for a step or a stray reading."""
    now = series[-1]
    if now.block.reading_s is None:
        return None
    readings = [o for o in series if o.value is not None][-LONGEST_SERIES:]
    loads = list(dict.fromkeys(o.step.load for o in readings))
    count = len(readings)
    if count < len(loads) + 2:
        return None
    values = [(o.value or 0.0) - (readings[0].value or 0.0) for o in readings]
    shapes = _fault_shapes(tuple(loads.index(o.step.load) for o in readings))
    sigma = math.hypot(now.block.reading_s, now.block.d / math.sqrt(12))
    scores = [abs(sum(map(mul, shape, values))) for shape, _ in shapes]
    worst = scores.index(max(scores))
    if scores[worst] < JUMP_THRESHOLD * sigma:
        return None
    size = scores[worst] / shapes[worst][1]
    if other := _looks_like(readings, sigma):
        return Question(
            "swap", f"This reads like {other}, not {' + '.join(now.step.load)}. Were they swapped?"
        )
    # The shapes are a step before each reading but the first, and then each reading astray.
    is_step = worst < count - 1
    where = readings[worst + 1] if is_step else readings[worst - (count - 1)]
    when = "at this reading" if where is now else f"earlier, in {where.block.title.lower()}"
    return Question(
        "jump",
        f"The readings jumped by about {mass_text(float(f'{size:.2g}'))} {when}.",
    )


def _looks_like(readings: Sequence[Observation], sigma: float) -> str | None:
    *earlier, now = readings
    latest = {o.step.load: o.value or 0.0 for o in earlier}
    distances = {load: abs(value - (now.value or 0.0)) for load, value in latest.items()}
    closest = min(distances, key=distances.__getitem__)
    if closest != now.step.load and distances[closest] < 5 * sigma:
        return " + ".join(closest)
    return None


def uneven_timing(series: Sequence[Observation]) -> Question | None:
    """Drift cancels only between readings that are evenly spaced (OIML R 111-1, C.4)."""
    gaps = [(b.time - a.time, b.block) for a, b in pairwise(series) if a.block is b.block]
    current = [gap for gap, block in gaps if block is series[-1].block]
    if len(gaps) < 2 or not current:
        return None
    longest = max(current)
    others = [gap for gap, _ in gaps]
    others.remove(longest)
    usual = median(others)
    if longest < max(UNEVEN_RATIO * usual, usual + UNEVEN_SECONDS):
        return None
    return Question(
        "timing",
        f"Two readings were {longest:.0f} s apart, against {usual:.0f} s. Drift may not cancel.",
    )


class Vigilance:
    """Remembers the readings since the last disturbance, and judges each new one."""

    def __init__(self) -> None:
        self._attempt: list[Observation] = []
        self._series: list[Observation] = []

    def begin(self, block: Block) -> None:
        self._attempt = []
        if self._series and self._series[-1].block.series != block.series:
            self.forget()

    def forget(self) -> None:
        """The balance may have been tared or disturbed, so earlier readings predict nothing."""
        self._series = []

    def _continued(self, observation: Observation) -> list[Observation]:
        """A long break between two cycles starts a new series."""
        gaps = [b.time - a.time for a, b in pairwise(self._series)]
        if (
            gaps
            and not self._attempt
            and observation.time - self._series[-1].time > 3 * median(gaps) + UNEVEN_SECONDS
        ):
            return [observation]
        return [*self._series[-LONGEST_SERIES:], observation]

    def question(self, observation: Observation) -> Question | None:
        attempt = [*self._attempt, observation]
        if question := wrong_load(attempt):
            return question
        if not observation.block.series:
            return odd_repeat(attempt)
        series = self._continued(observation)
        return jump_or_swap(series) or uneven_timing(series)

    def accept(self, observation: Observation, overruled: Question | None = None) -> None:
        """A reading that was kept against a question is not held against the next."""
        self._series = [] if overruled else self._continued(observation)
        if not (overruled and overruled.needs_keep):
            self._attempt.append(observation)

    @property
    def only_one_reading(self) -> bool:
        """Against one reading alone, there is no telling which of the two was wrong."""
        return len(self._attempt) == 1 and self._attempt[0].value is not None
