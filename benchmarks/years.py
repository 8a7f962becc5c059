"""A laboratory's years at random, beside a simple model that holds the truth.

After every step, each certificate in force either is what the present facts give, or is listed as
affected. None is issued while it is unfounded, and no number is given twice.

    python benchmarks/years.py [HISTORIES] [STEPS]
"""

import copy
import itertools
import math
import random
import sys
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import partial
from pathlib import Path
from unittest import mock

from helpers.lists import as_kept, as_rebuilt

from counterpoise.metrology.errors import InputError
from counterpoise.office.administration import backups, restoring
from counterpoise.office.certificates import (
    approving,
    changing_details,
    issuing,
    recomputing,
)
from counterpoise.office.config import load_config
from counterpoise.office.identity import Claim
from counterpoise.office.office import Office, open_store
from counterpoise.office.register import registering
from counterpoise.office.runs import importing, queries
from counterpoise.office.sheet_loading import SheetFile
from counterpoise.procedures.sheets.document import parse_toml, to_toml
from counterpoise.records.user_files import UserFile

CONFIG = """
store = { path = "lab.db" }
control = { socket = "lab.sock" }
laboratory = { name = "Laboratory", address = "Town", country = "GB" }
"""
STEEL = {"nominal": "1 kg", "density": "8000 kg/m3", "density_U": "4 kg/m3"}
STANDARDS = ("R", "1kg", "W1")  # each may calibrate those after it
CUSTOMERS = ("alpha", "beta")
WHO = Claim("Office")


@dataclass(frozen=True)
class Value:
    """One certificate of a weight, in mg."""

    number: str
    day: date
    correction: float
    U: float
    run: int | None = None

    def keys(self) -> dict[str, object]:
        figures = {"correction": f"{self.correction} mg", "U": f"{self.U} mg", "k": 2}
        return {"certificate": self.number, "calibrated": self.day} | figures


@dataclass
class Run:
    weighing: int
    day: date
    reference: str
    item: tuple[str | None, str] | None  # owner and id; None if it is not registered
    difference: float
    value: float  # as Counterpoise gave it
    reference_U: float
    printed: tuple[float, float]
    certificate: str | None = None  # while it is in force


@dataclass
class Truth:
    weights: dict[tuple[str | None, str], list[Value]] = field(default_factory=dict)
    runs: dict[int, Run] = field(default_factory=dict)

    def in_force(self, name: str, day: date) -> Value | None:
        valid = [value for value in self.weights[None, name] if value.day <= day]
        return max(valid, key=lambda value: value.day, default=None)

    def is_right(self, run: Run) -> bool:
        source = self.in_force(run.reference, run.day)
        if source is None or (source.run and not self.is_right(self.runs[source.run])):
            return False
        right_value = math.isclose(run.value, source.correction + run.difference, abs_tol=1e-6)
        return right_value and math.isclose(run.reference_U, source.U)

    def holder(self, run: Run) -> Run | None:
        """The run that has this weighing's certificate."""
        same = [other for other in self.runs.values() if other.weighing == run.weighing]
        return next((other for other in same if other.certificate), None)


