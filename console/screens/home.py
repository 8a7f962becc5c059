"""The home screen: the work at hand, and a field in which to find an item."""

import asyncio
import contextlib
from collections.abc import Iterator
from typing import ClassVar

from textual import work as in_background
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal
from textual.screen import Screen
from textual.widgets import Input, Label, OptionList, Static
from textual.widgets.option_list import Option

from counterpoise.console.forms.context import Context
from counterpoise.console.screens import help as helping
from counterpoise.console.screens.dialogs import KeyLine
from counterpoise.console.screens.form_screen import FormScreen
from counterpoise.console.screens.home_lines import Line, of_item, standing_lines
from counterpoise.console.screens.line_input import LineInput
from counterpoise.console.screens.navigation import Navigation
from counterpoise.console.words import said, text
from counterpoise.daemon.control import bench_actions
from counterpoise.daemon.errors import DaemonError
from counterpoise.daemon.messages.replies import BenchStatus, RunStatus
from counterpoise.metrology.errors import InputError, quoted
from counterpoise.office.control import routine_checks
from counterpoise.office.register import work_list
from counterpoise.office.register.sops import list_sops
from counterpoise.office.runs import queries
from counterpoise.procedures.catalogue import titled
from counterpoise.records.runs.history import Search

MOST_LISTED = 10  # of each kind, until something is typed


def _bench_line(bench: BenchStatus) -> str:
    if bench.run:
        return said("● {name}: run {run}", name=bench.name, run=bench.run)
    return (
        said("✓ {name}: free", name=bench.name)
        if bench.connected
        else f"✗ {bench.name}: {bench.trouble or said('connecting')}"
    )


