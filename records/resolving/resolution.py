"""A job with what it took from the records, and where each figure came from."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

from sqlalchemy import Connection

from counterpoise.language.message import worded
from counterpoise.language.needs import Need
from counterpoise.metrology.errors import InputError
from counterpoise.procedures.doubts import Doubt, Level
from counterpoise.procedures.laboratory import Laboratory
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets.document import Document, Slot, fill, get
from counterpoise.records import journal
from counterpoise.records.events import Basis, ItemUsed
from counterpoise.records.register import lookup
from counterpoise.records.register.entry import Entry
from counterpoise.records.register.ownership import (
    Customer,
    as_standard,
    as_subject,
    of_another_owner,
)
from counterpoise.records.runs import lineage


@dataclass(frozen=True)
class FromRegister:
    kind: str
    id: str
    certificate: str = ""  # the one that was in force


@dataclass(frozen=True)
class FromRun:
    run: int


@dataclass(frozen=True)
class Taken:
    """A value, or a whole table, that the job did not state."""

    slot: Slot
    value: Any
    source: FromRegister | FromRun


@dataclass(frozen=True)
class Resolution:
    document: Document
    taken: tuple[Taken, ...] = ()
    doubts: tuple[Doubt, ...] = ()  # for the result
    used: tuple[ItemUsed, ...] = ()

    def taking(self, taken: Sequence[Taken], doubts: Iterable[Doubt] = ()) -> "Resolution":
        document = self.document
        if taken:
            document = fill(document, [(each.slot, each.value) for each in taken])
        return Resolution(document, (*self.taken, *taken), (*self.doubts, *doubts), self.used)

    def using(self, entry: Entry, name: str | None = None) -> "Resolution":
        """The job, with this item on record as used. `name` is its id in the sheet, if another."""
        used = ItemUsed(kind=entry.kind, id=name or entry.id, item=entry.key)
        return self if used in self.used else replace(self, used=(*self.used, used))

    def restating(self, key: str, value: Any) -> "Resolution":
        """The job with a key said in another way, such as a set's pieces in place of its name."""
        return replace(self, document=self.document | {key: value})


@dataclass(frozen=True)
class Records:
    """The register and the past results, as they stand for one job.

    `benches` are the balances that the job may use, each with its id in the register. A simulated
    qualification serves only a job that is `simulated` itself.
    """

    connection: Connection
    day: date
    benches: Mapping[str, str] = field(default_factory=dict)
    simulated: bool = False
    laboratory: Laboratory = field(default_factory=Laboratory)
    customer: Customer = field(default_factory=Customer)
    version: int | None = None  # an entry of the journal, to see the records as they were then
    weighing: int | None = None  # the first run of a job that has been weighed already

    def basis(self, job: Resolution) -> Basis:
        return Basis(version=journal.version(self.connection), items=list(job.used))

    def is_later_that_day(self, day: date | None, run: int | None) -> bool:
        """Whether a run was weighed after this job on the same day, and so cannot
        have served it.
        """
        if self.weighing is None or run is None or day != self.day:
            return False
        if not journal.has_run(self.connection, run):
            return False
        return lineage.first_run(self.connection, run) >= self.weighing

    def seen(self, entry: Entry) -> Entry:
        """The entry as it stands for this job."""
        entry = entry.as_of(self.version, self.day)
        earlier = [
            each
            for each in entry.certificates
            if not self.is_later_that_day(each.calibrated, each.from_run)
        ]
        return replace(entry, certificates=tuple(earlier))

    def named(self, kind: str, name: object) -> list[Entry]:
        """The items in use that have this id. `name` is whatever the unchecked job holds."""
        if not isinstance(name, str | int):
            return []
        wanted = f.text(name)
        found = map(self.seen, lookup.ever_named(self.connection, kind, wanted))
        in_use = [e for e in found if e.story and e.id == wanted and e.is_in_use(self.day)]
        # One that was retired later has passed its id on only since.
        return list({entry.owner: entry for entry in reversed(in_use)}.values())[::-1]

    def require_not_retired(self, kind: str, name: object) -> None:
        if self.named(kind, name) or not isinstance(name, str | int):
            return
        for entry in lookup.named(self.connection, kind, f.text(name)):
            if not entry.is_in_use(self.day):
                raise InputError(
                    worded(
                        "{kind}: {label} is retired. Use another, or reinstate it.",
                        kind=kind,
                        label=entry.label,
                    ),
                    Need.REINSTATE,
                )

    def standard(self, kind: str, name: object) -> Entry | None:
        return as_standard(self.named(kind, name))

    def subject(self, kind: str, name: object) -> Entry | None:
        return as_subject(self.named(kind, name), self.customer)

    def source(self, entry: Entry) -> FromRegister:
        certificate = entry.in_force(self.day)
        return FromRegister(entry.kind, entry.id, certificate.number if certificate else "")

    def missing_from(
        self, job: Document, slot: Slot, entry: Entry | None, keys: Collection[str]
    ) -> list[Taken]:
        """The keys among these that the entry has, and that the job's table at `slot` lacks."""
        table = get(job, slot)
        if entry is None or not isinstance(table, dict):
            return []
        return [
            Taken((*slot, key), value, self.source(entry))
            for key, value in entry.table(self.day).items()
            if key in keys and key not in table
        ]

    def doubts_of_owner(self, entry: Entry) -> list[Doubt]:
        """Reservations if the item to calibrate is not the customer's."""
        customer = self.customer
        if not customer.is_named or customer.owns(entry):
            return []
        text = of_another_owner(customer, entry)
        if entry.owner and customer.id:
            raise InputError(
                worded(
                    "customer: {text} Register {customer}'s own {id}, or correct the customer.",
                    text=text,
                    customer=customer,
                    id=entry.id,
                )
            )
        return [Doubt(Level.RESERVATION, text)] if entry.owner or entry.is_a_standard else []
