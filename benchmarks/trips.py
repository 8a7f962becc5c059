"""A laboratory and two laptops, all at work, in random histories.

The laptops weigh through their daemons, and are stopped in mid-run. Both sides make corrections.
Returns are merged twice, late and out of order, a laptop's clock is wrong, and merges are killed.
In the end the laboratory must have each reading once, and must have issued only what was founded.

Usage: PYTHONPATH=tests python benchmarks/trips.py [HISTORIES [FIRST_SEED]]
Every second history has the laboratory's store on PostgreSQL.
"""

import asyncio
import contextlib
import itertools
import multiprocessing
import random
import sys
import tempfile
from collections import Counter
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from pathlib import Path
from unittest import mock

import time_machine
from helpers.office_commands import LABORATORY, Office
from helpers.postgresql import scratch_cluster
from helpers.sites import BENCHES, weigh

from counterpoise.metrology.errors import InputError
from counterpoise.office import office as rooms
from counterpoise.office.audit.verifying import verify_store
from counterpoise.office.certificates import approving, issuing, recomputing
from counterpoise.office.certificates.review import review_run
from counterpoise.office.config import load_config
from counterpoise.office.identity import Claim
from counterpoise.office.register import registering
from counterpoise.office.runs import queries
from counterpoise.office.sites import merging, on_laptop, packing
from counterpoise.records import journal
from counterpoise.records.events import Issued, Reading
from counterpoise.records.runs import lineage
from counterpoise.records.sites.clashes import Answers
from counterpoise.records.user_files import UserFile

JOB = {
    "procedure": "weights", "method": "oiml-r111", "unit": "mg", "cycle": "ABA", "cycles": 1,
    "reference": "R", "customer": {"id": "acme"}, "place": "Plant 1",
    "instrument": {"d": "0.001 mg", "repeatability": "0.05 mg"},
    "room": {"density": ["1.15 kg/m3", "1.2 kg/m3"]},
}  # fmt: skip
STEPS = 14


def opened(folder, store=None):
    folder.mkdir()
    settings = {"balance": BENCHES, "laboratory": LABORATORY} | ({"store": store} if store else {})
    config = load_config(Office(folder, settings).config)
    return rooms.Office(config, rooms.open_store(config, create=True), Claim("Ann"))


def enter(office, kind, name, /, **values):
    registering.enter_item(office, kind, name, values, reason="Trial")


class Laptop:
    def __init__(self, folder, pack):
        self.office = opened(folder)
        on_laptop.open_pack(self.office, UserFile("trip.pack", pack.content))
        self.weights = ["W"]
        self.is_in_mid_run = False


