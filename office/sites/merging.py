"""Adding a laptop's work to the laboratory's records: all of it, or nothing."""

from dataclasses import dataclass, replace

from sqlalchemy import Connection

from counterpoise.metrology.errors import InputError, naming
from counterpoise.office.audit.run_check import faults_of_run
from counterpoise.office.identity import AT_WORK
from counterpoise.office.office import Office
from counterpoise.records import journal
from counterpoise.records.certificates import archive
from counterpoise.records.events import Registered, RunNote, SiteMerged, SitePacked
from counterpoise.records.events.event_json import UNREADABLE
from counterpoise.records.people.persons import Caller
from counterpoise.records.provenance import affected_runs
from counterpoise.records.provenance.affected_runs import Affected
from counterpoise.records.provenance.changed_facts import Foundations
from counterpoise.records.register import editing, lookup
from counterpoise.records.runs import lineage
from counterpoise.records.runs.state import RunState
from counterpoise.records.sites import files, laptop
from counterpoise.records.sites.clashes import Answers, Clash
from counterpoise.records.sites.merging_items import ItemMerge
from counterpoise.records.sites.merging_runs import RunMerge
from counterpoise.records.sites.trip import Trip, trip_in
from counterpoise.records.store import tables
from counterpoise.records.user_files import UserFile

_subject = tables.journal.c.subject


@dataclass(frozen=True)
class Merged:
    computer: str
    news: list[str]  # all that it adds, in sentences
    runs: dict[int, int]  # each new run's number, by that on the laptop
    clashes: list[Clash]
    unanswered: list[Clash]
    held_back: list[int]  # the laptop's runs that have not ended
    affected: list[Affected]
    is_stored: bool = False
    receipt: str = ""  # with which the laptop is cleared


def _packed(connection: Connection, trip: Trip) -> SitePacked:
    found = next(
        journal.entries(connection, _subject == f"{SitePacked.event}:{trip.opened.pack}"), None
    )
    if not isinstance(found, SitePacked):
        raise InputError(
            f"This store did not make its pack, which is of {trip.opened.laboratory or 'another'}."
            " If the store was restored since, export each run on the laptop, and import it here."
        )
    if (files.digest_of_facts(trip.packed), trip.opened.last_run) != (found.facts, found.last_run):
        raise InputError("The laptop's register does not begin with what was packed.")
    return found


def _require_sound(connection: Connection, runs: dict[int, int]) -> None:
    """Decode each raw line again and compute each result again, as `verify` will."""
    for there, run in runs.items():
        try:
            faults = list(
                faults_of_run(connection, RunState.of(journal.run_events(connection, run)))
            )
        except UNREADABLE as error:
            faults = [str(error)]
        if faults:
            raise InputError(f"The laptop's run {there} is not sound. {faults[0]}")


def _call_back(connection: Connection, packed: SitePacked, runs: list[int], caller: Caller) -> None:
    """An order is no longer away once each of its items has come home weighed."""
    starts = (journal.first_event(connection, n) for n in runs if lineage.has_result(connection, n))
    weighed = {name for started in starts for name in started.items.subject}
    for order in lookup.by_keys(connection, "order", packed.orders):
        pieces = {n: {p.id for p in lookup.members(connection, n)} for n in order.order.items}
        if order.order.away and all(weighed & {name, *ids} for name, ids in pieces.items()):
            editing.change(connection, order, {"away": ""}, editing.Author(caller, "site merge"))


def _merge(
    connection: Connection, trip: Trip, digest: str, answers: Answers, caller: Caller
) -> Merged:
    packed, version = _packed(connection, trip), journal.version(connection)
    filed = journal.entries(connection, _subject == f"{SiteMerged.event}:{packed.pack}")
    earlier = [each for each in filed if isinstance(each, SiteMerged)]
    known_runs = {start: run for each in earlier for start, run in each.runs.items()}
    known = {entry for each in earlier for entry in each.entries}
    items = ItemMerge(connection, trip, {a: b for each in earlier for a, b in each.items.items()})
    runs = RunMerge(connection, trip, packed, known_runs, items.key_at_home)
    changes = [
        each for each in trip.work if isinstance(each, Registered) and each.hash not in known
    ]
    notes = [each for each in trip.work if isinstance(each, RunNote) and each.hash not in known]

    for change in changes:
        items.take(change)
    clashes = list(items.settle(answers, caller))
    runs.take_runs(caller)
    for note in notes:
        clashes += runs.take_note(note, answers)
    _require_sound(connection, runs.appended)

    foundations = Foundations(connection)
    results = [run for run in runs.appended.values() if lineage.has_result(connection, run)]
    entry = SiteMerged(
        pack=packed.pack,
        operator=caller.name,
        known_by=caller.known_by,
        computer=trip.opened.computer,
        file=digest,
        runs=runs.added,
        items=items.added,
        entries=[each.hash for each in (*changes, *notes)],
        unfounded=[run for run in results if foundations.of_run(run).flaws],
    )
    if entry.runs:
        _call_back(
            connection, packed, [each.run for each in (known_runs | entry.runs).values()], caller
        )
    if entry.runs or entry.entries:
        journal.append(connection, entry)
    rows = tables.journal.c
    entered = journal.entries(connection, rows.seq > version, rows.event == Registered.event)
    keys = {(each.kind, each.key) for each in entered if isinstance(each, Registered)}
    changed = lookup.by_kinds_and_keys(connection, keys).values()
    return Merged(
        computer=entry.computer,
        news=[*items.news, *runs.news],
        runs=runs.appended,
        clashes=clashes,
        unanswered=[clash for clash in clashes if answers.side_of(clash) is None],
        held_back=runs.held_back,
        affected=affected_runs.since(connection, version, changed, ()),
    )


def merge(
    office: Office, file: UserFile, answers: Answers | None = None, *, dry_run: bool = False
) -> Merged:
    """Merge a return. Nothing is stored while a clash has no answer."""
    caller = office.caller(*AT_WORK)
    with naming(file):
        trip = trip_in(files.read(files.Return, file.content))
        with office.store.writing() as connection:
            digest = archive.digest(file.content)
            merged = _merge(connection, trip, digest, answers or Answers(), caller)
            if dry_run or merged.unanswered:
                connection.rollback()
                return merged
    is_whole = bool(trip.work) and not trip.unfinished
    receipt = laptop.receipt_for(trip.work[-1].hash) if is_whole else ""
    return replace(merged, is_stored=True, receipt=receipt)
