"""The kinds of item that the register holds, and the keys of each."""

from decimal import Decimal
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from counterpoise.metrology.errors import InputError
from counterpoise.metrology.units import mass_text
from counterpoise.procedures.laboratory import Scope
from counterpoise.procedures.sheets import common_keys as common
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets import usual
from counterpoise.procedures.sheets.base import Described, Party, WorkOrder
from counterpoise.procedures.sheets.benches import Bench
from counterpoise.procedures.sheets.intervals import Interval, require_in_order
from counterpoise.procedures.sheets.keys import Key, declare, declared_keys
from counterpoise.procedures.sheets.schema import Table, keys_of
from counterpoise.procedures.sheets.vessel import Limit, Shape, Volume
from counterpoise.procedures.sheets.weight import MASS_KEYS, Weight
from counterpoise.records.air.sensor_certificate import SensorCertificate
from counterpoise.records.register.sop import RegisteredSop

_OF_A_STANDARD = (
    "standard 常用参照標準 参照標準 参照分銅 標準分銅 感じ分銅 標準法碼 標準砝碼 标准砝码 配衡砝码"
)
_OTHER_SPELLINGS = {
    **dict.fromkeys(_OF_A_STANDARD.split(), "reference"),
    **dict.fromkeys(("check standard", "管理用分銅", "查核標準", "核查标准"), "check"),
    "customer": "test",
}
Purpose = Annotated[str, f.choice("reference", "check", "test", also=_OTHER_SPELLINGS)]
OPEN_STATES = ("received", "in progress")


class Certified(Table, title="A certificate in the register"):
    replaces: f.Text = declare(
        "Replaces", "The number of one that it withdraws", "M-2026-040", default=""
    )
    from_run: f.Whole | None = declare(
        "From our run", "The run of ours from which it came", 7, default=None
    )


class RegisteredWeight(Weight, Certified, title="A weight in the register"):
    role: Purpose | None = common.role(default=None)
    customer: f.Id | None = common.customer(default=None)
    adjusted: bool = declare(
        "Adjusted",
        "It was adjusted before this certificate, so that the change is no drift",
        True,
        default=False,
    )


class RegisteredSet(Described, Certified, title="A set in the register"):
    role: Purpose | None = common.role(default=None)
    customer: f.Id | None = common.customer(default=None)


def _repaired() -> Any:
    meaning = "The day of its last repair. Its chart's limits begin anew"
    return declare("Repaired on", meaning, "2026-06-01", default=None)


class RegisteredInstrument(Bench, Certified, title="An instrument in the register"):
    d: f.ExactMass | None = common.scale_interval(default=None)  # type: ignore[assignment]
    e: f.ExactMass | None = common.verification_interval(default=None, usual=usual.BALANCE_E)
    temperature_coefficient: f.Coefficient | None = common.temperature_coefficient(
        default=None, usual=usual.TEMPERATURE_COEFFICIENT
    )
    intervals: list[Interval] = Field(default_factory=list, max_length=10)
    ranges: list[Interval] = Field(default_factory=list, max_length=10)
    location: f.Text = declare(
        "Location", "Where it stands. It is proposed as the place", "Plant 1, room 2", default=""
    )
    customer: f.Id | None = common.customer(default=None)
    repaired: f.Date | None = _repaired()

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if sum(map(bool, (self.d, self.intervals, self.ranges))) > 1:
            raise InputError("Give `d`, or `intervals`, or `ranges`: one of the three.")
        require_in_order(self.intervals or self.ranges)
        return self

    @property
    def has_a_display(self) -> bool:
        return bool(self.d or self.intervals or self.ranges)


