"""`counterpoise verify`: the chain, and each result computed again from the lines as they came."""

import json
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, Row, func, select

from counterpoise.daemon.dialogue import typed_value
from counterpoise.drivers.messages import Indication
from counterpoise.drivers.protocols import DECODERS
from counterpoise.metrology.errors import InputError, quoted
from counterpoise.metrology.units import kind_of
from counterpoise.procedures.catalogue import check_worksheet
from counterpoise.procedures.results.result import same_results
from counterpoise.procedures.sheets.document import slot_text
from counterpoise.records import certificates, journal, tables
from counterpoise.records.errors import StoreError
from counterpoise.records.export import worksheet
from counterpoise.records.files import naming, read_bytes
from counterpoise.records.run import ENDINGS, Event, RunState
from counterpoise.records.store import Store
from counterpoise.reports.certificate import HASH_LABEL

MOST_FAULTS = 100
LARGEST_EVIDENCE = 256 * 2**20
_HASH = re.compile(rb'(?:%b|"hash": ?")([0-9a-f]{64})' % HASH_LABEL.encode())
# What an entry that has been tampered with can do to the code that reads it.
_UNREADABLE = (ValueError, LookupError, TypeError, AttributeError, ArithmeticError)


@dataclass
class Audit:
    entries: int = 0
    results: int = 0
    certificates: int = 0
    head: str = journal.GENESIS
    faults: list[str] = field(default_factory=list)


def head_of(store: Store) -> str:
    with store.reading() as connection:
        return journal.last_link(connection)[1]


def hashes_in(path: Path) -> list[str]:
    """The last hash of a backup, or all those in a certificate or a file of MQTT messages."""
    with naming(path):
        if path.is_file() and read_bytes(path, 16, whole=False).startswith(b"SQLite format 3"):
            with Store(path) as backup:
                return [head_of(backup)]
        if found := _HASH.findall(read_bytes(path, LARGEST_EVIDENCE)):
            return list(dict.fromkeys(digest.decode() for digest in found))
        raise InputError(
            "It holds no journal hash. Give a run's certificate, a backup, or MQTT messages."
        )


def _name(row: Row[Any] | None) -> str:
    if row is None:
        return "the start"
    try:
        body = json.loads(row.body)
        where = f" at {slot_text(tuple(body['slot']))}" if body.get("slot") else ""
    except _UNREADABLE:
        where = ""
    return f"entry {row.seq} ({f'run {row.run}, ' if row.run else ''}{row.event}{where})"


def _as_sent(
    reading: Event, protocols: dict[str, str], unit: str
) -> tuple[Decimal, str | None] | None:
    if reading["typed"]:
        return typed_value(
            reading["raw"],
            kind_of(reading["unit"]),
            reading["unit"] if reading.get("with_unit") else unit,
        )
    message = DECODERS[protocols[reading["balance"]]](reading["raw"].encode("latin-1"))
    return (
        (message.value, message.unit)
        if isinstance(message, Indication) and message.stable
        else None
    )


def _run_faults(connection: Connection, events: Sequence[Event]) -> Iterator[str]:
    state, ending = RunState.of(events), events[-1]
    started = state.started
    listed = connection.execute(select(tables.runs).where(tables.runs.c.id == state.id)).first()
    if listed is None or listed._asdict() != journal.listing(started) | {
        "outcome": ending["event"],
        "last_seq": ending["seq"],
    }:
        yield f"The list of runs disagrees with the journal about run {state.id}."
    if not all(
        journal.is_indexed(connection, item, state.id, role)
        for role, ids in started["items"].items()
        for item in ids
    ):
        yield f"The index of items lacks some of run {state.id}, so `trace` would miss it."
    if ending["event"] != "result":
        return
    document = worksheet(state)
    for reading in state.readings:
        if _as_sent(reading, started["protocols"], document["unit"]) != (
            Decimal(reading["value"]),
            reading["unit"],
        ):
            yield (
                f"The reading in entry {reading['seq']} (run {state.id}, at"
                f" {slot_text(tuple(reading['slot']))}) is {reading['value']} {reading['unit']},"
                f" but its line was {quoted(reading['raw'])}."
            )
    if not same_results(check_worksheet(document).evaluate().to_json(), ending):
        other = f" It was computed by {started['software']}." * (
            started["software"] != journal.software()
        )
        yield f"The readings of run {state.id} do not give its recorded result.{other}"


