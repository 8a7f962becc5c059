"""What a client that follows a run is sent: the journal's events, the live display and alarms."""

from dataclasses import dataclass
from typing import Literal, get_args

from counterpoise.daemon.messages.framing import encode
from counterpoise.procedures.results.result import Json
from counterpoise.records import json_codec
from counterpoise.records.events import Event, Finished, RunEvent
from counterpoise.records.events.air_values import LoggerSample
from counterpoise.records.events.event_json import event_from_json, event_to_json


@dataclass(frozen=True, kw_only=True)
class CaughtUp:
    """All of the run's past has been sent."""

    event: Literal["caught up"] = "caught up"


@dataclass(frozen=True, kw_only=True)
class Alarm:
    """The store has failed, or with no text, works again."""

    event: Literal["alarm"] = "alarm"
    text: str | None


@dataclass(frozen=True, kw_only=True)
class RoomWarning:
    """What is wrong in a logger's room, or with no text, that all is well again."""

    event: Literal["room warning"] = "room warning"
    logger: str
    text: str | None


@dataclass(frozen=True, kw_only=True)
class LiveDisplay:
    event: Literal["live"] = "live"
    balance: str
    state: str  # "stable", "moving", or what the balance shows in place of a value
    value: str | None = None
    unit: str | None = None
    grams: float | None = None


@dataclass(frozen=True, kw_only=True)
class LiveAir(LoggerSample):
    event: Literal["live air"] = "live air"
    logger: str
    time: str


Unjournalled = CaughtUp | Alarm | RoomWarning | LiveDisplay | LiveAir
News = Event | Unjournalled
RunNews = RunEvent | Unjournalled
_BY_NAME: dict[str, type[Unjournalled]] = {kind.event: kind for kind in get_args(Unjournalled)}


def news_to_json(news: News) -> Json:
    return json_codec.to_json(news) if isinstance(news, Unjournalled) else event_to_json(news)


def news_line(news: News) -> bytes:
    """One piece of news as a line for the control socket.

    Each reading comes this way, so it is not made a dict first.
    """
    if isinstance(news, Finished):
        return encode(event_to_json(news))
    return json_codec.to_bytes(news) + b"\n"


def news_from_json(data: Json) -> News:
    kind = _BY_NAME.get(data["event"])
    return json_codec.from_json(kind, data) if kind else event_from_json(data)
