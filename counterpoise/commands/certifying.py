"""Commands that make reports and certificates."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NoReturn

import typer

from counterpoise.commands.options import (
    AsJson,
    Assignments,
    ConfigFile,
    Day,
    DryRun,
    Operator,
    Reason,
    Run,
    assigned,
    office_for,
    settings_of,
    tell_of,
)
from counterpoise.console.output import print_json, say, show, write_documents, write_file
from counterpoise.language.message import phrase
from counterpoise.metrology.errors import InputError

if TYPE_CHECKING:
    from counterpoise.daemon.control.office_client import OfficeClient
    from counterpoise.office.certificates.reporting import Draft, Reprint
    from counterpoise.office.certificates.together import Reviewed

app = typer.Typer()


def _write(made: "Draft | Reprint", output: Path, *, internal: bool = False) -> None:
    from counterpoise.office.certificates.reporting import SPREADSHEETS, Reprint

    write_file(output, made.content)
    if isinstance(made, Reprint):
        say(f"Wrote {output}: certificate {made.number}, as issued.")
        if made.replaced_by:
            say(f"It has been replaced by {made.replaced_by}.", sys.stderr)
        if made.is_withdrawn:
            say("It has been withdrawn.", sys.stderr)
    elif internal or output.suffix.lower() in SPREADSHEETS:
        say(f"Wrote {output}.")
    else:
        say(f"Wrote {output}, as a draft. Missing: {phrase(made.missing)}.")


def _draft(
    path: Path, config: Path | None, extension: str, language: str, *, internal: bool
) -> "Draft":
    """A draft from a worksheet. As in `evaluate`, it uses no configuration that was not named."""
    from counterpoise.daemon.control.office_client import has_records
    from counterpoise.office.certificates import reporting
    from counterpoise.office.sheet_loading import SheetFile

    settings = settings_of(config) if config else None
    sheet = SheetFile.read(path)
    if settings and has_records(settings):
        with office_for(config) as office:
            return office.call(
                reporting.report_sheet, sheet, extension, internal=internal, language=language
            )
    laboratory = settings.laboratory if settings else None
    return reporting.draft_sheet(sheet, extension, laboratory, internal=internal, language=language)


@app.command()
def report(
    output: Annotated[
        Path, typer.Option("--output", "-o", help="A .pdf, .xml, .xlsx or .csv file.")
    ],
    source: Annotated[
        str | None, typer.Argument(metavar="SHEET_OR_RUN", help="A worksheet, or a run's number.")
    ] = None,
    config: Annotated[
        Path | None,
        typer.Option(
            envvar="COUNTERPOISE_CONFIG", help="For a run, and for the laboratory's name."
        ),
    ] = None,
    certificate: Annotated[
        str | None, typer.Option(metavar="NUMBER", help="Print this issued certificate again.")
    ] = None,
    draft: Annotated[
        bool,
        typer.Option("--draft", help="For a run that was issued: a draft of it as it stands now."),
    ] = False,
    internal: Annotated[
        bool, typer.Option("--internal", help="A PDF with the budgets, cycles and checks.")
    ] = False,
    language: Annotated[
        str, typer.Option(help="Of a draft, in place of the customer's, such as ja or ja+en.")
    ] = "",
) -> None:
    """Write a certificate or a spreadsheet. A run that was issued gives the issued document."""
    from counterpoise.office.certificates import reporting

    extension = reporting.format_of(output)
    if (source is None) == (certificate is None):
        raise InputError("Name one thing: a worksheet, a run's number, or --certificate NUMBER.")
    if internal and (certificate or extension != ".pdf"):
        raise InputError("--internal makes a .pdf of a worksheet or a run.")
    if certificate and language:
        raise InputError("An issued certificate stays in its language. Leave --language out.")
    if source and not (source.isascii() and source.isdecimal()):
        _write(
            _draft(Path(source), config, extension, language, internal=internal),
            output,
            internal=internal,
        )
        return
    with office_for(config) as office:
        if source:
            _write(
                office.call(
                    reporting.report_run,
                    int(source),
                    extension,
                    draft=draft,
                    internal=internal,
                    language=language,
                ),
                output,
                internal=internal,
            )
        else:
            _write(office.call(reporting.reprint, certificate or "", extension), output)


@app.command()
def details(
    run: Run,
    values: Assignments,
    config: ConfigFile = None,
    reason: Reason = "",
    operator: Operator = None,
) -> None:
    """Correct names, addresses and serial numbers, as in customer.name=NAME. It cannot change a
    figure."""
    from counterpoise.office.certificates.changing_details import change_details

    with office_for(config, operator) as office:
        office.call(change_details, run, assigned(values), reason=reason)
    say(f"Recorded. Next: counterpoise approve {run} --by NAME")


Runs = Annotated[
    list[str], typer.Argument(metavar="RUN...", help="A run's number, or several, as in 1-40 45.")
]


def _runs(written: list[str]) -> list[int]:
    from counterpoise.office.certificates.together import runs_in

    return runs_in(" ".join(written))


def _list_runs(lines: "list[Reviewed]") -> None:
    from counterpoise.office.certificates.together import as_table
    from counterpoise.reports.terminal import table

    show(table(as_table(lines)))


@app.command()
def review(
    runs: Annotated[
        list[str] | None, typer.Argument(metavar="[RUN...]", help="The default is all that wait.")
    ] = None,
    config: ConfigFile = None,
    as_json: AsJson = False,
) -> None:
    """List runs with their verdicts, and say which can be approved together."""
    from counterpoise.office.certificates import together

    with office_for(config) as office:
        lines = office.call(together.review_together, _runs(runs) if runs else None)
    if as_json:
        print_json({"runs": [vars(each) for each in lines]})
        return
    _list_runs(lines)
    if ready := [each.run for each in lines if each.standing is together.Standing.READY]:
        say(f"Next: counterpoise approve {together.as_ranges(ready)} --by NAME")


def _approve_together(office: "OfficeClient", runs: list[int], by: str | None) -> NoReturn:
    from counterpoise.office.certificates import together

    lines = office.call(together.review_together, runs)
    _list_runs(lines)
    seen = {each.run: each.version for each in lines if each.standing is together.Standing.READY}
    if seen:
        office.call(together.approve_together, seen, by)
        say(f"Approved. Next: counterpoise issue {together.as_ranges(list(seen))}")
    if held := [each.run for each in lines if each.standing is together.Standing.HELD]:
        say(f"Not approved: {together.as_ranges(held)}. Look at each, and approve it alone.")
    raise typer.Exit(1 if held else 0)


def _issue_together(office: "OfficeClient", runs: list[int], output: Path | None) -> NoReturn:
    from counterpoise.office.certificates import together

    lines = office.call(together.issue_together, runs)
    _list_runs(lines)
    if output:
        write_documents(output, office.call(together.documents_of, runs))
        say(f"Wrote the documents under {output}, with a list for each owner.")
    if left := [each.run for each in lines if not each.number]:
        say(f"Not issued: {together.as_ranges(left)}. A run must be approved first.")
    raise typer.Exit(1 if left else 0)


@app.command()
def countersign(
    runs: Runs,
    by: Annotated[str | None, typer.Option(help="Who has checked the work, if not you.")] = None,
    config: ConfigFile = None,
    operator: Operator = None,
) -> None:
    """Sign as the second person, who has checked these runs before their approval."""
    from counterpoise.office.certificates import together

    numbers = _runs(runs)
    with office_for(config, operator) as office:
        lines = office.call(together.review_together, numbers)
        _list_runs(lines)
        office.call(together.countersign, {each.run: each.version for each in lines}, by)
    say(f"Checked. Next: counterpoise approve {together.as_ranges(numbers)} --by NAME")


@app.command()
def approve(
    runs: Runs,
    by: Annotated[
        str | None, typer.Option(help="Who has reviewed the results, if not you.")
    ] = None,
    config: ConfigFile = None,
    remark: Annotated[
        str, typer.Option(help="Printed on the certificate. It answers the reservations.")
    ] = "",
    amends: Annotated[
        str, typer.Option(metavar="NUMBER", help="The certificate that it is to replace.")
    ] = "",
    reason: Reason = "",
    operator: Operator = None,
) -> None:
    """Approve a run's certificate as it stands, or those of several runs that have no
    reservation.
    """
    from counterpoise.office.certificates import approving

    run, *others = _runs(runs)
    if others and (remark or amends or reason):
        raise InputError("--remark, --amends and --reason are for one run. Approve that run alone.")
    with office_for(config, operator) as office:
        if others:
            _approve_together(office, [run, *others], by)
        office.call(approving.approve, run, by, remark=remark, amends=amends, reason=reason)
    say(f"Approved. Next: counterpoise issue {run}")


@app.command()
def issue(
    runs: Runs,
    config: ConfigFile = None,
    number: Annotated[
        str | None, typer.Option(help="The default is the next in this year.")
    ] = None,
    amends: Annotated[
        str, typer.Option(metavar="NUMBER", help="The certificate that this one replaces.")
    ] = "",
    reason: Reason = "",
    due: Day = None,
    output: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Write the documents there, by owner.")
    ] = None,
    operator: Operator = None,
) -> None:
    """Give each approved certificate its number, and freeze it."""
    from counterpoise.office.certificates import issuing

    run, *others = _runs(runs)
    if (others or output) and (number or amends or reason or due):
        raise InputError(
            "--number, --amends, --reason and --due are for one run, with no --output."
        )
    with office_for(config, operator) as office:
        if others or output:
            _issue_together(office, [run, *others], output)
        done = office.call(
            issuing.issue,
            run,
            number=number,
            amends=amends,
            reason=reason,
            due=due,
        )
    say(f"Issued {done.issued.number}. Print it with: counterpoise report {run} --output FILE.pdf")
    if done.registered:
        say(f"The register now has it for {', '.join(done.registered)}.")
    tell_of(done.affected)


@app.command()
def recompute(
    run: Run,
    config: ConfigFile = None,
    reason: Reason = "",
    operator: Operator = None,
    dry_run: DryRun = False,
) -> None:
    """Compute a run again from its readings, with the facts as they now stand."""
    from counterpoise.office.certificates import recomputing
    from counterpoise.reports.terminal import summary

    with office_for(config, operator) as office:
        done = office.call(recomputing.recompute, run, reason=reason, dry_run=dry_run)
    show(*summary(done.result))
    say("\n".join(map(str, [*done.facts, *done.changes])))
    if done.run is None:
        say("Nothing was stored.")
        return
    say(f"Stored as run {done.run}. Next: counterpoise approve {done.run} --by NAME")
    if done.to_amend:
        say(f"`counterpoise issue {done.run}` then amends {', '.join(done.to_amend)}.")
    tell_of(done.affected)


@app.command()
def cancel(
    run: Run, config: ConfigFile = None, reason: Reason = "", operator: Operator = None
) -> None:
    """Give up an amendment that was begun by mistake. The certificate in force stays."""
    from counterpoise.office.certificates import amending

    with office_for(config, operator) as office:
        office.call(amending.cancel, run, reason)
    say("Cancelled.")


@app.command()
def withdraw(
    number: Annotated[str, typer.Argument(help="A certificate of ours.")],
    config: ConfigFile = None,
    reason: Reason = "",
    operator: Operator = None,
) -> None:
    """Take a certificate out of force, with none in its place."""
    from counterpoise.office.certificates import issuing

    with office_for(config, operator) as office:
        affected = office.call(issuing.withdraw, number, reason=reason)
    say(f"Withdrew {number}. Tell its customer.")
    tell_of(affected)


@app.command()
def label(
    number: Annotated[str, typer.Argument(help="A certificate's number, or its run's.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="A .pdf file.")],
    config: ConfigFile = None,
) -> None:
    """Write a label of 62 by 29 mm for each item of a certificate."""
    from counterpoise.office.certificates import reporting

    if output.suffix.lower() != ".pdf":
        raise InputError(f"--output: {output} must end in .pdf.")
    with office_for(config) as office:
        write_file(output, office.call(reporting.labels, number))
    say(f"Wrote {output}.")
