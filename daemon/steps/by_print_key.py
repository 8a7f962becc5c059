"""Steps at a balance that is only listened to. The reading is the line of its print key."""

from counterpoise.daemon.messages.news import LiveDisplay
from counterpoise.daemon.steps.by_operator import DIFFERENT, KEY_BOUNCE, Weighing, by_hand
from counterpoise.daemon.steps.dialogue import Response
from counterpoise.daemon.steps.pan_watch import PanWatch
from counterpoise.daemon.steps.step_states import Prompting
from counterpoise.drivers.errors import RefusalError
from counterpoise.drivers.listening import ListeningBalance, why_no_reading
from counterpoise.drivers.messages import BalanceLine, Indication, grams_of
from counterpoise.language.message import Message, Words
from counterpoise.metrology.units import Amount, mass_text
from counterpoise.procedures.shared.steps import Block, Weigh
from counterpoise.records.events import Place

SHORTEST_EXCHANGE = 4.0  # s; the same value any sooner is a second press for the step before


class Printed(Weighing):
    """Steps whose reading is the line of the print key.

    A line confirms its own step only if it shows the load that was asked for, and cannot be of the
    step before. Otherwise the operator confirms first, and the next line counts.
    """

    _step: Weigh | None = None
    _printed: BalanceLine | None = None
    _sends_by_itself = False
    _was_emptied = False
    _scatter = 0.0
    _last: tuple[float, float] | None = None  # the time and the value of the last reading

    @property
    def _streams(self) -> bool:
        driver = self.station.driver
        return isinstance(driver, ListeningBalance) and driver.streaming

    async def conduct(self, block: Block, step: Weigh, place: Place) -> None:
        self._step, self._was_emptied = step, False
        self._scatter = DIFFERENT * block.scatter
        try:
            await super().conduct(block, step, place)
        finally:
            self._step = self._printed = None

    def on_glance(self, live: LiveDisplay) -> None:
        if self._streams:
            super().on_glance(live)

    def _is_worked_by_hand(self, step: Weigh) -> bool:
        return step.by_hand or step.action != "read"

    def _instruction(self, step: Weigh, *, in_doubt: bool) -> Words:
        if step.action != "read":
            return by_hand(step)
        if self._streams:
            return step.text
        if in_doubt or self._sends_by_itself:
            return Message(
                "confirm_then_print",
                "{step}. Confirm here, and then press the print key",
                step=step.text,
            )
        return Message("and_print", "{step}, and press the print key", step=step.text)

    def on_print(self, printed: BalanceLine) -> None:
        step, prompt = self._step, self._dialogue.state.prompt
        if step is None or step.action != "read" or prompt is None or prompt.question:
            return
        grams, last = grams_of(printed), self._last
        if last and grams == last[1] and self._clock() - last[0] < KEY_BOUNCE:
            return
        is_empty = grams is not None and abs(grams - (self._empty or 0.0)) <= step.tolerance
        if is_empty and step.nominal and not step.by_hand:
            self._was_emptied = self._sends_by_itself = True
        elif not self._sends_by_itself or self._was_emptied or not step.nominal:
            self._printed = printed
            self._dialogue.confirm("print key")

    def _doubt(self, step: Weigh, grams: float) -> str | None:
        before, last = self._before, self._last
        has_no_level = step.by_hand or (self._empty is None and not step.nominal)
        off = grams - (self._empty or 0.0) - float(step.nominal)
        if not has_no_level and abs(off) > step.tolerance:
            return f"The balance printed {mass_text(grams)}, which is not this load."
        if before is None or last is None or abs(grams - last[1]) > self._scatter:
            return None
        if step.nominal and self._clock() - last[0] < SHORTEST_EXCHANGE and not self._was_emptied:
            return "That came too soon for the load to have been moved."
        if before.load != step.load and not self._was_emptied:
            return "The balance printed the same as for the load before."
        return None

    async def _let_settle(self, watch: PanWatch) -> None:
        if self._streams:
            await super()._let_settle(watch)

    async def _command(self, step: Weigh) -> tuple[Amount | None, str]:
        if step.action != "read":
            self._last = None
            return None, ""
        printed, self._printed = self._printed, None
        if printed is None:
            printed = await (await self.station.balance()).stable()
        elif not (isinstance(printed, Indication) and printed.stable):
            raise why_no_reading(printed)
        elif (grams := grams_of(printed)) is not None and (doubt := self._doubt(step, grams)):
            advice = "Put it right and print again. If it is right, confirm here, and then print."
            raise RefusalError("doubt", f"{doubt} {advice}", printed.raw)
        amount, raw = self._as_reading(printed)
        self._last = self._clock(), float(amount.in_base_unit("mass"))
        return amount, raw

    async def _prompt(self, step: Weigh, place: Place, state: Prompting) -> Response:
        self._printed = None
        response = await super()._prompt(step, place, state)
        if response.by != "print key":
            self._printed = None
        return response
