"""The lists are written with each entry, can be rebuilt, and are compared with the journal."""

import contextlib
import sqlite3
from datetime import date, timedelta

import pytest
import time_machine
from helpers.lists import as_kept, as_rebuilt
from helpers.office_commands import Office

from counterpoise.office import office as rooms
from counterpoise.office.config import load_config
from counterpoise.office.lists import listings
from counterpoise.office.register import due_dates, work_list
from counterpoise.records.lists import keeping


@contextlib.contextmanager
def opened(office):
    config = load_config(office.config)
    with rooms.open_store(config) as store:
        yield rooms.Office(config, store)


@pytest.fixture
def issued(tmp_path):
    office = Office(tmp_path).stock()
    office.import_kilogram()
    office.certify(1, "--number", "K-1")
    return office


@pytest.mark.of_a_file
@pytest.mark.parametrize("statement", [
    "UPDATE listed_runs SET stage = 'weighed'",
    "UPDATE listed_runs SET shelf = 5",
    "DELETE FROM listed_runs",
    "UPDATE listed_items SET due = '2099-01-01' WHERE id = 'E2-1kg'",
    "DELETE FROM listed_items WHERE id = 'E2-1kg'",
    "INSERT INTO listed_items (place, shelf, words) VALUES (999, 7, '')",
    "UPDATE listed_certificates SET is_withdrawn = 1",
    "UPDATE listed_certificates SET place = 2",
    "UPDATE shelves SET words = ''",
    "DELETE FROM listed_affected",
    "UPDATE listed_affected SET body = '{'",
    "UPDATE runs SET title = 'Other'",
    "DELETE FROM run_items WHERE role = 'standard'",
])  # fmt: skip
def test_verify_finds_an_altered_row_and_rebuild_mends_it(issued, statement):
    issued(
        "register",
        "add",
        "weight",
        "E2-1kg",
        "density=7700 kg/m3",
        "density_U=9 kg/m3",
        "--reason",
        "A slip.",
    )
    with opened(issued) as office:
        assert listings.today(office).affected
        before = as_kept(office.store)
    with contextlib.closing(sqlite3.connect(issued.folder / "lab.db")) as store, store:
        assert store.execute(statement).rowcount
    issued("verify", status=1)
    issued("rebuild")
    issued("verify")
    with opened(issued) as office:
        assert as_kept(office.store) == before


@pytest.mark.of_a_file
@pytest.mark.parametrize("first", ["issued", "withdrawn"])
def test_rebuild_keeps_the_signs_of_a_journal_that_was_cut(issued, first):
    issued("withdraw", "K-1", "--reason", "Wrong.")
    with contextlib.closing(sqlite3.connect(issued.folder / "lab.db")) as store:
        store.executescript(
            "DROP TRIGGER journal_no_delete;"
            f" DELETE FROM journal WHERE seq >= (SELECT seq FROM journal WHERE event = '{first}')"
        )
    assert "Nothing was rebuilt" in issued("rebuild", status=3).stderr
    assert "cut off" in issued("verify", status=1).stdout


def test_a_name_is_found_by_any_part_and_follows_the_customer(issued):
    def found(text):
        with opened(issued) as office:
            assert as_kept(office.store) == as_rebuilt(office.store)
            return [each.id for each in listings.find_entries(office, text)]

    issued("register", "add", "customer", "yamada", "name=株式会社山田計器ｻｰﾋﾞｽ")
    issued("register", "add", "weight", "Y1", "nominal=1 g", "customer=yamada")
    for part in ("山", "山田", "田計器", "サービス", "計器 株式", "ＹＡＭＡ"):
        assert found(part) == ["Y1", "yamada"]
    assert (
        found("山本")
        == found("%")
        == found("y*")
        == found("?")
        == found("[a-z]")
        == found("\0_")
        == []
    )
    issued("register", "add", "customer", "yamada", "name=北京衡器厂", "--reason", "Sold.")
    assert (found("山田"), found("衡器")) == ([], ["Y1", "yamada"])


def test_history_has_the_present_title(issued):
    issued("details", 1, "title=Brass kilogram", "--reason", "A slip.")
    assert [run["title"] for run in issued.json("history", "brass")["runs"]] == ["Brass kilogram"]
    with opened(issued) as office:
        assert not listings.find_certificates(office, "brass")  # it was issued under the old one


def test_certificates_follow_the_id_of_their_customer_and_item(issued):
    issued("register", "add", "weight", "B17-1kg", "id=Z9", "--reason", "A slip.")
    issued("register", "add", "customer", "example", "id=renamed", "--reason", "A slip.")
    issued("register", "add", "customer", "example", "name=Another")
    with opened(issued) as office:
        assert as_kept(office.store) == as_rebuilt(office.store)
        theirs = [listings.of_customer(office, id).certificates for id in ("renamed", "example")]
        assert [len(each) for each in theirs] == [1, 0]
        found = listings.find_anything(office, "z9")
        assert (len(found.runs), len(found.certificates)) == (1, 1)


def test_a_long_import_is_paged_and_counted(tmp_path):
    office, today = Office(tmp_path), date.today()
    rows = (f"W{n},1 g,1,0.1,C{n},2020-01-01,{today - timedelta(n)}\n" for n in range(260))
    head = "ID,Nominal,Correction (mg),U (k=2) [mg],Certificate,Cal. date,Due\n"
    office("register", "import", office.write("t.csv", head + "".join(rows)))
    office("register", "add", "customer", "west", "name=W")
    with opened(office) as office:
        assert as_kept(office.store) == as_rebuilt(office.store)
        pages = [listings.find_entries(office, "w", skip=n)[:50] for n in range(0, 350, 50)]
        ids = [each.id for page in pages for each in page]
        assert ids == [*(f"W{n}" for n in reversed(range(260))), "west"]
        day = listings.today(office, skip=50)
        assert (day.due[0].id, len(day.due), day.more["due"]) == ("W209", 50, 160)
        assert work_list.work_at_hand(office).more_due == 60
        assert [(i.id, i.is_exact) for i in work_list.find_items(office, "w25")][:2] == [
            ("W25", True),
            ("W250", False),
        ]


def test_a_certificate_that_is_not_yet_in_force_does_not_hide_one_that_is_due(tmp_path):
    office = Office(tmp_path)
    for number, year in (("A", 2020), ("B", 2025)):
        dates = f"calibrated={year}-01-01", f"due={year + 2}-01-01"
        office(
            "register",
            "add",
            "weight",
            "W",
            "nominal=1 g",
            "correction=1 mg",
            "U=0.1 mg",
            "k=2",
            f"certificate={number}",
            *dates,
        )
    with opened(office) as office:
        for day, due in ((date(2024, 6, 1), ["A"]), (date(2025, 6, 1), [])):
            with time_machine.travel(day):
                assert [each.certificate for each in due_dates.what_is_due(office)] == due


def test_a_list_that_cannot_be_made_stops_no_record(tmp_path, monkeypatch):
    office = Office(tmp_path).stock()
    with monkeypatch.context() as patched:
        patched.setattr(keeping, "rows_of_run", None)
        office.import_kilogram()
    assert [run["id"] for run in office.json("history")["runs"]] == [1]
