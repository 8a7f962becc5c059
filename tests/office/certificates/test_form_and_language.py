"""What a laboratory and a customer choose about a certificate: its language, form and layout."""

import pypdf
import pytest
from helpers.certificate_files import faults_as_pdf_a, make_key, pdf_text, valid_dcc
from helpers.every_certificate import sheet_for_a_certificate
from helpers.office_commands import LABORATORY, Office
from helpers.sheets import case, evaluated

from counterpoise.office.audit.certificate_check import check_certificate

PICTURE = '<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"><circle r="4"/></svg>'
SIGNING = {"signing_key": "Example.p12", "signing_password_file": "password"}


def weighed(folder, job=None, tables=None, **laboratory):
    office = Office(folder, {"laboratory": LABORATORY | laboratory, **(tables or {})}).stock()
    office.write("password", "secret")
    office.import_kilogram(office.write("job.toml", case("kilogram-job") | (job or {})))
    return office


def test_the_language_follows_the_customer_and_stays_as_it_was_issued(tmp_path):
    trust = make_key(tmp_path)
    office = weighed(tmp_path, language="zh-CN", **SIGNING)
    assert "校准证书" in pdf_text(office.report(1, "draft.pdf"))
    office("approve", 1, "--by", "Approver")
    office("details", 1, "customer.language=ja+en")
    office("issue", 1, status=2)  # the approval was for another language
    office.certify(1)
    issued, dcc = office.report(1, "c.pdf"), office.report(1, "c.xml")
    assert "校正証明書 Calibration certificate" in pdf_text(issued)
    assert faults_as_pdf_a(issued) == []
    assert False not in [check.passed for check in check_certificate(issued, trust)]
    assert {"ja", "en"} == {each.get("lang") for each in valid_dcc(dcc).iter("{*}content")} - {None}
    office("report", 1, "--language", "en", "-o", tmp_path / "other.pdf", status=2)
    assert "補正値" in office.report(1, "c.csv").read_text(encoding="utf-8-sig")
    assert office.json("verify")["faults"] == []


@pytest.mark.parametrize("change", [{"language": "ja"}, {"statements": ["校正証明書"]}])
def test_a_laboratory_that_changes_its_form_must_approve_again(tmp_path, change):
    office = weighed(tmp_path)
    office("approve", 1, "--by", "Approver")
    office = Office(tmp_path, {"laboratory": LABORATORY | change})
    office("issue", 1, status=2)
    office.certify(1)
    assert "校正証明書" in pdf_text(office.report(1, "c.pdf"))


def test_a_catalogue_that_drops_a_value_is_refused(tmp_path):
    entry = 'msgctxt "date_form"\nmsgid "{year}-{month}-{day}"\nmsgstr "{year}年{month}月"\n'
    (tmp_path / "ja.po").write_text(entry, encoding="utf-8")
    office = weighed(tmp_path, catalogues=".", language="ja")
    assert "{day}" in office("report", 1, "-o", tmp_path / "c.pdf", status=2).stderr


@pytest.mark.parametrize("of_laboratory", [{"to": "500 g", "U": "0.1 mg"}, {"U": "3 mg"}])
def test_a_jobs_own_cmc_gives_no_mark(tmp_path, of_laboratory):
    job = {"report": {"cmc_ranges": [{"from": "1 g", "to": "1 kg", "U": "0.01 mg"}]}}
    cmc = [{"procedure": "weights", **of_laboratory}]
    office = weighed(tmp_path, job, accreditation="JCSS 0123", cmc=cmc)
    text = pdf_text(office.report(1, "c.pdf"))
    assert ("JCSS 0123" in text, "again raises it" in text) == (False, False)


def test_a_laboratorys_own_term_and_its_own_language(tmp_path):
    (tmp_path / "words").mkdir()
    entry = 'msgctxt "customer"\nmsgid "Customer"\nmsgstr "{}"\n'
    (tmp_path / "words/ja.po").write_text(entry.format("お客様"), encoding="utf-8")
    (tmp_path / "words/de.po").write_text(entry.format("Auftraggeber"), encoding="utf-8-sig")
    office = weighed(tmp_path, catalogues="words")
    japanese = pdf_text(office.report(1, "ja.pdf", "--language", "ja"))
    assert ("お客様" in japanese, "校正証明書" in japanese) == (True, True)
    assert "Auftraggeber" in pdf_text(office.report(1, "de.pdf", "--language", "de"))
    refusal = office("report", 1, "--language", "fr", "-o", tmp_path / "fr.pdf", status=2)
    assert "no catalogue for 'fr'" in refusal.stderr


