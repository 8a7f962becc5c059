"""Raising an alarm once when a room leaves its limits or its logger goes silent, and ending it."""

from collections import Counter

from counterpoise.daemon.messages.news import RoomWarning
from counterpoise.daemon.recorder import Recorder
from counterpoise.metrology.units import parse_quantity
from counterpoise.office.instrument_config import LoggerConfig
from counterpoise.records import journal
from counterpoise.records.events import RoomAlarm
from counterpoise.records.events.air_values import LoggerSample
from counterpoise.records.store import tables
from counterpoise.records.store.sqlite import Store

SILENCE = "silence"
MISSED_FOR_AN_ALARM = 3  # samples in a row
CALM_FOR_ITS_END = 10  # samples in a row, so that a room on its limit raises one alarm and not many


class RoomAlarms:
    """The alarms of one logger. Those that were on when the daemon stopped are still on."""

    def __init__(self, config: LoggerConfig) -> None:
        self._config = config
        self.texts: dict[str, str] = {}  # of those that are on, by what each is about
        self._missed, self._calm = 0, Counter[str]()

    def recall(self, store: Store) -> None:
        with store.reading() as connection:
            filed = journal.entries(connection, tables.journal.c.subject == RoomAlarm.event)
        alarms = [each for each in filed if isinstance(each, RoomAlarm)]
        own = [e for e in alarms if (e.logger, e.daemon) == (self._config.name, store.daemon)]
        self.texts = {e.about: e.text for e in {e.about: e for e in own}.values() if e.is_on}

    async def _turn(self, recorder: Recorder, about: str, text: str, *, is_on: bool) -> None:
        if is_on == (about in self.texts):
            return
        name, daemon = self._config.name, recorder.store.daemon
        await recorder.record(
            RoomAlarm(logger=name, about=about, is_on=is_on, text=text, daemon=daemon)
        )
        if is_on:
            self.texts[about] = text
        else:
            del self.texts[about]
        recorder.broadcast(RoomWarning(logger=name, text=" ".join(self.texts.values()) or None))

    async def on_silence(self, recorder: Recorder) -> None:
        self._missed += 1
        if self._missed >= MISSED_FOR_AN_ALARM:
            await self._turn(
                recorder, SILENCE, f"The logger {self._config.name} is silent.", is_on=True
            )

    async def on_sample(self, recorder: Recorder, sample: LoggerSample) -> None:
        name, self._missed = self._config.name, 0
        await self._turn(recorder, SILENCE, f"The logger {name} answers again.", is_on=False)
        for quantity, written in sample.values.items():
            limits = self._config.limits_of(quantity)
            if limits and not limits[0] <= float(parse_quantity(written, quantity)) <= limits[1]:
                self._calm[quantity] = 0
                text = f"The {quantity} at {name} has left its limits, at {written}."
                await self._turn(recorder, quantity, text, is_on=True)
                continue
            self._calm[quantity] += 1
            if self._calm[quantity] >= CALM_FOR_ITS_END:
                text = f"The {quantity} at {name} is within its limits again."
                await self._turn(recorder, quantity, text, is_on=False)
