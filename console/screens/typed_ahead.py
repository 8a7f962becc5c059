"""Keys that a quick typist presses before the next prompt has come.

They wait here, so that none is lost, and none is joined to the value before.
"""

from collections import deque

from textual.events import Key

from counterpoise.console.screens.line_input import EDITING_KEYS

ENTER, UP = "enter", "up"


class TypedAhead:
    def __init__(self) -> None:
        self.is_holding = False
        self._keys: deque[Key] = deque()
        self._is_within_dropped_line = False

    def takes(self, key: Key) -> bool:
        """Keep a key if it must wait, or drop it if it ends a value that was dropped."""
        if not (key.is_printable or key.key in (*EDITING_KEYS, UP)):
            self._is_within_dropped_line = False
            return False
        if self._is_within_dropped_line:
            self._is_within_dropped_line = key.key != ENTER
        elif self.is_holding or self._keys:
            self._keys.append(key)
        else:
            return False
        return True

    def next_key(self) -> Key | None:
        return self._keys.popleft() if self._keys and not self.is_holding else None

    @property
    def text(self) -> str:
        """What waits, with a line for each Enter."""
        shown = (key for key in self._keys if key.is_printable or key.key == ENTER)
        return "".join("\n" if key.key == ENTER else key.character or "" for key in shown)

    def drop_rest_of_line(self) -> None:
        self._is_within_dropped_line = True

    def drop(self) -> str:
        """Drop what waits, and the rest of a value that was begun. Gives the values."""
        text = self.text
        self._is_within_dropped_line = bool(text) and not text.endswith("\n")
        self._keys.clear()
        self.is_holding = False
        return " ".join(text.split())
