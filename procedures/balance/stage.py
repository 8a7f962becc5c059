"""What a balance's tests found, before any method is applied. Masses are in g."""

from dataclasses import dataclass
from decimal import Decimal
from typing import TypeVar

from counterpoise.language.message import Message, Words, phrase
from counterpoise.metrology import printed
from counterpoise.metrology.statistics import deviation, mean
from counterpoise.metrology.units import convert_mass, mass_text
from counterpoise.procedures.balance.sheet import (
    BalanceSheet,
    Hysteresis,
    Indication,
    Test,
    Tests,
)
from counterpoise.procedures.results import terms
from counterpoise.procedures.results.terms import AS_FOUND, AS_LEFT
from counterpoise.procedures.shared.eccentricity import Eccentricity
from counterpoise.procedures.sheets.intervals import Interval
from counterpoise.procedures.sheets.weight import Load

T = TypeVar("T", bound=Test)


@dataclass(frozen=True)
class Scatter:
    load: Decimal
    s: float
    count: int
    span: float


@dataclass(frozen=True)
class Point:
    """One test load of the errors of indication."""

    load: Load
    excess: float  # the mean net indication minus the nominal value
    count: int
    tare: Decimal
    falling: bool
    range: int
    at_zero: Interval
    interval: Interval
    places: int = 0  # the most decimals that one of its readings needs, in the sheet's unit

    @property
    def nominal(self) -> float:
        return float(self.load.nominal)

    @property
    def indication(self) -> float:
        return self.nominal + self.excess

    @property
    def label(self) -> Words:
        label: Words = mass_text(self.load.nominal)
        if self.tare:
            label = Message(
                "on_a_tare",
                "{load} on a tare of {tare}",
                load=printed.mass(self.load.nominal),
                tare=printed.mass(self.tare),
            )
        return Message("falling", "{load}, falling", load=label) if self.falling else label


@dataclass(frozen=True)
class Stage:
    """The balance as found, as left, or (with no name) in its only state."""

    sheet: BalanceSheet
    name: str
    tests: Tests

    @classmethod
    def all_of(cls, sheet: BalanceSheet) -> list["Stage"]:
        if not any(tables for _, tables in sheet.as_found):
            return [cls(sheet, "", sheet)]
        return [cls(sheet, AS_FOUND, sheet.as_found), cls(sheet, AS_LEFT, sheet)]

    @property
    def title(self) -> Message | None:
        return terms.STAGES.get(self.name)

    def titled(self, words: Words, number: int = 0, method: str = "") -> Words:
        """The words, followed by the range, the stage and the method, where they need telling."""
        weighing_range = None
        if number and self.sheet.instrument.ranges:
            weighing_range = Message("range_number", "range {number}", number=number)
        return phrase([words, weighing_range, self.title, method])

    @property
    def adjusted(self) -> bool:
        return self.name == AS_LEFT or (not self.name and self.sheet.adjust is not None)

    def own(self, kind: str) -> list[Test]:
        return [test for test in getattr(self.tests, kind) if test.done]

    def _done(self, tests: list[T], otherwise: list[T], number: int) -> list[T]:
        """The finished tests that serve a range of this stage.

        An adjustment changes only the span, so a stage may borrow the other stage's tests. A range
        that has a test of its own uses that.
        """
        done = [test for test in tests if test.done] or [test for test in otherwise if test.done]
        return [test for test in done if self.sheet.range_of(test) == number] or done

    def scatters(self, number: int = 0) -> list[Scatter]:
        sheet = self.sheet
        tests = self._done(
            self.tests.repeatability, sheet.repeatability + sheet.as_found.repeatability, number
        )
        found = [
            Scatter(
                sheet.cargo(t, "load").nominal,
                sheet.grams(deviation(t.net)),
                len(t.net),
                sheet.grams(max(t.net) - min(t.net)),
            )
            for t in tests
        ]
        return sorted(found, key=lambda scatter: scatter.load)

    def scatters_in(self, number: int, interval: Interval) -> list[Scatter]:
        """The repeatability tests of one interval or, if it has none, of the whole range."""
        found = self.scatters(number)
        return [
            s for s in found if self.sheet.instrument.interval_at(number, s.load) == interval
        ] or found

    def eccentricities(self, number: int = 0) -> list[tuple[Eccentricity, float]]:
        sheet = self.sheet
        tests = self._done(
            self.tests.eccentricity, sheet.eccentricity + sheet.as_found.eccentricity, number
        )
        return [(test, float(sheet.cargo(test, "load").nominal)) for test in tests]

    def relative_eccentricity(self, number: int, positions: tuple[str, ...]) -> float | None:
        found = (
            self.sheet.grams(test.largest(positions)) / load
            for test, load in self.eccentricities(number)
        )
        return max(found, default=None)

    def _hysteresis_tests(self, number: int) -> list[Hysteresis]:
        return self._done(
            self.tests.hysteresis, self.sheet.hysteresis + self.sheet.as_found.hysteresis, number
        )

    def relative_hysteresis(self, number: int) -> list[float]:
        """Each test's mean change under load, over that load."""
        return [
            abs(self.sheet.grams(changes(test)[0])) / float(self.sheet.cargo(test, "load").nominal)
            for test in self._hysteresis_tests(number)
        ]

    def hysteresis(self, number: int = 0) -> tuple[float, float] | None:
        """The largest mean change, falling minus rising, under load and at zero."""
        tests = self._hysteresis_tests(number)
        if not tests:
            return None
        loaded, unloaded = zip(*(changes(test) for test in tests), strict=True)
        return self.sheet.grams(max(loaded, key=abs)), self.sheet.grams(max(unloaded, key=abs))

    def point(self, test: Indication) -> Point:
        """A test of indication as a point. With no readings yet, its error is zero."""
        sheet, load = self.sheet, self.sheet.cargo(test, "load").weights
        excess = [convert_mass(value, sheet.unit, "g") - load.nominal for value in test.net]
        number = sheet.range_of(test)
        intervals = (
            sheet.instrument.intervals_of(number)[0],
            sheet.instrument.interval_at(number, load.nominal),
        )
        tare = sheet.cargo(test, "tare").nominal
        return Point(
            load,
            mean(excess or [Decimal(0)]),
            len(excess) or 1,
            tare,
            test.direction == "falling",
            number,
            *intervals,
            max((-int(value.normalize().as_tuple().exponent) for value in test.net), default=0),
        )

    def points(self) -> list[Point]:
        return [self.point(test) for test in self.tests.indication if test.done]

    def lacks(self, kinds: tuple[str, ...]) -> list[str]:
        has = {
            "repeatability": self.scatters(), "eccentricity": self.eccentricities(),
            "hysteresis": self.hysteresis(), "indication": self.own("indication"),
        }  # fmt: skip
        return [kind for kind in kinds if not has[kind]]


def changes(test: Hysteresis) -> tuple[float, float]:
    """The mean change, falling minus rising, under load and at zero."""
    loaded = mean([row[2] - row[1] for row in test.readings])
    at_zero = mean([row[3] - row[0] for row in test.readings])
    return loaded, at_zero
