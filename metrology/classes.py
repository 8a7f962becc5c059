"""Tables of OIML R 111-1:2004 (weights) and R 76-1:2006 (balances). Nothing is interpolated."""

from decimal import Decimal
from enum import Enum
from functools import lru_cache

from counterpoise.metrology.errors import InputError
from counterpoise.metrology.units import mass_text


class WeightClass(Enum):
    """The accuracy classes of R 111-1, from the finest to the coarsest."""

    E1 = "E1"
    E2 = "E2"
    F1 = "F1"
    F2 = "F2"
    M1 = "M1"
    M1_2 = "M1-2"
    M2 = "M2"
    M2_3 = "M2-3"
    M3 = "M3"

    def __str__(self) -> str:
        return self.value

    def is_at_least(self, other: "WeightClass") -> bool:
        """Whether this class is as fine as the other, or finer."""
        order = list(WeightClass)
        return order.index(self) <= order.index(other)


# R 111-1, table 1: nominal value in g, then each class's maximum permissible error in mg.
_MPE_TABLE = """
    0.001    0.003    0.006    0.020     0.06     0.20        -        -        -        -
    0.002    0.003    0.006    0.020     0.06     0.20        -        -        -        -
    0.005    0.003    0.006    0.020     0.06     0.20        -        -        -        -
     0.01    0.003    0.008    0.025     0.08     0.25        -        -        -        -
     0.02    0.003    0.010     0.03     0.10      0.3        -        -        -        -
     0.05    0.004    0.012     0.04     0.12      0.4        -        -        -        -
      0.1    0.005    0.016     0.05     0.16      0.5        -      1.6        -        -
      0.2    0.006    0.020     0.06     0.20      0.6        -      2.0        -        -
      0.5    0.008    0.025     0.08     0.25      0.8        -      2.5        -        -
        1    0.010     0.03     0.10      0.3      1.0        -      3.0        -       10
        2    0.012     0.04     0.12      0.4      1.2        -      4.0        -       12
        5    0.016     0.05     0.16      0.5      1.6        -      5.0        -       16
       10    0.020     0.06     0.20      0.6      2.0        -      6.0        -       20
       20    0.025     0.08     0.25      0.8      2.5        -      8.0        -       25
       50     0.03     0.10      0.3      1.0      3.0        -       10        -       30
      100     0.05     0.16      0.5      1.6      5.0        -       16        -       50
      200     0.10      0.3      1.0      3.0       10        -       30        -      100
      500     0.25      0.8      2.5      8.0       25        -       80        -      250
     1000      0.5      1.6      5.0       16       50        -      160        -      500
     2000      1.0      3.0       10       30      100        -      300        -     1000
     5000      2.5      8.0       25       80      250        -      800        -     2500
    10000      5.0       16       50      160      500        -     1600        -     5000
    20000       10       30      100      300     1000        -     3000        -    10000
    50000       25       80      250      800     2500     5000     8000    16000    25000
   100000        -      160      500     1600     5000    10000    16000    30000    50000
   200000        -      300     1000     3000    10000    20000    30000    60000   100000
   500000        -      800     2500     8000    25000    50000    80000   160000   250000
  1000000        -     1600     5000    16000    50000   100000   160000   300000   500000
  2000000        -        -    10000    30000   100000   200000   300000   600000  1000000
  5000000        -        -    25000    80000   250000   500000   800000  1600000  2500000
"""
_MPE = {
    (Decimal(row[0]), weight_class): float(Decimal(cell) / 1000)
    for row in map(str.split, _MPE_TABLE.strip().splitlines())
    for weight_class, cell in zip(WeightClass, row[1:], strict=True)
    if cell != "-"
}

# Table B.7: density and its expanded uncertainty (k = 2), kg/m³.
MATERIALS = {
    "platinum": (21400.0, 150.0),
    "nickel silver": (8600.0, 170.0),
    "brass": (8400.0, 170.0),
    "stainless steel": (7950.0, 140.0),
    "carbon steel": (7700.0, 200.0),
    "iron": (7800.0, 200.0),
    "white cast iron": (7700.0, 400.0),
    "grey cast iron": (7100.0, 600.0),
    "aluminium": (2700.0, 130.0),
}

# Table C.1: the change allowed either way, as (quantity, hours, limit in K or %).
AMBIENT_CHANGE = {
    WeightClass.E1: (("temperature", 1, 0.3), ("temperature", 12, 0.5), ("humidity", 4, 5.0)),
    WeightClass.E2: (("temperature", 1, 0.7), ("temperature", 12, 1.0), ("humidity", 4, 10.0)),
    WeightClass.F1: (("temperature", 1, 1.5), ("temperature", 12, 2.0), ("humidity", 4, 15.0)),
    WeightClass.F2: (("temperature", 1, 2.0), ("temperature", 12, 3.5), ("humidity", 4, 15.0)),
    WeightClass.M1: (("temperature", 1, 3.0), ("temperature", 12, 5.0)),
}

# R 76-1, table 6: the loads, in e, up to which the error may be 0.5, 1.0 and 1.5 e.
BALANCE_CLASSES = {
    "I": (50_000, 200_000, float("inf")),
    "II": (5_000, 20_000, 100_000),
    "III": (500, 2_000, 10_000),
    "IIII": (50, 200, 1_000),
}


def has_class(nominal: Decimal, weight_class: WeightClass) -> bool:
    return (nominal, weight_class) in _MPE


def widest_mpe(nominal: Decimal, weight_class: WeightClass) -> float | None:
    """The MPE of the class's next weight at or above this nominal value, which none may exceed."""
    above = [mpe for (size, its), mpe in _MPE.items() if its is weight_class and size >= nominal]
    return min(above, default=None)


@lru_cache(maxsize=256)
def mpe_span(nominal: Decimal) -> tuple[float, float]:
    """The MPE of the finest and of the coarsest class, for any nominal value.

    From 100 g up they are the shares of E1 and M3. Below that they are the table's, for its next
    weight at or above this one.
    """
    if nominal >= 100:
        return 0.5e-6 * float(nominal), 500e-6 * float(nominal)
    row = min(size for size, _ in _MPE if size >= nominal)
    limits = [mpe for (size, _), mpe in _MPE.items() if size == row]
    return min(limits), max(limits)


def weight_mpe(nominal: Decimal, weight_class: WeightClass) -> float:
    """The maximum permissible error in g, for a nominal value in g."""
    if not has_class(nominal, weight_class):
        raise InputError(
            f"OIML R 111 has no weight of {mass_text(nominal)} in class {weight_class}. "
            "Correct the nominal value or the class, or state the tolerance as `mpe`."
        )
    return _MPE[nominal, weight_class]


def fewest_cycles(cycle: str, weight_class: WeightClass) -> int:
    """The least number of cycles for a class (R 111-1, table C.3)."""
    if cycle == "ABBA":
        table = {WeightClass.E1: 3, WeightClass.E2: 2}
    else:
        table = {WeightClass.E1: 5, WeightClass.E2: 3, WeightClass.F1: 2}
    return table.get(weight_class, 1)


def balance_mpe(load: Decimal, e: Decimal, balance_class: str) -> float:
    """The maximum permissible error at initial verification, in the unit of `e`."""
    for limit, intervals in zip(BALANCE_CLASSES[balance_class], (0.5, 1.0, 1.5), strict=True):
        if load / e <= limit:
            return intervals * float(e)
    raise InputError(
        f"{mass_text(load)} is {load / e:.0f} e, more than class {balance_class} allows. "
        "Check `e` and `class`."
    )
