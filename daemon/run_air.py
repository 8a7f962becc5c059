"""The air of one run: from its room's loggers or, where the method needs it, typed."""

from datetime import UTC, datetime

from counterpoise.daemon.dialogue import Dialogue, Typed, typed_value
from counterpoise.daemon.environment import Room, Sensor
from counterpoise.drivers.logger_codecs import QUANTITIES, Quantity
from counterpoise.metrology.air import require_possible
from counterpoise.metrology.units import find_unit
from counterpoise.procedures.shared.steps import Plan
from counterpoise.records.run import LONG_BREAK, Event, time_of

_TYPED_UNITS = {"temperature": "°C", "pressure": "hPa", "humidity": "%"}


class RunAir:
    def __init__(self, room: Room, dialogue: Dialogue, plan: Plan) -> None:
        self.room = room
        self._dialogue, self._plan = dialogue, plan
        # A replayed worksheet has the samples that it has: one cycle number for each.
        self._script: list[int] | None = dialogue.state.started["air_plan"]

    def _count(self, when: str, cycle: int = 0) -> int:
        script = self._script
        if script is None:
            return int(
                bool(self.room.sensors and (cycle or when != "cycle"))
                or (when != "cycle" and bool(self._plan.needs_air))
            )
        before = int(script[:1] == [0])
        return (
            before
            if when == "before"
            else script.count(0) - before
            if when == "after"
            else script.count(cycle) * bool(cycle)
        )

    async def at_end(self, when: str) -> None:
        """Sample before or after the weighing, unless the journal shows it done."""
        done = sum(sample["when"] == when for sample in self._dialogue.state.air)
        for _ in range(self._count(when) - done):
            await self._dialogue.record(
                "air", when=when, block=None, cycle=0, **await self._complete(when)
            )

    async def after_a_break(self) -> None:
        samples = self._dialogue.state.air
        if (
            self._plan.needs_air
            and samples
            and datetime.now(UTC) - time_of(samples[-1]) > LONG_BREAK
        ):
            air = await self._complete("before")
            await self._dialogue.record("air", when="meanwhile", block=None, cycle=0, **air)

    async def after_block(self, number: int) -> None:
        cycle = self._plan.blocks[number].cycle
        if self._plan.blocks[number].needs_air and self._plan.needs_air and self._script is None:
            air = await self._complete("after")
            await self._dialogue.record("air", when="cycle", block=number, cycle=cycle, **air)
            return
        for _ in range(self._count("cycle", cycle)):
            await self._dialogue.record(
                "air", when="cycle", block=number, cycle=cycle, **await self._sample()
            )

    async def on_logged(self, sensor: Sensor, sample: Event) -> None:
        """Copy a routine sample into the run. The room's first logger sets the pace."""
        state = self._dialogue.state
        if (
            self._script is None
            and sensor is self.room.sensors[0]
            and not (state.ended or state.paused or state.sampled("after"))
        ):
            block = state.attempt[0]["block"] if state.attempt else None
            air = self.room.combine({s.name: s.latest for s in self.room.sensors if s.latest})
            cycle = 0 if block is None else self._plan.blocks[block].cycle
            await self._dialogue.record("air", when="meanwhile", block=block, cycle=cycle, **air)

    async def _sample(self) -> Event:
        air, troubles = await self.room.sample()
        if troubles:
            air |= {
                "trouble": " ".join(troubles),
                "note": f"A sample of the air was missed. {troubles[0]}",
            }
        return air

    async def _complete(self, when: str) -> Event:
        air = await self._sample()
        needed = self._plan.needs_air if self._script is None else ()
        while missing := [q for q in QUANTITIES if q in needed and q not in air]:
            typed = await self._type(missing[0], when, air.get("trouble"))
            if typed is None:
                air = (
                    {q: air[q] for q in air.get("typed", ())}
                    | {"typed": air.get("typed", [])}
                    | await self._sample()
                )
                continue
            air |= {
                missing[0]: f"{typed[0]:f} {typed[1]}",
                "typed": [*air.get("typed", ()), missing[0]],
            }
            if missing[0] in self.room.sources:
                air["note"] = (
                    f"The air {when} the run was typed, as its logger gave none. Check that its"
                    " uncertainty holds."
                )
        return air

    async def _type(self, quantity: Quantity, when: str, trouble: str | None) -> Typed | None:
        unit, logged = _TYPED_UNITS[quantity], quantity in self.room.sources

        def parse(text: str) -> Typed | None:
            if logged and not text.strip():
                return None
            typed = typed_value(text, quantity, unit)
            require_possible(quantity, float(find_unit(typed[1], quantity).to_base(typed[0])))
            return typed

        text = f"Type the air's {quantity} {when} the weighing" + (
            ", or confirm to ask the logger again" if logged else ""
        )
        answer = await self._dialogue.ask(
            parse,
            text=text,
            headline=quantity.upper(),
            load=(),
            typed=unit,
            air=quantity,
            when=when,
            trouble=trouble or (f"The logger gave no {quantity}." if logged else None),
        )
        return answer.value
