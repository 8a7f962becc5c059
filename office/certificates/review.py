"""A run's certificate before it is issued: its draft and its details."""

from dataclasses import dataclass, replace

from sqlalchemy import Connection

from counterpoise.language.catalogues import ENGLISH
from counterpoise.language.message import Message, Words, english, lines, paragraph, worded
from counterpoise.language.needs import Need
from counterpoise.metrology.errors import InputError
from counterpoise.office.certificates.covered_items import Coverage, coverage_of
from counterpoise.office.certificates.site_doubts import doubts_of_trip
from counterpoise.office.office import Office
from counterpoise.office.runs.older_editions import as_first_computed, corrected_run
from counterpoise.procedures.catalogue import Worksheet, check_worksheet
from counterpoise.procedures.doubts import (
    Doubt,
    Level,
    as_doubts,
    messages_of,
    refusal,
    reservation,
)
from counterpoise.procedures.laboratory import Laboratory
from counterpoise.procedures.sheets.document import fill, get, to_toml
from counterpoise.records import journal
from counterpoise.records.certificates import archive
from counterpoise.records.certificates.details import with_details
from counterpoise.records.control.cases import Control
from counterpoise.records.events import (
    Approved,
    Cancelled,
    Derivation,
    DetailsChanged,
    Finished,
    HandedOver,
    Imported,
    Issued,
    RunNote,
)
from counterpoise.records.provenance import affected_runs
from counterpoise.records.provenance.changed_facts import Foundations, why_it_does_not_stand
from counterpoise.records.resolving.scope import with_scope
from counterpoise.records.runs import lineage
from counterpoise.records.runs.state import RunState, load_run
from counterpoise.records.runs.worksheet import worksheet
from counterpoise.reports.certificate import Certificate


