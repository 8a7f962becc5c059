"""Drivers that send nothing: the letter that reads one make adjusts or resets another."""

import asyncio
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from typing import ClassVar

from counterpoise.drivers import print_codecs
from counterpoise.drivers.balance import (
    LINES_OF_A_STREAM,
    SECONDS_OF_A_STREAM,
    Balance,
    BalanceSettings,
    Identity,
    refusal,
)
from counterpoise.drivers.errors import RefusalError, show
from counterpoise.drivers.line_patterns import parse_pattern
from counterpoise.drivers.link import Trace, after
from counterpoise.drivers.messages import BalanceLine, Indication, Reply

LISTEN = 0.7  # s on connecting
END_OF_A_PRINT = 0.3  # s of silence, which is longer than a line takes at 1200 baud

REPEATS_OF_A_TIMER = 4
# A value counts as steady if it is printed again after so many seconds.
SOONEST_REPEAT, LATEST_REPEAT = 0.5, 15.0
_NO_VALUE = Reply(b"", "status", {"status": "no_value"})


def _meant(lines: list[BalanceLine]) -> BalanceLine:
    """The line that a press means. One press may print the gross, the tare and the net weight."""
    weights = [line for line in lines if isinstance(line, Indication)]
    weights = [each for each in weights if each.details.get("net")] or weights
    if damaged := [line for line in lines if isinstance(line, Reply) and line.kind == "damaged"]:
        return damaged[0]
    if len({each.value for each in weights}) > 1:
        return Reply(b" ".join(each.raw for each in weights), "conflict")
    return (weights or lines)[-1]


