"""The usual range of each quantity in a worksheet. A field names its range with `declare`.

A range is wide enough for any sound work, so a figure outside it is most likely a slip. Figures
are in base units: g, kg/m³, °C, K, Pa, %, mL and cm.
"""

from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal

from counterpoise.metrology.classes import MATERIALS, WeightClass, mpe_span
from counterpoise.metrology.units import Kind
from counterpoise.metrology.weight_properties import density_limits

Limits = tuple[float, float]


@dataclass(frozen=True)
class Usual:
    """The range of one key.

    The parameters of `limits` are named after what it needs: attributes of the key's table, or else
    of the sheet. `value` is the figure itself. It gives None where it cannot tell.
    """

    limits: Callable[..., Limits | None]
    says: str  # the range, for the manual
    reason: str
    kind: Kind | None = None  # for a key that holds text, or one of several kinds
    may_be_zero: bool = False


@dataclass(frozen=True)
class NoRange:
    """Why a quantity has no range of its own."""

    reason: str


def between(low: float, high: float, says: str, reason: str, kind: Kind | None = None) -> Usual:
    return Usual(lambda: (low, high), says, reason, kind)


def up_to(low: float, high: float, says: str, reason: str, kind: Kind | None = None) -> Usual:
    """The range of an uncertainty or a limit. Zero says that it is left out, and is allowed."""
    return Usual(lambda: (low, high), says, reason, kind, may_be_zero=True)


def _times(size: Decimal | float | None, low: float, high: float) -> Limits | None:
    return (low * float(size), high * float(size)) if size else None


A_SIZE = NoRange("It may be of any size. The other figures and the readings are judged by it")
NO_FIGURE = NoRange("No figure of a result rests on it")
REFUSED = NoRange("A value outside its range is refused")
OF_THE_VERDICT = NoRange("It is judged against the class, in the verdict")
THE_USERS = NoRange("It is the user's own choice")
RECORDED = NoRange("A run writes it")
BY_CORRECTION = NoRange("See the rules `correction_beyond_class` and `correction_beyond_u`")
BY_STATED_U = NoRange("See the rule `stated_u_far_above`")
BY_READINGS = NoRange("See the rules `finer_than_d` and `coarser_than_d`")
BY_CHECK = NoRange("The check standard's test judges it")
BY_POINT = NoRange("See the rule `weights_differ_from_point`")
OF_ITS_PIECES = NoRange("It is judged as each piece's own")
OF_THE_AIR = NoRange("It is judged as the u of the air, in each run")


# Weights.


def _mpe(nominal: Decimal) -> Limits:
    finest, coarsest = mpe_span(nominal)
    return finest / 2, 3 * coarsest


def _expanded(
    nominal: Decimal, tolerance: float | None, weight_class: WeightClass | None
) -> Limits:
    finest, coarsest = mpe_span(nominal)
    if tolerance is None:
        return finest / 50, coarsest / 2
    if weight_class is None:
        return finest / 50, tolerance
    return tolerance / 40, tolerance


def _drift(
    nominal: Decimal, tolerance: float | None, weight_class: WeightClass | None, U: float | None
) -> Limits:
    lowest = (U or mpe_span(nominal)[0] / 50) / 200
    if tolerance is None:
        return lowest, 30 * U if U else mpe_span(nominal)[1]
    is_fine = weight_class is not None and weight_class.is_at_least(WeightClass.F2)
    return lowest, (1.5 if is_fine else 3) * tolerance


# Silicon, quartz and aluminium; titanium; cast iron to nickel silver; tantalum to platinum.
_METALS = ((2200.0, 2850.0), (4400.0, 4600.0), (6500.0, 9000.0), (16_000.0, 21_700.0))


def _density(
    value: float,
    material: str | None,
    nominal: Decimal,
    weight_class: WeightClass | None,
    U: float | None,
    density_U: float | None,
) -> Limits:
    if material:
        density, spread = MATERIALS[material]
        return density - 2 * spread - 100, density + 2 * spread + 100
    spread = density_U or 0.0
    near = (band for band in _METALS if band[0] - spread <= value <= band[1] + spread)
    low, high = next(near, _METALS[2])
    # A weight that has a certificate for its class has been found to be within that class.
    if U and weight_class and (of_class := density_limits(nominal, weight_class)):
        low, high = max(low, of_class[0]), min(high, of_class[1])
    return min(low, high) - spread, high + spread


def _density_U(weight_class: WeightClass | None) -> Limits:
    is_fine = weight_class is not None and weight_class.is_at_least(WeightClass.F2)
    return 0.005, 700 if is_fine else 2500


