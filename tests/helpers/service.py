"""Commands that go through the daemon's socket, as they do under systemd."""

import asyncio
import contextlib
import threading
from concurrent.futures import Future
from unittest import mock

from counterpoise.daemon.control import office_client
from counterpoise.daemon.process import running
from counterpoise.office.config import load_config


@contextlib.contextmanager
def daemon_in_a_thread(config):
    ready = Future()

    async def serve():
        try:
            async with running(load_config(config)) as service:
                stop = asyncio.Event()
                ready.set_result((asyncio.get_running_loop(), stop, service))
                await stop.wait()
        except Exception as error:
            ready.set_exception(error)

    thread = threading.Thread(target=lambda: asyncio.run(serve()))
    thread.start()
    loop, stop, service = ready.result()
    try:
        yield service
    finally:
        loop.call_soon_threadsafe(stop.set)
        thread.join()


@contextlib.contextmanager
def through_the_service(office):
    with (
        daemon_in_a_thread(office.config) as service,
        mock.patch.object(office_client, "is_the_services", return_value=True),
    ):
        yield service
