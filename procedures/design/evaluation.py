"""From a filled design worksheet to its result."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import combinations, takewhile
from typing import Any

import numpy as np

from counterpoise.language.message import Message
from counterpoise.language.needs import Need
from counterpoise.metrology.budget import Budget, Model, Values, budget_of, with_slopes
from counterpoise.metrology.derivatives import Dual
from counterpoise.metrology.errors import InputError
from counterpoise.metrology.statistics import few_dof_factor, mean, two_sigma_factor
from counterpoise.procedures.corrections import Correction, applies
from counterpoise.procedures.design import control
from counterpoise.procedures.design.layout import Layout, layouts, marked
from counterpoise.procedures.design.model import (
    DRIFT,
    RESTRAINT,
    WITHIN,
    WITHIN_LINES,
    Chain,
    Weighed,
    combination,
    conventional,
    line_title,
)
from counterpoise.procedures.design.sheet import DesignSheet
from counterpoise.procedures.doubts import note
from counterpoise.procedures.results import terms
from counterpoise.procedures.results.checks import Check
from counterpoise.procedures.results.display import Plot, Tabulation
from counterpoise.procedures.results.reporter import Reporter, Scoped
from counterpoise.procedures.results.result import Json, Measurement, Result
from counterpoise.procedures.shared import ambient, conformity
from counterpoise.procedures.shared.steps import Offer, Progress

METHOD = "weighing design, by restrained least squares"
Output = Callable[[Values, list[list[Any]]], Any]  # of the inputs and each series' columns


class _Solved:
    """The solved chain. It is differentiated once, and each budget is read off that."""

    def __init__(self, sheet: DesignSheet, laid_out: Sequence[Layout]) -> None:
        self.sheet, self.chain = sheet, Chain(sheet, laid_out)
        self.inputs = self.chain.inputs
        self._multiplier = "air density" if applies(Correction.SECOND_ORDER) else None
        self._x = with_slopes(self.inputs)
        self._columns = self.chain.solve(self._x)
        self._shifted_x = with_slopes(self.inputs, self._multiplier)
        self._shifted_columns = self.chain.solve(self._shifted_x)

    def budget(self, output: Output) -> tuple[Model, Budget]:
        found = output(self._x, self._columns)
        shifted = output(self._shifted_x, self._shifted_columns) if self._multiplier else None
        model = Model(
            lambda x: output(x, self.chain.solve(x)),
            self.inputs,
            self._worst_correlations(found),
            self._multiplier,
        )
        budget = budget_of(found, model, shifted)
        # The lines of a series share one s, and so count once towards the degrees of freedom.
        series = {f"{WITHIN}, series {each.layout.number}": each for each in self.chain.series}
        lines = []
        shares: dict[tuple[str, float], float] = defaultdict(float)
        for line in budget.components:
            if line.name not in series:
                lines.append(line)
                shares[line.name, line.dof] += line.share
            elif line.share > 1e-12:
                weighed = series[line.name]
                lines.append(line._replace(dof=weighed.within_dof))
                shares[weighed.source_of_s, weighed.within_dof] += line.share
        spread = sum(share**2 / dof for (_, dof), share in shares.items())
        return model, replace(
            budget, components=tuple(lines), dof=1 / spread if spread else math.inf
        )

    def _worst_correlations(self, found: Any) -> dict[tuple[str, str], float]:
        """Correlations that make separate standards' shares add plainly, since none is known."""
        slopes = found.slopes if isinstance(found, Dual) else {}
        correlations = {}
        for component in (RESTRAINT, DRIFT):
            names = [x.name for x in self.inputs if x.component == component and slopes.get(x.name)]
            for first, second in combinations(names, 2):
                correlations[first, second] = math.copysign(1, slopes[first] * slopes[second])
        return correlations

    def of_columns(
        self, layout: Layout, factors: Any, *, true: bool = False
    ) -> tuple[Model, Budget]:
        def output(x: Values, solved: list[list[Any]]) -> Any:
            masses = zip(factors, solved[layout.number - 1], layout.columns, strict=True)
            return combination(
                factors, [m if true or not k else conventional(m, load, x) for k, m, load in masses]
            )

        return self.budget(output)


def _standard_tests(solved: _Solved, layout: Layout) -> Iterator[Check]:
    sheet, series = solved.sheet, layout.series
    for ids in layout.restraints:
        if len(ids) < 2 or not set(ids) <= set(sheet.standards()):
            continue
        for name in ids:
            if [name] in series.weights and applies(Correction.RESTRAINTS):
                _, budget = solved.of_columns(layout, marked(series, [name], "restraint"))
                others = sheet.load([other for other in ids if other != name], "restraint")
                standard = solved.chain.weights[name]
                yield control.standard_test(sheet, standard, others, budget, layout.number)


