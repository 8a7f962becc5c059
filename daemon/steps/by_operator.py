"""One step at a balance: prompt, settle, act and record, as `step_states` decides."""

import contextlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from counterpoise.daemon.clock import Clock
from counterpoise.daemon.instruments.station import Station
from counterpoise.daemon.messages.news import LiveDisplay
from counterpoise.daemon.steps import step_states
from counterpoise.daemon.steps.dialogue import Dialogue, Response
from counterpoise.daemon.steps.pan_watch import PanWatch
from counterpoise.daemon.steps.step_states import (
    Accept,
    Act,
    Fresh,
    Offering,
    Outcome,
    Prompting,
    Spoil,
)
from counterpoise.drivers.errors import InstrumentError, RefusalError
from counterpoise.drivers.messages import METRIC_UNITS, BalanceLine, Indication
from counterpoise.language.message import Message, Words, english, paragraph, phrase
from counterpoise.metrology.units import Amount, convert_mass, last_digit, typed_amount
from counterpoise.procedures.shared.questions import Observation, Question, kept_after
from counterpoise.procedures.shared.reading_checks import ReadingChecks
from counterpoise.procedures.shared.steps import Block, Weigh
from counterpoise.records.events import (
    Evidence,
    OfferPrompt,
    Place,
    Questioned,
    Reading,
    Refused,
    StepDone,
    WeighPrompt,
)

# In standard deviations of one reading: two readings that are so far apart are of different loads.
DIFFERENT = 8

KEY_BOUNCE = 1.0  # s; unasked lines that are closer together are one press, or a stream
IDLE_LINES_OF_A_STREAM = 3


def by_hand(step: Weigh) -> Words:
    """The prompt of a step at a balance that the program cannot command."""
    match step.action:
        case "read":
            return Message("and_type", "{step}, and type the reading", step=step.text)
        case "zero":
            return Message("and_zero", "{step}, and zero the balance", step=step.text)
        case "tare":
            return Message("and_tare", "{step}, and tare the balance", step=step.text)
        case "adjust":
            return Message("and_adjust", "{step}, and adjust the balance", step=step.text)
        case "wait":
            return step.text


def weigh_again(blocks: Sequence[Block]) -> Message:
    return Message("weigh_again", "Weigh again: {blocks}", blocks=[each.title for each in blocks])


class BlockSpoiled(Exception):
    """The block must be done afresh, and so must any `earlier` that may hold the fault."""

    def __init__(self, reason: Words, earlier: Sequence[Block] = ()) -> None:
        super().__init__(reason)
        self.reason = reason
        self.earlier = earlier


