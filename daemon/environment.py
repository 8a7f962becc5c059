"""The loggers, sampled all the time, and the rooms that they make up."""

import asyncio
import contextlib
from collections.abc import Awaitable, Callable, Sequence
from datetime import date
from functools import partial

from counterpoise.daemon.recorder import Recorder
from counterpoise.drivers.balance import Identity
from counterpoise.drivers.errors import InstrumentError, RefusalError, show
from counterpoise.drivers.logger_codecs import AirLine, Quantity
from counterpoise.drivers.loggers import Logger
from counterpoise.drivers.protocols import LOGGERS
from counterpoise.metrology.air import require_possible
from counterpoise.metrology.errors import InputError
from counterpoise.metrology.units import parse_quantity
from counterpoise.office.config import LoggerConfig
from counterpoise.records import air_log, register
from counterpoise.records.errors import StoreError
from counterpoise.records.journal import timestamp
from counterpoise.records.run import Event
from counterpoise.records.sensor_certificate import SensorCertificate
from counterpoise.records.store import Store


class Sensor:
    """One logger with its certificates."""

    def __init__(self, config: LoggerConfig) -> None:
        self.config = config
        self.name = config.name
        self.certificates: Sequence[SensorCertificate] = config.certificate
        self.identity = Identity(serial=config.serial)
        self.trouble: str | None = None
        self.latest: Event | None = None
        self.listeners: set[Callable[[Sensor, Event], Awaitable[None]]] = set()
        self._logger: Logger | None = None
        self._turn = asyncio.Lock()

    def refresh(self, store: Store) -> None:
        """Take up the certificates that the register has for it."""
        with store.reading() as connection:
            registered = register.sensor_certificates(connection, self.config.id or self.name)
        self.certificates = [*self.config.certificate, *registered]

    def certificate(self, quantity: Quantity) -> SensorCertificate | None:
        """The newest that is already in force."""
        today = date.today()
        valid = [
            c
            for c in self.certificates
            if c.quantity == quantity and (c.calibrated or today) <= today
        ]
        return max(reversed(valid), key=lambda c: c.calibrated or date.min, default=None)

    async def _connected(self) -> Logger:
        if self._logger is None:
            self._logger = LOGGERS[self.config.protocol](self.config.settings())
            await self._logger.connect()
            self.identity = self._logger.identity if self._logger.identity.serial else self.identity
        return self._logger

    async def _using(self, work: Callable[[Logger], Awaitable[Event]]) -> Event:
        async with self._turn:
            try:
                outcome = await work(await self._connected())
            except BaseException as error:
                await self.close()
                if isinstance(error, InstrumentError):
                    self.trouble, self.latest = str(error), None
                    raise InstrumentError(f"{self.name}: {error}") from None
                raise
            self.trouble = None
            return outcome

    async def introduce(self) -> None:
        """Connect, if that can be done, so that the logger's identity is known."""

        async def nothing(_: Logger) -> Event:
            return {}

        with contextlib.suppress(InstrumentError):
            await self._using(nothing)

    async def sample(self) -> Event:
        """Corrected values as text, with the raw ones beside them."""

        async def take(logger: Logger) -> Event:
            return self._corrected(await logger.sample()) | {
                "unmatched_lines": logger.unmatched_lines
            }

        self.latest = await self._using(take)
        return self.latest

    def _corrected(self, line: AirLine) -> Event:
        serial = line.serial or self.identity.serial
        if self.config.serial and serial != self.config.serial:
            raise RefusalError(
                "wrong", f"The logger on this port is {serial}, not {self.config.serial}."
            )
        sample: Event = {
            "raw": line.raw.decode("latin-1"),
            "indicated": {},
            "certificates": {},
            "doubts": [],
        }
        for quantity in self.config.quantities:
            if (measured := line.values.get(quantity)) is None:
                continue
            sample[quantity] = sample["indicated"][quantity] = f"{measured[0]:f} {measured[1]}"
            try:
                require_possible(quantity, float(parse_quantity(sample[quantity], quantity)))
                if certificate := self.certificate(quantity):
                    sample[quantity], doubts = certificate.correct(measured)
                    sample["certificates"][quantity] = certificate.number
                    sample["doubts"] += doubts
                    require_possible(quantity, float(parse_quantity(sample[quantity], quantity)))
            except (InputError, ArithmeticError) as error:
                raise RefusalError(
                    "implausible", f"{show(line.raw)} cannot be right. {error}"
                ) from None
        return sample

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
                await recorder.write(partial(air_log.log_sample, self.name, time, sample))
            except StoreError as error:
                recorder.raise_alarm(error)
                await recorder.system(self.name, "Logging of the air was interrupted by the store.")
            except InstrumentError:
                if not failing:
                    await recorder.system(self.name, str(self.trouble))
                failing = True
            else:
                if failing:
                    await recorder.system(self.name, "The logger answers again.")
                failing = False
                recorder.broadcast(
                    {"event": "live air", "logger": self.name, "time": time, **sample}
                )
                for listener in list(self.listeners):
                    await listener(self, sample)
            await asyncio.sleep(min(self.config.interval, 5.0) if failing else self.config.interval)


class Room:
    """Loggers that together give a bench's air. The first that measures a quantity gives it."""

    def __init__(self, sensors: Sequence[Sensor]) -> None:
        self.sensors = sensors
        self.sources = {q: sensor for sensor in reversed(sensors) for q in sensor.config.quantities}

    def expired(self) -> list[str]:
        return [
            f"The {quantity} certificate of {sensor.name} was due on {certificate.due}."
            for quantity, sensor in self.sources.items()
            if (certificate := sensor.certificate(quantity))
            and (certificate.due or date.max) < date.today()
        ]

    def combine(self, samples: dict[str, Event]) -> Event:
        values = {q: samples.get(sensor.name, {}).get(q) for q, sensor in self.sources.items()}
        doubts = [doubt for sample in samples.values() for doubt in sample["doubts"]]
        air: Event = {str(quantity): value for quantity, value in values.items() if value}
        air["sources"] = {quantity: sensor.name for quantity, sensor in self.sources.items()}
        return air | {"loggers": samples} | ({"note": " ".join(doubts)} if doubts else {})

    async def sample(self) -> tuple[Event, list[str]]:
        """What could be measured now, and what went wrong."""
        samples, troubles = {}, []
        for sensor in self.sensors:
            try:
                samples[sensor.name] = await sensor.sample()
            except InstrumentError as error:
                troubles.append(str(error))
        return self.combine(samples), troubles
