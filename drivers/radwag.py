"""The driver for Radwag balances. `A` means that a command has begun, and a second line follows."""

from counterpoise.drivers import radwag_codec as codec
from counterpoise.drivers.balance import QUIET, Balance, Identity, refusal, unsettled
from counterpoise.drivers.errors import LinkError, RefusalError
from counterpoise.drivers.link import after
from counterpoise.drivers.messages import BalanceLine, Indication, Reply


class RadwagBalance(Balance):
    protocol = "radwag"
    usual_settings = (
        (9600, 8, "none"), (57600, 8, "none"), (115200, 8, "none"), (19200, 8, "none"),
        (38400, 8, "none"), (4800, 8, "none"),
    )  # fmt: skip
    _has_gap: bool | None = None
    _listed: frozenset[str] = frozenset()  # the commands that it says it has

    def _heard(self, line: bytes) -> BalanceLine | None:
        message = codec.decode(line)
        name = message.details.get("id")
        if (
            name
            and "gap" in message.details
            and self._has_gap not in (None, message.details["gap"])
        ):
            return Reply(line, "damaged")  # a byte was lost or gained
        if name == "":
            if isinstance(message, Indication) and message.stable:
                self.on_notice("printed", line)
            return None
        return message

    async def _exchange(self, command: str, timeout: float | None = None) -> BalanceLine:
        """Send a command and take its answer. Other text, such as a printed date, is passed
        over.
        """
        self.link.discard()
        self.link.send(command.encode() + self.settings.line_end)
        deadline, damaged = after(self.settings.reply_timeout), None
        while (message := await self.link.receive(deadline)) is not None:
            kind = message.kind if isinstance(message, Reply) else None
            if kind == "damaged":
                damaged, deadline = message, min(deadline, after(self.settings.reply_timeout))
            elif kind == "started" and message.details["id"] == command:
                deadline = after(timeout or self.settings.reply_timeout)
            elif kind == "syntax_error" or message.details.get("id") == command:
                return message
        if damaged and self._has_gap is not None:
            raise refusal(damaged)
        raise self.link.no_answer(self.protocol)

    async def _ask(self, command: str, timeout: float | None = None) -> BalanceLine:
        async with self._turn:
            if self.link.mid_line and await self.link.quiet(QUIET, 1.0):
                self.link.end_line()
            if self._owed:  # replies keep their order, so whatever comes before this one's is old
                await self._exchange("C0")
            self._owed = True
            message = await self._exchange(command, timeout)
            self._owed = False
            return message

    async def connect(self) -> None:
        await self.link.open()
        # SI is harmless to every make. Nothing else is sent until the answer is Radwag's.
        for _ in range(2):
            shown = await self._exchange("SI")
            if shown.details.get("id") != "SI":
                raise self.link.no_answer(self.protocol)
        for stop in ("C0", "CU0"):  # a stream that an earlier program left running
            await self._exchange(stop)
        listed = str((await self._exchange("PC")).details.get("text", ""))
        self._listed = frozenset(listed.replace(" ", "").split(","))

    async def _text(self, command: str) -> str:
        if command != "NB" and command not in self._listed:
            return ""
        try:
            return str((await self._ask(command)).details.get("text", "")).strip()
        except RefusalError as error:
            raise LinkError(str(error)) from None

    async def identify(self) -> Identity:
        self.identity = Identity(*[await self._text(command) for command in ("BN", "NB", "RV")])
        return self.identity

    async def _learn_the_frame(self) -> None:
        """Find out which frame the balance sends.

        Two frames must agree, since one that has lost a byte looks like the shorter kind.
        """
        if self._has_gap is None:
            first, second = [(await self._ask("SI")).details.get("gap") for _ in range(2)]
            self._has_gap = first if first == second else None

    async def stable(self) -> Indication:
        await self._learn_the_frame()
        try:
            message = await self._ask("S", self.settings.timeout)
        except LinkError:
            if isinstance(shown := await self._ask("SI"), Indication) and not shown.stable:
                raise unsettled(self.settings.timeout) from None
            raise
        if isinstance(message, Indication) and message.stable and self._has_gap is not None:
            return message
        await self._look_while_busy(message)
        raise refusal(message)

    async def glance(self) -> BalanceLine:
        await self._learn_the_frame()
        return self._noting_busy(await self._ask("SI"))

    async def _do(self, command: str, timeout: float) -> None:
        message = await self._ask(command, timeout)
        if isinstance(message, Indication) or message.kind != "done":
            raise refusal(message)

    async def zero(self) -> None:
        await self._do("Z", self.settings.timeout)

    async def tare(self) -> None:
        await self._do("T", self.settings.timeout)

    async def adjust(self) -> None:
        await self._do("IC", self.settings.adjust_timeout)

    async def hold_adjustment(self, *, held: bool) -> None:
        """A verified balance refuses. It is then noticed by being busy, as any other is."""
        if "IC1" in self._listed:
            await self._ask("IC1" if held else "IC0")