def test_a_checker_signs_before_the_approver(tmp_path):
    office = weighed(tmp_path, checker=True)
    assert "countersign 1" in office("approve", 1, "--by", "Approver", status=2).stderr
    office("countersign", 1, "--by", "Operator", status=2)  # who weighed
    office("countersign", 1, "--by", "Second")
    office("details", 1, "customer.address=3 New Street", "--reason", "Moved")
    office("approve", 1, "--by", "Approver", status=2)
    office("countersign", 1, "--by", "Third")
    office("approve", 1, "--by", "Third", status=2)
    office.certify(1)
    assert "Checked by Third" in pdf_text(office.report(1, "c.pdf"))


@pytest.mark.parametrize(("top", "is_marked"), [("1 kg", True), ("500 g", False)])
def test_the_mark_is_only_on_work_within_the_scope(tmp_path, top, is_marked):
    (tmp_path / "mark.svg").write_text(PICTURE)
    cmc = [{"procedure": "weights", "from": "1 g", "to": top, "U": "0.1 mg"}]
    office = weighed(tmp_path, mark="mark.svg", accreditation="JCSS 0123", cmc=cmc)
    assert ("JCSS 0123" in pdf_text(office.report(1, "c.pdf"))) == is_marked


def test_a_cover_a_form_of_number_and_no_attachments(tmp_path):
    trust = make_key(tmp_path)
    job = {"document": {"attachments": False, "true_mass": False, "nominal_plus": True}}
    own = {"cover": True, "number_form": "No. {number}/M", "statements": ["Keep it dry."]}
    office = weighed(tmp_path, job, **own, **SIGNING)
    office.certify(1, "--number", "K-1")
    reader = pypdf.PdfReader(issued := office.report(1, "c.pdf"))
    assert list(reader.attachments) == []
    assert "Correction" not in reader.pages[0].extract_text()
    text = pdf_text(issued)
    assert [words in text for words in ("No. K-1/M", "Keep it dry.", "1 kg + ")] == [True] * 3
    assert "True mass" not in text
    outcomes = {check.name: check.passed for check in check_certificate(issued, trust)}
    assert outcomes == {"signature": True, "result": None}


def test_a_template_may_be_a_folder(tmp_path):
    (tmp_path / "form/art").mkdir(parents=True)
    (tmp_path / "form/art/frame.svg").write_text(PICTURE)
    (tmp_path / "form/certificate.typ").write_text(
        '#image("art/frame.svg", alt: "Frame") Ours: #json("data.json").kind'
    )
    office = weighed(tmp_path, template="form")
    assert "Ours: Calibration certificate" in pdf_text(office.report(1, "c.pdf"))


@pytest.mark.parametrize("name", ["set", "balance", "pipette"])
def test_both_layouts_of_the_dcc_state_the_same_uncertainties(tmp_path, name):
    sheet = sheet_for_a_certificate(name)
    expected = {float(m.reported_U) for m in evaluated(sheet).results}
    for layout in ("first", "dkd"):
        office = Office(tmp_path, {"dcc": {"layout": layout}})
        tree = valid_dcc(office.report(office.write("sheet.toml", sheet), "c.xml"))
        stated = tree.iter("{*}valueExpandedMU", "{*}valueExpandedMUXMLList")
        assert {float(each) for node in stated for each in node.text.split()} >= expected
        if name == "set":
            assert len(list(tree.iter("{*}measurementResult"))) == {"first": 1, "dkd": 30}[layout]


def test_a_dcc_in_the_dkds_layout_enters_another_register_with_its_amendment(tmp_path):
    office = weighed(tmp_path, tables={"dcc": {"layout": "dkd"}})
    office.certify(1, "--number", "K-1")
    (tmp_path / "other").mkdir()
    other = Office(tmp_path / "other")
    other("register", "import", office.report(1, "first.xml"))
    office("details", 1, "customer.address=3 New Street", "--reason", "Moved")
    office.certify(1, "--number", "K-2", "--amends", "K-1", "--reason", "The address")
    other("register", "import", office.report(1, "second.xml"))
    (entry,) = other.json("register", "list")["entries"]
    result = office.json("evaluate", office.write("sheet.toml", office("export", 1).stdout))[
        "results"
    ][0]
    in_force = entry["certificates"][0]
    assert (in_force["certificate"], in_force["U"]) == ("K-2", f"{result['reported_U']} mg")
    assert in_force["correction"] == f"{result['reported_value']} mg"
