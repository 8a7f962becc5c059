"""From a balance's worksheet to its result, and to its figures so far."""

from collections.abc import Iterator

from typing_extensions import TypedDict

from counterpoise.metrology.budget import Budget, propagate
from counterpoise.metrology.errors import InputError
from counterpoise.metrology.statistics import deviation
from counterpoise.metrology.units import mass_text
from counterpoise.procedures.balance import bsmi, cg18, jcss, requirements, screening
from counterpoise.procedures.balance.method import Method
from counterpoise.procedures.balance.sheet import CG18, TESTS, BalanceSheet, Test
from counterpoise.procedures.balance.stage import Point, Stage, changes
from counterpoise.procedures.doubts import note
from counterpoise.procedures.results.details import BalancePoint
from counterpoise.procedures.results.display import Cell, Plot, Tabulation
from counterpoise.procedures.results.reporter import Reporter
from counterpoise.procedures.results.result import Check, Json, Measurement, Result, not_assessed
from counterpoise.procedures.shared import ambient
from counterpoise.procedures.shared.steps import Figures, Progress
from counterpoise.procedures.sheets.document import slot_text

METHODS = {method.name: method for method in (jcss.METHOD, bsmi.METHOD, cg18.METHOD)}


def evaluate(sheet: BalanceSheet) -> Result:
    for slot, test in sheet.tests():
        if not test.done:
            raise InputError(
                f"{slot_text(slot)}: There are no readings. Weigh the job with `counterpoise run`,"
                " or type them in."
            )
    names = list(dict.fromkeys(sheet.method))
    result = Result(", ".join(names) or "none", "error", [], other_figures={"unit": sheet.unit})
    stages, lacking = Stage.all_of(sheet), []
    for stage in stages:
        result.tables += _test_tables(stage)
        result.doubts += screening.disagreements(stage)
        result.other_figures[stage.name.replace(" ", "_") or "tests"] = _test_figures(stage)
        by_method = {}
        for method in (METHODS[name] for name in names):
            if missing := stage.lacks(method.needs):
                lacking.append(
                    (
                        f"tests for {method.name}{_suffix(stage.name)}",
                        f"it lacks the {' and '.join(missing)} test",
                    )
                )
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
                "These are figures of single tests. Without a complete method there is no"
                " calibration result."
            )
        )
    if sheet.usp:
        requirements.add_usp(result, stages[-1], sheet.usp)
    if sheet.conformity:
        result.decision_rule = requirements.decision_rule(sheet.conformity)
    result.checks += [*screening.far_readings(sheet), *ambient.room_checks(sheet.room, sheet.air)]
    result.doubts += [
        *screening.doubts_of_readings(sheet),
        *ambient.air_doubts(sheet.room, sheet.air),
    ]
    return result


def _indicated(sheet: BalanceSheet, point: Point) -> str:
    """To the last digit of the display, and a mean to one more."""
    places = -int(sheet.as_reading(point.interval.d).normalize().as_tuple().exponent)
    if point.count > 1:
        places += 1
    return f"{sheet.shown(point.indication):.{max(places, 0)}f}"


def _suffix(*parts: str) -> str:
    return "".join(f", {part}" for part in parts if part)


def _range_name(sheet: BalanceSheet, number: int) -> str:
    return f"range {number}" if sheet.instrument.ranges else ""


def _apply(result: Result, stage: Stage, method: Method, *, named: bool) -> list[Measurement]:
    sheet, reporter = stage.sheet, Reporter(stage.sheet.report, stage.sheet.unit)
    measured: list[tuple[Point, Budget, Measurement]] = []
    verdicts: dict[int, list[Check]] = {}
    if sheet.conformity:
        for number in sorted({point.range for point in stage.points()}):
            title = _suffix(_range_name(sheet, number), stage.name)
            verdicts[number] = requirements.judge_tests(stage, number, sheet.conformity, title)
            result.checks += verdicts[number]
    for point in stage.points():
        model = method.model(stage, point)
        budget = propagate(model)
        label = point.label + _suffix(_range_name(sheet, point.range), stage.name)
        if named:
            label += _suffix(method.name)
        measurement = reporter.measurement(
            label, model, budget, method.coverage_factor(budget), point.nominal
        )
        measurement.coverage = method.coverage
        measurement.measurand = BalancePoint(
            method=method.name,
            stage=stage.name,
            load=sheet.shown(point.nominal),
            tare=sheet.shown(float(point.tare)),
            indication=sheet.shown(point.indication),
            reported_indication=f"{_indicated(sheet, point)} {sheet.unit}",
            weights=list(point.load.ids),
            corrected_indication=sheet.shown(point.nominal) + measurement.value,
        )
        if sheet.conformity:
            requirements.judge(measurement, point, sheet.conformity, verdicts[point.range])
        measured.append((point, budget, measurement))
    for number in sorted({point.range for point, _, _ in measured}):
        in_range = [entry for entry in measured if entry[0].range == number]
        title = _suffix(_range_name(sheet, number), stage.name)
        band: list[tuple[float, float, float]] = []
        if method.name == CG18:
            from counterpoise.procedures.balance.in_use import add_curve  # NumPy is slow to load

            figures, band = add_curve(
                result, stage, [(p, b) for p, b, _ in in_range if not p.tare], title
            )
            result.other_figures.setdefault("curves", []).append(
                {"stage": stage.name, "range": number, **figures}
            )
        dots = [(sheet.shown(point.nominal), m.value, m.U) for point, _, m in in_range]
        result.plots.append(
            Plot(
                f"Errors{title}, {method.name}",
                f"Load / {sheet.unit}",
                f"Error / {sheet.unit}",
                dots,
                band,
                [("", 0.0)],
            )
        )
    result.doubts += screening.shortfalls(stage, method)
    result.results += [measurement for _, _, measurement in measured]
    return [measurement for _, _, measurement in measured]


