"""The likely slip behind a doubt. It is advice for the laboratory, and no part of a certificate."""

from collections.abc import Sequence

from counterpoise.language.message import Message

_THOUSANDFOLD, _TENFOLD = (1e3, 1e-3), (10, 0.1, 100, 0.01)

A_READING = Message("slip_in_reading", "Look for a wrong digit, sign or order among the readings.")


def in_figure(key: str, value: float, low: float, high: float) -> Message:
    """The slip that would bring a figure back into its range."""

    def fits(factors: Sequence[float]) -> bool:
        return any(low <= value * factor <= high for factor in factors)

    if value < 0 and fits([-1]):
        return Message("slip_of_sign", "Check the sign of `{key}`.", key=key)
    if fits(_TENFOLD[:2]) or (fits(_TENFOLD) and not fits(_THOUSANDFOLD)):
        return Message("slip_of_point", "Check the decimal point and the unit of `{key}`.", key=key)
    if fits(_THOUSANDFOLD):
        return in_unit(key)
    return in_key(key)


def in_unit(key: str) -> Message:
    return Message("slip_of_unit", "Check the unit of `{key}`.", key=key)


def in_key(key: str) -> Message:
    return Message("slip_in_key", "Check the digits and the unit of `{key}`.", key=key)
