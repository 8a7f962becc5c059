"""The catalogue of messages, and that no decision rests on a sentence of it."""

import ast
import hashlib
import re
import runpy
from collections import defaultdict
from datetime import date
from types import SimpleNamespace

import pytest
from babel.messages.pofile import read_po, write_po
from helpers.certificate_files import pdf_text
from helpers.office_commands import Office
from helpers.sheets import ROOT, case
from helpers.simulated_lab import laboratory
from lxml import etree

from counterpoise.console.advice import FOR_NEEDS
from counterpoise.language import catalogues
from counterpoise.language.message import placeholders
from counterpoise.language.needs import Need

extraction = SimpleNamespace(**runpy.run_path(ROOT / "docs" / "catalogue.py"))


def test_the_template_is_that_of_the_source():
    assert extraction.TEMPLATE.read_text(encoding="utf-8") == extraction.template()


def test_a_code_has_one_sentence_and_is_given_its_values():
    sentences = defaultdict(set)
    for found in extraction.messages():
        sentences[found.code].add(found.english)
        assert placeholders(found.english) <= found.values, found
    assert len(sentences) > 500
    assert {code: each for code, each in sentences.items() if len(each) > 1} == {}


def test_the_command_line_can_meet_each_need():
    assert FOR_NEEDS.keys() == set(Need)


def test_no_text_below_the_commands_names_a_flag_or_a_command():
    below = ("language", "metrology", "drivers", "procedures", "records", "reports", "office")
    files = [file for folder in (*below, "daemon") for file in (ROOT / folder).rglob("*.py")]
    naming = []
    for file in files:
        nodes = list(ast.walk(ast.parse(file.read_text(encoding="utf-8"))))
        docstrings = [node.value for node in nodes if isinstance(node, ast.Expr)]
        texts = [str(n.value) for n in nodes if isinstance(n, ast.Constant) and n not in docstrings]
        naming += [text for text in texts if re.search(r" --[a-z]|`counterpoise ", text)]
    assert naming == []


def scrambled(english, code):
    """Other words, and the values in the opposite order."""
    word = (
        hashlib.sha256(code.encode())
        .hexdigest()[:6]
        .translate(str.maketrans("0123456789", "ghjklmnpqr"))
    )
    return " ".join([f"x{word}", *reversed(re.findall(r"\{[^}]*\}", english))])


@pytest.fixture
def scrambling(tmp_path, monkeypatch):
    """A switch that scrambles every sentence, or puts them right again."""
    with extraction.TEMPLATE.open("rb") as file:
        catalogue = read_po(file)
    for entry in list(catalogue)[1:]:
        entry.string = scrambled(entry.id, entry.context or entry.id)
    with (tmp_path / "en.po").open("wb") as file:
        write_po(file, catalogue)

    def switch(*, on):
        monkeypatch.setenv(catalogues.FOLDER_VARIABLE, str(tmp_path) if on else "")
        catalogues.sentences_in.cache_clear()

    yield switch
    switch(on=False)


NO_SENTENCES = {"code", "level", "kind", "unit", "event", "outcome", "id", "class", "certificates"}


def facts(node, key=""):
    """The JSON without its sentences, times and hashes."""
    if isinstance(node, dict):
        return {k: facts(v, k) for k, v in node.items() if k not in ("seq", "messages", "entries")}
    if isinstance(node, list):
        return [facts(each, key) for each in node]
    is_a_fact = not isinstance(node, str) or key in NO_SENTENCES or key.startswith("reported")
    return node if is_a_fact else ""


def dcc_values(path):
    """Each element with its attributes and its value. `content` holds the sentences."""
    with_no_value = ("content", "uniqueIdentifier", "dataBase64")
    return [
        (name, dict(node.attrib), None if name in with_no_value else (node.text or "").strip())
        for node in etree.parse(str(path)).iter("{*}*")
        if (name := etree.QName(node).localname)
    ]


async def weighed(folder):
    """A set with a note, a cycle that is set aside and a piece that is skipped."""
    job = case("set-job")
    job["box"]["pieces"] = ["2 g", "2 g*", "5 g"]
    lines = {(0, 2): ["redo a draught"], (1, 2): ["skip it is bent"]}

    async def meddle(prompt):
        left = lines.get((prompt.get("block"), prompt.get("step")))
        return left.pop() if left else None

    async with laboratory(folder, job) as lab:
        await lab.weigh(meddle)
    return [event for event in lab.events if event["event"] in ("prompt", "voided", "result")]


def balance_sheet():
    sheet = case("balance-bsmi-5100g") | {
        "method": ["euramet-cg18"],
        "customer": {"name": "Example Ltd", "address": "1 Sample Street"},
        "place": "At the customer's",
        "conditions": "20 °C to 21 °C",
        "traceability": "Weights of this laboratory.",
        "item": {"serial": "S-77"},
        "run": {"date": date(2026, 6, 2), "operator": "Operator"},
        "in_use": {"terms": ["buoyancy", "eccentricity"], "accuracy": "1 %"},
        "conformity": {"tolerance": "0.05 g"},
        "cg18": {"drift_factor": 1},
    }
    return sheet | {"weight": [{"class": "F1"} | each for each in sheet["weight"]]}


def office_day(office):
    """Import, correct a fact, compute again, approve, issue and verify."""
    correct = "register", "add", "weight", "E2-1kg", "certificate=M-2026-041", "--reason", "A slip"
    office.stock().import_kilogram()
    office.certify(1)
    office(*correct, "correction=0.31 mg", "due=2026-05-01")
    seen = [office.json("affected", status=1)]
    office("approve", 1, "--by", "Approver", status=2)
    office("recompute", 1)
    office("approve", 2, "--by", "Approver", status=2)  # its reference had expired
    office.certify(2, remark=("--remark", "Seen"))
    office(*correct, "due=2028-03-16")
    seen.append(office.json("affected", status=1))
    office("recompute", 2)
    office.certify(3)
    office("import", office.write("balance.toml", balance_sheet()), status=1)  # it does not conform
    office.certify(4, remark=("--remark", "Seen"))
    for run in (1, 2, 3, 4):
        sheet = office.write("exported.toml", office("export", run).stdout)
        seen.append(office.json("evaluate", sheet, status=int(run == 4)))
    seen += [office.json(command) for command in ("affected", "history", "verify")]
    numbers = [number for run in seen[-2]["runs"] for number in run["certificates"]]
    files = [office.report(None, f"{n}.xml", "--certificate", n) for n in numbers]
    assert len(files) == 4
    return facts(seen), list(map(dcc_values, files))


async def test_with_every_sentence_scrambled_each_decision_and_figure_is_the_same(
    tmp_path, scrambling
):
    days, offices = [], []
    for is_scrambled in (False, True):
        scrambling(on=is_scrambled)
        bench, desk = tmp_path / f"bench-{is_scrambled}", tmp_path / f"desk-{is_scrambled}"
        bench.mkdir()
        desk.mkdir()
        events = await weighed(bench)
        offices += [Office(bench), Office(desk)]
        days.append((facts(events), *office_day(offices[-1])))
        printed = pdf_text(offices[-1].report(4, "printed.pdf"))
        assert ("Uncertainty in use" in printed) != is_scrambled
    assert days[0] == days[1]
    for is_scrambled in (False, True):
        scrambling(on=is_scrambled)
        assert [office.json("verify")["faults"] for office in offices] == [[]] * 4
