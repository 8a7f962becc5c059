"""The entries of a run in progress: prompts, answers, readings, interruptions and its end."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal, TypedDict

from counterpoise.language.message import Message, Words
from counterpoise.metrology.air import Quantity
from counterpoise.metrology.units import Amount
from counterpoise.procedures.results.display import Tabulation
from counterpoise.procedures.results.result import Result
from counterpoise.procedures.shared.steps import Action, Figures, Offer
from counterpoise.procedures.sheets.document import Slot
from counterpoise.records.events.air_values import AirValues, LoggerSample
from counterpoise.records.events.base import OfRun
from counterpoise.records.json_codec import Omittable

# "earlier" is the air of a run that this one carries on.
When = Literal["before", "cycle", "meanwhile", "after", "earlier"]
Answerer = Literal["operator", "hands-free", "print key", "changer", "not asked"]
# What the live display showed between a prompt and its reading. docs/mqtt.md explains each.
Pan = Literal[
    "unloaded", "changed", "unsettled", "unchanged", "not unloaded", "lifted again", "not watched"
]


class Place(TypedDict):
    """Which step of which block, both counted from zero, and the block's title."""

    block: int
    step: int
    title: str


@dataclass(frozen=True, kw_only=True)
class AtStep(OfRun):
    block: int
    step: int
    title: str


# What is asked of the operator, and the answer.


@dataclass(frozen=True, kw_only=True)
class Prompt(OfRun):
    event: Literal["prompt"] = "prompt"
    text: Words
    headline: Words
    load: tuple[str, ...] = ()
    typed: Omittable[str] = None  # the unit, if the answer is a value
    question: Omittable[Words] = None  # a doubt, which `keep` overrules
    trouble: Omittable[Words] = None  # why it is asked again


@dataclass(frozen=True, kw_only=True)
class WeighPrompt(Prompt, AtStep):
    action: Action
    slot: Slot | None
    ballast: str | None
    position: str
    by_hand: bool
    settle: float  # s
    typed: str | None = None
    question: Words | None = None
    trouble: Words | None = None


@dataclass(frozen=True, kw_only=True)
class ValuePrompt(Prompt, AtStep):
    """A prompt for a value that no instrument sends."""

    slot: Slot
    question: Words | None = None


@dataclass(frozen=True, kw_only=True)
class AirPrompt(Prompt):
    air: Quantity
    when: When
    trouble: Words | None = None


@dataclass(frozen=True, kw_only=True)
class OfferPrompt(Prompt):
    offer: str  # the part or the cycle to weigh again


@dataclass(frozen=True, kw_only=True)
class ChangerPrompt(Prompt):
    place: int | None  # into which `load` goes; None asks only to keep clear


@dataclass(frozen=True, kw_only=True)
class Answered(OfRun):
    event: Literal["answer"] = "answer"
    prompt: int  # its `seq`
    by: Answerer
    text: str
    keep: bool


# What became of a step.


@dataclass(frozen=True)
class Evidence:
    """Why the right load is taken to have been on the pan."""

    confirmed_by: Answerer
    pan: Pan
    place: Omittable[int] = None  # on a changer
    exchanges: Omittable[list[str]] = None  # with the changer, since the reading before


@dataclass(frozen=True, kw_only=True)
class Indicated(AtStep):
    value: str  # the digits as they were sent or typed
    unit: str
    raw: str
    typed: bool

    @property
    def amount(self) -> Amount:
        return Amount(Decimal(self.value), self.unit)


@dataclass(frozen=True, kw_only=True)
class Reading(Indicated):
    event: Literal["reading"] = "reading"
    load: tuple[str, ...]
    slot: Slot
    with_unit: Omittable[bool] = None  # the worksheet holds it as text, with its own unit
    evidence: Omittable[Evidence] = None
    note: Omittable[Words] = None  # that it was kept after a question


@dataclass(frozen=True, kw_only=True)
class Questioned(Indicated):
    event: Literal["questioned"] = "questioned"
    kind: str
    text: Words

    @classmethod
    def about(cls, reading: Reading, kind: str, text: Words) -> "Questioned":
        return cls(
            kind=kind,
            text=text,
            value=reading.value,
            unit=reading.unit,
            raw=reading.raw,
            typed=reading.typed,
            block=reading.block,
            step=reading.step,
            title=reading.title,
        )


