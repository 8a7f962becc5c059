"""The MPE of a class outside R 111, from a table that the laboratory has imported."""

import math
import re
from dataclasses import replace

from counterpoise.language.message import worded
from counterpoise.metrology.errors import InputError, nearest
from counterpoise.metrology.units import mass_text, parse_quantity
from counterpoise.procedures.doubts import reservation
from counterpoise.procedures.sheets.document import Document
from counterpoise.procedures.sheets.fields import listed
from counterpoise.procedures.sheets.schema import validate
from counterpoise.procedures.sheets.weight import Weight
from counterpoise.procedures.weights.set_sheet import unpacked
from counterpoise.records.register import lookup
from counterpoise.records.register.entry import Entry
from counterpoise.records.resolving.resolution import FromRegister, Records, Resolution, Taken


def _tables_for(weight: Weight, records: Records) -> list[Entry]:
    """The table that a weight names, or else those named after its class's standard."""
    if weight.tolerances:
        return records.named("tolerances", weight.tolerances)
    standard = "astm" if "astm" in str(weight.other_class).casefold() else "nist"
    found = map(records.seen, lookup.entries(records.connection, "tolerances"))
    return [
        e for e in found if e.story and e.is_in_use(records.day) and standard in e.id.casefold()
    ]


def limit_of(weight: Weight, records: Records) -> Document:
    """The keys that give a weight its MPE. Empty, if it has no such class or no table lists it."""
    tables = _tables_for(weight, records) if weight.other_class else []
    if len(tables) > 1:
        raise InputError(
            worded(
                "weight '{id}': Say which table holds for class {other_class}, as `tolerances`."
                " {nearest}",
                id=weight.id,
                other_class=weight.other_class,
                nearest=nearest("", [each.id for each in tables]),
            )
        )
    for entry in tables:
        if mpe := entry.tolerances.limit(str(weight.other_class), weight.nominal):
            return {"tolerances": entry.id, "mpe": mass_text(mpe)}
    return {}


def with_limits(job: Resolution, records: Records) -> Resolution:
    boxes = listed(job.document.get("box", []))
    if any(isinstance(box, dict) and _is_of_another_standard(box) for box in boxes):
        job = replace(job, document=unpacked(job.document))
    for index, table in enumerate(listed(job.document.get("weight", []))):
        if not isinstance(table, dict) or not _is_of_another_standard(table):
            continue
        try:
            weight = validate(Weight, table)
        except InputError:
            continue  # the sheet's check will say what is wrong
        found = limit_of(weight, records)
        limit = float(parse_quantity(found["mpe"], "mass")) if found else None
        if limit and (weight.mpe or math.inf) > limit:  # a stated MPE cannot widen the class's
            source = FromRegister("tolerances", found["tolerances"])
            job = job.taking([Taken(("weight", index, k), v, source) for k, v in found.items()])
        if limit and weight.mpe and weight.mpe > limit:
            wider = reservation(
                "mpe_wider_than_table",
                "{item} has mpe {stated}, but {table} gives {mpe}, by which it is judged.",
                item=weight.id,
                stated=str(table["mpe"]),
                table=found["tolerances"],
                mpe=found["mpe"],
            )
            job = job.taking([], [wider])
    return job


def _is_of_another_standard(table: Document) -> bool:
    return "tolerances" in table or bool(re.search("(?i)astm|nist", str(table.get("class"))))
