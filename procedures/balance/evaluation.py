"""From a balance's worksheet to its result, and to its figures so far."""

from counterpoise.language.message import Message, phrase
from counterpoise.language.needs import Need
from counterpoise.metrology.budget import Budget, propagate
from counterpoise.metrology.errors import InputError
from counterpoise.procedures.balance import bsmi, cg18, jcss, requirements, shortfalls
from counterpoise.procedures.balance.method import Method
from counterpoise.procedures.balance.sheet import CG18, BalanceSheet
from counterpoise.procedures.balance.single_tests import (
    TEST_NAMES,
    TestFigures,
    figures_of_tests,
    indicated,
    tables_of_tests,
)
from counterpoise.procedures.balance.stage import Point, Stage
from counterpoise.procedures.doubts import note
from counterpoise.procedures.results import terms
from counterpoise.procedures.results.checks import Check, not_assessed
from counterpoise.procedures.results.details import BalancePoint
from counterpoise.procedures.results.display import Plot, Tabulation
from counterpoise.procedures.results.reporter import Reporter, Scoped
from counterpoise.procedures.results.result import Measurement, Result
from counterpoise.procedures.shared import ambient
from counterpoise.procedures.shared.steps import Figures, Progress
from counterpoise.procedures.sheets.document import slot_text

METHODS = {method.name: method for method in (jcss.METHOD, bsmi.METHOD, cg18.METHOD)}


def evaluate(sheet: BalanceSheet) -> Result:
    for slot, test in sheet.tests():
        if not test.done:
            raise InputError(
                f"{slot_text(slot)}: There are no readings. Weigh the job, or type them in.",
                Need.WEIGH,
            )
    names = list(dict.fromkeys(sheet.method))
    result = Result(", ".join(names) or "none", terms.ERROR, [], other_figures={"unit": sheet.unit})
    stages, lacking = Stage.all_of(sheet), []
    for stage in stages:
        result.tables += tables_of_tests(stage)

        result.other_figures[stage.name.replace(" ", "_") or "tests"] = figures_of_tests(stage)
        by_method = {}
        for method in (METHODS[name] for name in names):
            if missing := stage.lacks(method.needs):
                title = Message(
                    "tests_for_method",
                    "tests for {method}",
                    method=phrase([method.name, stage.title]),
                )
                why = Message(
                    "tests_lacking",
                    "it lacks the {tests: and } test",
                    tests=[TEST_NAMES[kind] for kind in missing],
                )
                lacking.append((title, why))
            else:
                by_method[method.name] = _apply(result, stage, method, named=len(names) > 1)
        if len(by_method) > 1:
            result.tables.append(_side_by_side(stage, by_method))
    if lacking and not result.results and sheet.sequences is None:
        raise InputError(
            "\n".join(f"method: There are too few {name}: {why}." for name, why in lacking)
        )
    result.checks += [
        not_assessed(n, why) if sheet.sequences else Check(n, False, why) for n, why in lacking
    ]
    if not result.results:
        result.doubts.append(
            note(
                "single_tests_only",
                "These are figures of single tests. Without a complete method there is no"
                " calibration result.",
            )
        )
    if sheet.usp:
        requirements.add_usp(result, stages[-1], sheet.usp)
    if sheet.conformity:
        result.rule = requirements.decision_rule(sheet.conformity)
    result.checks += [*shortfalls.far_readings(sheet), *ambient.room_checks(sheet.room, sheet.air)]
    result.doubts += [
        *shortfalls.outliers(sheet),
        *ambient.air_doubts(sheet.room, sheet.air),
    ]
    return result


