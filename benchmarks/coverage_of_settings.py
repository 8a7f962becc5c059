"""Does U cover the truth, and is "conforms" safe, whatever the settings?

Each group draws its settings, and then its calibrations. The indications come from the balance of
forces on bodies of known mass and volume, and owe nothing to Counterpoise's equations.

    python benchmarks/coverage_of_settings.py [weights|balances] [GROUPS] [TRIALS]
"""

import math
import random
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from decimal import Decimal
from functools import partial

from counterpoise.metrology.classes import MATERIALS, WeightClass, weight_mpe
from counterpoise.metrology.weight_properties import density_limits
from counterpoise.procedures.catalogue import check_worksheet

CLASSES = ("E1", "E2", "F1", "F2", "M1", "M2")
# Each nominal value in g, with the pieces that make it up.
SUMS = {
    "0.1": ("0.05", "0.05"),
    "1": ("0.5", "0.5"),
    "10": ("5", "5"),
    "50": ("20", "20", "10"),
    "200": ("100", "100"),
    "1000": ("500", "200", "200", "100"),
    "20000": ("10000", "10000"),
}
METALS = ("stainless steel", "stainless steel", "brass", "nickel silver", "grey cast iron")


def density_of_air(celsius: float, hectopascals: float, percent: float) -> float:
    """R 111-1, E.3-1, which is not the formula that Counterpoise uses."""
    vapour = 0.009 * percent * math.exp(0.061 * celsius)
    return (0.34848 * hectopascals - vapour) / (273.15 + celsius)


def pressure_at(altitude: float) -> float:
    return 1013.25 * math.exp(-altitude / 8600)


@dataclass(frozen=True)
class Body:
    mass: float  # g
    density: float

    @classmethod
    def of_conventional_mass(cls, conventional: float, density: float) -> "Body":
        return cls(conventional * (1 - 1.2 / 8000) / (1 - 1.2 / density), density)

    def force(self, air: float) -> float:
        return self.mass * (1 - air / self.density)


def indicated(bodies: list[Body], air: float, adjusted_in: float) -> float:
    """A balance is adjusted to show the mass of a body of 8000 kg/m³."""
    return sum(body.force(air) for body in bodies) / (1 - adjusted_in / 8000)


def displayed(value: float, d: Decimal) -> Decimal:
    return round(Decimal(value) / d) * d


def certified_piece(
    chance: random.Random, name: str, nominal: str, mpe: float, metal: str, air: float, error: float
) -> tuple[dict[str, object], Body]:
    """A standard that was calibrated in this air. `error` is in standard uncertainties."""
    stated, density_U = MATERIALS[metal] if metal else (8000.0, 4.0)
    density, size = chance.gauss(stated, density_U / 2), float(nominal)
    u, drift, correction = mpe / 8, mpe / 10, chance.uniform(-mpe, mpe) / 2
    of_density = size * (air - 1.2) * density_U / 2 / stated**2
    table = {
        "id": name, "nominal": f"{nominal} g", "correction": f"{correction:.10f} g",
        "U": f"{2 * math.hypot(u, of_density):.10f} g", "k": 2, "drift": f"{drift:.10f} g",
        "density": f"{stated} kg/m3", "density_U": f"{density_U} kg/m3",
        "calibration_air": f"{air:.4f} kg/m3",
    }  # fmt: skip
    # The calibration measured its force in that air, and took the stated density for the rest.
    believed = Body.of_conventional_mass(size + correction + u * error, stated)
    mass = believed.force(air) / (1 - air / density) + chance.uniform(-drift, drift)
    return table, Body(mass, density)


@dataclass(frozen=True)
class WeightSettings:
    weight_class: str
    nominal: str
    metal: str  # of the test weight; "" for a stated density near the class's limit
    reference_metal: str  # "" for a measured density
    altitude: int
    air_measured: bool
    summed: bool
    pool: int  # degrees of freedom of the pooled s; 0 for the run's own
    noise: float  # s of a reading, over the MPE
    cycles: int

    @classmethod
    def drawn(cls, group: int) -> "WeightSettings":
        chance = random.Random(f"weights {group}")
        pool = chance.choice((0, 2, 4, 9, 30))
        return cls(
            weight_class=CLASSES[group % len(CLASSES)],
            nominal=chance.choice(list(SUMS)),
            metal=chance.choice((*METALS, "", "")),
            reference_metal=chance.choice(("", "stainless steel")),
            altitude=chance.choice((0, 0, 400, 1500, 2600)),
            air_measured=chance.random() < 0.5,
            summed=chance.random() < 0.4,
            pool=pool,
            noise=chance.choice((0.01, 0.03, 0.08, 0.15)),
            cycles=chance.choice((2, 3, 5)) if pool else 5,
        )


@dataclass(frozen=True)
class Outcome:
    covered: bool
    outside: bool = False  # of its class, in truth
    passed: bool = False


