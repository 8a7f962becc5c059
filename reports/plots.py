"""Plots as SVG, for certificates and control charts."""

import math
from collections.abc import Callable, Sequence
from datetime import datetime, timedelta
from xml.etree.ElementTree import Element, SubElement, tostring

from counterpoise.language.message import Words, code_of
from counterpoise.metrology.errors import plain
from counterpoise.metrology.rounding import significant
from counterpoise.procedures.results.display import Plot, Tabulation
from counterpoise.procedures.shared import eccentricity

WIDTH, HEIGHT = 420, 250
_LEFT, _RIGHT, _TOP, _BOTTOM = 76, 408, 26, 208
_INK, _ACCENT, _PALE, _GRID = "#1c2430", "#1f4e79", "#d6e4f2", "#e2e5e9"
_RED, _PALE_RED, _GREY = "#b3261e", "#f6c9c5", "#d9dce1"
_SVG = "http://www.w3.org/2000/svg"
_PLACES = {
    "front": (0, 1), "back": (0, -1), "left": (-1, 0), "right": (1, 0), "front_left": (-1, 1),
    "back_left": (-1, -1), "back_right": (1, -1), "front_right": (1, 1), "centre": (0, 0),
}  # fmt: skip

_FEW_POINTS = 40  # more are drawn smaller


def _add(parent: Element, tag: str, **attributes: object) -> Element:
    written = {
        k.replace("_", "-"): f"{v:.2f}" if isinstance(v, float) else str(v)
        for k, v in attributes.items()
    }
    return SubElement(parent, tag, written)


def _text(
    parent: Element, x: float, y: float, words: Words, anchor: str = "middle", **more: object
) -> None:
    _add(parent, "text", x=x, y=y, text_anchor=anchor, fill=_INK, **more).text = plain(str(words))


def _canvas(heading: Words) -> Element:
    title = str(heading)
    svg = Element(
        "svg",
        {
            "xmlns": _SVG,
            "viewBox": f"0 0 {WIDTH} {HEIGHT}",
            "font-family": "Libertinus Serif, serif",
            "font-size": "13",
        },
    )
    _add(svg, "rect", width=WIDTH, height=HEIGHT, fill="white")
    _text(svg, WIDTH / 2, 15, title if len(title) < 64 else f"{title[:62]}…", font_weight="bold")
    return svg


def _axis(
    values: Sequence[float], start: float, end: float, *, whole: bool = False
) -> tuple[Callable[[float], float], list[tuple[float, str]]]:
    """Where a value is drawn, and round values to label."""
    low, high = min(values), max(values)
    all_equal = high - low <= 1e-9 * abs(high)
    margin = (abs(high) / 10 or 1.0) if all_equal else 0.07 * (high - low)
    low, high = low - margin, high + margin
    power = math.floor(math.log10((high - low) / 5))
    step = next(m * 10.0**power for m in (1, 2, 5, 10) if (high - low) / (m * 10.0**power) <= 7)
    step = max(step, 1.0) if whole else step
    places = max(-math.floor(math.log10(step) + 1e-9), 0)
    ticks = [n * step for n in range(math.ceil(low / step), math.floor(high / step) + 1)]

    def position(value: float) -> float:
        return start + (value - low) / (high - low) * (end - start)

    return position, [(tick, f"{tick:.{places}f}".replace("-", "−")) for tick in ticks]


