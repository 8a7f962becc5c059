"""Samples of the air, as the journal and the air log hold them: each value is text with a unit."""

from dataclasses import dataclass, replace
from typing import Self

from counterpoise.language.message import Words
from counterpoise.metrology.air import QUANTITIES, Quantity
from counterpoise.records.json_codec import Omittable


@dataclass(frozen=True, kw_only=True)
class AirValues:
    temperature: Omittable[str] = None
    pressure: Omittable[str] = None
    humidity: Omittable[str] = None

    @property
    def values(self) -> dict[Quantity, str]:
        """The quantities that were measured."""
        measured = zip(QUANTITIES, (self.temperature, self.pressure, self.humidity), strict=True)
        return {quantity: value for quantity, value in measured if value is not None}

    def with_values(self, values: dict[Quantity, str]) -> Self:
        merged = self.values | values
        return replace(
            self,
            temperature=merged.get("temperature"),
            pressure=merged.get("pressure"),
            humidity=merged.get("humidity"),
        )


@dataclass(frozen=True, kw_only=True)
class LoggerSample(AirValues):
    """One logger's corrected values, with what it indicated and the certificates that were used."""

    raw: str
    indicated: dict[Quantity, str]
    certificates: dict[Quantity, str]
    doubts: list[Words]
    unmatched_lines: int
