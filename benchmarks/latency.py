"""From a reading's last byte, through its commit, to a client of the real daemon.

Beside it, turn by turn: a bare process that reads a pseudo-terminal and commits the line, to the
same kind of store and as durably. Then the same readings while commands issue
certificates, import tables of 2,000 weights and verify the store, all at once. A virtual
machine's host may halt a busy core, so on each a process that only sleeps notes when that happens.

Usage: PYTHONPATH=tests python benchmarks/latency.py [sqlite | postgresql]
"""

import asyncio
import contextlib
import itertools
import os
import statistics
import sys
import tempfile
import time
import tty
from asyncio.subprocess import PIPE, STDOUT
from collections import Counter
from datetime import date, timedelta
from pathlib import Path
from typing import NamedTuple

from helpers.office_commands import LABORATORY
from helpers.postgresql import scratch_cluster
from helpers.processes import COMMAND, daemon_process
from helpers.sheets import EXAMPLES, demo_job
from helpers.simulated_lab import instruments

from counterpoise.records.events import Finished, Prompt, Reading

# Each certificate changes the register, and here they never stop coming.
TOLD_TO_REPEAT = "The register kept changing"
OPENING = {
    "sqlite": "import sqlite3; store = sqlite3.connect(sys.argv[1]); mark = '?'\n"
    "store.executescript('PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL')",
    "postgresql": "import psycopg; store = psycopg.connect(sys.argv[1]); mark = '%s'",
}
BARE = """
import os, sys, time
{opening}
store.execute("CREATE TABLE t (line text)")
store.commit()
while line := os.read(0, 100):
    store.execute(f"INSERT INTO t VALUES ({{mark}})", (line.decode(),))
    store.commit()
    print(time.monotonic(), flush=True)
"""


SLEEPER = """
import os, sys, time
os.sched_setaffinity(0, [int(sys.argv[1])])
while True:
    start = time.monotonic()
    time.sleep(0.005)
    if (end := time.monotonic()) - start > 0.05:
        print(start, end, flush=True)
"""


class Span(NamedTuple):
    start: float
    end: float

    @property
    def ms(self):
        return 1e3 * (self.end - self.start)

    def meets(self, other):
        return self.start < other.end and other.start < self.end


@contextlib.asynccontextmanager
async def halts_of_cores():
    """The list is filled when the block ends."""
    halts = []
    sleepers = [
        await asyncio.create_subprocess_exec(sys.executable, "-c", SLEEPER, str(core), stdout=PIPE)
        for core in os.sched_getaffinity(0)
    ]
    try:
        yield halts
    finally:
        for sleeper in sleepers:
            sleeper.kill()
            lines = (await sleeper.communicate())[0].splitlines()
            halts += [Span(*map(float, line.split())) for line in lines]


def percentile_99(spans):
    return statistics.quantiles([span.ms for span in spans], n=100)[-1]


class Stopwatch:
    def __init__(self, lab, peer, terminal):
        self.lab, self.peer, self.terminal = lab, peer, terminal
        self.sent, self.write = 0.0, lab.balance.write
        lab.balance.write = self.write_after_a_pause

    def write_after_a_pause(self, data):
        """A balance takes time to answer, so the daemon has gone to sleep by then."""
        time.sleep(0.01)
        self.sent = time.monotonic()
        self.write(data)

    async def bare(self):
        await asyncio.sleep(0.01)
        start = time.monotonic()
        os.write(self.terminal, b"S S 1000.00012 g\r\n")
        return Span(start, float(await self.peer.stdout.readline()))

    async def run(self, ours, bare):
        lab = self.lab
        async for event in lab.client.events(run := await lab.start()):
            if isinstance(event, Reading):
                ours.append(Span(self.sent, time.monotonic()))
            elif isinstance(event, Prompt):
                bare.append(await self.bare())
                await lab.hands.arrange(event)
                await lab.client.say(run, event.seq, "keep" if event.question else "")
            elif isinstance(event, Finished):
                return


