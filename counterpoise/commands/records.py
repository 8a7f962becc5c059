"""Commands that look things up in the store, or bring readings into it."""

import sys
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NoReturn

import typer

from counterpoise.commands.options import (
    AsJson,
    Columns,
    ConfigFile,
    Day,
    DryRun,
    Encoding,
    Operator,
    Owner,
    Run,
    Years,
    affected_as_json,
    asking_about_columns,
    list_affected,
    office_for,
    tell_of,
)
from counterpoise.console.output import print_json, say, show, show_table, write_file
from counterpoise.metrology.errors import InputError, naming

if TYPE_CHECKING:
    from counterpoise.daemon.control.office_client import OfficeClient
    from counterpoise.records.user_files import UserFile

app = typer.Typer()


def _numbers(certificates: list[str], replaced: list[str]) -> str:
    return ", ".join(f"{n} (not in force)" if n in replaced else n for n in certificates)


def _marked(words: str, *, simulated: bool) -> str:
    return f"{words}, SIMULATED" if simulated else words


@app.command()
def export(run: Run, config: ConfigFile = None) -> None:
    """Print a run's worksheet."""
    from counterpoise.office.runs.queries import export_run

    with office_for(config) as office:
        exported = office.call(export_run, run)
    if not exported.is_whole:
        say(f"Run {run} is unfinished. The sheet holds its completed cycles.", sys.stderr)
    sys.stdout.buffer.write(exported.toml.encode())


def _import_batch(
    office: "OfficeClient",
    sop: str,
    table: "UserFile",
    said: list[str] | None,
    options: dict[str, Any],
    *,
    as_json: bool,
) -> NoReturn:
    from counterpoise.office.runs.batch_import import import_batch
    from counterpoise.reports import terminal

    done = asking_about_columns(
        said, lambda columns: office.call(import_batch, sop, table, columns=columns, **options)
    )
    if as_json:
        print_json({"rows": [vars(row) for row in done.rows]})
    else:
        show_table("Columns", ("Column", "Read as"), done.columns)
        show(terminal.table(done.table))
        say(f"{done.summary} Nothing was stored." if options["dry_run"] else done.summary)
        tell_of(done.affected)
    raise typer.Exit(int(any(row.conforms is False or row.reservations for row in done.rows)))


@app.command("import")
def import_readings(
    sheet: Annotated[
        Path, typer.Argument(help="A worksheet; with READINGS, a job; with --sop, a day's table.")
    ],
    config: ConfigFile = None,
    readings: Annotated[Path | None, typer.Argument(help="A CSV file or a workbook.")] = None,
    day: Annotated[str | None, typer.Option("--date", help="When they were taken.")] = None,
    weighed_by: Annotated[str | None, typer.Option(help="Who took them.")] = None,
    operator: Operator = None,
    reason: Annotated[str, typer.Option(help="Why an exported sheet was changed.")] = "",
    air: Annotated[
        list[Path] | None, typer.Option(help="A logger's file. Repeat it for more.")
    ] = None,
    between: Annotated[
        str | None,
        typer.Option(metavar="FROM-TO", help="With --air: when the readings were taken."),
    ] = None,
    column: Columns = None,
    encoding: Encoding = None,
    sop: Annotated[
        str | None, typer.Option(metavar="ID", help="For a table with a row for each scale.")
    ] = None,
    years: Years = "",
    dry_run: DryRun = False,
    as_json: AsJson = False,
) -> None:
    """Store readings that were taken elsewhere, as a run. Exits 1 if a check failed, or the item
    does not conform."""
    from counterpoise.office.runs import importing
    from counterpoise.office.runs.spreadsheet_import import Tables
    from counterpoise.office.runs.story import derivation
    from counterpoise.office.sheet_loading import SheetFile
    from counterpoise.procedures.sheets.fields import parse_date
    from counterpoise.records.user_files import UserFile
    from counterpoise.reports.terminal import summary

    with naming("--date"):
        weighed_on = parse_date(day) if day else None
    if sop:
        if readings or air or between or reason:
            raise InputError("--sop takes one table, which has the readings and the air.")
        options = {"years": years, "day": weighed_on, "weighed_by": weighed_by, "dry_run": dry_run}
        with office_for(config, operator) as office:
            _import_batch(
                office,
                sop,
                UserFile.read(sheet, encoding=encoding),
                column,
                options,
                as_json=as_json,
            )
    job = SheetFile.read(sheet)
    table = UserFile.read(readings, encoding=encoding) if readings else None
    logs = [UserFile.read(path, encoding=encoding) for path in air or ()]
    with office_for(config, operator, create=True) as office:
        found = asking_about_columns(
            column,
            lambda columns: office.call(
                importing.import_readings,
                job,
                Tables(table, logs, columns, between),
                day=weighed_on,
                weighed_by=weighed_by,
                reason=reason,
                dry_run=dry_run,
            ),
        )
    if as_json:
        print_json({"run": found.run} | found.result.to_json())
        raise typer.Exit(0 if found.result.satisfactory else 1)
    if found.columns:
        show_table("Columns", ("Column", "Read as"), found.columns)
    rows = [(row.at, f"{row.value:f}", row.unit) for row in found.readings]
    show_table("Readings", ("Place in the worksheet", "Reading", "Unit"), rows)
    show(*summary(found.result))
    if found.derived:
        say(derivation(found.derived))
    say("Nothing was stored." if found.run is None else f"Stored as run {found.run}.")
    for sentence in (*found.checks, *found.unknown):
        say(sentence)
    if twin := found.same_files_as:
        say(
            f"Run {twin} came from the very same files. If this is that weighing, put right, leave"
            f" run {twin} unissued, or name its certificate with --amends when you issue this one."
        )
    tell_of(found.affected)
    raise typer.Exit(0 if found.result.satisfactory else 1)


