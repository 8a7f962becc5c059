"""The loggers, sampled all the time, and the rooms that they make up."""

import asyncio
import contextlib
import json
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from dataclasses import replace
from datetime import date
from functools import partial

from counterpoise.daemon.instruments.room_alarms import RoomAlarms
from counterpoise.daemon.messages.news import LiveAir
from counterpoise.daemon.recorder import Recorder
from counterpoise.drivers.balance import Identity
from counterpoise.drivers.errors import InstrumentError, RefusalError, show
from counterpoise.drivers.logger_codecs import AirLine
from counterpoise.drivers.loggers import Logger
from counterpoise.drivers.protocols import LOGGERS
from counterpoise.language.message import Message, Words
from counterpoise.metrology.air import AIR_NAMES, Quantity, require_possible
from counterpoise.metrology.errors import InputError
from counterpoise.metrology.units import parse_quantity
from counterpoise.office.instrument_config import LoggerConfig
from counterpoise.records.air import air_log
from counterpoise.records.air.sensor_certificate import SensorCertificate, in_force
from counterpoise.records.errors import StoreError
from counterpoise.records.events import AirTaken, LoggerUsed
from counterpoise.records.events.air_values import LoggerSample
from counterpoise.records.journal import timestamp
from counterpoise.records.register import lookup
from counterpoise.records.store.sqlite import Store


class Sensor:
    """One logger with its certificates."""

    def __init__(self, config: LoggerConfig) -> None:
        self.config = config
        self.name = config.name
        self.certificates: Sequence[SensorCertificate] = config.certificate
        self.identity = Identity(serial=config.serial)
        self.alarms = RoomAlarms(config)
        self.trouble: str | None = None
        self.latest: LoggerSample | None = None
        self.listeners: set[Callable[[Sensor], Awaitable[None]]] = set()
        self._logger: Logger | None = None
        self._turn = asyncio.Lock()

    def as_used(self) -> LoggerUsed:
        config = self.config
        return LoggerUsed(
            protocol=config.protocol,
            fields=config.fields,
            units=dict(config.settings().units),
            probe=config.probe,
            pattern=config.pattern,
            encoding=config.encoding,
            decimal_mark=config.decimal_mark,
            certificates=[
                json.loads(json.dumps({k: v for k, v in vars(each).items() if v}, default=str))
                for each in config.certificate
            ],
        )

    def refresh(self, store: Store) -> None:
        """Take up the certificates that the register has for it."""
        with store.reading() as connection:
            registered = lookup.sensor_certificates(connection, self.config.known_as)
        self.certificates = [*self.config.certificate, *registered]

    def certificate(self, quantity: Quantity) -> SensorCertificate | None:
        return in_force(self.certificates, quantity, date.today())

    async def _connected(self) -> Logger:
        if self._logger is None:
            self._logger = LOGGERS[self.config.protocol](self.config.settings())
            await self._logger.connect()
            if self._logger.identity.serial:
                self.identity = self._logger.identity
        return self._logger

    @contextlib.asynccontextmanager
    async def _using(self) -> AsyncIterator[Logger]:
        async with self._turn:
            try:
                yield await self._connected()
            except BaseException as error:
                await self.close()
                if isinstance(error, InstrumentError):
                    self.trouble, self.latest = str(error), None
                    raise InstrumentError(f"{self.name}: {error}") from None
                raise
            self.trouble = None

    async def introduce(self) -> None:
        """Connect, if that can be done, so that the logger's identity is known."""
        with contextlib.suppress(InstrumentError):
            async with self._using():
                pass

    async def sample(self) -> LoggerSample:
        async with self._using() as logger:
            line = await logger.sample()
            self.latest = self._corrected(line, logger.unmatched_lines)
            return self.latest

    def _corrected(self, line: AirLine, unmatched_lines: int) -> LoggerSample:
        serial = line.serial or self.identity.serial
        if self.config.serial and serial != self.config.serial:
            raise RefusalError(
                "wrong", f"The logger on this port is {serial}, not {self.config.serial}."
            )
        indicated, values, numbers = {}, {}, {}
        doubts: list[Words] = []
        for quantity in self.config.quantities:
            if (measured := line.values.get(quantity)) is None:
                continue
            values[quantity] = indicated[quantity] = f"{measured[0]:f} {measured[1]}"
            try:
                require_possible(quantity, float(parse_quantity(indicated[quantity], quantity)))
                if certificate := self.certificate(quantity):
                    values[quantity], own_doubts = certificate.correct(measured)
                    numbers[quantity] = certificate.number
                    doubts += own_doubts
                    require_possible(quantity, float(parse_quantity(values[quantity], quantity)))
            except (InputError, ArithmeticError) as error:
                raise RefusalError(
                    "implausible", f"{show(line.raw)} cannot be right. {error}"
                ) from None
        return LoggerSample(
            raw=line.raw.decode("latin-1"),
            indicated=indicated,
            certificates=numbers,
            doubts=doubts,
            unmatched_lines=unmatched_lines,
        ).with_values(values)

    async def close(self) -> None:
        logger, self._logger = self._logger, None
        if logger is not None:
            await logger.link.close()

    async def log_forever(self, recorder: Recorder) -> None:
        failing = False
        while True:
            try:
                await asyncio.to_thread(self.refresh, recorder.store)
                sample, time = await self.sample(), timestamp()
                await recorder.write(
                    partial(air_log.log_samples, recorder.store.own(self.name), {time: sample})
                )
            except StoreError as error:
                recorder.raise_alarm(error)
                await recorder.system(self.name, "Logging of the air was interrupted by the store.")
            except InstrumentError:
                if not failing:
                    await recorder.system(self.name, str(self.trouble))
                failing = True
                await self.alarms.on_silence(recorder)
            else:
                if failing:
                    await recorder.system(self.name, "The logger answers again.")
                failing = False
                recorder.broadcast(LiveAir(logger=self.name, time=time, **vars(sample)))
                for listener in list(self.listeners):
                    await listener(self)
                await self.alarms.on_sample(recorder, sample)
            await asyncio.sleep(min(self.config.interval, 5.0) if failing else self.config.interval)


