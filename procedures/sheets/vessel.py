"""A flask or a cylinder, and how a height of its meniscus becomes a volume. Units: mL and cm."""

import math
from decimal import Decimal
from typing import Annotated

from pydantic import Field

from counterpoise.metrology.errors import InputError
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets.base import Described

Volume = Annotated[Decimal, f.quantity("volume", "positive", Decimal)]
Length = Annotated[float, f.quantity("length", "positive")]


class Shape(Described):
    kind: Annotated[str, f.choice("flask", "cylinder", "other")] = "other"
    nominal: Volume | None = None
    volume: Annotated[str, f.choice("contained", "delivered")] = "contained"
    neck_diameter: Length | None = None
    division: Volume | None = None
    division_length: Length | None = None

    def cross_section(self) -> float:
        if self.neck_diameter and not self.division:
            return math.pi * self.neck_diameter**2 / 4
        if self.division and self.division_length and not self.neck_diameter:
            return float(self.division) / self.division_length
        raise InputError(
            "vessel: A meniscus as a length needs `neck_diameter`, or else `division` and"
            " `division_length`."
        )


class Vessel(Shape):
    nominal: Volume
    marks: f.Many[Volume] = Field(default_factory=list, max_length=50)
    reference_temperature: f.Temperature
    expansion: f.Coefficient
    expansion_limit: f.Coefficient
    tolerance: Volume | None = None
    rule: f.Rule = "guarded"


def volume_text(millilitres: Decimal) -> str:
    return f"{millilitres.normalize():f} mL"
