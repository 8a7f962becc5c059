"""Reports in each format, and a certificate's way from draft to amendment."""

import csv
import shutil
import subprocess
from datetime import date

import openpyxl
import pypdf
import pytest
from helpers.certificate_files import assert_worksheet_gives_what_is_printed, pdf_text, valid_dcc
from helpers.office_commands import LABORATORY, Office
from helpers.processes import cli
from helpers.sheets import CASES, case
from helpers.simulated_lab import laboratory

from counterpoise.procedures.sheets.document import parse_toml

HOSTILE = ["=1+1", "<b>&", '#panic("x")', "\x1b[31m\x07"]
NUMBER = f"{date.today().year}-0001"


@pytest.fixture
def office(tmp_path):
    return Office(tmp_path)


async def test_from_a_spreadsheet_through_a_simulated_run_to_a_marked_draft(tmp_path):
    office, job = Office(tmp_path).stock(), case("kilogram-job")
    async with laboratory(tmp_path, job, job=office.resolved(job)) as lab:
        ending = await lab.weigh()
    office = Office(tmp_path)
    draft = office.report(1, "draft.pdf")
    assert all(
        "SIMULATED" in page.extract_text() and "DRAFT" in page.extract_text()
        for page in pypdf.PdfReader(draft).pages
    )
    assert assert_worksheet_gives_what_is_printed(draft).to_json()["results"] == ending["results"]
    assert all(
        words in pdf_text(draft)
        for words in ("Example Pharma Ltd", "M-2026-041", "T-2026-014", ending["hash"])
    )
    for command in (["approve", 1, "--by", "x"], ["issue", 1], ["register", "adopt", 1]):
        assert "is simulated" in office(*command, status=2).stderr
    # Nor by way of its exported worksheet.
    office("import", office.write("again.toml", office("export", 1).stdout))
    assert "is simulated" in office("issue", 2, status=2).stderr


def test_from_imported_readings_to_an_issue_a_reprint_and_an_amendment(office):
    office.stock().import_kilogram()
    assert "Missing: approval, issue" in pdf_text(office.report(1, "draft.pdf"))
    assert "not approved" in office("issue", 1, status=2).stderr
    office("approve", 1, "--by", "Head of laboratory")
    assert "register now has it for B17-1kg" in office("issue", 1).stdout
    first, dcc = office.report(1, "first.pdf"), office.report(1, "first.xml")
    (weight,) = assert_worksheet_gives_what_is_printed(first).results
    text = pdf_text(first)
    assert "DRAFT" not in text
    assert all(
        words in text
        for words in (
            NUMBER,
            "Head of laboratory",
            "Page 1 of ",
            "End of certificate",
            "Decision rule",
        )
    )
    assert b"pdfaid:part>3<" in first.read_bytes()

    # Neither a change in the register nor one in the configuration reaches what was issued.
    office("register", "add", "customer", "example", "name=Renamed Ltd")
    office.config.write_text(office.config.read_text().replace("Example Mass", "Moved Mass"))
    assert office.report(1, "again.pdf").read_bytes() == first.read_bytes()

    assert "--reason" in office("details", 1, "customer.id=example", status=2).stderr
    assert (
        "no detail that can be changed"
        in office("details", 1, "weight.B17-1kg.nominal=2 kg", status=2).stderr
    )
    office("details", 1, "customer.id=example", "--reason", "the customer's new name")
    assert f"--amends {NUMBER}" in office("issue", 1, status=2).stderr
    amending = ("issue", 1, "--amends", NUMBER, "--reason", "The customer's name was wrong.")
    assert "not approved" in office(*amending, status=2).stderr
    office("approve", 1, "--by", "Head of laboratory")
    office(*amending)
    amended = office.report(1, "amended.pdf")
    assert all(
        words in pdf_text(amended)
        for words in (f"replaces certificate {NUMBER}", NUMBER[:-1] + "2", "Renamed Ltd")
    )
    assert_worksheet_gives_what_is_printed(amended)
    assert (
        office.report(None, "old.pdf", "--certificate", NUMBER).read_bytes() == first.read_bytes()
    )
    assert "'Example Pharma Ltd' to 'Renamed Ltd'" in " ".join(office("show", 1).stdout.split())
    assert [
        c["certificate"]
        for c in office.json("register", "show", "B17-1kg")["entries"][0]["certificates"]
    ] == [NUMBER[:-1] + "2"]
    assert office.json("verify", "--against", first, "--against", dcc)["certificates"] == 2

    values = [node.text for node in valid_dcc(dcc).iterfind(".//{*}result//{*}real/*")][:4]
    assert values == [
        "1000000",
        r"\milli\gram",
        f"{1000000 + weight.reported_value}",
        r"\milli\gram",
    ]
    valid_dcc(office.report(1, "amended.xml"))


