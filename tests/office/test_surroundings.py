"""A full disk, a network share, another program on the store, and input past a limit."""

import os
import resource
import sqlite3
import subprocess
from unittest import mock

import pytest
from helpers.office_commands import Office
from helpers.processes import COMMAND
from helpers.sheets import EXAMPLES

from counterpoise.metrology.errors import InputError
from counterpoise.office.administration import health
from counterpoise.office.register import registering
from counterpoise.procedures.sheets.document import parse_toml
from counterpoise.records.register import dry_run, entry
from counterpoise.records.store import sqlite

pytestmark = pytest.mark.of_a_file


def test_doctor_fails_on_a_network_share(tmp_path, monkeypatch):
    office = Office(tmp_path).stock()
    mounts = office.write("mounts", f"/dev/a / ext4 rw 0 0\nserver:/lab {tmp_path} nfs4 rw 0 0\n")
    monkeypatch.setattr(health, "MOUNTS", mounts)
    assert "on a network share (nfs4)" in office("doctor", status=3).stdout


def test_a_locked_store_names_the_other_program(tmp_path, monkeypatch):
    office = Office(tmp_path).stock()
    monkeypatch.setattr(sqlite, "LONGEST_WAIT", 0)
    with sqlite3.connect(tmp_path / "lab.db", isolation_level=None) as browser:
        browser.execute("BEGIN IMMEDIATE")
        refusal = office("register", "add", "customer", "acme", "name=Acme", status=3)
    assert "another program is writing to it" in refusal.stderr


def test_output_that_does_not_fit_leaves_no_part_of_a_document(tmp_path):
    def little_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))

    sheet, target = EXAMPLES / "f1-10mg-readings.toml", tmp_path / "r.csv"
    command = [*COMMAND, "report", sheet, "-o", target]
    unwritten = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}  # or the bytecode would be cut too
    done = subprocess.run(
        command, env=unwritten, preexec_fn=little_room, capture_output=True, text=True, check=False
    )
    assert (done.returncode, target.exists(), "Traceback" in done.stderr) == (2, False, False)
    with open("/dev/full", "w") as full:  # noqa: PTH123
        done = subprocess.run([*COMMAND, "evaluate", sheet, "--json"], stdout=full, check=False)
    assert done.returncode == 3


def test_input_past_a_limit(tmp_path):
    with pytest.raises(InputError, match="20 deep"):
        parse_toml('"a,b"' + ".a" * 40_000 + " = 1")
    office = Office(tmp_path).stock()
    refusal = office(
        "register", "add", "weight", "B17-1g", "serial=1", "--reason", "x" * 2001, status=2
    )
    assert refusal.stderr.startswith("reason: Text may have at most")


def test_a_long_story_is_not_told_again_for_each_row(tmp_path):
    head = "ID,Nominal,Correction (mg),U (k=2) [mg],Certificate,Cal. date\n"
    rows = (f"CHK,1 kg,1.5,0.52,C-{n},{1960 + n}-01-10\n" for n in range(60))
    office = Office(tmp_path)
    with mock.patch.object(
        entry.Entry, "after", autospec=True, side_effect=entry.Entry.after
    ) as after:
        office("register", "import", office.write("t.csv", head + "".join(rows)))
    assert after.call_count < 10 * 60
    assert len(office.json("register", "show", "CHK")["entries"][0]["certificates"]) == 60


def test_an_import_is_not_repeated_for_a_certificate_of_another_item(tmp_path, monkeypatch):
    office, rehearsals = Office(tmp_path).stock(), []
    office.import_kilogram()
    office("approve", 1, "--by", "Approver")

    def rehearsing(store):
        rehearsals.append(dry_run.rehearsing(store))
        return rehearsals[-1]

    def written(self, original=dry_run.RegisterCopy.written):
        if len(rehearsals) == 1:
            office("issue", 1)
        return original(self)

    monkeypatch.setattr(registering, "rehearsing", rehearsing)
    monkeypatch.setattr(dry_run.RegisterCopy, "written", written)
    office("register", "import", office.write("t.csv", "ID,Nominal\nX,1 g\n"))
    assert (len(rehearsals), office.json("verify")["certificates"]) == (1, 1)
