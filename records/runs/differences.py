"""What a sheet that is imported again says otherwise than its run, or than its own raw lines."""

import re
from typing import Any

from counterpoise.language.message import Message, Words
from counterpoise.metrology.errors import InputError, quoted
from counterpoise.metrology.numbers import normalise
from counterpoise.metrology.units import convert_mass
from counterpoise.procedures.catalogue import Worksheet
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets.document import Document, Slot, leaves, slot_text

MOST_SHOWN = 50


def _values(document: Document) -> dict[Slot, Any]:
    of_the_store = ("run", "id"), ("run", "certificates")
    return {slot: value for slot, value in leaves(document) if slot[:2] not in of_the_store}


def between(run: Document, sheet: Document) -> list[Message]:
    before, after = _values(run), _values(sheet)
    absent = Message("not_there", "not there")

    def stated(values: dict[Slot, Any], slot: Slot) -> Words:
        return str(values[slot]) if slot in values else absent

    found = [
        Message(
            "value_was",
            "{place} was {before}, and is {after}.",
            place=slot_text(slot),
            before=stated(before, slot),
            after=stated(after, slot),
        )
        for slot in before | after
        if before.get(slot) != after.get(slot) and str(before.get(slot)) != str(after.get(slot))
    ]
    if (more := len(found) - MOST_SHOWN) > 0:
        found[MOST_SHOWN:] = [
            Message("more_values_differ", "{count} more values differ.", count=more)
        ]
    return found


def from_raw_lines(worksheet: Worksheet) -> list[Message]:
    """Each logged reading that differs from the value at its place, or from its line."""
    values = {slot_text(slot): value for slot, value in leaves(worksheet.document)}
    unit, found = str(worksheet.document.get("unit")), []
    for logged in worksheet.sheet.run.readings:
        value = values.get(logged.at)
        digits, _, own_unit = logged.value.rpartition(" ")
        try:
            agrees = str(value) == logged.value or f.number(value) == convert_mass(
                f.number(digits), own_unit, unit
            )
        except (InputError, LookupError):
            agrees = False
        if not agrees:
            found.append(
                Message(
                    "differs_from_reading",
                    "{place} is {value}, but {reading} was read ({line}).",
                    place=logged.at,
                    value=str(value),
                    reading=logged.value,
                    line=logged.raw.strip(),
                )
            )
        elif logged.raw and not _holds(logged.raw, digits):
            found.append(
                Message(
                    "differs_from_line",
                    "{place} is {value}, but its line was {line}.",
                    place=logged.at,
                    value=logged.value,
                    line=quoted(logged.raw),
                )
            )
    return found[:MOST_SHOWN]


def _holds(line: str, number: str) -> bool:
    """Whether a raw line has this number.

    Protocols pad, group and bracket the digits in their own ways, and may set the sign apart.
    """
    text = normalise(line)
    if f.number(number) < 0 and "-" not in text:
        return False
    digits = re.sub(r"\D", "", number).strip("0")
    written = re.findall(r"\d[\d.,'\[\]]*(?: \d[\d.,]*)*", text)
    return any(re.sub(r"\D", "", each).strip("0") == digits for each in written)
