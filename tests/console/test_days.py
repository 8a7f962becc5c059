"""Three laboratories' days in their own languages, from an empty folder to issued documents.

The figures are those of the papers by Ito, by Huang and Liu, and by Zhao.
"""

import csv
import os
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
from counterpoise.console.words import said
from counterpoise.procedures.jobs import Job
from counterpoise.procedures.sheets.document import get, parse_toml
from counterpoise.records.events import AirPrompt

STEELYARDS = int(os.environ.get("STEELYARDS", "9"))  # the whole day has 40


def laboratory(language, country, **others):
    named = {"name": "見本計量所", "address": "見本路1号", "country": country}
    return named | {"language": language, **others}


def printed(path):
    """The text with no spaces, which a PDF has between Chinese signs and figures."""
    return "".join(pdf_text(path).split())


def lacking(text, *words):
    return [each for each in words if each.replace(" ", "") not in text]


async def imports(technician, file, **fields):
    await technician.opens("import into", "Import into the register")
    await technician.fills_in({"File": str(LISTS / file), **fields})
    await technician.sees(said("In the register. {rows}{more}.").partition("{")[0])


async def takes_example(technician, name):
    await technician.opens(f"example {name}", "New SOP from the example {sop}", sop=name)
    await technician.pilot.press("f2")
    await technician.sees(f"{name}: {said('new')}")


async def starts(technician, item, sop):
    """Picks an item, and gives the keys that it took from there to the first prompt."""
    console, before = technician.console, technician.console.state
    await technician.opens(item, sop)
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


async def signs(technician, count, **others):
    folder = technician.office.folder / "out"
    await technician.sees("Approved by")
    await technician.fills_in({"Folder": str(folder), **others, "Approved by": "主任"})
    await technician.sees(
        said("Issued {count} documents. They are in {folder}.", count=count, folder="¦").partition(
            "¦"
        )[0]
    )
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
        rows = list(csv.reader(file))[1:][:STEELYARDS]
    station = laboratory("zh-CN", "CN", checker=True)
    item = "Batch by {id}: item {count}"
    with on(2026, 12, 14):
        async with at_work(tmp_path, hands_free=True, laboratory=station) as technician:
            console = technician.console
            await imports(technician, "beijing/standard-weights.csv")
            await imports(technician, "beijing/steelyards.csv")
            await takes_example(technician, "JJG17")
            await technician.opens(
                "batch by", "Batch by {id} revision {revision}", id="JJG17", revision=1
            )
            await technician.fills("20.5", "38")
            await technician.sees(item, id="JJG17", count=1)
            # The serial number, five values and one Enter, typed without a pause. Another
            # customer's first steelyard takes one Enter more.
            for number, row in enumerate(rows, 1):
                technician.hammers(f"{row[3]}\n")
                if number > 1 and row[1] != rows[number - 2][1]:
                    await technician.sees("✗")
                    technician.hammers("\n")
                technician.hammers("".join(f"{value}\n" for value in row[10:]) + "\n")
                await technician.sees(item, id="JJG17", count=number + 1)
                assert isinstance(console.screen, FormScreen)
                if number == 7:
                    await technician.sees("不合格")
            await technician.pilot.press("escape")
            await technician.opens("review and sign", "Review runs {runs}", runs=f"1-{len(rows)}")
            folder = await signs(technician, len(rows), **{"Checked by": "王芳"})
        listed = [
            row
            for file in sorted(folder.glob("*/list.csv"))
            for row in list(csv.reader(file.read_text(encoding="utf-8-sig").splitlines()))[1:]
        ]
        failed = {row[3] for row in listed if row[1] == "检定结果通知书"}
        assert failed == {"002421", "000367", "005599"} & {row[3] for row in rows} != set()
        assert [row[6] for row in listed].count("2027-12-13") == len(rows) - len(failed)
        first, seventh = (printed(folder / "示例中医医院" / f"2026-000{n}.pdf") for n in (1, 7))
        assert not lacking(
            first,
            *("检定证书", "检定结论 合格", "有效期至 2027年12月13日", "JJG17", "20.5 °C"),
            *("检定员 Ann", "核验员 王芳", "批准人 主任", "2026-0731 2026年7月6日 2027年7月5日"),
            *(f"0.{U} g" for U in (141, 158, 148, 140, 164)),
        )
        assert not lacking(seventh, "检定结果通知书", "不合格", "最大秤量")
        assert "有效期至2027年12月" not in seventh
        assert len(technician.office.json("trace", "FM1-200g")["runs"]) == len(rows)
        technician.office("verify")


async def test_taiwan(tmp_path):
    with on(2010, 3, 16):
        branch = laboratory("zh-TW", "TW", era="ROC")
        async with at_work(tmp_path, hands_free=True, laboratory=branch) as technician:
            years = {"Years": "ROC"}
            role = {"Our weights are": "reference"}
            await imports(technician, "taiwan/standard-weights.csv", **years, **role)
            await imports(technician, "taiwan/balances.csv", **years)
            await takes_example(technician, "BSMI")
            await technician.sees("TN-03 第三課")
            assert await starts(technician, "TN-01", "BSMI") == 1
            assert await weighs(technician, replayed("balance-bsmi-5100g-room.toml")) == 0
            await technician.pilot.press("n")
            await technician.opens("review and sign", "Review runs {runs}", runs=1)
            folder = await signs(technician, 1)
        text = printed(folder / "度政大樓恆溫室" / "2010-0001.pdf")
        corrected = ("5000.00", "2000.00", "1000.004", "499.999", "200.000", "100.003")
        for reading, U in zip(corrected, (27, 14, 11, 10, 9, 9), strict=True):
            assert not lacking(text, f"{reading} g ± {U} mg")
        assert not lacking(
            text,
            "校正報告",
            "保管單位 度政大樓恆溫室",
            "Max = 1010 g",
            "d = 0.001 g",
            "民國100年3月16日",
        )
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
        maker = laboratory("ja", "JP", accreditation="JCSS 0000")
        async with at_work(
            tmp_path, benches=benches, hands_free=True, laboratory=maker
        ) as technician:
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
            await technician.opens("QC-01", "JCSS-BALANCE")
            await technician.fills_in({"Bench": "site"})
            await until(lambda: console.state.id == 3 and console.state.prompt)
            air = ("22.0", "1022", "58", "26.0", "1022", "50")
            assert await weighs(technician, replayed("balance-jcss-3100g.toml"), air) == 0
            await technician.pilot.press("n")
            await technician.opens("review and sign", "Addresses that are missing")
            await technician.fills("東京都見本区1-1")
            folder = await signs(technician, 2) / "見本製薬株式会社"
        # The balance's air was kept after a question, so its approver must answer for it.
        technician.office.certify(3, "--output", folder.parent, remark=("--remark", "実測値"))
        box, iron, balance = (printed(folder / f"2026-000{n}.pdf") for n in (1, 2, 3))
        assert not lacking(
            box, "校正証明書", "JCSS 0000", "依頼者", "品名", "1.5 mg", "0.030 mg", "JIS-F1"
        )
        assert not lacking(iron, "5.0 mg", "15 mg", "校正年月日 2026年12月1日")
        assert not lacking(balance, "偏差", "第1工場 秤量室", "2027年12月1日")
        assert not lacking(balance, "0.27 g", "0.13 g", "0.17 g", "0.21 g")
        technician.office("verify")
