"""The gettext catalogues: for each language, a sentence for each message's code.

Labels and the console's own sentences have no code. They are found by their English.
"""

import io
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache
from pathlib import Path

ENGLISH = "en"
BY_ENGLISH = "="  # begins the key of a sentence that has no code
SHIPPED = Path(__file__).parent
# It names a folder of files such as ja.po. Their sentences replace those that are shipped.
FOLDER_VARIABLE = "COUNTERPOISE_CATALOGUES"


@dataclass(frozen=True)
class Locale:
    language: str = ENGLISH  # or two, as in ja+en
    era: str = ""  # in which years are counted: Reiwa or ROC
    folder: str | None = None  # of the laboratory's own catalogues

    @property
    def languages(self) -> list[str]:
        return self.language.split("+")


_locale: ContextVar[Locale] = ContextVar("locale", default=Locale())  # noqa: B039


def current_locale() -> Locale:
    return _locale.get()


def current_language() -> str:
    return _locale.get().language


@contextmanager
def using(language: str, era: str = "", folder: str | None = None) -> Iterator[None]:
    """Show each message in this language, inside the block."""
    token = _locale.set(Locale(language, era, folder))
    try:
        yield
    finally:
        _locale.reset(token)


def _own_folder(stated: str | None) -> str | None:
    return stated or os.environ.get(FOLDER_VARIABLE)


def known_languages(folder: str | None = None) -> list[str]:
    folders = [each for each in (str(SHIPPED), _own_folder(folder)) if each]
    return sorted({ENGLISH, *(file.stem for each in folders for file in Path(each).glob("*.po"))})


@dataclass(frozen=True)
class Translation:
    key: str  # its code, or else its English
    english: str
    sentence: str


def translations_in(path: Path) -> list[Translation]:
    """Raises ValueError for a file that is no catalogue."""
    if not path.is_file():
        return []
    from babel.messages.pofile import PoFileError, read_po  # which is slow to load

    try:
        entries = read_po(io.StringIO(path.read_text(encoding="utf-8-sig")), abort_invalid=True)
    except UnicodeDecodeError:
        raise ValueError(f"{path}: Save it as UTF-8.") from None
    except PoFileError as error:
        raise ValueError(f"{path}: Line {error.lineno + 1} is not understood.") from None
    return [
        Translation(entry.context or f"{BY_ENGLISH}{entry.id}", str(entry.id), entry.string)
        for entry in entries
        if entry.id and entry.string and isinstance(entry.string, str) and not entry.fuzzy
    ]


def entries_in(path: Path) -> dict[str, str]:
    """A catalogue's sentences, by their codes or else their English."""
    return {each.key: each.sentence for each in translations_in(path)}


@cache
def sentences_in(language: str, own_folder: str | None) -> Mapping[str, str]:
    shipped = entries_in(SHIPPED / f"{language}.po")
    return shipped | (entries_in(Path(own_folder) / f"{language}.po") if own_folder else {})


def sentences(language: str) -> Mapping[str, str]:
    """A language's sentences. English needs none, since the source has it."""
    return sentences_in(language, _own_folder(_locale.get().folder))
