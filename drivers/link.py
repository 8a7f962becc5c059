"""The one async link: a serial port or a TCP socket that yields decoded lines."""

import asyncio
import contextlib
import socket
import termios
from collections import deque
from collections.abc import Callable
from typing import Any, Generic, TypeVar, cast

from counterpoise.drivers.diagnosis import why_no_answer, why_not_open
from counterpoise.drivers.errors import LinkError, PortError
from counterpoise.drivers.framing import LONGEST_LINE, XOFF, XON, Framer
from counterpoise.drivers.port import Port

M = TypeVar("M")
Trace = Callable[[str, bytes], None]
CONNECT_TIMEOUT = 5.0


class Link(asyncio.Protocol, Generic[M]):
    """One connection. `decode` sees every line; what it returns waits for `receive`."""

    def __init__(self, port: Port, decode: Callable[[bytes], M | None], trace: Trace | None = None):
        self.port = port
        self.closed = asyncio.Event()
        self.on_lone_xon: Callable[[], None] = lambda: None
        self._decode, self._trace = decode, trace
        self._framer = Framer()
        self._messages: deque[M] = deque(maxlen=256)
        self._arrival: asyncio.Future[None] | None = None
        self._transport: asyncio.Transport | None = None
        self._serial: Any = None
        self._stale_line = self._held = False
        self._heard = self._waiting_to_go = b""
        self.last_heard = 0.0

    async def open(self) -> None:
        loop = asyncio.get_running_loop()
        try:
            if endpoint := self.port.endpoint():
                async with asyncio.timeout(CONNECT_TIMEOUT):
                    self._transport, _ = await loop.create_connection(lambda: self, *endpoint)
                self._transport.get_extra_info("socket").setsockopt(
                    socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1
                )
            else:
                await self._open_serial(loop)
        except (OSError, ValueError, termios.error) as error:
            raise PortError(why_not_open(self.port, error)) from None

    async def _open_serial(self, loop: asyncio.AbstractEventLoop) -> None:
        from serial_asyncio_fast import create_serial_connection

        port = self.port
        # A pseudo-terminal has no parity, and refuses to be given one.
        bits, parity = (8, "N") if port.is_pseudo_terminal else (port.bits, port.parity[0].upper())
        transport, _ = await create_serial_connection(
            loop, lambda: self, port.address, baudrate=port.baud, bytesize=bits, parity=parity,
            stopbits=port.stop_bits, exclusive=True,
            rtscts=port.handshake == "rtscts", dsrdtr=port.handshake == "dsrdtr",
        )  # fmt: skip
        self._transport, self._serial = transport, transport.serial
        if parity != "N":
            # pyserial leaves parity unchecked. Checked, a bad byte is a NUL that spoils its line.
            settings = termios.tcgetattr(self._serial.fd)
            settings[0] = (settings[0] | termios.INPCK) & ~termios.IGNPAR
            termios.tcsetattr(self._serial.fd, termios.TCSANOW, settings)

    async def close(self) -> None:
        if self._serial is not None and self._serial.is_open:
            # Output that a handshake holds back would otherwise block the close.
            with contextlib.suppress(OSError, termios.error):
                self._serial.reset_output_buffer()
        if self._transport is not None and not self._transport.is_closing():
            self._transport.abort()
        for _ in range(200):
            if self._serial is None or not self._serial.is_open:
                break
            await asyncio.sleep(0.005)
        self.connection_lost(None)

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)

    def connection_lost(self, exc: Exception | None) -> None:
        self.closed.set()
        self._wake()

    def data_received(self, data: bytes) -> None:
        if self._trace:
            self._trace("<", data)
        self._heard = (self._heard + data)[-400:]
        self.last_heard = asyncio.get_running_loop().time()
        if XON in data or XOFF in data:
            self._flow_control(data)
        self._accept(self._framer.feed(data))

    def _flow_control(self, data: bytes) -> None:
        """Handle XON and XOFF. The kernel would swallow the XON that tells of a restart."""
        if XON in data and not self._held and XOFF not in data[: data.index(XON)]:
            self.on_lone_xon()
        self._held = data.rfind(XOFF) > data.rfind(XON)
        if self._waiting_to_go and not self._held and self._transport:
            self._transport.write(self._waiting_to_go)
            self._waiting_to_go = b""

    def _accept(self, lines: list[bytes]) -> None:
        for line in lines:
            message = self._decode(line)
            stale, self._stale_line = self._stale_line, False
            if message is not None and not stale:
                self._messages.append(message)
                self._wake()

    def _wake(self) -> None:
        if self._arrival is not None and not self._arrival.done():
            self._arrival.set_result(None)

    def _require_open(self) -> asyncio.Transport:
        if self._transport is None or self.closed.is_set():
            raise LinkError(
                f"The connection to {self.port} was lost. Check the cable and the power."
            )
        return self._transport

    def send(self, data: bytes) -> None:
        if self._trace:
            self._trace(">", data)
        transport = self._require_open()
        if self._held and self.port.handshake == "xonxoff":
            self._waiting_to_go = (self._waiting_to_go + data)[-LONGEST_LINE:]
        else:
            transport.write(data)

    def discard(self) -> None:
        """Forget all that has arrived, and a line that has begun: it answers nothing asked next."""
        self._messages.clear()
        self._stale_line = self._framer.mid_line
        self._heard = b""

    def end_line(self) -> None:
        """Take what has arrived as a whole line."""
        self._accept(self._framer.flush())

    @property
    def mid_line(self) -> bool:
        return self._framer.mid_line

    async def receive(self, deadline: float) -> M | None:
        """The next message, or None once the loop's clock has passed the deadline. One that has
        arrived is given even then: it is this process that was slow, and not the instrument."""
        loop = asyncio.get_running_loop()
        while not self._messages:
            if loop.time() >= deadline:
                return None
            self._require_open()
            self._arrival = loop.create_future()
            timer = loop.call_at(deadline, self._wake)
            try:
                await self._arrival
            finally:
                timer.cancel()
        return self._messages.popleft()

    async def quiet(self, gap: float, longest: float) -> bool:
        """Wait until nothing has arrived for `gap` seconds. False if that never happens."""
        loop = asyncio.get_running_loop()
        start = loop.time()
        while (wait := max(self.last_heard, start) + gap - loop.time()) > 0:
            if loop.time() > start + longest:
                return False
            await asyncio.sleep(wait)
        return True

    def no_answer(self, protocol: str) -> LinkError:
        return LinkError(why_no_answer(self.port, protocol, self._heard))


def after(seconds: float) -> float:
    """A deadline on the loop's clock."""
    return asyncio.get_running_loop().time() + seconds
