"""The error curve of EURAMET cg-18, appendix C. Masses are in g."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from counterpoise.metrology.budget import Budget
from counterpoise.procedures.balance.cg18 import OF_THE_LOAD
from counterpoise.procedures.balance.stage import Point


@dataclass(frozen=True)
class Curve:
    """The error as a polynomial of the reading, through zero: E = a1·R + a2·R² + …"""

    coefficients: NDArray[np.float64]
    covariance: NDArray[np.float64]
    chi_squared: float
    dof: int

    def at(self, reading: float) -> tuple[float, float]:
        """The error, and the standard uncertainty that the fit gives it."""
        powers = reading ** np.arange(1, len(self.coefficients) + 1)
        return float(powers @ self.coefficients), math.sqrt(
            max(powers @ self.covariance @ powers, 0)
        )


def fit(
    points: Sequence[tuple[Point, Budget]], degree: int, *, correlated: bool, model_u: float
) -> Curve:
    indications = np.array([point.indication for point, _ in points])
    errors = np.array([budget.value for _, budget in points])
    variance = np.diag([budget.u**2 + model_u**2 for _, budget in points])
    if correlated:
        of_load = [
            sum(c.variance for c in budget.components if c.name in OF_THE_LOAD)
            for _, budget in points
        ]
        shared = np.sqrt(np.maximum(of_load, 0))
        variance += np.outer(shared, shared) - np.diag(shared**2)
    # Powers of a load near one keep the normal equations well conditioned.
    scales = np.abs(indications).max() ** -np.arange(1.0, degree + 1)
    design = indications[:, None] ** np.arange(1, degree + 1) * scales
    weights = np.linalg.inv(variance)
    covariance = np.linalg.inv(design.T @ weights @ design)
    coefficients = covariance @ design.T @ weights @ errors
    residuals = errors - design @ coefficients
    chi_squared = float(residuals @ weights @ residuals)
    return Curve(
        coefficients * scales,
        covariance * np.outer(scales, scales),
        chi_squared,
        len(points) - degree,
    )
