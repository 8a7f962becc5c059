"""The kinds of item that the register holds, and the keys of each."""

from typing import Annotated

from pydantic import BeforeValidator

from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets.base import Described, Party, WorkOrder
from counterpoise.procedures.sheets.benches import Bench
from counterpoise.procedures.sheets.schema import Table, keys_of
from counterpoise.procedures.sheets.vessel import Shape, Volume
from counterpoise.procedures.sheets.weight import MASS_KEYS, Weight
from counterpoise.records.sensor_certificate import SensorCertificate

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


KINDS: dict[str, type[Table]] = {
    "weight": RegisteredWeight,
    "set": RegisteredSet,
    "instrument": RegisteredInstrument,
    "vessel": RegisteredVessel,
    "sensor": RegisteredSensor,
    "customer": Party,
    "order": RegisteredOrder,
}
OWNED = ("weight", "set", "instrument", "vessel")
OF_CERTIFICATE = {
    *SensorCertificate.model_fields, "certificate", *MASS_KEYS,
    "calibration_air", "adjusted", "from_run", "replaces",
}  # fmt: skip
DESCRIBING_A_WEIGHT = keys_of(Weight).keys() - OF_CERTIFICATE - {"previous"}
OF_DENSITY = ("material", "density", "density_U", "volume", "volume_U")
NOT_FOR_A_JOB = RegisteredWeight.model_fields.keys() - Weight.model_fields.keys()
