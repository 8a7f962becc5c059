"""The gettext catalogues: for each language, a sentence for each message's code."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache

ENGLISH = "en"
# It names a folder of files such as en.po. Their sentences replace those in the source.
FOLDER_VARIABLE = "COUNTERPOISE_CATALOGUES"

_language: ContextVar[str] = ContextVar("language", default=ENGLISH)


def current_language() -> str:
    return _language.get()


@contextmanager
def using(language: str) -> Iterator[None]:
    """Show each message in this language, inside the block."""
    token = _language.set(language)
    try:
        yield
    finally:
        _language.reset(token)


@cache
def sentences(language: str) -> Mapping[str, str]:
    """A language's sentences by their codes. English needs none, since the source has it."""
    folder = os.environ.get(FOLDER_VARIABLE)
    if not folder:
        return {}
    from pathlib import Path

    from babel.messages.pofile import read_po  # which is slow to load

    path = Path(folder) / f"{language}.po"
    if not path.is_file():
        return {}
    with path.open("rb") as file:
        entries = read_po(file)
    return {
        entry.context: entry.string
        for entry in entries
        if entry.context and entry.string and isinstance(entry.string, str) and not entry.fuzzy
    }
