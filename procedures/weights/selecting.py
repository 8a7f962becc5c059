"""A sheet without some of its test weights, for the certificate of one of several customers."""

from collections.abc import Collection, Sequence

from counterpoise.procedures.shared import cycles
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets.document import Document
from counterpoise.procedures.weights.set_sheet import SetSheet, unpacked
from counterpoise.procedures.weights.sheet import WeightsSheet


def _leave_out(document: Document, gone: Collection[str], kept_cycles: Sequence[int]) -> None:
    """Take weights out of the document. The air of their cycles stays, filed under no cycle."""
    document["weight"] = [
        table for table in document["weight"] if f.identifier(table["id"]) not in gone
    ]
    renumbered = {old: new for new, old in enumerate(kept_cycles, 1)}
    if "cycle" in document.get("air", {}):
        numbers = f.listed(document["air"]["cycle"])
        document["air"]["cycle"] = [renumbered.get(int(f.number(n)), 0) for n in numbers]
    for key in ("readings", "voided"):  # their places have moved
        document.get("run", {}).pop(key, None)


def of_substitution(sheet: WeightsSheet, document: Document, subjects: Sequence[str]) -> None:
    kept = [index for index, name in enumerate(sheet.test) if name in subjects]
    rows = sheet.readings.indications
    if sheet.cycle == cycles.SERIES:
        numbers = list(range(len(rows)))
        reduced = [[row[0], *(row[1 + index] for index in kept), row[-1]] for row in rows]
    else:
        numbers = [row for index in kept for row in sheet.rows_of(index)]
        reduced = [rows[row] for row in numbers]
    document.setdefault("readings", {})
    document["test"] = [sheet.test[index] for index in kept]
    document["readings"]["indications"] = reduced
    _leave_out(document, set(sheet.test) - set(subjects), [row + 1 for row in numbers])


def of_set(sheet: SetSheet, document: Document, subjects: Sequence[str]) -> None:
    document.update(unpacked(document))
    document.pop("box", None)
    tables = []
    numbers: list[int] = []
    for table, (before, own) in zip(document["piece"], sheet.calibrations(), strict=True):
        if own.test[0] in subjects:
            tables.append(table)
            numbers += range(before + 1, before + 1 + own.cycles)
    document["piece"] = tables
    document["test"] = [name for name in sheet.test if name in subjects]
    _leave_out(document, set(sheet.test) - set(subjects), numbers)
