"""From a filled weights worksheet to its result."""

import math
from collections.abc import Iterator

from counterpoise.language.message import Message
from counterpoise.language.needs import Need
from counterpoise.metrology import printed
from counterpoise.metrology.budget import Budget, propagate
from counterpoise.metrology.classes import WeightClass, fewest_cycles
from counterpoise.metrology.errors import InputError
from counterpoise.metrology.statistics import (
    deviation,
    f_limit,
    few_dof_factor,
    mean,
    outlier,
    two_sigma_factor,
)
from counterpoise.procedures import rules
from counterpoise.procedures.corrections import Correction, applies
from counterpoise.procedures.doubts import Doubt, note, outlier_kept, reservation
from counterpoise.procedures.results import terms
from counterpoise.procedures.results.checks import Check, against_limit, at_most, not_assessed
from counterpoise.procedures.results.details import Substitution
from counterpoise.procedures.results.display import Cell, Plot, Tabulation
from counterpoise.procedures.results.reporter import Reporter, Scoped
from counterpoise.procedures.results.result import Measurement, Result
from counterpoise.procedures.shared import ambient, conformity, cycles
from counterpoise.procedures.shared.steps import load_tolerance
from counterpoise.procedures.weights.model import WEIGHING, Comparison, sensitivity_factor
from counterpoise.procedures.weights.sheet import JIS, R111, WeightsSheet


def evaluate(sheet: WeightsSheet) -> Result:
    found = len(sheet.readings.indications)
    if not found:
        raise InputError(
            "readings.indications: There are no readings, so this is a job. "
            "Weigh it, or type the readings in.",
            Need.WEIGH,
        )
    if found != sheet.row_count:
        raise InputError(
            f"readings.indications: `cycles` = {sheet.cycles} calls for {sheet.row_count} rows, "
            f"but there are {found}."
        )
    result = Result(sheet.method, terms.CORRECTION, [])
    result.other_figures["sensitivity_factor"] = add_weights(result, sheet)
    if sheet.swaps:
        _add_position_error(result, sheet)
    result.checks += ambient.checks(sheet, sheet.test_weights)
    result.rule = conformity.decision_rule(sheet.test_weights)
    result.doubts += ambient.air_doubts(sheet.room, sheet.air)
    return result


def _add_position_error(result: Result, sheet: WeightsSheet) -> None:
    """Note the error between a changer's two places.

    It cancels in the mean of both halves, but stays in their s (R 111-1, C.6.4.4).
    """
    differences, half = [float(each) for each in sheet.differences(0)], sheet.cycles // 2
    change = mean(differences[:half]) - mean(differences[half:])
    result.other_figures["position_error"] = change / 2
    result.doubts.append(
        note(
            "position_error",
            "The weights changed places after cycle {cycle}. The position error is {error}, and"
            " cancels here. For jobs with no swap it gives an `exchanger_difference` of"
            " {difference}.",
            cycle=half,
            error=printed.significant(change / 2, 2, sheet.unit),
            difference=printed.significant(abs(change), 2, sheet.unit),
        )
    )


def add_weights(result: Result, sheet: WeightsSheet) -> float:
    """Add each test weight to the result, and give the sensitivity factor that was used."""
    sensitivity = sensitivity_factor(sheet)
    for test in range(len(sheet.test)):
        _add_weight(result, Comparison.of(sheet, test, sensitivity))
    result.doubts += sheet.reference_load.drift_notes() + sheet.reference_load.density_notes()
    if abs(sensitivity[0] - 1) > rules.SENSITIVITY_OFF:
        result.doubts.append(
            reservation(
                "sensitivity_far_from_one",
                "The sensitivity factor is {factor}. {slip}",
                slip=Message(
                    "slip_sensitivity_far_from_one", "Check the weight, or adjust the comparator."
                ),
                factor=printed.number(sensitivity[0], ".4f"),
            )
        )
    result.doubts += _doubts_of_sheet(sheet)
    return sensitivity[0]


def coverage_factor(sheet: WeightsSheet, budget: Budget) -> float:
    """k: Student's t where an s of few degrees of freedom dominates (R 111-1, C.6.5.1)."""
    is_pooled = sheet.instrument.repeatability is not None
    weighing = next(line for line in budget.components if line.name == WEIGHING)
    if is_pooled and not applies(Correction.POOLED_S):
        return 2.0
    # A pool of one degree of freedom may seem small by chance alone.
    if weighing.u <= budget.u / 2 and not (is_pooled and weighing.dof < 1.5):
        return 2.0 if math.isinf(sheet.reference_load.dof) else two_sigma_factor(budget.dof)
    k = two_sigma_factor(budget.dof)
    # The standard's own rule stands for the three cycles that it allows.
    too_few = weighing.dof < (2.5 if is_pooled else 1.5)
    if too_few and applies(Correction.POOLED_S):
        return max(k, few_dof_factor(weighing.share, weighing.dof))
    return k


