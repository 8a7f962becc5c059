"""The driver for Sartorius balances. SBI acknowledges nothing, so each action is proved."""

import asyncio
import math
from collections.abc import Callable

from counterpoise.drivers import sbi_codec as codec
from counterpoise.drivers.balance import (
    LINES_OF_A_STREAM,
    QUIET,
    SECONDS_OF_A_STREAM,
    Balance,
    Identity,
    refusal,
    unsettled,
)
from counterpoise.drivers.errors import InstrumentError, LinkError, RefusalError
from counterpoise.drivers.link import after
from counterpoise.drivers.messages import BalanceLine, Indication, Reply

LISTEN = 0.6  # a stream at its usual rate shows within this time


ASK_AGAIN = 5.0  # s after an unanswered P, in case that was lost
CLOSE_DOORS = "w2_"
OPEN_DOOR = {"left": "w1_", "right": "w4_"}


def _is_display(message: BalanceLine) -> bool:
    return isinstance(message, Indication) or message.kind in (
        "status",
        "error",
        "damaged",
        "fragment",
    )


def _status(message: BalanceLine | None) -> str | None:
    return message.details.get("status") if isinstance(message, Reply) else None


class SbiBalance(Balance):
    protocol = "sbi"
    usual_settings = (
        (1200, 7, "odd"), (9600, 8, "odd"), (19200, 8, "odd"), (9600, 7, "odd"),
        (9600, 8, "none"), (19200, 8, "none"), (4800, 7, "odd"), (2400, 7, "odd"),
    )  # fmt: skip
    may_wait_for_stability = True
    streaming = False
    _stream_began_late = False  # after connecting, so that it may end as it began
    _is_waiting = False  # for the answer to a glance's P
    _asked_at = -math.inf
    _late_answer_at = -math.inf
    _command: str | None = None
    _adjusting = False
    _last_error: Reply | None = None
    _unasked: tuple[float, ...] = ()
    _frame_width: int | None = None

    def _heard(self, line: bytes) -> BalanceLine | None:
        message = codec.decode(line, self._command)
        if isinstance(message, Indication):
            width = message.details["width"]
            if width in (14, 20) and message.details["padded"]:
                self._frame_width = width
            elif self._frame_width and not message.details["padded"]:
                return Reply(line, "damaged")  # this balance pads its lines
            elif self._frame_width and b"  " in line[-14:-4]:
                return Reply(line, "damaged")  # wider, though there was room: a byte was gained
            if not self._turn.locked():  # it came between two glances
                self._is_waiting = False
            if not (self._owed or self.streaming):
                self._note_unasked(message)
        elif message.kind == "error":
            self._last_error = message
        elif _status(message) == "off":
            self.on_notice("restarted", line)
        elif not self._adjusting and (_status(message) == "adjusting" or line.startswith(b"Diff.")):
            self.on_notice("adjusting", line)
        return message

    def _note_unasked(self, indication: Indication) -> None:
        now = after(0)
        recent = (time for time in self._unasked if time > now - SECONDS_OF_A_STREAM)
        self._unasked = (*recent, now)
        if self.settings.output == "detect" and len(self._unasked) >= LINES_OF_A_STREAM:
            self.streaming = self._stream_began_late = True
        elif indication.stable and now - self._late_answer_at > 0.7:
            # Any sooner, it may answer a P that had to be sent twice.
            self.on_notice("printed", indication.raw)

    def _powered_on(self) -> None:
        self.on_notice("restarted", b"\x11")

    async def connect(self) -> None:
        await self.link.open()
        self.streaming = self.settings.output == "auto-print"
        # Listen before sending: during auto-print, P can switch the stream off.
        if self.settings.output != "detect":
            await asyncio.sleep(QUIET)
        elif await self.link.receive(after(LISTEN)) is not None:
            # One line alone is a late answer to an earlier program, or the print key.
            self.streaming = await self.link.receive(after(4 * LISTEN)) is not None
        self.link.on_lone_xon = self._powered_on

    async def _ask(
        self, command: str | None, wanted: Callable[[BalanceLine], bool], timeout: float
    ) -> BalanceLine | None:
        """Send a command, if any, and take the first fitting line that begins after it."""
        if self.link.mid_line and not self.streaming and await self.link.quiet(QUIET, 1.0):
            self.link.end_line()
        joined_now = self.streaming and not self.link.last_heard
        self.link.discard()
        self._command, deadline = command, after(timeout)
        try:
            if command:
                self.link.send(codec.encode(command))
            if joined_now:
                await self.link.receive(deadline)  # it may be the tail of a line
            while (message := await self.link.receive(deadline)) is not None:
                if wanted(message):
                    return message
            return None
        finally:
            self._command = None

    async def _text(self, command: str) -> str:
        def is_answer(message: BalanceLine) -> bool:
            return isinstance(message, Reply) and message.details.get("role") not in (None, "glp")

        reply = await self._ask(command, is_answer, min(self.settings.reply_timeout, 1.5))
        return str(reply.details["text"]) if reply else ""

    async def _print(self, timeout: float, *, ask: bool = True) -> BalanceLine | None:
        if self.streaming and self._stream_began_late:
            if message := await self._ask(None, _is_display, min(timeout, 1.0)):
                return message
            self.streaming = self._stream_began_late = False
        if self.streaming:
            return await self._ask(None, _is_display, timeout)
        if self.link.mid_line:
            await self.link.quiet(QUIET, 1.0)  # a line that has begun is no answer to this
        self._owed = True
        if ask:
            self._asked_at = after(0)
        message = await self._ask("P" if ask else None, _is_display, timeout)
        self._owed = message is None or (
            isinstance(message, Reply) and message.kind in ("damaged", "fragment")
        )
        return message

    async def _silence(self) -> InstrumentError:
        """Why no value came. A balance that waits for stability still says who it is."""
        no_answer = self.link.no_answer(self.protocol)
        if self.identity.serial and await self._text("x2_") == self.identity.serial:
            return unsettled(self.settings.timeout)
        if not self.identity.serial and await self._text("x1_"):
            return unsettled(self.settings.timeout)
        return no_answer

    async def _catch_up(self, deadline: float) -> None:
        """Let two answers go by, since an unanswered P may still be answered."""
        if self.identity.serial:
            await self._text("x2_")
        if await self._print(deadline - after(0)) is None:
            raise await self._silence()
        self._owed = True
        await self.link.quiet(4 * QUIET, 2.0)
        self._owed = False

    async def identify(self) -> Identity:
        async with self._turn:
            model = await self._text("x1_")
            serial = await self._text("x2_")
            if not (model or serial):
                silence = self.link.no_answer(self.protocol)
                shown = await self._print(self.settings.reply_timeout)
                if shown is None or (
                    isinstance(shown, Reply) and shown.kind in ("damaged", "fragment")
                ):
                    raise self.link.no_answer(self.protocol) if shown else silence
            elif model == serial:
                raise self.link.no_answer(self.protocol)
            self.identity = Identity(model, serial, await self._text("x3_") if serial else "")
            return self.identity

    async def stable(self) -> Indication:
        async with self._turn:
            deadline = after(self.settings.timeout)
            if self._owed and not self.streaming:
                await self._catch_up(deadline)
            last: BalanceLine | None = None
            while (message := await self._print(deadline - after(0))) is not None:
                if isinstance(message, Indication) and message.stable:
                    return message
                last = message
                passing = isinstance(message, Indication) or _status(message) == "no_value"
                if not passing and not (self.streaming and message.kind in ("damaged", "fragment")):  # type: ignore[union-attr]
                    raise refusal(message)
                if not self.streaming:
                    await asyncio.sleep(0.1)
            if last is None:
                error = await self._silence()
                if isinstance(error, LinkError):
                    self.streaming = self.settings.output == "auto-print"
                raise error
            raise refusal(last if not _status(last) else Reply(last.raw, "unstable"))

    async def glance(self) -> BalanceLine:
        """Look at the display. A balance that prints only when stable is silent while the pan
        moves.
        """
        async with self._turn:
            was_waiting = self._is_waiting
            ask = not was_waiting or after(0) - self._asked_at > ASK_AGAIN
            owed = self._owed and not was_waiting
            message = await self._print(min(self.settings.reply_timeout, 1.0), ask=ask)
            self._is_waiting = message is None and not self.streaming
            if was_waiting and message is not None:
                self._late_answer_at = after(0)
            if owed and message is not None:
                await self.link.quiet(4 * QUIET, 2.0)  # an older answer may have come first
                self._late_answer_at = after(0)
            return message or Reply(b"", "status", {"status": "no_value"})

    async def _null(self, command: str) -> None:
        for _ in range(3):
            await self.stable()
            async with self._turn:
                self.link.send(codec.encode(command))
            for wait in (0.05, 0.5, 1.5):
                await asyncio.sleep(wait)
                left = await self.stable()
                if left.is_zero:
                    return
        raise RefusalError(
            "failed",
            f"After ESC {command} the balance shows {left.value} {left.unit}. Check that this model"
            " knows the command (`zero_command`, `tare_command`) and that its keys are not"
            " locked.",
            left.raw,
        )

    async def zero(self) -> None:
        await self._null(self.settings.zero_command)

    async def tare(self) -> None:
        await self._null(self.settings.tare_command)

    async def adjust(self) -> None:
        async with self._turn:
            self._adjusting = True
            self._last_error = None
            began = False
            start_by = after(self.settings.reply_timeout)
            end_by = after(self.settings.adjust_timeout)
            try:
                self.link.send(codec.encode("Z"))
                while after(0) < (end_by if began else start_by):
                    message = await self._print(self.settings.reply_timeout)
                    # An error is sent once, and may come between two requests.
                    if self._last_error:
                        raise refusal(self._last_error)
                    if began and isinstance(message, Indication) and message.stable:
                        return
                    if message is None or _status(message) == "adjusting":
                        began = True
                    await asyncio.sleep(0.05)
            finally:
                self._adjusting = False
        if began:
            raise RefusalError("failed", "The adjustment did not end in time")
        raise RefusalError(
            "failed", "The adjustment did not start. Has the balance an internal weight?"
        )

    async def move_doors(self, *, closed: bool) -> None:
        def is_shield(message: BalanceLine) -> bool:
            return isinstance(message, Reply) and message.kind == "draft_shield"

        async with self._turn:
            command = CLOSE_DOORS if closed else OPEN_DOOR[self.settings.door]
            self.link.send(codec.encode(command))
            deadline = after(self.settings.timeout)
            while after(0) < deadline:
                shield = await self._ask("w0_", is_shield, self.settings.reply_timeout)
                if shield is None:
                    raise RefusalError("rejected", "The balance reports no motorised draft shield.")
                if not shield.details["moving"] and shield.details["closed"] == closed:
                    return
                await asyncio.sleep(0.1)
        raise RefusalError("failed", "The draft shield did not reach its position. Is it blocked?")
