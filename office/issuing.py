"""Giving an approved certificate its number, and freezing it."""

from dataclasses import dataclass, replace
from datetime import date

from sqlalchemy import Connection

from counterpoise.metrology.errors import InputError, quoted
from counterpoise.office.adopting import update_register
from counterpoise.office.opening import Office
from counterpoise.office.review import Review, review_run
from counterpoise.procedures.catalogue import Worksheet, check_worksheet
from counterpoise.records import certificates, journal
from counterpoise.records.events import Issued, Started
from counterpoise.records.export import worksheet
from counterpoise.reports import dcc, pdf
from counterpoise.reports.workbook import reading_rows


@dataclass(frozen=True)
class Issue:
    issued: Issued
    registered: list[str]  # the weights for which the register now has this certificate


def issue(
    office: Office,
    run: int,
    *,
    operator: str,
    number: str | None = None,
    amends: str = "",
    reason: str = "",
    due: date | None = None,
) -> Issue:
    review = review_run(office, run)
    review.require_sound(office)
    review.require_complete()
    _require_right_amendment(office, review, amends)
    draft, today = review.draft, date.today()
    if not draft.approver:
        raise InputError(
            f"Run {run} is not approved as it stands: `counterpoise approve {run} --by NAME`."
        )
    review.require_remark(draft.remark, f"`counterpoise approve {run} --remark`")
    with office.store.reading() as connection:
        prefix = draft.laboratory.number_prefix.replace("{year}", str(today.year))
        number = number or certificates.next_number(connection, prefix)
        _require_free(connection, number, amends, reason)

    # The files are made outside the transaction, for which a run in progress would wait.
    final = replace(draft, number=number, issued=today, amends=amends, reason=reason)
    files = {".pdf": pdf.render(final)}
    if final.has_dcc:
        files[".xml"] = dcc.render(final)

    entry = Issued(
        of_run=run,
        number=number,
        amends=amends,
        reason=reason,
        approver=draft.approver,
        operator=operator,
        run_hash=draft.journal_hash,
        files={},
    )
    with office.store.writing() as connection:
        review.require_unchanged(connection)
        _require_free(connection, number, amends, reason)
        issued = certificates.freeze(connection, entry, files)
        return Issue(issued, update_register(connection, review, issued, due))


def _require_free(connection: Connection, number: str, amends: str, reason: str) -> None:
    if certificates.find(connection, number):
        raise InputError(f"The number {quoted(number)} has been given already. Choose another.")
    if amends:
        certificates.require(connection, amends)
        if later := certificates.amendment_of(connection, amends):
            raise InputError(f"{amends} was replaced by {later.number} already. Amend that one.")
        if not reason:
            raise InputError("An amendment says what changed and why. Give --reason.")


def _last_issued(connection: Connection, review: Review) -> Issued | None:
    """The newest certificate of the run, or of any that it carries on."""
    issued, started = review.issued, review.state.started
    while not issued and isinstance(started, Started) and started.carried:
        started = journal.first_event(connection, started.carried.run)
        issued = certificates.issued_for(connection, started.run)
    return issued[-1] if issued else None


def _require_right_amendment(office: Office, review: Review, amends: str) -> None:
    """A run, and any that carries it on, has one certificate in force."""
    with office.store.reading() as connection:
        last = _last_issued(connection, review)
        amended = certificates.require(connection, amends) if amends else None
    if last and amends != last.number:
        raise InputError(
            f"Run {last.of_run} was issued as {last.number}. `counterpoise report` prints that"
            f" again, and --amends {last.number} replaces it."
        )
    if amended and amended.of_run != review.run:
        theirs = check_worksheet(worksheet(journal.load_run(office.store, amended.of_run)))
        if _unrelated(review.draft.worksheet, theirs):
            raise InputError(
                f"{amends} is for {theirs.title}, and shares no item with run {review.run}. Check"
                " the number."
            )


def _unrelated(ours: Worksheet, theirs: Worksheet) -> bool:
    """The same readings under another id are the same work, with that id put right."""
    our_items, their_items = set(ours.items().subject), set(theirs.items().subject)
    if not our_items or not their_items or our_items & their_items:
        return False
    our_readings = [(row.at, row.value) for row in reading_rows(ours)]
    their_readings = [(row.at, row.value) for row in reading_rows(theirs)]
    return our_readings != their_readings
