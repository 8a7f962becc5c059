"""How a step at a balance goes, from its first prompt to its acceptance. There is no I/O here.

A step is in one of four states whenever it prompts.

    state       shows                       on a confirmation        on `keep`
    Fresh       the step                    Act, or NotLifted
    NotLifted   that the pan did not empty  Act                      Act
    InDoubt     doubts about a reading      Act                      Accept, with a reservation
    Offering    the cycle, to weigh again   Spoil                    Accept, with a reservation

After Act, `on_outcome` judges what the balance gave. A balance that refuses leaves the state as it
is, with the `trouble` to show. Only a person or a client answers a state that shows a question.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from counterpoise.language.message import Message, Words
from counterpoise.procedures.shared.questions import NO_REASON, Observation, Question
from counterpoise.records.events import Evidence, Pan, Reading, StepDone

NEVER_UNLOADED = Question(
    "not unloaded", Message("not_unloaded", "The pan has not been unloaded since the last reading.")
)
LIFTED_AGAIN = Question(
    "lifted again",
    Message(
        "lifted_again", "The load was lifted after it was confirmed. Is it still the right one?"
    ),
)
# These stand after a second look only if the operator says `keep`.
_NEED_A_REASON = ("wrong load", "unit", "coarse")


@dataclass(frozen=True)
class Outcome:
    """What the balance did, both as the journal would keep it and as it is judged."""

    event: Reading | StepDone
    observation: Observation
    evidence: Evidence
    questions: Sequence[Question] = ()


@dataclass(frozen=True, kw_only=True)
class Fresh:
    trouble: str | None = None


@dataclass(frozen=True, kw_only=True)
class NotLifted:
    trouble: str | None = None


@dataclass(frozen=True, kw_only=True)
class InDoubt:
    doubted: Outcome
    trouble: str | None = None


@dataclass(frozen=True, kw_only=True)
class Offering:
    doubted: Outcome
    trouble: str | None = None


Prompting = Fresh | NotLifted | InDoubt | Offering


@dataclass(frozen=True)
class Act:
    """Let the load settle, and have the balance do the step."""


@dataclass(frozen=True)
class Accept:
    """Take the outcome. Each of its questions was shown, and overruled for this reason."""

    outcome: Outcome
    reason: Words = ""


@dataclass(frozen=True)
class Spoil:
    """The cycle is to be weighed again."""

    questions: Sequence[Question]


def questions_in(state: Prompting) -> Sequence[Question]:
    match state:
        case Fresh():
            return ()
        case NotLifted():
            return (NEVER_UNLOADED,)
        case InDoubt() | Offering():
            return state.doubted.questions


def is_a_second_try(state: Prompting) -> bool:
    """Whether the load must leave and return before it is read again unasked."""
    return isinstance(state, InDoubt | Offering) or state.trouble is not None


def on_confirmation(
    state: Prompting, pan: Pan, kept_because: str | None = None
) -> NotLifted | Act | Accept | Spoil:
    """What follows a confirmation. `kept_because` is the operator's reason, after `keep`."""
    match state:
        case InDoubt() | Offering() if kept_because is not None:
            return Accept(state.doubted, kept_because or NO_REASON)
        case Offering():
            return Spoil(state.doubted.questions)
        case Fresh(trouble=None) if pan == "not unloaded":
            return NotLifted()
        case _:
            return Act()


def on_refusal(state: Prompting, trouble: str) -> Prompting:
    return replace(state, trouble=trouble)


def doubts_of_pan(state: Prompting, pan: Pan) -> list[Question]:
    """Questions about what the pan did.

    On a second try the load may stay, unless that was asked.
    """
    was_asked = NEVER_UNLOADED in questions_in(state)
    if pan == "not unloaded" and (was_asked or not is_a_second_try(state)):
        return [NEVER_UNLOADED]
    return [LIFTED_AGAIN] if pan == "lifted again" else []


def on_outcome(state: Prompting, outcome: Outcome) -> Accept | InDoubt | Offering:
    questions = outcome.questions
    if not questions:
        return Accept(outcome)
    # A doubt that looking can settle comes first: the reading may be of the wrong load.
    curable = [question for question in questions if question.remedy != "redo"]
    if curable and not _has_stood_a_look(state, outcome, curable):
        return InDoubt(doubted=outcome)
    if any(question.remedy != "look" for question in questions):
        return Offering(doubted=outcome)
    if any(question.kind in _NEED_A_REASON or question is LIFTED_AGAIN for question in questions):
        return InDoubt(doubted=outcome)
    return Accept(outcome, Message("read_again", "checked and read again"))


def _has_stood_a_look(state: Prompting, outcome: Outcome, questions: Sequence[Question]) -> bool:
    """Whether the operator was shown these very doubts, and the reading is as it was."""
    shown = {_subject(question) for question in questions_in(state)}
    if not {_subject(question) for question in questions} <= shown:
        return False
    if not isinstance(state, InDoubt):
        return True
    before, now = state.doubted.observation, outcome.observation
    if before.value is None or now.value is None:
        return True
    is_gross = any(question.kind == "wrong load" for question in questions)
    scatter = 6 * max(now.block.reading_s or 0.0, now.block.d)
    return abs(before.value - now.value) <= (now.step.tolerance if is_gross else scatter)


def _subject(question: Question) -> str:
    return "jump" if question.kind == "swap" else question.kind
