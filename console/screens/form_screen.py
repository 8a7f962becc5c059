"""A form on the screen: every fault at its field, and for a job, its plan as it is filled in."""

import asyncio
from collections.abc import Callable, Mapping
from functools import partial
from typing import ClassVar

from rich.cells import cell_len
from rich.console import Group
from textual import events, work
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, VerticalScroll
from textual.screen import Screen
from textual.widget import Widget
from textual.widgets import Button, Input, Label, Static

from counterpoise.console.forms import items
from counterpoise.console.forms.context import Context
from counterpoise.console.forms.drafts import Drafts
from counterpoise.console.forms.form import Form
from counterpoise.console.narration import overview
from counterpoise.console.screens import help as helping
from counterpoise.console.screens.dialogs import KeyLine
from counterpoise.console.screens.key_picker import KeyPicker
from counterpoise.console.screens.line_input import LineInput
from counterpoise.console.screens.navigation import Navigation
from counterpoise.console.words import said, text
from counterpoise.daemon.errors import DaemonError, ExpiredError
from counterpoise.daemon.messages.bench_requests import Start
from counterpoise.metrology.errors import InputError, quoted
from counterpoise.office.forms.fields import Field
from counterpoise.office.forms.job_fields import with_its_row
from counterpoise.reports.terminal import table

PAUSE_IN_TYPING = 0.3  # s


def _hint_of(field: Field) -> str:
    """What the field is for, and its choices. Each choice is typed in English."""
    hint = said(field.hint)
    if field.choices:
        named = [c if said(c) == c else f"{c} ({said(c)})" for c in field.choices[:10]]
        hint += " " + said("Choices: {choices}.", choices=", ".join(named))
    return hint.strip() or ("" if field.is_needed else said("It may stay blank."))


class Entry(LineInput):
    def __init__(self, field: Field, value: str) -> None:
        super().__init__(value, compact=True, max_length=2000, password=field.is_secret)
        self.field = field

    def _next_choice(self, step: int) -> str | None:
        choices = list(self.field.choices)
        if not choices or (self.value and self.value not in choices):
            return None
        ring = choices if self.field.is_needed else ["", *choices]
        at = ring.index(self.value) if self.value in ring else -1
        return ring[(at + step) % len(ring)]

    def action_cursor_left(self, select: bool = False) -> None:
        self._choose_or(-1, partial(super().action_cursor_left, select))

    def action_cursor_right(self, select: bool = False) -> None:
        self._choose_or(1, partial(super().action_cursor_right, select))

    def _choose_or(self, step: int, move_cursor: Callable[[], None]) -> None:
        choice = self._next_choice(step)
        if choice is None:
            move_cursor()
        else:
            self.value = choice
            self.select_all()


