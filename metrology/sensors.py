"""The correction that a sensor's certificate gives. It is added to the indication."""

from collections.abc import Sequence
from decimal import Decimal
from itertools import pairwise


def polynomial_correction(indication: Decimal, coefficients: Sequence[Decimal]) -> Decimal:
    """A sensor's correction from a polynomial: c0 + c1·x + c2·x² + …"""
    correction = Decimal(0)
    for coefficient in reversed(coefficients):
        correction = correction * indication + coefficient
    return correction


def tabulated_correction(indication: Decimal, points: Sequence[Sequence[Decimal]]) -> Decimal:
    """A sensor's correction from rising (indication, correction) points.

    It is linear between them, and level beyond the ends.
    """
    if indication <= points[0][0]:
        return points[0][1]
    for (x0, c0), (x1, c1) in pairwise(points):
        if indication <= x1:
            return c0 + (c1 - c0) * (indication - x0) / (x1 - x0)
    return points[-1][1]
