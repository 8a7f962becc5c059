"""Two people in two browsers, with stale pages, repeated posts and clashing ids, beside a model.

HISTORIES=500 pytest tests/web/test_two_people.py
"""

import io
import itertools
import os
import random
import re
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial

import pypdf
import pytest
from helpers.office_commands import Office
from helpers.sheets import EXAMPLES, case
from helpers.site import PASSWORD, Browser, forms_on, register_people, served

from counterpoise.office.certificates import issuing
from counterpoise.office.config import load_config
from counterpoise.office.office import open_store
from counterpoise.procedures.sheets.document import to_toml
from counterpoise.records import journal
from counterpoise.records.register import lookup
from counterpoise.web import app

HISTORIES, IN_ONE_STORE, STEPS = int(os.environ.get("HISTORIES", "3")), 10, 20
OWNERS = ("acme", "beta", "ours")
WORD = re.compile(r"WORD\d+X")  # each text that is typed is one of these, and occurs once


@dataclass
class Weight:
    id: str
    owner: str
    serial: str
    is_retired: bool = False


class History:
    """The model knows only what the two people asked for, and what they were shown."""

    def __init__(self, seed, browsers, store, seen):
        self.random, self.browsers, self.store, self.seen = (
            random.Random(seed),
            browsers,
            store,
            seen,
        )
        self.ids, self.test = [f"H{seed}-W{n}" for n in (1, 2)], f"H{seed}-T"
        self.words = (f"WORD{seed}0{n}X" for n in itertools.count(100))
        self.weights, self.runs, self.numbers = [], [], []
        self.shown = {}  # to the approver of each run
        self.pages = []  # that are open, each as what its button would do

    def entries(self):
        with self.store.reading() as connection:
            return journal.version(connection)

    def press(self, form, typed):
        """Once, twice in a row, or twice at once. Tells whether it was carried out."""
        send = partial(form.send, typed, follow=False)
        if self.random.random() < 0.25:
            with ThreadPoolExecutor() as both:
                answers = list(both.map(lambda _: send(), range(2)))
            assert answers[0].status_code == answers[1].status_code
            self.seen["at once"] += 1
        else:
            answers = [send()]
        assert answers[0].status_code in (303, 422), answers[0].text
        is_done = answers[0].status_code == 303
        self.seen[form.button if is_done else "refused"] += 1
        if is_done:
            self.pages.append(partial(self.press_again, send))
        return is_done

    def press_again(self, send):
        before = self.entries()
        send()
        assert self.entries() == before, "It counted twice."
        self.seen["repeated"] += 1

    def in_use(self, name, owner):
        alike = (w for w in self.weights if (w.id, w.owner) == (name, owner))
        return next((each for each in alike if not each.is_retired), None)

    def open_new_weight(self, browser):
        form = browser.form("/register/new?kind=weight", "Add")

        def add():
            new = Weight(self.random.choice(self.ids), self.random.choice(OWNERS), next(self.words))
            typed = {"new id": new.id, "new customer": new.owner, "new serial": new.serial}
            is_free = self.in_use(new.id, new.owner) is None
            assert self.press(form, typed | {"new nominal": "1 kg"}) == is_free
            self.weights += [new] * is_free

        return add

    def open_table(self, browser):
        name, serial = self.random.choice(self.ids), next(self.words)
        owner = self.random.choice((*OWNERS, "*"))
        if any(each.id == name and each.is_retired for each in self.weights):
            return None  # what a row means beside a retired weight is not modelled
        table = {"table": ("t.csv", f"ID,Nominal,Serial\n{name},1 kg,{serial}\n".encode())}
        preview = browser.uploads("Look at the table", table, {"owner": owner})
        form = next((each for each in forms_on(browser, preview) if each.button == "Import"), None)

        def decide():
            whose = "ours" if owner == "*" else owner
            if any(each.id == name and each.is_retired for each in self.weights):
                return
            if self.press(form, {}):
                if known := self.in_use(name, whose):
                    known.serial = serial
                else:
                    self.weights.append(Weight(name, whose, serial))

        return decide if form else None

    def open_weight(self, browser):
        in_use = [each for each in self.weights if not each.is_retired]
        if not in_use:
            return None
        weight = self.random.choice(in_use)
        page = browser.get(f"/register/item?kind=weight&id={weight.id}&owner={weight.owner}")

        def retire():
            weight.is_retired |= self.press(browser.form(page, "Retire"), {"cause": "damaged"})

        def correct():
            serial = next(self.words)
            if self.press(browser.form(page, "Correct"), {"new serial": serial}):
                weight.serial = serial

        def give_away(then=weight.owner):
            owner = self.random.choice([each for each in OWNERS if each != then])
            if self.press(browser.form(page, "Correct"), {"new customer": owner}):
                weight.owner = owner

        return self.random.choice((retire, correct, give_away))

    def open_readings(self, browser):
        rows = (EXAMPLES / "kilogram-readings.csv").read_text().splitlines()
        zero = self.random.randrange(1000)
        for n, cells in enumerate((row.split(",") for row in rows[3:]), 3):
            rows[n] = ",".join(
                [cells[0], *(f"{float(c) + zero:.2f}" for c in cells[1:5]), *cells[5:]]
            )
        own = {"id": self.test, "nominal": "1 kg", "class": "F1", "material": "brass"}
        job = case("kilogram-job") | {"test": self.test, "weight": [own], "customer": "acme"}
        files = {"job": ("j.toml", to_toml(job | {"title": next(self.words)}).encode())}
        files["readings"] = ("r.csv", "\n".join(rows).encode())
        day = {"date": "2026-06-01", "weighed_by": "Li"}
        form = browser.form(browser.uploads("Look at the readings", files, day), "Import")

        def decide():
            before = self.count_of_runs()
            is_done = self.press(form, {})
            assert self.count_of_runs() == before + is_done
            self.runs += [before + 1] * is_done

        return decide

    def count_of_runs(self):
        with self.store.reading() as connection:
            return connection.exec_driver_sql("SELECT count(*) FROM runs").scalar()

    def open_run(self, browser):
        run = self.random.choice(self.runs)
        forms = {each.button: each for each in forms_on(browser, browser.get(f"/runs/{run}"))}
        if "Issue" in forms and self.random.random() < 0.7:
            browser = self.browsers[0]
            forms = {each.button: each for each in forms_on(browser, browser.get(f"/runs/{run}"))}
        liking = {"Issue": 12, "Approve": 8, "Record": 2, "Send back": 1, "Cancel it": 1}
        buttons = [each for each in liking if each in forms]
        if not buttons:
            return None
        (button,) = self.random.choices(buttons, [liking[each] for each in buttons])
        return partial(self.decide_on, run, forms[button], browser is self.browsers[1])

    def decide_on(self, run, form, is_approver):
        texts = ("remark", "why", "note", "mistake", "reason", "new place", "answer 1", "answer 2")
        typed = {key: next(self.words) for key in texts if key in form.fields}
        amends = form.fields.get("amends", "")
        if form.button in ("Approve", "Issue") and self.numbers and self.random.random() < 0.5:
            amends = self.random.choice(self.numbers)  # also where the page offers no such field
            typed |= {"amends": amends, "why": next(self.words)}
        elif form.button == "Approve" and not amends:
            del typed["why"]
        if form.button == "Issue":
            typed["number"] = f"N{next(self.words)[4:]}"
        if not self.press(form, typed | {"password": PASSWORD}):
            return
        said = " ".join(typed.values())
        if form.button == "Approve":
            self.shown[run] = set(WORD.findall(f"{form.words} {said}")), amends
        elif form.button == "Issue":
            self.numbers.append(typed["number"])
            content = form.browser.get(
                "/certificates/file", params={"number": typed["number"]}
            ).content
            pages = pypdf.PdfReader(io.BytesIO(content)).pages
            printed = "".join("".join(page.extract_text().split()) for page in pages)
            words, approved_as = self.shown.pop(run)
            assert set(WORD.findall(printed)) - words <= set(WORD.findall(said)) and WORD.search(
                printed
            )
            replaced = "".join(re.findall(r"Itreplacescertificate(N\d+X)", printed))
            assert replaced == approved_as or (is_approver and replaced == amends), (
                "Not as approved."
            )
            self.seen["amendments"] += bool(replaced)

    def live(self):
        for browser in self.browsers:
            self.open_readings(browser)()
        openers = (
            self.open_run,
            self.open_weight,
            self.open_new_weight,
            self.open_table,
            self.open_readings,
        )
        for _ in range(STEPS):
            (opener,) = self.random.choices(openers, (11, 3, 3, 2, 1))
            if action := opener(self.random.choices(self.browsers, (1, 2))[0]):
                self.pages.append(action)
                if self.random.random() < 0.75:
                    self.pages.pop()()
            if self.pages and self.random.random() < 0.5:
                self.seen["stale"] += 1
                self.pages.pop(self.random.randrange(len(self.pages)))()
        with self.store.reading() as connection:
            found = [each for name in self.ids for each in lookup.named(connection, "weight", name)]
        stored = [Weight(e.id, e.owner or "ours", e.serial, bool(e.retired)) for e in found]
        assert sorted(stored, key=repr) == sorted(self.weights, key=repr)


