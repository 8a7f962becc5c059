"""Checking an issued certificate with no store: its signature, and its result."""

import asyncio
import base64
import codecs
import contextlib
import io
import json
import logging
from collections.abc import Iterator
from pathlib import Path

import pypdf
from asn1crypto import x509 as asn1_x509
from cryptography import x509
from lxml import etree
from pyhanko.pdf_utils.reader import PdfFileReader
from pyhanko.sign import validation
from pyhanko.sign.diff_analysis import ModificationLevel
from pyhanko.sign.validation.settings import KeyUsageConstraints
from pyhanko.sign.validation.status import SignatureCoverageLevel
from pyhanko_certvalidator import CertificateValidator, ValidationContext
from pyhanko_certvalidator.errors import PathBuildingError, ValidationError
from signxml.verifier import SignatureConfiguration, XMLVerifier

from counterpoise.language.message import Message, Words, paragraph
from counterpoise.metrology.errors import InputError, naming
from counterpoise.office.runs import older_editions
from counterpoise.procedures import corrections
from counterpoise.procedures.catalogue import Worksheet, check_worksheet
from counterpoise.procedures.results.checks import Check, not_assessed
from counterpoise.procedures.results.parsing import result_from_json
from counterpoise.procedures.sheets.document import parse_toml
from counterpoise.records.runs import differences
from counterpoise.records.user_files import read_bytes
from counterpoise.reports.certificate import NO_ATTACHMENTS_LABEL
from counterpoise.reports.signing import as_asn1

LARGEST = 64 * 2**20
_SIGNATURE = Message("signature", "signature")
_RESULT = Message("result", "result")
_RAW_LINES = Message("raw_lines", "raw lines")
_SIGNATURE_TAG = "{http://www.w3.org/2000/09/xmldsig#}Signature"


def check_certificate(path: Path, trust: Path | None) -> list[Check]:
    """Check an issued file's signature and result.

    `trust` holds the laboratory's certificate, or that of the authority which vouches for it.
    """
    trusted = _trusted(trust) if trust else []
    # These libraries log a traceback for what is here an answer.
    for library in ("pyhanko", "pyhanko_certvalidator", "pypdf"):
        logging.getLogger(library).setLevel(logging.CRITICAL)
    with naming(path):
        content = read_bytes(path, LARGEST)
        if content.startswith(b"%PDF"):
            return [_signature_of_pdf(content, trusted), *_result_of_pdf(content)]
        if content.removeprefix(codecs.BOM_UTF8).lstrip().startswith(b"<"):
            no_sheet = not_assessed(_RESULT, "only the PDF has the worksheet attached")
            return [_signature_of_dcc(content, trusted), no_sheet]
        raise InputError("It is neither a PDF nor a DCC.")


def _trusted(path: Path) -> list[x509.Certificate]:
    with naming(path):
        content = read_bytes(path, 2**20)
        try:
            if b"-----BEGIN" in content:
                return x509.load_pem_x509_certificates(content)
            return [x509.load_der_x509_certificate(content)]
        except ValueError:
            raise InputError("It holds no X.509 certificate, as PEM or as DER.") from None


def _failed(detail: Words) -> Check:
    return Check(_SIGNATURE, False, detail)


_UNSIGNED = _failed("the file is not signed")
_NOBODY_TRUSTED = _failed(
    Message("nobody_trusted", "anybody can sign a file. Name the certificate that you trust")
)


def _signature_of_pdf(content: bytes, trusted: list[x509.Certificate]) -> Check:
    roots = as_asn1(trusted)
    try:
        signatures = PdfFileReader(io.BytesIO(content)).embedded_signatures
        if not signatures:
            return _UNSIGNED
        if not trusted:
            return _NOBODY_TRUSTED
        # A certificate outlives the key that signed it, so the key is judged as of that day.
        signed_at = signatures[0].self_reported_timestamp
        status = validation.validate_pdf_signature(
            signatures[0],
            ValidationContext(trust_roots=roots, allow_fetching=False, moment=signed_at),
            key_usage_settings=KeyUsageConstraints(key_usage=set()),  # any key of the laboratory
        )
    except Exception as error:  # a damaged file can fail in any way
        return _failed(f"the file is damaged ({error})")
    if not (status.intact and status.valid):
        return _failed("the file was changed after it was signed")
    # An archive may add a time stamp and what is needed to check it, and nothing else.
    is_only_stamped = (
        status.coverage == SignatureCoverageLevel.ENTIRE_REVISION
        and status.modification_level == ModificationLevel.LTA_UPDATES
    )
    if status.coverage != SignatureCoverageLevel.ENTIRE_FILE and not is_only_stamped:
        return _failed("something was added to the file after it was signed")
    signer = status.signing_cert.subject.human_friendly
    if not status.trusted:
        return _failed(f"it is signed by {signer}, for whom the trusted certificate does not vouch")
    return Check(_SIGNATURE, True, f"signed by {signer}")


