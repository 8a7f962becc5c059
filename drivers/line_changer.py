"""A laboratory's own changer, on a port of its own. docs/changers.md gives the protocol."""

import re

from counterpoise.drivers.changer import TOP, WEIGHING, Changer, ChangerError, Position, unexpected
from counterpoise.drivers.link import Link, after

_IDLE = re.compile(r"IDLE ([0-9]{1,3})([UWL])")
_HEIGHTS = {"U": TOP, "W": WEIGHING, "L": "loading"}


class LineChanger(Changer):
    protocol = "line"
    has_own_port = True
    _link: Link[bytes] | None = None
    _is_in_step = False  # or else a late reply may still come

    async def _connected(self) -> Link[bytes]:
        if self._link is None or self._link.closed.is_set():
            await self._hang_up()
            assert self.settings.port is not None
            link: Link[bytes] = Link(self.settings.port, lambda line: line)
            await link.open()
            self._link, self._is_in_step = link, False
        return self._link

    async def _hang_up(self) -> None:
        if self._link:
            await self._link.close()
            self._link = None

    async def close(self) -> None:
        await super().close()
        await self._hang_up()

    async def _reply(self, link: Link[bytes], command: str) -> str | None:
        link.discard()
        link.send(command.encode() + b"\r\n")
        deadline = after(self.settings.timeout)
        while (line := await link.receive(deadline)) is not None:
            if line.startswith(b"ID ") == (command == "ID"):
                return line.decode("latin-1").strip()
        return None

    async def _exchange(self, command: str) -> str | None:
        link = await self._connected()
        # Replies keep their order, so whatever comes before that to ID is old.
        if not self._is_in_step and await self._reply(link, "ID") is None:
            return None
        self._is_in_step = False
        reply = await self._reply(link, command)
        self._is_in_step = reply is not None
        return reply

    async def identify(self) -> str:
        reply = await self._ask("ID") or await self._ask("ID")
        if reply is None:
            raise ChangerError(f"The changer on {self.settings.port} does not answer ID.")
        return reply.removeprefix("ID ")

    async def _status(self) -> Position | None:
        reply = await self._ask("STATUS")
        if reply is None:
            return None
        if match := _IDLE.fullmatch(reply):
            return Position(int(match[1]), _HEIGHTS[match[2]])
        raise unexpected("STATUS", reply)

    async def _step_towards(self, here: Position, target: Position) -> None:
        command = f"MOVE TO {target.place}{'W' if target.height == WEIGHING else 'U'}"
        reply = await self._ask(command)
        if reply is not None and not _IDLE.fullmatch(reply):
            raise unexpected(command, reply)
