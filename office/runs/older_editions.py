"""Stored results that the present calculation gives otherwise. That is no tampering."""

import copy
import math
import re
from dataclasses import dataclass

from sqlalchemy import Connection

from counterpoise.metrology.drift import largest_step
from counterpoise.metrology.errors import InputError
from counterpoise.metrology.units import mass_text
from counterpoise.procedures import corrections
from counterpoise.procedures.catalogue import Worksheet, check_worksheet
from counterpoise.procedures.corrections import Correction
from counterpoise.procedures.doubts import Level, texts_of
from counterpoise.procedures.results.result import Result
from counterpoise.procedures.sheets.document import Document, Slot, fill
from counterpoise.procedures.sheets.fields import listed
from counterpoise.records.resolving.instruments import with_instruments
from counterpoise.records.resolving.resolution import Records, Resolution
from counterpoise.records.runs import history
from counterpoise.records.runs.state import RunState
from counterpoise.reports.tables import CONFORMITY

OF_QUALIFICATION = "a job takes the qualification at or above its load, from on or before its day"
OF_DRIFT = "drift allows for the trend, and for the certificate's uncertainty"
# How a result of edition 1 noted the figures that it took.
_TOOK = re.compile(r"The (.+?) of (.+): from its qualification in run \d+")


@dataclass(frozen=True)
class Change:
    item: str
    recorded: str
    now: str

    def __str__(self) -> str:
        return f"{self.item}: was {self.recorded}; now {self.now}"


@dataclass(frozen=True)
class CorrectedRun:
    """Its fields are keys of `verify --json`."""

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


def _statements(result: Result) -> dict[str, str]:
    """All that a certificate states of its items, by what it is about."""
    stated: dict[str, str] = {}
    for number, measurement in enumerate(result.results, 1):
        label = measurement.label
        if label in stated:
            label += f" (row {number})"
        stated[label] = measurement.reported
        if measurement.mpe is not None:
            stated[label] += f", {CONFORMITY[measurement.conforms].lower()}"
        if weight := measurement.weight:
            stated[f"{label}, true mass"] = weight.true_mass_correction.reported
    for table in result.stated_in_use:
        rows = "; ".join(", ".join(map(str, row)) for row in table.rows)
        stated[table.title] = f"{rows}. {table.note.partition('Terms:')[0]}".strip(". ")
    failed = [check.name for check in result.failed_checks if not check.is_verdict]
    stated["failed checks"] = ", ".join(failed) or "none"
    return stated


def changes(recorded: Result, now: Result) -> list[Change]:
    """In the printed figures and verdicts."""
    before, after = _statements(recorded), _statements(now)
    return [
        Change(item, before.get(item, "not stated"), after.get(item, "not stated"))
        for item in before | after
        if before.get(item) != after.get(item)
    ]


def _without(worksheet: Worksheet, left_out: list[Correction]) -> Result | None:
    try:
        with corrections.left_out(left_out):
            return worksheet.evaluate()
    except InputError:
        return None


def _differ(a: Result | None, b: Result | None) -> bool:
    return (a is None) != (b is None) or bool(a and b and changes(a, b))


def _responsible(worksheet: Worksheet, recorded: Result) -> list[str]:
    """Each correction that changes the result alone, or that the present one needs."""
    newer, now = corrections.since(recorded.edition), _without(worksheet, [])
    if not _differ(recorded, now):
        return []
    return [
        each.text
        for each in newer
        if _differ(_without(worksheet, [each]), now)
        or _differ(recorded, _without(worksheet, [other for other in newer if other is not each]))
    ] or ["several small corrections together change the last digit"]


def _requalified(worksheet: Worksheet, records: Records) -> Document:
    """With the comparator's figures chosen again, from the records as they were."""
    taken: dict[str, set[str]] = {}
    for text in worksheet.sheet.run.notes:
        if match := _TOOK.match(text):
            taken.setdefault(match[2], set()).update(match[1].split(" and "))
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
    document["run"]["notes"] = [t for t in worksheet.sheet.run.notes if not _TOOK.match(t)]
    job = with_instruments(Resolution(document), worksheet.procedure, records)
    return fill(
        job.document,
        [(("run", "notes"), document["run"]["notes"] + texts_of(job.doubts, Level.NOTE))],
    )


def _with_present_drift(worksheet: Worksheet, records: Records) -> Document:
    """Where edition 1 took a weight's largest step from the register."""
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
    """With the qualification and the drift that edition 1 should have taken."""
    records = _records_then(connection, state, worksheet)
    for mend in (_requalified, _with_present_drift):
        worksheet = check_worksheet(mend(worksheet, records))
    return worksheet


def corrected_run(
    connection: Connection, state: RunState, worksheet: Worksheet, recorded: Result
) -> CorrectedRun | None:
    """None, if the run would be stated today as it was."""
    if not corrections.since(recorded.edition):
        return None
    reasons, records = (
        _responsible(worksheet, recorded),
        _records_then(connection, state, worksheet),
    )
    try:
        now = worksheet.evaluate()
        for reason, mend in ((OF_QUALIFICATION, _requalified), (OF_DRIFT, _with_present_drift)):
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
