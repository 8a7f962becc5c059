"""The office's work in a process of its own, so that it never holds a reading up.

Each message, either way, is its length and then its pickle. Only the daemon has the other end.
"""

import asyncio
import contextlib
import itertools
import logging
import os
import pickle
import signal
import struct
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, BinaryIO

from counterpoise.daemon.errors import GONE, DaemonError
from counterpoise.daemon.messages.calls import (
    Call,
    progress_line,
    refusal_line,
    signature_of,
    value_line,
)
from counterpoise.daemon.messages.replies import Refusal
from counterpoise.metrology.errors import ExplainedError, InputError, quoted
from counterpoise.office.config import Config
from counterpoise.office.identity import Account
from counterpoise.office.office import Office, open_store
from counterpoise.records.store.sqlite import Store

AT_ONCE = 4
PROGRESS_EVERY = 0.5  # s
_LENGTH = struct.Struct("Q")
Tell = Callable[[bytes], None]  # sends a line of progress to the client
log = logging.getLogger(__name__)


def carry_out(office: Office, call: Call) -> bytes:
    """Call a function of the office, and give the last line of the answer."""
    from counterpoise.office.actions import ACTIONS  # a daemon that only weighs never needs them

    if call.action not in ACTIONS:
        raise InputError(
            f"The daemon cannot {quoted(call.action)}. After an upgrade, start it again."
        )
    action = ACTIONS[call.action]
    return value_line(action, action(office, **signature_of(action).read_arguments(call.arguments)))


def now_and_then(tell: Tell) -> Callable[[float], None]:
    due = 0.0

    def progress(share: float) -> None:
        nonlocal due
        if time.monotonic() >= due:
            due = time.monotonic() + PROGRESS_EVERY
            tell(progress_line(share))

    return progress


def _framed(message: object) -> bytes:
    content = pickle.dumps(message)
    return _LENGTH.pack(len(content)) + content


class OfficeProcess:
    """The process that does the office's work. It starts at the first call, and after a crash."""

    def __init__(self, config: Config) -> None:
        self._config = config
        self._process: asyncio.subprocess.Process | None = None
        self._listening: asyncio.Task[None] | None = None
        self._open: dict[int, tuple[asyncio.Future[bytes], Tell]] = {}
        self._numbers = itertools.count()
        self._starting = asyncio.Lock()

    async def _input(self) -> asyncio.StreamWriter:
        async with self._starting:
            if self._process is None:
                pipe = asyncio.subprocess.PIPE
                self._process = await asyncio.create_subprocess_exec(
                    sys.executable, "-P", "-m", __name__, stdin=pipe, stdout=pipe
                )
                assert self._process.stdin and self._process.stdout
                self._process.stdin.write(_framed(self._config))
                self._listening = asyncio.create_task(self._listen(self._process.stdout))
        assert self._process.stdin is not None
        return self._process.stdin

    async def _listen(self, output: asyncio.StreamReader) -> None:
        with contextlib.suppress(asyncio.IncompleteReadError):
            while True:
                (length,) = _LENGTH.unpack(await output.readexactly(_LENGTH.size))
                number, line, is_last = pickle.loads(await output.readexactly(length))
                if number not in self._open:
                    continue
                if not is_last:
                    self._open[number][1](line)
                elif not (answer := self._open.pop(number)[0]).done():
                    answer.set_result(line)
        self._process, unanswered, self._open = None, self._open, {}
        for answer, _ in unanswered.values():
            if not answer.done():
                answer.set_exception(DaemonError(GONE))

    async def call(self, call: Call, account: Account, tell: Tell) -> bytes:
        """The reply, as a line for the control socket."""
        pipe, number = await self._input(), next(self._numbers)
        answer: asyncio.Future[bytes] = asyncio.get_running_loop().create_future()
        self._open[number] = answer, tell
        pipe.write(_framed((number, call, account)))
        return await answer

    async def close(self) -> None:
        if (process := self._process) and process.stdin:
            process.stdin.close()
            await process.wait()


def _received(pipe: BinaryIO) -> Any:
    length = pipe.read(_LENGTH.size)
    try:
        return pickle.loads(pipe.read(_LENGTH.unpack(length)[0]))
    except (struct.error, pickle.UnpicklingError, EOFError):
        os._exit(0)  # the daemon has gone, and an open transaction leaves no trace


class _Worker:
    def __init__(self, config: Config, output: BinaryIO) -> None:
        self._config, self._output = config, output
        self._store: Store | None = None
        self._turn = threading.Lock()

    def _send(self, number: int, line: bytes, *, is_last: bool = False) -> None:
        with self._turn, contextlib.suppress(OSError):
            self._output.write(_framed((number, line, is_last)))
            self._output.flush()

    def answer(self, number: int, call: Call, account: Account) -> None:
        try:
            with self._turn:
                self._store = self._store or open_store(self._config)
            progress = now_and_then(lambda line: self._send(number, line))
            last = carry_out(Office(self._config, self._store, call.claim, account, progress), call)
        except ExplainedError as error:
            last = refusal_line(Refusal.of(error))
        except Exception as error:
            log.exception("A call has failed")
            last = refusal_line(Refusal.of_a_fault(error))
        self._send(number, last, is_last=True)


def main() -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)  # it ends with the daemon
    with contextlib.suppress(OSError):
        os.nice(10)
    output = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a library prints must not enter the pipe
    worker, threads = _Worker(_received(sys.stdin.buffer), output), ThreadPoolExecutor(AT_ONCE)
    while True:
        threads.submit(worker.answer, *_received(sys.stdin.buffer))


if __name__ == "__main__":
    main()
