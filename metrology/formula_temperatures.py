"""Temperatures in a formula, which may be levels or differences, in K, °C or °F.

A level in °F needs an offset as well as a factor, and a difference does not. The formula itself
tells them apart: levels that are taken from each other give a difference.
"""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from counterpoise.language.message import Message
from counterpoise.metrology.errors import InputError
from counterpoise.metrology.formula import Formula

_CELSIUS, _FAHRENHEIT = ("°C", "degC", "℃"), ("°F", "degF", "℉")
_DIFFERENCE_IN_FAHRENHEIT = "delta_degF"
# A figure in °C or °F below this is taken for a correction, and one in K above that for a level.
_SMALL_DIFFERENCE, _LOWEST_IN_KELVIN = 5, 200


def as_difference(unit: str) -> str:
    """A unit with its degrees spelled as a difference, which needs only a factor."""
    unit = re.sub(r"(Δ ?)?(°F|℉|(?<!_)degF)", _DIFFERENCE_IN_FAHRENHEIT, unit)
    return re.sub(r"Δ ?(°C|℃|K)", "K", unit)


@dataclass(frozen=True)
class _Sum:
    """Terms that are added up: the inputs among them with their signs, and any bare number."""

    signs: Mapping[str, int] = field(default_factory=dict)
    has_a_number: bool = False


def _sums(formula: Formula) -> tuple[list[tuple[_Sum, str]], _Sum]:
    """Each sum with the operation that takes it, and the sum that is the result."""
    inner: list[tuple[_Sum, str]] = []
    stack: list[_Sum] = []
    for item in formula.postfix():
        if not isinstance(item, tuple):
            stack.append(_Sum({item: 1}) if isinstance(item, str) else _Sum(has_a_number=True))
            continue
        operation, count = item
        operands, signs = stack[-count:], Counter[str]()
        if operation in ("+", "-", "negative"):
            for place, each in enumerate(operands, 1):
                sign = -1 if operation != "+" and place == count else 1
                signs.update({name: sign * own for name, own in each.signs.items()})
            stack[-count:] = [_Sum(signs, any(each.has_a_number for each in operands))]
        else:
            # What is divided is a factor too. Only a divisor is told apart.
            taken = ["*", operation] if operation == "/" else [operation] * count
            inner += zip(operands, taken, strict=True)
            stack[-count:] = [_Sum()]
    return inner, stack[0]


@dataclass(frozen=True)
class Temperatures:
    """How a formula's temperatures are brought to one scale."""

    units: Mapping[str, str]  # of the inputs, once the levels have been converted
    result: str
    levels_in_fahrenheit: Collection[str] = ()  # which are converted to °C first
    gives_fahrenheit: bool = False  # the result is a level, and is converted back
    doubts: Sequence[Message] = ()


def _ambiguous(names: Iterable[str]) -> InputError:
    return InputError(
        f"In this model, {', '.join(names)} in °F may be a level or a"
        ' difference. Give a difference the unit "Δ°F" or "K", and make each bare number an input.'
    )


def _levels_in_fahrenheit(formula: Formula, units: Mapping[str, str], result: str) -> bool:
    """Refuse unless each figure in °F is plainly a level. Gives whether the result is one too."""
    inner, last = _sums(formula)
    is_a_level = False
    for each in (*(own for own, _ in inner), last):
        levels = {n: sign for n, sign in each.signs.items() if units[n] in _CELSIUS + _FAHRENHEIT}
        count = sum(levels.values())
        is_a_level = each is last and count == 1 and result in _CELSIUS + _FAHRENHEIT
        has_fahrenheit = any(units[name] in _FAHRENHEIT for name in levels)
        matters = has_fahrenheit or (each is last and levels and result in _FAHRENHEIT)
        if matters and (each.has_a_number or (count and not is_a_level)):
            raise _ambiguous(levels)
    return is_a_level


def _doubts(
    formula: Formula, units: Mapping[str, str], values: Mapping[str, float], result: str
) -> Iterator[Message]:
    def is_large(name: str) -> bool:
        return units[name] in _CELSIUS + _FAHRENHEIT and abs(values[name]) >= _SMALL_DIFFERENCE

    # A coefficient of expansion, or one for each degree, is meant for such a figure.
    per_degree = re.compile(r"/ ?\(?.*(°|deg)[CF]|(°|deg)[CF]\^?-|^(1|ppm)?/K$|^K\^?-1$")
    has_coefficient = any(per_degree.search(units[name]) for name in formula.names)
    inner, last = _sums(formula)
    for each, operation in (*inner, (last, "")):
        count = sum(sign for name, sign in each.signs.items() if is_large(name))
        absolute = [n for n in each.signs if units[n] == "K" and values[n] > _LOWEST_IN_KELVIN]
        has_one_absolute = sum(each.signs[name] for name in absolute) != 0
        if each.has_a_number:  # as in t + 273.15
            continue
        if (count and absolute) or (
            each is last
            and (
                (count and result == "K") or (has_one_absolute and result in _CELSIUS + _FAHRENHEIT)
            )
        ):
            yield Message(
                "temperature_levels_mixed",
                "The model takes temperatures in K and in degrees alike, with no offset. If they"
                " are"
                " levels, give them all one unit.",
            )
        elif count and operation in ("*", "pow") and not has_coefficient:
            yield Message(
                "multiplied_by_celsius",
                "The model multiplies by {inputs}, in degrees. Is a temperature in K meant? Give a"
                " difference in K too.",
                inputs=[name for name in each.signs if is_large(name)],
            )


def temperatures(
    formula: Formula, units: Mapping[str, str], values: Mapping[str, float], result: str
) -> Temperatures:
    used = [units[name] for name in formula.names]
    doubts = list(dict.fromkeys(_doubts(formula, units, values, result)))
    has_fahrenheit = any(unit in _FAHRENHEIT for unit in (*used, result))
    has_another = any(re.search(r"\bK\b|°C|℃|degC", unit) for unit in (*used, result))
    differences = {name: as_difference(unit) for name, unit in units.items()}
    if not (has_fahrenheit and has_another):
        return Temperatures(differences, as_difference(result), doubts=doubts)
    is_a_level = _levels_in_fahrenheit(formula, units, result)
    levels = [name for name in formula.names if units[name] in _FAHRENHEIT]
    gives_fahrenheit = is_a_level and result in _FAHRENHEIT
    return Temperatures(
        differences | dict.fromkeys(levels, "°C"),
        "°C" if gives_fahrenheit else as_difference(result),
        levels,
        gives_fahrenheit,
        doubts,
    )
