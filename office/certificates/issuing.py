"""Giving an approved certificate its number and freezing it; amending and withdrawing it."""

from dataclasses import dataclass, replace
from datetime import UTC, date, datetime

from sqlalchemy import Connection

from counterpoise.language.catalogues import ENGLISH
from counterpoise.language.needs import Need
from counterpoise.metrology.errors import InputError, naming, quoted
from counterpoise.office.certificates.adopting import update_register, withdraw_from_register
from counterpoise.office.certificates.amending import (
    require_approved_as,
    require_in_force,
    require_right_amendment,
)
from counterpoise.office.certificates.review import Review, review_run
from counterpoise.office.identity import AT_WORK
from counterpoise.office.office import Office
from counterpoise.procedures.sheets import fields as f
from counterpoise.records import journal
from counterpoise.records.certificates import archive, numbering
from counterpoise.records.events import Issued, Withdrawn
from counterpoise.records.people.persons import Caller
from counterpoise.records.provenance import affected_runs
from counterpoise.records.provenance.affected_runs import Affected
from counterpoise.records.register.editing import Author
from counterpoise.records.store import computers, last_entry_note
from counterpoise.reports import dcc, pdf
from counterpoise.reports.certificate import Certificate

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
    draft, today = review.draft, date.today()
    at_the_site = draft.sheet.run.day_at(datetime.now(UTC)) if draft.sheet.run.utc_offset else today
    if draft.dates and today < draft.dates[-1] <= at_the_site:
        raise InputError(f"At the site it was {draft.dates[-1]} already. Issue it on that day.")
    if draft.dates and today < draft.dates[-1]:
        raise InputError(
            f"This computer's date, {today}, is before the calibration, on {draft.dates[-1]}."
            " Nothing was issued. Set its clock and its time zone."
        )
    _require_due_allowed(draft, due)
    issuers_reason, issuers_due = reason, due
    draft = replace(draft, due=due)
    due = draft.next_due
    last_entry_note.require_the_same(office.store)
    numbering.take_in_list(office.store, caller)
    with office.store.reading() as connection:
        amends = amends or _amended_unasked(review)
        reason = _reason_printed(review, issuers_reason)
        require_right_amendment(office, connection, review, amends)
        require_approved_as(office, review, caller, amends)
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
        issuers_reason=issuers_reason or None,
        issuers_due=issuers_due.isoformat() if issuers_due else None,
        language=None if draft.language == ENGLISH else draft.language,
    )
    with office.store.writing() as connection:
        review.require_unchanged(connection)
        review.require_founded(connection)
        require_right_amendment(office, connection, review, amends)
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


def _amended_unasked(review: Review) -> str:
    """The certificate that an issue replaces without being told to.

    Otherwise a second `issue` of one run would amend its own certificate.
    """
    approval, own = review.approval, [each.number for each in review.rivals]
    if approval and approval.amends and (approval.reason or approval.amends not in own):
        return approval.amends
    return own[0] if own and review.why_computed_again else ""


def _reason_printed(review: Review, issuers: str) -> str:
    """The approver's reason always stays. The issuer's comes after it."""
    approvers = (review.approval.reason or "") if review.approval else ""
    given = dict.fromkeys(filter(None, (approvers, issuers)))
    return " ".join(given) or review.why_computed_again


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
    with naming("reason"):
        reason = f.text(reason)
    if not reason:
        raise InputError("Say why it is withdrawn.", Need.REASON)
    with office.store.writing() as connection:
        issued = require_in_force(connection, number)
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
