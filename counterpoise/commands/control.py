"""The commands of quality control: routine checks, intervals, and the rooms' air."""

from dataclasses import asdict
from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from counterpoise.commands.options import AsJson, ConfigFile, Day, Operator, office_for
from counterpoise.console.output import print_json, say, show_table, write_file
from counterpoise.metrology.errors import InputError

app = typer.Typer()
checks = typer.Typer(invoke_without_command=True)
app.add_typer(checks, name="checks")


@checks.callback()
def overview(context: typer.Context, config: ConfigFile = None, as_json: AsJson = False) -> None:
    """The state of each routine check, and the cases. Exits 1 if one has failed or is overdue."""
    if context.invoked_subcommand:
        source = context.get_parameter_source("config")  # it may be from the environment
        if as_json or (source and source.name == "COMMANDLINE"):
            raise InputError(f"Give the options after `{context.invoked_subcommand}`.")
        return
    from counterpoise.office.control import routine_checks

    with office_for(config) as office:
        found = office.call(routine_checks.overview)
    if as_json:
        print_json(asdict(found))
    elif found.checks:
        rows = [(c.id, c.item, c.every, c.last_day, c.due, c.state) for c in found.checks]
        show_table("Routine checks", ("Check", "Item", "Every, days", "Last", "Due", "State"), rows)
    else:
        say("The register has no routine check, and no check standard.")
    for case in () if as_json else found.cases:
        say(f"Case {case.case}: {case.check} failed on {case.day}, in run {case.run}.")
        say(f"  It concerns {', '.join(case.items)}.")
        say(f"  {case.ending or 'It is open, so new work has a reservation.'}")
        say(f"  Runs in doubt since {case.since}: {', '.join(map(str, case.runs)) or 'none'}.")
    has_failed = any(each.state in ("failed", "overdue") for each in found.checks)
    raise typer.Exit(int(has_failed or any(case.is_open for case in found.cases)))


@checks.command()
def close(
    case: Annotated[int, typer.Argument(help="Its number.")],
    cause: Annotated[str, typer.Option(help="Why the check failed.")],
    action: Annotated[str, typer.Option(help="What was done about it.")],
    config: ConfigFile = None,
    operator: Operator = None,
) -> None:
    """As an approver, close a case, so that work can go on."""
    from counterpoise.office.control import routine_checks

    with office_for(config, operator) as office:
        office.call(routine_checks.close_case, case, cause, action)
    say(f"Case {case} is closed. Its results stay in doubt until each is cleared or put right.")


@checks.command()
def clear(
    runs: Annotated[list[int], typer.Argument(metavar="RUN...")],
    reason: Annotated[str, typer.Option(help="Why their results stand.")],
    config: ConfigFile = None,
    operator: Operator = None,
) -> None:
    """As an approver, record that results stand in spite of a failed check."""
    from counterpoise.office.control import routine_checks

    with office_for(config, operator) as office:
        office.call(routine_checks.clear_runs, runs, reason)
    say(f"Cleared: run {', '.join(map(str, runs))}.")


@checks.command()
def interval(
    standard: Annotated[str, typer.Argument(help="A weight of ours.")],
    months: Annotated[int | None, typer.Option(help="In place of what its chart proposes.")] = None,
    config: ConfigFile = None,
    operator: Operator = None,
) -> None:
    """As an approver, accept a standard's interval, which sets its due date."""
    from counterpoise.office.control import routine_checks

    with office_for(config, operator) as office:
        due = office.call(routine_checks.accept_interval, standard, months)
    say(f"{standard} is now due on {due}.")
    if due < date.today():
        say("That day has passed, so work against it has a reservation until it is calibrated.")


@checks.command()
def review(
    output: Annotated[Path, typer.Option("--output", "-o", help="A .pdf file.")],
    year: Annotated[int | None, typer.Option(help="The default is this one.")] = None,
    config: ConfigFile = None,
) -> None:
    """Write the year's review: checks, charts, cases, the rooms, and amended certificates."""
    from counterpoise.office.control.yearly_review import yearly_review

    if output.suffix.lower() != ".pdf":
        raise InputError(f"--output: {output} must end in .pdf.")
    with office_for(config) as office:
        write_file(output, office.call(yearly_review, date.today().year if year is None else year))
    say(f"Wrote {output}.")


@app.command()
def climate(
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="A .svg, .pdf, .csv or .xlsx file.")
    ] = None,
    since: Day = None,
    until: Day = None,
    config: ConfigFile = None,
) -> None:
    """The rooms' air, by default of the last week. With no file, it lists excursions and gaps."""
    from counterpoise.office.control import climate as rooms

    if output and output.suffix.lower() not in rooms.FORMATS:
        raise InputError(f"--output: {output} must end in one of {', '.join(rooms.FORMATS)}.")
    if output and output.suffix.lower() in (".csv", ".xlsx") and output.exists():
        raise InputError(f"{output} exists, and may be a table of yours. Choose another name.")
    with office_for(config) as office:
        if output:
            write_file(output, office.call(rooms.climate_file, output.suffix.lower(), since, until))
            say(f"Wrote {output}.")
            return
        found = office.call(rooms.climate, since, until)
    counts = f"Excursions: {len(found.excursions)}. Gaps: {len(found.gaps)}."
    say(f"From {found.first} to {found.last}. {counts}")
    for table in (each for each in found.tables if each.rows):
        show_table(table.title, table.columns, table.rows)
    for remark in found.remarks:
        say(remark)
