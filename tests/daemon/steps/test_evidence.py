"""A reading is recorded only on evidence that the right load is on the pan."""

import asyncio
import contextlib
from decimal import Decimal

import pytest
import wrong_loads
from helpers.certificate_files import pdf_text
from helpers.json_events import named
from helpers.office_commands import Office
from helpers.sheets import case, demo_job, evaluated
from helpers.simulated_lab import laboratory, once

from counterpoise.simulators.profiles import PROFILES

# T1 − R1 is 1.30 mg, and the correction of R1 is 0.42 mg.
TYPED = {
    "procedure": "weights", "method": "oiml-r111", "unit": "mg", "cycle": "ABBA", "cycles": 3,
    "reference": "R1", "test": "T1", "instrument": {"d": "0.01 mg", "repeatability": "0.03 mg"},
    "air": {"density": "1.2 kg/m3", "density_u": "0.001 kg/m3"},
    "customer": {"name": "Customer", "address": "Address"},
    "weight": [
        {"id": "T1", "nominal": "1 kg", "class": "F1", "material": "stainless steel"},
        {"id": "R1", "nominal": "1 kg", "correction": "0.42 mg", "U": "0.5 mg", "k": 2,
         "material": "stainless steel", "certificate": "M-1"},
    ],
}  # fmt: skip
CYCLE = ["0.44", "1.74", "1.74", "0.44"]


def questions(lab):
    return [prompt["question"] for prompt in named(lab.events, "prompt") if prompt.get("question")]


def kept_in(ending):
    return [text for text in ending["reservations"] if not text.startswith("A check failed")]


async def typing(folder, *lines, **changes):
    """A number among the lines is a wait, in seconds."""
    lines = list(lines)

    async def next_line(prompt):
        await asyncio.sleep(lines.pop(0) if isinstance(lines[0], int) else 1)
        return lines.pop(0)

    async with laboratory(folder, TYPED | changes, "manual", logger=None, speed=1) as lab:
        ending = await lab.weigh(next_line)
    assert not lines
    return lab, ending


async def test_a_display_in_grams_is_questioned_at_the_first_reading(tmp_path):
    in_grams = [f"{value} g" for value in ("1000.00044", "1000.00675", "1000.00675", "1000.00044")]
    lab, ending = await typing(tmp_path, "1000.00044", "1000.00044", *in_grams * 3)
    assert ["another unit" in question for question in questions(lab)] == [True, True]
    assert ending["results"][0]["value"] == pytest.approx(0.42 + 6.31)


async def test_a_slow_correction_offers_the_cycle_and_blinds_nothing(tmp_path):
    slowly_put_right = ["0.44", "1.74", "1.74", "1.74", 18, "0.44"]
    r1_for_t1 = ["0.44", "0.44", "1.74", "1.74", "0.44"]
    lab, ending = await typing(tmp_path, *slowly_put_right, "keep no drift", *r1_for_t1, *CYCLE)
    _, timing, swap = questions(lab)
    assert ("s apart" in timing, "reads like R1" in swap) == (True, True)
    assert ending["results"][0]["value"] == pytest.approx(1.72)
    (reservation,) = ending["reservations"]
    assert timing in reservation


async def test_reading_again_cannot_accept_a_cycle_whose_earlier_reading_was_wrong(tmp_path):
    lab, ending = await typing(tmp_path, "0.44", "0.44", "1.74", "0.44", "0.44", "", *CYCLE * 3)
    assert [voided["block"] for voided in named(lab.events, "voided")] == [0]
    assert (ending["results"][0]["value"], ending["reservations"]) == (pytest.approx(1.72), [])


async def test_a_wrong_reading_that_was_kept_is_not_held_against_the_right_ones(tmp_path):
    lab, ending = await typing(tmp_path, "0.44", "0.44", "1.74", "0.44", "keep", *CYCLE * 2)
    (question,) = questions(lab)
    assert ("about 1.3 mg" in question, len(kept_in(ending))) == (True, 1)


async def test_a_slip_in_a_single_aba_cycle(tmp_path):
    lab, ending = await typing(tmp_path, "0.44", "1.74", "1.74", "0.44", cycle="ABA", cycles=1)
    assert ["too much for drift" in question for question in questions(lab)] == [True]
    assert ending["results"][0]["value"] == pytest.approx(1.72)


@pytest.mark.parametrize(("answer", "reservations"), [("1013", 0), ("keep the first is wrong", 2)])
async def test_a_slip_in_the_typed_air(tmp_path, answer, reservations):
    air = {"temperature_u": "0.1 K", "pressure_u": "0.5 hPa", "humidity_u": "2 %"}
    lines = "20", "1013", "50", *CYCLE, "20", "913", answer, "50"
    lab, ending = await typing(tmp_path, *lines, air=air, cycles=1)
    assert (len(questions(lab)), len(ending.get("reservations", []))) == (1, reservations)