class Laboratory:
    def __init__(self, folder: Path, seed: int) -> None:
        self.folder, self.chance = folder, random.Random(seed)
        (folder / "config.toml").write_text(CONFIG)
        self.config = load_config(folder / "config.toml")
        self.office = Office(self.config, open_store(self.config, create=True), WHO)
        self.truth, self.count = Truth(), itertools.count(1)
        self.days = [date(2021, 1, 1) + timedelta(n) for n in self.chance.sample(range(1800), 900)]
        self.numbers: set[str] = set()
        self.backup: tuple[Path, Truth] | None = None
        self.seen: Counter[str] = Counter()
        self.listed: set[int] = set()
        for name in CUSTOMERS:
            self.enter("customer", name, {"name": f"{name} Ltd", "address": "Street"})
        rows = []
        for name in STANDARDS:
            first = Value(f"{name}-0", date(2020, 6, 1), *self.figures())
            self.truth.weights[None, name] = [first]
            rows.append({"id": name, "role": "reference", **STEEL, **first.keys()})
        rows[0]["drift"] = "2 mg"  # the others' drift follows their certificates
        (folder / "old.toml").write_text(to_toml({"weight": rows}))
        self.import_the_old_file()

    def figures(self) -> tuple[float, float]:
        return self.chance.randrange(-50, 50) / 100, self.chance.choice((0.048, 0.1, 0.48))

    def enter(self, kind: str, name: str, values: dict) -> None:
        owner = "ours" if kind == "weight" and "customer" not in values else None
        registering.enter_item(self.office, kind, name, values, owner=owner)

    def some_certificate(self) -> tuple[str, list[Value], Value | None]:
        name = self.chance.choice(STANDARDS)
        values = self.truth.weights[None, name]
        external = [value for value in values if value.run is None]
        return name, values, self.chance.choice(external) if external else None

    def some_run(self, among: set[int] | None = None) -> int | None:
        runs = [n for n in self.truth.runs if among is None or n in among]
        return self.chance.choice(runs[-6:]) if runs else None

    # The steps.

    def new_certificate(self) -> None:
        name, values, _ = self.some_certificate()
        values.append(Value(f"X-{next(self.count)}", self.days.pop(), *self.figures()))
        self.enter("weight", name, values[-1].keys())

    def correct_a_slip(self) -> None:
        name, values, old = self.some_certificate()
        if old:
            correction, expanded = self.figures()
            slips = ({"correction": correction}, {"U": expanded}, {"day": self.days.pop()})
            values[values.index(old)] = new = replace(old, **self.chance.choice(slips))
            self.enter("weight", name, new.keys())

    def replace_or_withdraw(self) -> None:
        name, values, old = self.some_certificate()
        if old is None:
            return
        values.remove(old)
        if self.chance.random() < 0.3:
            how = {"certificate": old.number, "owner": "ours", "reason": "Recalled."}
            registering.change_standing(self.office, "withdraw", name, **how)
        else:
            values.append(Value(f"X-{next(self.count)}", old.day, *self.figures()))
            self.enter("weight", name, values[-1].keys() | {"replaces": old.number})

    def import_the_old_file(self) -> None:
        registering.import_register(self.office, UserFile.read(self.folder / "old.toml"), None)

    def register_a_namesake(self) -> None:
        owner, name = self.chance.choice(CUSTOMERS), self.chance.choice(STANDARDS)
        value = Value(f"Y-{next(self.count)}", self.days.pop(), *self.figures())
        self.truth.weights.setdefault((owner, name), []).append(value)
        self.enter("weight", name, {"customer": owner, **STEEL, **value.keys()})

    def weigh(self) -> None:
        place, day = self.chance.randrange(len(STANDARDS)), self.days.pop()
        reference = STANDARDS[place]
        if self.truth.in_force(reference, day) is None:
            return
        theirs = [item for item in self.truth.weights if item[0]]
        ours = [(None, name) for name in STANDARDS[place + 1 :]]
        item = self.chance.choice([*theirs, *ours, *ours, None])
        difference = self.chance.randrange(-100, 100) / 100
        sheet = {
            "procedure": "weights", "method": "oiml-r111", "cycle": "ABBA", "cycles": 1,
            "unit": "mg", "reference": reference, "run": {"date": day, "operator": "Operator"},
            "instrument": {"d": "0.01 mg", "repeatability": "0.02 mg"},
            "air": {"density": ["1.2 kg/m3"], "density_u": "0.001 kg/m3"},
            "readings": {"indications": [[0, str(difference), str(difference), 0]]},
        }  # fmt: skip
        if item is None:
            sheet["test"] = self.chance.choice(STANDARDS)
            sheet["weight"] = [{"id": sheet["test"], **STEEL}]
            sheet["customer"] = {"name": "Walk-in Ltd", "address": "Street"}
        else:
            sheet["test"] = item[1]
            sheet["customer"] = item[0] or {"name": "Laboratory", "address": "Town"}
        found = self.stored(sheet)
        run = Run(next(self.count), day, reference, item, difference, *outcome(found.result))
        self.truth.runs[found.run] = run
        source = self.truth.in_force(reference, day)
        assert math.isclose(run.value, source.correction + difference, abs_tol=1e-6), "wrong value"
        if self.chance.random() < 0.7:
            is_clean = not (source.run and source.run in self.listed)
            assert self.issue(found.run) or not is_clean, "clean work was refused"

    def stored(self, sheet: dict) -> importing.ImportedReadings:
        (self.folder / "sheet.toml").write_text(to_toml(sheet))
        return importing.import_readings(
            self.office, SheetFile.read(self.folder / "sheet.toml"), None
        )

    def issue(self, number: int, amends: str = "") -> bool:
        run = self.truth.runs[number]
        try:
            approving.approve(self.office, number, "Approver", remark="Seen.")
            issued = issuing.issue(self.office, number, amends=amends, reason="Why.").issued
        except InputError:
            self.seen["refused"] += 1
            return False
        assert self.truth.is_right(run), "issued while unfounded"
        assert issued.number not in self.numbers, "a number was given twice"
        self.numbers.add(issued.number)
        if holder := self.truth.holder(run):
            assert issued.amends == holder.certificate, "two certificates for one weighing"
            self.take_out_of_force(holder)
            self.seen["amended"] += 1
        run.certificate = issued.number
        if run.item:
            self.truth.weights[run.item].append(Value(issued.number, run.day, *run.printed, number))
        self.seen["issued"] += 1
        return True

    def take_out_of_force(self, run: Run) -> None:
        values = self.truth.weights.get(run.item, [])
        values[:] = [value for value in values if value.number != run.certificate]
        run.certificate = None

    def issue_some_run(self) -> None:
        if number := self.some_run():
            self.issue(number)

    def compute_again(self) -> None:
        if not (number := self.some_run(self.listed)):
            return
        try:
            done = recomputing.recompute(self.office, number)
        except InputError:
            return
        old = self.truth.runs[number]
        new = Run(
            old.weighing, old.day, old.reference, old.item, old.difference, *outcome(done.result)
        )
        self.truth.runs[done.run] = new
        assert self.truth.is_right(new), "computed again, and still wrong"
        if self.chance.random() < 0.8:
            assert self.issue(done.run), "the amendment was refused"

    def amend_an_address(self) -> None:
        number = self.some_run({n for n, run in self.truth.runs.items() if run.certificate})
        if number:
            before = set(self.listed)
            changes = {"customer.address": f"Street {next(self.count)}"}
            changing_details.change_details(self.office, number, changes, reason="Moved.")
            self.issue(number, self.truth.runs[number].certificate)
            self.check()
            assert self.listed <= before, "an address had consequences"

    def export_and_import(self) -> None:
        if number := self.some_run():
            found = self.stored(parse_toml(queries.export_run(self.office, number).toml))
            self.truth.runs[found.run] = replace(self.truth.runs[number], certificate=None)
            self.issue(found.run)

    def withdraw_one_of_ours(self) -> None:
        if number := self.some_run({n for n, run in self.truth.runs.items() if run.certificate}):
            run = self.truth.runs[number]
            issuing.withdraw(self.office, run.certificate, reason="Wrong.")
            self.take_out_of_force(run)

    def back_up(self) -> None:
        target = self.folder / f"backup-{next(self.count)}.db"
        assert not backups.back_up(self.office, target).faults
        self.backup = target, copy.deepcopy(self.truth)

    def restore(self) -> None:
        if self.backup is None:
            return
        self.office.store.close()
        for path in self.folder.glob("*lab.db*" if self.chance.random() < 0.3 else "lab.db*"):
            path.unlink()
        restoring.restore(self.config, self.backup[0], operator="Office")
        self.office = Office(self.config, open_store(self.config), WHO)
        self.truth = copy.deepcopy(self.backup[1])
        self.seen["restored"] += 1

    def check(self) -> None:
        self.listed = {each.run for each in queries.affected(self.office)}
        for number, run in self.truth.runs.items():
            if run.certificate and not self.truth.is_right(run):
                assert number in self.listed, f"run {number} is wrong, and not listed"
                self.seen["wrong and listed"] += 1
        registered = {
            (entry.owner, entry.id): {each.number for each in entry.certificates}
            for entry in registering.list_register(self.office, "weight")
        }
        known = {item: {v.number for v in values} for item, values in self.truth.weights.items()}
        assert registered == known, "the register is not what was entered"

    def check_lists(self):
        kept = as_kept(self.office.store)
        assert kept == as_rebuilt(self.office.store), "the tables are not those of a rebuild"


