"""The client's end of the control socket."""

import asyncio
import contextlib
import json
from collections.abc import AsyncGenerator, AsyncIterator
from dataclasses import dataclass
from pathlib import Path

from counterpoise.daemon.sockets import LONGEST_REQUEST, DaemonError, encode, short_path
from counterpoise.metrology.errors import InputError
from counterpoise.records.run import Event

VERBS = {
    "redo": "redo",
    "repeat": "repeat",
    "keep": "keep",
    "pause": "pause",
    "continue": "continue",
    "resume": "continue",
    "abort": "abort",
}
_GONE = "The daemon has gone. Nothing recorded is lost: start it again, then `counterpoise attach`."


@dataclass
class Client:
    socket: Path
    operator: str

    @contextlib.asynccontextmanager
    async def _sent(self, request: Event) -> AsyncIterator[asyncio.StreamReader]:
        try:
            with short_path(self.socket) as name:
                reader, writer = await asyncio.open_unix_connection(name, limit=4 * LONGEST_REQUEST)
        except PermissionError:
            raise DaemonError(
                f"This user may not use {self.socket}. Join the daemon's group."
            ) from None
        except OSError:
            raise DaemonError(
                f"No daemon listens on {self.socket}. Start it with `counterpoise serve`."
            ) from None
        try:
            writer.write(encode({"operator": self.operator, **request}))
            yield reader
        finally:
            writer.close()

    async def _receive(self, reader: asyncio.StreamReader) -> Event:
        try:
            message: Event = json.loads(await reader.readline())
        except (ValueError, OSError):
            raise DaemonError(_GONE) from None
        if "error" in message:
            raise (InputError if message["status"] == 2 else DaemonError)(message["error"])
        return message

    async def request(self, do: str, **arguments: object) -> Event:
        async with self._sent({"do": do, **arguments}) as reader:
            return await self._receive(reader)

    async def events(
        self, run: int | None, balance: str | None = None, *, live: bool = False
    ) -> AsyncGenerator[Event, None]:
        """All of a run's entries so far, then `caught up`, then each new one."""
        async with self._sent(
            {"do": "attach", "run": run, "balance": balance, "live": live}
        ) as reader:
            while True:
                yield await self._receive(reader)

    async def say(self, run: int, prompt: int | None, line: str) -> None:
        """What the operator typed: a command with its reason, a value, or nothing to confirm."""
        word, _, rest = line.strip().partition(" ")
        if word.casefold() == "hands-free":
            await self.request("hands-free", run=run, hands_free=rest.strip().casefold() != "off")
        elif verb := VERBS.get(word.casefold()):
            number, _, reason = rest.partition(" ")
            numbered = verb == "redo" and number.startswith("#") and number[1:].isdecimal()
            block, text = (int(number[1:]) - 1, reason) if numbered else (None, rest)
            await self.request(verb, run=run, prompt=prompt or 0, text=text, block=block)
        else:
            await self.request("answer", run=run, prompt=prompt or 0, text=line.strip())
