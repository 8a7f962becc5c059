"""The steps of a volume calibration."""

from decimal import Decimal

from counterpoise.language.message import Message
from counterpoise.metrology.air import QUANTITIES
from counterpoise.metrology.errors import InputError
from counterpoise.procedures import rules
from counterpoise.procedures.shared.loading import EMPTY
from counterpoise.procedures.shared.steps import Ask, Block, Plan, Weigh
from counterpoise.procedures.sheets.document import Document
from counterpoise.procedures.sheets.vessel import volume_text
from counterpoise.procedures.volume import pipette_sequence
from counterpoise.procedures.volume.shared_words import ask_water_temperature
from counterpoise.procedures.volume.sheet import VolumeSheet

_FULL = Message("headline_full", "FULL")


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
    first = Message("place_vessel", "Place the vessel, empty and dry")
    if delivers:
        first = Message("place_receiver", "Place the receiver")
    for index, filling in enumerate(sheet.filling):
        mark, slot = sheet.mark_of(filling), ("filling", index)
        full, tolerance = glass + mark * Decimal("0.997"), rules.FILL_TOLERANCE * float(mark)
        second = Message(
            "fill_and_place", "Fill the vessel to {mark}, and place it", mark=volume_text(mark)
        )
        if delivers:
            second = Message(
                "fill_and_deliver",
                "Fill the vessel to {mark}, empty it into the receiver, and place that",
                mark=volume_text(mark),
            )
        steps: list[Weigh | Ask] = [
            Weigh(
                first, EMPTY, (), glass, "read", (*slot, "empty"), tolerance, glass, by_hand=True
            ),
            Weigh(second, _FULL, (), full, "read", (*slot, "full"), tolerance, full, by_hand=True),
            ask_water_temperature(index),
        ]
        title = Message(
            "filling_of", "Filling {number} of {count}", number=index + 1, count=len(sheet.filling)
        )
        blocks.append(Block(title, steps, index + 1))
    return Plan(blocks, () if sheet.air.density else QUANTITIES)
