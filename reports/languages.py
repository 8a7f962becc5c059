"""Speaking a language with the laboratory's own words and era."""

from contextlib import AbstractContextManager
from functools import cache
from pathlib import Path

from counterpoise.language.catalogues import known_languages, sentences, translations_in, using
from counterpoise.language.message import placeholders
from counterpoise.metrology.errors import InputError, nearest, quoted
from counterpoise.procedures.laboratory import Laboratory


@cache
def _require_same_values(catalogue: Path) -> None:
    """A sentence that dropped a value would drop a figure from a certificate."""
    for each in translations_in(catalogue):
        wanted = placeholders(each.english)
        if placeholders(each.sentence) != wanted:
            names = ", ".join(f"{{{name}}}" for name in sorted(wanted)) or "no {name}"
            raise ValueError(f"{catalogue}: {quoted(each.sentence)} must have {names}.")


def speaking(language: str, laboratory: Laboratory) -> AbstractContextManager[None]:
    """Inside this block, messages are in that language. One with no catalogue is refused."""
    known = known_languages(laboratory.catalogues)
    for each in language.split("+"):
        if each not in known:
            raise InputError(
                f"language: There is no catalogue for {quoted(each)}. {nearest('', known)}"
            )
        try:
            if laboratory.catalogues:
                _require_same_values(Path(laboratory.catalogues, f"{each}.po"))
            with using(each, "", laboratory.catalogues):
                sentences(each)
        except (OSError, ValueError) as error:
            raise InputError(f"laboratory.catalogues: {each} cannot be read: {error}") from None
    return using(language, laboratory.era or "", laboratory.catalogues)
