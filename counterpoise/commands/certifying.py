"""Commands that make reports and certificates."""

import contextlib
import sys
from collections.abc import Iterator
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
    open_store,
    operator_name,
    say,
    write_file,
)

if TYPE_CHECKING:
    from counterpoise.office.certification import Certification
    from counterpoise.reports.certificate import Certificate

app = typer.Typer()


@contextlib.contextmanager
def certification(config: Path, run: int) -> Iterator["Certification"]:
    from counterpoise.office.certification import Certification
    from counterpoise.office.config import load_config

    with open_store(config) as store:
        yield Certification(store, run, load_config(config).laboratory)


def _write_draft(draft: "Certificate", output: Path) -> None:
    from counterpoise.office.certification import FORMATS

    write_file(output, FORMATS[output.suffix.lower()](draft))
    marked = output.suffix.lower() in (".pdf", ".xml")
    say(
        f"Wrote {output}"
        + (f", as a draft. Missing: {', '.join(draft.missing())}." if marked else ".")
    )


def _reprint(config: Path, number: str, output: Path) -> None:
    from counterpoise.metrology.errors import InputError
    from counterpoise.records import certificates

    with open_store(config) as store, store.reading() as connection:
        issued = certificates.require(connection, number)
        if output.suffix.lower() not in issued["files"]:
            raise InputError(
                f"Certificate {number} was issued as {' and '.join(issued['files'])}. For another"
                f" format, name its run, {issued['of_run']}."
            )
        write_file(output, certificates.frozen(connection, issued, output.suffix.lower()))
        say(f"Wrote {output}: certificate {number}, as issued.")
        if later := certificates.amendment_of(connection, number):
            say(f"It has been replaced by {later['number']}.", sys.stderr)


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
    from counterpoise import api
    from counterpoise.metrology.errors import InputError
    from counterpoise.office.certification import FORMATS, of_sheet
    from counterpoise.office.config import load_config
    from counterpoise.procedures.sheets.laboratory import Laboratory
    from counterpoise.records.files import naming, read_bytes
    from counterpoise.reports.workbook import is_a_report

    if output.suffix.lower() not in FORMATS:
        raise InputError(f"--output: {output} must end in one of {', '.join(FORMATS)}.")
    if output.suffix.lower() in (".csv", ".xlsx") and output.is_file():
        with naming(output):
            if not is_a_report(read_bytes(output, 2**26)):
                raise InputError("It exists, and is no earlier report. Choose another name.")
    if (source is None) == (certificate is None):
        raise InputError("Name one thing: a worksheet, a run's number, or --certificate NUMBER.")
    if source and not (source.isascii() and source.isdecimal()):
        sheet = api.load(source, config=config)
        with naming(source):
            made = of_sheet(sheet, load_config(config).laboratory if config else Laboratory())
        return _write_draft(made, output)
    if config is None:
        raise InputError("A stored run or certificate needs --config.")
    if source:
        with certification(config, int(source)) as run:
            if draft or not run.issued or output.suffix.lower() not in run.issued[-1]["files"]:
                return _write_draft(run.draft, output)
            certificate = run.issued[-1]["number"]
    return _reprint(config, str(certificate), output)


@app.command()
def details(
    run: Run,
    values: Assignments,
    config: ConfigFile,
    reason: Reason = "",
    operator: Operator = None,
) -> None:
    """Add or correct what a certificate says beside its figures, such as customer.name=NAME."""
    with certification(config, run) as certifying:
        certifying.change_details(assigned(values), reason, operator_name(operator))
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
    from counterpoise.procedures.sheets.fields import identifier, text
    from counterpoise.records.files import naming

    with naming("--by"):
        approver = identifier(by)
    with certification(config, run) as certifying:
        certifying.approve(approver, text(remark), operator_name(operator))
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
    from counterpoise.procedures.sheets.fields import identifier, text

    with certification(config, run) as certifying:
        issued = certifying.issue(
            number and identifier(number), amends, text(reason), due, operator_name(operator)
        )
    say(f"Issued {issued['number']}. Print it with: counterpoise report {run} --output FILE.pdf")
    if issued["registered"]:
        say(f"The register now has it for {', '.join(issued['registered'])}.")
