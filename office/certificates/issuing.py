"""Giving an approved certificate its number and freezing it; amending and withdrawing it."""

from dataclasses import dataclass, replace
from datetime import date

from sqlalchemy import Connection

from counterpoise.language.catalogues import ENGLISH
from counterpoise.language.message import english, paragraph
from counterpoise.language.needs import Need
from counterpoise.metrology.errors import InputError, quoted
from counterpoise.office.certificates.adopting import update_register, withdraw_from_register
from counterpoise.office.certificates.review import Review, review_run, sheet_as_issued
from counterpoise.office.identity import AT_WORK
from counterpoise.office.office import Office
from counterpoise.procedures.catalogue import Worksheet
from counterpoise.procedures.sheets import fields as f
from counterpoise.records import journal
from counterpoise.records.certificates import archive, numbering
from counterpoise.records.events import Issued, Withdrawn
from counterpoise.records.people.persons import Caller
from counterpoise.records.provenance import affected_runs
from counterpoise.records.provenance.affected_runs import Affected
from counterpoise.records.register.editing import Author
from counterpoise.records.register.ownership import Customer
from counterpoise.records.runs import lineage
from counterpoise.records.store import computers, last_entry_note
from counterpoise.reports import dcc, pdf
from counterpoise.reports.certificate import Certificate
from counterpoise.reports.workbook import reading_rows

ATTEMPTS = 10


class _NumberTakenError(InputError):
    """Somebody else has issued this number while the files were being made."""


@dataclass(frozen=True)
class Issue:
    issued: Issued
    registered: list[str]  # the items for which the register now has this certificate
    affected: list[Affected]


def issue(
    office: Office,
    run: int,
    *,
    number: str | None = None,
    amends: str = "",
    reason: str = "",
    due: date | None = None,
    seen: str | None = None,
) -> Issue:
    caller = office.caller(*AT_WORK)
    number, reason = f.identifier(number) if number else None, f.text(reason)
    for _ in range(ATTEMPTS):
        try:
            return _issue(office, caller, run, number, amends, reason, due, seen)
        except _NumberTakenError:
            if number:
                raise
    raise InputError("Others kept taking the next number first. Nothing was issued. Repeat it.")


def _issue(
    office: Office,
    caller: Caller,
    run: int,
    number: str | None,
    amends: str,
    reason: str,
    due: date | None,
    seen: str | None,
) -> Issue:
    review = review_run(office, run)
    review.require_version(seen)
    review.require_sound(office)
    review.require_complete()
    draft, derived, today = review.draft, review.derived, date.today()
    if draft.dates and today < draft.dates[-1]:
        raise InputError(
            f"This computer's date, {today}, is before the calibration, on {draft.dates[-1]}."
            " Nothing was issued. Set its clock and its time zone."
        )
    _require_due_allowed(draft, due)
    draft = replace(draft, due=due)
    due = draft.next_due
    last_entry_note.require_the_same(office.store)
    numbering.take_in_list(office.store, caller)
    with office.store.reading() as connection:
        if derived and derived.how == "computed again":
            amends = amends or next((each.number for each in rivals_of(connection, review)), "")
            reason = reason or derived.reason or english(paragraph(derived.differences))
        _require_right_amendment(office, connection, review, amends)
        if not draft.approver:
            raise InputError(
                f"Run {run} is not approved as it"
                f" stands{' by a registered person' if caller.known_by else ''}.",
                Need.APPROVE,
                run=run,
            )
        review.require_remark(draft.remark, Need.APPROVE_WITH_REMARK)
        review.require_reason(reason)
        if number:
            _require_numbers_known(connection, number)
        prefix = draft.laboratory.prefix_in(today.year)
        number = number or numbering.next_number(connection, prefix)
        _require_free(connection, number, amends, reason)

    # The files are made outside the transaction, for which a run in progress would wait.
    files = _files(replace(draft, number=number, issued=today, amends=amends, reason=reason))

    entry = Issued(
        of_run=run,
        number=number,
        amends=amends,
        reason=reason,
        approver=draft.approver,
        operator=caller.name,
        known_by=caller.known_by,
        run_hash=draft.journal_hash,
        files={},
        covers=review.covers or None,
        due=due.isoformat() if due else None,
        language=None if draft.language == ENGLISH else draft.language,
    )
    with office.store.writing() as connection:
        review.require_unchanged(connection)
        review.require_founded(connection)
        _require_right_amendment(office, connection, review, amends)
        _require_free(connection, number, amends, reason)
        version = journal.version(connection)
        issued = archive.freeze(connection, entry, files)
        entries = update_register(connection, review, issued, due)
        registered = [each.id for each in entries]
        if amends:  # its item may have been another by mistake
            author = Author(caller, f"run {run}", reason)
            entries += withdraw_from_register(
                connection, archive.require(connection, amends), author
            )
        numbering.put_on_list(connection, office.store.path, number)
    last_entry_note.remember(office.store)
    with office.store.reading() as connection:
        return Issue(issued, registered, affected_runs.of_entries(connection, entries, version))


