"""Stores that a released version wrote. Each must go on opening, whole."""

import contextlib
import hashlib
import json
import re
import sqlite3

import pytest
from helpers.certificate_files import assert_worksheet_gives_what_is_printed, pdf_text
from helpers.json_events import journal_in, named
from helpers.office_commands import LABORATORY, Office, restored
from helpers.sheets import CASES, DATA, case, data
from helpers.simulated_lab import laboratory

from counterpoise.office.config import load_config
from counterpoise.office.office import open_store
from counterpoise.records.register import lookup
from counterpoise.records.register.kinds import KINDS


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


@pytest.mark.parametrize("name", sorted(path.stem for path in DATA.glob("store-format-*.sql")))
def test_each_item_of_its_register_can_be_read_as_a_typed_table(tmp_path, name):
    with open_store(load_config(restored(tmp_path, name).config)) as store, store.reading() as read:
        entries = [entry for kind in KINDS for entry in lookup.entries(read, kind)]
    assert entries and all(entry.item.id == entry.id for entry in entries)


def test_the_worksheets_of_f8a47f5_are_exported_to_the_byte(tmp_path):
    office = restored(tmp_path, "store-format-1-f8a47f5")
    for run, digest in data("f8a47f5/exports").items():
        sheet = re.sub(r"(?m)^certificates = .*\n", "", office("export", run).stdout)  # a new key
        assert hashlib.sha256(sheet.encode()).hexdigest() == digest


def test_an_approval_of_f8a47f5_with_reservations_still_serves(tmp_path):
    office = restored(tmp_path, "store-format-1-f8a47f5")
    assert office.json("affected")["runs"] == []
    office("issue", 4, "--number", "N-4")
    assert "R-1kg" in pdf_text(office.report(4, "c.pdf"))


@pytest.mark.of_a_file
async def test_a_run_that_f8a47f5_left_half_done_is_finished(tmp_path):
    restored(tmp_path, "store-format-1-f8a47f5")
    async with laboratory(tmp_path, case("weights-jis-1kg-abba"), replay=True, logger=None) as lab:
        ending = await lab.operate(6)
    assert ending["results"][0]["reported"] == "3.5 mg ± 1.4 mg"
    assert Office(tmp_path).json("verify")["faults"] == []


@pytest.mark.parametrize("sheet", ["weights-jis-1kg-abba", "balance-bsmi-5100g", "design-nist-4-1"])
def test_a_copy_of_the_template_of_f8a47f5_makes_a_certificate(tmp_path, sheet):
    template = {"template": str(DATA / "f8a47f5" / "certificate.typ")}
    office = Office(tmp_path, {"laboratory": LABORATORY | template})
    for options in ((), ("--internal",)):
        made = office.report(CASES / f"{sheet}.toml", "c.pdf", *options)
        assert_worksheet_gives_what_is_printed(made)
