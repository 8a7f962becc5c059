"""The register, orders and imports in a browser. An owner is chosen, and never guessed."""

import io
from types import SimpleNamespace

import openpyxl
import pytest
from helpers.office_commands import Office
from helpers.sheets import EXAMPLES, case, kilogram_job
from helpers.site import PASSWORD, Browser, count_of_entries, register_people, served, words_of

from counterpoise.procedures.sheets.document import parse_toml

ACMES = "/register/item?kind=weight&id=W1&owner=acme"
REFERENCE = "/register/item?kind=weight&id=E2-1kg"
CERTIFIED = ("correction=1 mg", "U=1 mg", "k=2", "certificate=A-1", "calibrated=2026-01-05")


@pytest.fixture
def lab(tmp_path):
    office = Office(tmp_path).stock()
    for name in ("Acme", "Beta"):
        office(
            "register", "add", "customer", name.lower(), f"name={name} 株式会社", "address=1 Road"
        )
    steel = "nominal=1 kg", "class=F1", "material=stainless steel"
    office("register", "add", "weight", "W1", "customer=acme", *steel, *CERTIFIED)
    office("register", "add", "set", "B1", "customer=acme")
    register_people(office)

    def command(*arguments, status=0):
        return office(*arguments, "--operator", "Approver", stdin=PASSWORD, status=status)

    def known(name):
        entries = office.json("register", "show", name)["entries"]
        return {each["owner"]: each for each in entries}

    with served(office) as site:
        browser = Browser(site.address, "Approver")

        def uploads(table, owner="*", name="t.csv"):
            content = table if isinstance(table, bytes) else table.encode()
            return browser.uploads(
                "Look at the table", {"table": (name, content)}, {"owner": owner}
            )

        yield SimpleNamespace(
            office=office, browser=browser, command=command, known=known, uploads=uploads
        )


def test_one_customers_list_never_changes_anothers_weight(lab):
    rows = "W1,1 kg,M1,brass{0}\nW2,2 kg,M1,brass{0}\n"
    head = "ID,Nominal,Class,Material"
    for heading in ("所有者", "Client", "送检单位", "Owner"):
        preview = lab.uploads(f"{head},{heading}\n" + rows.format(",Beta 株式会社"))
        assert words_of(preview).count("Beta 株式会社 (beta) new") == 2, heading
    assert "customer_name" in words_of(lab.uploads(f"{head},Company\n" + rows.format(",Beta")))
    nameless = f"{head}\n" + rows.format("")
    assert (
        "Say whose"
        in lab.command("register", "import", lab.office.write("t.csv", nameless), status=2).stderr
    )
    asked = lab.uploads("ID,Nominal,Class\nW1,1 kg,F1\n")
    assert "Say whose W1" in words_of(asked)
    chosen = lab.browser.form(lab.uploads(nameless), "Look again").send({"owner": "beta"})
    lab.browser.form(chosen, "Import").send()
    classes = {owner: each["details"]["class"] for owner, each in lab.known("W1").items()}
    assert (classes, list(lab.known("W2"))) == ({"acme": "F1", "beta": "M1"}, ["beta"])


def test_a_table_is_put_right_in_its_preview(lab):
    for material in ("ステンレス鋼", "不锈钢", "SUS316", "Stainless"):
        assert (
            lab.uploads(f"ID,Nominal,Class,Material\nX,1 g,F1等级,{material}\n").status_code == 200
        )
    table = "ID,Nominal,Material,Correction,U (k=2) [mg],Certificate\nX,1 g,Inox 18,0.02,0.03,C\n"
    unit = lab.browser.form(lab.uploads(table, "ours"), "Look again")
    material = lab.browser.form(unit.send({"meaning Correction": "correction (mg)"}), "Look again")
    preview = material.send({"word Inox 18": "stainless steel"})
    lab.browser.form(preview, "Import").send()
    entry = lab.known("X")[None]
    assert (entry["details"]["material"], entry["certificates"][0]["correction"]) == (
        "stainless steel",
        "0.02 mg",
    )


def test_each_worksheet_has_its_own_columns(lab):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.active.title = "First"
    for row in (("ID", "Nominal", "Class", "Serial"), ("X", "1 g", "F1", "S1")):
        book.active.append(row)
    second = book.create_sheet("Second")
    for row in (("ID", "Nominal", "Serial", "Class"), ("Y", "2 g", "S2", "F2")):
        second.append(row)
    book.save(content)
    form = lab.browser.form(lab.uploads(content.getvalue(), "ours", "t.xlsx"), "Look again")
    assert {"meaning First: column C", "meaning Second: column C"} <= form.fields.keys()
    lab.browser.form(form.send({"meaning Second: column C": "ignore"}), "Import").send()
    assert lab.known("X")[None]["details"].keys() == {"id", "nominal", "class", "serial"}
    assert lab.known("Y")[None]["details"].keys() == {"id", "nominal", "class"}


