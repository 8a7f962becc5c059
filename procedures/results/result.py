"""What an evaluation gives: results with their budgets, checks, doubts, tables and plots."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from decimal import Decimal
from typing import Any, TypedDict

from counterpoise.metrology.budget import Model, Shape
from counterpoise.metrology.statistics import TWO_SIGMA
from counterpoise.procedures.corrections import EDITION
from counterpoise.procedures.doubts import Doubt, Level, reservation, texts_of
from counterpoise.procedures.results.details import (
    CalibratedWeight,
    CheckStandard,
    JobKeys,
    Measurand,
    MonteCarlo,
    Qualification,
    Substitution,
    stated,
)
from counterpoise.procedures.results.display import Plot, Tabulation

Json = dict[str, Any]


@dataclass(frozen=True)
class Check:
    """`passed` is None where the data cannot say."""

    name: str
    passed: bool | None
    detail: str

    @property
    def is_verdict(self) -> bool:
        """Whether it judges the item. Any other check judges the measurement."""
        return self.name.startswith("conformity")

    def as_reservation(self) -> Doubt:
        return reservation(f"A check failed, {self.name}: {self.detail.rstrip('.')}.")


def not_assessed(name: str, why: str) -> Check:
    return Check(name, None, f"not assessed: {why}")


def at_most(value: float, limit: float) -> bool:
    """A limit is inclusive, whatever binary rounding did to the last digit."""
    return value <= limit + 1e-9 * abs(limit)


def finite(number: float) -> float | None:
    return number if math.isfinite(number) else None


class LineInput(TypedDict):
    """One input of a budget's line. The Python API gives it as a dict."""

    name: str
    value: float
    u: float
    dof: float | None
    distribution: Shape
    sensitivity: float
    contribution: float


@dataclass(frozen=True)
class Line:
    """A budget's line in the result's unit. A negative `u` stands for a negative variance."""

    name: str
    u: float
    dof: float
    share: float
    inputs: Sequence[LineInput]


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
    reported: str
    components: Sequence[Line]
    coverage: float = TWO_SIGMA  # the probability that k stands for
    conforms: bool | None = None
    mpe: float | None = None
    cmc: float | None = None
    U_computed: float | None = None  # k·u, where there is a CMC
    measurand: Measurand | None = None
    substitution: Substitution | None = None
    series: int | None = None  # of a design, the one that determined it
    monte_carlo: MonteCarlo | None = None
    # A result that is read from the journal has none of these.
    is_beyond_cmc: bool = field(default=False, compare=False)
    model: Model | None = field(default=None, repr=False)
    scale: float = field(default=1.0, repr=False)  # the model's unit, in `unit`

    @property
    def weight(self) -> CalibratedWeight | None:
        return self.measurand if isinstance(self.measurand, CalibratedWeight) else None

    @property
    def details(self) -> Json:
        """The keys that only some results have, as the JSON spells them."""
        details: Json = {}
        for part in (self.measurand, self.substitution):
            if part:
                details |= asdict(part)
        if self.weight:
            weight_class = details.pop("weight_class")
            details["class"] = str(weight_class) if weight_class else None
        optional = {
            "series": self.series,
            "mpe": self.mpe,
            "cmc": self.cmc,
            "U_computed": self.U_computed,
            "monte_carlo": asdict(self.monte_carlo) if self.monte_carlo else None,
        }
        return details | {key: value for key, value in optional.items() if value is not None}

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
    doubts: list[Doubt] = field(default_factory=list)
    decision_rule: str = ""
    # For the user's own programs. What Counterpoise reads again has a type, below.
    other_figures: Json = field(default_factory=dict)
    tables: list[Tabulation] = field(default_factory=list)
    plots: list[Plot] = field(default_factory=list)
    procedure: str = ""
    simulated: bool = False
    qualification: Qualification | None = None
    check_standards: list[CheckStandard] = field(default_factory=list)
    edition: int = EDITION  # of the calculation

    @property
    def warnings(self) -> list[str]:
        return [doubt.text for doubt in self.doubts]

    @property
    def all_doubts(self) -> list[Doubt]:
        """With a reservation for each check of the measurement that failed."""
        failed = [check.as_reservation() for check in self.failed_checks if not check.is_verdict]
        return failed + self.doubts

    @property
    def reservations(self) -> list[str]:
        return texts_of(self.all_doubts, Level.RESERVATION)

    @property
    def figures(self) -> Json:
        """The procedure's own figures, as the JSON spells them."""
        figures = dict(self.other_figures)
        if self.qualification:
            figures |= stated(self.qualification)
        if self.check_standards:
            figures["check_standards"] = [stated(each) for each in self.check_standards]
        return figures

    @property
    def failed_checks(self) -> list[Check]:
        return [check for check in self.checks if check.passed is False]

    @property
    def has_verdict(self) -> bool:
        """Also where the verdict is that the item cannot be judged."""
        return any(m.conforms is not None or m.mpe is not None for m in self.results)

    @property
    def grounds(self) -> list[str]:
        """Why an item does not conform or was not judged, where its row does not show it."""
        return [
            f"{check.name.removeprefix('conformity of ')}"
            f"{': ' if check.passed is False else ' was '}{check.detail}."
            for check in self.checks
            if check.name.startswith("conformity of ") and not check.passed
        ]

    @property
    def satisfactory(self) -> bool:
        """No check failed, and nothing was found not to conform."""
        return not self.failed_checks and all(m.conforms is not False for m in self.results)

    def reports_the_same_as(self, other: "Result") -> bool:
        """Allowing for the last bits of another computer."""
        if self.satisfactory != other.satisfactory or self._job_keys != other._job_keys:
            return False
        if len(self.results) != len(other.results) or self.stated_in_use != other.stated_in_use:
            return False
        return all(map(_agree, self.results, other.results))

    @property
    def stated_in_use(self) -> list[Tabulation]:
        """A balance's uncertainty in use and minimum weight, to the digits that are printed."""
        return [
            Tabulation(
                table.title,
                list(table.columns),
                [[f"{cell:.4g}" for cell in row] for row in table.rows],
                table.note,
            )
            for table in self.tables
            if table.title.startswith("Uncertainty in use")
        ]

    @property
    def _job_keys(self) -> JobKeys | None:
        return self.qualification.job_keys if self.qualification else None

    def to_json(self) -> Json:
        since_edition_2 = {"reservations": self.reservations, "edition": self.edition}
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
            **(since_edition_2 if self.edition > 1 else {}),
        }


def _agree(a: Measurement, b: Measurement) -> bool:
    if (a.label, a.reported, a.conforms) != (b.label, b.reported, b.conforms):
        return False
    pairs = (a.value, b.value), (a.u, b.u), (a.U, b.U)
    return all(math.isclose(x, y, rel_tol=1e-12, abs_tol=1e-6 * a.U) for x, y in pairs)