class _Walk:
    """One pass over the journal, keeping only the runs that are open at that point."""

    def __init__(self, connection: Connection, *, recompute: bool) -> None:
        self.audit = Audit()
        self._connection, self._recompute = connection, recompute
        self._open: dict[int, list[Event]] = {}
        self._before: Row[Any] | None = None

    def step(self, row: Row[Any]) -> None:
        audit, expected = self.audit, self._before.seq + 1 if self._before else 1
        try:
            if row.seq != expected:
                audit.faults.append(self._gap(expected, row))
            elif journal.link_hash(audit.head, row[:-1]) != row.hash:
                audit.faults.append(
                    f"The hash of {_name(row)} does not fit: it, or the entry before, was changed"
                    " or moved."
                )
            self._follow(row)
        except StoreError as error:
            audit.faults.append(str(error))
        except _UNREADABLE as error:
            audit.faults.append(f"The record cannot be followed at {_name(row)}: {error}")
        audit.entries, audit.head, self._before = audit.entries + 1, row.hash, row

    def _gap(self, expected: int, row: Row[Any]) -> str:
        gone = (
            f"Entry {expected} is"
            if row.seq == expected + 1
            else f"Entries {expected} to {row.seq - 1} are"
        )
        events = self._open.get(self._before.run, []) if self._before else []
        asked = next((e for e in reversed(events) if e["event"] in ("prompt", "reading")), {})
        awaited = (
            f" The reading at {slot_text(tuple(asked['slot']))} was awaited."
            if asked.get("slot") and asked["event"] == "prompt"
            else ""
        )
        return f"{gone} missing, after {_name(self._before)}.{awaited}"

    def _follow(self, row: Row[Any]) -> None:
        if row.event == "issued":
            issued = journal.as_event(row)
            self.audit.certificates += 1
            for role, number in (("certificate", issued["number"]), ("amended", issued["amends"])):
                if number and not journal.is_indexed(
                    self._connection, number, issued["of_run"], role
                ):
                    self.audit.faults.append(
                        f"The index lacks certificate {number}, so its number could be given again."
                    )
            for extension in issued["files"]:
                certificates.frozen(self._connection, issued, extension)
        elif row.run is not None and self._recompute:
            self._open.setdefault(row.run, []).append(journal.as_event(row))
            if row.event in ENDINGS:
                self.audit.results += row.event == "result"
                self.audit.faults.extend(_run_faults(self._connection, self._open.pop(row.run)))


def verify(
    store: Store,
    anchors: Sequence[str] = (),
    *,
    recompute: bool = True,
    progress: Callable[[float], None] | None = None,
) -> Audit:
    """`anchors` are hashes that were kept elsewhere. Each must be in the chain."""
    unseen = set(anchors) - {journal.GENESIS}
    with store.reading() as connection:
        walk, last = _Walk(connection, recompute=recompute), journal.last_link(connection)[0]
        for row in connection.execute(select(tables.journal).order_by(tables.journal.c.seq)):
            walk.step(row)
            unseen.discard(row.hash)
            if len(walk.audit.faults) >= MOST_FAULTS:
                walk.audit.faults.append("The check was stopped here.")
                return walk.audit
            if progress and row.event in ENDINGS:
                progress(row.seq / last)
        if (
            listed := connection.execute(select(func.max(tables.runs.c.last_seq))).scalar() or 0
        ) > last:
            walk.audit.faults.append(
                f"The journal ends at entry {last}, but the list of runs goes on to {listed}. Its"
                " end was cut off."
            )
    walk.audit.faults += [
        f"The hash {digest} is not in this journal. Its end was cut off, it was rewritten, or the"
        " hash is another store's."
        for digest in sorted(unseen)[:MOST_FAULTS]
    ]
    return walk.audit
