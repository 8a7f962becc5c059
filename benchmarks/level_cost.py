"""The daemon's processor time for a run, beside one of a tenth of the cycles or pieces.

The operator and the simulators are in another process than the daemon, and are not counted.

Usage: PYTHONPATH=tests python benchmarks/level_cost.py
"""

import asyncio
import statistics
import tempfile
from pathlib import Path

from helpers.processes import daemon_process
from helpers.sheets import demo_job
from helpers.simulated_lab import instruments, keeping

from counterpoise.procedures import jobs
from counterpoise.procedures.catalogue import check_worksheet

TURNS = 3


def of_cycles(count):
    return demo_job(cycles=count, settle="0 s")


def of_pieces(count):
    job = of_cycles(2)
    reference, test = (next(w for w in job["weight"] if w["id"] == n) for n in ("R1", "T1"))
    pieces = [test | {"id": f"T{n}", "mark": str(n)} for n in range(count)]
    shared = {key: job[key] for key in ("unit", "settle", "air")}
    return shared | {
        "procedure": "set",
        "fewest_cycles": 2,
        "test": [piece["id"] for piece in pieces],
        "references": ["R1"],
        "comparator": [job["instrument"] | {"balance": "comparator", "max": "1.1 kg"}],
        "weight": [reference, *pieces],
    }


def processor_time(process):
    """Of all its threads, in s."""
    tasks = Path(f"/proc/{process.pid}/task").glob("*/schedstat")
    return sum(int(each.read_text().split()[0]) for each in tasks) / 1e9


async def cost(make, count, folder):

    async with instruments(folder, make(count)) as lab, daemon_process(lab.config) as daemon:
        for size in (2, count):  # the first only loads what is loaded once
            lab.document, start = make(size), processor_time(daemon)
            lab.hands.job = jobs.prepare(check_worksheet(lab.document))
            assert (await lab.operate(await lab.start(), keeping, timeout=3600))[
                "event"
            ] == "result"
        return processor_time(daemon) - start


def measured(make, count):
    with tempfile.TemporaryDirectory() as folder:
        return asyncio.run(cost(make, count, Path(folder)))


if __name__ == "__main__":
    for make, count in ((of_cycles, 60), (of_pieces, 10)):
        turns = [(measured(make, count), measured(make, 10 * count)) for _ in range(TURNS)]
        few, many = map(statistics.median, zip(*turns, strict=True))
        print(
            f"{make.__name__}: {count} take {few:.2f} s, {10 * count} take {many:.2f} s, "
            f"{many / few:.1f} times"
        )
