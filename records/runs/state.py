"""A run's state, which is nothing but its journal entries applied in order."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from itertools import filterfalse
from typing import assert_never

from sqlalchemy import func, select

from counterpoise.language.message import Words, english
from counterpoise.metrology.errors import InputError, nearest, quoted
from counterpoise.procedures import earlier_releases
from counterpoise.procedures.shared.steps import Offer
from counterpoise.records.events import (
    Aborted,
    AirTaken,
    Answered,
    Beginning,
    Carried,
    ChangerPrompt,
    ChangerStage,
    Chosen,
    Completed,
    Continued,
    Ending,
    Failed,
    Fault,
    Finished,
    Imported,
    ModeChanged,
    Noted,
    OfferPrompt,
    Paused,
    Prompt,
    Questioned,
    Reading,
    Recovered,
    Refused,
    Resumed,
    RunEvent,
    Skipped,
    Started,
    StepDone,
    Voided,
    When,
)
from counterpoise.records.journal import lacks_its_start, may_be_a_run, run_events
from counterpoise.records.store.sqlite import Store
from counterpoise.records.store.tables import runs

CHANGER_FAULT = "changer"
LONG_BREAK = timedelta(hours=1)  # after which the air is no longer taken to be the same


def _readings(steps: Iterable[Reading | StepDone]) -> list[Reading]:
    return [step for step in steps if isinstance(step, Reading)]


@dataclass
class RunState:
    started: Beginning
    events: list[RunEvent] = field(default_factory=list)
    # The steps of the block in progress, and of each completed block in order of completion.
    attempt: list[Reading | StepDone] = field(default_factory=list)
    completed: dict[int, list[Reading | StepDone]] = field(default_factory=dict)
    voided: list[Reading] = field(default_factory=list)
    air: list[AirTaken] = field(default_factory=list)
    notes: list[Words] = field(default_factory=list)
    prompt: Prompt | None = None  # the one that awaits an answer
    skipped: dict[str, str] = field(default_factory=dict)  # the reason for each part
    skipped_notes: dict[str, Words] = field(default_factory=dict)
    chosen: str | None = None  # the part that goes before the others
    changer: ChangerStage | None = None  # for as long as nobody can have touched its weights
    paused: bool = False
    parked: bool = False
    hands_free: bool = False
    ended: Ending | None = None

    @classmethod
    def of(cls, events: Sequence[RunEvent]) -> "RunState":
        started = events[0]
        if not isinstance(started, Beginning):
            raise ValueError(f"run {started.run} lacks its start")
        state = cls(started)
        for event in events:
            state.apply(event)
        return state

    @property
    def id(self) -> int:
        return self.started.run

    @property
    def at_bench(self) -> Started:
        """The start of a run that is known not to have been imported."""
        assert isinstance(self.started, Started)
        return self.started

    @property
    def taken_over(self) -> Carried | None:
        return self.started.carried if isinstance(self.started, Started) else None

    @property
    def began(self) -> str:
        return self.taken_over.began if self.taken_over else self.started.time

    @property
    def block_in_progress(self) -> int | None:
        return self.attempt[0].block if self.attempt else None

    @property
    def last_completed(self) -> int | None:
        return next(reversed(self.completed), None)

    @property
    def next_block(self) -> int | None:
        blocks = self.started.blocks
        waiting = (
            number
            for number in filterfalse(self.completed.__contains__, range(len(blocks)))
            if blocks[number].part not in self.skipped
        )
        first = next(waiting, None)
        if first is None or self.chosen in (None, blocks[first].part):
            return first
        return next((number for number in waiting if blocks[number].part == self.chosen), first)

    @property
    def part_in_hand(self) -> str | None:
        block = self.block_in_progress if self.attempt else self.next_block
        return None if block is None else self.started.blocks[block].part

    @property
    def last_reading(self) -> Reading | None:
        """The newest reading of this run that counts, in a completed block or not."""
        steps = [*self.readings[-1:], *_readings(self.attempt)]
        return steps[-1] if steps and steps[-1].run == self.id else None

    @property
    def readings(self) -> list[Reading]:
        """The readings of completed blocks, in the order in which they were taken."""
        return _readings(step for steps in self.completed.values() for step in steps)

    @property
    def reservations_of_start(self) -> list[Words]:
        return (self.started.reservations or []) if isinstance(self.started, Started) else []

    @property
    def reservations(self) -> list[Words]:
        """The reservations of the start, of the steps that count, and of the air."""
        found = list(self.reservations_of_start)
        found += [step.note for steps in self.completed.values() for step in steps if step.note]
        for sample in self.air:
            found += sample.kept or ()
            found += [doubt for logged in sample.loggers.values() for doubt in logged.doubts]
        if isinstance(self.ended, Finished):
            found += self.ended.screened
        return found

    @property
    def is_after_a_break(self) -> bool:
        """Whether the last block that counts was of another sitting."""
        if self.last_completed is None:
            return False
        return self.events[-1].moment - self.completed[self.last_completed][-1].moment > LONG_BREAK

    @property
    def parts(self) -> list[str]:
        return list(dict.fromkeys(block.part for block in self.started.blocks))

    def blocks_of(self, part: str) -> list[int]:
        if part not in self.parts:
            raise InputError(
                f"Run {self.id} has no part {quoted(part)}. {nearest(part, self.parts)}"
            )
        return [n for n, block in enumerate(self.started.blocks) if block.part == part]

    def carried(self, again: Collection[int]) -> Carried:
        """What a later run takes over, if it weighs these blocks again."""
        kept = {number: steps for number, steps in self.completed.items() if number not in again}
        set_aside = [step for number in again for step in self.completed.get(number, ())]
        air = [sample for sample in self.air if sample.block is None or sample.block in kept]
        wanted = {self.started.blocks[number].part for number in again}
        still_skipped = {part: why for part, why in self.skipped.items() if part not in wanted}
        return Carried(
            run=self.id,
            began=self.began,
            completed=list(kept.values()),
            air=[replace(sample, when="earlier") for sample in air] if kept else [],
            voided=self.voided + _readings(set_aside + self.attempt),
            skipped=still_skipped if again and still_skipped else None,
            skipped_notes=self.skipped_notes or None,
        )

    def open_offer(self) -> Offer | None:
        """The newest block's offer to weigh a part again, unless it has ever been answered."""
        newest = next((e for e in reversed(self.events) if isinstance(e, Completed)), None)
        if newest is None or not newest.offers:
            return None
        answered = {e.prompt for e in self.events if isinstance(e, Answered)}
        settled = {e.offer for e in self.events if isinstance(e, OfferPrompt) and e.seq in answered}
        return next((offer for offer in newest.offers if offer.part not in settled), None)

    def samples(self, when: When) -> int:
        return sum(sample.when == when for sample in self.air)

    def apply(self, event: RunEvent) -> None:
        self.events.append(event)
        if withdraws_prompt(event):
            self.prompt = None
        if isinstance(event, Reading | StepDone | AirTaken | Voided) and event.note:
            self.notes.append(event.note)
        if self.changer and _frees_the_changer(event, self.events[-2], self.changer):
            self.changer = None
        match event:
            case ChangerStage():
                self.changer = event
                if event.stage == "loaded":
                    self.notes.append(event.text)
            case Started() | Imported():
                self._begin(event)
            case Prompt():
                self.prompt = event
            case Reading() | StepDone():
                self.attempt.append(event)
            case AirTaken():
                self.air.append(event)
            case Completed():
                self.completed[event.block] = self.attempt
                self.attempt = []
            case Voided():
                self._void(event.block, event.from_step or 0)
            case Paused():
                self.paused, self.parked = True, bool(event.parked)
            case Continued():
                self.paused = self.parked = False
            case Skipped():
                self.skipped[event.part] = event.reason
                if event.note:
                    self.skipped_notes[event.part] = event.note
            case Chosen():
                self.chosen = event.part
                self.skipped.pop(event.part, None)
                self.air = [
                    replace(s, when="meanwhile") if s.when == "after" else s for s in self.air
                ]
            case Noted():
                self.notes.append(
                    event.note or earlier_releases.operator_note(event.operator, event.text)
                )
            case ModeChanged():
                self.hands_free = event.hands_free
            case Finished() | Aborted() | Failed():
                self.ended = event
            case Answered() | Questioned() | Refused() | Fault() | Recovered() | Resumed():
                pass
            case _:
                assert_never(event)

    def _begin(self, started: Beginning) -> None:
        self.notes = list(started.notes)
        self.hands_free = started.hands_free
        if carried := self.taken_over:
            self.completed = {steps[0].block: steps for steps in carried.completed}
            self.air = list(carried.air)
            self.voided = list(carried.voided)
            self.skipped = dict(carried.skipped or {})
            self.skipped_notes = dict(carried.skipped_notes or {})

    def _void(self, block: int, from_step: int) -> None:
        whole = self.completed.pop(block) if block in self.completed else self.attempt
        steps = whole[from_step:]
        self.voided += _readings(steps)
        # A run from before readings had evidence goes on giving the worksheet that was approved.
        withdrawn = {english(step.note) for step in steps if step.note and step.evidence}
        self.notes = [note for note in self.notes if english(note) not in withdrawn]
        self.attempt = whole[:from_step]
        for index, sample in enumerate(self.air):
            if sample.block == block:
                sample = replace(sample, cycle=0)
            if sample.when == "after":  # the run is not over after all
                sample = replace(sample, when="meanwhile")
            self.air[index] = sample


def _frees_the_changer(event: RunEvent, before: RunEvent, stage: ChangerStage) -> bool:
    if isinstance(event, Resumed):  # if the daemon was long away, anybody may have been there
        last_seen = max(before.moment, datetime.fromisoformat(stage.start or stage.time))
        return event.moment - last_seen > LONG_BREAK
    has_failed = isinstance(event, Fault) and event.kind == CHANGER_FAULT
    return has_failed or isinstance(event, ChangerPrompt | Paused) or event.balance != stage.balance


def withdraws_prompt(event: object) -> bool:
    return isinstance(
        event, Answered | Voided | Paused | Resumed | Fault | Skipped | Chosen | Ending
    )


def load_run(store: Store, run: int) -> RunState:
    with store.reading() as connection:
        events = run_events(connection, run) if may_be_a_run(run) else []
        if not events:
            newest = connection.execute(select(func.max(runs.c.id))).scalar()
            known = f"The newest is {newest}." if newest else "It has none yet."
            raise InputError(f"There is no run {run} in {store}. {known}")
    if not isinstance(events[0], Beginning):
        raise lacks_its_start(run)
    return RunState.of(events)
