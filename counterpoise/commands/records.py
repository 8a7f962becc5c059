"""Commands that look things up in the store, or bring readings into it."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from counterpoise.commands.options import (
    AsJson,
    ConfigFile,
    Day,
    DryRun,
    Operator,
    Run,
    open_store,
    operator_name,
    print_json,
    say,
    show,
    show_table,
    write_file,
)

app = typer.Typer()


def _numbers(run: dict[str, list[str]]) -> str:
    return ", ".join(n + " (replaced)" * (n in run["replaced"]) for n in run["certificates"])


@app.command()
def export(run: Run, config: ConfigFile) -> None:
    """Print a run's worksheet."""
    from counterpoise.procedures.sheets.document import to_toml
    from counterpoise.records.certificates import notes_on
    from counterpoise.records.details import with_details
    from counterpoise.records.export import worksheet
    from counterpoise.records.journal import load_run

    with open_store(config) as store:
        state = load_run(store, run)
        with store.reading() as connection:
            sheet = with_details(worksheet(state), notes_on(connection, run))
    if state.next_block is not None:
        print(f"Run {run} is unfinished. The sheet holds its completed cycles.", file=sys.stderr)
    sys.stdout.buffer.write(to_toml(sheet).encode())


@app.command("import")
def import_readings(
    sheet: Annotated[Path, typer.Argument(help="A worksheet, or with READINGS, a job.")],
    config: ConfigFile,
    readings: Annotated[Path | None, typer.Argument(help="A CSV or XLSX file.")] = None,
    day: Annotated[str | None, typer.Option("--date", help="When they were taken.")] = None,
    weighed_by: Annotated[str | None, typer.Option(help="Who took them.")] = None,
    operator: Operator = None,
    dry_run: DryRun = False,
) -> None:
    """Store readings that were taken elsewhere, as a run."""
    from counterpoise.records.spreadsheets import readings as readings_import
    from counterpoise.reports.terminal import summary
    from counterpoise.reports.workbook import reading_rows

    with open_store(config, create=True) as store:
        worksheet, files, grid = readings_import.read(store, sheet, readings, day, weighed_by)
        result = worksheet.evaluate().to_json()
        if grid:
            show_table("Columns", ("Column", "Read as"), grid.understood())
        show_table(
            "Readings",
            ("Place in the worksheet", "Reading", "Unit"),
            [(at, f"{value:f}", unit) for at, value, unit, *_ in reading_rows(worksheet)],
        )
        show(*summary(result))
        if dry_run:
            say("Nothing was stored.")
        else:
            with store.writing() as connection:
                run = readings_import.record(connection, worksheet, files, operator_name(operator))
            say(f"Stored as run {run}.")


@app.command()
def history(
    config: ConfigFile,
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
    from counterpoise.procedures.catalogue import find_procedure
    from counterpoise.records.history import Search, search

    kind = procedure and find_procedure({"procedure": procedure})[0]
    with open_store(config) as store, store.reading() as connection:
        runs = search(connection, Search(" ".join(words or ()), item, kind, since, until, limit))
    if as_json:
        print_json({"runs": runs})
    elif not runs:
        say("No run matches.")
    else:
        rows = [
            (
                r["id"],
                r["started"][:10],
                r["title"],
                r["balance"],
                r["operator"],
                (r["outcome"] or "in progress") + ", SIMULATED" * r["simulated"],
                _numbers(r),
            )
            for r in runs
        ]
        show_table(
            "Runs",
            ("Run", "Date", "Title", "Bench", "Operator", "Outcome", "Certificates"),
            rows,
            f"Only the newest {limit} are shown. See --limit." * (len(runs) == limit),
        )


@app.command("show")
def show_run(run: Run, config: ConfigFile, as_json: AsJson = False) -> None:
    """Tell a run from its start to its certificates. With --json, print its journal entries."""
    from counterpoise.console.narration import narrate
    from counterpoise.records.certificates import notes_on
    from counterpoise.records.journal import load_run

    with open_store(config) as store, store.reading() as connection:
        events = load_run(store, run).events + notes_on(connection, run)
    for event in events:
        if as_json:
            print_json(event)
        elif event["event"] == "started":
            say(
                f"Run {run}: {event['title']}, on {event['balance']}, by {event['operator']},"
                f" {event['time']}{' [SIMULATED]' * event['simulated']}"
            )
        elif event["event"] != "prompt" or event.get("question"):
            show(*narrate(event))


@app.command()
def trace(
    item: Annotated[
        str, typer.Argument(help="The id of a weight, a set, an instrument or a sensor.")
    ],
    config: ConfigFile,
    certificate: Annotated[
        str | None, typer.Option(help="Only uses of this certificate of it.")
    ] = None,
    since: Day = None,
    as_json: AsJson = False,
) -> None:
    """List every result that rests on a standard, also through weights calibrated against it."""
    from counterpoise.records.history import resting_on

    with open_store(config) as store, store.reading() as connection:
        found = resting_on(connection, item, certificate, since)
    if as_json:
        print_json({"runs": found})
    elif not found:
        say(f"No result rests on {item}.")
    else:
        rows = [
            (
                r["run"],
                r["day"],
                r["title"] + ", SIMULATED" * r["simulated"],
                r["customer"],
                r["through"],
                "\n".join(r["results"]),
                _numbers(r),
            )
            for r in found
        ]
        show_table(
            f"Results that rest on {item}",
            ("Run", "Date", "Title", "Customer", "Through", "Results", "Certificates"),
            rows,
        )


@app.command()
def chart(
    item: Annotated[str, typer.Argument(help="A weight, a check standard or a comparator.")],
    config: ConfigFile,
    load: Annotated[
        str | None, typer.Option(help='For a comparator: only this load, such as "1 kg".')
    ] = None,
    simulated: Annotated[
        bool, typer.Option("--simulated", help="Count simulated runs too.")
    ] = False,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Also draw it, as .svg.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """A control chart of a weight's correction, or of a comparator's s. Exits 1 if the last
    point calls for action."""
    from counterpoise.metrology.control_charts import chart_deviations, chart_values
    from counterpoise.metrology.errors import InputError, quoted
    from counterpoise.records.charts import deviations, masses
    from counterpoise.reports import charts, plots, terminal

    if output and output.suffix.lower() != ".svg":
        raise InputError(f"--output: {output} must end in .svg.")
    with open_store(config) as store, store.reading() as connection:
        title, judged = (
            f"Correction of {item}",
            chart_values(masses(connection, item, simulated=simulated)),
        )
        if not judged:
            title, judged = (
                f"s of an ABBA cycle on {item}",
                chart_deviations(deviations(connection, item, load, simulated=simulated)),
            )
    if not judged:
        raise InputError(
            f"There is nothing to chart for {quoted(item)}. Check the id. Simulated runs count only"
            " with --simulated."
        )
    title, points = title + ", with SIMULATED runs" * simulated, charts.chart_json(judged)
    if output:
        write_file(output, plots.draw(charts.chart_plot(title, points)))
    (
        print_json({"title": title, "points": points})
        if as_json
        else show(terminal.table(charts.chart_table(title, points)))
    )
    raise typer.Exit(int(judged[-1].state == "action"))
