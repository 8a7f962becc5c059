"""From format 1 to format 2."""

import contextlib
import fcntl
import sqlite3

import psycopg
import pytest
from helpers.lists import as_kept, as_rebuilt
from helpers.office_commands import Office
from upgrading import FIXTURES, Released, trial

from counterpoise.office.office import open_as_it_is, open_store
from counterpoise.records import upgrading
from counterpoise.records.store import earlier_format
from counterpoise.records.store.sqlite import Store

pytestmark = pytest.mark.of_a_file


@pytest.mark.parametrize("release", FIXTURES)
def test_any_command_upgrades_a_file_after_a_backup(tmp_path, release):
    old = Released(tmp_path, release)
    assert old.office.json("history")["runs"]
    old.check()
    with Store(*old.backups()) as backup, open_store(old.config) as store:
        assert (backup.format, store.format) == ("1", "2")
        assert as_kept(store) == as_rebuilt(store)


def test_an_upgrade_that_is_killed_goes_on():
    assert sum(trial("f8a47f5", None, kills=3, samples=2000).values()) == 3


@pytest.mark.parametrize("step", ["_migrate", "_pack_the_air"])
def test_an_upgrade_that_is_cut_off_between_its_steps_goes_on(tmp_path, monkeypatch, step):
    old = Released(tmp_path, "d4cfd6d")
    with monkeypatch.context() as patched, pytest.raises(TypeError):
        patched.setattr(upgrading, step, None)
        old.upgrade()
    assert old.stage() != "done"
    old.office("history")
    old.check()


def test_a_backup_that_comes_out_wrong_stops_the_upgrade(tmp_path, monkeypatch):
    def losing(store, file, write=earlier_format.write_copy):
        write(store, file)
        with contextlib.closing(sqlite3.connect(file)) as copy, copy:
            copy.execute("DELETE FROM run_items WHERE role = 'certificate'")

    old = Released(tmp_path, "f8a47f5")
    monkeypatch.setattr(earlier_format, "write_copy", losing)
    assert "came out unlike the store" in old.office("history", status=3).stderr
    assert old.stage() == "before the backup was whole"


def test_a_daemon_of_the_earlier_release_must_stop_first(tmp_path):
    old = Released(tmp_path, "f8a47f5")
    with (tmp_path / "lab.db.lock").open("a") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        assert "Stop every daemon" in old.office("history", status=2).stderr
    assert old.stage() == "before the backup was whole"


def test_a_changed_sample_is_still_found_after_the_upgrade(tmp_path):
    old = Released(tmp_path, "f8a47f5")
    with contextlib.closing(sqlite3.connect(tmp_path / "lab.db")) as store:
        store.executescript(
            "DROP TRIGGER air_no_update;"
            " UPDATE air SET time = '2020' WHERE rowid = (SELECT max(rowid) - 9 FROM air)"
        )
    assert old.office.json("verify", status=1)["faults"] == [
        "The air log was changed at or before its sample of 2020."
    ]


def test_an_old_backup_is_restored_and_stays_as_it_is(tmp_path, cluster):
    old = Released(tmp_path, "f8a47f5")
    old.upgrade()
    (backup,) = old.backups()
    content, head = backup.read_bytes(), old.office.json("verify")["head"]
    for name, store in {
        "file": {"path": "lab.db"},
        "shared": {"url": cluster.url(cluster.new_store())},
    }.items():
        (tmp_path / name).mkdir()
        office = Office(tmp_path / name, {"store": store})
        office("restore", backup)
        office("verify", "--hash", head)
    assert backup.read_bytes() == content


def test_on_postgresql_the_owner_upgrades_and_an_earlier_release_cannot_write(tmp_path, cluster):
    old = Released(tmp_path, "f8a47f5", cluster)
    assert "upgrade --owner" in old.office("history", status=2).stderr
    with open_as_it_is(old.config) as daemon:
        daemon.act_as_daemon()
        refusal = old.office("upgrade", "--owner", old.owner, status=2)
    assert "Stop every daemon" in refusal.stderr
    with psycopg.connect(old.config.store.url.get_secret_value(), autocommit=True) as earlier:
        old.office("upgrade", "--owner", old.owner)
        for row in (
            "journal VALUES (9999, NULL, '', '', '', '', '')",
            "air VALUES ('', '', '')",
            "cursors VALUES ('mqtt', 1)",
        ):
            with pytest.raises(psycopg.Error, match="format 2, newer than this program"):
                earlier.execute(f"INSERT INTO {row}")
    old.check()
    old.office("register", "add", "customer", "new", "name=New")
    old.office("rebuild")
    old.office("verify")
