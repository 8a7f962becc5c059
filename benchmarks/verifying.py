"""`verify` on one core, on all of them, and of the newest day alone, and the size of the air log.

The store is that of ten_years.py. It is kept in FOLDER for the next time.
PYTHONPATH=tests python benchmarks/verifying.py [RUNS [FOLDER]]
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


def bytes_for_a_sample(store):
    """All the pages of the air's tables and indexes, and the seals, for each sample."""
    pages = "SELECT sum(pgsize) FROM dbstat WHERE name LIKE 'air%'"
    seals = (
        "SELECT sum(length(time || event || subject || body || hash) + 40) FROM journal"
        " WHERE subject = 'air log'"
    )
    with store.reading() as connection:
        size, sealed, count = (
            connection.exec_driver_sql(query).scalar()
            for query in (pages, seals, "SELECT max(last) FROM air_blocks")
        )
    return (size + sealed) / count


def furnish(runs, folder):
    events = asyncio.run(one_run(folder))
    with Store(folder / "lab.db") as store:
        fill(store, events, runs)
        yesterday = head_of(store)
        fill(store, events, A_DAY)
    (folder / "yesterday.txt").write_text(yesterday)


def main(runs, folder):
    if not (folder / "yesterday.txt").exists():
        furnish(runs, folder)
    yesterday, cores = (folder / "yesterday.txt").read_text(), len(os.sched_getaffinity(0))
    with Store(folder / "lab.db") as store:
        print(f"A sample of the air: {bytes_for_a_sample(store):.0f} bytes", flush=True)
        every, one, day = timed(store, cores=cores), timed(store), timed(store, since=yesterday)
    print(f"{runs} runs on one core: {one:.1f} s")
    print(f"On {cores}: {every:.1f} s, {one / every:.2f} times as fast")
    print(f"The newest {A_DAY}: {day:.2f} s, {one / day:.0f} times as fast")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(int(sys.argv[1]) if sys.argv[1:] else 50_000, Path(*sys.argv[2:] or [scratch]))
