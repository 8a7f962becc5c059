"""A run's worksheet: its job, with what the journal holds filled in."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from decimal import Decimal
from functools import partial
from itertools import pairwise
from typing import Any

from counterpoise.language.message import Message, Words
from counterpoise.metrology.units import convert_mass
from counterpoise.procedures import earlier_releases
from counterpoise.procedures.jobs import Job
from counterpoise.procedures.sheets import remarks
from counterpoise.procedures.sheets.document import Document, Slot, fill, parse_toml, slot_text
from counterpoise.records.events import AirTaken, Imported, Reading, StepDone
from counterpoise.records.runs.state import LONG_BREAK, RunState


def worksheet(state: RunState, pending: Sequence[Reading | StepDone] = ()) -> Document:
    """The run's worksheet. `pending` are the steps of a block that is about to be completed."""
    job = parse_toml(state.started.job)
    if isinstance(state.started, Imported):
        job = fill(job, [(("run", "id"), state.id)])
        site = state.started.site
        return fill(job, [(("run", "site"), site.computer)]) if site else job
    readings = state.readings + [step for step in pending if isinstance(step, Reading)]
    air, moved = _air(state), readings
    if state.skipped:
        whole = Job.of(job)
        reduced = whole.without(state.skipped)
        job, moves = reduced.worksheet.document, whole.moves_to(reduced)
        moved = [replace(each, slot=moves.slots[each.slot]) for each in readings]
        air = [(s, [moves.cycles.get(n, 0) for n in v] if s[1] == "cycle" else v) for s, v in air]
    values: list[tuple[Slot, Any]] = [(each.slot, _cell(each, job)) for each in moved]
    if state.started.simulated:
        values.append((("simulated",), True))
    return fill(job, [*values, *air, (("run",), _record(state, moved))])


def _cell(reading: Reading, job: Document) -> str | Decimal:
    if reading.with_unit:
        return f"{reading.value} {reading.unit}"
    return convert_mass(Decimal(reading.value), reading.unit, job["unit"])


def _air(state: RunState) -> list[tuple[Slot, Any]]:
    """The columns of `[air]`.

    They are of one length, so a sample that lacks a quantity stays in the journal only.
    """
    fullest = max((sample.values for sample in state.air), key=len, default={})
    if not fullest:
        return []
    samples = [sample for sample in state.air if fullest.keys() <= sample.values.keys()]
    samples = sorted([*samples, *_borrowed(state, samples)], key=lambda sample: sample.seq)
    columns: Document = {q: [sample.values[q] for sample in samples] for q in fullest}
    if rooms := state.at_bench.rooms:
        columns["room"] = ["+".join(rooms[sample.balance]) or sample.balance for sample in samples]
    columns["cycle"] = [sample.cycle for sample in samples]
    columns["time"] = [sample.moment for sample in samples]
    return [(("air", key), column) for key, column in columns.items()]


def _borrowed(state: RunState, samples: Sequence[AirTaken]) -> Iterator[AirTaken]:
    """A sample for each cycle that has no air of its own, if the work was broken off.

    Each is the nearest one. In unbroken work, such a cycle takes the mean of all.
    """
    if not _was_broken_off(state, samples):
        return
    sampled = {0, *(sample.cycle for sample in samples)}
    for number, steps in state.completed.items():
        block = state.started.blocks[number]
        if block.cycle not in sampled:
            rooms = state.at_bench.rooms or {}
            own = [s for s in samples if rooms.get(s.balance) == rooms.get(steps[-1].balance)]
            nearest = min(
                own or samples, key=partial(_distance, steps[-1], state.blocks_of(block.part))
            )
            yield replace(nearest, cycle=block.cycle)


def _was_broken_off(state: RunState, samples: Sequence[AirTaken]) -> bool:
    readings = state.readings
    times = [reading.moment for reading in readings]
    if state.taken_over or any(b - a >= LONG_BREAK for a, b in pairwise(times)):
        return True
    # The air may be of an earlier sitting, none of whose readings count. A run from before readings
    # had evidence did not allow for that, and must go on giving the result that it recorded.
    if not any(reading.evidence for reading in readings):
        return False
    return any(min(times) - sample.moment >= LONG_BREAK for sample in samples)


def _distance(
    step: Reading | StepDone, own_part: Sequence[int], sample: AirTaken
) -> tuple[bool, bool, bool, timedelta]:
    """How far a sample is from a step: by run, then by sitting, then by part, then in time."""
    gap = abs(sample.moment - step.moment)
    other_sitting = gap > LONG_BREAK
    return sample.run != step.run, other_sitting, other_sitting or sample.block not in own_part, gap


def _logged(reading: Reading) -> Document:
    return {
        "at": slot_text(reading.slot),
        "time": reading.moment,
        "value": f"{reading.value} {reading.unit}",
        "raw": reading.raw,
    }


def _is_of_a_skipped_piece(note: Words, state: RunState) -> bool:
    if isinstance(note, Message) and "part" in note.values:
        return note.values["part"] in state.skipped
    titles = [block.title for block in state.started.blocks if block.part in state.skipped]
    return earlier_releases.is_of_a_block(note, titles)


def _record(state: RunState, readings: list[Reading]) -> Document:
    started = state.at_bench
    operators = dict.fromkeys([started.operator, *(reading.operator for reading in readings)])
    finished = state.next_block is None and readings
    left_out = [
        state.skipped_notes.get(part) or earlier_releases.skipped_note(part, why)
        for part, why in state.skipped.items()
    ]
    # A skipped piece's cycles were set aside, but not done again.
    notes = [note for note in state.notes if not _is_of_a_skipped_piece(note, state)]
    listed = remarks.as_keys([*left_out, *notes], state.reservations)
    instruments = []
    for name, unit in started.instruments.items():
        identity = " ".join(filter(None, (unit.model, unit.serial)))
        instruments.append(f"{name}: {identity}" if identity else name)
    return {
        "id": state.id,
        "operator": ", ".join(operators),
        "started": datetime.fromisoformat(state.began),
        "finished": readings[-1].moment if finished else None,
        "instruments": instruments,
        "equipment": started.equipment,
        "software": started.software,
        "site": started.site.computer if started.site else None,
        "utc_offset": started.site.utc_offset if started.site else None,
        "notes": listed["notes"],
        "reservations": listed["reservations"] or None,
        "findings": listed["findings"] or None,
        "readings": [_logged(reading) for reading in readings],
        "voided": [_logged(reading) for reading in state.voided] or None,
    }
