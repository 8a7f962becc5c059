"""Where the time of a reading goes, from its last byte to a client of the real daemon.

The daemon is started with stamps on its path. They cost about 0.01 ms together.
Usage: PYTHONPATH=tests python benchmarks/latency_parts.py
"""

import asyncio
import bisect
import json
import os
import statistics
import sys
import tempfile
import tty
from asyncio.subprocess import PIPE
from pathlib import Path

from helpers.processes import daemon_process
from helpers.sheets import demo_job
from helpers.simulated_lab import instruments
from latency import BARE, OPENING, Stopwatch

STAMPED = """
import atexit, json, sys, time
from counterpoise import cli
from counterpoise.daemon.recorder import Recorder
from counterpoise.drivers.link import Link
from counterpoise.records import journal
from counterpoise.records.store.sqlite import Store

stamps = []

def stamp(owner, name, before, after):
    plain = getattr(owner, name)
    def stamped(*arguments, **options):
        stamps.append((time.monotonic(), before))
        value = plain(*arguments, **options)
        stamps.append((time.monotonic(), after))
        return value
    setattr(owner, name, stamped)

stamp(Link, "data_received", "the daemon wakes and reads", "the line is decoded")
stamp(Recorder, "record", "the load is checked, and the entry made", None)
stamp(Store, "_begin_writing", "the writer is reached", None)
stamp(journal, "append", "the transaction is begun", "the entry is hashed and inserted")
stamp(Recorder, "broadcast", "it is committed", "it is sent")
atexit.register(lambda: json.dump(stamps, open({file!r}, "w")))
cli.main()
"""


async def measure(folder):
    master, slave = os.openpty()
    tty.setraw(slave)
    program = BARE.format(opening=OPENING["sqlite"])
    peer = await asyncio.create_subprocess_exec(
        sys.executable, "-c", program, folder / "bare.db", stdin=slave, stdout=PIPE
    )
    ours, bare = [], []
    command = [sys.executable, "-P", "-c", STAMPED.format(file=str(folder / "stamps.json"))]
    try:
        async with (
            instruments(folder, demo_job(cycles=5, settle="0 s")) as lab,
            daemon_process(lab.config, command),
        ):
            watch = Stopwatch(lab, peer, master)
            for _ in range(15):
                await watch.run(ours, bare)
    finally:
        peer.kill()
        await peer.wait()
    return ours, bare


def main(folder):
    ours, bare = asyncio.run(measure(folder))
    stamps = [each for each in json.loads((folder / "stamps.json").read_text()) if each[1]]
    times, parts = [moment for moment, _ in stamps], {}
    for span in ours:
        within = stamps[bisect.bisect(times, span.start) : bisect.bisect(times, span.end)]
        firsts, last = {}, span.start
        for moment, name in (*within, (span.end, "the client wakes, and parses it")):
            firsts.setdefault(name, moment)
        for name, moment in firsts.items():
            parts.setdefault(name, []).append(moment - last)
            last = moment
    for name, spans in parts.items():
        print(f"{1e3 * statistics.median(spans):5.2f} ms  {name}")
    whole, plain = (statistics.median(span.ms for span in spans) for spans in (ours, bare))
    print(f"{whole:5.2f} ms  in all, and bare {plain:.2f}: {whole / plain:.2f} times")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
