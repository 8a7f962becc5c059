"""What the register knows of one item: its details, and each certificate that it has had."""

from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from typing import Annotated

from counterpoise.metrology.drift import Certified, carried_trend, largest_step
from counterpoise.metrology.rounding import rounded_up
from counterpoise.metrology.units import mass_text
from counterpoise.procedures.results.result import Json
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets.base import Described, Party
from counterpoise.procedures.sheets.benches import Bench
from counterpoise.procedures.sheets.document import Document
from counterpoise.procedures.sheets.schema import Table, keys_of, validate
from counterpoise.procedures.sheets.weight import MASS_KEYS, Weight
from counterpoise.records.sensor_certificate import SensorCertificate

_OTHER_SPELLINGS = {"standard": "reference", "check standard": "check", "customer": "test"}
Purpose = Annotated[str, f.choice("reference", "check", "test", also=_OTHER_SPELLINGS)]


class RegisteredWeight(Weight):
    role: Purpose | None = None
    customer: f.Id | None = None
    adjusted: bool = False  # before this certificate, so that the change is no drift
    replaces: f.Text = ""  # a certificate that was withdrawn, and so shows no drift either


class RegisteredSet(Described):
    role: Purpose | None = None
    customer: f.Id | None = None


class RegisteredInstrument(Bench):
    d: f.ExactMass | None = None  # type: ignore[assignment]
    e: f.ExactMass | None = None
    temperature_coefficient: f.Coefficient | None = None
    customer: f.Id | None = None


class RegisteredSensor(Described, SensorCertificate):
    pass


KINDS: dict[str, type[Table]] = {
    "weight": RegisteredWeight,
    "set": RegisteredSet,
    "instrument": RegisteredInstrument,
    "sensor": RegisteredSensor,
    "customer": Party,
}
OF_CERTIFICATE = {
    *SensorCertificate.model_fields, "certificate", *MASS_KEYS,
    "calibration_air", "adjusted", "from_run", "replaces",
}  # fmt: skip
DESCRIBING_A_WEIGHT = keys_of(Weight).keys() - OF_CERTIFICATE - {"previous"}
_NOT_FOR_A_JOB = RegisteredWeight.model_fields.keys() - Weight.model_fields.keys()


def same_certificate(a: Document, b: Document) -> bool:
    if a.get("from_run") and a.get("from_run") == b.get("from_run"):
        return True
    keys = ("quantity", "certificate", "calibrated")
    return all(f.fold_word(a.get(key)) == f.fold_word(b.get(key)) for key in keys)


def _date(written: str | None) -> date | None:
    return date.fromisoformat(written) if written else None


@dataclass(frozen=True)
class Calibration:
    """One certificate of an item. A job takes `written`, so that it keeps the user's digits."""

    written: Document
    number: str
    calibrated: date | None
    due: date | None
    quantity: str | None  # of a sensor
    replaces: str
    has_value: bool

    @classmethod
    def of(cls, written: Document) -> "Calibration":
        return cls(
            written,
            number=written.get("certificate", ""),
            calibrated=_date(written.get("calibrated")),
            due=_date(written.get("due")),
            quantity=written.get("quantity"),
            replaces=f.text(written.get("replaces", "")),
            has_value="U" in written,
        )

    @property
    def in_force_from(self) -> date:
        return self.calibrated or date.min

    def of_sensor(self) -> SensorCertificate:
        return validate(
            SensorCertificate,
            {"number" if key == "certificate" else key: v for key, v in self.written.items()},
        )


@dataclass(frozen=True)
class Details:
    """All that no certificate changes."""

    written: Document = field(default_factory=dict)
    set: str | None = None
    role: str | None = None
    customer: str | None = None

    @classmethod
    def of(cls, written: Document) -> "Details":
        return cls(written, written.get("set"), written.get("role"), written.get("customer"))


