"""Calls of the office's functions, as the daemon carries them out. It knows each caller."""

import asyncio
import contextlib
import socket
import struct
from concurrent.futures import ThreadPoolExecutor

from counterpoise.daemon.control.office_process import (
    AT_ONCE,
    OfficeProcess,
    Tell,
    carry_out,
    now_and_then,
)
from counterpoise.daemon.messages.calls import Call
from counterpoise.office.administration import staff
from counterpoise.office.administration.staff import SignedIn
from counterpoise.office.config import Config
from counterpoise.office.identity import Account, Claim, identify
from counterpoise.office.office import Office
from counterpoise.records.errors import StoreError
from counterpoise.records.events import Person
from counterpoise.records.people.persons import Caller
from counterpoise.records.store.sqlite import Store

_CREDENTIALS = struct.Struct("iII")  # pid, uid and gid


def account_of(writer: asyncio.StreamWriter) -> Account:
    connection = writer.get_extra_info("socket")
    packed = connection.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, _CREDENTIALS.size)
    return Account(_CREDENTIALS.unpack(packed)[1])


class OfficeCalls:
    def __init__(self, config: Config, store: Store) -> None:
        self._config, self._store = config, store
        # Threads of its own, so that a long audit keeps no run from starting.
        self._threads = ThreadPoolExecutor(AT_ONCE, "office")
        self._door = ThreadPoolExecutor(1, "door")
        self._process = OfficeProcess(config)
        self.works_apart = False
        self._is_closing = False
        self._people: list[Person] = Office(config, store).people()

    async def close(self) -> None:
        self._is_closing = True
        self._door.shutdown(wait=False)
        await self._process.close()
        await asyncio.to_thread(self._threads.shutdown, cancel_futures=True)

    def _known(self, claim: Claim, account: Account) -> Caller:
        with contextlib.suppress(StoreError):  # a run can be paused while the store has failed
            self._people = Office(self._config, self._store).people()
        return identify(self._store, self._people, claim, account, ["operator"])

    async def operator(self, claim: Claim, account: Account) -> Caller:
        """Find out who gives an order.

        A password is slow to check, and a server may be. Orders must keep their order.
        """
        if claim.password is not None:
            return await asyncio.to_thread(self._known, claim, account)
        if self._store.is_shared:
            loop = asyncio.get_running_loop()
            return await loop.run_in_executor(self._door, self._known, claim, account)
        return self._known(claim, account)

    async def sign_in(self, claim: Claim, account: Account) -> SignedIn:
        office = Office(self._config, self._store, claim, account)
        try:
            return await asyncio.to_thread(staff.sign_in, office, ["operator"])
        except StoreError:
            if claim.password is not None:
                raise
            return SignedIn((await self.operator(claim, account)).name, ["operator"], None)

    async def call(self, call: Call, account: Account, tell: Tell) -> bytes:
        """Carry a call out, and give the last line of its answer."""
        if self.works_apart:
            self._store.require_in_place()
            return await self._process.call(call, account, tell)
        loop = asyncio.get_running_loop()

        def report(line: bytes) -> None:
            if self._is_closing:
                raise StoreError("The service is stopping. Repeat this when it is back.")
            loop.call_soon_threadsafe(tell, line)

        office = Office(self._config, self._store, call.claim, account, now_and_then(report))
        return await loop.run_in_executor(self._threads, carry_out, office, call)
