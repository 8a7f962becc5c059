"""Through the service, each command says and stores what it does when it works directly."""

import base64
import json
import re
import socket
import sqlite3
from pathlib import Path
from typing import get_type_hints
from unittest import mock

from helpers.office_commands import Office
from helpers.service import through_the_service
from helpers.sheets import EXAMPLES

from counterpoise.daemon.control import office_calls
from counterpoise.daemon.control.office_client import open_office
from counterpoise.office.actions import ACTIONS
from counterpoise.office.certificates import approving
from counterpoise.office.config import load_config
from counterpoise.office.identity import Claim
from counterpoise.office.register import work_list
from counterpoise.records.store import copying

JOB, READINGS = EXAMPLES / "kilogram-job.toml", EXAMPLES / "kilogram-readings.csv"
# The tests of the pages and of the console call these.
OF_PAGES = {
    "review_page",
    "send_back",
    "today",
    "find_entries",
    "find_certificates",
    "log_in",
    "has_people",
    "find_runs",
    "objections_to",
    "cancel",
    "add_certificate",
    "add_item",
    "correct_item",
    "find_anything",
    "names_to_choose",
    "of_customer",
    "order_progress",
    "documents_of",
    "issue_together",
    "list_sops",
    "approve_together",
    "review_together",
    "import_batch",
    "countersign",
    "checks_of_run",
    "clear_runs",
    "close_case",
    "merge",
    "open_pack",
    "pack",
    "write_return",
}
WHY = "--reason", "A slip."
PERSON = "--function", "Technician", "--role", "operator"


def a_days_work(office):
    said, folder = [], office.folder

    def do(*arguments, **options):
        done = office(*arguments, **options)
        said.append((done.stdout + done.stderr).replace(str(folder), "FOLDER"))
        return done

    do("register", "import", EXAMPLES / "register-weights.csv")
    do("register", "import", EXAMPLES / "register-equipment.toml")
    do("import", JOB, READINGS, "--date", "2026-06-01", "--weighed-by", "Zoë")
    do("issue", 1, status=2)
    do("details", 1, "customer.address=3 New Street", *WHY)
    with open_office(load_config(office.config), Claim("Ann")) as desk:
        said.append(
            repr(
                [
                    desk.call(work_list.work_at_hand),
                    desk.call(work_list.choices),
                    desk.call(work_list.find_items, "170342"),
                ]
            )
        )
        said.append(
            repr([desk.call(approving.what_it_lacks, 1), desk.call(approving.hand_over, 1)])
        )
    do("approve", 1, "--by", "Approver")
    do("issue", 1, "--number", "K-1", "--due", "2028-01-01")
    for name in ("c.pdf", "c.xml", "c.csv"):
        do("report", 1, "-o", folder / name)
    do("report", "--certificate", "K-1", "-o", folder / "again.pdf")
    assert (folder / "again.pdf").read_bytes() == (folder / "c.pdf").read_bytes()
    do("label", "K-1", "-o", folder / "label.pdf")
    sheet = office.write("sheet.toml", do("export", 1).stdout)
    do("evaluate", sheet, "--json")
    do("report", sheet, "-o", folder / "sheet.csv")
    do("register", "add", "weight", "E2-1kg", "certificate=M-2026-041", "U=0.6 mg", *WHY)
    do("affected", status=1)
    do("recompute", 1)
    do("withdraw", "K-1", *WHY)
    do("register", "adopt", 2)
    do("register", "retire", "B17-1kg", *WHY)
    for look in (
        ["history"], ["show", 2], ["trace", "E2-1kg"], ["chart", "E2-1kg"], ["register", "list"],
        ["register", "show", "E2-1kg"], ["due", "--before", "2099-01-01"],
        ["verify", "--against", folder / "c.pdf"],
    ):  # fmt: skip
        do(*look)
        do(*look, "--json")
    do("rebuild")
    do("checks")
    do("checks", "interval", "E2-1kg", status=2)
    do("checks", "review", "-o", folder / "review.pdf")
    do("climate", status=None)
    do("climate", "-o", folder / "air.csv", status=None)
    do("numbers", "K-7")
    do("people", "add", "Ann", *PERSON, stdin="long enough\n")
    do("people", "change", "Ann", "--function", "Head")
    do("people", "retire", "Ann")
    do("people", "password", "Ann", stdin="longer still\n")
    do("people", "list")
    do("people", "log")
    unsteady = (
        r'[0-9a-f]{64}|\d{4}-\d\d-\d\d[T ]\d\d:[\d:.]+Z?|"(seq|version|entries)": \d+|\d+ entries'
    )
    return [re.sub(unsteady, "…", text) for text in said]


def test_a_days_work_is_the_same(tmp_path):
    (tmp_path / "a").mkdir()
    (tmp_path / "b").mkdir()
    direct, office = a_days_work(Office(tmp_path / "a")), Office(tmp_path / "b")
    with (
        through_the_service(office),
        mock.patch.object(office_calls, "carry_out", wraps=office_calls.carry_out) as carried_out,
    ):
        assert a_days_work(office) == direct
        office("backup", tmp_path / "copy.db")
        office("doctor")
    assert {call.args[1].action for call in carried_out.call_args_list} == set(ACTIONS) - OF_PAGES


def test_no_action_takes_the_name_of_a_file():
    hints = [repr(get_type_hints(action)) for action in ACTIONS.values()]
    assert [hint for hint in hints if Path.__name__ in hint] == []


def test_the_service_does_not_open_a_file_that_a_sheet_names(tmp_path):
    office = Office(tmp_path)
    secret = office.write("secret.csv", "operator,value\na,1\na,2\nb,3\nb,5\n")
    study = 'procedure = "study"\nmethod = "anova"\n'
    study += f'unit = "mg"\nfactors = ["operator"]\ndata = "{secret}"\n'
    file = {"path": str(office.write("study.toml", study)), "content": study.encode()}
    file["content"] = base64.urlsafe_b64encode(file["content"]).decode()
    request = {"action": "resolved_sheet", "arguments": {"sheet": {"file": file}}}
    with through_the_service(office), socket.socket(socket.AF_UNIX) as client:
        assert office.json("evaluate", tmp_path / "study.toml")["procedure"] == "study"
        client.connect(str(tmp_path / "lab.sock"))
        client.sendall(json.dumps(request).encode() + b"\n")
        assert "did not come with the sheet" in json.loads(client.recv(9999))["error"]


def test_a_backup_by_pages_is_the_store(tmp_path, monkeypatch):
    monkeypatch.setattr(copying, "PAGE_SIZE", 2000)
    office = Office(tmp_path).stock()
    office.import_kilogram()
    office.certify(1)
    with through_the_service(office):
        office("backup", tmp_path / "copy.db")
        assert "exists already" in office("backup", tmp_path / "copy.db", status=2).stderr
        assert "cannot be written" in office("backup", tmp_path / "no" / "c.db", status=3).stderr
        ours, theirs = (
            sorted(sqlite3.connect(tmp_path / n).iterdump()) for n in ("lab.db", "copy.db")
        )
    # A backup differs only in its mark as one, and in its lists, which are made again.
    ours = [
        line
        for line in ours
        if not re.match(r"INSERT INTO .(listed_|shelves|cursors.{8,10}'lists')", line)
    ]
    assert ours == [line for line in theirs if "VALUES('restored'," not in line] != theirs
    assert not list(tmp_path.glob("*partial*"))
