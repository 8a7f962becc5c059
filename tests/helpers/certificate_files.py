"""Reading a certificate's PDF and DCC, with other libraries than those that wrote them."""

import sys
from datetime import UTC, datetime, timedelta
from importlib.metadata import distribution

import page
import pypdf
import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from cryptography.hazmat.primitives.serialization import pkcs12
from lxml import etree

from counterpoise.procedures.sheets.document import parse_toml
from helpers.sheets import evaluated


def pdf_text(path):
    return " ".join(" ".join(page.extract_text() for page in pypdf.PdfReader(path).pages).split())


def faults_as_pdf_a(path):
    """What the validator finds, without two false alarms of its own.

    It takes the first default width of a CJK font for all its glyphs, where fontTools reads the
    width that the PDF states. And it counts a stream's last byte as a line end, if that is CR.
    """
    ends_in_cr = b"\r\nendstream" in path.read_bytes()
    return [
        each.message
        for each in page.validate_pdf(path).failures
        if not ("GLYPH-WIDTH" in each.rule_id and "width 0.000 in its" in each.message)
        and not ("STREAM-LENGTH" in each.rule_id and ends_in_cr)
    ]


def assert_worksheet_gives_what_is_printed(path):
    result = evaluated(parse_toml(pypdf.PdfReader(path).attachments["worksheet.toml"][0].decode()))
    printed = pdf_text(path).replace("−", "-")
    for m in result.results:
        assert f"{m.reported_value:f} {m.unit}" in printed
        assert f"{m.reported_U:f} {m.unit} {m.k:.2f}" in printed
    return result


def valid_dcc(path):
    if sys.version_info >= (3, 14):
        pytest.skip("dcclib 0.3.0, which ships the schema, does not install on this Python")
    from dcclib.validation import SchematronValidator

    xsd = distribution("dcclib").locate_file("dcclib/validation/schema/dcc/v3.3.0.xsd")
    parser = etree.XMLParser(no_network=True, resolve_entities=False)
    tree = etree.parse(str(path), parser)
    etree.XMLSchema(etree.parse(str(xsd), parser)).assertValid(tree)
    checked = SchematronValidator.for_dcc().validate_file(str(path))
    # The rule against empty elements also strikes those of a signature, which must be empty.
    reports = [each for each in checked.successful_reports if "xmldsig" not in each.location]
    errors = [report for report in reports if report.role == "error"]
    assert checked.is_valid, checked.failed_assertions
    # A draft of a sheet that has no air lacks its conditions, and says so.
    assert not errors or b"DRAFT, not a" in path.read_bytes(), errors
    return tree


KEYS = {
    "rsa": lambda: rsa.generate_private_key(65537, 2048),
    "ec": lambda: ec.generate_private_key(ec.SECP256R1()),
}


def make_key(folder, name="Example", kind="ec", days=30):
    """A key with a certificate from an authority of its own, whose file is given."""
    now, authority, key = datetime.now(UTC), KEYS[kind](), KEYS[kind]()

    def certified(subject, public, *, is_authority):
        names = [x509.Name.from_rfc4514_string(f"CN={n}") for n in (subject, f"{name} CA")]
        end = now + timedelta(99 if is_authority else days)
        builder = x509.CertificateBuilder(
            names[1], names[0], public, x509.random_serial_number(), now - timedelta(9), end
        )
        constraints = x509.BasicConstraints(is_authority, None)
        return builder.add_extension(constraints, critical=True).sign(authority, hashes.SHA256())

    root = certified(f"{name} CA", authority.public_key(), is_authority=True)
    own = certified(name, key.public_key(), is_authority=False)
    locked = serialization.BestAvailableEncryption(b"secret")
    (folder / f"{name}.p12").write_bytes(
        pkcs12.serialize_key_and_certificates(b"k", key, own, [root], locked)
    )
    (folder / f"{name}-own.pem").write_bytes(own.public_bytes(serialization.Encoding.PEM))
    (trust := folder / f"{name}.pem").write_bytes(root.public_bytes(serialization.Encoding.PEM))
    return trust
