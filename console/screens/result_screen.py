"""How a run ended, and what is done with it next."""

import contextlib
from typing import ClassVar

from rich.console import Group, RenderableType
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import VerticalScroll
from textual.screen import Screen
from textual.widgets import Static

from counterpoise.console.forms import after_run
from counterpoise.console.narration import narrate
from counterpoise.console.screens import help as helping
from counterpoise.console.screens.dialogs import KeyLine, readings_of
from counterpoise.console.screens.form_screen import FormScreen
from counterpoise.console.screens.large_letters import large
from counterpoise.console.screens.navigation import Navigation
from counterpoise.console.words import said, text
from counterpoise.daemon.errors import DaemonError
from counterpoise.language.message import code_of
from counterpoise.metrology.errors import InputError
from counterpoise.office.certificates import approving, recomputing
from counterpoise.office.runs import queries
from counterpoise.procedures.catalogue import titled
from counterpoise.records.events import Aborted, Finished, RunNote, Started
from counterpoise.records.runs.state import RunState
from counterpoise.reports.terminal import summary, workings


class ResultScreen(Screen[None]):
    HELP_KEYS = helping.RESULT
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("q,f10", "app.quit"),
        Binding("n,escape", "next_job"),
        Binding("l,f7", "readings"),
        Binding("d", "finish(False)"),
        Binding("s", "finish(True)"),
        Binding("g", "again"),
        Binding("c", "recompute"),
    ]

    def __init__(self, navigation: Navigation, state: RunState) -> None:
        super().__init__()
        self._navigation, self._state = navigation, state

    def compose(self) -> ComposeResult:
        started, ending = self._state.started, self._state.ended
        assert ending is not None
        mark = said("SIMULATED │ ") if started.simulated else ""
        yield Static(
            text(
                said(
                    " Run {run} │ {mark}{title}",
                    run=started.run,
                    mark=mark,
                    title=titled(started.title),
                )
            ),
            id="heading",
        )
        body: list[RenderableType]
        if isinstance(ending, Finished):
            word = "DONE" if ending.result.satisfactory else "NOT OK"
            body = [*summary(ending.result), text(""), *workings(ending.result)]
        else:
            word = "ABORTED" if isinstance(ending, Aborted) else "FAILED"
            body = list(narrate(ending))
        style = "bold green" if word == "DONE" else "bold red"
        rows = large(word, 70, 3) if said(word) == word else [f" {said(word)} "]
        lettering = [text(row, style) for row in rows]
        with VerticalScroll():
            yield Static(Group(*lettering, *body), id="report")
        yield Static(id="fault")
        keys = [("↑↓", "Scroll"), ("l", "Readings")]
        if self._navigation.may_start:
            if isinstance(ending, Finished):
                keys += [("d", "Draft"), ("s", "Send to approver")]
            keys += [("g", "Weigh more"), ("n", "Next job")]
        yield KeyLine(*keys, ("?", "Help"), ("q", "Leave"))

    async def on_mount(self) -> None:
        if self._navigation.may_start:
            with contextlib.suppress(InputError, DaemonError):
                story = await self._navigation.client.call(queries.story_of, self._state.id)
                if isinstance(story[-1], RunNote):
                    self.query_one("#fault", Static).update(Group(*narrate(story[-1])))
                if isinstance(self._state.ended, Finished):
                    await self._object()

    async def _object(self) -> None:
        if objections := await self._navigation.client.call(queries.objections_to, self._state.id):
            is_replaced = code_of(objections[0]) == "replaced_by_run"
            cure = "" if is_replaced else said(" c computes it again.")
            self._tell(
                said(
                    "✗ Do not use this result. {objections}{cure}",
                    objections=objections[0],
                    cure=cure,
                ),
                "bold red",
            )
        elif told := await self._navigation.client.call(queries.checks_of_run, self._state.id):
            self._tell(" ".join(map(str, told)), "bold yellow")

    async def action_recompute(self) -> None:
        if not self._navigation.may_start:
            return
        try:
            done = await self._navigation.client.call(recomputing.recompute, self._state.id)
        except (InputError, DaemonError) as error:
            self._tell(f"✗ {error}", "bold red")
        else:
            self._navigation.open_run(done.run)

    def _tell(self, words: str | None, style: str = "bold green") -> None:
        if words:
            self.query_one("#fault", Static).update(text(words, style))

    def action_next_job(self) -> None:
        if self._navigation.may_start:
            self._navigation.open_run(None)

    def action_readings(self) -> None:
        self.app.push_screen(readings_of(self._state))

    async def action_finish(self, hands_over: bool) -> None:
        if not self._navigation.may_start:
            return
        client, run = self._navigation.client, self._state.id
        try:
            lacking = await client.call(approving.what_it_lacks, run)
        except (InputError, DaemonError) as error:
            self._tell(f"✗ {error}", "bold red")
            return
        make = after_run.handing_over if hands_over else after_run.drafting
        self.app.push_screen(FormScreen(self._navigation, make(client, run, lacking)), self._tell)

    def action_again(self) -> None:
        if self._navigation.may_start and isinstance(self._state.started, Started):
            self.app.push_screen(FormScreen(self._navigation, after_run.weighing_more(self._state)))
