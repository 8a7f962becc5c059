"""Whether a result still rests on what the records say, through any number of levels."""

from dataclasses import dataclass

from sqlalchemy import Connection

from counterpoise.language.message import Message
from counterpoise.metrology.errors import InputError
from counterpoise.procedures.catalogue import Worksheet, check_worksheet
from counterpoise.procedures.sheets.document import Document
from counterpoise.records import journal
from counterpoise.records.certificates import archive
from counterpoise.records.certificates.details import with_details
from counterpoise.records.events import Basis, Started
from counterpoise.records.provenance.present_air import restate_air, restate_imported_air
from counterpoise.records.provenance.present_facts import Restated, restate
from counterpoise.records.resolving.resolution import Records
from counterpoise.records.runs import lineage
from counterpoise.records.runs.items_used import basis_of
from counterpoise.records.runs.state import RunState
from counterpoise.records.runs.worksheet import worksheet as worksheet_of


@dataclass(frozen=True)
class Foundation:
    """What has changed of the facts that one result rests on."""

    restated: Restated
    changes: list[Message]  # of its own facts; computing it again takes them in
    obstacles: list[Message]  # facts that are gone, with nothing in their place
    beneath: dict[int, Message]  # runs that it rests on and that are unfounded, with why

    @property
    def flaws(self) -> list[Message]:
        return [*self.obstacles, *self.changes, *self.beneath.values()]


def _outcome(document: Document) -> object:
    """All that a certificate would state, to more digits than it prints."""
    sheet = check_worksheet(document)
    result = sheet.evaluate()
    figures = [
        (f"{m.value:.9g}", f"{m.U:.9g}", m.conforms, m.mpe, m.weight and m.weight.weight_class)
        for m in result.results
    ]
    true = [m.weight.true_mass_correction.reported for m in result.results if m.weight]
    found = sheet.as_found.weight if sheet.as_found else None
    return (
        figures,
        true,
        found,
        result.qualification,
        result.stated_in_use,
        set(result.reserved),
    )


def _matters(before: Document, after: Document) -> bool:
    """Whether a change shows in the result.

    A fact that it never used may change, as may a number.
    """
    try:
        return _outcome(before) != _outcome(after)
    except InputError:
        return True


def _restated(worksheet: Worksheet, basis: Basis, records: Records) -> Restated:
    restated = restate(worksheet, basis, records)
    restate_imported_air(restated, basis, records)
    return restated


class Foundations:
    """Judges runs against the records.

    It remembers each run, so it serves one state of the store.
    """

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._known: dict[int, Foundation | None] = {}

    def of_job(self, worksheet: Worksheet, basis: Basis, records: Records) -> Foundation:
        return self._judged(worksheet, _restated(worksheet, basis, records))

    def of_run(self, run: int) -> Foundation:
        """The foundation of a run that has a result."""
        if known := self._known.get(run):
            return known
        self._known[run] = None  # so that a circle of standards ends
        connection = self._connection
        state = RunState.of(journal.run_events(connection, run))
        notes = archive.notes_on(connection, run)
        sheet = check_worksheet(with_details(worksheet_of(state), notes))
        line, basis = lineage.ancestry(connection, run), basis_of(connection, state.started)
        day = sheet.sheet.run.day or state.started.moment.date()
        records = Records(connection, day, simulated=state.started.simulated, weighing=line[-1].run)
        restated = _restated(sheet, basis, records)
        at_bench = next((each for each in line if isinstance(each, Started)), None)
        if at_bench and at_bench.loggers:
            if at_bench.run != run:
                state = RunState.of(journal.run_events(connection, at_bench.run))
            restate_air(restated, state, basis, records)
        found = self._known[run] = self._judged(sheet, restated)
        return found

    def _judged(self, worksheet: Worksheet, restated: Restated) -> Foundation:
        changes = restated.changes
        may_be_idle = changes and not restated.has_another_value
        if may_be_idle and not _matters(worksheet.document, restated.document):
            changes = []
        beneath = {}
        for run, gave in restated.runs.items():
            is_under_way = run in self._known and self._known[run] is None
            if is_under_way or not lineage.has_result(self._connection, run):
                continue
            if flaws := self.of_run(run).flaws:
                beneath[run] = Message(
                    "rests_on_unfounded_run",
                    "Run {run}, which gave {gave}, is unfounded: {why}",
                    run=run,
                    gave=gave,
                    why=flaws[0],
                )
        return Foundation(restated, changes, restated.obstacles, beneath)


def why_it_does_not_stand(connection: Connection, run: int) -> list[Message]:
    flaws = Foundations(connection).of_run(run).flaws
    if later := lineage.successor(connection, run):
        return [
            Message(
                "replaced_by_run",
                "Run {run} has been replaced by run {later}.",
                run=run,
                later=later,
            ),
            *flaws,
        ]
    return flaws