def _apply(result: Result, stage: Stage, method: Method, *, named: bool) -> list[Measurement]:
    sheet = stage.sheet
    measured: list[tuple[Point, Budget, Measurement]] = []
    verdicts: dict[int, list[Check]] = {}
    if sheet.conformity:
        for number in sorted({point.range for point in stage.points()}):
            verdicts[number] = requirements.judge_tests(stage, number, sheet.conformity)
            result.checks += verdicts[number]
    for point in stage.points():
        model = method.model(stage, point)
        budget = propagate(model)
        label = stage.titled(point.label, point.range, method.name if named else "")
        scoped = Scoped(d=point.interval.d, max=point.interval.max)
        measurement = Reporter(sheet.rounding, sheet.unit, scoped=scoped).measurement(
            label, model, budget, method.coverage_factor(budget), point.nominal
        )
        measurement.coverage = method.coverage
        measurement.measurand = BalancePoint(
            method=method.name,
            stage=stage.name,
            load=sheet.shown(point.nominal),
            tare=sheet.shown(float(point.tare)),
            indication=sheet.shown(point.indication),
            reported_indication=f"{indicated(sheet, point)} {sheet.unit}",
            weights=list(point.load.ids),
            corrected_indication=sheet.shown(point.nominal) + measurement.value,
        )
        if sheet.conformity:
            requirements.judge(measurement, point, sheet.conformity, verdicts[point.range])
        measured.append((point, budget, measurement))
    for number in sorted({point.range for point, _, _ in measured}):
        in_range = [entry for entry in measured if entry[0].range == number]
        band: list[tuple[float, float, float]] = []
        if method.name == CG18:
            from counterpoise.procedures.balance.in_use import add_curve  # NumPy is slow to load

            figures, band = add_curve(
                result, stage, [(p, b) for p, b, _ in in_range if not p.tare], number
            )
            result.other_figures.setdefault("curves", []).append(
                {"stage": stage.name, "range": number, **figures}
            )
        dots = [(sheet.shown(point.nominal), m.value, m.U) for point, _, m in in_range]
        result.plots.append(
            Plot(
                stage.titled(terms.ERRORS, number, method.name),
                terms.load_in(sheet.unit),
                terms.error_in(sheet.unit),
                dots,
                band,
                [("", 0.0)],
            )
        )
    result.doubts += shortfalls.of_method(stage, method)
    result.results += [measurement for _, _, measurement in measured]
    return [measurement for _, _, measurement in measured]


def _side_by_side(stage: Stage, by_method: dict[str, list[Measurement]]) -> Tabulation:
    rows = [
        [point.label, *(measurements[n].reported for measurements in by_method.values())]
        for n, point in enumerate(stage.points())
    ]
    title = Message("methods_side_by_side", "The methods side by side")
    return Tabulation(stage.titled(title), (terms.LOAD, *by_method), rows, code=title.code)


class _FiguresSoFar(Figures, TestFigures):
    partial: bool
    missing: list[str]


def progress(sheet: BalanceSheet) -> Progress:
    """The figures of the sequence that has just been completed, and each budget so far."""
    tests = list(sheet.tests())
    done = [slot for slot, test in tests if test.done]
    if not done or any(slot[:-1] == done[-1][:-1] for slot, test in tests if not test.done):
        return Progress()
    stage = Stage.all_of(sheet)[0 if done[-1][0] == "as_found" else -1]
    tables, lines, shares = list(tables_of_tests(stage, (str(done[-1][-2]),))), [], {}
    waiting = list(dict.fromkeys(str(slot[-2]) for slot, test in tests if not test.done))
    heaviest = max(
        stage.tests.indication, key=lambda test: sheet.cargo(test, "load").nominal, default=None
    )
    for method in (METHODS[name] for name in dict.fromkeys(sheet.method)):
        missing = stage.lacks(method.needs)
        if heaviest is not None:
            point = stage.point(heaviest)
            budget = propagate(method.model(stage, point))
            shares = {line.name: line.share for line in budget.components}
            rows = [
                (terms.line_title(line.name), sheet.shown(line.u)) for line in budget.components
            ]
            title = Message(
                "budget_so_far",
                "Budget so far at {load}, {method} (not a result)",
                load=point.label,
                method=method.name,
            )
            tables.append(Tabulation(title, (terms.COMPONENT, terms.u_in(sheet.unit)), rows))
        if missing:
            lines.append(
                Message(
                    "still_missing",
                    "Still missing for {method}: {tests}.",
                    method=method.name,
                    tests=[TEST_NAMES[kind] for kind in missing],
                )
            )
    found = figures_of_tests(stage)
    figures = _FiguresSoFar(
        partial=True,
        missing=waiting,
        shares=shares,
        repeatability=found["repeatability"],
        eccentricity=found["eccentricity"],
        hysteresis=found["hysteresis"],
    )
    return Progress(lines, tables, figures)
