"""Which item is which, correcting the register, and what follows from a correction."""

import re
from datetime import date

import openpyxl
import pypdf
import pytest
from helpers.certificate_files import pdf_text, valid_dcc
from helpers.office_commands import LABORATORY, Office
from helpers.sheets import EXAMPLES, case, evaluated
from helpers.simulated_lab import laboratory

from counterpoise.procedures.sheets.document import parse_toml

KILOGRAM = ("nominal=1 kg", "class=F1", "material=stainless steel")
VALUE = ("calibrated=2026-03-16", "U=0.48 mg", "k=2")
REISSUED = ("weight", "E2-1kg", "certificate=N", "correction=0.03 mg", *VALUE)
DIFFERENCE = 1.525  # mg, in the example's readings


@pytest.fixture
def office(tmp_path):
    office = Office(tmp_path).stock()
    office("register", "add", "customer", "beta", "name=Beta Ltd", "address=2 B St")
    return office


def add(office, *words, status=0):
    return office("register", "add", *words, status=status)


def weigh(office, day="2026-06-01", **changes):
    return office.import_kilogram(office.write("job.toml", case("kilogram-job") | changes), day)


def result(office, run):
    return office.json("evaluate", office.write("x.toml", office("export", run).stdout))


def value(office, run):
    return result(office, run)["results"][0]["value"]


def entries(office, name):
    return {e["owner"]: e for e in office.json("register", "show", name)["entries"]}


def numbers(entry):
    return [each.get("certificate") for each in entry["certificates"]]


def test_namesakes_of_three_owners_stay_apart(office):
    add(office, "weight", "W1", *KILOGRAM, "customer=example", "serial=A")
    add(office, "weight", "W1", *KILOGRAM, "customer=beta", "serial=B")
    add(
        office,
        "weight",
        "W1",
        *KILOGRAM,
        "role=reference",
        "certificate=X",
        "correction=-2 mg",
        *VALUE,
    )
    job = office.write("j.toml", case("kilogram-job") | {"test": "W1", "customer": "gamma"})
    assert "Say which" in office("register", "retire", "W1", "--reason", "r", status=2).stderr
    weigh(office, test="W1", reference="W1", customer="beta")
    assert value(office, 1) == pytest.approx(DIFFERENCE - 2, abs=0.01)
    office.certify(1, "--number", "B-1")
    found = entries(office, "W1")
    assert [numbers(found[owner]) for owner in ("example", "beta", None)] == [[], ["B-1"], ["X"]]
    assert "--owner" in office("chart", "W1", status=2).stderr
    assert len(office.json("chart", "W1", "--owner", "beta")["points"]) == 1
    assert [run["run"] for run in office.json("trace", "W1", "--certificate", "X")["runs"]] == [1]
    assert "Reservation: The job's customer is gamma" in office.import_kilogram(job).stdout


def test_a_job_for_another_customer_than_the_owner_is_stopped(office):
    job = office.write("j.toml", case("kilogram-job") | {"customer": "beta"})
    assert "register has B17-1kg of example" in office("evaluate", job, status=2).stderr
    weigh(office)
    office("details", 1, "customer.id=beta", "--reason", "r")
    assert "of example" in office("approve", 1, "--by", "A", status=2).stderr


def test_a_stale_table_in_a_job_is_a_reservation(office):
    own = {"id": "E2-1kg", "nominal": "1 kg", "material": "stainless steel", "U": "0.48 mg", "k": 2}
    weigh(office, weight=[own | {"correction": "0.03 mg"}])
    weigh(office, weight=[own | {"correction": "0.3 mg"}])
    assert result(office, 1)["reservations"] == []
    assert "the register has certificate M-2026-041" in result(office, 2)["reservations"][0]


