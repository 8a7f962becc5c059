"""A study of how days and operators scatter a measurement (JCSS guide for volume)."""

import math
from collections import Counter
from dataclasses import dataclass, replace
from itertools import product
from typing import Annotated, Any, Self

from pydantic import ConfigDict, Field, model_validator

from counterpoise.language.message import Message, Words, label
from counterpoise.metrology import printed
from counterpoise.metrology.budget import Input, limit, propagate, sum_model
from counterpoise.metrology.errors import InputError, nearest, quoted
from counterpoise.metrology.rounding import rounded_up
from counterpoise.metrology.statistics import deviation, f_probability, mean, student
from counterpoise.metrology.units import find_unit
from counterpoise.procedures.doubts import Doubt, reservation
from counterpoise.procedures.results import terms
from counterpoise.procedures.results.display import Tabulation
from counterpoise.procedures.results.reporter import Reporter
from counterpoise.procedures.results.result import Result
from counterpoise.procedures.shared.procedure import Contents, Procedure, plain_contents
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets.base import Sheet
from counterpoise.procedures.sheets.keys import declare
from counterpoise.procedures.sheets.schema import Table, fold_key
from counterpoise.procedures.sheets.vessel import Shape

SIGNIFICANCE = 0.05
Cells = dict[tuple[str, ...], list[float]]
# The keys are values in the JSON.
_WORDS = {
    "residual": Message("residual", "residual"),
    "pooled residual": Message("pooled_residual", "pooled residual"),
    "kept": Message("term_kept", "kept"),
    "pooled": Message("term_pooled", "pooled"),
}


class CellTable(Table, title="[[cell]], with a key for each factor"):
    """A `[[cell]]` table. Its keys other than `values` are the study's factors."""

    model_config = ConfigDict(extra="allow")
    values: Annotated[f.Many[f.Number], Field(min_length=1)] = declare(
        "Values", "Those of these levels", [99.98, 100.01]
    )


class StudySheet(Sheet, title='procedure = "study"'):
    method: Annotated[str, f.choice("anova", "range")] = declare(
        "Method", "anova or range", "anova"
    )
    factors: Annotated[f.Many[f.Id], Field(min_length=1, max_length=2)] = declare(
        "Factors", "One or two", ["day", "operator"]
    )
    repeats_in_use: f.Count = declare(
        "Repeats in use", "How many values are averaged in later work", 3, default=1
    )
    unit: f.Text = declare("Unit", "Of the values", "mL")
    vessel: Shape | None = None
    # Where the cells come from. They are copied in when the file is loaded.
    data: f.Text | None = declare("Data", "A CSV or XLSX file of them", "study.csv", default=None)
    runs: f.Many[f.Whole] = declare(
        "Runs", "In place of `data`: stored runs", [3, 4, 5, 6], default=[], max_length=1000
    )
    cell: list[CellTable] = Field(default_factory=list, max_length=5000)

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        if len({fold_key(name) for name in self.factors} - {"values"}) != len(self.factors):
            raise InputError("factors: Each needs a name of its own, and not `values`.")
        return self

    def cells(self) -> Cells:
        cells: Cells = {}
        wanted = [fold_key(name) for name in self.factors]
        for number, cell in enumerate(self.cell, 1):
            levels: dict[str, Any] = {
                fold_key(key): value for key, value in (cell.model_extra or {}).items()
            }
            for key in levels.keys() - wanted:
                raise InputError(
                    f"cell[{number}]: Unknown key {quoted(key)}."
                    f" {nearest(key, [*self.factors, 'values'])}"
                )
            for key in set(wanted) - levels.keys():
                raise InputError(f"cell[{number}]: Its `{key}` is missing.")
            cells.setdefault(tuple(str(levels[key]).strip() for key in wanted), []).extend(
                cell.values
            )
        if not cells:
            raise InputError("cell: Give [[cell]] tables, a `data` file, or stored `runs`.")
        return cells

    def name(self, levels: tuple[str, ...]) -> str:
        return ", ".join(
            f"{factor} {level}" for factor, level in zip(self.factors, levels, strict=True)
        )


@dataclass(frozen=True)
class Term:
    name: str
    squares: float
    dof: int
    per_level: int = 1

    @property
    def mean_square(self) -> float:
        return self.squares / self.dof