class RegisteredVessel(Shape, Certified, title="A vessel in the register"):
    reference_temperature: f.Temperature | None = common.reference_temperature(
        default=None, usual=usual.MARKED_AT
    )
    expansion: f.Coefficient | None = common.expansion(default=None, usual=usual.EXPANSION)
    expansion_limit: f.Coefficient | None = common.expansion_limit(
        default=None, usual=usual.EXPANSION_LIMIT
    )
    tolerance: Volume | None = common.tolerance(default=None, usual=usual.VESSEL_TOLERANCE)
    random_tolerance: Volume | None = common.random_tolerance(
        default=None, usual=usual.RANDOM_TOLERANCE
    )
    limit: f.Many[Limit] = Field(default_factory=list, max_length=50)
    repaired: f.Date | None = _repaired()
    customer: f.Id | None = common.customer(default=None)


class RegisteredSensor(Described, SensorCertificate, Certified, title="A sensor in the register"):
    """A sensor with one of its certificates. Without one, it is only `Described`."""


def _names(written: object) -> object:
    return [name.strip() for name in written.split(",")] if isinstance(written, str) else written


class RegisteredOrder(WorkOrder, title="An order in the register"):
    id: f.Id = common.identifier()
    customer: f.Id = declare("Customer's id", "The id of who ordered", "acme")
    received: f.Date = declare("Received on", "The day on which the items arrived", "2026-06-01")
    items: Annotated[f.Ids, BeforeValidator(_names)] = declare(
        "Items", "The ids of the items, or of their sets", ["B17"]
    )
    cleaned: f.Date | None = declare(
        "Cleaned on", "The day on which the items were cleaned", "2026-06-02", default=None
    )
    state: Annotated[str, f.choice(*OPEN_STATES, "done", "returned", "cancelled")] = declare(
        "State", "received, in progress, done, returned or cancelled", "done", default="received"
    )
    away: f.Text = declare(
        "Away with", "Who has taken it to the customer's site", "Ann Lee", default=""
    )


class Tolerances(Table, title="A table of tolerances in the register"):
    """A laboratory's own copy of a standard's table. Its id is the name that certificates print."""

    id: f.Id = declare("Id", "The name that certificates print", "ASTM E617-23")
    description: f.Text = common.description(default="")
    limits: list[tuple[f.Id, f.ExactMass, f.ExactMass]] = declare(
        "Limits",
        "Rows of a class, a nominal value and its MPE",
        [["1", "5 lb", "10 mg"]],
        min_length=1,
        max_length=5000,
        usual=usual.REFUSED,
    )

    @model_validator(mode="after")
    def _sound(self) -> Self:
        seen: dict[tuple[str, Decimal], Decimal] = {}
        for name, nominal, mpe in self.limits:
            which = f"{mass_text(nominal)} of class {name}"
            if mpe > max(nominal / 20, min(nominal, Decimal("0.1"))):
                raise InputError(f"limits: {which} has an MPE of {mass_text(mpe)}. Check its unit.")
            if seen.setdefault((f.bare_class(name), nominal), mpe) != mpe:
                raise InputError(
                    f"limits: {which} has two limits. Has a spreadsheet turned 00 or 000 into 0?"
                )
        return self

    def limit(self, name: str, nominal: Decimal) -> Decimal | None:
        """The MPE at exactly this nominal value. Nothing is converted or interpolated."""
        wanted = f.bare_class(name)
        fitting = (m for c, size, m in self.limits if size == nominal and f.bare_class(c) == wanted)
        return next(fitting, None)


class RegisteredScope(Table, title="A table of the CMC in the register"):
    id: f.Id = common.identifier()
    description: f.Text = common.description(default="")
    rows: list[Scope] = Field(min_length=1, max_length=500)


