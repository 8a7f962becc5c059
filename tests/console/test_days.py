"""Three laboratories' days, from an empty folder and their own lists to issued documents.

The figures are those of the papers by Ito, by Huang and Liu, and by Zhao.
"""

import csv
from decimal import Decimal

import pytest
from helpers.certificate_files import pdf_text
from helpers.laboratories import LISTS, on
from helpers.sheets import EXAMPLES
from helpers.simulated_lab import until
from helpers.technician import BENCH, at_work

from counterpoise.console.screens.form_screen import FormScreen
from counterpoise.console.screens.result_screen import ResultScreen
from counterpoise.console.screens.run_screen import RunScreen
from counterpoise.procedures.jobs import Job
from counterpoise.procedures.sheets.document import get, parse_toml
from counterpoise.records.events import AirPrompt


async def imports(technician, file, **fields):
    await technician.opens("import into", "Import into the register")
    await technician.fills_in({"File": str(LISTS / file), **fields})
    await technician.sees("In the register.")


async def takes_example(technician, name):
    await technician.opens(f"example {name}", f"New SOP from the example {name}")
    await technician.pilot.press("f2")
    await technician.sees(f"{name}: new")


async def starts(technician, item, sop):
    """Picks an item, and gives the keys that it took from there to the first prompt."""
    console, before = technician.console, technician.console.state
    await technician.opens(item, f"by {sop} revision 1")
    keys = 0
    while not (isinstance(console.screen, RunScreen) and console.state.prompt):
        screen = console.screen
        await technician.pilot.press("enter")
        keys += 1
        await until(lambda: console.screen is not screen and console.state is not before)  # noqa: B023
        await until(lambda: console.state.prompt)
        await technician.pilot.pause()
    return keys


async def weighs(technician, reading, air=()):
    """Types `reading(step, job)` at each prompt. Gives how many prompts took only Enter."""
    console, air, idle = technician.console, iter(air), 0
    job = Job.of(parse_toml(console.state.started.job))
    while True:
        await until(lambda: console.state.prompt or console.state.ended)
        if console.state.ended:
            await until(lambda: isinstance(console.screen, ResultScreen))
            return idle
        prompt, value = console.state.prompt, ""
        if prompt.question:  # the room of Ito's example warms by 4 K
            assert prompt.question.code == "air_jumped"
            value = "keep as the logger showed"
        elif isinstance(prompt, AirPrompt):
            value = next(air)
        elif prompt.typed:
            value = reading(job.plan.blocks[prompt.block].steps[prompt.step], job)
        idle += not value
        if value:
            await until(lambda: console.screen.query_one("#entry").has_focus)
        technician.hammers(f"{value}\n")
        await until(lambda: console.state.prompt is not prompt)  # noqa: B023


async def signs(technician, count):
    folder = technician.office.folder / "out"
    await technician.sees("Approved by")
    await technician.fills_in({"Folder": str(folder), "Approved by": "Head"})
    await technician.sees(f"Issued {count} documents.")
    return folder


def replayed(name):
    """The readings of a published sheet. Each test is found by its kind and its load."""
    sheet = Job.of(parse_toml((EXAMPLES.parent / "counterpoise/published" / name).read_text()))

    def place(job, slot):
        test = dict(job.sheet.tests())[slot[:2]]
        loads = (job.sheet.cargo(test, key).nominal for key in ("load", "tare"))
        return slot[0], next(loads), bool(next(loads))

    tests = {place(sheet, slot): test for slot, test in sheet.sheet.tests()}

    def reading(step, job):
        values = get(tests[place(job, step.slot)].model_dump(), step.slot[2:])
        return str(values)

    return reading


