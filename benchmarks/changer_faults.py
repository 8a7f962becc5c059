"""Whether a fault of a changer can credit a reading to the wrong weight, or move it blindly.

Each run is two ABBA cycles of each of two weights, through the real daemon and drivers on simulated
time. At a random moment a reply is lost, the changer jams, or the daemon is killed: its tasks are
dropped where they stand, and a new one starts from the store.

Usage: PYTHONPATH=tests python benchmarks/changer_faults.py [RUNS [FIRST]]
"""

import asyncio
import random
import sys
import tempfile
from collections import Counter
from itertools import product
from pathlib import Path

from helpers.changer_bench import changer_bench, weights_job

from counterpoise.simulators.changers import HEIGHTS

CELLS = list(product(HEIGHTS, ("lost-reply", "jam", "silent-jam", "kill")))


async def trial(seed, folder):
    """What went wrong, and how the run went."""
    protocol, fault = CELLS[seed % len(CELLS)]
    chance = random.Random(seed)
    job = weights_job(2, 2) | {"changer": {"centring": 1}}
    async with changer_bench(folder, job, protocol, seed) as bench:
        bench.carrier.position_errors.clear()

        async def strike():
            await asyncio.sleep(chance.uniform(0, 420))
            if fault == "kill":
                await bench.kill(chance.uniform(0, 10))
            else:
                bench.carrier.inject(fault)

        await bench.start()
        striking = asyncio.create_task(strike())
        state = await bench.attend()
        has_struck = striking.done()
        striking.cancel()
        await asyncio.wait([striking])
    return Counter(
        {
            "runs": 1,
            "struck before their end": has_struck,
            "with a result": state.ended.event == "result",
            "called the operator back": bench.calls > 0,
            "set a cycle aside": bool(state.voided),
            "readings": len(state.readings),
            "WRONG: readings of another weight": bench.miscredited(state),
            "WRONG: moves from an unknown position": bench.carrier.blind_moves,
            "WRONG: moves while a prompt was open": bench.moves_among_hands,
            "WRONG: stops with a load and no call": bench.silent_stops,
        }
    )


def main(count, first):
    total = Counter()
    for seed in range(first, first + count):
        with tempfile.TemporaryDirectory(
            dir="/dev/shm" if Path("/dev/shm").is_dir() else None
        ) as f:
            outcome = asyncio.run(trial(seed, Path(f)))
        total.update(outcome)
        if any(n for key, n in outcome.items() if "WRONG" in key) or not outcome["with a result"]:
            print(f"Seed {seed}: {+outcome}", flush=True)
    for key, number in total.items():
        print(f"{number:6} {key}")


if __name__ == "__main__":
    numbers = [int(argument) for argument in sys.argv[1:]]
    main(numbers[0] if numbers else 500, numbers[1] if len(numbers) > 1 else 0)
