"""The eccentricity test, for balances and comparators alike."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Annotated, Self

from pydantic import Field, model_validator

from counterpoise.language.message import Message, Words
from counterpoise.metrology.errors import InputError
from counterpoise.metrology.statistics import mean
from counterpoise.procedures.corrections import Correction, applies
from counterpoise.procedures.results.display import Tabulation
from counterpoise.procedures.shared.loading import Cargo
from counterpoise.procedures.shared.steps import Weigh
from counterpoise.procedures.sheets import common_keys as common
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets.document import Document, Slot
from counterpoise.procedures.sheets.keys import declare
from counterpoise.procedures.sheets.schema import Table

CORNERS = ("front_left", "back_left", "back_right", "front_right")
SIDES = ("front", "back", "left", "right")
TABLE_CODE = "eccentricity_test"
POSITIONS = {
    "centre": Message("centre", "centre"),
    "front_left": Message("front_left", "front left"),
    "back_left": Message("back_left", "back left"),
    "back_right": Message("back_right", "back right"),
    "front_right": Message("front_right", "front right"),
    "front": Message("front", "front"),
    "back": Message("back", "back"),
    "left": Message("left", "left"),
    "right": Message("right", "right"),
}
_HEADLINES = {
    "centre": Message("headline_centre", "CENTRE"),
    "front_left": Message("headline_front_left", "FRONT LEFT"),
    "back_left": Message("headline_back_left", "BACK LEFT"),
    "back_right": Message("headline_back_right", "BACK RIGHT"),
    "front_right": Message("headline_front_right", "FRONT RIGHT"),
    "front": Message("headline_front", "FRONT"),
    "back": Message("headline_back", "BACK"),
    "left": Message("headline_left", "LEFT"),
    "right": Message("headline_right", "RIGHT"),
}
Position = Annotated[str, f.choice(*CORNERS, *SIDES, "corners", "sides")]
Return = Annotated[str, f.choice("never", "at the end", "before each", "between")]
Readings = Annotated[f.Many[f.Reading], Field(default_factory=list, max_length=1000)]


class Eccentricity(Table, title="[[eccentricity]]"):
    load: f.Ids | None = common.load(default=None)
    range: f.Count | None = common.weighing_range(default=None)
    positions: f.Many[Position] = declare(
        "Positions",
        "corners, sides, or a list in the order of weighing",
        "sides",
        default_factory=lambda: ["corners"],
    )
    return_to_centre: Return = declare(
        "Return to centre",
        "never, at the end, before each, or between",
        "between",
        default="at the end",
    )
    rounds: Annotated[f.Whole, f.within(1, 20)] = common.rounds(default=1)
    centre: Readings = declare("Centre", "The readings there", [100.0001])
    front_left: Readings = declare("Front left", "The readings there", [100.0002])
    back_left: Readings = declare("Back left", "The readings there", [100.0002])
    back_right: Readings = declare("Back right", "The readings there", [100.0002])
    front_right: Readings = declare("Front right", "The readings there", [100.0002])
    front: Readings = declare("At the front", "The readings there", [100.0002])
    back: Readings = declare("At the back", "The readings there", [100.0002])
    left: Readings = declare("Left", "The readings there", [100.0002])
    right: Readings = declare("Right", "The readings there", [100.0002])

    @model_validator(mode="after")
    def _whole_rounds(self) -> Self:
        if self.centre or self.off_centre:
            if (
                len({len(readings) for readings in self.off_centre.values()}) != 1
                or len(self.off_centre) < 2
            ):
                raise InputError(
                    "Give two or more off-centre positions, each with as many readings."
                )
            self.pattern()
        return self

    @property
    def off_centre(self) -> dict[str, list[Decimal]]:
        return {name: readings for name in (*CORNERS, *SIDES) if (readings := getattr(self, name))}

    @property
    def done(self) -> bool:
        return bool(self.centre)

    def pattern(self) -> tuple[list[str], int, str]:
        """The positions, the rounds and the returns to the centre: as read, or else as planned."""
        groups = {"corners": CORNERS, "sides": SIDES}
        named = [name for written in self.positions for name in groups.get(written, (written,))]
        named = list(dict.fromkeys(named))
        if not self.off_centre:
            return named, self.rounds, self.return_to_centre
        # Each position goes with the centre readings beside it, so the order of weighing counts.
        if set(named) != set(self.off_centre) or not applies(Correction.ORDER_OF_POSITIONS):
            named = list(self.off_centre)
        count, rounds = len(self.off_centre), len(next(iter(self.off_centre.values())))
        returns = {count + 1: "between", count: "before each", 2: "at the end", 1: "never"}
        if len(self.centre) % rounds or len(self.centre) // rounds not in returns:
            raise InputError(
                f"`centre` has {len(self.centre)} readings. For each of the {rounds} rounds give"
                " one, two (first and last), one before each position, or those and one at the"
                " end."
            )
        # With two positions, two centre readings may be either.
        is_before_each = (
            self.return_to_centre == "before each" and len(self.centre) == count * rounds
        )
        if is_before_each and applies(Correction.ORDER_OF_POSITIONS):
            return named, rounds, "before each"
        return named, rounds, returns[len(self.centre) // rounds]

    def differences(self) -> dict[str, float]:
        """Each position against the centre readings next to it in time, as a mean of the rounds."""
        positions, rounds, returns = self.pattern()
        each = len(self.centre) // rounds
        found = {}
        for index, name in enumerate(positions):
            if returns == "before each":
                first, last = index, index + 1
            elif returns == "between":
                first, last = index, index + 2
            else:
                first, last = 0, each
            of_rounds = []
            for n, reading in enumerate(self.off_centre[name]):
                centres = self.centre[n * each + first : n * each + last]
                of_rounds.append(reading - sum(centres, Decimal(0)) / len(centres))
            found[name] = mean(of_rounds)
        return found

    def _own(self, preferred: Sequence[str]) -> list[float]:
        found = self.differences()
        return [found[name] for name in preferred if name in found] or list(found.values())

    def largest(self, preferred: Sequence[str] = ()) -> float:
        """The largest difference from the centre, at a method's own positions if they were read."""
        return max(map(abs, self._own(preferred)))

    def spread(self, preferred: Sequence[str] = ()) -> float:
        """The largest minus the smallest position, the centre included."""
        values = [0.0, *self._own(preferred)]
        return max(values) - min(values)

    def as_job(self) -> Document:
        positions, rounds, returns = self.pattern()
        return {
            "load": self.load,
            "range": self.range,
            "positions": positions,
            "rounds": rounds,
            "return_to_centre": returns,
        }

    def steps(self, cargo: Cargo, d: Decimal, slot: Slot) -> list[Weigh]:
        positions, rounds, returns = self.pattern()
        order = ["centre", *positions]
        if returns in ("before each", "between"):
            order = [place for name in positions for place in ("centre", name)]
        if returns in ("at the end", "between"):
            order.append("centre")
        steps: list[Weigh] = []
        for name in order * rounds:
            where, count = POSITIONS[name], sum(step.position == name for step in steps)
            text = Message(
                "place_at", "Place {load} at the {position}", load=cargo.label, position=where
            )
            if steps:
                text = Message(
                    "lift_and_place_at",
                    "Lift, and place {load} at the {position}",
                    load=cargo.label,
                    position=where,
                )
            steps.append(
                cargo.step(
                    text,
                    _HEADLINES[name],
                    cargo.tolerance(d),
                    (*slot, name, count),
                    position=name,
                    lift=True,
                )
            )
        return steps

    def table(self, title: Words, unit: str) -> Tabulation:
        rows = [(POSITIONS[name], value) for name, value in self.differences().items()]
        from_centre = Message("from_centre_in", "Difference from the centre / {unit}", unit=unit)
        return Tabulation(
            title, (Message("position", "Position"), from_centre), rows, code=TABLE_CODE
        )
