"""A technician's day, from an empty register, with keys alone."""

import contextlib
import os

import pytest
from helpers.certificate_files import pdf_text
from helpers.office_commands import LABORATORY, Office
from helpers.screens import showing, words_on
from helpers.simulated_lab import until
from textual import events

from counterpoise.console.screens.app import Console
from counterpoise.console.screens.form_screen import FormScreen
from counterpoise.console.screens.home import HomeScreen
from counterpoise.daemon.control.client import Client
from counterpoise.daemon.process import running
from counterpoise.office.config import load_config
from counterpoise.office.identity import Claim
from counterpoise.procedures.jobs import Job
from counterpoise.procedures.sheets.document import parse_toml

BENCH = {"name": "bench", "protocol": "manual", "settle": "0 s"}


class Technician:
    def __init__(self, pilot, office):
        self.pilot, self.console, self.office = pilot, pilot.app, office

    async def sees(self, words):
        await showing(self.console, words)

    async def types(self, text):
        """A line at a time, as a scanner or a quick typist does, and then Enter."""
        for char in text:
            key = events.Key("space" if char == " " else char if char.isalnum() else "sign", char)
            self.console.post_message(key)
        await self.pilot.press("enter")

    async def opens(self, words, title):
        await until(lambda: isinstance(self.console.screen, HomeScreen))
        await self.sees("Find or scan")
        await self.types(words)
        await until(lambda: isinstance(self.console.screen, FormScreen))
        await self.sees(title)

    async def fills(self, *values):
        for value in values:
            await self.types(value)
        await self.pilot.press("f2")

    async def enters_reference(self, nominal, title="One of our reference"):
        await self.opens("new reference", title)
        await self.fills(
            f"R{nominal}", str(nominal), "E2", "stain", "0.01", "0.03", "2", "C-1", "2026-01-05"
        )
        await self.sees(f"R{nominal}: new")

    async def weighs(self, until_part=None, digits=2):
        """Types each load's nominal value, and 0.2 mg more for a customer's weight."""
        console = self.console
        while True:
            await until(lambda: console.state.prompt or console.state.ended)
            prompt, state = console.state.prompt, console.state
            if state.ended or state.part_in_hand == until_part is not None:
                return
            value = ""
            if prompt.typed:
                step = (
                    Job.of(parse_toml(state.started.job))
                    .plan.blocks[prompt.block]
                    .steps[prompt.step]
                )
                extra = 0.0002 * any(not name.startswith("R") for name in step.load)
                value = f"{float(step.nominal) + extra:.{digits + 3}f} g"
                await until(lambda: console.screen.query_one("#entry").has_focus)
            await self.types(value)
            await until(lambda: console.state.prompt is not prompt)  # noqa: B023

    async def drafts(self, *details):
        await self.sees("d Draft")
        await self.pilot.press("d")
        await self.sees("Draft certificate of run")
        await self.fills(*details, str(self.office.folder / "draft.pdf"))
        await self.sees("Missing: approval, issue.")
        return pdf_text(self.office.folder / "draft.pdf")


@contextlib.asynccontextmanager
async def at_work(folder, size=(80, 24), **options):
    places = {"store": {"path": "lab.db"}, "control": {"socket": "lab.sock"}}
    office = Office(folder, places | {"balance": [BENCH], "laboratory": LABORATORY})
    config = load_config(office.config)
    async with running(config):
        console = Console(
            Client(config.socket_path, Claim("Ann")), None, hands_free=False, **options
        )
        async with console.run_test(size=size) as pilot:
            yield Technician(pilot, office)


SIZE = tuple(map(int, os.environ.get("SCREEN", "80x24").split("x")))


