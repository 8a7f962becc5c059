"""A user's formula. It is parsed into arithmetic, and never given to the interpreter."""

import math
import operator
import re
import unicodedata
from collections.abc import Callable, Collection, Iterator
from typing import Any

from counterpoise.metrology.budget import Values
from counterpoise.metrology.derivatives import Dual, value_of
from counterpoise.metrology.errors import InputError, nearest, quoted

LONGEST = 4000
DEEPEST = 50
CONSTANTS = {"pi": math.pi, "π": math.pi, "e": math.e}
NAME = re.compile(r"[^\W\d]\w*")

_TOKEN = re.compile(
    rf"\s*((?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|{NAME.pattern}|\*\*|\S)"
)
_SIGNS = str.maketrans(
    {"×": "*", "·": "*", "⋅": "*", "÷": "/", "\u2212": "-", "\u2013": "-", "²": "^2", "³": "^3"}
)
Operation = Callable[..., Any]


def _function(plain: Operation, array_name: str, *slopes: Operation) -> tuple[Operation, int]:
    """One function for floats, duals and arrays of trials, with its number of arguments."""

    def apply(*arguments: Any) -> Any:
        if not all(isinstance(x, float | Dual) for x in arguments):
            import numpy as np

            return getattr(np, array_name)(*arguments)
        values = [value_of(x) for x in arguments]
        result: float | Dual = float(plain(*values))
        for x, slope in zip(arguments, slopes, strict=True):
            if isinstance(x, Dual):
                result = x.chain(0.0, slope(*values)) + result
        return result

    return apply, len(slopes)


def _kink(difference: float) -> float:
    if not difference:
        raise ValueError("no slope at a corner")
    return float(difference > 0)


_POWER = _function(
    math.pow,
    "power",
    lambda a, b: b * math.pow(a, b - 1) if b else 0.0,
    lambda a, b: math.pow(a, b) * math.log(a),
)
FUNCTIONS = {
    "sqrt": _function(math.sqrt, "sqrt", lambda x: 0.5 / math.sqrt(x)),
    "exp": _function(math.exp, "exp", math.exp),
    "ln": _function(math.log, "log", lambda x: 1 / x),
    "log": _function(math.log, "log", lambda x: 1 / x),
    "log10": _function(math.log10, "log10", lambda x: 1 / (x * math.log(10))),
    "sin": _function(math.sin, "sin", math.cos),
    "cos": _function(math.cos, "cos", lambda x: -math.sin(x)),
    "tan": _function(math.tan, "tan", lambda x: 1 / math.cos(x) ** 2),
    "asin": _function(math.asin, "arcsin", lambda x: 1 / math.sqrt(1 - x * x)),
    "acos": _function(math.acos, "arccos", lambda x: -1 / math.sqrt(1 - x * x)),
    "atan": _function(math.atan, "arctan", lambda x: 1 / (1 + x * x)),
    "sinh": _function(math.sinh, "sinh", math.cosh),
    "cosh": _function(math.cosh, "cosh", math.sinh),
    "tanh": _function(math.tanh, "tanh", lambda x: 1 - math.tanh(x) ** 2),
    "abs": _function(abs, "abs", lambda x: 2 * _kink(x) - 1),
    "atan2": _function(
        math.atan2, "arctan2", lambda y, x: x / (x * x + y * y), lambda y, x: -y / (x * x + y * y)
    ),
    "hypot": _function(
        math.hypot, "hypot", lambda x, y: x / math.hypot(x, y), lambda x, y: y / math.hypot(x, y)
    ),
    "min": _function(min, "minimum", lambda x, y: _kink(y - x), lambda x, y: _kink(x - y)),
    "max": _function(max, "maximum", lambda x, y: _kink(x - y), lambda x, y: _kink(y - x)),
    "pow": _POWER,
}
_SUMS = {"+": operator.add, "-": operator.sub}
_PRODUCTS = {"*": operator.mul, "/": operator.truediv}


def fold_name(name: str) -> str:
    """A name in one spelling, so that micro and mu, or full-width and plain letters, are alike."""
    return unicodedata.normalize("NFKC", name)


