"""The error for anything that a user can put right, and helpers for wording it."""

import contextlib
import difflib
import unicodedata
from collections.abc import Iterable, Iterator
from typing import Self

from counterpoise.language.message import Words
from counterpoise.language.needs import Need


class ExplainedError(Exception):
    """A failure that is told in words, with no traceback. `need` is what would put it right."""

    def __init__(self, text: Words, need: Need | None = None, /, **about: str | int) -> None:
        super().__init__(str(text))
        self.need, self.about = need, about

    def reworded(self, text: str) -> Self:
        """This error with another text. It keeps its need."""
        self.args = (text,)
        return self


class InputError(ExplainedError, ValueError):
    """A file, an argument or a typed value cannot be used. The message says why."""


def nearest(word: str, choices: Iterable[str]) -> str:
    """A sentence that suggests the nearest choice, or lists them when none is near."""
    by_folded = {choice.casefold(): choice for choice in choices}
    close = difflib.get_close_matches(word.casefold()[:100], by_folded, n=1, cutoff=0.6)
    if close:
        return f"Did you mean '{by_folded[close[0]]}'?"
    if not by_folded:
        return "There is none to choose from."
    listed = list(by_folded.values())
    return f"Choose from: {', '.join(listed[:30])}{', …' if len(listed) > 30 else ''}."


def plain(text: str) -> str:
    """Text with its control characters spelled out, so that it cannot command a terminal."""
    if text.isprintable():
        return text
    return "".join(map(_harmless, text))


def _harmless(char: str) -> str:
    if char != "\n" and unicodedata.category(char) in ("Cc", "Cf", "Cs"):
        return char.encode("unicode_escape").decode()
    return char


def quoted(value: object) -> str:
    """A user's value, short enough for a message."""
    text = plain(str(value)).replace("\n", "\\n")
    return f"'{text}'" if len(text) <= 60 else f"'{text[:57]}…'"


@contextlib.contextmanager
def naming(source: object) -> Iterator[None]:
    """Put a file's name or a key before each line of an InputError that is raised inside."""
    try:
        yield
    except InputError as error:
        error.reworded("\n".join(f"{source}: {line}" for line in str(error).split("\n")))
        raise
