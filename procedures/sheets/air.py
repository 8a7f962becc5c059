"""`[room]`, the limits that a laboratory keeps, and `[air]`, what was measured."""

import re
from collections.abc import Sequence
from typing import Annotated, NamedTuple, Self, TypeVar

from pydantic import AfterValidator, Field, model_validator

from counterpoise.metrology import air
from counterpoise.metrology.air import QUANTITIES
from counterpoise.metrology.errors import InputError
from counterpoise.metrology.statistics import mean
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets import usual
from counterpoise.procedures.sheets.document import Document
from counterpoise.procedures.sheets.keys import declare
from counterpoise.procedures.sheets.schema import Table

T = TypeVar("T")
_NO_NUMBER = "without a number"
_CITATION = re.compile(r"(.+?), (temperature|pressure|humidity): certificate (.*)")


def _ordered(limits: list[float]) -> list[float]:
    if len(limits) != 2 or limits[0] > limits[1]:
        raise InputError("Give two limits, the lower first.")
    return limits


Limits = Annotated[list[T], AfterValidator(_ordered)]


class SensorCitation(NamedTuple):
    """An entry of `sensors`, in its fixed notation: "room, pressure: certificate P-9"."""

    sensor: str
    quantity: str
    number: str  # empty, if the certificate has none

    def __str__(self) -> str:
        return f"{self.sensor}, {self.quantity}: certificate {self.number or _NO_NUMBER}"

    @classmethod
    def parse(cls, entry: str) -> "SensorCitation | None":
        """Read a citation. None for any other text, such as a sensor's id alone."""
        found = _CITATION.fullmatch(entry)
        if found is None:
            return None
        return cls(found[1], found[2], "" if found[3] == _NO_NUMBER else found[3])


def citations_in(air_table: Document) -> list[SensorCitation]:
    parsed = (SensorCitation.parse(str(entry)) for entry in f.listed(air_table.get("sensors", [])))
    return [citation for citation in parsed if citation]


OF_SAMPLES = ("cycle", "time", "density", *QUANTITIES)  # the keys of [air] that are measured


class Room(Table, title="[room]"):
    temperature: Limits[f.Temperature] | None = declare(
        "Temperature",
        "The limits that the laboratory keeps",
        ["18 °C", "23 °C"],
        default=None,
        usual=usual.TEMPERATURE,
    )
    pressure: Limits[f.Pressure] | None = declare(
        "Pressure",
        "The limits that the laboratory keeps",
        ["980 hPa", "1040 hPa"],
        default=None,
        usual=usual.PRESSURE,
    )
    humidity: Limits[f.Humidity] | None = declare(
        "Humidity",
        "The limits that the laboratory keeps",
        ["40 %", "60 %"],
        default=None,
        usual=usual.REFUSED,
    )
    density: Limits[f.AirDensity] | None = declare(
        "Density",
        "The limits of the air's density",
        ["1.15 kg/m3", "1.22 kg/m3"],
        default=None,
        usual=usual.AIR_DENSITY,
    )

    def implied_density(self) -> tuple[float, float] | None:
        """The range of air densities that the other limits allow."""
        t, p, h = self.temperature, self.pressure, self.humidity
        if not (t and p and h):
            return None
        # The thinnest air is warm, damp and at low pressure.
        return air.air_density(t[1], p[0], h[1]), air.air_density(t[0], p[1], h[0])

    def density_range(self) -> tuple[float, float] | None:
        return (self.density[0], self.density[1]) if self.density else self.implied_density()

    def required_density_range(self, method: str) -> tuple[float, float]:
        if limits := self.density_range():
            return limits
        raise InputError(
            f"room: Method {method} budgets buoyancy from the room's limits. Give `density`, or "
            "`temperature`, `pressure` and `humidity`, each as [lowest, highest]."
        )


class Series(Table, title="Samples of the air"):
    """Samples as columns of equal length, in °C, Pa and %."""

    time: f.Many[f.Instant] = declare(
        "Time", "Of each sample", ["2026-06-01T09:15:00Z"], default=[]
    )
    temperature: f.Many[f.Temperature] = declare(
        "Temperature", "Each sample's", ["20.4 °C"], default=[], usual=usual.TEMPERATURE
    )
    pressure: f.Many[f.Pressure] = declare(
        "Pressure", "Each sample's", ["1008.2 hPa"], default=[], usual=usual.PRESSURE
    )
    humidity: f.Many[f.Humidity] = declare(
        "Humidity", "Each sample's, relative", ["47 %"], default=[], usual=usual.REFUSED
    )

    @model_validator(mode="after")
    def _equal_columns(self) -> Self:
        lengths = {key: len(v) for key, v in self if isinstance(v, list) and v and key != "sensors"}
        if len(set(lengths.values())) > 1:
            found = ", ".join(f"{count} of {key}" for key, count in lengths.items())
            raise InputError(f"Each list needs one value for each sample; found {found}.")
        return self

    def column(self, quantity: str) -> list[float]:
        values: list[float] = getattr(self, quantity)
        return values


