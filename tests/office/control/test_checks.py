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


def test_an_approver_closes_the_case_and_the_results_are_computed_again(failed, monkeypatch):
    monkeypatch.setenv("COUNTERPOISE_CONFIG", str(failed.folder / "config.toml"))
    failed("checks", "close", 1, "--cause", "R1 was dirty.", "--action", "It was cleaned.")
    weighs(failed, date.today(), of_weight("T1", 3.05))
    assert affected(failed) == [4, 6, 8]
    worn = "certificate=C-R2", "calibrated=2025-06-07", "correction=-4.3 mg", "U=0.5 mg", "k=2"
    failed("register", "add", "weight", "R1", *worn)
    failed("recompute", 8, status=None)
    assert 10 in affected(failed)  # until the check shows that this was the cause
    failed("recompute", 7, status=None)
    assert {8, 10}.isdisjoint(affected(failed))
    text = pdf_text(review_of(failed, 2025))
    assert all(words in " ".join(text.split()) for words in ("R1 was dirty.", "Routine checks"))


def test_a_correction_that_does_not_explain_the_failure_lifts_no_doubt(failed):
    failed("register", "add", "weight", "R1", "certificate=C-R1", "U=0.52 mg", "--reason", "Typo.")
    for run in (7, 8):
        failed("recompute", run, status=None)
    assert "routine check CK" in failed("approve", 10, "--by", "Bob", status=2).stderr


def test_the_failed_weighing_with_other_readings_ends_no_case(failed):
    sheet = failed("export", 7).stdout.replace("4.76", "0.81").replace("4.84", "0.89")
    said = failed("import", failed.write("k.toml", sheet), "--reason", "Again.", status=None).stdout
    assert "Check CK: in control" in said
    assert (affected(failed), states(failed)["CK"]) == ([4, 6, 8], "failed")


def test_checks_are_taken_in_the_order_of_their_days(tmp_path):
    office = furnished(tmp_path)
    for day, difference in ((1, GOOD), (9, GOOD + 0.01), (5, BAD)):
        said = weighs(office, f"2025-06-0{day}", of_weight("CK", difference))
    assert "opened case 1" in said
    weighs(office, "2025-06-06", of_weight("T1", 3))
    weighs(office, "2025-06-10", of_weight("T1", 3.01))
    assert (affected(office), states(office)["CK"]) == ([4], "in control")


def test_a_check_follows_its_comparator_to_a_new_id(tmp_path):
    office = furnished(tmp_path)
    weekly = "item=CK", "instrument=balance", "tolerance=0.3 mg"
    office("register", "add", "check", "weekly", *weekly)
    office("register", "add", "instrument", "balance", "id=K2", "--reason", "Renamed.")
    on_another = of_weight("CK", GOOD) | {"instrument": {"d": "0.01 mg"}}
    said = weighs(office, "2025-06-01", on_another)
    assert "does not count for the check weekly" in said and "Check CK: in control" in said
    said = weighs(office, "2025-06-02", of_weight("CK", MIDDLING) | {"instrument": "K2"})
    assert "Check weekly: ACTION" in said
    office("register", "retire", "weekly", "--reason", "Given up.")
    office("checks", status=1)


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
    office("register", "add", "check", "weekly", "every=9", "--reason", "Less often.")
    office("approve", 3, "--by", "Bob", status=2)
    office("register", "add", "check", "weekly", "every=7", "--reason", "As before.")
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
