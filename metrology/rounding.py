"""Rounding for a certificate (JCGM 100, 7.2.6). Nothing else in the program rounds."""

from decimal import ROUND_CEILING, ROUND_HALF_EVEN, ROUND_HALF_UP, Decimal, localcontext


def round_result(
    value: float, expanded: float, digits: int = 2, *, up: bool = True, step: Decimal | None = None
) -> tuple[Decimal, Decimal]:
    """The value and its U, ending at the same place: U's last digit, or a multiple of `step`."""
    # Twelve digits drop binary noise, which would otherwise round 0.30 up to 0.31.
    uncertainty = Decimal(f"{expanded:.12g}")
    if not uncertainty:
        return Decimal(f"{value:.12g}"), Decimal(0)
    mode = ROUND_CEILING if up else ROUND_HALF_UP
    with localcontext(prec=700):
        if step is None:
            step = Decimal(1).scaleb(uncertainty.adjusted() - digits + 1)
            if _multiple(uncertainty, step, mode).adjusted() > uncertainty.adjusted():
                step = step.scaleb(1)
        steps = (Decimal(repr(float(value))) / step).quantize(Decimal("1e-7"))
        rounded = _multiple(steps * step, step, ROUND_HALF_EVEN)
        return rounded or abs(rounded), max(_multiple(uncertainty, step, mode), step)


def rounded_up(uncertainty: float, digits: int) -> Decimal:
    """An uncertainty or a limit that stands alone, to so many significant digits."""
    return round_result(0, uncertainty, digits)[1]


def _multiple(number: Decimal, step: Decimal, mode: str) -> Decimal:
    return (number / step).quantize(Decimal(1), mode) * step


def significant(number: float, digits: int = 4) -> str:
    """A figure for a table, without an exponent where that stays short."""
    if not number:
        return "0"
    if not 1e-7 <= abs(number) < 1e12:
        return f"{number:.{digits - 1}e}"
    whole_digits = len(f"{abs(number):.0f}")
    return f"{Decimal(f'{number:#.{max(digits, whole_digits)}g}'):f}"
