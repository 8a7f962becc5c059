from datetime import date

import pytest

from counterpoise.language import catalogues
from counterpoise.language.json_form import with_english, with_messages
from counterpoise.language.message import Figure, Message, clauses, english, paragraph

DUE = Message("due_on", "{items} until {day}", items=["R1", "R2"], day=date(2026, 4, 30))


@pytest.fixture
def translate(tmp_path, monkeypatch):
    def write(sentence):
        entry = f'msgctxt "due_on"\nmsgid "x"\nmsgstr "{sentence}"\n'
        (tmp_path / "de.po").write_text(entry, encoding="utf-8")
        catalogues.sentences_in.cache_clear()

    monkeypatch.setenv(catalogues.FOLDER_VARIABLE, str(tmp_path))
    yield write
    catalogues.sentences_in.cache_clear()


def test_the_sentence_is_made_in_the_readers_language_and_json_stays_english(translate):
    translate("Bis {day}: {items: und }")
    with catalogues.using("de"):
        assert str(paragraph([DUE, "a user's words"])) == "Bis 2026-04-30: R1 und R2 a user's words"
        assert english(DUE) == DUE.to_json()["text"] == "R1, R2 until 2026-04-30"


@pytest.mark.parametrize("sentence", ["Bis {tag}", "Bis {day", "{day.year}"])
def test_a_translation_that_does_not_fit_its_values_is_not_used(translate, sentence):
    translate(sentence)
    assert DUE.text("de") == "R1, R2 until 2026-04-30"


def test_a_users_braces_stay_text():
    assert str(Message("noted", "Noted: {text}", text="{day} {0}")) == "Noted: {day} {0}"


def test_values_keep_their_types_through_json():
    mass = Message("heavy", "{mass} heavy", mass=Figure(0.0015, "g", "1.5 mg"))
    data = {"why": [clauses([DUE, mass])], "n": 3}
    written = with_english(data)
    assert written["why"] == ["R1, R2 until 2026-04-30; 1.5 mg heavy"]
    assert with_messages(written) == data


def test_a_recorded_sentence_outlives_a_rewording():
    recorded = Message.from_json(DUE.to_json() | {"text": "As it was once worded."})
    assert (recorded, english(recorded)) == (DUE, "As it was once worded.")
