"""Our own quantiles, beside SciPy's."""

import math

import pytest
from scipy import stats

from counterpoise.metrology.statistics import f_limit, student

DOFS = (1, 1.5, 2, 3, 4.7, 9, 22.2, 74.26, 300, 999, 1000, 12345.6, 1e9)


@pytest.mark.parametrize("coverage", [0.2, 0.5, 0.6827, 0.95, 0.9545, 0.99, 0.9973, 0.99999])
def test_students_t(coverage):
    for dof in DOFS:
        assert student(dof, coverage) == pytest.approx(
            stats.t.isf((1 - coverage) / 2, dof), rel=1e-9
        )
    assert student(math.inf, coverage) == pytest.approx(stats.norm.isf((1 - coverage) / 2))


@pytest.mark.parametrize("level", [0.5, 0.9, 0.95, 0.99, 0.9999])
def test_f_against_an_exact_variance(level):
    for dof in DOFS[:-1]:
        assert f_limit(dof, math.inf, level) == pytest.approx(
            stats.chi2.ppf(level, dof) / dof, rel=1e-9
        )
