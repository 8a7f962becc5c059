"""The work of finding what rests on a certificate, counted in steps of SQLite's machine."""

import contextlib
import sqlite3

import pytest
import resting_on
from helpers.json_events import journal_in
from helpers.office_commands import Office, restored
from sqlalchemy import Engine, event

from counterpoise.records.store.tables import LOOKUPS

pytestmark = pytest.mark.of_a_file


def steps_of(work, office):
    counted = []

    def count(connection, _record):
        connection.set_progress_handler(lambda: counted.append(1), 1)

    event.listen(Engine, "connect", count)
    try:
        return work(office), len(counted)
    finally:
        event.remove(Engine, "connect", count)


def test_earlier_uses_of_a_weight_add_no_work_to_a_new_certificate(tmp_path):
    steps = {}
    for runs in (10, 100):
        (folder := tmp_path / str(runs)).mkdir()
        resting_on.furnish(office := Office(folder), runs)
        resting_on.recertify(office)
        resting_on.serve(office, range(1))
        found, steps[runs] = steps_of(resting_on.trace, office)
        assert found == 1
    assert 0 < steps[100] < 1.1 * steps[10]


def lookups_in(folder):
    with contextlib.closing(sqlite3.connect(folder / "lab.db")) as store:
        return {name for (name,) in store.execute("SELECT name FROM sqlite_master")} & set(LOOKUPS)


def test_a_released_store_gains_the_lookups_when_it_is_first_written_to(tmp_path):
    office = restored(tmp_path, "store-format-1")
    before, traced = journal_in(tmp_path), office.json("trace", "E2-1kg")
    assert traced["runs"] and not lookups_in(tmp_path)
    office("register", "add", "customer", "other", "name=Other")
    assert lookups_in(tmp_path) == set(LOOKUPS)
    assert journal_in(tmp_path)[: len(before)] == before
    assert office.json("trace", "E2-1kg") == traced