class Room:
    """Loggers that together give a bench's air. The first that measures a quantity gives it."""

    def __init__(self, sensors: Sequence[Sensor]) -> None:
        self.sensors = sensors
        self.sources = {q: sensor for sensor in reversed(sensors) for q in sensor.config.quantities}

    def expired(self) -> list[Message]:
        found = []
        for quantity, sensor in self.sources.items():
            certificate = sensor.certificate(quantity)
            if certificate and certificate.due and certificate.due < date.today():
                found.append(
                    Message(
                        "logger_expired",
                        "The {quantity} certificate of {sensor} was due on {due}.",
                        quantity=AIR_NAMES[quantity],
                        sensor=sensor.name,
                        due=certificate.due,
                    )
                )
        return found

    def _combined(self, samples: dict[str, LoggerSample]) -> AirTaken:
        values = {
            quantity: samples[sensor.name].values[quantity]
            for quantity, sensor in self.sources.items()
            if sensor.name in samples and quantity in samples[sensor.name].values
        }
        sources = {quantity: sensor.name for quantity, sensor in self.sources.items()}
        return AirTaken(sources=sources, loggers=samples).with_values(values)

    def latest(self) -> AirTaken:
        """The air from each logger's last routine sample."""
        return self._combined({s.name: s.latest for s in self.sensors if s.latest})

    async def sample(self) -> AirTaken:
        """What can be measured now, and what went wrong."""
        samples, troubles = {}, []
        for sensor in self.sensors:
            try:
                samples[sensor.name] = await sensor.sample()
            except InstrumentError as error:
                troubles.append(str(error))
        air = self._combined(samples)
        if troubles:
            missed = Message(
                "sample_missed", "A sample of the air was missed. {why}", why=troubles[0]
            )
            return replace(air, trouble=" ".join(troubles), note=missed)
        return air
