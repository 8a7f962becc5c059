"""The console's own words, in the operator's language. Its catalogue has them by their English."""

from rich.text import Text

from counterpoise.language.message import fixed_words
from counterpoise.reports import terminal


def said(english: str, /, **values: object) -> str:
    """A sentence of the console, with a `{name}` for each value."""
    return fixed_words(english, **{name: str(value) for name, value in values.items()})


def text(words: object, style: str = "") -> Text:
    """Words for the screen. A label or a sentence of the console's own is translated."""
    return terminal.text(said(words) if isinstance(words, str) else words, style)
