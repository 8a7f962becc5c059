"""Sample statistics and quantiles. SciPy is imported on first use, as it is slow to load."""

import bisect
import math
from collections.abc import Sequence
from decimal import Decimal
from functools import lru_cache

from counterpoise.metrology import quantiles

TWO_SIGMA = 0.9545
Sample = Sequence[Decimal] | Sequence[float]


def mean(values: Sample) -> float:
    return math.fsum(values) / len(values)


def deviation(values: Sample) -> float:
    """The sample standard deviation (n − 1). Exactly zero for equal values."""
    offsets = [float(value - values[0]) for value in values]  # type: ignore[operator]
    centre = mean(offsets)
    return math.sqrt(math.fsum((x - centre) ** 2 for x in offsets) / (len(offsets) - 1))


def median(values: Sample) -> float:
    ordered = sorted(map(float, values))
    return (ordered[len(ordered) // 2] + ordered[(len(ordered) - 1) // 2]) / 2


@lru_cache(maxsize=4096)
def student(dof: float, coverage: float) -> float:
    """The two-sided quantile of Student's t."""
    if dof >= 1 and 0.5 <= coverage <= 1 - 1e-6:
        return quantiles.of_student(dof, coverage)
    from scipy import special

    tail = (1 + coverage) / 2
    return float(special.ndtri(tail) if math.isinf(dof) else special.stdtrit(dof, tail))


def two_sigma_factor(dof: float) -> float:
    """k for 95.45 %, with the degrees of freedom rounded down (JCGM 100, G.6.4)."""
    return 2.0 if math.isinf(dof) else student(max(math.floor(dof + 1e-9), 1), TWO_SIGMA)


def dof_of_factor(k: float) -> float:
    """The whole degrees of freedom whose k for 95.45 % is nearest. With k = 2 they are infinite."""
    if k < 2.003:
        return math.inf
    dofs = range(1, 1000)
    place = bisect.bisect(dofs, -k, key=lambda dof: -student(dof, TWO_SIGMA))
    near = dofs[max(place - 1, 0) : place + 1]
    return float(min(near, key=lambda dof: abs(student(dof, TWO_SIGMA) - k)))


def few_dof_factor(share: float, dof: float) -> float:
    """k where a component of one or two degrees of freedom has this share of the variance.

    Welch–Satterthwaite then covers too little, since a chance low s also raises the effective
    degrees of freedom. Here the component and the rest are each expanded by their own factor.
    """
    return math.sqrt(share * two_sigma_factor(dof) ** 2 + max(1 - share, 0.0) * 4)


def f_limit(dof: float, against_dof: float, level: float = 0.95) -> float:
    """The upper quantile of F. A variance that is taken as exact has infinite `against_dof`."""
    if math.isinf(against_dof) and 1 <= dof <= 1000 and 0.9 <= level <= 0.9999:
        return quantiles.of_chi_squared(dof, level) / dof
    from scipy import special

    if math.isinf(against_dof):
        return float(special.chdtri(dof, 1 - level)) / dof
    return float(special.fdtri(dof, against_dof, level))


def f_probability(ratio: float, dof: float, against_dof: float) -> float:
    """The chance of an F at least this large."""
    from scipy import special

    return float(special.fdtrc(dof, against_dof, ratio))


def outlier(values: Sample, resolution: float = 0.0) -> int | None:
    """The index of a value that fails Grubbs' test at 1 % and is over 3 scale intervals out."""
    count = len(values)
    if count < 4:
        return None
    centre = mean(values)
    index = max(range(count), key=lambda i: abs(float(values[i]) - centre))
    rest = [float(values[i]) for i in range(count) if i != index]
    distance = abs(float(values[index]) - mean(rest))
    if distance <= 3.001 * resolution:
        return None
    spread = max(deviation(rest), resolution / math.sqrt(12)) * math.sqrt(count / (count - 1))
    if distance < 3 * spread:  # below the limit for any count, so SciPy need not be loaded
        return None
    return index if distance > student(count - 2, 1 - 0.01 / count) * spread else None
