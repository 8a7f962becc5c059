"""Questions about past runs. None of them changes the records."""

from dataclasses import dataclass
from datetime import date

from sqlalchemy import Connection

from counterpoise.language.message import Message, Words, worded
from counterpoise.office.office import Office
from counterpoise.office.sheet_loading import SheetFile, load_sheet
from counterpoise.procedures.sheets.document import fill, to_toml
from counterpoise.records import journal
from counterpoise.records.certificates.archive import notes_on
from counterpoise.records.certificates.details import with_details
from counterpoise.records.control import checks, judging
from counterpoise.records.control.cases import Control
from counterpoise.records.events import CheckJudged
from counterpoise.records.events.event_json import CodedRunEntry
from counterpoise.records.lists.keeping import reading_lists
from counterpoise.records.provenance import affected_runs, tracing
from counterpoise.records.provenance.affected_runs import Affected
from counterpoise.records.provenance.changed_facts import why_it_does_not_stand
from counterpoise.records.runs import history, lineage
from counterpoise.records.runs.state import load_run
from counterpoise.records.runs.worksheet import worksheet
from counterpoise.records.store import tables
from counterpoise.reports.charts import STATES

RUNS_ON_A_PAGES_CHART = 60


@dataclass(frozen=True)
class Exported:
    toml: str
    is_whole: bool  # or else it holds only the completed cycles


def resolved_sheet(office: Office, sheet: SheetFile) -> str:
    """The sheet as TOML, with all that it names from the records."""
    return to_toml(load_sheet(sheet, office.config.laboratory, office.store).worksheet.document)


def search_runs(office: Office, wanted: history.Search) -> list[history.FoundRun]:
    with reading_lists(office.store) as connection:
        return history.search(connection, wanted)


def story_of(office: Office, run: int) -> list[CodedRunEntry]:
    """A run's entries, from its start to its certificates."""
    state = load_run(office.store, run)
    with office.store.reading() as connection:
        return [*state.events, *notes_on(connection, run)]


def objections_to(office: Office, run: int) -> list[Message]:
    """Why a run's result may not be used as it is."""
    with office.store.reading() as connection:
        return why_it_does_not_stand(connection, run)


def export_run(office: Office, run: int) -> Exported:
    state = load_run(office.store, run)
    with office.store.reading() as connection:
        document = with_details(worksheet(state), notes_on(connection, run))
        numbers = [each.number for each in lineage.in_force(connection, run)]
    if numbers:
        document = fill(document, [(("run", "certificates"), numbers)])
    return Exported(to_toml(document), is_whole=state.next_block is None)


def trace(
    office: Office,
    item: str,
    certificate: str | None = None,
    since: date | None = None,
    owner: str | None = None,
) -> list[tracing.Dependant]:
    with office.store.reading() as connection:
        return tracing.resting_on(connection, item, certificate, since, owner)


def affected(office: Office) -> list[Affected]:
    """Every certificate in force, and every run that awaits one, whose facts have changed."""
    with office.store.reading() as connection:
        return affected_runs.all_affected(connection)


def told_of_checks(connection: Connection, run: int) -> list[Words]:
    """How each routine check in a run was judged, and the reservations that checks give it."""
    rows = tables.journal.c
    judged = journal.entries(connection, rows.run == run, rows.event == CheckJudged.event)
    told: list[Words] = [
        worded("Check {check}: {state}.", check=each.check, state=STATES[each.state])
        for each in judged
        if isinstance(each, CheckJudged)
    ]
    started, control = journal.first_event(connection, run), Control(connection)
    counted = {each.key for each in judged if isinstance(each, CheckJudged)}
    told += [
        worded(
            "This run does not count for the check {check}. It is simulated, or its instrument or"
            " its load is another.",
            check=check.id,
        )
        for check in checks.registered(connection, date.today())
        if check.key not in counted and judging.name_in(started, check)
    ]
    told += [
        worded("That opened case {case}.", case=case.number)
        for case in control.cases
        if case.opened.of_run == run
    ]
    doubts = control.doubts_of(started)
    return [*told, *(each.message for each in doubts.values())]


def checks_of_run(office: Office, run: int) -> list[Words]:
    with office.store.reading() as connection:
        return told_of_checks(connection, run) if lineage.has_result(connection, run) else []
