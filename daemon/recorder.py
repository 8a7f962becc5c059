"""Commits each event of a run, and only then sends it to the clients and the broker."""

import asyncio
import logging
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from time import monotonic
from typing import TypeVar

from sqlalchemy import Connection

from counterpoise.daemon.messages.news import Alarm, News
from counterpoise.records import journal
from counterpoise.records.errors import InDoubtError, StoreError
from counterpoise.records.events import Event, Reading, SystemNotice
from counterpoise.records.store import chain
from counterpoise.records.store.sqlite import Store

T = TypeVar("T")
E = TypeVar("E", bound=Event)
Listener = Callable[[News], None]
RETRY = 0.5
QUICK = 0.005  # s, for a commit
log = logging.getLogger(__name__)


class Recorder:
    def __init__(self, store: Store) -> None:
        self.store = store
        self.listeners: set[Listener] = set()
        self.alarm: str | None = None
        self._thread = ThreadPoolExecutor(1, "store")
        self._turn = asyncio.Lock()
        self._last_time = journal.last_time(store)
        self._under_way = 0  # events that are begun, and not yet committed
        self._is_quick = False  # the last commit was

    def close(self) -> None:
        self._thread.shutdown()

    def broadcast(self, news: News) -> None:
        """Send news to the clients. Only live values and the alarm come here without the
        journal.
        """
        for listener in list(self.listeners):
            listener(news)

    async def write(self, work: Callable[[Connection], T]) -> T:
        """One transaction on the writer thread. Raises StoreError."""

        def transact() -> T:
            start = monotonic()
            with self.store.writing(patient=False) as connection:
                done = work(connection)
            self._is_quick = monotonic() - start < QUICK
            return done

        return await asyncio.get_running_loop().run_in_executor(self._thread, transact)

    async def record(self, event: E, apply: Callable[[E], None] | None = None) -> E:
        """Journal an event, however long the store takes to accept it. Cancelling the caller
        does not stop that, so an event is never in the store and missing from a run's state."""
        time, tried = journal.timestamp(), list[E]()
        if isinstance(event, Reading) and (recorded := self._commit_here(event, time, tried)):
            return self._show([], recorded, apply)
        self._under_way += 1
        return await asyncio.shield(self._record(event, apply, time, tried))

    def _commit_here(self, event: E, time: str, tried: list[E]) -> E | None:
        """Commit on the loop's own thread, which saves waking two threads. The loop stands still
        meanwhile, so this is done only while the disk is quick and nothing else is due."""
        if self._under_way or self.alarm or not self._is_quick or time < self._last_time:
            return None

        def append(connection: Connection) -> E:
            tried.append(journal.append(connection, event, time))
            return tried[-1]

        try:
            recorded = self.store.write_at_once(append)
        except StoreError:  # the usual way finds out what became of it, and raises the alarm
            return None
        self._last_time = time if recorded else self._last_time
        return recorded

    def _show(
        self, notices: list[SystemNotice], recorded: E, apply: Callable[[E], None] | None
    ) -> E:
        if apply:
            apply(recorded)
        for notice in notices:
            self.broadcast(notice)
        self.broadcast(recorded)
        return recorded

    async def idle(self) -> None:
        """Wait until every event begun so far has been committed and applied."""
        await asyncio.sleep(0)
        async with self._turn:
            return

    async def _record(
        self, event: E, apply: Callable[[E], None] | None, time: str, tried: list[E]
    ) -> E:
        try:
            async with self._turn:
                last_time, self._last_time = self._last_time, time
                notices: list[SystemNotice] = []

                def append(connection: Connection) -> E:
                    if tried and chain.holds(connection, tried[0].seq, tried[0].hash):
                        return tried[0]
                    notices[:] = [
                        journal.append(connection, n) for n in self._notices(last_time, time)
                    ]
                    return journal.append(connection, event, time)

                return self._show(notices, await self.once(append), apply)
        finally:
            self._under_way -= 1

    def _notices(self, last_time: str, time: str) -> Iterator[SystemNotice]:
        if time < last_time:
            text = f"The clock was set back from {last_time} to {time}."
            yield SystemNotice(about="clock", text=text, daemon=self.store.daemon)
        if self.alarm:
            yield SystemNotice(
                about="store", text=f"The store works again. {self.alarm}", daemon=self.store.daemon
            )

    async def once(self, append: Callable[[Connection], E], *, may_fail: bool = False) -> E:
        """Repeat a write until it is committed, and never commit it twice.

        With `may_fail`, it is repeated only while its outcome is in doubt.
        """
        tried: E | None = None
        is_in_doubt = False

        def attempt(connection: Connection) -> E:
            nonlocal tried, is_in_doubt
            # Whoever has the lock sees the end of the transaction that had it before.
            if not (tried and chain.holds(connection, tried.seq, tried.hash)):
                tried, is_in_doubt = append(connection), False
            return tried

        while True:
            try:
                written = await self.write(attempt)
            except StoreError as error:
                is_in_doubt |= isinstance(error, InDoubtError)
                if may_fail and not is_in_doubt:
                    raise
                self.raise_alarm(error)
                await asyncio.sleep(RETRY)
            else:
                if self.alarm:
                    self.alarm = None
                    self.broadcast(Alarm(text=None))
                return written

    def raise_alarm(self, error: StoreError) -> None:
        if self.alarm is None:
            self.alarm = str(error)
            log.error("%s", error)
            self.broadcast(Alarm(text=f"{error} Runs wait, and nothing is dropped."))

    async def system(self, about: str, text: str) -> None:
        log.info("%s: %s", about, text)
        await self.record(SystemNotice(about=about, text=text, daemon=self.store.daemon))
