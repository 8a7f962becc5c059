"""Labels for calibrated items, one to a page."""

import io
from collections.abc import Mapping
from datetime import date
from pathlib import Path

import segno

from counterpoise.language.message import Message, Words, on_day
from counterpoise.metrology.errors import InputError
from counterpoise.procedures.results.result import Json
from counterpoise.reports import pdf
from counterpoise.reports.certificate import Certificate
from counterpoise.reports.languages import speaking
from counterpoise.reports.template_words import PRELIMINARY

_TEMPLATE = Path(__file__).parent / "label.typ"


def _code(item: str, number: str) -> bytes:
    """A QR code with an item's id and its certificate's number, which the search fields take."""
    picture = io.BytesIO()
    segno.make_qr(f"{item} {number}".strip(), encoding="utf-8").save(picture, kind="svg", border=1)
    return picture.getvalue()


def render(certificate: Certificate, dues: Mapping[str, date], due: date | None) -> bytes:
    """The labels as a PDF.

    `dues` are the due dates of single items, and `due` serves the others.
    """
    if certificate.is_a_failure:
        raise InputError(
            f"{certificate.number or 'This'} is a notice of failure, so it gets no label."
        )
    item, weights = certificate.item, certificate.calibrated_weights
    names = {weight.id: weight.label for weight in weights}
    if item.id or not weights:  # a set's label goes on its box
        names = {item.id or "": item.id or item.serial}
        due = min(dues.values(), default=due)
    day = on_day(certificate.dates[-1] if certificate.dates else None)
    done = Message("label_calibrated", "Calibrated {day}", day=day)
    if certificate.contents.verified:
        done = Message("label_verified", "Verified {day}", day=day)
    files, labels = {"main.typ": _TEMPLATE.read_bytes()}, []
    for count, (name, text) in enumerate(names.items()):
        until: Words = ""
        if (last := dues.get(name, due)) and certificate.contents.verified:
            until = Message("label_valid", "Until {day}", day=last)
        elif last:
            until = Message("label_due", "Due {day}", day=last)
        files[f"code-{count}.svg"] = _code(name, certificate.number)
        labels.append({"item": text, "due": until, "code": f"code-{count}.svg"})
    number = Message("label_number", "Certificate {number}", number=certificate.printed_number)
    if certificate.is_preliminary:
        number = PRELIMINARY
    data: Json = {"laboratory": certificate.laboratory.name, "number": number, "done": done}
    # A label has room for one language.
    with speaking(certificate.language.partition("+")[0], certificate.laboratory):
        data |= {"labels": labels, **pdf.language_of_text(certificate)}
        return pdf.typeset(files, data, certificate.laboratory)
