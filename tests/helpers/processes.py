"""The commands and the daemon as real processes."""

import asyncio
import contextlib
import os
import socket
import subprocess
import sys
import uuid

COMMAND = [sys.executable, "-P", "-m", "counterpoise"]


def cli(*arguments, stdin="", timeout=90, **options):
    done = subprocess.run(
        [*COMMAND, *map(str, arguments)],
        input=stdin,
        capture_output=True,
        text=True,
        timeout=timeout,
        **options,
    )
    assert "Traceback" not in done.stderr, done.stderr
    return done


async def _next_message(supervisor, process, patience):
    heard = asyncio.ensure_future(asyncio.get_running_loop().sock_recv(supervisor, 100))
    ended = asyncio.ensure_future(process.wait())
    try:
        await asyncio.wait([heard, ended], timeout=patience, return_when=asyncio.FIRST_COMPLETED)
        if not heard.done():
            raise TimeoutError(f"The daemon is not ready. Its exit status is {process.returncode}.")
        return heard.result()
    finally:
        heard.cancel()
        ended.cancel()


@contextlib.asynccontextmanager
async def daemon_process(config, command=COMMAND, environment=os.environ, patience=60, **options):
    """Yields once the daemon has told its supervisor that it is ready."""
    name = f"counterpoise-test-{uuid.uuid4()}"
    with (
        socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as supervisor,
        (config.parent / "daemon.log").open("ab") as log,
    ):
        supervisor.bind("\0" + name)
        supervisor.setblocking(False)
        environment = environment | {"NOTIFY_SOCKET": "@" + name, "WATCHDOG_USEC": "30000000"}
        process = await asyncio.create_subprocess_exec(
            *command, "serve", "--config", config, env=environment, stderr=log, **options
        )
        try:
            for message in (b"READY=1", b"WATCHDOG=1"):
                assert await _next_message(supervisor, process, patience) == message
            yield process
        finally:
            with contextlib.suppress(ProcessLookupError):
                process.terminate()
            await process.wait()
    assert "Traceback" not in (config.parent / "daemon.log").read_text()
