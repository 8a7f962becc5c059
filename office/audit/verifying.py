"""`counterpoise verify`: the chain, and each result computed again from the lines as they came."""

import contextlib
import json
import os
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, Row, func, select

from counterpoise.metrology.errors import ExplainedError, InputError, naming, quoted
from counterpoise.office.audit.recomputing_runs import BATCH, recomputing
from counterpoise.office.office import Office
from counterpoise.office.runs.older_editions import CorrectedRun
from counterpoise.procedures.earlier_releases import is_no_certificate
from counterpoise.procedures.sheets.document import slot_text
from counterpoise.records import journal
from counterpoise.records.air import air_log
from counterpoise.records.certificates import archive
from counterpoise.records.errors import StoreError
from counterpoise.records.events import (
    Finished,
    Issued,
    Prompt,
    Reading,
    ValuePrompt,
    WeighPrompt,
)
from counterpoise.records.events.event_json import UNREADABLE
from counterpoise.records.lists import comparing, keeping
from counterpoise.records.provenance import affected_runs
from counterpoise.records.provenance.affected_runs import Affected
from counterpoise.records.store import chain, cursors, tables
from counterpoise.records.store.sqlite import Store, streamed
from counterpoise.records.user_files import read_bytes
from counterpoise.reports.certificate import HASH_LABEL, NO_CERTIFICATE_LABEL

MOST_FAULTS = 100
_SHARE_OF_THE_CHAIN = 0.2  # of the time, roughly
LARGEST_EVIDENCE = 256 * 2**20
_HASH = re.compile(rb'(?:%b|"hash": ?")([0-9a-f]{64})' % HASH_LABEL.encode())

_HASHED = tables.journal.c.keys().index("hash")  # the columns before that one
_DRAFT_MARKS = (NO_CERTIFICATE_LABEL.encode(), b"uniqueIdentifier>DRAFT<")


@dataclass
class Audit:
    entries: int = 0
    results: int = 0
    certificates: int = 0
    head: str = chain.GENESIS
    faults: list[str] = field(default_factory=list)
    corrected: list[CorrectedRun] = field(default_factory=list)
    affected: list[Affected] = field(default_factory=list)
    needs_rebuilding: bool = False  # the journal is sound, and only the lists disagree with it


def head_of(store: Store) -> str:
    with store.reading() as connection:
        return chain.last_link(connection)[1]


def read_hash(written: str) -> str:
    """A hash as it is copied from paper, in groups and in either case."""
    digest = "".join(written.split()).lower()
    if not re.fullmatch("[0-9a-f]{64}", digest):
        raise InputError(f"{quoted(digest)} is not 64 hexadecimal digits.")
    return digest


@dataclass(frozen=True)
class Witness:
    """A file that was kept elsewhere."""

    name: str
    hashes: list[str]  # of the journal
    certificate: str | None = None  # the hash of the file itself, if it is an issued certificate


def witness(path: Path) -> Witness:
    """The journal's hashes in a file: a backup's last, or all in a certificate or MQTT messages."""
    with naming(path):
        if path.is_file() and read_bytes(path, 16, whole=False).startswith(b"SQLite format 3"):
            with Store(path) as backup:
                return Witness(str(path), [head_of(backup)])
        content = read_bytes(path, LARGEST_EVIDENCE)
        hashes = list(dict.fromkeys(digest.decode() for digest in _HASH.findall(content)))
        if not hashes:
            raise InputError(
                "It holds no journal hash. Give a run's certificate, a backup, or MQTT messages."
            )
    is_a_draft = any(mark in content for mark in _DRAFT_MARKS) or is_no_certificate(content)
    is_certificate = HASH_LABEL.encode() in content and not is_a_draft
    is_certificate &= path.suffix.lower() in (".pdf", ".xml") or content.startswith(
        (b"%PDF", b"<?xml")
    )
    return Witness(str(path), hashes, archive.digest(content) if is_certificate else None)


def _name(row: Row[Any] | None) -> str:
    if row is None:
        return "the start"
    try:
        body = json.loads(row.body)
        where = f" at {slot_text(tuple(body['slot']))}" if body.get("slot") else ""
    except UNREADABLE:
        where = ""
    run = f"run {row.run}, " if row.run else ""
    return f"entry {row.seq} ({run}{row.event}{where})"


