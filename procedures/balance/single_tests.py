"""The figures and the tables of a balance's single tests."""

from collections.abc import Iterator

from typing_extensions import TypedDict

from counterpoise.language.message import Figure, Message, Words
from counterpoise.metrology import printed
from counterpoise.metrology.statistics import deviation
from counterpoise.procedures.balance.sheet import TESTS, BalanceSheet, Test
from counterpoise.procedures.balance.stage import Point, Stage, changes
from counterpoise.procedures.corrections import Correction, applies
from counterpoise.procedures.results import terms
from counterpoise.procedures.results.display import Tabulation
from counterpoise.procedures.results.result import Json

REPEATABILITY = Message("repeatability_title", "Repeatability")
ECCENTRICITY = Message("eccentricity_title", "Eccentricity")
TEST_NAMES = {
    "repeatability": Message("repeatability", "repeatability"),
    "eccentricity": Message("eccentricity", "eccentricity"),
    "hysteresis": Message("hysteresis", "hysteresis"),
    "indication": Message("indication_test", "indication"),
}


def indicated(sheet: BalanceSheet, point: Point) -> str:
    """A point's indication to the last digit of the display, or a mean to one digit more."""
    places = -int(sheet.as_reading(point.interval.d).normalize().as_tuple().exponent)
    # A reading that was converted from another unit may have any number of digits.
    if applies(Correction.ALL_DIGITS) and places < point.places <= places + 2:
        places = point.places
    if point.count > 1:
        places += 1
    return f"{sheet.shown(point.indication):.{max(places, 0)}f}"


class TestFigures(TypedDict):
    repeatability: list[Json]
    eccentricity: list[Json]
    hysteresis: list[Json]


def figures_of_tests(stage: Stage) -> TestFigures:
    sheet, tests = stage.sheet, stage.tests

    def load(test: Test) -> float:
        return sheet.shown(float(sheet.cargo(test, "load").nominal))

    return TestFigures(
        repeatability=[
            {"load": load(t), "n": len(t.net), "s": deviation(t.net)}
            for t in tests.repeatability
            if t.done
        ],
        eccentricity=[
            {"load": load(t), "differences": t.differences(), "largest": t.largest()}
            for t in tests.eccentricity
            if t.done
        ],
        hysteresis=[
            {"load": load(t), "loaded": changes(t)[0], "zero": changes(t)[1]}
            for t in tests.hysteresis
            if t.done
        ],
    )


def tables_of_tests(stage: Stage, kinds: tuple[str, ...] = TESTS) -> Iterator[Tabulation]:
    sheet, figures, unit = stage.sheet, figures_of_tests(stage), stage.sheet.unit
    load = terms.load_in(unit)
    if "repeatability" in kinds and figures["repeatability"]:
        rows = [list(entry.values()) for entry in figures["repeatability"]]
        columns = [load, Message("readings", "Readings"), terms.s_in(unit)]
        yield Tabulation(stage.titled(REPEATABILITY), columns, rows, code="repeatability_tests")
    for test in stage.tests.eccentricity:
        if "eccentricity" in kinds and test.done:
            mass = printed.mass(sheet.cargo(test, "load").nominal)
            yield test.table(stage.titled(at_load(ECCENTRICITY, mass)), unit)
    if "hysteresis" in kinds and figures["hysteresis"]:
        rows = [list(entry.values()) for entry in figures["hysteresis"]]
        title = Message("hysteresis_tests", "Hysteresis, falling minus rising")
        columns = [
            load,
            Message("loaded_in", "Loaded / {unit}", unit=unit),
            Message("at_zero_in", "At zero / {unit}", unit=unit),
        ]
        yield Tabulation(stage.titled(title), columns, rows, code=title.code)
    if "indication" in kinds and (points := stage.points()):
        rows = [
            [
                p.label,
                " + ".join(p.load.ids),
                indicated(sheet, p),
                sheet.shown(p.excess - p.load.offset),
            ]
            for p in points
        ]
        title = Message("indications", "Indications")
        columns = [
            terms.LOAD,
            terms.WEIGHTS,
            terms.indication_in(unit),
            Message("minus_mass_in", "Minus conventional mass / {unit}", unit=unit),
        ]
        yield Tabulation(stage.titled(title), columns, rows, code=title.code)


def at_load(test: Message, load: Words | Figure) -> Message:
    return Message("test_at_load", "{test} at {load}", test=test, load=load)
