"""What a screen may ask of the console that shows it."""

from collections.abc import Callable
from typing import Protocol

from counterpoise.console.forms.form import Form
from counterpoise.console.screens.typed_ahead import TypedAhead
from counterpoise.console.simulated_operator import StandIn
from counterpoise.daemon.control.client import Client
from counterpoise.daemon.messages.bench_requests import Start
from counterpoise.records.runs.state import RunState


class Navigation(Protocol):
    client: Client
    hands: StandIn | None
    watch_only: bool
    balance: str | None  # that was asked for with --balance
    state: RunState | None  # of the run that was shown last
    after_run: Callable[[RunState], Form] | None  # in a batch: the form for the next item
    typed_ahead: TypedAhead

    @property
    def may_start(self) -> bool: ...

    def open_run(self, run: int | None) -> None:
        """Show a run, or with None, the home screen."""

    def release_keys(self) -> None:
        """Pass on what was typed ahead, as far as the next Enter."""

    def show_ending(self, state: RunState) -> None: ...

    async def start(self, request: Start, complain: Callable[[Exception], None]) -> bool:
        """Start a run and show it. False, if it has not started."""
