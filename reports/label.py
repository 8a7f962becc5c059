"""Labels for calibrated items, one to a page."""

from collections.abc import Mapping
from datetime import date
from pathlib import Path

from counterpoise.metrology.errors import InputError
from counterpoise.reports import pdf
from counterpoise.reports.certificate import Certificate

_TEMPLATE = Path(__file__).parent / "label.typ"


def render(certificate: Certificate, dues: Mapping[str, date], due: date | None) -> bytes:
    """The labels as a PDF.

    `dues` are the due dates of single items, and `due` serves the others.
    """
    if certificate.is_a_failure:
        raise InputError(f"{certificate.number} is a notice of failure, so it gets no label.")
    item, weights = certificate.item, certificate.calibrated_weights
    names = {weight.id: weight.label for weight in weights}
    if item.id or not weights:  # a set's label goes on its box
        names = {item.id or "": item.id or item.serial}
        due = min(dues.values(), default=due)
    data = {
        "laboratory": certificate.laboratory.name,
        "number": certificate.number,
        "is_verification": certificate.contents.verified is not None,
        "calibrated": str(certificate.dates[-1]) if certificate.dates else "",
        "labels": [
            {"item": text, "due": str(dues.get(name, due) or "")} for name, text in names.items()
        ],
    }
    return pdf.typeset({"main.typ": _TEMPLATE.read_bytes()}, data, certificate.laboratory)
