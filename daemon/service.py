"""The daemon: its store, instruments, runs and publisher, held together."""

import asyncio
import contextlib
import itertools
from collections.abc import Coroutine
from dataclasses import replace
from typing import Any

from counterpoise.daemon.clock import Clock
from counterpoise.daemon.instruments.loggers import Room, Sensor
from counterpoise.daemon.instruments.station import Station
from counterpoise.daemon.messages.bench_requests import Start
from counterpoise.daemon.messages.replies import BenchStatus, InstrumentStatus, RunStatus, Status
from counterpoise.daemon.mqtt import Publisher
from counterpoise.daemon.recorder import Recorder
from counterpoise.daemon.runs import starting
from counterpoise.daemon.runs.bench_locks import BenchLocks
from counterpoise.daemon.runs.runner import Runner, was_waiting_for_a_bench
from counterpoise.language.needs import Need
from counterpoise.metrology.errors import InputError
from counterpoise.office.config import BY_EYE, Config
from counterpoise.records import journal
from counterpoise.records.air import air_log
from counterpoise.records.errors import StoreError
from counterpoise.records.people.persons import Caller
from counterpoise.records.runs.state import RunState, load_run
from counterpoise.records.store import instrument_ids, last_entry_note
from counterpoise.records.store.sqlite import Store

LOOK_AT_THE_STORE = 5.0  # s
LOOKS_TO_A_NOTE = 60
TIME_TO_UNLOAD = 60.0  # s for changers, when the daemon stops


