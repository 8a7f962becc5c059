"""The keys and tables that every procedure's worksheet has."""

import datetime
import math
import re
from collections import Counter
from collections.abc import Sequence
from decimal import Decimal
from typing import Annotated, Any, ClassVar, Self

from pydantic import AfterValidator, Field, model_validator

from counterpoise.language.message import Message
from counterpoise.metrology.errors import InputError, nearest, quoted
from counterpoise.metrology.units import convert_mass, find_unit
from counterpoise.procedures.sheets import common_keys as common
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets import usual
from counterpoise.procedures.sheets.air import Air, Room
from counterpoise.procedures.sheets.changer import ChangerJob
from counterpoise.procedures.sheets.keys import declare
from counterpoise.procedures.sheets.schema import Table
from counterpoise.procedures.sheets.weight import Load, Weight


class Capability(Table, title="A row of a CMC table"):
    """The laboratory's CMC over one range: the larger of `U` and `relative` times the value."""

    weight_class: f.Text = declare(
        "Class", "The row serves only weights of this class", "F1", default="", alias="class"
    )
    d: f.ExactMass | None = declare(
        "d",
        "It serves only balances with this d, or scales with this e",
        "0.1 g",
        default=None,
        usual=usual.A_SIZE,
    )
    max: f.ExactMass | None = declare(
        "Max up to",
        "It serves only instruments with this Max or a lower one",
        "3100 g",
        default=None,
        usual=usual.A_SIZE,
    )
    lowest: f.Text | None = declare(
        "From",
        "The lowest nominal value for which it holds",
        "100 g",
        default=None,
        alias="from",
        usual=usual.A_SIZE,
    )
    highest: f.Text | None = declare(
        "To",
        "The highest nominal value for which it holds",
        "20 kg",
        default=None,
        alias="to",
        usual=usual.A_SIZE,
    )
    U: f.Text | None = declare(
        "U", "The smallest U that is stated", "0.05 mg", default=None, usual=usual.BY_STATED_U
    )
    relative: f.Ratio = declare(
        "Relative U",
        "The smallest U, as a share of the nominal value. The larger holds",
        "0.5 ppm",
        default=0.0,
        usual=usual.BY_STATED_U,
    )


class Report(Table, title="[report]"):
    """How results are rounded. `step` and `cmc` stay text until the result's kind is known."""

    digits: Annotated[f.Whole, f.within(1, 6)] = declare(
        "Digits", "The significant digits of U", 3, default=2
    )
    rounding: Annotated[str, f.choice("up", "nearest")] = declare(
        "Rounding", "Of U: up or nearest", "nearest", default="up"
    )
    step: f.Text | None = declare(
        "Step",
        "In place of `digits`: U is rounded to a multiple of this. For a balance, `d` is its"
        " finest d",
        "0.1 mg",
        default=None,
        usual=usual.BY_STATED_U,
    )
    cmc: f.Text | None = declare(
        "CMC", "The smallest U that is stated", "0.05 mg", default=None, usual=usual.BY_STATED_U
    )
    cmc_relative: f.Ratio = declare(
        "Relative CMC",
        "The smallest U, as a share of the value",
        "0.5 ppm",
        default=0.0,
        usual=usual.BY_STATED_U,
    )
    cmc_ranges: list[Capability] = Field(default_factory=list, max_length=500)
    outside_scope: bool = declare(
        "Outside the scope",
        "The laboratory's CMC has no row for this procedure. A run writes it",
        True,
        default=False,
    )


class Printed(Table, title="[document]"):
    """What a certificate shows, beyond what it must."""

    attachments: bool = declare(
        "Attachments", "The PDF carries the worksheet and the whole result", False, default=True
    )
    annex: bool = declare("Annex", "The PDF has the annex and its plots", False, default=True)
    true_mass: bool = declare("True mass", "A weight's true mass is given too", False, default=True)
    nominal_plus: bool = declare(
        "Nominal plus", "A conventional mass is written as 100 g + 0.12 mg", True, default=False
    )


class Described(Table, title="An item or an instrument"):
    """What names an instrument or an item on a certificate."""

    id: f.Id | None = common.identifier(default=None)
    description: f.Text = common.description(default="")
    manufacturer: f.Text = declare("Manufacturer", "Who made it", "Example AG", default="")
    model: f.Text = declare("Model", "Its maker's name for it", "XP205", default="")
    serial: f.Text = common.serial(default="")
    keeper: f.Text = declare(
        "Keeper",
        "Who keeps an item of our own. Its certificate then needs no customer",
        "Section 3",
        default="",
    )
    certificate: f.Text = common.certificate(default="")
    issuer: f.Text = common.issuer(default="")
    calibrated: f.Date | None = common.calibrated(default=None)
    due: f.Date | None = common.due(default=None)