class Weighing:
    """Conducts a run's steps at one station, where an operator changes the loads."""

    is_unattended = False
    attempts = 1  # that an unattended bench makes of a doubtful part

    def __init__(
        self, station: Station, dialogue: Dialogue, clock: Clock, unit: str, settle: float | None
    ):
        self.station = station
        self.reading_checks = ReadingChecks()
        self._dialogue, self._clock, self._unit = dialogue, clock, unit
        self._settle = station.config.settle if settle is None else settle
        self._watch: PanWatch | None = None
        self._empty: float | None = None
        self._before: Weigh | None = None
        self._has_display = self._has_doors = True  # until the balance says otherwise
        self._is_taken_again = False  # the next step's load may still be on the pan
        self._untold: list[Weigh] = []  # steps that the next prompt is to tell too
        self._last_line = -math.inf
        self._idle_lines = 0  # unasked ones that came with nothing happening on the pan
        self.worked_by_hand = False

    def recall(self, block: Block, steps: Sequence[Reading | StepDone]) -> None:
        """Take up a block that was completed before the daemon started, unless it is in doubt."""
        if block.series and not any(step.note for step in steps):
            readings = [step for step in steps if isinstance(step, Reading)]
            self.reading_checks.recall(block, [observed(r, block, self._clock()) for r in readings])

    def forget(self) -> None:
        """Something has disturbed the balance, so its zero is no longer known."""
        self.reading_checks.disturbed()
        self._empty = self._before = None
        self._untold = []

    def begin(self, block: Block, done: Sequence[Reading | StepDone]) -> None:
        """Begin a block, or take it up after the steps that still count."""
        self.reading_checks.begin(block)
        for event in done:
            if isinstance(block.steps[event.step], Weigh):
                ago = (done[-1].moment - event.moment).total_seconds()
                self._remember(observed(event, block, self._clock() - ago))
        self._is_taken_again = bool(done)

    async def get_ready(self, block: Block) -> None:
        """Do what is needed before a block's first step."""

    async def make_safe(self) -> None:
        """Do what is needed before any stop is reported."""

    async def call_the_operator(self, error: InstrumentError) -> None:
        raise error

    def on_print(self, printed: BalanceLine) -> None:
        """Take a line from a balance that is only listened to."""

    def _is_worked_by_hand(self, step: Weigh) -> bool:
        return step.by_hand

    def _instruction(self, step: Weigh, *, in_doubt: bool) -> Words:
        return by_hand(step) if self.station.manual else step.text

    def on_glance(self, live: LiveDisplay) -> None:
        if self._watch is not None and not self.worked_by_hand:
            self._watch.see(live.state, live.grams, self._clock())
            if self._dialogue.state.hands_free and self._watch.arrived(self._clock()):
                self._dialogue.confirm("hands-free")

    def on_unasked_line(self) -> None:
        """Take a line that nobody asked for: the print key, or a balance that sends by itself."""
        now, watch = self._clock(), self._watch
        since_last, self._last_line = now - self._last_line, now
        if since_last < KEY_BOUNCE:
            return
        if watch is None or not watch.has_stirred:
            self._idle_lines += 1
            return
        may_be_a_key = self._idle_lines < IDLE_LINES_OF_A_STREAM and watch.is_a_key_press(now)
        if may_be_a_key and self._dialogue.state.hands_free:
            self._dialogue.confirm("print key")

    def _needs_no_key(self, block: Block, step: Weigh, place: Place) -> bool:
        """Whether a step at a balance that is read by eye can be told with the next one."""
        following = block.steps[place["step"] + 1 :]
        is_plain = not (step.slot or step.by_hand) and step.action != "adjust"
        is_followed = bool(following) and isinstance(following[0], Weigh)
        return self.station.manual and self._dialogue.state.hands_free and is_plain and is_followed

    async def conduct(self, block: Block, step: Weigh, place: Place) -> None:
        if self._needs_no_key(block, step, place):
            evidence = Evidence("not asked", "not watched")
            event = StepDone(action=step.action, load=step.load, evidence=evidence, **place)
            await self._dialogue.record(event)
            self._remember(observed(event, block, self._clock()))
            self._untold.append(step)
            return
        state: Prompting | Accept = Fresh()
        while not isinstance(state, Accept):
            again = self._is_taken_again or step_states.is_a_second_try(state)
            with self._watching(block, step, again=again) as watch:
                following = await self._try(state, block, step, place, watch)
            if isinstance(following, Spoil):
                raise self._spoiled(block, following.questions)
            state = following
        self._is_taken_again, self._untold = False, []
        await self._accept(state)

    def _spoiled(self, block: Block, questions: Sequence[Question]) -> BlockSpoiled:
        jumped = any(question.kind in ("jump", "swap") for question in questions)
        self.reading_checks.set_aside(block, after_a_jump=jumped)
        return BlockSpoiled(asked(questions), _earlier(questions))

    async def _try(
        self, state: Prompting, block: Block, step: Weigh, place: Place, watch: PanWatch
    ) -> Prompting | Accept | Spoil:
        """Prompt once, and see what comes of it."""
        if isinstance(state, Offering):
            response = await self._offer(block, state.doubted.questions)
        else:
            response = await self._prompt(step, place, state)
        self.worked_by_hand = False
        watch.confirmed()
        move = step_states.on_confirmation(
            state, watch.pan, response.text if response.keep else None
        )
        if not isinstance(move, Act):
            return move
        try:
            event = await self._act(step, place, response, watch)
        except RefusalError as refusal:
            raw = refusal.raw.decode("latin-1")
            await self._dialogue.record(Refused(text=str(refusal), raw=raw, **place))
            return step_states.on_refusal(state, str(refusal))
        observation = observed(event, block, self._clock())
        if self._is_a_replay:  # a sheet may leave out the zeros at the end of a reading
            observation = observation._replace(last_digit=0.0)
        questions = step_states.doubts_of_pan(state, watch.pan)
        if isinstance(event, Reading):
            questions += self.reading_checks.questions(observation)
        outcome = Outcome(event, observation, Evidence(response.by, watch.pan), questions)
        following = step_states.on_outcome(state, outcome)
        if isinstance(event, Reading) and not isinstance(following, Accept):
            await self._dialogue.record(
                Questioned.about(event, questions[0].kind, asked(questions))
            )
        return following

    @property
    def _is_a_replay(self) -> bool:
        started = self._dialogue.state.at_bench
        return started.simulated and started.air_plan is not None

    async def _offer(self, block: Block, questions: Sequence[Question]) -> Response:
        prompt = OfferPrompt(
            text=weigh_again([*_earlier(questions), block]),
            headline=Message("headline_again", "AGAIN?"),
            question=asked(questions),
            offer=english(block.title),
        )
        await self._assist(prompt.headline)
        return await self._dialogue.ask(prompt)

    @contextlib.contextmanager
    def _watching(self, block: Block, step: Weigh, *, again: bool) -> Iterator[PanWatch]:
        watched = replace(step, lift=True) if again else step
        scatter = DIFFERENT * block.scatter or math.inf
        self._watch = PanWatch(watched, self._empty, step if again else self._before, scatter)
        self.worked_by_hand = self._is_worked_by_hand(step)
        try:
            yield self._watch
        finally:
            self._watch, self.worked_by_hand = None, False

    async def _prompt(self, step: Weigh, place: Place, state: Prompting) -> Response:
        is_typed = self.station.manual and step.action == "read"
        text = self._instruction(step, in_doubt=bool(step_states.questions_in(state)))
        headline = step.headline
        told = list(self._untold)
        if told and is_typed and (told[-1].load, told[-1].nominal) == (step.load, step.nominal):
            # The pan stays as it is, so the step adds only its reading.
            headline = told[-1].headline
            text = Message("and_type", "{step}, and type the reading", step=by_hand(told.pop()))
        for before in reversed(told):
            text = Message("and_then", "{first}. Then: {step}", first=by_hand(before), step=text)
            headline = phrase([before.headline, headline])
        if len(self._dialogue.state.started.balances) > 1:
            text = Message("on_bench", "{step}, on {bench}", step=text, bench=self.station.name)
        prompt = WeighPrompt(
            text=text,
            headline=headline,
            load=step.load,
            ballast=f"{step.ballast:f} g" if step.ballast else None,
            position=step.position,
            by_hand=self._is_worked_by_hand(step),
            action=step.action,
            slot=step.slot,
            typed=self._unit if is_typed else None,
            settle=0 if self.station.manual else self._settle,
            question=asked(step_states.questions_in(state)) or None,
            trouble=state.trouble,
            **place,
        )
        await self._assist(None if step.by_hand else step.headline)
        return await self._dialogue.ask(prompt, self._parse if is_typed else None)

    def _parse(self, line: str) -> Amount:
        return typed_amount(line, "mass", self._unit)

    async def _assist(self, headline: Words | None) -> None:
        """Open the doors and show the prompt, or with None undo both, where the balance can."""
        if self.station.manual:
            return
        balance, config = await self.station.balance(), self.station.config
        hands_free = self._dialogue.state.hands_free
        wants_display = hands_free if config.display is None else config.display
        wants_doors = hands_free if config.doors is None else config.doors
        if wants_display and self._has_display:
            self._has_display = await balance.display(english(headline) if headline else None)
        if wants_doors and self._has_doors:
            try:
                await balance.move_doors(closed=headline is None)
            except RefusalError as refusal:
                if refusal.kind in ("syntax_error", "rejected"):
                    self._has_doors = False
                elif headline is None:
                    raise

    async def _act(
        self, step: Weigh, place: Place, response: Response, watch: PanWatch
    ) -> Reading | StepDone:
        if self.station.manual:
            amount, raw = response.value, response.text
        else:
            await self._assist(None)
            await self._let_settle(watch)
            amount, raw = await self._command(step)
        return self._event(step, place, amount, raw)

    def _event(
        self, step: Weigh, place: Place, amount: Amount | None, raw: str
    ) -> Reading | StepDone:
        if amount is None:
            return StepDone(action=step.action, load=step.load, **place)
        assert step.slot is not None
        return Reading(
            value=f"{amount.value:f}",
            unit=amount.unit,
            raw=raw,
            typed=self.station.manual,
            load=step.load,
            slot=step.slot,
            **place,
        )

    async def _let_settle(self, watch: PanWatch) -> None:
        """Wait for the settling time. It starts again if the load is touched, but not for ever."""
        await self._clock.sleep(self._settle)
        give_up = self._clock() + self.station.config.timeout
        while self._clock() < give_up:
            left = watch.steady_since + self._settle - self._clock()
            if left <= 0:
                return
            await self._clock.sleep(left)

    def _as_reading(self, indication: Indication) -> tuple[Amount, str]:
        """An indication's value and line.

        Pounds serve only a job in pounds, as their d is another.
        """
        if indication.unit is None or indication.unit not in {*METRIC_UNITS, self._unit}:
            advice = f"The balance sends {indication.unit}. Set it to g, mg or kg."
            raise RefusalError("unit", advice, indication.raw)
        return Amount(indication.value, indication.unit), indication.raw.decode("latin-1")

    async def _command(self, step: Weigh) -> tuple[Amount | None, str]:
        """Have the balance do the step. A reading gives its value and its line."""
        balance = await self.station.balance()
        match step.action:
            case "read":
                return self._as_reading(await balance.stable())
            case "zero":
                await balance.zero()
            case "tare":
                await balance.tare()
            case "adjust":
                await balance.adjust()
            case "wait":
                pass
        return None, ""

    async def _accept(self, accepted: Accept) -> None:
        outcome = accepted.outcome
        observation = outcome.observation
        note = None
        if outcome.questions:
            block = observation.block
            note = kept_after(
                block.title, accepted.reason, asked(outcome.questions), part=block.part
            )
        await self._dialogue.record(outcome.event.changed(evidence=outcome.evidence, note=note))
        self._remember(observation, outcome.questions)

    def _remember(self, observation: Observation, overruled: Sequence[Question] = ()) -> None:
        step = observation.step
        is_sound = not any(question.kind == "wrong load" for question in overruled)
        if step.action in ("zero", "tare"):
            self._empty = -float(step.nominal)
        elif observation.value is not None and is_sound:
            self._empty = observation.value - float(step.nominal)
        self.reading_checks.accept(observation, overruled)
        self._before = step


def observed(event: Reading | StepDone, block: Block, time: float) -> Observation:
    step = block.steps[event.step]
    assert isinstance(step, Weigh)
    if isinstance(event, StepDone):
        return Observation(step, None, time, block)
    grams = convert_mass(event.amount.value, event.unit, "g")
    return Observation(step, float(grams), time, block, last_digit(*event.amount), event.typed)


def asked(questions: Sequence[Question]) -> Words:
    return paragraph(question.message for question in questions)


def _earlier(questions: Sequence[Question]) -> list[Block]:
    return [block for question in questions for block in question.earlier]
