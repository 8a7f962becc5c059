"""Takes one run from wherever its journal says it is to its end. It knows steps, not procedures."""

import asyncio
import contextlib
import logging
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import partial

from counterpoise.daemon import typed_entry
from counterpoise.daemon.clock import Clock
from counterpoise.daemon.dialogue import Dialogue
from counterpoise.daemon.environment import Room
from counterpoise.daemon.recorder import Recorder
from counterpoise.daemon.run_air import RunAir
from counterpoise.daemon.station import Station
from counterpoise.daemon.weighing import BlockSpoiled, Weighing
from counterpoise.drivers.errors import LinkError, RefusalError
from counterpoise.metrology.errors import InputError
from counterpoise.procedures.catalogue import check_worksheet
from counterpoise.procedures.jobs import Job
from counterpoise.procedures.shared.steps import Ask, Progress
from counterpoise.procedures.sheets.document import parse_toml
from counterpoise.records.export import worksheet
from counterpoise.records.run import RunState

log = logging.getLogger(__name__)
_DISTURBANCES = {
    "restarted": "the balance restarted",
    "adjusting": "the balance adjusted itself",
    "zeroed": "the balance was zeroed or tared",
    "lost": "the link to the balance failed",
}


@dataclass(frozen=True)
class Interruption:
    kind: str  # "redo", "pause", "continue", "abort", "spoiled" or one of the disturbances
    text: str = ""
    block: int | None = None