def test_any_entry_can_be_put_right_and_tells_its_story(office):
    add(office, "weight", "X", "nominal=5 g", "material=brass", "mark=a")
    add(office, "weight", "X", "nominal=5 kg", status=2)
    add(
        office,
        "weight",
        "X",
        "nominal=5 kg",
        "mark=",
        "id=Y",
        "--reason",
        "slips",
        "--operator",
        "QM",
    )
    (entry,) = entries(office, "Y").values()
    assert entry["details"] == {"id": "Y", "nominal": "5 kg", "material": "brass"}
    assert (entry["story"][1]["operator"], entry["story"][1]["reason"]) == ("QM", "slips")
    assert add(office, "weight", "X", *KILOGRAM).stdout.strip() == "weight X: new"

    add(office, "weight", "E2-1kg", "certificate=m-2026-041", "calibrated=2026-03-17")
    add(office, "weight", "E2-1kg", "due=2027-01-01")
    (only,) = entries(office, "E2-1kg")[None]["certificates"]
    assert (only["calibrated"], only["due"], only["U"]) == ("2026-03-17", "2027-01-01", "0.48 mg")
    slip = ("certificate=N", "replaces=M-2026-41", "correction=0 mg", *VALUE)
    assert "no certificate 'M-2026-41'" in add(office, "weight", "E2-1kg", *slip, status=2).stderr


def test_an_old_spreadsheet_undoes_nothing(office):
    add(office, "weight", "E2-1kg", "certificate=M-2026-041", "correction=-0.03 mg")
    add(office, "weight", "E2-1g", "material=brass")
    add(office, "weight", "E2-2g", "id=E2-2g-a", "--reason", "r")
    office("register", "withdraw", "E2-5g", "--certificate", "M-2026-041", "--reason", "r")
    office("register", "retire", "E2-10g", "--reason", "lost")
    before = office.json("register", "list")
    said = office("register", "import", EXAMPLES / "register-weights.csv").stdout
    assert ("In 5 of the rows" in said, office.json("register", "list")) == (True, before)


def test_a_retired_standard_serves_no_later_job_and_earlier_results_stand(office):
    weigh(office)
    said = office("register", "retire", "E2-1kg", "--since", "2026-07-01", "--reason", "dropped")
    assert "run 1" not in said.stdout
    assert "is retired" in office("evaluate", EXAMPLES / "kilogram-job.toml", status=2).stderr
    office("register", "reinstate", "E2-1kg", "--reason", "found")
    assert "run 1" in office("register", "withdraw", "E2-1kg", "--reason", "never ours").stdout


def test_a_correction_reaches_through_a_chain_and_is_put_right(office):
    add(office, "weight", "W", *KILOGRAM, "role=reference", "customer=example")
    weigh(office, test="W")
    office.certify(1, "--number", "C-1", "--due", "2027-01-01")
    weigh(office, "2026-07-01", reference="W")
    office.certify(2, "--number", "C-2")
    said = add(office, "weight", "E2-1kg", "certificate=M-2026-041", "correction=0.93 mg").stdout
    assert all(words in said for words in ("run 1", "C-1", "run 2", "C-2"))
    assert [run["run"] for run in office.json("affected", status=1)["runs"]] == [1, 2]
    assert "Put run 1 right" in office("recompute", 2, status=2).stderr
    office("recompute", 1)
    assert "run 2" in office.certify(3, "--number", "C-3").stdout
    office("recompute", 2)
    office.certify(4)
    assert value(office, 4) == pytest.approx(2.46 + DIFFERENCE, abs=0.011)
    assert "replaces certificate C-2" in pdf_text(office.report(4, "c.pdf"))
    assert entries(office, "W")["example"]["certificates"][0]["due"] == "2027-01-01"
    assert (office.json("affected")["runs"], office.json("verify")["faults"]) == ([], [])


