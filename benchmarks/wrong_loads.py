"""Whether a reading of the wrong load can reach a result that has no reservation.

Each run is three ABBA cycles through the real daemon and driver, on simulated time. It crosses a
simulator's profile with a way of confirming and an operator, who makes up to three mistakes. The
simulator knows what was on the pan for each line that became a reading.

Usage: PYTHONPATH=tests python benchmarks/wrong_loads.py [RUNS [FIRST]]
"""

import asyncio
import contextlib
import random
import sys
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from decimal import Decimal
from itertools import product
from pathlib import Path

from helpers.simulated_time import LoopClock, simulated_time

from counterpoise.daemon.errors import PromptClosedError
from counterpoise.daemon.messages.bench_requests import Answer, Keep, Start
from counterpoise.daemon.service import Service
from counterpoise.office.config import Config
from counterpoise.procedures.sheets.document import to_toml
from counterpoise.procedures.sheets.schema import validate
from counterpoise.records.events import Ending, Finished, OfferPrompt, Prompt
from counterpoise.records.people.persons import Caller
from counterpoise.records.store.sqlite import Store
from counterpoise.simulators import serving
from counterpoise.simulators.bench import Atmosphere, Bench, Body, Mechanism
from counterpoise.simulators.printing import PrintingBalance
from counterpoise.simulators.profiles import PROFILES

S = 3e-5  # g, of one reading and of one ABBA cycle
CYCLES = 3
STEPS = 4 * CYCLES
WAYS = ("hands-free", "key", "key, with the console")
OPERATORS = ("slow", "hasty", "absent")
CELLS = list(product(PROFILES, WAYS, OPERATORS))
MISTAKES = (
    "other weight", "wrong nominal value", "no exchange", "cycle swapped", "confirms first",
    "next load too soon",
)  # fmt: skip
WEIGHT = {"nominal": "1 kg", "density": "8000 kg/m3", "density_U": "10 kg/m3"}
JOB = to_toml({
    "procedure": "weights", "method": "oiml-r111", "cycle": "ABBA", "cycles": CYCLES, "unit": "mg",
    "reference": "A", "test": "B", "instrument": {"d": "0.01 mg", "repeatability": "0.03 mg"},
    "air": {"density": "1.2 kg/m3", "density_u": "0.001 kg/m3"},
    "weight": [
        {"id": "A", "correction": "0 mg", "U": "0.5 mg", "k": 2, "drift": "0.1 mg", **WEIGHT},
        {"id": "B", **WEIGHT},
    ],
})  # fmt: skip


# The lines of balances that are only listened to are too short for a kilogram.
SMALL_JOB = JOB.replace('"1 kg"', '"10 g"')
CALLER = Caller("trial")


@dataclass(frozen=True)
class Outcome:
    seed: int
    cell: tuple[str, str, str]
    faultless: bool
    questions: int
    ending: str
    reserved: bool  # it has a reservation, or a failed check
    wrong: int  # readings of the wrong load that count
    excuse: str  # the kind that the manual lists as impossible to see, if it is one
    difference: float  # of the two weights, in standard deviations


