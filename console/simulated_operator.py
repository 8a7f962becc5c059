"""What the console needs of a simulated operator, who moves simulated weights."""

from collections.abc import Awaitable, Callable
from typing import Protocol

from counterpoise.records.events import Prompt

Wait = Callable[[], Awaitable[None]]


class StandIn(Protocol):
    async def arrange(self, prompt: Prompt, while_empty: Wait | None = None) -> None:
        """Put on the pan what the prompt asks for."""

    async def respond(self, prompt: Prompt, line: str | None) -> str:
        """The line to send. `line` is what a person typed, or None when there is no person."""
