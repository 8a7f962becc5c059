"""The worksheet of a scale that is read by eye."""

from decimal import Decimal
from typing import Annotated, Self

from pydantic import Field, model_validator

from counterpoise.metrology.classes import BALANCE_CLASSES, balance_mpe, weight_mpe
from counterpoise.metrology.errors import InputError, naming
from counterpoise.metrology.units import mass_text, parse_quantity
from counterpoise.procedures.shared.eccentricity import Readings
from counterpoise.procedures.sheets import common_keys as common
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets import usual
from counterpoise.procedures.sheets.base import Described, WeighingSheet
from counterpoise.procedures.sheets.keys import declare
from counterpoise.procedures.sheets.schema import Table
from counterpoise.procedures.sheets.weight import Weight

REPEATS = 10
PASSED, FAILED = "passed", "failed"
_OTHER_SPELLINGS = {
    **dict.fromkeys(("pass", "ok", "合格", "良"), PASSED),
    **dict.fromkeys(("fail", "不合格", "否"), FAILED),
}
Inspection = Annotated[str, f.choice(PASSED, FAILED, also=_OTHER_SPELLINGS)]


class Instrument(Described, title="[instrument], for a scale"):
    max: f.ExactMass = common.capacity(usual=usual.SCALE_MAX)
    e: f.ExactMass = common.verification_interval(usual=usual.A_SIZE)


class Verification(Table, title="[verification]"):
    """Makes the job a verification, which ends in one verdict."""

    valid_months: Annotated[f.Whole, f.within(1, 120)] = declare(
        "Valid for, months", "How long a verification that is passed holds", 12
    )
    regulation: f.Text = declare(
        "Regulation", "By which it is verified, as the document names it", "JJG 17-2016", default=""
    )
    inspection: Inspection | None = declare(
        "Inspection", "Of its looks and markings: passed or failed", PASSED, default=None
    )


class Point(Table, title="[[point]]"):
    label: f.Text = declare("Label", "Its name in the results", "Half Max", default="")
    indication: Annotated[Decimal, f.quantity("mass", "not negative", Decimal)] = declare(
        "Indication", "What the scale is set to", "250 g", usual=usual.A_SIZE
    )
    weights: Annotated[f.Many[f.Id], Field(max_length=100)] = declare(
        "Weights",
        "The weights that balance it: their ids, or else their nominal values",
        ["200 g", "50 g"],
        usual=usual.BY_POINT,
    )
    weight_class: f.ClassOfWeight | None = declare(
        "Class",
        "Of the weights that are given by their nominal values, E1 to M3",
        "M1",
        default=None,
        alias="class",
    )
    tolerance: f.PositiveMass | None = declare(
        "Tolerance",
        "The largest error that conforms, a mass",
        "1.5 g",
        default=None,
        usual=usual.SCALE_TOLERANCE,
    )
    repeatability: f.PositiveMass | None = declare(
        "Pooled s",
        "The s of one reading, as found beforehand. The point is then read once",
        "70 mg",
        default=None,
        usual=usual.SCALE_REPEATABILITY,
    )
    repeats: Annotated[f.Whole, f.within(1, 100)] | None = common.repeats(default=None)
    enter: Annotated[str, f.choice("loads", "errors")] = declare(
        "What is typed", "What the operator types: loads or errors", "errors", default="loads"
    )
    errors: Readings = declare("Errors", "The errors that were typed", [1, 2])
    loads: Readings = declare("Loads", "The loads that were typed", [5001, 5002])

    @model_validator(mode="after")
    def _one_list(self) -> Self:
        if self.errors and self.loads:
            raise InputError("Give `errors` or `loads`, not both.")
        if (len(self.errors or self.loads) or self.count) == 1 and self.repeatability is None:
            raise InputError("A point needs at least two values, or else its `repeatability`.")
        return self

    @property
    def count(self) -> int:
        """How many values the job asks for."""
        return self.repeats or (1 if self.repeatability else REPEATS)

    @property
    def name(self) -> str:
        return self.label or mass_text(self.indication)


class ScaleSheet(WeighingSheet, title='procedure = "scale"'):
    is_in_a_laboratory = False
    method: Annotated[str, f.choice("jjg17")] = declare("Method", "jjg17", "jjg17")
    rule: f.Rule | None = declare(
        "Decision rule",
        "guarded or simple. The default is guarded, and for a verification simple",
        "simple",
        default=None,
    )
    scale_class: Annotated[str, f.accuracy_class(BALANCE_CLASSES)] | None = declare(
        "Class of the scale",
        "Of OIML R 76. It gives the limit of each point that has no `tolerance`",
        "IIII",
        default=None,
        alias="class",
    )
    in_service: bool = declare("In service", "Doubles that class's limits", True, default=False)
    verification: Verification | None = None
    instrument: Instrument
    point: list[Point] = Field(min_length=1, max_length=100)

    @model_validator(mode="after")
    def _sound_points(self) -> Self:
        for number, point in enumerate(self.point, 1):
            with naming(f"point[{number}].indication"):
                if point.indication > self.instrument.max:
                    raise InputError("It exceeds Max.")
                limit = self.limit_at(point)
            with naming(f"point[{number}].weights"):
                self.pieces_at(point)
            if self.verification and limit is None:
                raise InputError(
                    f"point[{number}]: A verification needs its `tolerance`, or the scale's"
                    " `class`. No limit is inferred."
                )
        return self

    @property
    def decision_rule(self) -> str:
        return self.rule or ("simple" if self.verification else "guarded")

    def limit_at(self, point: Point) -> float | None:
        if point.tolerance or self.scale_class is None:
            return point.tolerance
        initial = balance_mpe(point.indication, self.instrument.e, self.scale_class)
        return 2 * initial if self.in_service else initial

    def pieces_at(self, point: Point) -> list[tuple[Decimal, float]]:
        """The nominal value of each weight at a point, and how far from that it may be."""
        described = {weight.id for weight in self.weight}
        ids = [name for name in point.weights if name in described and not _is_a_mass(name)]
        ids += [name for name in point.weights if name not in described and name[0].isalpha()]
        pieces = [(each.nominal, _limit_of(each)) for each in self.load(ids, "id").pieces]
        for nominal in (parse_quantity(each, "mass") for each in point.weights if each not in ids):
            if point.weight_class is None:
                raise InputError("Weights that are given by nominal values need their `class`.")
            pieces.append((nominal, weight_mpe(nominal, point.weight_class)))
        return pieces

    def errors_at(self, point: Point) -> list[Decimal]:
        """The errors of indication at one point, E = I − L, in the sheet's unit."""
        return point.errors or [self.as_reading(point.indication) - load for load in point.loads]


def _limit_of(weight: Weight) -> float:
    """A weight's MPE, or more if its certificate puts it outside that."""
    if weight.tolerance is None:
        raise weight.lacks("It is used at its nominal value, so it needs its `class` or `mpe`.")
    return max(weight.tolerance, abs(weight.offset or 0.0) + (weight.U or 0.0))


def _is_a_mass(name: str) -> bool:
    """Whether a name is written as a nominal value is, with a space before its unit."""
    return " " in name and not name[0].isalpha()
