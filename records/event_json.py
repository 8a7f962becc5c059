"""An event from its JSON, and back. This is the one place where the journal's keys are text."""

from typing import get_args

from counterpoise.procedures.results.parsing import result_from_json
from counterpoise.procedures.results.result import Json
from counterpoise.records import codec
from counterpoise.records.events import (
    AirPrompt,
    Event,
    Finished,
    Imported,
    OfferPrompt,
    OfRun,
    Started,
    ValuePrompt,
    WeighPrompt,
)

_BY_NAME: dict[str, type[Event]] = {kind.event: kind for kind in get_args(Event)}
# The journal has a column for each of these. The rest of an event is its body.
_COLUMNS = ("event", "run", "seq", "time", "hash")
# What JSON of the wrong shape can do to the code that reads it.
UNREADABLE = (ValueError, LookupError, TypeError, AttributeError, ArithmeticError)


def _kind(data: Json) -> type[Event]:
    match data:
        case {"event": "started", "imported": _}:
            return Imported
        case {"event": "started"}:
            return Started
        case {"event": "prompt", "action": _}:
            return WeighPrompt
        case {"event": "prompt", "air": _}:
            return AirPrompt
        case {"event": "prompt", "offer": _}:
            return OfferPrompt
        case {"event": "prompt"}:
            return ValuePrompt
    return _BY_NAME[data["event"]]


def event_from_json(data: Json) -> Event:
    """Raises one of UNREADABLE for what is no event."""
    kind = _kind(data)
    if kind is Finished:
        return Finished(**vars(codec.from_json(OfRun, data)), result=result_from_json(data))
    return codec.from_json(kind, data)


def body_of(event: Event) -> Json:
    if isinstance(event, Finished):
        body = event.result.to_json() | vars(event)
        del body["result"]
    else:
        body = codec.to_json(event)
    return {key: value for key, value in body.items() if key not in _COLUMNS}


def event_to_json(event: Event) -> Json:
    place = {"event": event.event, "run": event.run, "seq": event.seq, "time": event.time}
    return place | body_of(event) | {"hash": event.hash}
