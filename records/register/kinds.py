"""The kinds of item that the register holds, and the keys of each."""

from decimal import Decimal
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from counterpoise.metrology.errors import InputError
from counterpoise.metrology.units import mass_text
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets.base import Described, Party, WorkOrder
from counterpoise.procedures.sheets.benches import Bench
from counterpoise.procedures.sheets.schema import Table, keys_of
from counterpoise.procedures.sheets.vessel import Limit, Shape, Volume
from counterpoise.procedures.sheets.weight import MASS_KEYS, Weight
from counterpoise.records.air.sensor_certificate import SensorCertificate

_OTHER_SPELLINGS = {"standard": "reference", "check standard": "check", "customer": "test"}
Purpose = Annotated[str, f.choice("reference", "check", "test", also=_OTHER_SPELLINGS)]
OPEN_STATES = ("received", "in progress")


class Certified(Table):
    replaces: f.Text = ""  # a certificate that is withdrawn by this one
    from_run: f.Whole | None = None


class RegisteredWeight(Weight, Certified):
    role: Purpose | None = None
    customer: f.Id | None = None
    adjusted: bool = False  # before this certificate, so that the change is no drift


class RegisteredSet(Described, Certified):
    role: Purpose | None = None
    customer: f.Id | None = None


class RegisteredInstrument(Bench, Certified):
    d: f.ExactMass | None = None  # type: ignore[assignment]
    e: f.ExactMass | None = None
    temperature_coefficient: f.Coefficient | None = None
    customer: f.Id | None = None


class RegisteredVessel(Shape, Certified):
    reference_temperature: f.Temperature | None = None
    expansion: f.Coefficient | None = None
    expansion_limit: f.Coefficient | None = None
    tolerance: Volume | None = None
    random_tolerance: Volume | None = None
    limit: f.Many[Limit] = Field(default_factory=list, max_length=50)
    customer: f.Id | None = None


class RegisteredSensor(Described, SensorCertificate, Certified):
    pass


def _names(written: object) -> object:
    return [name.strip() for name in written.split(",")] if isinstance(written, str) else written


class RegisteredOrder(WorkOrder):
    id: f.Id
    customer: f.Id
    received: f.Date
    items: Annotated[f.Ids, BeforeValidator(_names)]
    cleaned: f.Date | None = None
    state: Annotated[str, f.choice(*OPEN_STATES, "done", "returned", "cancelled")] = "received"


class Tolerances(Table):
    """A laboratory's own copy of a standard's table. Its id is the name that certificates print."""

    id: f.Id
    description: f.Text = ""
    limits: list[tuple[f.Id, f.ExactMass, f.ExactMass]] = Field(min_length=1, max_length=5000)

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
        """Nothing is converted or interpolated."""
        wanted = f.bare_class(name)
        fitting = (m for c, size, m in self.limits if size == nominal and f.bare_class(c) == wanted)
        return next(fitting, None)


KINDS: dict[str, type[Table]] = {
    "weight": RegisteredWeight,
    "set": RegisteredSet,
    "instrument": RegisteredInstrument,
    "vessel": RegisteredVessel,
    "sensor": RegisteredSensor,
    "customer": Party,
    "order": RegisteredOrder,
    "tolerances": Tolerances,
}
OWNED = ("weight", "set", "instrument", "vessel")
OF_CERTIFICATE = {
    *SensorCertificate.model_fields, "certificate", *MASS_KEYS,
    "calibration_air", "adjusted", "from_run", "replaces",
}  # fmt: skip
DESCRIBING_A_WEIGHT = keys_of(Weight).keys() - OF_CERTIFICATE - {"previous"}
OF_DENSITY = ("material", "density", "density_U", "volume", "volume_U")
NOT_FOR_A_JOB = RegisteredWeight.model_fields.keys() - Weight.model_fields.keys()
