"""Lines from standard input, without blocking the event loop."""

import asyncio
import concurrent.futures
import contextlib
import os
import threading

LONGEST_LINE = 4096


def input_lines() -> "asyncio.Queue[str | None]":
    """A queue that ends with None. It is read no faster than it is emptied."""
    loop = asyncio.get_running_loop()
    queue: asyncio.Queue[str | None] = asyncio.Queue(maxsize=1)

    def deliver(line: str | None) -> None:
        if loop.is_closed():
            raise RuntimeError
        asyncio.run_coroutine_threadsafe(queue.put(line), loop).result()

    def pump() -> None:
        # Not sys.stdin: a thread that holds its lock would spoil the interpreter's exit.
        rest = b""
        with contextlib.suppress(RuntimeError, concurrent.futures.CancelledError):
            with contextlib.suppress(OSError):
                while chunk := os.read(0, 4096):
                    *lines, rest = (rest[:LONGEST_LINE] + chunk).split(b"\n")
                    for line in lines:
                        deliver(line.decode(errors="replace").lstrip("\ufeff").strip())
            if rest.strip():
                deliver(rest.decode(errors="replace").strip())
            deliver(None)

    threading.Thread(target=pump, daemon=True).start()
    return queue
