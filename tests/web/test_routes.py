"""Every address with no login and in each role, every field with markup, and the guards."""

import html
import re

import httpx
import pytest
from helpers.office_commands import Office
from helpers.sheets import EXAMPLES, case
from helpers.site import PASSWORD, ROLES, Browser, count_of_entries, hidden, register_people, served

from counterpoise.metrology.errors import InputError
from counterpoise.office.config import WebConfig
from counterpoise.procedures.sheets.schema import validate
from counterpoise.web.app import ADDRESSES

MARKUP = "\"'></textarea></svg><x-evil a=1>{{7*7}}"
ITEM = "?kind=weight&id=B17-1kg&owner=example"
QUERIES = {"/register/item": ITEM, "/register/correct": ITEM, "/register/standing": ITEM}
QUERIES |= {
    "/register/new": "?kind=weight",
    "/register/add": "?kind=customer",
    "/certificates/file": "?number=K-1",
    "/review/documents.zip": "?runs=1",
    "/import/job": "?procedure=weights",
    "/orders/return": "?id=O-1",
    "/search": "?q=B17",
    "/climate/file": "?format=.csv",
}
TABLE = {"table": ("t.csv", b"ID,Nominal\nnew,1 g\n")}


def address_of(address, run=2):
    return address.path.replace("{run:int}", str(run)) + QUERIES.get(address.path, "")


@pytest.fixture
def lab(tmp_path):
    office = Office(tmp_path).stock()
    for day in ("2026-06-01", "2026-07-01"):
        office.import_kilogram(day=day)
    office("approve", 1, "--by", "Somebody")
    office("issue", 1, "--number", "K-1")
    office(
        "register", "add", "order", "O-1", "customer=example", "items=B17", "received=2026-05-01"
    )
    register_people(office)
    with served(office) as site:
        yield site


def test_nothing_is_shown_or_done_with_no_login(lab):
    browser, before = Browser(lab.address), count_of_entries(lab.office)
    for address in ADDRESSES:
        answer = (browser.send_form if address.again else browser.get)(address_of(address))
        assert (answer.status_code, answer.headers["location"][:6], answer.content) == (
            303,
            "/login",
            b"",
        )
    assert "Example" not in browser.get("/login").text
    assert count_of_entries(lab.office) == before


def test_with_nobody_registered_it_says_how_to_begin(tmp_path):
    with served(Office(tmp_path).stock()) as lab:
        page = httpx.get(lab.address, follow_redirects=True, trust_env=False)
    assert "counterpoise people add" in page.text


@pytest.mark.parametrize("role", ROLES)
def test_each_role_sees_all_and_does_only_its_part(lab, role):
    browser, done = Browser(lab.address, role.title()), set()
    browser.send_form("/import", files=TABLE)
    fields = {
        "certificate": "",
        "grounds": "g",
        "note": "n",
        "reason": "r",
        "cause": "c",
        "password": PASSWORD,
        "import": "1",
    }
    own = {
        "details": {"new place": "Here"},
        "withdraw": {"certificate": "K-1"},
        "add": {"new id": "c", "new name": "C"},
        "correct": {"new serial": "7"},
    }
    for address in ADDRESSES:
        name = address.path.rpartition("/")[2]
        if address.again is None:
            is_empty = address.path in ("/sites/pack", "/sites/merge")
            expected = 422 if is_empty or (name, role) == ("preview", "administrator") else 200
            assert browser.get(address_of(address)).status_code == expected, address.path
            continue
        sent = fields | own.get(name, {})
        if name == "issue":  # a change of details ends a check, whose signer could not approve
            lab.office("details", 2, "title=Kilogram", "--operator", "Operator", stdin=PASSWORD)
            lab.office("approve", 2, "--by", "Approver", stdin=PASSWORD)
        if "seen" in (page := browser.get("/runs/2")).text and name in (
            "approve",
            "issue",
            "check",
        ):
            sent["seen"] = hidden(page, "seen")
        if name == "preview":
            sent["upload"] = hidden(browser.get("/import/preview"), "upload")
        if name == "recompute":
            change = "register", "add", "weight", "E2-1kg", "certificate=M-2026-041", "U=0.6 mg"
            lab.office(*change, "--operator", "Operator", stdin=PASSWORD)
        before = count_of_entries(lab.office)
        assert browser.post(address_of(address), data=sent).status_code == 403  # with no token
        answer = browser.send_form(address_of(address), sent, TABLE if name == "import" else None)
        assert answer.status_code in (303, 422), answer.text
        if count_of_entries(lab.office) > before:
            done.add(name)
    at_work = {
        "hand-over",
        "issue",
        "details",
        "recompute",
        "add",
        "correct",
        "standing",
        "preview",
    }
    allowed = {
        "operator": at_work,
        "approver": at_work | {"approve", "send-back", "check", "withdraw"},
        "administrator": set(),
    }
    assert done == allowed[role]


