"""What a procedure asks of the runner. The runner knows these and no particular procedure."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, Generic, Literal, Protocol, TypeVar

from pydantic import ConfigDict, with_config
from typing_extensions import TypedDict  # pydantic needs this one before Python 3.12

from counterpoise.metrology.errors import InputError
from counterpoise.metrology.units import Kind
from counterpoise.procedures.results.display import Tabulation
from counterpoise.procedures.results.result import Result
from counterpoise.procedures.sheets.base import Sheet
from counterpoise.procedures.sheets.document import Document, Slot
from counterpoise.procedures.sheets.schema import keys_of

Action = Literal["read", "zero", "tare", "adjust", "wait"]


@dataclass(frozen=True)
class Weigh:
    """Have the operator arrange the pan, let it settle, then act. Masses are in g."""

    text: str
    headline: str  # a few characters, to be read from across the room
    load: tuple[str, ...] = ()
    nominal: Decimal = Decimal(0)  # of all that is on the pan, ballast included
    action: Action = "read"
    slot: Slot | None = None
    tolerance: float = 0.0  # how far from nominal the load can be and still be the right one
    ballast: Decimal = Decimal(0)
    position: str = ""  # named only in an eccentricity test
    lift: bool = False  # the pan must have been emptied since the step before
    by_hand: bool = False  # the display cannot show when it is done, so the operator confirms


@dataclass(frozen=True)
class Ask:
    """Have the operator type a value. One outside `usual` is questioned."""

    text: str
    headline: str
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

    title: str
    steps: Sequence[Step]
    cycle: int = 0  # the number under which its air is filed; 0 for none
    series: str = ""  # blocks of one series repeat the same comparison
    reading_s: float | None = None  # the standard deviation of one reading, if known, in g
    d: float = 0.0
    balance: str | None = None  # where a job spans several benches
    part: str = ""  # the piece or line that it belongs to, which can be weighed again alone
    about: str = ""  # the part in a few words, for the overview
    swapped: bool = False  # on a changer, its two loads have changed places
    needs_air: bool = False  # the air after it is typed, if no logger gives it

    @property
    def scatter(self) -> float:
        """Of one reading, in g. Where its s is not known, three scale intervals are taken."""
        return max(self.reading_s or 3 * self.d, self.d)


@dataclass(frozen=True)
class Plan:
    blocks: Sequence[Block] = ()
    needs_air: tuple[str, ...] = ()  # the quantities that the method cannot do without


@dataclass(frozen=True)
class Offer:
    """A part that had better be weighed again, and why."""

    part: str
    why: str


@with_config(ConfigDict(extra="allow"))
class Figures(TypedDict, total=False):
    """Those of a run's figures so far that the console draws. A procedure may add its own."""

    unit: str
    differences: list[float]
    mean: float
    s: float | None
    s_limit: float | None
    expected_U: float
    advice: str
    shares: dict[str, float]  # of the variance, by the budget's lines


@dataclass(frozen=True)
class Progress:
    """Figures so far. They are advice, and never a result."""

    lines: Sequence[str] = ()
    tables: Sequence[Tabulation] = ()
    figures: Figures = field(default_factory=lambda: Figures())
    offers: Sequence[Offer] = ()


class Tally(Protocol):
    """Gives the figures so far without going over the earlier cycles again."""

    def take(
        self, block: Block, readings: Mapping[Slot, Decimal], air: Mapping[str, float]
    ) -> None:
        """In the sheet's unit, and in °C, Pa and %. It replaces an earlier attempt."""

    def set_aside(self, block: Block) -> None: ...

    def progress(self, block: Block) -> Progress: ...


S = TypeVar("S", bound=Sheet)


@dataclass(frozen=True)
class Procedure(Generic[S]):
    """One row of the table of procedures. One without `plan` is only computed."""

    sheet: type[S]
    evaluate: Callable[[S], Result]
    # Drops the document's readings, in place, and writes in whatever the plan needs.
    prepare: Callable[[S, Document], None] | None = None
    plan: Callable[[S], Plan] | None = None
    progress: Callable[[S], Progress] | None = None
    # The ids of what the sheet calibrates.
    subjects: Callable[[S], Sequence[str]] = lambda _: ()
    check_standards: Callable[[S], Sequence[str]] = lambda _: ()
    # The ids of weights that only fill a design: no result is given for them, or rests on them.
    fillers: Callable[[S], Sequence[str]] = lambda _: ()
    # The keys that name the weights used, and the one that names weights to choose from.
    weight_keys: tuple[str, ...] = ()
    pool: str = ""
    reads_a_balance: bool = True
    tally: Callable[[S], Tally] | None = None  # in place of `progress`
    # Leaves only these subjects in the document, in place.
    reduce: Callable[[S, Document, Sequence[str]], None] | None = None

    @property
    def keys(self) -> Mapping[str, Any]:
        """The sheet's keys, each with the table that it holds."""
        sheet: type[Sheet] = self.sheet
        return keys_of(sheet)


AnyProcedure = Procedure[Any]


def load_tolerance(pieces: Sequence[Decimal], d: Decimal) -> float:
    """Wide enough for any weight that is in service, yet under half of the smallest piece."""
    smallest, total = float(min(pieces)), float(sum(pieces))
    usual = max(0.01 * total, min(0.35 * smallest, 0.02))
    return max(min(usual, 0.4 * smallest), 0.002 * total, 5 * float(d))
