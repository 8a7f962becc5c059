"""The service's side of the door to the records: it knows each caller, and works for them."""

import asyncio
import contextlib
import socket
import struct
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from counterpoise.daemon.calls import signature_of
from counterpoise.daemon.replies import Progress, Returned
from counterpoise.daemon.requests import Call
from counterpoise.metrology.errors import InputError, quoted
from counterpoise.office import staff
from counterpoise.office.config import Config
from counterpoise.office.identity import Account, Claim, identify
from counterpoise.office.opening import Office
from counterpoise.office.staff import SignedIn
from counterpoise.records.errors import StoreError
from counterpoise.records.events import Person
from counterpoise.records.people import Caller
from counterpoise.records.store import Store

AT_ONCE = 4
PROGRESS_EVERY = 0.5  # s
_CREDENTIALS = struct.Struct("iII")  # pid, uid and gid


def account_of(writer: asyncio.StreamWriter) -> Account:
    connection = writer.get_extra_info("socket")
    packed = connection.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, _CREDENTIALS.size)
    return Account(_CREDENTIALS.unpack(packed)[1])


class Clerk:
    def __init__(self, config: Config, store: Store) -> None:
        self._config, self._store = config, store
        # Threads of its own, so that a long audit keeps no run from starting.
        self._threads = ThreadPoolExecutor(AT_ONCE, "office")
        self._is_closing = False
        self._people: list[Person] = Office(config, store).people()

    async def close(self) -> None:
        self._is_closing = True
        await asyncio.to_thread(self._threads.shutdown, cancel_futures=True)

    async def operator(self, claim: Claim, account: Account) -> Caller:
        with contextlib.suppress(StoreError):  # a run can be paused while the store has failed
            self._people = Office(self._config, self._store).people()
        caller = partial(identify, self._store, self._people, claim, account, ["operator"])
        # Only a password is slow to check, and orders must keep their order.
        return caller() if claim.password is None else await asyncio.to_thread(caller)

    async def sign_in(self, claim: Claim, account: Account) -> SignedIn:
        office = Office(self._config, self._store, claim, account)
        try:
            return await asyncio.to_thread(staff.sign_in, office, ["operator"])
        except StoreError:
            if claim.password is not None:
                raise
            return SignedIn((await self.operator(claim, account)).name, ["operator"], None)

    async def call(
        self, request: Call, account: Account, tell: Callable[[Progress], None]
    ) -> Returned:
        loop, due = asyncio.get_running_loop(), 0.0

        def progress(share: float) -> None:
            nonlocal due
            if self._is_closing:
                raise StoreError("The service is stopping. Repeat this when it is back.")
            if time.monotonic() >= due:
                due = time.monotonic() + PROGRESS_EVERY
                loop.call_soon_threadsafe(tell, Progress(share))

        office = Office(self._config, self._store, request.claim, account, progress)
        return await loop.run_in_executor(self._threads, _carry_out, office, request)


def _carry_out(office: Office, request: Call) -> Returned:
    from counterpoise.office.actions import ACTIONS  # a daemon that only weighs never needs them

    if request.action not in ACTIONS:
        raise InputError(
            f"The daemon cannot {quoted(request.action)}. After an upgrade, start it again."
        )
    action = ACTIONS[request.action]
    signature = signature_of(action)
    result = action(office, **signature.read_arguments(request.arguments))
    return Returned(signature.write_result(result))
