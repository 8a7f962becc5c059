"""What goes on a pan, whether named weights or any ballast, and the steps that put it there."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal

from counterpoise.language.message import Message, Words
from counterpoise.metrology import printed
from counterpoise.metrology.errors import InputError
from counterpoise.metrology.units import mass_text, parse_quantity
from counterpoise.procedures.shared.steps import Action, Weigh, load_tolerance
from counterpoise.procedures.sheets.base import WeighingSheet
from counterpoise.procedures.sheets.document import Slot
from counterpoise.procedures.sheets.weight import Load

BALLAST_TOLERANCE = 0.25
NOTHING = Message("nothing", "nothing")
EMPTY = Message("headline_empty", "EMPTY")


@dataclass(frozen=True)
class Cargo:
    weights: Load = field(default_factory=lambda: Load([]))
    ballast: Decimal = Decimal(0)

    @classmethod
    def of(cls, sheet: WeighingSheet, written: Sequence[str] | None, key: str) -> "Cargo":
        """The cargo that a sheet names: ids of weights, or one mass that stands for any ballast."""
        written = written or []
        if len(written) == 1 and all(weight.id != written[0] for weight in sheet.weight):
            try:
                if (mass := parse_quantity(written[0], "mass")) >= 0:
                    return cls(ballast=mass)
            except InputError as error:
                if written[0][0].isdigit() and not written[0].isdigit():
                    raise InputError(f"{key}: {error}") from None
        return cls(sheet.load(written, key))

    def __add__(self, other: "Cargo") -> "Cargo":
        return Cargo(
            Load([*self.weights.pieces, *other.weights.pieces]), self.ballast + other.ballast
        )

    @property
    def nominal(self) -> Decimal:
        return self.weights.nominal + self.ballast

    @property
    def label(self) -> Words:
        if not self.ballast:
            return self.weights.label or NOTHING
        ballast = Message(
            "any_ballast", "about {mass} of any ballast", mass=printed.mass(self.ballast)
        )
        if not self.weights.pieces:
            return ballast
        return Message("sum_of_loads", "{loads: + }", loads=[self.weights.label, ballast])

    def tolerance(self, d: Decimal) -> float:
        pieces = [piece.nominal for piece in self.weights.pieces]
        own = load_tolerance(pieces, d) if pieces else 5 * float(d)
        return max(own, BALLAST_TOLERANCE * float(self.ballast))

    def step(
        self, text: Words, headline: Words, tolerance: float, slot: Slot | None = None,
        *, action: Action = "wait", position: str = "", lift: bool = False,
    ) -> Weigh:  # fmt: skip
        return Weigh(
            text, headline, self.weights.ids, self.nominal, "read" if slot else action, slot,
            tolerance, self.ballast, position, lift,
        )  # fmt: skip

    def load_step(self, d: Decimal, slot: Slot) -> Weigh:
        text = Message("put_on", "Load {load}", load=self.label)
        return self.step(text, mass_text(self.nominal), self.tolerance(d), slot)


def empty_pan(tolerance: float, slot: Slot | None = None) -> Weigh:
    """Read the empty pan into `slot`, or with none, zero the balance."""
    return Cargo().step(
        Message("empty_pan", "Empty the pan"), EMPTY, tolerance, slot, action="zero"
    )
