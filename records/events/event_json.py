"""An event from its JSON, and back. This is the one place where the journal's keys are text."""

from typing import Annotated, get_args

from counterpoise.language import json_form
from counterpoise.language.message import Message
from counterpoise.procedures.results.parsing import result_from_json
from counterpoise.procedures.results.result import Json
from counterpoise.records import json_codec
from counterpoise.records.events import (
    AirPrompt,
    ChangerPrompt,
    Event,
    Finished,
    Imported,
    OfferPrompt,
    OfRun,
    Prompt,
    RunEvent,
    RunNote,
    Started,
    ValuePrompt,
    WeighPrompt,
)

_BY_NAME: dict[str, type[Event]] = {kind.event: kind for kind in get_args(Event)}

_PROMPTS: dict[str, type[Prompt]] = {
    "action": WeighPrompt,
    "air": AirPrompt,
    "offer": OfferPrompt,
    "place": ChangerPrompt,
}
# The journal has a column for each of these. The rest of an event is its body.
_COLUMNS = {"event", "run", "seq", "time", "hash"}
# What JSON of the wrong shape can do to the code that reads it.
UNREADABLE = (ValueError, LookupError, TypeError, AttributeError, ArithmeticError)


def _kind(data: Json) -> type[Event]:
    """The type of an event. Two names each stand for several types, which their keys tell apart."""
    kind = _BY_NAME[data["event"]]
    if kind is Prompt:
        return next((each for key, each in _PROMPTS.items() if key in data), ValuePrompt)
    if kind is Started or kind is Imported:
        return Imported if "imported" in data else Started
    return kind


def event_from_json(data: Json) -> Event:
    """The event that this JSON holds. Raises one of UNREADABLE for what is no event."""
    kind = _kind(data)
    if kind is Finished:
        stamp = {key: value for key, value in data.items() if key != json_form.KEY}
        screened = tuple(Message.from_json(each) for each in data.get("screened", ()))
        of_run = vars(json_codec.from_json(OfRun, stamp))
        return Finished(**of_run, result=result_from_json(data), screened=screened)
    return json_codec.from_json(kind, data)


def body_of(event: Event) -> Json:
    if isinstance(event, Finished):
        body = event.result.to_json() | vars(event)
        body["screened"] = [message.to_json() for message in event.screened]
        left_out = {
            "result",
            *_COLUMNS,
            *(key for key in ("known_by", "screened") if not body[key]),
        }
        return {key: value for key, value in body.items() if key not in left_out}
    return json_codec.to_json(event, leaving_out=_COLUMNS)


def event_to_json(event: Event) -> Json:
    place = {"event": event.event, "run": event.run, "seq": event.seq, "time": event.time}
    return place | body_of(event) | {"hash": event.hash}


CodedRunEntry = Annotated[RunEvent | RunNote, json_codec.coded(event_from_json, event_to_json)]