@dataclass(frozen=True)
class Review:
    """A run that has a result, as its certificate stands now."""

    state: RunState
    recorded: Finished
    notes: list[RunNote]
    whole: Worksheet  # with every item of the run, where the draft has one customer's
    coverage: Coverage
    draft: Certificate
    rivals: list[Issued]  # this weighing's certificates in force, but for other customers'
    control: list[str]  # the cases and overdue checks that it has a reservation for

    @property
    def run(self) -> int:
        return self.state.id

    @property
    def issued(self) -> list[Issued]:
        return [note for note in self.notes if isinstance(note, Issued)]

    @property
    def derived(self) -> Derivation | None:
        started = self.state.started
        return started.derived if isinstance(started, Imported) else None

    @property
    def approval(self) -> Approved | None:
        """The approval that holds for the draft."""
        newest = self.notes[-1] if self.notes else None
        return newest if isinstance(newest, Approved) and self.draft.approver else None

    @property
    def why_computed_again(self) -> str:
        """What an amendment says by itself, if the run was computed again."""
        derived = self.derived
        if derived is None or derived.how != "computed again":
            return ""
        return derived.reason or english(paragraph(derived.differences))

    @property
    def covers(self) -> list[str]:
        return [subject.id for subject in self.coverage.covered]

    @property
    def version(self) -> str:
        """A hash that changes with anything that the certificate would state."""
        draft = self.draft
        stated = (fingerprint(draft.worksheet), draft.result.doubts, draft.form, draft.language)
        return archive.digest(repr((*stated, draft.amends, self.notes)).encode())

    def require_version(self, seen: str | None) -> None:
        if seen not in (None, self.version):
            raise InputError(
                worded(
                    "Run {run} has changed since it was shown to you. Look at it again.",
                    run=self.run,
                )
            )

    def require_unchanged(self, connection: Connection) -> None:
        if archive.notes_on(connection, self.run) != self.notes:
            raise InputError(
                worded(
                    "Someone else has just changed run {run}. Look at it again, and repeat this.",
                    run=self.run,
                )
            )

    def require_founded(self, connection: Connection) -> None:
        lineage.require_not_replaced(connection, self.run)
        if list(Control(connection).doubts_of(self.state.started)) != self.control:
            raise InputError(
                worded(
                    "Run {run} has changed since it was shown to you. Look at it again.",
                    run=self.run,
                )
            )
        foundation = Foundations(connection).of_run(self.run)
        if foundation.flaws:
            why: list[Words] = [
                f"Run {self.run} rests on facts that have changed.",
                *foundation.flaws,
            ]
            raise affected_runs.refusal_for(connection, self.run, foundation, why)

    def require_sound(self, office: Office) -> None:
        if self.draft.result.simulated or self.state.started.simulated:
            raise InputError(
                worded(
                    "Run {run} is simulated. Nothing is ever issued or registered from it.",
                    run=self.run,
                )
            )
        if not self.issued and any(isinstance(note, Cancelled) for note in self.notes):
            raise InputError(worded("Run {run} was cancelled.", run=self.run))
        doubts = [*self.coverage.doubts(), *_issued_elsewhere(self.whole)]
        if refused := messages_of(doubts, Level.REFUSAL):
            raise InputError(refused[0])
        recorded = self.recorded.result
        if not as_first_computed(self.whole, recorded).reports_the_same_as(recorded):
            raise InputError(
                worded("Run {run} no longer gives its recorded result.", run=self.run), Need.VERIFY
            )
        with office.store.reading() as connection:
            self.require_founded(connection)
            if found := corrected_run(connection, self.state, self.whole, recorded):
                raise InputError(
                    worded("This release corrects {found}", found=found),
                    Need.RECOMPUTE,
                    run=self.run,
                )

    def require_complete(self) -> None:
        if self.draft.is_preliminary:
            raise InputError(
                worded("Nothing is approved or issued at a site. That is done at home.")
            )
        owners = self.coverage.owners
        if len(owners) > 1 and not self.coverage.customer.is_named:
            raise InputError(
                worded(
                    "Run {run} has items of {owners}, who get a certificate each. Choose one as"
                    " the customer, then approve and issue. Then do the same for the next.",
                    run=self.run,
                    owners=" and ".join(owners),
                ),
                Need.CHANGE_DETAILS,
                run=self.run,
                change=f"customer.id={owners[0]}",
            )
        if lacking := self.draft.lacking():
            raise InputError(
                worded(
                    "The certificate still lacks {lacking}. Give the laboratory's in the"
                    " configuration, and the others as the run's details.",
                    lacking=", ".join(lacking),
                ),
                Need.CHANGE_DETAILS,
                run=self.run,
                change="KEY=VALUE",
            )

    def require_checked(self) -> None:
        if self.draft.laboratory.checker and not self.draft.checker:
            raise InputError(
                worded("Run {run} needs the check by a second person.", run=self.run),
                Need.CHECK,
                run=self.run,
            )

    def require_remark(self, remark: str, need: Need) -> None:
        """A result with reservations goes on only with an answer to them."""
        reserved = as_doubts(Level.RESERVATION, self.draft.result.reserved)
        if reserved and not remark.strip():
            text = "\n".join([*map(str, reserved), "To go on all the same, say why."])
            raise InputError(text, need, run=self.run)

    def require_reason(self, reason: str) -> None:
        """A sheet that was changed between its export and its import needs a reason."""
        derived = self.derived
        if derived is None or derived.how != "imported again" or derived.reason or reason.strip():
            return
        if derived.differences:
            source = f"run {derived.run}" if derived.run else "its own raw lines"
            opening = f"Run {self.run} differs from {source}:"
            raise InputError(lines([opening, *derived.differences, "Say why."]), Need.REASON)


def draft_of(sheet: Worksheet, laboratory: Laboratory) -> Certificate:
    return Certificate(sheet, sheet.evaluate(), laboratory, journal.software())


def fingerprint(sheet: Worksheet) -> str:
    return archive.digest(to_toml(sheet.document).encode())


def under_present_cmc(sheet: Worksheet, laboratory: Laboratory) -> Worksheet | None:
    """The sheet with the laboratory's table as it is now, if that raises a U."""
    rows = laboratory.capabilities(sheet.name)
    if not rows or rows == get(sheet.document, ("report", "cmc_ranges")):
        return None
    now = check_worksheet(fill(sheet.document, [(("report", "cmc_ranges"), rows)]))
    pairs = zip(sheet.evaluate().results, now.evaluate().results, strict=True)
    return now if any(new.reported_U > old.reported_U for old, new in pairs) else None


def sheet_as_issued(connection: Connection, issued: Issued) -> Worksheet:
    """A certificate's sheet with the details that it had then, and all the items of its run."""
    state = RunState.of(journal.run_events(connection, issued.of_run))
    notes = [n for n in archive.notes_on(connection, issued.of_run) if n.seq < issued.seq]
    return check_worksheet(with_details(worksheet(state), notes))