def s_limit(sheet: WeightsSheet, cycle_count: int) -> float | None:
    """The laboratory's control limit, or else the 95 % point of F against the pooled s."""
    instrument = sheet.instrument
    if instrument.repeatability is None:
        return None
    if instrument.control_factor is not None:
        return instrument.control_factor * instrument.repeatability
    ratio = f_limit(max(cycle_count - 1, 1), instrument.repeatability_dof or math.inf)
    return instrument.repeatability * math.sqrt(ratio)


def _add_weight(result: Result, comparison: Comparison) -> None:
    sheet, weight = comparison.sheet, comparison.weight
    reporter = Reporter(sheet.report, sheet.unit, scoped=Scoped(str(weight.stated_class or "")))
    measured = []
    for model in (comparison.model(), comparison.true_mass_model()):
        budget = propagate(model)
        k = coverage_factor(sheet, budget)
        measured.append(reporter.measurement(weight.id, model, budget, k, float(weight.nominal)))
    measurement, true = measured
    measurement.measurand = conformity.describe(
        weight,
        measurement,
        true,
        air_density=comparison.air.value,
        buoyancy_applied=sheet.method == R111,
    )
    differences = [sheet.shown(value) for value in comparison.differences]
    measurement.substitution = Substitution(
        differences=differences,
        cycle=sheet.cycle,
        comparator=sheet.instrument.id,
        s=None if comparison.s is None else sheet.shown(comparison.s),
        buoyancy_correction=sheet.shown(mean(comparison.buoyancy)),
    )
    result.results.append(measurement)
    result.checks += [
        _deviation_check(comparison),
        _cycles_check(comparison),
        *_plausible(comparison),
    ]
    result.checks += conformity.reference_class(weight, comparison.reference.pieces)
    withheld = None
    if doubt := _buoyancy_left_out(comparison, measurement):
        result.doubts.append(doubt)
        if applies(Correction.JIS_BUOYANCY):
            withheld = Message(
                "buoyancy_too_large",
                "the buoyancy that {method} leaves out is over a third of u",
                method=JIS,
            )
    result.checks += conformity.judge(measurement, weight, withheld) + _air_measured(comparison)
    result.doubts += _doubts_of_weight(comparison)
    table = _cycle_table(comparison)
    result.tables.append(table)
    points = [(float(n), value, 0.0) for n, value in enumerate(differences, 1)]
    y_label, levels = terms.difference_in(sheet.unit), [(terms.MEAN, mean(differences))]
    result.plots.append(Plot(table.title, terms.CYCLE, y_label, points, levels=levels))


def _deviation_check(comparison: Comparison) -> Check:
    sheet = comparison.sheet
    title = Message("standard_deviation", "standard deviation ({item})", item=comparison.weight.id)
    limit = s_limit(sheet, sheet.cycles)
    if comparison.s is None:
        return not_assessed(title, Message("one_cycle", "one cycle has no standard deviation"))
    found = terms.s_is(printed.significant(sheet.shown(comparison.s), 3, sheet.unit))
    if limit is None:
        return not_assessed(
            title,
            Message(
                "no_repeatability",
                "{found}, but no `repeatability` is stated to compare it with",
                found=found,
            ),
        )
    detail = against_limit(found, printed.significant(sheet.shown(limit), 3, sheet.unit))
    if at_most(comparison.s, limit):
        return Check(title, True, detail)
    return Check(
        title,
        False,
        Message(
            "repeat_calibration",
            "{found}. {slip}",
            slip=Message("slip_repeat_calibration", "Repeat the calibration"),
            found=detail,
        ),
    )


def _cycles_check(comparison: Comparison) -> Check:
    sheet, weight = comparison.sheet, comparison.weight
    title = conformity.cycles_title(weight)
    if weight.other_class:
        return not_assessed(title, Message("no_r111_class", "the weight has no `class` of R 111"))
    if weight.weight_class is None:
        return not_assessed(title, Message("no_class", "the weight has no `class`"))
    needed = fewest_cycles(sheet.cycle, weight.weight_class)
    detail = Message(
        "cycles_needed",
        "{count} of {cycle}; class {weight_class} needs {needed}",
        count=sheet.cycles,
        cycle=sheet.cycle,
        weight_class=str(weight.weight_class),
        needed=needed,
    )
    return Check(title, sheet.cycles >= needed, detail)