def lived(folder, seeds):
    office, seen = Office(folder), Counter()
    office("register", "import", EXAMPLES / "register-equipment.toml")
    certified = "correction=0.03 mg", "U=0.48 mg", "k=2", "certificate=M-1", "calibrated=2026-03-16"
    office(
        "register",
        "add",
        "weight",
        "E2-1kg",
        "nominal=1 kg",
        "material=stainless steel",
        *certified,
    )
    for name in OWNERS[:2]:
        office("register", "add", "customer", name, f"name={name.title()}", "address=1 Road")
    register_people(office)
    with served(office) as lab, open_store(load_config(office.config)) as store:
        browsers = [Browser(lab.address, name) for name in ("Operator", "Approver")]
        for seed in seeds:
            History(seed, browsers, store, seen).live()
    assert office.json("verify")["faults"] == []
    return seen


@pytest.mark.parametrize("first", range(0, HISTORIES, IN_ONE_STORE))
def test_each_history_agrees_with_the_model(tmp_path, first, record_property):
    seen = lived(tmp_path, range(first, min(first + IN_ONE_STORE, HISTORIES)))
    record_property("seen", dict(seen))
    assert all(seen[each] for each in ("Issue", "Add", "repeated", "at once", "stale", "refused"))


FAULTS = {
    "Not as approved": (issuing, "require_approved_as", lambda *_: None),
    "counted twice|assert 303 == 422|assert 422 == 303": (app, "keep_newest", lambda *_: None),
}


@pytest.mark.parametrize("found", FAULTS)
def test_the_trial_finds_a_fault_that_is_put_in(tmp_path, monkeypatch, found):
    monkeypatch.setattr(*FAULTS[found])
    with pytest.raises(AssertionError, match=found):
        lived(tmp_path, range(40))
