"""Takes one run from wherever its journal says it is to its end. It knows steps, not procedures."""

import asyncio
import logging
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import assert_never

from counterpoise.daemon.clock import Clock
from counterpoise.daemon.instruments.loggers import Room
from counterpoise.daemon.instruments.station import Station
from counterpoise.daemon.messages.bench_requests import (
    Abort,
    Answer,
    Back,
    Continue,
    Keep,
    Next,
    Note,
    Order,
    Park,
    Pause,
    Redo,
    Repeat,
    SetHandsFree,
    Skip,
)
from counterpoise.daemon.recorder import RETRY, Recorder
from counterpoise.daemon.runs import skipping
from counterpoise.daemon.runs.bench_locks import BenchLocks
from counterpoise.daemon.runs.figures_so_far import FiguresSoFar
from counterpoise.daemon.runs.going_back import first_step_to_repeat
from counterpoise.daemon.steps import typed_value
from counterpoise.daemon.steps.air_sampling import RunAir
from counterpoise.daemon.steps.by_changer import Automatic
from counterpoise.daemon.steps.by_operator import BlockSpoiled, Weighing
from counterpoise.daemon.steps.by_print_key import Printed
from counterpoise.daemon.steps.dialogue import Dialogue
from counterpoise.drivers.changer import ChangerError
from counterpoise.drivers.errors import LinkError, RefusalError
from counterpoise.language.message import Message, Words, english, worded
from counterpoise.metrology.errors import InputError
from counterpoise.office.runs.screening import against_records
from counterpoise.procedures.catalogue import check_worksheet
from counterpoise.procedures.jobs import Job
from counterpoise.procedures.shared.steps import Ask, Block
from counterpoise.procedures.sheets.document import parse_toml
from counterpoise.procedures.sheets.remarks import with_doubts
from counterpoise.records.errors import StoreError
from counterpoise.records.events import (
    Aborted,
    Chosen,
    Completed,
    Continued,
    Failed,
    Fault,
    Finished,
    ModeChanged,
    Noted,
    OfferPrompt,
    Paused,
    Place,
    Prompt,
    Reading,
    Recovered,
    Resumed,
    Skipped,
    StepDone,
    Voided,
)
from counterpoise.records.people.persons import Caller
from counterpoise.records.runs.items_used import basis_of
from counterpoise.records.runs.state import LONG_BREAK, RunState
from counterpoise.records.runs.worksheet import worksheet

log = logging.getLogger(__name__)
_DISTURBANCES = {
    "restarted": Message("balance_restarted", "the balance restarted"),
    "adjusting": Message("balance_adjusted", "the balance adjusted itself"),
    "busy": Message(
        "balance_busy", "the balance was busy for a while, and may have taken a new zero"
    ),
    "zeroed": Message("balance_zeroed", "the balance was zeroed or tared"),
    "lost": Message("link_failed", "the link to the balance failed"),
}


@dataclass(frozen=True)
class Disturbance:
    kind: str  # a key of _DISTURBANCES
    text: str  # the balance's line, or what became of the link


@dataclass(frozen=True)
class StandDown:
    """The daemon is stopping."""

    is_safe: asyncio.Event


Interruption = (
    Redo | Back | Pause | Park | Continue | Skipped | Chosen | Abort | Disturbance | StandDown
)
BENCH_BUSY = "bench busy"


def was_waiting_for_a_bench(state: RunState) -> bool:
    newest = (e for e in reversed(state.events) if isinstance(e, Fault | Prompt))
    return isinstance(last := next(newest, None), Fault) and last.kind == BENCH_BUSY


def _require_reason(order: Redo | Back | Abort) -> None:
    if not order.text.strip():
        raise InputError(worded("Give a reason, for the record: {do} <reason>.", do=order.do))