async def test_beijing(tmp_path):
    with (LISTS / "beijing/steelyards.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.reader(file))[1:]
    with on(2026, 12, 14):
        async with at_work(tmp_path, hands_free=True) as technician:
            console = technician.console
            await imports(technician, "beijing/standard-weights.csv")
            await imports(technician, "beijing/steelyards.csv")
            await takes_example(technician, "JJG17")
            await technician.opens("batch by", "Batch by JJG17")
            await technician.fills("20.5", "38")
            await technician.sees("item 1")
            # The serial number, five values and one Enter, typed without a pause. Another
            # customer's first steelyard takes one Enter more.
            for number, row in enumerate(rows, 1):
                technician.hammers(f"{row[3]}\n")
                if number > 1 and row[1] != rows[number - 2][1]:
                    await technician.sees("Enter again takes it")
                    technician.hammers("\n")
                technician.hammers("".join(f"{value}\n" for value in row[10:]) + "\n")
                await technician.sees(f"item {number + 1}")
                assert isinstance(console.screen, FormScreen)
                if number == 7:
                    await technician.sees("FAILED at Max")
            await technician.pilot.press("escape")
            await technician.opens("review and sign", "Review runs 1-40")
            folder = await signs(technician, 40)
        listed = [
            row
            for file in sorted(folder.glob("*/list.csv"))
            for row in csv.DictReader(file.read_text(encoding="utf-8-sig").splitlines())
        ]
        failed = {row["Serial number"] for row in listed if row["Document"] == "Notice of failure"}
        assert failed == {"002421", "000367", "005599"}
        assert [row["Due"] for row in listed].count("2027-12-13") == 37
        first, seventh = (pdf_text(folder / "示例中医医院" / f"2026-000{n}.pdf") for n in (1, 7))
        for words in ("Verification certificate", "Valid until 2027-12-13", "JJG17, revision 1"):
            assert words in first
        for U in (141, 158, 148, 140, 164):
            assert f"0.{U} g" in first
        assert ("2026-0731 2026-07-06 2027-07-05" in first, "20.5 °C" in first) == (True, True)
        assert ("Failed: Max" in seventh, "Valid until" in seventh) == (True, False)
        assert len(technician.office.json("trace", "FM1-200g")["runs"]) == 40
        technician.office("verify")


async def test_taiwan(tmp_path):
    with on(2010, 3, 16):
        async with at_work(tmp_path, hands_free=True) as technician:
            years = {"Years": "ROC"}
            role = {"Our weights are": "reference"}
            await imports(technician, "taiwan/standard-weights.csv", **years, **role)
            await imports(technician, "taiwan/balances.csv", **years)
            await takes_example(technician, "BSMI")
            await technician.sees("TN-03 第三課")
            assert await starts(technician, "TN-01", "BSMI") == 1
            assert await weighs(technician, replayed("balance-bsmi-5100g-room.toml")) == 0
            await technician.pilot.press("n")
            await technician.opens("review and sign", "Review runs 1")
            folder = await signs(technician, 1)
        text = pdf_text(folder / "度政大樓恆溫室" / "2010-0001.pdf")
        corrected = ("5000.00", "2000.00", "1000.004", "499.999", "200.000", "100.003")
        for reading, U in zip(corrected, (27, 14, 11, 10, 9, 9), strict=True):
            assert f"{reading} g ± {U} mg" in text
        for words in (
            "Keeper 度政大樓恆溫室",
            "Max = 1.01 kg, d = 1 mg",
            "Next calibration 2011-03-16",
        ):
            assert words in text
        technician.office("verify")


def substitution(step, job):
    """Each piece is heavier than its standard by a third of its MPE."""
    test = [each for each in job.sheet.weight if each.id in step.load and each.id in job.sheet.test]
    excess = sum(Decimal(f"{each.tolerance * 1000 / 3:.3g}") for each in test)
    d = Decimal("0.01" if step.nominal > 300 else "0.001")
    return str((step.nominal * 1000 + excess + d * (1 + (step.slot[-2] == 1))).quantize(d))


@pytest.mark.timeout(400)
async def test_japan(tmp_path):
    benches = [BENCH | {"name": name} for name in ("kilogram", "small", "site")]
    with on(2026, 12, 1):
        async with at_work(tmp_path, benches=benches, hands_free=True) as technician:
            console = technician.console
            for name in (
                "reference-weights",
                "comparators",
                "cmc",
                "customer-box",
                "customer-balances",
            ):
                await imports(technician, f"japan/{name}.csv")
            for name in ("JIS-F1", "JIS-F2", "JCSS-BALANCE"):
                await takes_example(technician, name)
            for item, sop in (("B-2207", "JIS-F1"), ("C-0815", "JIS-F2")):
                assert await starts(technician, item, sop) <= 2
                await weighs(technician, substitution)
                result = console.state.ended.result
                assert result.reservations == []
                kilogram = result.results[0]
                assert kilogram.U_computed == pytest.approx(
                    {"JIS-F1": 1.32, "JIS-F2": 2.22}[sop], abs=0.01
                )
                await technician.pilot.press("n")
            await technician.opens("QC-01", "by JCSS-BALANCE")
            await technician.fills_in({"Bench": "site"})
            await until(lambda: console.state.id == 3 and console.state.prompt)
            air = ("22.0", "1022", "58", "26.0", "1022", "50")
            assert await weighs(technician, replayed("balance-jcss-3100g.toml"), air) == 0
            await technician.pilot.press("n")
            await technician.opens("review and sign", "Addresses that are missing")
            await technician.fills("東京都見本区1-1")
            folder = await signs(technician, 3) / "見本製薬株式会社"
        box, iron, balance = (pdf_text(folder / f"2026-000{n}.pdf") for n in (1, 2, 3))
        assert ("1.5 mg" in box, "0.030 mg" in box, "JIS-F1, revision 1" in box) == (True,) * 3
        assert ("5.0 mg" in iron, "15 mg" in iron) == (True, True)
        for U in ("0.27", "0.13", "0.17", "0.21"):
            assert f"{U} g" in balance
        assert ("第1工場 秤量室" in balance, "Next calibration 2027-12-01" in balance) == (
            True,
            True,
        )
        technician.office("verify")
