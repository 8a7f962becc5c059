"""Checks on the air: against the room's limits and against those of a class of weights."""

import itertools
from collections import deque
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta

from counterpoise.metrology.air import air_text, within_formula_range
from counterpoise.metrology.classes import AMBIENT_CHANGE, WeightClass
from counterpoise.procedures.doubts import Doubt, note, reservation
from counterpoise.procedures.results.result import Check, at_most, not_assessed
from counterpoise.procedures.sheets.air import Air, Room
from counterpoise.procedures.sheets.base import WeighingSheet
from counterpoise.procedures.sheets.weight import Weight

# Far more than any air-density formula differs from another, and far less than a wrong unit.
DENSITY_MISMATCH = 0.015
THIN_AIR = 0.98


def span_text(quantity: str, values: Sequence[float]) -> str:
    ends = (min(values), max(values))
    texts = [f"{v:.4f} kg/m³" if quantity == "density" else air_text(quantity, v) for v in ends]
    return " to ".join(dict.fromkeys(texts))


def _within(name: str, limits: dict[str, Sequence[float]], air: Air) -> Check:
    inside, outside, unmeasured = [], [], []
    for quantity, (low, high) in limits.items():
        values = air.column(quantity)
        if not values:
            unmeasured.append(quantity)
            continue
        stated = f"{quantity} {span_text(quantity, values)}"
        if at_most(low, min(values)) and at_most(max(values), high):
            inside.append(f"{stated} is within {span_text(quantity, (low, high))}")
        else:
            outside.append(f"{stated} is outside {span_text(quantity, (low, high))}")
    if outside:
        return Check(name, False, "; ".join(outside))
    if unmeasured:
        return not_assessed(name, f"the air's {' and '.join(unmeasured)} was not measured")
    return Check(name, True, "; ".join(inside))


def is_of_air(check: Check) -> bool:
    return check.name.startswith(("room limits", "ambient limits")) or " change in " in check.name


def room_checks(room: Room, air: Air) -> list[Check]:
    limits = {quantity: pair for quantity, pair in room if pair}
    return [_within("room limits", limits, air)] if limits else []


def checks(sheet: WeighingSheet, weights: Sequence[Weight]) -> list[Check]:
    """The limits of each class among these weights, then those of the room."""
    classes = dict.fromkeys(weight.weight_class for weight in weights if weight.weight_class)
    of_classes = [check for each in classes for check in _class_checks(each, sheet.air)]
    return of_classes + room_checks(sheet.room, sheet.air)


def _class_checks(weight_class: WeightClass, air: Air) -> list[Check]:
    """OIML R 111-1, table C.1."""
    limits: dict[str, Sequence[float]] = {}
    if weight_class.is_at_least(WeightClass.F2):
        limits["humidity"] = (40, 60)
    if weight_class.is_at_least(WeightClass.E2):
        limits["temperature"] = (18, 27)
    checks = [_within(f"ambient limits of class {weight_class}", limits, air)] if limits else []
    changes = AMBIENT_CHANGE.get(weight_class, ())
    return checks + [_change(own, *limit) for own in air.by_room() for limit in changes]


def _change(air: Air, quantity: str, hours: int, limit: float) -> Check:
    name = f"{quantity} change in {hours} h"
    if not (air.time and air.column(quantity)):
        return not_assessed(name, f"the sheet has no timed samples of {quantity}")
    window = timedelta(hours=hours)
    since = min(air.time) - window
    earlier = zip(air.history.time, air.history.column(quantity), strict=False)
    samples = [sample for sample in earlier if sample[0] >= since]
    samples = sorted([*samples, *zip(air.time, air.column(quantity), strict=True)])
    change, unit = _largest_change(samples, window), "K" if quantity == "temperature" else "%"
    detail = f"changed by {change:.2f} {unit}, limit {limit:g} {unit}"
    if not at_most(change, limit):
        return Check(name, False, detail)
    gaps = [later[0] - sooner[0] for sooner, later in itertools.pairwise(samples)]
    logged = sum((gap for gap in gaps if gap <= window / 2), timedelta())
    if logged < 0.9 * window:
        return not_assessed(name, f"only {logged.total_seconds() / 60:.0f} min logged ({detail})")
    return Check(name, True, detail)


def _largest_change(samples: Sequence[tuple[datetime, float]], window: timedelta) -> float:
    largest = 0.0
    for sign in (1, -1):
        lowest: deque[tuple[datetime, float]] = deque()
        for time, value in samples:
            while lowest and lowest[-1][1] >= sign * value:
                lowest.pop()
            lowest.append((time, sign * value))
            while lowest[0][0] < time - window:
                lowest.popleft()
            largest = max(largest, sign * value - lowest[0][1])
    return largest


def air_doubts(room: Room, air: Air) -> Iterator[Doubt]:
    samples = zip(air.temperature, air.pressure, strict=False)
    if air.humidity and not all(within_formula_range(t, p) for t, p in samples):
        yield note(
            "The air is outside 15 to 27 °C or 600 to 1100 hPa, where CIPM-2007 is recommended."
        )
    if air.humidity and max(air.humidity) < 1:
        yield reservation("The humidity is below 1 %. Was a fraction written as a percentage?")
    measured = air.computed_densities() or _from_pressure(air.pressure)
    for table, stated, implied in (
        ("air", air.density, measured),
        ("room", room.density, room.implied_density() or _from_pressure(room.pressure) or measured),
    ):
        if stated and implied:
            if (
                min(stated) > max(implied) + DENSITY_MISMATCH
                or max(stated) < min(implied) - DENSITY_MISMATCH
            ):
                yield reservation(
                    f"{table}.density, {span_text('density', stated)}, does not fit the pressure,"
                    f" which gives {span_text('density', implied)}. Check its unit. The stated"
                    " density is used."
                )
        elif stated and max(stated) < THIN_AIR:
            yield reservation(
                f"{table}.density, {span_text('density', stated)}, is that of a site over 1500 m"
                " up. Was a pressure in mmHg taken for hPa? State the pressure too, to have it"
                " checked."
            )


def _from_pressure(pressures: Sequence[float] | None) -> list[float]:
    """What air at these pressures can weigh, between warm and damp, and cool and dry."""
    return [p * factor for p in pressures or () for factor in (1.13e-5, 1.23e-5)]
