"""What an evaluation gives: results with their budgets, checks, warnings, tables and plots."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from decimal import Decimal
from typing import Any

from counterpoise.metrology.budget import Budget, Component, Model
from counterpoise.metrology.errors import InputError
from counterpoise.metrology.numbers import parse_number
from counterpoise.metrology.rounding import round_result
from counterpoise.metrology.statistics import TWO_SIGMA
from counterpoise.metrology.units import Kind, find_unit, parse_quantity
from counterpoise.procedures.sheets.base import Report

Cell = str | int | float | Decimal | None
Json = dict[str, Any]


@dataclass(frozen=True)
class Check:
    """`passed` is None where the data cannot say."""

    name: str
    passed: bool | None
    detail: str


def not_assessed(name: str, why: str) -> Check:
    return Check(name, None, f"not assessed: {why}")


def at_most(value: float, limit: float) -> bool:
    """A limit is inclusive, whatever binary rounding did to the last digit."""
    return value <= limit + 1e-9 * abs(limit)


@dataclass(frozen=True)
class Tabulation:
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    note: str = ""


@dataclass(frozen=True)
class Plot:
    """Points with error bars, an optional band of (x, low, high) and named level lines."""

    title: str
    x_label: str
    y_label: str
    points: Sequence[tuple[float, float, float]]
    band: Sequence[tuple[float, float, float]] = ()
    levels: Sequence[tuple[str, float]] = ()
    lines: Sequence[tuple[str, Sequence[tuple[float, float]]]] = ()


@dataclass(frozen=True)
class Line:
    """A budget's line in the result's unit. A negative `u` stands for a negative variance."""

    name: str
    u: float
    dof: float
    share: float
    inputs: Sequence[Json]


@dataclass
class Measurement:
    """One result, unrounded and in `unit`. `U` is k·u, or the CMC if that is larger."""

    label: str
    unit: str
    value: float
    u: float
    dof: float
    k: float
    U: float
    reported_value: Decimal
    reported_U: Decimal
    components: Sequence[Line]
    coverage: float = TWO_SIGMA  # the probability that k stands for
    conforms: bool | None = None
    details: Json = field(default_factory=dict)
    model: Model | None = field(default=None, repr=False)
    scale: float = field(default=1.0, repr=False)  # the model's unit, in `unit`

    @property
    def reported(self) -> str:
        unit = f" {self.unit}" if self.unit else ""
        return f"{self.reported_value:f}{unit} ± {self.reported_U:f}{unit}"

    def to_json(self) -> Json:
        return {
            "label": self.label,
            "unit": self.unit,
            "value": self.value,
            "u": self.u,
            "dof": finite(self.dof),
            "k": self.k,
            "coverage": self.coverage,
            "U": self.U,
            "reported": self.reported,
            "reported_value": f"{self.reported_value:f}",
            "reported_U": f"{self.reported_U:f}",
            "conforms": self.conforms,
            "components": [{**vars(line), "dof": finite(line.dof)} for line in self.components],
            **self.details,
        }


@dataclass
class Result:
    """The outcome of a worksheet."""

    method: str
    quantity: str
    results: list[Measurement]
    checks: list[Check] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    decision_rule: str = ""
    figures: Json = field(default_factory=dict)
    tables: list[Tabulation] = field(default_factory=list)
    plots: list[Plot] = field(default_factory=list)
    procedure: str = ""
    simulated: bool = False

    def to_json(self) -> Json:
        return {
            "procedure": self.procedure,
            "method": self.method,
            "quantity": self.quantity,
            "simulated": self.simulated,
            "results": [measurement.to_json() for measurement in self.results],
            "checks": [asdict(check) for check in self.checks],
            "warnings": self.warnings,
            "decision_rule": self.decision_rule,
            "figures": self.figures,
            "tables": [asdict(table) for table in self.tables],
            "plots": [asdict(plot) for plot in self.plots],
        }


def satisfactory(result: Json) -> bool:
    """No check failed and nothing was found not to conform."""
    verdicts = [c["passed"] for c in result["checks"]] + [r["conforms"] for r in result["results"]]
    return False not in verdicts


def same_results(first: Json, second: Json) -> bool:
    """Whether two results report the same, allowing for the last bits of another computer."""

    def reported(result: Json) -> list[Any]:
        stated = [(m["label"], m["reported"], m["conforms"]) for m in result["results"]]
        return [stated, result["figures"].get("job_keys"), satisfactory(result)]

    return reported(first) == reported(second) and all(
        math.isclose(a[key], b[key], rel_tol=1e-12, abs_tol=1e-6 * a["U"])
        for a, b in zip(first["results"], second["results"], strict=True)
        for key in ("value", "u", "U")
    )


def finite(number: float) -> float | None:
    return number if math.isfinite(number) else None


@dataclass(frozen=True)
class Reporter:
    """Turns budgets in a kind's base unit into measurements in the unit of the report."""

    report: Report
    unit: str
    kind: Kind | None = "mass"

    def _setting(self, key: str) -> Decimal | None:
        written: str | None = getattr(self.report, key)
        if written is None:
            return None
        try:
            if self.kind is None:
                value = parse_number(written.removesuffix(self.unit))
            else:
                value = parse_quantity(written, self.kind) / find_unit(self.unit, self.kind).factor
            if value <= 0:
                raise InputError("This must be above zero.")
        except InputError as error:
            raise InputError(f"report.{key}: {error}") from None
        return value.normalize()

    def measurement(
        self, label: str, model: Model, budget: Budget, k: float, size: float = 0.0
    ) -> Measurement:
        """`size` is what a relative CMC refers to, in the base unit."""
        scale = 1 / float(find_unit(self.unit, self.kind).factor) if self.kind else 1.0
        value, computed = budget.value * scale, k * budget.u * scale
        cmc = max(float(self._setting("cmc") or 0), self.report.cmc_relative * abs(size) * scale)
        expanded = max(computed, cmc)
        rounded = round_result(
            value, expanded, self.report.digits,
            up=self.report.rounding == "up", step=self._setting("step"),
        )  # fmt: skip
        if rounded[1] < Decimal(f"{cmc:.12g}"):
            rounded = round_result(value, expanded, self.report.digits, step=self._setting("step"))
        lines = [_line(component, scale) for component in budget.components]
        details = {"U_computed": computed, "cmc": cmc} if cmc else {}
        return Measurement(
            label, self.unit, value, budget.u * scale, budget.dof, k, expanded, *rounded, lines,
            details=details, model=model, scale=scale,
        )  # fmt: skip


def _line(component: Component, scale: float) -> Line:
    inputs = [
        {
            "name": x.name, "value": x.value, "u": x.u, "dof": finite(x.dof),
            "distribution": x.shape, "sensitivity": slope * scale,
            "contribution": abs(slope * x.u * scale),
        }
        for x, slope in component.terms
    ]  # fmt: skip
    return Line(component.name, component.u * scale, component.dof, component.share, inputs)
