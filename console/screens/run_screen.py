"""The screen of a run in progress."""

import asyncio
import contextlib
from collections.abc import Callable
from typing import ClassVar

from rich.text import Text
from textual import events, work
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Container, Vertical
from textual.screen import Screen
from textual.widget import Widget
from textual.widgets import Input, RichLog

from counterpoise.console.narration import narrate
from counterpoise.console.screens import panels
from counterpoise.console.screens.dialogs import KeyLine, PlanScreen, ReasonDialog, readings_of
from counterpoise.console.screens.line_input import LineInput
from counterpoise.console.screens.navigation import Navigation
from counterpoise.console.screens.typed_ahead import ENTER, UP
from counterpoise.console.screens.view import RunView
from counterpoise.console.words import said, text
from counterpoise.daemon.control.client import order_in_words
from counterpoise.daemon.errors import DaemonError, PromptClosedError
from counterpoise.daemon.messages.bench_requests import Answer, Keep
from counterpoise.daemon.messages.news import Alarm, CaughtUp, LiveAir, LiveDisplay
from counterpoise.metrology.errors import InputError, quoted
from counterpoise.procedures.sheets.benches import SpanningSheet
from counterpoise.records.events import (
    Answered,
    Beginning,
    Fault,
    OfferPrompt,
    Paused,
    Prompt,
    Questioned,
    Reading,
    Refused,
    StepDone,
)

Draw = Callable[[RunView, int, int], Text]
RINGS_THE_BELL = (Reading, StepDone, Questioned, Fault, Refused)

HANDLING_IN_DEMO = 0.7


class Panel(Widget):
    def __init__(self, draw: Draw, title: str = "") -> None:
        super().__init__(id=draw.__name__)
        self._draw, self.border_title = draw, said(title)
        self._lines = 0

    def render(self) -> Text:
        view = self.screen.view if isinstance(self.screen, RunScreen) else None
        return self._draw(view, self.size.width, self.size.height) if view else Text()

    def redraw(self) -> None:
        """Words get as many lines as they need, so that no message loses its advice."""
        if self._draw in (panels.instruction, panels.advice) and self.size.width:
            lines = len(self.render().wrap(self.app.console, self.size.width))
            if lines != self._lines:
                self._lines = self.styles.min_height = lines
        self.refresh()


