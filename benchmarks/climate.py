"""A year of air at one sample a minute, drawn in a store of one year and in one of ten.

Usage: PYTHONPATH=tests python benchmarks/climate.py [FOLDER]
FOLDER has the store of verifying.py, which is made if it is missing.
"""

import sys
import tempfile
import time
from datetime import date, timedelta
from pathlib import Path

from verifying import furnish

from counterpoise.office.config import load_config
from counterpoise.office.control.climate import climate_file
from counterpoise.office.office import Office, open_store

RUNS_IN_A_YEAR = 5300  # each has a hundred minutes of air


def seconds(folder):
    config, last = load_config(folder / "config.toml"), date.today() - timedelta(2)
    with open_store(config) as store:
        start = time.process_time()
        climate_file(Office(config, store), ".svg", last - timedelta(364), last)
        return time.process_time() - start


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as one, tempfile.TemporaryDirectory() as ten:
        small, large = Path(one), Path(*sys.argv[1:] or [ten])
        furnish(RUNS_IN_A_YEAR, small)
        if not (large / "lab.db").exists():
            furnish(50_000, large)
        turns = [(seconds(small), seconds(large)) for _ in range(3)]
    ours, theirs = map(min, zip(*turns, strict=True))
    print(f"A year of air: {theirs:.1f} s among ten, {theirs / ours:.2f} times that of one alone")
