"""Propagation of distributions (JCGM 101). Only the outputs of the trials are kept."""

import math
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from multiprocessing import cpu_count

import numpy as np
from numpy.typing import NDArray

from counterpoise.metrology.budget import DIVISORS, Input, Model
from counterpoise.metrology.errors import InputError

FEWEST_TRIALS, MOST_TRIALS = 1000, 10**8
BATCH = 2**15  # small enough for every input's draws to stay in the cache
THREADS = min(cpu_count(), 4)
Array = NDArray[np.float64]


@dataclass(frozen=True)
class Distribution:
    mean: float
    u: float
    intervals: dict[float, tuple[float, float]]  # probabilistically symmetric, by coverage
    undefined: int  # trials in which the model had no value


def correlation_root(correlations: Mapping[tuple[str, str], float]) -> tuple[list[str], Array]:
    """The correlated inputs, and a matrix that gives independent draws their correlations."""
    names = list(dict.fromkeys(name for pair in correlations for name in pair))
    matrix = np.eye(len(names))
    for (first, second), r in correlations.items():
        i, j = names.index(first), names.index(second)
        matrix[i, j] = matrix[j, i] = r
    values, vectors = np.linalg.eigh(matrix)
    if len(values) and values[0] < -1e-9:
        raise InputError(
            f"The correlations between {', '.join(names)} cannot all hold: their matrix is not "
            "positive semidefinite. A pair that is not listed counts as uncorrelated."
        )
    return names, vectors * np.sqrt(np.maximum(values, 0))


def _normal(count: int, random: np.random.Generator) -> Array:
    """Draw normal deviates by Box–Muller (JCGM 101, C.4).

    In single precision it is vectorised, and several times faster than NumPy's own. A deviate has
    seven digits, and the tails still reach 8.5 σ.
    """
    half = (count + 1) // 2
    uniform = random.random(half)
    radius = np.subtract(1, uniform, out=uniform).astype(np.float32)
    np.log(radius, out=radius)
    radius *= -2
    np.sqrt(radius, out=radius)
    angle = random.random(half, np.float32)
    angle *= np.float32(2 * np.pi)
    draws = np.empty((2, half), np.float32)
    np.cos(angle, out=draws[0])
    np.sin(angle, out=draws[1])
    draws *= radius
    return draws.reshape(-1)[:count].astype(np.float64)


def _draw(x: Input, count: int, random: np.random.Generator) -> Array:
    match x.shape:
        case "normal":
            # 6.4.9: an estimate from few observations follows a scaled t distribution.
            draws = _normal(count, random) if math.isinf(x.dof) else random.standard_t(x.dof, count)
            draws *= x.u
        case "rectangular":
            draws = random.random(count)
            draws -= 0.5
            draws *= x.u * DIVISORS[x.shape] * 2
        case "triangular":
            draws = random.random(count)
            draws -= random.random(count)
            draws *= x.u * DIVISORS[x.shape]
        case "arcsine":
            draws = np.cos(np.pi * random.random(count))
            draws *= x.u * DIVISORS[x.shape]
    draws += x.value
    return draws


def _at_ranks(values: Array, ranks: set[int]) -> dict[int, float]:
    """The values that would have these places if all were sorted. It moves them about."""
    found, start = {}, 0
    for rank in sorted(ranks):  # one at a time, since only that is vectorised
        values[start:].partition(rank - start)
        found[rank], start = float(values[rank]), rank + 1
    return found


def simulate(
    model: Model, trials: int, seed: int, coverages: Sequence[float] = (0.95,),
    progress: Callable[[float], None] | None = None,
) -> Distribution:  # fmt: skip
    """The same seed gives the same figures, on any number of cores."""
    if not FEWEST_TRIALS <= trials <= MOST_TRIALS:
        raise InputError(
            f"Monte Carlo takes {FEWEST_TRIALS} to {MOST_TRIALS:.0e} trials, not {trials}."
        )
    correlated, root = correlation_root(model.correlations)
    outputs = np.empty(trials)

    def batch(start: int) -> tuple[int, float, float]:
        part = outputs[start : start + BATCH]
        random = np.random.Generator(np.random.SFC64([seed, start]))
        # 6.4.8: correlated inputs are drawn from one multivariate normal distribution.
        deviates = root @ random.standard_normal((len(correlated), len(part)))
        joint = dict(zip(correlated, deviates, strict=True))
        values: dict[str, Array | float] = {}
        for x in model.inputs:
            if x.name in joint:
                values[x.name] = x.value + x.u * joint[x.name]
            elif x.u:
                values[x.name] = _draw(x, len(part), random)
            else:
                values[x.name] = x.value
        with np.errstate(all="ignore"):
            part[:] = model.equation(values)
            defined = np.isfinite(part)
            if not defined.all():
                part[~defined] = np.nan  # which sorts last
                part = part[defined]
            if not len(part):
                return 0, 0.0, 0.0
            return len(part), float(part.mean()), float(part.var())

    batches: list[tuple[int, float, float]] = []
    with ThreadPoolExecutor(THREADS) as pool:
        for first in range(0, trials, 32 * BATCH):
            batches += pool.map(batch, range(first, min(first + 32 * BATCH, trials), BATCH))
            if progress:
                progress(min(first + 32 * BATCH, trials) / trials)
    count = sum(n for n, _, _ in batches)
    if count < trials / 2:
        raise InputError("The model has no value in most trials. Check the inputs' ranges.")
    mean = math.fsum(n * m for n, m, _ in batches) / count
    variance = math.fsum(n * (v + (m - mean) ** 2) for n, m, v in batches) / (count - 1)
    if not math.isfinite(variance):
        raise InputError("The trials spread too widely to compute with. Check the inputs' ranges.")
    tails = {p: int(count * (1 - p) / 2) for p in coverages}
    ranked = _at_ranks(outputs, {n for tail in tails.values() for n in (tail, count - 1 - tail)})
    intervals = {p: (ranked[tail], ranked[count - 1 - tail]) for p, tail in tails.items()}
    return Distribution(mean, math.sqrt(variance), intervals, trials - count)
