"""Who may do what, and how the journal knows them."""

import contextlib
import json
import time
from types import SimpleNamespace

import pytest
from helpers.certificate_files import pdf_text
from helpers.office_commands import LABORATORY, Office
from helpers.service import through_the_service
from helpers.sheets import EXAMPLES

from counterpoise.office.identity import Account
from counterpoise.records.people import passwords, persons

ANN, BOB = "ann's password\n", "bob's password\n"
ME = str(Account().name)
PLACES = {"store": {"path": "lab.db"}, "control": {"socket": "lab.sock"}}


def add(office, name, roles, password, *more, **options):
    arguments = name, "--function", f"{name}'s function", "--role", roles, *more
    return office("people", "add", *arguments, stdin=password, **options)


@pytest.fixture(params=["directly", "through the service"])
def office(request, tmp_path):
    """Ann is at her own account. Bob comes to her terminal."""
    laboratory = LABORATORY | {"second_person": True}
    made = Office(tmp_path, PLACES | {"laboratory": laboratory}).stock()
    add(made, "Bob Müller", "approver", BOB)
    add(made, "Ann Lee", "operator,approver,administrator", ANN, "--account", ME)
    with through_the_service(made) if "service" in request.param else contextlib.nullcontext():
        yield made


def events(office, run=1):
    return [json.loads(line) for line in office("show", run, "--json").stdout.splitlines()]


def test_an_approval_takes_the_approvers_password_and_the_journal_says_so(office):
    office.import_kilogram()
    assert "No password was given" in office("approve", 1, status=2).stderr
    assert (
        "not the password"
        in office("approve", 1, "--by", "muller, bob", stdin=ANN, status=2).stderr
    )
    assert "Nobody called" in office("approve", 1, "--by", "Carol", stdin=ANN, status=2).stderr
    office("approve", 1, "--by", "bob mueller", stdin=BOB)
    office("issue", 1)
    started, _, approved, issued = events(office)
    assert (started["imported_by"], started["importer_known_by"]) == ("Ann Lee", "account")
    assert (approved["approver"], approved["known_by"]) == ("Bob Müller", "password")
    assert (issued["operator"], issued["known_by"]) == ("Ann Lee", "account")
    assert "Bob Müller's function" in pdf_text(office.report(1, "c.pdf"))
    assert office.json("people", "log")["events"][-1]["event"] == "wrong password"


def test_a_name_alone_is_no_longer_enough(office):
    change = (
        "register",
        "add",
        "customer",
        "c",
        "name=C",
        "address=There",
        "--operator",
        "Bob Müller",
    )
    office(*change, status=2)
    office(*change, stdin=BOB)
    assert (
        office.json("register", "show", "c")["entries"][0]["story"][0]["operator"] == "Bob Müller"
    )
    refused = add(office, "Eve", "approver", BOB, "--operator", "Bob Müller", status=2)
    assert "is no administrator" in refused.stderr
    office("people", "retire", "Bob Müller")
    assert "has been retired" in office(*change, stdin=BOB, status=2).stderr


def test_wrong_guesses_are_slowed(office, monkeypatch):
    office.import_kilogram()
    approve = "approve", 1, "--by", "Bob Müller"
    now = time.time()
    monkeypatch.setattr(passwords, "time", SimpleNamespace(time=lambda: now))
    for _ in range(3):
        office(*approve, stdin=ANN, status=2)
    assert "Try again in 6 s" in office(*approve, stdin=BOB, status=2).stderr
    now += 6
    office(*approve, stdin=ANN, status=2)
    now += 6
    assert "Try again" in office(*approve, stdin=BOB, status=2).stderr
    now += 6
    office(*approve, stdin=BOB)


