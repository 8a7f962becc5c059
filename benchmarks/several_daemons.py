"""Three daemons weigh on one PostgreSQL, while certificates are issued through two of them.

Meanwhile daemons are killed, the server is restarted or crashed, and connections are cut.

Usage: PYTHONPATH=tests python benchmarks/several_daemons.py [FAULTS]
"""

import asyncio
import contextlib
import itertools
import json
import random
import sys
import tempfile
from collections import Counter
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

from helpers.office_commands import LABORATORY, Office
from helpers.postgresql import Cable, scratch_cluster
from helpers.processes import daemon_process
from helpers.sheets import EXAMPLES, demo_job
from helpers.simulated_lab import instruments, keeping, until

from counterpoise.daemon.errors import DaemonError
from counterpoise.drivers.errors import InstrumentError
from counterpoise.metrology.errors import InputError
from counterpoise.office.audit.verifying import verify
from counterpoise.office.certificates import approving, issuing
from counterpoise.office.config import load_config
from counterpoise.office.office import open_store
from counterpoise.office.runs import importing
from counterpoise.office.runs.spreadsheet_import import Tables
from counterpoise.office.sheet_loading import SheetFile
from counterpoise.records import journal
from counterpoise.records.errors import StoreError
from counterpoise.records.events import Issued
from counterpoise.records.events.event_json import event_to_json
from counterpoise.records.user_files import UserFile

FAULTS = ("kill", "cut", "lost answer", "restart", "lost request", "crash", "kill")
PASSING = (DaemonError, StoreError, InstrumentError, OSError)


class Computer:
    def __init__(self, lab, cable):
        self.lab, self.cable = lab, cable
        self.process = None
        self.shown, self.issued = {}, {}  # entries by their seq, and runs by their numbers

    async def serve(self):
        """As systemd would. A daemon does not start while the server is away."""
        while True:
            with contextlib.suppress(TimeoutError):
                async with daemon_process(self.lab.config) as self.process:
                    await self.process.wait()
            self.process = None

    async def weigh(self, stop):
        lab = self.lab

        while True:
            try:
                runs = [each.run for each in (await lab.client.status()).runs]
                if stop.is_set() and not runs:
                    return
                await lab.operate(runs[0] if runs else await lab.start(), keeping, timeout=300)
            except (*PASSING, InputError):
                await asyncio.sleep(0.3)
            finally:
                for event in lab.events:
                    assert self.shown.setdefault(event["seq"], event) == event

    async def issue(self, stop, days):
        job, readings = (
            UserFile.read(EXAMPLES / f"kilogram-{n}") for n in ("job.toml", "readings.csv")
        )
        while not (stop.is_set() and self.issued):
            with contextlib.suppress(*PASSING):
                call = self.lab.client.call
                done = await call(
                    importing.import_readings,
                    SheetFile(job),
                    Tables(readings),
                    day=next(days),
                    weighed_by="Operator",
                )
                await call(approving.approve, done.run, "Approver", remark="Trial")
                self.issued[(await call(issuing.issue, done.run)).issued.number] = done.run
            await asyncio.sleep(0.3)


async def strike(fault, computer, cluster):
    if fault == "kill":
        with contextlib.suppress(ProcessLookupError):
            computer.process.kill()
        computer.process = None
    elif fault == "cut":
        computer.cable.cut()
    elif fault.startswith("lost"):
        computer.cable.loses_next_commit = fault.removeprefix("lost ")
    else:
        await asyncio.to_thread(cluster.stop, "fast" if fault == "restart" else "immediate")
        await asyncio.to_thread(cluster.start)


def judged(office, computers):
    with open_store(load_config(office.config)) as store:
        audit = verify(store)
        assert audit.faults == [], audit.faults
        with store.reading() as connection:
            stored = list(journal.entries(connection))
    by_seq = {event.seq: json.loads(json.dumps(event_to_json(event))) for event in stored}
    shown = [event for computer in computers for event in computer.shown.values()]
    assert [event for event in shown if by_seq.get(event["seq"]) != event] == []
    # A doubled entry would be its twin in all but its place.
    of_runs = Counter(repr(replace(e, seq=0, hash="")) for e in stored if e.run)
    assert max(of_runs.values()) == 1
    issued = [event for event in stored if isinstance(event, Issued)]
    numbers = {event.number: event.of_run for event in issued}
    assert len(numbers) == len(issued)
    assert all(computer.issued.items() <= numbers.items() for computer in computers)
    readings = sum(event["event"] == "reading" for event in shown)
    return {
        "readings shown": readings,
        "results": audit.results,
        "certificates": len(issued),
        "commits cut": sum(computer.cable.lost for computer in computers),
    }


async def trial(folder, cluster, count):
    name, chance, stop, struck = cluster.new_store(), random.Random(0), asyncio.Event(), Counter()
    office = Office(folder, {"store": {"url": cluster.url(name)}}).stock()
    days = (date(2026, 4, 1) + timedelta(n % 200) for n in itertools.count())
    async with contextlib.AsyncExitStack() as stack:
        computers = []
        for room in "abc":
            (folder / room).mkdir()
            lab = await stack.enter_async_context(
                instruments(
                    folder / room,
                    demo_job(cycles=3, settle="0.1 s"),
                    timeout="10 s",
                    reply_timeout="5 s",
                )
            )
            cable = stack.enter_context(contextlib.closing(Cable(cluster.port)))
            lab.settings |= {
                "store": {"url": cluster.url(name, port=cable.port)},
                "laboratory": LABORATORY,
            }
            lab.settings["logger"][0] |= {"interval": "2 s", "timeout": "5 s"}
            lab.write_config()
            computers.append(Computer(lab, cable))
        daemons = [asyncio.create_task(computer.serve()) for computer in computers]
        work = [asyncio.create_task(computer.weigh(stop)) for computer in computers]
        work += [asyncio.create_task(computer.issue(stop, days)) for computer in computers[:2]]
        try:
            for number in range(count):
                fault = FAULTS[number % len(FAULTS)]
                await until(lambda: all(computer.process for computer in computers), 200)
                await asyncio.sleep(chance.uniform(0.2, 2.5))
                await strike(fault, chance.choice(computers), cluster)
                struck[fault] += 1
                for task in work:
                    if task.done():
                        task.result()
            stop.set()
            await asyncio.gather(*work)
        finally:
            for task in (*work, *daemons):
                task.cancel()
            await asyncio.wait([*work, *daemons])
    return judged(office, computers) | struck


if __name__ == "__main__":
    with scratch_cluster() as scratch, tempfile.TemporaryDirectory() as place:
        faults = int(sys.argv[1]) if sys.argv[1:] else 200
        print(asyncio.run(trial(Path(place), scratch, faults)))