def _signature_of_dcc(content: bytes, trusted: list[x509.Certificate]) -> Check:
    if b"<!DOCTYPE" in content:
        return _failed("a DCC has no DOCTYPE")
    try:
        root = etree.fromstring(content, etree.XMLParser(resolve_entities=False, no_network=True))
        if root.find(_SIGNATURE_TAG) is None:
            return _UNSIGNED
        if not trusted:
            return _NOBODY_TRUSTED
        # XAdES signs its own properties too.
        references = root.findall(f"{_SIGNATURE_TAG}/{{*}}SignedInfo/{{*}}Reference")
        if not any(map(_is_of_the_whole, references)):
            return _failed("the signature does not cover the whole file")
        signer = _signer_of(root, trusted)
        if signer is None:
            return _failed("the trusted certificate does not vouch for the one that signed it")
        XMLVerifier().verify(root, x509_cert=signer, expect_config=_as_of(signer, len(references)))
    except Exception as error:  # as above
        return _failed(f"the file was changed after it was signed, or is damaged ({error})")
    return Check(_SIGNATURE, True, f"signed by {signer.subject.rfc4514_string()}")


def _is_of_the_whole(reference: etree._Element) -> bool:
    """Whether a reference takes in all but the signature, and no filter leaves a part out."""
    steps = (each.get("Algorithm", "") for each in reference.iterfind(".//{*}Transform"))
    is_plain = all("c14n" in each or each.endswith("#enveloped-signature") for each in steps)
    return reference.get("URI") == "" and is_plain


def _as_of(signer: x509.Certificate, references: int) -> SignatureConfiguration:
    return SignatureConfiguration(
        verification_time=signer.not_valid_before_utc, expect_references=references
    )


def _signer_of(root: etree._Element, trusted: list[x509.Certificate]) -> x509.Certificate | None:
    """The first certificate in the signature, if a chain leads from it to a trusted one."""
    nodes = root.iterfind(f"{_SIGNATURE_TAG}//{{*}}X509Certificate")
    own, *others = (base64.b64decode(node.text or "") for node in nodes)
    signer = x509.load_der_x509_certificate(own)
    context = ValidationContext(
        trust_roots=as_asn1(trusted),
        allow_fetching=False,
        moment=max(each.not_valid_before_utc for each in (signer, *trusted[:1])),
    )
    validator = CertificateValidator(
        asn1_x509.Certificate.load(own), list(map(asn1_x509.Certificate.load, others)), context
    )
    try:
        asyncio.run(validator.async_validate_path())
    except (PathBuildingError, ValidationError):
        return None
    return signer


def _result_of_pdf(content: bytes) -> Iterator[Check]:
    try:
        reader = pypdf.PdfReader(io.BytesIO(content))
        if reader.metadata and NO_ATTACHMENTS_LABEL in (reader.metadata.keywords or ""):
            yield not_assessed(_RESULT, "it was issued with no worksheet attached")
            return
        attached = {name: files[0] for name, files in reader.attachments.items()}
        printed = "".join("".join(page.extract_text().split()) for page in reader.pages)
        sheet = check_worksheet(parse_toml(attached["worksheet.toml"].decode()))
        stated = attached.get("result.json")
        recorded = result_from_json(json.loads(stated)) if stated else None
        # A certificate with no result attached is of the first edition.
        with corrections.left_out(corrections.since(recorded.edition if recorded else 1)):
            result = sheet.evaluate()
    except Exception as error:  # as above
        yield Check(_RESULT, False, f"no usable worksheet is attached ({error})")
        return
    missing = [
        m.label
        for m in result.results
        if not all(f"{x:f}" in printed.replace("−", "-") for x in (m.reported_value, m.reported_U))
    ]
    if missing or (recorded and not result.reports_the_same_as(recorded)):
        yield Check(_RESULT, False, f"the worksheet gives other results: {', '.join(missing)}")
    else:
        figures = "; ".join(f"{m.label}: {m.reported}" for m in result.results)
        yield Check(_RESULT, True, f"the worksheet gives what is printed. {figures}")
    with contextlib.suppress(InputError):
        if changes := older_editions.changes(result, sheet.evaluate()):
            title = Message("later_corrections", "later corrections")
            yield not_assessed(title, "; ".join(map(str, changes)))
    yield _raw_lines(sheet)


def _raw_lines(sheet: Worksheet) -> Check:
    count = len(sheet.sheet.run.readings)
    if not count:
        return not_assessed(_RAW_LINES, "the worksheet holds none")
    found = differences.from_raw_lines(sheet)
    return Check(_RAW_LINES, not found, paragraph(found) or f"all {count} give their readings")
