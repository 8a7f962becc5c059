"""Numbers that carry their partial derivatives, so that a model needs no second formula."""

from __future__ import annotations


class Dual:
    """A value with its exact slope against each named input (forward differentiation)."""

    __slots__ = ("slopes", "value")

    def __init__(self, value: float, slopes: dict[str, float]) -> None:
        self.value = value
        self.slopes = slopes

    def chain(self, value: float, slope: float) -> Dual:
        """A function of this number, given the function's value and slope here."""
        return Dual(value, {name: slope * own for name, own in self.slopes.items()})

    def join(self, other: Dual | float, value: float, slope: float, other_slope: float) -> Dual:
        """A function of two numbers, given its value and both slopes."""
        if slope == 1:
            slopes = self.slopes.copy()
        else:
            slopes = {name: slope * own for name, own in self.slopes.items()}
        if isinstance(other, Dual):
            for name, own in other.slopes.items():
                slopes[name] = slopes.get(name, 0.0) + other_slope * own
        return Dual(value, slopes)

    def __add__(self, other: Dual | float) -> Dual:
        return self.join(other, self.value + value_of(other), 1.0, 1.0)

    __radd__ = __add__

    def __sub__(self, other: Dual | float) -> Dual:
        return self.join(other, self.value - value_of(other), 1.0, -1.0)

    def __rsub__(self, other: float) -> Dual:
        return self.chain(other - self.value, -1.0)

    def __mul__(self, other: Dual | float) -> Dual:
        factor = value_of(other)
        return self.join(other, self.value * factor, factor, self.value)

    __rmul__ = __mul__

    def __truediv__(self, other: Dual | float) -> Dual:
        divisor = value_of(other)
        quotient = self.value / divisor
        return self.join(other, quotient, 1 / divisor, -quotient / divisor)

    def __rtruediv__(self, other: float) -> Dual:
        quotient = other / self.value
        return self.chain(quotient, -quotient / self.value)

    def __neg__(self) -> Dual:
        return self.chain(-self.value, -1.0)


def value_of(number: Dual | float) -> float:
    return number.value if isinstance(number, Dual) else number
