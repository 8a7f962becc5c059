"""The store of a laptop: filling it from a pack, what may be done in it, and writing its return."""

import hashlib
from dataclasses import replace
from typing import get_args

from sqlalchemy import Connection, select

from counterpoise.language.message import worded
from counterpoise.metrology.errors import InputError
from counterpoise.records import journal
from counterpoise.records.events import (
    Approved,
    Beginning,
    Issued,
    PersonChanged,
    Registered,
    RunEvent,
    RunNote,
    SiteOpened,
)
from counterpoise.records.register import lookup
from counterpoise.records.register.entry import Entry
from counterpoise.records.register.kinds import OF_CERTIFICATE
from counterpoise.records.runs import lineage
from counterpoise.records.sites import files
from counterpoise.records.sites.files import Pack, Return
from counterpoise.records.store import cursors, tables

_rows = tables.journal.c
_WORK = [kind.event for kind in (*get_args(RunEvent), *get_args(RunNote), Registered)]


def fill(connection: Connection, pack: Pack, computer: str, account: str) -> None:
    """Make an empty store that of a trip. The pack's keeper is known by this account."""
    events = list(map(files.event_in, pack.entries))
    for person in pack.people:
        if person.name == pack.keeper:
            person = replace(person, account=account)
        journal.append(connection, PersonChanged(change="added", person=person, operator=""))
    for event in events:
        if isinstance(event, Beginning) and event.rests_on:
            basis = replace(event.rests_on, version=journal.version(connection))
            journal.add_run(connection, replace(event, rests_on=basis))
        else:
            journal.append(connection, event)
    opened = SiteOpened(
        pack=pack.id,
        operator=pack.keeper,
        laboratory=pack.laboratory.get("name", ""),
        computer=computer,
        last_run=pack.last_run,
    )
    journal.append(connection, opened)


def _require_the_customers(event: Registered, now: Entry, packed: Entry) -> None:
    if not now.is_a_customers or (packed.story and not packed.is_a_customers):
        raise InputError(
            worded(
                "At a site, only customers with their orders and items can be entered. Name the"
                " customer of {item}, or enter it at home.",
                item=now.id,
            )
        )
    is_certified = bool(event.values.keys() & OF_CERTIFICATE)
    is_moved = (now.id, now.owner) != (packed.id, packed.owner)
    if "from_run" in event.values or (packed.story and (is_certified or is_moved)):
        raise InputError(
            worded(
                "The id, owner and certificates of {item} can be changed only at home.",
                item=packed.id,
            )
        )


def _require_ours(run: int | None, opened: SiteOpened) -> None:
    if run is not None and run <= opened.last_run:
        raise InputError(worded("Run {run} is the laboratory's. Change it at home.", run=run))


def require_allowed(connection: Connection) -> None:
    """Refuse a transaction that does on a laptop what only the laboratory may do."""
    opened = journal.site_opened(connection)
    if opened is None:
        return
    after = max(opened.seq, cursors.read_cursor(connection, cursors.LISTED) or 0)
    is_new = _rows.seq > after, _rows.event.in_(journal.LISTED_EVENTS)
    for event in journal.entries(connection, *is_new):
        if isinstance(event, Approved | Issued):
            raise InputError(
                worded("Nothing is approved or issued at a site. That is done at home.")
            )
        if isinstance(event, RunNote):
            _require_ours(event.of_run, opened)
        elif isinstance(event, Beginning):
            _require_ours(lineage.parent_of(event), opened)
        elif isinstance(event, Registered):
            now = lookup.by_key(connection, event.kind, event.key)
            assert now is not None
            _require_the_customers(event, now, now.as_of(opened.seq))


def whole_journal(connection: Connection) -> Return:
    rows = connection.execute(select(tables.journal).order_by(_rows.seq))
    return Return(journal=[tuple(row) for row in rows])


def last_work(connection: Connection, opened: SiteOpened) -> str | None:
    """The hash of the newest entry that must come home."""
    wanted = select(_rows.hash).where(_rows.seq > opened.seq, _rows.event.in_(_WORK))
    last: str | None = connection.scalar(wanted.order_by(_rows.seq.desc()).limit(1))
    return last


def receipt_for(last: str) -> str:
    """The code with which the laboratory confirms that it has all the work up to that entry."""
    return hashlib.sha256(f"merged {last}".encode()).hexdigest()[:8]