@pytest.mark.parametrize(("words", "is_affected"), [
    (("weight", "B17-1kg", "material=brass"), True),
    (("weight", "B17-1kg", "class=F2"), True),
    (("weight", "E2-1kg", "drift=0.3 mg"), True),
    (("weight", "E2-1kg", "due=2026-05-01"), True),
    (("instrument", "kilogram", "repeatability=0.2 mg"), True),
    (("instrument", "kilogram", "repeatability=0.2 mg", "--since", "2026-06-02"), False),
    (("weight", "E2-1kg", "due=2030-05-01"), False),
    (("weight", "E2-1kg", "serial=7"), False),
    ((*REISSUED, "replaces=M-2026-041"), False),
    ((*REISSUED, "correction=0 mg", "calibrated=2026-07-01"), False),
    (("customer", "example", "address=Elsewhere"), False),
])  # fmt: skip
def test_only_a_fact_that_was_used_has_consequences(office, words, is_affected):
    weigh(office)
    assert ("run 1" in add(office, *words).stdout) is is_affected
    office("approve", 1, "--by", "A", status=2 if is_affected else 0)
    office("recompute", 1, status=0 if is_affected else 2)
    assert office.json("affected")["runs"] == []


def test_a_density_that_comes_with_a_certificate_stays_with_it(office):
    def certificate(year, mass, volume):
        own = (f"true_correction={mass} mg", f"volume={volume} cm3", "volume_U=0.002 cm3")
        add(
            office,
            "weight",
            "R",
            "nominal=1 kg",
            f"certificate={year}",
            *own,
            *VALUE[1:],
            f"calibrated={year}-01-01",
        )

    certificate(2025, 0.88, 125.65)
    certificate(2024, 1.0, 125.75)
    certificate(2026, 0.76, 125.55)
    for run, year in enumerate((2024, 2025, 2026), 1):
        weigh(office, f"{year}-06-01", reference="R")
        assert value(office, run) == pytest.approx(0.1 + DIFFERENCE, abs=0.01)
    assert office.json("affected")["runs"] == []


def test_an_edited_export_is_linked_and_needs_a_reason(office):
    weigh(office)
    edited = office.write("e.toml", office("export", 1).stdout.replace("1.59", "1.57"))
    assert "was 1.59, and is 1.57" in office("import", edited).stdout
    office("approve", 2, "--by", "A")
    assert "Say why" in office("issue", 2, status=2).stderr
    office("issue", 2, "--number", "C-1", "--reason", "misread")
    assert "replaced by run 2" in office("approve", 1, "--by", "A", status=2).stderr
    office("import", office.write("copy.toml", office("export", 2).stdout))
    office("approve", 3, "--by", "A")
    assert "--amends C-1" in office("issue", 3, status=2).stderr
    assert "It is run 1, imported again" in office("show", 2).stdout


async def test_a_live_runs_export_stays_simulated_and_answers_to_its_lines(tmp_path):
    office, job = Office(tmp_path).stock(), case("kilogram-job")
    async with laboratory(tmp_path, job, job=office.resolved(job)) as lab:
        await lab.weigh()
    office = Office(tmp_path)
    sheet = parse_toml(office("export", 1).stdout)
    del sheet["simulated"], sheet["run"]["id"], sheet["run"]["instruments"]
    sheet["readings"]["indications"][0][1] += 1
    said = office("import", office.write("s.toml", sheet), status=1).stdout
    assert ("It is run 1" in said, "was read" in said, "SIMULATED" in said) == (True, True, True)


async def test_a_sensors_corrected_certificate_corrects_the_air(tmp_path):
    office, job = Office(tmp_path).stock(), case("kilogram-job")
    job.pop("air")
    async with laboratory(tmp_path, job, job=office.resolved(job)) as lab:
        ending = await lab.weigh()
    office = Office(tmp_path)
    fixed = {"id": "room", "quantity": "pressure", "certificate": "P-2026-009", "polynomial": [10]}
    office("register", "import", office.write("s.toml", {"sensor": [fixed]}))
    (traced,) = office.json("trace", "room", "--certificate", "P-2026-009")["runs"]
    assert traced["unfounded"] == ["The pressure certificate of room has changed."]
    office("recompute", 1)
    rise = result(office, 2)["results"][0]["air_density"] - ending["results"][0]["air_density"]
    assert rise == pytest.approx(1.2 * 10 / 1013, rel=0.02)
    assert office.json("trace", "room")["runs"][1]["unfounded"] == []


