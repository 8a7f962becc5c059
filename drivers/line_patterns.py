"""The pattern of a balance's printed line, for a format that no driver knows.

A pattern is the line's own text, with a field in braces wherever that text changes.
"""

import re
from dataclasses import dataclass
from decimal import Decimal
from functools import cache

from counterpoise.drivers.messages import MASS_UNITS, BalanceLine, Indication, Reply
from counterpoise.drivers.print_codecs import other_line
from counterpoise.metrology.errors import InputError, quoted

_FIELD = re.compile(
    r"\{(?:value(?::(?P<width>[1-9]\d?)?(?:(?P<mark>[.,])(?P<decimals>\d)?)?)?|(?P<sign>sign)"
    r"|unit:(?P<unit>[A-Za-z]+)|digits:(?P<digits>[1-9]\d?)|either:(?P<either>[^{}]+))\}"
)
# A verified balance prints its auxiliary last digit in brackets.
NUMBER = r"(?P<whole>[0-9]+)(?:(?P<mark>[.,])(?P<decimals>[0-9]*\[[0-9]\]|[0-9]+))?"
_VALUE = re.compile(rf" *(?P<sign>[-+]?) *{NUMBER} *")
_GROSS_OR_TARE = re.compile(rb"(?i) *(gross|brutto|brut|tare|tara|gs|tr|pt|g|b|t)\b")


def decimals_of(number: re.Match[str]) -> str:
    return re.sub(r"\D", "", number["decimals"] or "")


@dataclass(frozen=True)
class LinePattern:
    expression: re.Pattern[str]
    unit: str
    mark: str  # the other one would part the thousands
    decimals: int | None  # None if any number of them will do

    def decode(self, line: bytes) -> BalanceLine:
        """A line that fits is a stable weight. That of a moving pan must not fit."""
        found = self.expression.fullmatch(line.decode("latin-1"))
        parts = _VALUE.fullmatch(found["value"]) if found else None
        if found is None or parts is None:
            # Those lines of a ticket are passed over, so that its net line is read.
            return Reply(line, "text") if _GROSS_OR_TARE.match(line) else other_line(line)
        decimals = decimals_of(parts)
        if self.decimals not in (None, len(decimals)) or parts["mark"] not in (None, self.mark):
            return other_line(line)
        sign = "-" if "-" in (parts["sign"], found.groupdict().get("sign")) else ""
        digits = f"{parts['whole']}.{decimals}".rstrip(".")
        return Indication(line, Decimal(sign + digits), self.unit, stable=True)


def _expression(field: re.Match[str]) -> str:
    if field["sign"]:
        return "(?P<sign>[-+ ])"
    if field["unit"]:
        return field["unit"]
    if field["digits"]:
        return f"[ 0-9]{{{field['digits']}}}"
    if field["either"]:
        return f"(?:{'|'.join(map(re.escape, field['either'].split('|')))})"
    return rf"(?P<value>[-+ 0-9.,\[\]]{{{field['width'] or '1,30'}}})"


@cache
def parse_pattern(pattern: str) -> LinePattern:
    fields = list(_FIELD.finditer(pattern))
    values = [field for field in fields if field[0].startswith("{value")]
    units = [field["unit"].lower() for field in fields if field["unit"]]
    has_stray_braces = bool(re.search("[{}]", _FIELD.sub("", pattern)))
    if has_stray_braces or len(values) != 1 or len(units) != 1 or pattern.count("{sign}") > 1:
        raise InputError(
            f"{quoted(pattern)} is no pattern. It needs one {{value}} and one unit, as in"
            " {unit:g}. A capture of the balance proposes one."
        )
    if units[0] not in MASS_UNITS:
        raise InputError(f"{quoted(units[0])} is none of {', '.join(sorted(MASS_UNITS))}.")
    expression, done = "", 0
    for field in fields:
        expression += re.escape(pattern[done : field.start()]) + _expression(field)
        done = field.end()
    decimals = values[0]["decimals"]
    return LinePattern(
        re.compile(expression + re.escape(pattern[done:])),
        units[0],
        values[0]["mark"] or ".",
        int(decimals) if decimals else None,
    )
