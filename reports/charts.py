"""A control chart as a table, a plot and JSON."""

from collections.abc import Sequence
from dataclasses import dataclass

from counterpoise.language.message import Message, Value, Words
from counterpoise.metrology import printed
from counterpoise.metrology.control_charts import Judged, Limits
from counterpoise.procedures.results import terms
from counterpoise.procedures.results.display import Plot, Tabulation

UNIT, _SCALE = "mg", 1000.0
_BAR = 25  # characters, from one action limit to the other
_ALARMS = {
    "warning": Message("state_warning", "WARNING"),
    "action": Message("state_action", "ACTION"),
}
_VALUE = Message("value_in", "Value / {unit}", unit=UNIT)


@dataclass(frozen=True)
class ChartPoint:
    """A point in `unit`. Its fields are the keys of `chart --json`."""

    day: str
    source: Words
    unit: str
    value: float
    U: float | None
    centre: float | None
    warning: Limits | None
    action: Limits | None
    E_n: float | None
    state: str


@dataclass(frozen=True)
class Chart:
    title: Words
    points: Sequence[ChartPoint]

    @classmethod
    def of(cls, title: Words, judged: Sequence[Judged]) -> "Chart":
        return cls(title, [_point(each) for each in judged])

    @property
    def calls_for_action(self) -> bool:
        return self.points[-1].state == "action"


def _scaled(limits: Limits | None) -> Limits | None:
    return (limits[0] * _SCALE, limits[1] * _SCALE) if limits else None


def _point(judged: Judged) -> ChartPoint:
    return ChartPoint(
        day=judged.point.day,
        source=judged.point.source,
        unit=UNIT,
        value=judged.point.value * _SCALE,
        U=judged.point.U * _SCALE or None,
        centre=None if judged.centre is None else judged.centre * _SCALE,
        warning=_scaled(judged.warning),
        action=_scaled(judged.action),
        E_n=judged.normalised_error,
        state=judged.state,
    )


def _bar(point: ChartPoint) -> str:
    if not point.action or point.action[0] == point.action[1]:
        return ""
    low, high = point.action
    marks = ["\u00a0"] * (_BAR + 2)

    def put(mark: str, *values: float | None) -> None:
        for value in values:
            if value is not None:
                place = round((value - low) / (high - low) * (_BAR - 1)) + 1
                marks[min(max(place, 0), _BAR + 1)] = mark

    put(":", *point.warning or ())
    put("|", low, high)
    put("·", point.centre)
    put("●", point.value)
    return "".join(marks)


def _span(limits: Limits | None) -> Value:
    if limits is None:
        return ""
    return terms.from_to(printed.significant(limits[0], 3), printed.significant(limits[1], 3, UNIT))


def chart_table(chart: Chart) -> Tabulation:
    rows = [
        (
            point.day,
            point.source,
            float(f"{point.value:.5g}"),
            None if point.E_n is None else round(point.E_n, 2),
            _bar(point),
            _ALARMS.get(point.state, point.state),
        )
        for point in chart.points
    ]
    last = chart.points[-1]
    note = Message("limits_need_a_point", "Limits need an earlier point.")
    if last.action:
        note = Message(
            "limits_of_last_point",
            "Limits for the last point: warning (:) {warning}, action (|) {action}.",
            warning=_span(last.warning),
            action=_span(last.action),
        )
    columns = (
        Message("date", "Date"),
        Message("source", "Source"),
        _VALUE,
        Message("normalised_error", "En"),
        Message("against_its_limits", "Against its limits"),
        terms.STATE,
    )
    return Tabulation(chart.title, columns, rows, note)


def chart_plot(chart: Chart) -> Plot:
    """The chart as a plot. Each point's limits are a step, half a place to either side of it."""
    band, lower, upper, centre = [], [], [], []
    for place, point in enumerate(chart.points, 1):
        if point.action and point.warning and point.centre is not None:
            for x in (place - 0.5, place + 0.5):
                band.append((x, *point.warning))
                lower.append((x, point.action[0]))
                upper.append((x, point.action[1]))
                centre.append((x, point.centre))
    days = terms.from_to(chart.points[0].day, chart.points[-1].day)
    action, middle = Message("action_limit", "action"), Message("centre_line", "centre")
    return Plot(
        chart.title,
        Message("chart_axis", "{days}; the band is within the warning limits", days=days),
        _VALUE,
        [(float(n), point.value, point.U or 0.0) for n, point in enumerate(chart.points, 1)],
        band,
        lines=[(action, lower), (action, upper), (middle, centre)] if band else (),
    )
