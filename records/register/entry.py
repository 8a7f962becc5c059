"""What the register knows of one item: its details, each certificate, and how they came to be."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property, lru_cache, reduce
from operator import is_not
from typing import TypeVar, cast

from counterpoise.language.message import Message
from counterpoise.metrology.drift import Certified, carried_trend, largest_step
from counterpoise.metrology.numbers import normalise
from counterpoise.metrology.rounding import rounded_up
from counterpoise.metrology.units import mass_text
from counterpoise.procedures.results.result import Json
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets.base import Described, Party
from counterpoise.procedures.sheets.document import Document
from counterpoise.procedures.sheets.schema import Table, validate
from counterpoise.procedures.sheets.weight import Weight
from counterpoise.records.air.sensor_certificate import SensorCertificate
from counterpoise.records.events import Registered
from counterpoise.records.register.kinds import (
    KINDS,
    NOT_FOR_A_JOB,
    OF_CERTIFICATE,
    OF_DENSITY,
    OWNED,
    Item,
    RegisteredCheck,
    RegisteredOrder,
    RegisteredWeight,
    Tolerances,
)
from counterpoise.records.register.sop import RegisteredSop

T = TypeVar("T", bound=Table)
LONG_STORY, MOST_TOLD = 8, 500
_told: dict[tuple[str, str], "Entry"] = {}  # the newest that was made of each long story
# The keys that say in a few words what an item is.
_SUMMARY = (
    "name", "nominal", "class", "max", "set", "role", "model", "description", "serial", "items",
    "received", "state", "keeper", "revision", "item",
)  # fmt: skip


@lru_cache(maxsize=4096)
def _folded(number: str) -> str:
    return normalise(number).casefold()


def same_number(a: str, b: str) -> bool:
    """An empty number matches nothing."""
    return bool(a) and _folded(a) == _folded(b)


def _same_in_format_1(a: Document, b: Document) -> bool:
    if a.get("from_run") and a.get("from_run") == b.get("from_run"):
        return True
    keys = ("quantity", "certificate", "calibrated")
    return all(f.fold_word(a.get(key)) == f.fold_word(b.get(key)) for key in keys)


def updated(known: Document, values: Document) -> Document:
    """A volume takes the place of a density, and a density that of a volume."""
    gone: tuple[str, ...] = ()
    if "volume_U" in values and "density" not in values:
        gone = ("density", "density_U")
    elif "density" in values and "volume" not in values:
        gone = ("volume", "volume_U")
    return {key: value for key, value in known.items() if key not in gone} | values


def _density_in(table: Document) -> Document:
    return {key: table[key] for key in OF_DENSITY if key in table}


def _with_density(table: Document, density: Document | None) -> Document:
    if density is None:
        return table
    return {key: value for key, value in table.items() if key not in OF_DENSITY} | density


def _date(written: str | None) -> date | None:
    return date.fromisoformat(written) if written else None


@lru_cache(maxsize=4096)
def _checked_json(table: type[T], written: str) -> T:
    return validate(table, json.loads(written))


def checked(table: type[T], written: Document) -> T:
    """Values from the register as a typed table. The same ones are read again and again."""
    return cast(T, _checked_json(table, json.dumps(written, default=str)))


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
    from_run: int | None
    is_after_adjustment: bool
    density: Document | None = None  # of a weight, where that goes with this certificate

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
            from_run=int(f.number(written["from_run"])) if "from_run" in written else None,
            is_after_adjustment=bool(written.get("adjusted")),
        )

    @property
    def in_force_from(self) -> date:
        return self.calibrated or date.min

    @property
    def name(self) -> str:
        """One without a number goes by its date."""
        return self.number or str(self.calibrated or "")

    def is_called(self, name: str) -> bool:
        return same_number(self.name, name)

    def is_the_same_as(self, other: "Calibration") -> bool:
        if self.from_run and self.from_run == other.from_run:
            return True
        if self.quantity != other.quantity:
            return False
        if self.number or other.number:
            return same_number(self.number, other.number)
        return self.calibrated == other.calibrated

    def of_sensor(self) -> SensorCertificate:
        named = {"number" if key == "certificate" else key: v for key, v in self.written.items()}
        known = SensorCertificate.model_fields
        return validate(SensorCertificate, {key: v for key, v in named.items() if key in known})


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
    id: str  # only its name, among the items of its owner
    key: str  # its identity, which never changes
    details: Details = field(default_factory=Details)
    certificates: tuple[Calibration, ...] = ()  # oldest first
    withdrawn: tuple[str, ...] = ()  # their numbers
    set_aside: tuple[Calibration, ...] = ()  # those certificates themselves
    retired: date | None = None
    is_withdrawn: bool = False  # it was entered in error
    story: tuple[Registered, ...] = ()
    box: "Entry | None" = None  # the set that it is a piece of

    @classmethod
    def of(cls, kind: str, key: str, story: Sequence[Registered]) -> "Entry":
        """The entry after its story. A long one is not told again from its start."""
        if len(story) < LONG_STORY:
            return reduce(cls.after, story, cls(kind, key, key))
        told = _told.get((kind, key))
        if told is None or len(told.story) > len(story) or any(map(is_not, told.story, story)):
            told = cls(kind, key, key)
        entry = reduce(cls.after, story[len(told.story) :], told)
        if len(_told) >= MOST_TOLD:
            _told.clear()
        _told[kind, key] = entry
        return entry

    def as_of(self, version: int | None = None, day: date | None = None) -> "Entry":
        """The entry as it was at a version of the journal, without changes that began after a
        day.
        """
        story = [
            event
            for event in self.story
            if (version is None or event.seq <= version)
            and (day is None or (_date(event.since) or day) <= day)
        ]
        entry = self if len(story) == len(self.story) else Entry.of(self.kind, self.key, story)
        return replace(entry, box=self.box.as_of(version, day)) if self.box else entry

    def after(self, event: Registered) -> "Entry":
        entry = replace(self, story=(*self.story, event))
        number = event.values.get("certificate")
        match event.action:
            case None:
                return entry._taking(event)
            case "withdrawn" if number:
                return entry._without(number)
            case "withdrawn":
                return replace(entry, is_withdrawn=True)
            case "retired":
                return replace(entry, retired=_date(event.since))
            case "reinstated" if number:
                return entry._reinstating(number)
            case "reinstated":
                return replace(entry, retired=None, is_withdrawn=False)
        return self

    def _taking(self, event: Registered) -> "Entry":
        values, known = event.values, self.details.written
        described = updated(known, {k: v for k, v in values.items() if k not in OF_CERTIFICATE})
        described = {key: v for key, v in described.items() if key not in (event.removed or ())}
        entry = replace(self, id=values["id"], details=Details.of(described))
        certified = {key: value for key, value in values.items() if key in OF_CERTIFICATE}
        new = Calibration.of(certified) if certified else None
        if new:
            entry = entry._certified(new, in_format_1=event.item is None)
        if self.kind == "weight" and event.item and _density_in(values):
            return entry._sharing_out_density(new, _density_in(known))
        return entry

    def _certified(self, new: Calibration, *, in_format_1: bool) -> "Entry":
        entry = self
        if new.replaces and new.replaces != new.number and new.replaces not in self.withdrawn:
            entry = self._without(new.replaces, exactly=in_format_1)
        if new.number in entry.withdrawn:
            return entry
        known = list(entry.certificates)
        if in_format_1:
            others = [old for old in known if not _same_in_format_1(old.written, new.written)]
            return entry._having([*others, new])
        same = [old for old in known if old.is_the_same_as(new)]
        if not same:
            return entry._having([*known, new])
        # A correction keeps its place among the certificates of one day.
        known[known.index(same[-1])] = replace(new, density=same[-1].density)
        return entry._having([each for each in known if each not in same[:-1]])

    def _sharing_out_density(self, new: Calibration | None, before: Document) -> "Entry":
        """A density that comes with a certificate holds from then on. One that comes alone
        corrects it for all times, apart from an earlier true mass, which has its own."""
        now, newest = _density_in(self.details.written), len(self.certificates) - 1
        place = next(
            (n for n, c in enumerate(self.certificates) if new and c.written == new.written), None
        )
        certificates = []
        for index, each in enumerate(self.certificates):
            density = each.density
            if place is None:
                has_true_mass = each.written.keys() & {"true_correction", "true_mass"}
                density = density if has_true_mass and index < newest else None
            elif index == place:
                density = None if place == newest else now
            elif density is None and before and place == newest and before != now:
                density = before
            density = None if density == before == now else density
            certificates.append(each if density == each.density else replace(each, density=density))
        entry = replace(self, certificates=tuple(certificates))
        if place in (None, newest) or not before:
            return entry
        return replace(entry, details=Details.of(_with_density(self.details.written, before)))

    def _having(self, certificates: Sequence[Calibration]) -> "Entry":
        in_order = sorted(certificates, key=lambda each: each.in_force_from)
        return replace(self, certificates=tuple(in_order))

    def _without(self, number: str, *, exactly: bool = False) -> "Entry":
        gone = [
            each
            for each in self.certificates
            if (each.number == number if exactly else each.is_called(number))
        ]
        return replace(
            self,
            certificates=tuple(each for each in self.certificates if each not in gone),
            withdrawn=(*self.withdrawn, number),
            set_aside=(*self.set_aside, *gone),
        )

    def _reinstating(self, number: str) -> "Entry":
        back = [each for each in self.set_aside if each.is_called(number)]
        return replace(
            self._having([*self.certificates, *back]),
            withdrawn=tuple(each for each in self.withdrawn if not same_number(each, number)),
            set_aside=tuple(each for each in self.set_aside if each not in back),
        )

    @property
    def owner(self) -> str | None:
        """A customer's id. None stands for the laboratory."""
        return self.details.customer or (self.box.details.customer if self.box else None)

    @property
    def role(self) -> str | None:
        return self.details.role or (self.box.details.role if self.box else None)

    @property
    def is_a_standard(self) -> bool:
        return self.role in ("reference", "check")

    @property
    def is_a_customers(self) -> bool:
        """Whether it is a customer, an order, or an item that a customer has calibrated."""
        is_theirs = self.kind in OWNED and self.owner is not None and not self.is_a_standard
        return is_theirs or self.kind in ("customer", "order")

    @property
    def label(self) -> Message:
        """Its id with its owner."""
        owner = self.owner or Message("this_laboratory", "this laboratory")
        return Message("item_of_owner", "{item} of {owner}", item=self.id, owner=owner)

    @property
    def names(self) -> list[str]:
        """Every id that it has had."""
        return list(dict.fromkeys([*(event.values["id"] for event in self.story), self.id]))

    def is_in_use(self, day: date) -> bool:
        in_its_box = self.box is None or not self.box.retired or day < self.box.retired
        return in_its_box and not self.is_withdrawn and (not self.retired or day < self.retired)

    def has_withdrawn(self, number: str) -> bool:
        return any(same_number(number, each) for each in self.withdrawn)

    def certificate(self, number: str) -> Calibration | None:
        return next((each for each in reversed(self.certificates) if each.is_called(number)), None)

    def certificates_on(self, day: date) -> list[Calibration]:
        return [each for each in self.certificates if each.in_force_from <= day]

    def in_force(self, day: date) -> Calibration | None:
        """The certificate in force. A piece with no due date has that of its set's certificate."""
        own = next(reversed(self.certificates_on(day)), None)
        of_set = self.box.in_force(day) if self.box else None
        if of_set is None or (own and own.due):
            return own
        if own is None:
            return None if self.certificates else of_set
        if own.in_force_from <= of_set.in_force_from or same_number(own.number, of_set.number):
            # Of the set's certificates, the one that gave this value.
            assert self.box is not None
            source = self.box.certificate(own.number) or of_set
            if own.calibrated and not self.box.certificate(own.number):
                source = self.box.in_force(own.calibrated) or of_set
            dates = {k: v for k, v in source.written.items() if k in ("calibrated", "due")}
            return Calibration.of(dates | own.written)
        return own

    def all_in_force(self, day: date) -> list[Calibration]:
        """The certificates in force. A sensor has one for each quantity."""
        if self.kind == "sensor":
            return list({each.quantity: each for each in self.certificates_on(day)}.values())
        certificate = self.in_force(day)
        return [certificate] if certificate else []

    def has_expired(self, day: date) -> bool:
        return any(each.due and each.due < day for each in self.all_in_force(day))

    def next_due(self, day: date) -> date | None:
        """The due date of a new certificate, which is valid for as long as the last was."""
        last = self.in_force(day)
        if last and last.due and last.calibrated:
            return day + (last.due - last.calibrated)
        return None

    def table(self, day: date) -> Document:
        """Its details and the certificate that was in force on that day, as a sheet's table."""
        table = {"id": self.id, **self.details.written}
        if certificate := self.in_force(day):
            dates = {"calibrated": certificate.calibrated, "due": certificate.due}
            table = _with_density(table, certificate.density) | certificate.written
            table |= {key: value for key, value in dates.items() if value}
        return table

    def to_json(self) -> Json:
        return {
            "kind": self.kind,
            "id": self.id,
            "details": self.details.written,
            "certificates": [certificate.written for certificate in self.certificates],
            "withdrawn": list(self.withdrawn),
            "owner": self.owner,
            "retired": str(self.retired) if self.retired else None,
            "is_withdrawn": self.is_withdrawn,
        }

    @cached_property
    def item(self) -> Item:
        """The item as a typed table, apart from any certificate."""
        table = Described if self.kind == "sensor" else KINDS[self.kind]
        return cast(Item, checked(table, {"id": self.id} | self.details.written))

    @property
    def order(self) -> RegisteredOrder:
        assert isinstance(self.item, RegisteredOrder)
        return self.item

    @property
    def party(self) -> Party:
        assert isinstance(self.item, Party)
        return self.item

    @property
    def piece(self) -> RegisteredWeight:
        assert isinstance(self.item, RegisteredWeight)
        return self.item

    @property
    def tolerances(self) -> Tolerances:
        assert isinstance(self.item, Tolerances)
        return self.item

    @property
    def check(self) -> RegisteredCheck:
        assert isinstance(self.item, RegisteredCheck)
        return self.item

    @property
    def repairs(self) -> list[str]:
        """The day of each repair that was entered."""
        return sorted({str(e.values["repaired"]) for e in self.story if "repaired" in e.values})

    @property
    def sop(self) -> RegisteredSop:
        assert isinstance(self.item, RegisteredSop)
        return self.item

    @property
    def serial(self) -> str:
        return self.item.serial if isinstance(self.item, Described | Weight) else ""

    @property
    def keeper(self) -> str:
        return f.text(self.details.written.get("keeper", ""))

    @property
    def summary(self) -> list[str]:
        """What it is, in a few of its values as they were written."""
        values = [self.details.written[key] for key in _SUMMARY if key in self.details.written]
        if away := self.details.written.get("away"):
            values.append(f"away with {away}")
        return [", ".join(map(str, f.listed(value))) for value in values]

    # The rest is for weights.

    def weight(self, certificate: Calibration) -> RegisteredWeight:
        described = _with_density(self.details.written, certificate.density)
        return checked(RegisteredWeight, described | certificate.written)

    def lives(self, day: date) -> list[list[Certified]]:
        """Its certified corrections up to that day, parted at each adjustment."""
        lives: list[list[Certified]] = []
        for weight in map(self.weight, self.certificates_on(day)):
            if weight.offset is not None:
                # Two of our own results of one day show a treatment, or scatter, but no drift.
                same_day = bool(lives and weight.from_run) and lives[-1][-1][0] == weight.calibrated
                if weight.adjusted or same_day or not lives:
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
        table = {key: value for key, value in self.table(day).items() if key not in NOT_FOR_A_JOB}
        lives, drift = self.lives(day), self.drift(day)
        if needs_history and largest_step(lives) is None:
            return table
        if drift is not None and drift != self.piece.drift:
            table["drift"] = mass_text(drift)
            if needs_history:
                table["stated_drift"] = mass_text(self.piece.drift or 0.0)
        if lives and len(lives[-1]) > 1:
            table["previous"] = f"{self.piece.nominal + f.number(lives[-1][-2][1]):f} g"
        return table
