"""A message: a stable code with typed values. Its sentence is made when it is shown."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from math import isfinite
from string import Formatter
from typing import Any, TypeAlias

from pydantic_core import CoreSchema, core_schema

from counterpoise.language.catalogues import (
    BY_ENGLISH,
    ENGLISH,
    current_language,
    current_locale,
    sentences,
)

# An era belongs to one language. Each has its name, the year before its first, and its first day.
_ERAS = {
    ("ja", "Reiwa"): ("令和", 2018, date(2019, 5, 1)),
    ("zh-TW", "ROC"): ("民國", 1911, date(1912, 1, 1)),
}


@dataclass(frozen=True)
class Figure:
    """A number with its unit. `text` has its digits, which are the same in every language."""

    value: float
    unit: str
    text: str

    def __str__(self) -> str:
        return self.text


Value: TypeAlias = "Message | Figure | date | int | str | Sequence[Value]"


class Message:
    """Something that the program tells a person. Code decides on `code` and `values` only.

    The English has a `{name}` for each value. A list is joined by commas, or by what follows a
    colon, as in `{weights: + }`. A value that is plain text is a user's own, or an id.
    """

    __slots__ = ("_english", "_recorded", "code", "values")

    def __init__(self, code: str, english: str, /, **values: Value) -> None:
        self.code = code
        self.values: Mapping[str, Value] = values
        self._english = english
        self._recorded: str | None = None

    @classmethod
    def recorded(cls, code: str, text: str, values: Mapping[str, Value]) -> "Message":
        """A message from the records. Its English stays as it was, whatever is reworded later."""
        message = cls(code, "", **values)
        message._recorded = text
        return message

    def text(self, language: str) -> str:
        """The sentence in that language, or in English if its catalogue has none that fits."""
        if "+" in language:
            return self._in_both(language)
        if language == ENGLISH and self._recorded is not None:
            return self._recorded
        sentence = sentences(language).get(self.code)

        if sentence is not None and _fits(sentence, self.values):
            return _filled(sentence, self.values, language)
        return self._recorded or _filled(self._english, self.values, language)

    def _in_both(self, languages: str) -> str:
        """The sentence in each language, one above the other. A user's own line stands once."""
        parts = self.values.get("parts")
        if self.code == "lines" and isinstance(parts, list | tuple):
            return "\n".join(_value_text(each, ", ", languages) for each in parts)
        return "\n".join(dict.fromkeys(map(self.text, languages.split("+"))))

    def parts(self) -> Iterator["Message"]:
        """This message, and each message among its values at any depth."""
        yield self
        for value in self.values.values():
            for each in value if isinstance(value, list | tuple) else (value,):
                if isinstance(each, Message):
                    yield from each.parts()

    def __str__(self) -> str:
        return self.text(current_language())

    def __repr__(self) -> str:
        return f"Message({self.code!r}, {self.values!r})"

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Message):
            return NotImplemented
        return self.code == other.code and self.values == other.values

    def __hash__(self) -> int:
        names = (value for value in self.values.values() if isinstance(value, str))
        return hash((self.code, frozenset(names)))

    def to_json(self) -> dict[str, Any]:
        return {"code": self.code, "values": self.values_to_json(), "text": self.text(ENGLISH)}

    def values_to_json(self) -> dict[str, Any]:
        return {name: _value_to_json(value) for name, value in self.values.items()}

    @classmethod
    def from_json(cls, data: Any) -> "Message":
        """Raises ValueError for data of another shape."""
        try:
            values = {name: _value_from_json(value) for name, value in data["values"].items()}
            return cls.recorded(str(data["code"]), str(data["text"]), values)
        except (LookupError, TypeError, AttributeError):
            raise ValueError("A message needs `code`, `values` and `text`.") from None

    @classmethod
    def __get_pydantic_core_schema__(cls, *_: object) -> CoreSchema:
        def read(value: object) -> Message:
            return value if isinstance(value, Message) else cls.from_json(value)

        write = core_schema.plain_serializer_function_ser_schema(cls.to_json, when_used="json")
        return core_schema.no_info_plain_validator_function(read, serialization=write)


# Plain text is a user's own, an id, or a sentence that an earlier release recorded.
Words = str | Message


def english(words: Words) -> str:
    """The text for JSON and for the records, which are always in English."""
    return words.text(ENGLISH) if isinstance(words, Message) else words


def label(english: str) -> Message:
    """A label, or the name of a choice, as a message."""
    return Message(BY_ENGLISH + english, english.replace("{", "{{").replace("}", "}}"))


def capitalised(words: Words) -> str:
    """The text with a capital first letter. No other letter changes, so a unit keeps its case."""
    is_bilingual = isinstance(words, Message) and "+" in current_language()
    parts = str(words).split("\n") if is_bilingual else [str(words)]
    return "\n".join(part[:1].upper() + part[1:] for part in parts)


