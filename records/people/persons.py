"""The laboratory's people, as the journal has them, and the ways in which a name is spelt."""

import contextlib
import json
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Literal

from sqlalchemy import Connection

from counterpoise.records import journal, json_codec
from counterpoise.records.durable_files import replace_file
from counterpoise.records.events import KnownBy, Person, PersonChanged, WrongPassword
from counterpoise.records.store import tables

_TITLES = {"dr", "prof", "mr", "mrs", "ms", "ing", "dipl"}
_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "ø": "oe", "å": "aa"})


@dataclass(frozen=True)
class Caller:
    """Who is at work, as an entry of the journal names them."""

    name: str
    known_by: KnownBy | None = None


def everyone(connection: Connection) -> list[Person]:
    """All the people, with those who are retired."""
    filed = journal.entries(connection, tables.journal.c.subject == PersonChanged.event)
    newest = {e.person.name: e.person for e in filed if isinstance(e, PersonChanged)}
    return list(newest.values())


def story(connection: Connection) -> list[PersonChanged | WrongPassword]:
    subjects = tables.journal.c.subject.in_([PersonChanged.event, WrongPassword.event])
    filed = journal.entries(connection, subjects)
    return [event for event in filed if isinstance(event, PersonChanged | WrongPassword)]


def _list_beside(store: Path) -> Path:
    return store.with_name(f"people-of-{store.name}.json")


def keep_beside(connection: Connection, store: Path) -> None:
    """Copy the people beside the store, so that an older backup gives nobody old rights back."""
    content = json.dumps([asdict(person) for person in everyone(connection)])
    with contextlib.suppress(OSError):
        replace_file(_list_beside(store), content.encode())


def bring_up_to_date(connection: Connection, store: Path, caller: Caller) -> list[str]:
    """Put the people's later changes into a restored store. Gives the names of those changed."""
    try:
        kept = json_codec.from_json(list[Person], json.loads(_list_beside(store).read_bytes()))
    except (OSError, ValueError):
        return []
    known = everyone(connection)
    changed = [person for person in kept if person not in known]
    for person in changed:
        change: Literal["retired", "changed"] = "retired" if person.is_retired else "changed"
        journal.append(
            connection, PersonChanged(change=change, person=person, operator=caller.name)
        )
    return [person.name for person in changed]


def _spellings(name: str) -> list[list[str]]:
    """The spellings of a name's words, with no case or accents. Müller is Muller and Mueller."""
    folded = unicodedata.normalize("NFKC", name).casefold()
    found = []
    for text in (folded, folded.translate(_UMLAUTS)):
        letters = unicodedata.normalize("NFKD", text)
        bare = "".join(c for c in letters if unicodedata.category(c) not in ("Mn", "Cf"))
        words = re.findall(r"[^\W_]+", bare)
        found.append([word for word in words if word not in _TITLES] or words)
    return found


def _are_alike(ours: list[str], theirs: list[str]) -> bool:
    joined = {"".join(theirs), "".join(reversed(theirs))}
    return bool(ours) and (sorted(ours) == sorted(theirs) or "".join(ours) in joined)


def is_one_name(a: str, b: str) -> bool:
    """Whether two names are alike, apart from case, accents, titles, punctuation and word order."""
    return any(_are_alike(ours, theirs) for ours in _spellings(a) for theirs in _spellings(b))


def _shortens(short: list[str], full: list[str]) -> bool:
    """Whether one name shortens another, as "A. Smith", "AS" and "asmith" do "Alice Smith"."""
    if not (short and full):
        return False
    initials = "".join(word[0] for word in full)
    if "".join(short) in (initials, initials[:-1] + full[-1], full[0] + initials[1:]):
        return True
    left = list(full)
    for word in sorted(short, key=len, reverse=True):
        meant = [each for each in left if word in (each, each[0]) or each == word[0]]
        if not meant:
            return False
        left.remove(meant[0])
    return True


def may_be_one_person(a: str, b: str) -> bool:
    return is_one_name(a, b) or any(
        _shortens(ours, theirs) or _shortens(theirs, ours)
        for ours in _spellings(a)
        for theirs in _spellings(b)
    )


def find(people: Sequence[Person], name: str) -> Person | None:
    """Find a person by name, or else by account."""
    named = [person for person in people if is_one_name(person.name, name)]
    return named[0] if named else holder_of(people, name)


def holder_of(people: Sequence[Person], account: str) -> Person | None:
    return next((p for p in people if p.account == account and not p.is_retired), None)
