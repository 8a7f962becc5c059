"""Weighing cycles (OIML R 111-1, C.4): their order, their steps and their differences."""

import math
from collections.abc import Sequence
from decimal import Decimal
from typing import Annotated

from counterpoise.language.message import Message, Value
from counterpoise.metrology.errors import InputError
from counterpoise.procedures.shared.steps import Weigh, load_tolerance
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets.document import Slot
from counterpoise.procedures.sheets.weight import Load

SERIES = "AB1..BnA"
Cycle = Annotated[str, f.choice("ABBA", "ABA", SERIES, also={"ABnA": SERIES})]
PairCycle = Annotated[str, f.choice("ABBA", "ABA")]


def variance_factor(cycle: str) -> float:
    """The variance of a cycle's difference, in units of one reading's."""
    return 1.0 if cycle == "ABBA" else 1.5


def difference(cycle: str, row: Sequence[Decimal], test: int = 0) -> Decimal:
    """The difference of a cycle, B minus A. In ABBA and ABA a linear drift cancels."""
    reference = (row[0] + row[-1]) / 2
    return ((row[1] + row[2]) / 2 if cycle == "ABBA" else row[1 + test]) - reference


def reading_s(cycle: str, difference_s: float | None) -> float | None:
    """The standard deviation of one reading, from that of a cycle's difference."""
    if not difference_s:
        return None
    return difference_s / math.sqrt(variance_factor(cycle))


def require_rows(
    rows: Sequence[Sequence[Decimal]], width: int, cycle: str, key: str, first: int = 1
) -> None:
    for number, row in enumerate(rows, first):
        if len(row) != width:
            hint = " Are commas used as decimal marks?" if len(row) > width else ""
            raise InputError(
                f"{key}[{number}]: A cycle of {cycle} has {width} readings, but this row has "
                f"{len(row)}.{hint}"
            )


def place(role: str, load: Load, d: Decimal, slot: Slot | None, *, again: bool = False) -> Weigh:
    """The step that puts one side of a comparison on the pan."""
    text = Message("load_side", "Load {side}: {load}", side=role, load=load.label)
    if again:
        text = Message(
            "reload_side", "Lift and put back {side}: {load}", side=role, load=load.label
        )
    return Weigh(
        text=text,
        headline=f"{role} {'+'.join(load.ids)}",
        load=load.ids,
        nominal=load.nominal,
        action="read" if slot else "wait",
        slot=slot,
        tolerance=load_tolerance([piece.nominal for piece in load.pieces], d),
        lift=True,
        side=role,
    )


def cycle_steps(cycle: str, a: Load, b: Load, d: Decimal, row: Slot) -> list[Weigh]:
    steps = [place("A", a, d, (*row, 0)), place("B", b, d, (*row, 1))]
    if cycle == "ABBA":
        steps.append(place("B", b, d, (*row, 2), again=True))
    return [*steps, place("A", a, d, (*row, len(steps)))]


def add_small_weight(before: Weigh, small: Load, d: Decimal, slot: Slot) -> Weigh:
    """The step that adds a sensitivity weight to what is on the pan."""
    return Weigh(
        text=Message(
            "add_small_weight",
            "Leave {on_pan: + } on the pan and add {load}",
            on_pan=list(before.load),
            load=small.label,
        ),
        headline=add_headline(small.ids[0]),
        load=(*before.load, *small.ids),
        nominal=before.nominal + small.nominal,
        slot=slot,
        tolerance=max(0.25 * float(small.nominal), load_tolerance([small.nominal], d)),
    )


def add_headline(what: Value) -> Message:
    return Message("headline_add", "ADD {what}", what=what)


def cycle_title(number: int, count: int) -> Message:
    return Message("cycle_of", "Cycle {number} of {count}", number=number, count=count)
