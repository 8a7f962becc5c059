"""Decision rules for a tolerance (ISO/IEC 17025, 7.8.6).

A verdict rests on the figures as they are printed, so that a reader reaches the same one.
"""

from decimal import Decimal

from counterpoise.procedures.corrections import Correction, applies
from counterpoise.procedures.results.result import Measurement, at_most


def describe(rule: str, limit: str) -> str:
    if rule == "guarded":
        return f"Guarded acceptance, on the printed figures: |error| + U is at most {limit}."
    return f"Simple acceptance, on the printed figures: |error|, without U, is at most {limit}."


def digits(number: float) -> str:
    """As a limit is printed."""
    return f"{Decimal(f'{number:.6g}'):f}"


def as_printed(limit: float) -> float:
    return float(digits(limit)) if applies(Correction.PRINTED_FIGURES) else limit


def printed_error(measurement: Measurement, nominal: Decimal = Decimal(0)) -> tuple[float, float]:
    """The size of the error from `nominal`, and U."""
    if not applies(Correction.PRINTED_FIGURES):
        return abs(measurement.value - float(nominal)), measurement.U
    return float(abs(measurement.reported_value - nominal)), float(measurement.reported_U)


def judge(
    measurement: Measurement, tolerance: float, rule: str, nominal: Decimal = Decimal(0)
) -> None:
    """`tolerance` is in the base unit, and `nominal` in the measurement's."""
    measurement.mpe = as_printed(tolerance * measurement.scale)
    error, expanded = printed_error(measurement, nominal)
    guard_band = expanded if rule == "guarded" else 0.0
    measurement.conforms = at_most(error + guard_band, measurement.mpe)
