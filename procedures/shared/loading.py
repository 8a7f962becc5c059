"""What goes on a pan, whether named weights or any ballast, and the steps that put it there."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal

from counterpoise.metrology.errors import InputError
from counterpoise.metrology.units import mass_text, parse_quantity
from counterpoise.procedures.shared.steps import Action, Weigh, load_tolerance
from counterpoise.procedures.sheets.base import WeighingSheet
from counterpoise.procedures.sheets.document import Slot
from counterpoise.procedures.sheets.weight import Load

BALLAST_TOLERANCE = 0.25


@dataclass(frozen=True)
class Cargo:
    weights: Load = field(default_factory=lambda: Load([]))
    ballast: Decimal = Decimal(0)

    @classmethod
    def of(cls, sheet: WeighingSheet, written: Sequence[str] | None, key: str) -> "Cargo":
        """Ids of weights, or one mass that stands for any ballast."""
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
    def label(self) -> str:
        ballast = f"about {mass_text(self.ballast)} of any ballast" if self.ballast else ""
        return " + ".join(filter(None, (self.weights.label, ballast))) or "nothing"

    def tolerance(self, d: Decimal) -> float:
        pieces = [piece.nominal for piece in self.weights.pieces]
        own = load_tolerance(pieces, d) if pieces else 5 * float(d)
        return max(own, BALLAST_TOLERANCE * float(self.ballast))

    def step(
        self, text: str, headline: str, tolerance: float, slot: Slot | None = None,
        *, action: Action = "wait", position: str = "", lift: bool = False,
    ) -> Weigh:  # fmt: skip
        return Weigh(
            text, headline, self.weights.ids, self.nominal, "read" if slot else action, slot,
            tolerance, self.ballast, position, lift,
        )  # fmt: skip

    def load_step(self, d: Decimal, slot: Slot) -> Weigh:
        return self.step(f"Load {self.label}", mass_text(self.nominal), self.tolerance(d), slot)


def empty_pan(tolerance: float, slot: Slot | None = None) -> Weigh:
    """Read the empty pan into `slot`, or with none, zero the balance."""
    return Cargo().step("Empty the pan", "EMPTY", tolerance, slot, action="zero")
