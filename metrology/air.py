"""The density of moist air by CIPM-2007 (Picard et al., Metrologia 45, 149), and buoyancy."""

import math
from typing import Any, Literal

from counterpoise.language.message import Figure, Message, worded
from counterpoise.metrology import printed
from counterpoise.metrology.errors import InputError

Quantity = Literal["temperature", "pressure", "humidity"]
QUANTITIES: tuple[Quantity, ...] = ("temperature", "pressure", "humidity")

RHO_0 = 1.2  # kg/m³, the air of conventional mass (OIML D 28)
RHO_C = 8000.0  # kg/m³, the density of conventional mass
FORMULA_U = 22e-6  # relative standard uncertainty of the equation itself

# Wider than any weighing room, so a value outside is a slip of unit or digit.
POSSIBLE = {"temperature": (-20.0, 60.0), "pressure": (40e3, 120e3), "humidity": (0.0, 100.0)}
_SHOWN = {"temperature": (1, "°C"), "pressure": (100, "hPa"), "humidity": (1, "%")}


def air_figure(quantity: str, value: float) -> Figure:
    """A temperature, a pressure or a humidity, in the unit that people read."""
    scale, unit = _SHOWN[quantity]
    return printed.number(round(value / scale, 2), "g", unit)


def require_possible(quantity: str, value: float) -> float:
    low, high = POSSIBLE[quantity]
    if not low <= value <= high:
        raise InputError(
            worded(
                "A {quantity} of {air_figure} is outside {other_air_figure} to {air_figure_3}."
                " Check the number and its unit.",
                quantity=quantity,
                air_figure=air_figure(quantity, value),
                other_air_figure=air_figure(quantity, low),
                air_figure_3=air_figure(quantity, high),
            )
        )
    return value


def air_density(temperature: float, pressure: float, humidity: float, co2: float = 0.0004) -> float:
    """The density of air in kg/m³, from °C, Pa, % relative humidity and the mole fraction of
    CO₂.
    """
    t, p = require_possible("temperature", temperature), require_possible("pressure", pressure)
    kelvin = t + 273.15
    saturation = math.exp(
        1.2378847e-5 * kelvin**2 - 1.9121316e-2 * kelvin + 33.93711047 - 6.3431645e3 / kelvin
    )
    enhancement = 1.00062 + 3.14e-8 * p + 5.6e-7 * t**2
    vapour = require_possible("humidity", humidity) / 100 * enhancement * saturation / p
    virial = (
        1.58123e-6 - 2.9331e-8 * t + 1.1043e-10 * t**2
        + (5.707e-6 - 2.051e-8 * t) * vapour
        + (1.9898e-4 - 2.376e-6 * t) * vapour**2
    )  # fmt: skip
    compressibility = (
        1 - p / kelvin * virial + (p / kelvin) ** 2 * (1.83e-11 - 0.765e-8 * vapour**2)
    )
    dry_air = (28.96546 + 12.011 * (co2 - 0.0004)) * 1e-3
    # The equation was fitted with the 2006 gas constant, so the 2019 SI value is not used.
    ideal = p * dry_air / (compressibility * 8.314472 * kelvin)
    return ideal * (1 - vapour * (1 - 18.01528e-3 / dry_air))


def within_formula_range(temperature: float, pressure: float) -> bool:
    return 15 <= temperature <= 27 and 60e3 <= pressure <= 110e3


def air_density_u(
    density: float, temperature_u: float, pressure_u: float, humidity_u: float
) -> float:
    """The standard uncertainty of the air density (OIML R 111-1, C.6.3.6), from u in K, Pa and
    %.
    """
    return density * math.hypot(
        FORMULA_U, 1e-5 * pressure_u, 3.4e-3 * temperature_u, 1e-2 * humidity_u / 100
    )


def true_mass(conventional: Any, density: Any) -> Any:
    return conventional * (1 - RHO_0 / RHO_C) / (1 - RHO_0 / density)


def conventional_mass(mass: Any, density: Any) -> Any:
    return mass * (1 - RHO_0 / density) / (1 - RHO_0 / RHO_C)


def far_from_conventional_air(density: float) -> bool:
    """Whether the air is over 10 % from 1.2 kg/m³, where first-order buoyancy formulas fail.

    See R 111-1, C.2.1.2.
    """
    return abs(density - RHO_0) > 0.1 * RHO_0


AIR_NAMES = {
    "temperature": Message("temperature", "temperature"),
    "pressure": Message("pressure", "pressure"),
    "humidity": Message("humidity", "humidity"),
    "density": Message("density", "density"),
}
