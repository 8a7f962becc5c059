"""The client's end of the control socket."""

import asyncio
import contextlib
import json
from collections.abc import AsyncGenerator, AsyncIterator, Awaitable, Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Concatenate, ParamSpec, TypeVar, overload

from counterpoise.daemon.control import bench_actions
from counterpoise.daemon.errors import DaemonError
from counterpoise.daemon.messages.bench_requests import (
    Abort,
    Answer,
    Back,
    Continue,
    Keep,
    Next,
    Note,
    Order,
    Park,
    Pause,
    Redo,
    Repeat,
    SetHandsFree,
    Skip,
    Start,
)
from counterpoise.daemon.messages.calls import (
    Action,
    Call,
    share_in,
    understood,
    value_in,
)
from counterpoise.daemon.messages.framing import LONGEST_REQUEST, short_path
from counterpoise.daemon.messages.news import RunNews, news_from_json
from counterpoise.daemon.messages.replies import Overview, Status
from counterpoise.language.needs import Need
from counterpoise.office.config import NOT_A_MEMBER
from counterpoise.office.identity import Claim, PasswordNeededError
from counterpoise.office.office import Office
from counterpoise.procedures.results.result import Json

T = TypeVar("T")
P = ParamSpec("P")
_GONE = "The daemon has gone. Nothing recorded is lost: start it again, then join the run."


def unreachable(socket: Path, error: OSError, *, is_service: bool) -> DaemonError:
    if isinstance(error, PermissionError):
        return DaemonError(f"{socket}: {NOT_A_MEMBER}")
    if is_service:
        return DaemonError(
            f"The service keeps this store, and does not listen on {socket}. As root: systemctl"
            " start counterpoise. If it fails, see: journalctl -u counterpoise"
        )
    return DaemonError(f"No daemon listens on {socket}.", Need.START_DAEMON)


@dataclass
class Client:
    socket: Path
    claim: Claim
    is_service: bool = False

    @property
    def operator(self) -> str:
        return self.claim.name

    @contextlib.asynccontextmanager
    async def _sent(self, call: Call) -> AsyncIterator[asyncio.StreamReader]:
        try:
            with short_path(self.socket) as name:
                reader, writer = await asyncio.open_unix_connection(name, limit=4 * LONGEST_REQUEST)
        except OSError as error:
            raise unreachable(self.socket, error, is_service=self.is_service) from None
        try:
            writer.write(call.line())
            yield reader
        finally:
            writer.close()

    async def _receive(self, reader: asyncio.StreamReader) -> Json:
        try:
            message: Json = json.loads(await reader.readline())
        except (ValueError, OSError):
            raise DaemonError(_GONE, Need.ATTACH) from None
        return message

    @overload
    async def call(
        self, action: Callable[Concatenate[Office, P], T], *arguments: P.args, **options: P.kwargs
    ) -> T: ...

    @overload
    async def call(
        self,
        action: Callable[Concatenate[bench_actions.Request, P], Awaitable[T]],
        *arguments: P.args,
        **options: P.kwargs,
    ) -> T: ...

    async def call(self, action: Action, *arguments: Any, **options: Any) -> Any:
        """Have the daemon carry out a function of its own, or of the office."""
        async with self._sent(Call.of(action, self.claim, *arguments, **options)) as reader:
            message = await self._receive(reader)
            while share_in(message) is not None:
                message = await self._receive(reader)
        return value_in(message, action)

    async def sign_in(self, ask_password: Callable[[str], str]) -> None:
        """Sign in as an operator. From here on a ticket stands for the password."""
        try:
            signed = await self.call(bench_actions.sign_in)
        except PasswordNeededError as needed:
            self.claim = replace(self.claim, password=ask_password(needed.name))
            signed = await self.call(bench_actions.sign_in)
        self.claim = Claim(signed.name, ticket=signed.ticket)

    async def status(self) -> Status:
        return await self.call(bench_actions.status)

    async def plan(self, job: Start) -> Overview:
        return await self.call(bench_actions.plan, job)

    async def start(self, job: Start) -> int:
        """Start a run, and give its number."""
        return await self.call(bench_actions.start, job)

    async def give(self, order: Order) -> None:
        await self.call(bench_actions.give, order)

    async def say(self, run: int, prompt: int | None, line: str) -> None:
        await self.give(order_in_words(run, prompt, line))

    async def events(
        self, run: int | None, balance: str | None = None, *, live: bool = False
    ) -> AsyncGenerator[RunNews, None]:
        """All of a run's entries so far, then `CaughtUp`, then each new one."""
        call = Call.of(bench_actions.attach, self.claim, run, balance, live=live)
        async with self._sent(call) as reader:
            while True:
                news = understood(await self._receive(reader), news_from_json)
                if isinstance(news, RunNews):
                    yield news


def order_in_words(run: int, prompt: int | None, line: str) -> Order:
    """What the operator typed: a command with its reason, a value, or nothing to confirm."""
    word, _, rest = line.strip().partition(" ")
    match word.casefold():
        case "hands-free":
            return SetHandsFree(run=run, hands_free=rest.strip().casefold() != "off")
        case "redo":
            number, _, reason = rest.partition(" ")
            if number.startswith("#") and number[1:].isdecimal():
                return Redo(run=run, block=int(number[1:]) - 1, text=reason)
            return Redo(run=run, text=rest)
        case "back":
            number, _, reason = rest.partition(" ")
            if number.startswith("#") and number[1:].isdecimal():
                return Back(run=run, reading=int(number[1:]), text=reason)
            return Back(run=run, text=rest)
        case "repeat":
            return Repeat(run=run, text=rest)
        case "keep":
            return Keep(run=run, prompt=prompt or 0, text=rest)
        case "pause":
            return Pause(run=run, text=rest)
        case "park":
            return Park(run=run, text=rest)
        case "skip":
            return Skip(run=run, text=rest)
        case "next":
            return Next(run=run, text=rest)
        case "note":
            return Note(run=run, text=rest)
        case "continue" | "resume":
            return Continue(run=run)
        case "abort":
            return Abort(run=run, text=rest)
        case _:
            return Answer(run=run, prompt=prompt or 0, text=line.strip())
