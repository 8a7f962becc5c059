"""How far a run is on its way to a certificate."""

from collections.abc import Iterable, Sequence
from typing import Literal, get_args

from sqlalchemy import Connection

from counterpoise.records import journal
from counterpoise.records.certificates import archive
from counterpoise.records.events import (
    Approved,
    Cancelled,
    CheckJudged,
    DetailsChanged,
    HandedOver,
    Issued,
    RunNote,
    Withdrawn,
)
from counterpoise.records.register import lookup
from counterpoise.records.runs import lineage
from counterpoise.records.store import tables

# Those that wait for somebody, the most urgent first.
Waiting = Literal["awaits approval", "approved", "sent back", "being amended", "weighed"]
Stage = Literal[Waiting, "issued", "withdrawn", "replaced", "cancelled", "checked"]
WAITING: tuple[Stage, ...] = get_args(Waiting)
STAGES: tuple[Stage, ...] = get_args(Stage)


def stage_after(notes: Iterable[RunNote]) -> Stage:
    """The stage, as far as a run's own entries tell it."""
    stage: Stage = "weighed"
    settled: Stage = "cancelled"  # to which a cancelled amendment returns
    in_force: set[str] = set()
    for note in notes:
        match note:
            case HandedOver():
                stage = "awaits approval" if note.to == "approver" else "sent back"
            case Approved():
                stage = "approved"
            case DetailsChanged() if stage != "sent back":
                stage = "being amended" if in_force else "weighed"
            case Issued():
                in_force = (in_force - {note.amends}) | {note.number}
                stage = settled = "issued"
            case Withdrawn():
                in_force.discard(note.number)
                stage = settled = "issued" if in_force else "withdrawn"
            case Cancelled():
                stage = settled
    return stage


def _lacks_a_customers_certificate(
    connection: Connection, run: int, notes: Sequence[RunNote]
) -> bool:
    """Whether a run for several customers has an item that is on no certificate yet."""
    covers = [note.covers for note in notes if isinstance(note, Issued)]
    started = journal.first_event(connection, run)
    if not (covers and all(covers) and started.rests_on):
        return False
    left = set(started.items.subject).difference(*filter(None, covers))
    items = (each for each in started.rests_on.items if each.id in left)
    entries = (lookup.by_key(connection, each.kind, each.item) for each in items)
    return any(entry and entry.owner and not entry.is_a_standard for entry in entries)


def _is_only_a_check(connection: Connection, run: int) -> bool:
    """Whether it was a routine check, and so waits for no certificate."""
    started, rows = journal.first_event(connection, run), tables.journal.c
    subjects, used = started.items.subject, started.rests_on.items if started.rests_on else []
    entries = [lookup.by_key(connection, u.kind, u.item) for u in used if u.id in subjects]
    if not subjects or len(entries) < len(subjects) or any(not e or e.owner for e in entries):
        return False
    if all(entry and entry.role == "check" for entry in entries):
        return True
    judged = journal.entries(connection, rows.run == run, rows.event == CheckJudged.event)
    return len(subjects) == 1 and any(
        isinstance(e, CheckJudged) and subjects[0] in e.items for e in judged
    )


def stage_of(connection: Connection, run: int) -> Stage:
    """The stage of a run that has a result."""
    notes = archive.notes_on(connection, run)
    stage = stage_after(notes)
    if stage == "cancelled":
        return stage
    has_no_certificate = stage in WAITING or not lineage.in_force_of(connection, run)
    if has_no_certificate and lineage.successor(connection, run):
        return "replaced"
    if stage == "weighed" and _is_only_a_check(connection, run):
        return "checked"
    is_between = stage in ("issued", "being amended")
    if is_between and _lacks_a_customers_certificate(connection, run, notes):
        return "weighed"
    return stage


def open_note(connection: Connection, run: int) -> HandedOver | None:
    """The note with which this run, or one that it comes from, was sent back and not handed in."""
    for started in lineage.ancestry(connection, run):
        for note in reversed(archive.notes_on(connection, started.run)):
            if isinstance(note, HandedOver) and note.to == "operator":
                return note
            if isinstance(note, Approved | Issued | Cancelled):
                return None
            if isinstance(note, HandedOver) and not note.is_checked:
                return None
    return None
