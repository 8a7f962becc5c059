"""How often U covers the error, in a simulated subdivision from 1 kg to 1 g on two comparators.

The true masses, densities, air, and day-to-day changes are drawn from the uncertainties that
examples/subdivision-job.toml states. Usage: python benchmarks/coverage_of_subdivision.py [SEEDS]
"""

import math
import random
import sys
from pathlib import Path

import counterpoise
from counterpoise.procedures import jobs
from counterpoise.procedures.catalogue import check_worksheet
from counterpoise.procedures.sheets.document import fill
from counterpoise.simulators.bench import Atmosphere, Bench, Body, Mechanism

JOB = jobs.prepare(
    counterpoise.load(Path(__file__).parent.parent / "examples/subdivision-job.toml")
)


def weigh(seed, blunder=None):
    """The worksheet and the true bodies. `blunder` is a line's name and what is added to it, in
    g."""
    chance, sheet, now = random.Random(seed), JOB.worksheet.sheet, [0.0]
    bodies = {}
    for w in sheet.weight:
        offset = chance.uniform(-1, 1) * (w.tolerance or 0) / 2 if w.offset is None else w.offset
        offset += chance.gauss(0, w.U / w.k) + chance.uniform(-w.drift, w.drift) if w.U else 0
        bodies[w.id] = Body.of_conventional_mass(
            float(w.nominal) + offset, chance.gauss(w.density, w.density_U / 2), w.expansion
        )
    air = Atmosphere(
        chance.uniform(19, 23), chance.uniform(96_000, 103_000), chance.uniform(42, 58)
    )
    benches = {
        c.balance: Bench(
            Mechanism(
                float(c.max), c.d, noise=c.repeatability, drift=c.repeatability / 100, settling=0
            ),
            air,
            chance.getrandbits(32),
            lambda: now[0],
        )
        for c in sheet.comparator
    }
    bias = [
        chance.gauss(0, u)
        for u in (sheet.air.temperature_u, sheet.air.pressure_u, sheet.air.humidity_u)
    ]
    day = {
        (n, column[0]): chance.gauss(0, sheet.bench(s.comparator, "").between_days)
        for n, s in enumerate(sheet.series)
        for column in s.weights
    }
    values = []
    for n, block in enumerate(JOB.plan.blocks):
        bench = benches[block.balance]
        for step in block.steps:
            now[0] += 30
            bench.place([bodies[name] for name in step.load])
            bench.offset = sum(day.get((step.slot[1], name), 0) for name in step.load)
            bench.offset += (
                blunder[1] if blunder and block.part == blunder[0] and step.side == "A" else 0
            )
            values.append((step.slot, bench.display().value * 1000))
        logged = zip(
            ("temperature", "pressure", "humidity"),
            bench.conditions(),
            bias,
            ("°C", "Pa", "%"),
            strict=True,
        )
        values += [
            (("air", key, n), f"{true + error:.3f} {unit}") for key, true, error, unit in logged
        ]
        values.append((("air", "cycle", n), block.cycle))
    return check_worksheet(fill(JOB.worksheet.document, values)), bodies


def trials(seeds):
    """For each weight: the share of true masses within U, the same for conventional masses, and
    the spread of the true mass's errors over the root mean square of its u."""
    found = {}
    for seed in range(seeds):
        worksheet, bodies = weigh(seed)
        nominal = {weight.id: float(weight.nominal) for weight in worksheet.sheet.weight}
        for m in worksheet.evaluate().results:
            body, true = bodies[m.label], m.details["true_mass_correction"]
            conventional = body.mass * (1 - 1.2 / body.density) / (1 - 1.2 / 8000)
            error = true["value"] - 1000 * (body.mass - nominal[m.label])
            inside = abs(m.value - 1000 * (conventional - nominal[m.label])) <= m.U
            found.setdefault(m.label, []).append(
                (abs(error) <= true["U"], inside, error**2, true["u"] ** 2)
            )
    sums = {
        label: [sum(column) for column in zip(*rows, strict=True)] for label, rows in found.items()
    }
    return {label: (a / seeds, b / seeds, math.sqrt(c / d)) for label, (a, b, c, d) in sums.items()}


if __name__ == "__main__":
    print("weight  true  conventional  spread/u")
    shares = trials(int(sys.argv[1]) if len(sys.argv) > 1 else 5000)
    for label, (true, conventional, ratio) in shares.items():
        print(f"{label:6} {true:.1%}  {conventional:11.1%}  {ratio:8.3f}")
    sys.exit(any(min(row[:2]) < 0.935 for row in shares.values()))
