"""Mettler's turntables, on the port of their MT-SICS comparator.

They are known only from the program of New Zealand's national laboratory.
"""

import asyncio
import re

from counterpoise.drivers.changer import TOP, Changer, ChangerError, Position, unexpected
from counterpoise.drivers.sics import SicsBalance

_STATUS = re.compile(r"([1-4]) in (top|panbraking|weighing|calibration) position\. *ready")
_THERE_ALREADY = re.compile(r"ERROR: In \w+ position already\. *ready")


class H1006(Changer):
    protocol = "mettler-h1006"

    async def _exchange(self, command: str) -> str | None:
        try:
            balance = await asyncio.wait_for(self._balance(), self.settings.timeout)
        except TimeoutError:
            raise ChangerError("The balance, whose port the changer shares, is silent.") from None
        assert isinstance(balance, SicsBalance)
        return await balance.ask_turntable(command, self.settings.timeout)

    async def identify(self) -> str:
        """The two models differ in what SINK does, so the wrong one is never driven."""
        reply = await self._ask("IDENTIFY") or await self._ask("IDENTIFY") or ""
        if reply.partition(",")[0] != self.protocol.removeprefix("mettler-").upper():
            raise ChangerError(f"{unexpected('IDENTIFY', reply)} It is no {self.protocol}.")
        return reply.removesuffix("ready").strip(" .")

    async def _status(self) -> Position | None:
        reply = await self._ask("STATUS")
        if reply in (None, "ready"):
            return None
        if match := _STATUS.fullmatch(str(reply)):
            return Position(int(match[1]), match[2])
        raise unexpected("STATUS", str(reply))

    async def _step_towards(self, here: Position, target: Position) -> None:
        if here.height == TOP:
            command = "SINK" if here.place == target.place else f"MOVE{target.place}"
        elif here == (target.place, "panbraking") and target.height != TOP:
            await asyncio.sleep(self.settings.braking)
            command = "SINK"
        else:
            command = "LIFT"
        reply = await self._ask(command)
        if reply not in (None, "ready") and not _THERE_ALREADY.fullmatch(str(reply)):
            raise unexpected(command, str(reply))


class H10005(H1006):
    protocol = "mettler-h10005"
