"""One step at a balance: prompt, settle, act, and question what looks wrong."""

import asyncio
import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from decimal import Decimal

from counterpoise.daemon.clock import Clock
from counterpoise.daemon.dialogue import Answer, Dialogue, typed_value
from counterpoise.daemon.pan_watch import PanWatch
from counterpoise.daemon.station import Station
from counterpoise.drivers.errors import RefusalError
from counterpoise.drivers.messages import METRIC_UNITS
from counterpoise.metrology.units import convert_mass
from counterpoise.procedures.shared.steps import Block, Weigh
from counterpoise.procedures.shared.vigilance import Observation, Question, Vigilance
from counterpoise.records.run import Event

_BY_HAND = {
    "read": ", and type the reading",
    "zero": ", and zero the balance",
    "tare": ", and tare the balance",
    "adjust": ", and adjust the balance",
    "wait": "",
}
NEVER_UNLOADED = Question("not unloaded", "The pan has not been unloaded since the last reading.")


class BlockSpoiled(Exception):
    """The block must be done afresh."""


@dataclass(frozen=True)
class Taken:
    value: Decimal
    unit: str
    raw: str
    typed: bool = False

    @property
    def grams(self) -> float:
        return float(convert_mass(self.value, self.unit, "g"))

    def body(self) -> Event:
        return {"value": f"{self.value:f}", "unit": self.unit, "raw": self.raw, "typed": self.typed}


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
        self._lacks: set[str] = set()
        self.worked_by_hand = False

    def forget(self) -> None:
        """Something has disturbed the balance, so its zero is no longer known."""
        self.vigilance.forget()
        self._empty = self._before = None

    def on_glance(self, live: Event) -> None:
        if self._watch is not None and not self.worked_by_hand:
            self._watch.see(live["state"], live["grams"], self._clock())
            if self._dialogue.state.hands_free and self._watch.arrived(self._clock()):
                self._dialogue.confirm("hands-free")

    async def conduct(self, block: Block, step: Weigh, place: Event) -> None:
        """`place` says which block and step this is, for the journal."""
        question: Question | None = None
        doubted: tuple[Taken, Observation] | None = None
        trouble = ""
        while True:
            with self._watching(step, again=bool(trouble or doubted)) as watch:
                answer = await self._prompt(step, place, question, trouble)
                self.worked_by_hand = False
                if answer.keep and question and doubted:
                    return await self._accept(
                        step, place, *doubted, question, answer.text or "no reason given"
                    )
                unseen = watch.never_unloaded
                if unseen and question is None and not trouble:
                    question = NEVER_UNLOADED
                    continue
                try:
                    taken = await self._act(step, answer, watch)
                except RefusalError as refusal:
                    trouble = str(refusal)
                    await self._dialogue.record(
                        "refused", text=trouble, raw=refusal.raw.decode("latin-1"), **place
                    )
                    continue
            observation = Observation(step, taken.grams if taken else None, self._clock(), block)
            asked, trouble = question, ""
            question = self.vigilance.question(observation) if taken else None
            if question is None:
                overruled = asked if asked is NEVER_UNLOADED and unseen else None
                return await self._accept(
                    step, place, taken, observation, overruled, "confirmed by the operator"
                )
            assert taken is not None
            same = doubted is not None and abs(doubted[0].grams - taken.grams) <= step.tolerance
            if asked and same and not asked.needs_keep and not question.needs_keep:
                return await self._accept(
                    step, place, taken, observation, question, "checked and read again"
                )
            await self._dialogue.record(
                "questioned", kind=question.kind, text=question.text, **taken.body(), **place
            )
            if same and question.needs_keep and self.vigilance.only_one_reading:
                raise BlockSpoiled(
                    "two loads that should agree do not, and the first may be the wrong one"
                )
            doubted = taken, observation

    @contextlib.contextmanager
    def _watching(self, step: Weigh, *, again: bool) -> Iterator[PanWatch]:
        # After a doubt, the load must leave and return before it is read again unasked.
        watched = replace(step, lift=True) if again else step
        self._watch = PanWatch(watched, self._empty, step if again else self._before)
        self.worked_by_hand = step.by_hand
        try:
            yield self._watch
        finally:
            self._watch, self.worked_by_hand = None, False

    async def _prompt(
        self, step: Weigh, place: Event, question: Question | None, trouble: str
    ) -> Answer:
        typed = self.station.manual and step.action == "read"
        text = step.text + (_BY_HAND[step.action] if self.station.manual else "")
        if len(self._dialogue.state.started["balances"]) > 1:
            text += f", on {self.station.name}"
        await self._assist(None if step.by_hand else step.headline)
        return await self._dialogue.ask(
            (lambda line: typed_value(line, "mass", self._unit)) if typed else None,
            text=text,
            headline=step.headline,
            load=step.load,
            ballast=f"{step.ballast:f} g" if step.ballast else None,
            position=step.position,
            by_hand=step.by_hand,
            action=step.action,
            slot=step.slot,
            typed=self._unit if typed else None,
            settle=0 if self.station.manual else self._settle,
            question=question.text if question else None,
            trouble=trouble or None,
            **place,
        )

    async def _assist(self, headline: str | None) -> None:
        """Open the doors and show the prompt, or with None undo both, where the balance can."""
        if self.station.manual:
            return
        balance, config = await self.station.balance(), self.station.config
        hands_free = self._dialogue.state.hands_free
        if (
            hands_free if config.display is None else config.display
        ) and "display" not in self._lacks:
            self._lacks |= set() if await balance.display(headline) else {"display"}
        if (hands_free if config.doors is None else config.doors) and "doors" not in self._lacks:
            try:
                await balance.move_doors(closed=headline is None)
            except RefusalError as refusal:
                if refusal.kind in ("syntax_error", "rejected"):
                    self._lacks.add("doors")
                elif headline is None:
                    raise

    async def _act(self, step: Weigh, answer: Answer, watch: PanWatch) -> Taken | None:
        if self.station.manual:
            return Taken(*answer.value, answer.text, typed=True) if answer.value else None
        await self._assist(None)
        await self._clock.sleep(self._settle)
        # The settling time starts again if the load was touched meanwhile, but not for ever.
        give_up = self._clock() + self.station.config.timeout
        while (
            left := watch.steady_since + self._settle - self._clock()
        ) > 0 and self._clock() < give_up:
            await self._clock.sleep(left)
        balance = await self.station.balance()
        if step.action != "read":
            actions = {"zero": balance.zero, "tare": balance.tare, "adjust": balance.adjust}
            await actions.get(step.action, lambda: asyncio.sleep(0))()
            return None
        indication = await balance.stable()
        if indication.unit not in METRIC_UNITS:
            raise RefusalError(
                "unit",
                f"The balance sends {indication.unit}. Set it to g, mg or kg.",
                indication.raw,
            )
        return Taken(indication.value, indication.unit, indication.raw.decode("latin-1"))

    async def _accept(
        self, step: Weigh, place: Event, taken: Taken | None, observation: Observation,
        question: Question | None, reason: str,
    ) -> None:  # fmt: skip
        note = (
            {
                "note": (
                    f"{observation.block.title}: kept after a question ({reason}). {question.text}"
                )
            }
            if question
            else {}
        )
        if taken:
            await self._dialogue.record(
                "reading", **taken.body(), load=step.load, slot=step.slot, **note, **place
            )
            self._empty = taken.grams - float(step.nominal) if question is None else self._empty
        else:
            await self._dialogue.record("step", action=step.action, load=step.load, **note, **place)
            self._empty = -float(step.nominal) if step.action in ("zero", "tare") else self._empty
        self.vigilance.accept(observation, question)
        self._before = step
