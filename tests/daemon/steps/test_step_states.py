"""The states of a step, walked with no balance and no daemon."""

import pytest

from counterpoise.daemon.steps import step_states
from counterpoise.daemon.steps.step_states import (
    NEVER_UNLOADED,
    Accept,
    Act,
    Fresh,
    InDoubt,
    NotLifted,
    Offering,
    Outcome,
    Spoil,
)
from counterpoise.procedures.shared.questions import Observation, Question
from counterpoise.procedures.shared.steps import Block, Weigh

STEP = Weigh("Load B", "B", tolerance=0.01)
JUMP = Question("jump", "A jump.", "look or redo")
EARLIER = Question("jump", "A jump, earlier.", "redo")
TIMING = Question("timing", "A long wait.", "redo")
WRONG = Question("wrong load", "Too light.")
OUTLIER = Question("outlier", "Far from the others.")


def outcome(grams, *questions):
    block = Block("Cycle", [STEP], reading_s=3e-5)
    return Outcome(None, Observation(STEP, grams, 0.0, block), None, questions)


def doubting(*questions):
    return InDoubt(doubted=outcome(100.0, *questions))


@pytest.mark.parametrize(
    ("state", "pan", "kept_because", "follows"),
    [
        (Fresh(), "unloaded", None, Act),
        (Fresh(), "unsettled", None, Act),
        (Fresh(), "not unloaded", None, NotLifted),
        (Fresh(trouble="It was busy."), "not unloaded", None, Act),
        (NotLifted(), "not unloaded", None, Act),
        (doubting(JUMP), "not unloaded", None, Act),
        (doubting(WRONG), "unloaded", "checked", Accept),
        (Offering(doubted=outcome(100.0, EARLIER)), "unloaded", None, Spoil),
        (Offering(doubted=outcome(100.0, EARLIER)), "unloaded", "checked", Accept),
    ],
)
def test_a_confirmation(state, pan, kept_because, follows):
    assert type(step_states.on_confirmation(state, pan, kept_because)) is follows


@pytest.mark.parametrize(
    ("state", "now", "follows"),
    [
        (Fresh(), outcome(100.0), Accept),
        (Fresh(), outcome(100.0, JUMP), InDoubt),
        (Fresh(), outcome(100.0, EARLIER), Offering),
        (Fresh(), outcome(100.0, JUMP, TIMING), InDoubt),
        (doubting(JUMP), outcome(100.001), Accept),
        (doubting(JUMP), outcome(100.0, JUMP), Offering),
        (doubting(JUMP), outcome(100.001, JUMP), InDoubt),
        (doubting(JUMP), outcome(100.001, TIMING), Offering),
        (doubting(JUMP), outcome(100.0, OUTLIER), InDoubt),
        (doubting(OUTLIER), outcome(100.0, OUTLIER), Accept),
        (doubting(WRONG), outcome(100.0, WRONG), InDoubt),
        (NotLifted(), outcome(100.0, NEVER_UNLOADED), Accept),
        (NotLifted(), outcome(100.0, NEVER_UNLOADED, OUTLIER), InDoubt),
    ],
)
def test_an_outcome_and_that_no_question_is_overruled_unless_it_was_shown(state, now, follows):
    move = step_states.on_outcome(state, now)
    assert type(move) is follows
    if follows is Accept:
        assert set(now.questions) <= set(step_states.questions_in(state))
