"""The shipped catalogues, and that a document has the same figures in each language."""

import re
import runpy
from dataclasses import replace
from datetime import date
from types import SimpleNamespace
from unittest import mock

import pytest
from babel.messages.pofile import read_po
from helpers.every_certificate import LANGUAGES, PUBLISHED, SIMULATED, sheet_for_a_certificate
from helpers.sheets import ROOT

from counterpoise.language import catalogues
from counterpoise.language.message import on_day, placeholders
from counterpoise.office.certificates.review import draft_of
from counterpoise.procedures.catalogue import PROCEDURES, check_worksheet
from counterpoise.procedures.laboratory import Laboratory
from counterpoise.reports import pdf

extraction = SimpleNamespace(**runpy.run_path(ROOT / "docs" / "catalogue.py"))
SHIPPED = ("ja", "zh-TW", "zh-CN")
FIGURE = re.compile(r"[-−+]?\d+\.\d+(?:e[-+]\d+)?")


def faults(entries):
    """Each message that has no translation, or one with other values or other figures."""
    with extraction.TEMPLATE.open("rb") as file:
        template = list(read_po(file))[1:]
    for entry in template:
        sentence = entries.get(entry.context or catalogues.BY_ENGLISH + entry.id)
        if not sentence:
            yield "missing", entry.id
        elif placeholders(sentence) != placeholders(entry.id):
            yield "placeholders", entry.id
        elif sorted(FIGURE.findall(sentence)) != sorted(FIGURE.findall(entry.id)):
            yield "figures", entry.id


@pytest.mark.parametrize("language", SHIPPED)
def test_each_message_is_translated_with_its_own_values(language):
    assert list(faults(catalogues.entries_in(catalogues.SHIPPED / f"{language}.po"))) == []


def test_a_missing_translation_and_other_placeholders_are_found():
    entries = catalogues.entries_in(catalogues.SHIPPED / "ja.po")
    del entries["customer"]
    entries["page_of"] = "{page} 頁"
    assert sorted(faults(entries)) == [
        ("missing", "Customer"),
        ("placeholders", "Page {page} of {pages}"),
    ]


def as_printed(certificate):
    """What the template is given."""
    with mock.patch.object(pdf, "typeset", lambda files, data, _: pdf._printable(data)):
        return pdf.render(certificate)


def figures(data):
    """Each cell of a column of numbers, and the decimal figures of each other text."""

    def of_text(text):
        return set(FIGURE.findall(text))

    found = [of_text(text) for _, text in data["facts"]]
    found += map(of_text, (*data["reservations"], *data["notes"], *data["statements"]))
    for table in (*data["results"], *data["annex"]):
        found.append(of_text(table["note"]))
        for row in table["rows"]:
            found += [
                cell if is_numeric else of_text(cell)
                for cell, is_numeric in zip(row, table["numeric"], strict=True)
            ]
    return found


@pytest.mark.parametrize("name", SIMULATED + PUBLISHED)
def test_every_figure_is_the_same_in_each_language(name):
    draft = draft_of(check_worksheet(sheet_for_a_certificate(name)), Laboratory())
    english, *others = (as_printed(replace(draft, in_language=each)) for each in LANGUAGES)
    assert any(isinstance(each, str) for each in figures(english))
    for other in others:
        assert other["kind"] != english["kind"]
        assert figures(other) == figures(english)


def test_those_sheets_have_every_procedure():
    stated = {sheet_for_a_certificate(name)["procedure"] for name in SIMULATED + PUBLISHED}
    assert stated == set(PROCEDURES)


@pytest.mark.parametrize(
    ("language", "era", "day", "written"),
    [
        ("en", "Reiwa", date(2026, 6, 1), "2026-06-01"),
        ("zh-CN", "", date(2026, 6, 1), "2026年6月1日"),
        ("ja", "Reiwa", date(2026, 6, 1), "令和8年6月1日"),
        ("ja", "Reiwa", date(2019, 5, 1), "令和元年5月1日"),
        ("ja", "Reiwa", date(2019, 4, 30), "2019年4月30日"),
        ("zh-TW", "Reiwa", date(2026, 6, 1), "2026年6月1日"),
        ("zh-TW", "ROC", date(2008, 11, 24), "民國97年11月24日"),
    ],
)
def test_dates(language, era, day, written):
    with catalogues.using(language, era):
        assert str(on_day(day)) == written
