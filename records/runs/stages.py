"""How far a run is on its way to a certificate."""

from collections.abc import Iterable, Sequence
from typing import Literal, get_args

from sqlalchemy import Connection

from counterpoise.records import journal
from counterpoise.records.certificates import archive
from counterpoise.records.events import (
    Approved,
    Cancelled,
    DetailsChanged,
    HandedOver,
    Issued,
    RunNote,
    Withdrawn,
)
from counterpoise.records.register import lookup
from counterpoise.records.runs import lineage

# Those that wait for somebody, the most urgent first.
Waiting = Literal["awaits approval", "approved", "sent back", "being amended", "weighed"]
Stage = Literal[Waiting, "issued", "withdrawn", "replaced", "cancelled"]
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


def stage_of(connection: Connection, run: int) -> Stage:
    """The stage of a run that has a result."""
    notes = archive.notes_on(connection, run)
    stage = stage_after(notes)
    if stage == "cancelled":
        return stage
    has_no_certificate = stage in WAITING or not lineage.in_force_of(connection, run)
    if has_no_certificate and lineage.successor(connection, run):
        return "replaced"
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
