"""A logger's dates with a year of two digits, such as 03/16/26, whose order nothing states."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date

from counterpoise.language.needs import Need
from counterpoise.metrology.errors import InputError, quoted

SHORT = re.compile(r"(\d\d?) ?[-/.] ?(\d\d?) ?[-/.] ?(\d\d?)(?![\d:/-])")
# Where the year, the month and the day stand.
_ORDERS = ((0, 1, 2), (2, 1, 0), (2, 0, 1))


def _in_order(written: str, order: tuple[int, int, int]) -> date:
    numbers = re.findall(r"\d+", written)
    year, month, day = (numbers[place] for place in order)
    if len(year) != 2:
        raise ValueError(written)
    return date(2000 + int(year), int(month), int(day))


def in_full(written: Iterable[str], weighed_on: date | None) -> dict[str, date]:
    """What each date means. The order must fit them all, and keep them closest together.

    If several orders do, it is the one that gives the day of the weighing.
    """
    texts = list(dict.fromkeys(written))
    readings = []
    for order in _ORDERS if texts else ():
        with suppress(ValueError):
            readings.append({text: _in_order(text, order) for text in texts})
    spans = [max(each.values()) - min(each.values()) for each in readings]
    readings = [each for each, span in zip(readings, spans, strict=True) if span == min(spans)]
    readings = [each for each in readings if weighed_on in each.values()] or readings
    is_open = any(each != readings[0] for each in readings)
    if is_open and weighed_on is None:
        raise InputError(
            f"{quoted(texts[0])} can be read in several orders. Give the day of the weighing.",
            Need.DAY,
        )
    if is_open or (texts and not readings):
        raise InputError(
            f"{quoted(texts[0])} has a year of two digits, and cannot be the day of the weighing."
            " Check that it is the right file, or export it with whole years."
        )
    return readings[0] if texts else {}
