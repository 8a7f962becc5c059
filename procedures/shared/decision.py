"""Decision rules for a tolerance (ISO/IEC 17025, 7.8.6)."""

from counterpoise.procedures.results.result import Measurement, at_most


def describe(rule: str, limit: str) -> str:
    if rule == "guarded":
        return f"Guarded acceptance: |error| + U is at most {limit}."
    return f"Simple acceptance: |error|, without U, is at most {limit}."


def judge(measurement: Measurement, error: float, tolerance: float, rule: str) -> None:
    """`error` is in the measurement's unit, and `tolerance` in the base unit."""
    measurement.mpe = tolerance * measurement.scale
    guard_band = measurement.U if rule == "guarded" else 0.0
    measurement.conforms = at_most(abs(error) + guard_band, measurement.mpe)
