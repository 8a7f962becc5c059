"""The error for anything that a user can put right, and helpers for wording it."""

import contextlib
import difflib
import unicodedata
from collections.abc import Iterable, Iterator
from typing import Self

from counterpoise.language.message import Message, Words, worded
from counterpoise.language.needs import Need


class ExplainedError(Exception):
    """A failure that is told in words, with no traceback. `need` is what would put it right."""

    def __init__(self, text: Words, need: Need | None = None, /, **about: str | int) -> None:
        super().__init__(str(text))
        self.words, self.need, self.about = text, need, about

    def reworded(self, text: Words) -> Self:
        """This error with another text. It keeps its need."""
        self.words, self.args = text, (str(text),)
        return self


class InputError(ExplainedError, ValueError):
    """A file, an argument or a typed value cannot be used. The message says why."""


def nearest(word: str, choices: Iterable[str]) -> Message:
    """A sentence that suggests the nearest choice, or lists them when none is near."""
    by_folded = {choice.casefold(): choice for choice in choices}
    close = difflib.get_close_matches(word.casefold()[:100], by_folded, n=1, cutoff=0.6)
    if close:
        return worded("Did you mean '{choice}'?", choice=by_folded[close[0]])
    if not by_folded:
        return worded("There is none to choose from.")
    listed = list(by_folded.values())
    shown = [*listed[:30], "…"] if len(listed) > 30 else listed
    return worded("Choose from: {choices}.", choices=", ".join(shown))


def plain(text: str) -> str:
    """Text with its control characters spelled out, so that it cannot command a terminal."""
    if text.isprintable():
        return text
    return "".join(map(_harmless, text))


def for_a_document(text: str) -> str:
    """Text as it looked when it was typed. What could turn or hide other text is spelled out."""
    shown = (
        text.replace("\t", " ").replace("\u00ad", "").replace("\ufeff", "").replace("\u200b", "")
    )
    # Persian and Indic spelling need these two, which only join letters or keep them apart.
    return "".join(char if char in "\u200c\u200d" else _harmless(char) for char in shown)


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
        lines = str(error).split("\n")
        if len(lines) == 1 and isinstance(error.words, Message):
            error.reworded(worded("{source}: {words}", source=source, words=error.words))
        else:
            error.reworded("\n".join(f"{source}: {line}" for line in lines))
        raise