class RunScreen(Screen[None]):
    AUTO_FOCUS = ""
    HORIZONTAL_BREAKPOINTS = [(0, "-narrow"), (130, "-wide")]  # noqa: RUF012
    VERTICAL_BREAKPOINTS = [(0, "-low"), (34, "-tall")]  # noqa: RUF012
    # While a value is being typed the letters belong to it, and the function keys serve.
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "confirm"),
        Binding("space", "space"),
        Binding("r,f2", "reason('redo')"),
        Binding("b,up", "back"),
        Binding("k,f3", "reason('keep')"),
        Binding("p,f4", "pause"),
        Binding("h,f5", "hands_free"),
        Binding("o,f6", "plan"),
        Binding("l,f7", "readings"),
        Binding("s,f9", "reason('skip')"),
        Binding("n", "reason('note')"),
        Binding("z", "park"),
        Binding("a,f8", "reason('abort')"),
        Binding("q,f10", "app.quit"),
    ]

    def __init__(self, navigation: Navigation, run: int) -> None:
        super().__init__()
        self._navigation, self._run = navigation, run
        self.view: RunView | None = None
        self._busy = False

    def waits_after(self, key: str) -> bool:
        """Whether the keys after this one are for the next prompt, or the batch's next item."""
        view = self.view
        if view is None or view.state.prompt is None or self._navigation.watch_only:
            return False
        if view.alarm:  # a value that is typed again now must not answer the next prompt
            return False
        if key == UP:
            return bool(view.state.last_reading and view.state.last_reading.typed)
        done, planned = view.steps
        is_last = done + 1 == planned and self._navigation.after_run is not None
        return key == ENTER and (bool(view.state.prompt.typed) or is_last)

    def refuses(self, key: events.Key) -> bool:
        """Whether a number is begun where none is asked for. Its Enter must not confirm a step."""
        view = self.view
        if view is None or view.state.prompt is None or view.state.prompt.typed:
            return False
        if not (key.character and key.character.isdecimal()):
            return False
        view.message = said(
            "This step takes no value. Finish your line, and then press Enter alone."
        )
        self.app.bell()
        return True

    def compose(self) -> ComposeResult:
        yield Panel(panels.heading)
        with Container(id="body"):
            with Vertical(id="main"):
                yield from map(
                    Panel, (panels.headline, panels.instruction, panels.live_value, panels.place)
                )
                yield LineInput(id="entry", compact=True)
                yield Panel(panels.air)
            with Vertical(id="side"):
                with Container(id="figures"):
                    yield Panel(panels.cycles, "Cycles")
                    yield Panel(panels.budget, "Budget so far")
                yield Panel(panels.advice)
        yield RichLog(id="log", max_lines=500, wrap=True)
        yield KeyLine()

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
                    self.view.alarm = said("{error} This console keeps trying.", error=error)
                await asyncio.sleep(1)

    async def _receive(self) -> None:
        log = self.query_one(RichLog)
        caught_up = False
        async with contextlib.aclosing(
            self._navigation.client.events(self._run, live=True)
        ) as events:
            started = await anext(events)
            assert isinstance(started, Beginning)
            view = self.view = RunView(started, demo=self._navigation.hands is not None)
            self._navigation.state = view.state
            log.clear()
            async for news in events:
                view.apply(news)
                if view.state.ended:
                    self.app.bell()
                    self._navigation.show_ending(view.state)
                    return
                if isinstance(news, LiveDisplay | LiveAir):
                    continue
                if isinstance(news, CaughtUp):
                    caught_up = True
                    is_fresh = not any(isinstance(e, Answered) for e in view.state.events)
                    if is_fresh and issubclass(view.procedure.sheet, SpanningSheet):
                        self.action_plan()
                if not isinstance(news, Prompt):
                    for line in narrate(news):
                        log.write(line)
                self._redraw()
                if caught_up and isinstance(news, Alarm | Fault | Paused):
                    self._drop_typed_ahead()
                if caught_up and isinstance(news, Prompt | CaughtUp) and view.state.prompt:
                    self._take_typed_ahead(view.state.prompt)
                if caught_up and isinstance(news, RINGS_THE_BELL):
                    self.app.bell()

    def _take_typed_ahead(self, prompt: Prompt) -> None:
        """Pass on what was typed ahead, unless this prompt is not the one that it was meant for."""
        line = self._navigation.typed_ahead.text.partition("\n")[0]
        if prompt.question or prompt.trouble or (line and not prompt.typed) or not self.is_current:
            self._drop_typed_ahead()
        else:
            self._navigation.release_keys()

    def _drop_typed_ahead(self) -> None:
        if (dropped := self._navigation.typed_ahead.drop()) and self.view:
            words = said("{dropped} was typed ahead, and was not taken.", dropped=quoted(dropped))
            self.view.not_taken = words
            self.query_one(RichLog).write(text(words, "bold red"))
            self.app.bell()

    def _redraw(self) -> None:
        view = self.view
        if view is None or not self.is_attached or not self.query("#keys"):
            return
        # Between two typed prompts the field stays, so that a quick typist loses no key.
        wants_a_value = bool(view.last_prompt and view.last_prompt.typed)
        typing = wants_a_value and not (self._navigation.watch_only or view.state.paused)
        entry = self.query_one(Input)
        if entry.display != typing:
            entry.display, entry.value = typing, ""
            self.set_focus(entry if typing else None)
        self.query_one("#cycles").border_title = said(panels.title_of_cycles(view))
        self.query_one(KeyLine).show(*self._keys(view, typing=typing))
        for panel in self.query(Panel):
            panel.redraw()

    def _keys(self, view: RunView, *, typing: bool) -> list[tuple[str, str]]:
        if self._navigation.watch_only:
            return [("o", "Plan"), ("l", "Readings"), ("?", "Help"), ("q", "Leave")]
        if typing:
            keys = [("Enter", "Send")]
        elif isinstance(view.state.prompt, OfferPrompt):
            keys = [("Enter", "Weigh again")]
        elif view.question:
            keys = [("Enter", "Read again")]
        elif view.demo:
            keys = [("Enter", "Do it"), ("Space", "Move")]
        else:
            keys = [("Enter", "Confirm")]

        def offer(letter: str, function_key: str, does: str) -> None:
            keys.append((function_key if typing else letter, does))

        if view.state.last_reading and view.state.last_reading.typed:
            keys.append(("↑", "Correct"))
        offer("r", "F2", "Redo")
        if view.question:
            offer("k", "F3", "Keep")
        offer("p", "F4", "Go on" if view.state.paused else "Pause")
        if not typing:
            offer("h", "F5", "Hands-free")
        if not view.question:
            offer("o", "F6", "Plan")
        offer("l", "F7", "Readings")
        if view.procedure.has_free_order:
            offer("s", "F9", "Skip")
        offer("a", "F8", "Abort")
        offer("?", "F1", "Help")
        offer("q", "F10", "Leave")
        return keys

    async def _say(self, line: str, prompt: Prompt | None) -> bool:
        if self.view is None or self._navigation.watch_only:
            return False
        try:
            await self._navigation.client.say(self._run, prompt.seq if prompt else None, line)
        except PromptClosedError:
            if line.strip():  # a second Enter is only a bounce
                self._say_not_taken(self.view, line)
            return False
        except (InputError, DaemonError) as error:
            self.view.message = str(error)
            return False
        return True

    def _say_not_taken(self, view: RunView, line: str) -> None:
        """Say that an answer was not taken. The log has it too, since the next entry clears the
        message.
        """
        view.message = said(
            "{line} was not taken: that prompt had been answered already.", line=quoted(line)
        )
        self.query_one(RichLog).write(text(view.message, "bold red"))
        self.app.bell()

    @work
    async def _act(self, *, confirm: bool) -> None:
        prompt = self.view.state.prompt if self.view else None
        if prompt is None or self._busy:
            return
        self._busy = True
        try:
            if hands := self._navigation.hands:
                await hands.arrange(prompt, lambda: asyncio.sleep(HANDLING_IN_DEMO))
            if confirm and not await self._say("", prompt):
                self._drop_typed_ahead()
        finally:
            self._busy = False

    def action_confirm(self) -> None:
        self._act(confirm=True)

    def action_space(self) -> None:
        """Take a space, which a foot switch may send. In the demo it only moves the weight."""
        self._act(confirm=self._navigation.hands is None)

    async def on_input_submitted(self, submitted: Input.Submitted) -> None:
        prompt = self.view.state.prompt if self.view else None
        line, word = submitted.value, submitted.value.strip().casefold()
        submitted.input.value = submitted.input.value.removeprefix(submitted.value)
        if word in ("?", "help"):
            await self.app.run_action("help")
        elif word == "park":
            await self.action_park()
        elif self.view and prompt is None and word:
            self._say_not_taken(self.view, line)
        elif prompt:
            if hands := self._navigation.hands:
                line = await hands.respond(prompt, line)
            is_an_answer = isinstance(order_in_words(self._run, prompt.seq, line), Answer | Keep)
            if await self._say(line, prompt) and is_an_answer:
                return  # the next prompt takes what was typed ahead
        self._drop_typed_ahead()

    async def action_back(self) -> None:
        reading = self.view.state.last_reading if self.view else None
        if reading is None or self._navigation.watch_only:
            return
        # The run goes on while a reason is chosen, so the reading is named now.
        command = f"back #{reading.seq}"
        if reading.typed:
            self.query_one(Input).value = ""

            if not await self._say(command, None):
                self._drop_typed_ahead()
        else:
            self._with_reason(
                "redo",
                said("the reading {value} {unit}", value=reading.value, unit=reading.unit),
                command,
                None,
            )

    def action_readings(self) -> None:
        if self.view:
            self.app.push_screen(readings_of(self.view.state))

    async def action_park(self) -> None:
        if await self._say("park", None) and self._navigation.may_start:
            self._navigation.open_run(None)

    async def action_pause(self) -> None:
        await self._say("continue" if self.view and self.view.state.paused else "pause", None)

    async def action_hands_free(self) -> None:
        await self._say(
            "hands-free off" if self.view and self.view.state.hands_free else "hands-free on", None
        )

    def action_plan(self) -> None:
        async def chosen(choice: tuple[str, str] | None) -> None:
            if choice is None or self._navigation.watch_only:
                return
            verb, part = choice
            if verb == "park":
                await self.action_park()
            elif verb == "next":
                await self._say(f"next {part}", None)
            else:
                self._with_reason(verb, part, verb if verb == "note" else f"{verb} {part}", None)

        if self.view and self.is_current:
            self.app.push_screen(PlanScreen(self.view.state), chosen)

    def _with_reason(self, verb: str, what: str, command: str, prompt: Prompt | None) -> None:
        async def given(reason: str | None) -> None:
            if reason:
                await self._say(f"{command} {reason}", prompt)

        self.app.push_screen(ReasonDialog(verb, what), given)

    async def action_reason(self, verb: str) -> None:
        if self.view is None or self._navigation.watch_only:
            return
        state, command = self.view.state, verb
        prompt = state.prompt
        if verb == "redo":
            # The run goes on while the reason is chosen, so the cycle is named now.
            block = state.block_in_progress if state.attempt else state.last_completed
            if block is None:
                return
            reading = state.last_reading
            if reading and reading.block == block and not state.started.blocks[block].cycle:
                await self.action_back()  # where timing does not matter, a slip costs one reading
                return
            what, command = str(state.started.blocks[block].title), f"redo #{block + 1}"
        elif verb == "keep":
            if not self.view.question:
                return
            what = "the reading"
        elif verb == "skip" and state.part_in_hand:
            what, command = state.part_in_hand, f"skip {state.part_in_hand}"
        else:
            what = "the run"
        self._with_reason(verb, what, command, prompt)
