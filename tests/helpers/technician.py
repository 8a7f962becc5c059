"""A technician at the full-screen console, with keys alone."""

import contextlib

from textual import events

from counterpoise.console.screens.app import Console
from counterpoise.console.screens.form_screen import Entry, FormScreen
from counterpoise.console.screens.home import HomeScreen
from counterpoise.console.words import said
from counterpoise.daemon.control.client import Client
from counterpoise.daemon.process import running
from counterpoise.office.config import load_config
from counterpoise.office.identity import Claim
from counterpoise.procedures.jobs import Job
from counterpoise.procedures.sheets.document import parse_toml
from counterpoise.reports.languages import speaking
from helpers.certificate_files import pdf_text
from helpers.office_commands import LABORATORY, Office
from helpers.screens import showing
from helpers.simulated_lab import until

BENCH = {"name": "bench", "protocol": "manual", "settle": "0 s"}


class Technician:
    def __init__(self, pilot, office):
        self.pilot, self.console, self.office = pilot, pilot.app, office

    async def sees(self, words, **values):
        """Waits for these words of the console's, in the language in use."""
        await showing(self.console, " ".join(said(words, **values).split()))

    async def types(self, text):
        """A line at a time, as a scanner or a quick typist does, and then Enter."""
        for char in text:
            key = events.Key("space" if char == " " else char if char.isalnum() else "sign", char)
            self.console.post_message(key)
        await self.pilot.press("enter")

    def hammers(self, text):
        """All at once, with no wait for any screen. A line ends with Enter."""
        for char in text:
            name = {" ": "space", "\n": "enter", "\b": "backspace"}.get(
                char, char if char.isalnum() else "sign"
            )
            self.console.post_message(events.Key(name, char))

    async def opens(self, words, title, **values):
        await until(lambda: isinstance(self.console.screen, HomeScreen))
        await self.sees("Find or scan  ")
        await self.types(words)
        await until(lambda: isinstance(self.console.screen, FormScreen))
        await self.sees(title, **values)

    async def fills(self, *values):
        for value in values:
            await self.types(value)
        await self.pilot.press("f2")

    async def fills_in(self, values):
        """Types each value in the field that has that label, and finishes the form."""
        screen = self.console.screen
        boxes = {box.field.label: box for box in screen.query(Entry)}
        for label, value in values.items():
            screen.set_focus(boxes.get(label) or boxes[said(label)])
            await self.pilot.pause()
            await self.types(value)
        self.console.post_message(events.Key("f2", None))  # which may begin long work

    async def answers_until_typed(self, value):
        """Confirms each prompt up to one that wants a value, and types that."""
        console, is_typed = self.console, False
        while not is_typed:
            await until(lambda: console.state.prompt)
            prompt = console.state.prompt
            if is_typed := bool(prompt.typed):
                await until(lambda: console.screen.query_one("#entry").has_focus)
            await self.types(value if is_typed else "")
            await until(lambda: console.state.prompt is not prompt)  # noqa: B023

    async def enters_reference(self, nominal, title="One of our reference"):
        await self.opens("new reference", title)
        await self.fills(
            f"R{nominal}",
            str(nominal),
            "E2",
            "stain",
            "0.01",
            "0.03",
            "2",
            "C-1",
            "NMI",
            "2026-01-05",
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
async def at_work(
    folder, size=(80, 24), benches=(BENCH,), hands_free=False, laboratory=LABORATORY, **options
):
    places = {"store": {"path": "lab.db"}, "control": {"socket": "lab.sock"}}
    office = Office(folder, places | {"balance": list(benches), "laboratory": laboratory})
    config = load_config(office.config)
    async with running(config):
        console = Console(
            Client(config.socket_path, Claim("Ann")), None, hands_free=hands_free, **options
        )
        with speaking(config.laboratory.language or "en", config.laboratory):
            async with console.run_test(size=size) as pilot:
                yield Technician(pilot, office)
