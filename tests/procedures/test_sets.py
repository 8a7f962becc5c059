"""A whole set in one job."""

import asyncio
from datetime import datetime, timedelta

import pytest
from helpers.certificate_files import assert_worksheet_gives_what_is_printed, pdf_text, valid_dcc
from helpers.json_events import named
from helpers.office_commands import Office
from helpers.processes import daemon_process
from helpers.sheets import case, demo_job, evaluated
from helpers.simulated_lab import instruments, laboratory, once, true_correction, until

from counterpoise import InputError
from counterpoise.daemon.steps import air_sampling
from counterpoise.procedures import jobs
from counterpoise.procedures.catalogue import check_worksheet
from counterpoise.procedures.sheets.document import parse_toml
from counterpoise.records import journal


def planned(job):
    return {piece.test: piece for piece in jobs.prepare(check_worksheet(job)).worksheet.sheet.piece}


async def test_twenty_five_pieces_with_the_daemon_killed_in_the_middle(tmp_path):
    office, job = Office(tmp_path).stock(), {"procedure": "set", "test": "B17", "unit": "mg"}
    known = {
        "comparator": [{"balance": name, "id": name} for name in ("kilogram", "micro")],
        "air": {"density_u": "0.001 kg/m3"},
    }
    async with instruments(tmp_path, job, job=office.resolved(job | known)) as lab:
        async with daemon_process(lab.config) as daemon:
            run = await lab.start()
            working = asyncio.create_task(
                lab.operate(run, once(12, 2, lambda: daemon.kill() or False))
            )
            await asyncio.gather(working, return_exceptions=True)
        async with daemon_process(lab.config):
            ending = await lab.operate(run)
    (plan,) = lab.events[0]["tables"]
    assert (len(plan["rows"]), {row[2] for row in plan["rows"]}) == (25, {"micro", "kilogram"})
    assert ([e["block"] for e in named(lab.events, "voided")], len(ending["results"])) == ([12], 25)
    for row, expected in zip(ending["results"], lab.events[0]["expected"], strict=True):
        assert row["value"] == pytest.approx(true_correction(lab, row["label"]), abs=row["U"])
        assert (row["U"], row["conforms"]) == (pytest.approx(expected["U"], rel=0.05), True)
    office = Office(tmp_path)
    draft = office.report(run, "set.pdf")
    assert len(assert_worksheet_gives_what_is_printed(draft).results) == 25
    assert all(
        words in pdf_text(draft) for words in ("DRAFT", "25 weights, 1 mg to 1 kg", "170342")
    )
    assert office.json("verify")["results"] == 1
    assert len(valid_dcc(office.report(run, "set.xml")).findall(".//{*}result")) == 25


def test_the_pairing():
    pieces = planned(case("set-job"))
    assert [(p.reference, p.comparator) for p in (pieces["B4-2g*"], pieces["B4-200g"])] == [
        (["R2g"], "micro"),
        (["R200g"], "kilogram"),
    ]
    # U ≤ 0.5 mg/3 needs 0.025² + 0.02²/3 + 0.1²/6 + 0.12²/n ≤ 0.0833², so n ≥ 3.2.
    assert pieces["B4-100g"].cycles == 4
    job = case("set-job")
    job["box"] |= {"pieces": ["20 kg", "1 mg"], "class": "M1"}
    job["comparator"][1]["max"] = "26 kg"
    job["weight"] = [
        {"id": name, "nominal": nominal, "class": "F1", "material": "brass"}
        for name, nominal in (("a", "10 kg"), ("b", "10 kg"), ("c", "1 mg"))
    ]
    assert [p.reference for p in planned(job | {"references": list("abc")}).values()] == [
        ["a", "b"],
        ["c"],
    ]


@pytest.mark.parametrize(
    ("box", "words"),
    [
        ({"pieces": ["2 g", "2g"]}, "B4-2g is listed 2 times"),
        ({"pieces": ["1 g"]}, "'B4-1g': No reference"),
        (
            {"pieces": ["100 g"], "class": "E1"},
            "'B4-100g': No pairing reaches .* mostly from: rounding",
        ),
    ],
)
def test_a_set_that_cannot_be_done_is_refused_by_name(box, words):
    job = case("set-job")
    with pytest.raises(InputError, match=words):
        planned(job | {"box": job["box"] | box})


