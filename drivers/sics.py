"""Drivers for Mettler-Toledo balances: MT-SICS, and the older AT interface."""

import asyncio
import contextlib
from typing import ClassVar

from counterpoise.drivers import radwag_codec
from counterpoise.drivers import sics_codec as codec
from counterpoise.drivers.balance import QUIET, Balance, Identity, Notice, refusal, unsettled
from counterpoise.drivers.errors import LinkError, RefusalError
from counterpoise.drivers.link import after
from counterpoise.drivers.messages import BalanceLine, Indication, Reply

_ANSWERS_ANYTHING = {
    "syntax_error",
    "transmission_error",
    "logical_error",
    "device_error",
    "damaged",
}
_KEY_NOTICES: dict[str, Notice] = {
    "adjust": "adjusting", "test": "adjusting", "tare": "zeroed", "zero": "zeroed",
}  # fmt: skip
DOORS_CLOSED = "0"
DOOR_OPEN = {"right": "1", "left": "2"}


class SicsBalance(Balance):
    protocol = "mt-sics"
    usual_settings: ClassVar[tuple[tuple[int, int, str], ...]] = (
        (9600, 8, "none"), (9600, 7, "even"), (2400, 7, "even"), (19200, 8, "none"),
        (38400, 8, "none"), (4800, 8, "none"), (2400, 8, "none"), (1200, 7, "even"),
    )  # fmt: skip
    _command: str | None = None
    _keeps_width = False
    _reports_keys = False

    def _decode(self, line: bytes) -> BalanceLine:
        message = codec.decode(line, self._command)
        if isinstance(message, Indication):
            # Once a balance has shown that it pads to ten characters, any other
            # width is a byte lost or gained on the way.
            width, padded = message.details["width"], message.details["padded"]
            self._keeps_width |= padded and width == codec.VALUE_WIDTH
            if self._keeps_width and (
                width < codec.VALUE_WIDTH or (padded and width > codec.VALUE_WIDTH)
            ):
                return Reply(line, "damaged")
        return message

    def _heard(self, line: bytes) -> BalanceLine | None:
        message = self._decode(line)
        if isinstance(message, Indication):
            if message.stable and not self._owed:
                self.on_notice("printed", line)
        elif message.kind == "restarted" or (message.kind == "damaged" and b'I4 A "' in line):
            # Switching on can put stray bytes ahead of the announcement.
            if codec.reply_id(self._command or "") != "I4":
                self._reports_keys = False
                self.on_notice("restarted", line)
                return Reply(line, "restarted")
        elif message.kind == "key_function":
            function = message.details["function"]
            if function in _KEY_NOTICES:
                self.on_notice(_KEY_NOTICES[function], line)
            elif function == "print" and message.details["state"] == "started":
                self.on_notice("print key", line)
            return None
        elif message.details.get("id") in ("C1", "C2", "C3") and self._command != "C3":
            self.on_notice("adjusting", line)
        return message

    async def connect(self) -> None:
        await self.link.open()
        # SI ends a stream that an earlier program left running, without the reset that @ causes.
        self._owed = True
        self.link.send(b"SI" + self.settings.line_end)
        first = await self.link.receive(after(self.settings.reply_timeout))
        if first is not None:
            await self.link.quiet(QUIET, 1.0)
            if radwag_codec.decode(first.raw).details.get("id") == "SI":
                raise self.link.no_answer(self.protocol)
        understood = isinstance(first, Indication) or (first is not None and "id" in first.details)
        if not understood:
            silence = self.link.no_answer(self.protocol)
            try:
                # @ wakes a balance from standby.
                asleep = first is None or first.raw == b"EL"
                await self._barrier("@" if asleep else "I4")
            except LinkError as error:
                raise (error if str(silence).startswith("Nothing") else silence) from None
        else:
            with contextlib.suppress(LinkError):
                await self._barrier("I4")
        self._owed = False

    async def _barrier(self, command: str) -> None:
        """Replies keep their order, so whatever comes before this one's is old."""
        self._command = command
        self.link.end_line()
        self.link.discard()
        self.link.send(command.encode() + self.settings.line_end)
        deadline = after(self.settings.reply_timeout)
        try:
            while (message := await self.link.receive(deadline)) is not None:
                if isinstance(message, Reply) and (
                    message.kind in ("syntax_error", "logical_error")
                    or message.details.get("id") == "I4"
                ):
                    return
            raise self.link.no_answer(self.protocol)
        finally:
            self._command = None

    async def _catch_up(self) -> None:
        await self._barrier("@")
        self._reports_keys = False
        # The manuals disagree on whether @ keeps the tare.
        self.on_notice("zeroed", b"@")

    async def _ask(self, command: str, timeout: float | None = None) -> BalanceLine:
        async with self._turn:
            if self._owed:
                await self._catch_up()
            elif self.link.mid_line and await self.link.quiet(QUIET, 1.0):
                self.link.end_line()
            self.link.discard()
            self._command, self._owed = command, True
            try:
                self.link.send(command.encode("latin-1") + self.settings.line_end)
                message = await self._answer(codec.reply_id(command), timeout)
                if isinstance(message, Reply) and message.kind == "damaged":
                    # It may have been noise ahead of the true answer, which must not linger.
                    await self.link.quiet(QUIET, 1.0)
                    await self._in_step()
            finally:
                self._command = None
            self._owed = False
            return message

    async def _in_step(self) -> None:
        await self._barrier("I4")

    async def _answer(self, name: str, timeout: float | None) -> BalanceLine:
        deadline = after(timeout or self.settings.reply_timeout)
        while (message := await self.link.receive(deadline)) is not None:
            if isinstance(message, Indication):
                if name == "S" and (message.stable or self._command != "S"):
                    return message
            elif message.kind == "restarted":
                self._owed = False
                raise RefusalError("restarted", "The balance has restarted.", message.raw)
            elif message.kind in _ANSWERS_ANYTHING or (
                message.details.get("id") == name and message.kind != "more"
            ):
                return message
        raise self.link.no_answer(self.protocol)

    async def _do(self, command: str, timeout: float | None = None) -> Reply:
        message = await self._ask(command, timeout)
        if isinstance(message, Reply) and message.kind in ("done", "tare"):
            return message
        raise refusal(message)

    async def _try(self, command: str) -> Reply | None:
        """A command that a model may lack, or a converter may not pass on."""
        try:
            return await self._do(command)
        except RefusalError:
            return None
        except LinkError:
            if self.link.closed.is_set():
                raise
            await self._in_step()
            self._owed = False
            return None

    async def identify(self) -> Identity:
        texts = []
        for command, key in (("I2", "type"), ("I4", "serial"), ("I3", "version")):
            reply = await self._try(command)
            texts.append(str(reply.details.get(key, "")) if reply else "")
        self.identity = Identity(*texts)
        return self.identity

    async def stable(self) -> Indication:
        try:
            message = await self._ask("S", self.settings.timeout)
        except LinkError:
            if not self.link.closed.is_set() and await self._is_only_unsettled():
                raise unsettled(self.settings.timeout) from None
            raise
        if isinstance(message, Indication):
            return message
        await self._look_while_busy(message)
        raise refusal(message)

    async def _is_only_unsettled(self) -> bool:
        """Whether S got no answer because the value still moves. SI cancels S, and shows that."""
        async with self._turn:
            self._command = "SI"
            try:
                self.link.send(b"SI" + self.settings.line_end)
                shown = await self._answer("S", None)
                if not isinstance(shown, Indication) or shown.stable:
                    return False
                await self._in_step()
            except LinkError:
                return False
            finally:
                self._command = None
            self._owed = False
            return True

    async def glance(self) -> BalanceLine:
        return self._noting_busy(await self._ask("SI"))

    async def ask_turntable(self, command: str, timeout: float) -> str | None:
        """Send a command to a turntable on this port, and give its answer. It is silent while it
        moves.
        """
        async with self._turn:
            if self._owed:
                await self._catch_up()
            self.link.discard()
            self._owed = True
            self.link.send(command.encode() + self.settings.line_end)
            deadline = after(timeout)
            while (message := await self.link.receive(deadline)) is not None:
                text = message.raw.decode("latin-1").strip()
                if text.endswith("ready") or "ERROR" in text or text == "ES":
                    self._owed = False
                    return text
            await self._in_step()
            self._owed = False
            return None

    async def zero(self) -> None:
        await self._do("Z", self.settings.timeout)

    async def tare(self) -> None:
        await self._do("T", self.settings.timeout)

    async def adjust(self) -> None:
        await self._do("C3", self.settings.adjust_timeout)

    async def move_doors(self, *, closed: bool) -> None:
        wanted = DOORS_CLOSED if closed else DOOR_OPEN[self.settings.door]
        await self._do(f"WS {wanted}", self.settings.timeout)
        deadline = after(self.settings.timeout)
        while after(0) < deadline:
            reply = await self._try("WS")
            if reply is None or reply.details["words"][:1] in ([wanted], []):
                return
            await asyncio.sleep(0.1)
        raise RefusalError("failed", "The draft shield did not reach its position. Is it blocked?")

    async def display(self, text: str | None) -> bool:
        return await self._try("DW" if text is None else f"D {codec.quote(text[:20])}") is not None

    async def report_keys(self) -> bool:
        self._reports_keys = self._reports_keys or await self._try("K 4") is not None
        return self._reports_keys


