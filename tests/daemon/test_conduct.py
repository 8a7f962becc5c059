"""The states of a step, walked with no balance and no daemon."""

import pytest

from counterpoise.daemon import conduct
from counterpoise.daemon.conduct import Accept, Act, Fresh, InDoubt, NotLifted, Outcome, Spoil
from counterpoise.procedures.shared.steps import Block, Weigh
from counterpoise.procedures.shared.vigilance import Observation, Question

STEP = Weigh("Load B", "B", tolerance=0.01)
JUMP, WRONG = Question("jump", "A jump."), Question("wrong load", "Too light.", needs_keep=True)


def outcome(grams):
    return Outcome(None, Observation(STEP, grams, 0.0, Block("Cycle", [STEP])))


def doubting(question):
    return InDoubt(question=question, doubted=outcome(100.0))


@pytest.mark.parametrize(
    ("state", "never_unloaded", "kept_because", "follows"),
    [
        (Fresh(), False, None, Act),
        (Fresh(), True, None, NotLifted),
        (Fresh(trouble="It was busy."), True, None, Act),
        (NotLifted(), True, None, Act),
        (doubting(JUMP), True, None, Act),
        (doubting(WRONG), False, "checked", Accept),
    ],
)
def test_a_confirmation(state, never_unloaded, kept_because, follows):
    move = conduct.on_confirmation(state, never_unloaded=never_unloaded, kept_because=kept_because)
    assert type(move) is follows


@pytest.mark.parametrize(
    ("state", "grams", "question", "only_one_reading", "follows"),
    [
        (Fresh(), 100.0, None, False, Accept),
        (Fresh(), 100.0, JUMP, False, InDoubt),
        (doubting(JUMP), 100.0, JUMP, False, Accept),
        (doubting(JUMP), 101.0, JUMP, False, InDoubt),
        (doubting(WRONG), 100.0, WRONG, False, InDoubt),
        (doubting(WRONG), 100.0, WRONG, True, Spoil),
        (doubting(WRONG), 200.0, None, True, Accept),
    ],
)
def test_an_outcome(state, grams, question, only_one_reading, follows):
    move = conduct.on_outcome(
        state, outcome(grams), question, never_unloaded=False, only_one_reading=only_one_reading
    )
    assert type(move) is follows
