"""A slip costs the one reading, where the method's timing allows. And steps that need no key."""

import pytest
from helpers.json_events import named
from helpers.laboratories import furnished, on
from helpers.sheets import case, demo_job
from helpers.simulated_lab import laboratory, once, true_correction


def saying(words):
    async def say():
        return words

    return say


async def test_a_slip_in_the_ninth_of_ten_loadings_costs_that_one(tmp_path):
    job = case("balance-bsmi-5100g-room")
    async with laboratory(tmp_path, job) as lab:
        # After the first zero, each loading is a reading of the empty pan and one of the load.
        ending = await lab.weigh(once(0, 19, saying("back knocked")))
    (voided,) = named(lab.events, "voided")
    assert (voided["from_step"], ending["event"]) == (17, "result")
    assert sum(each["block"] == 0 for each in named(lab.events, "reading")) == 22
    assert ending["figures"]["tests"]["repeatability"][0]["n"] == 10


async def test_a_slip_in_a_hysteresis_test_costs_its_round(tmp_path):
    async with laboratory(tmp_path, case("balance-bsmi-5100g-room")) as lab:
        await lab.weigh(once(3, 10, saying("back knocked")))
    (voided,) = named(lab.events, "voided")
    steps = lab.hands.job.plan.blocks[3].steps
    assert steps[voided["from_step"]].slot[-2:] == (1, 0)  # the first zero of the second round


async def test_a_cycle_is_weighed_again_whole(tmp_path):
    async with laboratory(tmp_path, demo_job()) as lab:
        ending = await lab.weigh(once(1, 3, saying("back knocked")))
    assert ["from_step" in each for each in named(lab.events, "voided")] == [False]
    assert ending["results"][0]["value"] == pytest.approx(true_correction(lab), abs=0.05)


async def test_a_mistyped_value_is_corrected_alone_and_stays_on_record(tmp_path):
    lines = ["49.9", "49.8", "49.1", "249.5", "back", "back", "49.7", "249.5", "249.4", "249.6"]

    async def next_line(prompt):
        return lines.pop(0)

    async with laboratory(tmp_path, case("steelyard-job"), "manual", logger=None) as lab:
        ending = await lab.weigh(next_line)
    assert [each["value"] for each in ending["results"]] == pytest.approx([0.2, 0.5])
    assert len(named(lab.events, "reading")) == 8
    assert any("49.1 g was taken back" in each for each in ending["warnings"])


async def test_taiwans_balance_needs_no_key_when_it_is_connected(tmp_path):
    with on(2010, 3, 16):
        (tmp_path / "office").mkdir()
        office = furnished(tmp_path / "office", "taiwan")
        job = office.resolved({"procedure": "balance", "sop": "BSMI", "instrument": "TN-01"})
        async with laboratory(tmp_path, job, speed=30) as lab:
            ending = await lab.weigh(hands_free=True)
    assert (len(ending["results"]), {each["by"] for each in named(lab.events, "answer")}) == (
        6,
        {"hands-free"},
    )
