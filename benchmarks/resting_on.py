"""What rests on one certificate, in ten years of records beside a tenth of them, in turns.

The records are those of pages.py, whose one reference has served every run. It gets a new
certificate, which serves 10 runs and then 100. That is traced, and then corrected, which names the
same runs.

Usage: PYTHONPATH=tests python benchmarks/resting_on.py [RUNS]
"""

import contextlib
import itertools
import statistics
import sys
import tempfile
import time
from datetime import date, timedelta
from pathlib import Path

from helpers.office_commands import Office
from pages import calibrate, furnish

REFERENCE, NUMBER = "E2-1kg", "NEW-1"
USES, TURNS = (10, 100), 5
corrections = itertools.count(100)  # µg, each another than the last


def recertify(office):
    figures = "calibrated=2026-07-01", "correction=0.09 mg", "U=0.48 mg", "k=2"
    office("register", "add", "weight", REFERENCE, f"certificate={NUMBER}", *figures)


def serve(office, days):
    for day in days:
        calibrate(office, date(2026, 7, 2) + timedelta(day))


def trace(office):
    return len(office.json("trace", REFERENCE, "--certificate", NUMBER)["runs"])


def correct(office):
    figures = f"certificate={NUMBER}", f"correction={next(corrections)} µg"
    said = office("register", "add", "weight", REFERENCE, *figures, "--reason", "A slip.").stdout
    return said.count("counterpoise recompute")


def seconds(work, office, runs):
    start = time.perf_counter()
    found = work(office)
    assert found == runs, found
    return time.perf_counter() - start


def main(most):
    with contextlib.ExitStack() as stack:
        offices = []
        for runs in (most // 10, most):
            offices.append(Office(Path(stack.enter_context(tempfile.TemporaryDirectory()))))
            furnish(offices[-1], runs)
            recertify(offices[-1])
        for done, uses in itertools.pairwise((0, *USES)):
            for office in offices:
                serve(office, range(done, uses))
            # The newest run of pages.py is dated under the new certificate, but took the old one.
            for work, runs in ((trace, uses), (correct, uses + 1)):
                turns = [[seconds(work, each, runs) for each in offices] for _ in range(TURNS)]
                tenth, whole = map(statistics.median, zip(*turns, strict=True))
                print(
                    f"{work.__name__:8} {uses:4} runs {tenth:6.2f} {whole:6.2f} s "
                    f"{whole / tenth:5.2f} times"
                )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 50_000)
