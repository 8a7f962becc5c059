"""The lists of runs and of certificates, with the present title, customer and stage."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from sqlalchemy import Connection

from counterpoise.records import journal
from counterpoise.records.certificates import archive
from counterpoise.records.certificates.details import changes_in
from counterpoise.records.events import Beginning, Issued, RunNote, Withdrawn
from counterpoise.records.lists.items import name_of_customer
from counterpoise.records.lists.rows import ListRow, joined
from counterpoise.records.register import lookup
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


def _owners(connection: Connection, started: Beginning) -> dict[str, str]:
    """The name of each owner of the run's items, by their id."""
    used = started.rests_on.items if started.rests_on else []
    items = (
        lookup.by_key(connection, u.kind, u.item) for u in used if u.id in started.items.subject
    )
    owners = dict.fromkeys(each.owner for each in items if each and each.owner)
    return {owner: name_of_customer(connection, owner) or owner for owner in owners}


class _Heading(NamedTuple):
    title: str
    customer: str
    customer_ids: list[str]


def _heading(connection: Connection, started: Beginning, notes: Sequence[RunNote]) -> _Heading:
    changed, stated = dict(changes_in(notes)), started.items.customer
    name = changed.get("customer.name") or started.items.customer_name
    ids = [changed["customer.id"]] if "customer.id" in changed else stated[-1:]
    if not (name or ids) and (owners := _owners(connection, started)):
        name, ids = ", ".join(owners.values()), list(owners)
    return _Heading(changed.get("title") or started.title, name, ids)


def _certificate_row(
    connection: Connection, started: Beginning, notes: Sequence[RunNote], issued: Issued
) -> CertificateRow:
    title, customer, ids = _heading(connection, started, [n for n in notes if n.seq < issued.seq])
    amendment = archive.amendment_of(connection, issued.number)
    words = [issued.number, issued.approver, title, customer, *ids, *(issued.covers or ())]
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
    words = [str(run), title, customer, *ids, started.operator, started.balance, *numbers]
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
    return RowsOfRun(row, [_certificate_row(connection, started, notes, each) for each in issued])
