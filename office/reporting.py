"""A certificate or a spreadsheet as a file: a draft, or the document that was issued."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from counterpoise.metrology.errors import InputError
from counterpoise.office.config import Config
from counterpoise.office.opening import Office
from counterpoise.office.review import draft_of, review_run
from counterpoise.office.sheets import load_sheet
from counterpoise.procedures.sheets.laboratory import Laboratory
from counterpoise.records import certificates
from counterpoise.records.files import naming, read_bytes
from counterpoise.reports import dcc, pdf, workbook
from counterpoise.reports.certificate import Certificate

FORMATS: Mapping[str, Callable[[Certificate], bytes]] = {
    ".pdf": pdf.render,
    ".xml": dcc.render,
    ".xlsx": workbook.render_xlsx,
    ".csv": workbook.render_csv,
}
SPREADSHEETS = (".xlsx", ".csv")
_LARGEST_REPORT = 64 * 2**20


@dataclass(frozen=True)
class Draft:
    content: bytes
    missing: list[str]  # what stands between it and an issued certificate


@dataclass(frozen=True)
class Reprint:
    content: bytes
    number: str
    replaced_by: str | None


def format_of(output: Path) -> str:
    """The extension of a file that a report may be written to."""
    extension = output.suffix.lower()
    if extension not in FORMATS:
        raise InputError(f"--output: {output} must end in one of {', '.join(FORMATS)}.")
    if extension in SPREADSHEETS and output.is_file():
        with naming(output):
            if not workbook.is_a_report(read_bytes(output, _LARGEST_REPORT)):
                raise InputError("It exists, and is no earlier report. Choose another name.")
    return extension


def _drafted(certificate: Certificate, extension: str) -> Draft:
    return Draft(FORMATS[extension](certificate), certificate.missing())


def report_sheet(config: Config | None, sheet: Path, extension: str) -> Draft:
    worksheet = load_sheet(sheet, config.store_path if config else None).worksheet
    with naming(sheet):
        certificate = draft_of(worksheet, config.laboratory if config else Laboratory())
    return _drafted(certificate, extension)


def report_run(office: Office, run: int, extension: str, *, draft: bool = False) -> Draft | Reprint:
    """A run that was issued gives the issued document, unless a draft is asked for."""
    review = review_run(office, run)
    if review.issued and not draft and extension in review.issued[-1].files:
        return reprint(office, review.issued[-1].number, extension)
    if review.issued and not draft:  # a spreadsheet goes with the certificate, so has its figures
        return _drafted(replace(review.draft, result=review.recorded.result), extension)
    return _drafted(review.draft, extension)


def reprint(office: Office, number: str, extension: str) -> Reprint:
    with office.store.reading() as connection:
        issued = certificates.require(connection, number)
        if extension not in issued.files:
            raise InputError(
                f"Certificate {number} was issued as {' and '.join(issued.files)}. For another"
                f" format, name its run, {issued.of_run}."
            )
        later = certificates.amendment_of(connection, number)
        content = certificates.frozen(connection, issued, extension)
    return Reprint(content, number, later.number if later else None)
