"""Each part of the run's screen as a function of the view and the room that it has.

Whatever has a colour also has a word or a sign.
"""

from rich.cells import set_cell_size
from rich.text import Text

from counterpoise.console.screens.lettering import large
from counterpoise.console.screens.view import RunView
from counterpoise.metrology.air import air_text
from counterpoise.metrology.rounding import significant
from counterpoise.metrology.units import parse_quantity
from counterpoise.reports.terminal import text

_STATES = {
    "stable": ("● STABLE", "bold green"),
    "underload": ("▽ UNDERLOAD", "bold"),
    "overload": ("△ OVERLOAD", "bold red"),
}
_PAN = (
    ("back_left", "back", "back_right"),
    ("left", "centre", "right"),
    ("front_left", "front", "front_right"),
)


def _lines(*lines: Text | str) -> Text:
    return Text("\n").join(text(line) if isinstance(line, str) else line for line in lines)


def _bar(share: float, width: int) -> str:
    filled = round(min(max(share, 0), 1) * width)
    return "█" * filled + "░" * (width - filled)


def heading(view: RunView, width: int, height: int) -> Text:
    started = view.state.started
    flags = (
        " SIMULATED │" * started["simulated"]
        + f" hands-free {'ON' if view.state.hands_free else 'off'} "
    )
    title = text(
        f" Run {started['run']} │ {view.state.events[-1]['balance']} │ {started['title']}".replace(
            "\n", " "
        )
    )
    title.truncate(max(width - len(flags), 1), overflow="ellipsis", pad=True)
    return title + text(flags, "bold")


def _order(view: RunView) -> tuple[str, str, str]:
    """The large words, the sentence under them, and their style."""
    prompt = view.state.prompt
    if view.alarm:
        return "WAIT !", view.alarm, "bold red"
    if view.state.paused:
        return "PAUSED", "The run waits. A cycle that was begun is weighed again.", "bold yellow"
    if prompt and prompt.get("question"):
        return f"CHECK ? {prompt['headline']}", prompt["text"], "bold yellow"
    if prompt:
        return prompt["headline"], prompt["text"], "bold cyan"
    if view.interrupted:
        return "WAIT !", "Waiting for the balance.", "bold red"
    return "WAIT", "Hands off." if view.last_prompt else "Starting.", "bold"


def headline(view: RunView, width: int, height: int) -> Text:
    words, _, style = _order(view)
    return _lines(*(text(row, style) for row in large(words, width, height) or [words]))


def instruction(view: RunView, width: int, height: int) -> Text:
    _, sentence, style = _order(view)
    question = (view.state.prompt or {}).get("question")
    if question:
        return _lines(text(f"? {question}", style), text(sentence, "bold"))
    return _lines(
        text(sentence, style), *([text(f"! {view.message}", "bold red")] if view.message else [])
    )


def live_value(view: RunView, width: int, height: int) -> Text:
    live = view.live
    readings = [e for e in view.state.events[-40:] if e["event"] == "reading"]
    if live:
        label, style = _STATES.get(live["state"], ("○ moving", "bold yellow"))
        digits, unit = live["value"] or "-----", live["unit"] or ""
    elif readings:
        digits, unit, label, style = readings[-1]["value"], readings[-1]["unit"], "last reading", ""
    else:
        return text("no live value", "dim")
    rows = large(digits, width - 14, height) or [digits, ""]
    beside = ["" for _ in rows[2:]] + [label, unit]
    return _lines(
        *(
            text(f"{row}  {set_cell_size(note, 12)}", style)
            for row, note in zip(rows, beside, strict=True)
        )
    )


def place(view: RunView, width: int, height: int) -> Text:
    (done, total), minutes = view.steps, view.seconds_left / 60
    left = f"about {minutes:.0f} min left" if minutes >= 1.5 else f"about {60 * minutes:.0f} s left"
    where = (
        f"{view.last_prompt.get('title', 'Air')} │ step {min(done + 1, total)} of {total} │ {left}"
    )
    if (settling := view.settling) and settling[0]:
        doing = text(
            f"Settling {settling[0]:4.1f} s "
            f" {_bar(1 - settling[0] / settling[1], min(width - 20, 40))}",
            "bold",
        )
    elif settling:
        doing = text("Reading…", "bold")
    else:
        prompt = view.state.prompt or {}
        by_itself = view.state.hands_free and not (prompt.get("by_hand") or prompt.get("question"))
        waits = (
            f"Type the value in {prompt['typed']}."
            if prompt.get("typed")
            else "Watching the pan."
            if by_itself
            else "Confirm when ready."
        )
        if view.demo and not prompt.get("typed"):
            waits = "Press Enter, and simulated hands will do it."
        doing = text(waits if prompt else "")
    return _lines(doing, where.replace("\n", " "))