def _days_to_label(first: float, last: float) -> list[tuple[float, str]]:
    """Round hours, days, months or years between two moments that count days."""
    start, span = datetime.fromordinal(int(first)), last - first
    if span <= 2.5:
        step = next(hours for hours in (1, 2, 3, 6, 12) if span * 24 / hours <= 5)
        moments, form = [start + timedelta(hours=n * step) for n in range(100)], "%H:%M"
    elif span <= 70:
        moments, form = [start + timedelta(n * math.ceil(span / 4)) for n in range(6)], "%Y-%m-%d"
    else:
        step = next(
            (months for months in (1, 2, 3, 6, 12, 24, 60) if span / 30.4 / months <= 5), 240
        )
        counts = (12 * start.year + n * step for n in range(20))
        moments = [datetime(n // 12, n % 12 + 1, 1) for n in counts if n < 120_000]
        form = "%Y" if step >= 12 else "%Y-%m"
    ticks = [(m.toordinal() + m.hour / 24, format(m, form)) for m in moments]
    return [tick for tick in ticks if first <= tick[0] <= last]


def _shade(svg: Element, start: float, end: float, colour: str) -> None:
    """Shade a span of the x axis. However short it is, it shows."""
    _add(
        svg,
        "rect",
        x=start - 0.6,
        y=_TOP,
        width=end - start + 1.2,
        height=_BOTTOM - _TOP,
        fill=colour,
    )


def stacked(plots: Sequence[Plot]) -> bytes:
    """Several plots in one picture, one below the other."""
    svg = Element("svg", {"viewBox": f"0 0 {WIDTH} {HEIGHT * len(plots)}", "xmlns": _SVG})
    for number, plot in enumerate(plots):
        part = _drawn(plot)
        part.attrib |= {"y": str(HEIGHT * number), "width": str(WIDTH), "height": str(HEIGHT)}
        svg.append(part)
    return bytes(tostring(svg, encoding="utf-8"))


def draw(plot: Plot) -> bytes:
    return bytes(tostring(_drawn(plot), encoding="utf-8"))


def _drawn(plot: Plot) -> Element:
    svg = _canvas(plot.title)
    spans = [(x, y - bar, y + bar) for x, y, bar in plot.points]
    spans += [*plot.band, *plot.ranges]
    spans += [(x, y, y) for _, line in plot.lines for x, y in line]
    places = [*(s[0] for s in spans), *(x for span in (*plot.gaps, *plot.alarms) for x in span)]
    if plot.is_over_time and min(places) == max(places):
        places += [places[0] - 2, places[0] + 2]
    x_at, x_ticks = _axis(places, _LEFT, _RIGHT, whole=all(p[0] % 1 == 0 for p in plot.points))
    if plot.is_over_time:
        x_ticks = _days_to_label(min(places), max(places))
    y_at, y_ticks = _axis(
        [y for s in spans for y in s[1:]] + [y for _, y in plot.levels], _BOTTOM, _TOP
    )
    for shaded, colour in ((plot.gaps, _GREY), (plot.alarms, _PALE_RED)):
        for start, end in shaded:
            _shade(svg, x_at(start), x_at(end), colour)
    if plot.band:
        outline = [(x, low) for x, low, _ in plot.band]
        outline += [(x, high) for x, _, high in reversed(plot.band)]
        _add(
            svg,
            "polygon",
            points=" ".join(f"{x_at(x):.1f},{y_at(y):.1f}" for x, y in outline),
            fill=_PALE,
        )
    for y, label in y_ticks:
        _add(svg, "line", x1=_LEFT, x2=_RIGHT, y1=y_at(y), y2=y_at(y), stroke=_GRID)
        _text(svg, _LEFT - 5, y_at(y) + 4, label, "end")
    for x, label in x_ticks:
        _add(svg, "line", x1=x_at(x), x2=x_at(x), y1=_BOTTOM, y2=_BOTTOM + 4, stroke=_INK)
        _text(svg, x_at(x), _BOTTOM + 17, label)
    levels = [
        (name, [(float(_LEFT), y_at(y)), (float(_RIGHT), y_at(y))]) for name, y in plot.levels
    ]
    lines = [(name, [(x_at(x), y_at(y)) for x, y in line]) for name, line in plot.lines]
    for name, line in levels + lines:
        _add(
            svg,
            "polyline",
            points=" ".join(f"{x:.1f},{y:.1f}" for x, y in line),
            fill="none",
            stroke=_INK,
            stroke_width=0.7,
            stroke_dasharray="5 3",
        )
        _text(svg, line[-1][0] - 3, line[-1][1] - 3, name, "end", font_size=11)
    for name, x in plot.marks:
        _add(
            svg, "line", x1=x_at(x), x2=x_at(x), y1=_TOP, y2=_BOTTOM, stroke=_INK, stroke_width=0.7
        )
        _text(svg, x_at(x) - 3, _BOTTOM - 4, name, "end", font_size=11)
    if plot.ranges:
        strokes = (
            f"M{x_at(x):.1f} {y_at(a) + 0.5:.1f}V{y_at(b) - 0.5:.1f}" for x, a, b in plot.ranges
        )
        _add(svg, "path", d="".join(strokes), stroke=_ACCENT, stroke_width=0.9)
    radius = 3 if len(plot.points) <= _FEW_POINTS else 1.8
    for number, (x, y, bar) in enumerate(plot.points):
        if bar:
            _add(
                svg,
                "path",
                d=f"M{x_at(x) - 3:.1f} {y_at(y - bar):.1f}h6m-3 0V{y_at(y + bar):.1f}m-3 0h6",
                stroke=_ACCENT,
                fill="none",
            )
        _add(
            svg,
            "circle",
            cx=x_at(x),
            cy=y_at(y),
            r=radius,
            fill=_RED if number in plot.failed else _ACCENT,
        )
    _add(svg, "path", d=f"M{_LEFT} {_TOP}V{_BOTTOM}H{_RIGHT}", stroke=_INK, fill="none")
    _text(svg, (_LEFT + _RIGHT) / 2, HEIGHT - 8, plot.x_label)
    _text(svg, -(_TOP + _BOTTOM) / 2, 13, plot.y_label, transform="rotate(-90)")
    return svg


def is_pan(table: Tabulation) -> bool:
    return table.code == eccentricity.TABLE_CODE


def draw_pan(table: Tabulation) -> bytes:
    """An eccentricity table, as seen from above."""
    svg, centre = _canvas(table.title), eccentricity.POSITIONS["centre"]
    _add(svg, "rect", x=95, y=28, width=230, height=186, rx=14, fill=_PALE, stroke=_INK)
    for place, value in [(centre, 0.0), *table.rows]:
        across, down = _PLACES[str(code_of(place))]
        x, y = WIDTH / 2 + 74 * across, 121.0 + 59 * down
        _add(svg, "ellipse", cx=x, cy=y, rx=33, ry=22, fill="white", stroke=_ACCENT)
        shown = significant(round(float(str(value)), 12), 2).replace("-", "−")
        _text(svg, x, y + 4, centre if place is centre else shown)
    _text(svg, WIDTH / 2, 228, eccentricity.POSITIONS["front"], font_style="italic")
    _text(svg, WIDTH / 2, HEIGHT - 5, table.columns[1])
    return bytes(tostring(svg, encoding="utf-8"))
