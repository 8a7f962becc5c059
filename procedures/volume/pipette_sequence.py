"""The steps of a pipette's calibration."""

from decimal import Decimal
from itertools import groupby

from counterpoise.language.message import Message, Words
from counterpoise.metrology.air import QUANTITIES
from counterpoise.metrology.errors import InputError
from counterpoise.procedures import rules
from counterpoise.procedures.shared.steps import Block, Plan, Step, Weigh
from counterpoise.procedures.sheets.document import Document, Slot
from counterpoise.procedures.volume.pipette import Setting, wanted_settings
from counterpoise.procedures.volume.shared_words import ask_water_temperature
from counterpoise.procedures.volume.sheet import VolumeSheet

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


def _read(text: Words, headline: Words, slot: Slot, water: Decimal, tolerance: float) -> Weigh:
    load = RECEIVER + water
    return Weigh(text, headline, (), load, "read", slot, tolerance, load, by_hand=True)


def _steps(sheet: VolumeSheet, setting: Setting, rows: list[int], opening: Message) -> list[Step]:
    """The steps of deliveries that go into the receiver one after another."""
    each = float(setting.mark)
    steps: list[Step] = [
        _read(
            opening,
            Message("headline_receiver", "RECEIVER"),
            ("filling", rows[0], "empty"),
            Decimal(0),
            each / 2,
        )
    ]
    deliveries = [row for row in rows if not sheet.filling[row].blank]
    count = 0
    for row in rows:
        text = Message(
            "deliver_nothing", "Do all as for a delivery, and as slowly, but deliver nothing"
        )
        headline = Message("headline_blank", "BLANK")
        if row in deliveries:
            count += 1
            text = Message(
                "deliver", "Deliver {setting}. Do not tare", setting=setting.label(sheet)
            )
            headline = Message("headline_deliver", "DELIVER {number}", number=count)
        # A pipette's own error adds up, since each reading is judged against the first.
        tolerance = each * (rules.PIPETTE_TOLERANCE + rules.FILL_TOLERANCE * count)
        mass = count * setting.mark * Decimal("0.997")
        steps.append(_read(text, headline, ("filling", row, "full"), mass, tolerance))
    if deliveries:
        steps.append(ask_water_temperature(deliveries[0]))
    return steps


def plan(sheet: VolumeSheet) -> Plan:
    blocks: list[Block] = []
    stage = sheet.filling[0].stage if sheet.filling else None
    settings = [Setting.of(sheet, filling) for filling in sheet.filling]
    for setting, group in groupby(range(len(settings)), settings.__getitem__):
        label, rows = setting.label(sheet), list(group)
        opening = Message(
            "set_pipette",
            "Set the pipette to {setting}, and read the receiver as it stands",
            setting=label,
        )
        if setting.stage != stage:
            opening = Message(
                "adjust_pipette", "Adjust or repair the pipette. {then}", then=opening
            )
            stage = setting.stage
        if sheet.one_receiver:
            steps = _steps(sheet, setting, rows, opening)
            blocks.append(Block(label, steps, rows[0] + 1, part=setting.part(sheet)))
            continue
        for row in rows:
            steps = _steps(sheet, setting, [row], opening)
            title = Message(
                "setting_delivery", "{setting}, delivery {number}", setting=label, number=row + 1
            )
            blocks.append(Block(title, steps, row + 1))
            opening = Message("read_receiver", "Read the receiver as it stands")
    return Plan(blocks, () if sheet.air.density else QUANTITIES)
