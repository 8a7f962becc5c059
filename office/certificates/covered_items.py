"""Which of a run's items are on one customer's certificate, and their register entries."""

from dataclasses import dataclass, replace

from sqlalchemy import Connection

from counterpoise.procedures.catalogue import Worksheet
from counterpoise.procedures.doubts import Doubt, Level, refusal
from counterpoise.procedures.laboratory import Laboratory
from counterpoise.procedures.sheets.document import Document
from counterpoise.records.events import Beginning
from counterpoise.records.register import lookup
from counterpoise.records.register.entry import Entry
from counterpoise.records.register.ownership import Customer, described_by, of_another_owner
from counterpoise.records.runs import lineage
from counterpoise.records.runs.items_used import basis_of, entry_used, weight_tables


@dataclass(frozen=True)
class Subject:
    kind: str
    id: str
    table: Document  # as the sheet describes it
    entry: Entry | None  # the very item, if the register has it
    is_helper: bool

    @property
    def owner(self) -> str | None:
        return self.entry.owner if self.entry else None


@dataclass(frozen=True)
class Coverage:
    subjects: list[Subject]  # all that the run calibrated
    customer: Customer
    namesakes: list[str]  # ids of its subjects under which the customer has an item

    @property
    def owners(self) -> list[str]:
        theirs = [each for each in self.subjects if not each.is_helper]
        return list(dict.fromkeys(each.owner for each in theirs if each.owner))

    def is_anothers(self, subject: Subject) -> bool:
        entry = subject.entry
        return bool(
            entry and entry.owner and self.customer.is_named and not self.customer.owns(entry)
        )

    @property
    def covered(self) -> list[Subject]:
        wanted = [each for each in self.subjects if not each.is_helper] or self.subjects
        return [each for each in wanted if not self.is_anothers(each)] or wanted

    def doubts(self) -> list[Doubt]:
        """Doubts for a customer that was named after the run, and owns none of its items."""
        doubts = []
        for subject in self.covered:
            if subject.entry is None or not self.is_anothers(subject):
                continue
            text = of_another_owner(self.customer, subject.entry)
            if subject.id in self.namesakes:
                doubts.append(
                    refusal(
                        "customer_has_namesake",
                        "{found} {customer} has a {item} of its own. If that was weighed, export"
                        " the run, put the customer and the item's table right, and import it.",
                        found=text,
                        customer=str(self.customer),
                        item=subject.id,
                    )
                )
            else:
                doubts.append(Doubt(Level.RESERVATION, text))
        return doubts


def coverage_of(
    connection: Connection, sheet: Worksheet, started: Beginning, laboratory: Laboratory
) -> Coverage:
    basis, customer = (
        basis_of(connection, started),
        Customer.of(connection, sheet.sheet.customer, laboratory),
    )
    kind = sheet.procedure.calibrates or ""
    subjects = []
    for name in sheet.procedure.subjects(sheet.sheet):
        table = weight_tables(sheet)[name] if kind == "weight" else sheet.document[kind]
        entry = entry_used(connection, basis, kind, name)
        if entry is None:
            found = [e for e in lookup.named(connection, kind, name) if not e.retired]
            entry = _entered_from(connection, found, started.run) or described_by(
                found, table, customer
            )
        is_helper = any(weight.helper for weight in sheet.weights if weight.id == name)
        subjects.append(Subject(kind, name, table, entry, is_helper))
    if any(each.owner and not (each.entry and each.entry.is_a_standard) for each in subjects):
        may_fill = sheet.procedure.register.fills_with_own_weights
        subjects = [_marked_if_ours(each, may_fill=may_fill) for each in subjects]
    namesakes = [
        each.id
        for each in subjects
        if any(map(customer.owns, lookup.named(connection, kind, each.id)))
    ]
    return Coverage(subjects, customer, namesakes)


def _entered_from(connection: Connection, found: list[Entry], run: int) -> Entry | None:
    """The entry that holds a result of this very weighing."""
    family = lineage.family(connection, run)
    for entry in found:
        if any(each.from_run in family for each in (*entry.certificates, *entry.set_aside)):
            return entry
    return None


def _marked_if_ours(subject: Subject, *, may_fill: bool) -> Subject:
    """The subject as a helper, if it is our own and only fills a design or checks the work."""
    entry = subject.entry
    if entry and entry.owner is None and (may_fill or entry.is_a_standard):
        return replace(subject, is_helper=True)
    return subject
