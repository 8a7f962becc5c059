"""Whether a piece may be skipped, or taken out of its turn."""

from counterpoise.language.message import Message, worded
from counterpoise.metrology.errors import InputError
from counterpoise.procedures.jobs import Job
from counterpoise.records.events import Chosen, Skipped
from counterpoise.records.runs.state import RunState


def part_named(state: RunState, words: str) -> str | None:
    """The part whose name these words begin with."""
    named = [part for part in state.parts if f"{words} ".startswith(f"{part} ")]
    return max(named, key=len, default=None)


def skipping(state: RunState, job: Job, words: str) -> Skipped:
    named = part_named(state, words)
    part, reason = named or state.part_in_hand, words.removeprefix(named or "").strip()
    pieces = [name for name in job.worksheet.items().subject if name in state.parts]
    if job.worksheet.procedure.reduce is None or not pieces:
        raise InputError(
            worded("Only a piece of a set, or one of several test weights, can be skipped.")
        )
    if part not in pieces:
        raise InputError(worded("No piece is in hand. Name it: skip <piece> <reason>."))
    if not reason:
        raise InputError(worded("Give a reason, which the certificate states: skip <reason>."))
    if set(pieces) <= {part, *state.skipped}:
        raise InputError(
            worded(
                "{part} is the only piece that is left. To end the run: abort <reason>.", part=part
            )
        )
    assert part is not None
    note = Message(
        "not_calibrated", "{item} was not calibrated: {reason}.", item=part, reason=reason
    )
    return Skipped(part=part, reason=reason, note=note)


def choosing(state: RunState, job: Job, part: str) -> Chosen:
    blocks = state.blocks_of(part)
    if not job.worksheet.procedure.has_free_order and part not in state.skipped:
        raise InputError(worded("Only the pieces of a set can be taken in another order."))
    if set(blocks) <= state.completed.keys():
        raise InputError(
            worded("{part} is done. To weigh it again: repeat {part} <reason>.", part=part)
        )
    return Chosen(part=part)
