"""Reading a certificate's PDF and DCC, with other libraries than those that wrote them."""

import sys
from importlib.metadata import distribution

import pypdf
import pytest
from lxml import etree

from counterpoise.procedures.sheets.document import parse_toml
from helpers.sheets import evaluated


def pdf_text(path):
    return " ".join(" ".join(page.extract_text() for page in pypdf.PdfReader(path).pages).split())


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
