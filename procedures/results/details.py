"""What a result says beyond a value and its U. Figures are in the result's unit."""

from dataclasses import asdict, dataclass
from typing import Any, Literal

from counterpoise.language.message import Words
from counterpoise.metrology.classes import WeightClass


@dataclass(frozen=True)
class TrueCorrection:
    """True mass minus nominal value."""

    value: float
    u: float
    U: float
    reported: str


@dataclass(frozen=True)
class CalibratedWeight:
    id: str
    nominal: str
    weight_class: WeightClass | str | None  # text is a class of another standard
    conventional_mass: str
    true_mass: str
    true_mass_correction: TrueCorrection
    air_density: float  # kg/m³
    buoyancy_applied: bool


@dataclass(frozen=True)
class Substitution:
    """The cycles in which a weight was compared with its reference."""

    differences: list[float]
    cycle: str
    comparator: str | None
    s: float | None
    buoyancy_correction: float


@dataclass(frozen=True)
class BalancePoint:
    method: str
    stage: str
    load: float
    tare: float
    indication: float
    reported_indication: str
    weights: list[str]
    corrected_indication: float


@dataclass(frozen=True)
class ScalePoint:
    indication: float


@dataclass(frozen=True)
class VesselMark:
    nominal: str
    error: float
    reported_error: str
    fillings: list[float]


@dataclass(frozen=True)
class PipetteVolume(VesselMark):
    """`error` is the systematic error, and `s` the random one."""

    channel: int
    stage: str
    s: float
    cv: float  # %
    random_limit: float | None
    evaporation: float  # what was added to each delivery


Measurand = CalibratedWeight | BalancePoint | ScalePoint | VesselMark
Verdict = Literal["confirmed", "conservative", "rejected"]


@dataclass(frozen=True)
class MonteCarlo:
    trials: int
    seed: int
    value: float
    u: float
    coverage: float
    interval: list[float]
    half_width: float
    interval_95: list[float]
    tolerance: float
    verdict: Verdict
    text: Words


@dataclass(frozen=True)
class CheckStandard:
    """A check standard's correction in one series. `sd` is that of the process."""

    id: str
    unit: str
    value: float
    U: float
    sd: float
    accepted: float | None = None
    t: float | None = None
    accepted_u: float | None = None  # where `accepted` is a certificate's value


@dataclass(frozen=True)
class JobKeys:
    """A comparator's figures, rounded up and written as a weights job states them."""

    repeatability: str | None = None
    repeatability_dof: int | None = None
    eccentricity: str | None = None
    indication_u: str | None = None


@dataclass(frozen=True)
class Qualification:
    """What a comparator's tests found. A test that was not done leaves its figures None."""

    unit: str
    job_keys: JobKeys
    repeatability: float | None = None
    repeatability_dof: int | None = None
    eccentricity: float | None = None
    indication_u: float | None = None
    sensitivity_factor: float | None = None
    # Those of the repeatability test.
    cycle: str | None = None
    load: str | None = None


def stated(figures: CheckStandard | JobKeys | Qualification) -> dict[str, Any]:
    """The figures as JSON, without those that are None."""
    return asdict(figures, dict_factory=lambda pairs: {k: v for k, v in pairs if v is not None})
