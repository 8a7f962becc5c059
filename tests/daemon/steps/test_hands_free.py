"""Runs in which nobody presses a key, and the mistakes that are questioned."""

import asyncio

import mistakes
import pytest
from helpers.json_events import named
from helpers.sheets import case, demo_job
from helpers.simulated_lab import laboratory, once, true_correction

PROTOCOLS = pytest.mark.parametrize("protocol", ["mt-sics", "sbi"])


def confirmed_by(lab):
    return {answer["by"] for answer in named(lab.events, "answer")}


@PROTOCOLS
@pytest.mark.parametrize("window", [None, (990, 1010)])
async def test_five_abba_cycles_with_no_key(tmp_path, protocol, window):
    async with laboratory(tmp_path, demo_job(cycles=5), protocol, speed=30) as lab:
        lab.bench.mechanism.window = window
        ending = await lab.weigh(hands_free=True)
    assert ending["results"][0]["value"] == pytest.approx(true_correction(lab), abs=0.05)
    assert (len(named(lab.events, "reading")), confirmed_by(lab)) == (20, {"hands-free"})


@PROTOCOLS
async def test_a_balance_calibration_with_no_key(tmp_path, protocol):
    async with laboratory(tmp_path, case("balance-job"), protocol, speed=30) as lab:
        ending = await lab.weigh(hands_free=True)
    # The balance has no error. Of ten points, one is often outside U by chance, but not twice U.
    assert all(abs(point["value"]) <= 2 * point["U"] for point in ending["results"])
    assert (len(ending["results"]) >= 5, confirmed_by(lab)) == (True, {"hands-free"})


async def test_a_print_key_that_the_balance_reports_confirms(tmp_path):
    async with laboratory(tmp_path, demo_job(cycles=1), speed=1) as lab:

        async def press(prompt):
            await lab.glances(2)
            lab.balance.inject("print-key")
            return False

        lab.document["settle"] = "0 s"
        run = await lab.start(hands_free=True)
        ending = await lab.operate(run, press, watched=True)
    assert (ending["event"], confirmed_by(lab)) == ("result", {"print key"})


@PROTOCOLS
async def test_a_tare_is_not_taken_for_a_load_that_was_lifted(tmp_path, protocol):
    async with laboratory(tmp_path, case("balance-jcss-3100g"), protocol, speed=30) as lab:
        await lab.weigh(hands_free=True)
    assert "tare" in [step["action"] for step in named(lab.events, "step")]
    assert not [prompt for prompt in named(lab.events, "prompt") if prompt.get("question")]


async def test_the_prompt_is_on_the_display_and_the_doors_move(tmp_path):
    async with laboratory(tmp_path, demo_job(cycles=1), speed=30) as lab:
        seen = []
        look = once(0, 1, lambda: seen.extend([lab.balance.doors_closed, *lab.balance.commands]))
        await lab.weigh(look, hands_free=True)
    assert (seen[0], 'D "B T1"' in seen, lab.balance.doors_closed) == (False, True, True)


async def test_a_pan_that_was_never_unloaded_is_questioned(tmp_path):
    async with laboratory(tmp_path, demo_job(cycles=1), speed=30) as lab:
        arrange = lab.hands.arrange

        async def lazily(prompt, while_empty):
            if prompt.step == 2 and not prompt.question:
                await lab.glances(5)
                await lab.client.say(prompt.run, prompt.seq, "")
            else:
                await arrange(prompt, while_empty)

        lab.hands.arrange = lazily
        answer = lambda prompt: asyncio.sleep(0, "" if prompt["question"] else None)  # noqa: E731
        ending = await lab.weigh(answer, hands_free=True)
    (asked,) = [prompt for prompt in named(lab.events, "prompt") if prompt["question"]]
    assert ("not been unloaded" in asked["question"], ending["event"]) == (True, "result")


@pytest.mark.parametrize("kind", mistakes.KINDS)
def test_mistakes_are_caught_and_clean_runs_are_left_alone(kind):
    questioned, _ = mistakes.shares(kind, 200)
    assert questioned <= 0.03 if kind == "clean" else questioned >= 0.95
