"""Numbers as people type them. What could mean two values is refused."""

import re
import unicodedata
from decimal import Decimal

from counterpoise.language.message import worded
from counterpoise.metrology.errors import InputError, quoted

LARGEST_EXPONENT = 30
LONGEST_NUMBER = 60

_LOOKALIKES = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2010": "-", "\u2019": "'"})
_RAISED_DIGIT = re.compile(r"\d[\u2070\u00b9\u00b2\u00b3\u2074-\u207b]")
_NUMBER = re.compile(r"([+-]?) ?([0-9.,' ]+?)([eE][+-]?[0-9]{1,3})?")
_ONE_COMMA_GROUP = re.compile(r"[1-9][0-9]{0,2},[0-9]{3}")
_GROUPED_FRACTION = re.compile(r"[0-9]*|([0-9]{3} )+[0-9]{1,4}")


def normalise(text: str) -> str:
    """Fold full-width digits, typographic minus signs and odd spaces to their plain forms."""
    if _RAISED_DIGIT.search(text):
        # Unicode normalisation would turn 10³ into 103.
        raise InputError(worded("{text} has a raised power. Write it like 1e3.", text=quoted(text)))
    folded = unicodedata.normalize("NFKC", text.replace("\u00ba", "°").replace("\u02da", "°"))
    return " ".join(folded.translate(_LOOKALIKES).split())


def parse_number(text: str, decimal_mark: str | None = None) -> Decimal:
    """The exact value of typed text. `decimal_mark` settles `1,000` where the source is known."""
    match = _NUMBER.fullmatch(normalise(text)) if len(text) <= LONGEST_NUMBER else None
    if match:
        sign, digits, exponent = match.groups()
        if decimal_mark is None and _ONE_COMMA_GROUP.fullmatch(digits):
            raise InputError(
                worded(
                    "{text} is ambiguous: the comma may be a decimal mark or a thousands"
                    " separator. Write {digits} or {other_digits}.",
                    text=quoted(text),
                    digits=digits.replace(",", "."),
                    other_digits=digits.replace(",", ""),
                )
            )
        if plain_digits := _ungroup(digits, decimal_mark or _decimal_mark(digits)):
            return bounded(Decimal(sign + plain_digits + (exponent or "")))
    raise InputError(worded("{text} is not a number.", text=quoted(text)))


def bounded(number: Decimal) -> Decimal:
    """The number itself, unless it is one that no measurement gives."""
    if not number.is_finite():
        raise InputError(worded("{number} is not a finite number.", number=quoted(number)))
    if abs(number.adjusted()) > LARGEST_EXPONENT or len(number.as_tuple().digits) > LONGEST_NUMBER:
        raise InputError(
            worded(
                "{number} is outside 1e-30 to 1e30, or has over 60 digits.", number=quoted(number)
            )
        )
    return number


def _decimal_mark(digits: str) -> str:
    if "," in digits and "." in digits:
        return "," if digits.rfind(",") > digits.rfind(".") else "."
    return "," if digits.count(",") == 1 else "."


def _ungroup(digits: str, mark: str) -> str | None:
    whole, _, fraction = digits.partition(mark)
    grouped = (
        rf"[0-9]*|[1-9][0-9]{{0,2}}([ '{'.' if mark == ',' else ','}])[0-9]{{3}}(\1[0-9]{{3}})*"
    )
    if not (whole or fraction) or not re.fullmatch(grouped, whole):
        return None
    if not _GROUPED_FRACTION.fullmatch(fraction):
        return None
    whole = re.sub(r"\D", "", whole) or "0"
    return f"{whole}.{fraction.replace(' ', '')}" if fraction else whole
