"""The budget of any model that can be written as a formula (JCGM 100)."""

import math
import re
from dataclasses import replace
from typing import Annotated, Any, Self

from pydantic import Field, PlainValidator, model_validator

from counterpoise.language.message import Message
from counterpoise.metrology.budget import DIVISORS, Input, Model, Shape, Values, propagate
from counterpoise.metrology.errors import InputError, nearest, quoted
from counterpoise.metrology.formula import NAME, Formula, fold_name
from counterpoise.metrology.formula_temperatures import Temperatures, as_difference, temperatures
from counterpoise.metrology.formula_units import Conversion, conversion, factor_between
from counterpoise.metrology.statistics import deviation, mean, student
from counterpoise.metrology.units import parse_quantity
from counterpoise.procedures.corrections import Correction, applies
from counterpoise.procedures.doubts import Level, as_doubts, note, reservation
from counterpoise.procedures.results import terms
from counterpoise.procedures.results.display import Tabulation
from counterpoise.procedures.results.reporter import Reporter
from counterpoise.procedures.results.result import Result
from counterpoise.procedures.shared.procedure import Contents, Procedure, plain_contents
from counterpoise.procedures.sheets import common_keys as common
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets import usual
from counterpoise.procedures.sheets.base import Sheet
from counterpoise.procedures.sheets.keys import declare
from counterpoise.procedures.sheets.schema import Table

Distribution = Annotated[
    Shape,
    f.choice(
        "normal",
        *DIVISORS,
        also={"uniform": "rectangular", "u-shaped": "arcsine", "gaussian": "normal"},
    ),
]


def _probability(value: Any) -> float:
    percent = isinstance(value, str) and value.strip().endswith("%")
    share = float(f.number(value.strip()[:-1])) / 100 if percent else float(f.number(value))
    if not 0.5 <= share <= 0.9999:
        raise InputError(
            f'{quoted(value)} is not a probability from 0.5 to 0.9999. Write 0.95 or "95 %".'
        )
    return share


def _dof(value: Any) -> float:
    if str(value).casefold() in ("inf", "infinity", "∞"):
        return math.inf
    if (dof := float(f.number(value))) < 1:
        raise InputError("Degrees of freedom are at least 1.")
    return dof


class InputTable(Table, title="[[input]]"):
    name: f.Id = declare("Name", "In the formula", "dm")
    description: f.Text = common.description(default="")
    unit: f.Text = declare("Unit", "Of its bare numbers", "mg", default="")
    value: f.Number | None = declare("Value", "Its estimate", 1.2, default=None)
    u: f.Spread | None = declare(
        "u",
        'Its standard uncertainty. A share of the value may be written as "0.4 %"',
        0.01,
        default=None,
    )
    U: f.Spread | None = declare(
        "U", "In place of `u`: its expanded uncertainty", 0.02, default=None
    )
    k: f.CoverageFactor | None = common.coverage_factor(default=None)
    s: f.Spread | None = declare(
        "s", "In place of `u`: the standard deviation of one reading", 0.03, default=None
    )
    n: Annotated[f.Whole, f.within(1, 1e9)] | None = declare(
        "n", "Of how many readings the value is the mean", 10, default=None
    )
    readings: Annotated[list[f.Reading], Field(min_length=2)] | None = declare(
        "Readings", "In place of the value and its uncertainty", [1.21, 1.19, 1.2], default=None
    )
    limit: f.Spread | None = declare("Limit, ±", "In place of `u`: a ± limit", 0.05, default=None)
    distribution: Distribution | None = declare(
        "Distribution", "The distribution within `limit`", "rectangular", default=None
    )
    dof: Annotated[float, PlainValidator(_dof)] | None = declare(
        "Degrees of freedom", "Its degrees of freedom", 9, default=None
    )

    @model_validator(mode="before")
    @classmethod
    def _of_the_value(cls, table: Any) -> Any:
        """Convert each uncertainty to the input's unit.

        One in % or ppm is that share of the value.
        """
        for key in ("u", "U", "s", "limit") if isinstance(table, dict) else ():
            written = table.get(key)
            if not isinstance(written, str):
                continue
            if not written.strip().endswith(("%", "％", "ppm")):
                if own := re.fullmatch(
                    r"±? ?([\d.,]+(?:[eE][-+]?\d+)?) ([^\d\s].*)", written.strip()
                ):
                    units = own[2], str(table.get("unit", ""))
                    if applies(Correction.TEMPERATURES):
                        units = as_difference(units[0]), as_difference(units[1])
                    factor = factor_between(*units)
                    table = table | {key: f"{float(f.number(own[1])) * factor:.15g}"}
                continue
            if re.search("%|ppm", str(table.get("unit", ""))):
                raise InputError(
                    f"`{key}` = {quoted(written)} may be a share of the value, or in its unit. Give"
                    " a bare number, which is in its unit."
                )
            value = f.number(table.get("value", 0))
            if not value:
                raise InputError(f"`{key}` is a share of the `value`, which is missing or zero.")
            table = table | {key: abs(value) * parse_quantity(written.removeprefix("±"), "ratio")}
        return table

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if not NAME.fullmatch(fold_name(self.name)):
            raise InputError("A `name` is letters, digits and _, and begins with a letter.")
        if sum(x is not None for x in (self.u, self.U, self.s, self.readings, self.limit)) != 1:
            raise InputError(
                "Give exactly one of `u`, `U`, `s`, `readings` and `limit`. A constant has u = 0."
            )
        for key, partner in (("U", "k"), ("s", "n")):
            if (getattr(self, key) is None) != (getattr(self, partner) is None):
                raise InputError(f"`{key}` and `{partner}` go together.")
        if (self.value is None) == (self.readings is None):
            raise InputError("Give either `value` or `readings`.")
        if self.limit is not None and self.distribution not in DIVISORS:
            raise InputError(
                "A `limit` needs its `distribution`: rectangular, triangular or arcsine."
            )
        if self.n == 1 and self.dof is None:
            raise InputError("With n = 1, say with `dof` how well `s` is known.")
        return self

    def as_input(self) -> Input:
        value = self.value or 0.0
        u = self.u or 0.0
        dof = math.inf
        shape = self.distribution or "normal"
        if self.readings:
            value = mean(self.readings)
            u = deviation(self.readings) / math.sqrt(len(self.readings))
            dof = len(self.readings) - 1
        elif self.s is not None and self.n:
            u, dof = self.s / math.sqrt(self.n), self.n - 1
        elif self.U is not None and self.k:
            u = self.U / self.k
        elif self.limit is not None:
            u = self.limit / DIVISORS[shape]
        return Input(fold_name(self.name), value, u, self.dof or dof, shape)


