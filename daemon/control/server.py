"""The control socket: one JSON request to a connection, and one reply or a stream of events."""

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
from dataclasses import replace
from functools import partial
from pathlib import Path

from counterpoise.daemon.control.office_calls import OfficeCalls, account_of
from counterpoise.daemon.errors import DaemonError
from counterpoise.daemon.messages.framing import LONGEST_REQUEST, encode, short_path
from counterpoise.daemon.messages.news import (
    Alarm,
    CaughtUp,
    LiveAir,
    LiveDisplay,
    News,
    news_line,
)
from counterpoise.daemon.messages.replies import Done, PastJobs, Refusal, Reply, Rooms
from counterpoise.daemon.messages.requests import (
    AskAir,
    AskPastJobs,
    AskStatus,
    Attach,
    Call,
    Order,
    Request,
    SignIn,
    Start,
    request_from_json,
)
from counterpoise.daemon.service import Service
from counterpoise.drivers.errors import InstrumentError
from counterpoise.metrology.errors import InputError
from counterpoise.records import json_codec
from counterpoise.records.errors import StoreError
from counterpoise.records.events import Beginning, Ending, OfRun
from counterpoise.records.runs import history
from counterpoise.records.runs.state import load_run

MOST_CLIENTS = 200
MOST_UNREAD = 2**18  # bytes, beyond what a client is first sent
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
            request = await self._read(reader)
            if isinstance(request, Attach):
                await self._stream(request, reader, writer)
            else:
                _send_reply(writer, await self._obey(request, writer))
        except (InputError, InstrumentError, StoreError, DaemonError) as error:
            _send_reply(writer, Refusal.of(error))
        except (ConnectionError, asyncio.CancelledError):
            pass
        except Exception as error:
            log.exception("A request has failed")
            _send_reply(writer, Refusal(f"A fault in the daemon: {error!r}.", "failure"))
        finally:
            self._clients.discard(writer)
            writer.close()

    async def _read(self, reader: asyncio.StreamReader) -> Request:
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
        return request_from_json(message)

    async def _obey(
        self,
        request: AskStatus | AskAir | AskPastJobs | Call | SignIn | Start | Order,
        writer: asyncio.StreamWriter,
    ) -> Reply | bytes:
        service, clerk, account = self._service, self._office, account_of(writer)
        match request:
            case AskStatus():
                return service.status()
            case AskAir():
                return Rooms({name: sensor.latest for name, sensor in service.sensors.items()})
            case AskPastJobs():
                return await asyncio.to_thread(self._past_jobs)
            case Call():
                return await clerk.call(request, account, partial(_send_reply, writer))
            case SignIn():
                return await clerk.sign_in(request.claim, account)
            case Start(dry_run=True):
                return (await service.admit(request)).overview
            case Start():
                caller = await clerk.operator(request.claim, account)
                return Done(await service.start(replace(request, operator=caller.name), caller))
            case _:
                caller = await clerk.operator(request.claim, account)
                runner = service.runner(request.run, request.balance)
                await runner.obey(request, caller)
                return Done(runner.state.id)

    def _past_jobs(self) -> PastJobs:
        with self._service.recorder.store.reading() as connection:
            return PastJobs(history.past_jobs(connection))

    async def _stream(
        self, request: Attach, reader: asyncio.StreamReader, writer: asyncio.StreamWriter
    ) -> None:
        service, recorder = self._service, self._service.recorder
        if request.run is not None and request.run not in service.runners:
            state = await asyncio.to_thread(load_run, recorder.store, request.run)
            if not state.ended and state.at_bench.daemon != recorder.store.daemon:
                raise InputError(f"Run {state.id} is in progress at {state.at_bench.daemon}.")
            writer.write(_lines(*state.events, CaughtUp()))
            return
        runner = service.runner(request.run, request.balance)
        state = runner.state
        past = _lines(*state.events, CaughtUp())
        if recorder.alarm:
            past += _lines(Alarm(text=recorder.alarm))
        writer.write(past)
        if state.ended:
            return

        def send(news: News) -> None:
            if writer.is_closing() or not _concerns(news, state.started, live=request.live):
                return
            if writer.transport.get_write_buffer_size() > len(past) + MOST_UNREAD:
                writer.transport.abort()
                notice = f"A client of run {state.id} stopped reading, and was disconnected."
                service.report("client", notice)
                return
            writer.write(news_line(news))
            if isinstance(news, Ending):
                writer.close()

        watched = list(runner.stations.values()) if request.live else []
        recorder.listeners.add(send)
        for station in watched:
            station.watchers += 1
        try:
            while await reader.read(4096):
                pass
        finally:
            recorder.listeners.discard(send)
            for station in watched:
                station.watchers -= 1


def _send_reply(writer: asyncio.StreamWriter, reply: Reply | bytes) -> None:
    if not writer.is_closing():
        writer.write(reply if isinstance(reply, bytes) else encode(json_codec.to_json(reply)))


def _lines(*news: News) -> bytes:
    return b"".join(map(news_line, news))


def _concerns(news: News, started: Beginning, *, live: bool) -> bool:
    match news:
        case OfRun():
            return news.run == started.run
        case LiveDisplay():
            return live and news.balance in started.balances
        case LiveAir():
            return live and news.logger in started.loggers
        case _:
            return isinstance(news, Alarm)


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
