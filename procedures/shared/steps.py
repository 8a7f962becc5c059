"""What a procedure asks of the runner. The runner knows these and no particular procedure."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Literal, Protocol

from pydantic import ConfigDict, with_config
from typing_extensions import TypedDict  # pydantic needs this one before Python 3.12

from counterpoise.language.message import Words
from counterpoise.metrology.errors import InputError
from counterpoise.metrology.units import Kind
from counterpoise.procedures.results.display import Tabulation
from counterpoise.procedures.sheets.document import Slot

Action = Literal["read", "zero", "tare", "adjust", "wait"]


@dataclass(frozen=True)
class Weigh:
    """Have the operator arrange the pan, let it settle, then act. Masses are in g."""

    text: Words
    headline: Words  # a few characters, to be read from across the room
    load: tuple[str, ...] = ()
    nominal: Decimal = Decimal(0)  # of all that is on the pan, ballast included
    action: Action = "read"
    slot: Slot | None = None
    tolerance: float = 0.0  # how far from nominal the load can be and still be the right one
    ballast: Decimal = Decimal(0)
    position: str = ""  # named only in an eccentricity test
    lift: bool = False  # the pan must have been emptied since the step before
    by_hand: bool = False  # the display cannot show when it is done, so the operator confirms
    side: str = ""  # A, B or B2, in a comparison


@dataclass(frozen=True)
class Ask:
    """Have the operator type a value. One outside `usual` is questioned."""

    text: Words
    headline: Words
    slot: Slot
    kind: Kind
    unit: str
    usual: tuple[float, float]  # in the kind's base unit
    bare: bool = False  # the worksheet holds a bare number in `unit`
    possible: tuple[float, float] = (-math.inf, math.inf)

    def require_possible(self, value: float) -> None:
        if not self.possible[0] <= value <= self.possible[1]:
            raise InputError("The method cannot use that value. Check the number and its unit.")


Step = Weigh | Ask


@dataclass(frozen=True)
class Block:
    """Steps that stand or fall together, such as a cycle. An interrupted one is done afresh."""

    title: Words
    steps: Sequence[Step]
    cycle: int = 0  # the number under which its air is filed; 0 for none
    series: str = ""  # blocks of one series repeat the same comparison
    reading_s: float | None = None  # the standard deviation of one reading, if known, in g
    d: float = 0.0
    balance: str | None = None  # where a job spans several benches
    part: str = ""  # the piece or line that it belongs to, which can be weighed again alone
    about: Words = ""  # the part in a few words, for the overview
    swapped: bool = False  # on a changer, its two loads have changed places
    needs_air: bool = False  # the air after it is typed, if no logger gives it

    @property
    def scatter(self) -> float:
        """The s of one reading, in g. Where it is not known, three scale intervals are taken."""
        return max(self.reading_s or 3 * self.d, self.d)


@dataclass(frozen=True)
class Plan:
    blocks: Sequence[Block] = ()
    needs_air: tuple[str, ...] = ()  # the quantities that the method cannot do without


@dataclass(frozen=True)
class Offer:
    """A part that had better be weighed again, and why."""

    part: str
    why: Words


@with_config(ConfigDict(extra="allow"))
class Figures(TypedDict, total=False):
    """A run's figures so far, as the console draws them. A procedure may add its own."""

    unit: str
    differences: list[float]
    mean: float
    s: float | None
    s_limit: float | None
    expected_U: float
    advice: Words
    shares: dict[str, float]  # of the variance, by the budget's lines


@dataclass(frozen=True)
class Progress:
    """Figures so far. They are advice, and never a result."""

    lines: Sequence[Words] = ()
    tables: Sequence[Tabulation] = ()
    figures: Figures = field(default_factory=lambda: Figures())
    offers: Sequence[Offer] = ()


class Tally(Protocol):
    """Gives the figures so far without going over the earlier cycles again."""

    def take(
        self, block: Block, readings: Mapping[Slot, Decimal], air: Mapping[str, float]
    ) -> None:
        """Take a block's readings, in place of any earlier attempt at it.

        They are in the sheet's unit, and the air in °C, Pa and %.
        """

    def set_aside(self, block: Block) -> None: ...

    def progress(self, block: Block) -> Progress: ...


def load_tolerance(pieces: Sequence[Decimal], d: Decimal) -> float:
    """How far from nominal a load may be, in g.

    It is wide enough for any weight that is in service, yet under half of the smallest piece.
    """
    smallest, total = float(min(pieces)), float(sum(pieces))
    usual = max(0.01 * total, min(0.35 * smallest, 0.02))
    return max(min(usual, 0.4 * smallest), 0.002 * total, 5 * float(d))
