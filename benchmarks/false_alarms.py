"""Counts the clean calibrations that gain a reservation from the screening.

python benchmarks/false_alarms.py [--count 2000] [--history]

With --history each is imported into a store that holds three earlier visits of its item.
"""

import argparse
import multiprocessing
import tempfile
from collections import Counter
from pathlib import Path

import clean_work
from slips import Laboratory

from counterpoise.procedures import corrections
from counterpoise.procedures.catalogue import check_worksheet


def codes(result):
    return {m.values["check"].code if m.code == "check_failed" else m.code for m in result.reserved}


def gained(task):
    """The codes of the reservations that one calibration has only through the screening."""
    number, has_history = task
    document = clean_work.drawn(number)[1]
    with corrections.left_out([corrections.Correction.SCREENING]):
        before = codes(check_worksheet(document).evaluate())
    if not has_history:
        return codes(check_worksheet(document).evaluate()) - before
    with tempfile.TemporaryDirectory() as folder:
        laboratory = Laboratory(Path(folder), number)
        with laboratory.store:
            return codes(laboratory.imported(document)) - before


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=2000)
    parser.add_argument("--history", action="store_true")
    options = parser.parse_args()
    with multiprocessing.Pool() as pool:
        found = pool.map(gained, [(number, options.history) for number in range(options.count)])
    for code, count in Counter(code for own in found for code in own).most_common():
        first = [number for number, own in enumerate(found) if code in own][:5]
        print(f"{code}: {count}, such as {first}")
    count = sum(map(bool, found))
    print(f"{count} of {options.count} gain a reservation, {100 * count / options.count:.2f} %")


if __name__ == "__main__":
    main()
