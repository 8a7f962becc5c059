"""Checks on the air: against the room's limits and against those of a class of weights."""

import itertools
from collections import deque
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta

from counterpoise.language.message import Figure, Message, clauses
from counterpoise.metrology import printed
from counterpoise.metrology.air import AIR_NAMES, air_figure, within_formula_range
from counterpoise.metrology.classes import AMBIENT_CHANGE, WeightClass
from counterpoise.procedures import rules
from counterpoise.procedures.corrections import Correction, applies
from counterpoise.procedures.doubts import Doubt, note, reservation
from counterpoise.procedures.results import terms
from counterpoise.procedures.results.checks import Check, against_limit, at_most, not_assessed
from counterpoise.procedures.sheets.air import Air, Room
from counterpoise.procedures.sheets.base import WeighingSheet
from counterpoise.procedures.sheets.weight import Weight

AIR_CHECKS = ("room_limits", "class_air_limits", "air_change")


def span(quantity: str, values: Sequence[float]) -> Message | Figure:
    """The lowest and the highest value, or the one value if both print alike."""
    lowest, highest = (
        printed.number(end, ".4f", "kg/m³") if quantity == "density" else air_figure(quantity, end)
        for end in (min(values), max(values))
    )
    return lowest if lowest == highest else terms.from_to(lowest, highest)


def _within(title: Message, limits: dict[str, Sequence[float]], air: Air) -> Check:
    inside, outside, unmeasured = [], [], []
    for quantity, (low, high) in limits.items():
        values, name = air.column(quantity), AIR_NAMES[quantity]
        if not values:
            unmeasured.append(name)
            continue
        found, allowed = span(quantity, values), span(quantity, (low, high))
        if at_most(low, min(values)) and at_most(max(values), high):
            inside.append(
                Message(
                    "air_within",
                    "{quantity} {found} is within {limits}",
                    quantity=name,
                    found=found,
                    limits=allowed,
                )
            )
        else:
            outside.append(
                Message(
                    "air_outside",
                    "{quantity} {found} is outside {limits}",
                    quantity=name,
                    found=found,
                    limits=allowed,
                )
            )
    if unmeasured and not outside:
        return not_assessed(
            title,
            Message(
                "air_not_measured",
                "the air's {quantities: and } was not measured",
                quantities=unmeasured,
            ),
        )
    return Check(title, not outside, clauses(outside or inside))


def room_checks(room: Room, air: Air) -> list[Check]:
    limits = {quantity: pair for quantity, pair in room if pair}
    if applies(Correction.USUAL_AIR):
        limits = {q: pair for q, pair in limits.items() if pair[0] != pair[1] or not air.column(q)}
    return [_within(Message("room_limits", "room limits"), limits, air)] if limits else []


def checks(sheet: WeighingSheet, weights: Sequence[Weight]) -> list[Check]:
    """The limits of each class among these weights, then those of the room."""
    classes = dict.fromkeys(weight.weight_class for weight in weights if weight.weight_class)
    of_classes = [check for each in classes for check in _class_checks(each, sheet.air)]
    return of_classes + room_checks(sheet.room, sheet.air)


def _class_checks(weight_class: WeightClass, air: Air) -> list[Check]:
    """The air against OIML R 111-1, table C.1."""
    limits: dict[str, Sequence[float]] = {}
    if weight_class.is_at_least(WeightClass.F2):
        limits["humidity"] = (40, 60)
    if weight_class.is_at_least(WeightClass.E2):
        limits["temperature"] = (18, 27)
    title = Message(
        "class_air_limits", "ambient limits of class {weight_class}", weight_class=str(weight_class)
    )
    checks = [_within(title, limits, air)] if limits else []
    changes = AMBIENT_CHANGE.get(weight_class, ())
    return checks + [_change(own, *limit) for own in air.by_room() for limit in changes]


def _change(air: Air, quantity: str, hours: int, limit: float) -> Check:
    name = Message(
        "air_change", "{quantity} change in {hours} h", quantity=AIR_NAMES[quantity], hours=hours
    )
    if not (air.time and air.column(quantity)):
        return not_assessed(
            name,
            Message(
                "no_timed_samples",
                "the sheet has no timed samples of {quantity}",
                quantity=AIR_NAMES[quantity],
            ),
        )
    window = timedelta(hours=hours)
    since = min(air.time) - window
    earlier = zip(air.history.time, air.history.column(quantity), strict=False)
    samples = [sample for sample in earlier if sample[0] >= since]
    samples = sorted([*samples, *zip(air.time, air.column(quantity), strict=True)])
    change, unit = _largest_change(samples, window), "K" if quantity == "temperature" else "%"
    changed = Message(
        "changed_by", "changed by {change}", change=printed.number(change, ".2f", unit)
    )
    detail = against_limit(changed, printed.number(limit, "g", unit))
    if not at_most(change, limit):
        return Check(name, False, detail)
    gaps = [later[0] - sooner[0] for sooner, later in itertools.pairwise(samples)]
    logged = sum((gap for gap in gaps if gap <= window / 2), timedelta())
    if logged < 0.9 * window:
        minutes = printed.number(logged.total_seconds() / 60, ".0f", "min")
        return not_assessed(
            name,
            Message(
                "logged_too_briefly", "only {time} logged ({found})", time=minutes, found=detail
            ),
        )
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
            "air_beyond_formula",
            "The air is outside 15 to 27 °C or 600 to 1100 hPa, where CIPM-2007 is recommended.",
        )
    if air.humidity and max(air.humidity) < 1:
        yield reservation(
            "humidity_as_fraction",
            "The humidity is below 1 %. {slip}",
            slip=Message("slip_humidity_as_fraction", "Was a fraction written as a percentage?"),
        )
    measured = air.computed_densities() or _from_pressure(air.pressure)
    for table, stated, implied in (
        ("air", air.density, measured),
        ("room", room.density, room.implied_density() or _from_pressure(room.pressure) or measured),
    ):
        if stated and implied:
            if (
                min(stated) > max(implied) + rules.DENSITY_MISMATCH
                or max(stated) < min(implied) - rules.DENSITY_MISMATCH
            ):
                yield reservation(
                    "air_density_mismatch",
                    "{table}.density, {stated}, does not fit the pressure, which gives {implied}."
                    " Check its unit. The stated density is used.",
                    table=table,
                    stated=span("density", stated),
                    implied=span("density", implied),
                )
        elif stated and max(stated) < rules.THIN_AIR:
            yield reservation(
                "thin_air",
                "{table}.density, {stated}, is that of a site over 1500 m up. {slip}",
                slip=Message(
                    "slip_thin_air",
                    "Was a pressure in mmHg taken for hPa? State the pressure too, to have it"
                    " checked.",
                ),
                table=table,
                stated=span("density", stated),
            )


def _from_pressure(pressures: Sequence[float] | None) -> list[float]:
    """What air at these pressures can weigh, between warm and damp, and cool and dry."""
    return [p * factor for p in pressures or () for factor in (1.13e-5, 1.23e-5)]
