"""Time that passes only while everything waits, so that a busy machine changes no outcome."""

import asyncio
import contextlib
import select
from unittest import mock

from counterpoise.daemon.clock import Clock

TURN = 1e-5  # s for each turn of the loop, so that time passes for a task that never waits


class LoopClock(Clock):
    def __call__(self):
        return asyncio.get_running_loop().time() * self._speed


@contextlib.contextmanager
def simulated_time():
    """The running loop jumps to its next timer whenever no port has data and no thread is at work.
    Another process is not waited for, so this serves only what runs in this one."""
    loop = asyncio.get_running_loop()
    selector, now, threads = loop._selector, loop.time(), set()
    wait, run_in_executor = selector.select, loop.run_in_executor

    def skip_or_wait(timeout):
        nonlocal now
        if timeout != 0:
            # Unlike epoll, this has a pseudo-terminal deliver what was just written to it.
            select.select(list(selector.get_map()), [], [], 0)
        if threads or timeout is None:
            return wait(None if timeout != 0 else 0)
        ready = wait(0)
        now += TURN if ready else max(timeout, TURN)
        return ready

    def in_a_thread(*arguments):
        future = run_in_executor(*arguments)
        threads.add(future)
        future.add_done_callback(threads.discard)
        return future

    with (
        mock.patch.object(loop, "time", lambda: now),
        mock.patch.object(loop, "run_in_executor", in_a_thread),
        mock.patch.object(selector, "select", skip_or_wait),
    ):
        yield