@app.command()
def history(
    config: ConfigFile = None,
    words: Annotated[
        list[str] | None, typer.Argument(help="Words of a title, id, customer, operator or bench.")
    ] = None,
    item: Annotated[str | None, typer.Option(help="Only runs with exactly this id.")] = None,
    procedure: str | None = None,
    since: Day = None,
    until: Day = None,
    limit: Annotated[int, typer.Option(min=1, max=10**9)] = 50,
    as_json: AsJson = False,
) -> None:
    """List or search the runs, newest first."""
    from counterpoise.office.runs.queries import search_runs
    from counterpoise.procedures.catalogue import find_procedure
    from counterpoise.records.runs.history import Search

    kind = find_procedure({"procedure": procedure})[0] if procedure else None
    with office_for(config) as office:
        runs = office.call(
            search_runs, Search(" ".join(words or ()), item, kind, since, until, limit)
        )
    if as_json:
        print_json({"runs": [vars(run) for run in runs]})
    elif not runs:
        say("No run matches.")
    else:
        columns = ("Run", "Date", "Title", "Bench", "Operator", "Outcome", "Certificates")
        rows = [
            (
                run.id,
                run.day,
                run.title,
                run.balance,
                run.operator,
                _marked(run.outcome or "in progress", simulated=run.simulated),
                _numbers(run.certificates, run.replaced),
            )
            for run in runs
        ]
        note = f"Only the newest {limit} are shown. See --limit." if len(runs) == limit else ""
        show_table("Runs", columns, rows, note)


@app.command("show")
def show_run(run: Run, config: ConfigFile = None, as_json: AsJson = False) -> None:
    """Tell a run from its start to its certificates. With --json, print its journal entries."""
    from counterpoise.console.narration import retell
    from counterpoise.office.runs.queries import story_of
    from counterpoise.office.runs.story import attendants
    from counterpoise.records.events.event_json import event_to_json

    with office_for(config) as office:
        events = office.call(story_of, run)
    for event in events:
        if as_json:
            print_json(event_to_json(event))
        else:
            retell(event)
    if not as_json and (names := attendants(events)):
        say(f"At the bench: {', '.join(names)}.")


@app.command()
def trace(
    item: Annotated[
        str, typer.Argument(help="The id of a weight, a set, an instrument or a sensor.")
    ],
    config: ConfigFile = None,
    certificate: Annotated[
        str | None, typer.Option(help="Only uses of this certificate of it.")
    ] = None,
    since: Day = None,
    owner: Owner = None,
    as_json: AsJson = False,
) -> None:
    """List every result that rests on a standard, also through weights calibrated against it."""
    from counterpoise.office.runs import queries
    from counterpoise.procedures.doubts import Level, as_doubts

    with office_for(config) as office:
        found = office.call(queries.trace, item, certificate, since, owner)
    if as_json:
        print_json({"runs": [vars(dependant) for dependant in found]})
    elif not found:
        say(f"No result rests on {item}.")
    else:
        rows = [
            (
                dependant.run,
                dependant.day,
                _marked(dependant.title, simulated=dependant.simulated),
                dependant.customer,
                dependant.through,
                "\n".join(
                    [*dependant.results, *map(str, as_doubts(Level.REFUSAL, dependant.unfounded))]
                ),
                _numbers(dependant.certificates, dependant.replaced),
            )
            for dependant in found
        ]
        show_table(
            f"Results that rest on {item}",
            ("Run", "Date", "Title", "Customer", "Through", "Results", "Certificates"),
            rows,
        )


@app.command()
def affected(config: ConfigFile = None, as_json: AsJson = False) -> None:
    """List the results and certificates whose facts have changed. Exits 1 if there are any."""
    from counterpoise.office.runs import queries

    with office_for(config) as office:
        found = office.call(queries.affected)
    if as_json:
        print_json({"runs": affected_as_json(found)})
    elif found:
        list_affected(found)
    else:
        say("Every result rests on the facts as they now stand.")
    raise typer.Exit(1 if found else 0)


@app.command()
def chart(
    item: Annotated[
        str, typer.Argument(help="A weight, comparator, balance, vessel or routine check.")
    ],
    config: ConfigFile = None,
    load: Annotated[
        str | None, typer.Option(help='For an instrument: the load, such as "1 kg".')
    ] = None,
    simulated: Annotated[
        bool, typer.Option("--simulated", help="Count simulated runs too.")
    ] = False,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Also draw it, as .svg.")
    ] = None,
    owner: Owner = None,
    as_json: AsJson = False,
) -> None:
    """A control chart of an item or a check. Exits 1 if the last point calls for action."""
    from counterpoise.office.runs.charting import control_chart
    from counterpoise.reports import charts, plots, terminal

    if output and output.suffix.lower() != ".svg":
        raise InputError(f"--output: {output} must end in .svg.")
    with office_for(config) as office:
        found = office.call(control_chart, item, load, owner=owner, simulated=simulated)
    if output:
        write_file(output, plots.draw(charts.chart_plot(found)))
    if as_json:
        print_json(asdict(found))
    else:
        show(terminal.table(charts.chart_table(found)))
    raise typer.Exit(1 if found.calls_for_action else 0)
