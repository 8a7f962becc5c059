"""The notes and reservations that a worksheet carries under `[run]`.

`notes` and `reservations` hold their English. `findings` holds the code and the values of each
one that the program wrote.
"""

from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from typing import Any

from counterpoise.language.message import Message, Words, english
from counterpoise.procedures import earlier_releases
from counterpoise.procedures.doubts import Doubt, Level, messages_of
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets.base import RunRecord
from counterpoise.procedures.sheets.document import Document
from counterpoise.procedures.sheets.schema import validate


def _text(words: Words) -> str:
    return english(words)[: f.LONGEST_TEXT]


def _for_toml(value: Any) -> Any:
    """The value as it is after the sheet has been written and read again."""
    if isinstance(value, dict):
        return {key: _for_toml(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_for_toml(each) for each in value]
    return Decimal(repr(value)) if isinstance(value, float) else value


def as_keys(notes: Iterable[Words], reservations: Iterable[Words]) -> Document:
    """The keys of `[run]` for these remarks. Each is listed once."""
    noted = {_text(words): words for words in notes}
    reserved = {_text(words): words for words in reservations}
    findings = [
        _for_toml(words.to_json()) | {"text": text}
        for text, words in (noted | reserved).items()
        if isinstance(words, Message)
    ]
    return {"notes": list(noted), "reservations": list(reserved), "findings": findings}


def doubts_in(run: RunRecord) -> list[Doubt]:
    """The reservations, and then the notes."""
    coded = {finding.text: finding.message() for finding in run.findings}
    reserved = list(run.reservations)
    reserved += [t for t in run.notes if t not in coded and earlier_releases.is_a_reservation(t)]
    doubts = []
    for text in dict.fromkeys([*reserved, *run.notes]):
        level = Level.RESERVATION if text in reserved else Level.NOTE
        doubts.append(Doubt(level, coded.get(text) or earlier_releases.remark(text)))
    return doubts


def with_doubts(document: Document, doubts: Sequence[Doubt]) -> Document:
    """The document with these notes and reservations after those that it has."""
    if not doubts:
        return document
    run = dict(document.get("run", {}))
    added = as_keys(messages_of(doubts, Level.NOTE), messages_of(doubts, Level.RESERVATION))
    for key, values in added.items():
        if values:
            run[key] = [*f.listed(run.get(key, [])), *values]
    return document | {"run": run}


def without_doubts(document: Document, is_outdated: Callable[[Message], bool]) -> Document:
    """The document without the notes and reservations that no longer hold."""
    if "run" not in document:
        return document
    run = dict(document["run"])
    doubts = doubts_in(validate(RunRecord, run))
    gone = {doubt.text for doubt in doubts if is_outdated(doubt.message)}
    for key in run.keys() & {"notes", "reservations"}:
        run[key] = [text for text in f.listed(run[key]) if f.text(text) not in gone]
    if "findings" in run:
        run["findings"] = [each for each in run["findings"] if f.text(each["text"]) not in gone]
    return document | {"run": run}