class Correlation(Table, title="[[correlation]]"):
    inputs: Annotated[list[f.Id], Field(min_length=2, max_length=2)] = declare(
        "Inputs", "Their two names", ["a", "b"]
    )
    r: Annotated[f.Number, f.within(-1, 1)] = declare("r", "The correlation coefficient", 0.5)


class BudgetSheet(Sheet, title='procedure = "budget"'):
    model: str = declare(
        "Formula", "The [formula](methods.md#any-model-procedure--budget)", "m + dm"
    )
    unit: f.Text = declare("Unit", "Of its result", "g")
    k: f.CoverageFactor | None = declare("k", "The coverage factor", 2, default=None)
    coverage: Annotated[float, PlainValidator(_probability)] | None = declare(
        "Coverage",
        "In place of `k`: the coverage probability",
        "95 %",
        default=None,
        usual=usual.REFUSED,
    )
    input: list[InputTable] = Field(min_length=1, max_length=200)
    correlation: list[Correlation] = Field(default_factory=list, max_length=2000)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.k is None) == (self.coverage is None):
            raise InputError("Give either `k`, such as 2, or `coverage`, such as 0.95.")
        names = [fold_name(table.name) for table in self.input]
        for name in names:
            if names.count(name) > 1:
                raise InputError(f"input: The name {quoted(name)} is used twice.")
        return self

    def correlations(self) -> dict[tuple[str, str], float]:
        names, found = [fold_name(table.name) for table in self.input], {}
        for number, table in enumerate(self.correlation, 1):
            first, second = sorted(map(fold_name, table.inputs))
            for name in {first, second}.difference(names):
                raise InputError(
                    f"correlation[{number}]: {quoted(name)} is not an input. {nearest(name, names)}"
                )
            if first == second or (first, second) in found:
                raise InputError(
                    f"correlation[{number}]: Name two different inputs, and each pair once."
                )
            found[first, second] = table.r
        if found:
            from counterpoise.metrology.monte_carlo import correlation_root  # NumPy is slow to load

            correlation_root(found)
        return {pair: r for pair, r in found.items() if r}


_SHAPES = {
    "normal": Message("shape_normal", "normal"),
    "rectangular": Message("shape_rectangular", "rectangular"),
    "triangular": Message("shape_triangular", "triangular"),
    "arcsine": Message("shape_arcsine", "arcsine"),
}


