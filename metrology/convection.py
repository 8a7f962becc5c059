"""The apparent change of mass of a weight that is warmer or colder than the room."""

from decimal import Decimal

DIFFERENCES = (1, 2, 3, 5, 7, 10, 15, 20)  # K
# EURAMET cg-18, table F2.1: nominal value in g, then the change in mg at each difference.
_TABLE = """
         10    0.01    0.01    0.02    0.03    0.03    0.05    0.06    0.08
         20    0.01    0.02    0.03    0.05    0.06    0.08    0.11    0.14
         50    0.03    0.05    0.06    0.09    0.12    0.17    0.23    0.29
        100    0.05    0.08    0.11    0.17    0.22    0.29    0.40    0.51
        200    0.08    0.14    0.19    0.29    0.38    0.51    0.72    0.91
        500    0.17    0.29    0.40    0.61    0.81    1.09    1.54    1.96
       1000    0.29    0.51    0.72    1.09    1.45    1.96    2.76    3.53
       2000    0.51    0.91    1.27    1.96    2.61    3.53    5.01    6.42
       5000    1.09    1.96    2.76    4.28    5.72    7.79   11.10   14.30
      10000    1.96    3.53    5.01    7.79   10.45   14.30   20.47   26.43
      20000    3.53    6.42    9.14   14.30   19.25   26.43   38.00   49.23
      50000    7.79   14.30   20.47   32.27   43.65   60.23   87.06  113.23
"""
_ROWS = {
    int(row[0]): [float(cell) / 1000 for cell in row[1:]]
    for row in map(str.split, _TABLE.strip().splitlines())
}


def apparent_change(nominal: Decimal, difference: float) -> float | None:
    """The apparent change of mass by convection, in g. None above the table's last row.

    It is taken from the next larger row and column, which bound it.
    """
    column = next(n for n, kelvin in enumerate(DIFFERENCES) if difference <= kelvin)
    return next((row[column] for size, row in _ROWS.items() if nominal <= size), None)
