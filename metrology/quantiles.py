"""Quantiles of Student's t, and of χ².

SciPy has them, but takes longer to load than a whole evaluation. The tests compare the two.
"""

import math
from collections.abc import Callable
from statistics import NormalDist

_NORMAL = NormalDist()
_SERIES_FROM = 1000.0  # degrees of freedom


def _continued_fraction(a: float, b: float, x: float) -> float:
    """That of the incomplete beta function (DLMF 8.17.22), by Lentz's method."""
    value, upper, lower = 1.0, 1.0, 0.0
    for n in range(1, 2000):
        m = n // 2
        top = -(a + m) * (a + b + m) if n % 2 else m * (b - m)
        term = top * x / ((a + n - 1) * (a + n))
        lower = 1 / ((1 + term * lower) or 1e-300)
        upper = (1 + term / upper) or 1e-300
        value *= upper * lower
        if abs(upper * lower - 1) < 3e-16:
            break
    return 1 / value


def _both_tails(t: float, dof: float) -> float:
    """The chance that Student's t is further than this from zero."""
    a, b, ratio = dof / 2, 0.5, t * t / dof
    x, rest = 1 / (1 + ratio), ratio / (1 + ratio)
    scale = math.lgamma(a + b) - math.lgamma(a) - math.lgamma(b)
    front = math.exp(scale - a * math.log1p(ratio) + b * math.log(rest))
    if x < (a + 1) / (a + b + 2):
        return front * _continued_fraction(a, b, x) / a
    return 1 - front * _continued_fraction(b, a, rest) / b


def _upper_tail_of_chi_squared(x: float, dof: float) -> float:
    """By the series of the incomplete gamma function (DLMF 8.7.1)."""
    a, half = dof / 2, x / 2
    term = total = 1 / a
    n = 0
    while term > total * 1e-17:
        n += 1
        term *= half / (a + n)
        total += term
    return 1 - total * math.exp(a * math.log(half) - half - math.lgamma(a))


def _where(
    tail: Callable[[float], float], density: Callable[[float], float], wanted: float, x: float
) -> float:
    """Where a tail has this value, by Newton's method.

    It begins below that place, where the tail is convex, and so never steps beyond it.
    """
    while (step := (tail(x) - wanted) / density(x)) > 1e-9 * x:
        x += step
    return x + step


def of_student(dof: float, coverage: float) -> float:
    """The two-sided quantile, for at least one degree of freedom and a coverage of 0.5 or more."""
    z = -_NORMAL.inv_cdf((1 - coverage) / 2)
    if dof < _SERIES_FROM:
        peak = math.exp(math.lgamma((dof + 1) / 2) - math.lgamma(dof / 2)) / math.sqrt(
            dof * math.pi
        )
        return _where(
            lambda t: _both_tails(t, dof),
            lambda t: 2 * peak * (1 + t * t / dof) ** (-(dof + 1) / 2),
            1 - coverage,
            z,
        )
    # Abramowitz and Stegun, 26.7.5
    terms = (
        (z**3 + z) / 4,
        (5 * z**5 + 16 * z**3 + 3 * z) / 96,
        (3 * z**7 + 19 * z**5 + 17 * z**3 - 15 * z) / 384,
        (79 * z**9 + 776 * z**7 + 1482 * z**5 - 1920 * z**3 - 945 * z) / 92160,
    )
    return z + sum(term * dof**-power for power, term in enumerate(terms, 1))


def of_chi_squared(dof: float, level: float) -> float:
    """The upper quantile, for 1 to 1000 degrees of freedom and a level of 0.9 to 0.9999."""
    a = dof / 2
    return _where(
        lambda x: _upper_tail_of_chi_squared(x, dof),
        lambda x: math.exp((a - 1) * math.log(x / 2) - x / 2 - math.lgamma(a)) / 2,
        1 - level,
        dof,
    )
