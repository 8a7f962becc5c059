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

from sqlalchemy import Connection, or_, select, true

from counterpoise.office.lists.run_lines import RunLine, line_of
from counterpoise.office.lists.word_index import WordIndex
from counterpoise.office.register.due_dates import Due
from counterpoise.records import journal
from counterpoise.records.certificates import archive
from counterpoise.records.certificates.details import changes_in
from counterpoise.records.events import (
    Beginning,
    Issued,
    Registered,
    RunNote,
    Withdrawn,
)
from counterpoise.records.provenance import affected_runs
from counterpoise.records.provenance.affected_runs import Affected
from counterpoise.records.register import lookup
from counterpoise.records.register.entry import Entry
from counterpoise.records.register.kinds import KINDS
from counterpoise.records.runs import lineage
from counterpoise.records.runs.stages import STAGES, Stage, stage_after, stage_of
from counterpoise.records.store import tables
from counterpoise.records.store.sqlite import Store


@dataclass(frozen=True)
class IssuedLine:
    """A certificate, with the title and the customer that it has."""

    issued: Issued
    title: str
    customer: str
    customer_id: str


@dataclass
class ListCache:
    version: int = 0
    entries: dict[tuple[str, str], Entry] = field(default_factory=dict)  # by kind and key
    changes_of_register: int = 0
    names: dict[str, str] = field(default_factory=dict)  # of the customers, by their ids
    runs: dict[int, RunLine] = field(default_factory=dict)
    by_stage: dict[Stage, set[int]] = field(default_factory=lambda: {s: set() for s in STAGES})
    issued: dict[str, IssuedLine] = field(default_factory=dict)  # by number, oldest first
    void: dict[str, str] = field(default_factory=dict)  # why, by number
    words_of_entries: dict[str, WordIndex[str]] = field(
        default_factory=lambda: {kind: WordIndex() for kind in KINDS}
    )
    words_of_runs: WordIndex[int] = field(default_factory=WordIndex)
    words_of_certificates: WordIndex[str] = field(default_factory=WordIndex)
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
        notes = [event for event in filed if isinstance(event, RunNote)]
        has_news = self._take_runs(connection, notes)
        if changed or has_news:
            earlier = [each.run for each in self.affected]
            self.affected = affected_runs.since(connection, self.version, changed, earlier)
        self.version = now

    def _take_register(self, connection: Connection, events: list[Registered]) -> list[Entry]:
        if not events:
            return []
        keys = dict.fromkeys((event.kind, event.key) for event in events)
        # A set's pieces change with it, and a customer's items are found by the name.
        is_renamed = any(kind == "customer" and (kind, key) in self.entries for kind, key in keys)
        if not self.version or is_renamed or any(kind == "set" for kind, _ in keys):
            fresh = [entry for kind in KINDS for entry in lookup.entries(connection, kind)]
        else:
            fresh = [entry for key in keys if (entry := lookup.by_key(connection, *key))]
        self.names |= {each.id: each.party.name for each in fresh if each.kind == "customer"}
        for entry in fresh:
            self.entries[entry.kind, entry.key] = entry
            owner = self.names.get(entry.owner or "", "")
            self.words_of_entries[entry.kind].put(entry.key, f"{entry.as_words} {owner}")
        self.changes_of_register += 1
        return [self.entries[key] for key in keys if key in self.entries]

    def _take_runs(self, connection: Connection, notes: list[RunNote]) -> bool:
        """Bring each run up to date that has begun, ended or got a note. Tells if there was any."""
        runs, rows = tables.runs.c, tables.journal.c
        newly = select(rows.run).where(rows.seq > self.version, rows.event == "result")
        is_news = or_(runs.id > max(self.runs, default=0), runs.id.in_(newly))
        news = select(runs.id, runs.outcome).where(is_news if self.version else true())
        outcomes = dict(connection.execute(news).tuples().all())
        touched = {*outcomes, *(note.of_run for note in notes)}
        starts = {run: journal.first_event(connection, run) for run in sorted(touched)}
        # A run's stage may depend on another: one that is made from it, or that amends it.
        related = {
            member
            for run, started in starts.items()
            if lineage.parent_of(started)
            for member in (run, *lineage.family(connection, run))
        }
        for note in notes:
            if isinstance(note, Issued) and note.amends:
                related.add(archive.require(connection, note.amends).of_run)
            if isinstance(note, Withdrawn) or self.version:
                related.add(note.of_run)
        # The first look has read every note. A later one has read only the new ones.
        by_run: dict[int, list[RunNote]] = {run: [] for run in touched | related}
        for note in notes:
            by_run[note.of_run].append(note)
        for run in sorted(by_run):
            started = starts[run] = starts.get(run) or journal.first_event(connection, run)
            if self.version:
                by_run[run] = archive.notes_on(connection, run)
            stage = None
            if run in related or (by_run[run] and not started.items.customer):
                stage = stage_of(connection, run) if lineage.has_result(connection, run) else None
            elif by_run[run] or outcomes.get(run) == "result":
                stage = stage_after(by_run[run])
            self._take_run(line_of(connection, started, by_run[run], stage))
        for note in notes:
            self._take_certificate(starts[note.of_run], by_run[note.of_run], note)
        return bool(touched)

    def _take_run(self, line: RunLine) -> None:
        run, stage = line.run, line.stage
        if run in self.runs and (before := self.runs[run].stage):
            self.by_stage[before].discard(run)
        if stage:
            self.by_stage[stage].add(run)
        self.runs[run] = line
        self.words_of_runs.put(run, self.runs[run].words)

    def _take_certificate(self, started: Beginning, notes: list[RunNote], note: RunNote) -> None:
        if isinstance(note, Withdrawn):
            self.void[note.number] = "withdrawn"
        if not isinstance(note, Issued):
            return
        line = self.runs[note.of_run]
        changed = dict(changes_in(n for n in notes if n.seq < note.seq))
        title = changed.get("title") or started.title
        customer = changed.get("customer.name") or started.items.customer_name or line.customer
        owner = changed.get("customer.id") or "".join(
            started.items.customer[-1:] or line.customer_ids[:1]
        )
        self.issued[note.number] = IssuedLine(note, title, customer, owner)
        labels = (f"{item} {note.number}" for item in note.covers or ())
        words = [note.number, note.approver, title, customer, owner, *labels]
        self.words_of_certificates.put(note.number, " ".join(words))
        if note.amends:
            self.void[note.amends] = f"replaced by {note.number}"


_lookouts: WeakKeyDictionary[Store, ListCache] = WeakKeyDictionary()


@contextlib.contextmanager
def looking(store: Store) -> Iterator[tuple[ListCache, Connection]]:
    lookout = _lookouts.setdefault(store, ListCache())
    with lookout.turn, store.reading() as connection:
        lookout.catch_up(connection)
        yield lookout, connection