class Runner:
    def __init__(
        self,
        state: RunState,
        stations: Mapping[str, Station],
        room: Room,
        recorder: Recorder,
        clock: Clock,
    ):
        self.state = state
        self.stations = stations
        self.dialogue = Dialogue(state, recorder)
        self._job = Job.of(parse_toml(state.started["job"]))
        sheet = self._job.worksheet.sheet
        self._air = RunAir(room, self.dialogue, self._job.plan)
        self._benches = {
            n: Weighing(s, self.dialogue, clock, sheet.unit, sheet.settle)
            for n, s in stations.items()
        }
        self._bench = self._benches[state.started["balance"]]
        self._interruptions: asyncio.Queue[Interruption] = asyncio.Queue()
        self._watching = False
        self._last_disturbance: tuple[str, int] | None = None

    def interrupt(
        self, kind: str, text: str = "", operator: str = "", block: int | None = None
    ) -> None:
        state = self.state
        if kind in ("redo", "abort") and not text.strip():
            raise InputError(f"Give a reason, for the record: {kind} <reason>.")
        if kind == "redo" and state.attempt and block == state.attempt[0]["block"]:
            block = None
        if kind == "redo" and not (
            block in state.completed if block is not None else state.attempt or state.completed
        ):
            raise InputError("That has not been weighed yet, so there is nothing to redo.")
        self.dialogue.stamp["operator"] = operator or self.dialogue.stamp["operator"]
        if kind not in ("pause", "continue") or state.paused != (kind == "pause"):
            self._interruptions.put_nowait(Interruption(kind, text.strip(), block))

    def repeat(self, words: str, operator: str) -> None:
        """`words` are the name of a piece or a line, and then the reason."""
        named = [part for part in self.state.parts if f"{words} ".startswith(f"{part} ")]
        part = max(named, key=len, default=words.partition(" ")[0])
        begun = {*self.state.completed, *(step["block"] for step in self.state.attempt)}
        blocks = self.state.blocks_of(part)
        # The block in progress goes first, since setting any other aside ends it.
        for block in sorted(begun & {*blocks} or blocks, key=lambda n: n in self.state.completed):
            self.interrupt("redo", words.removeprefix(part), operator, block)

    async def set_hands_free(self, *, on: bool) -> None:
        await self.dialogue.record("mode", hands_free=on)
        self._follow_pan(wanted=on)

    def _follow_pan(self, *, wanted: bool) -> None:
        for station in self.stations.values():
            station.watchers += wanted - self._watching
        self._watching = wanted

    def _on_notice(self, bench: Weighing, notice: str, text: str) -> None:
        invited = (
            bench.worked_by_hand and not self.state.attempt and notice in ("adjusting", "zeroed")
        )
        if bench is not self._bench or invited:
            bench.forget()
        elif notice == "print key" or (notice == "printed" and self.state.hands_free):
            self.dialogue.confirm("print key")
        elif notice in _DISTURBANCES:
            # A balance repeats that it is adjusting for as long as it does.
            disturbance = (
                notice,
                sum(e["event"] in ("reading", "step") for e in self.state.events),
            )
            if disturbance != self._last_disturbance or notice == "lost":
                self._interruptions.put_nowait(Interruption(notice, text))
            self._last_disturbance = disturbance

    async def run(self, *, resumed: bool = False) -> None:
        for bench in self._benches.values():
            bench.station.on_glance = bench.on_glance
            bench.station.on_notice = partial(self._on_notice, bench)
        for sensor in self._air.room.sensors:
            sensor.listeners.add(self._air.on_logged)
        self._follow_pan(wanted=self.state.hands_free)
        try:
            if resumed:
                await self.dialogue.record(
                    "resumed", text="The daemon has restarted, and the run goes on."
                )
                await self._void("the daemon restarted")
            while not self.state.ended:
                if interruption := await self._until_interrupted():
                    await self._attend(interruption)
        finally:
            self._follow_pan(wanted=False)
            for sensor in self._air.room.sensors:
                sensor.listeners.discard(self._air.on_logged)
            for station in self.stations.values():
                station.on_notice, station.on_glance = (lambda *_: None), (lambda _: None)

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
            await self._air.at_end("before")
            await self._air.after_a_break()
            await self._make_offer()
            while (number := self.state.next_block) is not None:
                await self._block(number)
                await self._make_offer()
            await self._air.at_end("after")
            await self._finish()
        except LinkError as error:
            self._bench.station.doubt(error)
            await self._void(_DISTURBANCES["lost"])
        except (BlockSpoiled, RefusalError) as spoiled:
            await self._void(str(spoiled))
        except Exception as error:
            log.exception("Run %s has failed", self.state.id)
            await self._fail(f"A fault in the program stopped the run ({error!r}).")

    async def _make_offer(self) -> None:
        """Offer to weigh a doubtful part again, but only once."""
        if offer := self.state.open_offer():
            part, why = offer["part"], offer["why"]
            answer = await self.dialogue.ask(
                text=f"Weigh {part} again",
                headline=f"{part} AGAIN?",
                load=(),
                question=why,
                offer=part,
            )
            for block in () if answer.keep else self.state.blocks_of(part):
                if block in self.state.completed:
                    await self._void(why.rstrip("."), block)

    async def _attend(self, interruption: Interruption) -> None:
        kind, text = interruption.kind, interruption.text
        if kind == "abort":
            await self.dialogue.record("aborted", text=text)
        elif kind == "pause":
            await self._void("the run was paused")
            await self.dialogue.record("paused", text=text)
        elif kind == "continue":
            await self.dialogue.record("continued")
        elif kind == "redo":
            block = interruption.block
            if block is None and not self.state.attempt:
                block = next(reversed(self.state.completed), None)
            await self._void(text)
            if block in self.state.completed:
                await self._void(text, block)
        else:
            lost = kind == "lost"
            message = f"{self._bench.station.name}: {text if lost else _DISTURBANCES[kind] + '.'}"
            await self.dialogue.record("fault", kind=kind, text=message, raw=None if lost else text)
            await self._void(_DISTURBANCES[kind])
        self._bench.forget()

    async def _void(self, reason: str, block: int | None = None) -> None:
        """Set aside the block in progress, or a completed one. Its readings stay on record."""
        if block is None and self.state.attempt:
            block = self.state.attempt[0]["block"]
        if block is not None:
            note = f"{self._job.plan.blocks[block].title} was set aside and done again: {reason}."
            await self.dialogue.record("voided", block=block, reason=reason, note=note)
        self._bench.forget()

    async def _block(self, number: int) -> None:
        block = self._job.plan.blocks[number]
        bench = self._bench = self._benches[block.balance or self.state.started["balance"]]
        name = bench.station.name
        self.dialogue.stamp |= {
            "balance": name,
            "serial": self.state.started["instruments"][name]["serial"],
        }
        await self._await_own_balance()
        bench.vigilance.begin(block)
        for index, step in enumerate(block.steps):
            place = {"block": number, "step": index, "title": block.title}
            if isinstance(step, Ask):
                await typed_entry.conduct(self.dialogue, step, place)
            else:
                await bench.conduct(block, step, place)
        # A serial cable can be moved to another balance without the port noticing.
        if stranger := await self._stranger():
            raise BlockSpoiled(f"the balance on the port is now {stranger}")
        await self._air.after_block(number)
        await self.dialogue.record(
            "completed", block=number, title=block.title, **asdict(self._progress())
        )

    async def _stranger(self) -> str | None:
        station, own = self._bench.station, self.dialogue.stamp["serial"]
        if station.manual:
            return None
        balance = await station.balance()
        await balance.report_keys()
        found = (
            (await balance.identify()).serial
            if balance.identity.serial or station.identity.serial
            else ""
        )
        return found if own and found and found != own else None

    async def _await_own_balance(self) -> None:
        station, waited = self._bench.station, False
        if not station.connected:
            if self.state.events[-1]["event"] not in ("fault", "voided"):
                await self.dialogue.record(
                    "fault", kind="lost", text=f"{station.name}: {station.trouble or 'Connecting.'}"
                )
            waited = True
        reported = None
        while stranger := await self._stranger():
            if stranger != reported:
                text = (
                    f"{station.name}: This run began on {self.dialogue.stamp['serial']}, but"
                    f" {stranger} is on the port. Connect the first again, or abort."
                )
                await self.dialogue.record("fault", kind="wrong balance", text=text)
            reported, waited = stranger, True
            await asyncio.sleep(1)
        if waited:
            await self.dialogue.record("recovered", text=f"{station.name} answers.")

    def _progress(self) -> Progress:
        procedure = self._job.worksheet.procedure
        with contextlib.suppress(InputError):  # advice must never stop a run
            if procedure.progress:
                return procedure.progress(
                    check_worksheet(worksheet(self.state, self.state.attempt)).sheet
                )
        return Progress()

    async def _finish(self) -> None:
        await self.dialogue.recorder.idle()
        for sensor in self._air.room.sensors:
            sensor.listeners.discard(self._air.on_logged)
        try:
            result = check_worksheet(worksheet(self.state)).evaluate().to_json()
        except InputError as error:
            await self._fail(f"The readings give no result. {error}")
        else:
            del result["simulated"]  # every entry is stamped with it
            await self.dialogue.record("result", **result)

    async def _fail(self, why: str) -> None:
        await self.dialogue.record(
            "failed", text=f"{why} The readings are kept: `counterpoise export {self.state.id}`."
        )