def test_markup_stays_text_in_every_field(lab):
    browser, office = Browser(lab.address, "Approver"), lab.office
    job = case("kilogram-job") | {
        "test": MARKUP,
        "title": MARKUP,
        "customer": {"name": MARKUP, "address": MARKUP},
    }
    job |= {"run": {"reservations": [MARKUP], "notes": [MARKUP * 2]}}
    job["weight"] = [
        {"id": MARKUP, "nominal": "1 kg", "class": "F1", "material": "brass", "mark": MARKUP}
    ]
    rows = (EXAMPLES / "kilogram-readings.csv").read_text().splitlines()
    readings = "\n".join(f"{row},<x-evil>" for row in rows)
    files = {
        "job": ("<x-evil>.toml", office.write("j.toml", job).read_bytes()),
        "readings": ("r.csv", readings.encode()),
    }
    browser.send_form("/import", files=files, date="2026-06-01", weighed_by=MARKUP, reason=MARKUP)
    pages = [browser.get("/import/preview")]
    browser.send_form("/import/preview", {"import": "1"}, upload=hidden(pages[0], "upload"))
    pages.append(browser.get("/runs/3"))
    assert pages[0].status_code == 200, re.findall('class="fault".*?</p', pages[0].text, re.S)
    assert html.escape("<x-evil") in re.search(r"<svg.*?</svg>", pages[-1].text, re.S)[0]

    def fill_in(page):
        """Sends each form of the page, with markup in all its text fields."""
        for action, body in re.findall(
            r'<form[^>]*action="([^"]*)"[^>]*>(.*?)</form>', page.text, re.S
        ):
            sent = {
                html.unescape(k): html.unescape(v)
                for k, v in re.findall(r'type="hidden" name="([^"]*)" value="([^"]*)"', body)
            }
            names = re.findall(r'<(?:textarea|input)(?: type="text")? name="([^"]*)"', body)
            if action != "/logout":
                answer = browser.send_form(
                    html.unescape(action),
                    dict.fromkeys(names, MARKUP)
                    | sent
                    | {"password": PASSWORD, "answer 1": MARKUP},
                )
                pages.append(
                    browser.get(answer.headers["location"]) if answer.status_code == 303 else answer
                )

    for _ in range(2):  # approve, and then issue
        fill_in(browser.get("/runs/3"))
    for kind in ("weight", "instrument", "customer"):
        fill_in(browser.get(f"/register/new?kind={kind}"))
        fill_in(pages[-1])
    for address in ADDRESSES:
        if address.again is None:
            pages.append(browser.get(address_of(address, 3)))
            pages.append(
                browser.get(
                    address.path.replace("{run:int}", "3"),
                    params=dict.fromkeys(("q", "kind", "id", "owner", "number", "skip"), MARKUP),
                )
            )
    pages.append(Browser(lab.address).send_form("/login", name=MARKUP, password=MARKUP))
    pages = [page for page in pages if "html" in page.headers["content-type"]]
    assert sum("&lt;x-evil" in page.text for page in pages) > 15
    assert [page.url for page in pages if "<x-evil" in page.text or page.status_code >= 500] == []


def test_an_approval_holds_only_for_what_was_seen(lab):
    browser = Browser(lab.address, "Approver")
    seen = hidden(browser.get("/runs/2"), "seen")
    lab.office("details", 2, "place=Elsewhere", "--operator", "Operator", stdin=PASSWORD)
    answer = browser.send_form("/runs/2/approve", seen=seen, password=PASSWORD)
    assert "has changed since it was shown" in answer.text
    wrong = browser.send_form(
        "/runs/2/approve", seen=hidden(answer, "seen"), password="another one"
    )
    assert ("not the password" in wrong.text, "another one" in wrong.text) == (True, False)


def test_the_first_page_keeps_up_with_the_commands(lab):
    browser = Browser(lab.address, "Approver")
    assert "corrected fact" not in browser.get("/").text
    for U, listed in (("0.6 mg", 2), (case_U(), 0)):
        change = "register", "add", "weight", "E2-1kg", "certificate=M-2026-041", f"U={U}"
        lab.office(*change, "--operator", "Operator", stdin=PASSWORD)
        assert len(lab.office.json("affected", status=int(listed > 0))["runs"]) == listed
        assert browser.get("/").text.count('class="reservation"') == listed


def case_U():
    row = next(
        line
        for line in (EXAMPLES / "register-weights.csv").read_text().splitlines()
        if line.startswith("E2-1kg,")
    )
    return row.split(",")[7] + " mg"


def test_the_guards(lab):
    browser = Browser(lab.address, "Approver")
    assert "default-src 'none'" in browser.get("/").headers["content-security-policy"]
    assert browser.get("/", headers={"Host": "other.example"}).status_code == 400
    foreign = {"Origin": "http://other.example"}
    assert (
        browser.post("/logout", data={"token": browser.token}, headers=foreign).status_code == 403
    )
    assert browser.send_form("/runs/2/details", reason="x" * 2**19).status_code == 413
    elsewhere = Browser(lab.address).send_form(
        "/login?next=//other.example", name="Approver", password=PASSWORD
    )
    assert elsewhere.headers["location"] == "/"

    sessions, now = lab.site.sessions, lab.site.sessions.clock()
    for minutes, status in ((20, 200), (31, 303)):  # a page that only keeps itself fresh is idle
        sessions.clock = lambda minutes=minutes: now + 60 * minutes
        assert browser.get("/benches").status_code == status
    retired = Browser(lab.address, "Operator")
    lab.office("people", "retire", "Operator", "--operator", "Administrator", stdin=PASSWORD)
    assert retired.get("/").status_code == 303


@pytest.mark.parametrize(
    "table", [{"host": "0.0.0.0", "names": "a"}, {"host": "0.0.0.0", "proxy": "10.0.0.1"}]
)
def test_beyond_loopback_it_needs_tls_and_a_name(table):
    with pytest.raises(InputError, match=r"unprotected|`names`"):
        validate(WebConfig, table)
