"""Approving a run's certificate."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from counterpoise.language.catalogues import ENGLISH
from counterpoise.language.message import worded
from counterpoise.language.needs import Need
from counterpoise.metrology.errors import InputError, naming
from counterpoise.office.certificates.amending import can_be_cancelled, require_right_amendment
from counterpoise.office.certificates.review import Review, fingerprint, review_run
from counterpoise.office.identity import (
    AT_WORK,
    claimed_person,
    require_password,
    require_person,
    require_role,
)
from counterpoise.office.office import Office
from counterpoise.procedures.sheets import fields as f
from counterpoise.records import journal
from counterpoise.records.events import (
    Answered,
    Approved,
    Beginning,
    Duty,
    HandedOver,
    Imported,
    Person,
    Reading,
)
from counterpoise.records.people import persons
from counterpoise.records.people.persons import Caller
from counterpoise.records.runs import lineage


def _weighers(office: Office, review: Review) -> set[str]:
    """All who weighed the run or one that it comes from, since an export's `operator` can be
    edited.
    """
    with office.store.reading() as connection:
        names = {review.whole.sheet.run.operator}
        for started in lineage.ancestry(connection, review.run):
            if isinstance(started, Imported):
                twins = lineage.from_the_same_files(connection, started.run)
                names |= {twin.operator for twin in twins if twin.weighed == started.weighed}
            events = journal.run_events(connection, started.run)
            names |= {e.operator for e in events if isinstance(e, Beginning | Answered | Reading)}
    return names | {part for name in names for part in re.split(r"[,;/&+]| and ", name)}


def _require_second_person(office: Office, review: Review, approver: str) -> None:
    everyone = office.people()
    for name in sorted(_weighers(office, review)):
        registered = persons.find(everyone, name)
        if registered.name == approver if registered else persons.may_be_one_person(name, approver):
            who = name if persons.is_one_name(name, approver) else f"{name}, who may be {approver},"
            raise InputError(
                worded(
                    "{who} weighed run {run}, and `second_person` or `checker` under [laboratory]"
                    " asks for another signer.",
                    who=who.strip(),
                    run=review.run,
                )
            )


def _answered(review: Review, answers: Sequence[str], remark: str) -> str:
    given = [answer.strip() for answer in answers]
    if len(given) != len(review.draft.result.reservations) or not all(given):
        raise InputError(worded("Answer each reservation."))
    if len(given) > 1:
        given = [f"({number}) {answer}" for number, answer in enumerate(given, 1)]
    return " ".join([*given, remark]).strip()


@dataclass(frozen=True)
class Approver:
    name: str
    person: Person | None  # once the laboratory's people are registered

    @classmethod
    def of(
        cls, office: Office, name: str | None, roles: Sequence[Duty] = ("approver",)
    ) -> "Approver":
        everyone, person = office.people(), None
        if everyone:
            if name:
                person = require_person(everyone, name)
            else:
                person = claimed_person(everyone, office.claim, office.account)
            require_role(person, roles)
            name = person.name
        if name is None:
            raise InputError(worded("Say who approves."), Need.APPROVER)
        with naming("approver"):
            return cls(f.identifier(name), person)

    def require_able(self, office: Office, review: Review) -> None:
        review.require_checked()
        with review.draft.speaking():  # which fails if its language has no catalogue
            pass
        if review.draft.checker and persons.is_one_name(review.draft.checker, self.name):
            raise InputError(
                worded(
                    "{name} checked run {run}, so another person must approve it.",
                    name=self.name,
                    run=review.run,
                )
            )
        if office.config.laboratory.second_person:
            _require_second_person(office, review, self.name)

    def _signing(self, office: Office) -> Caller:
        if self.person is None:
            return Caller(office.claim.name)
        # This is the signature, so neither an account nor a ticket stands in for it.
        require_password(office.store, self.person, office.claim.password, office.account)
        return Caller(self.name, "password")

    def countersign(self, office: Office, reviews: Sequence[Review]) -> None:
        """Sign as the second person, who has checked these runs and weighed none of them."""
        for review in reviews:
            _require_second_person(office, review, self.name)
        known_by = self._signing(office).known_by
        with office.store.writing() as connection:
            for review in reviews:
                review.require_unchanged(connection)
                checked = HandedOver(
                    of_run=review.run,
                    to="approver",
                    note="",
                    is_checked=True,
                    operator=self.name,
                    known_by=known_by,
                )
                journal.append(connection, checked)

    def sign(
        self,
        office: Office,
        reviews: Sequence[Review],
        remark: str = "",
        answers: Sequence[str] = (),
        amends: str = "",
        reason: str = "",
    ) -> None:
        """Approve all these runs, or none."""
        caller = self._signing(office)
        approvals = [
            Approved(
                of_run=review.run,
                approver=self.name,
                function=self.person.function if self.person else None,
                remark=remark,
                answers=list(answers) or None,
                language=None if review.draft.language == ENGLISH else review.draft.language,
                operator=caller.name,
                known_by=caller.known_by,
                worksheet=fingerprint(review.draft.worksheet),
                amends=amends or (review.rivals[-1].number if review.rivals else None),
                reason=reason or None,
                form=review.draft.form,
                control=review.control or None,
            )
            for review in reviews
        ]
        with office.store.writing() as connection:
            for review, approval in zip(reviews, approvals, strict=True):
                review.require_unchanged(connection)
                journal.append(connection, approval)


def approve(
    office: Office,
    run: int,
    approver: str | None = None,
    *,
    remark: str = "",
    answers: Sequence[str] | None = None,
    seen: str | None = None,
    amends: str = "",
    reason: str = "",
) -> str:
    """Approve a run's certificate as it stands, or only if it is the version that was `seen`.

    `answers` has one for each reservation. They become the remark. `amends` is a certificate that
    it is to replace. Gives the approver's name.
    """
    signer = Approver.of(office, approver)
    with naming("remark"):
        remark = f.text(remark)
    review = review_run(office, run)
    review.require_version(seen)
    review.require_sound(office)
    review.require_complete()
    apart = [*map(f.text, answers), remark] if answers else []
    if answers is not None:
        remark = f.text(_answered(review, answers, remark))
    review.require_remark(remark, Need.REMARK)
    amends, reason = f.text(amends), f.text(reason)
    if amends:
        with office.store.reading() as connection:
            require_right_amendment(office, connection, review, amends)
    elif reason and not review.rivals:
        raise InputError("A reason is for an amendment. Say which certificate it replaces.")
    signer.require_able(office, review)
    signer.sign(office, [review], remark, apart, amends, reason)
    return signer.name


def hand_over(office: Office, run: int, note: str = "") -> None:
    """Tell the approvers that a run is ready for them."""
    caller = office.caller(*AT_WORK)
    review = review_run(office, run)
    review.require_sound(office)
    review.require_complete()
    if review.draft.approver or (review.issued and not can_be_cancelled(review)):
        raise InputError(worded("Run {run} has been approved already.", run=run))
    _pass_on(office, review, caller, "approver", note)


def send_back(office: Office, run: int, note: str, *, seen: str | None = None) -> None:
    """Send a run back to the bench. This also takes an approval back."""
    caller = office.caller("approver")
    if not note.strip():
        raise InputError(worded("Say what is to be put right."))
    review = review_run(office, run)
    review.require_version(seen)
    if review.issued and not can_be_cancelled(review):
        raise InputError(
            worded("Run {run} has been issued. Amend or withdraw its certificate.", run=run)
        )
    _pass_on(office, review, caller, "operator", note)


def _pass_on(
    office: Office, review: Review, caller: Caller, to: Literal["approver", "operator"], note: str
) -> None:
    event = HandedOver(
        of_run=review.run, to=to, note=f.text(note), operator=caller.name, known_by=caller.known_by
    )
    with office.store.writing() as connection:
        review.require_unchanged(connection)
        journal.append(connection, event)


def what_it_lacks(office: Office, run: int) -> list[str]:
    """The keys that its certificate must still be given."""
    return review_run(office, run).draft.lacking()
