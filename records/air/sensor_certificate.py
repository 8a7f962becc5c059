"""A sensor's certificate, and the correction that it gives."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from itertools import pairwise
from typing import Annotated, Self

from pydantic import Field, model_validator

from counterpoise.metrology.air import QUANTITIES, Quantity
from counterpoise.metrology.errors import InputError
from counterpoise.metrology.sensors import polynomial_correction, tabulated_correction
from counterpoise.metrology.units import Kind, find_unit, split_quantity
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets.schema import Table

QuantityName = Annotated[Quantity, f.choice(*QUANTITIES)]
Pair = Annotated[list[f.Reading], Field(min_length=2, max_length=2)]


class SensorCertificate(Table):
    """Coefficients, points and range are bare numbers in `unit`."""

    quantity: QuantityName
    number: f.Text = ""
    unit: f.Text
    polynomial: list[f.Reading] = Field(default_factory=list, max_length=8)
    corrections: list[Pair] = Field(default_factory=list)
    errors: list[Pair] = Field(default_factory=list)
    range: Pair | None = None
    U: f.Text | None = None
    k: f.CoverageFactor | None = None
    calibrated: f.Date | None = None
    due: f.Date | None = None

    @model_validator(mode="after")
    def _usable(self) -> Self:
        find_unit(self.unit, self.quantity)
        if sum(map(bool, (self.polynomial, self.corrections, self.errors))) > 1:
            raise InputError("Give only one of `polynomial`, `corrections` and `errors`.")
        if any(a[0] >= b[0] for a, b in pairwise(self.corrections or self.errors)):
            raise InputError("List the points by rising indication.")
        if (self.U is None) != (self.k is None):
            raise InputError("Give `U` and `k` together.")
        self.standard_uncertainty()
        return self

    def cited_for(self, sensor: str) -> str:
        """As a worksheet lists it."""
        return f"{sensor}, {self.quantity}: certificate {self.number or 'without a number'}"

    def standard_uncertainty(self) -> str | None:
        if self.U is None or self.k is None:
            return None
        kind: Kind = "temperature difference" if self.quantity == "temperature" else self.quantity
        value, unit = split_quantity(self.U.removeprefix("±"), kind)
        return f"{abs(float(value)) / self.k:.6g} {unit.symbol}"

    def correct(
        self, measured: tuple[Decimal, str], day: date | None = None
    ) -> tuple[str, list[str]]:
        """The corrected value in the certificate's unit, and what is doubtful about it."""
        own, sent = find_unit(self.unit, self.quantity), find_unit(measured[1], self.quantity)
        x = measured[0] if own == sent else own.from_base(sent.to_base(measured[0]))
        points = self.corrections or [[indication, -error] for indication, error in self.errors]
        correction = (
            tabulated_correction(x, points) if points else polynomial_correction(x, self.polynomial)
        )
        limits = self.range or ([points[0][0], points[-1][0]] if len(points) > 1 else None)
        name, doubts = f"The {self.quantity} sensor's certificate {self.number}".strip(), []
        if limits and not limits[0] <= x <= limits[1]:
            doubts.append(
                f"{name} covers only {limits[0]} to {limits[1]} {own.symbol}, and the air was"
                " outside."
            )
        if self.due and self.due < (day or date.today()):
            doubts.append(f"{name} was due on {self.due}.")
        corrected = (x + correction).quantize(Decimal("1e-6")).normalize()
        return f"{corrected:f} {own.symbol}", doubts


def in_force(
    certificates: Sequence[SensorCertificate], quantity: Quantity, day: date
) -> SensorCertificate | None:
    """The newest from on or before that day. Of two from one day, the later in the list."""
    valid = [c for c in certificates if c.quantity == quantity and (c.calibrated or day) <= day]
    return max(reversed(valid), key=lambda c: c.calibrated or date.min, default=None)
