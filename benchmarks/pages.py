"""Each page with ten years of records, beside a tenth of them, in turns.

The records are copies of one imported, approved and issued calibration. Each customer's weight has
ten of them, all against one reference on one comparator, and the newest run awaits approval.

Usage: PYTHONPATH=tests python benchmarks/pages.py [RUNS]
"""

import contextlib
import json
import re
import statistics
import sys
import tempfile
import time
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

from helpers.office_commands import Office
from helpers.sheets import case
from helpers.site import Browser, register_people, served

from counterpoise.records import journal
from counterpoise.records.certificates import archive
from counterpoise.records.events import Imported, Issued
from counterpoise.records.events.event_json import event_from_json, event_to_json
from counterpoise.records.store import tables
from counterpoise.records.store.sqlite import Store

PAGES = (
    "/", "/benches", "/runs", "/runs?q=W7x", "/runs/{last}", "/runs/{last}/draft.pdf",
    "/certificates", "/certificates?q=W7x", "/certificates/file?number=K-1", "/register",
    "/register?q=W7x", "/orders", "/register/item?kind=weight&id=W7x&owner=example",
    "/register/item?kind=weight&id=E2-1kg", "/register/item?kind=instrument&id=kilogram",
    "/register/new?kind=weight", "/import",
)  # fmt: skip
TURNS = 15


def calibrate(office, day):
    job = case("kilogram-job") | {"test": "W0x"}
    office.import_kilogram(office.write("job.toml", job), day)


def furnish(office, runs):
    office.stock()
    with Store(office.folder / "lab.db") as store:
        with store.reading() as connection:
            stocked = journal.version(connection)
        weight = "nominal=1 kg", "class=F1", "material=stainless steel", "customer=example"
        office("register", "add", "weight", "W0x", *weight)
        calibrate(office, "2026-04-01")
        office("approve", 1, "--by", "Somebody")
        office("issue", 1, "--number", "K-1", "--due", "2036-01-01")
        with store.writing() as connection:
            events = journal.entries(connection, tables.journal.c.seq > stocked)
            entered, *story = (json.dumps(event_to_json(event)) for event in events)
            for run in range(2, runs + 1):
                item, turn = (run - 1) % (runs // 10), (run - 1) * 10 // runs
                for line in story if turn else (entered, *story):
                    copy(connection, line, run, f"W{item}x", date(2026, 4, 1) + timedelta(turn * 9))
    calibrate(office, "2026-12-01")


def copy(connection, line, run, item, day):
    line = line.replace("W0x", item).replace("K-1", f"K-{run}").replace("2026-04-01", str(day))
    line = re.sub(r'("(?:of_run|from_run|run)": "?)1\b', rf"\g<1>{run}", line)
    event = event_from_json(json.loads(line))
    if isinstance(event, Imported):
        basis = replace(event.rests_on, version=journal.version(connection))
        journal.start_run(connection, replace(event, rests_on=basis))
    elif isinstance(event, Issued):
        archive.freeze(connection, event, {".pdf": f"Certificate {run}".encode()})
    else:
        journal.append(connection, event, f"{day}T12:00:00.000Z")


def seconds(browser, address):
    start = time.perf_counter()
    answer = browser.get(address)
    assert answer.status_code == 200, (address, answer.text)
    return time.perf_counter() - start


def main(most):
    with contextlib.ExitStack() as stack:
        browsers = {}
        for runs in (most // 10, most):
            office = Office(Path(stack.enter_context(tempfile.TemporaryDirectory())))
            furnish(office, runs)
            register_people(office)
            browser = browsers[runs] = Browser(
                stack.enter_context(served(office)).address, "Approver"
            )
            browser.timeout = 3600
            print(f"{runs} runs: the first page takes {seconds(browser, '/'):.1f} s", flush=True)
        for page in PAGES:
            turns = [
                [seconds(browser, page.format(last=runs + 1)) for runs, browser in browsers.items()]
                for _ in range(TURNS)
            ]
            tenth, whole = (statistics.median(times) for times in zip(*turns, strict=True))
            print(f"{page:52} {1e3 * tenth:6.1f} {1e3 * whole:6.1f} ms {whole / tenth:5.2f} times")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 50_000)