def test_tolerances_and_readings_in_gbk_need_no_command(lab):
    form = lab.browser.form("/register/new?kind=tolerances", "Look at the table")
    table = {"table": ("t.csv", b"Nominal,Class 1 (mg)\n1 kg,2.5\n")}
    lab.browser.form(form.send({"name": "Ours"}, table), "Import").send()
    assert lab.known("Ours")[None]["kind"] == "tolerances"
    readings = (EXAMPLES / "kilogram-readings.csv").read_text().replace("Readings for", "读数")
    files = {"job": ("j.toml", (EXAMPLES / "kilogram-job.toml").read_bytes())}
    files["readings"] = ("r.csv", readings.encode("gbk"))
    preview = lab.browser.uploads(
        "Look at the readings", files, {"date": "2026-06-01", "weighed_by": "Li"}
    )
    assert "--" not in words_of(preview)
    form = lab.browser.form(
        lab.browser.form(preview, "Look again").send({"encoding": "gbk"}), "Import"
    )
    assert [form.send().url.path for _ in range(2)] == ["/runs/1"] * 2


def test_any_certificate_and_an_id_can_be_corrected(lab):
    new = {
        "new certificate": "K-2026",
        "new calibrated": "2026-03-10",
        "new U": "0.5 mg",
        "new k": "2",
    }
    asked = lab.browser.form(REFERENCE, "Enter").send(new | {"new correction": "0.05 mg"})
    assert "older than M-2026-041" in words_of(asked)
    token = asked.text.partition('name="confirmed" value="')[2].partition('"')[0]
    lab.browser.form(asked, "Enter").send({"confirmed": token})
    mended = {"new calibrated": "2026-09-10", "new certificate": "K-26"}
    lab.browser.form(REFERENCE, "Correct it").send(mended)
    lab.browser.form(REFERENCE, "Correct").send({"new id": "R1", "reason": "Relabelled"})
    held = [
        (each["certificate"], each["calibrated"]) for each in lab.known("R1")[None]["certificates"]
    ]
    assert held == [("M-2026-041", "2026-03-16"), ("K-26", "2026-09-10")]
    assert "id E2-1kg → R1" in lab.browser.read("/register/item?kind=weight&id=R1")


def test_a_correction_is_stored_whole_or_not_at_all(lab):
    lab.command(
        "import",
        EXAMPLES / "kilogram-job.toml",
        EXAMPLES / "kilogram-readings.csv",
        "--date",
        "2026-06-01",
        "--weighed-by",
        "Li",
    )
    lab.command("approve", 1)
    lab.command("issue", 1, "--number", "0001")
    before, form = count_of_entries(lab.office), lab.browser.form(REFERENCE, "Correct")
    refused = form.send({"new density": "8010 kg/m3", "new density_U": "20 kg/m3", "new U": "0.5"})
    assert (refused.status_code, 'value="8010 kg/m3"' in refused.text) == (422, True)
    assert "Nothing is stored yet" in words_of(form.send({"new correction": "0.12 g"}))
    ours = lab.browser.form("/register/item?kind=weight&id=B17-1kg&owner=example", "Correct")
    assert "is our own" in words_of(
        ours.send({"new correction": "1 mg", "new certificate": "0001a"})
    )
    assert count_of_entries(lab.office) == before


def test_retiring_twice_retires(lab):
    first, stale = (lab.browser.form(ACMES, "Retire") for _ in range(2))
    for form in (first, first, stale):
        form.send({"cause": "damaged"})
        assert lab.known("W1")["acme"]["retired"]


def test_pieces_orders_and_runs_stay_with_an_item_whose_id_or_owner_changes(lab):
    lab.command(
        "register",
        "add",
        "order",
        "O-1",
        "customer=example",
        "items=B17-1kg",
        "received=2026-05-01",
    )
    lab.command(
        "import",
        EXAMPLES / "kilogram-job.toml",
        EXAMPLES / "kilogram-readings.csv",
        "--date",
        "2026-06-01",
        "--weighed-by",
        "Li",
    )
    for kind, old, new in (("weight", "B17-1kg", "X1"), ("set", "B17", "B18")):
        page = f"/register/item?kind={kind}&id={old}&owner=example"
        lab.browser.form(page, "Correct").send({"new id": new, "reason": "Relabelled"})
        typed = {"new id": old, "new customer": "example"} | (
            {"new nominal": "2 kg"} if new == "X1" else {}
        )
        assert "Added." in words_of(
            lab.browser.form(f"/register/new?kind={kind}", "Add").send(typed)
        )
    assert "X1 1 kg, F1, B18 weighed Run 1" in lab.browser.read("/register/item?kind=order&id=O-1")
    assert [each["source"] for each in lab.office.json("chart", "X1")["points"]] == ["run 1"]
    lab.office("chart", "B17-1kg", status=2)
    assert "X1" not in lab.browser.read("/register/item?kind=set&id=B17&owner=example")
    lab.browser.form("/register/item?kind=set&id=B18&owner=example", "Correct").send(
        {"new customer": "beta"}
    )
    assert "X1" in lab.browser.read("/register/item?kind=set&id=B18&owner=beta")
    lab.office("affected")