async def test_a_box_with_a_missing_piece_and_an_urgent_job_between(tmp_path):
    async with at_work(tmp_path, SIZE) as ann:
        await ann.sees("New box of weights")
        for nominal in (100, 200, 500):
            await ann.enters_reference(nominal)
        await ann.opens("new box", "A customer's box")
        await ann.fills("acme", "", "", "B5", "100, 200 g", "F9")
        await ann.sees("'F9' is not one of")
        assert "This is needed" in words_on(ann.console)
        await ann.pilot.press("escape")
        await ann.opens("new box", "What you typed before is back")
        await ann.pilot.press("f5")
        await ann.fills(
            "acme", "Acme Ltd", "1 Road", "B5", "100 g, 100 g*, 200 g, 200 g*, 500 g", "F2", "brass"
        )
        await ann.sees("F4 enters it")
        await ann.pilot.press("f4")
        await ann.sees("Scale interval d")
        await ann.fills("1100", "0.01", "0.03")
        await ann.sees("1 × ABBA against R500")
        await ann.pilot.press("f2")
        await ann.sees("Plan of run 1")
        await ann.pilot.press("down", "down", "down", "down", "w")
        await ann.sees("Load A: R500")
        await ann.types("5oo")
        await ann.sees("is not a")
        assert "5oo" not in ann.console.screen.query_one("#entry").value
        await ann.weighs("B5-200g")
        await ann.pilot.press("f9")
        await ann.sees("Skip B5-200g: why?")
        await ann.types("1")
        await until(lambda: ann.console.state.skipped)
        await ann.types("note the lid is cracked")
        await ann.pilot.press("f7")
        await ann.sees("500.00020 g B5-500g")
        await ann.pilot.press("escape")
        await ann.types("park")

        await ann.sees("Run 1 Set B5 parked")
        await ann.opens("new weight", "A customer's weight")
        await ann.fills("acme", "", "", "U1", "200", "F1", "brass")
        await ann.sees("1 × ABBA against R200")
        await ann.pilot.press("enter")
        await until(lambda: ann.console.state.id == 2)
        await ann.weighs()
        await ann.sees("200.00021")
        await ann.pilot.press("n")

        await ann.sees("Run 1 Set B5 parked")
        await ann.pilot.press("enter")
        await ann.sees("take the run up again")
        await ann.pilot.press("p")
        await ann.weighs()
        draft = await ann.drafts("20 °C ± 1 K")
        await ann.pilot.press("s")
        await ann.sees("Send run 1 to the approver")
        await ann.types("One piece was missing.")
        await ann.sees("now awaits approval")
        await ann.pilot.press("f1")
        await ann.sees("Write the draft certificate")
        await ann.pilot.press("escape", "g")
        await ann.sees("what it lacks")
    assert "B5-200g was not calibrated: missing." in draft
    assert "Ann noted: the lid is cracked" in draft
    results = {m.label: m.value for m in ann.console.state.ended.result.results}
    assert results == pytest.approx(
        dict.fromkeys(("B5-100g", "B5-100g*", "B5-200g*", "B5-500g"), 0.21)
    )
    assert ann.office.json("verify")["results"] == 2


async def test_a_balance(tmp_path):
    async with at_work(tmp_path, SIZE) as ann:
        for nominal in (20, 50, 100, 200):
            await ann.enters_reference(nominal)
        await ann.opens("new balance", "A customer's balance")
        await ann.fills("acme", "Acme Ltd", "1 Road", "P1", "220", "1", "Model 7", "0042")
        await ann.sees("Weights at hand R")
        await ann.sees("Repeatability at")
        await ann.pilot.press("f2")
        await until(lambda: ann.console.state)
        await ann.weighs(digits=0)
        draft = await ann.drafts("Acme's weighing room", "20 °C ± 1 K")
    assert "serial number 0042" in draft


async def test_a_known_weight_starts_in_two_keys_and_a_scan_finds_it(tmp_path):
    office = Office(tmp_path).stock()
    office(
        "register", "add", "instrument", "bench", "max=1.1 kg", "d=0.01 mg", "repeatability=0.02 mg"
    )
    office(
        "register",
        "add",
        "order",
        "O-1",
        "customer=example",
        "received=2026-06-01",
        "items=B17-1kg",
    )
    office("register", "add", "vessel", "F1", "customer=example", "kind=flask", "nominal=100 mL")
    async with at_work(tmp_path, SIZE) as ann:
        for scanned, title in (
            ("170342", "Set B17, of example"),
            ("F1", "Vessel F1"),
            ("bench", "Qualify bench"),
        ):
            await ann.opens(scanned, title)
            await ann.pilot.press("escape")
        await ann.sees("O-1 B17-1kg example")
        await ann.pilot.press("enter")
        await ann.sees("against E2-1kg")
        await ann.pilot.press("enter")
        await ann.sees("Load A: E2-1kg")
        await ann.types("abort wrong job")
        await ann.sees("aborted: wrong job")
        await ann.pilot.press("n")
        await ann.opens("B17-1kg on bench", "Weights B17-1kg, as on")
        assert "Cycles" in words_on(ann.console)
        assert ann.office.json("history")["runs"][0]["id"] == 1
