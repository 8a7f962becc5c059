"""Decision rules for a tolerance (ISO/IEC 17025, 7.8.6)."""

from typing import Annotated

from counterpoise.procedures.results.result import Measurement, at_most
from counterpoise.procedures.sheets import fields as f

Rule = Annotated[str, f.choice("guarded", "simple")]


def describe(rule: str, limit: str) -> str:
    test = (
        "Guarded acceptance: |error| + U"
        if rule == "guarded"
        else "Simple acceptance: |error|, without U,"
    )
    return f"{test} is at most {limit}."


def judge(measurement: Measurement, error: float, tolerance: float, rule: str) -> None:
    """`error` is in the measurement's unit, and `tolerance` in the base unit."""
    limit = measurement.details["mpe"] = tolerance * measurement.scale
    measurement.conforms = at_most(
        abs(error) + (measurement.U if rule == "guarded" else 0.0), limit
    )
