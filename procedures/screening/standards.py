"""Doubts about a standard's certificate."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from counterpoise.language.message import Message
from counterpoise.metrology import printed
from counterpoise.metrology.classes import mpe_span
from counterpoise.procedures import rules
from counterpoise.procedures.doubts import Doubt, reservation
from counterpoise.procedures.screening import slips
from counterpoise.procedures.sheets.base import Described, Sheet
from counterpoise.procedures.sheets.weight import MASS_KEYS, Weight

_A_DATE = Message("slip_of_date", "Check both dates.")


def _correction_doubts(weight: Weight, offset: float, key: str) -> Iterator[Doubt]:
    found = printed.quantity(offset, "mass")
    if weight.stated_class and weight.tolerance:
        if abs(offset) > rules.CORRECTION_IN_MPE * weight.tolerance:
            yield reservation(
                "correction_beyond_class",
                "The correction of {item}, {correction}, is over twice the MPE of its class,"
                " {weight_class}. {slip}",
                item=weight.id,
                correction=found,
                weight_class=str(weight.stated_class),
                slip=slips.in_figure(key, abs(offset), 0, weight.tolerance),
            )
        return
    finest, coarsest = mpe_span(weight.nominal)
    largest = 2 * (weight.tolerance or coarsest)
    if weight.U and not weight.tolerance:
        largest = min(largest, max(rules.CORRECTION_IN_U * weight.U, 10 * finest))
    if abs(offset) > largest:
        yield reservation(
            "correction_beyond_u",
            "The correction of {item} is {correction}, where up to {largest} is usual for its size"
            " and its U. {slip}",
            item=weight.id,
            correction=found,
            largest=printed.quantity(largest, "mass", 2),
            slip=slips.in_key(key),
        )


def doubts_of_corrections(weight: Weight) -> Iterator[Doubt]:
    """A reservation if its correction, or the one before, is more than such a weight can have."""
    if weight.offset:
        key = next(key for key in MASS_KEYS if getattr(weight, key) is not None)
        yield from _correction_doubts(weight, weight.offset, key)
    if weight.correction and weight.U and abs(weight.correction) < weight.U / 100:
        digit = 10.0 ** int(Decimal(repr(weight.correction)).normalize().as_tuple().exponent)
        if digit < weight.U / rules.CORRECTION_DIGITS:
            yield reservation(
                "correction_too_fine",
                "The correction of {item}, {correction}, has far finer digits than its U, {U}."
                " {slip}",
                item=weight.id,
                correction=printed.mass(weight.correction),
                U=printed.mass(weight.U),
                slip=slips.in_unit("correction"),
            )
    if weight.previous:
        before = float(weight.previous - weight.nominal)
        if abs(before) > 2 * mpe_span(weight.nominal)[1]:  # it may have been adjusted since
            yield from _correction_doubts(weight, before, "previous")


def doubts_of_dates(standards: Sequence[Weight | Described], sheet: Sheet) -> Iterator[Doubt]:
    """A reservation for what happened only after the weighing, and should have come before it."""
    day = sheet.run.day
    if day is None:
        return
    for each in standards:
        if each.calibrated and each.calibrated > day:
            yield reservation(
                "calibrated_after_use",
                "The certificate of {item} is from {calibrated}, after the weighing on {day}."
                " {slip}",
                item=each.id or each.description,
                calibrated=each.calibrated,
                day=day,
                slip=_A_DATE,
            )
    if sheet.order.received and sheet.order.received > day:
        yield reservation(
            "weighed_before_received",
            "The items were received on {received}, after the weighing on {day}. {slip}",
            received=sheet.order.received,
            day=day,
            slip=_A_DATE,
        )