@pytest.mark.parametrize(
    "weigher", ["Ann Lee", "LEE, ann", "A. Lee", "AL", "alee", "Ann", ME, "Bob Müller / Ánn Lee"]
)
def test_nobody_approves_their_own_weighing_however_it_is_spelt(tmp_path, weigher):
    office = Office(tmp_path, PLACES | {"laboratory": LABORATORY | {"second_person": True}}).stock()
    add(office, "Ann Lee", "operator,approver", ANN, "--account", ME)
    files = EXAMPLES / "kilogram-job.toml", EXAMPLES / "kilogram-readings.csv"
    office("import", *files, "--date", "2026-06-01", "--weighed-by", weigher)
    assert "second_person" in office("approve", 1, stdin=ANN, status=2).stderr
    edited = office("export", 1).stdout.replace(f'operator = "{weigher}"', 'operator = "Carol"')
    office("import", office.write("edited.toml", edited), "--reason", "It was Carol.")
    assert "second_person" in office("approve", 2, stdin=ANN, status=2).stderr


@pytest.mark.parametrize(
    ("a", "b"),
    [("Ann Lee", "Bob Lee"), ("Ann Lee", "Anna Leeds"), ("", "Ann"), ("山田 太郎", "山田 花子")],
)
def test_other_people_are_not_taken_for_the_weigher(a, b):
    assert not persons.may_be_one_person(a, b)


def test_an_approval_by_a_typed_name_lapses_with_the_first_person(tmp_path):
    office = Office(tmp_path).stock()
    office.import_kilogram()
    office("approve", 1, "--by", "Anybody")
    add(office, "Ann Lee", "operator", ANN, "--account", ME)
    assert "is not approved" in office("issue", 1, status=2).stderr


@pytest.mark.of_a_file
def test_no_hash_is_in_the_store_or_a_backup(office):
    office("backup", office.folder / "copy.db")
    holders = [
        p
        for p in office.folder.iterdir()
        if p.is_file() and "-shm" not in p.name and b"$argon2" in p.read_bytes()
    ]
    assert [(p.name, p.stat().st_mode & 0o777) for p in holders] == [
        ("passwords-of-lab.db.json", 0o600)
    ]


def test_ones_own_password_changes_only_with_the_old_one(office):
    change = "people", "password", "Bob Müller", "--operator", "Bob Müller"
    office(*change, stdin=ANN + "a new password\n", status=2)
    assert "from 8 to" in office(*change, stdin=BOB + "short\n", status=2).stderr
    office(*change, stdin=BOB + "a new password\n")
    office.import_kilogram()
    office("approve", 1, "--by", "Bob Müller", stdin=BOB, status=2)
    office("approve", 1, "--by", "Bob Müller", stdin="a new password\n")


def test_a_ticket_ends_with_the_day_or_the_password(tmp_path, monkeypatch):
    kept = passwords.Passwords(tmp_path / "lab.db")
    for name in ("Ann", "Bob"):
        kept.set(name, "one password")
    ticket, later = kept.ticket("Ann"), time.time() + passwords.TICKET_LIFE + 1
    assert (kept.honours("Ann", ticket), kept.honours("Bob", ticket)) == (True, False)
    assert not kept.honours("Ann", "9" + ticket)
    with monkeypatch.context() as patch:
        patch.setattr(passwords, "time", SimpleNamespace(time=lambda: later))
        assert not kept.honours("Ann", ticket)
    kept.set("Ann", "one password")
    assert not kept.honours("Ann", ticket)


@pytest.mark.of_a_file
def test_a_restore_brings_no_retired_person_back(tmp_path):
    office = Office(tmp_path).stock()
    add(office, "Ann Lee", "operator", ANN, "--account", ME)
    office("backup", tmp_path / "copy.db")
    office("people", "retire", "Ann Lee")
    (tmp_path / "lab.db").unlink()
    assert "has vanished" in office("register", "add", "set", "S", "model=x", status=2).stderr
    assert "stay so: Ann Lee" in office("restore", tmp_path / "copy.db").stdout
    assert office.json("people", "list")["people"][0]["is_retired"]


def test_the_same_files_under_another_name_are_still_ones_own_weighing(office):
    files = EXAMPLES / "kilogram-job.toml", EXAMPLES / "kilogram-readings.csv"
    for weigher in ("Ann Lee", "Carol"):
        office("import", *files, "--date", "2026-06-01", "--weighed-by", weigher)
    assert "second_person" in office("approve", 2, stdin=ANN, status=2).stderr
