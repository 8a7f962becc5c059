"""What an approver sees, what an approval covers, and how a slip is taken back."""

from types import SimpleNamespace

import pytest
from helpers.certificate_files import pdf_text
from helpers.office_commands import Office
from helpers.service import daemon_in_a_thread
from helpers.site import PASSWORD, Browser, count_of_entries, register_people, served, words_of

from counterpoise.procedures.sheets.document import parse_toml

SIGNED = {"password": PASSWORD}


@pytest.fixture
def lab(tmp_path):
    """Run 1 has the certificate K-1. Run 2 is another weighing of that weight."""
    office = Office(tmp_path).stock()
    for day in ("2026-06-01", "2026-07-01"):
        office.import_kilogram(day=day)
    office.certify(1, "--number", "K-1")
    register_people(office)

    def command(*arguments, by="Operator", status=0):
        return office(*arguments, "--operator", by, stdin=PASSWORD, status=status)

    with served(office) as site:
        browsers = {role.lower(): Browser(site.address, role) for role in ("Operator", "Approver")}
        yield SimpleNamespace(**vars(site), **browsers, command=command)


def test_an_operator_cannot_turn_an_approval_into_an_amendment(lab):
    lab.approver.form("/runs/2", "Approve").send(SIGNED)
    issue = lab.operator.form("/runs/2", "Issue")
    assert "not approved as the amendment of K-1" in issue.send({"amends": "K-1", "why": "x"}).text
    lab.command("issue", 2, "--amends", "K-1", "--reason", "x", status=2)
    lab.command("approve", 2, "--amends", "K-1", "--reason", "Weighed again.", by="Approver")
    assert "It replaces certificate K-1. Reason: Weighed again." in lab.operator.read("/runs/2")
    lab.operator.form("/runs/2", "Issue").send({"why": "As agreed.", "due": "2030-01-01"})
    assert "Reason: Weighed again. As agreed." in pdf_text(lab.office.report(2, "c.pdf"))
    told = lab.office("show", 2).stdout
    assert "Operator added: As agreed." in told and "Operator added: 2030-01-01" in told


def test_the_list_for_signing_shows_an_amendment_and_refuses_a_stale_tick(lab):
    stale = lab.approver.form("/review", "Approve and issue those that are ticked")
    lab.command("approve", 2, "--amends", "K-1", "--reason", "Weighed again.", by="Approver")
    assert "has changed since" in words_of(stale.send(SIGNED))
    assert "It replaces certificate K-1" in lab.approver.read("/review")


def test_the_page_tells_of_edited_readings_and_an_approver_can_set_them_aside(lab):
    sheet = parse_toml(lab.office("export", 1).stdout)
    sheet["readings"]["indications"][0][1] = 1.54
    lab.command("import", lab.office.write("edited.toml", sheet), "--reason", "A slip of the pen.")
    words = lab.approver.read("/runs/3")
    above = words.partition("Your password")[0]
    for told in ("It is run 1, imported again. A slip of the pen.", "1.52", "1.54", "Beside run 1"):
        assert told in above
    for line in lab.office("show", 3).stdout.partition("\n\n")[0].splitlines():
        assert "".join(line.split()) in "".join(words.split())
    lab.office("affected", status=1)
    lab.approver.form("/runs/3", "Cancel it").send({"mistake": "The first reading was right."})
    lab.office("affected")
    assert "3 · " not in lab.approver.read("/")
    assert "cancelled" in lab.command("approve", 3, by="Approver", status=2).stderr
    assert lab.office.json("verify")["faults"] == []


