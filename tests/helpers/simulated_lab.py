"""A daemon in the test's own process, with simulated instruments on real ports."""

import asyncio
import contextlib
from dataclasses import dataclass, field

from counterpoise.daemon.control.client import Client
from counterpoise.daemon.errors import PromptClosedError
from counterpoise.daemon.messages.bench_requests import Start
from counterpoise.daemon.messages.news import CaughtUp, LiveDisplay
from counterpoise.daemon.process import running
from counterpoise.demo.simulated_operator import Hands, benches_for, bodies_for
from counterpoise.office.config import load_config
from counterpoise.office.identity import Claim
from counterpoise.procedures import jobs
from counterpoise.procedures.catalogue import check_worksheet
from counterpoise.procedures.sheets.document import to_toml
from counterpoise.records.events import (
    Aborted,
    Answered,
    Failed,
    Finished,
    Journalled,
    Prompt,
    Resumed,
    Voided,
)
from counterpoise.simulators import serving
from helpers import stores
from helpers.json_events import as_json
from helpers.simulated_time import LoopClock, simulated_time

QUICK = {"settle": "0 s", "timeout": "1 s", "reply_timeout": "0.5 s", "output": "request"}


@dataclass
class Lab:
    folder: object
    document: dict
    hands: Hands
    balance: object
    logger: object
    settings: dict
    service: object = None
    client: Client = None
    events: list = field(default_factory=list)
    cable: contextlib.AsyncExitStack = None

    @property
    def config(self):
        return self.folder / "config.toml"

    @property
    def bench(self):
        return self.hands.bench

    def write_config(self):
        self.config.write_text(to_toml(self.settings), encoding="utf-8")
        self.client = Client(load_config(self.config).socket_path, Claim("Tester"))

    async def plug_in(self):
        """After `cable.aclose()` has pulled the balance's cable."""
        await self.cable.enter_async_context(
            serving.on_pseudo_terminal(self.balance, self.folder / "balance")
        )

    def daemon(self):
        self.write_config()
        return running(load_config(self.config), self.hands.clock)

    async def start(self, **options):
        return await self.client.start(Start(job=to_toml(self.document), **options))

    async def carry_on(self, run, **options):
        return await self.client.start(Start(run=run, **options))

    async def operate(self, run, meddle=None, *, confirm=True, watched=False, timeout=120):
        """Do as each prompt asks, and return the last event. `meddle` sees each prompt once the
        pan is ready; it may return a line to send in place of the usual answer, or False to send
        nothing. Tests are given events as the JSON that users see."""
        self.events, caught_up, prompt = [], False, None
        async with asyncio.timeout(timeout), contextlib.aclosing(self.client.events(run)) as events:
            async for event in events:
                if isinstance(event, Journalled):
                    self.events += as_json([event])
                match event:
                    case Finished() | Aborted() | Failed():
                        return self.events[-1]
                    case CaughtUp():
                        caught_up = True
                    case Prompt():
                        prompt = event
                    case Answered() | Resumed() | Voided():
                        prompt = None
                if caught_up and prompt:
                    is_watched = watched or not confirm
                    await self.hands.arrange(prompt, self.glances if is_watched else None)
                    line = await meddle(*as_json([prompt])) if meddle else None
                    await self._answer(prompt, line, confirm=confirm)
                    prompt = None
        return None

    async def glances(self, count=3):
        """Wait until the daemon has looked at the display so many times."""
        seen = []

        def look(news):
            if isinstance(news, LiveDisplay):
                seen.append(news)

        self.service.recorder.listeners.add(look)
        await until(lambda: len(seen) >= count)
        self.service.recorder.listeners.discard(look)

    async def _answer(self, prompt, line, *, confirm):
        if isinstance(line, str):
            await self.client.say(prompt.run, prompt.seq, line)
        elif line is None and (confirm or prompt.typed):
            with contextlib.suppress(PromptClosedError):
                await self.client.say(prompt.run, prompt.seq, self.hands.typed(prompt))

    async def weigh(self, meddle=None, **options):
        return await self.operate(
            await self.start(**options), meddle, confirm=not options.get("hands_free")
        )


def once(block, step, action):
    """A meddler that acts the first time that one step is prompted for."""
    pending = [action]

    async def meddle(prompt):
        if pending and (prompt.get("block"), prompt.get("step")) == (block, step):
            outcome = pending.pop()()
            return await outcome if asyncio.iscoroutine(outcome) else outcome
        return None

    return meddle


@contextlib.asynccontextmanager
async def instruments(
    folder,
    document,
    protocol="mt-sics",
    *,
    logger="vaisala-ptu300",
    replay=False,
    speed=100,
    tcp=False,
    seed=0,
    job=None,
    **balance,
):
    """The simulators and a configuration for them, but no daemon."""
    clock = LoopClock(speed)
    worksheet = check_worksheet(job or document)
    prepared = jobs.prepare(worksheet)
    benches, bodies = benches_for(prepared, seed, clock), bodies_for(prepared, seed)
    for each in benches.values():
        each.mechanism.settling = 0.0
    (first, bench), *others = benches.items()
    if replay:
        bench.mechanism.noise = bench.mechanism.drift = 0.0
    async with contextlib.AsyncExitStack() as stack:
        settings = {
            "store": stores.place(folder, {"path": "lab.db"}),
            "control": {"socket": "lab.sock"},
        }
        settings["balance"] = [{"name": first, "protocol": protocol, **QUICK, **balance}]
        simulator = sensor = None
        cable = await stack.enter_async_context(contextlib.AsyncExitStack())
        if protocol != "manual":
            simulator = serving.BALANCES[protocol](
                bench, unit=worksheet.sheet.unit if replay else "g"
            )
            place = (
                serving.on_tcp(simulator)
                if tcp
                else serving.on_pseudo_terminal(simulator, folder / "balance")
            )
            settings["balance"][0]["port"] = await cable.enter_async_context(place)
        for name, other in others:
            port = await stack.enter_async_context(
                serving.on_pseudo_terminal(serving.BALANCES[protocol](other), folder / name)
            )
            settings["balance"].append(settings["balance"][0] | {"name": name, "port": port})
        if logger:
            sensor = serving.LOGGERS[logger](bench)
            port = await stack.enter_async_context(serving.on_tcp(sensor))
            settings["logger"] = [
                {"name": "room", "protocol": logger, "port": port, "timeout": "0.5 s"}
            ]
        hands = Hands(prepared, bench, bodies, clock, worksheet if replay else None)
        hands.benches = benches
        lab = Lab(folder, document, hands, simulator, sensor, settings, cable=cable)
        lab.write_config()
        yield lab


@contextlib.asynccontextmanager
async def laboratory(folder, document, *arguments, real_time=False, **options):
    """The simulators and a daemon. A console or another process needs `real_time`."""
    with contextlib.nullcontext() if real_time else simulated_time():
        async with (
            instruments(folder, document, *arguments, **options) as lab,
            lab.daemon() as lab.service,
        ):
            yield lab


async def until(condition, timeout=60):
    async with asyncio.timeout(timeout):
        while not condition():
            await asyncio.sleep(0.01)


async def keeping(prompt):
    """For `operate`: goes on past each question."""
    return "keep trial" if prompt.get("question") else None


def true_correction(lab, name="T1"):
    """In mg of conventional mass (OIML D 28)."""
    body = lab.hands.bodies[name]
    nominal = next(w.nominal for w in lab.hands.job.worksheet.sheet.weight if w.id == name)
    return 1000 * (body.mass * (1 - 1.2 / body.density) / (1 - 1.2 / 8000) - float(nominal))
