"""Commands that make reports and certificates."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from counterpoise.commands.options import (
    Assignments,
    ConfigFile,
    Day,
    Operator,
    Reason,
    Run,
    assigned,
    open_office,
    operator_name,
    write_file,
)
from counterpoise.console.output import say
from counterpoise.metrology.errors import InputError

if TYPE_CHECKING:
    from counterpoise.office.reporting import Draft, Reprint

app = typer.Typer()


def _write(made: "Draft | Reprint", output: Path) -> None:
    from counterpoise.office.reporting import SPREADSHEETS, Reprint

    write_file(output, made.content)
    if isinstance(made, Reprint):
        say(f"Wrote {output}: certificate {made.number}, as issued.")
        if made.replaced_by:
            say(f"It has been replaced by {made.replaced_by}.", sys.stderr)
    elif output.suffix.lower() in SPREADSHEETS:
        say(f"Wrote {output}.")
    else:
        say(f"Wrote {output}, as a draft. Missing: {', '.join(made.missing)}.")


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
) -> None:
    """Write a certificate or a spreadsheet. A run that was issued gives the issued document."""
    from counterpoise.office import reporting
    from counterpoise.office.config import load_config

    extension = reporting.format_of(output)
    if (source is None) == (certificate is None):
        raise InputError("Name one thing: a worksheet, a run's number, or --certificate NUMBER.")
    if source and not (source.isascii() and source.isdecimal()):
        settings = load_config(config) if config else None
        _write(reporting.report_sheet(settings, Path(source), extension), output)
        return
    if config is None:
        raise InputError("A stored run or certificate needs --config.")
    with open_office(config) as office:
        if source:
            _write(reporting.report_run(office, int(source), extension, draft=draft), output)
        else:
            _write(reporting.reprint(office, certificate or "", extension), output)


@app.command()
def details(
    run: Run,
    values: Assignments,
    config: ConfigFile,
    reason: Reason = "",
    operator: Operator = None,
) -> None:
    """Correct names, addresses and serial numbers, as in customer.name=NAME. It cannot change a
    figure."""
    from counterpoise.office.review import change_details

    with open_office(config) as office:
        change_details(
            office, run, assigned(values), operator=operator_name(operator), reason=reason
        )
    say(f"Recorded. Next: counterpoise approve {run} --by NAME")


@app.command()
def approve(
    run: Run,
    by: Annotated[str, typer.Option(help="Who has reviewed the results, as printed.")],
    config: ConfigFile,
    remark: Annotated[
        str, typer.Option(help="Printed on the certificate. Needed if a check failed.")
    ] = "",
    operator: Operator = None,
) -> None:
    """Approve a run's certificate as it stands."""
    from counterpoise.office import review
    from counterpoise.procedures.sheets.fields import identifier, text
    from counterpoise.records.files import naming

    with naming("--by"):
        approver = identifier(by)
    with open_office(config) as office:
        review.approve(office, run, approver, operator=operator_name(operator), remark=text(remark))
    say(f"Approved. Next: counterpoise issue {run}")


@app.command()
def issue(
    run: Run,
    config: ConfigFile,
    number: Annotated[
        str | None, typer.Option(help="The default is the next in this year.")
    ] = None,
    amends: Annotated[
        str, typer.Option(metavar="NUMBER", help="The certificate that this one replaces.")
    ] = "",
    reason: Reason = "",
    due: Day = None,
    operator: Operator = None,
) -> None:
    """Give an approved certificate its number, and freeze it."""
    from counterpoise.office import issuing
    from counterpoise.procedures.sheets.fields import identifier, text

    with open_office(config) as office:
        done = issuing.issue(
            office,
            run,
            operator=operator_name(operator),
            number=identifier(number) if number else None,
            amends=amends,
            reason=text(reason),
            due=due,
        )
    say(f"Issued {done.issued.number}. Print it with: counterpoise report {run} --output FILE.pdf")
    if done.registered:
        say(f"The register now has it for {', '.join(done.registered)}.")
