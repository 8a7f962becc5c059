"""The steps of a weighing design."""

import math
from dataclasses import replace

from counterpoise.language.message import Message
from counterpoise.metrology.air import QUANTITIES
from counterpoise.procedures.design.layout import Layout, layouts
from counterpoise.procedures.design.sheet import CIRCULAR, DOUBLE, DesignSheet
from counterpoise.procedures.shared import cycles
from counterpoise.procedures.shared.steps import Block, Plan, Weigh
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets.document import Document, Slot
from counterpoise.procedures.sheets.weight import Load


def prepare(sheet: DesignSheet, document: Document) -> None:
    measured = ("readings", "differences")
    document["series"] = [
        {k: v for k, v in table.items() if k not in measured}
        for table in f.listed(document["series"])
    ]


def _round(sheet: DesignSheet, layout: Layout, loads: list[Load], row: Slot) -> list[Weigh]:
    series, d = layout.series, layout.bench.d
    if series.cycle not in (CIRCULAR, DOUBLE):
        return cycles.cycle_steps(series.cycle, loads[0], loads[1], d, row)
    steps = [cycles.place(chr(ord("A") + n), load, d, (*row, n)) for n, load in enumerate(loads)]
    if series.sensitivity_weight:
        small = sheet.load([series.sensitivity_weight], "sensitivity_weight")
        added = cycles.add_small_weight(steps[1], small, d, (*row, 2))
        # Each reading is judged against the first, from which the other side differs too.
        steps.append(replace(added, tolerance=max(added.tolerance, steps[1].tolerance)))
        steps.append(cycles.place("A", Load([*loads[0].pieces, *small.pieces]), d, (*row, 3)))
    return steps


def _title(line: str, number: int, count: int) -> Message:
    if count == 1:
        return Message("line_named", "Line {line}", line=line)
    return Message(
        "line_cycle_of",
        "Line {line}, cycle {number} of {count}",
        line=line,
        number=number,
        count=count,
    )


def _blocks(sheet: DesignSheet, layout: Layout, weighing: int) -> list[Block]:
    series, sides = layout.series, layout.weighings[weighing]
    name, loads = layout.name(weighing), [layout.load(side) for side in sides]
    rounds = [
        _round(
            sheet,
            layout,
            loads,
            ("series", layout.number - 1, "readings", weighing * series.cycles + n),
        )
        for n in range(series.cycles)
    ]
    if series.cycle == CIRCULAR:  # one drift is fitted to all its rounds
        rounds = [[step for steps in rounds for step in steps]]
    reading_s = cycles.reading_s(series.pair_cycle, layout.bench.repeatability)
    if series.within_s:
        reading_s = series.within_s / math.sqrt(layout.per_reading)
    return [
        Block(
            title=_title(name, n, len(rounds)),
            steps=steps,
            cycle=cycle,
            series="" if series.cycle == DOUBLE else name,
            reading_s=reading_s,
            d=float(layout.bench.d),
            balance=layout.bench.balance,
            part=name,
            about=layout.label(sides),
            needs_air=cycle in (layout.air_cycles()[0], layout.air_cycles()[-1]),
        )
        for n, (steps, cycle) in enumerate(zip(rounds, layout.air_cycles(weighing), strict=True), 1)
    ]


def plan(sheet: DesignSheet) -> Plan:
    blocks = [
        block
        for layout in layouts(sheet)
        for n in range(len(layout.weighings))
        for block in _blocks(sheet, layout, n)
    ]
    return Plan(blocks, () if sheet.air.density else QUANTITIES)
