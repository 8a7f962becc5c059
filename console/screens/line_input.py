"""A field for one line, in which every key acts in the order in which it was pressed."""

from textual import events
from textual.binding import Binding
from textual.widgets import Input

_ACTIONS = {each.key: each.action for each in Binding.make_bindings(Input.BINDINGS)}
EDITING_KEYS = frozenset(_ACTIONS) - {"ctrl+c"}


class LineInput(Input):
    """Textual acts on Backspace or Enter only after the letters that came behind it at once."""

    async def on_key(self, key: events.Key) -> None:
        if key.key in EDITING_KEYS:
            key.stop()
            key.prevent_default()
            await self.run_action(_ACTIONS[key.key])
