"""Packing, opening, returning and merging, with the commands."""

import asyncio
import hashlib
import json
import time
import zlib
from datetime import UTC, date, datetime, timedelta
from types import SimpleNamespace

import pytest
import time_machine
from helpers.certificate_files import pdf_text
from helpers.office_commands import Office
from helpers.sheets import case
from helpers.site import PASSWORD, Browser, register_people, served, words_of
from helpers.sites import BENCHES, weigh

from counterpoise.office.config import load_config
from counterpoise.records.store.chain import GENESIS, link_hash

pytestmark = pytest.mark.of_a_file
JOB = case("kilogram-job") | {"place": "Plant 1"}


@pytest.fixture
def trip(tmp_path):
    for name in ("home", "laptop"):
        (tmp_path / name).mkdir()
    home = Office(tmp_path / "home").stock()
    home.import_kilogram()
    home.certify(1)
    home("register", "add", "order", "O-1", "customer=example", "received=2026-06-02", "items=B17")
    laptop = Office(
        tmp_path / "laptop", {"balance": [BENCHES[0] | {"id": "kilogram"}], "laboratory": {}}
    )
    trip = SimpleNamespace(
        home=home, laptop=laptop, pack=tmp_path / "t.pack", back=tmp_path / "t.return"
    )
    trip.said = home(
        "site", "pack", "O-1", "-o", trip.pack, "--take", "kilogram", "--until", "2099-01-01"
    ).stdout
    laptop("site", "open", trip.pack)
    return trip


def weighs(laptop, job=JOB, most=None):
    def reading(prompt):
        return "1000.0012 g" if "B17-1kg" in prompt.load else "1000.0001 g"

    job = job and {key: value for key, value in job.items() if key != "air"}
    job = job and job | {"room": {"density": ["1.15 kg/m3", "1.2 kg/m3"]}}
    return asyncio.run(weigh(load_config(laptop.config), job, reading, most))


def merged(trip, *options, status=0):
    trip.laptop("site", "return", "-o", trip.back)
    return trip.home("site", "merge", trip.back, *options, status=status).stdout


def head(office):
    return office.json("verify")["head"]


def test_a_run_comes_home_once_under_the_next_number(trip):
    assert "Earlier results: 1." in trip.said and "Warning: E2 is due on" in trip.said
    assert trip.laptop.json("verify")["results"] == 1
    weighs(trip.laptop)
    trip.laptop("details", 2, "title=At the plant", "--reason", "Clearer.")
    trip.home.import_kilogram(day="2026-07-01")
    before = head(trip.home)
    assert "Run 3:" in merged(trip, "--dry-run") and head(trip.home) == before
    code = merged(trip).split()[-1]
    after = head(trip.home)
    assert "nothing that is not here" in merged(trip) and head(trip.home) == after
    assert "as run 2 of the computer" in trip.home("show", 3).stdout
    assert trip.home.json("history")["runs"][0]["title"] == "At the plant"
    weighs(trip.laptop, most=2)
    assert "Nothing was deleted" in trip.laptop("site", "close", code, status=2).stderr
    assert "run 3 is unfinished" in merged(trip)
    weighs(trip.laptop, None)
    trip.laptop("site", "close", merged(trip).split()[-1])
    assert not list(trip.laptop.folder.glob("*lab.db")) and trip.home.json("verify")["results"] == 4


def test_a_standard_that_was_corrected_meanwhile_has_the_run_listed(trip):
    weighs(trip.laptop)
    new = "certificate=M-NEW", "calibrated=2026-06-20", "correction=0.9 mg", "U=0.5 mg", "k=2"
    trip.home("register", "add", "weight", "E2-1kg", *new)
    assert "run 2 (" in merged(trip)
    assert [each["run"] for each in trip.home.json("affected", status=1)["runs"]] == [2]
    assert "have changed" in trip.home("approve", 2, "--by", "Bob", status=2).stderr


@pytest.mark.parametrize(("side", "serial"), [("home", "H"), ("site", "S")])
def test_a_clash_is_asked_about(trip, side, serial):
    trip.home("register", "add", "weight", "B17-1kg", "serial=H")
    trip.laptop("register", "add", "weight", "B17-1kg", "serial=S", "mark=dot")
    before = head(trip.home)
    assert "at home serial H; at the site serial S" in merged(trip, status=2)
    assert head(trip.home) == before
    merged(trip, "--keep", side)
    details = trip.home.json("register", "show", "B17-1kg")["entries"][0]["details"]
    assert (details["serial"], details["mark"]) == (serial, "dot")


