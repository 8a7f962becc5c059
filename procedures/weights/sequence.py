"""The steps of a weights calibration, and the advice after each cycle."""

from collections.abc import Sequence
from dataclasses import replace

from counterpoise.language.message import Message, paragraph
from counterpoise.metrology import printed
from counterpoise.metrology.air import QUANTITIES
from counterpoise.metrology.budget import propagate
from counterpoise.metrology.classes import WeightClass, fewest_cycles
from counterpoise.metrology.errors import InputError
from counterpoise.metrology.statistics import mean
from counterpoise.procedures.results import terms
from counterpoise.procedures.results.checks import at_most
from counterpoise.procedures.results.reporter import Reporter
from counterpoise.procedures.shared import conformity, cycles
from counterpoise.procedures.shared.steps import Block, Figures, Plan
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets.document import Document, Slot
from counterpoise.procedures.sheets.weight import Load
from counterpoise.procedures.weights.evaluation import coverage_factor, s_limit
from counterpoise.procedures.weights.model import WEIGHING, Comparison
from counterpoise.procedures.weights.sheet import WeightsSheet

MOST_CYCLES_ADVISED = 100


def prepare(sheet: WeightsSheet, document: Document) -> None:
    document.pop("readings", None)


def add_cycles(document: Document, count: int, parts: Sequence[str]) -> None:
    if parts:
        raise InputError("Cycles can be added to all the weights of a comparison, and not to one.")
    document["cycles"] = int(f.number(document["cycles"])) + count


def cycle_title(weight: str, number: int, count: int) -> Message:
    return Message(
        "item_cycle_of",
        "{item}, cycle {number} of {count}",
        item=weight,
        number=number,
        count=count,
    )


def plan(sheet: WeightsSheet, readings: Slot = ("readings",)) -> Plan:
    reference, d = sheet.reference_load, sheet.instrument.d
    tests = [Load([weight]) for weight in sheet.test_weights]
    blocks = []
    if sheet.preload:
        loads = [("A", reference), *(("B", test) for test in tests)] * sheet.preload
        steps = [cycles.place(role, load, d, None) for role, load in loads]
        steps = [
            replace(each, text=Message("to_preload", "{step}, to preload", step=each.text))
            for each in steps
        ]
        blocks.append(Block(Message("preloading", "Preloading"), steps))
    for row in range(sheet.row_count):
        test, number = divmod(row, sheet.cycles)
        slot = (*readings, "indications", row)
        if sheet.cycle == cycles.SERIES:
            # The order turns round in every second cycle, so that drift favours no weight.
            order = list(enumerate(tests, 1))
            if row % 2:
                order.reverse()
            sides = [("A", reference, 0), *((f"B{n}", load, n) for n, load in order)]
            sides.append(("A", reference, len(tests) + 1))
            steps = [cycles.place(role, load, d, (*slot, column)) for role, load, column in sides]
        else:
            steps = cycles.cycle_steps(sheet.cycle, reference, tests[test], d, slot)
        if row:
            steps[0] = cycles.place("A", reference, d, (*slot, 0), again=True)
        s = cycles.reading_s(sheet.cycle, sheet.instrument.repeatability)
        title = cycles.cycle_title(number + 1, sheet.cycles)
        if sheet.row_count > sheet.cycles:
            title = cycle_title(sheet.test[test], number + 1, sheet.cycles)
        part = "" if sheet.cycle == cycles.SERIES else sheet.test[test]
        about = Message(
            "cycles_against",
            "{count} × {cycle} against {reference:+}",
            count=sheet.cycles,
            cycle=sheet.cycle,
            reference=list(reference.ids),
        )
        swapped = sheet.swaps and number >= sheet.cycles // 2
        series = f"test {test}, swapped" if swapped else f"test {test}"
        blocks.append(
            Block(
                title, steps, row + 1, series, s, float(d), part=part, about=about, swapped=swapped
            )
        )
    if small := sheet.sensitivity_load:
        without = cycles.place("A", reference, d, (*readings, "sensitivity", 0), again=True)
        added = cycles.add_small_weight(without, small, d, (*readings, "sensitivity", 1))
        blocks.append(Block(Message("sensitivity", "Sensitivity"), [without, added]))
    return Plan(blocks, QUANTITIES if sheet.corrects_for_air and not sheet.air.density else ())


