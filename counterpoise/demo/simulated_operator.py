"""A simulated operator, and the bench that a job implies."""

import random
from collections.abc import Mapping
from decimal import Decimal

from counterpoise.console.simulated_operator import Wait
from counterpoise.daemon.clock import Clock
from counterpoise.metrology.air import QUANTITIES
from counterpoise.metrology.statistics import mean
from counterpoise.metrology.units import convert_mass, find_unit, parse_quantity, split_quantity
from counterpoise.procedures import jobs
from counterpoise.procedures.catalogue import Worksheet
from counterpoise.procedures.shared.steps import Ask, Weigh
from counterpoise.procedures.sheets.document import get
from counterpoise.procedures.sheets.fields import listed, number
from counterpoise.procedures.sheets.weight import Weight
from counterpoise.procedures.volume.sheet import VolumeSheet
from counterpoise.records.events import AirPrompt, AtStep, ChangerPrompt, Prompt
from counterpoise.simulators.bench import Atmosphere, Bench, Body, Mechanism
from counterpoise.simulators.changers import Carrier
from counterpoise.simulators.loggers import Sample, SimulatedLogger


def body_of(weight: Weight, chance: random.Random) -> Body:
    """The simulated body of a weight.

    A standard is what its certificate says. Any other weight is somewhere inside its class.
    """
    offset = weight.offset
    if offset is None:
        offset = chance.uniform(-0.5, 0.5) * (weight.tolerance or 1e-6 * float(weight.nominal))
    density = (
        weight.known_density()[0]
        if weight.material or (weight.density_U is not None and weight.density)
        else 8000.0
    )
    return Body.of_conventional_mass(
        float(weight.nominal) + offset, density, weight.expansion or 0.0
    )


def bodies_for(job: jobs.Job, seed: int) -> dict[str, Body]:
    chance = random.Random(seed)
    return {weight.id: body_of(weight, chance) for weight in job.sheet.weight}


def bench_for(job: jobs.Job, seed: int, clock: Clock, name: str | None = None) -> Bench:
    """A balance that is good enough for the job, in the middle of its room's limits."""
    sheet = job.sheet
    blocks = [block for block in job.plan.blocks if name is None or block.balance == name]
    heaviest = max(
        (float(s.nominal) for b in blocks for s in b.steps if isinstance(s, Weigh) and s.nominal),
        default=1.0,
    )
    fine = 1e-5 if isinstance(sheet, VolumeSheet) and sheet.is_pipette else 0.01
    d = Decimal(repr(min((block.d for block in blocks if block.d), default=fine))).normalize()
    noise = min(
        (0.6 * block.reading_s for block in blocks if block.reading_s), default=0.7 * float(d)
    )
    mechanism = Mechanism(
        capacity=1.1 * heaviest, d=d, noise=noise, drift=noise / 600, settling=0.6
    )
    air = Atmosphere(**{q: mean(limits) for q in QUANTITIES if (limits := getattr(sheet.room, q))})
    bench = Bench(mechanism, air, seed, clock)
    if sheet.room.density and not sheet.room.pressure:
        air.pressure *= mean(sheet.room.density) / bench.air_density()
        bench.adjust()
    return bench


def benches_for(job: jobs.Job, seed: int, clock: Clock) -> dict[str, Bench]:
    """One for each balance that the job names, or else one called `comparator`."""
    names = dict.fromkeys(block.balance for block in job.plan.blocks) or [None]
    return {
        name or "comparator": bench_for(job, seed + n, clock, name) for n, name in enumerate(names)
    }