class HomeScreen(Screen[None]):
    HELP_KEYS = helping.HOME
    AUTO_FOCUS = "Input"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("up", "move('cursor_up')", priority=True),
        Binding("down", "move('cursor_down')", priority=True),
        Binding("pageup", "move('page_up')", priority=True),
        Binding("pagedown", "move('page_down')", priority=True),
        Binding("escape", "clear"),
        Binding("f10", "app.quit"),
    ]

    def __init__(self, navigation: Navigation) -> None:
        super().__init__()
        self._navigation = navigation
        self._runs: list[RunStatus] = []
        self._standing: list[Line] = []  # all but the runs, and what is found
        self._listed: list[Line | None] = []
        self._listed_for: str | None = None
        self._warned_of: str | None = None

    def compose(self) -> ComposeResult:
        yield Static(
            text(said(" Counterpoise │ {operator}", operator=self._navigation.client.operator)),
            id="heading",
        )
        yield Static(id="benches")
        with Horizontal(classes="field"):
            yield Label(text("Find or scan  "))
            yield LineInput(compact=True, max_length=200)
        listing = OptionList(id="work")
        listing.can_focus = False
        yield listing
        yield Static(id="fault")
        yield KeyLine(
            ("↑↓", "Choose"), ("Enter", "Open"), ("Esc", "Clear"), ("F1", "Help"), ("F10", "Leave")
        )

    def on_mount(self) -> None:
        self.set_interval(1, self._look_at_benches)

    async def on_screen_resume(self) -> None:
        await self._look_at_benches()
        client = self._navigation.client
        with self._complaining():
            at_hand = await client.call(work_list.work_at_hand)
            past = await client.call(queries.search_runs, Search("", None, None, None, None, 100))
            past_jobs = await client.call(bench_actions.past_jobs)
            known = await client.call(list_sops)
            checks = (await client.call(routine_checks.overview, with_cases=False)).checks
            self._standing = standing_lines(at_hand, past, past_jobs, known, checks)
        await self._list()

    @contextlib.contextmanager
    def _complaining(self) -> Iterator[None]:
        try:
            yield
        except (InputError, DaemonError) as error:
            self._say(f"✗ {error}", "bold red")

    def _say(self, words: str | None, style: str = "green") -> None:
        for line in self.query("#fault").results(Static):
            line.update(text(words or "", style))

    async def _look_at_benches(self) -> None:
        with self._complaining():
            status = await self._navigation.client.status()
            for line in self.query("#benches").results(Static):
                shown = text("   ".join(map(_bench_line, status.balances)))
                for alarm in status.room_alarms:
                    shown.append("\n").append(text(f"! {alarm}", "bold red"))
                line.update(shown)
            if status.runs != self._runs:
                self._runs = status.runs
                await self._list()

    async def _found(self, wanted: str) -> list[Line]:
        lines: list[Line] = []
        with self._complaining():
            for item in (
                await self._navigation.client.call(work_list.find_items, wanted) if wanted else ()
            ):
                lines += of_item("Found" if item.is_exact else "Items", item)
        return lines

    async def _list(self) -> None:
        if not self.query(Input):
            return
        wanted = self.query_one(Input).value.strip()
        found = await self._found(wanted)
        runs = [
            Line(
                "Runs",
                said(
                    "Run {run}  {title}  {state}",
                    run=r.run,
                    title=titled(r.title),
                    state=said(r.state),
                ),
                r.run,
            )
            for r in self._runs
        ]
        words = wanted.casefold().split()
        lines = [
            line
            for line in (*runs, *self._standing)
            if all(word in f"{line.words} {line.in_english}".casefold() for word in words)
        ]
        lines.sort(
            key=lambda line: (
                not (line.in_english or line.words).casefold().startswith(f"{wanted.casefold()} ")
            )
        )
        sections: dict[str, list[Line]] = {}
        exact = [line for line in found if line.section == "Found"]
        for line in (*exact, *lines, *found[len(exact) :]):
            sections.setdefault(line.section, []).append(line)
        options, self._listed = [], []
        for section, own in sections.items():
            shown = own if words or section in ("Runs", "Open orders") else own[:MOST_LISTED]
            more = (
                said(
                    " ({count} of {total}; type to find the others)",
                    count=len(shown),
                    total=len(own),
                )
                if own[len(shown) :]
                else ""
            )
            options += [Option(text(said(section) + more, "bold underline"), disabled=True)]
            options += [Option(text(f"  {line.words}")) for line in shown]
            self._listed += [None, *shown]
        for listing in self.query(OptionList):
            listing.set_options(options)
            listing.highlighted = 1 if options else None
        self._listed_for = wanted

    def on_input_changed(self) -> None:
        self._list_soon()

    @in_background(exclusive=True)
    async def _list_soon(self) -> None:
        await asyncio.sleep(0.1)  # a scanner has not finished
        if self.query_one(Input).value.strip() != self._listed_for:
            await self._list()

    async def on_input_submitted(self, submitted: Input.Submitted) -> None:
        wanted = submitted.value.strip()
        if wanted != self._listed_for:
            await self._list()
        exact = [line for line in self._listed if line and line.section == "Found"]
        chosen = self.query_one(OptionList).highlighted
        if sum(line.is_an_item for line in exact) > 1 and self._warned_of != wanted:
            # Two customers may both have a W1.
            self._warned_of = wanted
            self._say(
                said(
                    "Several items or SOPs answer to {wanted}. Choose one.", wanted=quoted(wanted)
                ),
                "yellow",
            )
            return
        if not exact and wanted.casefold() in ("q", "quit", "?", "help"):
            self.action_clear()
            await self.app.run_action("quit" if wanted.casefold()[0] == "q" else "help")
        elif chosen is None:
            self._say(
                said(
                    "✗ Nothing is called {wanted}. Esc clears this. Then enter it under New.",
                    wanted=quoted(wanted),
                ),
                "bold red",
            )
        else:
            await self._open(chosen)

    async def on_option_list_option_selected(self, selected: OptionList.OptionSelected) -> None:
        await self._open(selected.option_index)

    async def _open(self, index: int) -> None:
        line = self._listed[index]
        self._say(None)
        if line is None or line.opens is None:
            return
        if isinstance(line.opens, int):
            self._navigation.open_run(line.opens)
        elif self._navigation.may_start:
            with self._complaining():
                form = await line.opens(
                    await Context.of(self._navigation.client, self._navigation.balance)
                )
                self.action_clear()
                self.app.push_screen(FormScreen(self._navigation, form), self._say)

    async def action_move(self, how: str) -> None:
        self._warned_of = self._listed_for  # one is being chosen
        await self.query_one(OptionList).run_action(how)

    def action_clear(self) -> None:
        self._warned_of = None
        self.query_one(Input).value = ""
