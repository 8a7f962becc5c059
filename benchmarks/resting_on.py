"""What rests on one certificate, in ten years of records beside a tenth of them, in turns.

The records are those of pages.py. Two more references have served 10 and 100 runs. Each is traced,
and then has its certificate corrected, which names the same runs.

Usage: PYTHONPATH=tests python benchmarks/resting_on.py [RUNS]
"""

import contextlib
import statistics
import sys
import tempfile
import time
from datetime import date, timedelta
from pathlib import Path

from helpers.office_commands import Office
from helpers.sheets import case
from pages import furnish

USES, TURNS = (10, 100), 5


def serve_as_reference(office, uses):
    name = f"R{uses}"
    figures = "nominal=1 kg", "class=E2", "material=stainless steel", "U=0.48 mg", "k=2"
    certificate = f"certificate=C-{uses}", "calibrated=2026-01-05", "correction=0.1 mg"
    office("register", "add", "weight", name, *figures, *certificate)
    job = office.write("job.toml", case("kilogram-job") | {"reference": name})
    for day in range(uses):
        office.import_kilogram(job, date(2026, 4, 1) + timedelta(day))


def trace(office, uses, turn):
    found = office.json("trace", f"R{uses}", "--certificate", f"C-{uses}")
    assert len(found["runs"]) == uses


def correct(office, uses, turn):
    figures = f"certificate=C-{uses}", f"correction={turn + 2}e-1 mg"
    said = office("register", "add", "weight", f"R{uses}", *figures, "--reason", "A slip.").stdout
    assert said.lower().count("run ") >= uses, said


def seconds(work, *arguments):
    start = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - start


def main(most):
    with contextlib.ExitStack() as stack:
        offices = []
        for runs in (most // 10, most):
            offices.append(Office(Path(stack.enter_context(tempfile.TemporaryDirectory()))))
            furnish(offices[-1], runs)
            for uses in USES:
                serve_as_reference(offices[-1], uses)
        for work in (trace, correct):
            for uses in USES:
                turns = [[seconds(work, each, uses, n) for each in offices] for n in range(TURNS)]
                tenth, whole = map(statistics.median, zip(*turns, strict=True))
                print(
                    f"{work.__name__:8} {uses:4} runs {tenth:6.2f} {whole:6.2f} s "
                    f"{whole / tenth:5.2f} times"
                )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 50_000)
