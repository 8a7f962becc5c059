"""`verify` on one core, on all of them, and of the newest day alone.

PYTHONPATH=tests python benchmarks/verifying.py [RUNS]
"""

import asyncio
import os
import sys
import tempfile
import time
from pathlib import Path

from helpers.sheets import demo_job
from helpers.simulated_lab import instruments
from ten_years import fill

from counterpoise.office.audit.verifying import head_of, verify
from counterpoise.records.store.sqlite import Store

A_DAY = 20  # runs


async def one_run(folder):
    async with instruments(folder, demo_job(cycles=3, settle="0 s")) as lab, lab.daemon():
        await lab.weigh()
    return lab.events


def timed(store, **options):
    start = time.perf_counter()
    assert verify(store, **options).faults == []
    return time.perf_counter() - start


def main(runs, folder):
    events, cores = asyncio.run(one_run(folder)), len(os.sched_getaffinity(0))
    with Store(folder / "lab.db") as store:
        fill(store, events, runs)
        yesterday = head_of(store)
        fill(store, events, A_DAY)
        one, every, day = timed(store), timed(store, cores=cores), timed(store, since=yesterday)
    print(f"{runs} runs on one core: {one:.1f} s")
    print(f"On {cores}: {every:.1f} s, {one / every:.2f} times as fast")
    print(f"The newest {A_DAY}: {day:.2f} s, {one / day:.0f} times as fast")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(int(sys.argv[1]) if len(sys.argv) > 1 else 5000, Path(scratch))
