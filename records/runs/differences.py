"""What a sheet that is imported again says otherwise than its run, or than its own raw lines."""

import re
from typing import Any

from counterpoise.metrology.errors import InputError, quoted
from counterpoise.metrology.numbers import normalise
from counterpoise.metrology.units import convert_mass
from counterpoise.procedures.catalogue import Worksheet
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets.document import Document, Slot, leaves, slot_text

MOST_SHOWN = 50


def _values(document: Document) -> dict[Slot, Any]:
    return {slot: value for slot, value in leaves(document) if slot != ("run", "id")}


def between(run: Document, sheet: Document) -> list[str]:
    before, after = _values(run), _values(sheet)
    found = [
        f"{slot_text(slot)} was {before.get(slot, 'not there')}, and is"
        f" {after.get(slot, 'not there')}."
        for slot in before | after
        if before.get(slot) != after.get(slot) and str(before.get(slot)) != str(after.get(slot))
    ]
    if len(found) > MOST_SHOWN:
        found[MOST_SHOWN:] = [f"{len(found) - MOST_SHOWN} more values differ."]
    return found


def from_raw_lines(worksheet: Worksheet) -> list[str]:
    """Each logged reading against the value at its place, and against its line."""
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
                f"{logged.at} is {value}, but {logged.value} was read ({logged.raw.strip()})."
            )
        elif logged.raw and not _holds(logged.raw, digits):
            found.append(f"{logged.at} is {logged.value}, but its line was {quoted(logged.raw)}.")
    return found[:MOST_SHOWN]


def _holds(line: str, number: str) -> bool:
    """Protocols pad, group and bracket the digits in their own ways, and may set the sign apart."""
    text = normalise(line)
    if f.number(number) < 0 and "-" not in text:
        return False
    digits = re.sub(r"\D", "", number).strip("0")
    written = re.findall(r"\d[\d.,'\[\]]*(?: \d[\d.,]*)*", text)
    return any(re.sub(r"\D", "", each).strip("0") == digits for each in written)