class History:
    def __init__(self, folder, seed, store):
        self.chance, self.count, self.seen = random.Random(seed), itertools.count(1), Counter()
        self.home = home = opened(folder / "home", store)
        self.correction = Decimal("0.2")  # the reference's, in mg, as the laboratory has it
        self.typed, self.files, self.misdated = [], [], set()
        enter(home, "customer", "acme", name="Acme", address="1 Road")
        of_reference = {"class": "E2", "role": "reference", "U": "0.1 mg", "k": "2"}
        dates = {"calibrated": str(date.today() - timedelta(99)), "certificate": "C-1"}
        self.add(home, "R", correction="0.2 mg", **of_reference, **dates)
        self.add(home, "W", customer="acme")
        enter(home, "order", "O", customer="acme", received=dates["calibrated"], items="W")
        self.laptops = [Laptop(folder / name, packing.pack(home, ["O"])) for name in "AB"]

    def add(self, office, name, **values):
        enter(office, "weight", name, nominal="1 kg", **{"class": "F1"} | self.density() | values)

    def density(self):
        return {"density": f"{7700 + 10 * next(self.count)} kg/m3", "density_U": "20 kg/m3"}

    def weigh(self, laptop=None, most=None):
        laptop = laptop or self.chance.choice(self.laptops)
        job = None if laptop.is_in_mid_run else JOB | {"test": self.chance.choice(laptop.weights)}

        def reading(step):
            self.typed.append(f"{1000 + Decimal(next(self.count)) / 10**6:.6f}")
            return f"{self.typed[-1]} g"

        laptop.is_in_mid_run = not asyncio.run(weigh(laptop.office.config, job, reading, most))

    def stop_in_mid_run(self):
        self.weigh(most=self.chance.randint(1, 2))
        self.seen["stopped in mid-run"] += 1

    def weigh_by_a_wrong_clock(self):
        laptop, before = self.chance.choice(self.laptops), len(self.typed)
        if not laptop.is_in_mid_run:
            with time_machine.travel(datetime.now(UTC) + timedelta(self.chance.choice([-3, 3]))):
                self.weigh(laptop)
            self.misdated.update(self.typed[before:])

    def add_a_weight(self):
        """Either side may enter the same id."""
        name, laptop = self.chance.choice(["N1", "N2"]), self.chance.choice([*self.laptops, None])
        self.add(laptop.office if laptop else self.home, name, customer="acme")
        if laptop and name not in laptop.weights:
            laptop.weights.append(name)

    def correct_a_weight(self):
        laptop = self.chance.choice([*self.laptops, None])
        name = self.chance.choice(laptop.weights) if laptop else "W"
        enter(laptop.office if laptop else self.home, "weight", name, **self.density())

    def correct_the_reference(self):
        self.correction += Decimal("0.1")
        enter(self.home, "weight", "R", certificate="C-1", correction=f"{self.correction} mg")

    def write_return(self, laptop=None):
        office = (laptop or self.chance.choice(self.laptops)).office
        self.files.append(UserFile("work.return", on_laptop.write_return(office).content))

    def merge(self, file=None):
        if not (file or self.files):
            self.write_return()
        file, answers = (
            file or self.chance.choice(self.files),
            Answers(for_all=self.chance.choice(["home", "site"])),
        )
        merged = merging.merge(self.home, file, answers)
        self.seen["clashes"] += len(merged.clashes)
        self.seen["merges" if merged.news else "merges that added nothing"] += 1
        self.check_listed()
        return merged

    def kill_a_merge(self):
        def work(config=self.home.config):
            office = rooms.Office(config, rooms.open_store(config), Claim("Ann"))
            merging.merge(office, self.files[-1], Answers(for_all="site"))

        self.write_return()
        self.home.store.close()  # a child must not share its connections
        process = multiprocessing.get_context("fork").Process(target=work)
        process.start()
        process.join(self.chance.uniform(0.01, 0.2))
        process.kill()
        process.join()
        assert process.exitcode in (0, -9)
        self.seen["merges that were killed"] += bool(process.exitcode)

    def standing_runs(self):
        with self.home.store.reading() as connection:
            runs = range(1, journal.last_run(connection) + 1)
            return [
                n
                for n in runs
                if lineage.has_result(connection, n) and not lineage.successor(connection, n)
            ]

    def is_founded(self, run):
        """Whether its worksheet has the figures that the laboratory has now."""
        tables = {
            table["id"]: table for table in review_run(self.home, run).whole.document["weight"]
        }
        reference, (weight,) = tables.pop("R"), tables.values()
        (found,) = registering.look_up(self.home, weight["id"], None)
        same_density = weight["density"] == found.entry.details.written["density"]
        return same_density and Decimal(reference["correction"].split()[0]) == self.correction

    def check_listed(self):
        listed = {each.run for each in queries.affected(self.home)}
        for run in (run for run in self.standing_runs() if not self.is_founded(run)):
            assert run in listed, f"run {run} is unfounded, and not listed"
            self.seen["unfounded and listed"] += 1

    def issue(self):
        if not (runs := self.standing_runs()):
            return
        review = review_run(self.home, run := self.chance.choice(runs))
        if self.misdated & {each.value.split()[0] for each in review.whole.sheet.run.readings}:
            assert "dated_outside_the_trip" in [each.code for each in review.draft.result.reserved]
            self.seen["misdated and doubted"] += 1
        elif not self.is_founded(run):
            with contextlib.suppress(InputError):
                approving.approve(self.home, run, "Bob", remark="Seen.")
                raise AssertionError(f"run {run} was approved while unfounded")
            recomputing.recompute(self.home, run)
            assert self.is_founded(self.standing_runs()[-1]), "it is still unfounded"
            self.seen["computed again"] += 1
        elif not review.rivals:
            with contextlib.suppress(InputError):  # it may rest on more than this trial follows
                approving.approve(self.home, run, "Bob", remark="Seen.")
                issuing.issue(self.home, run)
                self.seen["issued"] += 1

    def end(self):
        for laptop in self.laptops:
            if laptop.is_in_mid_run:
                self.weigh(laptop)
            self.write_return(laptop)
            receipt = self.merge(self.files[-1]).receipt
            assert not merging.merge(self.home, self.files[-1]).news, (
                "a second merge added something"
            )
            laptop.office.store.close()
            on_laptop.close(laptop.office.config, receipt)
        for _ in range(4):
            self.issue()
        with self.home.store.reading() as connection:
            events = list(journal.entries(connection))
        assert sorted(e.value for e in events if isinstance(e, Reading)) == sorted(self.typed)
        numbers = [each.number for each in events if isinstance(each, Issued)]
        assert len(set(numbers)) == len(numbers)
        assert verify_store(self.home, [], []).faults == []
        self.seen["readings"] += len(self.typed)


WEIGHTS = {
    History.weigh: 5, History.stop_in_mid_run: 1, History.weigh_by_a_wrong_clock: 0.7,
    History.add_a_weight: 2, History.correct_a_weight: 3, History.correct_the_reference: 1,
    History.write_return: 3, History.merge: 3, History.kill_a_merge: 1, History.issue: 3,
}  # fmt: skip


def live(seed, cluster=None):
    """Raises AssertionError. Typesetting, which would take most of the time, is left out."""
    store = {"url": cluster.url(cluster.new_store())} if cluster else None
    with (
        tempfile.TemporaryDirectory() as folder,
        mock.patch.object(issuing.pdf, "render", lambda made: f"{made.number}".encode()),
    ):
        history = History(Path(folder), seed, store)
        try:
            for step in history.chance.choices(list(WEIGHTS), list(WEIGHTS.values()), k=STEPS):
                step(history)
            history.end()
        except Exception as error:
            error.add_note(f"History {seed}.")
            raise
        finally:
            history.home.store.close()
        return history.seen


def main(histories="300", first="0"):
    seen = Counter()
    with scratch_cluster() as cluster:
        for seed in range(int(first), int(first) + int(histories)):
            seen += live(seed, cluster if seed % 2 else None)
            print(f"History {seed} passed.", file=sys.stderr, flush=True)
    print(f"{histories} histories passed: {dict(seen)}")


if __name__ == "__main__":
    main(*sys.argv[1:])
