"""No certificate number is given twice, wherever `restore` or `issue` is killed."""

import itertools
import os
import re
import shutil
import signal
import sys
import time
from types import SimpleNamespace

import pytest
from helpers.office_commands import Office

from counterpoise.office.certificates import issuing
from counterpoise.records.store import computers

pytestmark = pytest.mark.of_a_file
LIST = "numbers-of-lab.db.txt"


@pytest.fixture
def office(tmp_path, monkeypatch):
    """Three approved runs and a backup. No PDF is made, and a restoring waits for no second."""
    seconds = itertools.count(int(time.time()))
    clock = SimpleNamespace(time=lambda: next(seconds), sleep=lambda _: None)
    monkeypatch.setattr(computers, "time", clock)
    monkeypatch.setattr(issuing, "_files", lambda made: {".pdf": made.number.encode()})
    (tmp_path / "lab").mkdir()
    made = Office(tmp_path / "lab").stock()
    for run in (1, 2, 3):
        made.import_kilogram(day=f"2026-06-0{run}")
        made("approve", run, "--by", "Approver", "--remark", "Seen")
    made("backup", tmp_path / "night.db")
    return made


def issue(office, run):
    return re.search(r"Issued (\S+)\.", office("issue", run).stdout)[1]


def lose_the_store(office):
    for file in office.folder.glob("lab.db*"):
        file.unlink()


def restore(office, *options):
    return office("restore", office.folder.parent / "night.db", *options)


def on_disk(folder):
    files = (file for file in folder.iterdir() if not file.name.endswith("-shm"))
    return {file.name: file.read_bytes() for file in files if file.is_file()}


def is_killed(office, work, changes):
    """Do the work in a process that is killed once it has made so many changes on the disk."""
    if child := os.fork():
        status = os.waitpid(child, 0)[1]
        assert os.WIFSIGNALED(status) or status == 0
        return os.WIFSIGNALED(status)
    states = []

    def after_each_line(frame, event, argument):
        if (now := on_disk(office.folder)) != states[-1]:
            states.append(now)
        if len(states) > changes:
            os.kill(os.getpid(), signal.SIGKILL)
        return after_each_line

    def in_our_modules(frame, event, argument):
        steps = "issuing restoring numbering number_list durable_files copying last_entry_note"
        is_ours = frame.f_globals.get("__name__", "").rpartition(".")[2] in steps.split()
        return after_each_line if is_ours else None

    try:
        states.append(on_disk(office.folder))
        sys.settrace(in_our_modules)
        work()
        os._exit(0)
    finally:
        os._exit(1)


def each_kill(office, work):
    """Leave the folder as each possible kill leaves it, one after the other."""
    before = shutil.copytree(office.folder, office.folder.parent / "before")
    for changes in itertools.count(1):
        shutil.rmtree(office.folder)
        shutil.copytree(before, office.folder)
        if not is_killed(office, work, changes):
            assert changes > 4
            return
        yield


@pytest.mark.parametrize("loses_the_store_first", [False, True])
def test_issue_is_killed_at_each_step(office, loses_the_store_first):
    outcomes = set()
    for _ in each_kill(office, lambda: issue(office, 1)):
        runs = office.json("history")["runs"]
        given = [number for run in runs for number in run["certificates"]]
        outcomes.add(len(given))
        if not loses_the_store_first:
            given.append(issue(office, 2))
        lose_the_store(office)
        restore(office)
        given.append(issue(office, 3))
        assert len(set(given)) == len(given)
    assert outcomes == {0, 1}


@pytest.mark.parametrize(
    ("has_list", "states_last"), [(True, False), (False, False), (False, True)]
)
def test_restore_is_killed_at_each_step(office, has_list, states_last):
    first = issue(office, 1)
    options = ("--last-number", first) if states_last else ()
    lose_the_store(office)
    if not has_list:
        (office.folder / LIST).unlink()
    outcomes = set()
    for _ in each_kill(office, lambda: restore(office, *options)):
        outcomes.add(is_there := (office.folder / "lab.db").exists())
        if not is_there:
            assert "vanished" in office("issue", 2, status=2).stderr
            restore(office, *options)
        second = issue(office, 2)
        assert second != first
        assert ("-R" in second) == (not has_list and not states_last)
        office("verify")
    assert outcomes == {False, True}


def test_nothing_is_issued_unless_its_number_is_listed(office):
    (office.folder / LIST).unlink()
    (office.folder / LIST).mkdir()
    assert LIST in office("issue", 1, status=2).stderr
    assert [run["certificates"] for run in office.json("history")["runs"]] == [[], [], []]


def test_a_line_that_a_full_disk_cut_short_spoils_no_other(office):
    (office.folder / LIST).write_text("20")
    number = issue(office, 1)
    assert number in (office.folder / LIST).read_text().split()


def test_the_list_of_another_store_is_not_trusted(office):
    first = issue(office, 1)
    (office.folder.parent / "night.db").unlink()
    office("backup", office.folder.parent / "night.db")
    issue(office, 2)
    lose_the_store(office)
    (office.folder / LIST).write_text("")
    restore(office)
    assert issue(office, 3).startswith(f"{first[:-1]}2-R")


def test_a_list_that_an_earlier_release_marked_as_incomplete(office):
    lose_the_store(office)
    (office.folder / LIST).write_text("# Numbers are missing above: the list was lost.\n")
    restore(office)
    assert "-R" in issue(office, 1)


def test_a_clock_before_the_calibration(office, monkeypatch):
    class Earlier(issuing.date):
        @classmethod
        def today(cls):
            return cls(2026, 5, 31)

    monkeypatch.setattr(issuing, "date", Earlier)
    assert "2026-05-31, is before the calibration" in office("issue", 1, status=2).stderr


def test_a_backup_that_is_used_without_restoring_gives_only_marked_numbers(office, tmp_path):
    first = issue(office, 1)
    (tmp_path / "new computer").mkdir()
    shutil.copy(tmp_path / "night.db", tmp_path / "new computer" / "lab.db")
    assert issue(Office(tmp_path / "new computer"), 2).startswith(f"{first}-R")


def test_a_last_number_below_one_in_the_backup_is_refused(office, tmp_path):
    first, _ = issue(office, 1), issue(office, 2)
    office("backup", tmp_path / "noon.db")
    lose_the_store(office)
    (office.folder / LIST).unlink()
    office("restore", tmp_path / "noon.db", "--last-number", first, status=2)
    assert not (office.folder / "lab.db").exists()
