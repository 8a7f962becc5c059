"""Signed certificates, as other programs and `counterpoise check` see them."""

import shutil
import subprocess

import pytest
from helpers.certificate_files import KEYS, faults_as_pdf_a, make_key, valid_dcc
from helpers.office_commands import LABORATORY, Office
from helpers.processes import COMMAND
from helpers.sheets import demo_job
from helpers.simulated_lab import laboratory

from counterpoise.office.audit.certificate_check import check_certificate
from counterpoise.procedures.sheets.document import parse_toml


def approved(folder):
    signing = {"signing_key": "Example.p12", "signing_password_file": "password"}
    settings = {"store": {"path": "lab.db"}, "control": {"socket": "s"}}
    office = Office(folder, settings | {"laboratory": LABORATORY | signing}).stock()
    office.write("password", "secret\r\n")
    office.import_kilogram()
    office("approve", 1, "--by", "Approver")
    return office


def outcomes(path, trust):
    return {check.name: check.passed for check in check_certificate(path, trust)}


def changed(path, old, new):
    content = path.read_bytes()
    assert old in content
    (other := path.with_stem("changed")).write_bytes(content.replace(old, new, 1))
    return other


@pytest.mark.parametrize("kind", KEYS)
def test_the_files_are_signed_and_a_change_shows(tmp_path, kind):
    office, trust = approved(tmp_path), make_key(tmp_path, kind=kind)
    head = office.json("verify")["head"]
    office("issue", 1, "--number", "K-1")
    pdf, dcc = office.report(1, "c.pdf"), office.report(1, "c.xml")
    assert all(head.encode() in path.read_bytes() for path in (pdf, dcc))
    office("verify", "--against", pdf, "--against", dcc)
    valid_dcc(dcc)
    assert faults_as_pdf_a(pdf) == []
    assert outcomes(pdf, trust) == {"signature": True, "result": True, "raw lines": None}
    stranger = make_key(tmp_path, "Stranger")
    forged = (
        changed(pdf, b"certificate K-1", b"certificate K-2"),
        changed(dcc, b">1.56<", b">1.66<"),
    )
    for path, forgery in zip((pdf, dcc), forged, strict=True):
        for trusted in (trust, tmp_path / "Example-own.pem"):
            assert outcomes(path, trusted)["signature"] is True
        for each, trusted in ((forgery, trust), (path, stranger), (path, None)):
            assert outcomes(each, trusted)["signature"] is False
    (longer := tmp_path / "longer.pdf").write_bytes(pdf.read_bytes() + b"\n1 0 obj\n<<>>\nendobj\n")
    assert outcomes(longer, trust)["signature"] is False

    if not (shutil.which("pdfsig") and shutil.which("xmlsec1")):
        pytest.skip("pdfsig and xmlsec1 are programs of the system, which .ci/run installs")

    def said(*command):
        return subprocess.run(command, capture_output=True, text=True)

    # pdfsig exits with 0 whatever it finds.
    good = said("pdfsig", "-nocert", pdf).stdout
    assert ("Signature is Valid" in good, "Total document signed" in good) == (True, True)
    assert "Digest Mismatch" in said("pdfsig", "-nocert", forged[0]).stdout
    statuses = [
        said("xmlsec1", "--verify", "--trusted-pem", trust, x).returncode for x in (dcc, forged[1])
    ]
    assert statuses == [0, 1]


@pytest.mark.parametrize(("trouble", "words"), [
    ("missing", "cannot be read"), ("locked", "cannot be opened"), ("expired", "has expired"),
])  # fmt: skip
def test_a_key_that_cannot_sign_uses_no_number(tmp_path, trouble, words):
    office = approved(tmp_path)
    if trouble != "missing":
        make_key(tmp_path, days=-1 if trouble == "expired" else 30)
    office.write("password", "wrong" if trouble == "locked" else "secret")
    assert words in office("issue", 1, status=2).stderr
    make_key(tmp_path)
    office.write("password", "secret")
    assert "-0001." in office("issue", 1).stdout


async def test_check_computes_a_result_again_from_its_raw_lines(tmp_path):
    async with laboratory(tmp_path, demo_job()) as lab:
        await lab.weigh()
    office = Office(tmp_path)
    assert outcomes(office.report(1, "c.pdf"), None) == {
        "signature": False,
        "result": True,
        "raw lines": True,
    }
    sheet = parse_toml(office("export", 1).stdout)
    sheet["readings"]["indications"][0][1] += 1
    assert (
        outcomes(office.report(office.write("s.toml", sheet), "d.pdf"), None)["raw lines"] is False
    )


def test_check_shows_no_warning_of_a_library(tmp_path):
    (path := tmp_path / "letter.txt").write_text("Text")
    command = [*COMMAND, "check", path]
    said = subprocess.run(command, capture_output=True, text=True).stderr
    assert said == f"{path}: It is neither a PDF nor a DCC.\n"
