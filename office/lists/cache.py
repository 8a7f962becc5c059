"""What the office's first pages show, kept up to date from the journal's newest entries.

It reads the whole register and all the certificates once. After that, a look costs only as much as
has happened since the last, however large the store.
"""

import contextlib
import threading
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from weakref import WeakKeyDictionary

from sqlalchemy import Connection, select

from counterpoise.office.lists.word_index import WordIndex
from counterpoise.office.register.due_dates import Due
from counterpoise.records import journal
from counterpoise.records.certificates.archive import Stage, stage_after
from counterpoise.records.events import (
    AboutRun,
    DetailsChanged,
    Issued,
    Registered,
    Withdrawn,
)
from counterpoise.records.provenance import affected_runs
from counterpoise.records.provenance.affected_runs import Affected
from counterpoise.records.register import lookup
from counterpoise.records.register.entry import Entry
from counterpoise.records.register.kinds import KINDS
from counterpoise.records.store import tables
from counterpoise.records.store.sqlite import Store


@dataclass
class ListCache:
    version: int = 0
    entries: dict[tuple[str, str], Entry] = field(default_factory=dict)  # by kind and key
    changes_of_register: int = 0
    issued: dict[str, Issued] = field(default_factory=dict)  # by number, oldest first
    named: dict[str, tuple[str, str]] = field(default_factory=dict)  # their titles and customers
    titles: dict[int, str] = field(default_factory=dict)  # of runs
    customers: dict[int, str] = field(default_factory=dict)
    words_of_entries: dict[str, WordIndex[str]] = field(
        default_factory=lambda: {kind: WordIndex() for kind in KINDS}
    )
    words_of_runs: WordIndex[int] = field(default_factory=WordIndex)
    words_of_certificates: WordIndex[str] = field(default_factory=WordIndex)
    # In runs for several customers, the items that have no certificate yet.
    uncovered: dict[int, set[str]] = field(default_factory=dict)
    void: dict[str, str] = field(default_factory=dict)  # why, by number
    unissued: dict[Stage, dict[int, None]] = field(default_factory=dict)  # the runs at each stage
    affected: list[Affected] = field(default_factory=list)
    turn: threading.Lock = field(default_factory=threading.Lock)
    due: list[Due] = field(default_factory=list)
    due_as_of: tuple[int, date] | None = None

    def catch_up(self, connection: Connection) -> None:
        now = journal.version(connection)
        if now <= self.version:
            return
        rows = tables.journal.c
        filed = list(
            journal.entries(connection, rows.seq > self.version, rows.subject.is_not(None))
        )
        changed = self._take_register(connection, [e for e in filed if isinstance(e, Registered)])
        self._take_starts(connection)
        ended = self._take_results(connection)
        notes = [event for event in filed if isinstance(event, AboutRun)]
        for note in notes:
            self._take_note(note)
        if changed or ended or notes:
            earlier = [each.run for each in self.affected]
            self.affected = affected_runs.since(connection, self.version, changed, earlier)
        self.version = now

    def _take_register(self, connection: Connection, events: list[Registered]) -> list[Entry]:
        if not events:
            return []
        keys = dict.fromkeys((event.kind, event.key) for event in events)
        if not self.version or any(kind == "set" for kind, _ in keys):  # its pieces change with it
            fresh = [entry for kind in KINDS for entry in lookup.entries(connection, kind)]
        else:
            fresh = [entry for key in keys if (entry := lookup.by_key(connection, *key))]
        for entry in fresh:
            self.entries[entry.kind, entry.key] = entry
            self.words_of_entries[entry.kind].put(entry.key, entry.as_words)
        self.changes_of_register += 1
        return [self.entries[key] for key in keys if key in self.entries]

    def _take_starts(self, connection: Connection) -> None:
        newest = next(reversed(self.titles), 0)
        query = select(tables.runs.c.id).where(tables.runs.c.id > newest).order_by("id")
        for run in connection.execute(query).scalars().all():
            started = journal.first_event(connection, run)
            self.titles[run] = started.title
            self.customers[run] = started.items.customer_name
            words = [started.title, started.operator, started.balance, started.procedure]
            words += [item for item, role in started.items.pairs() if role != "readings"]
            used = started.rests_on.items if started.rests_on else []
            owners = {
                each.id: entry.owner
                for each in used
                if each.id in started.items.subject
                and (entry := self.entries.get((each.kind, each.item)))
                and entry.owner
            }
            if len(set(owners.values())) > 1:
                self.uncovered[run] = set(owners)
            self.words_of_runs.put(run, " ".join(words))

    def _take_results(self, connection: Connection) -> list[int]:
        runs, rows = tables.runs.c, tables.journal.c
        newly = select(rows.run).where(rows.seq > self.version, rows.event == "result")
        query = select(runs.id).where(runs.outcome == "result").order_by(runs.id)
        ended = list(
            connection.execute(query.where(runs.id.in_(newly)) if self.version else query).scalars()
        )
        for run in ended:
            self._move(run, "weighed")
        return ended

    def _move(self, run: int, stage: Stage) -> None:
        for runs in self.unissued.values():
            runs.pop(run, None)
        if stage != "issued":
            self.unissued.setdefault(stage, {})[run] = None

    def _take_note(self, note: AboutRun) -> None:
        self._move(note.of_run, stage_after(note))
        if isinstance(note, DetailsChanged) and "customer.name" in note.changes:
            self.customers[note.of_run] = note.changes["customer.name"]
        if isinstance(note, Issued):
            named = self.named[note.number] = self.titles[note.of_run], self.customers[note.of_run]
            words = [note.number, note.approver, *named, *(note.covers or ())]
            self.words_of_certificates.put(note.number, " ".join(words))
            self.issued[note.number] = note
            if waiting := self.uncovered.get(note.of_run):
                waiting.difference_update(note.covers or set(waiting))
                self._move(note.of_run, "weighed" if waiting else "issued")
            if note.amends:
                self.void[note.amends] = f"replaced by {note.number}"
        elif isinstance(note, Withdrawn):
            self.void[note.number] = "withdrawn"


_lookouts: WeakKeyDictionary[Store, ListCache] = WeakKeyDictionary()


@contextlib.contextmanager
def looking(store: Store) -> Iterator[tuple[ListCache, Connection]]:
    lookout = _lookouts.setdefault(store, ListCache())
    with lookout.turn, store.reading() as connection:
        lookout.catch_up(connection)
        yield lookout, connection