class Service:
    def __init__(self, config: Config, store: Store, clock: Clock) -> None:
        self.config, self.clock = config, clock
        self.recorder = Recorder(store)
        self.stations = {
            unit.name: Station(unit, self.recorder, clock) for unit in (BY_EYE, *config.balance)
        }
        self.sensors = {unit.name: Sensor(unit) for unit in config.logger}
        self.runners: dict[int, Runner] = {}
        self.publisher: Publisher | None = None
        if config.mqtt:
            self.publisher = Publisher(config.mqtt, self.recorder, list(self.stations), self.status)
        self.failure: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self._tasks: set[asyncio.Task[None]] = set()
        self.benches = BenchLocks()
        self._tickets = itertools.count(-1, -1)  # hold a bench for runs that have no number yet

    def _spawn(self, work: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._finished)
        return task

    def report(self, about: str, text: str) -> asyncio.Task[None]:
        return self._spawn(self.recorder.system(about, text))

    def _finished(self, task: asyncio.Task[None]) -> None:
        self._tasks.discard(task)
        if not task.cancelled() and (error := task.exception()) and not self.failure.done():
            self.failure.set_exception(error)

    async def open(self, *, log_air: bool) -> None:
        store = self.recorder.store
        interrupted = [load_run(store, run) for run in journal.open_runs(store)]
        for state in interrupted:
            names = [*state.started.balances, *state.started.loggers]
            if missing := [name for name in names if name not in self.stations | self.sensors]:
                raise InputError(
                    f"Run {state.id} is unfinished, and needs '{missing[0]}'. Put that back in the"
                    " configuration, then finish or abort the run."
                )
        for sensor in self.sensors.values():
            sensor.refresh(store)
            sensor.alarms.recall(store)
        if self.publisher:
            await self.publisher.start()
            self._spawn(self.publisher.publish_forever())
        for station in self.stations.values():
            self._spawn(station.maintain())
        self._spawn(self._watch_the_store())
        if log_air:
            for sensor in self.sensors.values():
                self._spawn(sensor.log_forever(self.recorder))
        for state in sorted(interrupted, key=was_waiting_for_a_bench):
            state.prompt = None
            self._launch(state, resumed=True)

    async def _watch_the_store(self) -> None:
        """Raise the alarm if the store goes.

        An idle daemon writes nothing, and would not notice.
        """
        store = self.recorder.store
        while True:
            await asyncio.to_thread(last_entry_note.remember, store)
            await self._declare_instruments()
            for _ in range(LOOKS_TO_A_NOTE):
                await asyncio.sleep(LOOK_AT_THE_STORE)
                try:
                    store.require_in_place()
                except StoreError as error:
                    self.recorder.raise_alarm(error)
                    await self.recorder.system("store", "It is in its place again.")

    async def _declare_instruments(self) -> None:
        ids = self.config.instrument_ids
        if daemon := self.recorder.store.daemon:
            with contextlib.suppress(StoreError):
                await self.recorder.write(lambda c: instrument_ids.declare(c, daemon, ids))

    async def close(self) -> None:
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(TIME_TO_UNLOAD):
                await asyncio.gather(*(runner.stand_down() for runner in self.runners.values()))
        while self._tasks:
            for task in self._tasks:
                task.cancel()
            await asyncio.wait(self._tasks, timeout=2)
        for sensor in self.sensors.values():
            await sensor.close()
        for station in self.stations.values():
            if station.changer:
                await station.changer.close()
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(self.recorder.idle(), 2)
        with (
            contextlib.suppress(StoreError),
            self.recorder.store.writing(patient=False) as connection,
        ):
            air_log.seal(connection)
        last_entry_note.remember(self.recorder.store)
        self.recorder.close()

    def _launch(self, state: RunState, *, resumed: bool = False) -> None:
        started = state.at_bench
        stations = {name: self.stations[name] for name in started.balances}
        rooms = {
            name: Room([self.sensors[n] for n in (started.rooms or {}).get(name, started.loggers)])
            for name in stations
        }
        runner = Runner(state, stations, rooms, self.benches, self.recorder, self.clock)
        self.runners[state.id] = runner
        self._spawn(runner.run(resumed=resumed)).add_done_callback(
            lambda _: self.runners.pop(state.id)
        )

    def _run_on(self, balance: str) -> int | None:
        runner = self.runners.get(self.benches.holder(balance) or 0)
        return runner.state.id if runner and not runner.state.ended else None

    async def admit(self, request: Start, operator: str) -> starting.Admitted:
        return await asyncio.to_thread(
            starting.admit,
            request,
            operator,
            self.stations,
            self.sensors,
            self.recorder.store,
            self.config.laboratory,
        )

    async def start(self, request: Start, caller: Caller) -> int:
        if not caller.name:
            raise InputError("operator: Say who is weighing.", Need.OPERATOR)
        admitted = await self.admit(request, caller.name)
        first, ticket = admitted.planned.first_bench, next(self._tickets)
        if (holder := self.runners.get(self.benches.holder(first) or 0)) and holder.state.ended:
            self.benches.give_up(holder.state.id)
        if not self.benches.take(first, ticket):
            raise InputError(
                f"{first} is busy with run {self._run_on(first) or 'that is starting'}. Join it,"
                " and finish, park or abort it.",
                Need.ATTACH,
            )
        try:
            busy = [name for name in admitted.stations if self._run_on(name)]
            opening = await starting.opening_entry(request, caller.name, admitted, busy)
            opening = replace(opening, known_by=caller.known_by, daemon=self.recorder.store.daemon)
            started = await self.recorder.once(
                lambda connection: journal.start_run(connection, opening), may_fail=True
            )
        finally:
            self.benches.give_up(ticket)
        self._launch(RunState.of([started]))
        self.recorder.broadcast(started)
        return started.run

    def runner(self, run: int | None, balance: str | None) -> Runner:
        if balance is not None:
            starting.choose_station(balance, self.stations)
        found = [
            r
            for n, r in self.runners.items()
            if run in (None, n) and (balance is None or balance in r.stations)
        ]
        holding = [r for r in found if self.benches.held_by(r.state.id) == balance]
        found = (holding if balance else [r for r in found if not r.state.parked]) or found
        if not found:
            raise InputError("No such run is in progress. Start one.", Need.WEIGH)
        if len(found) > 1:
            listed = ", ".join(f"{r.state.id} on {r.state.started.balance}" for r in found)
            raise InputError(
                f"Several runs are in progress: {listed}. Choose one.", Need.BENCH_OR_RUN
            )
        return found[0]

    def status(self) -> Status:
        benches = [
            BenchStatus(
                **vars(_status_of(station)),
                connected=station.connected,
                run=self._run_on(station.name),
                id=station.config.known_as,
            )
            for station in self.stations.values()
            if station.config is not BY_EYE or self._run_on(station.name)
        ]
        runs = [_run_status(r.state) for r in self.runners.values() if not r.state.ended]
        loggers = list(map(_status_of, self.sensors.values()))
        of_rooms = [
            text for sensor in self.sensors.values() for text in sensor.alarms.texts.values()
        ]
        of_broker = self.publisher.trouble if self.publisher else None
        return Status(benches, loggers, self.recorder.alarm, runs, of_rooms, of_broker)


def _run_status(state: RunState) -> RunStatus:
    status = RunStatus(run=state.id, title=state.started.title, state="in progress")
    if state.paused:
        return replace(status, state="parked" if state.parked else "paused")
    return status


def _status_of(unit: Station | Sensor) -> InstrumentStatus:
    return InstrumentStatus(
        name=unit.name,
        protocol=unit.config.protocol,
        model=unit.identity.model,
        serial=unit.identity.serial,
        trouble=unit.trouble,
        simulated=starting.is_simulated(unit),
    )