def _weighing(station: Station, dialogue: Dialogue, clock: Clock, job: Job) -> Weighing:
    sheet = job.sheet
    if station.changer and sheet.changer and not sheet.changer.by_hand:
        return Automatic(station, dialogue, clock, job)
    kind = Printed if station.only_listens else Weighing
    return kind(station, dialogue, clock, sheet.unit, sheet.settle)


class Runner:
    def __init__(
        self,
        state: RunState,
        stations: Mapping[str, Station],
        rooms: Mapping[str, Room],
        benches: BenchLocks,
        recorder: Recorder,
        clock: Clock,
    ):
        self.state = state
        self.stations = stations
        self.dialogue = Dialogue(state, recorder)
        self._job = Job.of(parse_toml(state.started.job))
        self._figures = FiguresSoFar(self._job, state)
        self._rooms, self._locks = rooms, benches
        self._air = RunAir(rooms[state.started.balance], self.dialogue, self._job.plan)
        self._benches = {
            n: _weighing(s, self.dialogue, clock, self._job) for n, s in stations.items()
        }
        self._bench = self._benches[state.started.balance]
        for number, steps in state.completed.items():
            block = self._job.plan.blocks[number]
            if state.events[-1].moment - steps[-1].moment < LONG_BREAK:
                self._bench_of(block).recall(block, steps)
        self._interruptions: asyncio.Queue[Interruption] = asyncio.Queue()
        self._watched: Station | None = None
        self._has_bench = self._was_busy = False
        self._last_disturbance: tuple[str, int] | None = None
        if not state.parked:
            benches.take(self._next_bench().station.name, state.id)

    def _block_in_hand(self) -> int | None:
        return self.state.block_in_progress if self.state.attempt else self.state.next_block

    def _next_bench(self) -> Weighing:
        number = self._block_in_hand()
        return self._bench if number is None else self._bench_of(self._job.plan.blocks[number])

    async def _take_bench(self, bench: Weighing) -> None:
        """Take that bench, once it is free, and give up the last."""
        if self._has_bench and bench is self._bench:
            return
        self._leave_bench()
        name, run = bench.station.name, self.state.id
        self._bench, self._air.room = bench, self._rooms[name]
        self.dialogue.balance = name
        self.dialogue.serial = self.state.at_bench.instruments[name].serial
        if not self._locks.take(name, run):
            text = Message(
                "bench_busy",
                "{bench} is busy with run {run}. This run waits for it.",
                bench=name,
                run=self._locks.holder(name) or 0,
            )
            await self.dialogue.record(Fault(kind=BENCH_BUSY, text=text))
            await self._locks.wait_for(name, run)
            text = Message("bench_free", "{bench} is free.", bench=name)
            await self.dialogue.record(Recovered(text=text))
        bench.station.on_glance = bench.on_glance
        bench.station.on_notice = partial(self._on_notice, bench)
        bench.station.on_print = bench.on_print
        self._has_bench = bench.station.is_in_use = True
        self._follow_pan()

    def _leave_bench(self) -> None:
        """Stop following the bench. Whatever happens there from now on, this run will not know of
        it.
        """
        if self._has_bench and self._locks.holder(self._bench.station.name) == self.state.id:
            station = self._bench.station
            station.on_notice, station.on_glance = (lambda *_: None), (lambda _: None)
            station.on_print, station.is_in_use = (lambda _: None), False
        self._bench.forget()
        self._has_bench = False
        self._follow_pan()

    def _bench_of(self, block: Block) -> Weighing:
        return self._benches[block.balance or self.state.started.balance]

    async def obey(self, order: Order, caller: Caller) -> None:
        match order:
            case Answer() | Keep():
                keep = isinstance(order, Keep)
                self.dialogue.answer(order.prompt, order.text, keep=keep, caller=caller)
            case SetHandsFree():
                self.dialogue.attended_by(caller)
                await self.dialogue.record(ModeChanged(hands_free=order.hands_free))
                self._follow_pan()
            case Note():
                if not order.text:
                    raise InputError(worded("Say what is to be noted: note <words>."))
                self.dialogue.attended_by(caller)
                note = Message(
                    "operator_noted",
                    "{operator} noted: {text}",
                    operator=caller.name or self.state.events[-1].operator,
                    text=order.text,
                )
                await self.dialogue.record(Noted(text=order.text, note=note))
            case Skip():
                self._interrupt(skipping.skipping(self.state, self._job, order.text), caller)
            case Next():
                self._interrupt(skipping.choosing(self.state, self._job, order.text), caller)
            case Park():
                if not self.state.parked:
                    self._interrupt(order, caller)
            case Redo():
                self._redo(order, caller)
            case Back():
                self._back(order, caller)
            case Repeat():
                self._repeat(order, caller)
            case Abort():
                _require_reason(order)
                self._interrupt(order, caller)
            case Pause() | Continue():
                name = self._next_bench().station.name
                if (
                    isinstance(order, Continue)
                    and self.state.parked
                    and not self._locks.take(name, self.state.id)
                ):
                    holder = self._locks.holder(name)
                    raise InputError(
                        worded(
                            "{name} is busy with run {holder}. Finish or park that first.",
                            name=name,
                            holder=holder,
                        )
                    )
                self.dialogue.attended_by(caller)
                if self.state.paused != isinstance(order, Pause):
                    self._interrupt(order, caller)
            case _:
                assert_never(order)

    async def stand_down(self) -> None:
        """Prepare for the daemon's stop. It returns once a changer's pan is empty, or cannot be
        emptied.
        """
        if self._bench.is_unattended and not self.state.ended:
            order = StandDown(asyncio.Event())
            self._interruptions.put_nowait(order)
            await order.is_safe.wait()

    def _interrupt(self, order: Interruption, caller: Caller) -> None:
        self.dialogue.attended_by(caller)
        self._interruptions.put_nowait(order)

    def _redo(self, order: Redo, caller: Caller) -> None:
        _require_reason(order)
        state = self.state
        if order.block == state.block_in_progress:
            order = replace(order, block=None)
        # An offer may name earlier cycles too, which a plain redo would leave as they are.
        if order.block is None and self.dialogue.accept_offer(order.text, caller):
            return
        if order.block is None:
            is_begun = bool(state.attempt or state.completed)
        else:
            is_begun = order.block in state.completed
        if not is_begun:
            raise InputError(worded("That has not been weighed yet, so there is nothing to redo."))
        self._interrupt(order, caller)

    def _back(self, order: Back, caller: Caller) -> None:
        reading = self.state.last_reading
        if reading is None:
            raise InputError(worded("Nothing has been read yet, so there is nothing to take back."))
        if self.state.paused or self._bench.is_unattended:
            raise InputError(
                worded("A run that is paused, or on a changer, can only redo a whole cycle.")
            )
        if not reading.typed:
            _require_reason(order)
        self._interrupt(replace(order, reading=order.reading or reading.seq), caller)

    async def _go_back(self, reading: Reading, reason: Words) -> None:
        """Take the last reading back. It stays on record."""
        block = self._job.plan.blocks[reading.block]
        step = first_step_to_repeat(self.state, block, reading)
        begun = self.state.block_in_progress
        if begun is not None and begun != reading.block:  # it has no reading, and needs no note
            await self.dialogue.record(Voided(block=begun, reason=reason, note=""))
        if not (step or reading.typed):
            await self._void(reason, reading.block)
            return
        self._figures.set_aside(reading.block)
        self._bench_of(block).reading_checks.set_aside(block)
        note = Message(
            "reading_taken_back",
            "{block}: {value} was taken back: {reason}.",
            block=block.title,
            value=f"{reading.value} {reading.unit}",
            reason=reason,
            part=block.part,
        )
        voided = Voided(block=reading.block, reason=reason, note=note, from_step=step or None)
        await self.dialogue.record(voided)

    def _repeat(self, order: Repeat, caller: Caller) -> None:
        state, words = self.state, order.text
        part = skipping.part_named(state, words) or words.partition(" ")[0]
        blocks = state.blocks_of(part)
        # The block in progress goes first, since setting any other aside ends it.
        begun = [block for block in blocks if block == state.block_in_progress]
        begun += [block for block in blocks if block in state.completed]
        reason = words.removeprefix(part).strip()
        for block in begun or blocks:
            self._redo(Redo(block=block, text=reason), caller)

    def _follow_pan(self) -> None:
        wanted = self._bench.station if self._has_bench and self.state.hands_free else None
        if self._watched:
            self._watched.watchers -= 1
        if wanted:
            wanted.watchers += 1
        self._watched = wanted

    def _on_notice(self, bench: Weighing, notice: str, text: str) -> None:
        is_asked_for = notice in ("adjusting", "busy", "zeroed") and bench.worked_by_hand
        if bench is not self._bench or (is_asked_for and not self.state.attempt):
            if notice in _DISTURBANCES:
                bench.forget()
        elif notice == "print key":
            self.dialogue.confirm("print key")
        elif notice == "printed":
            bench.on_unasked_line()
        elif notice in _DISTURBANCES:
            # A balance repeats that it is adjusting for as long as it does.
            steps = sum(isinstance(event, Reading | StepDone) for event in self.state.events)
            disturbance = notice, steps
            if disturbance != self._last_disturbance or notice == "lost":
                self._interruptions.put_nowait(Disturbance(notice, text))
            self._last_disturbance = disturbance

    async def run(self, *, resumed: bool = False) -> None:
        self._listen_to_loggers(wanted=True)
        try:
            if resumed:
                text = Message("run_resumed", "The daemon has restarted, and the run goes on.")
                await self.dialogue.record(Resumed(text=text))
                await self._void(Message("daemon_restarted", "the daemon restarted"))
            while not self.state.ended:
                if interruption := await self._until_interrupted():
                    await self._attend(interruption)
        finally:
            self._listen_to_loggers(wanted=False)
            self._leave_bench()
            self._locks.give_up(self.state.id)

    def _listen_to_loggers(self, *, wanted: bool) -> None:
        for sensor in (each for room in self._rooms.values() for each in room.sensors):
            if wanted:
                sensor.listeners.add(self._air.on_logged)
            else:
                sensor.listeners.discard(self._air.on_logged)

    async def _until_interrupted(self) -> Interruption | None:
        if not self._interruptions.empty() or self.state.paused:
            return await self._interruptions.get()
        work = asyncio.create_task(self._work())
        interrupted = asyncio.create_task(self._interruptions.get())
        try:
            await asyncio.wait((work, interrupted), return_when=asyncio.FIRST_COMPLETED)
        finally:
            work.cancel()
            interrupted.cancel()
            await asyncio.wait((work, interrupted))
        await self.dialogue.recorder.idle()
        if not work.cancelled():
            work.result()
        return None if interrupted.cancelled() or self.state.ended else interrupted.result()

    async def _work(self) -> None:
        try:
            await self._take_bench(self._next_bench())
            if (number := self.state.next_block) is not None and self._bench.is_unattended:
                await self._await_own_balance()
                await self._bench.get_ready(self._job.plan.blocks[number])  # it may take hours
            await self._air.at_end("before")
            await self._air.after_a_break()
            await self._make_offer()
            while (number := self._block_in_hand()) is not None:
                await self._block(number)
                await self._make_offer()
            await self._air.at_end("after")
            await self._finish()
        except ChangerError as error:
            await self._bench.call_the_operator(error)
            await self._void(Message("changer_stopped", "the changer stopped"))
        except LinkError as error:
            self._bench.station.doubt(error)
            await self._bench.make_safe()
            await self._void(_DISTURBANCES["lost"])
        except BlockSpoiled as spoiled:
            await self._bench.make_safe()
            await self._void(spoiled.reason)
            for block in spoiled.earlier:
                if (number := self._job.plan.blocks.index(block)) in self.state.completed:
                    await self._void(spoiled.reason, number)
        except RefusalError as refusal:
            await self._bench.make_safe()
            await self._void(str(refusal))
        except Exception as error:
            log.exception("Run %s has failed", self.state.id)
            await self._bench.make_safe()
            await self._fail(f"A fault in the program stopped the run ({error!r}).")

    async def _make_offer(self) -> None:
        """Offer to weigh a doubtful part again, but only once. A changer needs no asking."""
        offer = self.state.open_offer()
        if offer is None:
            return
        blocks = self.state.blocks_of(offer.part)
        if self._bench.is_unattended:
            repeats = sum(isinstance(e, Voided) and e.block == blocks[0] for e in self.state.events)
            is_wanted = repeats + 1 < self._bench.attempts
        else:
            prompt = OfferPrompt(
                text=Message("weigh_part_again", "Weigh {part} again", part=offer.part),
                headline=Message("headline_part_again", "{part} AGAIN?", part=offer.part),
                question=offer.why,
                offer=offer.part,
            )
            is_wanted = not (await self.dialogue.ask(prompt)).keep
        for block in blocks if is_wanted else ():
            if block in self.state.completed:
                await self._void(offer.why, block)

    async def _attend(self, interruption: Interruption) -> None:
        await self._bench.make_safe()
        match interruption:
            case StandDown():
                interruption.is_safe.set()
                await asyncio.Event().wait()
            case Abort(text=reason):
                await self.dialogue.record(Aborted(text=reason))
            case Pause(text=reason):
                await self._void(Message("run_paused", "the run was paused"))
                await self.dialogue.record(Paused(text=reason))
            case Park(text=reason):
                await self._void(Message("run_parked", "the run was parked"))
                await self.dialogue.record(Paused(text=reason, parked=True))
                self._leave_bench()
                self._locks.give_up(self.state.id)
            case Skipped(part=part, reason=reason):
                await self._void(Message("part_skipped", "{part} was skipped", part=part))
                for block in self.state.blocks_of(part):
                    if block in self.state.completed:
                        await self._void(reason, block)
                await self.dialogue.record(interruption)
            case Chosen(part=part):
                await self._void(Message("part_first", "{part} was taken first", part=part))
                await self.dialogue.record(interruption)
            case Continue():
                await self.dialogue.record(Continued())
            case Redo(text=reason, block=block):
                if block is None and not self.state.attempt:
                    block = self.state.last_completed
                await self._void(reason)
                if block in self.state.completed:
                    await self._void(reason, block)
            case Back(text=reason, reading=first):
                while (last := self.state.last_reading) and last.seq >= (first or last.seq):
                    await self._go_back(last, reason or Message("mistyped", "it was mistyped"))
            case Disturbance(kind=kind):
                if kind == "busy":
                    self._was_busy = True
                await self.dialogue.record(self._fault(interruption))
                await self._void(_DISTURBANCES[kind])
            case _:
                assert_never(interruption)
        self._bench.forget()

    def _fault(self, disturbance: Disturbance) -> Fault:
        name, kind = self._bench.station.name, disturbance.kind
        if kind == "lost":
            return Fault(kind=kind, text=f"{name}: {disturbance.text}")
        text = Message("at_bench", "{bench}: {what}.", bench=name, what=_DISTURBANCES[kind])
        return Fault(kind=kind, text=text, raw=disturbance.text)

    async def _void(self, reason: Words, block: int | None = None) -> None:
        """Set aside the block in progress, or a completed one. Its readings stay on record."""
        if block is None:
            block = self.state.block_in_progress
        if block is not None:
            planned = self._job.plan.blocks[block]
            self._figures.set_aside(block)
            self._bench_of(planned).reading_checks.set_aside(planned)
            note = Message(
                "block_set_aside",
                "{block} was set aside and done again: {reason}.",
                block=planned.title,
                reason=reason,
                part=planned.part,
            )
            await self.dialogue.record(Voided(block=block, reason=reason, note=note))
        self._bench.forget()

    async def _block(self, number: int) -> None:
        block = self._job.plan.blocks[number]
        bench = self._bench_of(block)
        await self._take_bench(bench)
        await self._await_own_balance()
        await bench.get_ready(block)
        if self.state.is_after_a_break:
            bench.reading_checks.forget()
        first = len(self.state.attempt)
        bench.begin(block, self.state.attempt)
        for index, step in enumerate(block.steps[first:], first):
            place = Place(block=number, step=index, title=english(block.title))
            if isinstance(step, Ask):
                await typed_value.conduct(self.dialogue, block, step, place)
            else:
                await bench.conduct(block, step, place)
        # A serial cable can be moved to another balance without the port noticing.
        if other := await self._other_serial():
            raise BlockSpoiled(
                Message("other_balance", "the balance on the port is now {serial}", serial=other)
            )
        await self._air.after_block(number)
        progress = self._figures.after(number)
        completed = Completed(
            block=number,
            title=english(block.title),
            lines=list(progress.lines),
            tables=list(progress.tables),
            figures=progress.figures,
            offers=list(progress.offers),
        )
        await self.dialogue.record(completed)

    async def _other_serial(self) -> str | None:
        """The serial number of the balance on the port, if that is not the run's own."""
        station, own = self._bench.station, self.dialogue.serial
        if station.manual:
            return None
        balance = await station.balance()
        await balance.report_keys()
        if not (balance.identity.serial or station.identity.serial):
            return None
        found = (await balance.identify()).serial
        return found if own and found and found != own else None

    async def _await_own_balance(self) -> None:
        station, waited = self._bench.station, False
        if not station.connected:
            if not isinstance(self.state.events[-1], Fault | Voided):
                text: Words = f"{station.name}: {station.trouble or 'Connecting.'}"
                await self.dialogue.record(Fault(kind="lost", text=text))
            waited = True
        reported = None
        while other := await self._other_serial():
            if other != reported:
                text = Message(
                    "wrong_balance",
                    "{bench}: This run began on {own}, but {other} is on the port. Connect the"
                    " first again, or abort.",
                    bench=station.name,
                    own=self.dialogue.serial,
                    other=other,
                )
                await self.dialogue.record(Fault(kind="wrong balance", text=text))
            reported, waited = other, True
            await asyncio.sleep(1)
        if self._was_busy:  # nothing should be put on a pan that may be adjusting itself
            await station.until_free()
            self._was_busy, waited = False, True
        if waited:
            text = Message("bench_answers", "{bench} answers.", bench=station.name)
            await self.dialogue.record(Recovered(text=text))

    def _ending(self) -> Finished:
        """The result, with what the records say against it. This reads the store."""
        sheet = check_worksheet(worksheet(self.state))
        result = sheet.evaluate()
        with self.dialogue.recorder.store.reading() as connection:
            basis = basis_of(connection, self.state.started)
            doubts = against_records(connection, sheet, result, basis, self.state.id)
        if doubts:
            result = check_worksheet(with_doubts(sheet.document, doubts)).evaluate()
        return Finished(result=result, screened=tuple(doubt.message for doubt in doubts))

    async def _finish(self) -> None:
        recorder = self.dialogue.recorder
        await recorder.idle()
        self._listen_to_loggers(wanted=False)
        while True:
            try:
                ending = await asyncio.to_thread(self._ending)
            except StoreError as error:
                recorder.raise_alarm(error)
                await asyncio.sleep(RETRY)
            except InputError as error:
                return await self._fail(f"The readings give no result. {error}")
            else:
                await self.dialogue.record(ending)
                return None

    async def _fail(self, why: str) -> None:
        text = Message("run_failed", "{why} The readings are kept.", why=why, run=self.state.id)
        await self.dialogue.record(Failed(text=text))