class ListeningBalance(Balance):
    only_listens = True
    decode: ClassVar[Callable[[bytes], BalanceLine]]
    # Its models differ in the length of their lines, but each keeps to one.
    has_one_length: ClassVar[bool] = False

    def __init__(self, settings: BalanceSettings, trace: Trace | None = None) -> None:
        super().__init__(settings, trace)
        self.on_print: Callable[[BalanceLine], None] = lambda printed: None
        self._printing: list[BalanceLine] = []
        self._end_of_print: asyncio.TimerHandle | None = None
        self._prints: asyncio.Queue[BalanceLine] = asyncio.Queue()
        self._recent: list[tuple[float, Indication]] = []
        self._streams_until = 0.0
        self._lengths: list[int] = []  # of the last weights' lines
        self._last_text = b""  # a line that was no weight and no status

    @property
    def streaming(self) -> bool:
        return self.settings.output == "auto-print" or after(0) < self._streams_until

    def _decoded(self, line: bytes) -> BalanceLine:
        return type(self).decode(line)

    def _heard(self, line: bytes) -> None:
        message = self._decoded(line)
        if line == b"SIMULATED":
            self.identity = Identity("SIMULATED")
            return
        if isinstance(message, Reply) and message.kind == "text":
            self._last_text = line
            return
        if isinstance(message, Indication) and self.has_one_length:
            if self._lengths and len(line) not in self._lengths:
                message = Reply(line, "damaged")
            self._lengths = [*self._lengths[-1:], len(line)]
        if isinstance(message, Indication):
            message = self._with_stability(message)
            self._recent = [*self._recent[1 - 10 * LINES_OF_A_STREAM :], (after(0), message)]
            self._look_for_a_stream()
        if self._end_of_print:
            self._end_of_print.cancel()
        if self.streaming:
            self._printing = []
            self._keep(message)
        else:
            self._printing = [*self._printing[-20:], message]
            self._end_of_print = asyncio.get_running_loop().call_later(END_OF_A_PRINT, self._ended)

    def _with_stability(self, now: Indication) -> Indication:
        for time, before in reversed(self._recent) if "stability" in now.details else ():
            if before.raw != now.raw or after(0) - time > LATEST_REPEAT:
                break
            if after(0) - time >= SOONEST_REPEAT:
                return replace(now, stable=True)
        return now

    def _look_for_a_stream(self) -> None:
        """Notice a balance that sends by itself: very many lines, or one value at even
        intervals.
        """
        times = [time for time, _ in self._recent]
        if sum(time > after(-SECONDS_OF_A_STREAM) for time in times) >= LINES_OF_A_STREAM:
            self._streams_until = after(SECONDS_OF_A_STREAM)
        gaps = [later - sooner for sooner, later in pairwise(times[-REPEATS_OF_A_TIMER:])]
        is_one_value = len({each.value for _, each in self._recent[-REPEATS_OF_A_TIMER:]}) == 1
        is_even = len(gaps) == REPEATS_OF_A_TIMER - 1 and max(gaps) - min(gaps) < 0.1
        if is_even and (is_one_value or self.streaming) and self.settings.output == "detect":
            self._streams_until = max(self._streams_until, after(4 * max(gaps)))

    def _ended(self) -> None:
        printed, self._printing = _meant(self._printing), []
        self._keep(printed)
        if not self._owed:
            self.on_print(printed)

    def _keep(self, message: BalanceLine) -> None:
        if self._prints.qsize() > 100:
            self._prints.get_nowait()
        self._prints.put_nowait(message)

    def _forget(self) -> None:
        self._prints, self._printing, self._last_text = asyncio.Queue(), [], b""
        if self._end_of_print:
            self._end_of_print.cancel()

    async def _next(self, deadline: float) -> BalanceLine | None:
        try:
            async with asyncio.timeout_at(deadline):
                return await self._prints.get()
        except TimeoutError:
            return None

    async def connect(self) -> None:
        await self.link.open()
        await asyncio.sleep(LISTEN)

    async def identify(self) -> Identity:
        return self.identity

    async def stable(self) -> Indication:
        async with self._turn:
            self._forget()
            self._owed, deadline, last = True, after(self.settings.timeout), None
            try:
                while (message := await self._next(deadline)) is not None:
                    if isinstance(message, Indication) and message.stable:
                        return message
                    if isinstance(message, Reply) and not (
                        self.streaming and message.kind == "damaged"
                    ):
                        raise refusal(message)
                    last = message
            finally:
                self._owed = False
        if last is None and self._last_text:
            raise RefusalError(
                "silent",
                f"No weight was printed. The last line was {show(self._last_text)}. Let the load"
                " settle, and press the print key. If each line looks like this, check the output"
                " format in the balance's menu.",
            )
        if last is None:
            raise RefusalError(
                "silent",
                f"Nothing was printed in {self.settings.timeout:.0f} s. Press the balance's print"
                f" key. If you did, check the cable and the settings: {self.link.port}.",
            )
        raise why_no_reading(last)

    async def glance(self) -> BalanceLine:
        if not self.streaming:
            return _NO_VALUE
        async with self._turn:
            self._forget()
            return await self._next(after(1.0)) or _NO_VALUE

    async def zero(self) -> None:
        raise RefusalError("rejected", "Nothing is sent to this balance. Use its own keys.")

    tare = adjust = zero


def why_no_reading(printed: BalanceLine) -> RefusalError:
    if "stability" not in printed.details:
        return refusal(printed)
    text = "The line does not say whether it is stable. Press the print key again, to show that."
    return RefusalError("unstable", text, printed.raw)


_USUAL = ((9600, 8, "none"), (2400, 7, "even"), (1200, 8, "none"), (4800, 8, "none"))


class AndBalance(ListeningBalance):
    protocol = "a&d"
    usual_settings = ((2400, 7, "even"), (9600, 7, "even"), (9600, 8, "none"))
    decode = print_codecs.decode_and


class ShimadzuBalance(ListeningBalance):
    protocol = "shimadzu"
    usual_settings = _USUAL
    decode = print_codecs.decode_shimadzu
    has_one_length = True


class OhausBalance(ListeningBalance):
    protocol = "ohaus"
    usual_settings = _USUAL
    decode = print_codecs.decode_ohaus


class KernBalance(ListeningBalance):
    protocol = "kern"
    usual_settings = _USUAL
    decode = print_codecs.decode_kern


class PatternBalance(ListeningBalance):
    protocol = "pattern"
    usual_settings = _USUAL

    def _decoded(self, line: bytes) -> BalanceLine:
        return parse_pattern(self.settings.pattern).decode(line)
