"""Quantities written as text, such as "1 kg". Each kind has one base unit, listed first."""

import re
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache
from typing import Literal, NamedTuple

from counterpoise.language.message import worded
from counterpoise.metrology.errors import InputError, quoted
from counterpoise.metrology.numbers import normalise, parse_number
from counterpoise.metrology.pounds import GRAMS, Marked, fraction

Kind = Literal[
    "mass", "density", "temperature", "temperature difference", "pressure", "humidity",
    "time", "volume", "length", "ratio", "coefficient", "polarisation", "roughness",
]  # fmt: skip


class WrongUnitError(InputError):
    """The unit is none of those that this kind of quantity has."""


@dataclass(frozen=True)
class Unit:
    symbol: str
    factor: Decimal
    offset: Decimal = Decimal(0)

    def to_base(self, value: Decimal) -> Decimal:
        return (value + self.offset) * self.factor if self.offset else value * self.factor

    def from_base(self, value: Decimal) -> Decimal:
        return value / self.factor - self.offset


def _units(*rows: tuple[str, str | Decimal] | tuple[str, str | Decimal, str]) -> dict[str, Unit]:
    """Rows of (spellings separated by |, factor, offset). The first spelling is the symbol."""
    table = {}
    for spellings, factor, *offset in rows:
        unit = Unit(spellings.split("|")[0], Decimal(factor), Decimal(offset[0] if offset else 0))
        table.update({_fold(spelling): unit for spelling in spellings.split("|")})
    return table


@lru_cache(maxsize=256)
def _fold(symbol: str) -> str:
    return normalise(symbol).replace(" ", "").replace("^", "").casefold()


_FAHRENHEIT = Decimal(5) / 9
_UNITS: dict[Kind, dict[str, Unit]] = {
    "mass": _units(
        ("g", "1"), ("kg", "1e3"), ("mg", "1e-3"), ("µg|ug", "1e-6"), ("t", "1e6"),
        ("lb|lbs", GRAMS["lb"]), ("oz", GRAMS["oz"]), ("µlb|ulb", GRAMS["µlb"]),
    ),
    "density": _units(("kg/m3|kg m-3|g/L|mg/cm3", "1"), ("g/cm3|g/mL|kg/dm3|kg/L", "1e3")),
    "temperature": _units(
        ("°C|degC|'C|C", "1"), ("K", "1", "-273.15"), ("°F|degF|'F", _FAHRENHEIT, "-32")
    ),
    "temperature difference": _units(
        ("K|°C|degC|'C|C", "1"), ("mK", "1e-3"), ("°F|degF|'F", _FAHRENHEIT)
    ),
    "pressure": _units(
        ("Pa", "1"), ("hPa", "100"), ("mbar", "100"), ("kPa", "1e3"), ("bar", "1e5"),
        ("mmHg", "133.322387"), ("torr", Decimal(101325) / 760), ("inHg", "3386.389"),
        ("psi", "6894.757"),
    ),
    "humidity": _units(("%|%RH|%r.h.", "1")),
    "time": _units(
        ("s|sec", "1"), ("ms", "1e-3"), ("min", "60"), ("h", "3600"), ("days|day", "86400")
    ),
    "volume": _units(("mL|cm3", "1"), ("L|dm3", "1e3"), ("µL|uL|mm3", "1e-3")),
    "length": _units(("cm", "1"), ("mm", "0.1"), ("m", "100")),
    "roughness": _units(("µm|um", "1"), ("nm", "1e-3")),
    "polarisation": _units(("µT|uT", "1"), ("nT", "1e-3")),
    "ratio": _units(("%", "0.01"), ("ppm", "1e-6")),
    "coefficient": _units(("/K|1/K|K-1|/°C", "1"), ("ppm/K|ppm/°C", "1e-6")),
}  # fmt: skip
_QUANTITY = re.compile(r"([+-]?[0-9.,' ]*[0-9](?:[eE][+-]?[0-9]+)?\.?) ?(.*)")