def worded(english: str, /, **values: object) -> Message:
    """A message that no program reads, such as a refusal. A catalogue has it by its English."""
    kept = {
        name: value if isinstance(value, Message | date) else str(value)
        for name, value in values.items()
    }
    return Message(BY_ENGLISH + english, english, **kept)


def fixed_words(english: str, /, **values: str) -> str:
    """Words that have no code, in the language in use. Without values, they may be any text."""
    sentence = sentences(current_language()).get(BY_ENGLISH + english, english)
    if not values:
        return sentence
    return _filled(sentence if _fits(sentence, values) else english, values, current_language())


def on_day(day: date | None) -> Words:
    return Message("day", "{day}", day=day) if day else ""


def code_of(words: object) -> str | None:
    return words.code if isinstance(words, Message) else None


def _joined(parts: Iterable[Words | None], code: str, sentence: str) -> Words:
    given = [part for part in parts if part]
    if len(given) < 2:
        return given[0] if given else ""
    return Message(code, sentence, parts=given)


def paragraph(parts: Iterable[Words | None]) -> Words:
    """Sentences one after another. Here and below, parts that are None or empty are left out."""
    return _joined(parts, "paragraph", "{parts: }")


def phrase(parts: Iterable[Words | None]) -> Words:
    """Words with commas between them."""
    return _joined(parts, "phrase", "{parts}")


def lines(parts: Iterable[Words | None]) -> Words:
    """Words on lines of their own."""
    return _joined(parts, "lines", "{parts:\n}")


def as_sentence(words: Words) -> Message:
    """The words with a full stop."""
    return Message("sentence", "{words}.", words=words)


def clauses(parts: Iterable[Words | None]) -> Words:
    """Parts of a sentence, with semicolons between them."""
    return _joined(parts, "clauses", "{parts:; }")


@lru_cache(maxsize=4096)
def _pieces(sentence: str) -> tuple[tuple[str, str | None, str], ...]:
    """Each stretch of fixed text, with the name and the separator of the value after it."""
    parsed = Formatter().parse(sentence)
    return tuple((fixed, name, separator or ", ") for fixed, name, separator, _ in parsed)


def placeholders(sentence: str) -> set[str]:
    """The names of the values that a sentence needs."""
    return {name for _, name, _ in _pieces(sentence) if name is not None}


def _fits(sentence: str, values: Mapping[str, Value]) -> bool:
    try:
        return placeholders(sentence) <= values.keys()
    except ValueError:  # a brace is not closed
        return False


def _filled(sentence: str, values: Mapping[str, Value], language: str) -> str:
    text = ""
    for fixed, name, separator in _pieces(sentence):
        # A value may be a whole sentence, which needs no second full stop.
        is_ended = text.endswith((".", "?", "。", "？"))
        text += fixed.removeprefix(".").removeprefix("。") if is_ended else fixed
        if name is not None:
            text += _value_text(values[name], separator, language)
    return text.rstrip(" ") if values.get("slip") == "" else text


def _date_text(day: date, language: str) -> str:
    """A date as the language writes it. Each catalogue has its form, under `date_form`."""
    form = sentences(language).get("date_form")
    if form is None or language == ENGLISH:
        return day.isoformat()
    year = str(day.year)
    name, before, began = _ERAS.get((language, current_locale().era), ("", 0, date.max))
    if day >= began:
        year = name + ("元" if day.year == before + 1 else str(day.year - before))
    return _filled(form, {"year": year, "month": day.month, "day": day.day}, language)


# For the catalogues only. English keeps to ISO 8601.
DATE_FORM = Message("date_form", "{year}-{month}-{day}", year=0, month=0, day=0)


def _value_text(value: Value, separator: str, language: str) -> str:
    if isinstance(value, Message):
        return value.text(language)
    if isinstance(value, list | tuple):
        return separator.join(_value_text(each, ", ", language) for each in value)
    if isinstance(value, date):
        return _date_text(value, language)
    return str(value)


def _value_to_json(value: Value) -> Any:
    if isinstance(value, Message):
        return value.to_json()
    if isinstance(value, Figure):
        return {key: each for key, each in vars(value).items() if key != "value" or isfinite(each)}
    if isinstance(value, date):
        return {"date": value.isoformat()}
    if isinstance(value, list | tuple):
        return [_value_to_json(each) for each in value]
    return value


def _value_from_json(data: Any) -> Value:
    if isinstance(data, str | int):
        return data
    if isinstance(data, list):
        return [_value_from_json(each) for each in data]
    if "code" in data:
        return Message.from_json(data)
    if "date" in data:
        return date.fromisoformat(data["date"])
    return Figure(float(data.get("value", "nan")), str(data["unit"]), str(data["text"]))
