"""The control chart of a weight, a comparator, a balance, a vessel or a routine check."""

import math
from dataclasses import replace
from datetime import date
from decimal import Decimal

from sqlalchemy import Connection

from counterpoise.language.message import Message, Words, phrase
from counterpoise.language.needs import Need
from counterpoise.metrology import control_charts, printed
from counterpoise.metrology.drift import Trend
from counterpoise.metrology.errors import InputError, naming, quoted
from counterpoise.metrology.units import parse_quantity
from counterpoise.office.office import Office
from counterpoise.records.control import checks
from counterpoise.records.control.checks import Check
from counterpoise.records.register import lookup
from counterpoise.records.register.entry import Entry
from counterpoise.records.runs import chart_points
from counterpoise.reports.charts import Chart, Drift

YEAR = 365.25  # days
LONGEST_INTERVAL = 120  # months. NIST GMP 11 wants a special analysis for more
_LOOKED_AHEAD = 50  # years


def _day(years: float, after: float) -> date | None:
    return (
        date.fromordinal(round(max(years, after) * YEAR)) if years < after + _LOOKED_AHEAD else None
    )


def drift_of(entry: Entry) -> Drift | None:
    """A standard's drift, from its certificates since its last adjustment. It takes three."""
    life: list[tuple[float, float, float]] = []
    weights = [
        entry.weight(each) for each in entry.certificates if each.has_value and each.calibrated
    ]
    for weight in weights:
        assert weight.calibrated and weight.offset is not None and weight.U and weight.k
        life = [] if weight.adjusted else life
        life.append((weight.calibrated.toordinal() / YEAR, weight.offset, weight.U / weight.k))
    trend = Trend.of(life)
    if trend is None:
        return None
    last, now = weights[-1], life[-1][0]
    allowed = entry.piece.drift or last.U or 0.0
    leaves_class = leaves_drift = None
    if trend.is_significant:
        leaves_drift = _day(now + allowed / abs(trend.rate), now)
        if last.tolerance:  # OIML R 111-1, 5.3.1
            leaves_class = _day(trend.reaches(max(last.tolerance - (last.U or 0), 0)), now)
    ends = [(date.fromordinal(round(t * YEAR)), 1000 * trend.at(t)[0]) for t in (life[0][0], now)]
    months = 12 * trend.interval(allowed)
    if leaves_class:
        months = min(months, 12 * (leaves_class.toordinal() / YEAR - now))
    return Drift(
        rate=1000 * trend.rate,
        rate_u=1000 * trend.rate_u,
        allowed=1000 * allowed,
        leaves_class=str(leaves_class) if leaves_class else None,
        leaves_drift=str(leaves_drift) if leaves_drift else None,
        months=min(max(math.floor(months), 1), LONGEST_INTERVAL),
        line=[(str(day), value) for day, value in ends],
    )


def chart_of_check(
    connection: Connection, check: Check, first: str = "", last: str = "9"
) -> Chart | None:
    """Each point with the limits that it was judged by."""
    judged = [checks.as_judged(each) for each in checks.judgements(connection, check)]
    points = chart_points.with_repairs([each.point for each in judged], check.item)
    marked = [each._replace(point=point) for each, point in zip(judged, points, strict=True)]
    shown = [each for each in marked if first <= each.point.day <= last]
    title = Message("chart_of_check", "Check {check}", check=check.id)
    baseline = 0 if check.settings.tolerance else check.settings.baseline
    return Chart.of(title, shown, baseline=baseline) if shown else None


def _calibrated(connection: Connection, item: str, owner: str | None) -> Entry | None:
    found = [e for kind in ("instrument", "vessel") for e in lookup.named(connection, kind, item)]
    found = lookup.owned_by(found, owner) if owner else found
    if len({each.owner for each in found}) > 1:
        raise InputError(f"Say whose {item} is meant. {lookup.which_of(found)}", Need.OWNER)
    return found[-1] if found else None


def _of_calibrations(
    connection: Connection,
    entry: Entry,
    load: Decimal | None,
    *,
    simulated: bool,
    newest: int | None,
) -> Chart | None:
    results = chart_points.calibrations(connection, entry, simulated=simulated, newest=newest)
    results = [each for each in results if each.result.results]
    loads = [loads for each in results if (loads := chart_points.loads_in(each.result))]
    if entry.kind == "vessel" and results:
        unit = results[-1].result.results[0].unit
        alike = [each for each in results if each.result.results[0].unit == unit]
        points = [point for each in alike for point in chart_points.volumes_in(each)]
        title = Message("chart_of_volume", "Volume of {item}", item=entry.id)
        return Chart.of(title, control_charts.chart(chart_points.with_repairs(points, entry)), unit)
    if not loads:
        return None
    load = load or max(loads[-1])
    points = [point for each in results for point in chart_points.errors_in(each, load)]
    if not points:
        tested = ", ".join(str(printed.mass(each)) for each in dict.fromkeys(loads[-1]))
        raise InputError(f"{entry.id} was not tested at that load. Choose from {tested}.")
    title = Message(
        "chart_of_error", "Error of {item} at {load}", item=entry.id, load=printed.mass(load)
    )
    return Chart.of(title, control_charts.chart(chart_points.with_repairs(points, entry)))


def _chart(
    connection: Connection,
    item: str,
    load: Decimal | None,
    owner: str | None,
    *,
    simulated: bool,
    newest: int | None,
) -> Chart | None:
    if masses := chart_points.masses(connection, item, owner, simulated=simulated, newest=newest):
        title: Words = Message("chart_of_correction", "Correction of {item}", item=item)
        ours = lookup.ours(connection, item)
        is_that_standard = (
            ours and ours.kind == "weight" and owner in (None, ours.owner or lookup.OURS)
        )
        drift = drift_of(ours) if ours and is_that_standard else None
        return replace(Chart.of(title, control_charts.chart(masses)), drift=drift)
    entry = _calibrated(connection, item, owner)
    if entry is None or entry.owner is None:
        points = chart_points.deviations(connection, item, load, simulated=simulated, newest=newest)
        if points:
            title = Message("chart_of_s", "s of an ABBA cycle on {item}", item=item)
            return Chart.of(title, control_charts.chart(chart_points.with_repairs(points, entry)))
    if entry:
        return _of_calibrations(connection, entry, load, simulated=simulated, newest=newest)
    named = [each for each in checks.registered(connection, date.today()) if each.id == item]
    return chart_of_check(connection, named[0]) if named else None


def control_chart(
    office: Office,
    item: str,
    load: str | None = None,
    *,
    owner: str | None = None,
    simulated: bool = False,
    newest: int | None = None,
) -> Chart:
    """The chart of an item over its `newest` runs, or that of a routine check."""
    with naming("load"):
        grams = parse_quantity(load, "mass") if load else None
    with office.store.reading() as connection:
        chart = _chart(connection, item, grams, owner, simulated=simulated, newest=newest)
    if chart is None:
        raise InputError(
            f"There is nothing to chart for {quoted(item)}. Check the id. Simulated runs count only"
            " if you ask for them.",
            Need.SIMULATED_RUNS,
        )
    counted = Message("with_simulated_runs", "with SIMULATED runs") if simulated else None
    return replace(chart, title=phrase([chart.title, counted]))
