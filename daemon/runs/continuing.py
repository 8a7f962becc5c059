"""What a new run takes over from one that has ended, and what it weighs again or in addition."""

from dataclasses import replace

from counterpoise.daemon.messages.bench_requests import Start
from counterpoise.language.message import Message, worded
from counterpoise.language.needs import Need
from counterpoise.metrology.errors import InputError, nearest
from counterpoise.procedures.doubts import Doubt, Level, note, reservation
from counterpoise.procedures.jobs import Job, Moves
from counterpoise.records.events import Carried, Finished, Reading, StepDone
from counterpoise.records.runs.state import RunState


def _blocks(earlier: RunState, name: str) -> list[int]:
    """The blocks that a name stands for: those of a part or, as in #3, the third of the plan."""
    if name in earlier.parts or not (name.startswith("#") and name[1:].isdecimal()):
        return earlier.blocks_of(name)
    if not 1 <= int(name[1:]) <= len(earlier.started.blocks):
        raise InputError(
            worded(
                "Run {id} has the cycles #1 to #{count}.",
                id=earlier.id,
                count=len(earlier.started.blocks),
            )
        )
    return [int(name[1:]) - 1]


def _moved(carried: Carried, moves: Moves) -> Carried:
    def step(each: Reading | StepDone) -> Reading | StepDone:
        each = replace(each, block=moves.blocks[each.block])
        return replace(each, slot=moves.slots[each.slot]) if isinstance(each, Reading) else each

    air = [
        replace(
            s,
            cycle=moves.cycles.get(s.cycle, 0),
            block=None if s.block is None else moves.blocks[s.block],
        )
        for s in carried.air
    ]
    return replace(
        carried, completed=[list(map(step, steps)) for steps in carried.completed], air=air
    )


def carrying_on(request: Start, earlier: RunState, job: Job) -> tuple[Job, Carried, list[Doubt]]:
    again = {block for name in request.parts for block in _blocks(earlier, name)}
    if not (again or request.add_cycles or earlier.skipped) and earlier.next_block is None:
        raise InputError(
            worded(
                "Run {id} is complete. Name what to weigh again. {nearest}",
                id=earlier.id,
                nearest=nearest("", earlier.parts),
            )
        )
    if (again or request.add_cycles) and not request.text:
        raise InputError(worded("Give a reason, for the record."), Need.REASON)
    opening = Message(
        "carries_on",
        "This run carries on from run {run}, on the same certificates.",
        run=earlier.id,
    )
    decided = Message("decided_after_readings", "This was decided after its readings had been seen")
    if isinstance(earlier.ended, Finished):
        decided = Message("decided_after_result", "This was decided after its result had been seen")
    # Choosing by the data which cycles count, or when to stop, makes s look smaller than it is.
    if request.add_cycles:
        for name in request.parts:
            earlier.blocks_of(name)
        longer = job.with_more_cycles(request.add_cycles, request.parts)
        carried = replace(earlier.carried(()), skipped=dict(earlier.skipped) or None)
        more = Message("more_cycles", "{count} more cycles", count=request.add_cycles)
        if request.parts:
            more = Message(
                "more_cycles_for",
                "{count} more cycles for {parts}",
                count=request.add_cycles,
                parts=request.parts,
            )
        added = reservation(
            "cycles_added",
            "Run {run} got {more}. {decided}: {reason}.",
            run=earlier.id,
            more=more,
            decided=decided,
            reason=request.text,
        )
        return longer, _moved(carried, job.moves_to(longer)), [Doubt(Level.NOTE, opening), added]
    doubts = [note("rest_weighed_later", "{opening} The rest was weighed later.", opening=opening)]
    if again:
        blocks = earlier.started.blocks
        names = [n if n in earlier.parts else blocks[int(n[1:]) - 1].title for n in request.parts]
        text = Message(
            "weighed_again",
            "{opening} {parts} was weighed again: {reason}. {decided}.",
            opening=opening,
            parts=names,
            reason=request.text,
            decided=decided,
        )
        is_of_whole_parts = set(request.parts) <= set(earlier.parts)
        doubts = [Doubt(Level.NOTE if is_of_whole_parts else Level.RESERVATION, text)]
    return job, earlier.carried(again), doubts