def evaluate(sheet: BudgetSheet) -> Result:
    inputs = [table.as_input() for table in sheet.input]
    label, equals, text = sheet.model.rpartition("=")
    if equals and label.strip() and not NAME.fullmatch(label.strip()):
        raise InputError("model: Only the result's name may stand before an = sign.")
    try:
        formula = Formula(text, [x.name for x in inputs])
        units = {x.name: table.unit for x, table in zip(inputs, sheet.input, strict=True)}
        degrees, converted = Temperatures(units, sheet.unit), Conversion()
        if applies(Correction.TEMPERATURES):
            degrees = temperatures(formula, units, {x.name: x.value for x in inputs}, sheet.unit)
        if applies(Correction.UNITS):
            converted = conversion(formula, degrees.units, degrees.result)
    except InputError as error:
        raise InputError(f"model: {error}") from None
    # A constant needs no slope, and may have none: the exponent of a negative number, say.
    constants = {x.name: x.value for x in inputs if not x.u}

    def measurand(given: Values) -> Any:
        values = {**given, **constants}
        values |= {name: (values[name] - 32) / 1.8 for name in degrees.levels_in_fahrenheit}
        if converted.factors is None:
            value = formula(values)
        else:
            in_si = {name: values[name] * factor for name, factor in converted.factors.items()}
            value = formula(in_si) * converted.to_result
        return value * 1.8 + 32 if degrees.gives_fahrenheit else value

    model = Model(measurand, inputs, sheet.correlations())
    try:
        budget = propagate(model)
    except (ArithmeticError, ValueError) as error:
        raise InputError(
            f"model: It has no value, or no slope, at the inputs' values ({error})."
        ) from None
    doubts = [
        reservation("input_unused", "The model does not use the input {name}.", name=x.name)
        for x in inputs
        if x.name not in formula.names
    ]
    doubts += as_doubts(Level.RESERVATION, converted.doubts)
    of_degrees = as_doubts(Level.RESERVATION, degrees.doubts)
    doubts += of_degrees
    if converted.factors or degrees.levels_in_fahrenheit or degrees.gives_fahrenheit:
        doubts.append(
            note(
                "inputs_converted",
                "The inputs were converted from their units, to a result in {unit}.",
                unit=sheet.unit,
            )
        )
    if "log" in formula.functions:
        doubts.append(
            reservation(
                "log_is_natural",
                "log is the natural logarithm here, unlike a spreadsheet's. Write ln or log10 to be"
                " plain.",
            )
        )
    if doubtful := [
        x.dof
        for x in inputs
        if x.dof < math.inf and any(x.name in pair for pair in model.correlations)
    ]:
        budget = replace(budget, dof=min(doubtful + [x.dof for x in inputs if x.u]))
        doubts.append(
            note(
                "dof_of_correlated",
                "Welch–Satterthwaite does not hold for correlated inputs, so the fewest degrees of"
                " freedom of any input are taken.",
            )
        )
    slopes = [term for line in budget.components for term in line.terms]
    if flat := [x.name for x, slope in slopes if x.u and not slope and x.name in formula.names]:
        doubts.append(
            reservation(
                "no_slope",
                "The model has no slope against {inputs}, so the linear u may be too small. {slip}",
                slip=Message("slip_no_slope", "Check it by Monte Carlo."),
                inputs=flat,
            )
        )
    k = sheet.k or student(budget.dof, sheet.coverage or 0)
    measurement = Reporter(sheet.report, sheet.unit, None, line_title=str).measurement(
        label.strip() or sheet.title or "y", model, budget, k, budget.value
    )
    measurement.coverage = sheet.coverage or round(math.erf(k / math.sqrt(2)), 4)
    rows = [
        (
            x.name,
            f"{x.value:.12g} {table.unit}".strip(),
            x.u,
            _SHAPES.get(x.shape, x.shape),
            slope if x.u else None,
        )
        for (x, slope), table in zip(slopes, sheet.input, strict=True)
    ]
    columns = (
        Message("input", "Input"),
        terms.VALUE,
        terms.STANDARD_U,
        Message("distribution", "Distribution"),
        Message("sensitivity_coefficient", "Sensitivity"),
    )
    formula_note = Message("model_is", "Model: {model}", model=sheet.model)
    inputs_table = Tabulation(Message("inputs", "Inputs"), columns, rows, formula_note)
    return Result(
        "law of propagation of uncertainty",
        Message("quantity_value", "value"),
        [measurement],
        doubts=doubts,
        tables=[inputs_table],
        screened=of_degrees,
    )


def contents(_: BudgetSheet, result: Result) -> Contents:
    method = Message("method_propagation", "Law of propagation of uncertainty.")
    return replace(plain_contents(result, method), has_workings=True)


PROCEDURE = Procedure(sheet=BudgetSheet, evaluate=evaluate, contents=contents)