def test_an_overruled_serial_number_is_not_certified_unasked(trip):
    trip.laptop("register", "add", "weight", "B17-1kg", "serial=S")
    weighs(trip.laptop)
    trip.home("register", "add", "weight", "B17-1kg", "serial=H")
    merged(trip, "--keep", "home")
    assert (
        "it was S, and the register now has H"
        in trip.home("approve", 2, "--by", "Bob", status=2).stderr
    )
    trip.home("details", 2, "weight.B17-1kg.serial=H", "--reason", "As on the box.")
    assert "At the site" not in pdf_text(trip.home.report(2, "draft.pdf"))


def test_details_follow_a_run_that_the_other_side_has_replaced(trip):
    def corrects(office, density):
        office(
            "register", "add", "weight", "B17-1kg", f"density={density} kg/m3", "density_U=20 kg/m3"
        )
        office("recompute", 2, status=None)

    weighs(trip.laptop)
    merged(trip)
    corrects(trip.home, 7800)
    trip.home("details", 3, "title=From home", "--reason", "Clearer.")
    trip.laptop("details", 2, "place=Plant 2", "--reason", "A slip.")
    assert "Details of run 3: place Plant 2" in merged(trip)
    corrects(trip.laptop, 7700)
    assert "Run 4 takes the place of run 3" in merged(trip, "--keep", "site")
    sheet = trip.home("export", 4).stdout
    assert "From home" in sheet and "Plant 2" in sheet


@pytest.mark.parametrize("command", [
    ("register", "add", "weight", "E2-1kg", "serial=1"),
    ("register", "add", "weight", "X", "nominal=1 g"),
    ("register", "add", "weight", "B17-1kg", "id=X", "--reason", "A slip."),
    ("details", 1, "title=Other", "--reason", "A slip."),
    ("approve", 1, "--by", "Bob"),
    ("issue", 1),
])  # fmt: skip
def test_what_only_the_laboratory_may_do(trip, command):
    before = head(trip.laptop)
    assert "at home" in trip.laptop(*command, status=2).stderr
    assert head(trip.laptop) == before


def rewritten(content, change, *, rechain=True):
    heading, _, packed = content.split(b"\n", 2)
    file, digest = json.loads(change(zlib.decompress(packed).decode())), GENESIS
    for row in file["journal"] if rechain else ():
        row[-1] = digest = link_hash(digest, row[:-1])
    packed = zlib.compress(json.dumps(file).encode())
    return b"\n".join([heading, hashlib.sha256(packed).hexdigest().encode(), packed])


def test_a_bad_file_is_refused_and_changes_nothing(trip, tmp_path):
    weighs(trip.laptop)
    trip.laptop("site", "return", "-o", trip.back)
    good, before = trip.back.read_bytes(), head(trip.home)

    def replacing(old, new):
        return lambda text: text.replace(old, new, 1)

    line = replacing(r"\"raw\":\"1000.0012", r"\"raw\":\"1000.0013")
    for words, content in [
        ("damaged or cut short", good[:-9]),
        ("damaged or cut short", good[:30]),
        ("no return of Counterpoise", b"ID,Nominal\n"),
        ("It is a pack", trip.pack.read_bytes()),
        ("newer release", good.replace(b"return 1", b"return 2", 1)),
        (
            "newer release",
            rewritten(good, replacing(r"\"typed\":true", r"\"typed\":true,\"new\":1")),
        ),
        ("limit", good + bytes(2**24)),
        ("was changed or removed", rewritten(good, line, rechain=False)),
        ("but its line was", rewritten(good, line)),
        ("what was packed", rewritten(good, replacing(r"\"id\":\"E2-1kg", r"\"id\":\"E2-1KG"))),
    ]:
        trip.back.write_bytes(content)
        assert words in trip.home("site", "merge", trip.back, status=2).stderr
    assert head(trip.home) == before
    trip.back.write_bytes(good)
    (tmp_path / "other").mkdir()
    assert (
        "did not make its pack"
        in Office(tmp_path / "other").stock()("site", "merge", trip.back, status=2).stderr
    )
    assert "is a laboratory's" in trip.home("site", "open", trip.pack, status=2).stderr


