"""Made-up calibrations in which nothing has slipped, with drawn settings.

`drawn(kind, number)` gives a worksheet. With another `visit` it gives the same items and standards
on an earlier day, with other air and other readings. The indications come from the balance of
forces, and owe nothing to Counterpoise's equations.
"""

import math
import random
from datetime import date, timedelta
from decimal import Decimal

from coverage_of_settings import Body, density_of_air, displayed, indicated, pressure_at

from counterpoise.metrology.classes import MATERIALS, WeightClass, weight_mpe

CLASSES = ("E1", "E2", "F1", "F2", "M1", "M2", "M3")
TODAY = date(2026, 6, 10)


def mpe_of(grams, name):
    return weight_mpe(Decimal(str(grams)), WeightClass(name))


def mass(grams, digits=2):
    """A mass as a certificate would print it."""
    rounded = Decimal(f"{grams:.{digits - 1}e}")
    for unit, power in (("kg", 3), ("g", 0)):
        if abs(rounded) >= 10**power:
            return f"{rounded.scaleb(-power):f} {unit}"
    return f"{rounded.scaleb(3):f} mg"


def exact(grams):
    grams = Decimal(str(grams))
    unit, power = ("kg", 3) if grams >= 1000 else ("g", 0) if grams >= 1 else ("mg", -3)
    return f"{grams.scaleb(-power).normalize():f} {unit}"


def decade(value):
    return Decimal(1).scaleb(math.floor(math.log10(value)))


