"""With no job: the benches, the past jobs, and the forms for a new one."""

from typing import ClassVar

from rich.cells import set_cell_size
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, VerticalScroll
from textual.screen import Screen
from textual.widgets import Input, Label, OptionList, Static

from counterpoise.console.screens.forms import FILE, FORMS, job_text
from counterpoise.console.screens.panels import key_line
from counterpoise.console.screens.seat import Seat
from counterpoise.daemon.errors import DaemonError
from counterpoise.daemon.replies import BenchStatus
from counterpoise.metrology.errors import InputError
from counterpoise.records.history import PastJob
from counterpoise.reports.terminal import text


def _bench_line(bench: BenchStatus) -> str:
    if bench.run:
        state = f"● run {bench.run} in progress"
    elif bench.connected:
        state = "✓ free"
    else:
        state = f"✗ {bench.trouble or 'connecting'}"
    model = bench.model or bench.protocol
    return f"{set_cell_size(bench.name, 16)} {set_cell_size(model, 22)} {state}"


def _job_line(job: PastJob) -> str:
    return f"{job.started[:10]}  {set_cell_size(job.balance, 16)} {job.title}"


class _Starting(Screen[None]):
    def _complain(self, error: Exception) -> None:
        for line in self.query("#fault").results(Static):
            line.update(text(f"✗ {error}", "bold red"))


class HomeScreen(_Starting):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("w", "form('weights')"),
        Binding("b", "form('balance')"),
        Binding("f", f"form('{FILE}')"),
        Binding("q", "app.quit"),
    ]

    def __init__(self, seat: Seat) -> None:
        super().__init__()
        self._seat = seat
        self._benches: list[BenchStatus] = []
        self._jobs: list[PastJob] = []

    def compose(self) -> ComposeResult:
        yield Static(text(f" Counterpoise │ {self._seat.client.operator}"), id="heading")
        for name, title in (("benches", "Benches"), ("jobs", "Past jobs, to repeat")):
            listing = OptionList(id=name)
            listing.border_title = title
            yield listing
        yield Static(id="fault")
        forms = [("w", "Weight"), ("b", "Balance"), ("f", "File")] if self._seat.may_start else []
        yield Static(
            key_line(("↑↓ Tab", "Choose"), ("Enter", "Join or repeat"), *forms, ("q", "Leave")),
            id="keys",
        )

    async def on_mount(self) -> None:
        await self._update(with_jobs=True)
        self.set_interval(1, self._update)

    async def _update(self, *, with_jobs: bool = False) -> None:
        try:
            benches = (await self._seat.client.status()).balances
            if with_jobs:
                self._jobs = await self._seat.client.past_jobs()
                self._list("#jobs", [_job_line(job) for job in self._jobs])
        except DaemonError as error:
            self._complain(error)
            return
        if benches != self._benches:
            self._benches = benches
            self._list("#benches", [_bench_line(bench) for bench in benches])

    def _list(self, selector: str, lines: list[str]) -> None:
        for listing in self.query(selector).results(OptionList):
            chosen = listing.highlighted or 0
            listing.set_options(map(text, lines))
            listing.highlighted = chosen if lines else None

    async def on_option_list_option_selected(self, selected: OptionList.OptionSelected) -> None:
        if selected.option_list.id == "jobs" and self._seat.may_start:
            past = self._jobs[selected.option_index]
            await self._seat.start(past.job, past.balance, self._complain)
        elif selected.option_list.id == "benches" and (
            run := self._benches[selected.option_index].run
        ):
            self._seat.open_run(run)
        else:
            self.action_form("weights")

    def action_form(self, form: str) -> None:
        chosen = self.query_one("#benches", OptionList).highlighted
        balance = None if chosen is None else self._benches[chosen].name
        if self._seat.may_start:
            self.app.push_screen(FormScreen(self._seat, form, balance))


class FormScreen(_Starting):
    AUTO_FOCUS = "Input"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("escape", "app.pop_screen"),
        Binding("f2", "start"),
        Binding("up", "app.focus_previous", priority=True),
        Binding("down", "app.focus_next", priority=True),
    ]

    def __init__(self, seat: Seat, form: str, balance: str | None) -> None:
        super().__init__()
        self._seat, self._form, self._balance = seat, form, balance

    def compose(self) -> ComposeResult:
        yield Static(text(f" New job: {self._form} │ on {self._balance}"), id="heading")
        with VerticalScroll(can_focus=False):
            for field in FORMS[self._form]:
                with Horizontal(classes="field"):
                    yield Label(field.label, markup=False)
                    yield Input(field.default, placeholder=f"e.g. {field.hint}", compact=True)
        yield Static(id="fault")
        yield Static(
            key_line(("↑↓ Enter", "Next field"), ("F2", "Start"), ("Esc", "Back")), id="keys"
        )

    async def on_input_submitted(self, submitted: Input.Submitted) -> None:
        if submitted.input is self.query(Input).last():
            await self.action_start()
        else:
            self.focus_next()

    async def action_start(self) -> None:
        entries = {
            field.slot: box.value
            for field, box in zip(FORMS[self._form], self.query(Input), strict=True)
        }
        try:
            job = job_text(self._form, entries)
        except InputError as error:
            self._complain(error)
        else:
            await self._seat.start(job, self._balance, self._complain)
