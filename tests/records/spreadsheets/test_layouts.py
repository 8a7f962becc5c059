"""Known figures in many layouts give the known result, or stop at a column. Never another."""

import os
import random
from datetime import date
from statistics import stdev

import pytest
from helpers.sheets import kilogram_job
from helpers.tables import LANGUAGES, Table

from counterpoise.language.needs import Need
from counterpoise.metrology.errors import InputError
from counterpoise.office.config import Config
from counterpoise.office.office import Office
from counterpoise.office.register import registering
from counterpoise.office.runs import importing
from counterpoise.office.runs.spreadsheet_import import Tables
from counterpoise.office.sheet_loading import SheetFile
from counterpoise.procedures.sheets.document import to_toml
from counterpoise.records.store.sqlite import Store
from counterpoise.records.user_files import UserFile

LAYOUTS = int(os.environ.get("FUZZ_EXAMPLES", "60"))
SIDES = [
    ("A", "B"),
    ("R", "T"),
    ("STD-1kg", "X1"),
    ("Normal", "Prüfling"),
    ("参照", "試験"),
    ("vertailu", "koe"),
    (0, 1),
]


@pytest.fixture
def office(tmp_path):
    config = Config.model_validate({"store": {"path": "lab.db"}, "control": {"socket": "s"}})
    with Store(tmp_path / "lab.db", create=True) as store:
        yield Office(config, store)


def answering(table, attempt):
    """As a user who tells the truth about each column. None, if that does not help."""
    said = {}
    while True:
        try:
            return attempt(said), len(said)
        except InputError as error:
            if error.need is not Need.COLUMN_MEANING:
                raise
            column = error.about["column"]
            assert column in str(error)
            if column in said:
                return None, len(said)
            said[column] = table.meaning_of(column)


def with_extras(table, count):
    chance = table.chance
    if chance.random() < 0.5:
        table.add("remark", chance.choices(["", "", "door was open"], k=count), truth="ignore")
    if chance.random() < 0.3:
        table.add("ignore", ["Ann Lee"] * count)
    if chance.random() < 0.2:
        table.add("ignore", [round(chance.uniform(1, 9), 2) for _ in range(count)])


def readings_table(chance, cycles, air):
    """Gives the table, whether its rows may be shuffled, and whether its labels can be read."""
    table = Table(chance, chance.randrange(len(LANGUAGES)))
    unit, scale = chance.choice([("mg", 1), ("g", 1000)])
    cycles = [[round(x / scale, 8) for x in cycle] for cycle in cycles]
    sides, each = chance.choice(SIDES), chance.choice([1, 4])
    if each == 1:
        for place, name in enumerate(("A1", "B1", "B2", "A2")):
            table.add(name, [cycle[place] for cycle in cycles], unit, heading=name)
        if chance.random() < 0.3:
            table.add("ignore", [round((b + c - a - d) / 2, 8) for a, b, c, d in cycles], unit)
    else:
        order = chance.choice([(0, 1, 2, 3), (1, 0, 3, 2)])
        table.add("reading", [cycle[place] for cycle in cycles for place in order], unit)
        table.add("load", [sides[place in (1, 2)] for _ in cycles for place in order])
    has_cycle = chance.random() < 0.7
    if has_cycle:
        table.add("cycle", [n + 1 for n in range(len(cycles)) for _ in range(each)])
    for (quantity, unit), value in air.items():
        table.add(quantity, [value] * (each * len(cycles)), unit)
    with_extras(table, each * len(cycles))
    return (
        table,
        (has_cycle or each == 1) and chance.random() < 0.5,
        each == 1 or sides not in SIDES[-2:],
    )


def test_readings(office, tmp_path):
    outcomes = []
    for seed in range(LAYOUTS):
        chance = random.Random(seed)
        offset = chance.uniform(-3, 3)
        cycles = [
            [round(side * offset + chance.gauss(0, 0.03), 2) for side in (0, 1, 1, 0)]
            for _ in range(chance.randint(3, 5))
        ]
        air = {
            ("temperature", "°C"): 21.5,
            ("pressure", "hPa"): chance.choice([751, 1003.2]),
            ("humidity", "%"): 48,
        }
        job = kilogram_job(cycles=len(cycles))
        typed = job | {"readings": {"indications": cycles}}
        typed["air"] = job["air"] | {q: f"{value} {unit}" for (q, unit), value in air.items()}

        def imported(document, tables=None):
            sheet = SheetFile(UserFile("job.toml", to_toml(document).encode()))
            return importing.import_readings(office, sheet, tables, dry_run=True).result

        table, shuffled, is_legible = readings_table(chance, cycles, air)
        file = UserFile.read(table.save(tmp_path, shuffled=shuffled))
        try:
            found, asked = answering(table, lambda said: imported(job, Tables(file, columns=said)))
        except Exception as error:
            error.add_note(f"Layout {seed}: {table.columns}")
            raise
        outcomes.append(asked if found else None)
        assert found or not is_legible, (seed, table.columns)
        if found:
            (ours,), (known,) = found.results, imported(typed).results
            assert (ours.value, ours.U) == pytest.approx((known.value, known.U), rel=1e-9), seed
            s = stdev((b + c - a - d) / 2 for a, b, c, d in cycles)
            assert ours.substitution.s == pytest.approx(s, abs=1e-9), seed
    assert {0, 1, None} <= set(outcomes)


def test_registers(office, tmp_path):
    outcomes = []
    for seed in range(LAYOUTS):
        chance = random.Random(seed)
        table, k = Table(chance, chance.randrange(len(LANGUAGES))), chance.choice([1, 2])
        nominals = chance.sample([10, 20, 50, 100, 200, 500], chance.randint(2, 5))
        truth = {
            f"W{seed}-{nominal}": (
                nominal,
                round(chance.uniform(-0.1, 0.1), 3),
                round(chance.uniform(0.01, 0.04), 3),
            )
            for nominal in nominals
        }
        table.add("id", truth)
        table.add("nominal", nominals, "g")
        table.add("correction", [figures[1] for figures in truth.values()], "mg")
        table.add("U", [figures[2] for figures in truth.values()], f"mg, k={k}")
        table.add("density", [8012] * len(truth), chance.choice(["kg/m3", "kg/m³"]))
        table.add("class", ["F1"] * len(truth))
        table.add("due", [date(2031, 3, 14)] * len(truth))
        with_extras(table, len(truth))
        file = UserFile.read(table.save(tmp_path, shuffled=True))
        try:
            done, asked = answering(
                table, lambda said: registering.import_register(office, file, None, columns=said)
            )
        except Exception as error:
            error.add_note(f"Layout {seed}: {table.columns}")
            raise
        assert done, (seed, table.columns)
        outcomes.append(asked)
        assert {row.id for row in done.rows} == set(truth), (seed, table.columns)
        for name, (nominal, correction, U) in truth.items():
            entry = registering.look_up(office, name)[0].entry
            weight = entry.weight(entry.certificates[0])
            assert (weight.nominal, weight.density, str(weight.weight_class), weight.due) == (
                nominal,
                8012,
                "F1",
                date(2031, 3, 14),
            ), seed
            assert weight.certified() == pytest.approx((correction / 1000, U / k / 1000)), seed
    assert {0, 1} <= set(outcomes)
