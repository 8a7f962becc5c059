"""Routine checks, and what follows when one fails or is overdue."""

from datetime import date, timedelta

import control_trial
import pytest
from helpers.certificate_files import pdf_text
from helpers.checks import furnished, of_weight, weighs
from helpers.site import Browser, register_people, served, words_of

GOOD, MIDDLING, BAD = 0.85, 1.4, 4.8


def affected(office):
    return [each["run"] for each in office.json("affected", status=None)["runs"]]


def states(office):
    return {each["id"]: each["state"] for each in office.json("checks", status=None)["checks"]}


@pytest.fixture
def failed(tmp_path):
    """The even runs are a customer's. The check in run 7 fails, and that in 3 was the last good."""
    office = furnished(tmp_path)
    for day, difference in enumerate((GOOD, GOOD, MIDDLING, BAD), 1):
        said = weighs(office, f"2025-06-0{2 * day - 1}", of_weight("CK", difference))
        weighs(office, f"2025-06-0{2 * day}", of_weight("T1", 3 + day / 100))
        if day == 2:
            office.certify(4)
        if day == 3:
            office("approve", 6, "--by", "Bob", "--remark", "Seen.")
    assert "Check CK: ACTION" in said
    return office


def test_all_since_the_last_clearly_good_check_is_in_doubt(failed):
    assert (affected(failed), states(failed)["CK"]) == ([4, 6, 8], "failed")
    assert "not approved" in failed("issue", 6, status=2).stderr
    assert "routine check CK" in failed("approve", 8, "--by", "Bob", status=2).stderr
    failed.certify(2)
    failed.certify(8, remark=("--remark", "Far within its U."))
    failed("checks", "clear", 4, "--reason", "The shift is a tenth of its MPE.")
    assert affected(failed) == [6]
    assert "Nothing was cleared" in failed("checks", "clear", 2, "--reason", "x", status=2).stderr
    failed("verify")


def test_a_check_that_passes_lets_work_go_on(failed):
    weighs(failed, "2025-06-09", of_weight("CK", GOOD))
    weighs(failed, "2025-06-10", of_weight("T1", 3.05))
    weighs(failed, "2025-06-06", of_weight("T1", 3.06))
    assert (affected(failed), states(failed)["CK"]) == ([4, 6, 8, 11], "in control")
    failed.certify(10)


def test_an_approver_closes_the_case_and_the_results_are_computed_again(failed):
    failed("checks", "close", 1, "--cause", "R1 was dirty.", "--action", "It was cleaned.")
    weighs(failed, date.today(), of_weight("T1", 3.05))
    assert affected(failed) == [4, 6, 8]
    failed(
        "register",
        "add",
        "weight",
        "R1",
        "certificate=C-R2",
        "calibrated=2025-06-07",
        "correction=-0.9 mg",
        "U=0.5 mg",
        "k=2",
    )
    failed("recompute", 8, status=None)
    assert {8, 10}.isdisjoint(affected(failed))
    text = pdf_text(review_of(failed, 2025))
    assert all(words in " ".join(text.split()) for words in ("R1 was dirty.", "Routine checks"))


def review_of(office, year):
    office("checks", "review", "--year", year, "--output", office.folder / "review.pdf")
    return office.folder / "review.pdf"


def test_an_overdue_check_is_a_reservation(tmp_path):
    office, today = furnished(tmp_path), date.today()
    weekly = "item=CK", "every=7", "instrument=balance", "--since", today - timedelta(30)
    office("register", "add", "check", "weekly", *weekly)
    weighs(office, today - timedelta(30), of_weight("CK", GOOD))
    in_time, late = (
        weighs(office, today - timedelta(n), of_weight("T1", 3 + n / 100)) for n in (23, 22)
    )
    assert "routine check" not in in_time and "routine check weekly was due" in late
    assert states(office)["weekly"] == "overdue"
    office.certify(2)
    office("approve", 3, "--by", "Bob", status=2)
    weighs(office, today, of_weight("CK", GOOD + 0.01))
    assert states(office)["weekly"] == "in control"
    if (today - timedelta(30)).year == today.year:
        assert "weekly CK 7 2 4 0 0" in " ".join(pdf_text(review_of(office, today.year)).split())


def test_a_daily_weight_on_a_balance(tmp_path):
    office = furnished(tmp_path)
    job = 'job = { procedure = "balance", unit = "g", sequences = ["indication"] }'
    office(
        "register",
        "import",
        office.write("s.toml", f'[[sop]]\nid = "DAILY"\nrevision = "1"\n{job}'),
    )
    office("register", "add", "check", "daily", "item=balance", "sop=DAILY", "tolerance=1 mg")
    for day, reading, state in ((1, "1000.00060", "in control"), (2, "1000.00160", "ACTION")):
        sheet = {
            "sop": "DAILY",
            "instrument": "balance",
            "indication": [{"load": "CK", "readings": [reading]}],
        }
        assert f"Check daily: {state}." in weighs(office, f"2025-06-0{day}", sheet)
    assert "routine check daily" in weighs(office, "2025-06-03", of_weight("T1", 3))
    assert [p["value"] for p in office.json("chart", "daily", status=1)["points"]] == pytest.approx(
        [0.1, 1.1]
    )


def test_a_standard_is_given_an_interval_from_its_drift(tmp_path):
    office = furnished(tmp_path)
    for year, correction in ((2018, "0.10"), (2020, "0.14"), (2022, "0.15"), (2024, "0.21")):
        certified = (
            f"certificate=C{year}",
            f"calibrated={year}-01-01",
            f"correction={correction} mg",
        )
        standard = "nominal=100 g", "class=F1", "role=reference", "drift=0.1 mg", "U=0.05 mg", "k=2"
        office("register", "add", "weight", "R2", *standard, *certified)
    drift = office.json("chart", "R2", status=None)["drift"]
    # The line is at 0.15 mg in 2021, and the class allows 0.5 mg less U.
    assert (drift["months"], drift["leaves_class"][:4], drift["leaves_drift"][:4]) == (
        42,
        "2038",
        "2029",
    )
    assert "due on 2027-07-01" in office("checks", "interval", "R2").stdout
    assert len(office.json("register", "show", "R2")["entries"][0]["certificates"]) == 4


def test_the_pages(failed):
    register_people(failed)
    with served(failed) as site:
        browser = Browser(site.address, "Approver")
        today = browser.read("/")
        assert "CK CK 2025-06-07 failed" in today and "Weights CK" not in today
        page = browser.form("/checks", "Clear them").send({"run": ["4", "6"], "reason": "Small."})
        closed = browser.form(page, "Close the case").send({"cause": "Dust.", "action": "Cleaned."})
        assert "Case 1 is closed" in words_of(closed)
        assert browser.get("/checks/review.pdf?year=2025").content.startswith(b"%PDF")
        assert "No air was logged" in browser.read("/climate")
    assert affected(failed) == [8]


@pytest.mark.of_a_file
@pytest.mark.parametrize("fault", ["jump", "scatter"])
def test_the_trial(fault):
    assert control_trial.trial(fault, 1)["within three, all listed"] == 1
    assert control_trial.false_alarms(7, 200) < 0.01