class Hands:
    """Does what each prompt asks. With `source`, the instruments then send that sheet's digits."""

    def __init__(
        self, job: jobs.Job, bench: Bench, bodies: Mapping[str, Body], clock: Clock,
        source: Worksheet | None = None, logger: SimulatedLogger | None = None,
    ) -> None:  # fmt: skip
        self.job, self.bench, self.bodies, self.clock = job, bench, bodies, clock
        self.benches: Mapping[str, Bench] = {}  # where the job spans several
        self.carrier: Carrier | None = None
        self._source, self._logger = source, logger
        self._arranged = 0
        self._samples = _samples(source) if source else []
        self.air_plan = [cycle for cycle, _ in self._samples] if source else None
        if logger and self._samples and self._samples[0][0] == 0:
            logger.script = [self._samples.pop(0)[1]]

    def _step(self, at: AtStep) -> Weigh | Ask:
        return self.job.plan.blocks[at.block].steps[at.step]

    def _replayed(self, step: Weigh | Ask) -> object:
        """The source's value for this step, if there is one."""
        return get(self._source.document, step.slot) if self._source and step.slot else None

    async def arrange(self, prompt: Prompt, while_empty: Wait | None = None) -> None:
        """Put on the pan what the prompt asks for, awaiting `while_empty` between two loads."""
        if isinstance(prompt, ChangerPrompt) and prompt.place and self.carrier:
            self.carrier.put(prompt.place, [self.bodies[name] for name in prompt.load])
        if not isinstance(prompt, AtStep) or self._arranged == prompt.seq:
            return
        self._arranged = prompt.seq
        self.bench = self.benches.get(prompt.balance, self.bench)
        if self._logger and self._source:
            cycle = self.job.plan.blocks[prompt.block].cycle
            own = [sample for tag, sample in self._samples if tag == cycle and cycle]
            self._logger.script = own + [sample for tag, sample in self._samples if not tag]
        step = self._step(prompt)
        if isinstance(step, Ask):
            return
        if step.lift or prompt.question or prompt.trouble:
            self.bench.place([])
            if while_empty:
                await while_empty()
        ballast = [Body(float(step.ballast))] if step.ballast else []
        self.bench.place([*(self.bodies[name] for name in step.load), *ballast], step.position)
        if (value := self._replayed(step)) is not None:
            self.bench.script = convert_mass(number(value), self.job.sheet.unit, "g")

    def typed(self, prompt: Prompt) -> str:
        """What to type: the sheet's value, or else an ordinary one."""
        if not prompt.typed:
            return ""
        if isinstance(prompt, AirPrompt):
            true = dict(zip(QUANTITIES, self.bench.conditions(), strict=True))[prompt.air]
            return f"{find_unit(prompt.typed, prompt.air).from_base(Decimal(true)):.2f}"
        assert isinstance(prompt, AtStep)
        step = self._step(prompt)
        if (value := self._replayed(step)) is not None:
            return str(value)
        if isinstance(step, Weigh):
            return f"{self.bench.display().value:f} g"
        usual = mean(step.usual) + self.bench.random.gauss(0, (step.usual[1] - step.usual[0]) / 100)
        return f"{find_unit(step.unit, step.kind).from_base(Decimal(usual)):.2f}"

    async def respond(self, prompt: Prompt, line: str | None) -> str:
        """Answer a prompt. `line` is what a person typed, or None when there is no person."""
        if line is None and prompt.question:
            return "keep the simulated operator has checked it"
        if not line or prompt.typed:
            await self.arrange(prompt)
        if line is None:
            await self.clock.sleep(10)
        return line or self.typed(prompt)


def _samples(source: Worksheet) -> list[tuple[int, Sample]]:
    table = source.document.get("air", {})
    columns = {
        q: [split_quantity(str(text), q) for text in listed(table[q])]
        for q in QUANTITIES
        if table.get(q)
    }
    count = max(map(len, columns.values()), default=0)
    return [
        (cycle, {q: (f"{column[n][0]:f}", column[n][1].symbol) for q, column in columns.items()})
        for n, cycle in enumerate((source.air.cycle or [0] * count)[:count])
    ]


def loose_body(text: str) -> Body:
    return Body(float(parse_quantity(text, "mass")))
