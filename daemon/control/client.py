"""The client's end of the control socket."""

import asyncio
import contextlib
import json
from collections.abc import AsyncGenerator, AsyncIterator, Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Concatenate, ParamSpec, TypeVar

from counterpoise.daemon.errors import DaemonError
from counterpoise.daemon.messages.calls import signature_of
from counterpoise.daemon.messages.framing import LONGEST_REQUEST, encode, short_path
from counterpoise.daemon.messages.news import RunNews, news_from_json
from counterpoise.daemon.messages.replies import Done, Overview, PastJobs, Refusal, Rooms, Status
from counterpoise.daemon.messages.requests import (
    Abort,
    Answer,
    AskAir,
    AskPastJobs,
    AskStatus,
    Attach,
    Call,
    Continue,
    Keep,
    Next,
    Note,
    Order,
    Park,
    Pause,
    Redo,
    Repeat,
    Request,
    SetHandsFree,
    SignIn,
    Skip,
    Start,
    claiming,
    request_to_json,
)
from counterpoise.language.needs import Need
from counterpoise.office.administration.staff import SignedIn
from counterpoise.office.config import NOT_A_MEMBER
from counterpoise.office.identity import Claim, PasswordNeededError
from counterpoise.office.office import Office
from counterpoise.procedures.results.result import Json
from counterpoise.records import json_codec
from counterpoise.records.events.air_values import AirValues
from counterpoise.records.events.event_json import UNREADABLE
from counterpoise.records.runs.history import PastJob

T = TypeVar("T")
P = ParamSpec("P")
_GONE = "The daemon has gone. Nothing recorded is lost: start it again, then join the run."
_OTHER_RELEASE = (
    "The daemon's answer cannot be understood, so it may be of another release. Start it again."
)


def unreachable(socket: Path, error: OSError, *, is_service: bool) -> DaemonError:
    if isinstance(error, PermissionError):
        return DaemonError(f"{socket}: {NOT_A_MEMBER}")
    if is_service:
        return DaemonError(
            f"The service keeps this store, and does not listen on {socket}. As root: systemctl"
            " start counterpoise. If it fails, see: journalctl -u counterpoise"
        )
    return DaemonError(f"No daemon listens on {socket}.", Need.START_DAEMON)


def understood(message: Json, parse: Callable[[Json], T]) -> T:
    """Raises what the daemon has refused with."""
    try:
        if "error" not in message:
            return parse(message)
        refusal = json_codec.from_json(Refusal, message)
    except UNREADABLE:
        raise DaemonError(_OTHER_RELEASE) from None
    raise refusal.exception()


@dataclass
class Client:
    socket: Path
    claim: Claim
    is_service: bool = False

    @property
    def operator(self) -> str:
        return self.claim.name

    @contextlib.asynccontextmanager
    async def _sent(self, request: Request) -> AsyncIterator[asyncio.StreamReader]:
        try:
            with short_path(self.socket) as name:
                reader, writer = await asyncio.open_unix_connection(name, limit=4 * LONGEST_REQUEST)
        except OSError as error:
            raise unreachable(self.socket, error, is_service=self.is_service) from None
        try:
            writer.write(encode(request_to_json(claiming(request, self.claim))))
            yield reader
        finally:
            writer.close()

    async def _receive(self, reader: asyncio.StreamReader, parse: Callable[[Json], T]) -> T:
        try:
            message = json.loads(await reader.readline())
        except (ValueError, OSError):
            raise DaemonError(_GONE, Need.ATTACH) from None
        return understood(message, parse)

    async def _ask(self, request: Request, reply: type[T]) -> T:
        async with self._sent(request) as reader:
            return await self._receive(reader, partial(json_codec.from_json, reply))

    async def sign_in(self, ask_password: Callable[[str], str]) -> None:
        """As an operator. From here on a ticket stands for the password."""
        try:
            signed = await self._ask(SignIn(), SignedIn)
        except PasswordNeededError as needed:
            self.claim = replace(self.claim, password=ask_password(needed.name))
            signed = await self._ask(SignIn(), SignedIn)
        self.claim = Claim(signed.name, ticket=signed.ticket)

    async def call(
        self, action: Callable[Concatenate[Office, P], T], *arguments: P.args, **options: P.kwargs
    ) -> T:
        """A function of the office, as `OfficeClient.call` for one who cannot wait."""
        signature = signature_of(action)
        written = signature.write_arguments(*arguments, **options)
        async with self._sent(Call(action=action.__name__, arguments=written)) as reader:
            result: T = await self._receive(reader, lambda m: signature.read_result(m["value"]))
        return result

    async def status(self) -> Status:
        return await self._ask(AskStatus(), Status)

    async def air(self) -> dict[str, AirValues | None]:
        return (await self._ask(AskAir(), Rooms)).air

    async def past_jobs(self) -> list[PastJob]:
        return (await self._ask(AskPastJobs(), PastJobs)).jobs

    async def plan(self, request: Start) -> Overview:
        return await self._ask(replace(request, dry_run=True), Overview)

    async def start(self, request: Start) -> int:
        """The number of the new run."""
        return (await self._ask(request, Done)).run

    async def give(self, order: Order) -> None:
        await self._ask(order, Done)

    async def say(self, run: int, prompt: int | None, line: str) -> None:
        await self.give(order_in_words(run, prompt, line))

    async def events(
        self, run: int | None, balance: str | None = None, *, live: bool = False
    ) -> AsyncGenerator[RunNews, None]:
        """All of a run's entries so far, then `CaughtUp`, then each new one."""
        async with self._sent(Attach(run=run, balance=balance, live=live)) as reader:
            while True:
                news = await self._receive(reader, news_from_json)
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
