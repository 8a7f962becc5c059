"""Asking for a reason, and showing how a run ended."""

from typing import TYPE_CHECKING, ClassVar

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
from counterpoise.procedures.results.result import satisfactory
from counterpoise.records.run import RunState
from counterpoise.reports.terminal import summary, text, workings

if TYPE_CHECKING:
    from counterpoise.console.screens.app import Console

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
        state, (plan, *others) = self._state, self._state.started["tables"]
        yield Static(text(f" Plan of run {state.id} │ {state.started['title']}"), id="heading")
        grid: DataTable[Text] = DataTable(cursor_type="row", cell_padding=1, id="plan")
        grid.add_columns(text(""), *map(text, plan["columns"]))
        for part, row in zip(state.parts, plan["rows"], strict=True):
            done = set(state.blocks_of(part)) <= state.completed.keys()
            cells = [text(cell or "") for cell in row]
            for cell in cells:
                cell.truncate(max(self.app.size.width - 56, 20), overflow="ellipsis")
            grid.add_row(text("✓" if done else ""), *cells)
        yield grid
        expected = [f"{label}: {U}" for table in others for label, U in table["rows"]]
        yield Static(text(plan["note"] + f" Expect U of {'; '.join(expected)}." * bool(expected)))
        yield Static(
            key_line(("Enter", "Go on"), ("↑↓", "Choose"), ("r", "Weigh this again")), id="keys"
        )

    def action_again(self) -> None:
        self.dismiss(self._state.parts[self.query_one(DataTable).cursor_row])


class ResultScreen(Screen[None]):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("q", "app.quit"), Binding("n", "next_job")]

    def __init__(self, console: "Console", state: RunState) -> None:
        super().__init__()
        self._desk, self._state = console, state

    def compose(self) -> ComposeResult:
        started, ending = self._state.started, self._state.ended or {}
        yield Static(
            text(
                f" Run {started['run']} │ {'SIMULATED │ ' * started['simulated']}{started['title']}"
            ),
            id="heading",
        )
        body: list[RenderableType] = [*narrate(ending)]
        word, style = ending["event"].upper(), "bold red"
        if ending["event"] == "result":
            word, style = ("DONE", "bold green") if satisfactory(ending) else ("NOT OK", style)
            body = [*summary(ending), text(""), *workings(ending)]
        with VerticalScroll():
            yield Static(
                Group(text(""), *(text(row, style) for row in large(word, 70, 3)), *body),
                id="report",
            )
        yield Static(
            key_line(
                ("↑↓ PgUp PgDn", "Scroll"),
                *[("n", "Next job")] * self._desk.may_start,
                ("q", "Leave"),
            ),
            id="keys",
        )

    def action_next_job(self) -> None:
        if self._desk.may_start:
            self._desk.open_run(None)
