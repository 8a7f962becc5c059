"""How a step at a balance goes, from its first prompt to its acceptance. There is no I/O here.

A step is in one of three states whenever it prompts. Each function below takes a state and what
has happened, and says what follows.

    state        on a confirmation                  on the balance's outcome
    Fresh        NotLifted, if the pan was not      Accept, or InDoubt
                 seen to empty; or else Act
    NotLifted    Act                                Accept with a note, or InDoubt
    InDoubt      Accept on `keep`; or else Act      Accept, InDoubt again, or Spoil

A balance that refuses leaves the state as it is, with the `trouble` to show.
"""

from dataclasses import dataclass, replace

from counterpoise.procedures.shared.vigilance import Observation, Question
from counterpoise.records.events import Reading, StepDone

NEVER_UNLOADED = Question("not unloaded", "The pan has not been unloaded since the last reading.")


@dataclass(frozen=True)
class Outcome:
    """What the balance did, both as the journal would keep it and as it is judged."""

    event: Reading | StepDone
    observation: Observation


@dataclass(frozen=True, kw_only=True)
class Fresh:
    """Nothing is in question."""

    trouble: str | None = None


@dataclass(frozen=True, kw_only=True)
class NotLifted:
    """The operator confirmed, but the last load seems never to have left the pan."""

    trouble: str | None = None


@dataclass(frozen=True, kw_only=True)
class InDoubt:
    """A reading was taken, and looks wrong."""

    question: Question
    doubted: Outcome
    trouble: str | None = None


Prompting = Fresh | NotLifted | InDoubt


@dataclass(frozen=True)
class Act:
    """Let the load settle, and have the balance do the step."""


@dataclass(frozen=True)
class Accept:
    outcome: Outcome
    overruled: Question | None = None
    reason: str = ""


@dataclass(frozen=True)
class Spoil:
    """The whole block must be done afresh."""

    doubt: InDoubt
    reason: str


def question_in(state: Prompting) -> Question | None:
    match state:
        case Fresh():
            return None
        case NotLifted():
            return NEVER_UNLOADED
        case InDoubt():
            return state.question


def is_a_second_try(state: Prompting) -> bool:
    """If so, the load must leave and return before it is read again unasked."""
    return isinstance(state, InDoubt) or state.trouble is not None


def on_confirmation(
    state: Prompting, *, never_unloaded: bool, kept_because: str | None
) -> NotLifted | Act | Accept:
    """`kept_because` is the operator's reason, if the answer was `keep`."""
    match state:
        case InDoubt() if kept_because is not None:
            return Accept(state.doubted, state.question, kept_because or "no reason given")
        case Fresh(trouble=None) if never_unloaded:
            return NotLifted()
        case _:
            return Act()


def on_refusal(state: Prompting, trouble: str) -> Prompting:
    return replace(state, trouble=trouble)


def on_outcome(
    state: Prompting,
    outcome: Outcome,
    question: Question | None,
    *,
    never_unloaded: bool,
    only_one_reading: bool,
) -> Accept | InDoubt | Spoil:
    """`only_one_reading` says that the block has a single reading to judge this one against."""
    if question is None:
        if isinstance(state, NotLifted) and never_unloaded:
            return Accept(outcome, NEVER_UNLOADED, "confirmed by the operator")
        return Accept(outcome)
    doubt = InDoubt(question=question, doubted=outcome)
    if not (isinstance(state, InDoubt) and _agree(state.doubted.observation, outcome.observation)):
        return doubt
    if not (state.question.needs_keep or question.needs_keep):
        return Accept(outcome, question, "checked and read again")
    if question.needs_keep and only_one_reading:
        return Spoil(
            doubt, "two loads that should agree do not, and the first may be the wrong one"
        )
    return doubt


def _agree(before: Observation, now: Observation) -> bool:
    if before.value is None or now.value is None:
        return False
    return abs(before.value - now.value) <= now.step.tolerance
