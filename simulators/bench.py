"""The physics of a balance in a room. Masses are in g, times in s, densities in kg/m³."""

import math
import random
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import ROUND_HALF_EVEN, Decimal
from typing import Literal, NamedTuple

from counterpoise.metrology.air import air_density

Clock = Callable[[], float]

# Left to right and front to back, with the corners at distance one from the centre.
_DIAGONAL = math.sqrt(0.5)
POSITIONS = {
    "": (0.0, 0.0), "centre": (0.0, 0.0),
    "front": (0.0, -1.0), "back": (0.0, 1.0), "left": (-1.0, 0.0), "right": (1.0, 0.0),
    "front_left": (-_DIAGONAL, -_DIAGONAL), "back_left": (-_DIAGONAL, _DIAGONAL),
    "back_right": (_DIAGONAL, _DIAGONAL), "front_right": (_DIAGONAL, -_DIAGONAL),
}  # fmt: skip


@dataclass(frozen=True)
class Body:
    """Something to weigh, with its true mass."""

    mass: float
    density: float = 8000.0  # at 20 °C
    expansion: float = 0.0  # cubic, per K

    @classmethod
    def of_conventional_mass(
        cls, conventional: float, density: float = 8000.0, expansion: float = 0.0
    ) -> "Body":
        return cls(conventional * (1 - 1.2 / 8000) / (1 - 1.2 / density), density, expansion)


@dataclass
class Atmosphere:
    """The room's air in °C, Pa and %. Each swings slowly about its mean."""

    temperature: float = 20.3
    pressure: float = 100_900.0
    humidity: float = 48.0
    swing: float = 1.0

    def at(self, elapsed: float) -> tuple[float, float, float]:
        wave = self.swing * math.sin(elapsed / 1500)
        return self.temperature + 0.08 * wave, self.pressure - 30 * wave, self.humidity + 0.6 * wave


@dataclass
class Mechanism:
    """A balance's make, and its imperfections."""

    capacity: float = 1100.0
    d: Decimal = Decimal("0.00001")
    coarser: Sequence[tuple[float, Decimal]] = ()  # above this load, this scale interval
    noise: float = 0.0  # standard deviation of one reading
    drift: float = 0.0  # per second
    settling: float = 1.0  # time until stable
    span_error: float = 0.0  # relative
    nonlinearity: float = 0.0  # at half the capacity
    eccentricity: tuple[float, float] = (0.0, 0.0)  # relative error at the right and back edges
    hysteresis: float = 0.0  # added when a load is reached from above
    window: tuple[float, float] | None = None  # the only loads that it can weigh


class Display(NamedTuple):
    state: Literal["stable", "moving", "overload", "underload"]
    value: Decimal


class Bench:
    def __init__(
        self, mechanism: Mechanism | None = None, air: Atmosphere | None = None,
        seed: int = 0, clock: Clock = time.monotonic,
    ) -> None:  # fmt: skip
        self.mechanism = mechanism or Mechanism()
        self.air = air or Atmosphere()
        self.clock = clock
        self.random = random.Random(seed)
        self.pan: tuple[Body, ...] = ()
        self.position = ""
        self.script: Decimal | None = None  # shown in place of the physics, to replay a worksheet
        self.never_settles = False
        self.tare = 0.0
        self.offset = 0.0  # a jump of the zero point
        self._start = clock()
        self._adjusted_in = self.air_density()
        self._zero = self.mechanism.window[0] if self.mechanism.window else 0.0
        self._moved_at, self._moved_from, self._falling = -math.inf, 0.0, False

    def conditions(self) -> tuple[float, float, float]:
        return self.air.at(self.clock() - self._start)

    def air_density(self) -> float:
        return air_density(*self.conditions())

    def place(self, bodies: Sequence[Body], position: str = "") -> None:
        before = self._force()
        self._moved_from, self._moved_at = self._signal(), self.clock()
        self.pan, self.position, self.script = tuple(bodies), position, None
        self._falling = 0 < self._force() < before * (1 - 1e-3)

    def _force(self) -> float:
        """The load as a balance sees it that was adjusted with steel of 8000 kg/m³."""
        air, warmer = self.air_density(), self.conditions()[0] - 20
        in_air = sum(b.mass * (1 - air * (1 + b.expansion * warmer) / b.density) for b in self.pan)
        return in_air / (1 - self._adjusted_in / 8000)

    def _signal(self) -> float:
        m, load = self.mechanism, self._force()
        x, y = POSITIONS[self.position]
        share = load / m.capacity
        return (
            load * (1 + m.span_error + x * m.eccentricity[0] + y * m.eccentricity[1])
            + 4 * m.nonlinearity * share * (1 - share)
            + (m.hysteresis if self._falling else 0.0)
            + m.drift * (self.clock() - self._start)
            + self.offset
        )

    def display(self) -> Display:
        m, since = self.mechanism, self.clock() - self._moved_at
        moving = since < m.settling or self.never_settles
        if self.script is not None and not moving:
            return Display("stable", self.script)
        low, high = m.window or (-math.inf, m.capacity * 1.001)
        if not low <= self._force() <= high:
            return Display("overload" if self._force() > high else "underload", Decimal(0))
        signal = self._signal()
        if since < m.settling:
            signal += (self._moved_from - signal) * math.exp(-14 * since / m.settling)
        net = signal + self.random.gauss(0, m.noise) - self._zero - self.tare
        d = next((step for above, step in reversed(m.coarser) if abs(net) > above), m.d)
        counts = (Decimal(repr(net)) / d).quantize(Decimal(1), ROUND_HALF_EVEN)
        return Display("moving" if moving else "stable", (counts or Decimal(0)) * d)

    def set_zero(self) -> None:
        self._zero, self.tare, self.script = self._signal(), 0.0, None

    def set_tare(self) -> None:
        self.tare, self.script = self._signal() - self._zero, None

    def adjust(self) -> None:
        self.mechanism.span_error, self._adjusted_in = 0.0, self.air_density()