def _by_level(cells: Cells, axis: int) -> dict[str, list[float]]:
    grouped: dict[str, list[float]] = {}
    for levels, values in cells.items():
        grouped.setdefault(levels[axis], []).extend(values)
    return grouped


def _require_balanced(sheet: StudySheet, cells: Cells) -> int:
    levels = [list(_by_level(cells, axis)) for axis in range(len(sheet.factors))]
    for factor, names in zip(sheet.factors, levels, strict=True):
        if len(names) < 2:
            raise InputError(f"cell: The factor '{factor}' has only one level, {quoted(names[0])}.")
    usual = Counter(map(len, cells.values())).most_common(1)[0][0]
    for key in product(*levels):
        if (count := len(cells.get(key, ()))) != usual:
            raise InputError(
                f"cell: The table is unbalanced: {sheet.name(key)} has {count} values, and the "
                f'others have {usual}. Complete it, or use method = "range".'
            )
    return usual


def _terms(sheet: StudySheet, cells: Cells, grand: float) -> list[Term]:
    """The terms of the analysis. The last is the residual.

    With one value to a cell, the interaction is the residual.
    """
    count, found = _require_balanced(sheet, cells), []
    effects = []
    for axis, factor in enumerate(sheet.factors):
        groups = _by_level(cells, axis)
        effects.append({level: mean(values) - grand for level, values in groups.items()})
        size = count * len(cells) // len(groups)
        found.append(
            Term(
                factor, size * math.fsum(x**2 for x in effects[-1].values()), len(groups) - 1, size
            )
        )
    if len(found) == 2:
        squares = count * math.fsum(
            (mean(v) - grand - effects[0][a] - effects[1][b]) ** 2 for (a, b), v in cells.items()
        )
        found.append(
            Term(
                " × ".join(sheet.factors) if count > 1 else "residual",
                squares,
                found[0].dof * found[1].dof,
                count,
            )
        )
    if count > 1:
        found.append(
            Term(
                "residual",
                (count - 1) * math.fsum(deviation(v) ** 2 for v in cells.values()),
                len(cells) * (count - 1),
            )
        )
    if len(found) < 2:
        raise InputError("cell: With one factor, each level needs at least two values.")
    return found


def _anova(result: Result, sheet: StudySheet, cells: Cells, grand: float) -> list[Input]:
    *factors, residual = _terms(sheet, cells, grand)
    rows: list[list[Any]] = []
    significant, pooled = [], residual
    for term in factors:
        if residual.squares:
            ratio = term.mean_square / residual.mean_square
            p = f_probability(ratio, term.dof, residual.dof)
        else:  # against no scatter at all, any effect is significant
            ratio = None
            p = 0.0 if term.squares else 1.0
        if p < SIGNIFICANCE:
            significant.append(term)
        else:
            pooled = Term("pooled residual", pooled.squares + term.squares, pooled.dof + term.dof)
        rows.append(
            [
                term.name,
                term.squares,
                term.dof,
                term.mean_square,
                ratio,
                p,
                "kept" if p < SIGNIFICANCE else "pooled",
            ]
        )
    rows += [
        [term.name, term.squares, term.dof, term.mean_square, None, None, None]
        for term in dict.fromkeys((residual, pooled))
    ]
    keys = ("term", "sum_of_squares", "dof", "mean_square", "F", "p", "outcome")
    result.other_figures["anova"] = [dict(zip(keys, row, strict=True)) for row in rows]
    shown = [
        [
            _WORDS.get(name, name),
            f"{squares:.10g}",
            dof,
            mean_square,
            ratio,
            None if p is None else f"{p:.3g}",
            _WORDS.get(outcome),
        ]
        for name, squares, dof, mean_square, ratio, p, outcome in rows
    ]
    columns = (
        Message("term", "Term"),
        Message("sum_of_squares", "Sum of squares"),
        terms.DEGREES_OF_FREEDOM,
        Message("mean_square", "Mean square"),
        Message("f_ratio", "F"),
        Message("p_value", "p"),
        Message("at_five_percent", "At 5 %"),
    )
    result.tables.append(Tabulation(Message("anova", "Analysis of variance"), columns, shown))
    inputs = [
        Input(
            "repeatability", 0.0, math.sqrt(pooled.mean_square / sheet.repeats_in_use), pooled.dof
        )
    ]
    return inputs + [
        Input(
            terms.BETWEEN + t.name,
            0.0,
            math.sqrt(max(t.mean_square - pooled.mean_square, 0) / t.per_level),
            t.dof,
        )
        for t in significant
    ]