def two_weights(office, second_owner, cycle="AB1..BnA"):
    add(office, "weight", "P", *KILOGRAM, "customer=example")
    add(office, "weight", "Q", *KILOGRAM, f"customer={second_owner}")
    rows = [[0, 1.5, -2.1, 0]] if cycle != "ABBA" else [[0, 1.5, 1.5, 0], [0, -2.1, -2.1, 0]]
    sheet = case("kilogram-job") | {"test": ["P", "Q"], "cycle": cycle, "cycles": 1}
    sheet["cycles"], sheet["readings"] = 2, {"indications": [row for row in rows for _ in "12"]}
    sheet |= {"run": {"date": date(2026, 6, 1), "operator": "O"}}
    densities = [f"{density} kg/m3" for density in (1.2, 1.2, 1.1, 1.1)]
    sheet["air"] = {"density": densities, "cycle": [1, 2, 3, 4], "density_u": "0 kg/m3"}
    office("import", office.write("pq.toml", sheet))


@pytest.mark.parametrize("cycle", ["ABBA", "AB1..BnA"])
def test_two_customers_in_one_comparison_get_a_certificate_each(office, cycle):
    two_weights(office, "beta", cycle)
    assert "a certificate each" in office("approve", 1, "--by", "A", status=2).stderr
    for owner, own, other in zip(
        ("example", "beta"), result(office, 1)["results"], "QP", strict=True
    ):
        office("details", 1, f"customer.id={owner}")
        office.certify(1, remark=("--remark", "r"))
        pdf = office.report(1, "c.pdf")
        attached = pypdf.PdfReader(pdf).attachments["worksheet.toml"][0].decode()
        assert f'"{other}"' not in attached
        assert evaluated(parse_toml(attached)).results[0].reported == own["reported"]
    assert office.json("history")["runs"][0]["replaced"] == []


def test_an_amendment_takes_no_item_and_no_customer_away(office):
    two_weights(office, "example")
    office.certify(1, "--number", "C-1", remark=("--remark", "r"))
    weigh(office, test="P")
    amending = ("--amends", "C-1", "--reason", "r")
    office("approve", 2, "--by", "A")
    assert "covers Q too" in office("issue", 2, *amending, status=2).stderr
    office("issue", 2, "--number", "C-2")
    own = {"id": "P", "nominal": "1 kg", "material": "brass"}
    weigh(office, test="P", customer="beta", weight=[own])
    office("approve", 3, "--by", "A")
    refused = office("issue", 3, "--amends", "C-2", "--reason", "r", status=2).stderr
    assert "is for Example Pharma Ltd" in refused
    office("withdraw", "C-1", "--reason", "r")
    assert numbers(entries(office, "Q")["example"]) == []


@pytest.mark.parametrize("list_is_lost", [False, True])
@pytest.mark.of_a_file
def test_after_a_restore_no_number_is_given_twice(office, list_is_lost):
    weigh(office)
    office("backup", office.folder / "night.db")
    office.certify(1)
    sent, first = office.report(1, "sent.pdf"), f"{date.today().year}-0001"
    for path in office.folder.glob("*lab.db*" if list_is_lost else "lab.db*"):
        path.unlink()
    office("restore", office.folder / "night.db")
    assert "did not issue" in office("verify", "--against", sent, status=1).stdout
    assert f"{first}." not in office.certify(1).stdout
    office("numbers", first[:-1] + "7")
    weigh(office, "2026-06-02")
    assert first[:-1] + "8." in office.certify(2).stdout


