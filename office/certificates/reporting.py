"""A certificate or a spreadsheet as a file: a draft, or the document that was issued."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

from counterpoise.language.catalogues import ENGLISH
from counterpoise.language.message import Words
from counterpoise.metrology.errors import InputError, naming
from counterpoise.office.certificates.review import Review, draft_of, review_run, sheet_as_issued
from counterpoise.office.office import Office
from counterpoise.office.runs.older_editions import as_first_computed
from counterpoise.office.sheet_loading import SheetFile, load_sheet
from counterpoise.procedures.laboratory import Laboratory
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets.fields import one_of
from counterpoise.records import journal
from counterpoise.records.certificates import archive
from counterpoise.records.events import Approved, Issued
from counterpoise.records.provenance.changed_facts import Foundations
from counterpoise.records.resolving.scope import with_scope
from counterpoise.records.store.sqlite import Store
from counterpoise.records.user_files import read_bytes
from counterpoise.reports import dcc, label, pdf, workbook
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
    missing: list[Words]  # what stands between it and an issued certificate
    is_preliminary: bool = False


@dataclass(frozen=True)
class Reprint:
    content: bytes
    number: str
    replaced_by: str | None
    is_withdrawn: bool


def format_of(output: Path) -> str:
    """The extension of a file that a report may be written to."""
    extension = output.suffix.lower()
    if extension not in FORMATS:
        raise InputError(f"{output} must end in one of {', '.join(FORMATS)}.")
    if extension in SPREADSHEETS and output.is_file():
        with naming(output):
            if not workbook.is_a_report(read_bytes(output, _LARGEST_REPORT)):
                raise InputError("It exists, and is no earlier report. Choose another name.")
    return extension


def _drafted(certificate: Certificate, extension: str, language: str) -> Draft:
    certificate = replace(certificate, in_language=f.language(language) or certificate.in_language)
    content = FORMATS[one_of(extension, FORMATS)](certificate)
    return Draft(content, certificate.missing(), certificate.is_preliminary)


def report_sheet(
    office: Office, sheet: SheetFile, extension: str, *, internal: bool = False, language: str = ""
) -> Draft:
    laboratory = office.config.laboratory
    return draft_sheet(
        sheet, extension, laboratory, office.store, internal=internal, language=language
    )


def draft_sheet(
    sheet: SheetFile,
    extension: str,
    laboratory: Laboratory | None,
    store: Store | None = None,
    *,
    internal: bool = False,
    language: str = "",
) -> Draft:
    worksheet = load_sheet(sheet, laboratory, store).worksheet
    laboratory = laboratory or Laboratory()
    if store:
        with store.reading() as connection:
            laboratory = with_scope(connection, laboratory)
    with naming(sheet):
        certificate = draft_of(worksheet, laboratory)
    return _drafted(replace(certificate, internal=internal), extension, language)


def _as_issued(office: Office, review: Review, issued: Issued) -> Certificate:
    """The certificate with the figures that were recorded, whatever has been corrected since."""
    with office.store.reading() as connection:
        sheet = sheet_as_issued(connection, issued)
        state = "" if archive.is_in_force(connection, issued) else " (no longer in force)"
    sheet = sheet.only(issued.covers) if issued.covers else sheet
    approvals = [n for n in review.notes if isinstance(n, Approved) and n.seq < issued.seq]
    return replace(
        review.draft,
        worksheet=sheet,
        result=as_first_computed(sheet, review.recorded.result),
        number=issued.number + state,
        issued=issued.moment.astimezone().date(),
        approver=issued.approver,
        approver_function=approvals[-1].function or "",
        remark=approvals[-1].remark,
        answers=approvals[-1].answers or (),
        in_language=issued.language or ENGLISH,
        amends=issued.amends,
        reason=issued.reason,
    )


def report_run(
    office: Office,
    run: int,
    extension: str,
    *,
    draft: bool = False,
    internal: bool = False,
    language: str = "",
) -> Draft | Reprint:
    """A run's document. One that was issued gives the issued file, unless a draft is asked for."""
    with office.store.reading() as connection:
        issued = archive.issued_for(connection, run) if journal.has_run(connection, run) else []
    if issued and language and not (draft or internal):
        raise InputError(
            f"Run {run} was issued as {issued[-1].number}, which stays in the language that it has."
            " For another, correct the customer's language in its details, and amend it."
        )
    if issued and not (draft or internal) and extension in issued[-1].files:
        return reprint(office, issued[-1].number, extension)
    review = review_run(office, run)
    certificate = _as_issued(office, review, issued[-1]) if issued and not draft else review.draft
    return _drafted(replace(certificate, internal=internal), extension, language)


def labels(office: Office, number: str) -> bytes:
    """The labels of a certificate that is in force, one for each item. At a site, a run's."""
    with office.store.reading() as connection:
        is_at_a_site = journal.site_opened(connection) is not None
    if is_at_a_site and number.isascii() and number.isdecimal():
        review = review_run(office, int(number))
        review.require_sound(office)
        return label.render(review.draft, {}, review.draft.next_due)
    with office.store.reading() as connection:
        issued = archive.find(connection, number)
        if issued is None and number.isascii() and number.isdecimal():
            issued = next(reversed(archive.issued_for(connection, int(number))), None)
        issued = issued or archive.require(connection, number)
        if not archive.is_in_force(connection, issued):
            raise InputError(f"{issued.number} is no longer in force, so it gets no label.")
        if flaws := Foundations(connection).of_run(issued.of_run).flaws:
            raise InputError(f"{issued.number} gets no label until it is put right. {flaws[0]}")
    review = review_run(office, issued.of_run)
    held = {s.id: s.entry.certificate(issued.number) for s in review.coverage.subjects if s.entry}
    dues = {name: each.due for name, each in held.items() if each and each.due}
    default = date.fromisoformat(issued.due) if issued.due else None
    return label.render(_as_issued(office, review, issued), dues, default)


def reprint(office: Office, number: str, extension: str) -> Reprint:
    with office.store.reading() as connection:
        issued = archive.require(connection, number)
        if extension not in issued.files:
            raise InputError(
                f"Certificate {number} was issued as {' and '.join(issued.files)}. For another"
                f" format, name its run, {issued.of_run}."
            )
        later = archive.amendment_of(connection, number)
        content = archive.frozen(connection, issued, extension)
        is_withdrawn = archive.withdrawal_of(connection, issued) is not None
    return Reprint(content, number, later.number if later else None, is_withdrawn)