@dataclass(frozen=True, kw_only=True)
class StepDone(AtStep):
    """A step that reads nothing, such as zeroing."""

    event: Literal["step"] = "step"
    action: Action
    load: tuple[str, ...]
    evidence: Omittable[Evidence] = None
    note: Omittable[Words] = None


@dataclass(frozen=True, kw_only=True)
class Refused(AtStep):
    """The balance would not do the step."""

    event: Literal["refused"] = "refused"
    text: Words
    raw: str


@dataclass(frozen=True, kw_only=True)
class AirTaken(OfRun, AirValues):
    event: Literal["air"] = "air"
    when: When = "meanwhile"
    block: int | None = None
    cycle: int = 0  # the number under which the worksheet files it; 0 for none
    sources: dict[Quantity, str]  # the logger of each quantity
    loggers: dict[str, LoggerSample]
    typed: Omittable[list[Quantity]] = None
    kept: Omittable[list[Words]] = None  # a reservation for each typed value that is in doubt
    trouble: Omittable[Words] = None
    note: Omittable[Words] = None


# What became of a block.


@dataclass(frozen=True, kw_only=True)
class Completed(OfRun):
    event: Literal["completed"] = "completed"
    block: int
    title: str
    lines: list[Words]
    tables: list[Tabulation]
    figures: Figures
    offers: list[Offer]


@dataclass(frozen=True, kw_only=True)
class Voided(OfRun):
    event: Literal["voided"] = "voided"
    block: int
    reason: Words
    note: Words
    from_step: Omittable[int] = None  # if the block's steps before this one still count


# Interruptions.


@dataclass(frozen=True, kw_only=True)
class Fault(OfRun):
    event: Literal["fault"] = "fault"
    kind: str
    text: Words
    raw: str | None = None


@dataclass(frozen=True, kw_only=True)
class Recovered(OfRun):
    event: Literal["recovered"] = "recovered"
    text: Words


@dataclass(frozen=True, kw_only=True)
class Resumed(OfRun):
    event: Literal["resumed"] = "resumed"
    text: Words


@dataclass(frozen=True, kw_only=True)
class Paused(OfRun):
    event: Literal["paused"] = "paused"
    text: Words
    parked: Omittable[bool] = None  # its bench is free for other runs


@dataclass(frozen=True, kw_only=True)
class Skipped(OfRun):
    """A piece is left out of the result."""

    event: Literal["skipped"] = "skipped"
    part: str
    reason: str
    note: Omittable[Words] = None  # for the result


@dataclass(frozen=True, kw_only=True)
class Chosen(OfRun):
    """A piece is weighed next, even if it had been skipped."""

    event: Literal["chosen"] = "chosen"
    part: str


@dataclass(frozen=True, kw_only=True)
class ChangerStage(OfRun):
    """How far the changer has been made ready.

    From "loaded" on, it may move. From "ready" on, nobody need be there.
    """

    event: Literal["changer"] = "changer"
    stage: Literal["loaded", "checked", "ready", "warming up"]
    text: Words
    places: dict[str, int]  # of each weight, by its id
    exchanges: list[str]
    change_time: float = 0.0  # s, to which each change of load is padded
    start: Omittable[str] = None  # when the weighing begins, if that is later


@dataclass(frozen=True, kw_only=True)
class Noted(OfRun):
    event: Literal["noted"] = "noted"
    text: str
    note: Omittable[Words] = None  # for the result


@dataclass(frozen=True, kw_only=True)
class Continued(OfRun):
    event: Literal["continued"] = "continued"


@dataclass(frozen=True, kw_only=True)
class ModeChanged(OfRun):
    event: Literal["mode"] = "mode"
    hands_free: bool


# How a run ends.


@dataclass(frozen=True, kw_only=True)
class Finished(OfRun):
    """The end of a run that has a result.

    In the JSON, the result's keys stand beside the others.
    """

    event: Literal["result"] = "result"
    result: Result
    screened: Sequence[Message] = ()  # the reservations that the records gave at its end


@dataclass(frozen=True, kw_only=True)
class Aborted(OfRun):
    event: Literal["aborted"] = "aborted"
    text: Words


@dataclass(frozen=True, kw_only=True)
class Failed(OfRun):
    event: Literal["failed"] = "failed"
    text: Words