class Operator:
    """Asked a question, an operator looks at the pan and puts it right, though one time in ten
    presses Enter without looking. One who is absent leaves for minutes between two cycles, and
    when a mistake is due, may do so in mid-cycle while a draught stirs the pan."""

    def __init__(self, chance, way, manner, bench, balance, bodies):
        self.chance, self.way, self.manner = chance, way, manner
        self.bench, self.balance, self.bodies = bench, balance, bodies
        self.runner = self._printing = None
        self.pace = {"slow": 7.0, "hasty": 1.5, "absent": 3.0}[manner]
        kinds = (*MISTAKES, "away in mid-cycle") if manner == "absent" else MISTAKES
        steps = chance.sample(range(STEPS), chance.randrange(4))
        self.mistakes = {step: chance.choice(kinds) for step in steps}
        self.faultless = not self.mistakes
        self.swapped = set()
        self.on_pan, self.questions, self.offers = None, 0, 0

    async def wait(self, seconds):
        await asyncio.sleep(seconds * self.chance.uniform(0.75, 1.25))

    async def exchange(self, name):
        self.on_pan = None
        self.bench.place([])
        await self.wait(self.pace)
        self.bench.place([self.bodies[name]])
        self.on_pan = name

    async def press(self, prompt, order=Answer):
        with contextlib.suppress(PromptClosedError):
            await self.runner.obey(order(prompt=prompt.seq), CALLER)
            if self.must_print and not isinstance(prompt, OfferPrompt):
                self._printing = asyncio.create_task(self.print_once_settled())

    @property
    def must_print(self):
        return isinstance(self.balance, PrintingBalance) and not self.balance.auto_print

    async def print_once_settled(self):
        await asyncio.sleep(self.bench.mechanism.settling + 0.5)
        await self.press_print()

    async def press_print(self):
        if getattr(self.balance, "sends_stability", True):
            self.balance.inject("print-key")
            return
        steady = self.bench.display()
        for _ in range(2):  # once stable, the display of such a balance keeps still
            self.balance._stream_line(steady if steady.state == "stable" else self.bench.display())
            await asyncio.sleep(0.7)

    async def confirm(self, prompt):
        """Under hands-free, a key is pressed only when nothing happens."""
        await self.wait(0.5)
        if self.way == "hands-free" and self.must_print and not prompt.question:
            if "confirm here" not in f"{prompt.text} {prompt.trouble}".lower():
                await self.print_once_settled()
                await asyncio.sleep(1)
        elif self.way == "hands-free" and not prompt.question:
            await asyncio.sleep(self.bench.mechanism.settling + 4)
            if self.runner.state.prompt is prompt:
                self.balance.inject("print-key")
                await asyncio.sleep(2)
        await self.press(prompt)
        if self.must_print and self._printing:
            await self._printing

    async def attend(self, prompt):
        await self.wait(self.pace / 2)
        if prompt.question:
            self.questions += 1
            await self.answer(prompt)
            return
        wanted = prompt.load[0]
        other = "AB".replace(wanted, "")
        mistake = self.mistakes.pop(4 * prompt.block + prompt.step, None)
        if prompt.step == 0:
            self.swapped.discard(prompt.block)
            ahead = [self.mistakes.get(4 * prompt.block + step) for step in range(4)]
            if "cycle swapped" in (mistake, *ahead):
                self.swapped.add(prompt.block)
            if self.manner == "absent" and self.chance.random() < 0.3:
                await self.wait(90)
        if mistake == "away in mid-cycle":
            await self.wait(20)
            self.bench.place(self.bench.pan)
            await self.wait(40)
        if mistake == "confirms first":
            await self.press(prompt)
            await self.wait(4)
        if mistake == "wrong nominal value":
            await self.exchange("small")
        elif mistake == "other weight" or prompt.block in self.swapped:
            await self.exchange(other)
        elif (
            mistake != "no exchange"
            and "put back" in str(prompt.text)
            and self.on_pan in ("A", "B")
        ):
            await self.exchange(self.on_pan)  # as told, and without reading its mark
        elif mistake != "no exchange":
            await self.exchange(wanted)
        await self.confirm(prompt)
        if mistake == "next load too soon":
            await self.exchange(other)

    async def answer(self, prompt):
        self.swapped.clear()
        if isinstance(prompt, OfferPrompt):
            self.offers += 1
            await self.press(prompt, Keep if self.offers > 4 else Answer)
            self.on_pan = None  # the next cycle is begun with care
            return
        if self.chance.random() > 0.1:
            await self.exchange(prompt.load[0])
        await self.confirm(prompt)