@pytest.mark.of_a_file
def test_a_list_of_numbers_that_was_lost_stays_incomplete_at_the_next_restore(office):
    weigh(office)
    office("backup", office.folder / "night.db")
    office.certify(1)
    given = {f"{date.today().year}-0001"}
    for lost in ("*lab.db*", "lab.db*", "*lab.db*"):
        for path in office.folder.glob(lost):
            path.unlink()
        office("restore", office.folder / "night.db")
        (number,) = set(re.findall(r"\d{4}-\d{4}-R\d{10}", office.certify(1).stdout))
        assert number not in given
        given.add(number)


@pytest.mark.of_a_file
def test_a_backup_that_is_copied_over_the_store_issues_nothing(office):
    weigh(office)
    office("backup", office.folder / "night.db")
    office.certify(1)
    for path in office.folder.glob("lab.db*"):
        path.unlink()
    (office.folder / "night.db").rename(office.folder / "lab.db")
    office("approve", 1, "--by", "Approver")
    assert "counterpoise restore" in office("issue", 1, status=2).stderr


@pytest.mark.of_a_file
def test_a_slip_in_the_last_number_does_not_lift_the_mark(office):
    weigh(office)
    office.certify(1, "--number", "K-1")
    weigh(office, "2026-06-02")
    office("backup", office.folder / "night.db")
    for path in office.folder.glob("*lab.db*"):
        path.unlink()
    said = office("restore", office.folder / "night.db", "--last-number", "J-2").stdout
    assert "J-2 is of no series" in " ".join(said.split())
    assert "no series" in office("numbers", "L-2", status=2).stderr
    office("approve", 2, "--by", "Approver")
    assert "cannot tell whether" in office("issue", 2, "--number", "K-2", status=2).stderr
    office("numbers", "K-2")
    assert "after the backup" in office("withdraw", "K-2", "--reason", "r", status=2).stderr
    office("issue", 2, "--number", "K-3")


def test_as_found_and_as_left_are_on_one_certificate_and_are_no_drift(office):
    add(office, "weight", "B17-1kg", "certificate=Old", "correction=9.4 mg", *VALUE)
    heavy = (EXAMPLES / "kilogram-readings.csv").read_text(encoding="utf-8").replace("1.5", "9.5")
    job, day = EXAMPLES / "kilogram-job.toml", ("--date", "2026-05-30", "--weighed-by", "O")
    office("import", job, office.write("found.csv", heavy), *day, status=1)
    weigh(office, as_found={"treatment": "adjusted"})
    office.certify(2)
    text = pdf_text(office.report(2, "c.pdf"))
    assert all(
        words in text for words in ("As found, on 2026-05-30", "9.56 mg", "As left", "1.56 mg")
    )
    states = [node.text for node in valid_dcc(office.report(2, "c.xml")).iterfind(".//{*}status")]
    assert states == ["afterAdjustment", "beforeAdjustment"]
    assert "260 µg" in office("register", "show", "B17-1kg").stdout  # its u, and no 8 mg
    add(office, "weight", "E2-1kg", "certificate=M-2026-041", "correction=0.13 mg")
    office("recompute", 1)
    office("recompute", 2)
    assert "9.66 mg" in pdf_text(office.report(4, "d.pdf"))


def test_an_order_reaches_the_certificate_and_its_wait_is_watched(office):
    order = (
        "customer=example",
        "reference=PO-9",
        "received=2026-06-01",
        "condition=dusty",
        "items=B17",
    )
    add(office, "order", "O-1", *order)
    assert "waiting time is 24 h" in weigh(office).stdout
    assert "Reservation" not in weigh(office, "2026-06-02").stdout
    office.certify(2, "--number", "C-1", "--due", "2027-06-02")
    assert all(words in pdf_text(office.report(2, "c.pdf")) for words in ("O-1", "PO-9", "dusty"))
    dcc = valid_dcc(office.report(2, "c.xml"))
    assert dcc.find(".//*[@refType='basic_orderNo']/{*}value").text == "O-1"
    about = openpyxl.load_workbook(office.report(2, "c.xlsx"))["About"]
    assert ("Certificate", "C-1") in list(about.values)
    office("label", "C-1", "-o", office.folder / "l.pdf")
    assert all(
        words in pdf_text(office.folder / "l.pdf") for words in ("B17-1kg", "Due 2027-06-02")
    )
    add(office, "order", "O-1", "state=returned")
    weigh(office, "2026-07-01")
    assert "O-1" not in office("export", 3).stdout