def _side_by_side(stage: Stage, by_method: dict[str, list[Measurement]]) -> Tabulation:
    rows = [
        [point.label, *(measurements[n].reported for measurements in by_method.values())]
        for n, point in enumerate(stage.points())
    ]
    return Tabulation(f"The methods side by side{_suffix(stage.name)}", ("Load", *by_method), rows)


class _TestFigures(TypedDict):
    repeatability: list[Json]
    eccentricity: list[Json]
    hysteresis: list[Json]


class _FiguresSoFar(Figures, _TestFigures):
    partial: bool
    missing: list[str]


def _test_figures(stage: Stage) -> _TestFigures:
    sheet, tests = stage.sheet, stage.tests

    def load(test: Test) -> float:
        return sheet.shown(float(sheet.cargo(test, "load").nominal))

    return _TestFigures(
        repeatability=[
            {"load": load(t), "n": len(t.net), "s": deviation(t.net)}
            for t in tests.repeatability
            if t.done
        ],
        eccentricity=[
            {"load": load(t), "differences": t.differences(), "largest": t.largest()}
            for t in tests.eccentricity
            if t.done
        ],
        hysteresis=[
            {"load": load(t), "loaded": changes(t)[0], "zero": changes(t)[1]}
            for t in tests.hysteresis
            if t.done
        ],
    )


def _test_tables(stage: Stage, kinds: tuple[str, ...] = TESTS) -> Iterator[Tabulation]:
    sheet, figures, suffix = stage.sheet, _test_figures(stage), _suffix(stage.name)
    load, unit = f"Load / {sheet.unit}", sheet.unit
    if "repeatability" in kinds and (
        rows := [list(entry.values()) for entry in figures["repeatability"]]
    ):
        yield Tabulation(f"Repeatability{suffix}", (load, "Readings", f"s / {unit}"), rows)
    for test in stage.tests.eccentricity:
        if "eccentricity" in kinds and test.done:
            yield test.table(
                f"Eccentricity at {mass_text(sheet.cargo(test, 'load').nominal)}{suffix}", unit
            )
    if "hysteresis" in kinds and (
        rows := [list(entry.values()) for entry in figures["hysteresis"]]
    ):
        yield Tabulation(
            f"Hysteresis, falling minus rising{suffix}",
            (load, f"Loaded / {unit}", f"At zero / {unit}"),
            rows,
        )
    if "indication" in kinds and (points := stage.points()):
        cells: list[list[Cell]] = [
            [
                p.label,
                " + ".join(p.load.ids),
                _indicated(sheet, p),
                sheet.shown(p.excess - p.load.offset),
            ]
            for p in points
        ]
        yield Tabulation(
            f"Indications{suffix}",
            ("Load", "Weights", f"Indication / {unit}", f"Minus conventional mass / {unit}"),
            cells,
        )


def progress(sheet: BalanceSheet) -> Progress:
    """The figures of the sequence that has just been completed, and each budget so far."""
    tests = list(sheet.tests())
    done = [slot for slot, test in tests if test.done]
    if not done or any(slot[:-1] == done[-1][:-1] for slot, test in tests if not test.done):
        return Progress()
    stage = Stage.all_of(sheet)[0 if done[-1][0] == "as_found" else -1]
    tables, lines, shares = list(_test_tables(stage, (str(done[-1][-2]),))), [], {}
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
            rows = [(line.name, sheet.shown(line.u)) for line in budget.components]
            title = f"Budget so far at {point.label}, {method.name} (not a result)"
            tables.append(Tabulation(title, ("Component", f"u / {sheet.unit}"), rows))
        if missing:
            lines.append(f"Still missing for {method.name}: {', '.join(missing)}.")
    found = _test_figures(stage)
    figures = _FiguresSoFar(
        partial=True,
        missing=waiting,
        shares=shares,
        repeatability=found["repeatability"],
        eccentricity=found["eccentricity"],
        hysteresis=found["hysteresis"],
    )
    return Progress(lines, tables, figures)