async def weigh(seed, store, cell=None):
    cell = name, way, manner = cell or CELLS[seed % len(CELLS)]
    chance, clock, profile = random.Random(seed), LoopClock(), PROFILES[name]
    difference = chance.uniform(-2e-3, 2e-3)  # as two F1 kilograms may have
    mechanism = Mechanism(
        2100, Decimal("0.00001"), noise=S, drift=chance.uniform(-1, 1) * S / 60, settling=3.0
    )
    bench = Bench(mechanism, Atmosphere(swing=0), seed, clock)
    balance = profile.simulator(bench)
    balance.burst = 0.05
    job, mass = (SMALL_JOB, 10) if isinstance(balance, PrintingBalance) else (JOB, 1000)
    bodies = {"A": Body(mass), "B": Body(mass + difference), "small": Body(mass / 2)}
    operator = Operator(chance, way, manner, bench, balance, bodies)
    # What was on the pan when each stable value was last shown.
    shown, truth, display = {}, {}, bench.display

    def place(pan, position="", place=bench.place):
        place(pan, position)
        loads[:] = [key for key, body in bodies.items() if any(body is each for each in pan)]

    loads = []
    bench.place = place

    def truthful_display():
        now = display()
        if now.state == "stable":
            shown[now.value] = tuple(loads)
        return now

    bench.display = truthful_display
    prompts = asyncio.Queue()

    def listen(news):
        if isinstance(news, Prompt | Ending):
            prompts.put_nowait(news)

    async with serving.on_pseudo_terminal(balance) as port:
        unit = {"name": "bench", "protocol": profile.protocol, "port": port, "simulated": True}
        unit |= {"settle": "3 s", "poll": "0.4 s", "doors": False}
        paths = {"store": {"path": "-"}, "control": {"socket": "-"}}
        service = Service(validate(Config, {**paths, "balance": [unit]}), store, clock)
        service.recorder.listeners.add(listen)
        station = service.stations["bench"]
        try:
            await service.open(log_air=False)
            await station.balance()
            request = Start(job=job, hands_free=way == "hands-free")
            operator.runner = service.runners[await service.start(request, CALLER)]
            weighing = operator.runner._bench

            def truthful_reading(indication, as_reading=weighing._as_reading):
                at = indication.raw.decode("latin-1"), len(operator.runner.state.events)
                truth[at] = shown[indication.value]
                return as_reading(indication)

            weighing._as_reading = truthful_reading
            if way == "key, with the console":
                station.watchers += 1
            async with asyncio.timeout(7200):
                while isinstance(news := await prompts.get(), Prompt):
                    if operator.runner.state.prompt is news:
                        await operator.attend(news)
        finally:
            await service.close()
    return judged(seed, cell, operator, truth, news, abs(difference) / S)


def judged(seed, cell, operator, truth, ending, difference):
    state = operator.runner.state
    places = {event.seq: index for index, event in enumerate(state.events)}
    found = []
    for reading in state.readings:
        taken = max(at for raw, at in truth if raw == reading.raw and at <= places[reading.seq])
        found.append((reading.load, truth[reading.raw, taken]))
    wrong = [load for wanted, load in found if load != wanted]
    only_swaps = all(load in (("A",), ("B",)) for load in wrong)
    excuse = ""
    if wrong and only_swaps and difference < 6:
        excuse = "weights that differ by less than six standard deviations"
    elif only_swaps and len(wrong) == STEPS:
        excuse = "swapped in every cycle"
    elif only_swaps and len({load for _, load in found}) == 1:
        excuse = "another weight of the right nominal value"
    result = ending.result if isinstance(ending, Finished) else None
    reserved = bool(result and (result.reservations or result.failed_checks))
    return Outcome(
        seed, cell, operator.faultless, operator.questions, ending.event, reserved, len(wrong),
        excuse, difference,
    )  # fmt: skip


async def trials(seeds, folder, cell=None):
    with Store(folder / "trial.db", create=True) as store, simulated_time():
        return [await weigh(seed, store, cell) for seed in seeds]


def unseen(outcomes):
    return [each for each in outcomes if each.wrong and not (each.reserved or each.excuse)]


def _batch(seeds):
    scratch = "/dev/shm" if Path("/dev/shm").is_dir() else None
    with tempfile.TemporaryDirectory(dir=scratch) as folder:
        return asyncio.run(trials(seeds, Path(folder)))


def main(count, first):
    batches = [range(n, min(n + 25, first + count)) for n in range(first, first + count, 25)]
    with ProcessPoolExecutor() as pool:
        outcomes = []
        for batch in pool.map(_batch, batches):
            outcomes += batch
            for each in unseen(batch):
                print(f"Unseen: {each}", flush=True)
    faultless = [each for each in outcomes if each.faultless]
    quiet = sum(not each.questions for each in faultless)
    print(
        f"{len(outcomes)} runs in {len(CELLS)} cells: {dict(Counter(o.ending for o in outcomes))}"
    )
    print(f"Faultless: {len(faultless)}, of which {quiet / len(faultless):.1%} had no question")
    print(f"  questioned: {dict(Counter(o.cell[:2] for o in faultless if o.questions))}")
    holding = [each for each in outcomes if each.wrong]
    print(f"With a wrong load in the result: {len(holding)}")
    print(f"  with a reservation or a failed check: {sum(each.reserved for each in holding)}")
    print(f"  listed: {dict(Counter(o.excuse for o in holding if o.excuse and not o.reserved))}")
    print(f"  unseen: {len(unseen(outcomes))}")


if __name__ == "__main__":
    numbers = [int(argument) for argument in sys.argv[1:]]
    main(numbers[0] if numbers else 5000, numbers[1] if len(numbers) > 1 else 0)
