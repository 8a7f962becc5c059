"""The steps of a pipette's calibration."""

from decimal import Decimal
from itertools import groupby

from counterpoise.metrology import water
from counterpoise.metrology.air import QUANTITIES
from counterpoise.metrology.errors import InputError
from counterpoise.procedures.shared.steps import Ask, Block, Plan, Step, Weigh
from counterpoise.procedures.sheets.document import Document, Slot
from counterpoise.procedures.volume.pipette import Setting, wanted_settings
from counterpoise.procedures.volume.sheet import FILL_TOLERANCE, PIPETTE_TOLERANCE, VolumeSheet

RECEIVER = Decimal(10)  # g; only differences are judged, so this can be rough
MOST_DELIVERIES = 5000


def _table(sheet: VolumeSheet, setting: Setting, *, blank: bool = False) -> Document:
    table = {
        "mark": sheet.vessel.text(setting.mark),
        "channel": setting.channel if sheet.vessel.channels > 1 else None,
        "stage": setting.stage,
        "blank": blank,
    }
    return {key: value for key, value in table.items() if value}


def prepare(sheet: VolumeSheet, document: Document) -> None:
    if sheet.filling:
        tables = [_table(sheet, Setting.of(sheet, x), blank=x.blank) for x in sheet.filling]
        if all(each.empty is not None for each in sheet.filling):
            document["one_receiver"] = False
        document["filling"] = tables
        return
    if sheet.fillings is None:
        raise InputError("fillings: Say how many deliveries each volume and channel has.")
    settings, tables = wanted_settings(sheet), []
    if len(settings) * (sheet.fillings + 1) > MOST_DELIVERIES:
        raise InputError(f"fillings: A job may have at most {MOST_DELIVERIES} deliveries.")
    for setting in settings:
        tables += [_table(sheet, setting) for _ in range(sheet.fillings)]
        if sheet.evaporation is None and sheet.one_receiver:
            tables.append(_table(sheet, setting, blank=True))
    document["filling"] = tables


def _read(text: str, headline: str, slot: Slot, water: Decimal, tolerance: float) -> Weigh:
    load = RECEIVER + water
    return Weigh(text, headline, (), load, "read", slot, tolerance, load, by_hand=True)


def _steps(sheet: VolumeSheet, setting: Setting, rows: list[int], opening: str) -> list[Step]:
    """Those of deliveries that go into the receiver one after another."""
    each = float(setting.mark)
    steps: list[Step] = [
        _read(opening, "RECEIVER", ("filling", rows[0], "empty"), Decimal(0), each / 2)
    ]
    deliveries = [row for row in rows if not sheet.filling[row].blank]
    count = 0
    for row in rows:
        text, headline = "Do all as for a delivery, and as slowly, but deliver nothing", "BLANK"
        if row in deliveries:
            count += 1
            text, headline = f"Deliver {setting.label(sheet)}. Do not tare", f"DELIVER {count}"
        # A pipette's own error adds up, since each reading is judged against the first.
        tolerance = each * (PIPETTE_TOLERANCE + FILL_TOLERANCE * count)
        mass = count * setting.mark * Decimal("0.997")
        steps.append(_read(text, headline, ("filling", row, "full"), mass, tolerance))
    if deliveries:
        slot = ("filling", deliveries[0], "water_temperature")
        text = "Measure the water's temperature"
        steps.append(
            Ask(text, "WATER °C", slot, "temperature", "°C", (15, 27), possible=water.RANGE)
        )
    return steps


def plan(sheet: VolumeSheet) -> Plan:
    blocks: list[Block] = []
    stage = sheet.filling[0].stage if sheet.filling else None
    settings = [Setting.of(sheet, filling) for filling in sheet.filling]
    for setting, group in groupby(range(len(settings)), settings.__getitem__):
        label, rows = setting.label(sheet), list(group)
        opening = f"Set the pipette to {label}, and read the receiver as it stands"
        if setting.stage != stage:
            opening, stage = f"Adjust or repair the pipette. {opening}", setting.stage
        if sheet.one_receiver:
            blocks.append(Block(label, _steps(sheet, setting, rows, opening), rows[0] + 1))
            continue
        for row in rows:
            steps = _steps(sheet, setting, [row], opening)
            blocks.append(Block(f"{label}, delivery {row + 1}", steps, row + 1))
            opening = "Read the receiver as it stands"
    return Plan(blocks, () if sheet.air.density else QUANTITIES)