def test_the_certificate_has_the_date_of_the_site(trip, monkeypatch):
    tomorrow = date.today() + timedelta(1)
    late = datetime(tomorrow.year, tomorrow.month, tomorrow.day, 20, tzinfo=UTC)
    try:
        with time_machine.travel(late.timestamp()), monkeypatch.context() as patched:
            patched.setenv("TZ", "JST-9")
            time.tzset()
            weighs(trip.laptop)
    finally:
        time.tzset()
    with time_machine.travel((late + timedelta(2)).timestamp()):
        merged(trip)
        text = pdf_text(trip.home.report(2, "c.pdf"))
    assert str(tomorrow + timedelta(1)) in text and "Plant 1" in text


def test_a_run_that_was_imported_first_is_not_doubled(trip):
    weighs(trip.laptop)
    trip.home("import", trip.home.write("run.toml", trip.laptop("export", 2).stdout), status=0)
    assert "is here already, as run 2" in merged(trip)
    assert len(trip.home.json("history")["runs"]) == 2


def test_an_exported_sheet_names_its_certificate(trip, tmp_path):
    (tmp_path / "other").mkdir()
    other, sheet = Office(tmp_path / "other"), trip.home("export", 1).stdout
    said = other("import", other.write("run.toml", sheet)).stdout
    assert "B17-1kg: not in the register" in said and "is not in the register." in said
    assert "another store issued" in other("approve", 1, "--by", "Bob", status=2).stderr
    trip.home("import", other.folder / "run.toml")
    trip.home("approve", 2, "--by", "Bob")


def test_an_earlier_owner_stays_at_home(trip):
    trip.home("register", "add", "customer", "secret", "name=Secret Works")
    weight = "nominal=1 g", "customer=secret", "description=Of Secret Works"
    trip.home("register", "add", "weight", "SOLD", *weight, "--reason", "For Secret Works.")
    trip.home(
        "register",
        "add",
        "weight",
        "SOLD",
        "customer=example",
        "description=Bought",
        "--owner",
        "secret",
    )
    sop = '[[sop]]\nid = "S"\nrevision = "1"\njob = { procedure = "set", place = "Secret Works" }'
    trip.home("register", "import", trip.home.write("sop.toml", sop))
    trip.home("site", "pack", "O-1", "-o", trip.pack)
    content = zlib.decompress(trip.pack.read_bytes().split(b"\n", 2)[2])
    assert b"SOLD" in content and b"secret" not in content.lower()


def test_in_the_browser(trip):
    register_people(trip.home)
    trip.laptop("site", "close")
    order = "/register/item?kind=order&id=O-1"
    with served(trip.home) as site:
        browser = Browser(site.address, "Operator")
        assert "away with" not in words_of(browser.form(order, "It is back").send())
        ready = browser.form("/sites?q=O-1", "Make the pack").send({"take": "kilogram"})
        assert "The pack is ready" in words_of(ready) and "away with Operator" in browser.read(
            order
        )
        trip.pack.write_bytes(browser.get("/sites/pack").content)
        trip.laptop("site", "open", trip.pack)
        trip.laptop("register", "add", "weight", "B17-1kg", "serial=S")
        trip.laptop("site", "return", "-o", trip.back)
        trip.home(
            "register",
            "add",
            "weight",
            "B17-1kg",
            "serial=H",
            "--operator",
            "Operator",
            stdin=PASSWORD + "\n",
        )
        upload = browser.form("/sites", "Look at the return")
        assert "It is a pack" in words_of(upload.send(files={"return": trip.pack.read_bytes()}))
        merge = browser.form(upload.send(files={"return": trip.back.read_bytes()}), "Merge")
        assert "Say for each clash" in words_of(merge.send())
        clash = next(key for key in merge.fields if key.startswith("keep "))
        assert "laptop is cleared" in words_of(merge.send({clash: "site"}))
    assert trip.home.json("register", "show", "B17-1kg")["entries"][0]["details"]["serial"] == "S"
