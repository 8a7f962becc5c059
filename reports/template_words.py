"""The fixed words of a certificate's template, in the document's language."""

from counterpoise.language.message import Message, Words
from counterpoise.reports.certificate import Certificate

PRELIMINARY = Message("stamp_preliminary", "PRELIMINARY")
MOST_MISSING = 12  # that the draft's heading lists
# Typst puts the numbers in, since only it knows them.
_PAGE, _PAGES = "<page>", "<pages>"


def template_words(certificate: Certificate, *, is_attached: bool) -> dict[str, Words]:
    by = Message("signed_as_operator", "Calibrated by")
    copying = Message(
        "copy_certificate_in_full", "This certificate may be reproduced only in full."
    )
    end = Message("end_of_certificate", "— End of certificate —")
    if certificate.is_preliminary and not certificate.internal:
        copying = Message("copy_document_in_full", "This document may be reproduced only in full.")
        end = Message("end_of_report", "— End of report —")
    elif certificate.internal:
        copying = Message("for_own_use", "For the laboratory's own use. This is no certificate.")
        end = Message("end_of_report", "— End of report —")
    elif certificate.contents.verified:
        by = Message("signed_as_verifier", "Verified by")
        copying = Message("copy_document_in_full", "This document may be reproduced only in full.")
        end = Message("end_of_document", "— End of document —")
    software = certificate.software
    computed = Message("computed_by", "Computed by {software}.", software=software)
    if is_attached:
        computed = Message(
            "computed_from_attachment",
            "Computed by {software} from the worksheet that is attached to this file.",
            software=software,
        )
    missing = certificate.missing()
    missing = [*missing[:MOST_MISSING], *["…"] * bool(missing[MOST_MISSING:])]
    stamp, draft = Message("stamp_draft", "DRAFT"), Message("draft", "Draft")
    warning = Message(
        "draft_missing", "DRAFT, not a certificate. Missing: {missing}.", missing=missing
    )
    if certificate.is_preliminary:
        stamp, draft = PRELIMINARY, Message("without_a_number", "without a number")
        warning = Message(
            "preliminary_warning",
            "PRELIMINARY, not a certificate. The laboratory has still to review these results.",
        )
    if certificate.result.simulated:
        stamp = Message("stamp_simulated", "SIMULATED")
    return {
        "draft": draft,
        "stamp": stamp,
        "missing": warning,
        "page": Message("page_of", "Page {page} of {pages}", page=_PAGE, pages=_PAGES),
        "copying": copying,
        "operator": by,
        "checker": Message("signed_as_checker", "Checked by"),
        "approver": Message("signed_as_approver", "Approved by"),
        "issued": Message("date_of_issue", "Date of issue"),
        "reservations": Message(
            "with_reservations", "The results are given with these reservations:"
        ),
        "answer": Message("approvers_answer", "The approver's answer:"),
        "remark": Message("approvers_remark", "The approver's remark:"),
        "results": Message("results", "Results"),
        "traceability": Message("traceability", "Traceability"),
        "annex": Message("annex", "Annex"),
        "notes": Message("notes", "Notes"),
        "computed": computed,
        "hash": Message(
            "run_and_hash", "Run {run}, journal hash", run=certificate.sheet.run.id or ""
        ),
        "approval_hash": Message("hash_after_approval", "After its approval"),
        "end": end,
    }
