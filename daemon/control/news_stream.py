"""Sending a run's news to a client that has attached to it."""

import asyncio
from dataclasses import dataclass

from counterpoise.daemon.messages.news import (
    Alarm,
    CaughtUp,
    LiveAir,
    LiveDisplay,
    News,
    RoomWarning,
    news_line,
)
from counterpoise.daemon.service import Service
from counterpoise.metrology.errors import InputError
from counterpoise.records.events import Beginning, Ending, OfRun
from counterpoise.records.runs.state import load_run

MOST_UNREAD = 2**18  # bytes, beyond what a client is first sent


@dataclass(frozen=True)
class NewsStream:
    """A client's connection."""

    reader: asyncio.StreamReader
    writer: asyncio.StreamWriter

    async def follow(
        self, service: Service, run: int | None, balance: str | None, *, live: bool
    ) -> None:
        """Send the run's past, then `CaughtUp`, and then each new entry."""
        recorder, writer = service.recorder, self.writer
        if run is not None and run not in service.runners:
            state = await asyncio.to_thread(load_run, recorder.store, run)
            if not state.ended and state.at_bench.daemon != recorder.store.daemon:
                raise InputError(f"Run {state.id} is in progress at {state.at_bench.daemon}.")
            writer.write(_lines(*state.events, CaughtUp()))
            writer.close()
            return
        runner = service.runner(run, balance)
        state = runner.state
        past = _lines(*state.events, CaughtUp())
        if recorder.alarm:
            past += _lines(Alarm(text=recorder.alarm))
        for name in state.started.loggers:
            if texts := service.sensors[name].alarms.texts:
                past += _lines(RoomWarning(logger=name, text=" ".join(texts.values())))
        writer.write(past)
        if state.ended:
            writer.close()
            return

        def send(news: News) -> None:
            if writer.is_closing() or not _concerns(news, state.started, live=live):
                return
            if writer.transport.get_write_buffer_size() > len(past) + MOST_UNREAD:
                writer.transport.abort()
                notice = f"A client of run {state.id} stopped reading, and was disconnected."
                service.report("client", notice)
                return
            writer.write(news_line(news))
            if isinstance(news, Ending):
                writer.close()

        watched = list(runner.stations.values()) if live else []
        recorder.listeners.add(send)
        for station in watched:
            station.watchers += 1
        try:
            while await self.reader.read(4096):
                pass
        finally:
            recorder.listeners.discard(send)
            for station in watched:
                station.watchers -= 1
            writer.close()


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
        case RoomWarning():
            return news.logger in started.loggers
        case _:
            return isinstance(news, Alarm)
