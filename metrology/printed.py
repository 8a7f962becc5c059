"""Numbers as the figures of a message, with the digits that it prints."""

from decimal import Decimal

from counterpoise.language.message import Figure
from counterpoise.metrology import rounding
from counterpoise.metrology.units import grams_per, mass_text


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
