"""The lists of runs and of certificates, with the present title, customer and stage."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from sqlalchemy import Connection

from counterpoise.records import journal
from counterpoise.records.certificates import archive
from counterpoise.records.certificates.details import changes_in
from counterpoise.records.events import Beginning, DetailsChanged, Issued, RunNote, Withdrawn
from counterpoise.records.lists.items import name_of_customer
from counterpoise.records.lists.rows import ListRow, joined
from counterpoise.records.register import lookup
from counterpoise.records.register.entry import Entry
from counterpoise.records.runs import lineage
from counterpoise.records.runs.stages import Stage, stage_of
from counterpoise.records.store import tables
from counterpoise.records.store.word_search import folded


@dataclass(frozen=True, kw_only=True)
class RunRow(ListRow):
    """A run. Its place is its number."""

    table = tables.listed_runs
    started: str
    title: str
    customer: str  # the name, or those of several
    customer_ids: str
    operator: str
    balance: str
    stage: Stage | None  # None until it has a result
    numbers: str  # of its certificates
    simulated: bool


@dataclass(frozen=True, kw_only=True)
class CertificateRow(ListRow):
    """A certificate, with the title and the customer that it was issued with."""

    table = tables.listed_certificates
    number: str
    time: str
    title: str
    customer: str
    customer_id: str
    approver: str
    extensions: str  # of its files
    replaced_by: str
    seq: int
    run: int
    is_withdrawn: bool


class RowsOfRun(NamedTuple):
    run: RunRow
    certificates: list[CertificateRow]  # they have no place yet


def _owners(connection: Connection, subjects: Sequence[Entry]) -> dict[str, str]:
    """The name of each owner of these items, by their id."""
    owners = dict.fromkeys(each.owner for each in subjects if each.owner)
    return {owner: name_of_customer(connection, owner) or owner for owner in owners}


def _present_id(connection: Connection, customer: str, version: int) -> str:
    """The id of the customer who had this one then, or else of the first who had it since."""
    bearers = lookup.ever_named(connection, "customer", customer)
    then = [e for e in bearers if (was := e.as_of(version)).story and was.id == customer]
    return next((each.id for each in (*then, *bearers)), customer)


def _subjects(connection: Connection, started: Beginning) -> list[Entry]:
    used = started.rests_on.items if started.rests_on else []
    keys = [(each.kind, each.item) for each in used if each.id in started.items.subject]
    found = lookup.by_kinds_and_keys(connection, keys)
    return [found[key] for key in keys if key in found]


class _Heading(NamedTuple):
    title: str
    customer: str
    customer_ids: list[str]


def _heading(connection: Connection, started: Beginning, notes: Sequence[RunNote]) -> _Heading:
    changed, stated = dict(changes_in(notes)), started.items.customer
    name = changed.get("customer.name") or started.items.customer_name
    ids = [changed["customer.id"]] if "customer.id" in changed else stated[-1:]
    stated_at = [
        n.seq for n in notes if isinstance(n, DetailsChanged) and "customer.id" in n.changes
    ]
    ids = [_present_id(connection, each, max([started.seq, *stated_at])) for each in ids]
    if not (name or ids) and (owners := _owners(connection, _subjects(connection, started))):
        name, ids = ", ".join(owners.values()), list(owners)
    return _Heading(changed.get("title") or started.title, name, ids)


def _certificate_row(
    connection: Connection,
    started: Beginning,
    notes: Sequence[RunNote],
    issued: Issued,
    renamed: Mapping[str, str],
) -> CertificateRow:
    title, customer, ids = _heading(connection, started, [n for n in notes if n.seq < issued.seq])
    amendment = archive.amendment_of(connection, issued.number)
    words = [issued.number, issued.approver, title, customer, *ids, *(issued.covers or ())]
    words += [new for old, new in renamed.items() if old in (issued.covers or renamed)]
    return CertificateRow(
        place=0,
        words=folded(" ".join(words)),
        number=issued.number,
        time=issued.time,
        title=title,
        customer=customer,
        customer_id="".join(ids[:1]),
        approver=issued.approver,
        extensions=joined(issued.files),
        replaced_by=amendment.number if amendment else "",
        seq=issued.seq,
        run=issued.of_run,
        is_withdrawn=any(isinstance(n, Withdrawn) and n.number == issued.number for n in notes),
    )


def rows_of_run(connection: Connection, run: int) -> RowsOfRun:
    started, notes = journal.first_event(connection, run), archive.notes_on(connection, run)
    title, customer, ids = _heading(connection, started, notes)
    issued = [note for note in notes if isinstance(note, Issued)]
    numbers = [each.number for each in issued]
    used = started.rests_on.items if started.rests_on else []
    subjects = _subjects(connection, started)
    renamed = {name: each.id for each in subjects for name in each.names if name != each.id}
    words = [str(run), title, customer, *ids, started.operator, started.balance, *numbers]
    words += renamed.values()
    words += [item for item, role in started.items.pairs() if role not in ("readings", "customer")]
    words += [started.procedure, *(each.id for each in used if each.kind in ("order", "set"))]
    row = RunRow(
        place=run,
        words=folded(" ".join(words)),
        started=journal.ListedRun.of(started).started,
        title=title,
        customer=customer,
        customer_ids=joined(ids),
        operator=started.operator,
        balance=started.balance,
        stage=stage_of(connection, run) if lineage.has_result(connection, run) else None,
        numbers=joined(numbers),
        simulated=started.simulated,
    )
    certificates = [_certificate_row(connection, started, notes, each, renamed) for each in issued]
    return RowsOfRun(row, certificates)