class Comparator(Described, title="A comparator"):
    d: f.ExactMass = common.scale_interval()
    max: f.ExactMass | None = common.capacity(default=None, usual=usual.A_SIZE)
    repeatability: f.MassSpread | None = declare(
        "Pooled s",
        "The pooled s of a cycle's difference, a mass",
        "0.03 mg",
        default=None,
        usual=usual.REPEATABILITY,
    )
    repeatability_dof: f.Dof | None = common.repeatability_dof(default=None)
    control_factor: Annotated[f.Number, f.within(1, 10)] | None = declare(
        "Control factor", "A run's s may be so many times the pooled s", 3, default=None
    )
    eccentricity: f.MassSpread | None = declare(
        "Eccentricity",
        "The largest difference in its eccentricity test, a mass",
        "0.08 mg",
        default=None,
        usual=usual.COMPARATOR_LIMIT,
    )
    offset_ratio: Annotated[f.Number, f.within(0, 1)] | None = common.offset_ratio(default=None)
    exchanger_difference: f.MassSpread | None = declare(
        "Exchanger difference",
        "The change of a difference when the weights swap places on a changer",
        "0.004 mg",
        default=None,
        usual=usual.COMPARATOR_LIMIT,
    )

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.eccentricity is not None and self.offset_ratio is None:
            raise InputError("`eccentricity` needs `offset_ratio`: how far off centre weights sit.")
        return self

    @property
    def eccentricity_u(self) -> float:
        """The uncertainty from eccentric loading, by hand or by an exchanger (R 111-1, C.6.4.4)."""
        by_hand = (self.offset_ratio or 0) * (self.eccentricity or 0) / (2 * math.sqrt(3))
        return math.hypot(by_hand, (self.exchanger_difference or 0) / 2)


class Party(Table, title="A customer, or the laboratory"):
    id: f.Id | None = common.identifier(default=None)
    name: f.Text = declare("Name", "As a certificate prints it", "Acme Ltd", default="")
    address: f.Text = declare(
        "Address", "As a certificate prints it", "1 Sample Street, Exampleton", default=""
    )
    country: f.Text = common.country(default="")
    language: f.Language = declare(
        "Language",
        "Of its documents: en, ja, zh-TW or zh-CN, or two of them, as in ja+en",
        "ja+en",
        default="",
    )


class WorkOrder(Table, title="[order]"):
    """The work that a customer asked for."""

    id: f.Id | None = common.identifier(default=None)
    reference: f.Text = declare(
        "Their reference", "The customer's own number for the order", "PO-4411", default=""
    )
    received: f.Date | None = declare(
        "Received on", "The day on which the items arrived", "2026-06-01", default=None
    )
    condition: f.Text = declare("Condition", "In which they arrived", "Dusty", default="")


class Departure(Table, title="A departure in [sop]"):
    key: f.Text = declare("Key", "In which the job departs from its SOP", "cycles")
    in_job: f.Text = declare("In the job", "What the job says", "3")
    in_sop: f.Text = declare("In the SOP", "What the SOP says", "4")


class SopUsed(Table, title="[sop]"):
    """The SOP that a job follows. A job gives its id alone, and the register the rest."""

    id: f.Id = common.identifier()
    revision: f.Id = declare("Revision", "The default is the newest", "2")
    description: f.Text = common.description(default="")
    departures: list[Departure] = Field(default_factory=list, max_length=500)

    def departures_in_words(self) -> list[Message]:
        return [
            Message(
                "departure",
                "Departure from the SOP: {key} is {in_job}, where it says {in_sop}.",
                key=each.key,
                in_job=each.in_job,
                in_sop=each.in_sop,
            )
            for each in self.departures
        ]


class LoggedReading(Table, title="A reading in [run]"):
    at: f.Text = declare(
        "Place in the sheet", "Its place in the sheet", "readings.indications[1][2]"
    )
    time: f.Instant = declare("Time", "When it was taken", "2026-06-01T09:15:00Z")
    value: f.Text = declare(
        "Value", "With the digits that were sent", "1000.00012 g", usual=usual.RECORDED
    )
    raw: f.Text = declare("Raw line", "The balance's line", "S S 1000.00012 g", default="")


class Finding(Table, title="A finding in [run]"):
    """The code and the values of the note or reservation that has this text."""

    code: f.Id = declare(
        "Code",
        "What kind of note or reservation it is. A run writes this table",
        "certificate_expired",
    )
    text: f.Text = declare(
        "Text", "Its English, as under `notes` or `reservations`", "The certificate of R1 was due."
    )
    values: dict[str, Any] = declare(
        "Values", "What its sentence names", {"item": "R1"}, default={}
    )

    @model_validator(mode="after")
    def _readable(self) -> Self:
        self.message()
        return self

    def message(self) -> Message:
        return Message.from_json(dict(self))


