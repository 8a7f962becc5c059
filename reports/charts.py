"""A control chart as a table, a plot and JSON."""

from collections.abc import Sequence

from counterpoise.metrology.control_charts import Judged, Limits
from counterpoise.metrology.rounding import significant
from counterpoise.procedures.results.result import Json, Plot, Tabulation

UNIT, _SCALE = "mg", 1000.0
_BAR = 25  # characters, from one action limit to the other


def _scaled(limits: Limits | None) -> list[float] | None:
    return [end * _SCALE for end in limits] if limits else None


def chart_json(judged: Sequence[Judged]) -> list[Json]:
    return [
        {
            "day": each.point.day, "source": each.point.source, "unit": UNIT,
            "value": each.point.value * _SCALE, "U": each.point.U * _SCALE or None,
            "centre": None if each.centre is None else each.centre * _SCALE,
            "warning": _scaled(each.warning), "action": _scaled(each.action),
            "E_n": each.normalised_error, "state": each.state,
        }
        for each in judged
    ]  # fmt: skip


def _bar(point: Json) -> str:
    if not point["action"] or point["action"][0] == point["action"][1]:
        return ""
    low, high = point["action"]
    marks = [" "] * (_BAR + 2)
    for mark, values in (
        (":", point["warning"]),
        ("|", point["action"]),
        ("·", [point["centre"]]),
        ("●", [point["value"]]),
    ):
        for value in values:
            marks[min(max(round((value - low) / (high - low) * (_BAR - 1)) + 1, 0), _BAR + 1)] = (
                mark
            )
    return "".join(marks).replace(" ", "\u00a0")


def chart_table(title: str, points: Sequence[Json]) -> Tabulation:
    def span(limits: list[float] | None) -> str:
        return " to ".join(significant(end, 3) for end in limits or ())

    rows = [
        (
            p["day"],
            p["source"],
            float(f"{p['value']:.5g}"),
            None if p["E_n"] is None else round(p["E_n"], 2),
            _bar(p),
            p["state"] if p["state"].count(" ") else p["state"].upper(),
        )
        for p in points
    ]
    last = points[-1]
    note = (
        f"Limits for the last point: warning (:) {span(last['warning'])} {UNIT}, action (|)"
        f" {span(last['action'])} {UNIT}."
        if last["action"]
        else "Limits need an earlier point."
    )
    return Tabulation(
        title,
        ("Date", "Source", f"Value / {UNIT}", "En", "Against its limits", "State"),
        rows,
        note,
    )


def chart_plot(title: str, points: Sequence[Json]) -> Plot:
    limited = [(float(n), p) for n, p in enumerate(points, 1) if p["action"]]
    steps = [(n + half, p) for n, p in limited for half in (-0.5, 0.5)]
    lines = [("action", [(x, p["action"][end]) for x, p in steps]) for end in (0, 1)] + [
        ("centre", [(x, p["centre"]) for x, p in steps])
    ]
    return Plot(
        title,
        f"{points[0]['day']} to {points[-1]['day']}; the band is within the warning limits",
        f"Value / {UNIT}",
        [(float(n), p["value"], p["U"] or 0.0) for n, p in enumerate(points, 1)],
        [(x, p["warning"][0], p["warning"][1]) for x, p in steps],
        lines=lines if steps else (),
    )
