"""Puts one slip at a time into clean worksheets, and counts those that pass in silence.

A slip matters if it moves a value by over its U, cuts U by a third or triples it, or turns a
verdict. One that has the sheet refused counts as mattering. It is silent if the sheet is neither
refused nor given a reservation.

    python benchmarks/slips.py [--sheets 40] [--first 0] [--history] [--list]

With --history each sheet is imported into a store that holds three earlier visits of its item.
"""

import argparse
import copy
import itertools
import multiprocessing
import re
import tempfile
from collections import Counter
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

import clean_work

import counterpoise
from counterpoise.procedures.catalogue import check_worksheet
from counterpoise.procedures.sheets.document import parse_toml, to_toml

PUBLISHED = Path(__file__).parent.parent / "counterpoise" / "published"
READINGS = {
    "indications", "readings", "sensitivity", "zeros", "differences", "empty", "full", "errors",
    "loads", "values", "centre", "front_left", "back_left", "back_right", "front_right", "front",
    "back", "left", "right",
}  # fmt: skip
NOT_FIGURES = {"run", "customer", "matrix", "id", "label", "title", "certificate"}
NEIGHBOURS = {
    "kg": ["g"], "g": ["kg", "mg"], "mg": ["g", "µg"], "µg": ["mg"], "L": ["mL"],
    "mL": ["L", "µL"], "µL": ["mL"], "mm": ["cm"], "cm": ["mm", "m"], "°C": ["°F", "K"],
    "K": ["mK"], "hPa": ["kPa", "Pa", "mmHg"], "mmHg": ["hPa"], "kg/m3": ["g/cm3"],
    "g/cm3": ["kg/m3"], "ppm": ["%"], "ppm/K": ["/K"],
}  # fmt: skip
QUANTITY = re.compile(r"(-?[0-9.]+) (\S+)")


class Slip(NamedTuple):
    place: tuple
    kind: str
    value: object  # that now stands there
    is_in_readings: bool


def slipped_numbers(written):
    number = Decimal(written)
    if number:
        yield "point", f"{number.scaleb(1):f}"
        yield "point", f"{number.scaleb(-1):f}"
        yield "sign", f"{-number:f}"
    digits = [n for n, character in enumerate(written) if character.isdigit()]
    for first, second in itertools.pairwise(digits):
        if written[first] != written[second]:
            characters = list(written)
            characters[first], characters[second] = written[second], written[first]
            yield "digits", f"{Decimal(''.join(characters)):f}"


def exchanged(values, index):
    return [*values[:index], values[index + 1], values[index], *values[index + 2 :]]


def slips_of_rows(rows, place):
    for index in range(len(rows)):
        yield Slip(place, "row", rows[:index] + rows[index + 1 :], True)
        yield Slip(place, "row", rows[: index + 1] + rows[index:], True)


def slips_in(node, place=(), *, in_readings=False):
    if isinstance(node, dict):
        if "empty" in node and "full" in node:
            yield Slip(
                place, "exchange", node | {"empty": node["full"], "full": node["empty"]}, True
            )
        for key, value in node.items():
            holds_readings = key in READINGS and not isinstance(value, dict)
            if key not in NOT_FIGURES:
                yield from slips_in(value, (*place, key), in_readings=holds_readings)
    elif isinstance(node, list):
        if in_readings and node and isinstance(node[0], list):
            yield from slips_of_rows(node, place)
            for index in range(len(node[0]) - 1):
                yield Slip(place, "exchange", [exchanged(row, index) for row in node], True)
        elif in_readings:
            yield from slips_of_rows(node, place) if isinstance(place[-1], str) else ()
            for index in range(len(node) - 1):
                yield Slip(place, "exchange", exchanged(node, index), True)
        elif place[-1] == "filling":
            yield from slips_of_rows(node, place)
        for index, value in enumerate(node):
            yield from slips_in(value, (*place, index), in_readings=in_readings)
    elif isinstance(node, int | Decimal) and not isinstance(node, bool):
        for kind, text in slipped_numbers(f"{Decimal(node):f}"):
            yield Slip(place, kind, Decimal(text), in_readings)
    elif place == ("unit",):
        yield from (Slip(place, "unit", unit, False) for unit in NEIGHBOURS.get(node, ()))
    elif parts := QUANTITY.fullmatch(str(node)):
        for kind, text in slipped_numbers(parts[1]):
            yield Slip(place, kind, f"{text} {parts[2]}", False)
        for unit in NEIGHBOURS.get(parts[2], ()):
            yield Slip(place, "unit", f"{parts[1]} {unit}", False)


def with_slip(document, slip):
    changed = node = copy.deepcopy(document)
    for key in slip.place[:-1]:
        node = node[key]
    node[slip.place[-1]] = slip.value
    return changed


GRAMS = {"kg": 1e3, "g": 1.0, "mg": 1e-3, "µg": 1e-6, "L": 1e3, "mL": 1.0, "µL": 1e-3}


def stated(result):
    """Each value, U and verdict. A qualification's figures count as uncertainties."""
    found = [(m.value * GRAMS[m.unit], m.U * GRAMS[m.unit], m.conforms) for m in result.results]
    figures = result.figures
    for key in ("repeatability", "eccentricity") if "job_keys" in figures else ():
        found.append((0, figures[key] * GRAMS[figures["unit"]], None))
    return found


