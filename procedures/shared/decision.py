"""Decision rules for a tolerance (ISO/IEC 17025, 7.8.6).

A verdict rests on the figures as they are printed, so that a reader reaches the same one.
"""

from decimal import Decimal

from counterpoise.language.message import Figure, Message
from counterpoise.metrology import printed
from counterpoise.procedures.corrections import Correction, applies
from counterpoise.procedures.results.checks import at_most
from counterpoise.procedures.results.result import Measurement


def describe(rule: str, limit: Message) -> Message:
    if rule == "guarded":
        return Message(
            "guarded_acceptance",
            "Guarded acceptance, on the printed figures: |error| + U is at most {limit}.",
            limit=limit,
        )
    return Message(
        "simple_acceptance",
        "Simple acceptance, on the printed figures: |error|, without U, is at most {limit}.",
        limit=limit,
    )


def figure(number: float, unit: str = "") -> Figure:
    """A number with the digits to which a limit is printed."""
    return printed.number(Decimal(f"{number:.6g}"), "f", unit)


def as_printed(limit: float) -> float:
    return figure(limit).value if applies(Correction.PRINTED_FIGURES) else limit


def printed_error(measurement: Measurement, nominal: Decimal = Decimal(0)) -> tuple[float, float]:
    """The size of the error from `nominal`, and U."""
    if not applies(Correction.PRINTED_FIGURES):
        return abs(measurement.value - float(nominal)), measurement.U
    return float(abs(measurement.reported_value - nominal)), float(measurement.reported_U)


def judge(
    measurement: Measurement, tolerance: float, rule: str, nominal: Decimal = Decimal(0)
) -> None:
    """Set the measurement's MPE and its verdict.

    `tolerance` is in the base unit, and `nominal` in the measurement's.
    """
    measurement.mpe = as_printed(tolerance * measurement.scale)
    error, expanded = printed_error(measurement, nominal)
    guard_band = expanded if rule == "guarded" else 0.0
    measurement.conforms = at_most(error + guard_band, measurement.mpe)
    unrounded = abs(measurement.value - float(nominal)) + (measurement.U if guard_band else 0.0)
    measurement.unrounded_excess = unrounded - measurement.mpe
