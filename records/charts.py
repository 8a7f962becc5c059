"""The points of a control chart, gathered from results and from the register."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from sqlalchemy import Connection

from counterpoise.metrology.control_charts import Observed
from counterpoise.metrology.units import grams_per, parse_quantity
from counterpoise.procedures.results.result import Result
from counterpoise.records import history, register
from counterpoise.records.history import DatedResult


def _measured(found: DatedResult, item: str) -> Iterator[Observed]:
    source = f"run {found.run}"
    checks = [check for check in found.result.check_standards if check.id == item]
    for check in checks:
        scale = grams_per(check.unit)
        accepted = None
        if check.accepted is not None:
            accepted = check.accepted * scale, math.hypot(check.sd, check.accepted_u or 0) * scale
        yield Observed(found.day, source, check.value * scale, check.U * scale, accepted=accepted)
    if checks:
        return
    for measurement in found.result.results:
        if measurement.weight and measurement.weight.id == item:
            scale = grams_per(measurement.unit)
            yield Observed(found.day, source, measurement.value * scale, measurement.U * scale)


def masses(connection: Connection, item: str, *, simulated: bool) -> list[Observed]:
    """A weight's corrections in g: as calibrated, as a check standard, and as certified."""
    results = history.standing(connection, item, "subject", "check", simulated=simulated)
    points = [point for found in results for point in _measured(found, item)]
    sources = {point.source for point in points}
    entry = register.find(connection, "weight", item)
    for weight in map(entry.weight, entry.certificates) if entry else ():
        is_charted = f"run {weight.from_run}" in sources
        if weight.offset is not None and weight.U and weight.k and not is_charted:
            day, source = str(weight.calibrated or ""), f"certificate {weight.certificate}".strip()
            points.append(Observed(day, source, weight.offset, 2 * weight.U / weight.k))
    return sorted(points, key=lambda point: point.day)


class _Scatter(NamedTuple):
    s: float  # g
    dof: int
    cycle: str
    load: str


def _scatters(result: Result, item: str) -> Iterator[_Scatter]:
    tested = result.qualification
    if tested and tested.repeatability is not None:
        assert tested.repeatability_dof and tested.cycle and tested.load  # of the same test
        s = tested.repeatability * grams_per(tested.unit)
        yield _Scatter(s, tested.repeatability_dof, tested.cycle, tested.load)
    for measurement in result.results:
        cycles, weight = measurement.substitution, measurement.weight
        if weight and cycles and cycles.s is not None and cycles.comparator in (item, None):
            s = cycles.s * grams_per(measurement.unit)
            yield _Scatter(s, len(cycles.differences) - 1, cycles.cycle, weight.nominal)


def deviations(
    connection: Connection, item: str, load: str | None, *, simulated: bool
) -> list[Observed]:
    """A comparator's s in g, each as that of an ABBA cycle, at one load or at all."""
    points = []
    results = history.standing(
        connection, item, "subject", "standard", "bench", simulated=simulated
    )
    for found in results:
        for scatter in _scatters(found.result, item):
            if load is None or parse_quantity(load, "mass") == parse_quantity(scatter.load, "mass"):
                s = scatter.s if scatter.cycle == "ABBA" else scatter.s / math.sqrt(1.5)
                source = f"run {found.run}, {scatter.load}"
                points.append(Observed(found.day, source, s, dof=scatter.dof))
    return points
