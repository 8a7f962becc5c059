"""The steps of a balance calibration. Each test is a block, and begins at an empty pan."""

from dataclasses import replace
from decimal import Decimal

from counterpoise.language.message import Message
from counterpoise.metrology import printed
from counterpoise.metrology.air import QUANTITIES
from counterpoise.metrology.units import mass_text
from counterpoise.procedures.balance.sheet import (
    CG18,
    JCSS,
    BalanceSheet,
    Hysteresis,
    Indication,
    Repeatability,
    Test,
)
from counterpoise.procedures.balance.single_tests import ECCENTRICITY, REPEATABILITY, at_load
from counterpoise.procedures.balance.stage import Stage
from counterpoise.procedures.results import terms
from counterpoise.procedures.shared.cycles import add_headline
from counterpoise.procedures.shared.eccentricity import Eccentricity
from counterpoise.procedures.shared.loading import Cargo, empty_pan
from counterpoise.procedures.shared.steps import Block, Plan, Weigh
from counterpoise.procedures.sheets.document import Slot

_AS_FOUND = Message("results_as_found", "As found")
_AS_LEFT = Message("results_as_left", "As left")
_LEAVE_THE_PAN = Message("leave_pan", "Leave the pan as it is")
_TAKE_OFF = Message("headline_take_off", "TAKE OFF")
_TESTS = {
    "repeatability": REPEATABILITY,
    "eccentricity": ECCENTRICITY,
    "hysteresis": Message("hysteresis_title", "Hysteresis"),
}


def plan(sheet: BalanceSheet) -> Plan:
    staged = len(Stage.all_of(sheet)) > 1
    found: list[Block] = []
    left: list[Block] = []
    for slot, test in sheet.tests():
        if slot[0] == "as_found":
            found.append(_block(sheet, slot, test, _AS_FOUND))
        else:
            left.append(_block(sheet, slot, test, _AS_LEFT if staged else None))
    adjustment = [_adjustment(sheet)] if sheet.adjust or staged else []
    corrected = (
        CG18 in sheet.method and sheet.cg18.buoyancy == "corrected" and not sheet.air.density
    )
    wants_air = "air" in sheet.sequences if sheet.sequences else JCSS in sheet.method
    complete = JCSS in sheet.method and bool(sheet.indication) and not sheet.room.temperature
    return Plan(
        [*found, *adjustment, *left], QUANTITIES if corrected or wants_air or complete else ()
    )


def _adjustment(sheet: BalanceSheet) -> Block:
    empty = empty_pan(0.01 * float(sheet.instrument.capacity))
    if sheet.adjust == "internal":
        text = Message("empty_for_adjustment", "Empty the pan for the internal adjustment")
        return Block(terms.ADJUSTMENT, [replace(empty, text=text, action="adjust")])
    text = Message(
        "adjust_by_hand", "Adjust the balance as its manual says, empty the pan, and confirm"
    )
    headline = Message("headline_adjust", "ADJUST")
    step = replace(empty, text=text, headline=headline, action="wait", by_hand=True)
    return Block(terms.ADJUSTMENT, [step])


def _block(sheet: BalanceSheet, slot: Slot, test: Test, stage: Message | None) -> Block:
    load, number = sheet.cargo(test, "load"), sheet.range_of(test)
    d = sheet.instrument.interval_at(number, load.nominal).d
    zero = empty_pan(max(load.tolerance(d), 1e-3 * float(sheet.instrument.capacity)))
    if isinstance(test, Eccentricity):
        steps = [zero, *test.steps(load, d, slot)]
    elif isinstance(test, Hysteresis):
        steps = [zero]
        for row in range(len(test.readings) or test.rounds):
            cells = [(*slot, "readings", row, column) for column in range(4)]
            steps += [replace(zero, action="read", slot=cells[0]), load.load_step(d, cells[1])]
            steps += [
                *_from_above(load, sheet.cargo(test, "extra"), d, cells[2]),
                replace(zero, action="read", slot=cells[3]),
            ]
    else:
        steps = _repeats(sheet, test, slot, zero, d)
    if sheet.instrument.ranges:
        text = Message("select_range", "Select range {number}, and empty the pan", number=number)
        steps[0] = replace(steps[0], text=text, by_hand=True)
    if isinstance(test, Indication):
        title = at_load(Message("error_title", "Error"), Stage(sheet, "", sheet).point(test).label)
    else:
        title = at_load(_TESTS[str(slot[-2])], printed.mass(load.nominal))
    if stage:
        title = Message("in_stage", "{stage}: {title}", stage=stage, title=title)
    return Block(title, steps, d=float(d))


def _add(cargo: Cargo) -> Message:
    return Message("add_load", "Add {load}", load=cargo.label)


def _from_above(base: Cargo, extra: Cargo, d: Decimal, slot: Slot) -> list[Weigh]:
    both = base + extra
    return [
        both.step(_add(extra), add_headline(printed.mass(extra.nominal)), both.tolerance(d)),
        base.step(
            Message("take_off", "Take off {load}", load=extra.label),
            _TAKE_OFF,
            max(base.tolerance(d), 0.01 * float(extra.nominal)),
            slot,
        ),
    ]


def _repeats(
    sheet: BalanceSheet, test: Repeatability | Indication, slot: Slot, zero: Weigh, d: Decimal
) -> list[Weigh]:
    load, tare, extra = (sheet.cargo(test, key) for key in ("load", "tare", "extra"))
    gross, steps = tare + load, [zero]
    origin = zero
    if tare.nominal:
        origin = tare.step(
            Message("load_tare", "Load {load}, as the tare", load=tare.label),
            Message("headline_tare", "TARE {mass}", mass=printed.mass(tare.nominal)),
            tare.tolerance(d),
            action="tare",
        )
        steps.append(origin)
        origin = replace(
            origin,
            text=Message(
                "take_off_to_tare", "Take off {load}, and leave the tare", load=load.label
            ),
            headline=_TAKE_OFF,
        )
    for repeat in range(len(test.readings) or test.repeats or 1):
        if test.read_zeros:
            again = origin if repeat else replace(origin, text=_LEAVE_THE_PAN)
            steps.append(replace(again, action="read", slot=(*slot, "zeros", repeat)))
        elif repeat:
            steps.append(origin)
        cell = (*slot, "readings", repeat)
        text = _add(load) if tare.nominal else Message("put_on", "Load {load}", load=load.label)
        if not load.nominal:
            text = _LEAVE_THE_PAN
        tolerance = load.tolerance(d) if load.nominal else zero.tolerance
        if extra.nominal:
            if load.nominal:
                steps.append(gross.step(text, mass_text(load.nominal), gross.tolerance(d)))
            above, down = _from_above(gross, extra, d, cell)
            steps += [above, replace(down, tolerance=tolerance)]
        else:
            steps.append(gross.step(text, mass_text(load.nominal), tolerance, cell))
    return steps
