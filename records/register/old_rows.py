"""Keeps an old spreadsheet from undoing later corrections when it is imported again."""

import contextlib
from decimal import Decimal

from counterpoise.metrology.errors import InputError
from counterpoise.metrology.units import Kind, parse_quantity
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets.document import Document
from counterpoise.procedures.sheets.weight import MASS_KEYS
from counterpoise.records.register.entry import Entry
from counterpoise.records.register.kinds import OF_CERTIFICATE

_KINDS: tuple[Kind, ...] = ("mass", "density", "volume", "coefficient")
_OF_TEXT = ("id", "certificate", "serial", "mark", "set", "customer")


def _meaning(key: str, value: object) -> object:
    """The same for `0.50 mg` and `500 µg`, as a spreadsheet may be saved again."""
    if isinstance(value, list):
        return [_meaning(key, each) for each in value]
    if isinstance(value, dict):
        return {name: _meaning(name, each) for name, each in value.items()}
    if key in _OF_TEXT:
        return str(value).strip()
    for kind in _KINDS:
        with contextlib.suppress(InputError):
            return parse_quantity(str(value), kind)
    with contextlib.suppress(InputError):
        return f.parse_date(value) if key in ("calibrated", "due") else Decimal(f.number(value))
    return f.fold_word(value).replace("yes", "true").removeprefix("class")


def says(known: Document, key: str, value: object) -> bool:
    return key in known and _meaning(key, known[key]) == _meaning(key, value)


def _was_corrected(key: str, value: object, versions: list[Document], now: Document) -> bool:
    return not says(now, key, value) and any(says(then, key, value) for then in versions)


def without_the_outdated(entry: Entry, values: Document) -> Document:
    """Leave out each value that the entry once had, and has no longer."""
    versions = [event.values for event in entry.story if event.action is None]
    news = {
        key: value
        for key, value in values.items()
        if key not in OF_CERTIFICATE
        and (key == "id" or not _was_corrected(key, value, versions, entry.details.written))
    }
    certified = {key: value for key, value in values.items() if key in OF_CERTIFICATE}
    return news | _news_of_certificate(entry, certified, versions)


def _news_of_certificate(entry: Entry, values: Document, versions: list[Document]) -> Document:
    number = f.text(values.get("certificate", ""))
    if entry.has_withdrawn(number or str(values.get("calibrated", ""))):
        return {}
    naming = ["certificate" if number else "calibrated", "quantity"]

    def is_it(written: Document) -> bool:
        return all(says(written, key, values[key]) for key in naming if key in values)

    now = next((each.written for each in entry.certificates if is_it(each.written)), None)
    if now is None:
        return values
    earlier = list(filter(is_it, versions))
    news = {key: v for key, v in values.items() if not _was_corrected(key, v, earlier, now)}
    if news.keys() & {"U", *MASS_KEYS} and not number:
        return values if news == values else {}
    return news


def once_was(entry: Entry, values: Document, owner: str | None) -> bool:
    """Whether the row describes this item as it was before it was renamed, handed to another
    owner, retired or withdrawn."""
    owners = {event.values.get("customer") for event in entry.story} - {None}
    if owner != entry.owner and owner not in owners:
        return False
    versions = [event.values for event in entry.story]
    return all(
        any(says(then, key, values[key]) for then in versions)
        for key in ("nominal", "serial", "mark", "certificate")
        if key in values
    )
