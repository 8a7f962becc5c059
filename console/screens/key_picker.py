"""Finding one of a job's other keys, to add it to a form."""

from collections.abc import Sequence
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal
from textual.screen import Screen
from textual.widgets import Input, Label, OptionList, Static
from textual.widgets.option_list import Option

from counterpoise.console.screens.dialogs import KeyLine
from counterpoise.console.screens.line_input import LineInput
from counterpoise.console.words import said, text
from counterpoise.office.forms.fields import Field


class KeyPicker(Screen[str | None]):
    AUTO_FOCUS = "Input"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("escape", "dismiss"),
        Binding("up", "move('cursor_up')", priority=True),
        Binding("down", "move('cursor_down')", priority=True),
    ]

    def __init__(self, fields: Sequence[Field]) -> None:
        super().__init__()
        self._fields = self._listed = fields

    def compose(self) -> ComposeResult:
        yield Static(text(" Add a key"), id="heading")
        with Horizontal(classes="field"):
            yield Label(text("Find  "))
            yield LineInput(compact=True, max_length=100)
        listing = OptionList(id="work")
        listing.can_focus = False
        yield listing
        yield KeyLine(("↑↓", "Choose"), ("Enter", "Add it"), ("Esc", "Back"))

    def on_mount(self) -> None:
        self._list("")

    def _list(self, wanted: str) -> None:
        def has(words: str) -> bool:
            return all(word in words.casefold() for word in wanted.casefold().split())

        def line_of(field: Field) -> str:
            return f"{said(field.label)}  {said(field.hint)}"

        found = [each for each in self._fields if has(f"{line_of(each)} {each.label} {each.key}")]
        self._listed = sorted(found, key=lambda each: not has(said(each.label)))
        listing = self.query_one(OptionList)
        listing.set_options(Option(text(line_of(each))) for each in self._listed)
        listing.highlighted = 0 if self._listed else None

    def on_input_changed(self, changed: Input.Changed) -> None:
        changed.stop()
        self._list(changed.value)

    def on_input_submitted(self, submitted: Input.Submitted) -> None:
        submitted.stop()
        if (chosen := self.query_one(OptionList).highlighted) is not None:
            self.dismiss(self._listed[chosen].key)

    def on_option_list_option_selected(self, selected: OptionList.OptionSelected) -> None:
        self.dismiss(self._listed[selected.option_index].key)

    async def action_move(self, how: str) -> None:
        await self.query_one(OptionList).run_action(how)