def test_due_counts_a_sets_pieces_and_each_certificate_of_a_sensor(office):
    add(office, "set", "S", "certificate=S-1", "calibrated=2020-01-01", "due=2021-01-01")
    add(
        office,
        "weight",
        "S-1kg",
        "set=S",
        *KILOGRAM,
        "certificate=S-1",
        "correction=0 mg",
        *VALUE[1:],
    )
    add(office, "sensor", "room", "quantity=temperature", "due=2025-01-01")
    found = office.json("due", "--before", "2026-01-01")["due"]
    assert {(each["id"], each["overdue"]) for each in found} == {
        ("S", True),
        ("S-1kg", True),
        ("room", True),
    }
    assert "S-1kg was due on 2021-01-01" in weigh(office, reference="S-1kg").stdout


def test_the_laboratorys_cmc_is_a_floor_within_its_range(tmp_path):
    rows = [
        {"procedure": "weights", "to": "500 g", "U": "0.1 mg"},
        {"procedure": "weights", "from": "500 g", "to": "2 kg", "relative": "0.8 ppm"},
    ]
    settings = {"store": {"path": "lab.db"}, "control": {"socket": "s"}}
    laboratory = LABORATORY | {"cmc": rows, "second_person": True}
    office = Office(tmp_path, settings | {"laboratory": laboratory}).stock()
    weigh(office)
    assert result(office, 1)["results"][0]["reported_U"] == "0.80"
    assert "second_person" in office("approve", 1, "--by", " OPERATOR", status=2).stderr


def test_a_balance_and_a_vessel_enter_the_register_only_as_themselves(office):
    who = {"run": {"date": date(2026, 6, 1), "operator": "O"}, "customer": "beta"}
    words = {"traceability": "Ours.", "place": "On site", "conditions": "Still"}
    balance, flask = (
        case("balance-jcss-3100g") | who | words,
        case("volume-flask-10l") | who | words,
    )
    balance["instrument"]["id"], flask["vessel"]["id"] = "kilogram", "F"
    add(office, "instrument", "kilogram", "customer=beta", "serial=9")
    add(office, "vessel", "F", "customer=beta", "kind=flask")
    for run, sheet in enumerate((balance, flask), 1):
        office("import", office.write("s.toml", sheet))
        office.certify(run, "--number", f"C-{run}")
    assert [numbers(each) for each in entries(office, "kilogram").values()] == [[], ["C-1"]]
    assert numbers(entries(office, "F")["beta"]) == ["C-2"]
    front = pypdf.PdfReader(office.report(1, "b.pdf")).pages[0].extract_text()
    assert all(words in front for words in ("No adjustment", "Conventional", "Eccentricity"))
    assert "contained" in pdf_text(office.report(2, "f.pdf"))


def test_the_workings_are_in_the_internal_report_and_not_on_the_certificate(office):
    weigh(office)
    assert "not assessed" not in pdf_text(office.report(1, "c.pdf"))
    internal = pdf_text(office.report(1, "i.pdf", "--internal"))
    assert all(words in internal for words in ("Internal report", "Budget of", "not assessed"))