def matters(clean, slipped):
    pairs = zip(stated(clean), stated(slipped), strict=False)
    return any(
        abs(value - other) > U or not 2 / 3 * U < other_U < 3 * U or verdict != other_verdict
        for (value, U, verdict), (other, other_U, other_verdict) in pairs
    )


def evaluated(document):
    """The result, or None for a sheet that is refused."""
    try:
        return check_worksheet(document).evaluate()
    except counterpoise.InputError:
        return None


class Laboratory:
    """A store that holds a year of one item's calibrations."""

    def __init__(self, folder, number):
        from counterpoise.office.config import load_config
        from counterpoise.office.identity import Claim
        from counterpoise.office.office import Office, open_store

        (folder / "config.toml").write_text('store.path = "lab.db"\ncontrol.socket = "lab.sock"\n')
        config = load_config(folder / "config.toml")
        self.store = open_store(config, create=True)
        self.office, self.file = Office(config, self.store, claim=Claim("Clerk")), folder / "s.toml"
        for visit in (3, 2, 1):
            self.imported(clean_work.drawn(number, visit)[1], dry_run=False)

    def imported(self, document, *, dry_run=True):
        from counterpoise.office.runs.importing import import_readings
        from counterpoise.office.sheet_loading import SheetFile

        self.file.write_text(to_toml(document), encoding="utf-8")
        return import_readings(self.office, SheetFile.read(self.file), dry_run=dry_run).result


class Outcome(NamedTuple):
    sheet: str
    slip: Slip
    was: object
    is_silent: bool
    is_refused: bool


def tried(name, document, laboratory=None):
    """Each slip of one sheet that matters, or that has the sheet refused."""
    clean, outcomes = evaluated(document), []
    for slip in slips_in(document):
        slipped = with_slip(document, slip)
        result = evaluated(slipped)
        if result and not matters(clean, result):
            continue
        is_silent = bool(result) and not set(result.reservations) - set(clean.reservations)
        if is_silent and laboratory:
            is_silent = not laboratory.imported(slipped).reservations
        was = document
        for key in slip.place:
            was = was[key]
        outcomes.append(Outcome(name, slip, was, is_silent, is_refused=result is None))
    return outcomes


def tried_drawn(task):
    number, has_history = task
    kind, document = clean_work.drawn(number)
    if not has_history:
        return tried(f"{kind} {number}", document)
    with tempfile.TemporaryDirectory() as folder:
        laboratory = Laboratory(Path(folder), number)
        with laboratory.store:
            # A sheet that the records doubt anyway would hide every slip, so they are not asked.
            is_clean = not laboratory.imported(document).reservations
            return tried(f"{kind} {number}", document, laboratory if is_clean else None)


def tried_published(path):
    return tried(path.stem, parse_toml(path.read_text(encoding="utf-8")))


def clean_numbers(first, count):
    """So many drawn sheets with no reservation, of each kind in turn."""
    numbers, turn = [], len(clean_work.IN_TURN)
    for start in range(first, first + count):
        for number in itertools.count(start, 1000 * turn):
            if not evaluated(clean_work.drawn(number)[1]).reservations:
                numbers.append(number)
                break
    return numbers


def shares(outcomes):
    """The silent slips and all that matter, in fields, in readings, and among wrong units."""
    groups = {
        "fields": [each for each in outcomes if not each.slip.is_in_readings],
        "readings": [each for each in outcomes if each.slip.is_in_readings],
        "wrong units": [each for each in outcomes if each.slip.kind == "unit"],
    }
    return {name: (sum(each.is_silent for each in own), len(own)) for name, own in groups.items()}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sheets", type=int, default=40)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--history", action="store_true")
    parser.add_argument("--published", action="store_true", help="try the published sheets")
    parser.add_argument("--list", action="store_true", help="list each silent slip")
    options = parser.parse_args()
    with multiprocessing.Pool() as pool:
        if options.published:
            paths = [path for path in sorted(PUBLISHED.glob("*.toml")) if "budget" not in path.name]
            found = pool.map(tried_published, paths, 1)
        else:
            numbers = clean_numbers(options.first, options.sheets)
            found = pool.map(tried_drawn, [(number, options.history) for number in numbers], 1)
    outcomes = [each for own in found for each in own]
    kinds = Counter()
    for sheet, slip, was, is_silent, _ in outcomes:
        keys = ".".join(key for key in slip.place if isinstance(key, str))
        kinds[f"{keys}, {slip.kind}"] += is_silent
        if is_silent and options.list:
            change = "" if isinstance(was, list | dict) else f": {was} to {slip.value}"
            print(f"{sheet}: {keys}, {slip.kind}{change}")
    print("Silent:", "; ".join(f"{name} {count}" for name, count in kinds.most_common() if count))
    computed = shares([each for each in outcomes if not each.is_refused])
    for name, (silent, count) in shares(outcomes).items():
        print(
            f"{name}: {silent} of {count} are silent, {100 * silent / count:.1f} %; without those"
            f" that are refused, {100 * silent / computed[name][1]:.1f} %"
        )


if __name__ == "__main__":
    main()