class _Walk:
    """One pass along the journal's chain. It also reads each entry that belongs to no run."""

    def __init__(self, connection: Connection, after: Row[Any] | None, *, recompute: bool) -> None:
        self.audit = Audit(head=after.hash if after else chain.GENESIS)
        self._connection, self._recompute, self._before = connection, recompute, after
        self.files: set[str] = set()  # the hashes of those that were issued

    def step(self, row: Row[Any]) -> None:
        audit = self.audit
        expected = self._before.seq + 1 if self._before else 1
        try:
            if row.seq != expected:
                audit.faults.append(self._gap(expected, row))
            elif chain.link_hash(audit.head, row[:_HASHED]) != row.hash:
                audit.faults.append(
                    f"The hash of {_name(row)} does not fit: it, or the entry before, was changed"
                    " or moved."
                )
            self._follow(row)
        except StoreError as error:
            audit.faults.append(str(error))
        except UNREADABLE as error:
            audit.faults.append(f"The record cannot be followed at {_name(row)}: {error}")
        audit.entries += 1
        audit.head = row.hash
        self._before = row

    def _gap(self, expected: int, row: Row[Any]) -> str:
        gone = f"Entries {expected} to {row.seq - 1} are"
        if row.seq == expected + 1:
            gone = f"Entry {expected} is"
        fault = f"{gone} missing, after {_name(self._before)}."
        run = self._before.run if self._before else None
        events = (
            [e for e in journal.run_events(self._connection, run) if e.seq < expected]
            if run
            else []
        )
        last = next((e for e in reversed(events) if isinstance(e, Prompt | Reading)), None)
        if isinstance(last, WeighPrompt | ValuePrompt) and last.slot:
            fault += f" The reading at {slot_text(last.slot)} was awaited."
        return fault

    def _follow(self, row: Row[Any]) -> None:
        self.audit.results += self._recompute and row.event == Finished.event
        if row.event == Issued.event or (self._recompute and row.run is None):
            event = journal.as_event(row)
            if isinstance(event, Issued):
                self._follow_certificate(event)

    def _follow_certificate(self, issued: Issued) -> None:
        self.audit.certificates += 1
        self.files.update(issued.files.values())
        for role, number in archive.indexed_numbers(issued).items():
            if not journal.is_indexed(self._connection, number, issued.of_run, role):
                self.audit.faults.append(
                    f"The index lacks certificate {number}, so its number could be given again."
                )
        for extension in issued.files:
            archive.frozen(self._connection, issued, extension)


def _indexed_in_vain(connection: Connection) -> list[str]:
    items = tables.run_items
    numbers = connection.execute(
        select(items.c.item).where(items.c.role == "certificate")
    ).scalars()
    try:
        lacking = [number for number in numbers.all() if not archive.find(connection, number)]
    except StoreError:
        return []  # the walk has named that entry
    return [f"The index has certificate {number}, but the journal lacks it." for number in lacking]


def _entry_with(connection: Connection, digest: str) -> Row[Any]:
    """The entry that has this hash. It is looked for from the journal's end."""
    rows = tables.journal.c
    query = select(tables.journal).where(rows.hash == digest).order_by(rows.seq.desc()).limit(1)
    found = connection.execute(query).first()
    if found is None:
        raise InputError(
            f"The hash {digest} is not in this journal. Its end was cut off, it was rewritten, or"
            " the hash is another store's. Verify the whole store."
        )
    return found


def _runs_after(connection: Connection, seq: int) -> list[int]:
    """The runs that have an entry after this one. The journal says so, and no index of ours."""
    rows = tables.journal.c
    later = select(rows.run).where(rows.seq > seq, rows.run.is_not(None)).distinct()
    return sorted(connection.execute(later).scalars())


