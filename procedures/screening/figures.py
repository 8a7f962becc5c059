"""Compares each figure of a table with the usual range that its key declares."""

import inspect
import itertools
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import NamedTuple, cast

from pydantic import BaseModel

from counterpoise.language.message import Message, Words
from counterpoise.metrology import printed
from counterpoise.metrology.errors import InputError
from counterpoise.metrology.units import parse_quantity
from counterpoise.procedures.doubts import Doubt, reservation
from counterpoise.procedures.results.checks import at_most
from counterpoise.procedures.screening import slips
from counterpoise.procedures.sheets.document import Slot, slot_text
from counterpoise.procedures.sheets.fields import listed
from counterpoise.procedures.sheets.keys import Key, declared_keys
from counterpoise.procedures.sheets.usual import Limits, Usual

# A run writes these, from figures that are judged elsewhere.
_NOT_JUDGED = ("run", "history", "indicated")


@cache
def _needs(limits: Callable[..., Limits | None]) -> tuple[str, ...]:
    return tuple(inspect.signature(limits).parameters)


def limits_of(usual: Usual, value: float, tables: Sequence[object]) -> Limits | None:
    """The range for one figure. `tables` are its own, and then those around it."""
    given: dict[str, object] = {}
    for name in _needs(usual.limits):
        holder = next((table for table in tables if hasattr(table, name)), None)
        if holder is None and name != "value":
            return None
        given[name] = value if name == "value" else getattr(holder, name)
    return usual.limits(**given)


def _number(written: object, usual: Usual) -> float | None:
    if not isinstance(written, str):
        return float(cast(float, written))
    assert usual.kind
    try:
        return abs(float(parse_quantity(written.removeprefix("±"), usual.kind)))
    except InputError:  # it is of the key's other kind
        return None


class Place(NamedTuple):
    """One key of one table, with what it holds."""

    key: Key
    held: object
    tables: Sequence[object]  # its own, and then those around it
    slot: Slot

    @property
    def title(self) -> Words:
        if item := getattr(self.tables[0], "id", None):
            return Message("figure_of_item", "{figure} of {item}", figure=self.key.label, item=item)
        return self.key.label


def places_in(table: BaseModel, around: Sequence[object] = (), slot: Slot = ()) -> Iterator[Place]:
    """Each key that holds a value, in this table and in those inside it."""
    tables = [table, *around]
    for key in declared_keys(type(table)).values():
        held, own = getattr(table, key.attribute), (*slot, key.name)
        if held is None or key.name in _NOT_JUDGED:
            continue
        if key.table is None:
            yield Place(key, held, tables, own)
        elif not isinstance(held, list):
            yield from places_in(held, tables, own)
        else:
            for index, inner in enumerate(held):
                yield from places_in(inner, tables, (*own, index)) if inner else ()


def _doubt_of(place: Place, written: object) -> Doubt | None:
    key, where = place.key, slot_text(place.slot)
    for usual in key.ranges:
        value = _number(written, usual)
        if value is None or (usual.may_be_zero and not value):
            continue
        low, high = limits_of(usual, value, place.tables) or (value, value)
        if at_most(low, value) and at_most(value, high):
            continue
        kind = usual.kind or key.kind
        return reservation(
            "unusual_figure",
            "{figure} is {found}, where {low} to {high} is usual. {slip}",
            figure=place.title,
            found=printed.quantity(value, kind, 6),
            low=printed.quantity(low, kind, 3),
            high=printed.quantity(high, kind, 3),
            key=where,
            slip=slips.in_figure(where, value, low, high),
        )
    return None


def unusual_figures(table: BaseModel, around: Sequence[object] = ()) -> Iterator[Doubt]:
    """A reservation for each key, of this table or of one inside it, that is outside its range."""
    for place in places_in(table, around):
        if place.key.ranges:
            doubts = (_doubt_of(place, each) for each in listed(place.held))
            yield from itertools.islice(filter(None, doubts), 1)