def _add_series(result: Result, solved: _Solved, weighed: Weighed) -> control.FTest:
    sheet, layout, series = solved.sheet, weighed.layout, weighed.layout.series
    f_test = control.f_test(sheet, weighed)
    result.checks += [f_test.check, *control.plausible(weighed)]
    if series.check:
        plus = marked(series, series.check, "check")
        minus = marked(series, series.check_minus or (), "check_minus")
        _, budget = solved.of_columns(layout, plus - minus)
        t_check, observed = control.t_test(sheet, weighed, budget)
        result.checks.append(t_check)
        result.check_standards.append(observed)
    result.checks += _standard_tests(solved, layout)
    columns: list[Json] = []
    for load, factors in zip(layout.columns, np.eye(len(layout.columns)), strict=True):
        budget = solved.of_columns(layout, factors, true=True)[1]
        a = control.type_a(budget)
        parts = {
            "true_correction": budget.value,
            "type_a": a,
            "type_b": math.sqrt(max(budget.u**2 - a**2, 0)),
        }
        columns.append(
            {"weights": "+".join(load.ids), **{key: sheet.shown(x) for key, x in parts.items()}}
        )
    differences, residuals = (
        [sheet.shown(float(x)) for x in values]
        for values in (weighed.lines.values, weighed.residuals)
    )
    figures = {
        "unit": sheet.unit,
        "comparator": layout.bench.id or layout.bench.name,
        "columns": columns,
        "indicated": [sheet.shown(x) for x in weighed.lines.indicated],
        "differences": differences,
        "residuals": residuals,
        "air_density": weighed.lines.air,
        "dof": layout.solution.dof,
        "drift": [[sheet.shown(x) for x in drift] for drift in weighed.lines.drifts],
        "s": None if weighed.s is None else sheet.shown(weighed.s),
    }
    if f_test.ratio is not None:
        figures |= {"F": f_test.ratio, "F_limit": f_test.limit}
    if f_test.suspect:
        figures["suspect"] = f_test.suspect
    result.other_figures.setdefault("series", []).append(figures)
    unit, number = sheet.unit, layout.number
    line, residual = Message("line", "Line"), Message("residual_in", "Residual / {unit}", unit=unit)
    rows = [
        (layout.name(n), layout.label(sides), a, round(e, 10))
        for (n, *sides), a, e in zip(layout.lines, differences, residuals, strict=True)
    ]
    result.tables += [
        Tabulation(
            Message("series_lines", "Series {series}: lines", series=number),
            (line, Message("loads", "Loads"), terms.difference_in(unit), residual),
            rows,
        ),
        Tabulation(
            Message("series_solution", "Series {series}: solution", series=number),
            (
                terms.WEIGHTS,
                Message("true_correction_in", "True mass correction / {unit}", unit=unit),
                Message("type_a_in", "Type A / {unit}", unit=unit),
                Message("type_b_in", "Type B / {unit}", unit=unit),
            ),
            [tuple(column.values()) for column in columns],
        ),
    ]
    points = [(float(n), e, sheet.shown(weighed.within)) for n, e in enumerate(residuals, 1)]
    result.plots.append(
        Plot(
            Message(
                "series_residuals",
                "Series {series}: residuals, with the s of one line",
                series=number,
            ),
            line,
            residual,
            points,
            levels=[("", 0.0)],
        )
    )
    if weighed.between is None:
        result.doubts.append(
            note(
                "no_between_s",
                "Series {series} has no `between_s`, so its budget has no change from day to day.",
                series=number,
            )
        )
    if not series.within_s:
        result.doubts += sheet.bench(series.comparator, "comparator").notes_at(layout.heaviest)
    result.doubts += sheet.load(series.ids, "weights").density_notes()
    stated = [solved.chain.weights[name].expansion is not None for name in series.ids]
    if not all(stated) or weighed.lines.temperature is None:
        result.doubts.append(
            note(
                "volume_at_20",
                "Series {series}: a volume is taken as at 20 °C where its weight has no"
                " `expansion` or the air no temperature.",
                series=number,
            )
        )
    return f_test


