"""Which certificate a run may replace, who may say so, and giving an amendment up."""

from sqlalchemy import Connection

from counterpoise.language.needs import Need
from counterpoise.metrology.errors import InputError
from counterpoise.office.certificates.review import Review, review_run, rivals_of, sheet_as_issued
from counterpoise.office.identity import AT_WORK
from counterpoise.office.office import Office
from counterpoise.procedures.catalogue import Worksheet
from counterpoise.procedures.sheets import fields as f
from counterpoise.records import journal
from counterpoise.records.certificates import archive, numbering
from counterpoise.records.events import Cancelled, Issued, Withdrawn
from counterpoise.records.people import persons
from counterpoise.records.people.persons import Caller
from counterpoise.records.register.ownership import Customer
from counterpoise.reports.workbook import reading_rows


def require_approved_as(office: Office, review: Review, caller: Caller, amends: str) -> None:
    """Refuse an operator who would issue another amendment than the one that was approved."""
    approval, person = review.approval, persons.find(office.people(), caller.name)
    if approval is None or person is None or "approver" in person.roles:
        return
    approved = [approval.amends or ""]
    if approval.form is None:  # an earlier release did not record it, but showed these
        approved += [each.number for each in review.rivals]
    if amends not in approved:
        as_what = f"the amendment of {amends}" if amends else "a new certificate"
        raise InputError(
            f"Run {review.run} was not approved as {as_what}. An approver must approve it as that,"
            " or issue it."
        )


def can_be_cancelled(review: Review) -> bool:
    newest = review.notes[-1] if review.notes else None
    if isinstance(newest, Issued | Withdrawn | Cancelled):
        return False
    return bool(review.issued or (review.derived and review.derived.run))


def cancel(office: Office, run: int, reason: str, *, seen: str | None = None) -> None:
    """Give up an amendment that was begun, so that the certificate in force is again the last word.

    Only an approver sets a whole run aside.
    """
    review = review_run(office, run)
    caller = office.caller(*(AT_WORK if review.issued else ("approver",)))
    review.require_version(seen)
    if not can_be_cancelled(review):
        raise InputError(f"Run {run} has no amendment that could be cancelled.")
    if not f.text(reason):
        raise InputError("Say why it is cancelled.", Need.REASON)
    for subject in () if review.issued else review.coverage.subjects:
        if subject.entry and any(each.from_run == run for each in subject.entry.certificates):
            raise InputError(
                f"The register has this run's value for {subject.id}. Withdraw that first."
            )
    event = Cancelled(
        of_run=run, reason=f.text(reason), operator=caller.name, known_by=caller.known_by
    )
    with office.store.writing() as connection:
        review.require_unchanged(connection)
        journal.append(connection, event)


def require_in_force(connection: Connection, number: str) -> Issued:
    issued = archive.find(connection, number)
    if issued is None and numbering.is_taken(connection, number):
        raise InputError(
            f"The store does not have {number}: that number was given elsewhere, or after the"
            " backup that was restored. Issue the result under a new number, and tell the customer"
            " which certificate it replaces."
        )
    if issued is None:
        raise archive.unknown(number)
    if later := archive.amendment_of(connection, number):
        raise InputError(f"{number} was replaced by {later.number} already. Amend that one.")
    if archive.withdrawal_of(connection, issued):
        raise InputError(f"{number} was withdrawn already.")
    return issued


def _items_of(connection: Connection, issued: Issued) -> set[str]:
    return set(issued.covers or journal.first_event(connection, issued.of_run).items.subject)


def require_right_amendment(
    office: Office, connection: Connection, review: Review, amends: str
) -> None:
    """Refuse a second certificate in force for one weighing, or an amendment that drops an item."""
    amended = require_in_force(connection, amends) if amends else None
    rivals = rivals_of(connection, review.run, review.coverage)
    if rivals and amended not in rivals:
        last = rivals[-1]
        raise InputError(
            f"Run {last.of_run} was issued as {last.number}. That can be printed again, or"
            " replaced by an amendment.",
            Need.AMEND,
            number=last.number,
        )
    if amended is None:
        return
    theirs = sheet_as_issued(connection, amended)
    ours, is_related = review.draft.worksheet, amended in rivals
    items, covers = _items_of(connection, amended), set(review.covers)
    if not is_related and items and covers and not items & covers:
        is_related = _same_readings(ours, theirs)  # the same work, with its id put right
        if not is_related:
            raise InputError(
                f"{amends} is for {theirs.title}, and shares no item with run {review.run}. Check"
                " the number."
            )
    of_run = {subject.id for subject in review.coverage.subjects}
    lost = items & set(theirs.procedure.subjects(theirs.sheet)) - covers
    lost -= {subject.id for subject in review.coverage.subjects if subject.is_helper}
    renamed = is_related and not lost & of_run and len(covers - items) >= len(lost)
    if lost and not renamed:
        raise InputError(
            f"{amends} covers {', '.join(sorted(lost))} too, and an amendment covers every item of"
            f" the certificate that it replaces. Issue run {review.run} as a new certificate, or"
            f" withdraw {amends} and issue anew.",
            Need.WITHDRAW,
            number=amends,
        )
    was_for = Customer.of(connection, theirs.sheet.customer, office.config.laboratory)
    is_for = review.coverage.customer
    name_put_right = is_related and not (was_for.id and is_for.id)
    if not (was_for.is_the_same_as(is_for) or name_put_right):
        raise InputError(
            f"{amends} is for {was_for}, and run {review.run} for {is_for}. Check the number. If it"
            f" went to the wrong customer, withdraw it, and issue anew.",
            Need.WITHDRAW,
            number=amends,
        )


def _same_readings(ours: Worksheet, theirs: Worksheet) -> bool:
    rows = ([(row.at, row.value) for row in reading_rows(sheet)] for sheet in (ours, theirs))
    return next(rows) == next(rows)