@dataclass(frozen=True)
class Entry:
    kind: str
    id: str
    details: Details = field(default_factory=Details)
    certificates: tuple[Calibration, ...] = ()  # oldest first
    withdrawn: tuple[str, ...] = ()  # their numbers

    def taking(self, values: Document) -> "Entry":
        """A certificate that is entered again replaces the earlier entry of it."""
        described = {key: value for key, value in values.items() if key not in OF_CERTIFICATE}
        certified = {key: value for key, value in values.items() if key in OF_CERTIFICATE}
        entry = replace(self, details=Details.of(self.details.written | described))
        return entry._certified(Calibration.of(certified)) if certified else entry

    def _certified(self, new: Calibration) -> "Entry":
        withdrawn = self.withdrawn
        if new.replaces and new.replaces != new.number:
            withdrawn += (new.replaces,)
        if new.number in withdrawn:
            return replace(self, withdrawn=withdrawn)
        others = [
            old
            for old in self.certificates
            if not same_certificate(old.written, new.written) and old.number not in withdrawn
        ]
        in_order = sorted([*others, new], key=lambda each: each.in_force_from)
        return replace(self, certificates=tuple(in_order), withdrawn=withdrawn)

    def certificates_on(self, day: date) -> list[Calibration]:
        return [each for each in self.certificates if each.in_force_from <= day]

    def in_force(self, day: date) -> Calibration | None:
        return next(reversed(self.certificates_on(day)), None)

    def has_expired(self, day: date) -> bool:
        certificate = self.in_force(day)
        return bool(certificate and certificate.due and certificate.due < day)

    def next_due(self, day: date) -> date | None:
        """A new certificate is valid for as long as the last was."""
        last = self.in_force(day)
        if last and last.due and last.calibrated:
            return day + (last.due - last.calibrated)
        return None

    def table(self, day: date) -> Document:
        """Its details and the certificate that was in force on that day, as a sheet's table."""
        table = {"id": self.id, **self.details.written}
        if certificate := self.in_force(day):
            dates = {"calibrated": certificate.calibrated, "due": certificate.due}
            table |= certificate.written
            table |= {key: value for key, value in dates.items() if value}
        return table

    def to_json(self) -> Json:
        return {
            "kind": self.kind,
            "id": self.id,
            "details": self.details.written,
            "certificates": [certificate.written for certificate in self.certificates],
            "withdrawn": list(self.withdrawn),
        }

    # The rest is for weights.

    @cached_property
    def piece(self) -> RegisteredWeight:
        """The weight, apart from any certificate."""
        return validate(RegisteredWeight, self.details.written)

    def weight(self, certificate: Calibration) -> RegisteredWeight:
        return validate(RegisteredWeight, self.details.written | certificate.written)

    def describes(self, weight: Weight) -> bool:
        """A job's own table may use the id of another weight."""

        def marks(w: Weight) -> tuple[object, ...]:
            return w.nominal, w.weight_class, w.set, w.mark, w.serial

        return marks(self.piece) == marks(weight)

    def lives(self, day: date) -> list[list[Certified]]:
        """Its certified corrections up to that day, parted at each adjustment."""
        lives: list[list[Certified]] = []
        for weight in map(self.weight, self.certificates_on(day)):
            if weight.offset is not None:
                if weight.adjusted or not lives:
                    lives.append([])
                lives[-1].append((weight.calibrated, weight.offset))
        return lives

    def drift(self, day: date) -> float | None:
        """The limit for its use on that day. None, if neither the laboratory nor a certificate
        gives one."""
        lives, least = self.lives(day), self.piece.drift
        if not lives:
            return least
        if least is None:
            # Two certificates that round alike do not show that the weight has kept still.
            newest = next(c for c in reversed(self.certificates_on(day)) if c.has_value)
            least = float(rounded_up(self.weight(newest).certified()[1], 3))
        trend = float(rounded_up(carried_trend(lives[-1], day), 2))
        return max(least, largest_step(lives) or 0.0, trend)

    def weight_table(self, day: date, *, needs_history: bool = False) -> Document:
        """Its `[[weight]]` table for a job of that day.

        With `needs_history`, a single certificate gives no drift: the method has its own bound.
        """
        table = {key: value for key, value in self.table(day).items() if key not in _NOT_FOR_A_JOB}
        lives, drift = self.lives(day), self.drift(day)
        if needs_history and largest_step(lives) is None:
            return table
        if drift is not None and drift != self.piece.drift:
            table["drift"] = mass_text(drift)
        if lives and len(lives[-1]) > 1:
            table["previous"] = f"{self.piece.nominal + f.number(lives[-1][-2][1]):f} g"
        return table
