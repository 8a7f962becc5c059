"""A daemon with a simulated changer, on simulated time, and an operator who comes when called."""

import asyncio
import contextlib
from decimal import Decimal

from counterpoise.daemon.messages.bench_requests import Answer, Start
from counterpoise.daemon.service import Service
from counterpoise.language.message import code_of
from counterpoise.office.config import Config
from counterpoise.procedures.sheets.document import to_toml
from counterpoise.procedures.sheets.schema import validate
from counterpoise.records.events import ChangerPrompt, Ending, Fault, Paused, Prompt, Voided
from counterpoise.records.people.persons import Caller
from counterpoise.records.runs.state import load_run
from counterpoise.records.store.sqlite import Store
from counterpoise.simulators import serving
from counterpoise.simulators.bench import Atmosphere, Bench, Body, Mechanism
from counterpoise.simulators.changers import (
    HEIGHTS,
    Carrier,
    LineChangerSimulator,
    TurntableSimulator,
)
from counterpoise.simulators.sics import SicsSimulator
from helpers.simulated_time import LoopClock, simulated_time

S = 2e-6  # g, of one reading
TRUE = {"R": 0.10, "T1": 0.73, "T2": -0.41, "T3": 1.36}  # corrections in mg
CALLER = Caller("Tester")


def _job(names, **keys):
    steel = {"nominal": "1 kg", "density": "8000 kg/m3", "density_U": "1 kg/m3"}
    certified = {"correction": "0.10 mg", "U": "0.05 mg", "k": 2, "drift": "0.01 mg"}
    weights = [{"id": "R", **steel, **certified}, *({"id": name, **steel} for name in names)]
    air = {"density": "1.2 kg/m3", "density_u": "0.001 kg/m3"}
    return {"unit": "mg", "air": air, "weight": weights, **keys}


COMPARATOR = {"d": "0.001 mg", "repeatability": "0.003 mg"}


def weights_job(count, cycles):
    names = list(TRUE)[1 : count + 1]
    keys = {"method": "oiml-r111", "cycle": "ABBA", "cycles": cycles, "instrument": COMPARATOR}
    return _job(names, procedure="weights", reference="R", test=names, **keys)


def design_job():
    series = {"weights": list(TRUE), "design": "4-1", "restraint": "R", "within_s": "0.003 mg"}
    return _job(list(TRUE)[1:], procedure="design", comparator=[COMPARATOR], series=[series])


class ChangerBench:
    def __init__(self, job, carrier, config, store):
        self.job, self.carrier, self.config, self.store = job, carrier, config, store
        self.bodies = {name: Body(1000 + mg / 1000) for name, mg in TRUE.items()}
        self.news, self.prompts, self.service = asyncio.Queue(), [], None
        self.calls = self.moves_among_hands = self.silent_stops = 0
        self._is_called = self._has_hands_inside = False
        self._on_pan = {}  # when each value was shown
        bench, display, ordered = carrier.bench, carrier.bench.display, carrier.ordered_to_move

        def truthful_display():
            shown = display()
            names = [n for n, body in self.bodies.items() if any(body is b for b in bench.pan)]
            is_fair = carrier.height == "weighing"
            self._on_pan.setdefault(shown.value, set()).add(tuple(names) if is_fair else ())
            return shown

        def watched_move():
            self.moves_among_hands += self._has_hands_inside
            ordered()

        bench.display, carrier.ordered_to_move = truthful_display, watched_move

    def miscredited(self, state):
        return sum(self._on_pan[Decimal(r.value)] != {r.load} for r in state.readings)

    def _hear(self, news):
        if isinstance(news, Fault) and news.kind == "changer":
            self.calls, self._is_called = self.calls + 1, True
        is_a_stop = isinstance(news, Paused | Ending) or (
            isinstance(news, Voided) and code_of(news.reason) != "daemon_restarted"
        )
        if is_a_stop and self.carrier.height != "top" and not self._is_called:
            self.silent_stops += 1
        if isinstance(news, Prompt | Ending):
            self._has_hands_inside = isinstance(news, ChangerPrompt)
            self.news.put_nowait(news)

    async def switch_on(self):
        self.service = Service(self.config, self.store, LoopClock())
        self.service.recorder.listeners.add(self._hear)
        await self.service.open(log_air=False)

    async def kill(self, downtime=1.0):
        async def nothing():
            pass

        for runner in self.service.runners.values():
            runner.stand_down = nothing
        await self.service.close()
        self.carrier.has_told = False  # the new daemon knows nothing
        await asyncio.sleep(downtime)
        await self.switch_on()

    async def start(self):
        self.run = await self.service.start(Start(job=to_toml(self.job)), CALLER)

    async def order(self, order):
        await self.service.runners[self.run].obey(order, CALLER)

    async def answer(self, prompt):
        await asyncio.sleep(5)
        runner = self.service.runners.get(self.run)
        if runner is None or runner.state.prompt is not prompt:
            return
        self.prompts.append(prompt)
        if isinstance(prompt, ChangerPrompt) and prompt.place:
            self.carrier.put(prompt.place, [self.bodies[name] for name in prompt.load])
        elif self._is_called or prompt.trouble:
            self.carrier.inject("heal")
        self._is_called = self._has_hands_inside = False
        await self.order(Answer(prompt=prompt.seq))

    async def attend(self, until=lambda prompt: False):
        """To the run's end, or to a prompt that is left open."""
        async with asyncio.timeout(200_000):
            while isinstance(news := await self.news.get(), Prompt):
                if until(news):
                    return news
                await self.answer(news)
        return load_run(self.store, self.run)


@contextlib.asynccontextmanager
async def changer_bench(folder, job, protocol="mettler-h10005", seed=0, **changer):
    mechanism = Mechanism(2100, Decimal("0.000001"), noise=S, drift=S / 600, settling=2.0)
    with Store(folder / "lab.db", create=True) as store, simulated_time():
        bench = Bench(mechanism, Atmosphere(swing=0), seed, LoopClock())
        carrier = Carrier(bench, HEIGHTS[protocol], turn_time=3, lift_time=2, off_centre=1e-5)
        changer |= {"protocol": protocol, "timeout": "20 s", "braking": "2 s"}
        async with contextlib.AsyncExitStack() as stack:
            balance = SicsSimulator(bench) if protocol == "line" else TurntableSimulator(carrier)
            port = await stack.enter_async_context(serving.on_pseudo_terminal(balance))
            if protocol == "line":
                own = serving.on_pseudo_terminal(LineChangerSimulator(carrier))
                changer["port"] = await stack.enter_async_context(own)
            unit = {"name": "bench", "protocol": "mt-sics", "port": port, "settle": "3 s"}
            paths = {"store": {"path": "-"}, "control": {"socket": "-"}}
            config = validate(Config, {**paths, "balance": [unit | {"changer": changer}]})
            rig = ChangerBench(job, carrier, config, store)
            await rig.switch_on()
            try:
                yield rig
            finally:
                await rig.service.close()