def test_a_name_that_is_not_registered(lab):
    before = count_of_entries(lab.office)
    order = {"new id": "O-1", "new received": "2026-05-01", "new items": "W1"}
    booking = lab.browser.form("/register/new?kind=order&customer=acme", "Add")
    weight = lab.browser.form("/register/new?kind=weight", "Add")
    piece = {"new id": "W3", "new nominal": "1 g", "new customer": "acme"}
    for form, typed, told in (
        (booking, order | {"new customer": "acmee"}, "Did you mean 'acme'?"),
        (booking, order | {"new items": "W9"}, "no 'W9'"),
        (booking, order | {"new received": "2062-05-01"}, "in the future"),
        (weight, piece | {"new customer": "Acme"}, "Did you mean 'acme'?"),
        (weight, piece | {"new set": "B11"}, "no set 'B11'"),
        (weight, piece | {"new customer": "beta", "new set": "B1"}, "no set 'B1'"),
        (weight, piece | {"new customer": "ours", "new set": "B1"}, "That set is acme's"),
    ):
        assert told in words_of(form.send(typed))
    assert count_of_entries(lab.office) == before
    done = lab.command("register", "add", "weight", "W3", "nominal=1 g", "customer=beta", "set=B1")
    assert "no set 'B1'" in done.stdout + done.stderr
    assert "W3" not in lab.browser.read("/register/item?kind=set&id=B1&owner=acme")
    lab.browser.form("/register/new?kind=set", "Add").send({"new id": "B1", "new customer": "beta"})
    assert list(lab.known("B1")) == ["acme", "beta"]


def test_one_customers_weight_is_no_standard_for_another(lab):
    job = lab.office.write("job.toml", case("kilogram-job") | {"reference": "W1"})
    readings = EXAMPLES / "kilogram-readings.csv", "--date", "2026-06-01", "--weighed-by", "Li"
    assert "only W1 of acme" in lab.command("import", job, *readings, status=2).stderr


def test_an_order_from_receipt_to_return(lab):
    for name in ("O-0", "O-1"):
        typed = {"new id": name, "new received": "2026-05-20", "new items": ["B17"]}
        lab.browser.form("/register/new?kind=order&customer=example", "Add").send(typed)
    lab.browser.form("/register/item?kind=order&id=O-0", "Retire").send({"cause": "Booked twice"})
    order = "/register/item?kind=order&id=O-1"
    assert "0 of 25" in lab.browser.read(order)
    lab.command(
        "import",
        EXAMPLES / "kilogram-job.toml",
        EXAMPLES / "kilogram-readings.csv",
        "--date",
        "2026-06-01",
        "--weighed-by",
        "Li",
    )
    assert "weighed Run 1" in lab.browser.read(order)
    assert "Order O-1" in lab.browser.read("/runs/1")
    lab.command("approve", 1)
    assert "approved Run 1" in lab.browser.read(order)
    lab.command("issue", 1, "--number", "K-1", "--due", "2030-01-01")
    assert "issued Run 1 K-1" in lab.browser.read(order)
    assert "24 of these have no certificate" in lab.browser.read("/orders/return?id=O-1")
    for address in ("/register/item?kind=customer&id=example", "/search?q=pharma"):
        assert [
            each in lab.browser.read(address) for each in ("O-1", "B17", "K-1", "2030-01-01")
        ] == [True] * 4
    assert "B17-1kg" in lab.browser.read("/search?q=B17-1kg+K-1")  # a label's QR code
    assert "O-1" in lab.browser.read("/orders?open=1")
    lab.browser.form(order, "Mark as returned").send()
    assert "O-1" not in lab.browser.read("/orders?open=1")


def test_the_air_comes_from_two_loggers_files(lab):
    job = kilogram_job()
    files = {
        "job": ("job.toml", lab.office.write("job.toml", job).read_bytes()),
        "readings": ("r.csv", (EXAMPLES / "kilogram-readings.csv").read_bytes()),
    }
    log = "Time,Temperature (°C),RH (%)\n2026-06-01 09:10,20.7,44\n2026-06-01 15:00,23,50\n"
    files["air"] = ("log.csv", log.encode())
    files["more_air"] = ("p.csv", b"Time,Luft (hPa)\n2026-06-01 09:05,987.6\n")
    rows = files["readings"][1].decode().splitlines()
    files["readings"] = ("r.csv", "\n".join(",".join(r.split(",")[:5]) for r in rows).encode())
    browser = lab.browser
    page = browser.uploads(
        "Look at the readings", files, {"date": "2026-06-01", "weighed_by": "Li"}
    )
    assert "Give those times below" in words_of(page)
    page = browser.form(page, "Look again").send({"between": "09:00-09:15"})
    page = browser.form(page, "Look again").send({"meaning p.csv: column B": "pressure (hPa)"})
    browser.form(page, "Import").send()
    air = parse_toml(lab.office("export", 1).stdout)["air"]
    assert (air["temperature"], air["pressure"]) == (["20.7 °C"], ["987.6 hPa"])
