"""The units of a formula's inputs: does it convert them itself, or must they be converted?

A number in a formula may be a conversion, as in `m + dm/1000`. So each part of the formula is
given every scale that it could have. If the scales can be made to agree, it is taken as written.
"""

import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

from counterpoise.language.message import Message
from counterpoise.metrology.errors import InputError, quoted
from counterpoise.metrology.formula import Formula

_ALIKE = ("+", "-", "min", "max", "hypot", "atan2")
_MOST_SCALES = 200
_PLAIN_NUMBERS = (*range(1, 10), 12, 0.5, 0.25, math.pi)  # which convert no unit
_SPELLINGS = {
    "°": "deg",
    "°C": "K",
    "degC": "K",
    "C": "K",
    "1": "dimensionless",
    "%RH": "%",
    "ug": "µg",
    "Ohm": "ohm",
}
_SPELLINGS |= dict.fromkeys(("digit", "digits", "div", "counts", "count"), "dimensionless")
Dimension = frozenset[tuple[str, float]]
NUMBER: Dimension = frozenset()


@dataclass(frozen=True)
class _Part:
    """A part of a formula with its unit. With no dimension, the unit is unknown and fits
    anything.
    """

    dimension: Dimension | None = None
    scales: tuple[float, ...] = (1.0,)  # of its unit, in SI units
    number: float | None = None  # if it is no more than that
    names: tuple[str, ...] = ()  # of its inputs, each with its unit
    is_in_celsius: bool = False  # or has such a factor


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


@cache
def _unit(label: str) -> _Part:
    text = unicodedata.normalize("NFKC", label.replace("²", "^2").replace("³", "^3")).strip()
    text = re.sub(r"(?<=[a-zA-Z])(-?\d)\b", r"^\1", _SPELLINGS.get(text, text).replace("°C", "K"))
    text = f"1{text}" if text.startswith("/") else text
    # Pint computes whatever it is given, so it gets only symbols with small powers.
    symbol = r"([^\W\d]{1,15}|%)(\^-?\d)?"
    if not re.fullmatch(
        rf"(1/)?{symbol}([*/· ]{symbol}){{0,5}}", re.sub(r"(?<=/)\(|\)$", "", text)
    ):
        return _Part()
    registry = _registry()  # if Pint itself fails, that must not pass for a label that is no unit
    try:
        base = registry.Quantity(1.0, text).to_base_units()
    except Exception:  # Pint has no one error for a label that is no unit
        return _Part()
    return _Part(frozenset(base.dimensionality.items()), (float(base.magnitude),))


def factor_between(source: str, target: str) -> float:
    """The factor between two units, for a difference such as an uncertainty."""
    ours, theirs = _unit(source), _unit(target)
    if ours.dimension is None or ours.dimension != theirs.dimension:
        raise InputError(
            f"{quoted(source)} cannot be converted to the input's unit, {quoted(target)}."
        )
    return ours.scales[0] / theirs.scales[0]


def _product(a: _Part, b: _Part, power: float) -> _Part:
    names = a.names + b.names
    if a.dimension is None or b.dimension is None or len(a.scales) * len(b.scales) > _MOST_SCALES:
        return _Part(names=names)
    exponents = dict(a.dimension)
    for base, exponent in b.dimension:
        exponents[base] = exponents.get(base, 0) + power * exponent
    scales = tuple({x * y**power for x in a.scales for y in b.scales})
    number = a.number * b.number**power if a.number and b.number else None
    return _Part(frozenset((k, v) for k, v in exponents.items() if v), scales, number, names)


