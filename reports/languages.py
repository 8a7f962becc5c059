"""Speaking a language with the laboratory's own words and era."""

from contextlib import AbstractContextManager

from counterpoise.language.catalogues import known_languages, sentences, using
from counterpoise.metrology.errors import InputError, nearest, quoted
from counterpoise.procedures.laboratory import Laboratory


def speaking(language: str, laboratory: Laboratory) -> AbstractContextManager[None]:
    """Inside this block, messages are in that language. One with no catalogue is refused."""
    known = known_languages(laboratory.catalogues)
    for each in language.split("+"):
        if each not in known:
            raise InputError(
                f"language: There is no catalogue for {quoted(each)}. {nearest('', known)}"
            )
        try:
            with using(each, "", laboratory.catalogues):
                sentences(each)
        except (OSError, ValueError) as error:
            raise InputError(f"laboratory.catalogues: {each} cannot be read: {error}") from None
    return using(language, laboratory.era or "", laboratory.catalogues)
