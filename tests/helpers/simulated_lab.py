"""A daemon in the test's own process, with simulated instruments on real ports."""

import asyncio
import contextlib
from dataclasses import dataclass, field

from counterpoise.daemon.client import Client
from counterpoise.daemon.clock import Clock
from counterpoise.daemon.service import running
from counterpoise.demo.hands import Hands, benches_for, bodies_for
from counterpoise.metrology.errors import InputError
from counterpoise.office.config import load_config
from counterpoise.procedures import jobs
from counterpoise.procedures.catalogue import check_worksheet
from counterpoise.procedures.sheets.document import to_toml
from counterpoise.records.run import ENDINGS
from counterpoise.simulators import serving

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
        self.client = Client(load_config(self.config).socket_path, "Tester")

    async def plug_in(self):
        """After `cable.aclose()` has pulled the balance's cable."""
        await self.cable.enter_async_context(
            serving.on_pseudo_terminal(self.balance, self.folder / "balance")
        )

    def daemon(self):
        self.write_config()
        return running(load_config(self.config), self.hands.clock)

    async def start(self, **options):
        reply = await self.client.request("start", job=to_toml(self.document), **options)
        return reply["run"]

    async def operate(self, run, meddle=None, *, confirm=True, pause=0, timeout=60):
        """Do as each prompt asks. `meddle` sees each prompt once the pan is ready; it may
        return a line to send in place of the usual answer, or False to send nothing."""
        self.events, live, prompt = [], False, None
        async with asyncio.timeout(timeout), contextlib.aclosing(self.client.events(run)) as events:
            async for event in events:
                name = event["event"]
                live |= name == "caught up"
                self.events += [event] if "seq" in event else []
                if name in ENDINGS:
                    return event
                if name in ("prompt", "answer", "resumed", "voided"):
                    prompt = event if name == "prompt" else None
                if live and prompt:
                    current, prompt = prompt, None
                    await self.hands.arrange(current, pause=pause if confirm else 3)
                    line = await meddle(current) if meddle else None
                    if line is not False and (line is not None or confirm or current.get("typed")):
                        with (
                            contextlib.suppress(InputError)
                            if line is None
                            else contextlib.nullcontext()
                        ):
                            await self.client.say(
                                run,
                                current["seq"],
                                self.hands.typed(current) if line is None else line,
                            )
        return None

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
    clock = Clock(speed)
    worksheet = check_worksheet(job or document)
    prepared = jobs.prepare(worksheet)
    benches, bodies = benches_for(prepared, seed, clock), bodies_for(prepared, seed)
    for each in benches.values():
        each.mechanism.settling = 0.0
    (first, bench), *others = benches.items()
    if replay:
        bench.mechanism.noise = bench.mechanism.drift = 0.0
    async with contextlib.AsyncExitStack() as stack:
        settings = {"store": {"path": "lab.db"}, "control": {"socket": "lab.sock"}}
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
async def laboratory(folder, document, *arguments, **options):
    async with instruments(folder, document, *arguments, **options) as lab, lab.daemon() as service:
        lab.service = service
        yield lab


async def until(condition, timeout=10):
    async with asyncio.timeout(timeout):
        while not condition():
            await asyncio.sleep(0.01)