@dataclass
class _Judge:
    clashes: list[str] = field(default_factory=list)
    is_plain: bool = True  # no number or input in it may stand for a unit
    is_judged: bool = True  # its units could be followed from end to end
    doubts: list[Message] = field(default_factory=list)

    def alike(self, a: _Part, b: _Part, what: str) -> _Part:
        for number, other in ((a, b), (b, a)):
            # As in t - 20. But in 1 + x, x is a fraction.
            if number.number is not None and not (number.number == 1 and other.dimension == NUMBER):
                self.is_plain &= other.number is not None or other.scales == (1.0,)
                return replace(other, number=None)
        names = a.names + b.names
        if a.dimension is None or b.dimension is None:
            return replace(b if a.dimension is None else a, number=None, names=names)
        if a.dimension != b.dimension:  # a number may have a unit that is not written
            self.is_plain, self.is_judged = False, False
            return _Part(names=names)
        shared = tuple(
            x for x in a.scales if any(math.isclose(x, y, rel_tol=1e-3) for y in b.scales)
        )
        if not shared:
            self.clashes.append(f"{what} {', '.join(dict.fromkeys(names))}")
        return _Part(a.dimension, shared or a.scales, names=names)

    def apply(self, operation: str, operands: list[_Part]) -> _Part:
        first, last = operands[0], operands[-1]
        if operation in ("negative", "abs"):
            return first
        if operation in ("*", "/"):
            if operation == "/" and last.is_in_celsius:
                self.doubts.append(
                    Message(
                        "divided_by_celsius",
                        "The model divides by a temperature in °C. Is one in K meant?",
                    )
                )
            self.is_plain &= all(p.number is None or p.number in _PLAIN_NUMBERS for p in operands)
            product = _product(first, last, 1 if operation == "*" else -1)
            return replace(
                product,
                is_in_celsius=operation == "*" and (first.is_in_celsius or last.is_in_celsius),
            )
        if operation in _ALIKE:
            both = replace(self.alike(first, last, "It combines"), is_in_celsius=False)
            return _Part(NUMBER, names=both.names) if operation == "atan2" else both
        if operation in ("pow", "sqrt"):
            power = 0.5 if operation == "sqrt" else last.number
            if power is None or abs(power) > 10:
                self.is_plain = False
                return _Part(names=first.names)
            return _product(_Part(NUMBER, number=1.0), first, power)
        if first.dimension == NUMBER:
            self.alike(replace(first, number=None), _Part(NUMBER), f"{operation} is taken of")
        else:
            self.is_plain = False
        return _Part(NUMBER, names=first.names)


def _signed(parts: list[_Part], operation: str) -> list[_Part]:
    return (
        [replace(parts[0], number=-parts[0].number)]
        if operation == "negative" and parts[0].number
        else parts
    )


@dataclass(frozen=True)
class Conversion:
    factors: Mapping[str, float] | None = None  # of each input; None if it holds as written
    to_result: float = 1.0
    doubts: Sequence[Message] = ()


def _walk(formula: Formula, units: Mapping[str, str], result: str) -> _Judge:
    judge = _Judge()
    stack: list[_Part] = []
    for item in formula.postfix():
        if isinstance(item, tuple):
            operation, count = item
            stack[-count:] = [judge.apply(operation, _signed(stack[-count:], operation))]
        elif isinstance(item, str):
            unit = units[item]
            judge.is_plain &= _unit(unit).dimension is not None and "°F" not in unit
            judge.is_judged &= _unit(unit).dimension is not None
            named = (f"{item} in {unit or 'no unit'}",)
            stack.append(replace(_unit(unit), names=named, is_in_celsius=unit in ("°C", "degC")))
        else:
            stack.append(_Part(NUMBER, (1.0, 1 / item) if 1e-30 < item < 1e30 else (1.0,), item))
    wanted = replace(_unit(result or "1"), names=(f"the result in {result}",))
    judge.alike(replace(stack[0], number=None), wanted, "It relates")
    return judge


def _unchecked(formula: Formula, units: Mapping[str, str], result: str) -> list[Message]:
    """Inputs whose unit is neither the result's nor the SI's, in a formula that converts none."""
    numbers = [item for item in formula.postfix() if isinstance(item, float) and item not in (0, 1)]
    if any(
        math.isclose(math.log10(x), round(math.log10(x)), abs_tol=1e-9) or x == 180
        for x in numbers
        if math.isfinite(x)
    ):
        return []
    scaled = [
        Message("input_in_unit", "{name} in {unit}", name=name, unit=unit)
        for name, unit in units.items()
        if name in formula.names and _unit(unit).scales[0] not in (1.0, _unit(result).scales[0])
    ]
    if not scaled:
        return []
    return [
        Message(
            "units_not_followed",
            "The model's units cannot be followed, so it takes {inputs} unconverted.",
            inputs=scaled,
        )
    ]


def conversion(formula: Formula, units: Mapping[str, str], result: str) -> Conversion:
    labels = {unit for name, unit in units.items() if unit and name in formula.names}
    operations = {item[0] for item in formula.postfix() if isinstance(item, tuple)}
    if not labels or (labels == {result} and operations <= {"+", "-", "negative"}):
        return Conversion()  # and so Pint is not loaded
    judge = _walk(formula, units, result)
    if not judge.clashes:
        return Conversion(
            doubts=judge.doubts + ([] if judge.is_judged else _unchecked(formula, units, result))
        )
    wanted = _unit(result or "1")
    converts_angles = math.pi in formula.postfix() and any(
        _SPELLINGS.get(u, u).startswith("deg") and "C" not in u for u in labels
    )
    if not judge.is_plain or wanted.dimension is None or converts_angles:
        raise InputError(
            f"{judge.clashes[0]}, whose units differ. Convert them in the model, as in dm/1000 or"
            " cos(a*pi/180). Or make each number in it an input, and give each input its `unit`,"
            ' which is "1" for a pure number.'
        )
    factors = {name: _unit(units[name]).scales[0] for name in formula.names}
    return Conversion(factors, 1 / wanted.scales[0], judge.doubts)
