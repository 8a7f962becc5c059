"""The full-screen console, driven by its keys."""

import contextlib

import pytest
from helpers.json_events import as_json, named
from helpers.screens import lines, showing
from helpers.sheets import case, demo_job
from helpers.simulated_lab import laboratory, until
from rich.cells import cell_len

from counterpoise.console.screens.app import Console
from counterpoise.console.screens.dialogs import ReasonDialog
from counterpoise.console.screens.form_screen import FormScreen
from counterpoise.console.screens.result_screen import ResultScreen
from counterpoise.daemon.messages.bench_requests import Start
from counterpoise.procedures.sheets.document import to_toml


async def weigh(pilot, steps):
    for _ in range(steps):
        await until(lambda: pilot.app.state and pilot.app.state.prompt)
        prompt = pilot.app.state.prompt
        await pilot.press("enter")
        await until(lambda: pilot.app.state.prompt is not prompt)  # noqa: B023


@contextlib.asynccontextmanager
async def bench(folder, job):
    """In real time, with hands that leave the pan empty until the daemon has seen it so."""
    patient = {"timeout": "60 s", "reply_timeout": "60 s", "poll": "0.05 s"}
    async with laboratory(
        folder, job | {"settle": "0 s"}, real_time=True, speed=1, **patient
    ) as lab:
        arrange = lab.hands.arrange
        lab.hands.arrange = lambda prompt, wait=None: arrange(prompt, wait and lab.glances)
        yield lab


@pytest.mark.parametrize("size", [(80, 24), (160, 48)])
async def test_weighing_with_a_redo_and_a_pause(tmp_path, size):
    job = demo_job(cycles=2, title="分銅の校正 \x1b[31m[bold]一キログラム")
    async with bench(tmp_path, job) as lab:
        console = Console(lab.client, await lab.start(), hands=lab.hands)
        async with console.run_test(size=size) as pilot:
            for words in ("Load A: R1 (1 kg)", "STABLE", "✓ 19–22", "q Leave", "\\x1b[31m[bold]"):
                await showing(console, words)
            assert {cell_len(line) for line in lines(console)} == {size[0]}
            await weigh(pilot, 5)
            for words in ("Expect U ≈ 0.53 mg", "drift of the reference", "Cycle 2 of 2"):
                await showing(console, words)
            await until(lambda: console.state.attempt)
            await pilot.press("r")
            await until(lambda: isinstance(console.screen, ReasonDialog))
            await pilot.press("3", "enter")
            await showing(console, "draught or vibration.")
            await pilot.press("p")
            await showing(console, "The run waits")
            await pilot.press("p")
            await weigh(pilot, 4)
            await until(lambda: isinstance(console.screen, ResultScreen))
            await showing(console, "conforms")
    assert [event["reason"] for event in named(as_json(console.state.events), "voided")] == [
        "draught or vibration"
    ]
    assert (len(console.state.readings), len(console.state.voided)) == (8, 1)


async def test_leaving_changes_nothing_and_a_watcher_cannot_act(tmp_path):
    async with bench(tmp_path, demo_job(cycles=1)) as lab:
        run = await lab.start()
        for console in (Console(lab.client, run, watch=True), Console(lab.client, run)):
            async with console.run_test() as pilot:
                await showing(console, "Load A")
                await pilot.press(*(["enter", "p", "h", "a"] if console.watch_only else []), "q")
        assert lab.service.runners[run].state.events[-1].event == "prompt"
        assert (await lab.operate(run))["event"] == "result"
    assert len(named(lab.events, "answer")) == 4


async def test_typed_values_and_a_slip(tmp_path):
    async with bench(tmp_path, demo_job()) as lab:
        run = await lab.client.start(Start(job=to_toml(case("steelyard-job"))))
        console = Console(lab.client, run)
        async with console.run_test() as pilot:
            await showing(console, "Type the value in")
            await pilot.press(*"99999", "enter")
            await showing(console, "A slip?")
            await pilot.press("f3")
            await until(lambda: isinstance(console.screen, ReasonDialog))
            await pilot.press("1", "enter")
            await until(lambda: console.state.attempt or console.state.completed)
    assert [reading["value"] for reading in named(as_json(console.state.events), "reading")] == [
        "99999"
    ]


async def test_a_second_value_while_the_store_is_away_is_said_not_to_be_taken(tmp_path):
    async with bench(tmp_path, demo_job()) as lab:
        run = await lab.client.start(Start(job=to_toml(case("steelyard-job")), hands_free=True))
        console, store = Console(lab.client, run), tmp_path / "lab.db"
        async with console.run_test(size=(120, 40)) as pilot:
            await showing(console, "Type the value in")
            assert lines(console)[0].endswith(" typed ")
            away = store.rename(tmp_path / "away")
            await pilot.press(*"99999", "enter")
            await showing(console, "has vanished")
            await pilot.press(*"12", "enter")
            await showing(console, "'12' was not taken")
            away.rename(store)
            await showing(console, "A slip?")
    assert [answer["text"] for answer in named(as_json(console.state.events), "answer")] == [
        "99999"
    ]


async def test_the_pan_is_drawn_for_eccentricity(tmp_path):
    job = {
        k: v for k, v in case("comparator-job").items() if k not in ("repeatability", "sensitivity")
    }
    async with bench(tmp_path, job) as lab:
        console = Console(lab.client, await lab.start(), hands=lab.hands)
        async with console.run_test() as pilot:
            while not (console.state and getattr(console.state.prompt, "position", "") == "front"):
                await weigh(pilot, 1)
                await until(lambda: console.state.prompt)
            await showing(console, "─ front ─")
            drawn = lines(console)
    edge = next(n for n, line in enumerate(drawn) if "─ front ─" in line)
    assert "·     ███     ·" in drawn[edge - 1]


async def test_a_set_opens_on_its_plan_where_a_piece_is_weighed_again(tmp_path):
    async with bench(tmp_path, case("set-job")) as lab:
        console = Console(lab.client, await lab.start(), hands=lab.hands)
        async with console.run_test() as pilot:
            await showing(console, "B4-100g 4 × ABBA against R100g kilogram")
            await pilot.press("enter")
            await showing(console, "Load A: R2g (2 g), on micro")
            await weigh(pilot, 4)
            await until(lambda: console.state.completed)
            await pilot.press("o")
            await showing(console, "✓ B4-2g ")
            await pilot.press("r")
            await until(lambda: isinstance(console.screen, ReasonDialog))
            await pilot.press("2", "enter")
            await until(lambda: console.state.voided)
    assert [(e["block"], e["reason"]) for e in named(as_json(console.state.events), "voided")] == [
        (0, "weight cleaned")
    ]


async def test_an_expired_certificate_asks_for_a_reason(tmp_path):
    job = demo_job()
    next(weight for weight in job["weight"] if weight["id"] == "R1")["due"] = "2020-01-31"
    (tmp_path / "job.toml").write_text(to_toml(job), encoding="utf-8")
    async with bench(tmp_path, job) as lab:
        console = Console(lab.client, None)
        async with console.run_test() as pilot:
            await showing(console, "Job from a file")
            await pilot.press(*"from a file", "enter")
            await until(lambda: isinstance(console.screen, FormScreen))
            console.screen.query_one("Input").value = str(tmp_path / "job.toml")
            await pilot.press("enter")
            await showing(console, "Job job.toml")
            await pilot.press("f2")
            await until(lambda: isinstance(console.screen, ReasonDialog))
            await pilot.press(*"booked", "enter")
            await showing(console, "Load A")
    assert "went ahead: booked" in str(console.state.reservations[0])
