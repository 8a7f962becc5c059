"""Masses that are marked in avoirdupois pounds or ounces. Both are exact in grams."""

import re
from decimal import Decimal
from typing import Self

POUND = Decimal("453.59237")  # g
GRAMS = {"lb": POUND, "oz": POUND / 16, "µlb": POUND / 10**6}
# Normalising turns 1½ into 11⁄2, so that sign is taken only after a single digit.
_FRACTION = re.compile(r"(?:(\d{1,2})/|(\d)⁄)(2|4|8|16|32|64|128) ?(lb|oz)", re.IGNORECASE)


class Marked(Decimal):
    """Grams that remember how they were written. A sum of such masses does too."""

    unit: str
    text: str

    @classmethod
    def of(cls, value: Decimal, unit: str, digits: str | None = None) -> Self:
        marked = cls(value * GRAMS[unit])
        marked.unit, marked.text = unit, f"{digits or f'{value.normalize():f}'} {unit}"
        return marked

    def __add__(self, other: Decimal | int, /) -> Decimal:
        if not other:
            return self
        total = Decimal(self) + Decimal(other)
        if not isinstance(other, Marked):
            return total
        unit = max(self.unit, other.unit, key=GRAMS.__getitem__)
        return Marked.of(total / GRAMS[unit], unit)

    __radd__ = __add__


def fraction(text: str) -> Marked | None:
    """Read a fraction such as 1/16 oz. `text` has been normalised."""
    written = _FRACTION.fullmatch(text)
    if written is None:
        return None
    above, below = int(written[1] or written[2]), int(written[3])
    if not 0 < above < below:
        return None
    return Marked.of(Decimal(above) / below, written[4].lower(), f"{above}/{below}")
