"""What OIML R 111-1:2004 asks of a weight besides its mass. None stands for no limit."""

import math
from decimal import Decimal

from counterpoise.metrology.classes import WeightClass

# Table 5: nominal value in g, then each class's lowest and highest density in kg/m³.
_DENSITY_TABLE = """
     100  7934-8067   7810-8210   7390-8730  6400-10700  4400-  3000-  2300-  1500-
      50  7920-8080   7740-8280   7270-8890  6000-12000  4000-
      20  7840-8170   7500-8570  6600-10100  4800-24000  2600-
      10  7740-8280   7270-8890  6000-12000       4000-  2000-
       5  7620-8420   6900-9600  5300-16000       3000-
       2  7270-8890  6000-12000       4000-       2000-
       1  6900-9600  5300-16000       3000-
     0.5 6300-10900       4400-       2200-
     0.2 5300-16000       3000-
     0.1      4400-
    0.05      3400-
    0.02      2300-
    0.01
"""
_DENSITY_ROWS = {
    Decimal(row[0]): dict(zip(WeightClass, row[1:], strict=False))
    for row in map(str.split, _DENSITY_TABLE.strip().splitlines())
}


def _by_class(*limits: float) -> dict[WeightClass, float]:
    """A table's row by class, from E1 on, as far as the row goes."""
    return dict(zip(WeightClass, limits, strict=False))


_POLARISATION = _by_class(2.5, 8, 25, 80, 250, 500, 800, 1600, 2500)  # table 3, µT
_SUSCEPTIBILITY_TO_1_G = _by_class(0.25, 0.9, 10)  # table 4
_SUSCEPTIBILITY_TO_10_G = _by_class(0.06, 0.18, 0.7, 4)
_SUSCEPTIBILITY_ABOVE = _by_class(0.02, 0.07, 0.2, 0.8)
_ROUGHNESS = {"Rz": _by_class(0.5, 1, 2, 5), "Ra": _by_class(0.1, 0.2, 0.4, 1)}  # table 6, µm


def density_limits(nominal: Decimal, weight_class: WeightClass) -> tuple[float, float] | None:
    """A nominal value between two rows takes the larger row, whose limits are the tighter."""
    row = min((size for size in _DENSITY_ROWS if size >= nominal), default=Decimal(100))
    cell = _DENSITY_ROWS[row].get(weight_class)
    if cell is None:
        return None
    lowest, highest = cell.split("-")
    return float(lowest), float(highest) if highest else math.inf


def polarisation_limit(weight_class: WeightClass) -> float:
    return _POLARISATION[weight_class]


def susceptibility_limit(nominal: Decimal, weight_class: WeightClass) -> float | None:
    if nominal <= 1:
        return _SUSCEPTIBILITY_TO_1_G.get(weight_class)
    if nominal <= 10:
        return _SUSCEPTIBILITY_TO_10_G.get(weight_class)
    return _SUSCEPTIBILITY_ABOVE.get(weight_class)


def roughness_limit(parameter: str, nominal: Decimal, weight_class: WeightClass) -> float | None:
    limit = _ROUGHNESS[parameter].get(weight_class)
    if limit is not None and nominal > 50_000:
        return 2 * limit
    return limit
