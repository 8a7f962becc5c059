"""Drivers for environment loggers. None changes an instrument's settings unless told to."""

import asyncio
import re
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar

from counterpoise.drivers import logger_codecs as codecs
from counterpoise.drivers.balance import Identity
from counterpoise.drivers.errors import LinkError, RefusalError, show
from counterpoise.drivers.link import Link, after
from counterpoise.drivers.logger_codecs import AirLine, Measured
from counterpoise.drivers.port import Port
from counterpoise.metrology.air import Quantity

QUIET = 0.1

SLOWEST_LINE = 3.0  # s, for a hundred characters at 300 baud


@dataclass(frozen=True)
class LoggerSettings:
    port: Port
    timeout: float = 3.0
    listen: bool = False
    fields: Sequence[str] = ()
    units: Mapping[Quantity, str] = field(default_factory=dict)
    form: str = ""
    probe: int = 1
    request: str = ""
    line_end: bytes = b"\r\n"
    pattern: str = ""
    encoding: str = "latin-1"
    decimal_mark: str = "."


class Logger(ABC):
    """One connection to a logger."""

    protocol: ClassVar[str]
    usual_setting: ClassVar[tuple[int, int, str]] = (9600, 8, "none")

    def __init__(self, settings: LoggerSettings) -> None:
        self.settings = settings
        self.link: Link[AirLine] = Link(settings.port, self._decode)
        self.identity = Identity()
        self.unmatched_lines = 0

    @abstractmethod
    def _decode(self, line: bytes) -> AirLine: ...

    @abstractmethod
    async def sample(self) -> AirLine:
        """The air now. It raises an InstrumentError rather than give an old value."""

    async def connect(self) -> None:
        await self.link.open()

    async def _next_reading(self, request: bytes) -> AirLine:
        if not request and not self.link.last_heard:
            await asyncio.sleep(2 * QUIET)  # so that the tail of a line is discarded with the rest
        self.link.discard()
        if request:
            self.link.send(request)
        deadline = after(self.settings.timeout)
        while (line := await self._line(deadline)) is not None:
            if line.kind == "reading":
                return line
            prompt_or_echo = line.raw.strip(b"> ") in (b"", request.strip())
            if not prompt_or_echo:
                self.unmatched_lines += 1
        raise self.link.no_answer(self.protocol)

    async def _line(self, deadline: float) -> AirLine | None:
        """A line that is under way at the deadline is let finish, however slow the port."""
        line = await self.link.receive(deadline)
        while line is None and self.link.mid_line and self.link.last_heard > after(-QUIET):
            if after(0) > deadline + SLOWEST_LINE:
                break
            line = await self.link.receive(after(QUIET))
        return line


class Ptu300(Logger):
    protocol = "vaisala-ptu300"
    usual_setting = (4800, 7, "even")

    def _decode(self, line: bytes) -> AirLine:
        return codecs.decode_ptu300(line, self.settings.fields, self.settings.units)

    async def connect(self) -> None:
        await self.link.open()
        if self.settings.listen:
            return
        # A lone CR clears a half-typed command. In RUN mode the stop may need repeating.
        for _ in range(3):
            self.link.send(b"\rS\r")
            if await self.link.quiet(QUIET, 1.0):
                break
        self._clear()
        self.link.send(b"?\r")
        texts: list[str] = []
        while (line := await self._line(after(3 * QUIET))) is not None and len(texts) < 100:
            texts.append(line.raw.decode("latin-1").lstrip(">"))
        model = re.search(r"(?m)^(\S.*?) / (\S+)", "\n".join(texts))
        serial = re.search(r"Serial number *: *(\S+)", "\n".join(texts))
        self.identity = Identity(
            model[1] if model else "", serial[1] if serial else "", model[2] if model else ""
        )
        if self.settings.form:
            self.link.send(f"FORM {self.settings.form}\r".encode("latin-1"))
            await self.link.quiet(3 * QUIET, 2.0)

    def _clear(self) -> None:
        # The prompt has no line end, and would make the next line look as if already begun.
        self.link.end_line()
        self.link.discard()

    async def sample(self) -> AirLine:
        if self.settings.listen:
            return await self._next_reading(b"")
        if self.link.mid_line and await self.link.quiet(QUIET / 4, 1.0):
            self._clear()
        return await self._next_reading(b"SEND\r")


class OmegaIthx(Logger):
    protocol = "omega-ithx"
    _request = ""

    @property
    def _model(self) -> str:
        return "ithx probe 2" if self.settings.probe == 2 else "ithx"

    def _decode(self, line: bytes) -> AirLine:
        return codecs.decode_omega(line, self._request, self._model)

    async def _value(self, request: str) -> AirLine:
        self.link.end_line()
        self.link.discard()
        self._request, deadline = request, after(self.settings.timeout)
        self.link.send(f"{request}\r".encode())
        while after(0) < deadline:
            if (line := await self.link.receive(after(2 * QUIET))) is not None:
                if line.raw.strip() == request.encode():
                    continue  # an echo
                if line.kind != "reading":
                    raise RefusalError(
                        line.kind, f"{request} got {show(line.raw)}. Check the model and its probe."
                    )
                return line
            if self.link.mid_line and self.link.last_heard < after(-2 * QUIET):
                self.link.end_line()  # some units send no terminator
        raise self.link.no_answer(self.protocol)

    async def _value_or_reconnect(self, request: str) -> AirLine:
        try:
            return await self._value(request)
        except LinkError:
            # Units drop an idle connection, and some hang up after each answer. A new one also
            # sheds any late answer, which would otherwise be taken for another quantity.
            await self.link.close()
            await asyncio.sleep(QUIET)
            self.link = Link(self.settings.port, self._decode)
            await self.link.open()
            return await self._value(request)

    async def sample(self) -> AirLine:
        requests = codecs.OMEGA_REQUESTS[self._model].values()
        lines = [await self._value_or_reconnect(request) for request, _ in requests]
        values: dict[Quantity, Measured | None] = {
            quantity: value for line in lines for quantity, value in line.values.items()
        }
        return AirLine(b" ".join(line.raw for line in lines), "reading", values)


class OmegaIbthx(OmegaIthx):
    protocol = "omega-ibthx"

    @property
    def _model(self) -> str:
        return "ibthx"


class LineLogger(Logger):
    protocol = "line"

    def _decode(self, line: bytes) -> AirLine:
        s = self.settings
        return codecs.decode_pattern(
            line, re.compile(s.pattern), s.units, s.encoding, s.decimal_mark
        )

    async def sample(self) -> AirLine:
        request = self.settings.request.encode(self.settings.encoding)
        return await self._next_reading(request + self.settings.line_end if request else b"")