def _still_holds(office: Office, approval: Approved, draft: Certificate) -> bool:
    """Whether this is the document that was approved."""
    # Once there are people, an approval by a name that was only typed no longer serves.
    is_signed = bool(approval.known_by) or not office.people()
    return (
        is_signed
        and approval.worksheet == fingerprint(draft.worksheet)
        and (approval.language or ENGLISH) == draft.language
        and approval.form in (None, draft.form)  # earlier releases recorded none
    )


def _issued_elsewhere(sheet: Worksheet) -> list[Doubt]:
    return [
        refusal(
            "issued_elsewhere",
            "This weighing has certificate {number}, which another store issued. Withdraw it there,"
            " then export the run and import it again.",
            number=number,
        )
        for number in sheet.sheet.run.certificates
    ]


def rivals_of(connection: Connection, run: int, coverage: Coverage) -> list[Issued]:
    """This weighing's certificates in force, apart from those of its other customers."""
    others = {each.id for each in coverage.subjects} - {each.id for each in coverage.covered}
    return [
        issued
        for issued in lineage.in_force(connection, run)
        if not (issued.covers and set(issued.covers) <= others)
    ]


def review_run(office: Office, run: int) -> Review:
    state = load_run(office.store, run)
    if not isinstance(state.ended, Finished):
        if state.ended:
            raise InputError(worded("Run {run} has no result: it ended without one.", run=run))
        raise InputError(worded("Run {run} has no result: it is still in progress.", run=run))
    laboratory = office.config.laboratory
    with office.store.reading() as connection:
        notes = archive.notes_on(connection, run)
        whole = check_worksheet(with_details(worksheet(state), notes))
        coverage = coverage_of(connection, whole, state.started, laboratory)
        flaws = why_it_does_not_stand(connection, run)
        with_whole_cmc = with_scope(connection, laboratory)
        rivals = rivals_of(connection, run, coverage)
        trip = next((each.site for each in lineage.ancestry(connection, run) if each.site), None)
        is_at_a_site = journal.site_opened(connection) is not None
        of_checks = Control(connection).doubts_of(state.started)
    sheet = whole.only([subject.id for subject in coverage.covered])
    draft = replace(draft_of(sheet, with_whole_cmc), journal_hash=state.ended.hash)
    draft = replace(draft, is_preliminary=is_at_a_site)
    doubts = [*draft.result.doubts, *coverage.doubts(), *as_doubts(Level.REFUSAL, flaws)]
    doubts += _issued_elsewhere(whole)
    if trip:
        with office.store.reading() as connection:
            doubts += doubts_of_trip(connection, draft, coverage, trip)
    doubts += of_checks.values()
    if under_present_cmc(sheet, with_whole_cmc):
        doubts.append(
            reservation(
                "below_present_cmc",
                "U is below the laboratory's present CMC. {slip}",
                run=run,
                slip=Message("raise_to_cmc", "Computing run {run} again raises it.", run=run),
            )
        )
    draft.result.doubts = list(dict.fromkeys(doubts))
    for note in notes:  # a check holds until the details change
        if isinstance(note, DetailsChanged | Cancelled) or (
            isinstance(note, HandedOver) and note.to == "operator"
        ):
            draft = replace(draft, checker="")
        elif isinstance(note, HandedOver) and note.is_checked:
            draft = replace(draft, checker=note.operator)
    # A change of details, or an issue, uses the approval up.
    newest = notes[-1] if notes else None
    is_answered = isinstance(newest, Approved) and (newest.control or []) == list(of_checks)
    if isinstance(newest, Approved) and is_answered and _still_holds(office, newest, draft):
        draft = replace(
            draft,
            approver=newest.approver,
            approver_function=newest.function or "",
            remark=newest.remark,
            answers=newest.answers or (),
            approval_hash=newest.hash,
            amends=newest.amends or "",
            reason=newest.reason or "",
        )
    review = Review(state, state.ended, notes, whole, coverage, draft, rivals, list(of_checks))
    if rivals and not draft.amends:
        draft = replace(draft, amends=rivals[-1].number)
    if draft.amends and not draft.reason:
        draft = replace(draft, reason=review.why_computed_again)
    return replace(review, draft=draft)
