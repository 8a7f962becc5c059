"""Whether a linear result holds, judged by Monte Carlo (JCGM 101, clause 8)."""

import math
from collections.abc import Callable

from counterpoise.language.message import Message, paragraph
from counterpoise.metrology import printed
from counterpoise.metrology.errors import InputError
from counterpoise.metrology.monte_carlo import simulate
from counterpoise.metrology.rounding import round_result
from counterpoise.procedures.results.checks import Check
from counterpoise.procedures.results.details import MonteCarlo, Verdict
from counterpoise.procedures.results.result import Measurement, Result

TOLERANCE = 0.05  # of u, at each end of the interval
# The standard error of a normal distribution's 2.5 % point, in σ/√N.
QUANTILE_ERROR = 2.7
VERDICTS: dict[Verdict, Message] = {
    "confirmed": Message("linear_confirmed", "The linear result holds."),
    "conservative": Message(
        "linear_conservative", "The linear interval is conservative: it is wider than needed."
    ),
    "rejected": Message(
        "linear_rejected", "The linear result does not hold. Use the Monte Carlo interval."
    ),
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

        measurement.monte_carlo = _simulated(measurement, trials, seed, report)
        verdict = measurement.monte_carlo.verdict
        name = Message("monte_carlo", "Monte Carlo ({item})", item=measurement.title)
        result.checks.append(Check(name, verdict != "rejected", VERDICTS[verdict]))


def _simulated(
    measurement: Measurement, trials: int, seed: int, progress: Callable[[float], None]
) -> MonteCarlo:
    assert measurement.model is not None
    scale, claimed = measurement.scale, measurement.coverage
    found = simulate(measurement.model, trials, seed, (0.95, claimed), progress)
    # The intervals are compared at the probability that k stands for: 95.45 % for k = 2.
    low, high = (end * scale for end in found.intervals[claimed])
    half_width = (high - low) / 2
    linear = measurement.k * measurement.u
    excesses = [measurement.value - linear - low, high - measurement.value - linear]
    sigma = half_width / 2
    allowed = max(
        TOLERANCE * measurement.u,
        4 * QUANTILE_ERROR * sigma / math.sqrt(trials),
        1e-14 * abs(measurement.value),
    )
    verdict: Verdict
    if found.undefined or max(excesses) > allowed:
        verdict = "rejected"
    elif min(excesses) < -allowed:
        verdict = "conservative"
    else:
        verdict = "confirmed"

    lowest, highest = (round_result(end, half_width, 3, up=False)[0] for end in (low, high))
    sentences = [
        Message(
            "monte_carlo_interval",
            "{coverage} interval {lowest} to {highest}, half-width {half_width} against U = {U}.",
            coverage=printed.number(100 * claimed, "g", "%"),
            lowest=printed.number(lowest, "f"),
            highest=printed.number(highest, "f"),
            half_width=printed.number(half_width, ".3g"),
            U=printed.number(linear, ".3g", measurement.unit),
        ),
        VERDICTS[verdict],
    ]
    if found.undefined:
        sentences.append(
            Message(
                "trials_undefined",
                "The model had no value in {count} trials, which are left out.",
                count=found.undefined,
            )
        )
    if any(x.shape == "normal" and x.dof <= 2 and x.u for x in measurement.model.inputs):
        sentences.append(
            Message(
                "only_interval_meaningful",
                "With two degrees of freedom or fewer, only the interval is meaningful, and not u.",
            )
        )
    return MonteCarlo(
        trials=trials,
        seed=seed,
        value=found.mean * scale,
        u=found.u * scale,
        coverage=claimed,
        interval=[low, high],
        half_width=half_width,
        interval_95=[end * scale for end in found.intervals[0.95]],
        tolerance=allowed,
        verdict=verdict,
        text=paragraph(sentences),
    )
