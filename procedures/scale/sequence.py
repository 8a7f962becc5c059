"""The steps at a scale. The operator types each value."""

from counterpoise.language.message import Message
from counterpoise.metrology import printed
from counterpoise.metrology.air import QUANTITIES
from counterpoise.metrology.units import mass_text
from counterpoise.procedures import rules
from counterpoise.procedures.scale.sheet import Point, ScaleSheet
from counterpoise.procedures.shared.steps import Ask, Block, Plan, Weigh
from counterpoise.procedures.sheets.document import Document

USUAL_ERROR = rules.SCALE_ERROR / 3  # verification intervals; beyond this an entry is questioned


def prepare(sheet: ScaleSheet, document: Document) -> None:
    for point, table in zip(sheet.point, document["point"], strict=True):
        for key in ("errors", "loads"):
            if table.pop(key, None):
                table |= {"enter": key, "repeats": len(getattr(point, key))}


def _ask(sheet: ScaleSheet, index: int, point: Point, repeat: int) -> Ask:
    margin = USUAL_ERROR * float(sheet.instrument.e)
    centre, what = float(point.indication), Message("the_load", "the load")
    if point.enter == "errors":
        centre, what = 0.0, Message("the_error", "the error (indication minus load)")
    text = Message(
        "set_poise",
        "Set the poise to {indication}, level the beam with weights, and give {what}",
        indication=printed.mass(point.indication),
        what=what,
    )
    headline = mass_text(point.indication)
    if point.count > 1:
        text = Message(
            "one_of_several",
            "{step} ({number} of {count})",
            step=text,
            number=repeat + 1,
            count=point.count,
        )
        headline += f" {repeat + 1}/{point.count}"
    slot = ("point", index, point.enter, repeat)
    return Ask(
        text, headline, slot, "mass", sheet.unit, (centre - margin, centre + margin), bare=True
    )


def _last_look() -> Block:
    """A step after the last value, so that a slip in that one can be corrected too."""
    text = Message("check_values", "Check the values that you typed, and confirm")
    headline = Message("headline_check", "CHECK")
    step = Weigh(text, headline, action="wait", by_hand=True)
    return Block(Message("last_look", "Last look"), [step])


def plan(sheet: ScaleSheet) -> Plan:
    blocks = []
    for index, point in enumerate(sheet.point):
        title = Message(
            "point_of",
            "Point {number} of {count}: {item}",
            number=index + 1,
            count=len(sheet.point),
            item=point.name,
        )
        blocks.append(Block(title, [_ask(sheet, index, point, n) for n in range(point.count)]))
    if sheet.verification is None:
        return Plan(blocks)
    # What has limits is asked for, unless it was noted for the sitting.
    wanted = (q for q in QUANTITIES if getattr(sheet.room, q) and not sheet.air.column(q))
    return Plan([*blocks, _last_look()], tuple(wanted))