def _coverage_factor(budget: Budget, *, own_s: bool) -> float:
    """k, as for a substitution: an accepted s dominates where u_w > u/2."""
    of_process = [line for line in budget.components if line.name in WITHIN_LINES]
    share = sum(line.share for line in of_process)
    of_standards = sum(x.share**2 / x.dof for x in budget.components if x.name == RESTRAINT)
    if share <= 1 / 4 or not applies(Correction.POOLED_S):
        return two_sigma_factor(budget.dof) if own_s or of_standards else 2.0
    k, spread = two_sigma_factor(budget.dof), 1 / budget.dof - of_standards
    dof_of_process = share**2 / spread if spread > 1e-12 else math.inf
    if dof_of_process < (1.5 if own_s else 2.5):
        return max(k, few_dof_factor(share, dof_of_process))
    return k


def _add_weight(result: Result, solved: _Solved, name: str) -> None:
    sheet, weight = solved.sheet, solved.chain.weights[name]
    weighed = next(each for each in solved.chain.series if [name] in each.layout.series.weights)
    factors = marked(weighed.layout.series, [name], "test")
    own_s = not all(each.accepted for each in solved.chain.series)
    measured, scoped = [], Scoped(str(weight.stated_class or ""))
    for true in (False, True):
        model, budget = solved.of_columns(weighed.layout, factors, true=true)
        k = _coverage_factor(budget, own_s=own_s)
        measured.append(
            Reporter(sheet.report, sheet.unit, line_title=line_title, scoped=scoped).measurement(
                name, model, budget, k, float(weight.nominal)
            )
        )
    measurement, of_true_mass = measured
    measurement.measurand = conformity.describe(
        weight,
        measurement,
        of_true_mass,
        air_density=mean(weighed.lines.air),
        buoyancy_applied=True,
    )
    measurement.series = weighed.layout.number
    result.results.append(measurement)
    standards = sheet.load(sheet.standards(), "restraint").pieces
    felt = {x["name"] for line in measurement.components for x in line.inputs if x["sensitivity"]}
    references = [each for each in standards if solved.chain.deviate_of(each.id) in felt]
    result.checks += control.cycles_for_class(weight, weighed.layout)
    result.checks += conformity.reference_class(weight, references)
    result.checks += conformity.judge(measurement, weight)


def _covariance(results: Sequence[Measurement]) -> list[list[float]]:
    """The results' covariance matrix. Its diagonal is each u², with any worst case that u holds."""
    parts = [
        {x["name"]: x["sensitivity"] * x["u"] for line in m.components for x in line.inputs}
        for m in results
    ]
    names = list(dict.fromkeys(name for part in parts for name in part))
    matrix = np.array([[part.get(name, 0.0) for name in names] for part in parts])
    covariance: list[list[float]] = (matrix @ matrix.T).tolist() if results else []
    for index, measurement in enumerate(results):
        covariance[index][index] = measurement.u**2
    return covariance


def evaluate(sheet: DesignSheet) -> Result:
    laid_out = layouts(sheet)
    for layout in laid_out:
        if not layout.complete:
            raise InputError(
                f"{layout.key}: It needs {len(layout.weighings) * layout.series.cycles} rows of"
                f" `readings`, or {len(layout.lines)} `differences`. A job has to be weighed"
                " first.",
                Need.WEIGH,
            )
    solved = _Solved(sheet, laid_out)
    result = Result(METHOD, terms.CORRECTION, [])
    for weighed in solved.chain.series:
        _add_series(result, solved, weighed)
    for name in sheet.subjects():
        _add_weight(result, solved, name)
    result.other_figures["covariance"] = _covariance(result.results)
    result.checks += ambient.checks(sheet, sheet.load(sheet.subjects(), "test").pieces)
    result.rule = conformity.decision_rule(sheet.load(sheet.subjects(), "test").pieces)
    result.doubts += sheet.load(sheet.standards(), "restraint").drift_notes()
    result.doubts += ambient.air_doubts(sheet.room, sheet.air)
    return result


def progress(sheet: DesignSheet) -> Progress:
    laid_out = layouts(sheet)
    done = list(takewhile(lambda layout: layout.complete, laid_out))
    if not done or any(layout.series.readings and not layout.complete for layout in laid_out):
        return Progress()
    solved, result = _Solved(sheet, done), Result(METHOD, "", [])
    f_test = _add_series(result, solved, solved.chain.series[-1])
    offers = []
    if f_test.suspect:
        why = Message("f_test_fails", "The F-test fails: {reason}.", reason=f_test.check.reason)
        offers.append(Offer(f_test.suspect, why))
    return Progress(
        [
            Message("check_so_far", "{check}: {reason}", check=check.title, reason=check.reason)
            for check in result.checks
        ],
        result.tables[:1],
        offers=offers,
    )
