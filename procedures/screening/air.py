"""Doubts about samples of the air that do not fit each other."""

import itertools
from collections.abc import Iterator
from datetime import timedelta

from counterpoise.metrology.air import AIR_NAMES, QUANTITIES, air_figure
from counterpoise.procedures import rules
from counterpoise.procedures.doubts import Doubt, reservation
from counterpoise.procedures.screening import slips
from counterpoise.procedures.sheets.air import Air

_LARGEST_JUMP = {
    "temperature": rules.TEMPERATURE_JUMP,
    "pressure": rules.PRESSURE_JUMP,
    "humidity": rules.HUMIDITY_JUMP,
}
_HOUR = timedelta(hours=1)


def _largest_step(air: Air, quantity: str, index: int) -> float:
    """The most that a quantity can change from one sample to the next."""
    is_soon = bool(air.time) and abs(air.time[index + 1] - air.time[index]) <= _HOUR
    if quantity == "pressure" and is_soon:
        return rules.PRESSURE_IN_AN_HOUR
    return _LARGEST_JUMP[quantity]


def air_jumps(whole: Air) -> Iterator[Doubt]:
    for air, quantity in itertools.product(whole.by_room(), QUANTITIES):
        for index, (before, after) in enumerate(itertools.pairwise(air.column(quantity))):
            if abs(after - before) > _largest_step(air, quantity, index):
                yield reservation(
                    "air_jump",
                    "The air's {quantity} goes from {before} to {after} between two samples. No"
                    " room does that. {slip}",
                    quantity=AIR_NAMES[quantity],
                    before=air_figure(quantity, before),
                    after=air_figure(quantity, after),
                    slip=slips.in_key(f"air.{quantity}"),
                )
                break
