"""Asking for a reason, and showing how a run ended."""

from collections.abc import Sequence
from typing import ClassVar

from rich.cells import cell_len
from rich.console import Group, RenderableType
from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical, VerticalScroll
from textual.geometry import Size
from textual.screen import ModalScreen, Screen
from textual.widget import Widget
from textual.widgets import DataTable, Input, Static

from counterpoise.console.narration import narrate
from counterpoise.console.screens.line_input import LineInput
from counterpoise.console.screens.panels import key_line
from counterpoise.console.words import said, text
from counterpoise.procedures.catalogue import titled
from counterpoise.records.events import Finished, Prompt, Reading
from counterpoise.records.runs.state import RunState
from counterpoise.reports import fitting

# So that a gloved hand need not type.
USUAL_REASONS = {
    "redo": (
        "wrong weight loaded",
        "weight knocked or off centre",
        "draught or vibration",
        "uneven timing",
    ),
    "keep": ("weight checked and correct",),
    "repeat": ("doubtful result", "weight cleaned"),
    "weigh": ("recalibration is booked, and the check standard agrees",),
    "skip": ("missing", "damaged"),
    "note": (),
    "abort": ("wrong job", "equipment fault"),
}


_VERBS = {
    "redo": "Redo",
    "keep": "Keep",
    "repeat": "Repeat",
    "weigh": "Weigh",
    "skip": "Skip",
    "note": "Note",
    "abort": "Abort",
}


class KeyLine(Widget):
    """The keys, at the foot of a screen. It takes a second line before it drops one."""

    def __init__(self, *keys: tuple[str, str]) -> None:
        super().__init__(id="keys")
        self._keys = keys

    def show(self, *keys: tuple[str, str]) -> None:
        if keys != self._keys:
            self._keys = keys
            self.refresh(layout=True)

    def _lines(self, width: int) -> list[Text]:
        rows: list[list[tuple[str, str]]] = [[]]
        for key in self._keys:
            if rows[-1] and key_line(*rows[-1], key).cell_len > width:
                rows.append([])
            rows[-1].append(key)
        return [key_line(*row) for row in rows]

    def get_content_height(self, container: Size, viewport: Size, width: int) -> int:
        return len(self._lines(width))

    def render(self) -> Text:
        return Text("\n").join(self._lines(self.size.width))


class ReasonDialog(ModalScreen[str | None]):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape", "dismiss")]

    def __init__(self, verb: str, what: str) -> None:
        super().__init__()
        self._title, self._usual = (
            said("{verb} {what}: why?", verb=said(_VERBS[verb]), what=said(what)),
            USUAL_REASONS[verb],
        )
        if verb == "note":
            self._title = "A note, which the certificate prints"

    def compose(self) -> ComposeResult:
        with Vertical(id="dialog"):
            yield Static(text(self._title, "bold"))
            for number, reason in enumerate(self._usual, 1):
                yield Static(key_line((str(number), reason)))
            yield LineInput(placeholder=said("a number, or your own words"), max_length=500)
            yield Static(key_line(("Enter", "Record it"), ("Esc", "Cancel")))

    def on_input_submitted(self, submitted: Input.Submitted) -> None:
        submitted.stop()
        numbered = {str(number): said(reason) for number, reason in enumerate(self._usual, 1)}
        if reason := submitted.value.strip():
            self.dismiss(numbered.get(reason, reason))


class PlanScreen(Screen[tuple[str, str] | None]):
    """The run's parts. It is dismissed with what to do, and the part to do it with."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("escape,o", "dismiss"),
        Binding("enter", "dismiss", priority=True),
        Binding("w", "choose('next')"),
        Binding("r", "choose('repeat')"),
        Binding("s", "choose('skip')"),
        Binding("n", "choose('note')"),
        Binding("z", "choose('park')"),
    ]

    def __init__(self, state: RunState) -> None:
        super().__init__()
        self._state = state

    def compose(self) -> ComposeResult:
        state = self._state
        plan, *others = state.at_bench.tables
        yield Static(
            text(
                said(" Plan of run {id} │ {title}", id=state.id, title=titled(state.started.title))
            ),
            id="heading",
        )
        grid: DataTable[Text] = DataTable(cursor_type="row", cell_padding=1, id="plan")
        grid.add_columns(text(""), *map(text, plan.columns))
        cells = [[str(cell or "") for cell in row] for row in plan.rows]
        columns = zip(map(str, plan.columns), *cells, strict=True)
        widths = [max(map(cell_len, column)) + 2 for column in columns]
        room = max(self.app.size.width - 5 - sum(widths) + max(widths) - 2, 16)
        for part, row in zip(state.parts, cells, strict=True):
            mark = "✓" if set(state.blocks_of(part)) <= state.completed.keys() else ""
            lines = [fitting.wrapped(cell, room) for cell in row]
            height = 1 + max(cell.count("\n") for cell in lines)
            grid.add_row(
                text("✗" if part in state.skipped else mark), *map(text, lines), height=height
            )
        yield grid
        note = str(plan.note)
        if expected := [f"{label}: {U}" for table in others for label, U in table.rows]:
            note += said(" Expect U of {expected}.", expected="; ".join(expected))
        yield Static(text(note))
        yield KeyLine(
            ("Enter", "Go on"),
            ("w", "Weigh next"),
            ("s", "Skip"),
            ("r", "Again"),
            ("n", "Note"),
            ("z", "Park"),
        )

    def action_choose(self, verb: str) -> None:
        self.dismiss((verb, self._state.parts[self.query_one(DataTable).cursor_row]))


class ReadingScreen(Screen[None]):
    """A dialog that shows a long text."""

    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape,enter,q,l,f7", "dismiss")]

    def __init__(self, title: str, body: Sequence[RenderableType], *, at_end: bool = False) -> None:
        super().__init__()
        self._title, self._body, self._at_end = title, body, at_end

    def compose(self) -> ComposeResult:
        yield Static(text(f" {said(self._title)}"), id="heading")
        with VerticalScroll():
            yield Static(Group(*self._body), id="report")
        yield KeyLine(("↑↓ PgUp PgDn", "Scroll"), ("Esc", "Back"))

    def on_mount(self) -> None:
        if self._at_end:
            self.query_one(VerticalScroll).scroll_end(animate=False)


def readings_of(state: RunState) -> ReadingScreen:
    lines: list[RenderableType] = []
    for event in state.events[1:]:
        if isinstance(event, Reading):
            when = f"{event.moment.astimezone():%H:%M:%S}"
            mark = f"  ✗ {said('set aside')}" if event in state.voided else ""
            lines.append(
                text(
                    f"{when} {event.value:>14} {event.unit:<2}  {'+'.join(event.load)} "
                    f" {state.started.blocks[event.block].title}{mark}"
                )
            )
        elif not isinstance(event, Prompt | Finished) or getattr(event, "question", None):
            lines += narrate(event, state.started.blocks)
    return ReadingScreen(
        said("Readings of run {id}", id=state.id), lines or [text("None yet.")], at_end=True
    )
