"""Stored results that the present calculation gives otherwise. That is no tampering."""

import copy
import math
from dataclasses import dataclass
from typing import NamedTuple

from sqlalchemy import Connection

from counterpoise.language.message import Message, Words, clauses, phrase
from counterpoise.metrology.drift import largest_step
from counterpoise.metrology.errors import InputError
from counterpoise.metrology.units import mass_text
from counterpoise.procedures import corrections, earlier_releases
from counterpoise.procedures.catalogue import Worksheet, check_worksheet
from counterpoise.procedures.corrections import Correction
from counterpoise.procedures.doubts import LEVEL_NAMES, Level
from counterpoise.procedures.results import terms
from counterpoise.procedures.results.result import Result
from counterpoise.procedures.sheets.document import Document, Slot, fill
from counterpoise.procedures.sheets.fields import listed
from counterpoise.procedures.sheets.remarks import doubts_in, with_doubts, without_doubts
from counterpoise.records.resolving.instruments import with_instruments
from counterpoise.records.resolving.resolution import Records, Resolution
from counterpoise.records.runs import history
from counterpoise.records.runs.state import RunState

OF_QUALIFICATION = "a job takes the qualification at or above its load, from on or before its day"
OF_DRIFT = "drift allows for the trend, and for the certificate's uncertainty"
_RAISED_BY_EDITION_2 = ("correction_beyond_class", "readings_disagree", "finer_than_d")  # uncoded


@dataclass(frozen=True)
class Change:
    """One statement of a result, as it was recorded and as it is now."""

    item: Words
    recorded: Words
    now: Words

    def __str__(self) -> str:
        return f"{self.item}: was {self.recorded}; now {self.now}"


class _Statement(NamedTuple):
    facts: object  # what is compared, which no rewording changes
    item: Words
    words: Words


@dataclass(frozen=True)
class CorrectedRun:
    """A run that today's calculation gives otherwise. Its fields are keys of `verify --json`."""

    run: int
    corrections: list[str]
    changes: list[Change]
    certificates: list[str]

    def __str__(self) -> str:
        issued = (
            f"certificate {', '.join(self.certificates)}" if self.certificates else "not issued"
        )
        lines = [f"run {self.run} ({issued}): now {'; '.join(self.corrections)}."]
        return "\n  ".join([*lines, *map(str, self.changes)])


def as_first_computed(worksheet: Worksheet, recorded: Result) -> Result:
    with corrections.left_out(corrections.since(recorded.edition)):
        return worksheet.evaluate()


def _statements(result: Result) -> dict[tuple[str, int], _Statement]:
    """All that a certificate states of its items, by the kind of statement and its row."""
    stated = {}
    for row, each in enumerate(result.results):
        verdict = None if each.mpe is None else str(terms.VERDICTS[each.conforms]).lower()
        facts = each.reported, each.mpe is None, each.conforms
        stated["result", row] = _Statement(facts, each.title, phrase([each.reported, verdict]))
        if each.weight:
            item = Message("item_true_mass", "{item}, true mass", item=each.title)
            true = each.weight.true_mass_correction.reported
            stated["true mass", row] = _Statement(true, item, true)
    if in_use := result.stated_in_use:
        item = Message("in_use", "Uncertainty in use")
        stated["in use", 0] = _Statement(in_use, item, clauses(in_use))
    failed = [check for check in result.failed_checks if not check.is_verdict]
    names = phrase(check.title for check in failed) or terms.NONE
    codes = sorted(check.code for check in failed)
    stated["checks", 0] = _Statement(codes, Message("the_failed_checks", "failed checks"), names)
    return stated


def changes(recorded: Result, now: Result) -> list[Change]:
    """The changes in the printed figures and verdicts, and what only today's rules doubt."""
    before, after = _statements(recorded), _statements(now)
    absent = _Statement(None, "", Message("not_stated", "not stated"))
    found = []
    for key, newest in (before | after).items():
        old, new = before.get(key, absent), after.get(key, absent)
        if old.facts != new.facts:
            found.append(Change(newest.item, old.words, new.words))
    raised = {message.code for message in recorded.reserved}
    for doubt in now.screened:
        was_raised = doubt.code in raised or (raised and doubt.code in _RAISED_BY_EDITION_2)
        if not was_raised:
            found.append(Change(LEVEL_NAMES[doubt.level], absent.words, doubt.message))
    return found


