"""Five years of a laboratory, in which something goes wrong at a known moment.

A check is weighed each month, and around that moment a customer's weight too. The runs are stored
and judged as any others. A reference jumps by four process standard deviations, or drifts by a
quarter of one a month, or the comparator's s grows fourfold. Sound checks give the false alarms.

Usage: PYTHONPATH=tests python benchmarks/control_trial.py [LABORATORIES]
"""

import random
import sys
import tempfile
from collections import Counter
from datetime import date, timedelta
from pathlib import Path

from helpers.checks import S, furnished, indications, of_comparator, of_weight

from counterpoise.metrology import control_charts
from counterpoise.office import office as rooms
from counterpoise.office.config import load_config
from counterpoise.office.runs import importing, queries
from counterpoise.office.sheet_loading import SheetFile
from counterpoise.procedures.catalogue import check_worksheet
from counterpoise.procedures.sheets.document import fill, parse_toml, to_toml
from counterpoise.records import journal
from counterpoise.records.events import Basis, CheckJudged, ItemUsed
from counterpoise.records.people.persons import Caller
from counterpoise.records.store import tables
from counterpoise.records.user_files import UserFile

MONTHS, FAULTS = 60, ("jump", "drift", "scatter")


class Laboratory:
    def __init__(self, folder, seed):
        self.chance, commands = random.Random(seed), furnished(folder)
        config = load_config(commands.config)
        self.office = rooms.Office(config, rooms.open_store(config))
        jobs = {name: of_weight(name, 0) for name in ("CK", "T1")}
        self.jobs = {
            name: parse_toml(
                queries.resolved_sheet(
                    self.office, SheetFile(UserFile("job", to_toml(job).encode()))
                )
            )
            for name, job in (jobs | {"balance": of_comparator([0.0, 0.1] * 5)}).items()
        }

    def weigh(self, name, day, readings):
        slot = ("repeatability", "readings") if name == "balance" else ("readings", "indications")
        run = {"date": day, "operator": "Ann"}
        sheet = check_worksheet(
            fill(self.jobs[name], [(slot, indications(readings)), (("run",), run)])
        )
        kinds = {"R1": "weight", name: "weight", "balance": "instrument"}
        with self.office.store.writing() as connection:
            used = [ItemUsed(kind=kind, id=each, item=each) for each, kind in kinds.items()]
            basis = Basis(version=journal.version(connection), items=used)
            return importing.record(connection, sheet, sheet.evaluate(), {}, Caller("Ann"), basis)

    def has_failed(self, run):
        with self.office.store.reading() as connection:
            judged = journal.entries(connection, tables.journal.c.run == run)
            return any(isinstance(each, CheckJudged) and each.state == "action" for each in judged)

    def live(self, fault):
        """Gives what became of the fault."""
        moment, after, gauss = self.chance.randrange(26, MONTHS - 20), set(), self.chance.gauss
        for month in range(MONTHS):
            day, age = date(2021, 6, 1) + timedelta(30 * month), month - moment + 1
            if age > -3:
                run = self.weigh("T1", day, [3.0, 3.0])
                after |= {run} if age > 0 else set()
            if fault == "scatter":
                differences = [gauss(0, S * (4 if age > 0 else 1)) for _ in range(10)]
                check = self.weigh("balance", day + timedelta(1), differences)
            else:
                shift = 0 if age <= 0 else 4 * S if fault == "jump" else age * S / 4
                check = self.weigh("CK", day + timedelta(1), [gauss(0.85 + shift, S)] * 2)
            if age > 0 and self.has_failed(check):
                is_listed = after <= {each.run for each in queries.affected(self.office)}
                return {
                    "flagged": 1,
                    "checks to the flag": age,
                    "all listed": is_listed,
                    "within three": age <= 3,
                    "within three, all listed": age <= 3 and is_listed,
                }
        return {"never flagged": 1}


def trial(fault, seed):
    with tempfile.TemporaryDirectory() as folder:
        laboratory = Laboratory(Path(folder), seed)
        with laboratory.office.store:
            return Counter(laboratory.live(fault))


def false_alarms(baseline, charts):
    """The share of sound checks after the baseline that call for action, by either rule."""
    chance, states = random.Random(baseline), Counter()
    for _ in range(charts):
        points = [control_charts.Observed("", "", chance.gauss(0, 1), U=10) for _ in range(MONTHS)]
        states.update(each.state for each in control_charts.chart(points, baseline)[baseline:])
    return states["action"] / states.total()


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 200
    for size in (7, 25):
        print(f"False alarms with a baseline of {size}: {false_alarms(size, 2000):.2%}", flush=True)
    for kind in FAULTS:
        laboratories = count if kind == "jump" else count // 5
        found = sum((trial(kind, seed) for seed in range(laboratories)), Counter())
        print(f"{kind}, {laboratories} laboratories: {dict(found)}", flush=True)