def test_an_incomplete_or_failed_calibration_is_not_approved_in_passing(office):
    sheet = case("weights-jis-1kg-abba")
    sheet["instrument"]["repeatability"] = "0.001 mg"
    path = office.write("s.toml", sheet)
    office("import", path, "--date", "2026-06-01", "--weighed-by", "x", status=1)
    assert (
        "lacks customer.name, customer.address, weight.R1.certificate"
        in office("approve", 1, "--by", "y", status=2).stderr
    )
    office("details", 1, "customer.name=C", "customer.address=A", "traceability=Certificate N")
    assert "standard deviation" in office("approve", 1, "--by", "y", status=2).stderr
    office("approve", 1, "--by", "y", "--remark", "Agreed with the customer.")
    office("details", 1, "place=On site")
    assert "not approved" in office("issue", 1, status=2).stderr


@pytest.mark.parametrize("sheet", sorted(CASES.glob("*.toml")), ids=lambda path: path.stem)
def test_every_procedure_in_every_format(office, sheet):
    result = assert_worksheet_gives_what_is_printed(office.report(sheet, "r.pdf"))
    book = openpyxl.load_workbook(office.report(sheet, "r.xlsx"))
    assert [row[6] for row in book["Results"].values][1:] == pytest.approx(
        [m.U for m in result.results]
    )
    with office.report(sheet, "r.csv").open(encoding="utf-8-sig", newline="") as file:
        assert float(list(csv.reader(file))[2][2]) == result.results[0].value
    if result.procedure != "budget":
        assert {type(row[1]) for row in list(book["Readings"].values)[1:]} <= {int, float}
    if result.procedure in ("weights", "design", "balance", "volume"):
        stated = {
            node.text
            for node in valid_dcc(office.report(sheet, "r.xml")).iterfind(".//{*}valueExpandedMU")
        }
        assert stated == {f"{m.reported_U:f}" for m in result.results}
    else:
        assert "only for" in office("report", sheet, "-o", office.folder / "r.xml", status=2).stderr


@pytest.mark.parametrize("name", HOSTILE)
def test_a_name_stays_text_in_every_output(office, name):
    sheet, shown = (
        case("weights-jis-1kg-abba"),
        name.replace("\x1b", "\\x1b").replace("\x07", "\\x07"),
    )
    next(w for w in sheet["weight"] if w["id"] == "T1")["id"] = name
    sheet |= {"test": name, "title": name, "customer": {"name": name, "address": name}}
    printed = office(
        "import", office.write("s.toml", sheet), "--date", "2026-06-01", "--weighed-by", name
    ).stdout
    office("register", "adopt", 1)
    for command in (
        ["history"],
        ["show", 1],
        ["trace", "R1"],
        ["register", "list"],
        ["register", "show", name],
        ["chart", name, "-o", office.folder / "c.svg"],
    ):
        printed += (output := office(*command).stdout)
        assert shown in output
    assert "\x1b" not in printed
    assert pdf_text(office.report(1, "r.pdf")).count(shown) >= 5
    cells = [
        cell
        for page in openpyxl.load_workbook(office.report(1, "r.xlsx"))
        for row in page
        for cell in row
    ]
    assert {cell.data_type for cell in cells if cell.value == shown} == {"s"}
    with office.report(1, "r.csv").open(encoding="utf-8-sig", newline="") as file:
        assert list(csv.reader(file))[2][0] == "'" * (name[0] == "=") + shown
    assert shown in [node.text for node in valid_dcc(office.report(1, "r.xml")).iter()]