def _ranges(sheet: StudySheet, cells: Cells) -> list[Input]:
    if len(sheet.factors) != 2:
        raise InputError('factors: Method "range" needs two: the days, then the operators.')
    for levels, values in cells.items():
        if len(values) < 2:
            raise InputError(
                f"cell: {sheet.name(levels)} has one value, and so no standard deviation."
            )
    people = 0 if fold_key(sheet.factors[0]) == "operator" else 1
    overall = {name: mean(values) for name, values in _by_level(cells, people).items()}
    daily = [
        [mean(values) for levels, values in cells.items() if levels[people] == name]
        for name in overall
    ]
    widest = max(cells.values(), key=deviation)
    return [
        Input("repeatability", 0.0, deviation(widest), len(widest) - 1),
        limit(
            terms.BETWEEN + sheet.factors[1 - people],
            max(max(means) - min(means) for means in daily),
        ),
        limit(terms.BETWEEN + sheet.factors[people], max(overall.values()) - min(overall.values())),
    ]


def _outliers(sheet: StudySheet, cells: Cells) -> list[Doubt]:
    """A reservation for each value that is far from its cell (Bonferroni, 1 %)."""
    repeated = {levels: values for levels, values in cells.items() if len(values) > 2}
    total = sum(map(len, repeated.values()))
    squares = sum((len(v) - 1) * deviation(v) ** 2 for v in repeated.values())
    dof = total - len(repeated) - 1
    if dof < 2 or not squares:
        return []
    critical, warnings = student(dof, 1 - 0.01 / total), []
    for levels, values in repeated.items():
        centre = mean(values)
        for value in values:
            own = (value - centre) ** 2 * len(values) / (len(values) - 1)
            if own > critical**2 * max(squares - own, 0) / dof:
                warnings.append(
                    reservation(
                        "study_outlier",
                        "{value} ({cell}) is an outlier. It is used as given: check it.",
                        value=printed.number(value, "+g"),
                        cell=sheet.name(levels),
                    )
                )
    return warnings


def evaluate(sheet: StudySheet) -> Result:
    cells = sheet.cells()
    grand = mean([value for values in cells.values() for value in values])
    result = Result(sheet.method, terms.MEAN, [], doubts=_outliers(sheet, cells))
    model = sum_model(
        grand,
        _anova(result, sheet, cells, grand) if sheet.method == "anova" else _ranges(sheet, cells),
    )
    budget = propagate(model)
    result.results.append(
        Reporter(sheet.report, sheet.unit, None).measurement(
            sheet.title or label("study"), model, budget, 2.0, grand
        )
    )
    rows = [
        (*levels, len(v), mean(v), deviation(v) if len(v) > 1 else None)
        for levels, v in cells.items()
    ]
    columns: list[Words] = [*sheet.factors]
    columns += [Message("values", "Values"), Message("mean_column", "Mean"), Message("s", "s")]
    result.tables.insert(0, Tabulation(Message("cells", "Cells"), columns, rows))
    if sheet.vessel:
        height = (
            budget.u * float(find_unit(sheet.unit, "volume").factor) / sheet.vessel.cross_section()
        )
        meniscus = f"{rounded_up(height, 3):f} cm"
        result.other_figures |= {"meniscus_cm": height, "meniscus": meniscus}
        title = Message("for_a_volume_job", "For a volume job's [uncertainty]")
        result.tables.append(Tabulation(title, (terms.KEY, terms.VALUE), [("meniscus", meniscus)]))
    return result


def contents(sheet: StudySheet, result: Result) -> Contents:
    method = Message("method_ranges", "Variance components, from ranges.")
    if sheet.method == "anova":
        method = Message("method_anova", "Variance components, by analysis of variance.")
    item = [sheet.vessel.kind_and_size()] if sheet.vessel else []
    return replace(plain_contents(result, method), item=item, has_workings=True)


PROCEDURE = Procedure(sheet=StudySheet, evaluate=evaluate, contents=contents)
