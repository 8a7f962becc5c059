"""Stores that a released version wrote. Each must go on opening, whole."""

import contextlib
import json
import sqlite3

import pytest
from helpers.certificate_files import pdf_text
from helpers.json_events import journal_in, named
from helpers.office_commands import Office, restored
from helpers.sheets import DATA, case
from helpers.simulated_lab import laboratory


@pytest.mark.parametrize("name", sorted(path.stem for path in DATA.glob("store-format-*.sql")))
def test_each_entry_is_read_with_all_that_it_holds(tmp_path, name):
    office = restored(tmp_path, name)
    with contextlib.closing(sqlite3.connect(tmp_path / "lab.db")) as store:
        rows = store.execute("SELECT seq, run, time, event, body, hash FROM journal").fetchall()
    stored = [
        {"seq": seq, "run": run, "time": time, "event": event, **json.loads(body), "hash": digest}
        for seq, run, time, event, body, digest in rows
    ]
    assert journal_in(tmp_path) == stored
    assert office.json("verify")["faults"] == []


def test_format_1_gives_its_results_certificate_and_register(tmp_path):
    office = restored(tmp_path, "store-format-1")
    audit = office.json("verify")
    assert (audit["results"], audit["certificates"]) == (2, 1)
    assert [run["outcome"] for run in office.json("history")["runs"]] == ["result", "result"]
    reprinted = office.report(None, "c.pdf", "--certificate", "2026-0001")
    assert reprinted.read_bytes().startswith(b"%PDF")
    sheet = office.write("w.toml", office("export", 1).stdout)
    assert office.json("evaluate", sheet)["results"][0]["reported"] == "3.5 mg ± 1.4 mg"
    assert len(office.json("register", "show", "B17-1kg")["entries"][0]["certificates"]) == 1


def test_an_approval_from_format_1_still_serves(tmp_path):
    office = restored(tmp_path, "store-format-1-in-use")
    office("issue", 2, "--number", "N-2")
    assert "Approver" in pdf_text(office.report(2, "c.pdf"))


@pytest.mark.of_a_file
async def test_a_run_that_format_1_left_half_done_is_finished(tmp_path):
    restored(tmp_path, "store-format-1-in-use")
    async with laboratory(tmp_path, case("weights-jis-1kg-abba"), replay=True, logger=None) as lab:
        ending = await lab.operate(6)
    assert ending["results"][0]["reported"] == "3.5 mg ± 1.4 mg"
    assert [voided["block"] for voided in named(lab.events, "voided")] == [2]
    audit = Office(tmp_path).json("verify")
    assert (audit["results"], audit["certificates"]) == (4, 1)


@pytest.mark.of_a_file
def test_an_entry_that_cannot_be_read_is_named(tmp_path):
    office = restored(tmp_path, "store-format-1-in-use")
    reading = named(journal_in(tmp_path), "reading")[0]
    with contextlib.closing(sqlite3.connect(tmp_path / "lab.db")) as store, store:
        store.execute("DROP TRIGGER journal_no_update")
        store.execute(
            "UPDATE journal SET body = json_remove(body, '$.unit') WHERE seq = ?", (reading["seq"],)
        )
    assert f"Entry {reading['seq']} " in office("export", reading["run"], status=3).stderr