def test_a_sensitivity_far_from_one_is_a_reservation():
    sheet = case("weights-jis-1kg-abba")
    assert evaluated(sheet).reservations == []
    sheet["readings"]["sensitivity"][1] *= Decimal("0.9")
    assert "sensitivity factor" in evaluated(sheet).reservations[0]


async def test_redo_accepts_an_offer_with_all_that_it_names(tmp_path):
    second = "0.44", "1.74", "1.74", "redo cycle 1 had R1 throughout"
    _, ending = await typing(tmp_path, *["0.44"] * 4, *second * 2, *CYCLE * 2, cycles=2)
    assert ending["results"][0]["value"] == pytest.approx(1.72)


async def test_a_kept_reading_that_is_weighed_again_leaves_no_reservation(tmp_path):
    second = ["0.44", "2.74", "keep checked", "redo on second thoughts"]
    _, ending = await typing(tmp_path, *CYCLE, *second, *CYCLE * 2)
    assert "kept" not in str([ending["warnings"], ending.get("reservations")])


async def test_a_swapped_first_cycle_is_weighed_again_too(tmp_path):
    swapped = ["1.74", "0.44", "0.44", "1.74"]
    second = ["0.44", "0.44", "", "0.44", "1.74", "1.74", ""]
    lab, ending = await typing(tmp_path, *swapped, *second, *CYCLE * 3)
    assert 0 in [voided["block"] for voided in named(lab.events, "voided")]
    assert ending["results"][0]["value"] == pytest.approx(1.72)


async def test_a_kept_reading_blinds_nothing_and_needs_the_approvers_remark(tmp_path):
    second = ["0.44", "2.74", "keep checked", "0.44", "1.74", "0.44"]
    lab, ending = await typing(tmp_path, *CYCLE, *second, *CYCLE)
    assert (len(questions(lab)), len(kept_in(ending))) == (2, 1)
    advice = [event["figures"]["advice"] for event in named(lab.events, "completed")[1:]]
    assert all("over its limit" in words and "needs no more" not in words for words in advice)
    office = Office(tmp_path)
    assert "--remark" in office("approve", 1, "--by", "Approver", status=2).stderr
    assert "with these reservations" in pdf_text(office.report(1, "draft.pdf"))
    assert b"Reservation: Cycle 2" in office.report(1, "draft.xml").read_bytes()


@pytest.mark.parametrize("interval", [0.2, 3, 20])
@pytest.mark.parametrize("protocol", ["mt-sics", "sbi"])
async def test_a_balance_that_sends_by_itself_confirms_nothing(tmp_path, protocol, interval):
    async with laboratory(tmp_path, demo_job(), protocol, speed=1) as lab:
        lab.balance.reports_keys = False

        async def walk_away(prompt):
            if prompt["step"] == 1:
                lab.bench.place([lab.hands.bodies["R1"]])
                for _ in range(round(60 / interval)):
                    lab.balance.inject("print-key")
                    await asyncio.sleep(interval)
                return "abort nobody came"
            return None

        arrange = lab.hands.arrange
        lab.hands.arrange = lambda p, wait: asyncio.sleep(0) if p.step else arrange(p, wait)
        await lab.weigh(walk_away, hands_free=True)
    (reading,) = named(lab.events, "reading")
    assert reading["evidence"] == {"confirmed_by": "hands-free", "pan": "changed"}


async def test_the_balance_never_answers_a_question(tmp_path):
    async with laboratory(tmp_path, demo_job(cycles=2), speed=1) as lab:

        async def meddle(prompt):
            if prompt["question"]:
                lab.balance.inject("print-key")
                await asyncio.sleep(10)
                return ""
            return await swap(prompt)

        swap = once(1, 0, lambda: lab.bench.place([lab.hands.bodies["T1"]]))
        await lab.weigh(meddle, hands_free=True)
    asked = [prompt["seq"] for prompt in named(lab.events, "prompt") if prompt.get("question")]
    by = [answer["by"] for answer in named(lab.events, "answer") if answer["prompt"] in asked]
    assert by == ["operator"]


async def test_a_load_that_is_exchanged_while_it_settles_is_questioned(tmp_path):
    async with laboratory(tmp_path, demo_job(cycles=1, settle="5 s"), speed=1) as lab:

        async def too_soon():
            await asyncio.sleep(3)
            lab.bench.place([])
            await asyncio.sleep(1)
            lab.bench.place([lab.hands.bodies["T1"]])

        first = once(0, 0, too_soon)
        await lab.weigh(
            lambda p: asyncio.sleep(0, "") if p["question"] else first(p), hands_free=True
        )
    assert ["lifted after it was confirmed" in question for question in questions(lab)] == [True]