def _faults_of_indexes(connection: Connection, last: int, since: int) -> Iterator[str]:
    listed = connection.execute(select(func.max(tables.runs.c.last_seq))).scalar() or 0
    listed = max(listed, cursors.read_cursor(connection, cursors.LISTED) or 0)
    if listed > last:
        yield (
            f"The journal ends at entry {last}, but the list of runs goes on to {listed}. Its end"
            " was cut off."
        )
    if not since:
        yield from _indexed_in_vain(connection)
    with contextlib.suppress(StoreError):  # the walk has named that entry
        if fault := air_log.fault(connection, since):
            yield fault


def _affected_and_lists(connection: Connection) -> tuple[list[Affected], list[str]]:
    """The results whose facts have changed, and how the lists differ, apart from single runs."""
    try:
        found = affected_runs.all_affected(connection)
        if not keeping.is_level(connection):
            return found, []
        differences = list(comparing.differences_apart_from_runs(connection))
        return found, [*differences, *comparing.differences_of_affected(connection, found)]
    except (ExplainedError, *UNREADABLE) as error:
        return [], [f"The lists cannot be compared with the journal. {error}"]


def verify(
    store: Store,
    anchors: Sequence[str] = (),
    witnesses: Sequence[Witness] = (),
    *,
    recompute: bool = True,
    progress: Callable[[float], None] | None = None,
    since: str | None = None,
    cores: int = 1,
) -> Audit:
    """Check the whole store, or all that is newer than the entry with the hash `since`.

    `anchors` are hashes that were kept elsewhere, and must be in what is checked.
    """
    unseen = {*anchors, *(digest for each in witnesses for digest in each.hashes)} - {chain.GENESIS}
    tell = progress or (lambda share: None)
    with store.reading() as connection:
        start = _entry_with(connection, since) if since else None
        first, last = start.seq if start else 0, journal.version(connection)
        walk = _Walk(connection, start, recompute=recompute)
        audit, runs = walk.audit, _runs_after(connection, first) if recompute else []
        is_full, of_lists = recompute and not since, list[str]()
        with recomputing(store, connection, runs, cores) as batches:
            for row in streamed(
                connection, select(tables.journal), tables.journal.c.seq, first or -(2**62)
            ):
                walk.step(row)
                unseen.discard(row.hash)
                if len(audit.faults) >= MOST_FAULTS:
                    break
                if row.event == Finished.event:
                    tell(_SHARE_OF_THE_CHAIN * (row.seq - first) / (last - first))
            else:
                of_indexes = list(_faults_of_indexes(connection, last, first))
                if is_full and not (audit.faults or of_indexes):
                    audit.affected, of_lists = _affected_and_lists(connection)
                for number, batch in enumerate(batches, 1):
                    audit.faults += [each for each in batch.faults if each not in audit.faults]
                    audit.corrected += batch.corrected
                    of_lists += batch.of_lists
                    if len(audit.faults) >= MOST_FAULTS:
                        break
                    done = min(number * BATCH / len(runs), 1)
                    tell(_SHARE_OF_THE_CHAIN + (1 - _SHARE_OF_THE_CHAIN) * done)
                audit.faults += of_indexes
        if len(audit.faults) >= MOST_FAULTS:
            audit.faults[MOST_FAULTS:] = ["The check was stopped here."]
            return audit
    if audit.faults:
        audit.affected = []
    audit.faults += [
        f"This store did not issue {each.name}. The file was changed, or the store is an older"
        " backup, or its end was cut off. If it is a backup, see that the number is not given"
        " again, by stating it as used."
        for each in witnesses
        if each.certificate and each.certificate not in walk.files
    ]
    audit.faults += [
        f"The hash {digest} is not in this journal. Its end was cut off, it was rewritten, or the"
        " hash is another store's."
        for digest in sorted(unseen)[:MOST_FAULTS]
    ]
    if of_lists and not audit.faults:  # a changed journal would explain them
        audit.faults, audit.needs_rebuilding = of_lists[:MOST_FAULTS], True
    return audit


def verify_store(
    office: Office, anchors: Sequence[str], witnesses: Sequence[Witness], since: str | None = None
) -> Audit:
    cores = len(os.sched_getaffinity(0))
    with contextlib.suppress(ExplainedError, *UNREADABLE):  # the check will name the entry
        keeping.catch_up(office.store)
    return verify(
        office.store, anchors, witnesses, progress=office.progress, since=since, cores=cores
    )
