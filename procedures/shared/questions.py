"""The types of a reading and of a question about it. `reading_checks.py` asks the questions."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from counterpoise.language.message import Message, Value, Words
from counterpoise.metrology import printed
from counterpoise.procedures.shared.steps import Block, Weigh

# What can lay a doubt to rest, short of keeping the reading:
#   "look"         putting the load or the balance right, and reading again;
#   "look or redo" that, or if the reading then stands, weighing the cycle again;
#   "redo"         only weighing again, since the fault is not in this reading.
Remedy = Literal["look", "look or redo", "redo"]


NO_REASON = Message("no_reason", "no reason given")


class Observation(NamedTuple):
    step: Weigh
    value: float | None  # None for a step that reads nothing
    time: float
    block: Block
    last_digit: float = 0.0  # what one unit in its last place is worth
    typed: bool = False


@dataclass(frozen=True)
class Question:
    """A doubt that is put to the operator. `kind` is a value in the JSON."""

    kind: str
    message: Message
    remedy: Remedy = "look"
    earlier: Sequence[Block] = ()  # completed blocks that may hold the fault


def uneven_timing(longest: float, usual: float) -> Question:
    message = Message(
        "uneven_timing",
        "Two readings were {longest} apart, against {usual}. Drift may not cancel.",
        longest=printed.number(longest, ".0f", "s"),
        usual=printed.number(usual, ".0f", "s"),
    )
    return Question("timing", message, "redo")


def kept_after(what: Words, reason: Words, asked: Words, **about: Value) -> Message:
    """The reservation for a value that the operator kept, although it was questioned."""
    return Message(
        "kept_after_question",
        "{what}: kept after a question ({reason}). {question}",
        what=what,
        reason=reason or NO_REASON,
        question=asked,
        **about,
    )
