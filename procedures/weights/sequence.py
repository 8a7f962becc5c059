"""The steps of a weights calibration, and the advice after each cycle."""

from dataclasses import replace

from counterpoise.metrology.air import QUANTITIES
from counterpoise.metrology.budget import propagate
from counterpoise.metrology.classes import WeightClass, fewest_cycles
from counterpoise.metrology.rounding import significant
from counterpoise.metrology.statistics import mean
from counterpoise.procedures.results.reporter import Reporter
from counterpoise.procedures.results.result import at_most
from counterpoise.procedures.shared import conformity, cycles
from counterpoise.procedures.shared.steps import Block, Figures, Plan
from counterpoise.procedures.sheets.document import Document, Slot
from counterpoise.procedures.sheets.weight import Load
from counterpoise.procedures.weights.evaluation import coverage_factor, s_limit
from counterpoise.procedures.weights.model import WEIGHING, Comparison
from counterpoise.procedures.weights.sheet import WeightsSheet

MOST_CYCLES_ADVISED = 100


def prepare(sheet: WeightsSheet, document: Document) -> None:
    document.pop("readings", None)


def plan(sheet: WeightsSheet, rows: Slot = ("readings", "indications")) -> Plan:
    reference, d = sheet.reference_load, sheet.instrument.d
    tests = [Load([weight]) for weight in sheet.test_weights]
    blocks = []
    if sheet.preload:
        loads = [("A", reference), *(("B", test) for test in tests)] * sheet.preload
        steps = [cycles.place(role, load, d, None) for role, load in loads]
        blocks.append(
            Block("Preloading", [replace(s, text=f"{s.text}, to preload") for s in steps])
        )
    for row in range(sheet.row_count):
        test, number = divmod(row, sheet.cycles)
        slot = (*rows, row)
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
        whose = f"{sheet.test[test]}, cycle" if sheet.row_count > sheet.cycles else "Cycle"
        s = cycles.reading_s(sheet.cycle, sheet.instrument.repeatability)
        title = f"{whose} {number + 1} of {sheet.cycles}"
        part = "" if sheet.cycle == cycles.SERIES else sheet.test[test]
        about = f"{sheet.cycles} × {sheet.cycle} against {'+'.join(reference.ids)}"
        swapped = sheet.swaps and number >= sheet.cycles // 2
        series = f"test {test}, swapped" if swapped else f"test {test}"
        blocks.append(
            Block(
                title, steps, row + 1, series, s, float(d), part=part, about=about, swapped=swapped
            )
        )
    if small := sheet.sensitivity_load:
        without = cycles.place("A", reference, d, ("readings", "sensitivity", 0), again=True)
        added = cycles.add_small_weight(without, small, d, ("readings", "sensitivity", 1))
        blocks.append(Block("Sensitivity", [without, added]))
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
            verdict = "But s is over its limit, and more cycles will not mend that."
        else:
            verdict = _advice(comparison)
        advice = f"Expect U ≈ {significant(expected, 2)} {sheet.unit}. {verdict}"
        figures["expected_U"] = expected
        figures["advice"] = advice.strip()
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
        printed = Reporter(sheet.report, sheet.unit).printed_U(expanded)
        return at_most(float(printed), sheet.shown(conformity.judged_tolerance(weight) or 0) / 3)

    if not enough(MOST_CYCLES_ADVISED):
        return None
    return next(count for count in range(fewest, MOST_CYCLES_ADVISED + 1) if enough(count))


def _advice(comparison: Comparison) -> str:
    weight, done = comparison.weight, len(comparison.differences)
    if weight.tolerance is None:
        return ""
    target = f"Class {weight.weight_class}" if weight.mpe is None else "The tolerance"
    needed = cycles_needed(comparison)
    if needed is None:
        lines = propagate(comparison.model(MOST_CYCLES_ADVISED)).components
        culprit = max(lines, key=lambda line: line.variance).name
        count = f"{MOST_CYCLES_ADVISED} cycles" if culprit == WEIGHING else "any number of cycles"
        return f"{target} is out of reach with {count}: {culprit} is too large."
    if needed > comparison.sheet.cycles:
        return f"{target} needs {needed} cycles, more than the {comparison.sheet.cycles} planned."
    if needed > done:
        return f"{target} needs {needed - done} more."
    return f"{target} needs no more; the plan runs on."