def _plausible(comparison: Comparison) -> list[Check]:
    """A failed check if a difference is so large that the weight or the `unit` must be wrong."""
    weight, largest = comparison.weight, max(comparison.indicated, key=abs)
    if abs(largest) <= 2 * load_tolerance([weight.nominal], comparison.sheet.instrument.d):
        return []
    detail = Message(
        "cycle_differs",
        "a cycle differs by {difference}, too much for two weights of {nominal}. {slip}",
        slip=Message("slip_cycle_differs", "Check the weights and the sheet's `unit`"),
        difference=printed.mass(largest),
        nominal=printed.mass(weight.nominal),
    )
    return [Check(conformity.plausible_title(weight.id), False, detail)]


def _air_measured(comparison: Comparison) -> list[Check]:
    sheet, weight = comparison.sheet, comparison.weight
    if weight.is_at_least(WeightClass.E2) and sheet.method == R111 and not sheet.corrects_for_air:
        why = Message(
            "class_needs_air",
            "class {weight_class} needs the air measured",
            weight_class=str(weight.weight_class),
        )
        return [Check(Message("air_measured", "air measured"), False, why)]
    return []


def _buoyancy_left_out(comparison: Comparison, measurement: Measurement) -> Doubt | None:
    sheet = comparison.sheet
    left_out = sheet.shown(mean(comparison.buoyancy))
    if sheet.method != JIS or abs(left_out) <= measurement.u / 3:
        return None
    return reservation(
        "buoyancy_left_out",
        "The buoyancy correction of {item}, {correction}, is over a third of u, and {method}"
        " leaves it out. Use method {better}.",
        item=comparison.weight.id,
        correction=printed.significant(left_out, 3, sheet.unit),
        method=JIS,
        better=R111,
    )


def _doubts_of_weight(comparison: Comparison) -> Iterator[Doubt]:
    sheet, weight = comparison.sheet, comparison.weight
    yield from weight.density_notes()
    fine = weight.is_at_least(WeightClass.F1)
    if sheet.instrument.repeatability is None and fine and sheet.cycles < 5:
        yield note(
            "five_cycles_wanted",
            "Without a pooled `repeatability`, R 111 asks for 5 cycles in class {weight_class}.",
            weight_class=str(weight.weight_class),
        )
    if sheet.cycle == cycles.SERIES and len(sheet.test) > 1 and weight.is_at_least(WeightClass.F2):
        yield note(
            "series_needs_exchanger",
            "In classes E and F, R 111 allows {cycle} only with a weight exchanger.",
            cycle=cycles.SERIES,
        )
    if (index := outlier(comparison.differences, float(sheet.instrument.d))) is not None:
        yield outlier_kept(
            Message("cycle_of_item", "Cycle {number} of {item}", number=index + 1, item=weight.id)
        )


def _doubts_of_sheet(sheet: WeightsSheet) -> Iterator[Doubt]:
    if sheet.method == R111 and not sheet.corrects_for_air and not sheet.room.density_range():
        yield note(
            "air_assumed",
            "The air was not measured: 1.2 ± 0.12 kg/m³ is taken, which holds near sea level.",
        )
    if sheet.cycle == cycles.SERIES and len(sheet.test) > 1 and sheet.cycles > 1:
        stated = [row[1] - row[0] for row in sheet.readings.indications]
        turned = [
            row[-2 if n % 2 else 1] - row[0] for n, row in enumerate(sheet.readings.indications)
        ]
        if 5 * deviation(turned) + sheet.shown(float(sheet.instrument.d)) < deviation(stated):
            yield reservation(
                "rows_reversed",
                "Every second row seems reversed. Write each row in the order of `test`, "
                "whatever order it was weighed in.",
            )


def _cycle_table(comparison: Comparison) -> Tabulation:
    sheet = comparison.sheet
    columns = [terms.CYCLE, Message("indicated_in", "f·ΔI / {unit}", unit=sheet.unit)]
    rows: list[list[Cell]] = [[n, sheet.shown(x)] for n, x in enumerate(comparison.indicated, 1)]
    if sheet.method == R111:
        columns += [
            terms.AIR_DENSITY,
            Message("buoyancy_in", "Buoyancy / {unit}", unit=sheet.unit),
            Message("mass_difference_in", "Δm / {unit}", unit=sheet.unit),
        ]
        parts = zip(
            rows, comparison.densities, comparison.buoyancy, comparison.differences, strict=True
        )
        rows = [
            [*row, air, sheet.shown(lift), sheet.shown(total)] for row, air, lift, total in parts
        ]
    return Tabulation(
        Message("cycles_of", "Cycles of {item}", item=comparison.weight.id), columns, rows
    )