def find_unit(symbol: str, kind: Kind) -> Unit:
    """The unit of that spelling, in any letter case that cannot be mistaken."""
    if symbol.strip() == "Mg":
        raise InputError(
            worded("'Mg' is a megagram. Write 'mg' for a milligram or 't' for a tonne.")
        )
    unit = _UNITS[kind].get(_fold(symbol))
    if unit is None:
        raise WrongUnitError(
            worded(
                "{symbol} is not a unit of {kind}. Use {choices}.",
                symbol=quoted(symbol),
                kind=kind,
                choices=_choices(kind),
            )
        )
    return unit


def is_unit(symbol: str) -> bool:
    return any(_fold(symbol) in units for units in _UNITS.values())


def kind_of(symbol: str) -> Kind:
    """The first kind that has a unit of this spelling."""
    return next((kind for kind, units in _UNITS.items() if _fold(symbol) in units), "mass")


def _choices(kind: Kind) -> str:
    return ", ".join(dict.fromkeys(unit.symbol for unit in _UNITS[kind].values()))


@lru_cache(maxsize=4096)
def split_quantity(text: str, kind: Kind) -> tuple[Decimal, Unit]:
    """The digits and the unit as written."""
    match = _QUANTITY.fullmatch(normalise(text)) if len(text) <= 100 else None
    if match and (marked := fraction(match[0])):
        return marked / GRAMS[marked.unit], find_unit(marked.unit, kind)
    if not match:
        raise InputError(
            worded(
                "{text} is not a {kind}: write a number and its unit.", text=quoted(text), kind=kind
            )
        )
    if not match[2]:
        raise InputError(
            worded(
                "{text} has no unit. Add one of {choices}.",
                text=quoted(text),
                choices=_choices(kind),
            )
        )
    return parse_number(match[1]), find_unit(match[2], kind)


def parse_quantity(text: str, kind: Kind) -> Decimal:
    """The value in the base unit: g, kg/m³, °C, K, Pa, %, s, mL, cm, 1 or 1/K."""
    value, unit = split_quantity(text, kind)
    if unit.symbol in GRAMS:
        return fraction(normalise(text)) or Marked.of(value, unit.symbol)
    return unit.to_base(value)


class Amount(NamedTuple):
    """A value with the digits that were sent or typed, and its unit's symbol."""

    value: Decimal
    unit: str

    def __str__(self) -> str:
        return f"{self.value:f} {self.unit}"

    def in_base_unit(self, kind: Kind) -> Decimal:
        return find_unit(self.unit, kind).to_base(self.value)


def typed_amount(text: str, kind: Kind, unit: str) -> Amount:
    """What an operator typed: a number in the unit that was asked for, or with its own."""
    if not text.strip():
        raise InputError(worded("Type the value, in {unit}.", unit=unit))
    without_exponent = text.rstrip("0123456789+- ").removesuffix("e")
    if any(char.isalpha() or char in "%℃℉㎎㎏" for char in without_exponent):
        value, own = split_quantity(text, kind)
        return Amount(value, own.symbol)
    return Amount(parse_number(text), unit)


def convert_mass(value: Decimal, source: str, target: str) -> Decimal:
    """Convert a mass. Between metric units only the point moves, so every digit is kept."""
    old, new = find_unit(source, "mass"), find_unit(target, "mass")
    if old != new and (old.symbol in GRAMS or new.symbol in GRAMS):
        return value * old.factor / new.factor
    sign, digits, exponent = value.as_tuple()
    return Decimal((sign, digits, int(exponent) + old.factor.adjusted() - new.factor.adjusted()))


def last_digit(value: Decimal, unit: str) -> float:
    """What one unit in the last place is worth, in g."""
    return float(find_unit(unit, "mass").factor.scaleb(int(value.as_tuple().exponent)))


def grams_per(unit: str) -> float:
    return float(find_unit(unit, "mass").factor)


def mass_text(grams: Decimal | float) -> str:
    """A mass in the unit that a person would choose: 500 mg, 20 g, 2 kg."""
    if isinstance(grams, Marked):
        return grams.text
    value = grams if isinstance(grams, Decimal) else Decimal(f"{grams:.6g}")
    size = abs(value)
    if size >= 1000:
        unit = "kg"
    elif size >= 1 or not size:
        unit = "g"
    elif size >= Decimal("0.001"):
        unit = "mg"
    else:
        unit = "µg"
    return f"{convert_mass(value, 'g', unit).normalize():f} {unit}"
