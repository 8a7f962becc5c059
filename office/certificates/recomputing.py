"""Computing a run again from the same readings, with the facts as they now stand."""

from dataclasses import dataclass, replace

from counterpoise.language.message import Message, Words
from counterpoise.metrology.errors import InputError, naming
from counterpoise.office.certificates.review import review_run, under_present_cmc
from counterpoise.office.identity import AT_WORK
from counterpoise.office.office import Office
from counterpoise.office.runs import importing, older_editions
from counterpoise.office.runs.screening import screened
from counterpoise.procedures.catalogue import check_worksheet
from counterpoise.procedures.sheets import fields as f
from counterpoise.records import journal
from counterpoise.records.events import Derivation
from counterpoise.records.json_codec import CodedResult
from counterpoise.records.provenance import affected_runs
from counterpoise.records.provenance.affected_runs import Affected
from counterpoise.records.provenance.changed_facts import Foundations
from counterpoise.records.resolving.scope import with_scope
from counterpoise.records.runs import lineage
from counterpoise.records.runs.items_used import basis_of


@dataclass(frozen=True)
class Recomputed:
    run: int | None  # the new one, once it is stored
    result: CodedResult
    facts: list[Words]  # what has changed
    changes: list[older_editions.Change]
    to_amend: list[str]
    affected: list[Affected]


def recompute(office: Office, run: int, *, reason: str = "", dry_run: bool = False) -> Recomputed:
    """Compute a run again as a new run, which takes its place. Issuing that amends the old one."""
    caller = office.caller(*AT_WORK)
    with naming("reason"):
        reason = f.text(reason)
    review = review_run(office, run)
    recorded = review.recorded.result
    if not review.issued:
        review.require_reason(reason)
    with office.store.writing() as connection:
        review.require_unchanged(connection)
        lineage.require_not_replaced(connection, run)
        foundation = Foundations(connection).of_run(run)
        if foundation.obstacles or foundation.beneath:
            why = [*foundation.obstacles, *foundation.beneath.values()]
            raise affected_runs.refusal_for(connection, run, foundation, why)
        facts: list[Words] = [*foundation.changes]
        sheet = check_worksheet(foundation.restated.document)
        if found := older_editions.corrected_run(connection, review.state, review.whole, recorded):
            facts += [
                Message(
                    "release_corrects", "This release corrects it: {correction}.", correction=text
                )
                for text in found.corrections
            ]
            if recorded.edition == 1:
                sheet = older_editions.with_right_facts(connection, review.state, sheet)
        if raised := under_present_cmc(sheet, with_scope(connection, office.config.laboratory)):
            facts.append(
                Message("cmc_raised", "The laboratory's CMC is now above the U that was stated.")
            )
            sheet = raised
        if not facts:
            raise InputError(f"Nothing that run {run} rests on has changed.")
        version = journal.version(connection)
        derived = Derivation(run=run, how="computed again", differences=facts, reason=reason)
        basis = replace(basis_of(connection, review.state.started), version=version)
        sheet, result = screened(connection, sheet, basis, run)
        to_amend = [issued.number for issued in lineage.in_force(connection, run)]
        new = importing.record(connection, sheet, result, {}, caller, basis, derived)
        done = Recomputed(
            new, result, facts, older_editions.changes(recorded, result), to_amend, []
        )
        if dry_run:
            connection.rollback()
            return replace(done, run=None)
    with office.store.reading() as connection:
        affected = affected_runs.of_runs(connection, version)
    return replace(done, affected=[each for each in affected if each.run != run])
