"""The worksheet of a balance calibration."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Annotated, Self

from pydantic import Field, model_validator

from counterpoise.metrology.classes import BALANCE_CLASSES
from counterpoise.metrology.errors import InputError
from counterpoise.metrology.units import mass_text
from counterpoise.procedures.shared.cycles import require_rows
from counterpoise.procedures.shared.eccentricity import Eccentricity, Readings
from counterpoise.procedures.shared.loading import Cargo
from counterpoise.procedures.sheets import common_keys as common
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets import usual
from counterpoise.procedures.sheets.base import Described, Report, WeighingSheet
from counterpoise.procedures.sheets.document import Slot, slot_text
from counterpoise.procedures.sheets.intervals import Interval, require_in_order
from counterpoise.procedures.sheets.keys import declare
from counterpoise.procedures.sheets.schema import Table

JCSS, BSMI, CG18 = "jcss", "bsmi", "euramet-cg18"
TESTS = ("repeatability", "eccentricity", "hysteresis", "indication")
Method = Annotated[str, f.choice(JCSS, BSMI, CG18, also={"cg18": CG18})]
SequenceName = Annotated[str, f.choice("air", *TESTS, also={"errors": "indication"})]
Buoyancy = Annotated[
    str,
    f.choice(
        "not-adjusted",
        "adjusted",
        "temperature-range",
        "corrected",
        also={
            "5a": "corrected",
            "5b": "corrected",
            "5c": "adjusted",
            "5d": "not-adjusted",
            "5e": "temperature-range",
        },
    ),
]
IN_USE_TERMS = ("temperature", "buoyancy", "adjustment", "tare", "hysteresis", "eccentricity")


class Instrument(Described, title="[instrument], for a balance"):
    max: f.ExactMass | None = common.capacity(default=None, usual=usual.BALANCE_MAX)
    d: f.ExactMass | None = common.scale_interval(default=None)
    e: f.ExactMass | None = common.verification_interval(default=None, usual=usual.BALANCE_E)
    intervals: list[Interval] = Field(default_factory=list, max_length=10)
    ranges: list[Interval] = Field(default_factory=list, max_length=10)
    temperature_coefficient: f.Coefficient | None = common.temperature_coefficient(
        default=None, usual=usual.TEMPERATURE_COEFFICIENT
    )
    offset_ratio: Annotated[f.Number, f.within(0, 1)] | None = common.offset_ratio(default=None)

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if sum(map(bool, (self.d, self.intervals, self.ranges))) != 1 or (self.d and not self.max):
            raise InputError("Give `max` and `d`, or `intervals`, or `ranges`: one of the three.")
        require_in_order(self.parts)
        if self.max not in (None, self.capacity) or any(
            part.d * 10 > part.max for part in self.parts
        ):
            raise InputError("`max` must be that of the last interval or range, and far above `d`.")
        return self

    @property
    def parts(self) -> list[Interval]:
        if self.max and self.d:
            return [Interval.model_construct(max=self.max, d=self.d, e=self.e)]
        return self.intervals or self.ranges

    @property
    def capacity(self) -> Decimal:
        return self.parts[-1].max

    @property
    def finest_d(self) -> Decimal:
        return self.parts[0].d

    @property
    def coarsest_d(self) -> Decimal:
        return self.parts[-1].d

    def range_of(self, stated: int | None, gross: Decimal) -> int:
        """The number of a test's range, from 1: the stated one, or the finest that
        holds the load.
        """
        return stated or next((n for n, part in enumerate(self.ranges, 1) if gross <= part.max), 1)

    def intervals_of(self, number: int) -> list[Interval]:
        return [self.ranges[number - 1]] if self.ranges else self.parts

    def capacity_of(self, number: int) -> Decimal:
        return self.intervals_of(number)[-1].max

    def interval_at(self, number: int, net: Decimal) -> Interval:
        intervals = self.intervals_of(number)
        return next((interval for interval in intervals if net <= interval.max), intervals[-1])


class Repeated(Table, title="A test that loads again and again"):
    range: f.Count | None = common.weighing_range(default=None)
    repeats: f.Count | None = common.repeats(default=None)
    read_zeros: bool = declare(
        "Read zeros", "The empty pan is read between loads", True, default=False
    )
    zeros: Readings = declare("Zeros", "The readings of the empty pan", [0.0, 0.0001])
    readings: Readings = declare("Readings", "With the load on", [100.0001, 100.0002])

    @model_validator(mode="after")
    def _paired(self) -> Self:
        if self.zeros and len(self.zeros) != len(self.readings):
            raise InputError(
                f"There are {len(self.zeros)} `zeros` for {len(self.readings)} `readings`."
            )
        if self.readings and self.repeats not in (None, len(self.readings)):
            raise InputError(
                f"`repeats` is {self.repeats}, but there are {len(self.readings)} `readings`."
            )
        return self

    @property
    def done(self) -> bool:
        return bool(self.readings)

    @property
    def net(self) -> list[Decimal]:
        zeros = self.zeros or [Decimal(0)] * len(self.readings)
        return [reading - zero for reading, zero in zip(self.readings, zeros, strict=True)]


class Repeatability(Repeated, title="[[repeatability]]"):
    load: f.Ids | None = common.load(default=None)

    @model_validator(mode="after")
    def _has_spread(self) -> Self:
        if (len(self.readings) or self.repeats) == 1:
            raise InputError("Repeatability needs at least two readings.")
        return self


class Indication(Repeated, title="[[indication]]"):
    load: Annotated[f.Many[f.Id], Field(max_length=100)] = common.load()
    tare: f.Ids | None = declare(
        "Tare",
        "Weights, or a mass of any ballast, that are tared first",
        ["50 g"],
        default=None,
        usual=usual.A_SIZE,
    )
    direction: Annotated[str, f.choice("rising", "falling")] = declare(
        "Direction", "rising or falling", "falling", default="rising"
    )
    extra: f.Ids | None = declare(
        "Extra",
        "What is added and taken off again, to reach a falling point",
        ["W50"],
        default=None,
    )


class Hysteresis(Table, title="[[hysteresis]]"):
    load: f.Ids | None = common.load(default=None)
    extra: f.Ids | None = declare(
        "Extra", "What is added and taken off again", ["W50"], default=None
    )
    range: f.Count | None = common.weighing_range(default=None)
    rounds: Annotated[f.Whole, f.within(1, 20)] = common.rounds(default=3)
    readings: list[list[f.Reading]] = declare(
        "Readings", "Rows of z1, m1, m2, z2", [[0.0, 100.0001, 100.0002, 0.0001]], default=[]
    )

    @model_validator(mode="after")
    def _four_to_a_round(self) -> Self:
        require_rows(self.readings, 4, "zero, load, load again, zero", "readings")
        return self

    @property
    def done(self) -> bool:
        return bool(self.readings)


Test = Repeatability | Eccentricity | Hysteresis | Indication


class Tests(Table, title="A balance's tests"):
    repeatability: f.Many[Repeatability] = Field(default_factory=list)
    eccentricity: f.Many[Eccentricity] = Field(default_factory=list)
    hysteresis: f.Many[Hysteresis] = Field(default_factory=list)
    indication: Annotated[f.Many[Indication], Field(max_length=200)] = Field(default_factory=list)


class Cg18(Table, title="[cg18]"):
    buoyancy: Buoyancy | None = declare(
        "Buoyancy",
        "adjusted, not-adjusted, temperature-range or corrected: see"
        " [cg-18](balances.md#euramet-cg18)",
        "adjusted",
        default=None,
    )
    temperature_range: f.TemperatureSpread | None = common.temperature_range(
        default=None, usual=usual.TEMPERATURE_RANGE
    )
    drift_factor: Annotated[f.Number, f.within(1, 3)] | None = declare(
        "Drift factor", "The weights' drift, in times their U", 1.5, default=None
    )
    convection: Annotated[f.TemperatureSpread, f.within(0, 20, " K")] | None = declare(
        "Convection",
        "How much warmer or colder than the room the weights are",
        "2 K",
        default=None,
        usual=usual.REFUSED,
    )
    degree: Annotated[f.Whole, f.within(1, 3)] = declare(
        "Degree", "Of the error curve", 2, default=1
    )
    correlated: bool = declare(
        "Correlated",
        "Whether the loads' errors are correlated, in the fit of the curve",
        True,
        default=False,
    )
    model_u: f.MassSpread = declare(
        "u of the curve",
        "The curve's own standard uncertainty",
        "0.05 mg",
        default=0.0,
        usual=usual.OF_A_BALANCE,
    )


class InUse(Table, title="[in_use]"):
    terms: f.Many[Annotated[str, f.choice(*IN_USE_TERMS)]] | None = declare(
        "Terms",
        "Of temperature, buoyancy, adjustment, tare, hysteresis and eccentricity",
        ["temperature"],
        default=None,
    )
    temperature_range: f.TemperatureSpread | None = common.temperature_range(
        default=None, usual=usual.TEMPERATURE_RANGE
    )
    adjustment_drift: f.MassSpread | None = declare(
        "Adjustment drift",
        "The change at Max between two adjustments",
        "1 mg",
        default=None,
        usual=usual.OF_A_BALANCE,
    )
    accuracy: Annotated[f.Ratio, f.within(1e-9, 1)] | None = declare(
        "Accuracy",
        "That the minimum weight is to reach",
        "0.1 %",
        default=None,
        usual=usual.RELATIVE_TOLERANCE,
    )
    safety_factor: Annotated[f.Number, f.within(1, 100)] = declare(
        "Safety factor", "For the minimum weight", 2, default=1.0
    )


class Usp(Table, title="[usp]"):
    smallest_net_weight: f.PositiveMass | None = declare(
        "Smallest net weight", "That the user weighs", "200 mg", default=None, usual=usual.THE_USERS
    )


class Conformity(Table, title="[conformity]"):
    balance_class: Annotated[str, f.accuracy_class(BALANCE_CLASSES)] | None = declare(
        "Class", "Of OIML R 76: I, II, III or IIII", "II", default=None, alias="class"
    )
    in_service: bool = declare("In service", "Doubles that class's limits", True, default=False)
    tolerance: f.MassSpread = declare(
        "Tolerance",
        "In place of a class: the largest error, a mass",
        "2 mg",
        default=0.0,
        usual=usual.BALANCE_TOLERANCE,
    )
    tolerance_relative: f.Ratio = declare(
        "Relative tolerance",
        "The largest error, as a share of the load",
        "0.1 %",
        default=0.0,
        usual=usual.RELATIVE_TOLERANCE,
    )
    rule: f.Rule = common.rule(default="guarded")

    @model_validator(mode="after")
    def _one_limit(self) -> Self:
        if bool(self.balance_class) == bool(self.tolerance or self.tolerance_relative):
            raise InputError("Give either `class` or a `tolerance`.")
        return self


class Planning(Table, title="[plan]"):
    tare: bool = declare("With tare", "Adds points after taring", True, default=False)
    shares: f.Many[Annotated[f.Ratio, f.within(0.001, 1)]] = declare(
        "Loads, of Max",
        "The errors are found near these shares of Max",
        ["25 %", "50 %", "75 %", "100 %"],
        default=[],
        max_length=30,
        usual=usual.REFUSED,
    )
    single_weights: Annotated[f.Whole, f.within(1, 30)] | None = declare(
        "Single weights",
        "The errors are found with so many single weights, from the heaviest down",
        6,
        default=None,
    )
    falling: bool = declare(
        "With falling loads", "Adds points with a falling load", True, default=False
    )


class BalanceSheet(WeighingSheet, Tests, title='procedure = "balance"'):
    is_in_a_laboratory = False
    method: f.Many[Method] = declare(
        "Method", "jcss, bsmi, euramet-cg18, or several side by side", ["euramet-cg18"], default=[]
    )
    sequences: f.Many[SequenceName] | None = declare(
        "Sequences",
        "Only some of air, repeatability, eccentricity, hysteresis and indication",
        ["repeatability"],
        default=None,
    )
    adjust: Annotated[str, f.choice("internal", "external")] | None = declare(
        "Adjust",
        "internal or external. The tests before it go under `[as_found]`",
        "internal",
        default=None,
    )
    # Those at hand, from the register.
    weights: f.Many[f.Id] = declare(
        "Weights at hand",
        "Weights or sets in the register, from which loads are chosen",
        ["E2"],
        default=[],
        max_length=500,
    )
    instrument: Instrument
    plan: Planning = Field(default_factory=Planning)
    as_found: Tests = Field(default_factory=Tests)
    cg18: Cg18 = Field(default_factory=Cg18)
    in_use: InUse | None = None
    usp: Usp | None = None
    conformity: Conformity | None = None

    @property
    def rounding(self) -> Report:
        """Its `[report]`, with a step of `d` as a mass."""
        if self.report.step != "d":
            return self.report
        return self.report.model_copy(update={"step": mass_text(self.instrument.finest_d)})

    def tests(self) -> Iterator[tuple[Slot, Test]]:
        """Every test with its place in the sheet, in the order of weighing."""
        for head, tables in ((("as_found",), self.as_found), ((), self)):
            for name in TESTS:
                for index, test in enumerate(getattr(tables, name)):
                    yield (*head, name, index), test

    def cargo(self, test: Test, key: str, slot: Slot = ()) -> Cargo:
        written = getattr(test, key, None)
        if key == "load" and isinstance(test, Indication):
            return Cargo(self.load(test.load, slot_text((*slot, key))))
        return Cargo.of(self, written, slot_text((*slot, key)))

    def gross(self, test: Test, slot: Slot = ()) -> Cargo:
        return sum((self.cargo(test, key, slot) for key in ("load", "tare", "extra")), Cargo())

    def range_of(self, test: Test) -> int:
        return self.instrument.range_of(test.range, self.gross(test).nominal)

    @model_validator(mode="after")
    def _loads_fit(self) -> Self:
        if not (self.method or self.sequences or self.usp):
            raise InputError(
                f"method: Name one or more of {JCSS}, {BSMI} and {CG18}, or list `sequences` to run"
                " alone."
            )
        if self.in_use and CG18 not in self.method:
            raise InputError(f"in_use: Uncertainty in use needs method {CG18}.")
        for slot, test in self.tests():
            where, gross = slot_text(slot), self.gross(test, slot)
            self.load(gross.weights.ids, where)
            if (test.range or 1) > max(len(self.instrument.ranges), 1):
                raise InputError(f"{where}.range: The instrument has no range {test.range}.")
            capacity = self.instrument.capacity
            if test.range:
                capacity = self.instrument.capacity_of(test.range)
            if gross.nominal > capacity:
                raise InputError(
                    f"{where}: {gross.label} makes {mass_text(gross.nominal)}, which exceeds Max,"
                    f" {mass_text(capacity)}."
                )
            if (
                test.done
                and not isinstance(test, Indication)
                and not self.cargo(test, "load").nominal
            ):
                raise InputError(f"{where}.load: Say what was weighed.")
        return self
