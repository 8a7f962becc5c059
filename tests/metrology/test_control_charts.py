"""Limits, run rules and drift, against figures that are derived exactly or published."""

import math
import random

import pytest
from scipy import stats

from counterpoise.metrology.control_charts import Observed, by_baseline, chart
from counterpoise.metrology.drift import Trend

KNOWN = {"accepted": (0.0, 1.0)}


def charted(*values):
    return chart([Observed("", "", value, **KNOWN) for value in values])


@pytest.mark.parametrize(("count", "factor"), [(7, 4.90), (12, 3.85), (25, 3.34), (60, 3.13)])
def test_students_t_keeps_the_false_alarms_at_those_of_three_sigma(count, factor):
    values = [math.sin(n) for n in range(count)]
    judged = by_baseline(Observed("", "", 0.0), [Observed("", "", value) for value in values])
    s = stats.tstd(values) * math.sqrt(1 + 1 / count)
    assert (judged.action[1] - judged.centre) / s == pytest.approx(factor, abs=0.005)


def test_the_limit_of_an_s_is_that_of_the_f_distribution():
    judged = by_baseline(Observed("", "", 1.0, dof=3), [Observed("", "", 2.0, dof=3)] * 117)
    assert judged.action[1] == pytest.approx(2 * math.sqrt(stats.f.ppf(0.99865, 3, 351)))


def test_the_limits_do_not_follow_a_drift():
    values = [math.sin(n) + max(n - 25, 0) / 20 for n in range(80)]
    judged = chart([Observed("", "", value, U=5) for value in values])
    assert judged[25].action == judged[-1].action and judged[-1].state == "action"


def test_coarse_readings_that_agree_do_not_make_the_next_digit_fail():
    points = [Observed("", "", value, least_s=1 / math.sqrt(6)) for value in [0] * 25 + [1]]
    assert chart(points)[-1].state != "action"


@pytest.mark.parametrize(("values", "state", "rule"), [
    ((2.1, 0, 2.1), "action", "two of three"),
    ((2.1, 0, 0, 2.1), "warning", None),
    ((2.1, -2.1), "warning", None),
    ((-0.3, -0.2, -0.1, 0, 0.1, 0.2, 0.3), "warning", "trend"),
    ((1, 1, 1, -1, 1, 1, 1, 1, 1, 1, 1), "warning", "one side"),
    ((1, 1, 0, -1, 1, 1, 1, 1, 1, 1, 1), "in control", None),
])  # fmt: skip
def test_run_rules(values, state, rule):
    assert (charted(*values)[-1].state, charted(*values)[-1].rule) == (state, rule)


@pytest.mark.parametrize(("shift", "length"), [(1, 20.0), (2, 3.6)])
def test_the_mean_number_of_points_to_a_signal(shift, length):
    chance, lengths = random.Random(shift), []
    for _ in range(400):
        judged = charted(*(chance.gauss(shift, 1) for _ in range(round(8 * length))))
        lengths.append(
            next((n for n, j in enumerate(judged, 1) if j.state == "action"), len(judged))
        )
    assert sum(lengths) / len(lengths) == pytest.approx(length, rel=0.12)


def test_a_drift_and_its_interval():
    trend = Trend.of([(0, 0.10, 0.025), (2, 0.14, 0.025), (4, 0.15, 0.025), (6, 0.21, 0.025)])
    assert (trend.rate, trend.rate_u) == pytest.approx((0.0170, 0.0056), abs=5e-5)
    assert trend.chi_squared == pytest.approx(0.67, abs=0.005)
    assert trend.at(8) == pytest.approx((0.235, 0.031), abs=5e-4)
    assert trend.interval(0.10) == pytest.approx(3.5, abs=0.05)
    assert trend.reaches(0.235) == pytest.approx(8)
