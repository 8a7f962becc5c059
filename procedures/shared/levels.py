"""Fitting a level to each load and a straight drift, to find a step or a stray reading."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from operator import mul
from typing import NamedTuple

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


def _unexplained(
    vector: Sequence[float], basis: Sequence[Sequence[float]]
) -> tuple[list[float], float]:
    """What an orthonormal basis leaves of a vector: its direction, and its length."""
    left = list(vector)
    for direction in basis:
        share = sum(map(mul, direction, left))
        left = [x - share * y for x, y in zip(left, direction, strict=True)]
    length = math.hypot(*left)
    return [x / (length or 1) for x in left], length


@lru_cache(maxsize=4096)
def _fault_shapes(
    loads: tuple[int, ...], new_zeros: tuple[bool, ...]
) -> list[tuple[int, list[float], float]]:
    """What the fit leaves of each way of going wrong: a step before a reading, or one astray.

    Each is its reading's index, a unit vector and a length. They are plain lists, since NumPy is
    slow to load for so little.
    """
    places = range(len(loads))
    steps = [[float(n >= start) for n in places] for start in places]
    strays = [[float(n == stray) for n in places] for stray in places]
    fitted = [[float(load == level) for load in loads] for level in range(max(loads) + 1)]
    fitted += [list(map(float, places)), *itertools.compress(steps, new_zeros)]
    basis: list[list[float]] = []
    for column in fitted:
        direction, length = _unexplained(column, basis)
        if length > 1e-4:
            basis.append(direction)
    shapes = [(n % len(loads), *_unexplained(x, basis)) for n, x in enumerate(steps + strays)]
    return [shape for shape in shapes if shape[2] > 1e-4]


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
