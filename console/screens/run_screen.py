"""The screen of a run in progress."""

import asyncio
import contextlib
from collections.abc import Callable
from typing import TYPE_CHECKING, ClassVar

from rich.text import Text
from textual import work
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Container, Vertical
from textual.screen import Screen
from textual.widget import Widget
from textual.widgets import Input, RichLog, Static

from counterpoise.console.narration import narrate
from counterpoise.console.screens import panels
from counterpoise.console.screens.dialogs import PlanScreen, ReasonDialog, ResultScreen
from counterpoise.console.screens.view import RunView
from counterpoise.daemon.sockets import DaemonError
from counterpoise.metrology.errors import InputError
from counterpoise.records.run import Event

if TYPE_CHECKING:
    from counterpoise.console.screens.app import Console

Draw = Callable[[RunView, int, int], Text]
HANDLING_IN_DEMO = 0.7


class Panel(Widget):
    def __init__(self, draw: Draw, title: str = "") -> None:
        super().__init__(id=draw.__name__)
        self._draw, self.border_title = draw, title

    def render(self) -> Text:
        view = self.screen.view if isinstance(self.screen, RunScreen) else None
        return self._draw(view, self.size.width, self.size.height) if view else Text()


class RunScreen(Screen[None]):
    AUTO_FOCUS = ""
    HORIZONTAL_BREAKPOINTS = [(0, "-narrow"), (130, "-wide")]  # noqa: RUF012
    VERTICAL_BREAKPOINTS = [(0, "-low"), (34, "-tall")]  # noqa: RUF012
    # While a value is being typed the letters belong to it, and the function keys serve.
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "confirm"),
        Binding("space", "space"),
        Binding("r,f2", "reason('redo')"),
        Binding("k,f3", "reason('keep')"),
        Binding("p,f4", "pause"),
        Binding("h,f5", "hands_free"),
        Binding("o,f6", "plan"),
        Binding("a,f8", "reason('abort')"),
        Binding("q,f10", "app.quit"),
    ]

    def __init__(self, console: "Console", run: int) -> None:
        super().__init__()
        self._desk, self._run = console, run
        self.view: RunView | None = None
        self._busy = False

    def compose(self) -> ComposeResult:
        yield Panel(panels.heading)
        with Container(id="body"):
            with Vertical(id="main"):
                yield from map(
                    Panel, (panels.headline, panels.instruction, panels.live_value, panels.place)
                )
                yield Input(id="entry", compact=True)
                yield Panel(panels.air)
            with Vertical(id="side"):
                with Container(id="figures"):
                    yield Panel(panels.cycles, "Cycles")
                    yield Panel(panels.budget, "Budget so far")
                yield Panel(panels.advice)
        yield RichLog(id="log", max_lines=500, wrap=True)
        yield Static(id="keys")

    def on_mount(self) -> None:
        self.query_one(RichLog).can_focus = False
        self.query_one(Input).display = False
        self.set_interval(0.1, self._redraw)
        self._follow()

    @work(exclusive=True)
    async def _follow(self) -> None:
        while True:
            try:
                await self._receive()
                return
            except (DaemonError, InputError) as error:
                if self.view:
                    self.view.alarm = f"{error} This console keeps trying."
                await asyncio.sleep(1)

    async def _receive(self) -> None:
        log, current = self.query_one(RichLog), False
        async with contextlib.aclosing(self._desk.client.events(self._run, live=True)) as events:
            view = self.view = RunView(await anext(events), demo=self._desk.hands is not None)
            self._desk.state = view.state
            log.clear()
            async for event in events:
                view.apply(event)
                current |= event["event"] == "caught up"
                fresh = (
                    not any(e["event"] == "answer" for e in view.state.events)
                    if event["event"] == "caught up"
                    else False
                )
                if fresh and view.state.started["procedure"] in ("set", "design"):
                    self.action_plan()
                if view.state.ended:
                    self.app.bell()
                    self._desk.show(ResultScreen(self._desk, view.state))
                    return
                if event["event"] not in ("live", "live air"):
                    for line in narrate(event) if event["event"] != "prompt" else ():
                        log.write(line)
                    self._redraw()
                if current and event["event"] in (
                    "reading",
                    "step",
                    "questioned",
                    "fault",
                    "refused",
                ):
                    self.app.bell()

    def _redraw(self) -> None:
        if self.view is None or not self.is_attached or not self.query("#keys"):
            return
        prompt, entry = self.view.state.prompt or {}, self.query_one(Input)
        # Between two typed prompts the field stays, so that a quick typist loses no key.
        typing = bool(self.view.last_prompt.get("typed")) and not (
            self._desk.watch_only or self.view.state.paused
        )
        if entry.display != typing:
            entry.display, entry.value = typing, ""
            self.set_focus(entry if typing else None)
        counted = self.view.progress["figures"].get("differences")
        self.query_one("#cycles").border_title = (
            "Pan" if self.view.last_prompt.get("position") else "Cycles" if counted else "Readings"
        )
        self.query_one("#keys", Static).update(
            self._keys(self.view, prompt, typing=typing), layout=False
        )
        for panel in self.query(Panel):
            panel.refresh()

    def _keys(self, view: RunView, prompt: Event, *, typing: bool) -> Text:
        if self._desk.watch_only:
            return panels.key_line(("o", "Plan"), ("q", "Leave"))
        demo = self._desk.hands is not None and not typing
        confirm = (
            "Send"
            if typing
            else "Read again"
            if prompt.get("question")
            else "Do it"
            if demo
            else "Confirm"
        )
        keys = [
            ("r", "F2", "Redo"),
            *[("k", "F3", "Keep")] * bool(prompt.get("question")),
            ("p", "F4", "Go on" if view.state.paused else "Pause"),
            *[("h", "F5", "Hands-free")] * (not typing),
            *[("o", "F6", "Plan")] * (not prompt.get("question")),
            ("a", "F8", "Abort"),
            ("q", "F10", "Leave"),
        ]
        space = [("Space", "Move")] * (demo and not prompt.get("question"))
        return panels.key_line(
            ("Enter", confirm),
            *space,
            *((other if typing else letter, does) for letter, other, does in keys),
        )

    async def _say(self, line: str, prompt: Event | None) -> bool:
        if self.view is None or self._desk.watch_only:
            return False
        try:
            await self._desk.client.say(self._run, prompt["seq"] if prompt else None, line)
        except (InputError, DaemonError) as error:
            if "no longer open" not in str(error):
                self.view.message = str(error)
            return False
        return True

    @work
    async def _act(self, *, confirm: bool) -> None:
        prompt = self.view.state.prompt if self.view else None
        if prompt is None or self._busy:
            return
        self._busy = True
        try:
            if hands := self._desk.hands:
                await hands.arrange(prompt, HANDLING_IN_DEMO)
            if confirm:
                await self._say("", prompt)
        finally:
            self._busy = False

    def action_confirm(self) -> None:
        self._act(confirm=True)

    def action_space(self) -> None:
        """A foot switch may send a space. In the demo it only moves the weight."""
        self._act(confirm=self._desk.hands is None)

    async def on_input_submitted(self, submitted: Input.Submitted) -> None:
        prompt = self.view.state.prompt if self.view else None
        line = submitted.value
        if prompt and (hands := self._desk.hands):
            line = await hands.stand_in(prompt, line)
        if prompt and await self._say(line, prompt):
            submitted.input.value = submitted.input.value.removeprefix(submitted.value)

    async def action_pause(self) -> None:
        await self._say("continue" if self.view and self.view.state.paused else "pause", None)

    async def action_hands_free(self) -> None:
        await self._say(
            "hands-free off" if self.view and self.view.state.hands_free else "hands-free on", None
        )

    def action_plan(self) -> None:
        def chosen(part: str | None) -> None:
            async def given(reason: str | None) -> None:
                if reason:
                    await self._say(f"repeat {part} {reason}", None)

            if part and not self._desk.watch_only:
                self.app.push_screen(ReasonDialog("repeat", part), given)

        if self.view and self.is_current:
            self.app.push_screen(PlanScreen(self.view.state), chosen)

    def action_reason(self, verb: str) -> None:
        state = self.view.state if self.view and not self._desk.watch_only else None
        if state is None or (verb == "keep" and not (state.prompt or {}).get("question")):
            return
        prompt, what = state.prompt, {"keep": "the reading", "abort": "the run"}.get(verb)
        if verb == "redo":
            # The run goes on while the reason is chosen, so the cycle is named now.
            block = (
                state.attempt[0]["block"]
                if state.attempt
                else next(reversed(state.completed), None)
            )
            if block is None:
                return
            what, verb = state.started["blocks"][block]["title"], f"redo #{block + 1}"

        async def given(reason: str | None) -> None:
            if reason:
                await self._say(f"{verb} {reason}", prompt)

        self.app.push_screen(ReasonDialog(verb.split()[0], str(what)), given)
