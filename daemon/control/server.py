"""The control socket: one call to a connection, and its answer."""

import asyncio
import contextlib
import json
import logging
import os
import socket
import stat
import time
from collections import deque
from collections.abc import AsyncIterator
from functools import partial
from pathlib import Path

from counterpoise.daemon.control import bench_actions
from counterpoise.daemon.control.news_stream import NewsStream
from counterpoise.daemon.control.office_calls import OfficeCalls, account_of
from counterpoise.daemon.errors import DaemonError
from counterpoise.daemon.messages.calls import Call, refusal_line, signature_of, value_line
from counterpoise.daemon.messages.framing import LONGEST_REQUEST, short_path
from counterpoise.daemon.messages.replies import Refusal
from counterpoise.daemon.service import Service
from counterpoise.metrology.errors import ExplainedError, InputError

MOST_CLIENTS = 200
MOST_PER_SECOND = 2000  # requests
REQUEST_TIMEOUT = 10.0
log = logging.getLogger(__name__)


class Control:
    def __init__(self, service: Service, office: OfficeCalls) -> None:
        self._office = office
        self._service = service
        self._clients: set[asyncio.StreamWriter] = set()
        self._arrivals: deque[float] = deque(maxlen=MOST_PER_SECOND)

    @contextlib.asynccontextmanager
    async def listening(self, path: Path) -> AsyncIterator[None]:
        server = await asyncio.start_unix_server(
            self._client, sock=_bind(path), limit=LONGEST_REQUEST
        )
        try:
            yield
        finally:
            server.close()
            for writer in self._clients:
                writer.transport.abort()
            path.unlink(missing_ok=True)
            await asyncio.sleep(0.01)

    async def _client(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._clients.add(writer)
        try:
            _send(writer, await self._answer(await self._read(reader), reader, writer))
        except ExplainedError as error:
            _send(writer, refusal_line(Refusal.of(error)))
        except (ConnectionError, asyncio.CancelledError):
            pass
        except Exception as error:
            log.exception("A call has failed")
            _send(writer, refusal_line(Refusal.of_a_fault(error)))
        finally:
            self._clients.discard(writer)
            writer.close()

    async def _read(self, reader: asyncio.StreamReader) -> Call:
        if len(self._clients) > MOST_CLIENTS:
            raise DaemonError(f"More than {MOST_CLIENTS} clients are connected. Close some.")
        self._arrivals.append(time.monotonic())
        if len(self._arrivals) == MOST_PER_SECOND and self._arrivals[-1] - self._arrivals[0] < 1:
            raise DaemonError(f"More than {MOST_PER_SECOND} requests came in a second. Slow down.")
        try:
            message = json.loads(await asyncio.wait_for(reader.readline(), REQUEST_TIMEOUT))
            json.dumps(message, ensure_ascii=False).encode()  # refuses half a surrogate pair
        except (ValueError, RecursionError, TimeoutError):
            raise InputError(
                f"Send one line of JSON, of at most {LONGEST_REQUEST // 2**20} MiB."
            ) from None
        return Call.from_json(message)

    async def _answer(
        self, call: Call, reader: asyncio.StreamReader, writer: asyncio.StreamWriter
    ) -> bytes:
        """Carry a call out, and give the last line of its answer."""
        account = account_of(writer)
        action = bench_actions.ACTIONS.get(call.action)
        if action is None:
            return await self._office.call(call, account, partial(_send, writer))
        request = bench_actions.Request(
            self._service, self._office, call.claim, account, NewsStream(reader, writer)
        )
        arguments = signature_of(action).read_arguments(call.arguments)
        return value_line(action, await action(request, **arguments))


def _send(writer: asyncio.StreamWriter, line: bytes) -> None:
    if not writer.is_closing():
        writer.write(line)


def _bind(path: Path) -> socket.socket:
    listener = socket.socket(socket.AF_UNIX)
    mask = os.umask(0o117)  # the service's user and group only, from the first moment
    try:
        with short_path(path) as name:
            if path.exists():
                with socket.socket(socket.AF_UNIX) as probe:
                    if not stat.S_ISSOCK(path.stat().st_mode) or probe.connect_ex(name) == 0:
                        raise DaemonError(
                            f"{path} is in use, perhaps by another daemon. Choose another `socket`."
                        )
                path.unlink()
            listener.bind(name)
    except BaseException as error:
        listener.close()
        if isinstance(error, OSError):
            raise DaemonError(
                f"The control socket {path} cannot be made: {error.strerror}."
            ) from None
        raise
    finally:
        os.umask(mask)
    return listener