class BusyOffice:
    """Each job is done again and again with the commands, as a person would do it."""

    def __init__(self, lab):
        self.lab, self.done = lab, Counter()
        self.no_issuing = asyncio.Lock()

    async def command(self, *words):
        process = await asyncio.create_subprocess_exec(
            *COMMAND, *map(str, words), "--config", self.lab.config, stdout=PIPE, stderr=STDOUT
        )
        said = (await process.communicate())[0].decode()
        assert process.returncode == 0 or TOLD_TO_REPEAT in said, said
        return said

    async def issue(self, turn):
        files = EXAMPLES / "kilogram-job.toml", EXAMPLES / "kilogram-readings.csv"
        day = date(2026, 4, 1) + timedelta(turn)
        said = await self.command("import", *files, "--date", day, "--weighed-by", "Operator")
        run = said.split("Stored as run ")[1].split(".")[0]
        await self.command("approve", run, "--by", "Approver", "--remark", "Trial")
        async with self.no_issuing:
            await self.command("issue", run)

    async def table(self, turn):
        rows = "".join(f"W{turn}-{n},1 g,F1,brass\n" for n in range(2000))
        (file := self.lab.folder / "table.csv").write_text(f"ID,Nominal,Class,Material\n{rows}")
        if TOLD_TO_REPEAT in await self.command("register", "import", file):
            self.done["table, repeated"] += 1
            async with self.no_issuing:
                assert TOLD_TO_REPEAT not in await self.command("register", "import", file)

    async def verify(self, turn):
        await self.command("verify")

    async def keep_at(self, job, stop):
        for turn in itertools.count():
            await job(turn)
            self.done[job.__name__] += 1
            if stop.is_set():
                return


async def at_rest(watch):
    ours, bare = [], []
    for _ in range(20):
        await watch.run(ours, bare)
    a, b = (statistics.median(span.ms for span in spans) for spans in (ours, bare))
    print(f"{len(ours)} readings: median {a:.2f} ms, bare {b:.2f}, {a / b:.2f} times")


async def under_load(watch, office):
    for name in ("register-weights.csv", "register-equipment.toml"):
        await office.command("register", "import", EXAMPLES / name)
    ours, bare, stop = [], [], asyncio.Event()
    jobs = office.issue, office.table, office.verify
    async with halts_of_cores() as halts, asyncio.TaskGroup() as group:
        for job in jobs:
            group.create_task(office.keep_at(job, stop))
        while len(ours) < 600 or any(office.done[job.__name__] < 2 for job in jobs):
            await watch.run(ours, bare)
        stop.set()
    print(f"Beside {dict(office.done)}, and {len(halts)} halts of a core:")
    for name, spans in (("ours", ours), ("bare", bare)):
        clear = [span for span in spans if not any(map(span.meets, halts))]
        print(
            f"{name}: 99th percentile {percentile_99(spans):.1f} ms of {len(spans)} readings, "
            f"and {percentile_99(clear):.1f} ms of the {len(clear)} that met no halt"
        )


async def measure(folder, kind, store, bare_store):
    master, slave = os.openpty()
    tty.setraw(slave)
    program = BARE.format(opening=OPENING[kind])
    peer = await asyncio.create_subprocess_exec(
        sys.executable, "-c", program, bare_store, stdin=slave, stdout=PIPE
    )
    try:
        async with instruments(folder, demo_job(cycles=5, settle="0 s")) as lab:
            lab.settings |= {"store": store, "laboratory": LABORATORY}
            lab.write_config()
            async with daemon_process(lab.config):
                watch = Stopwatch(lab, peer, master)
                await at_rest(watch)
                await under_load(watch, BusyOffice(lab))
    finally:
        peer.kill()
        await peer.wait()


def main(kind):
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        store, bare_store = {"path": "lab.db"}, folder / "bare.db"
        if kind == "postgresql":
            cluster = stack.enter_context(scratch_cluster())
            store = {"url": cluster.url(cluster.new_store())}
            bare_store = cluster.url(cluster.new_database(), "owner")
        asyncio.run(measure(folder, kind, store, bare_store))


if __name__ == "__main__":
    main(sys.argv[1] if sys.argv[1:] else "sqlite")
