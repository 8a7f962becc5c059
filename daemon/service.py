"""The daemon: its store, instruments, runs, control socket and publisher, held together."""

import asyncio
import contextlib
import fcntl
import os
import socket
from collections.abc import AsyncIterator, Coroutine, Iterator
from pathlib import Path
from typing import Any

from counterpoise.daemon import admission
from counterpoise.daemon.clock import Clock
from counterpoise.daemon.control import Control
from counterpoise.daemon.environment import Room, Sensor
from counterpoise.daemon.mqtt import Publisher
from counterpoise.daemon.recorder import Recorder
from counterpoise.daemon.runner import Runner
from counterpoise.daemon.sockets import DaemonError
from counterpoise.daemon.station import Station
from counterpoise.metrology.errors import InputError
from counterpoise.office.config import BY_EYE, Config
from counterpoise.records import journal
from counterpoise.records.errors import StoreError
from counterpoise.records.run import Event, RunState
from counterpoise.records.store import Store


class Service:
    def __init__(self, config: Config, store: Store, clock: Clock) -> None:
        self.config, self.clock = config, clock
        self.recorder = Recorder(store)
        self.stations = {
            unit.name: Station(unit, self.recorder, clock) for unit in (BY_EYE, *config.balance)
        }
        self.sensors = {unit.name: Sensor(unit) for unit in config.logger}
        self.runners: dict[int, Runner] = {}
        self.publisher = config.mqtt and Publisher(
            config.mqtt, self.recorder, list(self.stations), self.status
        )
        self.failure: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self._tasks: set[asyncio.Task[None]] = set()
        self._starting: set[str] = set()

    def _spawn(self, work: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._finished)
        return task

    def report(self, about: str, text: str) -> None:
        self._spawn(self.recorder.system(about, text))

    def _finished(self, task: asyncio.Task[None]) -> None:
        self._tasks.discard(task)
        if not task.cancelled() and (error := task.exception()) and not self.failure.done():
            self.failure.set_exception(error)

    async def open(self, *, log_air: bool) -> None:
        store = self.recorder.store
        interrupted = [journal.load_run(store, run) for run in journal.open_runs(store)]
        for state in interrupted:
            names = [*state.started["balances"], *state.started["loggers"]]
            if missing := [name for name in names if name not in self.stations | self.sensors]:
                raise InputError(
                    f"Run {state.id} is unfinished, and needs '{missing[0]}'. Put that back in the"
                    " configuration, then finish or abort the run."
                )
        for sensor in self.sensors.values():
            sensor.refresh(store)
        if self.publisher:
            await self.publisher.start()
            self._spawn(self.publisher.publish_forever())
        for station in self.stations.values():
            self._spawn(station.maintain())
        for sensor in self.sensors.values() if log_air else ():
            self._spawn(sensor.log_forever(self.recorder))
        for state in interrupted:
            state.prompt = None
            self._launch(state, resumed=True)

    async def close(self) -> None:
        while self._tasks:
            for task in self._tasks:
                task.cancel()
            await asyncio.wait(self._tasks, timeout=2)
        for sensor in self.sensors.values():
            await sensor.close()
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(self.recorder.idle(), 2)
        self.recorder.close()

    def _launch(self, state: RunState, *, resumed: bool = False) -> None:
        stations = {name: self.stations[name] for name in state.started["balances"]}
        room = Room([self.sensors[name] for name in state.started["loggers"]])
        runner = self.runners[state.id] = Runner(state, stations, room, self.recorder, self.clock)
        self._spawn(runner.run(resumed=resumed)).add_done_callback(
            lambda _: self.runners.pop(state.id)
        )

    def _run_on(self, balance: str) -> int | None:
        active = (
            run for run, r in self.runners.items() if balance in r.stations and not r.state.ended
        )
        return next(active, None)

    async def admit(self, request: admission.Request) -> admission.Admitted:
        return await asyncio.to_thread(
            admission.admit, request, self.stations, self.sensors, self.recorder.store
        )

    async def start(self, request: admission.Request) -> int:
        admitted = await self.admit(request)
        for name in admitted.stations:
            if self._run_on(name) or name in self._starting:
                raise InputError(
                    f"{name} is busy with run {self._run_on(name) or 'that is starting'}. Join it"
                    " with `counterpoise attach`, and finish or abort it."
                )
        self._starting |= set(admitted.stations)
        try:
            body = await admission.opening_entry(request, admitted)
            started = await self.recorder.write(
                lambda connection: journal.start_run(connection, body)
            )
            self._launch(RunState.of([started]))
        finally:
            self._starting -= set(admitted.stations)
        self.recorder.broadcast(started)
        return int(started["run"])

    def runner(self, run: int | None, balance: str | None) -> Runner:
        if balance is not None:
            admission.choose_station(balance, self.stations)
        found = [
            r
            for n, r in self.runners.items()
            if run in (None, n) and (balance is None or balance in r.stations)
        ]
        if not found:
            raise InputError("No such run is in progress. Start one with `counterpoise run`.")
        if len(found) > 1:
            listed = ", ".join(f"{r.state.id} on {r.state.started['balance']}" for r in found)
            raise InputError(
                f"Several runs are in progress: {listed}. Choose with --balance or --run."
            )
        return found[0]

    def status(self) -> Event:
        def entry(unit: Station | Sensor) -> Event:
            return {
                "name": unit.name, "protocol": unit.config.protocol, "model": unit.identity.model,
                "serial": unit.identity.serial, "trouble": unit.trouble,
                "simulated": unit.identity.simulated or unit.config.simulated,
            }  # fmt: skip

        return {
            "balances": [
                entry(s) | {"connected": s.connected, "run": self._run_on(s.name)}
                for s in self.stations.values()
                if s.config is not BY_EYE or self._run_on(s.name)
            ],
            "loggers": [entry(sensor) for sensor in self.sensors.values()],
            "alarm": self.recorder.alarm,
        }


