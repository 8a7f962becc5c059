"""What an evaluation gives: results with their budgets, checks, doubts, tables and plots."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from decimal import Decimal
from typing import Any, TypedDict

from counterpoise.language.json_form import with_english
from counterpoise.language.message import Message, Words, english
from counterpoise.metrology.budget import Model, Shape
from counterpoise.metrology.rounding import rounded_up
from counterpoise.metrology.statistics import TWO_SIGMA
from counterpoise.procedures.corrections import EDITION
from counterpoise.procedures.doubts import Doubt, Level, messages_of
from counterpoise.procedures.results import terms
from counterpoise.procedures.results.checks import Check, Judges
from counterpoise.procedures.results.details import (
    BalancePoint,
    CalibratedWeight,
    CheckStandard,
    JobKeys,
    Measurand,
    MonteCarlo,
    PipetteVolume,
    Qualification,
    ScalePoint,
    Substitution,
    VesselMark,
    stated,
)
from counterpoise.procedures.results.display import Plot, Tabulation

Json = dict[str, Any]
# The tables that a certificate states as results, beside the measured values.
IN_USE_TABLES = ("in_use", "in_use_along_curve")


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
    title: Words = ""  # `name` is for programs, and this is for people


@dataclass
class Measurement:
    """One result, unrounded and in `unit`. `U` is k·u, or the CMC if that is larger."""

    title: Words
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
    # How far the unrounded figures are beyond the limit. It is negative within it.
    unrounded_excess: float = field(default=0.0, compare=False)
    model: Model | None = field(default=None, repr=False)
    scale: float = field(default=1.0, repr=False)  # the model's unit, in `unit`

    @property
    def label(self) -> str:
        return english(self.title)

    @property
    def subject(self) -> tuple[object, ...]:
        """What was measured, in values that no rewording changes."""
        match self.measurand:
            case CalibratedWeight() as weight:
                return (weight.id,)
            case BalancePoint() as point:
                return point.method, point.stage, point.load, point.tare, point.weights
            case PipetteVolume() as volume:
                return volume.nominal, volume.channel, volume.stage
            case VesselMark() as mark:
                return (mark.nominal,)
            case ScalePoint() as point:
                return (point.indication,)
        return ()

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
        details |= {key: value for key, value in optional.items() if value is not None}
        if self.monte_carlo:
            details["monte_carlo"]["text"] = english(self.monte_carlo.text)
        return details

    def json_keys(self) -> Json:
        """Its keys in the JSON, with messages that are not yet text."""
        lines = [
            {
                "name": line.name,
                "u": line.u,
                "dof": finite(line.dof),
                "share": line.share,
                "inputs": line.inputs,
            }
            for line in self.components
        ]
        return {
            "label": self.title,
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
            "components": lines,
            **self.details,
        }


@dataclass
class Result:
    """The outcome of a worksheet."""

    method: str
    quantity: Words
    results: list[Measurement]
    checks: list[Check] = field(default_factory=list)
    doubts: list[Doubt] = field(default_factory=list)
    rule: Words = ""  # of decision
    # For the user's own programs. What Counterpoise reads again has a type, below.
    other_figures: Json = field(default_factory=dict)
    tables: list[Tabulation] = field(default_factory=list)
    plots: list[Plot] = field(default_factory=list)
    procedure: str = ""
    simulated: bool = False
    qualification: Qualification | None = None
    check_standards: list[CheckStandard] = field(default_factory=list)
    edition: int = EDITION  # of the calculation
    # Those of its doubts that the screening raised. A result from the journal does not say.
    screened: list[Doubt] = field(default_factory=list, compare=False)
    # The JSON from which it was read, if it comes from the journal.
    recorded: Json | None = field(default=None, init=False, repr=False, compare=False)

    @property
    def decision_rule(self) -> str:
        return english(self.rule)

    @property
    def warnings(self) -> list[str]:
        return [doubt.text for doubt in self.doubts]

    @property
    def all_doubts(self) -> list[Doubt]:
        """The doubts, after a reservation for each check of the measurement that failed."""
        failed = [check.as_reservation() for check in self.failed_checks if not check.is_verdict]
        return failed + self.doubts

    @property
    def reserved(self) -> list[Message]:
        """The reservations, as messages."""
        return messages_of(self.all_doubts, Level.RESERVATION)

    @property
    def reservations(self) -> list[str]:
        return [english(message) for message in self.reserved]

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
        """Whether any item has a limit to be judged by, even if it could not be judged."""
        return any(m.conforms is not None or m.mpe is not None for m in self.results)

    @property
    def conforms(self) -> bool | None:
        """One verdict on the items as left. None, if there is no limit or something is open."""
        judged = [m for m in self.as_left if m.conforms is not None or m.mpe is not None]
        verdicts = [each.conforms for each in judged]
        if False in verdicts or any(check.code == "inspection" for check in self.failed_checks):
            return False
        return True if verdicts and all(verdicts) else None

    @property
    def as_left(self) -> list[Measurement]:
        return [m for m in self.results if getattr(m.measurand, "stage", "") != terms.AS_FOUND]

    @property
    def grounds(self) -> list[Message]:
        """Why an item does not conform or was not judged, where its row does not show it."""
        return [
            Message("ground", "{check}: {reason}.", check=check.title, reason=check.reason)
            for check in self.checks
            if check.kind is Judges.PROPERTY and not check.passed
        ]

    @property
    def satisfactory(self) -> bool:
        """Whether no check failed, and nothing was found not to conform."""
        return not self.failed_checks and all(m.conforms is not False for m in self.results)

    def reports_the_same_as(self, other: "Result") -> bool:
        """Whether both print the same certificate. Values may differ by rounding error."""
        if self.satisfactory != other.satisfactory or self._job_keys != other._job_keys:
            return False
        if len(self.results) != len(other.results) or self.stated_in_use != other.stated_in_use:
            return False
        return all(map(_agree, self.results, other.results))

    @property
    def stated_in_use(self) -> list[str]:
        """A balance's uncertainty in use and minimum weights, to the digits that are printed."""
        stated = [
            "; ".join(", ".join(f"{cell:.4g}" for cell in row) for row in table.rows)
            for table in self.tables
            if table.code in IN_USE_TABLES
        ]
        for curve in self.other_figures.get("curves", ()):
            if minimum := curve.get("in_use", {}).get("minimum_weight"):
                stated.append(f"{rounded_up(minimum, 3):f} {self.other_figures['unit']}")
        return stated

    @property
    def _job_keys(self) -> JobKeys | None:
        return self.qualification.job_keys if self.qualification else None

    def to_json(self) -> Json:
        if self.recorded is not None:
            return self.recorded
        keys = {
            "procedure": self.procedure,
            "method": self.method,
            "quantity": self.quantity,
            "simulated": self.simulated,
            "results": [measurement.json_keys() for measurement in self.results],
            "checks": [check.json_keys() for check in self.checks],
            "warnings": self.warnings,
            "decision_rule": self.rule,
            "figures": self.figures,
            "tables": [vars(table) for table in self.tables],
            "plots": [vars(plot) for plot in self.plots],
            "reservations": self.reservations,
            "edition": self.edition,
            "findings": [doubt.to_json() for doubt in self.all_doubts],
        }
        return with_english(keys)


def _agree(a: Measurement, b: Measurement) -> bool:
    if (a.subject, a.reported, a.conforms) != (b.subject, b.reported, b.conforms):
        return False
    pairs = (a.value, b.value), (a.u, b.u), (a.U, b.U)
    return all(math.isclose(x, y, rel_tol=1e-12, abs_tol=1e-6 * a.U) for x, y in pairs)