class RegisteredCheck(Table, title="A routine check in the register"):
    id: f.Id = common.identifier()
    description: f.Text = common.description(default="")
    item: f.Id = declare("Checked item", "The id of our weight, comparator or balance", "CK-1kg")
    sop: f.Id | None = declare("SOP", "By which it is done", "CHECK-1KG", default=None)
    instrument: f.Id | None = declare(
        "On comparator", "For a weight: only its runs on this one count", "kilogram", default=None
    )
    every: Annotated[f.Whole, f.within(1, 3660)] | None = declare(
        "Every, days", "It is overdue after so many days", 7, default=None
    )
    load: f.ExactMass | None = declare(
        "At load",
        "For an instrument: the load that is charted",
        "1 kg",
        default=None,
        usual=usual.A_SIZE,
    )
    tolerance: f.PositiveMass | None = declare(
        "Action limit",
        "How far it may be from what is expected. Without this, its own scatter sets the limits",
        "0.5 mg",
        default=None,
        usual=usual.THE_USERS,
    )
    expected: f.Mass | None = declare(
        "Expected value",
        "Goes with the action limit. The default is a weight's certified correction, or else zero",
        "0.2 mg",
        default=None,
        usual=usual.THE_USERS,
    )
    baseline: Annotated[f.Whole, f.within(7, 200)] = declare(
        "Baseline, checks", "So many set the limits, which then stay", 60, default=25
    )
    baseline_from: f.Date | None = declare(
        "Baseline from", "The limits begin anew on this day", "2026-06-01", default=None
    )

    @model_validator(mode="after")
    def _sound(self) -> Self:
        if self.expected is not None and self.tolerance is None:
            raise InputError("expected: It goes with `tolerance`. Give that too.")
        return self


KINDS: dict[str, type[Table]] = {
    "weight": RegisteredWeight,
    "set": RegisteredSet,
    "instrument": RegisteredInstrument,
    "vessel": RegisteredVessel,
    "sensor": RegisteredSensor,
    "customer": Party,
    "order": RegisteredOrder,
    "tolerances": Tolerances,
    "sop": RegisteredSop,
    "cmc": RegisteredScope,
    "check": RegisteredCheck,
}
Item = (
    RegisteredWeight
    | RegisteredSet
    | RegisteredInstrument
    | RegisteredVessel
    | Described
    | Party
    | RegisteredOrder
    | Tolerances
    | RegisteredSop
    | RegisteredScope
    | RegisteredCheck
)
OWNED = ("weight", "set", "instrument", "vessel")
# The keys that most items of a kind have. A form shows them first.
_NAMED, _DATED = (
    "description manufacturer model serial customer",
    "certificate issuer calibrated due",
)
USUAL_KEYS = {
    "weight": (
        "nominal class material density density_U mark serial set customer role drift correction"
        f" U k {_DATED}"
    ),
    "set": f"{_NAMED} role {_DATED}",
    "instrument": f"{_NAMED} keeper location max min d e repeatability {_DATED}",
    "vessel": (
        f"{_NAMED} kind nominal volume neck_diameter reference_temperature expansion"
        " expansion_limit tolerance"
    ),
    "sensor": f"description quantity unit U k {_DATED}",
    "customer": "name address country language",
    "tolerances": "description",
    "sop": "revision description class max e",
    "cmc": "description",
    "check": "description item sop instrument every load tolerance expected baseline baseline_from",
    "order": "customer items received reference condition cleaned state",
}
OF_CERTIFICATE = {
    *SensorCertificate.model_fields, "certificate", *MASS_KEYS,
    "calibration_air", "issuer", "adjusted", "from_run", "replaces",
}  # fmt: skip
DESCRIBING_A_WEIGHT = keys_of(Weight).keys() - OF_CERTIFICATE - {"previous"}
OF_DENSITY = ("material", "density", "density_U", "volume", "volume_U")
NOT_FOR_A_JOB = RegisteredWeight.model_fields.keys() - Weight.model_fields.keys()


def keys_to_enter(kind: str) -> list[Key]:
    """The keys of a kind that a user can type in a field or a cell, the usual ones first."""
    keys = declared_keys(KINDS[kind])
    names = dict.fromkeys(["id", *USUAL_KEYS[kind].split(), *keys])
    # The program writes the first three. A sensor's `number` is entered as `certificate`.
    left_out = ("from_run", "replaces", "stated_drift", "number")
    return [keys[name] for name in names if keys[name].fits_a_field and name not in left_out]