def air(view: RunView, width: int, height: int) -> Text:
    parts = []
    for quantity, shown in view.air.items():
        value, limits = float(parse_quantity(shown, quantity)), getattr(view.room, quantity)  # type: ignore[arg-type]
        part = text(air_text(quantity, value))
        if limits:
            inside = limits[0] <= value <= limits[1]
            span = "–".join(air_text(quantity, end).split()[0] for end in limits)
            part += text(
                f" ✓ {span}" if inside else f" ✗ OUT {span}", "green" if inside else "bold red"
            )
        parts.append(part)
    return text("Air ") + (Text(" │ ").join(parts) if parts else text("not measured", "dim"))


def pan(position: str, height: int) -> Text:
    spacer = ["│" + " " * 21 + "│"] * (height >= 9)
    rows = [
        "│" + "".join("  ███  " if name == position else "   ·   " for name in row) + "│"
        for row in _PAN
    ]
    return _lines(
        "┌─────── back ────────┐",
        rows[0],
        *spacer,
        rows[1],
        *spacer,
        rows[2],
        "└─────── front ───────┘",
    )


def cycles(view: RunView, width: int, height: int) -> Text:
    if position := view.last_prompt.get("position"):
        return pan(position, height)
    figures = view.progress["figures"]
    if not (values := figures.get("differences")):
        readings = [e for e in view.state.events[-100:] if e["event"] == "reading"][-height:]
        return (
            _lines(*(f"{e['value']:>14} {e['unit']}  {'+'.join(e['load'])}" for e in readings))
            if readings
            else text("Nothing yet.", "dim")
        )
    centre, s, limit = sum(values) / len(values), figures.get("s"), figures.get("s_limit")
    summary = text(
        f"mean {significant(centre)}" + (f"  s {significant(s, 2)}" if s is not None else ""),
        "bold",
    )
    if s is not None and limit is not None:
        summary += text(
            f" {'✓ ≤' if s <= limit else '✗ >'} {significant(limit, 2)}",
            "green" if s <= limit else "bold red",
        )
    rows = max((height - 2) // 2 * 2 + 1, 3)
    reach = max(max(abs(value - centre) for value in values), limit or 0.0) or 1.0
    labels = {0: centre + reach, rows // 2: centre, rows - 1: centre - reach}
    margin = max(len(significant(value)) for value in labels.values())
    room = max(width - margin - 2, 1)
    values, pitch = values[-room:], min(max(room // max(len(values), 5), 1), 8)
    plot = []
    for row in range(rows):
        cells = ["┄" if row == rows // 2 else " "] * room
        for index, value in enumerate(values):
            if round((centre + reach - value) / (2 * reach) * (rows - 1)) == row:
                cells[index * pitch + pitch // 2] = "●"
        plot.append(
            f"{significant(labels[row]) if row in labels else '':>{margin}}"
            f" {'┤' if row in labels else '│'}{''.join(cells)}"
        )
    return _lines(*plot, summary + text(f" {figures['unit']}"))


def budget(view: RunView, width: int, height: int) -> Text:
    shares = sorted(
        view.progress["figures"].get("shares", {}).items(), key=lambda item: -abs(item[1])
    )
    if not shares:
        return text("Not known yet.", "dim")
    names = min(max(len(name) for name, _ in shares), width - 14)
    return _lines(
        *(
            f"{set_cell_size(name, names)} {_bar(share, width - names - 6)}{100 * share:4.0f}%"
            for name, share in shares[:height]
        )
    )


def advice(view: RunView, width: int, height: int) -> Text:
    return text(view.progress["figures"].get("advice") or " ".join(view.progress["lines"]))


def key_line(*keys: tuple[str, str]) -> Text:
    return Text(" ").join(Text.assemble((key, "bold reverse"), f" {does} ") for key, does in keys)