@contextlib.contextmanager
def _sole_user(store: Path) -> Iterator[None]:
    path = store.resolve().with_name(store.resolve().name + ".lock")
    try:
        lock = path.open("a")
    except OSError as error:
        raise DaemonError(
            f"The store's folder, {path.parent}, cannot be written: {error.strerror}."
        ) from None
    with lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            with (
                contextlib.suppress(StoreError, InputError),
                Store(store) as shared,
                shared.writing() as connection,
            ):
                journal.append(
                    connection,
                    None,
                    "system",
                    {"about": "daemon", "text": "A second daemon on this store was refused."},
                )
            raise DaemonError(
                f"Another daemon is already using the store {store}. Stop it first."
            ) from None
        yield


@contextlib.asynccontextmanager
async def running(
    config: Config, clock: Clock | None = None, *, log_air: bool = True
) -> AsyncIterator[Service]:
    with _sole_user(config.store_path), Store(config.store_path, create=True) as store:
        service = Service(config, store, clock or Clock())
        try:
            await service.open(log_air=log_air)
            async with Control(service).listening(config.socket_path):
                yield service
        finally:
            await service.close()


def notify_systemd(message: str) -> None:
    if address := os.environ.get("NOTIFY_SOCKET"):
        with (
            contextlib.suppress(OSError),
            socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender,
        ):
            sender.setblocking(False)  # a supervisor that does not read must not stop the runs
            sender.sendto(message.encode(), "\0" + address[1:] if address[0] == "@" else address)


async def serve(config: Config, stop: asyncio.Event) -> None:
    """Run until `stop` is set. A task that dies takes the daemon down, for systemd to restart."""
    async with running(config) as service:
        await service.recorder.system("daemon", f"Started, and listening on {config.socket_path}.")
        notify_systemd("READY=1")
        beat = int(os.environ.get("WATCHDOG_USEC", "30000000")) / 3e6
        stopped = asyncio.ensure_future(stop.wait())
        waits: list[asyncio.Future[Any]] = [stopped, service.failure]
        while not any(wait.done() for wait in waits):
            notify_systemd("WATCHDOG=1")
            await asyncio.wait(waits, timeout=beat, return_when=asyncio.FIRST_COMPLETED)
        notify_systemd("STOPPING=1")
        stopped.cancel()
        if service.failure.done():
            service.failure.result()
