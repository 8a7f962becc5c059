"""What simulated instruments share: a wire with faults, and a balance's own behaviour."""

import asyncio
from abc import ABC, abstractmethod
from collections.abc import Callable, Coroutine
from decimal import Decimal
from typing import Any, ClassVar

from counterpoise.metrology.errors import InputError, nearest
from counterpoise.metrology.units import convert_mass
from counterpoise.simulators.bench import Bench, Display

# Each of these spoils the next line that carries a value.
WIRE_FAULTS = ("split", "joined", "late", "lost", "damaged", "dropped-byte", "fragment")
# These last until "heal".
LASTING_FAULTS = ("silent", "garbled", "endless")

BITS_PER_BYTE = 10


class Instrument(ABC):
    own_faults: ClassVar[tuple[str, ...]] = ()

    def __init__(self, bench: Bench, serial: str) -> None:
        self.bench = bench
        self.serial = serial
        self.write: Callable[[bytes], None] = lambda data: None
        self.baud: int | None = None  # with none, a line arrives at once
        self.burst = 0.016  # s of bytes that arrive together, as through a USB adapter
        self.late_by = 5.0
        self._outgoing = b""
        self.commands: list[str] = []  # the latest that were received
        self._next_faults: list[str] = []
        self._lasting: set[str] = set()
        self._input = b""
        self._tasks: set[asyncio.Task[None]] = set()
        self._held_back: list[bytes] | None = None

    def _take_commands(self) -> list[str]:
        """Remove the whole commands from `_input`."""
        *lines, self._input = self._input.split(b"\r\n")
        return [line.decode("latin-1") for line in lines]

    def _say(self, text: str, *, value: bool = False) -> None:
        self._send(text.encode("latin-1") + b"\r\n", value=value)

    @abstractmethod
    def _obey(self, command: str) -> None: ...

    def receive(self, data: bytes) -> None:
        self._input = (self._input + data)[-1024:]
        for command in self._take_commands():
            self.commands = [*self.commands[-199:], command]
            self._obey(command)

    def switch_on(self) -> None:  # noqa: B027
        """Start whatever the instrument does unasked."""

    def _transmit(self, data: bytes) -> None:
        if self.baud is None:
            self.write(data)
            return
        if not self._outgoing and data:
            self._spawn(self._pace(self.baud / BITS_PER_BYTE))
        self._outgoing += data

    async def _pace(self, bytes_per_second: float) -> None:
        while self._outgoing:
            size = min(max(int(self.burst * bytes_per_second), 1), len(self._outgoing))
            await asyncio.sleep(size / bytes_per_second)
            self.write(self._outgoing[:size])
            self._outgoing = self._outgoing[size:]

    def switch_off(self) -> None:
        self._outgoing = b""
        for task in self._tasks:
            task.cancel()

    def inject(self, fault: str) -> None:
        known = (*WIRE_FAULTS, *LASTING_FAULTS, *self.own_faults, "heal")
        if fault not in known:
            raise InputError(f"There is no fault '{fault}'. {nearest(fault, known)}")
        if fault == "heal":
            self._lasting.clear()
            self._next_faults.clear()
            self.bench.never_settles = False
        elif fault in LASTING_FAULTS:
            self._lasting.add(fault)
            if fault == "endless":
                self._spawn(self._babble())
        elif fault in WIRE_FAULTS:
            self._next_faults.append(fault)
        else:
            getattr(self, f"_fault_{fault.replace('-', '_')}")()

    def _spawn(self, work: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        task = asyncio.get_running_loop().create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        return task

    async def _babble(self) -> None:
        while "endless" in self._lasting:
            self.write(b"8" * 200)
            await asyncio.sleep(0.01)

    def _send(self, line: bytes, *, value: bool = False) -> None:
        if self._lasting & {"silent", "endless"}:
            return
        if "garbled" in self._lasting:
            line = bytes(self.bench.random.randrange(0x80, 0x100) for _ in line)
        if self._held_back is not None:
            self._held_back.append(line)  # a serial line keeps its order
            return
        fault = self._next_faults.pop(0) if value and self._next_faults else None
        digit = max((i for i, byte in enumerate(line) if chr(byte).isdigit()), default=0)
        if fault in ("split", "late"):
            self._held_back = []
            self._spawn(self._dawdle(line, fault))
        elif fault != "lost":
            spoiled = {
                "joined": line.rstrip(b"\r\n") + line,
                "damaged": line[:digit] + b"\xff" + line[digit + 1 :],
                "dropped-byte": line[:digit] + line[digit + 1 :],
                "fragment": line[digit - 2 :],
            }
            self._transmit(spoiled.get(fault or "", line))

    async def _dawdle(self, line: bytes, fault: str) -> None:
        pieces = [line] if fault == "late" else [bytes([byte]) for byte in line]
        for piece in pieces:
            await asyncio.sleep(self.late_by if fault == "late" else 0.002)
            self.write(piece)
        held, self._held_back = self._held_back or [], None
        self.write(b"".join(held))


class SimulatedBalance(Instrument):
    own_faults: ClassVar[tuple[str, ...]] = (
        "restart", "adjust", "abort-adjustment", "error", "print-key", "unsettled", "jump",
    )  # fmt: skip

    def __init__(self, bench: Bench, serial: str = "SIM-0001", unit: str = "g") -> None:
        super().__init__(bench, serial)
        self.unit = unit
        self.microgram = b"ug"
        self.interval = 0.1  # between the lines of a stream
        self.auto_print = False  # its menu has it send all the time
        self.stability_timeout = 40.0
        self.adjustment_time = 0.3
        self.doors_closed = True
        self.has_doors = True
        self._adjusting = self._abort_adjustment = self._error_next = False
        self._pending: asyncio.Task[None] | None = None

    def switch_on(self) -> None:
        self._spawn(self._print_by_itself())

    async def _print_by_itself(self) -> None:
        loop = asyncio.get_running_loop()
        due = loop.time()
        while True:
            if self.auto_print and len(self._outgoing) < 8:  # a slow port skips values
                self._stream_line(self.bench.display())
            due = max(due + (self.interval if self.auto_print else 0.5), loop.time())
            await asyncio.sleep(due - loop.time())

    @abstractmethod
    def _stream_line(self, display: Display) -> None: ...

    def _digits(self, grams: Decimal) -> str:
        return f"{convert_mass(grams, 'g', self.unit):f}"

    @property
    def _unit_bytes(self) -> bytes:
        return self.microgram if self.unit in ("ug", "µg") else self.unit.encode()

    def _begin(self, work: Coroutine[Any, Any, None]) -> None:
        self._cancel_pending()
        self._pending = self._spawn(work)

    def _cancel_pending(self) -> None:
        if self._pending:
            self._pending.cancel()

    def _once_stable(self, then: Callable[[Display], None]) -> None:
        """Act at once if the display has settled, and else when it does or time runs out."""

        async def wait() -> None:
            deadline = asyncio.get_running_loop().time() + self.stability_timeout
            while (display := self.bench.display()).state == "moving":
                if asyncio.get_running_loop().time() > deadline:
                    break
                await asyncio.sleep(0.05)
            then(display)

        self._cancel_pending()
        if (display := self.bench.display()).state == "moving":
            self._begin(wait())
        else:
            then(display)

    async def _adjustment(self) -> bool:
        self._adjusting = True
        await asyncio.sleep(self.adjustment_time)
        aborted, self._adjusting, self._abort_adjustment = self._abort_adjustment, False, False
        if not aborted:
            self.bench.adjust()
        return not aborted

    def _fault_abort_adjustment(self) -> None:
        self._abort_adjustment = True

    def _fault_error(self) -> None:
        self._error_next = True

    def _fault_unsettled(self) -> None:
        self.bench.never_settles = True

    def _fault_jump(self) -> None:
        self.bench.offset += 20 * max(self.bench.mechanism.noise, float(self.bench.mechanism.d))
