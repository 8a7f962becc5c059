"""The steps of a volume calibration."""

from decimal import Decimal

from counterpoise.metrology import water
from counterpoise.metrology.air import QUANTITIES
from counterpoise.metrology.errors import InputError
from counterpoise.procedures.shared.steps import Ask, Block, Plan, Weigh
from counterpoise.procedures.sheets.document import Document
from counterpoise.procedures.sheets.vessel import volume_text
from counterpoise.procedures.volume import pipette_sequence
from counterpoise.procedures.volume.sheet import FILL_TOLERANCE, VolumeSheet


def prepare(sheet: VolumeSheet, document: Document) -> None:
    if sheet.is_pipette:
        pipette_sequence.prepare(sheet, document)
        return
    marks = [sheet.mark_of(filling) for filling in sheet.filling]
    if not marks and sheet.fillings is None:
        raise InputError("fillings: Say how many times each mark is filled.")
    marks = marks or [
        mark
        for mark in sheet.vessel.marks or [sheet.vessel.nominal]
        for _ in range(sheet.fillings or 0)
    ]
    document["filling"] = [{"mark": volume_text(mark)} for mark in marks]


def plan(sheet: VolumeSheet) -> Plan:
    if sheet.is_pipette:
        return pipette_sequence.plan(sheet)
    # Only the difference of the two readings is judged, so the vessel's own mass can be rough.
    glass, blocks = sheet.vessel.nominal * Decimal("0.3"), []
    delivers = sheet.vessel.volume == "delivered"
    then = "empty it into the receiver, and place that" if delivers else "and place it"
    for index, filling in enumerate(sheet.filling):
        mark, slot = sheet.mark_of(filling), ("filling", index)
        full, tolerance = glass + mark * Decimal("0.997"), FILL_TOLERANCE * float(mark)
        steps: list[Weigh | Ask] = [
            Weigh(
                "Place the receiver" if delivers else "Place the vessel, empty and dry",
                "EMPTY",
                (),
                glass,
                "read",
                (*slot, "empty"),
                tolerance,
                glass,
                by_hand=True,
            ),
            Weigh(
                f"Fill the vessel to {volume_text(mark)}, {then}",
                "FULL",
                (),
                full,
                "read",
                (*slot, "full"),
                tolerance,
                full,
                by_hand=True,
            ),
            Ask(
                "Measure the water's temperature",
                "WATER °C",
                (*slot, "water_temperature"),
                "temperature",
                "°C",
                (15, 27),
                possible=water.RANGE,
            ),
        ]
        blocks.append(Block(f"Filling {index + 1} of {len(sheet.filling)}", steps, index + 1))
    return Plan(blocks, () if sheet.air.density else QUANTITIES)