def outcome(result) -> tuple[float, float, tuple[float, float]]:
    (found,) = result.results
    of_reference = next(line.u for line in found.components if line.name == "reference")
    return found.value, 2 * of_reference, (float(found.reported_value), float(found.reported_U))


STEPS = {
    Laboratory.weigh: 10,
    Laboratory.compute_again: 6,
    Laboratory.correct_a_slip: 3,
    Laboratory.new_certificate: 2,
    Laboratory.replace_or_withdraw: 2,
    Laboratory.register_a_namesake: 2,
    Laboratory.issue_some_run: 2,
    Laboratory.amend_an_address: 1,
    Laboratory.export_and_import: 1,
    Laboratory.import_the_old_file: 1,
    Laboratory.withdraw_one_of_ours: 0.5,
    Laboratory.back_up: 1,
    Laboratory.restore: 0.7,
}


def live(steps: int, seed: int, lists_every: int = 1) -> Counter[str]:
    """Raises AssertionError. Typesetting, which would take most of the time, is left out."""
    with (
        tempfile.TemporaryDirectory() as folder,
        mock.patch.object(issuing.pdf, "render", lambda made: f"{made.number}".encode()),
    ):
        laboratory = Laboratory(Path(folder), seed)
        try:
            drawn = laboratory.chance.choices(list(STEPS), list(STEPS.values()), k=steps)
            for number, step in enumerate(drawn, 1):
                step(laboratory)
                laboratory.check()
                if number % lists_every == 0:
                    laboratory.check_lists()
        except Exception as error:
            error.add_note(f"History {seed}, in {step.__name__}.")
            raise
        finally:
            laboratory.office.store.close()
        return laboratory.seen


def main(histories: str = "500", steps: str = "50") -> None:
    with ProcessPoolExecutor() as pool:
        seen: Counter[str] = Counter()
        for seed, each in enumerate(pool.map(partial(live, int(steps)), range(int(histories)))):
            seen += each
            print(f"History {seed} passed.", file=sys.stderr, flush=True)
    print(f"{histories} histories of {steps} steps passed: {dict(seen)}")


if __name__ == "__main__":
    main(*sys.argv[1:])