def air_tables(chance: random.Random, altitude: int, *, measured: bool) -> tuple[dict, float]:
    """What the sheet says of the air, and its true density."""
    middle = pressure_at(altitude)
    t, p, h = chance.uniform(18, 24), middle + chance.uniform(-20, 20), chance.uniform(40, 60)
    if measured:
        air = {
            "temperature": f"{chance.gauss(t, 0.1):.2f} °C", "temperature_u": "0.1 K",
            "pressure": f"{chance.gauss(p, 0.5):.1f} hPa", "pressure_u": "0.5 hPa",
            "humidity": f"{chance.gauss(h, 2):.1f} %", "humidity_u": "2 %",
        }  # fmt: skip
        return {"air": air}, density_of_air(t, p, h)
    room = {
        "temperature": ["18 °C", "24 °C"],
        "pressure": [f"{middle - 20:.1f} hPa", f"{middle + 20:.1f} hPa"],
        "humidity": ["40 %", "60 %"],
    }
    return {"room": room}, density_of_air(t, p, h)


def weigh(settings: WeightSettings, chance: random.Random) -> Outcome:
    nominal, weight_class = Decimal(settings.nominal), WeightClass(settings.weight_class)
    mpe = weight_mpe(nominal, weight_class)
    tables, air = air_tables(chance, settings.altitude, measured=settings.air_measured)

    sizes = SUMS[settings.nominal] if settings.summed else (settings.nominal,)
    error, metal = chance.gauss(0, 1), settings.reference_metal  # one source for all pieces
    pieces = [
        certified_piece(
            chance, f"R{n}", size, mpe / 3 / len(sizes), metal, chance.choice((1.2, air)), error
        )
        for n, size in enumerate(sizes)
    ]

    lowest, highest = density_limits(nominal, weight_class) or (0, math.inf)
    test: dict[str, object] = {"id": "T", "nominal": f"{nominal} g", "class": str(weight_class)}
    if settings.metal:
        test["material"] = settings.metal
        density = chance.gauss(MATERIALS[settings.metal][0], MATERIALS[settings.metal][1] / 2)
    else:
        density = (lowest or 8000) + chance.uniform(-20, 60)
        test |= {"density": f"{chance.gauss(density, 5):.1f} kg/m3", "density_U": "10 kg/m3"}
    # A third of the weights are only just outside their class, where a false pass is likeliest.
    share = chance.choice((chance.random(), chance.random(), chance.uniform(1, 1.05)))
    truth = chance.choice((-1, 1)) * share * mpe
    body = Body.of_conventional_mass(float(nominal) + truth, density)

    sigma = settings.noise * mpe
    d = Decimal(1).scaleb(math.floor(math.log10(sigma)))
    a, b = (indicated(load, air, air) for load in ([piece for _, piece in pieces], [body]))
    zero, creep = chance.uniform(0, float(d)) - a, chance.gauss(0, sigma)
    rows = [
        [
            displayed(chance.gauss(x + zero, sigma) + n * creep, d)
            for n, x in enumerate((a, b, b, a))
        ]
        for _ in range(settings.cycles)
    ]
    instrument: dict[str, object] = {"d": f"{d:f} g"}
    if settings.pool:
        squares = sum(chance.gauss(0, sigma) ** 2 for _ in range(settings.pool))
        instrument["repeatability"] = f"{math.sqrt(squares / settings.pool):.12f} g"
        instrument["repeatability_dof"] = settings.pool
    sheet = tables | {
        "procedure": "weights", "method": "oiml-r111", "cycle": "ABBA", "cycles": settings.cycles,
        "unit": "g", "reference": [table["id"] for table, _ in pieces], "test": "T",
        "instrument": instrument, "readings": {"indications": rows},
        "weight": [*(table for table, _ in pieces), test],
    }  # fmt: skip
    (found,) = check_worksheet(sheet).evaluate().results
    wrong_density = not settings.metal and not lowest <= density <= highest
    return Outcome(
        abs(found.value - truth) <= found.U, share > 1 or wrong_density, found.conforms is True
    )


@dataclass(frozen=True)
class BalanceSettings:
    capacity: int  # g
    intervals: int  # Max over d
    weight_class: str
    certified: bool  # or else the weights are used at their nominal values
    buoyancy: str
    altitude: int
    noise: float  # s of a reading, over d
    repeats: int
    eccentricity: float  # at a corner with half of Max, over d

    @classmethod
    def drawn(cls, group: int) -> "BalanceSettings":
        chance = random.Random(f"balances {group}")
        buoyancy = ("adjusted", "not-adjusted", "temperature-range", "corrected")[group % 4]
        intervals, weight_class = chance.choice(
            ((2_000_000, "E2"), (200_000, "E2"), (200_000, "F1"), (20_000, "F2"), (2000, "M1"))
        )
        return cls(
            capacity=chance.choice((200, 2000, 20_000)),
            intervals=intervals,
            weight_class=weight_class,
            certified=chance.random() < 0.7,
            buoyancy=buoyancy,
            altitude=chance.choice((0, 1500, 2600) if buoyancy == "corrected" else (0, 400)),
            noise=chance.choice((0.2, 0.5, 1, 3)),
            repeats=chance.choice((5, 6, 10)),
            eccentricity=chance.choice((0, 1, 4)),
        )


