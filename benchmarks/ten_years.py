"""A store of 50,000 runs and 5 million air samples, beside one a tenth of the size.

The runs are copies of one simulated run of three ABBA cycles. Each weight has ten of them.
Usage: PYTHONPATH=tests python benchmarks/ten_years.py [RUNS]
"""

import asyncio
import json
import random
import re
import statistics
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

from helpers.json_events import named
from helpers.processes import COMMAND, daemon_process
from helpers.sheets import demo_job
from helpers.simulated_lab import instruments

from counterpoise.records import journal, json_codec
from counterpoise.records.air import air_log
from counterpoise.records.events.air_values import LoggerSample
from counterpoise.records.events.event_json import event_from_json
from counterpoise.records.lists import keeping
from counterpoise.records.store.sqlite import Store

PEAK_MEMORY = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, capture_output=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024 / 1e6)
"""


def scattered(sample, chance):
    """The sample with other last digits in each figure, since equal ones would pack too well."""
    written = json.dumps(json_codec.to_json(sample))
    for value in sample.indicated.values():
        figure = value.split()[0]
        written = written.replace(figure, f"{figure[:-2]}{chance.randrange(100):02}")
    return json_codec.from_json(LoggerSample, json.loads(written))


def fill(store, events, runs):
    lines = [json.dumps(event) for event in events]
    sample = json_codec.from_json(LoggerSample, named(events, "air")[0]["loggers"]["room"])
    now, chance = datetime.now(UTC), random.Random(runs)
    readings = [scattered(sample, chance) for _ in range(5000)]
    for first in range(0, runs, 500):
        with store.writing() as connection:
            for n in range(first, min(first + 500, runs)):
                renamed = (re.sub(r"\bT1\b", f"W{n % (runs // 10)}", line) for line in lines)
                opening, *rest = (event_from_json(json.loads(line)) for line in renamed)
                run = journal.start_run(connection, opening).run
                for event in rest:
                    journal.append(connection, replace(event, run=run))
                times = (
                    journal.timestamp(
                        now - timedelta(minutes=100 * (runs - n) - m + chance.random() / 60)
                    )
                    for m in range(100)
                )
                samples = {each: chance.choice(readings) for each in times}
                air_log.log_samples("room", samples, connection)
    keeping.catch_up(store, gives_way=False)


def timed(*arguments):
    start = time.perf_counter()
    output = subprocess.run(
        [str(a) for a in arguments], check=True, capture_output=True, text=True
    ).stdout
    return time.perf_counter() - start, output


async def measure(folder, runs):
    async with instruments(folder, demo_job(cycles=3, settle="0 s")) as lab:
        async with daemon_process(lab.config):
            await lab.weigh()
        with Store(folder / "lab.db") as store:
            fill(store, lab.events, runs)
        async with daemon_process(lab.config):
            run = await lab.start()
        times = {"start-up": [], "resume": [], "history": []}
        for _ in range(7):
            start = time.perf_counter()
            async with daemon_process(lab.config):
                times["start-up"].append(time.perf_counter() - start)
                seen = []
                async for event in lab.client.events(run):
                    seen.append(event.event)
                    if (
                        "caught up" in seen
                        and "prompt" in seen[len(seen) - seen[::-1].index("resumed") :]
                    ):
                        break
                times["resume"].append(time.perf_counter() - start)
            seconds, output = timed(
                *COMMAND, "chart", "W3", "--simulated", "--json", "--config", lab.config
            )
            assert len(json.loads(output)["points"]) == 10
            times["history"].append(seconds)
    found = {name: statistics.median(turns) for name, turns in times.items()}
    return found | {"store, MB": (folder / "lab.db").stat().st_size / 1e6}


def verify(folder):
    seconds, peak = timed(
        sys.executable, "-c", PEAK_MEMORY, *COMMAND, "verify", "--config", folder / "config.toml"
    )
    return {"verify": seconds, "verify, MB": float(peak)}


def main(most, small, large):
    found = [asyncio.run(measure(*pair)) for pair in ((small, most // 10), (large, most))]
    # A machine's speed wanders over minutes, so the small store is verified again and again
    # for as long as the large one takes.
    with ThreadPoolExecutor() as pool:
        long, short = pool.submit(verify, large), [verify(small)]
        while not long.done():
            short.append(verify(small))
    found[0] |= {key: statistics.mean(each[key] for each in short) for key in short[0]}
    found[1] |= long.result()
    for name, tenth in found[0].items():
        print(f"{name:11} {tenth:9.2f} {found[1][name]:9.2f} {found[1][name] / tenth:6.2f} times")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as first, tempfile.TemporaryDirectory() as second:
        main(int(sys.argv[1]) if len(sys.argv) > 1 else 50_000, Path(first), Path(second))
