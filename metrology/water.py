"""The density of pure, air-free water (Tanaka et al., Metrologia 38, 301)."""

from typing import Any

from counterpoise.metrology.errors import InputError

RANGE = (0.0, 40.0)  # °C
FORMULA_U = 4.5e-4  # kg/m³


def require_in_range(temperature: float) -> float:
    if not RANGE[0] <= temperature <= RANGE[1]:
        raise InputError(
            f"The density of water is known here from 0 to 40 °C, not at {temperature:g} °C."
        )
    return temperature


def water_density(t: Any) -> Any:
    """The density of water in kg/m³, at t in °C."""
    return 999.974950 * (
        1 - (t - 3.983035) * (t - 3.983035) * (t + 301.797) / (522528.9 * (t + 69.34881))
    )