class Air(Series, title="[air]"):
    cycle: f.Many[Annotated[f.Whole, f.within(0, 100_000)]] = declare(
        "Cycle", "The cycle of each sample; 0 for none", [1], default=[]
    )
    room: f.Many[f.Text] = declare(
        "Room", "The room of each sample, if there are several", ["east"], default=[]
    )
    density: f.Many[f.AirDensity] = declare(
        "Density",
        "In place of the three quantities",
        ["1.19 kg/m3"],
        default=[],
        usual=usual.AIR_DENSITY,
    )
    temperature_u: f.TemperatureSpread | None = declare(
        "u of temperature",
        "A standard uncertainty. A run takes it from the sensor's certificate",
        "0.1 K",
        default=None,
        usual=usual.TEMPERATURE_U,
    )
    pressure_u: f.PressureSpread | None = declare(
        "u of pressure",
        "A standard uncertainty. A run takes it from the sensor's certificate",
        "0.5 hPa",
        default=None,
        usual=usual.PRESSURE_U,
    )
    humidity_u: f.HumiditySpread | None = declare(
        "u of humidity",
        "A standard uncertainty. A run takes it from the sensor's certificate",
        "2 %",
        default=None,
        usual=usual.HUMIDITY_U,
    )
    density_u: f.DensitySpread | None = declare(
        "u of air density",
        "In place of the u of temperature, pressure and humidity",
        "0.001 kg/m3",
        default=None,
        usual=usual.AIR_DENSITY_U,
    )
    co2: Annotated[f.Ratio, f.within(0, 0.01)] = declare(
        "CO₂", "The share of carbon dioxide", "600 ppm", default=0.0004, usual=usual.REFUSED
    )
    expected_density: f.AirDensity | None = declare(
        "Expected density",
        "With which a run was planned",
        "1.18 kg/m3",
        default=None,
        usual=usual.NO_FIGURE,
    )
    sensors: f.Many[f.Text] = declare(
        "Sensors",
        "Their certificates, as a run took them",
        ["room, pressure: certificate P-1"],
        default=[],
    )
    corrected: bool = declare(
        "Corrected",
        "The air in an imported file has its sensors' corrections already",
        True,
        default=False,
    )
    indicated: Series = Field(default_factory=Series)  # imported air, before those corrections
    history: Series = Field(default_factory=Series)  # the hours before the run

    @property
    def has_uncertainty(self) -> bool:
        stated = (self.temperature_u, self.pressure_u, self.humidity_u, self.density_u)
        return any(u is not None for u in stated)

    def computed_densities(self) -> list[float]:
        samples = zip(self.temperature, self.pressure, self.humidity, strict=False)
        return [air.air_density(t, p, h, self.co2) for t, p, h in samples]

    def densities(self) -> list[float]:
        return self.density or self.computed_densities()

    def column(self, quantity: str) -> list[float]:
        return self.densities() if quantity == "density" else super().column(quantity)

    def required_densities(self) -> list[float]:
        if densities := self.densities():
            return densities
        missing = ", ".join(f"`{name}`" for name in QUANTITIES if not self.column(name))
        raise InputError(f"air: The air's density is needed. Add {missing}.")

    def cycle_densities(self, cycles: Sequence[int]) -> list[float]:
        """Each cycle's own air if all have been sampled, and otherwise the mean for all."""
        densities = self.required_densities()
        own: dict[int, list[float]] = {}
        for cycle, density in zip(self.cycle, densities, strict=False):
            own.setdefault(cycle, []).append(density)
        if all(cycle in own for cycle in cycles):
            return [mean(own[cycle]) for cycle in cycles]
        return [mean(densities)] * len(cycles)

    def during(self, cycles: range) -> "Air":
        """The samples of these cycles, with the cycles numbered from one again.

        If the cycles have no samples of their own, it gives all the samples.
        """
        own = [n for n, cycle in enumerate(self.cycle) if cycle in cycles]
        if not own:
            return self.model_copy(update={"cycle": []})
        renumbered = [self.cycle[n] - cycles.start + 1 for n in own]
        return self.model_copy(update=self._samples(own) | {"cycle": renumbered})

    def _samples(self, places: Sequence[int]) -> dict[str, object]:
        return {
            key: [column[n] for n in places]
            for key in ("time", "density", "room", "cycle", *QUANTITIES)
            if (column := getattr(self, key))
        }

    def by_room(self) -> list["Air"]:
        """The samples of each room apart. A difference between rooms is no change of the air."""
        places: dict[str, list[int]] = {}
        for index, room in enumerate(self.room):
            places.setdefault(room, []).append(index)
        return [self.model_copy(update=self._samples(own)) for own in places.values()] or [self]

    def foreseen(self) -> "Air":
        """The air to plan with, where it will be measured and has not been yet."""
        if self.densities() or not self.has_uncertainty:
            return self
        return self.model_copy(update={"density": [self.expected_density or air.RHO_0]})

    def density_uncertainty(self) -> float:
        if self.density_u is not None:
            return self.density_u
        if self.temperature_u is None or self.pressure_u is None or self.humidity_u is None:
            missing = [f"`{q}_u`" for q in QUANTITIES if getattr(self, f"{q}_u") is None]
            raise InputError(
                f"air: Add the standard uncertainty {', '.join(missing)} (or `density_u`). "
                "A run takes them from the logger's certificates where the configuration has those."
            )
        density = mean(self.required_densities())
        return air.air_density_u(density, self.temperature_u, self.pressure_u, self.humidity_u)
