"""Whose item a job means, where several bear its id."""

from collections.abc import Sequence
from dataclasses import dataclass

from sqlalchemy import Connection

from counterpoise.language.message import Message
from counterpoise.metrology.errors import InputError
from counterpoise.metrology.units import parse_quantity
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets.base import Party
from counterpoise.procedures.sheets.document import Document
from counterpoise.records.register import lookup
from counterpoise.records.register.entry import Entry


def same_name(a: str, b: str) -> bool:
    return bool(a) and f.fold_word(a).replace(",", "") == f.fold_word(b).replace(",", "")


@dataclass(frozen=True)
class Customer:
    """The customer that a sheet names, if it names one."""

    id: str | None = None
    name: str = ""
    is_the_laboratory: bool = False

    @classmethod
    def of(cls, connection: Connection, customer: Party, laboratory: Party) -> "Customer":
        """The customer that a sheet names.

        One given by name alone gets the id that has that name.
        """
        known = customer.id
        if customer.name and not known:
            bearers = [
                entry.id
                for entry in lookup.entries(connection, "customer")
                if not entry.is_withdrawn
                and any(same_name(customer.name, str(e.values.get("name"))) for e in entry.story)
            ]
            known = bearers[0] if len(bearers) == 1 else None
        elif known and (
            entry := next(iter(lookup.ever_named(connection, "customer", known)), None)
        ):
            known = known if lookup.find(connection, "customer", known) else entry.id
        is_ours = same_name(customer.name, laboratory.name) or bool(
            known and known == laboratory.id
        )
        return cls(known, customer.name, is_ours)

    @property
    def is_named(self) -> bool:
        return bool(self.id or self.name)

    def __str__(self) -> str:
        return self.name or self.id or ""

    def owns(self, entry: Entry) -> bool:
        if entry.owner is None:
            return self.is_the_laboratory or not self.is_named
        return entry.owner == self.id or same_name(self.name, entry.owner)

    def is_the_same_as(self, other: "Customer") -> bool:
        if self.id and other.id:
            return self.id == other.id
        return same_name(self.name, other.name)


def as_subject(found: Sequence[Entry], client: Customer) -> Entry | None:
    """The item that is calibrated. It may be another customer's, if only that one has the id."""
    if client.is_named:
        found = (
            [entry for entry in found if client.owns(entry)]
            or [entry for entry in found if entry.owner is None]
            or found
        )
    if len(found) > 1:
        raise InputError(
            f"customer: Name the job's customer by its id, to say whose {found[0].id} is meant."
            f" {lookup.which_of(found)}"
        )
    return found[0] if found else None


def as_standard(found: Sequence[Entry]) -> Entry | None:
    """The item that serves as a standard. The laboratory's own comes before a customer's."""
    ours = [entry for entry in found if entry.owner is None]
    standards = [entry for entry in found if entry.is_a_standard]
    found = [entry for entry in ours if entry.is_a_standard] or standards or ours or found
    if len(found) > 1:
        raise InputError(
            f"weight: Which {found[0].id} is the standard? Give one the `role` reference."
            f" {lookup.which_of(found)}"
        )
    return found[0] if found else None


def contradicts(entry: Entry, table: Document) -> bool:
    """Whether a sheet's own table shows that it describes another item than this."""
    known = entry.details.written
    for key in ("serial", "mark", "set", "manufacturer", "model"):
        ours, theirs = (f.fold_word(each.get(key, "")) for each in (known, table))
        if ours and theirs and ours != theirs:
            return True
    if entry.kind != "weight":
        return False
    try:
        return parse_quantity(str(table.get("nominal")), "mass") != entry.piece.nominal
    except InputError:
        return True


def described_by(found: Sequence[Entry], table: Document, client: Customer) -> Entry | None:
    """The very item that a sheet's own table describes. An equal id alone is not enough."""
    same = []
    for entry in found:
        has_its_serial = same_name(str(table.get("serial", "")), entry.serial)
        is_in_its_set = not client.is_named and same_name(
            str(table.get("set", "")), entry.details.set or ""
        )
        may_be_theirs = entry.owner is None or not client.is_named
        if contradicts(entry, table):
            continue
        if (
            (client.is_named and client.owns(entry))
            or (has_its_serial and may_be_theirs)
            or is_in_its_set
        ):
            same.append(entry)
    return same[0] if len(same) == 1 else None


def of_another_owner(customer: Customer, entry: Entry) -> Message:
    return Message(
        "of_another_owner",
        "The job's customer is {customer}, but the register has {item}.",
        customer=str(customer),
        item=entry.label,
    )
