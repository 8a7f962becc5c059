"""Steps that a changer does, with nobody there. A doubt fails the cycle, which is done again."""

import math
from collections import Counter
from dataclasses import replace
from datetime import UTC, datetime
from itertools import pairwise

from counterpoise.daemon.clock import Clock
from counterpoise.daemon.instruments.station import Station
from counterpoise.daemon.steps.by_operator import Weighing, asked, observed, weigh_again
from counterpoise.daemon.steps.changer_loading import Loading, places_of
from counterpoise.daemon.steps.dialogue import Dialogue
from counterpoise.daemon.steps.step_states import Accept, Outcome
from counterpoise.drivers.changer import TOP, WEIGHING, ChangerError, Position
from counterpoise.drivers.errors import InstrumentError, RefusalError, show
from counterpoise.drivers.messages import Indication, grams_of
from counterpoise.language.message import Message, Words, english
from counterpoise.procedures.jobs import Job
from counterpoise.procedures.shared.places import arrangements, stack_of
from counterpoise.procedures.shared.questions import NO_REASON, Question, uneven_timing
from counterpoise.procedures.shared.steps import Block, Weigh
from counterpoise.records.events import (
    ChangerStage,
    Evidence,
    Fault,
    OfferPrompt,
    Place,
    Questioned,
    Reading,
    Refused,
)
from counterpoise.records.runs.state import CHANGER_FAULT

# The gaps between a cycle's readings may differ by the larger of these.
UNEVEN_SECONDS, UNEVEN_SHARE = 5.0, 0.15