class FormScreen(Screen[str | None]):
    HELP_KEYS = helping.FORM
    AUTO_FOCUS = ""
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("escape", "dismiss"),
        Binding("f2", "finish"),
        # At once, so that the keys after it cannot reach the same field.
        Binding("enter", "enter", priority=True),
        Binding("f3", "enter_ours('weight')"),
        Binding("f4", "enter_ours('comparator')"),
        Binding("f5", "afresh"),
        Binding("f6", "add_key"),
        Binding("up", "app.focus_previous", priority=True),
        Binding("down", "app.focus_next", priority=True),
        Binding("pageup", "turn(-1)", priority=True),
        Binding("pagedown", "turn(1)", priority=True),
    ]

    def __init__(self, navigation: Navigation, form: Form) -> None:
        super().__init__()
        self._navigation = navigation
        self._drafts = Drafts(f"{navigation.client.socket} {navigation.client.operator}")
        self._draft = self._drafts.of(form.title)
        self.form = form.including(self._draft)
        self._is_done = False

    def waits_after(self, key: str) -> bool:
        """Whether this key ends the form, so that the keys after it are for the next screen."""
        is_last = self.focused is self.query(Entry).last()
        return key == "enter" and self.form.ends_with_enter and is_last

    @property
    def _width(self) -> int:
        return min(max(cell_len(said(field.label)) for field in self.form.fields) + 2, 38)

    def _rows_of(self, field: Field) -> tuple[Horizontal, Static]:
        """A field's line, and the line for its fault."""
        label = Label(text(field.label), classes="label")
        label.styles.width = self._width
        entry = Entry(field, self._draft.get(field.key, field.default))
        unit = Label(text(field.unit or ("◂ ▸" if field.choices else "")), classes="unit")
        fault = Static(classes="fault")
        fault.display, fault.styles.margin = False, (0, 0, 0, self._width)
        return Horizontal(label, entry, unit, classes="field"), fault

    def compose(self) -> ComposeResult:
        form = self.form
        yield Static(text(f" {said(form.title)}"), id="heading")
        with VerticalScroll(can_focus=False):
            for field in form.fields:
                yield from self._rows_of(field)
            yield Button(text(form.verb), compact=True, variant="primary")
            yield Static(id="fault")
            yield Static(table(form.table) if form.table else "", id="report")
        yield Static(id="hint")
        ours = [("F3", "Our weight"), ("F4", "Comparator")] if form.is_a_job else []
        ours += [("F6", "Add a key")] if form.job else []
        yield KeyLine(("F2", form.verb), ("↑↓", "Field"), *ours, ("F1", "Help"), ("Esc", "Back"))

    def on_mount(self) -> None:
        empty = [box for box in self.query(Entry) if box.field.is_needed and not box.value]
        self.set_focus(
            empty[0] if empty else self.query_one(Button if self.form.is_a_job else Entry)
        )
        kept = "What you typed before is back. F5 clears it." if self._draft else ""
        style = "bold red" if self.form.is_warning else "yellow"
        self._say(" ".join(map(said, filter(None, (kept, self.form.advice)))), style)
        self._plan()
        if self.form.starts_at_once and not self._draft:
            self.call_after_refresh(self.action_finish)
        if self.form.is_warning:
            self.app.bell()
        if self.form.ends_with_enter:
            self.call_after_refresh(self._navigation.release_keys)

    def _typed(self) -> dict[str, str]:
        return {box.field.key: box.value for box in self.query(Entry)}

    def _say(self, words: str, style: str) -> None:
        self.query_one("#fault", Static).update(text(words, style))

    def _show(self, faults: Mapping[str, str]) -> None:
        for field, line in zip(self.form.fields, self.query(".fault").results(Static), strict=True):
            line.update(text(f"✗ {faults.get(field.key)}", "bold red"))
            line.display = field.key in faults
        if "" in faults:
            self._say(f"✗ {faults['']}", "bold red")
            self.call_after_refresh(self.query_one("#fault").scroll_visible, animate=False)

    def _complain(self, error: Exception) -> None:
        self._show(self.form.placed(error))

    def on_descendant_focus(self, focus: events.DescendantFocus) -> None:
        hint = said("Enter: {action}.", action=said(self.form.verb).lower())
        if isinstance(focus.widget, Entry):
            hint = _hint_of(focus.widget.field)
        self.query_one("#hint", Static).update(text(hint, "italic"))

    def on_input_changed(self, changed: Input.Changed) -> None:
        if self._is_done:
            return
        boxes = (box for box in self.query(Entry) if not box.field.is_secret)
        typed = {box.field.key: box.value for box in boxes if box.value != box.field.default}
        if typed != self._draft:
            self._draft = typed
            self._drafts.keep(self.form.title, typed)
            self._plan(PAUSE_IN_TYPING)

    @work(exclusive=True)
    async def _plan(self, delay: float = 0) -> None:
        if not self.form.is_a_job:
            return
        report = self.query_one("#report", Static)
        report.update("")
        await asyncio.sleep(delay)
        values, faults = self.form.read(self._typed())
        if faults:
            return
        try:
            request = await self.form.finish(values)
            assert isinstance(request, Start)
            plan = await self._navigation.client.plan(request)
        except ExpiredError as error:
            self._say(said("{lapsed} Starting asks for a reason.", lapsed=error.lapsed), "yellow")
        except (InputError, DaemonError) as error:
            self._complain(error)
        else:
            self._show({})
            if delay or not self._draft:
                self._say("", "")
            report.update(Group(*overview(plan.tables, plan.notes, plan.reservations)))

    async def action_enter(self) -> None:
        box = self.focused
        if isinstance(box, Entry) and not (len(self.form.fields) == 1 or self.waits_after("enter")):
            self.focus_next()
        # The field takes the keys that came before this one first.
        (box or self).call_later(self.call_later, self._entered, box)

    async def _entered(self, box: Widget | None) -> None:
        if isinstance(box, Entry) and box.value.strip().casefold() in ("?", "help"):
            box.value = ""
            self.set_focus(box)
            self._navigation.typed_ahead.drop()
            await self.app.run_action("help")
        elif (
            not isinstance(box, Entry)
            or len(self.form.fields) == 1
            or (self.form.ends_with_enter and box is self.query(Entry).last())
        ):
            await self.action_finish()

    async def on_button_pressed(self) -> None:
        await self.action_finish()

    async def action_finish(self) -> None:
        if self._is_done:
            return
        await self._finish()
        if not self._is_done and (dropped := self._navigation.typed_ahead.drop()):
            self._say(
                said("✗ {dropped} was not taken. Type it again.", dropped=quoted(dropped)),
                "bold red",
            )
            self.app.bell()

    async def _finish(self) -> None:
        values, faults = self.form.read(self._typed())
        self._say("", "")
        self._show(faults)
        if faults:
            self.set_focus(next(box for box in self.query(Entry) if box.field.key in faults))
            return
        self._say("Working…", "yellow")
        try:
            outcome = await self.form.finish(values)
        except (InputError, DaemonError) as error:
            self._say("", "")
            self._complain(error)
            return
        self._say("", "")
        if isinstance(outcome, Start):
            self._navigation.after_run = self.form.after_run
            if not await self._navigation.start(outcome, self._complain):
                return
        self._is_done = True
        self._drafts.keep(self.form.title, {})
        if isinstance(outcome, Form):
            # The next form's last words are for the screen below this one.
            following = FormScreen(self._navigation, outcome)
            self.app.push_screen(following, self._end_with)
        elif isinstance(outcome, str):
            self.dismiss(outcome)

    def _end_with(self, words: str | None) -> None:
        def end() -> None:
            if self.is_current:
                self.dismiss(words)

        self.call_later(end)

    def action_add_key(self) -> None:
        async def chosen(key: str | None) -> None:
            if key is None or self.form.job is None:
                return
            count, shown = len(self.form.fields), list(self._typed())
            self.form = self.form.including(with_its_row(self.form.job, key, shown))
            rows = [row for field in self.form.fields[count:] for row in self._rows_of(field)]
            await self.query_one(VerticalScroll).mount_all(rows, before=self.query_one(Button))
            for label in self.query(".label"):
                label.styles.width = self._width
            self.set_focus(self.query(Entry)[count])

        if self.form.job:
            self.app.push_screen(KeyPicker(self.form.spare_fields()), chosen)

    def action_afresh(self) -> None:
        for box in self.query(Entry):
            box.value = box.field.default
        self.set_focus(self.query(Entry).first())
        self._say("", "")
        self._show({})

    def action_turn(self, pages: int) -> None:
        scroll = self.query_one(VerticalScroll)
        scroll.scroll_relative(y=pages * (scroll.size.height - 2), animate=False)

    async def action_enter_ours(self, kind: str) -> None:
        def entered(words: str | None) -> None:
            self._say(words or "", "green")
            self._plan()

        if not self.form.is_a_job:
            return
        try:
            context = await Context.of(
                self._navigation.client, self._typed().get("balance") or self._navigation.balance
            )
        except (InputError, DaemonError) as error:
            self._complain(error)
            return
        make = items.of_reference if kind == "weight" else items.of_comparator
        self.app.push_screen(FormScreen(self._navigation, make(context)), entered)
