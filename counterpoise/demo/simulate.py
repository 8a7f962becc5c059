"""`counterpoise simulate`: instruments to point a daemon or any other program at."""

import asyncio
import contextlib
import os
import signal
import sys
from pathlib import Path

from counterpoise import api
from counterpoise.console.keyboard import input_lines
from counterpoise.console.output import print_json
from counterpoise.daemon.clock import Clock
from counterpoise.daemon.control.client import Client
from counterpoise.daemon.errors import DaemonError
from counterpoise.daemon.messages.news import CaughtUp
from counterpoise.demo.demonstration import DEFAULT_JOB
from counterpoise.demo.simulated_operator import Hands, bench_for, bodies_for, loose_body
from counterpoise.metrology.errors import InputError, naming, nearest, plain, quoted
from counterpoise.office.config import Config, load_config
from counterpoise.office.identity import Claim
from counterpoise.procedures import jobs
from counterpoise.procedures.sheets.document import parse_toml
from counterpoise.procedures.sheets.fields import one_of
from counterpoise.records.events import Answered, Prompt, Started
from counterpoise.simulators import serving
from counterpoise.simulators.changers import (
    HEIGHTS,
    Carrier,
    LineChangerSimulator,
    TurntableSimulator,
)
from counterpoise.simulators.instrument import Instrument
from counterpoise.simulators.profiles import PROFILES
from counterpoise.simulators.sbi import SbiSimulator

_VERBS = ("load", "empty", "fault", "logger-fault", "place", "changer-fault", "quit")


class Workbench:
    def __init__(
        self,
        job: Path | None,
        protocol: str,
        logger: str | None,
        seed: int,
        *,
        profile: str | None,
        changer: str | None = None,
        short_frames: bool,
        auto_print: bool,
    ):
        written, self.clock = api.load(job or DEFAULT_JOB), Clock()
        with naming(job):
            planned = jobs.prepare(written)
        self.bench, self.bodies = bench_for(planned, seed, self.clock), bodies_for(planned, seed)
        if job is None:
            self.bench.mechanism.noise = self.bench.mechanism.drift = 0.0
        if profile:
            with naming("--profile"):
                balance = PROFILES[one_of(profile, PROFILES)].simulator(self.bench)
        else:
            protocol = one_of("a&d" if protocol == "and" else protocol, serving.BALANCES)
            balance = serving.BALANCES[protocol](self.bench)
            if isinstance(balance, SbiSimulator):
                balance.long_frames, balance.auto_print = not short_frames, auto_print
        self.instruments: dict[str, Instrument] = {"balance": balance}
        if logger:
            self.instruments["logger"] = serving.LOGGERS[one_of(logger, serving.LOGGERS)](
                self.bench
            )

        self.carrier = Carrier(self.bench, HEIGHTS[one_of(changer, HEIGHTS)]) if changer else None
        if self.carrier and changer == "line":
            self.instruments["changer"] = LineChangerSimulator(self.carrier)
        elif self.carrier:
            self.instruments["balance"] = TurntableSimulator(self.carrier)

    def _put(self, carrier: Carrier, words: str) -> None:
        place, _, load = words.partition(" ")
        names = load.replace("+", " ").split()
        if place not in map(str, range(1, carrier.count + 1)):
            raise InputError(f"Write it like `place 2 T1`, with a place from 1 to {carrier.count}.")
        is_named = all(name in self.bodies for name in names)
        carrier.put(int(place), [self.bodies[n] for n in names] if is_named else [loose_body(load)])

    def obey(self, line: str) -> None:
        verb, _, rest = line.partition(" ")
        names = rest.replace("+", " ").split()
        if verb == "load" and all(name in self.bodies for name in names):
            self.bench.place([self.bodies[name] for name in names])
        elif verb == "load" and not rest[:1].isdigit():
            raise InputError(f"There is no weight {quoted(rest)}. {nearest(rest, self.bodies)}")
        elif verb in ("load", "empty"):
            self.bench.place([loose_body(rest)] if verb == "load" else [])
        elif verb == "fault" or (verb == "logger-fault" and "logger" in self.instruments):
            self.instruments["balance" if verb == "fault" else "logger"].inject(rest.strip())
        elif verb == "place" and self.carrier:
            self._put(self.carrier, rest)
        elif verb == "changer-fault" and self.carrier:
            self.carrier.inject(rest.strip())
        elif line:
            raise InputError(f"{quoted(verb)} cannot be done. {nearest(verb, _VERBS)}")

    async def follow(self, config: Config, port: str) -> None:
        """Move the weights for each run that the daemon starts on the balance at this port."""
        client = Client(config.socket_path, Claim("simulated operator"))
        own = (unit.name for unit in config.balance if unit.port and _same_port(unit.port, port))
        bench = next(own, None)
        while True:
            with contextlib.suppress(DaemonError, InputError):
                await self._follow_run(client, bench)
            await asyncio.sleep(0.2)

    async def _follow_run(self, client: Client, bench: str | None) -> None:
        hands, prompt, caught_up = None, None, False
        async for news in client.events(None, bench):
            match news:
                case Started():
                    job = jobs.Job.of(parse_toml(news.job))
                    self.bodies = bodies_for(job, 0) | self.bodies
                    hands = Hands(job, self.bench, self.bodies, self.clock)
                    hands.carrier = self.carrier
                case CaughtUp():
                    caught_up = True
                case Prompt():
                    prompt = news if bench in (None, news.balance) else None
                case Answered():
                    prompt = None
            if caught_up and hands and prompt:
                await hands.arrange(prompt, lambda: asyncio.sleep(1.0))


def _same_port(a: str, b: str) -> bool:
    if "://" in a or "://" in b:
        return a.replace("localhost", "127.0.0.1") == b
    return os.path.realpath(a) == os.path.realpath(b)


async def serve(
    workbench: Workbench, tcp: int | None, link: Path | None, follow: Path | None, *, as_json: bool
) -> None:
    stop = asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)

    async def obey_input() -> None:
        lines = input_lines()
        while (line := await lines.get()) is not None:
            if line == "quit":
                stop.set()
                return
            try:
                workbench.obey(line)
            except InputError as error:
                print(plain(str(error)), file=sys.stderr, flush=True)

    if link is not None and not link.is_dir():
        raise InputError(f"--link: {link} is not a folder.")
    config = load_config(follow) if follow else None
    async with contextlib.AsyncExitStack() as stack:
        ports = {}
        for offset, (role, instrument) in enumerate(workbench.instruments.items()):
            place = (
                serving.on_pseudo_terminal(instrument, link and link / role)
                if tcp is None
                else serving.on_tcp(instrument, tcp and tcp + offset)
            )
            ports[role] = await stack.enter_async_context(place)
        if as_json:
            print_json(ports)
        else:
            print("\n".join(f"{role}: {port}" for role, port in ports.items()), flush=True)
        stack.callback(asyncio.create_task(obey_input()).cancel)
        if config:
            stack.callback(asyncio.create_task(workbench.follow(config, ports["balance"])).cancel)
        await stop.wait()
