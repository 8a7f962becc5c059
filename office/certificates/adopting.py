"""Entering a run's results in the register, for the very items that it calibrated."""

import math
from dataclasses import dataclass, replace
from datetime import date

from sqlalchemy import Connection

from counterpoise.language.needs import Need
from counterpoise.metrology.errors import InputError
from counterpoise.office.certificates.covered_items import Subject
from counterpoise.office.certificates.review import Review, review_run
from counterpoise.office.identity import AT_WORK
from counterpoise.office.office import Office
from counterpoise.procedures.catalogue import Worksheet
from counterpoise.procedures.results.result import Measurement
from counterpoise.procedures.sheets.document import Document
from counterpoise.procedures.sheets.schema import validate
from counterpoise.procedures.sheets.weight import Weight
from counterpoise.records import journal
from counterpoise.records.certificates.details import changes_in
from counterpoise.records.events import Issued
from counterpoise.records.people.persons import Caller
from counterpoise.records.provenance import affected_runs
from counterpoise.records.provenance.affected_runs import Affected
from counterpoise.records.register import editing, lookup
from counterpoise.records.register.editing import Author
from counterpoise.records.register.entry import Entry, same_number
from counterpoise.records.register.kinds import DESCRIBING_A_WEIGHT, OWNED
from counterpoise.records.register.ownership import contradicts
from counterpoise.records.runs import lineage


@dataclass(frozen=True)
class Adopted:
    ids: list[str]
    affected: list[Affected]


def _value(measurement: Measurement, sheet: Worksheet) -> Document:
    weight = measurement.weight
    assert weight is not None
    values: Document = {
        "correction": f"{measurement.reported_value:f} {measurement.unit}",
        "U": f"{measurement.reported_U:f} {measurement.unit}",
        "k": math.floor(measurement.k * 100 + 1e-9) / 100,  # down, so that U/k is not too small
    }
    if weight.buoyancy_applied:
        values["calibration_air"] = f"{weight.air_density:.4f} kg/m3"
    if sheet.as_found and any(found.id == weight.id for found in sheet.as_found.weight):
        values["adjusted"] = True
    return values


def _certificate(
    connection: Connection,
    review: Review,
    subject: Subject,
    number: str,
    due: date | None,
    amends: str = "",
) -> Document:
    assert review.draft.dates is not None
    day, entry = review.draft.dates[-1], subject.entry
    values: Document = {"certificate": number, "calibrated": day, "from_run": review.run}
    family = lineage.family(connection, review.run)
    for old in entry.certificates if entry else ():
        if old.from_run in family or same_number(old.number, amends):
            due = due or (old.due if old.due and old.due >= day else None)
            if not same_number(old.number, number):
                values["replaces"] = old.number
            if old.is_after_adjustment:
                values["adjusted"] = True
    if review.draft.is_a_failure:  # an earlier verification holds no longer
        due = day
    if due := due or (entry.next_due(day) if entry else None):
        values["due"] = due
    if subject.kind == "weight":
        (found,) = (m for m in review.recorded.result.results if m.subject == (subject.id,))
        values |= _value(found, review.whole)
    return values


def _corrected_details(review: Review, subject: Subject) -> Document:
    """The details that were put right on the certificate, to be put right in the register too."""
    prefix = f"weight.{subject.id}." if subject.kind == "weight" else f"{subject.kind}."
    changes = dict(changes_in(review.notes))
    keys = ("serial", "mark", "description", "manufacturer", "model")
    return {key: changes[prefix + key] for key in keys if prefix + key in changes}


def adopt(office: Office, run: int, *, due: date | None = None, reason: str = "") -> Adopted:
    """Enter the results, so that these weights can serve as references."""
    caller = office.caller(*AT_WORK)
    review = review_run(office, run)
    review.require_sound(office)
    review.require_remark(reason, Need.REASON)
    review.require_reason(reason)
    if not (review.draft.is_of_weights and review.draft.dates):
        raise InputError(f"Run {run} calibrated no weights.")
    author = Author(caller, f"run {run}. {reason}".strip(". "))
    with office.store.writing() as connection:
        version, in_force = journal.version(connection), lineage.in_force(connection, run)
        entries = []
        for subject in review.coverage.subjects:
            issued = next((i for i in in_force if subject.id in (i.covers or [subject.id])), None)
            if issued and issued.of_run != run:
                raise InputError(
                    f"{issued.number} is this weighing's certificate. Issue run {run} to amend it."
                )
            subject = replace(subject, entry=subject.entry or _ours(connection, review, subject))
            number = issued.number if issued else f"run {run} of this laboratory"
            values = _certificate(connection, review, subject, number, due)
            if subject.entry:
                entries.append(editing.change(connection, subject.entry, values, author).entry)
            else:
                values = _new_weight(review, subject) | values
                entries.append(editing.enter_new(connection, "weight", values, author).entry)
    with office.store.reading() as connection:
        affected = affected_runs.of_entries(connection, entries, version)
    return Adopted([subject.id for subject in review.coverage.subjects], affected)


def _ours(connection: Connection, review: Review, subject: Subject) -> Entry | None:
    """The laboratory's weight of that id, if nothing says that the run had another."""
    customer = review.coverage.customer
    for entry in lookup.named(connection, "weight", subject.id):
        if entry.retired or not (entry.owner is None or customer.owns(entry)):
            continue
        has_nothing_to_lose = not entry.certificates and not entry.is_a_standard
        same_class = entry.piece.stated_class == validate(Weight, subject.table).stated_class
        is_alike = same_class and not contradicts(entry, subject.table)
        if is_alike and (customer.owns(entry) or has_nothing_to_lose):
            return entry
        raise InputError(
            f"The register's {entry.id} is not this run's: its owner, nominal value, class, set,"
            " mark or serial number differs. Enter the certificate yourself.",
            Need.ENTER_IN_REGISTER,
        )
    return None


def _new_weight(review: Review, subject: Subject) -> Document:
    customer = review.coverage.customer
    values = {key: value for key, value in subject.table.items() if key in DESCRIBING_A_WEIGHT}
    values["id"] = subject.id
    if customer.is_named and not (subject.is_helper or customer.is_the_laboratory):
        values["customer"] = customer.id or customer.name
    return values


def update_register(
    connection: Connection, review: Review, issued: Issued, due: date | None
) -> list[Entry]:
    """Enter a new certificate for those of its items that the register knows."""
    author, entries = Author(Caller(issued.operator, issued.known_by), f"run {review.run}"), []
    for subject in review.coverage.covered:
        if subject.entry is None or review.coverage.is_anothers(subject):
            continue
        values = _certificate(connection, review, subject, issued.number, due, issued.amends)
        values |= _corrected_details(review, subject)
        entries.append(editing.change(connection, subject.entry, values, author).entry)
    return entries


def withdraw_from_register(connection: Connection, issued: Issued, author: Author) -> list[Entry]:
    """Withdraw a certificate from each item that still has it."""
    started = journal.first_event(connection, issued.of_run)
    names = issued.covers or started.items.subject
    holders = [
        e for kind in OWNED for name in names for e in lookup.ever_named(connection, kind, name)
    ]
    return [
        editing.withdraw(connection, entry, issued.number, author)
        for entry in holders
        if (held := entry.certificate(issued.number)) and held.from_run == issued.of_run
    ]