def test_a_laboratorys_own_template_and_logo_keep_the_draft_mark(tmp_path):
    (tmp_path / "own.typ").write_text(
        '#let d = json("data.json")\n#image(d.logo)\nOurs: #d.result.results.at(0).reported'
    )
    (tmp_path / "logo.svg").write_text(
        '<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"/>'
    )
    office = Office(
        tmp_path,
        {
            "store": {"path": "lab.db"},
            "control": {"socket": "s"},
            "laboratory": LABORATORY | {"template": "own.typ", "logo": "logo.svg"},
        },
    )
    made = office.report(CASES / "weights-jis-1kg-abba.toml", "r.pdf")
    assert all(words in pdf_text(made) for words in ("Ours: 3.5 mg ± 1.4 mg", "DRAFT"))
    assert "worksheet.toml" in pypdf.PdfReader(made).attachments
    (tmp_path / "own.typ").write_text("#nothing")
    assert (
        "Check `template`"
        in office("report", CASES / "weights-jis-1kg-abba.toml", "-o", made, status=2).stderr
    )


def test_japanese_is_printed_or_the_missing_font_is_named(office):
    sheet = office.write(
        "s.toml", case("weights-jis-1kg-abba") | {"customer": {"name": "計量株式会社"}}
    )
    done = cli("report", sheet, "--output", office.folder / "r.pdf")
    if (
        shutil.which("fc-list")
        and "CJK" in subprocess.run(["fc-list"], capture_output=True, text=True).stdout
    ):
        assert "計量株式会社" in pdf_text(office.folder / "r.pdf").replace(" ", "")
    else:
        assert done.returncode == 0 or "need a system font" in done.stderr
    office.write("s.toml", case("weights-jis-1kg-abba") | {"title": "\U0010fffd"})
    assert (
        "No font here can print"
        in office("report", sheet, "-o", office.folder / "r.pdf", status=2).stderr
    )


def test_a_wrong_reference_value_is_amended_through_a_new_run(office):
    office.stock().import_kilogram()
    office("details", 1, "weight.B17-1kg.serial=SN9")
    office("approve", 1, "--by", "x")
    office("issue", 1)
    office(
        "register",
        "add",
        "weight",
        "E2-1kg",
        "certificate=M-041a",
        "replaces=M-2026-041",
        "calibrated=2026-03-16",
        "correction=0.33 mg",
        "U=0.48 mg",
        "k=2",
    )
    assert "was withdrawn" in office("approve", 1, "--by", "x", status=2).stderr
    sheet = parse_toml(office("export", 1).stdout)
    sheet["weight"][0] |= {"certificate": "M-041a", "correction": "0.33 mg"}
    office("import", office.write("corrected.toml", sheet))
    office(
        "import",
        office.write(
            "other.toml",
            case("weights-jis-1kg-abba") | {"customer": "example", "traceability": "N"},
        ),
        "--date",
        "2026-06-01",
        "--weighed-by",
        "x",
    )
    for run in (3, 2):
        office("approve", run, "--by", "x")
    assert (
        "shares no item" in office("issue", 3, "--amends", NUMBER, "--reason", "r", status=2).stderr
    )
    office("issue", 2, "--amends", NUMBER, "--reason", "r")
    # The mean difference is 1.528 mg.
    assert all(words in pdf_text(office.report(2, "c.pdf")) for words in ("SN9", "1.86 mg"))
    assert [point["source"] for point in office.json("chart", "B17-1kg")["points"]] == ["run 2"]
    assert f"{NUMBER} (not in force)" in office("history").stdout


def test_a_report_replaces_a_report_but_no_other_spreadsheet(office):
    sheet = CASES / "weights-jis-1kg-abba.toml"
    for name in ("r.csv", "r.xlsx") * 2:
        office.report(sheet, name)
    assert (
        "no earlier report"
        in office("report", sheet, "-o", office.write("mine.csv", "1,2"), status=2).stderr
    )
