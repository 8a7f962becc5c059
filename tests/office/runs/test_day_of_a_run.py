"""A run's day is the laboratory's, and that of its readings. Old runs are not read in vain."""

import time
from datetime import UTC, datetime

import pytest
import resting_on
from helpers.office_commands import Office
from helpers.sheets import EXAMPLES, case

from counterpoise.records.provenance.changed_facts import Foundations


@pytest.fixture
def office(tmp_path):
    return Office(tmp_path).stock()


@pytest.fixture
def in_california(monkeypatch):
    with monkeypatch.context() as patched:
        patched.setenv("TZ", "PST8")
        time.tzset()
        yield
    time.tzset()


def import_begun_at(office, started):
    job = case("kilogram-job") | {"run": {"started": started, "operator": "Operator"}}
    office("import", office.write("job.toml", job), EXAMPLES / "kilogram-readings.csv")


def test_an_evening_run_is_of_its_own_day(office, in_california):
    import_begun_at(office, datetime(2026, 6, 2, 1, 30, tzinfo=UTC))
    office.import_kilogram(day="2026-06-02")
    traced = office.json("trace", "E2-1kg")["runs"]
    assert [each["day"] for each in traced] == ["2026-06-01", "2026-06-02"]
    for option, day, run in (("--until", "2026-06-01", 1), ("--since", "2026-06-02", 2)):
        assert [each["id"] for each in office.json("history", option, day)["runs"]] == [run]


def test_a_study_groups_imported_runs_by_the_day_of_their_readings(office):
    for day in ("2026-06-01", "2026-06-02"):
        office.import_kilogram(day=day)
    study = {"procedure": "study", "method": "anova", "unit": "mg", "factors": ["day"]}
    sheet = office.write("study.toml", study | {"runs": [1, 2]})
    cells = office.json("evaluate", sheet)["tables"][0]["rows"]
    assert [row[0] for row in cells] == ["2026-06-01", "2026-06-02"]


@pytest.mark.of_a_file
def test_runs_from_before_a_certificate_are_not_looked_at(tmp_path, monkeypatch):
    office, seen, of_run = Office(tmp_path), set(), Foundations.of_run
    resting_on.furnish(office, 20)
    resting_on.recertify(office)
    resting_on.serve(office, range(2))
    monkeypatch.setattr(Foundations, "of_run", lambda self, run: seen.add(run) or of_run(self, run))
    assert (resting_on.trace(office), resting_on.correct(office)) == (2, 3)
    assert {21, 22, 23} <= seen
    assert not seen & set(range(2, 21, 2))  # recorded before it, and of another weight