MPE = Usual(
    _mpe,
    "Half that of class E1 to three times that of the coarsest class",
    "ASTM E617 and NIST 105-1 keep within that",
)
WEIGHT_U = Usual(
    _expanded,
    "MPE/40 to 1 MPE. With no class of R 111, from 1/50 of E1's MPE",
    "U is a third of the MPE, or a thirtieth if an institute has calibrated it. The best reach 1/20"
    " of E1's",
)
COVERAGE_FACTOR = between(1, 4.6, "1 to 4.6", "That is from one u to two degrees of freedom")
DRIFT = Usual(
    _drift,
    "U/200 to 1.5 MPE, or 3 MPE in class M. With no class, to 30 U",
    "Two certificates cannot show less, and a standard that drifts more is replaced",
    may_be_zero=True,
)
DENSITY = Usual(
    _density,
    "That of its `material`, or else of some metal for weights. For a standard, that of its class",
    "R 111-1, tables 5 and B.7",
)
DENSITY_U = Usual(
    _density_U,
    "0.005 to 700 kg/m³, or to 2500 in class M",
    "From the best hydrostatic weighing to cast iron by its name alone",
    may_be_zero=True,
)
BODY_VOLUME = Usual(
    lambda nominal: _times(nominal, 1 / 21.7, 1 / 2.1),
    "That of a density of 2100 to 21,700 kg/m³",
    "From silicon to platinum",
)
BODY_VOLUME_U = Usual(
    lambda volume: _times(volume, 5e-7, 0.1),
    "0.5 ppm to 10 % of the volume",
    "As for the density",
    may_be_zero=True,
)
BODY_EXPANSION = up_to(1e-6, 1e-4, "1 to 100 ppm/K", "From quartz to aluminium")
CONVECTION = Usual(
    lambda nominal: (0, 20 * mpe_span(nominal)[0]),
    "Up to 20 times the MPE of class E1",
    "EURAMET cg-18, table F2.1, for a weight 20 K from the room",
)


# The air.


def _temperature(is_in_a_laboratory: bool) -> Limits:
    return (5, 40) if is_in_a_laboratory else (-10, 50)


TEMPERATURE = Usual(
    _temperature,
    "5 to 40 °C. For a balance or a scale, −10 to 50 °C",
    "Weights and vessels are calibrated indoors, and instruments wherever they stand",
)
PRESSURE = between(55e3, 110e3, "550 to 1100 hPa", "From 4800 m up to the Dead Sea")
AIR_DENSITY = between(0.62, 1.42, "0.62 to 1.42 kg/m³", "That of these pressures")
TEMPERATURE_U = up_to(0.001, 3, "1 mK to 3 K", "From a resistance bridge to a wall thermometer")
PRESSURE_U = up_to(0.5, 3000, "0.5 Pa to 30 hPa", "From a reference barometer to a weather report")
HUMIDITY_U = up_to(0.1, 20, "0.1 to 20 %", "From a dew-point mirror to a guess")
AIR_DENSITY_U = up_to(
    3e-5, 0.12, "0.00003 to 0.12 kg/m³", "From the formula's own to air that was not measured"
)
TEMPERATURE_RANGE = up_to(0.1, 60, "0.1 to 60 K", "From a laboratory to a yard")


# Comparators.

REPEATABILITY = Usual(
    lambda d: _times(d, 0.05, 100),
    "0.05 to 100 d",
    "Rounding alone gives 0.3 d, and a rough weight in a draught some tens",
    may_be_zero=True,
)
COMPARATOR_LIMIT = Usual(
    lambda d: _times(d, 0.05, 300),
    "0.05 to 300 d",
    "Less cannot be seen on its display, and with more it is not used",
    may_be_zero=True,
)
OF_A_SERIES = Usual(
    lambda finest_d, coarsest_d: (0.05 * float(finest_d), 300 * float(coarsest_d)),
    COMPARATOR_LIMIT.says,
    COMPARATOR_LIMIT.reason,
    may_be_zero=True,
)


# Balances and scales.


def _temperature_coefficient(finest_d: Decimal | None, capacity: Decimal | None) -> Limits | None:
    if not (finest_d and capacity):
        return None
    return 0.05e-6, max(10e-6, 3 * float(finest_d / capacity))


BALANCE_MAX = Usual(
    lambda d: _times(d, 50, 1.2e9),
    "50 to 1.2 × 10⁹ d",
    "From class IIII of R 76 to a comparator that is used as a balance",
)
BALANCE_E = Usual(
    lambda d: (float(d), max(10 * float(d), 0.001)) if d else None,
    "d to 10 d, or to 1 mg",
    "R 76-1, 3.4.2",
)
TEMPERATURE_COEFFICIENT = Usual(
    _temperature_coefficient,
    "0.05 to 10 ppm/K, or to 3 d at Max for each kelvin",
    "A maker gives a balance no more digits than it can keep",
    may_be_zero=True,
)
BALANCE_TOLERANCE = Usual(
    lambda finest_d, coarsest_d, capacity: (
        float(finest_d) / 2,
        max(100 * float(coarsest_d), 0.002 * float(capacity)),
    ),
    "d/2 to 100 d, or to 0.2 % of Max",
    "R 76 allows 0.5 to 3 e, and USP <41> 0.1 %",
    may_be_zero=True,
)
RELATIVE_TOLERANCE = up_to(5e-7, 0.05, "0.5 ppm to 5 %", "From class I to a kitchen scale")
OF_A_BALANCE = Usual(
    lambda finest_d, coarsest_d: (0.02 * float(finest_d), 1000 * float(coarsest_d)),
    "0.02 to 1000 d",
    "Less cannot be seen, and with more the last three digits mean nothing",
    may_be_zero=True,
)
SCALE_MAX = Usual(
    lambda e: _times(e, 50, 10_000), "50 to 10,000 e", "Classes III and IIII of R 76, with a margin"
)
SCALE_REPEATABILITY = Usual(
    lambda e: _times(e, 0.01, 1), "0.01 to 1 e", "A beam is levelled to a tenth of e, or a few"
)
SCALE_TOLERANCE = Usual(
    lambda e: _times(e, 0.25, 4.5),
    "0.25 to 4.5 e",
    "R 76 allows 0.5 to 1.5 e, and twice that in service",
)


