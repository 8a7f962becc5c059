"""The keys and tables that every procedure's worksheet has."""

import datetime
import math
from collections import Counter
from collections.abc import Sequence
from decimal import Decimal
from typing import Annotated, Any, ClassVar, Self

from pydantic import Field, model_validator

from counterpoise.language.message import Message
from counterpoise.metrology.errors import InputError, nearest, quoted
from counterpoise.metrology.units import convert_mass, find_unit
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets.air import Air, Room
from counterpoise.procedures.sheets.changer import ChangerJob
from counterpoise.procedures.sheets.schema import Table
from counterpoise.procedures.sheets.weight import Load, Weight


class Capability(Table):
    """The laboratory's CMC over one range: the larger of `U` and `relative` times the value."""

    lowest: f.Text | None = Field(None, alias="from")
    highest: f.Text | None = Field(None, alias="to")
    U: f.Text | None = None
    relative: f.Ratio = 0.0


class Report(Table):
    """How results are rounded. `step` and `cmc` stay text until the result's kind is known."""

    digits: Annotated[f.Whole, f.within(1, 6)] = 2
    rounding: Annotated[str, f.choice("up", "nearest")] = "up"
    step: f.Text | None = None
    cmc: f.Text | None = None
    cmc_relative: f.Ratio = 0.0
    cmc_ranges: list[Capability] = Field(default_factory=list, max_length=500)


class Described(Table):
    """What names an instrument or an item on a certificate."""

    id: f.Id | None = None
    description: f.Text = ""
    manufacturer: f.Text = ""
    model: f.Text = ""
    serial: f.Text = ""
    certificate: f.Text = ""
    calibrated: f.Date | None = None
    due: f.Date | None = None


class Comparator(Described):
    d: f.ExactMass
    max: f.ExactMass | None = None
    repeatability: f.MassSpread | None = None  # s of a cycle's difference, found beforehand
    repeatability_dof: f.Dof | None = None
    control_factor: Annotated[f.Number, f.within(1, 10)] | None = None
    eccentricity: f.MassSpread | None = None
    offset_ratio: Annotated[f.Number, f.within(0, 1)] | None = None
    exchanger_difference: f.MassSpread | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.eccentricity is not None and self.offset_ratio is None:
            raise InputError("`eccentricity` needs `offset_ratio`: how far off centre weights sit.")
        return self

    @property
    def eccentricity_u(self) -> float:
        """R 111-1, C.6.4.4: weights placed by hand, or by an exchanger."""
        by_hand = (self.offset_ratio or 0) * (self.eccentricity or 0) / (2 * math.sqrt(3))
        return math.hypot(by_hand, (self.exchanger_difference or 0) / 2)


class Party(Table):
    id: f.Id | None = None
    name: f.Text = ""
    address: f.Text = ""
    country: f.Text = ""


class WorkOrder(Table):
    """The work that a customer asked for."""

    id: f.Id | None = None
    reference: f.Text = ""  # the customer's own
    received: f.Date | None = None
    condition: f.Text = ""  # on receipt


class LoggedReading(Table):
    at: f.Text
    time: f.Instant
    value: f.Text
    raw: f.Text = ""


class Finding(Table):
    """The code and the values of the note or reservation that has this text."""

    code: f.Id
    text: f.Text
    values: dict[str, Any] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _readable(self) -> Self:
        self.message()
        return self

    def message(self) -> Message:
        return Message.from_json(dict(self))


class RunRecord(Table):
    """Who measured, when and on what. A live run writes it; a typed sheet may."""

    id: f.Whole | None = None
    operator: f.Text = ""
    date: f.Date | None = None
    started: f.Instant | None = None
    finished: f.Instant | None = None
    instruments: f.Many[f.Text] = Field(default_factory=list)
    equipment: f.Many[f.Id] = Field(default_factory=list)  # ids in the register
    software: f.Text = ""
    notes: f.Many[f.Text] = Field(default_factory=list)
    reservations: f.Many[f.Text] = Field(default_factory=list)  # an approver must answer them
    findings: list[Finding] = Field(default_factory=list)
    readings: list[LoggedReading] = Field(default_factory=list)
    voided: list[LoggedReading] = Field(default_factory=list)

    @property
    def day(self) -> "datetime.date | None":
        if self.date is None and self.started:
            return self.started.astimezone().date()
        return self.date


class Sheet(Table):
    procedure: f.Text
    title: f.Text = ""
    simulated: bool = False
    # Words for the certificate.
    place: f.Text = ""
    conditions: f.Text = ""
    traceability: f.Text = ""
    report: Report = Field(default_factory=Report)
    customer: Party = Field(default_factory=Party)
    order: WorkOrder = Field(default_factory=WorkOrder)
    item: Described = Field(default_factory=Described)
    run: RunRecord = Field(default_factory=RunRecord)


class WeighingSheet(Sheet):
    """A worksheet whose readings are masses."""

    allows_a_swap: ClassVar[bool] = False

    unit: f.MassUnit
    settle: f.Duration | None = None
    balance: f.Id | None = None
    logger: f.Ids | None = None
    changer: ChangerJob | None = None
    room: Room = Field(default_factory=Room)
    air: Air = Field(default_factory=Air)
    weight: list[Weight] = Field(default_factory=list, max_length=500)

    @model_validator(mode="after")
    def _distinct_weights(self) -> Self:
        for name, count in Counter(weight.id for weight in self.weight).items():
            if count > 1:
                raise InputError(f"weight: The id {quoted(name)} is used {count} times.")
        return self

    @model_validator(mode="after")
    def _swap_is_possible(self) -> Self:
        if self.changer and self.changer.swap and not self.allows_a_swap:
            raise InputError('changer.swap: It needs procedure = "weights".')
        return self

    def load(self, ids: Sequence[str], key: str) -> Load:
        """The weights of these ids, which the sheet names under `key`."""
        known = {weight.id: weight for weight in self.weight}
        for name in ids:
            if name not in known:
                raise InputError(
                    f"{key}: There is no [[weight]] with id {quoted(name)}. {nearest(name, known)}"
                )
            if ids.count(name) > 1:
                raise InputError(f"{key}: {quoted(name)} is named twice, but it is one piece.")
        return Load([known[name] for name in ids])

    def grams(self, reading: Decimal | float) -> float:
        factor = find_unit(self.unit, "mass").factor
        return float(reading * factor) if isinstance(reading, Decimal) else reading * float(factor)

    def shown(self, grams: float) -> float:
        """A mass in the sheet's unit."""
        return grams / self.grams(1.0)

    def as_reading(self, grams: Decimal) -> Decimal:
        return convert_mass(grams, "g", self.unit)
