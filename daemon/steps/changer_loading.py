"""Getting a changer ready: loading, the loading check, centring and a delayed start."""

from dataclasses import replace
from datetime import datetime, timedelta
from itertools import combinations

from counterpoise.daemon.clock import Clock
from counterpoise.daemon.instruments.station import Station
from counterpoise.daemon.steps.by_operator import DIFFERENT
from counterpoise.daemon.steps.dialogue import Dialogue
from counterpoise.drivers.changer import TOP, WEIGHING, ChangerError, Position
from counterpoise.drivers.errors import RefusalError
from counterpoise.drivers.messages import BalanceLine, Reply, grams_of
from counterpoise.language.message import Message, Words
from counterpoise.metrology.units import mass_text
from counterpoise.procedures.jobs import Job
from counterpoise.procedures.shared.places import Arrangement, Stack, stack_of
from counterpoise.procedures.shared.steps import Weigh
from counterpoise.records.events import ChangerPrompt, ChangerStage

MARGIN = 1.0  # s, added to the longest change of load
DWELL = 20.0  # s on the pan, for the check and for centring, unless the balance settles sooner


def places_of(arrangement: Arrangement) -> dict[str, int]:
    return {name: place for stack, place in arrangement.items() for name in stack}


class Loading:
    """Gets a changer ready. Any fault is a ChangerError, which brings the operator back to the
    start.
    """

    def __init__(
        self, station: Station, dialogue: Dialogue, clock: Clock, job: Job, settle: float
    ) -> None:
        assert station.changer and station.config.changer and job.sheet.changer
        self._station, self._dialogue, self._clock, self._job = station, dialogue, clock, job
        self._changer, self._config = station.changer, station.config.changer
        self._wishes, self._dwell = job.sheet.changer, min(settle, DWELL)
        self._steps = {
            stack_of(step): step
            for block in job.plan.blocks
            for step in block.steps
            if isinstance(step, Weigh)
        }
        self._checked: tuple[Arrangement, dict[Stack, float]] | None = None
        self.trouble: Words | None = None

    def _label(self, stack: Stack) -> str:
        return self._job.sheet.load(stack, "changer").label

    async def _ask(
        self, text: Message, headline: Words, place: int | None, load: Stack = ()
    ) -> None:
        trouble, self.trouble = self.trouble, None
        prompt = ChangerPrompt(
            text=text, headline=headline, place=place, load=load, trouble=trouble
        )
        await self._dialogue.ask(prompt)

    async def _is_known_to_be_up(self) -> bool:
        try:
            return (await self._changer.where()).height == TOP
        except ChangerError as error:
            self.trouble = str(error)
            return False

    async def _stage(self, before: ChangerStage) -> None:
        await self._dialogue.record(replace(before, exchanges=self._changer.take_exchanges()))

    async def load(self, arrangement: Arrangement) -> None:
        """Have the operator load the places. Nothing moves while a prompt is open: hands may be
        inside.
        """
        offset, count = self._config.loading_offset, self._config.places
        if self.trouble or offset is not None or not await self._is_known_to_be_up():
            text = Message(
                "keep_clear",
                "See that nothing blocks the changer. Then keep clear, since it will move",
            )
            await self._ask(text, Message("headline_keep_clear", "KEEP CLEAR"), None)
        name = await self._changer.identify()
        await self._changer.lift()
        in_order = sorted(arrangement.items(), key=lambda pair: pair[1])
        for stack, place in in_order:
            text = Message(
                "put_in_place",
                "Put {load} in place {place}, and nothing else",
                load=self._label(stack),
                place=place,
            )
            if offset is not None:
                await self._changer.go(Position((place - 1 - offset) % count + 1, TOP))
                text = Message(
                    "place_at_door",
                    "{step}. That place should now be at the door: if it is not, abort",
                    step=text,
                )
            if offset is not None or place == in_order[-1][1]:
                text = Message("then_close_up", "{step}. Then close up and keep clear", step=text)
            await self._ask(text, f"{place}: {'+'.join(stack)}", place, stack)
        listed = [
            Message("load_in_place", "{load: + } in place {place}", load=list(stack), place=place)
            for stack, place in in_order
        ]
        text = Message(
            "weighed_by_changer",
            "Weighed by the changer {changer}, with {places:; }.",
            changer=name,
            places=listed,
        )
        await self._stage(
            ChangerStage(stage="loaded", text=text, places=places_of(arrangement), exchanges=[])
        )

    async def _shown_with(self, position: Position) -> BalanceLine:
        await self._changer.go(position)
        await self._clock.sleep(self._dwell)
        balance = await self._station.balance()
        try:
            return await balance.stable()
        except RefusalError as refusal:
            if refusal.kind in ("overload", "underload") or position.height == TOP:
                return Reply(refusal.raw, refusal.kind)
            await self._changer.lift()
            raise ChangerError(f"The loading check failed at {position}. {refusal}") from None

    async def _check(self, arrangement: Arrangement) -> dict[Stack, float]:
        """Check that each place holds its load. Gives what each shows above its nominal value.

        A comparator may show only a window, so the loads are judged against each other, and against
        the empty pan where that is shown.
        """
        offsets: dict[Stack, float] = {}
        for stack, place in arrangement.items():
            shown = await self._shown_with(Position(place, WEIGHING))
            empty = grams_of(await self._shown_with(Position(place, TOP)))
            step, loaded = self._steps[stack], grams_of(shown)
            which = f"Place {place} should hold {self._label(stack)}"
            if loaded is None:
                what = f"an {shown.kind}" if isinstance(shown, Reply) else f"{shown.unit}"
                raise ChangerError(f"{which}, but the balance shows {what}.")
            if empty is not None and abs(loaded - empty - float(step.nominal)) > step.tolerance:
                raise ChangerError(f"{which}, but weighs {mass_text(loaded - empty)}.")
            offsets[stack] = loaded - float(step.nominal)
            first = next(iter(offsets))
            if abs(offsets[stack] - offsets[first]) > max(
                step.tolerance, self._steps[first].tolerance
            ):
                raise ChangerError(
                    f"{which}, and place {arrangement[first]} {self._label(first)}. One of them is"
                    f" {mass_text(abs(offsets[stack] - offsets[first]))} off."
                )
        return offsets

    def _require_moved(self, arrangement: Arrangement, offsets: dict[Stack, float]) -> None:
        """Fail if two weights have not changed places. It fails only once: a position error looks
        alike.
        """
        before, self._checked = self._checked, (arrangement, offsets)
        if (
            before is None
            or before[0] == arrangement
            or len(offsets) != 2
            or before[1].keys() != offsets.keys()
        ):
            return
        a, b = offsets
        was, now = before[1][b] - before[1][a], offsets[b] - offsets[a]
        scatter = max(block.scatter for block in self._job.plan.blocks)
        if abs(was) > DIFFERENT * scatter and abs(was + now) < abs(was) / 4:
            raise ChangerError(
                "Each place reads as it did before. Have the weights changed places?"
            )

    async def _longest_change(self, places: list[int]) -> float:
        """The seconds that lifting and the longest turn take."""
        await self._changer.go(Position(places[0], WEIGHING))
        start = self._clock()
        await self._changer.lift()
        lifting, turns = self._clock() - start, [0.0]
        for here, there in combinations(places, 2):
            await self._changer.go(Position(here, TOP))
            start = self._clock()
            await self._changer.go(Position(there, TOP))
            turns.append(self._clock() - start)
        return lifting + max(turns) + MARGIN

    def _start(self) -> datetime | None:
        """When the weighing is to begin, if later. Only the first loading waits for its hour."""
        now, wishes, state = datetime.now().astimezone(), self._wishes, self._dialogue.state
        if state.completed or state.voided:
            return None
        if wishes.start is not None:
            start = datetime.combine(now, wishes.start)
            return (start if start.astimezone() > now else start + timedelta(days=1)).astimezone()
        return now + timedelta(seconds=wishes.delay) if wishes.delay else None

    async def prepare(self, arrangement: Arrangement) -> None:
        """Take the changer from "loaded" to "ready"."""
        loaded = self._dialogue.state.changer
        assert loaded is not None
        start = self._start()  # before the checks, which may run past a near hour
        self._require_moved(arrangement, await self._check(arrangement))
        text = Message("centring", "The loading check has passed. Centring.")
        await self._stage(replace(loaded, stage="checked", text=text))
        for place in arrangement.values():
            for _ in range(self._wishes.centring):
                await self._changer.go(Position(place, WEIGHING))
                await self._clock.sleep(self._dwell)
                await self._changer.lift()
        change_time = await self._longest_change(list(arrangement.values()))
        when = Message("now", "now")
        if start:
            when = Message(
                "time_on_day", "{time} on {day}", time=f"{start:%H:%M}", day=start.date()
            )
        ready = replace(
            loaded,
            stage="ready",
            text=Message(
                "changer_ready", "The changer weighs from {when}. You need not stay.", when=when
            ),
            change_time=round(change_time, 1),
            start=start.isoformat(timespec="seconds") if start else None,
        )
        await self._stage(ready)
