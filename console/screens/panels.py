"""Each part of the run's screen as a function of the view and the room that it has.

Whatever has a colour also has a word or a sign.
"""

import re
from collections.abc import Iterator

from rich.cells import cell_len, set_cell_size
from rich.text import Text

from counterpoise.console.screens.large_letters import large
from counterpoise.console.screens.view import RunView
from counterpoise.console.words import said, text
from counterpoise.language.message import Message, paragraph
from counterpoise.metrology.air import air_figure
from counterpoise.metrology.rounding import significant
from counterpoise.metrology.statistics import mean
from counterpoise.metrology.units import parse_quantity
from counterpoise.procedures.catalogue import titled
from counterpoise.procedures.results.terms import line_title
from counterpoise.procedures.shared.eccentricity import POSITIONS
from counterpoise.procedures.shared.steps import Figures
from counterpoise.records.events import AtStep, OfferPrompt, WeighPrompt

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
    flags = said(" hands-free ON ") if view.state.hands_free else said(" hands-free off ")
    if view.last_prompt and view.last_prompt.typed:
        flags = said(" typed ")
    if started.simulated:
        flags = said(" SIMULATED │{flags}", flags=flags)
    words = said(
        " Run {run} │ {balance} │ {title}",
        run=started.run,
        balance=view.state.events[-1].balance,
        title=titled(started.title),
    )
    title = text(words.replace("\n", " "))
    title.truncate(max(width - cell_len(flags), 1), overflow="ellipsis", pad=True)
    return title + text(flags, "bold")


def _order(view: RunView) -> tuple[str, str, str]:
    """The large words, the sentence under them, and their style."""
    prompt = view.state.prompt
    if view.alarm:
        return "WAIT !", view.alarm, "bold red"
    if view.state.parked:
        return "PARKED", "Its bench is free. Press p to take the run up again.", "bold yellow"
    if view.state.paused:
        return "PAUSED", "The run waits. A cycle that was begun is weighed again.", "bold yellow"
    if isinstance(prompt, OfferPrompt):
        return str(prompt.headline), str(prompt.text), "bold yellow"
    if prompt and prompt.question:
        return said("CHECK ? {headline}", headline=prompt.headline), str(prompt.text), "bold yellow"
    if prompt:
        return str(prompt.headline), str(prompt.text), "bold cyan"
    if view.interrupted:
        return "WAIT !", "Waiting for the balance.", "bold red"
    return "WAIT", "Hands off." if view.last_prompt else "Starting.", "bold"


def headline(view: RunView, width: int, height: int) -> Text:
    words, _, style = _order(view)
    words = said(words)
    if words.isascii() or not any(cell_len(char) > 1 for char in words):
        return _lines(*(text(row, style) for row in large(words, width, height) or [words]))
    # Wide characters cannot be drawn large. They stand above the figures, which can.
    figures = " ".join(re.sub("[^ -~µ°]|[,，]", " ", words).split())
    rows = large(figures, width, height - 1) if any(map(str.isalnum, figures)) else []
    return _lines(text(f" {words} ", f"{style} reverse"), *(text(row, style) for row in rows))


def instruction(view: RunView, width: int, height: int) -> Text:
    _, sentence, style = _order(view)
    if view.question:
        shown = [text(f"? {view.question}", style), text(sentence, "bold")]
        warnings = [view.not_taken]
    else:
        shown = [text(sentence, style)]
        warnings = [view.message, view.not_taken, *filter(None, view.of_rooms.values())]
    return _lines(*shown, *(text(f"! {each}", "bold red") for each in warnings if each))


def live_value(view: RunView, width: int, height: int) -> Text:
    if live := view.live:
        label, style = _STATES.get(live.state, ("○ moving", "bold yellow"))
        digits, unit = live.value or "-----", live.unit or ""
    elif readings := view.recent_readings():
        label, style = "last reading", ""
        digits, unit = readings[-1].value, readings[-1].unit
    else:
        return text("no live value", "dim")
    rows = large(digits, width - 14, height) or [digits, ""]
    beside = ["" for _ in rows[2:]] + [label, unit]
    return _lines(
        *(
            text(f"{row}  {set_cell_size(said(note), 12)}", style)
            for row, note in zip(rows, beside, strict=True)
        )
    )


def _awaited(view: RunView) -> str:
    prompt = view.state.prompt
    if prompt is None:
        return ""
    if prompt.typed:
        return said("Type the value in {unit}.", unit=prompt.typed)
    if view.demo:
        return "Press Enter, and simulated hands will do it."
    by_hand = isinstance(prompt, WeighPrompt) and prompt.by_hand
    if view.state.hands_free and not (by_hand or prompt.question):
        return "Watching the pan."
    return "Confirm when ready."


def _doing(view: RunView, width: int) -> Text:
    if view.settling is None:
        return text(_awaited(view))
    left, whole = view.settling
    if not left:
        return text("Reading…", "bold")
    return text(
        said(
            "Settling {left} s  {bar}",
            left=f"{left:4.1f}",
            bar=_bar(1 - left / whole, min(width - 20, 40)),
        ),
        "bold",
    )