class Day:
    """One visit. `fixed` draws what is the same at each visit, and `noise` all the rest."""

    def __init__(self, kind, number, visit):
        self.fixed = random.Random(f"{kind} {number}")
        self.noise = random.Random(f"{kind} {number} {visit}")
        self.name, self.years_ago = f"{kind[:2]}{number}", visit / 3
        self.date = TODAY - timedelta(days=round(365 * self.years_ago))
        self.altitude = self.fixed.choice((0, 0, 0, 50, 400, 1500, 2600, 3600))
        self.pressure = pressure_at(self.altitude) * (1 + self.noise.gauss(0, 0.009))
        self.temperature = self.fixed.choice((20, 20, 21, 23)) + self.noise.uniform(-0.6, 0.6)
        self.humidity = self.noise.uniform(43, 57)

    def anywhere(self):
        """Move out of the laboratory, into a shop, a store or a hot factory."""
        self.temperature = self.fixed.choice((8, 15, 22, 28, 35, 40)) + self.noise.uniform(-2, 2)
        self.humidity = self.noise.uniform(15, 85)

    @property
    def air_density(self):
        return density_of_air(self.temperature, self.pressure, self.humidity)

    def air(self, count=2, wander=0.1):
        def samples(value, step, form):
            return [form.format(value + self.noise.gauss(0, step)) for _ in range(count)]

        return {
            "temperature": samples(self.temperature, wander, "{:.1f} °C"),
            "pressure": samples(self.pressure, 0.3, "{:.1f} hPa"),
            "humidity": samples(self.humidity, 0.5, "{:.0f} %"),
            "temperature_u": self.fixed.choice(("0.02 K", "0.05 K", "0.1 K", "0.3 K")),
            "pressure_u": self.fixed.choice(("0.05 hPa", "0.2 hPa", "0.5 hPa", "1 hPa")),
            "humidity_u": self.fixed.choice(("0.8 %", "1.5 %", "2 %", "3 %")),
        }

    def room(self):
        middle = round(pressure_at(self.altitude))
        return {
            "temperature": ["18 °C", "25 °C"],
            "pressure": [f"{middle - 35} hPa", f"{middle + 35} hPa"],
            "humidity": ["40 %", "60 %"],
        }

    def standard(self, name, grams, weight_class, *, measured=False):
        """A standard's table, and its body."""
        chance, mpe = self.fixed, mpe_of(grams, weight_class)
        U = float(f"{mpe * chance.choice((0.32, 0.3, 0.3, 0.2, 0.12)):.1e}")
        step = float(decade(U)) / 10
        correction = round(chance.uniform(-0.6, 0.6) * mpe / step) * step
        places = max(round(-math.log10(step * 1000)), 0)
        table = {
            "id": f"{self.name}-{name}", "nominal": exact(grams), "class": weight_class,
            "correction": f"{correction * 1000:.{places}f} mg", "U": mass(U), "k": 2,
            "drift": mass(U * chance.choice((0.3, 0.5, 1))), "certificate": f"C-{self.name}",
        }  # fmt: skip
        if chance.random() < 0.3:
            del table["class"]
        density = self.density(table, measured=measured or weight_class == "E1", metal=None)
        conventional = grams + correction + chance.gauss(0, U / 2)
        return table, Body.of_conventional_mass(conventional, density)

    def density(self, table, *, measured, metal):
        chance = self.fixed
        if measured:
            stated, U = round(chance.uniform(7960, 8040)), chance.choice((2, 4, 10))
            table |= {"density": f"{stated} kg/m3", "density_U": f"{U} kg/m3"}
        else:
            metal = metal or "stainless steel"
            stated, U = MATERIALS[metal]
            stated_as = {"density": f"{stated:.0f} kg/m3", "density_U": f"{U:.0f} kg/m3"}
            table |= chance.choice(({"material": metal}, stated_as))
        return chance.gauss(stated, U / 2)

    def unknown(self, name, grams, weight_class):
        """A customer's weight. One of class M is worn, and may be far out of its class."""
        chance, mpe = self.fixed, mpe_of(grams, weight_class)
        table = {"id": f"{self.name}-{name}", "nominal": exact(grams), "class": weight_class}
        metal, yearly = None, chance.gauss(0, 0.04)
        if weight_class.startswith("M"):
            metal = chance.choice(("brass", "grey cast iron" if grams >= 1000 else "brass", None))
            yearly = -chance.choice((0.05, 0.2, 0.6, 1.5))
        is_fine = weight_class.startswith("E") or (weight_class == "F1" and self.altitude > 500)
        density = self.density(table, measured=is_fine, metal=metal)
        error = mpe * (chance.uniform(-0.8, 0.8) + yearly * (1 - self.years_ago))
        return table, Body.of_conventional_mass(grams + error, density)

    def comparator(self, mpe):
        """Its table, its d and the s of one reading."""
        sigma = mpe * self.fixed.choice((0.005, 0.01, 0.02, 0.04))
        d = decade(sigma * self.fixed.choice((1, 1, 1.5, 0.5)))
        pooled = mass(math.hypot(sigma, float(d) / 3) * self.fixed.choice((1, 1.2, 1.5, 2)))
        return {"id": f"{self.name}-c{d}", "d": exact(d), "repeatability": pooled}, d, sigma

    def rows(self, loads, count, d, sigma, unit):
        """Cycles of these loads, with a drift, as a comparator shows them."""
        shown = [indicated(load, self.air_density, self.air_density) for load in loads]
        creep, zero = self.noise.gauss(0, sigma), self.noise.gauss(0, 3 * sigma) - shown[0]
        values = [
            displayed(self.noise.gauss(x + zero, sigma) + n * creep, d).scaleb(3 * (unit == "mg"))
            for n, x in enumerate(shown * count)
        ]
        return [values[n : n + len(loads)] for n in range(0, len(values), len(loads))]

    def sheet(self, procedure, **keys):
        customer = {"name": f"Customer {self.name}", "address": "1 Sample Street", "country": "GB"}
        run = {"operator": "Operator", "date": self.date}
        return {"procedure": procedure, "customer": customer, "run": run} | keys


def finer(weight_class, steps=1):
    return CLASSES[max(CLASSES.index(weight_class) - steps, 0)]


def weights(day):
    chance = day.fixed
    grams = chance.choice((1, 10, 50, 200, 1000, 1000, 5000, 20_000))
    name, cycle = chance.choice(CLASSES[1:]), chance.choice(("ABBA", "ABBA", "ABA"))
    thin = day.altitude > 500
    reference, a = day.standard("R", grams, finer(name, chance.choice((1, 1, 2))), measured=thin)
    test, b = day.unknown("T", grams, name)
    instrument, d, sigma = day.comparator(mpe_of(grams, name))
    count = chance.choice((3, 5) if name == "E2" or cycle == "ABA" else (1, 2, 3, 3, 5))
    sheet = day.sheet("weights", method="oiml-r111", cycle=cycle, cycles=count, air=day.air())
    if count == 5 and chance.random() < 0.6:
        del instrument["repeatability"]
    elif name.startswith(("M", "F2")) and not day.altitude and chance.random() < 0.5:
        del sheet["air"]
        sheet |= {"method": "jis-b7609", "room": {"density": ["1.153 kg/m3", "1.217 kg/m3"]}}
        instrument["control_factor"] = 3
    if chance.random() < 0.4:
        instrument |= {
            "eccentricity": mass(chance.choice((2, 5)) * sigma),
            "offset_ratio": Decimal("0.2"),
        }
    unit = "g" if d >= Decimal("0.001") else "mg"
    loads = [[a], [b], [b], [a]] if cycle == "ABBA" else [[a], [b], [a]]
    return sheet | {
        "unit": unit, "reference": reference["id"], "test": test["id"], "instrument": instrument,
        "weight": [reference, test],
        "readings": {"indications": day.rows(loads, count, d, sigma, unit)},
    }  # fmt: skip


