"""What every weight changer offers. Each target is absolute, so asking for it twice is safe."""

import asyncio
from abc import ABC, abstractmethod
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from counterpoise.drivers.balance import Balance
from counterpoise.drivers.errors import InstrumentError, LinkError, show
from counterpoise.drivers.port import Port

TOP, WEIGHING = "top", "weighing"
TRIES = 2  # of a question, or of a move that was then seen not to have happened
MOST_MOVES = 8  # more than any target needs


class ChangerError(InstrumentError):
    """The changer has failed, or its position is unknown. Nothing may move until it is checked."""


class Position(NamedTuple):
    place: int
    height: str  # TOP, WEIGHING, or another of the changer's own

    def __str__(self) -> str:
        return f"place {self.place}, {self.height}"


@dataclass(frozen=True)
class ChangerSettings:
    places: int
    timeout: float  # s, for one move
    braking: float  # s at the height at which a hanging pan is brought to rest
    port: Port | None = None  # with none, it shares the balance's


class Changer(ABC):
    protocol: ClassVar[str]
    has_own_port: ClassVar[bool] = False

    def __init__(
        self, settings: ChangerSettings, balance: Callable[[], Awaitable[Balance]]
    ) -> None:
        self.settings, self._balance = settings, balance
        self.exchanges: list[str] = []  # each command with its reply, until they are taken
        self._in_flight: asyncio.Task[str | None] | None = None

    @abstractmethod
    async def _exchange(self, command: str) -> str | None:
        """The reply, or None if none came in time."""

    @abstractmethod
    async def identify(self) -> str: ...

    @abstractmethod
    async def _status(self) -> Position | None:
        """Ask for the changer's state. None if the reply was lost or was an old one."""

    @abstractmethod
    async def _step_towards(self, here: Position, target: Position) -> None:
        """One move. A reply never shows that it was made: only the next status does."""

    async def close(self) -> None:
        if self._in_flight:
            self._in_flight.cancel()

    async def _ask(self, command: str) -> str | None:
        """A move that has begun runs to its end, even if its caller is cancelled."""
        if self._in_flight:
            await asyncio.wait([self._in_flight])
        task = self._in_flight = asyncio.create_task(self._exchange(command))
        task.add_done_callback(lambda done: done.cancelled() or done.exception())
        try:
            reply = await asyncio.shield(task)
        except LinkError as error:
            raise ChangerError(f"The changer gave no answer to {command}. {error}") from None
        self.exchanges = [*self.exchanges[-50:], f"{command}: {reply or 'no reply'}"]
        return reply

    def take_exchanges(self) -> list[str]:
        taken, self.exchanges = self.exchanges, []
        return taken

    async def where(self) -> Position:
        for _ in range(TRIES):
            if position := await self._status():
                return position
        raise ChangerError(f"The changer does not say where it is ({self.exchanges[-1]}).")

    async def go(self, target: Position) -> None:
        visited: list[Position] = []
        while (here := await self.where()) != target:
            if visited.count(here) >= TRIES or len(visited) >= MOST_MOVES:
                raise ChangerError(f"The changer stays at {here}, and does not reach {target}.")
            visited.append(here)
            await self._step_towards(here, target)

    async def lift(self) -> None:
        """Move to the safe state, with the pan empty."""
        await self.go(Position((await self.where()).place, TOP))


def unexpected(command: str, reply: str) -> ChangerError:
    return ChangerError(
        f"The changer answered {command} with {show(reply.encode('latin-1'), 100)}."
    )
