"""The daemon as a process: the only one on its store, listening, and reporting to systemd."""

import asyncio
import contextlib
import fcntl
import logging
import os
import socket
from collections.abc import AsyncIterator, Callable, Iterator
from pathlib import Path
from typing import Any

from counterpoise.daemon.clock import Clock
from counterpoise.daemon.control.office_calls import OfficeCalls
from counterpoise.daemon.control.server import Control
from counterpoise.daemon.errors import DaemonError
from counterpoise.daemon.service import Service
from counterpoise.language.catalogues import ENGLISH, using
from counterpoise.metrology.errors import InputError
from counterpoise.office.administration import health
from counterpoise.office.config import Config
from counterpoise.office.office import open_store
from counterpoise.records import journal
from counterpoise.records.certificates import numbering
from counterpoise.records.errors import StoreError
from counterpoise.records.events import SystemNotice
from counterpoise.records.people.persons import Caller
from counterpoise.records.store import last_entry_note
from counterpoise.records.store.sqlite import Store

log = logging.getLogger(__name__)


@contextlib.contextmanager
def _sole_user(store: Path) -> Iterator[None]:
    path = store.resolve().with_name(store.resolve().name + ".lock")
    try:
        lock = path.open("a")
    except OSError as error:
        raise DaemonError(
            f"The store's folder, {path.parent}, cannot be written: {error.strerror}."
        ) from None
    with lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            with (
                contextlib.suppress(StoreError, InputError),
                Store(store) as shared,
                shared.writing() as connection,
            ):
                refused = "A second daemon on this store was refused."
                journal.append(connection, SystemNotice(about="daemon", text=refused))
            raise DaemonError(
                f"Another daemon is already using the store {store}. Stop it first."
            ) from None
        yield


def _tell_of_upgrade() -> Callable[[float], None]:
    """Logs every tenth of an upgrade, and has systemd wait for it."""
    told = 0

    def tell(share: float) -> None:
        nonlocal told
        notify_systemd(f"EXTEND_TIMEOUT_USEC=1800000000\nSTATUS=Upgrading the store: {share:.0%}")
        if int(10 * share) > told:
            told = int(10 * share)
            log.info("Upgrading the store: %d0 %%", told)

    return tell


@contextlib.asynccontextmanager
async def running(
    config: Config, clock: Clock | None = None, *, log_air: bool = True, office_apart: bool = False
) -> AsyncIterator[Service]:
    if config.store.url or config.store_path.exists():
        # An upgrade waits for the daemon to stop, so it comes before this one takes the store.
        open_store(config, create=True, even_if_full=True, progress=_tell_of_upgrade()).close()
    with (
        _sole_user(config.store_path),
        open_store(config, create=True, even_if_full=config.control.service) as store,
    ):
        last_entry_note.require_the_same(store)
        store.act_as_daemon()
        numbering.take_in_list(store, Caller(""))
        for fault in health.check_numbers(store):
            log.error("%s", fault.detail)
        service = Service(config, store, clock or Clock())
        office = OfficeCalls(config, store)
        office.works_apart = office_apart and not store.is_alone
        try:
            async with contextlib.AsyncExitStack() as stack:
                # Its tasks write the records, also beside a console in another language.
                with using(ENGLISH):
                    await service.open(log_air=log_air)
                    control = Control(service, office)
                    await stack.enter_async_context(control.listening(config.socket_path))
                yield service
        finally:
            await office.close()
            await service.close()


def notify_systemd(message: str) -> None:
    if address := os.environ.get("NOTIFY_SOCKET"):
        with (
            contextlib.suppress(OSError),
            socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender,
        ):
            sender.setblocking(False)  # a supervisor that does not read must not stop the runs
            sender.sendto(message.encode(), "\0" + address[1:] if address[0] == "@" else address)


async def serve(config: Config, stop: asyncio.Event) -> None:
    """Run until `stop` is set. A task that dies takes the daemon down, for systemd to restart."""
    async with running(config, office_apart=True) as service:
        # On a full disk this entry waits. The service is ready all the same, for a backup.
        started = service.report("daemon", f"Started, and listening on {config.socket_path}.")
        await asyncio.wait([started], timeout=5)
        notify_systemd("READY=1")
        beat = int(os.environ.get("WATCHDOG_USEC", "30000000")) / 3e6
        stopped = asyncio.ensure_future(stop.wait())
        waits: list[asyncio.Future[Any]] = [stopped, service.failure]
        while not any(wait.done() for wait in waits):
            notify_systemd("WATCHDOG=1")
            await asyncio.wait(waits, timeout=beat, return_when=asyncio.FIRST_COMPLETED)
        notify_systemd("STOPPING=1")
        stopped.cancel()
        if service.failure.done():
            service.failure.result()