def test_our_helper_is_not_on_the_customers_certificate(office):
    add(office, "weight", "H", *KILOGRAM)
    series = {"design": "3-1", "weights": ["E2-1kg", "H", "B17-1kg"], "restraint": "E2-1kg"}
    sheet = {
        "procedure": "design", "unit": "mg", "comparator": {"id": "kilogram"},
        "air": {"density": ["1.2 kg/m3"], "density_u": "0.001 kg/m3"},
        "series": series | {"differences": [0.4, -0.1, -0.5]},
        "run": {"date": date(2026, 6, 1), "operator": "O"},
    }  # fmt: skip
    office("import", office.write("d.toml", sheet))
    assert "has it for B17-1kg." in office.certify(1).stdout
    assert "H 1 kg" not in pdf_text(office.report(1, "c.pdf"))


def test_a_correction_that_awaits_its_issue_is_the_one_to_go_on_with(office):
    weigh(office)
    office.certify(1, "--number", "C-1")
    edited = office.write("e.toml", office("export", 1).stdout.replace("1.5", "3.5"))
    assert "certificate C-1" in office("import", edited, "--reason", "misread").stdout
    said = add(office, "weight", "E2-1kg", "certificate=M-2026-041", "correction=0.33 mg").stdout
    assert ("recompute 2" in said, "recompute 1" in said) == (True, False)
    assert "replaced by run 2" in office("recompute", 1, status=2).stderr
    assert "gets no label" in office("label", 1, "-o", office.folder / "l.pdf", status=2).stderr


def test_each_customer_of_a_comparison_has_its_own_order(office):
    add(office, "order", "O-1", "customer=beta", "received=2026-06-01", "items=Q")
    two_weights(office, "beta")
    assert "waiting time" in result(office, 1)["reservations"][0]
    for owner in ("beta", "example"):
        office("details", 1, f"customer.id={owner}")
        assert ("O-1" in pdf_text(office.report(1, "c.pdf"))) is (owner == "beta")


def test_an_orders_corrected_date_has_consequences(office):
    add(office, "order", "O-1", "customer=example", "received=2026-05-01", "items=B17")
    weigh(office)
    assert "run 1" not in add(office, "order", "O-1", "received=2026-05-02").stdout
    assert "run 1" in add(office, "order", "O-1", "received=2026-06-01").stdout
    assert "waiting time" in office("recompute", 1).stdout


def test_details_cannot_pass_one_customers_weight_off_as_anothers_namesake(office):
    add(office, "weight", "B17-1kg", *KILOGRAM, "customer=beta")
    weigh(office, customer="example")
    office("details", 1, "customer.id=beta", "--reason", "r")
    assert "of its own" in office("approve", 1, "--by", "A", "--remark", "r", status=2).stderr


def test_items_follow_their_customers_new_id(office):
    add(office, "customer", "example", "id=pharma", "--reason", "r")
    weigh(office, customer="pharma")
    office.certify(1)
    assert list(entries(office, "B17-1kg")) == ["pharma"]


def test_a_cmc_that_was_raised_since_is_a_reservation_until_it_is_applied(office):
    weigh(office)
    with office.config.open("a") as file:
        file.write('[[laboratory.cmc]]\nprocedure = "weights"\nU = "1 mg"\n')
    assert "present CMC" in office("approve", 1, "--by", "A", status=2).stderr
    assert "1.0 mg" in office("recompute", 1).stdout


def test_the_value_of_our_own_certificate_is_not_typed_over(tmp_path):
    office = Office(tmp_path).stock()
    office.import_kilogram()
    office("approve", 1, "--by", "Somebody")
    office("issue", 1, "--number", "K-1")
    slip = "register", "add", "weight", "B17-1kg", "certificate=K-1"
    assert "is our own, from run 1" in office(*slip, "correction=0.46 mg", status=2).stderr
    office(*slip, "due=2030-01-01")


def test_another_customers_name_means_that_customer(tmp_path):
    office = Office(tmp_path).stock()
    office("register", "add", "customer", "beta", "name=Beta Ltd", "address=2 Road")
    office.import_kilogram()
    office("details", 1, "customer.name=Beta Ltd", "--reason", "A slip")
    assert "2 Road" in office("export", 1).stdout
    assert "but the register has B17-1kg" in office("approve", 1, "--by", "X", status=2).stderr
