"""The refusals, reservations and notes of a result."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from enum import StrEnum
from typing import Any

from counterpoise.language.message import Message, Value, Words, english


class Level(StrEnum):
    REFUSAL = "refusal"  # it would be wrong or unfounded, so nothing is issued
    RESERVATION = "reservation"  # if true, it changes the value, U or the verdict
    NOTE = "note"  # how the work was done


LEVEL_NAMES = {
    Level.REFUSAL: Message("refusal", "Refusal"),
    Level.RESERVATION: Message("reservation", "Reservation"),
    Level.NOTE: Message("note", "Note"),
}


@dataclass(frozen=True)
class Doubt:
    """A message with its level. The JSON calls it a finding."""

    level: Level
    message: Message

    @property
    def code(self) -> str:
        return self.message.code

    @property
    def text(self) -> str:
        return english(self.message)

    def __str__(self) -> str:
        return f"{LEVEL_NAMES[self.level]}: {self.message}"

    def to_json(self) -> dict[str, Any]:
        return {"code": self.code, "level": self.level.value} | self.message.to_json()


def refusal(code: str, sentence: str, /, **values: Value) -> Doubt:
    """A doubt that stops the certificate."""
    return Doubt(Level.REFUSAL, Message(code, sentence, **values))


def reservation(code: str, sentence: str, /, **values: Value) -> Doubt:
    """A doubt that the approver must answer."""
    return Doubt(Level.RESERVATION, Message(code, sentence, **values))


def note(code: str, sentence: str, /, **values: Value) -> Doubt:
    """A remark on how the work was done."""
    return Doubt(Level.NOTE, Message(code, sentence, **values))


def as_doubts(level: Level, messages: Iterable[Message]) -> list[Doubt]:
    return [Doubt(level, message) for message in messages]


def messages_of(doubts: Iterable[Doubt], level: Level) -> list[Message]:
    return [doubt.message for doubt in doubts if doubt.level is level]


def outlier_kept(what: Words) -> Doubt:
    return reservation("outlier_kept", "{what} is an outlier (Grubbs, 1 %). It is kept.", what=what)


def certificate_expired(item: Words, due: date) -> Message:
    return Message(
        "certificate_expired", "The certificate of {item} was due on {due}.", item=item, due=due
    )


SIMULATED = refusal(
    "simulated", "SIMULATED: these readings came from a simulator. This is not a calibration."
)


def without_advice(message: Message) -> Message:
    """A doubt as a customer reads it: without the likely slip, which is for the laboratory."""
    text, values = english(message), dict(message.values)
    for name, value in message.values.items():
        if isinstance(value, Message):
            plain: Words = "" if name == "slip" else without_advice(value)
            values[name] = plain
            text = text.replace(english(value), english(plain))
    return Message.recorded(
        message.code, text.replace(". .", ".").replace("..", ".").rstrip(), values
    )
