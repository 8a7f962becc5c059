"""A reading as it is judged, and a doubt about it. Masses are in g."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from counterpoise.procedures.shared.steps import Block, Weigh

# What can lay a doubt to rest, short of keeping the reading:
#   "look"         putting the load or the balance right, and reading again;
#   "look or redo" that, or if the reading then stands, weighing the cycle again;
#   "redo"         only weighing again, since the fault is not in this reading.
Remedy = Literal["look", "look or redo", "redo"]


class Observation(NamedTuple):
    step: Weigh
    value: float | None  # None for a step that reads nothing
    time: float
    block: Block
    last_digit: float = 0.0  # what one unit in its last place is worth
    typed: bool = False


@dataclass(frozen=True)
class Question:
    kind: str
    text: str
    remedy: Remedy = "look"
    earlier: Sequence[Block] = ()  # completed blocks that may hold the fault


def uneven_timing(longest: float, usual: float) -> Question:
    text = f"Two readings were {longest:.0f} s apart, against {usual:.0f} s."
    return Question("timing", f"{text} Drift may not cancel.", "redo")