async def test_one_piece_is_repeated_alone_during_the_run_and_after_it(tmp_path):
    async with laboratory(tmp_path, case("set-job")) as lab:
        first = await lab.weigh(once(7, 1, lambda: "repeat B4-100g it was dusty"))
        assert sorted(e["block"] for e in named(lab.events, "voided")) == [3, 4, 5, 6, 7]
        with pytest.raises(InputError, match="Did you mean 'B4-5g'"):
            await lab.carry_on(1, parts=["B4-5"], text="why")
        again = await lab.carry_on(1, parts=["B4-5g"], text="it was cleaned")
        second = await lab.operate(again)
    assert {name for reading in named(lab.events, "reading") for name in reading["load"]} == {
        "B4-5g",
        "R5g",
    }
    same = [a == b for a, b in zip(first["results"], second["results"], strict=True)]
    assert same == [True, True, False, True, True, True]
    office = Office(tmp_path)
    assert office.json("verify")["results"] == 2
    assert [p["source"] for p in office.json("chart", "B4-100g", "--simulated")["points"]] == [
        "run 2"
    ]
    office("import", office.write("again.toml", office("export", 2).stdout))
    assert [run["run"] for run in office.json("trace", "room")["runs"]] == [1, 2, 3]
    assert any(
        "it was cleaned" in w for w in evaluated(parse_toml(office("export", 2).stdout)).warnings
    )


async def test_an_aborted_set_is_carried_on_and_typed_air_is_asked_for_each_piece(tmp_path):
    async with laboratory(tmp_path, case("set-job"), logger=None) as lab:
        await lab.weigh(once(2, 1, lambda: "abort the bench is needed"))
        lab.bench.air.pressure = 98_000
        for bench in lab.hands.benches.values():
            bench.air = lab.bench.air

        async def keep_the_new_air(prompt):
            return "keep a storm came" if prompt.get("question") else None

        ending = await lab.operate(await lab.carry_on(1), keep_the_new_air)
    densities = [round(row["air_density"], 2) for row in ending["results"]]
    assert densities == [1.19, 1.19, 1.16, 1.16, 1.16, 1.16]


@pytest.mark.parametrize("how", ["abort", "pause"])
@pytest.mark.parametrize("cycle", [0, 1])
async def test_typed_air_of_one_day_never_corrects_the_readings_of_another(
    tmp_path, monkeypatch, how, cycle
):
    job = demo_job(cycles=4)
    job["weight"] = [
        {k: v for k, v in w.items() if k != "material"}
        | {"density": f"{8400 if w['id'] == 'T1' else 8000} kg/m3", "density_U": "1 kg/m3"}
        for w in job["weight"]
    ]

    class NextDay(datetime):
        @classmethod
        def now(cls, zone=None):
            return datetime.now(zone) + timedelta(days=1)

    def overnight():
        lab.bench.air.pressure -= 5000
        lab.bench.adjust()
        for module in (journal.table, air_sampling):
            monkeypatch.setattr(module, "datetime", NextDay)

    async def pause():
        await lab.client.say(1, 0, "pause")
        await until(lambda: lab.service.runners[1].state.paused)
        overnight()
        return "continue"

    async with laboratory(tmp_path, job, logger=None) as lab:
        lab.bench.mechanism.noise = lab.bench.mechanism.drift = 0
        ending = await lab.weigh(
            once(cycle, 1, pause if how == "pause" else lambda: "abort time to go")
        )
        if how == "abort":
            overnight()
            ending = await lab.operate(await lab.carry_on(1))
    (row,) = ending["results"]
    # The air changes the buoyancy by 0.35 mg.
    assert (row["value"], row["s"]) == pytest.approx(
        (true_correction(lab, row["label"]), 0), abs=0.015
    )
