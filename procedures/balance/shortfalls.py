"""Checks of a balance's readings, and where its tests fall short of their method."""

from collections.abc import Iterator
from decimal import Decimal

from counterpoise.language.message import Message
from counterpoise.metrology import printed
from counterpoise.metrology.air import far_from_conventional_air
from counterpoise.metrology.statistics import outlier
from counterpoise.metrology.units import convert_mass
from counterpoise.procedures.balance import cg18
from counterpoise.procedures.balance.method import Method
from counterpoise.procedures.balance.sheet import (
    BSMI,
    CG18,
    JCSS,
    BalanceSheet,
    Hysteresis,
    Repeated,
    Test,
)
from counterpoise.procedures.balance.single_tests import TEST_NAMES
from counterpoise.procedures.balance.stage import Stage
from counterpoise.procedures.doubts import Doubt, Level, note, outlier_kept, reservation
from counterpoise.procedures.results.checks import Check
from counterpoise.procedures.shared.eccentricity import Eccentricity
from counterpoise.procedures.sheets.document import slot_text


def _loaded(test: Test) -> list[Decimal]:
    if isinstance(test, Eccentricity):
        return [*test.centre, *(value for values in test.off_centre.values() for value in values)]
    if isinstance(test, Hysteresis):
        return [row[1] - row[0] for row in test.readings] + [
            row[2] - row[3] for row in test.readings
        ]
    return test.net


def far_readings(sheet: BalanceSheet) -> Iterator[Check]:
    for slot, test in sheet.tests():
        cargo = sheet.cargo(test, "load")
        d = sheet.instrument.interval_at(sheet.range_of(test), cargo.nominal).d
        # An eccentricity test may be read on a balance that was tared with the load at the centre.
        tared = (
            isinstance(test, Eccentricity)
            and test.done
            and abs(sheet.grams(test.centre[0])) < 0.01 * float(cargo.nominal)
        )
        expected = 0 if tared else cargo.nominal
        offsets = [convert_mass(value, sheet.unit, "g") - expected for value in _loaded(test)]
        worst = max(offsets, key=abs, default=Decimal(0))
        if abs(worst) > max(cargo.tolerance(d), 20 * float(d)):
            title = Message(
                "plausible_readings", "plausible readings ({place})", place=slot_text(slot)
            )
            detail = Message(
                "reading_far_from_load",
                "a reading is {off} from its load of {load}. {slip}",
                slip=Message("slip_reading_far_from_load", "Check it, the load and the `unit`"),
                off=printed.mass(worst),
                load=printed.mass(cargo.nominal),
            )
            yield Check(title, False, detail)


def outliers(sheet: BalanceSheet) -> Iterator[Doubt]:
    for slot, test in sheet.tests():
        if not isinstance(test, Repeated):
            continue
        load = sheet.cargo(test, "load").nominal
        d = sheet.instrument.interval_at(sheet.range_of(test), load).d
        if (index := outlier(test.net, sheet.shown(float(d)))) is not None:
            yield outlier_kept(
                Message(
                    "reading_at",
                    "{place}: Reading {number}, {value},",
                    place=slot_text(slot),
                    number=index + 1,
                    value=printed.number(test.readings[index], "f"),
                )
            )


def of_method(stage: Stage, method: Method) -> Iterator[Doubt]:
    """Where the tests fall short of what the method asks."""
    sheet, points = stage.sheet, stage.points()
    for number in sorted({point.range for point in points}):
        capacity, scatters = sheet.instrument.capacity_of(number), stage.scatters(number)
        heavy = method.name == CG18 and scatters[0].load >= 100_000
        repeats = 3 if heavy else method.repeats
        if min(scatter.count for scatter in scatters) < repeats:
            text = Message(
                "too_few_repeats",
                "Method {method} asks for {count} repeatability readings.",
                method=method.name,
                count=repeats,
            )
            # The other methods allow for few readings in k.
            yield Doubt(Level.RESERVATION if method.name == JCSS else Level.NOTE, text)
        tests = (
            (
                TEST_NAMES["repeatability"],
                method.repeatability,
                [scatter.load for scatter in scatters],
            ),
            (
                TEST_NAMES["eccentricity"],
                [method.eccentricity],
                [Decimal(load) for _, load in stage.eccentricities(number)],
            ),
            (
                Message("kind_test", "test"),
                method.points if method.tared_points else (),
                [p.load.nominal for p in points if not p.tare],
            ),
            (
                Message("kind_tared_test", "tared test"),
                method.tared_points,
                [p.load.nominal for p in points if p.tare],
            ),
        )
        for kind, windows, loads in tests:
            for window in windows:
                if not any(window.holds(load, capacity) for load in loads):
                    yield note(
                        "load_wanted",
                        "Method {method} asks for a {kind} load of {low} to {high} Max.",
                        method=method.name,
                        kind=kind,
                        low=printed.number(window.low),
                        high=printed.number(window.high),
                    )
    for weight in {w.id: w for point in points for w in point.load.pieces}.values():
        if (
            method.name != CG18
            and weight.drift is None
            and not (method.name == BSMI and weight.previous)
        ):
            yield note(
                "no_drift_in_method",
                "No `drift` is stated for {item}, so the {method} budget has none.",
                item=weight.id,
                method=method.name,
            )
        if method.name == CG18 and cg18.buoyancy_variant(stage) == "corrected":
            yield from weight.density_notes()
    if method.name == CG18:
        if len({point.nominal for point in points}) < 5:
            yield note(
                "five_points_wanted",
                "Method {method} asks for five test points, zero among them.",
                method=CG18,
            )
        densities = sheet.air.densities() or sheet.room.density_range() or ()
        if cg18.buoyancy_variant(stage) != "corrected" and any(
            map(far_from_conventional_air, densities)
        ):
            yield reservation(
                "air_needs_correction",
                'The air is over 10 % from 1.2 kg/m³, where only cg18.buoyancy = "corrected"'
                " holds.",
            )
