"""The console as a whole: which screen is showing, and what is left on the terminal afterwards."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar

from textual.app import App
from textual.binding import Binding, BindingType
from textual.screen import Screen

from counterpoise.commands.options import show
from counterpoise.console.narration import narrate
from counterpoise.console.screens.dialogs import ReasonDialog
from counterpoise.console.screens.home import HomeScreen
from counterpoise.console.screens.run_screen import RunScreen
from counterpoise.daemon.client import Client
from counterpoise.daemon.sockets import EXPIRED, DaemonError
from counterpoise.metrology.errors import InputError
from counterpoise.records.run import Event, RunState

if TYPE_CHECKING:
    from counterpoise.demo.hands import Hands


class Console(App[None]):
    """With `hands`, the weights are simulated and the operator's keys move them."""

    TITLE = "Counterpoise"
    CSS_PATH = "console.tcss"
    ENABLE_COMMAND_PALETTE = False
    BINDINGS: ClassVar[list[BindingType]] = [Binding("ctrl+c", "quit", priority=True)]

    def __init__(
        self,
        client: Client,
        run: int | None,
        *,
        hands_free: bool = True,
        watch: bool = False,
        hands: "Hands | None" = None,
    ) -> None:
        super().__init__()
        self.client, self.hands, self.watch_only = client, hands, watch
        self.state: RunState | None = None
        self._first_run, self._hands_free = run, hands_free

    @property
    def may_start(self) -> bool:
        return self.hands is None and not self.watch_only

    def on_mount(self) -> None:
        self.open_run(self._first_run)

    def show(self, screen: Screen[Any]) -> None:
        def replace() -> None:
            while len(self.screen_stack) > 1:
                self.pop_screen()
            self.push_screen(screen)

        self.call_later(replace)

    def open_run(self, run: int | None) -> None:
        self.show(HomeScreen(self) if run is None else RunScreen(self, run))

    async def start(
        self, job: str, balance: str | None, complain: Callable[[Exception], None], reason: str = ""
    ) -> None:
        async def overruled(given: str | None) -> None:
            if given:
                await self.start(job, balance, complain, given)

        try:
            reply = await self.client.request(
                "start", job=job, balance=balance, hands_free=self._hands_free, text=reason
            )
        except (InputError, DaemonError) as error:
            complain(error)
            if EXPIRED in str(error):
                self.push_screen(
                    ReasonDialog("weigh", f"anyway ({str(error).partition(EXPIRED)[0].strip()})"),
                    overruled,
                )
        else:
            self.open_run(reply["run"])

    def farewell(self) -> Event | None:
        """Print how the last run ended, since the full screen leaves nothing behind."""
        ending = self.state.ended if self.state else None
        if ending:
            show(*narrate(ending))
        return ending
