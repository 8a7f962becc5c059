"""Weight changers: the mechanism that they share, and the two ways of speaking to one."""

import asyncio
import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from counterpoise.metrology.errors import InputError, nearest
from counterpoise.simulators.bench import Bench, Body
from counterpoise.simulators.instrument import Instrument
from counterpoise.simulators.sics import SicsSimulator

HEIGHTS = {
    "mettler-h1006": ("top", "weighing"),
    "mettler-h10005": ("top", "panbraking", "weighing", "calibration"),
    "line": ("top", "weighing"),
}
# A lost reply and a jam each befall the next command or move. A jam lasts until "heal".
FAULTS = ("lost-reply", "jam", "silent-jam", "stray-line", "heal")


@dataclass
class Carrier:
    """Masses are in g and times in s."""

    bench: Bench
    heights: Sequence[str]
    count: int = 4
    turn_time: float = 0.4  # for one place
    lift_time: float = 0.3
    position_errors: dict[int, float] = field(default_factory=dict)
    off_centre: float = 0.0  # of a weight that was just put in; each lowering halves it
    loads: dict[int, Sequence[Body]] = field(default_factory=dict)
    place: int = 1
    height: str = "top"
    faults: set[str] = field(default_factory=set)
    is_stuck: bool = False
    # Moves that were ordered although the position had not been told since the last one.
    blind_moves: int = 0
    has_told: bool = False
    _lowerings: dict[int, int] = field(default_factory=dict)

    def put(self, place: int, bodies: Sequence[Body]) -> None:
        for other, load in self.loads.items():
            self.loads[other] = [body for body in load if all(body is not b for b in bodies)]
        self.loads[place], self._lowerings[place] = list(bodies), 0

    def inject(self, fault: str) -> None:
        if fault not in FAULTS:
            raise InputError(f"There is no fault '{fault}'. {nearest(fault, FAULTS)}")
        if fault == "heal":
            self.faults, self.is_stuck = set(), False
        else:
            self.faults.add(fault)

    def suffers(self, fault: str) -> bool:
        was_due = fault in self.faults
        self.faults.discard(fault)
        return was_due

    def ordered_to_move(self) -> None:
        self.blind_moves += not self.has_told
        self.has_told = False

    async def _travel(self, seconds: float) -> bool:
        await asyncio.sleep(seconds)
        self.is_stuck |= bool(self.faults & {"jam", "silent-jam"})
        return not self.is_stuck

    async def rise_or_sink(self, height: str) -> None:
        if height == self.height or not await self._travel(self.lift_time):
            return
        self.height, load = height, list(self.loads.get(self.place, ()))
        if height not in ("weighing", "calibration") or not load:
            self.bench.place([])
            return
        self._lowerings[self.place] += 1
        error = self.position_errors.get(self.place, 0.0)
        error += self.off_centre / 2 ** min(self._lowerings[self.place], 60)
        self.bench.place([*load, Body(error)] if height == "weighing" else load * 2)

    async def turn(self, place: int) -> None:
        await self.rise_or_sink("top")
        steps = min((place - self.place) % self.count, (self.place - place) % self.count)
        if steps and await self._travel(steps * self.turn_time):
            self.place = place


class TurntableSimulator(SicsSimulator):
    """An MT-SICS comparator with its turntable. Commands wait while that moves."""

    def __init__(self, carrier: Carrier) -> None:
        super().__init__(carrier.bench)
        self.carrier = carrier
        self._moving: asyncio.Task[None] | None = None
        self._waiting: list[str] = []

    def _prose(self, text: str) -> None:
        if self.carrier.suffers("stray-line"):
            self._say("Z -")
        if not self.carrier.suffers("lost-reply") and "silent-jam" not in self.carrier.faults:
            self._say(text)
            self.carrier.has_told |= " position. " in text

    async def _move(self, command: str) -> None:
        carrier, heights = self.carrier, list(self.carrier.heights)
        reply, at = "ready", heights.index(carrier.height)
        if command.startswith("MOVE"):
            await carrier.turn(int(command[-1]))
        elif at == (0 if command == "LIFT" else len(heights) - 1):
            reply = f"ERROR: In {carrier.height} position already. ready"
        elif command == "SINK":
            await carrier.rise_or_sink(heights[at + 1])
        else:
            await carrier.rise_or_sink("weighing" if carrier.height == "calibration" else "top")
        self._prose("FATAL ERROR: Light barriers not connected!" if carrier.is_stuck else reply)
        self._moving, waiting, self._waiting = None, self._waiting, []
        for each in waiting:
            self._obey(each)

    def _obey(self, command: str) -> None:
        bare, carrier = command.replace(" ", ""), self.carrier
        if self._moving:
            self._waiting.append(command)
        elif bare == "IDENTIFY":
            model = "H1006" if len(carrier.heights) == 2 else "H10005"
            self._prose(f"{model}, serial number #SIMULATED, software V 1.03.  ready")
        elif bare == "STATUS":
            self._prose(f"{carrier.place} in {carrier.height} position. ready")
        elif re.fullmatch("MOVE[1-4]|SINK|LIFT", bare):
            carrier.ordered_to_move()
            self._moving = self._spawn(self._move(bare))
        else:
            super()._obey(command)


class LineChangerSimulator(Instrument):
    def __init__(self, carrier: Carrier) -> None:
        super().__init__(carrier.bench, "SIM-0002")
        self.carrier = carrier
        self._turn = asyncio.Lock()

    def _obey(self, command: str) -> None:
        self._spawn(self._answer(command))

    async def _answer(self, command: str) -> None:
        async with self._turn:
            carrier = self.carrier
            if target := re.fullmatch(r"MOVE TO (\d+)([UW])", command):
                carrier.ordered_to_move()
                if int(target[1]) != carrier.place:
                    await carrier.turn(int(target[1]))
                await carrier.rise_or_sink("weighing" if target[2] == "W" else "top")
            reply = f"IDLE {carrier.place}{'U' if carrier.height == 'top' else 'W'}"
            if command == "ID":
                reply = f"ID SIMULATED changer {self.serial}"
            elif carrier.is_stuck or not (target or command == "STATUS"):
                reply = "ERROR the carriage is blocked" if carrier.is_stuck else "ERROR unknown"
            if not carrier.suffers("lost-reply") and "silent-jam" not in carrier.faults:
                carrier.has_told |= command == "STATUS" and not carrier.is_stuck
                self._send(reply.encode() + b"\r\n")
