"""The steps of a balance calibration. Each test is a block, and begins at an empty pan."""

from dataclasses import replace
from decimal import Decimal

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
from counterpoise.procedures.balance.stage import Stage
from counterpoise.procedures.shared.eccentricity import Eccentricity
from counterpoise.procedures.shared.loading import Cargo, empty_pan
from counterpoise.procedures.shared.steps import Block, Plan, Weigh
from counterpoise.procedures.sheets.document import Slot


def plan(sheet: BalanceSheet) -> Plan:
    staged = len(Stage.all_of(sheet)) > 1
    found: list[Block] = []
    left: list[Block] = []
    for slot, test in sheet.tests():
        if slot[0] == "as_found":
            found.append(_block(sheet, slot, test, "As found"))
        else:
            left.append(_block(sheet, slot, test, "As left" if staged else ""))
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
        return Block(
            "Adjustment",
            [replace(empty, text="Empty the pan for the internal adjustment", action="adjust")],
        )
    text = "Adjust the balance as its manual says, empty the pan, and confirm"
    return Block(
        "Adjustment", [replace(empty, text=text, headline="ADJUST", action="wait", by_hand=True)]
    )


def _block(sheet: BalanceSheet, slot: Slot, test: Test, stage: str) -> Block:
    load, number = sheet.cargo(test, "load"), sheet.range_of(test)
    d = sheet.instrument.interval_at(number, load.nominal).d
    zero = empty_pan(max(load.tolerance(d), 1e-3 * float(sheet.instrument.capacity)))
    if isinstance(test, Eccentricity):
        steps = [zero, *test.steps(load, d, slot)]
    elif isinstance(test, Hysteresis):
        steps = [zero]
        for row in range(test.rounds):
            cells = [(*slot, "readings", row, column) for column in range(4)]
            steps += [replace(zero, action="read", slot=cells[0]), load.load_step(d, cells[1])]
            steps += [
                *_from_above(load, sheet.cargo(test, "extra"), d, cells[2]),
                replace(zero, action="read", slot=cells[3]),
            ]
    else:
        steps = _repeats(sheet, test, slot, zero, d)
    if sheet.instrument.ranges:
        steps[0] = replace(steps[0], text=f"Select range {number}, and empty the pan", by_hand=True)
    if isinstance(test, Indication):
        title = f"Error at {Stage(sheet, '', sheet).point(test).label}"
    else:
        title = f"{str(slot[-2]).capitalize()} at {mass_text(load.nominal)}"
    return Block(f"{stage}: {title}" if stage else title, steps, d=float(d))


def _from_above(base: Cargo, extra: Cargo, d: Decimal, slot: Slot) -> list[Weigh]:
    both = base + extra
    return [
        both.step(f"Add {extra.label}", f"ADD {mass_text(extra.nominal)}", both.tolerance(d)),
        base.step(
            f"Take off {extra.label}",
            "TAKE OFF",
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
            f"Load {tare.label}, as the tare",
            f"TARE {mass_text(tare.nominal)}",
            tare.tolerance(d),
            action="tare",
        )
        steps.append(origin)
        origin = replace(
            origin, text=f"Take off {load.label}, and leave the tare", headline="TAKE OFF"
        )
    for repeat in range(test.repeats or 1):
        if test.read_zeros:
            again = origin if repeat else replace(origin, text="Leave the pan as it is")
            steps.append(replace(again, action="read", slot=(*slot, "zeros", repeat)))
        elif repeat:
            steps.append(origin)
        cell = (*slot, "readings", repeat)
        verb = "Add" if tare.nominal else "Load"
        text = f"{verb} {load.label}" if load.nominal else "Leave the pan as it is"
        tolerance = load.tolerance(d) if load.nominal else zero.tolerance
        if extra.nominal:
            if load.nominal:
                steps.append(gross.step(text, mass_text(load.nominal), gross.tolerance(d)))
            above, down = _from_above(gross, extra, d, cell)
            steps += [above, replace(down, tolerance=tolerance)]
        else:
            steps.append(gross.step(text, mass_text(load.nominal), tolerance, cell))
    return steps
