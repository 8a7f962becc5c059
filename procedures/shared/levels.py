"""Fitting a level to each load and a straight drift, to find a step or a stray reading."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from operator import mul
from typing import NamedTuple

import numpy as np

from counterpoise.procedures.shared.questions import Observation

# A fault is as likely as the likeliest if the squares of their scores are this close.
AS_LIKELY = 6.0


class Point(NamedTuple):
    observation: Observation
    grams: float
    new_zero: bool  # the zero may have moved since the point before


@dataclass(frozen=True)
class Misfit:
    score: float = 0.0  # in standard deviations
    size: float = 0.0  # g, of the smallest fault that would explain it
    suspects: Sequence[Observation] = ()  # where the fault may lie, the earliest first


@lru_cache(maxsize=4096)
def _fault_shapes(
    loads: tuple[int, ...], new_zeros: tuple[bool, ...]
) -> list[tuple[int, list[float], float]]:
    """What the fit leaves of each way of going wrong: a step before a reading, or one astray.

    Each is its reading's index, a unit vector and a length. They are plain lists, since NumPy is
    slow to wake for so little.
    """
    count = len(loads)
    steps = np.tril(np.ones((count, count)))
    levels = np.eye(max(loads) + 1)[list(loads)]
    design = np.column_stack([levels, np.arange(count), steps[:, list(new_zeros)]])
    unexplained = np.eye(count) - design @ np.linalg.pinv(design)
    faults = (unexplained @ np.hstack([steps, np.eye(count)])).T
    lengths = np.linalg.norm(faults, axis=1)
    return [
        (number % count, (fault / length).tolist(), float(length))
        for number, (fault, length) in enumerate(zip(faults, lengths, strict=True))
        if length > 1e-4
    ]


def sigma_of(observation: Observation) -> float:
    block = observation.block
    return math.hypot(block.reading_s or 0.0, block.d / math.sqrt(12))


def misfit(points: Sequence[Point]) -> Misfit:
    loads = list(dict.fromkeys(point.observation.step.load for point in points))
    shapes = _fault_shapes(
        tuple(loads.index(point.observation.step.load) for point in points),
        tuple(point.new_zero for point in points),
    )
    if not shapes:
        return Misfit()
    values = [point.grams - points[0].grams for point in points]
    sigma = sigma_of(points[-1].observation)
    scores = [abs(sum(map(mul, shape, values))) / sigma for _, shape, _ in shapes]
    worst = max(scores)
    likely = {
        index: score * sigma / length
        for score, (index, _, length) in zip(scores, shapes, strict=True)
        if score**2 >= worst**2 - AS_LIKELY
    }
    suspects = [points[index].observation for index in sorted(likely)]
    return Misfit(worst, min(likely.values()), suspects)
