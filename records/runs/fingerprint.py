"""A fingerprint of a sheet's readings, by which a second use of them is found."""

import hashlib
import math
from collections import Counter
from collections.abc import Sequence
from decimal import Decimal

from counterpoise.procedures import rules

_NEAR = 20  # last digits; readings that are further apart are of different loads


def _bits(values: Sequence[Decimal]) -> float:
    """How much the readings' scatter tells. That of a coarse instrument tells almost nothing."""
    digit = Decimal(1).scaleb(min(int(value.as_tuple().exponent) for value in values))
    groups: list[list[Decimal]] = []
    for value in sorted(values):
        if not groups or value - groups[-1][-1] > _NEAR * digit:
            groups.append([])
        groups[-1].append(value)
    return sum(
        count * math.log2(len(group) / count)
        for group in groups
        for count in Counter(group).values()
    )


def fingerprint_of(values: Sequence[Decimal]) -> str | None:
    """None for readings that chance could well repeat."""
    if not values or _bits(values) < rules.SAME_READINGS:
        return None
    text = " ".join(f"{value.normalize():f}" for value in values)
    return hashlib.sha256(text.encode()).hexdigest()[:16]