class Formula:
    """A parsed formula, which is called with the inputs' values. `names` are those that it uses."""

    def __init__(self, text: str, inputs: Collection[str]) -> None:
        if len(text) > LONGEST:
            raise InputError(f"A formula may have at most {LONGEST} characters.")
        text = text.translate(_SIGNS)
        if raised := re.search(r"[\u2070-\u207f\u00b9]|\^[23]\^[23]", text):
            raise InputError(f"Write {quoted(raised[0])} as one power, like x^-1.")
        self._tokens = [*_TOKEN.findall(fold_name(text)), ""][::-1]
        self._inputs = inputs
        self._program: list[float | str | tuple[Operation, int]] = []  # in postfix order
        self.names: set[str] = set()
        self.functions: set[str] = set()
        self._sum(0)
        self._expect("")

    def __call__(self, values: Values) -> Any:
        stack: list[Any] = []
        for item in self._program:
            if isinstance(item, tuple):
                stack[-item[1] :] = [item[0](*stack[-item[1] :])]
            else:
                stack.append(values[item] if isinstance(item, str) else item)
        return stack[0]

    def postfix(self) -> Iterator[float | str | tuple[str, int]]:
        """The formula in postfix order: numbers, inputs, and operations with their count of
        operands.
        """
        names = {operation: name for name, (operation, _) in FUNCTIONS.items()}
        names |= {operation: sign for sign, operation in (_SUMS | _PRODUCTS).items()}
        for item in self._program:
            yield (names.get(item[0], "negative"), item[1]) if isinstance(item, tuple) else item

    def _expect(self, wanted: str) -> None:
        found = self._tokens.pop()
        if found == wanted:
            return
        expected = quoted(wanted) if wanted else "an operator"
        message = f"Expected {expected}, found {_shown(found)}."
        if found == ",":
            message += " Use a decimal point."
        elif re.match(r"[\w(]", found):
            message += " Is a * missing?"
        raise InputError(message)

    def _chain(
        self, operators: dict[str, Operation], operand: Callable[[int], None], depth: int
    ) -> None:
        operand(depth)
        while self._tokens[-1] in operators:
            operation = operators[self._tokens.pop()]
            operand(depth)
            self._program.append((operation, 2))

    def _sum(self, depth: int) -> None:
        self._chain(_SUMS, lambda d: self._chain(_PRODUCTS, self._signed, d), depth)

    def _signed(self, depth: int) -> None:
        """A power binds tighter than a sign, as in print: -x^2 is -(x^2)."""
        if depth > DEEPEST:
            raise InputError(f"A formula may be nested at most {DEEPEST} deep.")
        if self._tokens[-1] in _SUMS:
            negative = self._tokens.pop() == "-"
            self._signed(depth + 1)
            if negative:
                self._program.append((operator.neg, 1))
            return
        self._atom(depth)
        if self._tokens[-1] in ("^", "**"):
            self._tokens.pop()
            self._signed(depth + 1)
            self._program.append(_POWER)

    def _atom(self, depth: int) -> None:
        token = self._tokens.pop()
        if token == "(":
            self._sum(depth + 1)
            self._expect(")")
        elif re.match(r"\.?[0-9]", token):
            self._program.append(float(token))
        elif not NAME.fullmatch(token):
            raise InputError(f"Expected a number, a name or a bracket, found {_shown(token)}.")
        elif self._tokens[-1] == "(" and token not in self._inputs:
            self._call(token, depth)
        elif token in self._inputs:
            self._program.append(token)
            self.names.add(token)
        elif token in CONSTANTS:
            self._program.append(CONSTANTS[token])
        else:
            raise InputError(f"{quoted(token)} is not an input. {nearest(token, self._inputs)}")

    def _call(self, name: str, depth: int) -> None:
        if name.lower() not in FUNCTIONS:
            raise InputError(f"There is no function {quoted(name)}. {nearest(name, FUNCTIONS)}")
        function = FUNCTIONS[name.lower()]
        for opening in "(,"[: function[1]]:
            self._expect(opening)
            self._sum(depth + 1)
        self._expect(")")
        self._program.append(function)
        self.functions.add(name.lower())


def _shown(token: str) -> str:
    return quoted(token) if token else "the end of the formula"
