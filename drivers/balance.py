"""What every balance driver offers, and the rules that they share."""

import asyncio
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, Literal

from counterpoise.drivers.errors import RefusalError, show
from counterpoise.drivers.link import Link, Trace, after
from counterpoise.drivers.messages import BalanceLine, Indication, Reply, is_busy
from counterpoise.drivers.port import Port

# What a balance can do unasked. "print key" is its own report of that key. "printed" is only a
# stable value that nobody requested, which a balance may also send by itself.
Notice = Literal["restarted", "adjusting", "busy", "zeroed", "print key", "printed"]

# More than anyone presses a key: so many unasked lines within so many seconds are a stream.
LINES_OF_A_STREAM, SECONDS_OF_A_STREAM = 6, 3.0
LONG_BUSY_SPELL = 1.0  # s; longer than any one command takes, and shorter than any adjustment
QUIET = 0.06  # longer than the gap between two bytes at 1200 baud, or two packets of one line

_ADVICE = {
    "failed": "that it could not do that",
    "count": "a count, a sum or a tare, which is no reading. Set it to plain weighing",
    "no_unit": "a number with no unit or stability. Choose its standard format in the menu",
    "conflict": "several values at once. Set its print template to the net weight alone",
    "overload": "an overload. Check the load, and a window-range comparator's dial weights",
    "underload": "an underload. Check that the pan and the load are in place",
    "not_now": "that it is busy or found no stable value in time. Check for draughts",
    "unstable": "no stable value in time. Check for draughts and vibration",
    "adjusting": "that it is adjusting itself. Wait until it has finished",
    "device_error": "a fault of its own. Look the number up in its manual",
    "error": "an error. Look the code up in its manual",
    "out_of_range": "that the load is outside its zeroing or taring range",
    "syntax_error": "that it does not know the command",
    "transmission_error": "that it could not read the command. Check the parity and the baud rate",
    "logical_error": "that it cannot carry the command out. If it is in standby, switch it on",
    "rejected": "that it does not accept the command",
    "off": "that its display is off. Switch it on",
}


@dataclass(frozen=True)
class Identity:
    model: str = ""
    serial: str = ""
    firmware: str = ""

    @property
    def simulated(self) -> bool:
        return self.model.startswith("SIMULATED") or self.serial.startswith("SIM-")


@dataclass(frozen=True)
class BalanceSettings:
    """Times are in seconds. The host must wait for stability longer than the balance does."""

    port: Port
    timeout: float = 60.0
    reply_timeout: float = 3.0
    adjust_timeout: float = 300.0
    line_end: bytes = b"\r\n"
    output: str = "detect"  # SBI: "request", "auto-print" or "detect"
    zero_command: str = "T"  # SBI
    tare_command: str = "T"  # SBI
    door: str = "right"
    pattern: str = ""  # of its lines, if no driver knows them


class Balance(ABC):
    """One connection to a balance, with one command in flight at a time."""

    protocol: ClassVar[str]
    # Factory settings, the commonest first: baud, data bits, parity.
    usual_settings: ClassVar[tuple[tuple[int, int, str], ...]]
    only_listens: ClassVar[bool] = False
    may_wait_for_stability: ClassVar[bool] = False  # even when asked for the value as it is

    def __init__(self, settings: BalanceSettings, trace: Trace | None = None) -> None:
        self.settings = settings
        self.link: Link[BalanceLine] = Link(settings.port, self._heard, trace)
        self.on_notice: Callable[[Notice, bytes], None] = lambda notice, raw: None
        self.identity = Identity()
        self._turn = asyncio.Lock()
        # Set from a request until its answer. If it is still set at the next request, that
        # answer may yet come, and must not be taken for the new one.
        self._owed = False
        self._busy_since: float | None = None

    @abstractmethod
    def _heard(self, line: bytes) -> BalanceLine | None:
        """Decode a line, and report it if it is a notice."""

    @abstractmethod
    async def connect(self) -> None:
        """Open the port, and get in step with whatever the balance is sending."""

    @abstractmethod
    async def identify(self) -> Identity:
        """Ask who is there. A balance that does not say gives empty texts."""

    @abstractmethod
    async def stable(self) -> Indication:
        """A stable indication, made after this call began."""

    @abstractmethod
    async def glance(self) -> BalanceLine:
        """What the display shows now. It is never recorded."""

    @abstractmethod
    async def zero(self) -> None: ...

    @abstractmethod
    async def tare(self) -> None: ...

    @abstractmethod
    async def adjust(self) -> None:
        """Adjust with the internal weight, and wait for the end."""

    def _noting_busy(self, shown: BalanceLine) -> BalanceLine:
        """A balance that adjusts itself says nothing of it, except that it is busy meanwhile."""
        if not is_busy(shown):
            self._busy_since = None
        elif self._busy_since is None:
            self._busy_since = after(0)
        elif after(0) - self._busy_since >= LONG_BUSY_SPELL:
            self.on_notice("busy", shown.raw)
        return shown

    async def _look_while_busy(self, refused: BalanceLine) -> None:
        """Look at the display after a refusal, which does not say whether it is busy or
        unsettled.
        """
        until = after(1.5 * LONG_BUSY_SPELL)
        while is_busy(refused) and is_busy(await self.glance()) and after(0) < until:
            await asyncio.sleep(0.2)

    async def hold_adjustment(self, *, held: bool) -> None:  # noqa: B027
        """Keep the balance from adjusting itself, where it can be told to."""

    async def move_doors(self, *, closed: bool) -> None:
        raise RefusalError("rejected", f"Protocol {self.protocol} cannot move doors.")

    async def display(self, text: str | None) -> bool:
        """Show a text, or the weight again for None. False if the balance cannot."""
        return False

    async def report_keys(self) -> bool:
        """Have the balance say when a key is pressed. False if it cannot."""
        return False


def unsettled(seconds: float) -> RefusalError:
    return RefusalError(
        "unstable",
        f"The balance found no stable value in time ({seconds:.0f} s). Check for draughts and"
        " vibration.",
    )


def refusal(message: BalanceLine) -> RefusalError:
    kind = message.details.get("status", message.kind) if isinstance(message, Reply) else "unstable"
    if kind in _ADVICE:
        text = f"The balance reports {_ADVICE[kind]}. It sent {show(message.raw)}."
    elif message.raw.isascii() and message.raw.decode().isprintable():
        text = (
            f"A damaged or unknown line arrived: {show(message.raw)}. If each line looks like"
            " this, check the output format in the balance's menu."
        )
    else:
        text = f"A damaged line arrived: {show(message.raw)}. Check the cable and the parity."
    return RefusalError(kind, text, message.raw)
