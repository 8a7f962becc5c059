"""In Chromium: from an uploaded spreadsheet to a signed certificate and its amendment."""

import os
import shutil
from pathlib import Path

import pytest
from axe_playwright_python.sync_playwright import Axe
from helpers.certificate_files import make_key, pdf_text
from helpers.every_certificate import sheet_for_a_certificate
from helpers.office_commands import LABORATORY, Office
from helpers.sheets import EXAMPLES
from helpers.site import PASSWORD, register_people, served
from playwright.sync_api import expect, sync_playwright

from counterpoise.office.audit.certificate_check import check_certificate

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="needs Chromium")
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


SIZES = [(768, 1024), (1024, 768), (1280, 800)]
OUT_OF_SIGHT = """() => [document.documentElement, ...document.querySelectorAll('#results .scroll')]
    .filter(each => each.scrollWidth > each.clientWidth + 1).length"""


def looked_at(page, name):
    """No serious fault of accessibility, and neither the page nor a result is too wide."""
    folder = os.environ.get("PICTURES")
    for width, height in SIZES:
        page.set_viewport_size({"width": width, "height": height})
        assert page.evaluate(OUT_OF_SIGHT) == 0, (name, width)
        if folder:
            page.screenshot(path=Path(folder) / f"web-{width}-{name}.png", full_page=True)
        if folder or (width, height) == SIZES[-1]:
            found = Axe().run(page).response["violations"]
            serious = [each for each in found if each["impact"] in ("serious", "critical")]
            assert [(each["id"], each["nodes"][0]["html"]) for each in serious] == []


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def downloaded(page, name, folder):
    with page.expect_download() as download:
        page.get_by_role("link", name=name).click()
    download.value.save_as(folder / download.value.suggested_filename)
    return folder / download.value.suggested_filename


def approve_and_issue(page, reason=None):
    for answer in page.get_by_label("Your answer").all():
        answer.fill("It was repeated, and agrees.")
    page.get_by_label("Your password").fill(PASSWORD)
    if reason:
        page.get_by_label("Reason, for an amendment").fill(reason)
        looked_at(page, "amendment")
    page.get_by_role("button", name="Approve", exact=True).dblclick()
    expect(page.get_by_role("button", name="Issue", exact=True)).to_be_visible(timeout=60_000)
    looked_at(page, "approved")
    press(page, "Issue")
    expect(page.get_by_role("status")).to_contain_text("Issued", timeout=60_000)


def walk(page, address, folder):
    page.goto(address)
    looked_at(page, "login")
    page.get_by_label("Name").fill("Approver")
    page.get_by_label("Password").fill(PASSWORD)
    page.keyboard.press("Enter")

    page.get_by_role("link", name="Import").click()
    looked_at(page, "import")
    weights = (
        (EXAMPLES / "register-weights.csv").read_text().replace("Correction (mg)", "Korjaus (mg)")
    )
    (folder / "weights.csv").write_text(weights)
    page.get_by_label("Table or DCC").set_input_files(folder / "weights.csv")
    page.get_by_label("Whose are the items?").select_option("*")
    press(page, "Look at the table")
    looked_at(page, "unclear")
    page.get_by_label("Meaning of G: Korjaus").fill("correction")
    press(page, "Look again")
    looked_at(page, "preview")
    press(page, "Import")
    looked_at(page, "register")

    page.get_by_role("link", name="Import").click()
    (folder / "r.csv").write_text(
        (EXAMPLES / "kilogram-readings.csv").read_text().replace("1.59", "1.79")
    )
    page.get_by_label("Job or worksheet").set_input_files(EXAMPLES / "kilogram-job.toml")
    page.get_by_label("Readings", exact=True).set_input_files(folder / "r.csv")
    page.get_by_label("Weighed on").fill("2026-06-01")
    page.get_by_label("Weighed by").fill("Operator")
    press(page, "Look at the readings")
    press(page, "Import")
    looked_at(page, "review")
    assert "DRAFT" in pdf_text(downloaded(page, "Draft PDF", folder)).upper()
    approve_and_issue(page)
    first = downloaded(page, "Certificate K-0001", folder)

    page.goto(f"{address}register/item?kind=weight&id=E2-1kg")
    page.get_by_text("Correct a slip").click()
    page.get_by_role("textbox", name="Correction").first.fill("0.33 mg")
    looked_at(page, "item")
    press(page, "Correct")
    page.get_by_role("link", name="Today").click()
    looked_at(page, "today")
    page.get_by_role("link", name="Run 1").click()
    press(page, "Compute again")
    approve_and_issue(page, "The reference's value was mistyped.")
    page.goto(f"{address}register/new?kind=order&customer=example")
    page.get_by_label("Id", exact=False).first.fill("O-1")
    page.get_by_role("checkbox").first.check()
    page.get_by_label("Received on").fill("2026-05-20")
    looked_at(page, "new-order")
    press(page, "Add")
    expect(page.get_by_role("main")).to_contain_text("1 of 25 have their certificate")
    looked_at(page, "order")
    others = ["runs", "orders", "review", "runs/99", "orders/return?id=O-1", "search?q=example"]
    others += ["register/item?kind=customer&id=example", "register/new?kind=weight"]
    for name in (*others, "import/job?procedure=weights", "certificates"):
        page.goto(address + name)
        looked_at(page, name.replace("/", "-").partition("?")[0])
    expect(page.get_by_role("main")).to_contain_text("replaced by K-0002")
    return first, downloaded(page, "PDF of K-0002", folder)


def test_from_a_spreadsheet_to_a_signed_certificate_and_its_amendment(tmp_path):
    signing = {
        "signing_key": "Example.p12",
        "signing_password_file": "password",
        "number_prefix": "K-",
    }
    places = {"store": {"path": "lab.db"}, "control": {"socket": "lab.sock"}}
    office, trust = (
        Office(tmp_path, places | {"laboratory": LABORATORY | signing}),
        make_key(tmp_path),
    )
    office.write("password", "secret")
    office("register", "import", EXAMPLES / "register-equipment.toml")
    register_people(office)
    with served(office) as lab, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)
        page, complaints = browser.new_page(viewport={"width": 1280, "height": 800}), []
        page.on("console", lambda message: complaints.append(message.text))
        page.set_default_timeout(30_000)
        certificates = walk(page, lab.address, tmp_path)
    assert [
        text for text in complaints if "Content Security" in text and "style.css" not in text
    ] == []
    for path in certificates:
        assert [check.passed for check in check_certificate(path, trust)][:2] == [True, True]
    amendment = pdf_text(certificates[1])
    assert "It replaces certificate K-0001" in amendment
    assert "It was repeated, and agrees." in amendment


def test_each_column_of_a_result_is_in_sight(tmp_path):
    office, names = Office(tmp_path), ("set", "balance", "pipette")
    for name in names:
        office("import", office.write("s.toml", sheet_for_a_certificate(name)), status=0)
    register_people(office)
    with served(office) as lab, sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET).new_page()
        page.goto(lab.address)
        page.get_by_label("Name", exact=True).fill("Approver")
        page.get_by_label("Password").fill(PASSWORD)
        press(page, "Log in")
        for run, name in enumerate(names, 1):
            page.goto(f"{lab.address}runs/{run}")
            expect(page.locator("span.verdict")).to_have_text("Conforms")
            looked_at(page, name)
