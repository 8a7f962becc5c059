"""What users have said that the columns of a table are. It holds for the next such table."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import astuple, dataclass, field, replace

from sqlalchemy import Connection

from counterpoise.metrology.errors import InputError, quoted
from counterpoise.procedures.sheets.fields import ERAS, one_of
from counterpoise.records import journal
from counterpoise.records.events import LayoutNoted
from counterpoise.records.people.persons import Caller
from counterpoise.records.store import tables


@dataclass(frozen=True)
class SeenColumn:
    """A column of a table that was read, for a user who may say what it is."""

    shown: str
    name: str  # by which its meaning is said; a row that was left out has none
    meaning: str


_SEEN = "seen"


def columns_in(error: InputError) -> list[SeenColumn]:
    """The columns that had been read when an import was refused."""
    return [SeenColumn(*each) for each in json.loads(str(error.about.get(_SEEN, "[]")))]


@dataclass
class Layouts:
    """The meanings of columns for one import. `said` has them by a column's heading or letter."""

    said: dict[str, str] = field(default_factory=dict)
    remembered: list[LayoutNoted] = field(default_factory=list)
    learnt: list[LayoutNoted] = field(default_factory=list)
    heeded: set[str] = field(default_factory=set)  # of those that were said
    has_two_files: bool = False
    words: dict[str, str] = field(default_factory=dict)  # a cell's text, and what it stands for
    seen: dict[str, list[SeenColumn]] = field(default_factory=dict)  # by the table
    era: str = ""  # from which all years of two digits count
    _tables_of_letters: dict[str, tuple[str, str]] = field(default_factory=dict)

    @classmethod
    def of(cls, connection: Connection, said: dict[str, str] | None, era: str = "") -> "Layouts":
        filed = journal.entries(connection, tables.journal.c.subject == LayoutNoted.event)
        remembered = [event for event in filed if isinstance(event, LayoutNoted)]
        return cls(said or {}, remembered, era=one_of(era, ERAS) if era else "")

    @property
    def all_seen(self) -> list[SeenColumn]:
        return [column for columns in self.seen.values() for column in columns]

    @contextmanager
    def telling_of_columns(self) -> Iterator[None]:
        """Give a refusal the columns that were read, so that a user can put any of them right."""
        try:
            yield
        except InputError as error:
            error.about = {**error.about, _SEEN: json.dumps(list(map(astuple, self.all_seen)))}
            raise

    def recall(self, purpose: str, headings: list[str]) -> list[str]:
        """A meaning for each of these headings, or an empty one."""
        for layout in reversed(self.remembered):
            if layout.purpose != purpose:
                continue
            if layout.headings == headings:
                return list(layout.meanings)
            if sorted(layout.headings) == sorted(set(headings)):  # in another order
                return [layout.meanings[layout.headings.index(each)] for each in headings]
        return [""] * len(headings)

    def said_of(self, *names: str) -> Iterator[tuple[str, str, str]]:
        """What was said for the table of this file or worksheet: as written, the column, its
        meaning.
        """
        for written, meaning in self.said.items():
            source, colon, column = written.rpartition(":")
            if colon and re.fullmatch(r"(?i) *column [a-z]{1,2}", column):
                if source.strip().casefold() in map(str.casefold, names):
                    yield written, column.strip(), meaning
            else:
                yield written, written, meaning

    def require_one_table(self, letter: str, table: str, heading: str) -> None:
        """Refuse a letter that would reach two different columns."""
        first, its_heading = self._tables_of_letters.setdefault(letter, (table, heading))
        if first != table and its_heading != heading:
            raise InputError(
                f"{quoted(letter)} is {quoted(its_heading)} in {first}, and {quoted(heading)} in"
                f" {table}."
                f" Say which is meant, as in {quoted(f'{table}: {letter}')}."
            )

    def require_all_heeded(self) -> None:
        for name in self.said.keys() - self.heeded:
            raise InputError(f"No table here has a column '{name}'. Check its heading.")

    def remember(self, connection: Connection, caller: Caller) -> None:
        for layout in self.learnt:
            journal.append(
                connection, replace(layout, operator=caller.name, known_by=caller.known_by)
            )
