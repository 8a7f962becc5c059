"""Levels and differences of temperature in a budget. Expected values are worked by hand."""

import pytest
from helpers.sheets import evaluated, reserved

from counterpoise import InputError
from counterpoise.metrology import formula_units


def budget(model, unit, **inputs):
    tables = [
        {"name": name, "value": value, "unit": own, "u": u}
        for name, (value, own, u) in inputs.items()
    ]
    return evaluated({"procedure": "budget", "model": model, "unit": unit, "k": 2, "input": tables})


@pytest.mark.parametrize(
    ("model", "unit", "inputs", "value", "u"),
    [
        ("t + d", "°C", {"t": (68, "°F", 0.9), "d": (1, "K", 0)}, 21, 0.5),
        ("t + d", "°C", {"t": (68, "degF", 0.9), "d": (1.8, "Δ°F", 0)}, 21, 0.5),
        ("t + d", "°F", {"t": (20, "°C", 0.5), "d": (1, "K", 0)}, 69.8, 0.9),
        ("t + d", "°F", {"t": (68, "°F", 0.9), "d": (1, "°F", 0)}, 69, 0.9),
        ("t + d", "°F", {"t": (68, "°F", 0.9), "d": (1, "K", 0)}, 69.8, 0.9),
        ("a - b", "K", {"a": (77, "°F", 0.9), "b": (68, "°F", 0)}, 5, 0.5),
        ("a - b", "°F", {"a": (25, "°C", 0.5), "b": (20, "°C", 0)}, 9, 0.9),
        ("c * (a - b)", "1", {"c": (2, "1/K", 0), "a": (77, "°F", 0.9), "b": (20, "°C", 0)}, 10, 1),
        (
            "c * (a - b)",
            "1",
            {"c": (2, "1/°F", 0), "a": (25, "°C", 0.5), "b": (20, "°C", 0)},
            18,
            1.8,
        ),
        ("c * t", "1", {"c": (2, "1/K", 0), "t": (20, "°C", 0.5)}, 40, 1),
        ("t + 273.15", "K", {"t": (20, "°C", 0.5)}, 293.15, 0.5),
    ],
)
def test_temperatures_are_converted(model, unit, inputs, value, u):
    result = budget(model, unit, **inputs)
    assert (result.results[0].value, result.results[0].u) == pytest.approx((value, u))
    assert not result.reservations


@pytest.mark.parametrize(
    ("model", "unit", "inputs"),
    [
        ("t + d", "°C", {"t": (68, "°F", 0.9), "d": (1, "°F", 0.1)}),
        ("t - 20", "K", {"t": (68, "°F", 0.9)}),
        ("c * t", "1", {"c": (2, "1/K", 0), "t": (68, "°F", 0.9)}),
    ],
)
def test_a_figure_in_fahrenheit_that_may_be_either_is_refused(model, unit, inputs):
    with pytest.raises(InputError):
        budget(model, unit, **inputs)


@pytest.mark.parametrize(
    ("model", "unit", "inputs", "code"),
    [
        ("a - b", "K", {"a": (25, "°C", 0.1), "b": (293.15, "K", 0.1)}, "temperature_levels_mixed"),
        ("a + b", "°C", {"a": (293.15, "K", 0.1), "b": (0, "K", 0.1)}, "temperature_levels_mixed"),
        (
            "R * T",
            "J/kg",
            {"R": (287, "J/(kg*K)", 1), "T": (20, "°C", 0.1)},
            "multiplied_by_celsius",
        ),
    ],
)
def test_degrees_that_stand_for_kelvins_are_doubted(model, unit, inputs, code):
    assert reserved(budget(model, unit, **inputs)) == [code]


def test_a_failure_of_pint_is_not_taken_for_no_unit(monkeypatch):
    def broken():
        raise TypeError("cannot inherit frozen dataclass")

    monkeypatch.setattr(formula_units, "_registry", broken)
    with pytest.raises(TypeError):
        formula_units.factor_between("grain", "stone")
