"""The console as a whole: which screen is showing, and what is left on the terminal afterwards."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, ClassVar, cast

from textual import events
from textual.app import App
from textual.binding import Binding, BindingType
from textual.screen import Screen

from counterpoise.console.forms.form import Form
from counterpoise.console.narration import narrate
from counterpoise.console.output import show
from counterpoise.console.screens.dialogs import ReadingScreen, ReasonDialog
from counterpoise.console.screens.form_screen import FormScreen
from counterpoise.console.screens.help import help_for
from counterpoise.console.screens.home import HomeScreen
from counterpoise.console.screens.result_screen import ResultScreen
from counterpoise.console.screens.run_screen import RunScreen
from counterpoise.console.screens.typed_ahead import TypedAhead
from counterpoise.console.simulated_operator import StandIn
from counterpoise.console.words import said
from counterpoise.daemon.control.client import Client
from counterpoise.daemon.errors import DaemonError, ExpiredError
from counterpoise.daemon.messages.bench_requests import Start
from counterpoise.metrology.errors import InputError
from counterpoise.records.events import Ending
from counterpoise.records.runs.state import RunState


class Console(App[None]):
    """The full-screen console. With `hands`, the weights are simulated, and keys move them."""

    TITLE = "Counterpoise"
    CSS_PATH = "console.tcss"
    ENABLE_COMMAND_PALETTE = False
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("ctrl+c", "quit", priority=True),
        Binding("f1,question_mark", "help"),
    ]

    def __init__(
        self,
        client: Client,
        run: int | None,
        *,
        hands_free: bool = True,
        watch: bool = False,
        hands: StandIn | None = None,
        balance: str | None = None,
    ) -> None:
        super().__init__()
        self.balance = balance
        self.client, self.hands, self.watch_only = client, hands, watch
        self.state: RunState | None = None
        self.after_run: Callable[[RunState], Form] | None = None
        self.typed_ahead = TypedAhead()
        self._first_run, self._hands_free = run, hands_free

    @property
    def may_start(self) -> bool:
        return self.hands is None and not self.watch_only

    def on_mount(self) -> None:
        self.open_run(self._first_run)

    async def on_event(self, event: events.Event) -> None:
        is_a_press = isinstance(event, events.Key) and not event.is_forwarded
        if not (is_a_press and self.typed_ahead.takes(cast(events.Key, event))):
            await self._pass_on(event)

    async def _pass_on(self, event: events.Event) -> None:
        if isinstance(event, events.Key) and not event.is_forwarded:
            screen = self.screen
            if isinstance(screen, RunScreen) and screen.refuses(event):
                self.typed_ahead.drop_rest_of_line()
                return
            if isinstance(screen, RunScreen | FormScreen) and screen.waits_after(event.key):
                self.typed_ahead.is_holding = True
        await super().on_event(event)

    def release_keys(self) -> None:
        async def pass_on() -> None:
            while key := self.typed_ahead.next_key():
                await self._pass_on(key)

        self.typed_ahead.is_holding = False
        self.call_later(pass_on)

    def _replace_screens(self, screen: Screen[Any]) -> None:
        def exchange() -> None:
            while len(self.screen_stack) > 1:
                self.pop_screen()
            self.push_screen(screen, lambda _: self.open_run(None))

        self.call_later(exchange)

    def open_run(self, run: int | None) -> None:
        if run is None:
            self.after_run = None
            self.typed_ahead.drop()
        self._replace_screens(HomeScreen(self) if run is None else RunScreen(self, run))

    def show_ending(self, state: RunState) -> None:
        if self.after_run:
            self._replace_screens(FormScreen(self, self.after_run(state)))
        else:
            self.typed_ahead.drop()
            self._replace_screens(ResultScreen(self, state))

    async def start(self, request: Start, complain: Callable[[Exception], None]) -> bool:
        async def overruled(reason: str | None) -> None:
            if reason:
                await self.start(replace(request, text=reason), complain)

        try:
            run = await self.client.start(replace(request, hands_free=self._hands_free))
        except (InputError, DaemonError) as error:
            complain(error)
            if isinstance(error, ExpiredError):
                self.push_screen(
                    ReasonDialog("weigh", said("anyway ({lapsed})", lapsed=error.lapsed)), overruled
                )
            return False
        self.open_run(run)
        return True

    def action_help(self) -> None:
        if not isinstance(self.screen, ReadingScreen):
            self.push_screen(ReadingScreen("Help", help_for(self.screen)))

    def farewell(self) -> Ending | None:
        """Print how the last run ended, since the full screen leaves nothing behind."""
        ending = self.state.ended if self.state else None
        if ending:
            show(*narrate(ending))
        return ending
