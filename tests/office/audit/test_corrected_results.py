"""Results that an earlier release stored, and that this one computes otherwise."""

from datetime import date

import pytest
from helpers.certificate_files import pdf_text
from helpers.office_commands import Office, restored, unguarded
from helpers.sheets import case, component, evaluated


@pytest.fixture
def office(tmp_path):
    return restored(tmp_path, "store-format-1-corrected")


def test_verify_passes_and_lists_each_with_both_figures(office):
    audit = office.json("verify")
    found = {each["run"]: each for each in audit["corrected"]}
    assert (audit["faults"], list(found)) == ([], [1, 3, 4, 7, 8])
    words = ["second-order", "density", "fitted curve", "qualification", "trend"]
    for word, each in zip(words, found.values(), strict=True):
        (correction,) = each["corrections"]
        assert word in correction
    # 2·√(0.030² + 0.1085²) mg, and 2·√(0.03² + (0.5/√3)²) mg for 0.1 mg a year over five years.
    assert found[1]["changes"][0]["now"] == "0.20 mg ± 0.23 mg, conforms"
    assert found[8]["changes"][0]["now"] in ("0.00 mg ± 0.59 mg", "0.00 mg ± 0.60 mg")
    said = office("verify").stdout
    assert "run 1 (certificate K-1)" in said
    assert "was 0.200 mg ± 0.061 mg" in said


def test_the_issued_file_stays_and_the_run_is_not_issued_as_it_is(office):
    assert "0.061 mg" in pdf_text(office.report(1, "c.pdf"))
    assert "0.061" in office.report(1, "c.csv").read_text(encoding="utf-8")
    assert "density counts" in office("approve", 3, "--by", "A", status=2).stderr
    office("approve", 2, "--by", "A")


@pytest.mark.parametrize(("run", "path", "value"), [
    (1, "$.results[0].U", 0.07),
    (1, "$.results[0].reported", "0.20 mg ± 0.23 mg"),
    (1, "$.edition", 2),
    (3, "$.results[0].conforms", None),
    (4, "$.tables[4].rows[0][5]", 1e-7),
])  # fmt: skip
@pytest.mark.of_a_file
def test_an_altered_result_is_still_caught(office, run, path, value):
    with unguarded(office, rechain=True) as store:
        store.execute(
            "UPDATE journal SET body = json_set(body, ?, ?) WHERE run = ? AND event = 'result'",
            (path, value, run),
        )
    (fault,) = office.json("verify", status=1)["faults"]
    assert f"run {run} do not give its recorded result" in fault


def qualify(office, load, s, day):
    rows = [[0, sign * s, sign * s, 0] for sign in (1, -1, 1, -1, 0)]
    sheet = {
        "procedure": "comparator", "unit": "mg", "run": {"date": day, "operator": "O"},
        "instrument": {"id": "kilogram", "d": "0.001 mg"},
        "repeatability": {"cycle": "ABBA", "cycles": 5, "reference": "A", "test": "B"}
        | {"readings": rows},
        "weight": [{"id": name, "nominal": load} for name in "AB"],
    }  # fmt: skip
    office("import", office.write("q.toml", sheet))


def test_a_job_takes_the_qualification_of_its_load_and_day(tmp_path):
    office = Office(tmp_path).stock()
    qualify(office, "1 kg", 0.25, date(2026, 4, 1))
    qualify(office, "2 kg", 0.5, date(2026, 3, 20))
    qualify(office, "100 g", 0.01, date(2026, 5, 1))

    def taken(day):
        job = office.resolved(case("kilogram-job") | {"run": {"date": day}})
        return job["instrument"]["repeatability"], job["run"]["notes"][0]

    assert taken(date(2026, 6, 1)) == (
        "0.25 mg",
        "The repeatability of kilogram: from its qualification in run 1, at 1 kg.",
    )
    assert taken(date(2026, 3, 31))[0] == "0.5 mg"
    figure, said = taken(date(2026, 3, 19))
    assert (figure, "its registered repeatability is used" in said) == ("0.02 mg", True)

    pieces = [
        {"test": f"B17-{size}", "reference": f"E2-{size}", "cycles": 1, "indications": [[0] * 4]}
        for size in ("50g", "500g")
    ]
    sheet = {
        "procedure": "set", "unit": "mg", "test": ["B17-50g", "B17-500g"], "piece": pieces,
        "comparator": {"id": "kilogram"}, "run": {"date": date(2026, 6, 1)},
    }  # fmt: skip
    results = evaluated(office.resolved(sheet)).results
    assert [component(m, "weighing process") for m in results] == pytest.approx([0.01, 0.25])


def test_an_expired_standard_is_a_reservation_on_page_1_and_in_the_dcc(tmp_path):
    office = Office(tmp_path).stock()
    office("register", "add", "instrument", "kilogram", "certificate=Q", "due=2026-05-01")
    office.import_kilogram()
    assert "was due on 2026-05-01" in office("approve", 1, "--by", "A", status=2).stderr
    office("approve", 1, "--by", "A", "--remark", "Checked since.")
    office("issue", 1)
    before_the_results = pdf_text(office.report(1, "c.pdf")).partition("Conventional mass")[0]
    assert "was due on" in before_the_results
    assert b"Reservation: The certificate of kilogram" in office.report(1, "c.xml").read_bytes()
