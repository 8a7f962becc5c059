"""From a reading's last byte, through its commit, to a client of the real daemon.

Beside it, turn by turn: a bare process that reads a pseudo-terminal and commits the line with
sqlite3 and synchronous=FULL. Usage: PYTHONPATH=tests python benchmarks/latency.py [FOLDER]
"""

import asyncio
import os
import statistics
import sys
import tempfile
import time
import tty
from pathlib import Path

from helpers.processes import daemon_process
from helpers.sheets import demo_job
from helpers.simulated_lab import instruments

from counterpoise.records.events import Finished, Prompt, Reading

BARE = """
import os, sqlite3, sys, time
store = sqlite3.connect(sys.argv[1])
store.executescript("PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL; CREATE TABLE t (line)")
while line := os.read(0, 100):
    store.execute("INSERT INTO t VALUES (?)", (line,))
    store.commit()
    print(time.monotonic(), flush=True)
"""


async def measure(folder):
    ours, bare, sent = [], [], 0.0
    master, slave = os.openpty()
    tty.setraw(slave)
    peer = await asyncio.create_subprocess_exec(
        sys.executable, "-c", BARE, folder / "bare.db", stdin=slave, stdout=asyncio.subprocess.PIPE
    )
    async with (
        instruments(folder, demo_job(cycles=5, settle="0 s")) as lab,
        daemon_process(lab.config),
    ):
        write = lab.balance.write

        def write_after_a_pause(data):
            """A balance takes time to answer, so the daemon has gone to sleep by then."""
            nonlocal sent
            time.sleep(0.01)
            sent = time.monotonic()
            write(data)

        lab.balance.write = write_after_a_pause
        for _ in range(20):
            async for event in lab.client.events(run := await lab.start()):
                if isinstance(event, Reading):
                    ours.append(time.monotonic() - sent)
                elif isinstance(event, Prompt):
                    await asyncio.sleep(0.01)
                    start = time.monotonic()
                    os.write(master, b"S S 1000.00012 g\r\n")
                    bare.append(float(await peer.stdout.readline()) - start)
                    await lab.hands.arrange(event)
                    await lab.client.say(run, event.seq, "keep" if event.question else "")
                elif isinstance(event, Finished):
                    break
    peer.kill()
    await peer.wait()
    a, b = statistics.median(ours), statistics.median(bare)
    print(
        f"{len(ours)} readings: median {1000 * a:.2f} ms, bare {1000 * b:.2f} ms, {a / b:.2f} times"
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(dir=sys.argv[1] if len(sys.argv) > 1 else ".") as scratch:
        asyncio.run(measure(Path(scratch).absolute()))