def running_figures(comparison: Comparison) -> Figures:
    sheet, done = comparison.sheet, len(comparison.differences)
    limit, grams = s_limit(sheet, done), sheet.grams(1.0)
    figures = Figures(
        unit=sheet.unit,
        differences=[value / grams for value in comparison.differences],
        mean=sheet.shown(mean(comparison.differences)),
        s=None if comparison.s is None else sheet.shown(comparison.s),
        s_limit=None if limit is None else sheet.shown(limit),
    )
    cycles_for_own_s = 3 if sheet.spread == "range" else 2
    if sheet.instrument.repeatability is not None or done >= cycles_for_own_s:
        budget = propagate(comparison.model(sheet.cycles))
        expected = sheet.shown(coverage_factor(sheet, budget) * budget.u)
        if comparison.s is not None and limit is not None and not at_most(comparison.s, limit):
            verdict: Message | None = Message(
                "s_over_limit", "But s is over its limit, and more cycles will not mend that."
            )
        else:
            verdict = _advice(comparison)
        outlook = Message(
            "expect_u", "Expect U ≈ {U}.", U=printed.significant(expected, 2, sheet.unit)
        )
        figures["expected_U"] = expected
        figures["advice"] = paragraph([outlook, verdict])
        figures["shares"] = {line.name: line.share for line in budget.components}
    return figures


def cycles_needed(comparison: Comparison) -> int | None:
    """The fewest cycles that bring U within a third of the MPE, or None if no number will."""
    sheet, weight = comparison.sheet, comparison.weight
    fewest = fewest_cycles(sheet.cycle, weight.weight_class) if weight.weight_class else 1
    if sheet.instrument.repeatability is None:
        fewest = max(fewest, 5 if weight.is_at_least(WeightClass.F1) else 2)

    def enough(count: int) -> bool:
        budget = propagate(comparison.model(count))
        expanded = sheet.shown(coverage_factor(sheet, budget) * budget.u)
        reported = Reporter(sheet.report, sheet.unit).printed_U(expanded)
        return at_most(float(reported), sheet.shown(conformity.judged_tolerance(weight) or 0) / 3)

    if not enough(MOST_CYCLES_ADVISED):
        return None
    return next(count for count in range(fewest, MOST_CYCLES_ADVISED + 1) if enough(count))


def _advice(comparison: Comparison) -> Message | None:
    weight, done, planned = comparison.weight, len(comparison.differences), comparison.sheet.cycles
    if weight.tolerance is None:
        return None
    target = Message("target_tolerance", "The tolerance")
    if weight.mpe is None:
        target = Message(
            "target_class", "Class {weight_class}", weight_class=str(weight.weight_class)
        )
    needed = cycles_needed(comparison)
    if needed is None:
        lines = propagate(comparison.model(MOST_CYCLES_ADVISED)).components
        culprit = max(lines, key=lambda line: line.variance).name
        count = Message("any_cycles", "any number of cycles")
        if culprit == WEIGHING:
            count = Message("so_many_cycles", "{count} cycles", count=MOST_CYCLES_ADVISED)
        return Message(
            "out_of_reach",
            "{target} is out of reach with {cycles}: {line} is too large.",
            target=target,
            cycles=count,
            line=terms.line_title(culprit),
        )
    if needed > planned:
        return Message(
            "needs_more_than_planned",
            "{target} needs {needed} cycles, more than the {planned} planned.",
            target=target,
            needed=needed,
            planned=planned,
        )
    if needed > done:
        return Message(
            "needs_more_cycles", "{target} needs {more} more.", target=target, more=needed - done
        )
    return Message(
        "needs_no_more_cycles", "{target} needs no more; the plan runs on.", target=target
    )