def whole_set(day):
    chance, tables, pieces = day.fixed, [], []
    name, sizes = chance.choice(CLASSES[2:6]), chance.choice(((20, 50, 100), (100, 200, 500)))
    bench, d, sigma = day.comparator(mpe_of(sizes[0], name))
    count = chance.choice((1, 2, 3))
    for grams in sizes:
        reference, a = day.standard(f"R{grams}", grams, finer(name), measured=day.altitude > 500)
        test, b = day.unknown(f"T{grams}", grams, name)
        rows = day.rows([[a], [b], [b], [a]], count, d, sigma, "mg")
        tables += [reference, test]
        pieces.append(
            {
                "test": test["id"],
                "reference": [reference["id"]],
                "cycles": count,
                "indications": rows,
            }
        )
    tests = [piece["test"] for piece in pieces]
    return day.sheet(
        "set", unit="mg", test=tests, weight=tables, comparator=[bench], piece=pieces, air=day.air()
    )


def design(day):
    chance = day.fixed
    grams, name, count = (
        chance.choice((100, 1000, 10_000)),
        chance.choice(("E2", "F1")),
        chance.choice((3, 4)),
    )
    made = [day.standard("R", grams, finer(name), measured=True)]
    made += [day.unknown(f"T{n}", grams, name) for n in range(1, count)]
    bench, d, sigma = day.comparator(mpe_of(grams, name))
    ids, rows = [table["id"] for table, _ in made], []
    for plus in range(count):
        for minus in range(plus + 1, count):
            a, b = [made[plus][1]], [made[minus][1]]
            rows += day.rows([a, b, b, a], 1, d, sigma, "mg")
    series = {"design": f"{count}-1", "weights": ids, "restraint": ids[0], "readings": rows}
    tables = [table for table, _ in made]
    return day.sheet(
        "design", unit="mg", weight=tables, comparator=[bench], series=[series], air=day.air()
    )


def comparator(day):
    grams = day.fixed.choice((10, 1000, 20_000))
    (reference, a), (test, b) = day.standard("A", grams, "E2"), day.unknown("B", grams, "F1")
    table, d, sigma = day.comparator(mpe_of(grams, "F1"))
    rows = day.rows([[a], [b], [b], [a]], 10, d, sigma, "mg")
    corners = ("front_left", "back_left", "back_right", "front_right")
    tilt = {corner: day.fixed.gauss(0, 3 * sigma) for corner in corners} | {"centre": 0}
    off_centre = {
        place: [displayed(day.noise.gauss(x, sigma), d).scaleb(3) for _ in range(1 + (not x))]
        for place, x in tilt.items()
    }
    cycles = {"cycle": "ABBA", "cycles": 10, "reference": reference["id"], "test": test["id"]}
    return day.sheet(
        "comparator", unit="mg", weight=[reference, test],
        instrument={"id": table["id"], "d": table["d"]},
        repeatability=cycles | {"readings": rows},
        eccentricity={"load": reference["id"]} | off_centre,
    )  # fmt: skip