def _utc_offset(written: str) -> str:
    if not re.fullmatch(r"([+-](0[0-9]|1[0-4]):[0-5][0-9])?", written):
        raise InputError("Write it like +09:00.")
    return written


class RunRecord(Table, title="[run]"):
    """Who measured, when and on what. A live run writes it; a typed sheet may."""

    id: f.Whole | None = declare("Run", "The run's number in the store", 7, default=None)
    operator: f.Text = declare("Operator", "Who weighed", "Ann Lee", default="")
    date: f.Date | None = declare("Date", "The day of the weighing", "2026-06-01", default=None)
    started: f.Instant | None = declare(
        "Started", "When a live run began", "2026-06-01T09:15:00Z", default=None
    )
    finished: f.Instant | None = declare(
        "Finished", "When its last reading was taken", "2026-06-01T09:40:00Z", default=None
    )
    instruments: f.Many[f.Text] = declare(
        "Instruments", "As they named themselves", ["kilogram: XP26 B123"], default=[]
    )
    equipment: f.Many[f.Id] = declare(
        "Equipment", "Their ids in the register", ["kilogram"], default=[]
    )
    software: f.Text = declare(
        "Software", "The release that ran it", "Counterpoise 0.1.0", default=""
    )
    notes: f.Many[f.Text] = declare(
        "Notes", "Printed on the certificate", ["The lid is cracked."], default=[]
    )
    reservations: f.Many[f.Text] = declare(
        "Reservations", "For the approver to answer", ["The door was open."], default=[]
    )
    site: f.Text = declare(
        "Site's computer", "On which it was weighed at a customer's site", "laptop-2", default=""
    )
    utc_offset: Annotated[f.Text, AfterValidator(_utc_offset)] = declare(
        "Offset from UTC", "Of the clock there. It gives the local date", "+09:00", default=""
    )
    certificates: f.Many[f.Text] = declare(
        "Certificates", "That were in force for it when it was exported", ["2026-0007"], default=[]
    )
    findings: list[Finding] = Field(default_factory=list)
    readings: list[LoggedReading] = Field(default_factory=list)
    voided: list[LoggedReading] = Field(default_factory=list)

    def day_at(self, moment: "datetime.datetime") -> "datetime.date":
        """The date at the place of the weighing."""
        if not self.utc_offset:
            return moment.astimezone().date()
        return moment.astimezone(datetime.datetime.strptime(self.utc_offset, "%z").tzinfo).date()

    @property
    def day(self) -> "datetime.date | None":
        if self.date is None and self.started:
            return self.day_at(self.started)
        return self.date


class Sheet(Table, title="Every job and worksheet"):
    procedure: f.Text = declare(
        "Procedure",
        "weights, set, design, comparator, balance, volume, study, scale or budget",
        "weights",
    )
    title: f.Text = declare("Title", "Printed on the certificate", "Weights of line 3", default="")
    simulated: bool = declare("Simulated", "Written by a simulated run", True, default=False)
    # Words for the certificate.
    place: f.Text = declare(
        "Place", "Where the work was done", "The customer's weighing room", default=""
    )
    conditions: f.Text = declare(
        "Conditions", "The air in words, where none was measured", "20 °C ± 1 K", default=""
    )
    traceability: f.Text = declare(
        "Traceability",
        "In words, where the standards' certificates do not say it",
        "To the national standard.",
        default="",
    )
    due_months: Annotated[f.Whole, f.within(1, 120)] | None = declare(
        "Due after, months",
        "When the next calibration is due, if the owner has agreed to that",
        12,
        default=None,
    )
    sop: SopUsed | None = None
    document: Printed = Field(default_factory=Printed)
    report: Report = Field(default_factory=Report)
    customer: Party = Field(default_factory=Party)
    order: WorkOrder = Field(default_factory=WorkOrder)
    item: Described = Field(default_factory=Described)
    run: RunRecord = Field(default_factory=RunRecord)


class WeighingSheet(Sheet, title="Every job that weighs"):
    """A worksheet whose readings are masses."""

    allows_a_swap: ClassVar[bool] = False
    is_in_a_laboratory: ClassVar[bool] = True  # or else wherever its item stands

    unit: f.MassUnit = declare("Unit", "Of the readings and the results, a mass", "mg")
    settle: f.Duration | None = declare(
        "Settling time", "The wait after loading", "20 s", default=None, usual=usual.NO_FIGURE
    )
    balance: f.Id | None = declare(
        "Bench", "Its name in the configuration", "kilogram", default=None
    )
    logger: f.Ids | None = declare(
        "Logger",
        "Their names in the configuration, or for imported air, in the register",
        ["room"],
        default=None,
    )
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
