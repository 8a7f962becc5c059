"""Numbers as the figures of a message, with the digits that it prints."""

from decimal import Decimal

from counterpoise.language.message import Figure
from counterpoise.metrology import rounding
from counterpoise.metrology.units import Kind, grams_per, mass_text

_READ_IN: dict[Kind | None, tuple[str, float]] = {
    "density": ("kg/m³", 1), "temperature": ("°C", 1), "temperature difference": ("K", 1),
    "pressure": ("hPa", 0.01), "humidity": ("%", 1), "volume": ("mL", 1), "length": ("mm", 10),
    "ratio": ("%", 100), "coefficient": ("ppm/K", 1e6),
}  # fmt: skip


def digits(text: str, unit: str = "") -> Figure:
    """A number that has been rounded already."""
    return Figure(float(text), unit, f"{text} {unit}".strip())


def number(value: float | Decimal, form: str = "g", unit: str = "") -> Figure:
    """A number in one of Python's formats, such as ".2f"."""
    return digits(format(value, form), unit)


def significant(value: float, count: int, unit: str = "") -> Figure:
    """A number to so many significant digits."""
    return digits(rounding.significant(value, count), unit)


def mass(grams: Decimal | float) -> Figure:
    """A mass in the unit that a person would choose."""
    text = mass_text(grams)
    written, _, unit = text.rpartition(" ")
    value = float(grams) / grams_per(unit) if "/" in written else float(written)
    return Figure(value, unit, text)


def quantity(value: float, kind: Kind | None, count: int = 4) -> Figure:
    """A value in its kind's base unit, in the unit that people read and to so many digits."""
    if kind == "mass":
        return mass(float(f"{value:.{count}g}"))
    unit, factor = _READ_IN.get(kind, ("", 1.0))
    if kind == "volume" and abs(value) < 0.01:
        unit, factor = "µL", 1e3
    if kind == "ratio" and abs(value) < 1e-3:
        unit, factor = "ppm", 1e6
    return number(Decimal(f"{value * factor:.{count}g}"), "f", unit)