# Vessels.


def _neck(kind: str, nominal: Decimal | None) -> Limits | None:
    edge = float(nominal or 0) ** (1 / 3)
    return _times(edge, 0.12, 1.2) if kind in ("flask", "cylinder") else _times(edge, 0.02, 1.5)


def _tolerance(kind: str, nominal: Decimal | None) -> Limits | None:
    size = float(nominal or 0)
    if size and kind == "flask":
        # This curve follows the tolerances of class A in ISO 1042, from 1 mL to 10 L.
        return _times(max(0.0055 * size**0.62, 0.02), 0.3, 8)
    if size and kind == "pipette":
        return 0.0005 * size, 0.05 * size + 0.0002
    return _times(size, 5e-5, 0.1)


NECK = Usual(
    _neck,
    "0.12 to 1.2 times the cube root of the volume, and for other kinds 0.02 to 1.5",
    "A flask of ISO 1042 has 0.2 to 0.7, and a cylinder 0.7",
)
DIVISION = Usual(
    lambda nominal: _times(nominal, 5e-5, 0.1),
    "0.005 to 10 % of the volume",
    "From the neck of a proving tank to a small cylinder",
)
DIVISION_LENGTH = between(0.05, 2, "0.5 to 20 mm", "Closer lines cannot be read")
MARKED_AT = between(14.9, 30, "15 to 30 °C", "Vessels are marked for 15, 20, 25 or 27 °C, or 60 °F")
EXPANSION = up_to(1e-6, 6e-4, "1 to 600 ppm/K", "From quartz to polypropylene")
EXPANSION_LIMIT = Usual(
    lambda expansion: _times(expansion, 0.001, 1),
    "0.1 to 100 % of the coefficient",
    "A material's name gives it more closely than that",
    may_be_zero=True,
)
VESSEL_TOLERANCE = Usual(
    _tolerance,
    "A flask: 0.3 to 8 times that of class A. A pipette: 0.05 to 5 %, and 0.2 µL more. Others:"
    " 0.005 to 10 %",
    "ISO 1042, ISO 8655-2 and ISO 4788, with room for a user's own limit",
    "volume",
)
RANDOM_TOLERANCE = Usual(
    lambda nominal: (0.0002 * float(nominal), 0.025 * float(nominal) + 0.0002) if nominal else None,
    "0.02 to 2.5 %, and 0.2 µL more",
    "ISO 8655-2 allows 0.3 to 2 %",
    "volume",
)
WATER_MASS_U = Usual(
    lambda water: (1e-7 * water, 0.003 * water + 2e-5),
    "0.1 ppm to 0.3 % of the water, and 20 µg more",
    "ISO 4787 and ISO 8655-6 ask for a balance within that",
    may_be_zero=True,
)
EVAPORATION = Usual(
    lambda water: (0, 0.01 * water + 1e-4),
    "Up to 1 % of the water, and 0.1 mg more",
    "More would swamp the pipette's own error",
)
WATER_DENSITY_U = (
    up_to(1e-4, 0.5, "0.0001 to 0.5 kg/m³", "From degassed pure water to tap water", "density"),
    up_to(1e-7, 5e-4, "0.1 to 500 ppm", "The same, as a share", "ratio"),
)
WATER_TEMPERATURE_U = up_to(0.002, 0.6, "2 mK to 0.6 K", "ISO 4787 asks for 0.1 K")
VESSEL_TEMPERATURE = up_to(0.002, 4, "2 mK to 4 K", "It lies between the water's and the air's")
MENISCUS = (
    up_to(0.0015, 0.2, "0.015 to 2 mm", "From a camera to a wide cylinder by eye", "length"),
    Usual(
        lambda water: (2e-6 * water, 0.02 * water),
        "2 ppm to 2 % of the volume",
        "The same, as a volume",
        "volume",
        may_be_zero=True,
    ),
)
ADJUSTMENT_DENSITY = up_to(0.5, 700, "0.5 to 700 kg/m³", "The weight is of class F2 or finer")