def _without(worksheet: Worksheet, left_out: list[Correction]) -> Result | None:
    try:
        with corrections.left_out(left_out):
            return worksheet.evaluate()
    except InputError:
        return None


def _differ(a: Result | None, b: Result | None) -> bool:
    return (a is None) != (b is None) or bool(a and b and changes(a, b))


def _responsible(worksheet: Worksheet, recorded: Result, now: Result | None) -> list[str]:
    """Each correction that changes the result alone, or that the present one needs."""
    newer = corrections.since(recorded.edition)
    if not _differ(recorded, now):
        return []
    return [
        each.text
        for each in newer
        if _differ(_without(worksheet, [each]), now)
        or _differ(recorded, _without(worksheet, [other for other in newer if other is not each]))
    ] or ["several small corrections together change the last digit"]


def _requalified(worksheet: Worksheet, records: Records) -> Document:
    """The document with the comparator's figures chosen again, from the records as they were."""
    taken: dict[str, set[str]] = {}
    for doubt in doubts_in(worksheet.sheet.run):
        if doubt.code == "from_qualification":
            keys = earlier_releases.qualified_keys(doubt.message)
            taken.setdefault(str(doubt.message.values["item"]), set()).update(keys)
    if not taken:
        return worksheet.document
    document = copy.deepcopy(worksheet.document)
    if any("indication_u" in figures for figures in taken.values()):
        document.get("sensitivity", {}).pop("indication_u", None)
    for table in [*listed(document.get("comparator", [])), document.get("instrument", {})]:
        figures = taken.get(str(table.get("id")), set())
        if "repeatability" in figures:
            figures.add("repeatability_dof")
        for key in figures:
            table.pop(key, None)
    document = without_doubts(document, lambda message: message.code == "from_qualification")
    job = with_instruments(Resolution(document), worksheet.procedure, records)
    return with_doubts(job.document, [each for each in job.doubts if each.level is Level.NOTE])


def _with_present_drift(worksheet: Worksheet, records: Records) -> Document:
    """The document with today's drift, where edition 1 took a weight's largest step."""
    drifts: list[tuple[Slot, str]] = []
    for index, weight in enumerate(worksheet.weights):
        entry = next(iter(records.named("weight", weight.id)), None)
        step = largest_step(entry.lives(records.day)) if entry else None
        if entry is None or step is None or weight.drift is None:
            continue
        if math.isclose(weight.drift, max(step, entry.piece.drift or 0.0), abs_tol=1e-12):
            drifts.append((("weight", index, "drift"), mass_text(entry.drift(records.day) or 0.0)))
    return fill(worksheet.document, drifts)


def _records_then(connection: Connection, state: RunState, worksheet: Worksheet) -> Records:
    day = worksheet.sheet.run.day or state.started.moment.date()
    return Records(connection, day, simulated=state.started.simulated, version=state.started.seq)


def with_right_facts(connection: Connection, state: RunState, worksheet: Worksheet) -> Worksheet:
    """The sheet with the qualification and the drift that edition 1 should have taken."""
    records = _records_then(connection, state, worksheet)
    for mend in (_requalified, _with_present_drift):
        worksheet = check_worksheet(mend(worksheet, records))
    return worksheet


def corrected_run(
    connection: Connection, state: RunState, worksheet: Worksheet, recorded: Result
) -> CorrectedRun | None:
    """How today's calculation states a run otherwise. None, if it states it as it was."""
    if not corrections.since(recorded.edition):
        return None
    now = _without(worksheet, [])
    reasons = _responsible(worksheet, recorded, now)
    records = _records_then(connection, state, worksheet)
    try:
        now = now or worksheet.evaluate()  # which says why it is refused
        mends = (OF_QUALIFICATION, _requalified), (OF_DRIFT, _with_present_drift)
        for reason, mend in mends if recorded.edition == 1 else ():
            document = mend(worksheet, records)
            if document != worksheet.document:
                reasons.append(reason)  # stands, if the mended sheet is refused
                worksheet = check_worksheet(document)
                before, now = now, worksheet.evaluate()
                if not changes(before, now):
                    reasons.pop()
        found = changes(recorded, now)
    except InputError as error:
        was = "; ".join(f"{m.label} {m.reported}" for m in recorded.results)
        found = [Change("the result", was, f"refused: {error}")]
    if not found:
        return None
    return CorrectedRun(state.id, reasons, found, history.certificates_of(connection, state.id)[0])
