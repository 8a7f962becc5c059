"""Changers, against what the simulator knows."""

import asyncio
from itertools import pairwise
from unittest import mock

import changer_faults
import pytest
from helpers.changer_bench import TRUE, changer_bench, design_job, weights_job
from helpers.simulated_lab import until

from counterpoise.daemon.messages.bench_requests import Abort, Pause
from counterpoise.metrology.errors import InputError
from counterpoise.records.events import OfferPrompt, Questioned
from counterpoise.simulators.bench import Body
from counterpoise.simulators.changers import HEIGHTS


def found(state):
    return {m.label: m.value for m in state.ended.result.results}


def true(*names):
    return pytest.approx({name: TRUE[name] for name in names}, abs=0.005)


@pytest.mark.parametrize("protocol", HEIGHTS)
@pytest.mark.parametrize("job", [design_job(), weights_job(3, 5)], ids=["4-1", "ABBA"])
async def test_unattended_it_recovers_the_true_masses(tmp_path, job, protocol):
    async with changer_bench(tmp_path, job, protocol) as bench:
        await bench.start()
        state = await bench.attend()
    assert found(state) == true("T1", "T2", "T3")
    assert [(p.place, p.load) for p in bench.prompts] == [(n, (w,)) for n, w in enumerate(TRUE, 1)]
    assert (bench.carrier.height, bench.carrier.blind_moves, bench.miscredited(state)) == (
        "top",
        0,
        0,
    )
    assert {r.evidence.place for r in state.readings if r.load == ("T2",)} == {3}
    assert state.ended.result.reservations == []


async def test_readings_are_evenly_spaced_after_the_delay(tmp_path):
    job = weights_job(2, 1) | {"changer": {"delay": "1 h", "places": {"T1": 3}, "warm_up": 0}}
    async with changer_bench(tmp_path, job) as bench:
        loop, times = asyncio.get_running_loop(), []
        begun = loop.time()
        bench.service.recorder.listeners.add(
            lambda news: news.event == "reading" and times.append(loop.time())
        )
        await bench.start()
        await bench.attend()
    gaps = [later - sooner for sooner, later in pairwise(times)]
    assert times[0] - begun > 3600
    assert max(gaps) - min(gaps) < 0.2


@pytest.mark.parametrize("load", [[], [Body(500)]], ids=["empty", "wrong"])
async def test_the_loading_check_calls_the_operator_back(tmp_path, load):
    async with changer_bench(tmp_path, weights_job(1, 2), loading_offset=1) as bench:
        await bench.start()
        await bench.answer(await bench.attend(lambda prompt: prompt.place == 2))
        assert bench.carrier.place == 1
        bench.carrier.put(2, load)
        call = await bench.attend(lambda prompt: prompt.trouble)
        assert "Place 2 should hold T1 (1 kg)" in str(call.trouble)
        assert bench.carrier.height == "top"
        await bench.answer(call)
        assert found(await bench.attend()) == true("T1")


async def test_a_swap_gives_the_position_error(tmp_path):
    job = weights_job(1, 4) | {"changer": {"swap": True}}
    async with changer_bench(tmp_path, job) as bench:
        bench.carrier.position_errors[2] = 30e-6
        await bench.start()
        state = await bench.attend()
    assert [p.load[0] for p in bench.prompts] == ["R", "T1", "T1", "R"]
    assert found(state) == true("T1")
    assert state.ended.result.figures["position_error"] == pytest.approx(0.030, abs=0.004)


async def test_a_swap_that_was_forgotten_is_questioned(tmp_path):
    async with changer_bench(tmp_path, weights_job(1, 2) | {"changer": {"swap": True}}) as bench:
        await bench.start()
        prompt = await bench.attend(lambda prompt: len(bench.prompts) == 2)
        with mock.patch.object(bench.carrier, "put"):
            await bench.answer(prompt)
            prompt = await bench.attend(lambda prompt: prompt.trouble)
        assert "Have the weights changed places?" in str(prompt.trouble)
        await bench.answer(prompt)
        assert found(await bench.attend()) == true("T1")


async def test_a_frozen_balance_calls_the_operator(tmp_path):
    async with changer_bench(tmp_path, weights_job(1, 2)) as bench:
        await bench.start()
        attending = asyncio.create_task(bench.attend(lambda prompt: prompt.trouble))
        await until(lambda: len(bench.service.runners[1].state.attempt) == 2, 2000)
        frozen = bench.carrier.bench.display()
        bench.carrier.bench.display = lambda: frozen
        assert "the balance still shows" in str((await attending).trouble)


async def test_a_failing_cycle_is_repeated_up_to_the_limit(tmp_path):
    job = weights_job(1, 3) | {"changer": {"attempts": 2}}
    async with changer_bench(tmp_path, job) as bench:
        mechanism = bench.carrier.bench.mechanism

        def draught(news):
            if news.event == "completed" and news.block == 0:
                mechanism.noise *= 300

        bench.service.recorder.listeners.add(draught)
        await bench.start()
        stop = await bench.attend(lambda prompt: isinstance(prompt, OfferPrompt))
        assert (stop.question.code, stop.question.values["count"]) == ("failed_repeatedly", 2)
        assert bench.carrier.height == "top"
        bench.service.recorder.listeners.discard(draught)
        mechanism.noise /= 300
        await bench.answer(stop)
        state = await bench.attend()
    assert sum(isinstance(event, Questioned) for event in state.events) >= 2
    assert found(state) == true("T1")


@pytest.mark.parametrize("stop", [Pause(), Abort(text="wrong job"), None], ids=str)
async def test_a_stop_in_mid_move_leaves_the_pan_empty(tmp_path, stop):
    async with changer_bench(tmp_path, weights_job(1, 2)) as bench:
        await bench.start()
        attending, state = asyncio.create_task(bench.attend()), bench.service.runners[1].state
        await until(lambda: state.attempt and bench.carrier.height == "panbraking", 2000)
        if stop:
            await bench.order(stop)
            await until(lambda: state.paused or state.ended)
        attending.cancel()
    assert (bench.carrier.height, bench.silent_stops, bench.carrier.blind_moves) == ("top", 0, 0)


async def test_the_wrong_model_is_never_moved(tmp_path):
    async with changer_bench(tmp_path, weights_job(1, 1), "mettler-h1006") as bench:
        bench.carrier.heights = HEIGHTS["mettler-h10005"]
        await bench.start()
        assert "It is no mettler-h1006" in str((await bench.attend(lambda prompt: True)).trouble)


async def test_a_job_that_a_changer_cannot_do_is_refused(tmp_path):
    job = weights_job(2, 1) | {"changer": {"places": {"T1": 2, "T2": 2}}}
    async with changer_bench(tmp_path, job) as bench:
        with pytest.raises(InputError, match="T2 needs one place of its own"):
            await bench.start()


@pytest.mark.parametrize("seed", range(len(changer_faults.CELLS)))
async def test_a_fault_at_a_random_moment(tmp_path, seed):
    outcome = await changer_faults.trial(seed, tmp_path)
    assert [key for key in +outcome if "WRONG" in key] == []
    assert outcome["with a result"]
