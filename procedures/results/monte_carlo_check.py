"""Whether a linear result holds, judged by Monte Carlo (JCGM 101, clause 8)."""

import math
from collections.abc import Callable

from counterpoise.metrology.errors import InputError
from counterpoise.metrology.monte_carlo import simulate
from counterpoise.metrology.rounding import round_result
from counterpoise.procedures.results.result import Check, Json, Measurement, Result

TOLERANCE = 0.05  # of u, at each end of the interval
# The standard error of a normal distribution's 2.5 % point, in σ/√N.
QUANTILE_ERROR = 2.7
VERDICTS = {
    "confirmed": "The linear result holds.",
    "conservative": "The linear interval is conservative: it is wider than needed.",
    "rejected": "The linear result does not hold. Use the Monte Carlo interval.",
}


def add_monte_carlo(
    result: Result, trials: int, seed: int, progress: Callable[[float], None] | None
) -> None:
    if not result.results:
        raise InputError(
            "This sheet gives no result with a budget, so there is nothing for Monte Carlo to"
            " check."
        )
    for index, measurement in enumerate(result.results):

        def report(share: float, index: int = index) -> None:
            if progress:
                progress((index + share) / len(result.results))

        found = measurement.details["monte_carlo"] = _validate(measurement, trials, seed, report)
        result.checks.append(
            Check(
                f"Monte Carlo ({measurement.label})",
                found["verdict"] != "rejected",
                VERDICTS[found["verdict"]],
            )
        )


def _validate(
    measurement: Measurement, trials: int, seed: int, progress: Callable[[float], None]
) -> Json:
    assert measurement.model is not None
    scale, claimed = measurement.scale, measurement.coverage
    found = simulate(measurement.model, trials, seed, (0.95, claimed), progress)
    low, high = (end * scale for end in found.intervals[claimed])
    u, linear = found.u * scale, measurement.k * measurement.u
    # The intervals are compared at the probability that k stands for: 95.45 % for k = 2.
    excesses = [measurement.value - linear - low, high - measurement.value - linear]
    spread = (high - low) / 4
    allowed = max(
        TOLERANCE * measurement.u,
        4 * QUANTILE_ERROR * spread / math.sqrt(trials),
        1e-14 * abs(measurement.value),
    )
    verdict = (
        "rejected"
        if max(excesses) > allowed
        else "conservative"
        if min(excesses) < -allowed
        else "confirmed"
    )
    verdict = "rejected" if found.undefined else verdict
    shown = [f"{round_result(end, (high - low) / 2, 3, up=False)[0]:f}" for end in (low, high)]
    text = (
        f"{100 * claimed:g} % interval {shown[0]} to {shown[1]}, half-width {(high - low) / 2:.3g}"
        f" against U = {linear:.3g} {measurement.unit}".strip()
    )
    text += f". {VERDICTS[verdict]}"
    if found.undefined:
        text += f" The model had no value in {found.undefined} trials, which are left out."
    if any(x.shape == "normal" and x.dof <= 2 and x.u for x in measurement.model.inputs):
        text += " With two degrees of freedom or fewer, only the interval is meaningful, and not u."
    return {
        "trials": trials, "seed": seed, "value": found.mean * scale, "u": u, "coverage": claimed,
        "interval": [low, high], "half_width": (high - low) / 2,
        "interval_95": [end * scale for end in found.intervals[0.95]], "tolerance": allowed,
        "verdict": verdict, "text": text,
    }  # fmt: skip
