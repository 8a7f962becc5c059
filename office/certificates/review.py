"""A run's certificate before it is issued: its draft and its details."""

from dataclasses import dataclass, replace

from sqlalchemy import Connection

from counterpoise.metrology.errors import InputError, quoted
from counterpoise.office.certificates.covered_items import Coverage, coverage_of
from counterpoise.office.identity import AT_WORK
from counterpoise.office.office import Office
from counterpoise.office.runs.older_editions import as_first_computed, corrected_run
from counterpoise.procedures.catalogue import Worksheet, check_worksheet
from counterpoise.procedures.doubts import Level, refusal, reservation, texts_of
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets.document import fill, get, to_toml
from counterpoise.procedures.sheets.laboratory import Laboratory
from counterpoise.records import journal
from counterpoise.records.certificates import archive
from counterpoise.records.certificates.details import DETAILS, slot_of, value_of, with_details
from counterpoise.records.events import (
    Approved,
    Derivation,
    DetailsChanged,
    Finished,
    Imported,
    Issued,
    RunNote,
)
from counterpoise.records.provenance import affected_runs
from counterpoise.records.provenance.changed_facts import Foundations, why_it_does_not_stand
from counterpoise.records.register import lookup
from counterpoise.records.resolving.weight_facts import same_value
from counterpoise.records.runs import lineage
from counterpoise.records.runs.items_used import basis_of, entry_used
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
    def covers(self) -> list[str]:
        return [subject.id for subject in self.coverage.covered]

    @property
    def version(self) -> str:
        """It changes with anything that the certificate would state."""
        draft = self.draft
        stated = (fingerprint(draft.worksheet), draft.result.doubts, draft.laboratory, self.notes)
        return archive.digest(repr(stated).encode())

    def require_version(self, seen: str | None) -> None:
        if seen not in (None, self.version):
            raise InputError(
                f"Run {self.run} has changed since it was shown to you. Look at it again."
            )

    def require_unchanged(self, connection: Connection) -> None:
        if archive.notes_on(connection, self.run) != self.notes:
            raise InputError(
                f"Someone else has just changed run {self.run}. Look at it again, and repeat this."
            )

    def require_founded(self, connection: Connection) -> None:
        lineage.require_not_replaced(connection, self.run)
        foundation = Foundations(connection).of_run(self.run)
        if foundation.flaws:
            advice = affected_runs.advice(connection, self.run, foundation)
            opening = f"Run {self.run} rests on facts that have changed."
            raise InputError("\n".join([opening, *foundation.flaws, advice]))

    def require_sound(self, office: Office) -> None:
        if self.draft.result.simulated or self.state.started.simulated:
            raise InputError(
                f"Run {self.run} is simulated. Nothing is ever issued or registered from it."
            )
        if refused := texts_of(self.coverage.doubts(), Level.REFUSAL):
            raise InputError(refused[0])
        recorded = self.recorded.result
        if not as_first_computed(self.whole, recorded).reports_the_same_as(recorded):
            raise InputError(
                f"Run {self.run} no longer gives its recorded result. Run `counterpoise verify`."
            )
        with office.store.reading() as connection:
            self.require_founded(connection)
            if found := corrected_run(connection, self.state, self.whole, recorded):
                raise InputError(
                    f"This release corrects {found}\nNext: counterpoise recompute {self.run}"
                )

    def require_complete(self) -> None:
        owners = self.coverage.owners
        if len(owners) > 1 and not self.coverage.customer.is_named:
            raise InputError(
                f"Run {self.run} has items of {' and '.join(owners)}, who get a certificate each."
                f" Choose one with `counterpoise details {self.run} customer.id={owners[0]}`, then"
                " approve and issue. Then do the same for the next."
            )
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

    def require_reason(self, reason: str) -> None:
        """For a sheet that was changed between its export and its import."""
        derived = self.derived
        if derived is None or derived.how != "imported again" or derived.reason or reason.strip():
            return
        if derived.differences:
            source = f"run {derived.run}" if derived.run else "its own raw lines"
            opening = f"Run {self.run} differs from {source}:"
            raise InputError("\n".join([opening, *derived.differences, "Say why, with --reason."]))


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
    """With the details that it had then, and all the items of its run."""
    state = RunState.of(journal.run_events(connection, issued.of_run))
    notes = [n for n in archive.notes_on(connection, issued.of_run) if n.seq < issued.seq]
    return check_worksheet(with_details(worksheet(state), notes))


def review_run(office: Office, run: int) -> Review:
    state = load_run(office.store, run)
    if not isinstance(state.ended, Finished):
        why = "ended without one" if state.ended else "is still in progress"
        raise InputError(f"Run {run} has no result: it {why}.")
    laboratory = office.config.laboratory
    with office.store.reading() as connection:
        notes = archive.notes_on(connection, run)
        whole = check_worksheet(with_details(worksheet(state), notes))
        coverage = coverage_of(connection, whole, state.started, laboratory)
        flaws = why_it_does_not_stand(connection, run)
    sheet = whole.only([subject.id for subject in coverage.covered])
    draft = replace(draft_of(sheet, laboratory), journal_hash=state.ended.hash)
    doubts = [*draft.result.doubts, *coverage.doubts(), *map(refusal, flaws)]
    if under_present_cmc(sheet, laboratory):
        text = f"U is below the laboratory's present CMC. `counterpoise recompute {run}` raises it."
        doubts.append(reservation(text))
    draft.result.doubts = list(dict.fromkeys(doubts))
    # A change of details, or an issue, uses the approval up.
    newest = notes[-1] if notes else None
    # Once there are people, an approval by a name that was only typed no longer serves.
    is_signed = isinstance(newest, Approved) and (newest.known_by or not office.people())
    if isinstance(newest, Approved) and is_signed and newest.worksheet == fingerprint(sheet):
        draft = replace(
            draft,
            approver=newest.approver,
            approver_function=newest.function or "",
            remark=newest.remark,
            approval_hash=newest.hash,
        )
    return Review(state, state.ended, notes, whole, coverage, draft)


