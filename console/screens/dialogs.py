"""Asking for a reason, and showing how a run ended."""

from typing import ClassVar

from rich.console import Group, RenderableType
from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical, VerticalScroll
from textual.screen import ModalScreen, Screen
from textual.widgets import DataTable, Input, Static

from counterpoise.console.narration import narrate
from counterpoise.console.screens.lettering import large
from counterpoise.console.screens.panels import key_line
from counterpoise.console.screens.seat import Seat
from counterpoise.records.events import Finished
from counterpoise.records.run import RunState
from counterpoise.reports.terminal import summary, text, workings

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
    "abort": ("wrong job", "equipment fault"),
}


class ReasonDialog(ModalScreen[str | None]):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape", "dismiss")]

    def __init__(self, verb: str, what: str) -> None:
        super().__init__()
        self._title, self._usual = f"{verb.capitalize()} {what}: why?", USUAL_REASONS[verb]

    def compose(self) -> ComposeResult:
        with Vertical(id="dialog"):
            yield Static(text(self._title, "bold"))
            for number, reason in enumerate(self._usual, 1):
                yield Static(key_line((str(number), reason)))
            yield Input(placeholder="a number, or your own words", max_length=500)
            yield Static(key_line(("Enter", "Record it"), ("Esc", "Cancel")))

    def on_input_submitted(self, submitted: Input.Submitted) -> None:
        submitted.stop()
        numbered = {str(number): reason for number, reason in enumerate(self._usual, 1)}
        if reason := submitted.value.strip():
            self.dismiss(numbered.get(reason, reason))


class PlanScreen(Screen[str | None]):
    """The run's parts. It is dismissed with the one to weigh again, if any."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("escape,o", "dismiss"),
        Binding("enter", "dismiss", priority=True),
        Binding("r", "again"),
    ]

    def __init__(self, state: RunState) -> None:
        super().__init__()
        self._state = state

    def compose(self) -> ComposeResult:
        state = self._state
        plan, *others = state.at_bench.tables
        yield Static(text(f" Plan of run {state.id} │ {state.started.title}"), id="heading")
        grid: DataTable[Text] = DataTable(cursor_type="row", cell_padding=1, id="plan")
        grid.add_columns(text(""), *map(text, plan.columns))
        for part, row in zip(state.parts, plan.rows, strict=True):
            done = set(state.blocks_of(part)) <= state.completed.keys()
            cells = [text(cell or "") for cell in row]
            for cell in cells:
                cell.truncate(max(self.app.size.width - 56, 20), overflow="ellipsis")
            grid.add_row(text("✓" if done else ""), *cells)
        yield grid
        note = plan.note
        if expected := [f"{label}: {U}" for table in others for label, U in table.rows]:
            note += f" Expect U of {'; '.join(expected)}."
        yield Static(text(note))
        yield Static(
            key_line(("Enter", "Go on"), ("↑↓", "Choose"), ("r", "Weigh this again")), id="keys"
        )

    def action_again(self) -> None:
        self.dismiss(self._state.parts[self.query_one(DataTable).cursor_row])


class ResultScreen(Screen[None]):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("q", "app.quit"), Binding("n", "next_job")]

    def __init__(self, seat: Seat, state: RunState) -> None:
        super().__init__()
        self._seat, self._state = seat, state

    def compose(self) -> ComposeResult:
        started, ending = self._state.started, self._state.ended
        assert ending is not None
        mark = "SIMULATED │ " if started.simulated else ""
        yield Static(text(f" Run {started.run} │ {mark}{started.title}"), id="heading")
        body: list[RenderableType]
        if isinstance(ending, Finished):
            word = "DONE" if ending.result.satisfactory else "NOT OK"
            body = [*summary(ending.result), text(""), *workings(ending.result)]
        else:
            word = ending.event.upper()
            body = list(narrate(ending))
        style = "bold green" if word == "DONE" else "bold red"
        lettering = [text(row, style) for row in large(word, 70, 3)]
        with VerticalScroll():
            yield Static(Group(text(""), *lettering, *body), id="report")
        keys = [("↑↓ PgUp PgDn", "Scroll")]
        if self._seat.may_start:
            keys.append(("n", "Next job"))
        yield Static(key_line(*keys, ("q", "Leave")), id="keys")

    def action_next_job(self) -> None:
        if self._seat.may_start:
            self._seat.open_run(None)
