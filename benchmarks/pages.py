"""Each page with ten years of records, beside a tenth of them, in turns.

The records are copies of one imported, approved and issued calibration. Each customer's weight has
ten of them, all against one reference on one comparator, and the newest run awaits approval.

The console's lists and searches are timed too. The stores are kept in FOLDER for the next time.

Usage: PYTHONPATH=tests python benchmarks/pages.py [RUNS [FOLDER]]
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

from counterpoise.office import office as rooms
from counterpoise.office.config import load_config
from counterpoise.office.register import work_list
from counterpoise.office.runs import queries
from counterpoise.records import journal
from counterpoise.records.certificates import archive
from counterpoise.records.events import Imported, Issued
from counterpoise.records.events.event_json import event_from_json, event_to_json
from counterpoise.records.lists import affected, keeping
from counterpoise.records.runs import history
from counterpoise.records.store import tables
from counterpoise.records.store.sqlite import Store

PAGES = (
    "/", "/benches", "/runs", "/runs?q=W7x", "/runs/{last}", "/runs/{last}/draft.pdf",
    "/certificates", "/certificates?q=W7x", "/certificates/file?number=K-1", "/register",
    "/register?q=W7x", "/orders", "/register/item?kind=weight&id=W7x&owner=example",
    "/register/item?kind=weight&id=E2-1kg", "/register/item?kind=instrument&id=kilogram",
    "/register/new?kind=weight", "/import", "/search?q=W7x", "/search?q=nothing",
    "/runs?state=issued", "/register/item?kind=customer&id=example",
)  # fmt: skip
CALLS = {
    "console: the home screen": work_list.work_at_hand,
    "console: a search for one item": lambda office: work_list.find_items(office, "W7x"),
    "console: a search for many": lambda office: work_list.find_items(office, "1 kg"),
    "console: the choices of a form": work_list.choices,
    "history W7x": lambda office: queries.search_runs(office, history.Search("W7x")),
}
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
        keeping.catch_up(store, gives_way=False)
        affected.renew(store)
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


def compare(name, turn, turns=TURNS):
    """`turn` does the work once in each store, and gives the two times."""
    tenth, whole = map(statistics.median, zip(*(turn() for _ in range(turns)), strict=True))
    print(
        f"{name:52} {1e3 * tenth:6.1f} {1e3 * whole:6.1f} ms {whole / tenth:5.2f} times", flush=True
    )


def first_page(office):
    with served(office) as site:
        return seconds(Browser(site.address, "Approver"), "/")


def timed(call, office):
    start = time.perf_counter()
    call(office)
    return time.perf_counter() - start


def main(most, folder):
    offices = {}
    for runs in (most // 10, most):
        is_new = not (place := folder / str(runs)).exists()
        place.mkdir(exist_ok=True, parents=True)
        offices[runs] = Office(place)
        if is_new:
            furnish(offices[runs], runs)
            register_people(offices[runs])
    compare("The first page after a start", lambda: [*map(first_page, offices.values())], turns=5)
    with contextlib.ExitStack() as stack:
        browsers = {
            runs: Browser(stack.enter_context(served(office)).address, "Approver")
            for runs, office in offices.items()
        }
        for page in PAGES:
            compare(
                page,
                lambda at=page: [seconds(b, at.format(last=n + 1)) for n, b in browsers.items()],
            )
        configs = [load_config(office.config) for office in offices.values()]
        opened = [
            rooms.Office(each, stack.enter_context(rooms.open_store(each))) for each in configs
        ]
        for name, call in CALLS.items():
            compare(name, lambda call=call: [timed(call, office) for office in opened])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(int(sys.argv[1]) if sys.argv[1:] else 50_000, Path(*sys.argv[2:] or [scratch]))
