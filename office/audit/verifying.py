"""`counterpoise verify`: the chain, and each result computed again from the lines as they came."""

import contextlib
import json
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, Row, func, select

from counterpoise.metrology.errors import InputError, naming, quoted
from counterpoise.office.audit.run_check import faults_of_run
from counterpoise.office.office import Office
from counterpoise.office.runs.older_editions import CorrectedRun, corrected_run
from counterpoise.procedures.catalogue import check_worksheet
from counterpoise.procedures.corrections import EDITION
from counterpoise.procedures.earlier_releases import is_no_certificate
from counterpoise.procedures.sheets.document import slot_text
from counterpoise.records import journal
from counterpoise.records.air import air_log
from counterpoise.records.certificates import archive
from counterpoise.records.errors import StoreError
from counterpoise.records.events import (
    Ending,
    Finished,
    Issued,
    Prompt,
    Reading,
    RunEvent,
    ValuePrompt,
    WeighPrompt,
)
from counterpoise.records.events.event_json import UNREADABLE
from counterpoise.records.provenance import affected_runs
from counterpoise.records.provenance.affected_runs import Affected
from counterpoise.records.runs.state import RunState
from counterpoise.records.runs.worksheet import worksheet
from counterpoise.records.store import chain, tables
from counterpoise.records.store.sqlite import Store, streamed
from counterpoise.records.user_files import read_bytes
from counterpoise.reports.certificate import HASH_LABEL, NO_CERTIFICATE_LABEL

MOST_FAULTS = 100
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
    """One pass over the journal, keeping only the runs that are open at that point."""

    def __init__(self, connection: Connection, *, recompute: bool) -> None:
        self.audit = Audit()
        self._connection, self._recompute = connection, recompute
        self._open: dict[int, list[RunEvent]] = {}
        self._before: Row[Any] | None = None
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
        events = self._open.get(self._before.run, []) if self._before else []
        last = next((e for e in reversed(events) if isinstance(e, Prompt | Reading)), None)
        if isinstance(last, WeighPrompt | ValuePrompt) and last.slot:
            fault += f" The reading at {slot_text(last.slot)} was awaited."
        return fault

    def _follow(self, row: Row[Any]) -> None:
        if not self._recompute and row.event != Issued.event:
            return
        event = journal.as_event(row)
        if isinstance(event, Issued):
            self._follow_certificate(event)
        elif isinstance(event, RunEvent):
            self._open.setdefault(event.run, []).append(event)
            if isinstance(event, Finished):
                self.audit.results += 1
            if isinstance(event, Ending):
                self._follow_run(RunState.of(self._open.pop(event.run)))

    def _follow_run(self, state: RunState) -> None:
        faults = list(faults_of_run(self._connection, state))
        self.audit.faults += faults
        if faults or not isinstance(state.ended, Finished):
            return
        if state.ended.result.edition < EDITION:
            sheet = check_worksheet(worksheet(state))
            if found := corrected_run(self._connection, state, sheet, state.ended.result):
                self.audit.corrected.append(found)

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


def verify(
    store: Store,
    anchors: Sequence[str] = (),
    witnesses: Sequence[Witness] = (),
    *,
    recompute: bool = True,
    progress: Callable[[float], None] | None = None,
) -> Audit:
    """Check the whole store. `anchors` are hashes that were kept elsewhere, and must be in it."""
    unseen = {*anchors, *(digest for each in witnesses for digest in each.hashes)} - {chain.GENESIS}
    with store.reading() as connection:
        walk = _Walk(connection, recompute=recompute)
        last = journal.version(connection)
        for row in streamed(connection, select(tables.journal), tables.journal.c.seq):
            walk.step(row)
            unseen.discard(row.hash)
            if len(walk.audit.faults) >= MOST_FAULTS:
                walk.audit.faults.append("The check was stopped here.")
                return walk.audit
            if progress and row.event == Finished.event:
                progress(row.seq / last)
        listed = connection.execute(select(func.max(tables.runs.c.last_seq))).scalar() or 0
        if listed > last:
            walk.audit.faults.append(
                f"The journal ends at entry {last}, but the list of runs goes on to {listed}. Its"
                " end was cut off."
            )
        walk.audit.faults += _indexed_in_vain(connection)
        with contextlib.suppress(StoreError):  # the walk has named that entry
            if fault := air_log.fault(connection):
                walk.audit.faults.append(fault)
        if recompute and not walk.audit.faults:
            walk.audit.affected = affected_runs.all_affected(connection)
    walk.audit.faults += [
        f"This store did not issue {each.name}. The file was changed, or the store is an older"
        " backup, or its end was cut off. If it is a backup, see that the number is not given"
        " again, by stating it as used."
        for each in witnesses
        if each.certificate and each.certificate not in walk.files
    ]
    walk.audit.faults += [
        f"The hash {digest} is not in this journal. Its end was cut off, it was rewritten, or the"
        " hash is another store's."
        for digest in sorted(unseen)[:MOST_FAULTS]
    ]
    return walk.audit


def verify_store(office: Office, anchors: Sequence[str], witnesses: Sequence[Witness]) -> Audit:
    return verify(office.store, anchors, witnesses, progress=office.progress)
