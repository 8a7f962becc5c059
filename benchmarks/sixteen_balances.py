"""Sixteen balances that each print 20 lines a second, with four loggers and MQTT.

Each is in a hands-free run with a client on its live display, and gives a reading every 10 s or so.
Usage: PYTHONPATH=tests python benchmarks/sixteen_balances.py [SECONDS]
"""

import asyncio
import contextlib
import json
import os
import sys
import tempfile
import time
from pathlib import Path

import aiomqtt
from helpers.broker import Broker
from helpers.json_events import as_json, journal_in, named
from helpers.processes import daemon_process
from helpers.sheets import demo_job

from counterpoise.daemon.clock import Clock
from counterpoise.daemon.control.client import Client
from counterpoise.daemon.messages.bench_requests import Start
from counterpoise.demo.simulated_operator import Hands, bench_for, bodies_for
from counterpoise.office.identity import Claim
from counterpoise.procedures import jobs
from counterpoise.procedures.catalogue import check_worksheet
from counterpoise.procedures.sheets.document import to_toml
from counterpoise.records.events import Finished, Journalled, Prompt
from counterpoise.simulators import serving

JOB = jobs.prepare(check_worksheet(demo_job(cycles=5, settle="5 s")))


def usage(pid):
    """Processor time in s, and resident memory in MB."""
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK"), int(
        fields[21]
    ) * os.sysconf("SC_PAGESIZE") / 1e6


async def operate(client, name, hands, seen):
    job = to_toml(JOB.worksheet.document)
    while True:
        run = await client.start(Start(job=job, balance=name, hands_free=True))
        async for event in client.events(run, live=True):
            if isinstance(event, Journalled):
                seen += as_json([event])
            if isinstance(event, Prompt) and event.question:
                await client.say(run, event.seq, "keep it was checked")
            elif isinstance(event, Prompt):
                await hands.arrange(event, lambda: asyncio.sleep(2))
            elif isinstance(event, Finished):
                break


async def measure(folder, seconds, stack):
    broker, clock, hands, lines = Broker(folder), Clock(), {}, [0]
    broker.start()
    stack.callback(broker.stop)
    settings = {
        "store": {"path": "lab.db"},
        "control": {"socket": "lab.sock"},
        "mqtt": {"host": "127.0.0.1", "port": broker.port},
        "balance": [],
        "logger": [],
    }
    for n in range(16):
        bench = bench_for(JOB, n, clock)
        balance = serving.BALANCES["sbi"](bench, f"SIM-{n:04}")
        balance.auto_print, balance.interval = True, 0.048
        port = await stack.enter_async_context(serving.on_pseudo_terminal(balance))
        balance.write = lambda data, write=balance.write: (
            write(data),
            lines.append(lines.pop() + 1),
        )
        settings["balance"].append(
            {
                "name": f"b{n}",
                "protocol": "sbi",
                "port": port,
                "output": "auto-print",
                "logger": f"room{n // 4}",
            }
        )
        hands[f"b{n}"] = Hands(JOB, bench, bodies_for(JOB, n), clock)
        if n % 4 == 0:
            port = await stack.enter_async_context(
                serving.on_pseudo_terminal(serving.LOGGERS["vaisala-ptu300"](bench))
            )
            settings["logger"].append(
                {
                    "name": f"room{n // 4}",
                    "protocol": "vaisala-ptu300",
                    "port": port,
                    "interval": "10 s",
                }
            )
    (folder / "config.toml").write_text(to_toml(settings))
    subscriber = await stack.enter_async_context(aiomqtt.Client("127.0.0.1", broker.port))
    await subscriber.subscribe("counterpoise/+/events", qos=1)
    daemon = await stack.enter_async_context(daemon_process(folder / "config.toml"))
    client, seen, memory = Client(folder / "lab.sock", Claim("benchmark")), [], []
    operators = [
        asyncio.create_task(operate(client, name, own, seen)) for name, own in hands.items()
    ]
    start, (used, _), lines[0] = time.monotonic(), usage(daemon.pid), 0
    for _ in range(10):
        await asyncio.sleep(seconds / 10)
        memory.append(round(usage(daemon.pid)[1]))
    elapsed = time.monotonic() - start
    print(
        f"{lines[0] / 16 / elapsed:.1f} lines/s from each;"
        f" {(usage(daemon.pid)[0] - used) / elapsed:.1%} of one core; MB in each tenth: {memory}"
    )
    assert not any(task.done() for task in operators), [
        task.exception() for task in operators if task.done()
    ]
    for task in operators:
        task.cancel()
    unpublished = {event["seq"] for event in seen}
    with contextlib.suppress(TimeoutError):
        while unpublished:
            message = await asyncio.wait_for(anext(subscriber.messages), 30)
            unpublished.discard(json.loads(message.payload)["seq"])
    stored = {e["seq"]: e for e in journal_in(folder)}
    lost = [e for e in seen if stored.get(e["seq"]) != e] + sorted(unpublished)
    spoiled = [e for e in seen if e["event"] in ("voided", "fault", "refused")]
    print(
        f"{len(named(seen, 'reading'))} readings, {len(named(seen, 'result'))} results, {len(seen)}"
        f" events; lost or unpublished: {len(lost)}; faults: {len(spoiled)}"
    )
    return bool(lost or spoiled or len(named(seen, "reading")) < 16 * seconds / 15)


async def main(seconds):
    async with contextlib.AsyncExitStack() as stack:
        return await measure(
            Path(stack.enter_context(tempfile.TemporaryDirectory())), seconds, stack
        )


if __name__ == "__main__":
    sys.exit(asyncio.run(main(float(sys.argv[1]) if len(sys.argv) > 1 else 600)))
