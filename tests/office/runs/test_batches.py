"""A day's table of steelyards: verification, and approving and issuing together."""

import pytest
from helpers.certificate_files import pdf_text
from helpers.laboratories import LISTS, furnished, on
from helpers.sheets import case, changed, evaluated, reserved

from counterpoise.metrology.errors import InputError

HEAD = "Serial,Customer,Temperature (°C),error 1,error 2,error 3,error 4"
PASSWORD = "correct horse battery"


@pytest.fixture
def beijing(tmp_path):
    with on(2026, 12, 14):
        office = furnished(tmp_path, "beijing")
        office("register", "add", "customer", "acme", "name=Acme")
        yield office


def imported(office, text, status=0):
    table = office.write("day.csv", text)
    return office(
        "import",
        "--sop",
        "JJG17",
        table,
        "--weighed-by",
        "Ann",
        "--date",
        "2026-12-14",
        status=status,
    )


def test_the_laboratorys_own_table(beijing):
    arguments = "import", "--sop", "JJG17", LISTS / "beijing/steelyards.csv", "--weighed-by", "Ann"
    rows = beijing.json(*arguments, status=1)["rows"]
    assert [row["run"] for row in rows if not row["conforms"]] == [7, 19, 33]
    assert [row for row in rows if row["reservations"]] == []
    assert "40 rows had been imported before" in beijing(*arguments).stdout
    assert len(beijing.json("history", "--limit", 100)["runs"]) == 40


def test_a_load_gives_its_error_with_the_right_sign(beijing):
    imported(beijing, f"{HEAD},Max load (mg)\nS1,acme,20,0,0,0,0,249400\n")
    assert beijing.json("review")["runs"][0]["results"][-1] == "最大秤量: 0.600 g ± 0.164 g"


def test_a_second_verdict_of_one_day_and_another_owners_number_are_held(beijing):
    imported(beijing, f"{HEAD},error 5\nS1,acme,20,0,0,0,0,1.8\n", status=1)
    assert (
        "in run 1 on the same day"
        in imported(beijing, f"{HEAD},error 5\nS1,acme,20,0,0,0,0,0.8\n", 1).stdout
    )
    beijing("register", "add", "customer", "other", "name=Other")
    imported(beijing, f"{HEAD},error 5\nS1,other,20,0,0,0,0,0.1\n", status=1)
    assert [each["standing"] for each in beijing.json("review")["runs"]] == [
        "ready",
        "held",
        "held",
    ]


@pytest.mark.parametrize(
    ("rest", "words"),
    [
        (",Max error\nS1,acme,20,0,0,0,0,0\nS2,acme,20,0,0,0,0,\n", "row 3"),
        (",Max error\nS1,acme,20,0,0,0,0,0\nS1,acme,20,0,0,0,0,0.1\n", "has S1 too"),
        (",Fifth\nS1,acme,20,0,0,0,0,0.5\n", "No column has the error or the load at point 5"),
    ],
)
def test_a_fault_in_one_row_leaves_nothing(beijing, rest, words):
    assert words in imported(beijing, HEAD + rest, status=2).stderr
    assert beijing.json("history")["runs"] == []
    beijing("register", "show", "S1", status=2)


def test_one_password_approves_those_with_no_reservation(beijing):
    rows = "S1,acme,20,0,0,0,0,0.1,ok\nS2,acme,31,0,0,0,0,0.2,ok\nS3,acme,20,0,0,0,0,0.3,failed\n"
    imported(beijing, f"{HEAD},error 5,Inspection\n{rows}", status=1)
    roles = "--role", "approver", "--role", "administrator", "--function", "Head"
    beijing("people", "add", "Bob", *roles, stdin=f"{PASSWORD}\n")
    by_bob = "--operator", "Bob"
    beijing("approve", "1-3", *by_bob, stdin="wrong password\n", status=2)
    assert (
        "Not approved: 2."
        in beijing("approve", "1-3", *by_bob, stdin=f"{PASSWORD}\n", status=1).stdout
    )
    out = beijing.folder / "out"
    beijing("issue", "1-3", "--output", out, *by_bob, stdin=f"{PASSWORD}\n", status=1)
    assert sorted(each.name for each in (out / "Acme").iterdir()) == [
        "2026-0001.pdf",
        "2026-0002.pdf",
        "list.csv",
    ]
    assert "Failed: inspection" in pdf_text(out / "Acme/2026-0002.pdf")
    assert "no label" in beijing("label", "2026-0002", "--output", out / "l.pdf", status=2).stderr
    due = {each["id"]: each["due"] for each in beijing.json("due", "--before", "2028-01-01")["due"]}
    assert (due["S1"], due["S3"]) == ("2027-12-13", "2026-12-14")


def test_a_validity_is_never_lengthened(beijing):
    imported(beijing, f"{HEAD},error 5\nS1,acme,20,0,0,0,0,0.1\n")
    beijing("approve", 1, "--by", "Bob")
    assert "holds until 2027-12-13" in beijing("issue", 1, "--due", "2028-01-01", status=2).stderr
    beijing("issue", 1, "--due", "2027-06-30")
    assert "Valid until 2027-06-30" in pdf_text(beijing.report(1, "c.pdf"))


def test_the_limits_of_a_class_and_none_that_is_inferred():
    sheet = case("scale-jjg17-250g") | {"verification": {"valid_months": 12}}
    with pytest.raises(InputError, match="No limit is inferred"):
        evaluated(sheet)
    # OIML R 76-1, table 6: 0.5 e up to 50 e, 1 e up to 200 e, and 1.5 e above.
    assert [each.mpe for each in evaluated(sheet | {"class": "IIII"}).results] == [
        0.5,
        0.5,
        0.5,
        1,
        1.5,
    ]


def test_two_readings_do_not_bear_k_of_2():
    sheet = changed(case("scale-jjg17-250g"), point__4__errors=[0.4, 0.6])
    assert reserved(evaluated(sheet)) == ["too_few_for_k"]
