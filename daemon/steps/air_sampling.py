"""The air of one run: from its room's loggers or, where the method needs it, typed."""

from dataclasses import replace
from datetime import UTC, datetime
from typing import Literal

from counterpoise.daemon.instruments.loggers import Room, Sensor
from counterpoise.daemon.steps.dialogue import Dialogue, Response
from counterpoise.language.message import Message, Words
from counterpoise.metrology import printed
from counterpoise.metrology.air import AIR_NAMES, QUANTITIES, Quantity, require_possible
from counterpoise.metrology.units import Amount, parse_quantity, typed_amount
from counterpoise.procedures import rules
from counterpoise.procedures.shared.questions import kept_after
from counterpoise.procedures.shared.steps import Plan
from counterpoise.records.events import AirPrompt, AirTaken
from counterpoise.records.runs.state import LONG_BREAK

End = Literal["before", "after"]
_TYPED_UNITS = {"temperature": "°C", "pressure": "hPa", "humidity": "%"}
_HEADLINES = {
    "temperature": Message("headline_temperature", "TEMPERATURE"),
    "pressure": Message("headline_pressure", "PRESSURE"),
    "humidity": Message("headline_humidity", "HUMIDITY"),
}
_ENDS = {"before": Message("before", "before"), "after": Message("after", "after")}


_LARGEST_CHANGE = {
    "temperature": rules.TEMPERATURE_IN_AN_HOUR,
    "pressure": rules.PRESSURE_IN_AN_HOUR,
    "humidity": rules.HUMIDITY_IN_AN_HOUR,
}


class RunAir:
    def __init__(self, room: Room, dialogue: Dialogue, plan: Plan) -> None:
        self.room = room
        self._dialogue, self._plan = dialogue, plan
        # A replayed worksheet has the samples that it has: one cycle number for each.
        self._script = dialogue.state.at_bench.air_plan

    def _wanted_at(self, end: End) -> int:
        if self._script is None:
            return 1 if self.room.sensors or self._plan.needs_air else 0
        before = 1 if self._script[:1] == [0] else 0
        return before if end == "before" else self._script.count(0) - before

    def _wanted_after(self, cycle: int) -> int:
        if not cycle:
            return 0
        if self._script is None:
            return 1 if self.room.sensors else 0
        return self._script.count(cycle)

    async def at_end(self, end: End) -> None:
        """Sample before or after the weighing, unless the journal shows it done."""
        for _ in range(self._wanted_at(end) - self._dialogue.state.samples(end)):
            await self._dialogue.record(replace(await self._complete(end), when=end))

    async def after_a_break(self) -> None:
        samples = self._dialogue.state.air
        is_stale = samples and datetime.now(UTC) - samples[-1].moment > LONG_BREAK
        if is_stale and self._plan.needs_air:
            await self._dialogue.record(replace(await self._complete("before"), when="meanwhile"))

    async def after_block(self, number: int) -> None:
        block = self._plan.blocks[number]

        async def record(air: AirTaken) -> None:
            await self._dialogue.record(replace(air, when="cycle", block=number, cycle=block.cycle))

        if block.needs_air and self._plan.needs_air and self._script is None:
            await record(await self._complete("after"))
        else:
            for _ in range(self._wanted_after(block.cycle)):
                await record(await self.room.sample())

    async def on_logged(self, sensor: Sensor) -> None:
        """Copy a routine sample into the run. The room's first logger sets the pace."""
        state = self._dialogue.state
        if self._script is not None or [sensor] != list(self.room.sensors[:1]):
            return
        if state.ended or state.paused or state.samples("after"):
            return
        block = state.block_in_progress
        cycle = 0 if block is None else self._plan.blocks[block].cycle
        air = replace(self.room.latest(), when="meanwhile", block=block, cycle=cycle)
        await self._dialogue.record(air)

    async def _complete(self, end: End) -> AirTaken:
        """A sample with all that the method needs."""
        air = await self.room.sample()
        needed = self._plan.needs_air if self._script is None else ()
        while missing := [q for q in QUANTITIES if q in needed and q not in air.values]:
            quantity, typed = missing[0], air.typed or []
            amount, kept = await self._type_with_care(quantity, end, air.trouble)
            if kept:
                air = replace(air, kept=[*(air.kept or ()), kept])
            if amount is None:  # the logger is to be asked again
                fresh = await self.room.sample()
                so_far = {q: air.values[q] for q in typed}
                air = replace(fresh.with_values(so_far | fresh.values), typed=typed, kept=air.kept)
                continue
            air = replace(air.with_values({quantity: str(amount)}), typed=[*typed, quantity])
            if quantity in self.room.sources:
                note = Message(
                    "air_typed",
                    "The air {when} the run was typed, as its logger gave none. Check that its"
                    " uncertainty holds.",
                    when=_ENDS[end],
                )
                air = replace(air, note=note, kept=[*(air.kept or ()), note])
        return air

    def _doubt(self, quantity: Quantity, amount: Amount) -> Message | None:
        """A question if a typed value is far from the newest of the same sitting."""
        typed = printed.number(amount.value, "f", amount.unit)
        if quantity == "humidity" and amount.value <= 1:
            return Message(
                "typed_fraction",
                "The humidity is {value}. Is that a fraction, typed for a percentage?",
                value=typed,
            )
        now, rooms = datetime.now(UTC), self._dialogue.state.at_bench.rooms
        for sample in reversed(self._dialogue.state.air):
            if rooms and rooms[sample.balance] != rooms[self._dialogue.balance]:
                continue
            if quantity in sample.values and now - sample.moment < LONG_BREAK:
                before = sample.values[quantity]
                change = amount.in_base_unit(quantity) - parse_quantity(before, quantity)
                if abs(change) <= _LARGEST_CHANGE[quantity]:
                    return None
                return Message(
                    "air_jumped",
                    "The {quantity} was {before} earlier, and is now {value}. Is one a slip?",
                    quantity=AIR_NAMES[quantity],
                    before=before,
                    value=typed,
                )
        return None

    async def _type_with_care(
        self, quantity: Quantity, end: End, trouble: Words | None
    ) -> tuple[Amount | None, Message | None]:
        """The value, and a note if it was kept after a question."""
        amount = (await self._type(quantity, end, trouble)).value
        while amount and (question := self._doubt(quantity, amount)):
            response = await self._type(quantity, end, trouble, question)
            if response.keep:
                return amount, kept_after(Message("air", "Air"), response.text, question)
            amount = response.value
        return amount, None

    async def _type(
        self, quantity: Quantity, end: End, trouble: Words | None, question: Message | None = None
    ) -> Response:
        unit = _TYPED_UNITS[quantity]
        has_logger = quantity in self.room.sources

        def parse(text: str) -> Amount | None:
            if has_logger and not text.strip():
                return None
            amount = typed_amount(text, quantity, unit)
            require_possible(quantity, float(amount.in_base_unit(quantity)))
            return amount

        name = AIR_NAMES[quantity]
        text = Message(
            "type_air",
            "Type the air's {quantity} {when} the weighing",
            quantity=name,
            when=_ENDS[end],
        )
        if has_logger:
            text = Message("or_ask_logger", "{step}, or confirm to ask the logger again", step=text)
            trouble = trouble or Message(
                "logger_gave_none", "The logger gave no {quantity}.", quantity=name
            )
        prompt = AirPrompt(
            text=text,
            headline=_HEADLINES[quantity],
            typed=unit,
            air=quantity,
            when=end,
            trouble=trouble,
            question=question,
        )
        return await self._dialogue.ask(prompt, parse)