def _require_due_allowed(draft: Certificate, due: date | None) -> None:
    if due is None or draft.contents.verified is None:
        return
    if draft.next_due is None:
        raise InputError("The item has failed, so it gets no date of validity.")
    if due > draft.next_due:
        raise InputError(f"The verification holds until {draft.next_due}, and no longer.")


def _files(certificate: Certificate) -> dict[str, bytes]:
    laboratory, files = certificate.laboratory, {".pdf": pdf.render(certificate)}
    if certificate.has_dcc:
        files[".xml"] = dcc.render(certificate)
    if not (laboratory.signing_key or laboratory.signing_password_file):
        return files
    from counterpoise.reports import signing  # which is slow to load

    key = signing.load_key(laboratory)
    assert key is not None
    signers = {".pdf": signing.sign_pdf, ".xml": signing.sign_dcc}
    return {extension: signers[extension](content, key) for extension, content in files.items()}


def withdraw(office: Office, number: str, *, reason: str) -> list[Affected]:
    """Take a certificate out of force, with none in its place. Its files stay."""
    caller = office.caller("approver")
    if not reason:
        raise InputError("Say why it is withdrawn.", Need.REASON)
    with office.store.writing() as connection:
        issued = _require_in_force(connection, number)
        version = journal.version(connection)
        journal.append(
            connection,
            Withdrawn(
                of_run=issued.of_run,
                number=number,
                reason=reason,
                operator=caller.name,
                known_by=caller.known_by,
            ),
        )
        entries = withdraw_from_register(connection, issued, Author(caller, "withdrawn", reason))
    with office.store.reading() as connection:
        return affected_runs.of_entries(connection, entries, version)


def _require_in_force(connection: Connection, number: str) -> Issued:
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


def _require_numbers_known(connection: Connection, number: str) -> None:
    if not numbering.mark(connection):
        return
    unsure = (
        f"The store was restored, and cannot tell whether {quoted(number)} has been given. Let the"
        " program choose the number"
    )
    if awaited := computers.absent(connection):
        raise InputError(f"{unsure}, or start the daemon on {', '.join(awaited)}.")
    raise InputError(f"{unsure}, or state the last one that you sent.", Need.STATE_NUMBERS)


def _require_free(connection: Connection, number: str, amends: str, reason: str) -> None:
    if numbering.is_taken(connection, number):
        raise _NumberTakenError(
            f"The number {quoted(number)} has been given already. Choose another."
        )
    if amends and not reason:
        raise InputError("An amendment says what changed and why.", Need.REASON)


def _items_of(connection: Connection, issued: Issued) -> set[str]:
    return set(issued.covers or journal.first_event(connection, issued.of_run).items.subject)


def rivals_of(connection: Connection, review: Review) -> list[Issued]:
    """This weighing's certificates in force, apart from those of its other customers."""
    others = {subject.id for subject in review.coverage.subjects} - set(review.covers)
    return [
        issued
        for issued in lineage.in_force(connection, review.run)
        if not (issued.covers and set(issued.covers) <= others)
    ]


def _require_right_amendment(
    office: Office, connection: Connection, review: Review, amends: str
) -> None:
    """Refuse a second certificate in force for one weighing, or an amendment that drops an item."""
    amended = _require_in_force(connection, amends) if amends else None
    rivals = rivals_of(connection, review)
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
