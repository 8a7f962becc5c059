"""One step at a balance: prompt, settle, act and record, as `conduct` decides."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace

from counterpoise.daemon import conduct
from counterpoise.daemon.clock import Clock
from counterpoise.daemon.conduct import Accept, Act, Fresh, Outcome, Prompting, Spoil
from counterpoise.daemon.dialogue import Dialogue, Response
from counterpoise.daemon.news import LiveDisplay
from counterpoise.daemon.pan_watch import PanWatch
from counterpoise.daemon.station import Station
from counterpoise.drivers.errors import RefusalError
from counterpoise.drivers.messages import METRIC_UNITS
from counterpoise.metrology.units import Amount, convert_mass, typed_amount
from counterpoise.procedures.shared.steps import Block, Weigh
from counterpoise.procedures.shared.vigilance import Observation, Vigilance
from counterpoise.records.events import Place, Questioned, Reading, Refused, StepDone, WeighPrompt

_BY_HAND = {
    "read": ", and type the reading",
    "zero": ", and zero the balance",
    "tare": ", and tare the balance",
    "adjust": ", and adjust the balance",
    "wait": "",
}


class BlockSpoiled(Exception):
    """The block must be done afresh."""


class Weighing:
    """Conducts a run's steps at one station."""

    def __init__(
        self, station: Station, dialogue: Dialogue, clock: Clock, unit: str, settle: float | None
    ):
        self.station = station
        self.vigilance = Vigilance()
        self._dialogue, self._clock, self._unit = dialogue, clock, unit
        self._settle = station.config.settle if settle is None else settle
        self._watch: PanWatch | None = None
        self._empty: float | None = None
        self._before: Weigh | None = None
        self._has_display = self._has_doors = True  # until the balance says otherwise
        self.worked_by_hand = False

    def forget(self) -> None:
        """Something has disturbed the balance, so its zero is no longer known."""
        self.vigilance.forget()
        self._empty = self._before = None

    def on_glance(self, live: LiveDisplay) -> None:
        if self._watch is not None and not self.worked_by_hand:
            self._watch.see(live.state, live.grams, self._clock())
            if self._dialogue.state.hands_free and self._watch.arrived(self._clock()):
                self._dialogue.confirm("hands-free")

    async def conduct(self, block: Block, step: Weigh, place: Place) -> None:
        state: Prompting | Accept = Fresh()
        while not isinstance(state, Accept):
            with self._watching(step, again=conduct.is_a_second_try(state)) as watch:
                following = await self._try(state, block, step, place, watch)
            if isinstance(following, Spoil):
                raise BlockSpoiled(following.reason)
            state = following
        await self._accept(state)

    async def _try(
        self, state: Prompting, block: Block, step: Weigh, place: Place, watch: PanWatch
    ) -> Prompting | Accept | Spoil:
        """Prompt once, and see what comes of it."""
        response = await self._prompt(step, place, state)
        self.worked_by_hand = False
        never_unloaded = watch.never_unloaded
        kept_because = response.text if response.keep else None
        move = conduct.on_confirmation(
            state, never_unloaded=never_unloaded, kept_because=kept_because
        )
        if not isinstance(move, Act):
            return move
        try:
            event = await self._act(step, place, response, watch)
        except RefusalError as refusal:
            raw = refusal.raw.decode("latin-1")
            await self._dialogue.record(Refused(text=str(refusal), raw=raw, **place))
            return conduct.on_refusal(state, str(refusal))
        grams = _grams(event) if isinstance(event, Reading) else None
        observation = Observation(step, grams, self._clock(), block)
        question = None if grams is None else self.vigilance.question(observation)
        following = conduct.on_outcome(
            state,
            Outcome(event, observation),
            question,
            never_unloaded=never_unloaded,
            only_one_reading=self.vigilance.only_one_reading,
        )
        if question and isinstance(event, Reading) and not isinstance(following, Accept):
            await self._dialogue.record(Questioned.about(event, question.kind, question.text))
        return following

    @contextlib.contextmanager
    def _watching(self, step: Weigh, *, again: bool) -> Iterator[PanWatch]:
        watched = replace(step, lift=True) if again else step
        self._watch = PanWatch(watched, self._empty, step if again else self._before)
        self.worked_by_hand = step.by_hand
        try:
            yield self._watch
        finally:
            self._watch, self.worked_by_hand = None, False

    async def _prompt(self, step: Weigh, place: Place, state: Prompting) -> Response:
        is_typed = self.station.manual and step.action == "read"
        text = step.text
        if self.station.manual:
            text += _BY_HAND[step.action]
        if len(self._dialogue.state.started.balances) > 1:
            text += f", on {self.station.name}"
        question = conduct.question_in(state)
        prompt = WeighPrompt(
            text=text,
            headline=step.headline,
            load=step.load,
            ballast=f"{step.ballast:f} g" if step.ballast else None,
            position=step.position,
            by_hand=step.by_hand,
            action=step.action,
            slot=step.slot,
            typed=self._unit if is_typed else None,
            settle=0 if self.station.manual else self._settle,
            question=question.text if question else None,
            trouble=state.trouble,
            **place,
        )
        await self._assist(None if step.by_hand else step.headline)
        return await self._dialogue.ask(prompt, self._parse if is_typed else None)

    def _parse(self, line: str) -> Amount:
        return typed_amount(line, "mass", self._unit)

    async def _assist(self, headline: str | None) -> None:
        """Open the doors and show the prompt, or with None undo both, where the balance can."""
        if self.station.manual:
            return
        balance, config = await self.station.balance(), self.station.config
        hands_free = self._dialogue.state.hands_free
        wants_display = hands_free if config.display is None else config.display
        wants_doors = hands_free if config.doors is None else config.doors
        if wants_display and self._has_display:
            self._has_display = await balance.display(headline)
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
        """The settling time starts again if the load is touched meanwhile, but not for ever."""
        await self._clock.sleep(self._settle)
        give_up = self._clock() + self.station.config.timeout
        while self._clock() < give_up:
            left = watch.steady_since + self._settle - self._clock()
            if left <= 0:
                return
            await self._clock.sleep(left)

    async def _command(self, step: Weigh) -> tuple[Amount | None, str]:
        """For a reading, its value and its line."""
        balance = await self.station.balance()
        match step.action:
            case "read":
                indication = await balance.stable()
                if indication.unit is None or indication.unit not in METRIC_UNITS:
                    advice = f"The balance sends {indication.unit}. Set it to g, mg or kg."
                    raise RefusalError("unit", advice, indication.raw)
                return Amount(indication.value, indication.unit), indication.raw.decode("latin-1")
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
        event, observation = accepted.outcome.event, accepted.outcome.observation
        step, question = observation.step, accepted.overruled
        if question:
            note = f"{event.title}: kept after a question ({accepted.reason}). {question.text}"
            event = replace(event, note=note)
        await self._dialogue.record(event)
        if step.action in ("zero", "tare"):
            self._empty = -float(step.nominal)
        elif observation.value is not None and question is None:
            self._empty = observation.value - float(step.nominal)
        self.vigilance.accept(observation, question)
        self._before = step


def _grams(reading: Reading) -> float:
    return float(convert_mass(reading.amount.value, reading.unit, "g"))
