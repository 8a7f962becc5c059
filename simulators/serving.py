"""Puts a simulated instrument on a pseudo-terminal or on a TCP port of this machine."""

import asyncio
import contextlib
import os
import tty
from collections.abc import AsyncIterator, Callable
from pathlib import Path
from typing import Protocol

from counterpoise.metrology.errors import InputError
from counterpoise.simulators.instrument import Instrument, SimulatedBalance
from counterpoise.simulators.loggers import (
    IbthxSimulator,
    IthxSimulator,
    LineSimulator,
    Ptu300Simulator,
    SimulatedLogger,
)
from counterpoise.simulators.printing import (
    AndSimulator,
    KernSimulator,
    OhausSimulator,
    ShimadzuSimulator,
)
from counterpoise.simulators.radwag import RadwagSimulator
from counterpoise.simulators.sbi import SbiSimulator
from counterpoise.simulators.sics import SicsSimulator

BALANCES: dict[str, type[SimulatedBalance]] = {
    "mt-sics": SicsSimulator,
    "sbi": SbiSimulator,
    "radwag": RadwagSimulator,
    "a&d": AndSimulator,
    "shimadzu": ShimadzuSimulator,
    "ohaus": OhausSimulator,
    "kern": KernSimulator,
}
LOGGERS: dict[str, type[SimulatedLogger]] = {
    "vaisala-ptu300": Ptu300Simulator,
    "omega-ithx": IthxSimulator,
    "omega-ibthx": IbthxSimulator,
    "line": LineSimulator,
}


class Wired(Protocol):
    """Whatever can be at the far end of a port."""

    write: Callable[[bytes], None]

    def receive(self, data: bytes) -> None: ...

    def switch_on(self) -> None: ...

    def switch_off(self) -> None: ...


@contextlib.asynccontextmanager
async def on_pseudo_terminal(instrument: Wired, link: Path | None = None) -> AsyncIterator[str]:
    """Yields the port's name. `link` gives it a fixed one, as a udev rule would."""
    if link is not None and link.exists() and not link.is_symlink():
        raise InputError(f"{link} exists already. Choose another name for the port.")
    loop = asyncio.get_running_loop()
    # Our own end stays open, or the terminal would hang up between two clients.
    master, slave = os.openpty()
    tty.setraw(slave)
    os.set_blocking(master, False)

    def write(data: bytes) -> None:
        with contextlib.suppress(OSError):  # as on a wire, what nobody reads is lost
            os.write(master, data)

    def read() -> None:
        with contextlib.suppress(BlockingIOError):
            instrument.receive(os.read(master, 4096))

    instrument.write = write
    loop.add_reader(master, read)
    instrument.switch_on()
    try:
        if link is not None:
            link.unlink(missing_ok=True)
            link.symlink_to(os.ttyname(slave))
        yield str(link or os.ttyname(slave))
    finally:
        instrument.switch_off()
        instrument.write = lambda data: None
        loop.remove_reader(master)
        os.close(master)
        os.close(slave)
        if link is not None:
            link.unlink(missing_ok=True)


@contextlib.asynccontextmanager
async def on_tcp(instrument: Instrument, port: int = 0) -> AsyncIterator[str]:
    """Yields a `socket://` address on loopback. A new client displaces the one before."""
    clients: list[asyncio.WriteTransport] = []

    class Connection(asyncio.Protocol):
        def connection_made(self, transport: asyncio.BaseTransport) -> None:
            assert isinstance(transport, asyncio.WriteTransport)
            while clients:
                clients.pop().abort()
            clients.append(transport)

        def data_received(self, data: bytes) -> None:
            instrument.receive(data)

    def write(data: bytes) -> None:
        for client in clients:
            if not client.is_closing() and client.get_write_buffer_size() < 65536:
                client.write(data)

    try:
        server = await asyncio.get_running_loop().create_server(Connection, "127.0.0.1", port)
    except (OSError, OverflowError) as error:
        raise InputError(f"TCP port {port} cannot be served ({error}). Choose another.") from None
    instrument.write = write
    instrument.switch_on()
    try:
        yield f"socket://127.0.0.1:{server.sockets[0].getsockname()[1]}"
    finally:
        instrument.switch_off()
        server.close()
        for client in clients:
            client.abort()
