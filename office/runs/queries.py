"""Questions about past runs. None of them changes the records."""

from dataclasses import dataclass
from datetime import date

from counterpoise.language.message import Message, phrase
from counterpoise.language.needs import Need
from counterpoise.metrology.control_charts import chart_deviations, chart_values
from counterpoise.metrology.errors import InputError, quoted
from counterpoise.office.office import Office
from counterpoise.office.sheet_loading import SheetFile, load_sheet
from counterpoise.procedures.sheets.document import fill, to_toml
from counterpoise.records.certificates.archive import notes_on
from counterpoise.records.certificates.details import with_details
from counterpoise.records.events.event_json import CodedRunEntry
from counterpoise.records.lists.keeping import reading_lists
from counterpoise.records.provenance import affected_runs, tracing
from counterpoise.records.provenance.affected_runs import Affected
from counterpoise.records.provenance.changed_facts import why_it_does_not_stand
from counterpoise.records.runs import chart_points, history, lineage
from counterpoise.records.runs.state import load_run
from counterpoise.records.runs.worksheet import worksheet
from counterpoise.reports.charts import Chart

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


def control_chart(
    office: Office,
    item: str,
    load: str | None = None,
    *,
    owner: str | None = None,
    simulated: bool = False,
    newest: int | None = None,
) -> Chart:
    """The chart of a weight's correction, or of a comparator's s, over the `newest` runs."""
    counted = Message("with_simulated_runs", "with SIMULATED runs") if simulated else None
    with office.store.reading() as connection:
        if masses := chart_points.masses(
            connection, item, owner, simulated=simulated, newest=newest
        ):
            title = Message("chart_of_correction", "Correction of {item}", item=item)
            return Chart.of(phrase([title, counted]), chart_values(masses))
        if deviations := chart_points.deviations(
            connection, item, load, simulated=simulated, newest=newest
        ):
            title = Message("chart_of_s", "s of an ABBA cycle on {item}", item=item)
            return Chart.of(phrase([title, counted]), chart_deviations(deviations))
    raise InputError(
        f"There is nothing to chart for {quoted(item)}. Check the id. Simulated runs count only if"
        " you ask for them.",
        Need.SIMULATED_RUNS,
    )
