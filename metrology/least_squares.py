"""Restrained least squares for weighing designs, and the drift fit of a circular weighing."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Matrix = NDArray[np.float64]
_ZERO = 1e-9


def undetermined(design: Matrix, restraints: Matrix) -> list[int]:
    """The columns whose masses the lines and the restraints leave open."""
    known = np.vstack([design, restraints])
    free = np.eye(known.shape[1]) - np.linalg.pinv(known) @ known
    return [int(column) for column in np.flatnonzero(np.diag(free) > _ZERO)]


def unconnected_parts(design: Matrix) -> Matrix:
    """A row for each group of columns that no line ties to the rest, with ones in its columns."""
    touched = (design != 0).astype(float)
    linked = touched.T @ touched + np.eye(design.shape[1])
    reached = np.linalg.matrix_power(linked, design.shape[1]) > 0
    parts: Matrix = np.unique(reached, axis=0).astype(float)
    return parts


@dataclass(frozen=True)
class Solution:
    """Masses are `from_lines`·y + `from_restraint`·R (NIST/SEMATECH e-Handbook, 2.3.3.2)."""

    design: Matrix
    weights: Matrix  # the inverse of the lines' cofactor matrix
    cofactors: Matrix  # Q, of the masses
    from_restraint: Matrix  # a column for each restraint

    @classmethod
    def of(cls, design: Matrix, restraints: Matrix, line_cofactors: Matrix) -> "Solution":
        """Each row of `restraints` marks columns whose sum is known."""
        weights = np.linalg.inv(line_cofactors).astype(np.float64)
        count, columns = restraints.shape
        normal = design.T @ weights @ design
        bordered = np.block([[normal, restraints.T], [restraints, np.zeros((count, count))]])
        inverse = np.linalg.inv(bordered)
        inverse[np.abs(inverse) < 1e-13] = 0.0
        return cls(design, weights, inverse[:columns, :columns], inverse[:columns, columns:])

    @property
    def from_lines(self) -> Matrix:
        return self.cofactors @ self.design.T @ self.weights

    @property
    def dof(self) -> int:
        return int(self.design.shape[0] - self.design.shape[1] + self.from_restraint.shape[1])

    def deviation(self, residuals: Matrix) -> float:
        return float(np.sqrt(residuals @ self.weights @ residuals / self.dof))

    def suspects(self, residuals: Matrix) -> list[int]:
        """The line whose error best explains the residuals, with all that cannot be told from
        it."""
        spread = self.weights - self.weights @ self.design @ self.from_lines
        sizes = np.sqrt(np.maximum(np.diag(spread), _ZERO))
        worst = int(np.argmax(np.abs(self.weights @ residuals) / sizes))
        alike = np.abs(spread[worst]) / (sizes * sizes[worst]) > 1 - 1e-6
        return [int(line) for line in np.flatnonzero(alike)]


@dataclass(frozen=True)
class Circle:
    """Loads weighed in turn, evenly in time, with a polynomial in the reading's index as drift."""

    loads: int
    rounds: int
    degree: int

    @property
    def dof(self) -> int:
        return self.loads * (self.rounds - 1) - self.degree

    def _design(self) -> Matrix:
        index = np.arange(self.loads * self.rounds, dtype=float)
        powers = index[:, None] ** np.arange(1, self.degree + 1)
        return np.hstack([np.tile(np.eye(self.loads), (self.rounds, 1)), powers])

    def _differencing(self) -> Matrix:
        """The matrix that takes the readings to the differences: each load minus the next."""
        differencing: Matrix = -np.diff(np.linalg.pinv(self._design())[: self.loads], axis=0)
        return differencing

    def cofactors(self) -> Matrix:
        """The covariances of the differences, in units of one reading's variance."""
        return self._differencing() @ self._differencing().T

    def fit(self, readings: Sequence[float]) -> tuple[Matrix, Matrix, float]:
        """The differences, the drift's coefficients and the residuals' sum of squares."""
        design, values = self._design(), np.array(readings)
        fitted = np.linalg.pinv(design) @ values
        return (
            self._differencing() @ values,
            fitted[self.loads :],
            float(np.sum((values - design @ fitted) ** 2)),
        )
