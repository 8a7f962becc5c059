"""A sensor's certificate, and the correction that it gives."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from itertools import pairwise
from typing import Annotated, Self

from pydantic import Field, model_validator

from counterpoise.language.message import Message
from counterpoise.metrology import printed
from counterpoise.metrology.air import AIR_NAMES, QUANTITIES, Quantity
from counterpoise.metrology.errors import InputError
from counterpoise.metrology.sensors import polynomial_correction, tabulated_correction
from counterpoise.metrology.units import Kind, find_unit, split_quantity
from counterpoise.procedures.sheets import common_keys as common
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets import usual
from counterpoise.procedures.sheets.air import SensorCitation
from counterpoise.procedures.sheets.keys import declare
from counterpoise.procedures.sheets.schema import Table

QuantityName = Annotated[Quantity, f.choice(*QUANTITIES)]
Pair = Annotated[list[f.Reading], Field(min_length=2, max_length=2)]
# The codes of what `correct` may say. The last is that of earlier releases.
DOUBTS_OF_A_SENSOR = ("sensor_out_of_range", "sensor_expired", "sensor_certificate")


class SensorCertificate(Table, title="A sensor's certificate"):
    """A sensor's certificate for one quantity. Its coefficients, points and range are in `unit`."""

    quantity: QuantityName = declare("Quantity", "temperature, pressure or humidity", "pressure")
    number: f.Text = declare("Number", "The certificate's number", "P-2026-009", default="")
    unit: f.Text = declare("Unit", "Of the bare numbers below", "hPa")
    polynomial: list[f.Reading] = declare(
        "Polynomial",
        "The correction's coefficients in the indication, the constant first",
        [0.12, -0.0001],
        default=[],
        max_length=8,
    )
    corrections: list[Pair] = declare(
        "Corrections",
        "Pairs of an indication and what is added to it. They are joined by straight lines",
        [[950, 0.1], [1050, 0.2]],
        default=[],
    )
    errors: list[Pair] = declare(
        "Errors",
        "In place of `corrections`: pairs of an indication and what is taken from it",
        [[950, -0.1], [1050, -0.2]],
        default=[],
    )
    range: Pair | None = declare(
        "Range",
        "Air outside it, or outside the points, gives a reservation",
        [950, 1050],
        default=None,
    )
    U: f.Text | None = declare(
        "U",
        "The expanded uncertainty, with its unit",
        "0.3 hPa",
        default=None,
        usual=usual.OF_THE_AIR,
    )
    k: f.CoverageFactor | None = common.coverage_factor(default=None)
    calibrated: f.Date | None = common.calibrated(default=None)
    due: f.Date | None = common.due(default=None)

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

    def cited_for(self, sensor: str) -> SensorCitation:
        return SensorCitation(sensor, self.quantity, self.number)

    def standard_uncertainty(self) -> str | None:
        if self.U is None or self.k is None:
            return None
        kind: Kind = "temperature difference" if self.quantity == "temperature" else self.quantity
        value, unit = split_quantity(self.U.removeprefix("±"), kind)
        return f"{abs(float(value)) / self.k:.6g} {unit.symbol}"

    def _title(self) -> Message:
        name = AIR_NAMES[self.quantity]
        if not self.number:
            return Message(
                "the_sensors_certificate", "The {quantity} sensor's certificate", quantity=name
            )
        return Message(
            "the_sensors_certificate_number",
            "The {quantity} sensor's certificate {number}",
            quantity=name,
            number=self.number,
        )

    def correct(
        self, measured: tuple[Decimal, str], day: date | None = None
    ) -> tuple[str, list[Message]]:
        """The corrected value in the certificate's unit, and what is doubtful about it."""
        own, sent = find_unit(self.unit, self.quantity), find_unit(measured[1], self.quantity)
        x = measured[0] if own == sent else own.from_base(sent.to_base(measured[0]))
        points = self.corrections or [[indication, -error] for indication, error in self.errors]
        correction = (
            tabulated_correction(x, points) if points else polynomial_correction(x, self.polynomial)
        )
        limits = self.range or ([points[0][0], points[-1][0]] if len(points) > 1 else None)
        doubts = []
        if limits and not limits[0] <= x <= limits[1]:
            doubts.append(
                Message(
                    "sensor_out_of_range",
                    "{certificate} covers only {lowest} to {highest}, and the air was outside.",
                    certificate=self._title(),
                    lowest=printed.number(limits[0], "f"),
                    highest=printed.number(limits[1], "f", own.symbol),
                    key=self.quantity,
                )
            )
        if self.due and self.due < (day or date.today()):
            doubts.append(
                Message(
                    "sensor_expired",
                    "{certificate} was due on {due}.",
                    certificate=self._title(),
                    due=self.due,
                    key=self.quantity,
                )
            )
        corrected = (x + correction).quantize(Decimal("1e-6")).normalize()
        return f"{corrected:f} {own.symbol}", doubts


def in_force(
    certificates: Sequence[SensorCertificate], quantity: Quantity, day: date
) -> SensorCertificate | None:
    """The newest certificate from on or before that day. Of two from one day, the later listed."""
    valid = [c for c in certificates if c.quantity == quantity and (c.calibrated or day) <= day]
    return max(reversed(valid), key=lambda c: c.calibrated or date.min, default=None)
