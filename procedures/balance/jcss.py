"""The JCSS guide for balances, 3rd edition, as worked by N. Ito (Murakami Koki)."""

import math

from counterpoise.metrology.budget import Input, Model, limit, sum_model
from counterpoise.metrology.errors import InputError
from counterpoise.procedures.balance.method import Method, Window
from counterpoise.procedures.balance.sheet import JCSS
from counterpoise.procedures.balance.stage import Point, Stage
from counterpoise.procedures.shared.eccentricity import CORNERS


def _temperature_span(stage: Stage) -> float:
    sheet = stage.sheet
    measured = sheet.air.temperature if len(sheet.air.temperature) > 1 else sheet.room.temperature
    if measured:
        return max(measured) - min(measured)
    if sheet.air.temperature and not all(test.done for _, test in sheet.tests()):
        return 0.0  # a budget so far
    raise InputError(
        f"air.temperature: Method {JCSS} needs it before and after, or the room's limits."
    )


def model(stage: Stage, point: Point) -> Model:
    coefficient = stage.sheet.instrument.temperature_coefficient
    if coefficient is None:
        raise InputError(
            f"instrument.temperature_coefficient: Method {JCSS} needs the maker's figure."
        )
    terms = []
    if scatters := stage.scatters_in(point.range, point.interval):
        worst = max(scatters, key=lambda scatter: scatter.s)
        terms.append(Input("repeatability", 0.0, worst.s, worst.count - 1))
    terms.append(limit("rounding at zero", float(point.at_zero.d) / 2, "rounding"))
    terms.append(limit("rounding at load", float(point.interval.d) / 2, "rounding"))
    if (relative := stage.relative_eccentricity(point.range, CORNERS)) is not None:
        terms.append(limit("eccentricity", point.nominal * relative / 3))
    terms.append(limit("temperature", point.nominal * _temperature_span(stage) * coefficient / 2))
    weights = sum(
        math.hypot(w.certified()[1], (w.drift or 0) / math.sqrt(3)) for w in point.load.pieces
    )
    return sum_model(point.excess - point.load.offset, [*terms, Input("weights", 0.0, weights)])


_LOW, _MIDDLE = Window(0.2, 0.28, 0.25), Window(0.4, 0.6, 0.5)
METHOD = Method(
    JCSS, model, lambda _: 2.0, ("repeatability", "eccentricity", "indication"),
    repeatability=[Window(0.1, 1, 0.7)], repeats=6,
    eccentricity=Window(0.3, 1, 1 / 3), positions=CORNERS,
    points=[Window(0.8, 1, 1), _LOW, _MIDDLE, Window(0.6, 0.8, 0.75)], tared_points=[_LOW, _MIDDLE],
)  # fmt: skip
