"""A run's certificate before it is issued: its draft, its details and its approval."""

from dataclasses import dataclass, replace

from sqlalchemy import Connection

from counterpoise.metrology.errors import InputError
from counterpoise.office.corrected import as_first_computed, corrected_run
from counterpoise.office.opening import Office
from counterpoise.procedures.catalogue import Worksheet, check_worksheet
from counterpoise.procedures.results.doubts import reservation
from counterpoise.procedures.sheets.document import Document, fill, get, to_toml
from counterpoise.procedures.sheets.laboratory import Laboratory
from counterpoise.records import certificates, history, journal, register
from counterpoise.records.details import DETAILS, slot_of, with_details
from counterpoise.records.events import Approved, DetailsChanged, Finished, Issued, RunNote
from counterpoise.records.export import worksheet
from counterpoise.records.run import RunState
from counterpoise.records.standing import withdrawn
from counterpoise.reports.certificate import Certificate


@dataclass(frozen=True)
class Review:
    """A run that has a result, as its certificate stands now."""

    state: RunState
    recorded: Finished
    notes: list[RunNote]
    as_weighed: Document  # without the details that were corrected later
    draft: Certificate

    @property
    def run(self) -> int:
        return self.state.id

    @property
    def issued(self) -> list[Issued]:
        return [note for note in self.notes if isinstance(note, Issued)]

    def require_unchanged(self, connection: Connection) -> None:
        if certificates.notes_on(connection, self.run) != self.notes:
            raise InputError(
                f"Someone else has just changed run {self.run}. Look at it again, and repeat this."
            )

    def require_sound(self, office: Office) -> None:
        if self.draft.result.simulated or self.state.started.simulated:
            raise InputError(
                f"Run {self.run} is simulated. Nothing is ever issued or registered from it."
            )
        with office.store.reading() as connection:
            if later := history.successor(connection, self.run):
                raise InputError(f"Run {self.run} has been replaced by run {later}. Use that one.")
            if void := withdrawn(connection, self.draft.worksheet):
                raise InputError(
                    f"{void[0]} Export run {self.run}, correct its sheet, and import that."
                )
            sheet, recorded = self.draft.worksheet, self.recorded.result
            if not as_first_computed(sheet, recorded).reports_the_same_as(recorded):
                raise InputError(
                    f"Run {self.run} no longer gives its recorded result. Run `counterpoise"
                    " verify`."
                )
            if found := corrected_run(connection, self.state, sheet, recorded):
                raise InputError(
                    f"This release corrects {found}\nExport the run, and import it again."
                )

    def require_complete(self) -> None:
        if lacking := self.draft.lacking():
            raise InputError(
                f"The certificate still lacks {', '.join(lacking)}. Give the laboratory's in the"
                f" configuration, and the others with `counterpoise details {self.run} KEY=VALUE`."
            )

    def require_remark(self, remark: str, option: str) -> None:
        reservations = self.draft.result.reservations
        if reservations and not remark.strip():
            listed = "\n".join(str(reservation(text)) for text in reservations)
            raise InputError(f"{listed}\nTo go on all the same, say why with {option}.")


def draft_of(sheet: Worksheet, laboratory: Laboratory) -> Certificate:
    return Certificate(sheet, sheet.evaluate(), laboratory, journal.software())


def _fingerprint(sheet: Worksheet) -> str:
    return certificates.digest(to_toml(sheet.document).encode())


def review_run(office: Office, run: int) -> Review:
    state = journal.load_run(office.store, run)
    if not isinstance(state.ended, Finished):
        why = "ended without one" if state.ended else "is still in progress"
        raise InputError(f"Run {run} has no result: it {why}.")
    with office.store.reading() as connection:
        notes = certificates.notes_on(connection, run)
    as_weighed = worksheet(state)
    sheet = check_worksheet(with_details(as_weighed, notes))
    draft = replace(draft_of(sheet, office.config.laboratory), journal_hash=state.ended.hash)
    # A change of details, or an issue, uses the approval up.
    newest = notes[-1] if notes else None
    if isinstance(newest, Approved) and newest.worksheet == _fingerprint(sheet):
        draft = replace(draft, approver=newest.approver, remark=newest.remark)
    return Review(state, state.ended, notes, as_weighed, draft)


def change_details(
    office: Office, run: int, changes: dict[str, str], *, operator: str, reason: str = ""
) -> None:
    """Correct names, addresses and serial numbers. This cannot change a figure."""
    review = review_run(office, run)
    document = review.draft.worksheet.document
    with office.store.writing() as connection:
        if "customer.id" in changes:
            changes = _of_customer(connection, changes["customer.id"]) | changes
        slots = {key: slot_of(document, key) for key in changes}
        check_worksheet(fill(document, [(slots[key], new) for key, new in changes.items()]))
        before = {key: str(old) for key, slot in slots.items() if (old := get(document, slot))}
        if before and not reason:
            raise InputError(
                f"{next(iter(before))} has a value already. Say why it changes, with --reason."
            )
        review.require_unchanged(connection)
        changed = DetailsChanged(
            of_run=run, changes=changes, before=before, reason=reason, operator=operator
        )
        journal.append(connection, changed)


def _of_customer(connection: Connection, name: str) -> dict[str, str]:
    entry = register.find(connection, "customer", name)
    if entry is None:
        return {}
    written = entry.details.written
    return {f"customer.{key}": str(written.get(key, "")) for key in DETAILS["customer"]}


def approve(office: Office, run: int, approver: str, *, operator: str, remark: str = "") -> None:
    """Approve a run's certificate as it stands."""
    review = review_run(office, run)
    review.require_sound(office)
    review.require_complete()
    review.require_remark(remark, "--remark")
    approval = Approved(
        of_run=run,
        approver=approver,
        remark=remark,
        operator=operator,
        worksheet=_fingerprint(review.draft.worksheet),
    )
    with office.store.writing() as connection:
        review.require_unchanged(connection)
        journal.append(connection, approval)