@pytest.mark.parametrize("hands_free", [True, False])
async def test_a_silent_self_adjustment_sets_the_cycle_aside(tmp_path, hands_free):
    async with laboratory(tmp_path, demo_job(cycles=1), speed=1) as lab:
        lab.balance.adjustment_time = 6
        adjust = once(0, 3, lambda: lab.balance.inject("self-adjust"))
        await lab.weigh(adjust, hands_free=hands_free)
    assert "may have taken a new zero" in named(lab.events, "voided")[0]["reason"]


@pytest.mark.parametrize("hands_free", [True, False])
async def test_a_restart_is_seen_under_a_software_handshake(tmp_path, hands_free):
    async with laboratory(tmp_path, demo_job(cycles=1), "sbi", speed=1, handshake="xonxoff") as lab:
        await lab.weigh(once(0, 3, lambda: lab.balance.write(b"\x11")), hands_free=hands_free)
    assert [voided["reason"] for voided in named(lab.events, "voided")] == ["the balance restarted"]


async def test_a_reading_outside_the_fine_range_is_questioned_until_it_is_kept(tmp_path):
    async with laboratory(tmp_path, demo_job(cycles=1)) as lab:
        lab.bench.mechanism.coarser = [(500, Decimal("0.0001"))]
        lines = iter(["", "", "abort the wrong range"])
        await lab.weigh(lambda prompt: asyncio.sleep(0, next(lines)))
    assert ["fine range" in question for question in questions(lab)] == [True, True]
    assert not named(lab.events, "reading")


@contextlib.asynccontextmanager
async def cce_as_shipped(folder):
    """The hands exchange the weights faster than the empty pan settles."""
    patient = {"timeout": "60 s", "reply_timeout": "3 s", "speed": 1}
    async with laboratory(folder, demo_job(cycles=1), "sbi", **patient) as lab:
        lab.balance.waits_for_stability, lab.balance.baud = True, 1200
        lab.bench.mechanism.settling = 4
        lab.glances = lambda: asyncio.sleep(2)
        yield lab


async def test_hands_free_on_a_balance_that_answers_only_when_stable(tmp_path):
    async with cce_as_shipped(tmp_path) as lab:
        ending = await lab.weigh(once(0, 0, lambda: ""), hands_free=True)
    assert "manual without stability" in lab.events[0]["advice"][0]
    evidence = [reading["evidence"] for reading in named(lab.events, "reading")[1:]]
    assert evidence == [{"confirmed_by": "hands-free", "pan": "unsettled"}] * 3
    assert (questions(lab), ending["reservations"]) == ([], [])


async def test_there_the_print_key_serves_for_weights_that_read_alike(tmp_path):
    async with cce_as_shipped(tmp_path) as lab:
        lab.hands.bodies = lab.hands.bodies | {"T1": lab.hands.bodies["R1"]}

        async def press(prompt):
            if prompt["step"] in (1, 3):
                await asyncio.sleep(8)
                lab.balance.inject("print-key")
            return "" if prompt["step"] == 0 else False

        await lab.weigh(press, hands_free=True)
    by = [reading["evidence"]["confirmed_by"] for reading in named(lab.events, "reading")]
    assert by[1:] == ["print key", "hands-free", "print key"]


@pytest.mark.parametrize("profile", range(0, len(PROFILES), 2), ids=list(PROFILES)[::2])
async def test_no_wrong_load_reaches_a_result_without_a_reservation(tmp_path, profile):
    cells = len(wrong_loads.CELLS) // len(PROFILES)
    outcomes = await wrong_loads.trials(range(profile * cells, (profile + 1) * cells), tmp_path)
    assert {outcome.ending for outcome in outcomes} == {"result"}
    assert wrong_loads.unseen(outcomes) == []
    assert sum(outcome.faultless and outcome.questions > 0 for outcome in outcomes) <= 1


async def test_a_swap_that_is_only_half_put_right(tmp_path):
    """The trial's run in which two weights 7 standard deviations apart change places."""
    (outcome,) = await wrong_loads.trials([2243], tmp_path, wrong_loads.CELLS[83])
    assert wrong_loads.unseen([outcome]) == []


async def test_a_reservation_that_can_be_foreseen_is_said_at_the_start(tmp_path):
    job = demo_job()
    job["weight"][0]["class"] = "M1"
    async with laboratory(tmp_path, job) as lab:
        ending = await lab.weigh()
    foreseen = named(lab.events, "started")[0]["foreseen"][0]
    assert ("coarser than" in foreseen, foreseen in ending["reservations"]) == (True, True)
