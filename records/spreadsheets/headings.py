"""What a heading says: its name, its unit and its coverage factor."""

import re
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from decimal import Decimal

from counterpoise.metrology.numbers import normalise
from counterpoise.metrology.units import is_unit

Keys = Callable[[str], str | None]  # says what a folded heading means
_K = re.compile(r"\b[kK] ?= ?(\d+(?:[.,]\d+)?)|(?<![\w.])([123]) ?(?:σ|sigma\b)")
_PROBABILITY = re.compile(r" ?\(95(?:[.,]\d+)? ?%\)|, ?95(?:[.,]\d+)? ?%")  # which gives no k
_WITH_UNIT = re.compile(
    r"(.+?)(?: ?[(\[](.+)[)\]]| / (.+)|/ ?([kmμu]?g|m?L|%|°C|hPa)| in (\S+)"
    r"|(?:[ _]|, )([kmμu]?g|mL|kg.?m3|%|°[CF]|[hk]Pa|mbar|[мк]?г))",
    re.IGNORECASE,
)
_OTHER_SCRIPTS = {
    "мкг": "µg", "мг": "mg", "г": "g", "кг": "kg", "гПа": "hPa", "кПа": "kPa", "Па": "Pa",
    "°С": "°C", "кг/м3": "kg/m3", "см3": "cm3", "毫克": "mg", "克": "g", "千克": "kg", "公克": "g",
    "公斤": "kg", "% rF": "%", "%rF": "%", "%HR": "%", "% HR": "%",
}  # fmt: skip


@dataclass(frozen=True)
class Heading:
    key: str | None
    unit: str = ""
    k: Decimal | None = None


def fold_heading(heading: str) -> str:
    """One spelling of a heading. A lone u or U keeps its case, as the two differ by k."""
    bare = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", heading))
    words = re.findall(r"[^\W_]+|#", unicodedata.normalize("NFKC", bare))
    return " ".join(word if word in "uU" else word.casefold() for word in words)


def tidy(cell: object) -> str:
    return normalise(str(cell).replace("³", "^3")).replace("^3", "3")


def unit_in(text: str) -> str:
    unit = text.strip(" ,;()[]±").removeprefix("+/-").removeprefix("in ").strip()
    # Folding the text has turned the micro sign into a Greek letter.
    return _OTHER_SCRIPTS.get(unit, unit).replace("\u03bc", "µ")


def stated_k(text: str) -> tuple[str, Decimal | None]:
    """The text without its coverage factor, and that factor."""
    match = _K.search(text)
    if match is None:
        return text, None
    rest = re.sub(r"[(\[][ ,;]*[)\]]", "", text.replace(match[0], ""))
    return rest.strip(" ,;"), Decimal((match[1] or match[2]).replace(",", "."))


def read_heading(heading: str, keys: Keys) -> Heading:
    heading, k = stated_k(_PROBABILITY.sub("", heading))
    if fold_heading(heading) in ("rh", "r h", "rf", "hr") and "%" in heading:
        return Heading(keys("rh"), "%")
    parts = _WITH_UNIT.fullmatch(heading)
    whole = keys(fold_heading(heading))
    if parts is None:
        return Heading(whole, k=k)
    inside = re.sub(r"[)\]] ?[(\[]", ", ", next(filter(None, parts.groups()[1:])))
    unit, bare = unit_in(inside), keys(fold_heading(parts[1]))
    if is_unit(unit):
        return Heading(bare or whole, unit, k)
    if whole:
        return Heading(whole, k=k)
    return Heading(bare, unit if bare else "", k)


def by_names(names: Mapping[str, str]) -> Keys:
    """Reads headings from each key's other names, which are parted by commas."""
    known = {
        fold_heading(name): key
        for key, others in names.items()
        for name in (key, *others.split(","))
        if name.strip()
    }

    def key_of(heading: str) -> str | None:
        words, _, symbol = heading.rpartition(" ")  # a name may be followed by its symbol
        if heading not in known and known.get(words) == known.get(symbol):
            return known.get(words)
        return known.get(heading)

    return key_of