def change_details(office: Office, run: int, changes: dict[str, str], *, reason: str = "") -> None:
    """Correct names, addresses and serial numbers. This cannot change a figure."""
    caller = office.caller(*AT_WORK)
    review = review_run(office, run)
    document = review.whole.document
    owners = review.coverage.owners
    with office.store.reading() as connection:
        changes = _customer_by_name(connection, review, changes) | changes
    if len(owners) > 1 and changes.get("customer.id") in owners:
        reason = reason or "Each customer of the run gets a certificate."
    with office.store.writing() as connection:
        _require_true_citations(connection, review, changes)
        if len(owners) > 1 and changes.get("customer.id") in owners:
            changes = _of_order(connection, review, changes["customer.id"]) | changes
        if "customer.id" in changes:
            changes = _of_customer(connection, changes["customer.id"]) | changes
        slots = {key: slot_of(document, key) for key in changes}
        check_worksheet(
            fill(document, [(slots[key], value_of(key, new)) for key, new in changes.items()])
        )
        before = {key: str(old) for key, slot in slots.items() if (old := get(document, slot))}
        if before and not reason:
            raise InputError(
                f"{next(iter(before))} has a value already. Say why it changes, with --reason."
            )
        review.require_unchanged(connection)
        changed = DetailsChanged(
            of_run=run,
            changes=changes,
            before=before,
            reason=reason,
            operator=caller.name,
            known_by=caller.known_by,
        )
        journal.append(connection, changed)


def _require_true_citations(
    connection: Connection, review: Review, changes: dict[str, str]
) -> None:
    """A standard's certificate may be cited only if the result took that certificate's value."""
    basis = basis_of(connection, review.state.started)
    for weight in review.whole.standards():
        number = changes.get(f"weight.{weight.id}.certificate")
        entry = entry_used(connection, basis, "weight", weight.id)
        if number is None or entry is None or not (entry.certificates or entry.withdrawn):
            continue
        cited = entry.certificate(number)
        candidates = [cited] if cited else [each for each in entry.certificates if not each.number]
        if not any(same_value(weight, entry.weight(each)) for each in candidates):
            raise InputError(
                f"weight.{weight.id}.certificate: The register has no certificate {quoted(number)}"
                f" with the value that run {review.run} took. Enter it with `counterpoise register"
                f" add`, then: counterpoise recompute {review.run}"
            )


def _of_order(connection: Connection, review: Review, owner: str) -> dict[str, str]:
    """Of the orders that the run took, this customer's."""
    used = [
        each for each in basis_of(connection, review.state.started).items if each.kind == "order"
    ]
    orders = [lookup.by_key(connection, "order", each.item) for each in used]
    written = next((e.details.written for e in orders if e and e.owner == owner), {})
    return {f"order.{key}": str(written.get(key, "")) for key in DETAILS["order"]} if used else {}


def _customer_by_name(
    connection: Connection, review: Review, changes: dict[str, str]
) -> dict[str, str]:
    """The name of another registered customer means that customer, with its address."""
    name = f.fold_word(changes.get("customer.name", ""))
    customers = lookup.entries(connection, "customer") if name else []
    bearers = [
        each.id
        for each in customers
        if f.fold_word(each.details.written.get("name")) == name and not each.is_withdrawn
    ]
    if len(bearers) != 1 or bearers[0] == review.whole.sheet.customer.id:
        return {}
    return {"customer.id": bearers[0]}


def corrected_since(connection: Connection, review: Review) -> dict[str, str]:
    """The certificate's names and addresses that the register has changed since the run began."""
    basis, document = basis_of(connection, review.state.started), review.whole.document
    customer = lookup.find(connection, "customer", review.whole.sheet.customer.id or "")
    named = [("customer", customer, DETAILS["customer"])]
    for used in basis.items:
        entry = lookup.by_key(connection, used.kind, used.item)
        if used.kind == "order" and used.id == review.whole.sheet.order.id:
            named.append(("order", entry, ("reference", "condition")))
        elif used.kind == "weight" and used.id in review.covers:
            named.append((f"weight.{used.id}", entry, ("serial", "mark")))
    corrected = {}
    for prefix, entry, keys in named:
        for key in keys if entry else ():
            assert entry is not None
            then, now = entry.as_of(basis.version).details.written, entry.details.written
            stated = get(document, slot_of(document, f"{prefix}.{key}"))
            if then and now.get(key) not in (None, then.get(key), stated):
                corrected[f"{prefix}.{key}"] = str(now[key])
    return corrected


def _of_customer(connection: Connection, name: str) -> dict[str, str]:
    entry = lookup.find(connection, "customer", name)
    if entry is None:
        return {}
    written = entry.details.written
    return {f"customer.{key}": str(written.get(key, "")) for key in DETAILS["customer"]}