class AtBalance(SicsBalance):
    """Settings and T have no reply, and there is no serial number to ask for."""

    protocol = "mettler-at"
    usual_settings = ((2400, 7, "even"), (9600, 7, "even"), (9600, 8, "none"))

    def _decode(self, line: bytes) -> BalanceLine:
        return codec.decode_at(line)

    async def _barrier(self, command: str) -> None:
        # An unknown command gives ES. An empty line would repeat the last command.
        await super()._barrier("XX")

    async def identify(self) -> Identity:
        """Ask who is there. IDX gives a name that the user has stored, if the model has that
        command.
        """
        await self.glance()
        async with self._turn:
            self.link.discard()
            self.link.send(b"IDX" + self.settings.line_end)
            deadline = after(self.settings.reply_timeout)
            while isinstance(answer := await self.link.receive(deadline), Indication):
                pass
        if answer is not None and answer.kind == "text":
            self.identity = Identity(model=" ".join(answer.details["words"]))
        return self.identity

    async def zero(self) -> None:
        async with self._turn:
            self.link.send(b"T" + self.settings.line_end)
        left = await self.stable()
        if not left.is_zero:
            raise RefusalError("failed", f"After taring, the balance shows {left.value}.", left.raw)

    tare = zero

    async def adjust(self) -> None:
        async with self._turn:
            self.link.discard()
            self.link.send(b"CA" + self.settings.line_end)
            deadline = after(self.settings.adjust_timeout)
            while (message := await self.link.receive(deadline)) is not None:
                outcome = message.details.get("words", [])[1:2]
                if outcome == ["END"]:
                    return
                if outcome in (["STOP"], ["ERROR"]) or message.raw in (b"EL", b"ES"):
                    raise RefusalError("failed", "The adjustment was broken off.", message.raw)
            raise self.link.no_answer(self.protocol)

    async def _try(self, command: str) -> Reply | None:
        return None
