"""Skipping, parking, other rooms, and weighing more after the end."""

import asyncio
import contextlib

import pytest
from helpers.certificate_files import pdf_text
from helpers.json_events import named
from helpers.office_commands import Office
from helpers.sheets import case, demo_job
from helpers.simulated_lab import instruments, laboratory, once, true_correction, until
from helpers.simulated_time import simulated_time

from counterpoise.daemon.messages.bench_requests import Start
from counterpoise.metrology.errors import InputError
from counterpoise.procedures.sheets.document import to_toml
from counterpoise.simulators import serving


def assert_true_masses(lab, ending):
    for result in ending["results"]:
        assert result["value"] == pytest.approx(
            true_correction(lab, result["label"]), abs=2 * result["U"]
        )


def labels(ending):
    return [result["label"] for result in ending["results"]]


async def test_a_piece_is_skipped_in_mid_cycle_and_weighed_in_a_later_run(tmp_path):
    async with laboratory(tmp_path, case("set-job")) as lab:
        ending = await lab.weigh(once(1, 2, lambda: "skip it is bent"))
        assert "B4-2g*" not in labels(ending)
        assert "B4-2g* was not calibrated: it is bent." in ending["warnings"]
        assert_true_masses(lab, ending)
        ending = await lab.operate(await lab.carry_on(1))
        assert len(labels(ending)) == 6
        assert not any("not calibrated" in text for text in ending["warnings"])
        assert_true_masses(lab, ending)
    office = Office(tmp_path)
    assert office.json("verify")["results"] == 2
    again = office("import", office.write("s.toml", office("export", 1).stdout), "--dry-run")
    assert "imported again" in again.stdout
    assert "was " not in again.stdout.partition("imported again")[2].partition("\nNothing")[0]


async def test_one_of_several_test_weights_is_skipped(tmp_path):
    job = demo_job(cycles=2, test=["T1", "T2"])
    job["weight"].append(next(w for w in job["weight"] if w["id"] == "T1") | {"id": "T2"})
    async with laboratory(tmp_path, job) as lab:
        ending = await lab.weigh(once(1, 0, lambda: "skip missing"))
        assert labels(ending) == ["T2"]
        assert_true_masses(lab, ending)


async def test_a_set_holds_one_bench_and_waits_for_the_next(tmp_path):
    async with laboratory(tmp_path, case("set-job")) as lab:
        run = await lab.start()
        urgent = await lab.client.start(Start(job=to_toml(demo_job()), balance="kilogram"))
        weighing = asyncio.create_task(lab.operate(run, timeout=5000))
        state = lab.service.runners[run].state
        await until(lambda: any(getattr(e, "kind", "") == "bench busy" for e in state.events), 4000)
        assert lab.service.benches.holder("micro") is None
        await lab.client.say(urgent, None, "park")
        await until(lambda: lab.service.benches.holder("kilogram") == run)
        with pytest.raises(InputError, match=f"busy with run {run}"):
            await lab.client.say(urgent, None, "continue")
        assert_true_masses(lab, await weighing)
        await lab.client.say(urgent, None, "continue")


async def test_each_piece_gets_the_air_of_its_own_room(tmp_path):
    with simulated_time():
        async with (
            instruments(tmp_path, case("set-job")) as lab,
            contextlib.AsyncExitStack() as stack,
        ):
            other = lab.hands.benches["kilogram"]
            other.conditions = lambda: (24.0, 80_000.0, 45.0)
            port = await stack.enter_async_context(
                serving.on_tcp(serving.LOGGERS["vaisala-ptu300"](other))
            )
            lab.settings["logger"].append(
                lab.settings["logger"][0] | {"name": "attic", "port": port}
            )
            for bench in lab.settings["balance"]:
                bench["logger"] = "attic" if bench["name"] == "kilogram" else "room"
            async with lab.daemon() as lab.service:
                ending = await lab.weigh()
    densities = {r["label"]: r["air_density"] for r in ending["results"]}
    assert densities["B4-200g"] == pytest.approx(0.932, abs=0.002)
    assert densities["B4-2g"] > 1.1
    assert not [c for c in ending["checks"] if c["passed"] is False and "change" in c["name"]]
    assert Office(tmp_path).json("verify")["faults"] == []


@pytest.mark.parametrize(
    ("more", "cycles", "readings"), [({"parts": ["#2"]}, 3, 4), ({"add_cycles": 2}, 5, 8)]
)
async def test_weighing_more_after_the_end_is_on_record(tmp_path, more, cycles, readings):
    async with laboratory(tmp_path, demo_job(cycles=3)) as lab:
        first = (await lab.weigh())["results"][0]["differences"]
        lab.hands.job = lab.hands.job.with_more_cycles(more.get("add_cycles", 0), [])
        ending = await lab.operate(await lab.carry_on(1, text="s was large", **more))
    differences = ending["results"][0]["differences"]
    assert (len(differences), len(named(lab.events, "reading"))) == (cycles, readings)
    assert (differences[0], differences[2]) == (first[0], first[2])
    assert "decided after its result had been seen" in ending["reservations"][0]
    assert Office(tmp_path).json("verify")["results"] == 2


async def test_cycles_are_added_to_the_first_piece_of_a_set(tmp_path):
    async with laboratory(tmp_path, case("set-job")) as lab:
        first = await lab.weigh()
        lab.hands.job = lab.hands.job.with_more_cycles(2, ["B4-2g"])
        ending = await lab.operate(await lab.carry_on(1, parts=["B4-2g"], add_cycles=2, text="why"))
    before, after = ([r["differences"] for r in each["results"]] for each in (first, ending))
    assert (after[1:], len(after[0])) == (before[1:], len(before[0]) + 2)


async def test_a_run_that_was_weighed_again_cannot_be_carried_on(tmp_path):
    async with laboratory(tmp_path, demo_job(cycles=1)) as lab:
        await lab.weigh()
        await lab.operate(await lab.carry_on(1, parts=["T1"], text="dust"))
        with pytest.raises(InputError, match="Run 2 has taken run 1's place"):
            await lab.carry_on(1, add_cycles=1, text="more")
    office = Office(tmp_path, lab.settings)
    assert "has been replaced by run 2" in pdf_text(office.report(1, "d.pdf"))
