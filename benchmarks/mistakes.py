"""How often an operator's mistakes are questioned, and how often a clean run is.

A run is five ABBA cycles on a simulated comparator with noise, drift, rounding and an uneven
human pace. It is watched by the same code that the daemon uses. Swaps and jumps are of exactly
six standard deviations, the smallest that count.

    python benchmarks/mistakes.py [TRIALS]
"""

import random
import sys
from decimal import Decimal

from counterpoise.daemon.steps.pan_watch import PanWatch
from counterpoise.procedures import jobs
from counterpoise.procedures.catalogue import check_worksheet
from counterpoise.procedures.shared.questions import Observation
from counterpoise.procedures.shared.reading_checks import ReadingChecks
from counterpoise.simulators.bench import Atmosphere, Bench, Body, Mechanism

S = 3e-5  # g
KINDS = ("wrong nominal value", "never unloaded", "swap", "jump", "uneven timing", "clean")
PLAN = jobs.prepare(check_worksheet({
    "procedure": "weights", "method": "oiml-r111", "cycle": "ABBA", "cycles": 5, "unit": "mg",
    "reference": "A", "test": "B", "instrument": {"d": "0.01 mg", "repeatability": f"{S} g"},
    "weight": [{"id": "A", "nominal": "1 kg"}, {"id": "B", "nominal": "1 kg"}],
})).plan  # fmt: skip


def trial(kind: str, seed: int) -> tuple[int, int | None]:
    """The step of the mistake, and the step of the first question, if there is one."""
    chance, now = random.Random(f"{kind} {seed}"), [0.0]
    window = chance.choice([None, (990, 1010)]) if kind != "wrong nominal value" else None
    drift = chance.uniform(-1, 1) * S / 60
    mechanism = Mechanism(2100, Decimal("0.00001"), noise=S, drift=drift, window=window)
    bench = Bench(mechanism, Atmosphere(swing=0), seed, lambda: now[0])
    size = chance.choice([-6, 6]) * S
    bodies = {
        "A": Body(1000),
        "B": Body(1000 + (size if kind == "swap" else chance.gauss(0, 1e-3))),
    }
    at = chance.randrange(kind in ("never unloaded", "jump"), 20)
    swapped = set()
    if kind == "swap":  # the first two of a cycle, the last two, or all four
        swapped = {at // 4 * 4 + n for n in chance.choice([(0, 1), (2, 3), (0, 1, 2, 3)])}
        at = min(swapped)
    if kind == "uneven timing":
        at += at % 4 == 0  # a wait between two cycles does no harm
    vigilance, empty, before = ReadingChecks(), None, None
    for number, block in enumerate(PLAN.blocks):
        vigilance.begin(block)
        for index, step in enumerate(block.steps, 4 * number):
            wrong = kind if index == at else None
            body = bodies["AB".replace(step.load[0], "") if index in swapped else step.load[0]]
            body = Body(chance.choice([500, 2000])) if wrong == "wrong nominal value" else body
            bench.offset += size if wrong == "jump" else 0
            watch = PanWatch(step, empty, before)
            for pan in (None, [], None, None, [body], None):
                if pan is not None and wrong != "never unloaded":
                    bench.place(pan)
                now[0] += 1.5
                shown = bench.display()
                watch.see(shown.state, float(shown.value), now[0])
            now[0] += chance.uniform(18, 32) + (
                chance.uniform(60, 120) if wrong == "uneven timing" else 0
            )
            observation = Observation(step, float(bench.display().value), now[0], block)
            if watch.pan == "not unloaded" or vigilance.questions(observation):
                return at, index
            vigilance.accept(observation)
            empty, before = observation.value - float(step.nominal), step
    return at, None


def shares(kind: str, trials: int) -> tuple[float, float]:
    """The shares that are questioned at all, and within the cycle of the mistake."""
    outcomes = [trial(kind, seed) for seed in range(trials)]
    asked = [
        (at, step) for at, step in outcomes if step is not None and (kind == "clean" or step >= at)
    ]
    return len(asked) / trials, sum(at // 4 == step // 4 for at, step in asked) / trials


if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
    for name in KINDS:
        ever, at_once = shares(name, count)
        soon = "" if name == "clean" else f", {100 * at_once:.1f} % within the same cycle"
        print(f"{name}: {100 * ever:.1f} % of {count} questioned{soon}", flush=True)
