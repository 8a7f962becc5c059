"""A control chart as a table, a plot and JSON."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import groupby, pairwise

from counterpoise.language.message import Message, Value, Words, paragraph, phrase
from counterpoise.metrology import printed
from counterpoise.metrology.control_charts import BASELINE, Judged, Limits
from counterpoise.procedures.results import terms
from counterpoise.procedures.results.display import Plot, Tabulation

UNIT, _SCALE = "mg", 1000.0
_BAR = 25  # characters, from one action limit to the other
STATES = {
    "not assessed": Message("state_not_assessed", "not assessed"),
    "in control": Message("state_in_control", "in control"),
    "warning": Message("state_warning", "WARNING"),
    "action": Message("state_action", "ACTION"),
}
_RULES = {
    "two of three": "two of three beyond a warning limit",
    "trend": "seven rising or falling",
    "one side": "ten of eleven on one side",
}
_MOST_WITH_BARS = 12  # points. With more, their U hides the limits


def _value_in(unit: str) -> Message:
    return Message("value_in", "Value / {unit}", unit=unit)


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
    rule: str | None = None
    mark: str | None = None


@dataclass(frozen=True)
class Drift:
    """A standard's drift in mg. The two days are given only if it is significant."""

    rate: float  # in a year
    rate_u: float
    allowed: float
    leaves_class: str | None
    leaves_drift: str | None
    months: int  # the interval that is proposed
    line: list[tuple[str, float]]


@dataclass(frozen=True)
class Chart:
    title: Words
    points: Sequence[ChartPoint]
    baseline: int = BASELINE  # how many points set the limits. None do if the limits are stated
    drift: Drift | None = None

    @classmethod
    def of(
        cls, title: Words, judged: Sequence[Judged], unit: str = UNIT, baseline: int = BASELINE
    ) -> "Chart":
        """Masses are given in g, and shown in mg. Any other unit is that of the values."""
        return cls(title, [_point(each, unit) for each in judged], baseline)

    @property
    def calls_for_action(self) -> bool:
        return self.points[-1].state == "action"


def _point(judged: Judged, unit: str) -> ChartPoint:
    scale = _SCALE if unit == UNIT else 1.0

    def scaled(limits: Limits | None) -> Limits | None:
        return (limits[0] * scale, limits[1] * scale) if limits else None

    return ChartPoint(
        day=judged.point.day,
        source=judged.point.source,
        unit=unit,
        value=judged.point.value * scale,
        U=judged.point.U * scale or None,
        centre=None if judged.centre is None else judged.centre * scale,
        warning=scaled(judged.warning),
        action=scaled(judged.action),
        E_n=judged.normalised_error,
        state=judged.state,
        rule=judged.rule,
        mark=judged.point.mark,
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


def _span(limits: Limits | None, unit: str) -> Value:
    if limits is None:
        return ""
    # A volume's limits differ only in its later digits.
    width = limits[1] - limits[0]
    digits = 3 + max(math.floor(math.log10(max(map(abs, limits)) / width)), 0) if width else 3
    return terms.from_to(
        printed.significant(limits[0], digits), printed.significant(limits[1], digits, unit)
    )


def _of_drift(drift: Drift) -> Iterator[str]:
    yield f"It drifts by {drift.rate:+.2g} {UNIT} a year, with u = {drift.rate_u:.2g} {UNIT}."
    if drift.leaves_drift:
        yield f"At that rate it has drifted by {drift.allowed:.2g} {UNIT} on {drift.leaves_drift}."
    if drift.leaves_class:
        yield f"It leaves its class on {drift.leaves_class}."
    allowed = f"{drift.allowed:.2g} {UNIT}"
    yield f"An interval of {drift.months} months is proposed, for a drift of at most {allowed}."


def notes_of(chart: Chart) -> list[Words]:
    """The limits of the last point, where they come from, and a standard's drift."""
    last = chart.points[-1]
    notes: list[Words] = [Message("limits_need_a_point", "Limits need an earlier point.")]
    if last.action:
        limits = Message(
            "limits_of_last_point",
            "Limits for the last point: warning (:) {warning}, action (|) {action}.",
            warning=_span(last.warning, last.unit),
            action=_span(last.action, last.unit),
        )
        source = f"The first {chart.baseline} sound points since any adjustment or repair set them."
        notes = [limits, source if chart.baseline else "They are the check's stated limits."]
    return [*notes, *(_of_drift(chart.drift) if chart.drift else ())]


def chart_table(chart: Chart) -> Tabulation:
    rows = [
        (
            point.day,
            point.source,
            float(f"{point.value:.{5 if point.unit == UNIT else 8}g}"),
            None if point.E_n is None else round(point.E_n, 2),
            _bar(point),
            phrase([STATES[point.state], _RULES.get(point.rule or ""), point.mark]),
        )
        for point in chart.points
    ]
    columns = (
        Message("date", "Date"),
        Message("source", "Source"),
        _value_in(chart.points[-1].unit),
        Message("normalised_error", "En"),
        Message("against_its_limits", "Against its limits"),
        terms.STATE,
    )
    return Tabulation(chart.title, columns, rows, paragraph(notes_of(chart)))


def _places(points: Sequence[ChartPoint]) -> list[float]:
    """Each point's day. Those of one day are spread over it, and one with none comes first."""
    dated = [date.fromisoformat(point.day).toordinal() for point in points if point.day]
    days = [min(dated, default=date.today().toordinal()) - 1] * (len(points) - len(dated)) + dated
    counts, seen, places = Counter(days), Counter[int](), []
    for day in days:
        places.append(day + seen[day] / counts[day])
        seen[day] += 1
    return places


def chart_plot(chart: Chart) -> Plot:
    """The chart over time. Each point's limits reach halfway to its neighbours."""
    places = _places(chart.points)
    margin = (places[-1] - places[0]) / 40 or 0.5
    edges = [places[0] - margin, *((a + b) / 2 for a, b in pairwise(places)), places[-1] + margin]
    band: list[tuple[float, float, float]] = []
    lines: list[tuple[Words, list[tuple[float, float]]]] = []
    spans = zip(chart.points, pairwise(edges), strict=True)
    for has_limits, group in groupby(spans, lambda span: span[0].action is not None):
        steps = [(x, point) for point, ends in group for x in ends]
        if has_limits:
            band += [(x, *p.warning) for x, p in steps if p.warning]
            for side in (0, 1):
                lines.append(("", [(x, p.action[side]) for x, p in steps if p.action]))
        elif band:
            band += [(x, p.value, p.value) for x, p in steps]
    if lines:
        lines[-1] = (Message("action_limit", "action"), lines[-1][1])
    if chart.drift:
        lines.append(
            ("", [(date.fromisoformat(day).toordinal(), y) for day, y in chart.drift.line])
        )
    has_bars, pairs = len(places) <= _MOST_WITH_BARS, list(zip(places, chart.points, strict=True))
    return Plot(
        chart.title,
        Message("chart_axis", "The band is within the warning limits"),
        _value_in(chart.points[-1].unit),
        [(x, point.value, (point.U or 0.0) if has_bars else 0.0) for x, point in pairs],
        band,
        lines=lines,
        is_over_time=True,
        marks=[(point.mark, x) for x, point in pairs if point.mark],
        failed=[n for n, point in enumerate(chart.points) if point.state == "action"],
    )