def balance(day):
    chance, noise = day.fixed, day.noise
    top = chance.choice((200, 2000, 20_000))
    steps, name, kind = chance.choice(
        ((2_000_000, "E2", "I"), (200_000, "F1", "II"), (20_000, "F2", "II"), (2000, "M1", "III"))
    )
    d, method = (
        Decimal(top) / steps,
        chance.choice(("euramet-cg18", "euramet-cg18", "jcss", "bsmi")),
    )
    if steps <= 20_000:
        day.anywhere()
    if day.altitude > 500 and method == "euramet-cg18":
        method = "jcss"
    made = {n: day.standard(n, top // part, name) for n, part in (("Q", 4), ("H", 2), ("W", 1))}
    for table, _ in made.values():
        table["class"] = name
    sigma, step = chance.choice((0.2, 0.5, 0.8, 1.5)) * float(d), float(d)
    # A balance that has not been adjusted for a long time is far out at Max.
    span = noise.gauss(0, chance.choice((1, 3, 30)) * step)
    bow, corner = chance.gauss(0, 1.5 * step), chance.gauss(0, chance.choice((1, 3)) * step)

    def read(names, shift=0.0):
        load = indicated([made[each][1] for each in names], 1.2, 1.2)
        share = load / top
        value = load + span * share + 4 * bow * share * (1 - share) + shift
        return displayed(noise.gauss(value, sigma if names else sigma / 2), d)

    def ids(names):
        return [made[each][0]["id"] for each in names]

    places = ("front_left", "back_left", "back_right", "front_right")
    if method == "bsmi":
        places = ("front", "left", "back", "right")
    repeats = chance.choice((6, 10))
    tilted = zip(places, (1, 0.3, -1, -0.3), strict=True)
    instrument = {"id": day.name, "max": exact(top * 11 // 10), "d": exact(d)}
    sheet = day.sheet(
        "balance", method=method, unit="g", place=f"Site {day.name}", instrument=instrument,
        weight=[table for table, _ in made.values()], air=day.air(wander=0.5),
        repeatability=[{"load": ids("H"), "readings": [read("H") for _ in range(repeats)]}],
        eccentricity=[
            {"load": ids("H"), "centre": [read("H"), read("H")]}
            | {place: [read("H", share * corner)] for place, share in tilted}
        ],
        indication=[{"load": ids(n), "readings": [read(n)]} for n in ("", "Q", "H", "QH", "W")],
    )  # fmt: skip
    if method == "jcss":
        instrument["temperature_coefficient"] = "1.5 ppm/K" if steps > 20_000 else "5 ppm/K"
    if method == "bsmi":
        instrument["offset_ratio"] = Decimal("0.5")
        sheet["room"] = {"density": [f"{day.air_density + x:.3f} kg/m3" for x in (-0.03, 0.03)]}
        rounds = [[read(""), read("H"), read("H"), read("")] for _ in range(3)]
        sheet["hysteresis"] = [{"load": ids("H"), "extra": ids("Q"), "readings": rounds}]
    judged_by = chance.choice(("nothing", "class", "tolerance"))
    if judged_by == "class":
        instrument["e"] = exact(d * 10 if steps >= 200_000 else d)
        sheet["conformity"] = {"class": kind, "in_service": True, "rule": "simple"}
    elif judged_by == "tolerance":
        sheet["conformity"] = {"tolerance": exact(d * chance.choice((10, 20, 50)))}
    return sheet


def water_density(celsius):
    """Kell's formula of 1975, in g/mL, which is not the one that Counterpoise uses."""
    terms = (999.83952, 16.945176, -7.9870401e-3, -46.170461e-6, 105.56302e-9, -280.54253e-12)
    return sum(c * celsius**n for n, c in enumerate(terms)) / (1 + 16.87985e-3 * celsius) / 1000


def _weighed_water(day, millilitres, celsius):
    air = day.air_density / 1000
    return millilitres * (water_density(celsius) - air) / (1 - air / 8)


def flask(day):
    chance, noise = day.fixed, day.noise
    # The nominal volume, the tolerance of class A and the neck in mm, as ISO 1042 has them.
    size, tolerance, neck = chance.choice(
        ((10, 0.025, 7), (100, 0.1, 13), (250, 0.15, 15), (1000, 0.4, 23), (5000, 1.2, 38))
    )
    d = decade(tolerance / 30)
    true, glass = size + chance.uniform(-0.8, 0.8) * tolerance, 15 + 0.27 * size
    water, fillings = day.temperature + noise.uniform(-0.8, 0.8), []
    for _ in range(chance.choice((3, 5))):
        t, empty = round(noise.gauss(water, 0.08), 1), noise.gauss(glass, float(d))
        volume = noise.gauss(true, math.pi * (neck / 20) ** 2 * 0.008)
        full = empty + _weighed_water(day, volume, t)
        readings = {"empty": displayed(empty, d), "full": displayed(full, d)}
        fillings.append(readings | {"water_temperature": f"{t} °C"})
    expansion, limit = chance.choice((("9.9", "0.5"), ("27", "2")))
    vessel = {
        "id": day.name, "kind": "flask", "nominal": f"{size} mL", "neck_diameter": f"{neck} mm",
        "reference_temperature": "20 °C", "expansion": f"{expansion} ppm/K",
        "expansion_limit": f"{limit} ppm/K", "tolerance": f"{tolerance} mL",
    }  # fmt: skip
    uncertainty = {
        "mass": exact(d), "air_density": "0.002 kg/m3", "water_purity_limit": "5 ppm",
        "water_temperature": chance.choice(("0.02 K", "0.1 K")), "weight_density_limit": "60 kg/m3",
        "meniscus_limit": chance.choice(("0.1 mm", "0.25 mm")),
    }  # fmt: skip
    return day.sheet(
        "volume", method=chance.choice(("euramet-cg19", "jcss")), unit="g", vessel=vessel,
        uncertainty=uncertainty, filling=fillings, air=day.air(1), traceability="Certificate B-7.",
    )  # fmt: skip


def pipette(day):
    chance, noise = day.fixed, day.noise
    # The volume and the two limits in µL, as ISO 8655-2 has them.
    size, systematic, scatter = chance.choice(((10, 0.12, 0.08), (200, 1.6, 0.6), (1000, 8, 3)))
    d, t = (
        Decimal("0.001" if size < 100 else "0.01"),
        round(day.temperature + noise.uniform(-0.5, 0.5), 1),
    )
    true, s = size + chance.uniform(-1.2, 1.2) * systematic, chance.uniform(0.15, 0.7) * scatter
    total, loss, fillings = 0.0, 2 * d, []
    for _ in range(10):
        total += _weighed_water(day, noise.gauss(true, s), t) - float(loss)
        fillings.append({"full": displayed(total, d)})
    fillings[0] |= {"empty": 0 * d, "water_temperature": f"{t} °C"}
    vessel = {
        "id": day.name, "kind": "pipette", "nominal": f"{size} µL",
        "reference_temperature": "20 °C",
        "expansion": "240 ppm/K", "expansion_limit": "12 ppm/K", "tolerance": f"{systematic} µL",
        "random_tolerance": f"{scatter} µL",
    }  # fmt: skip
    uncertainty = {
        "mass": f"{d} mg", "air_density": "0.002 kg/m3", "water_purity_limit": "5 ppm",
        "water_temperature": "0.1 K", "weight_density_limit": "60 kg/m3",
    }  # fmt: skip
    return day.sheet(
        "volume", method="euramet-cg19", unit="mg", evaporation=f"{loss} mg", vessel=vessel,
        uncertainty=uncertainty, filling=fillings, air=day.air(1), traceability="Certificate B-7.",
    )  # fmt: skip


def scale(day):
    chance = day.fixed
    day.anywhere()
    top, e = chance.choice(((200, 1), (2000, 5), (10_000, 20), (20_000, 50)))
    slope, sigma, points = chance.uniform(-1.5, 1.5) * e, chance.uniform(0.06, 0.2) * e, []
    for load in (top // 4, top // 2, top):
        errors = [
            displayed(day.noise.gauss(slope * load / top, sigma), Decimal(e) / 10)
            for _ in range(10)
        ]
        limit = Decimal(e) * (1 if load < top else Decimal("1.5"))
        pieces = [exact(load)] if load != 2500 else ["2 kg", "500 g"]
        point = {"indication": exact(load), "weights": pieces, "class": "M1"}
        values = chance.choice(({"errors": errors}, {"loads": [load - x for x in errors]}))
        points.append(point | {"tolerance": exact(limit)} | values)
    instrument = {"id": day.name, "max": exact(top), "e": exact(e)}
    return day.sheet(
        "scale", method="jjg17", unit="g", instrument=instrument, point=points, air=day.air(),
        place=f"Market {day.name}", traceability="Certificate M-52.",
    )  # fmt: skip


def study(day):
    s = day.fixed.choice((0.02, 0.05, 0.1))
    bias = {name: day.fixed.gauss(0, 2 * s) for name in "ABC"}
    cells = [
        {
            "day": f"D{number}",
            "operator": name,
            "values": [displayed(day.noise.gauss(100 + x, s), Decimal("0.01")) for _ in range(4)],
        }
        for number in (1, 2)
        for name, x in bias.items()
    ]
    return day.sheet("study", method="anova", factors=["day", "operator"], unit="mL", cell=cells)


# Each kind of work, with its share of a trial.
KINDS = {
    "weights": (weights, 6),
    "set": (whole_set, 2),
    "design": (design, 2),
    "comparator": (comparator, 1),
    "balance": (balance, 4),
    "flask": (flask, 2),
    "pipette": (pipette, 1),
    "scale": (scale, 1),
    "study": (study, 1),
}
IN_TURN = [kind for kind, (_, share) in KINDS.items() for _ in range(share)]


def drawn(number, visit=0):
    """The kind and the worksheet of one made-up calibration."""
    kind = IN_TURN[number % len(IN_TURN)]
    return kind, KINDS[kind][0](Day(kind, number, visit))