class Automatic(Weighing):
    is_unattended = True

    def __init__(self, station: Station, dialogue: Dialogue, clock: Clock, job: Job) -> None:
        super().__init__(station, dialogue, clock, job.sheet.unit, job.sheet.settle)
        assert station.changer and station.config.changer and job.sheet.changer
        self._changer, self._wishes = station.changer, job.sheet.changer
        self.attempts = self._wishes.attempts
        self._loading = Loading(station, dialogue, clock, job, self._settle)
        first = dialogue.state.started.balance
        own = [b for b in job.plan.blocks if (b.balance or first) == station.name]
        placed = arrangements(own, station.config.changer.places, self._wishes.places)
        self._arrangements = dict(zip(map(id, own), placed, strict=True))
        self._failures: Counter[int] = Counter()  # by block
        self._why: Words = ""
        self._kept_because: Words = ""
        self._is_warm = False
        self._has_waited = False
        self._last_reading = -math.inf
        self._loaded: tuple[float, float] | None = None  # the last reading, and its nominal value
        self._times: list[float] = []  # of the readings of the block in progress
        state = dialogue.state
        fault = next(
            (e for e in reversed(state.events) if isinstance(e, Fault | ChangerStage)), None
        )
        if isinstance(fault, Fault) and fault.kind == CHANGER_FAULT:
            self._loading.trouble = fault.text

    async def make_safe(self) -> None:
        """Let the move in hand end, and lift. After a fault, nothing moves unattended."""
        if self._dialogue.state.changer:
            try:
                await self._changer.lift()
            except ChangerError as error:
                await self.call_the_operator(error)

    async def call_the_operator(self, error: InstrumentError) -> None:
        self._loading.trouble = Message(
            "come_to_changer",
            "{why} Come to the changer, and see that its pan is empty.",
            why=str(error),
        )
        exchanges = "\n".join(self._changer.take_exchanges())
        await self._dialogue.record(
            Fault(kind=CHANGER_FAULT, text=self._loading.trouble, raw=exchanges)
        )

    async def get_ready(self, block: Block) -> None:
        arrangement, state = self._arrangements[id(block)], self._dialogue.state
        if state.changer is None or state.changer.places != places_of(arrangement):
            await self._loading.load(arrangement)
            self.reading_checks.forget()
            self._failures.clear()
            self._loaded = None
        await self._changer.lift()
        assert state.changer is not None
        if state.changer.stage in ("loaded", "checked"):
            await self._loading.prepare(arrangement)
            self._is_warm = self._has_waited = False
        if state.changer.start and not self._has_waited:
            wait = datetime.fromisoformat(state.changer.start) - datetime.now(UTC)
            await self._clock.sleep(max(wait.total_seconds(), 0))
            self._has_waited = True
        if self._failures[id(block)] >= self.attempts:
            await self._give_up(block)
        if self._wishes.warm_up and not self._is_warm:
            await self._warm_up(block, state.changer)
        self._times = []

    async def _warm_up(self, block: Block, ready: ChangerStage) -> None:
        text = Message("warming_up", "Warming up.")
        await self._dialogue.record(
            replace(ready, stage="warming up", text=text, exchanges=[], start=None)
        )
        for _ in range(self._wishes.warm_up):
            for step in block.steps:
                assert isinstance(step, Weigh)
                await self._load(block, step)
                self._last_reading = self._clock()
                await self._changer.lift()
        self._is_warm = True
        self.forget()

    async def _give_up(self, block: Block) -> None:
        failed = Message(
            "failed_repeatedly",
            "{block} has failed {count} times. The pan is empty. {why}",
            block=block.title,
            count=self.attempts,
            why=self._why,
        )
        prompt = OfferPrompt(
            text=weigh_again([block]),
            headline=Message("headline_stopped", "STOPPED"),
            question=failed,
            offer=english(block.title),
        )
        response = await self._dialogue.ask(prompt)
        self._kept_because = (response.text or NO_REASON) if response.keep else ""
        self._failures.clear()
        self._is_warm = False

    async def _load(self, block: Block, step: Weigh) -> Position:
        """Put a step's load on the pan. Each change is padded to the longest, for even spacing."""
        place, ready = self._arrangements[id(block)][stack_of(step)], self._dialogue.state.changer
        assert ready is not None
        await self._changer.go(Position(place, TOP))
        await self._clock.sleep(max(self._last_reading + ready.change_time - self._clock(), 0))
        await self._require_an_empty_pan()
        await self._changer.go(Position(place, WEIGHING))
        await self._clock.sleep(self._settle)
        return Position(place, WEIGHING)

    async def _require_an_empty_pan(self) -> None:
        """Fail if the balance still shows the load: it has frozen, or a weight was left behind."""
        shown = await (await self.station.balance()).glance()
        grams = grams_of(shown) if isinstance(shown, Indication) and shown.stable else None
        if grams is not None and self._loaded and grams > self._loaded[0] - self._loaded[1] / 2:
            self._loaded = None
            raise ChangerError(
                f"The load was lifted, but the balance still shows {show(shown.raw)}."
            )

    def _uneven(self) -> list[Question]:
        gaps = [later - sooner for sooner, later in pairwise(self._times)]
        if not gaps or max(gaps) - min(gaps) <= max(UNEVEN_SECONDS, UNEVEN_SHARE * min(gaps)):
            return []
        return [uneven_timing(max(gaps), min(gaps))]

    def _failed(self, block: Block, why: Words) -> None:
        self._failures[id(block)] += 1
        self._why = why

    async def conduct(self, block: Block, step: Weigh, place: Place) -> None:
        position = await self._load(block, step)
        try:
            amount, raw = await self._command(step)
        except RefusalError as refusal:
            text, line = str(refusal), refusal.raw.decode("latin-1")
            await self._dialogue.record(Refused(text=text, raw=line, **place))
            self._failed(block, text)
            raise
        now = self._last_reading = self._clock()
        if (found := await self._changer.where()) != position:
            raise ChangerError(f"The changer has left {position} by itself, and is at {found}.")
        event = self._event(step, place, amount, raw)
        observation = observed(event, block, now)
        self._times.append(now)
        if observation.value is not None:
            self._loaded = observation.value, float(step.nominal)
        questions = []
        if isinstance(event, Reading):
            questions = [
                q for q in self.reading_checks.questions(observation) if q.kind != "timing"
            ]
            questions += self._uneven()
        if isinstance(event, Reading) and questions and not self._kept_because:
            why = asked(questions)
            await self._dialogue.record(Questioned.about(event, questions[0].kind, why))
            self._failed(block, why)
            raise self._spoiled(block, questions)
        evidence = Evidence("changer", "unloaded", position.place, self._changer.take_exchanges())
        outcome = Outcome(event, observation, evidence, questions)
        await self._accept(Accept(outcome, self._kept_because))
        await self._changer.lift()
        if step is block.steps[-1]:
            self._kept_because = ""