def test_a_run_that_was_computed_again_shows_why_and_keeps_its_open_note(lab):
    lab.approver.form("/runs/2", "Send back").send({"note": "Check the serial number."})
    assert "Sent back: Check the serial number." in lab.operator.read("/")
    lab.command(
        "register", "add", "weight", "E2-1kg", "certificate=M-2026-041", "correction=0.33 mg"
    )
    for run in (2, 1):
        lab.operator.form(f"/runs/{run}", "Compute again").send()
    again = lab.approver.read("/runs/3").partition("Your password")[0]
    for told in (
        "computed again",
        "0.33 mg",
        "was 1.56 mg",
        "now 1.86 mg",
        "Check the serial number.",
    ):
        assert told in again
    draft = lab.office.write("draft.pdf", "")
    draft.write_bytes(lab.approver.get("/runs/4/draft.pdf").content)
    assert "It replaces certificate K-1" in pdf_text(draft)
    assert '<a href="/runs/3">run 3</a>' in lab.approver.get("/runs/2").text
    waiting = lab.approver.read("/runs?state=not+yet+issued")
    assert [f"{run} · " in waiting for run in (1, 2, 3, 4)] == [False, False, True, True]
    lab.operator.form("/runs/3", "Record").send(
        {"new weight.B17-1kg.serial": "7", "reason": "Read"}
    )
    lab.operator.form("/runs/3", "Hand over").send({"answer": "It is 7."})
    assert "Sent back" not in lab.approver.read("/")
    assert "Operator wrote: It is 7." in lab.approver.read("/runs/3")


def test_an_amendment_that_was_begun_by_mistake_is_cancelled(lab):
    def state():
        return lab.approver.read("/runs?q=K-1").rpartition("Operator ")[2].partition(" K-1")[0]

    lab.operator.form("/runs/1", "Record").send({"new title": "Wrong", "reason": "A slip"})
    assert (state(), "Wrong" in lab.approver.read("/runs?q=wrong")) == ("being amended", True)
    lab.approver.form("/runs/1", "Approve").send(SIGNED | {"why": "The title"})
    assert state() == "approved"
    lab.approver.form("/runs/1", "Send back").send({"note": "By mistake"})
    lab.operator.form("/runs/1", "Cancel it").send({"mistake": "Nothing was wrong."})
    assert (state(), "1 · " in lab.approver.read("/")) == ("issued", False)
    assert "Wrong" not in lab.office("export", 1).stdout
    assert "format=.xml" in lab.approver.get("/runs/1").text
    lab.approver.form("/runs/1", "Withdraw").send({"grounds": "It went to the wrong address."})
    assert state() == "withdrawn"
    assert lab.office.json("verify")["faults"] == []


def test_a_form_that_is_sent_twice_counts_once(lab):
    for button, typed in (("Approve", SIGNED), ("Issue", {})):
        form = lab.approver.form("/runs/2", button)
        form.send(typed, follow=False)
        before, second = count_of_entries(lab.office), form.send(typed)
        assert (second.status_code, count_of_entries(lab.office)) == (200, before)
        assert 'class="fault"' not in second.text


def test_what_was_typed_outlives_the_login(lab):
    form, sessions = lab.approver.form("/runs/2", "Approve"), lab.site.sessions
    later = sessions.clock() + 3600
    sessions.clock = lambda: later
    login = form.send({"password": PASSWORD, "remark": "A long remark."})
    assert "what you typed comes back" in login.text
    wrong = [
        lab.approver.form(login, "Log in").send({"name": name, "password": "x"})
        for name in ("Approver", "Nobody")
    ]
    assert words_of(wrong[0]) == words_of(wrong[1]) and 'value="Approver"' in wrong[0].text
    back = lab.approver.form(login, "Log in").send({"name": "Approver", "password": PASSWORD})
    again = lab.approver.form(back, "Approve")
    assert (again.fields["remark"], PASSWORD in back.text) == ("A long remark.", False)
    assert "Approved." in words_of(again.send(SIGNED))


def test_logging_out_needs_no_daemon(tmp_path):
    office = Office(tmp_path)
    register_people(office.stock())
    with served(office, with_daemon=False) as site:
        with daemon_in_a_thread(office.config):
            browser = Browser(site.address, "Approver")
        cookies = dict(browser.cookies)
        assert browser.send_form("/logout").status_code == 303
        with daemon_in_a_thread(office.config):
            browser.cookies.update(cookies)
            assert browser.get("/").status_code == 303