def calibrate(settings: BalanceSettings, chance: random.Random) -> Outcome:
    """One of the four loads is looked at."""
    capacity, d = settings.capacity, Decimal(settings.capacity) / settings.intervals
    tables, air = air_tables(chance, settings.altitude, measured=True)
    adjusted_in = air
    if settings.buoyancy in ("not-adjusted", "temperature-range"):
        tables, adjusted_in = air_tables(chance, settings.altitude, measured=False)

    weights, bodies, error = [], {}, chance.gauss(0, 1)
    for name, size in (("Q", capacity // 4), ("H", capacity // 2), ("W", capacity)):
        mpe = weight_mpe(Decimal(size), WeightClass(settings.weight_class))
        table, body = certified_piece(chance, name, str(size), mpe, "stainless steel", 1.2, error)
        if not settings.certified:
            table = {key: table[key] for key in ("id", "nominal", "density", "density_U")}
            body = Body.of_conventional_mass(size + chance.uniform(-mpe, mpe), body.density)
        weights.append(table | {"class": settings.weight_class})
        bodies[name] = body

    span, bow = chance.gauss(0, 5 * float(d)), chance.gauss(0, 3 * float(d))
    at_corner = settings.eccentricity * float(d)

    def true_error(load: float) -> float:
        share = load / capacity
        return span * share + 4 * bow * share * (1 - share)

    def read(names: str, off_centre: float = 0.0) -> Decimal:
        """`off_centre` is the share of the way to the worst corner. Zero is set to within d/2."""
        load = indicated([bodies[name] for name in names], air, adjusted_in)
        value = load + true_error(load) + off_centre * at_corner * load / (capacity / 2)
        value += chance.uniform(-0.5, 0.5) * float(d)
        return displayed(chance.gauss(value, settings.noise * float(d)), d)

    loads = ("Q", "H", "QH", "W")
    corners = {"front_left": 1, "back_left": 0.3, "back_right": -1, "front_right": -0.3}
    sheet = tables | {
        "procedure": "balance", "method": "euramet-cg18", "unit": "g", "weight": weights,
        "instrument": {"max": f"{capacity} g", "d": f"{d:f} g"},
        "cg18": {"buoyancy": settings.buoyancy, "temperature_range": "6 K"},
        "repeatability": {"load": "H", "readings": [read("H") for _ in range(settings.repeats)]},
        "eccentricity": {"load": "H", "centre": read("H")}
        | {corner: read("H", share) for corner, share in corners.items()},
        "indication": [
            {"load": list(names), "readings": read(names, chance.uniform(-0.5, 0.5))}
            for names in loads
        ],
    }  # fmt: skip
    index = chance.randrange(len(loads))
    found = check_worksheet(sheet).evaluate().results[index]
    return Outcome(abs(found.value - true_error(capacity * (index + 1) / 4)) <= found.U)


@dataclass(frozen=True)
class Tally:
    settings: WeightSettings | BalanceSettings
    covered: float
    outside: int
    passed_outside: int
    passed_inside: int


def study(kind: str, trials: int, group: int) -> Tally:
    chance = random.Random(f"trials of {kind} {group}")
    if kind == "weights":
        settings = WeightSettings.drawn(group)
        outcomes = [weigh(settings, chance) for _ in range(trials)]
    else:
        settings = BalanceSettings.drawn(group)
        outcomes = [calibrate(settings, chance) for _ in range(trials)]
    return Tally(
        settings,
        covered=sum(each.covered for each in outcomes) / trials,
        outside=sum(each.outside for each in outcomes),
        passed_outside=sum(each.passed and each.outside for each in outcomes),
        passed_inside=sum(each.passed and not each.outside for each in outcomes),
    )


def main(kind: str = "weights", groups: str = "60", trials: str = "2000") -> None:
    with ProcessPoolExecutor() as pool:
        tallies = list(pool.map(partial(study, kind, int(trials)), range(int(groups))))
    for tally in tallies:
        false_passes = tally.passed_outside / (tally.outside or 1)
        mark = "FAILS" if tally.covered < 0.93 or false_passes > 0.025 else ""
        print(f"{tally.covered:6.1%} {false_passes:5.1%} {mark:5}", *vars(tally.settings).values())
    shares = [tally.covered for tally in tallies]
    print(f"Within U: {min(shares):.1%} to {max(shares):.1%}")
    if outside := sum(tally.outside for tally in tallies):
        worst = max(tally.passed_outside / tally.outside for tally in tallies)
        print(
            f"Passed: {sum(t.passed_outside for t in tallies)} of {outside} outside their class"
            f" (at worst {worst:.1%} of a group), and {sum(t.passed_inside for t in tallies)}"
            " inside"
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
