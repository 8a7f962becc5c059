"""A scale's own rules of the screening."""

from collections.abc import Iterator
from decimal import Decimal

from counterpoise.metrology import printed
from counterpoise.procedures import rules
from counterpoise.procedures.doubts import Doubt, reservation
from counterpoise.procedures.results.result import Measurement, Result
from counterpoise.procedures.scale.sheet import Point, ScaleSheet
from counterpoise.procedures.screening import slips
from counterpoise.procedures.screening.statement import u_above_tolerance


def _doubts_of_point(sheet: ScaleSheet, point: Point, measured: Measurement) -> Iterator[Doubt]:
    e, errors = sheet.instrument.e, sheet.errors_at(point)
    total = sum((nominal for nominal, _ in sheet.pieces_at(point)), Decimal(0))
    if abs(total - point.indication) / e > rules.WEIGHTS_FROM_POINT:
        yield reservation(
            "weights_differ_from_point",
            "The weights for {point} add up to {total}. {slip}",
            point=printed.mass(point.indication),
            total=printed.mass(total),
            slip=slips.in_key("point.weights"),
        )
    largest = max(abs(sheet.grams(error)) for error in errors)
    if 0 < largest < rules.SMALLEST_ERROR * float(e):
        yield reservation(
            "finer_than_e",
            "No error at {item} is over {largest}, which cannot be seen where e is {e}. {slip}",
            item=point.name,
            largest=printed.mass(largest),
            e=printed.mass(e),
            slip=slips.in_key("unit"),
        )
    if point.repeats not in (None, len(errors)):
        yield reservation(
            "readings_not_as_planned",
            "{item} has {count} values, where the job asks for {wanted}.",
            item=point.name,
            count=len(errors),
            wanted=point.count,
        )
    if measured.dof < rules.DOF_FOR_FIXED_K:
        yield reservation(
            "too_few_for_k",
            "{item} has {count} values. With so few, k = 2 covers well under 95 %.",
            item=point.name,
            count=len(errors),
        )


def screen(sheet: ScaleSheet, result: Result) -> Iterator[Doubt]:
    for point, measured in zip(sheet.point, result.results, strict=True):
        yield from _doubts_of_point(sheet, point, measured)
    yield from u_above_tolerance(result)
