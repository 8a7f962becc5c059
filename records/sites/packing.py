"""What of the records goes into a pack. Nothing of another customer does."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from datetime import date

from sqlalchemy import Connection

from counterpoise.procedures.catalogue import QUALIFICATION, check_worksheet
from counterpoise.procedures.sheets.base import Party
from counterpoise.procedures.sheets.document import to_toml
from counterpoise.records import journal
from counterpoise.records.certificates import archive
from counterpoise.records.certificates.details import with_details
from counterpoise.records.events import Basis, Event, Finished, Imported, Registered, RunItems
from counterpoise.records.provenance.changed_facts import Foundations
from counterpoise.records.register.entry import Entry
from counterpoise.records.register.kinds import OF_CERTIFICATE, OF_DENSITY
from counterpoise.records.register.ownership import Customer
from counterpoise.records.runs import history
from counterpoise.records.runs.items_used import basis_of
from counterpoise.records.runs.state import RunState
from counterpoise.records.runs.worksheet import worksheet

SOURCE = "the laboratory"
_ALWAYS = {"id", *OF_CERTIFICATE, *OF_DENSITY}


def _without_the_past(event: Registered, today: Entry) -> Registered:
    """An entry without the details that no longer hold, and without who made it and why.

    Any of those may name an earlier owner. A density stays, since it goes with its certificate.
    """
    values = event.values
    if not (event.since and event.since > str(date.today())):
        holds = today.details.written
        values = {key: v for key, v in values.items() if key in _ALWAYS or holds.get(key) == v}
    return replace(event, values=values, operator="", known_by=None, source=SOURCE, reason=None)


def entries_of_items(items: Sequence[Entry]) -> list[Event]:
    told = []
    for item in items:
        today = item.as_of(day=date.today())
        told += [_without_the_past(event, today) for event in item.story]
    return [replace(event, seq=0, time="", hash="") for event in sorted(told, key=lambda e: e.seq)]


def _as_imported(
    connection: Connection, run: int, item: Entry, packed: Collection[tuple[str, str]]
) -> list[Event]:
    """A run's worksheet and result. Nothing, if it is of a namesake or of another customer."""
    state = RunState.of(journal.run_events(connection, run))
    started, used = state.started, basis_of(connection, state.started).items
    subjects = {(each.kind, each.item) for each in used if each.id in started.items.subject}
    is_of_packed_items = len(subjects) == len(started.items.subject) and subjects <= set(packed)
    if (item.kind, item.key) not in subjects or not is_of_packed_items:
        return []
    sheet = check_worksheet(with_details(worksheet(state), archive.notes_on(connection, run)))
    client = Customer.of(connection, sheet.sheet.customer, Party())
    if not client.owns(item) or Foundations(connection).of_run(run).flaws:
        return []
    assert isinstance(state.ended, Finished)
    named = sheet.items()
    opening = Imported(
        run=run,
        procedure=started.procedure,
        title=sheet.title,
        job=to_toml(sheet.document),
        items=RunItems(
            subject=named.subject,
            standard=named.standard,
            check=named.check,
            customer=named.customer,
        ),
        rests_on=Basis(version=0, items=[e for e in used if (e.kind, e.item) in packed]),
        software=started.software,
        balance=SOURCE,
        operator=started.operator,
        imported={},
        imported_by=SOURCE,
        weighed=journal.ListedRun.of(started).started,
    )
    return [opening, replace(state.ended, seq=0, time="", hash="", screened=())]


def _runs_of(connection: Connection, item: Entry) -> Iterator[int]:
    if item.kind == "instrument" and item.owner is None:
        found = history.standing(connection, item.id, "subject", procedure=QUALIFICATION)
    else:
        found = history.standing(connection, item.id, "subject", newest=20)
    return (each.run for each in reversed(found))


def last_results(
    connection: Connection, items: Sequence[Entry], packed: Collection[tuple[str, str]]
) -> list[Event]:
    """The newest result of each of these items, and every qualification of a comparator."""
    found: dict[int, list[Event]] = {}
    for item in items:
        for run in _runs_of(connection, item):
            if events := found.get(run) or _as_imported(connection, run, item, packed):
                found[run] = events
                if item.owner:
                    break
    return [event for run in sorted(found) for event in found[run]]