def _block_in_hand(view: RunView) -> str:
    prompt = view.last_prompt
    if isinstance(prompt, OfferPrompt):
        return prompt.offer
    if isinstance(prompt, AtStep):
        return str(view.state.started.blocks[prompt.block].title)
    return said("Air")


def place(view: RunView, width: int, height: int) -> Text:
    done, total = view.steps
    seconds = view.seconds_left
    left = f"{seconds / 60:.0f} min" if seconds >= 90 else f"{seconds:.0f} s"
    title = _block_in_hand(view)
    progress = said(
        " │ step {done} of {total} │ about {left} left",
        done=min(done + 1, total),
        total=total,
        left=left,
    )
    where = text(title.replace("\n", " "))
    where.truncate(max(width - cell_len(progress), 10), overflow="ellipsis")
    return _lines(_doing(view, width), where + text(progress))


def air(view: RunView, width: int, height: int) -> Text:
    parts = []
    for quantity, shown in view.air.items():
        value = float(parse_quantity(shown, quantity))
        limits = getattr(view.room, quantity)
        part = text(air_figure(quantity, value))
        if limits:
            inside = limits[0] <= value <= limits[1]
            span = "–".join(f"{air_figure(quantity, end).value:g}" for end in limits)
            part += (
                text(f" ✓ {span}", "green")
                if inside
                else text(said(" ✗ OUT {span}", span=span), "bold red")
            )
        parts.append(part)
    return text("Air ") + (Text(" │ ").join(parts) if parts else text("not measured", "dim"))


def _in_the_edge(words: Message) -> str:
    room = 19 - cell_len(str(words))
    return f"{'─' * (room // 2)} {words} {'─' * (room - room // 2)}"


def pan(position: str, height: int) -> Text:
    spacer = ["│" + " " * 21 + "│"] if height >= 9 else []
    rows = [
        "│" + "".join("  ███  " if name == position else "   ·   " for name in row) + "│"
        for row in _PAN
    ]
    return _lines(
        f"┌{_in_the_edge(POSITIONS['back'])}┐",
        rows[0],
        *spacer,
        rows[1],
        *spacer,
        rows[2],
        f"└{_in_the_edge(POSITIONS['front'])}┘",
    )


def title_of_cycles(view: RunView) -> str:
    if view.position:
        return "Pan"
    return "Cycles" if view.figures.get("differences") else "Readings"


def cycles(view: RunView, width: int, height: int) -> Text:
    if view.position:
        return pan(view.position, height)
    if differences := view.figures.get("differences"):
        limit = view.figures.get("s_limit")
        return _lines(
            *_plot(differences, limit, width, height), _scatter(differences, view.figures)
        )
    if readings := view.recent_readings()[-height:]:
        return _lines(*(f"{r.value:>14} {r.unit}  {'+'.join(r.load)}" for r in readings))
    return text("Nothing yet.", "dim")


def _scatter(differences: list[float], figures: Figures) -> Text:
    s, limit = figures.get("s"), figures.get("s_limit")
    summary = text(said("mean {mean}", mean=significant(mean(differences))), "bold")
    if s is not None:
        summary += text(f"  s {significant(s, 2)}", "bold")
    if s is not None and limit is not None:
        sign, style = ("✓ ≤", "green") if s <= limit else ("✗ >", "bold red")
        summary += text(f" {sign} {significant(limit, 2)}", style)
    return summary + text(f" {figures['unit']}")


def _plot(values: list[float], limit: float | None, width: int, height: int) -> Iterator[str]:
    centre = mean(values)
    rows = max((height - 2) // 2 * 2 + 1, 3)  # an odd number, so that the mean has a row
    reach = max(max(abs(value - centre) for value in values), limit or 0.0) or 1.0
    labels = {0: centre + reach, rows // 2: centre, rows - 1: centre - reach}
    margin = max(len(significant(value)) for value in labels.values())
    room = max(width - margin - 2, 1)
    pitch = min(max(room // max(len(values), 5), 1), 8)
    for row in range(rows):
        cells = ["┄" if row == rows // 2 else " "] * room
        for index, value in enumerate(values[-room:]):
            if round((centre + reach - value) / (2 * reach) * (rows - 1)) == row:
                cells[index * pitch + pitch // 2] = "●"
        label, tick = (significant(labels[row]), "┤") if row in labels else ("", "│")
        yield f"{label:>{margin}} {tick}{''.join(cells)}"


def budget(view: RunView, width: int, height: int) -> Text:
    named = (
        (str(line_title(name)), share) for name, share in view.figures.get("shares", {}).items()
    )
    shares = sorted(named, key=lambda item: -abs(item[1]))
    if not shares:
        return text("Not known yet.", "dim")
    names = min(max(cell_len(name) for name, _ in shares), width - 14)
    return _lines(
        *(
            f"{set_cell_size(name, names)} {_bar(share, width - names - 6)}{100 * share:4.0f}%"
            for name, share in shares[:height]
        )
    )


def advice(view: RunView, width: int, height: int) -> Text:
    return text(view.figures.get("advice") or paragraph(view.lines))


def key_line(*keys: tuple[str, str]) -> Text:
    return Text(" ").join(
        Text.assemble((key, "bold reverse"), f" {said(does)} ") for key, does in keys
    )
