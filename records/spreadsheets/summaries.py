"""Rows and columns that a spreadsheet has computed from the others."""

import statistics
from collections.abc import Callable, Collection, Iterable, Sequence
from decimal import Decimal
from itertools import accumulate

from counterpoise.metrology.errors import InputError, quoted
from counterpoise.metrology.units import is_unit, kind_of, parse_quantity
from counterpoise.records.spreadsheets.cells import Value
from counterpoise.records.spreadsheets.grid import Column, Grid
from counterpoise.records.spreadsheets.headings import fold_heading
from counterpoise.records.spreadsheets.vocabulary import SUMMARIES

_LONGEST_RUN = 60  # rows that a side sum may cover
_FORMULAS: dict[str, Callable[[Sequence[Decimal]], list[Decimal]]] = {
    "mean": lambda x: [statistics.mean(x)],
    "sum": lambda x: [sum(x, Decimal(0))],
    "deviation": lambda x: [statistics.stdev(x), statistics.pstdev(x)] if x[1:] else [],
    "min": lambda x: [min(x)],
    "max": lambda x: [max(x)],
    "range": lambda x: [max(x) - min(x)],
}


def rounds_to(shown: Decimal, candidates: Iterable[Decimal]) -> bool:
    place = Decimal(1).scaleb(int(shown.as_tuple().exponent))
    allowed = max(place * Decimal("0.51"), abs(shown) * Decimal("1e-9"), Decimal("1e-10"))
    return any(abs(shown - each) <= allowed for each in candidates)


def aggregates(values: Sequence[Decimal]) -> list[Decimal]:
    return [each for formula in _FORMULAS.values() for each in formula(values)] if values else []


def _figure(grid: Grid, cell: Value) -> Decimal | None:
    """A cell's figure. It is in g where the cell has its own unit of mass."""
    number = grid.figure(cell)
    unit = "" if number is None else str(cell).lstrip("+-0123456789., ")
    if number is not None and is_unit(unit) and kind_of(unit) == "mass":
        return parse_quantity(f"{number} {unit}", "mass")
    return number


def _figures(grid: Grid, rows: Sequence[Sequence[Value]], column: Column) -> list[Decimal]:
    return [x for row in rows if (x := _figure(grid, row[column.index])) is not None]


def without_summaries(grid: Grid, measured: Sequence[Column], names: Collection[str] = ()) -> Grid:
    """Drop the summaries: rows or columns with a label such as Mean, and figures that bear it
    out.

    `names` are labels that mean something else here.
    """
    found: dict[int, str] = {}
    above: list[Sequence[Value]] = []
    start, follows_one = 0, False
    for number, row in grid.rows:
        labels = [
            (column, word)
            for column in grid.columns
            if isinstance(cell := row[column.index], str) and cell not in names
            if (word := SUMMARIES(fold_heading(cell)))
        ]
        # Beside the readings, such a word belongs to a figure of its own.
        labels = [(c, word) for c, word in labels if c.is_used or c.index < measured[0].index]
        if not labels:
            start, follows_one = len(above) if follows_one else start, False
            above.append(row)
            continue
        (column, word), follows_one = labels[0], True
        for each in measured:
            spans = [x for rows in (above, above[start:]) if (x := _figures(grid, rows, each))]
            candidates = [value for span in spans for value in _FORMULAS[word](span)]
            shown = _figure(grid, row[each.index])
            if shown is not None and not rounds_to(shown, candidates):
                with grid.at(number, column):
                    raise InputError(
                        f"The row is labelled {quoted(row[column.index])}, but {each} does not"
                        f" hold the {word} of the rows above. Check those rows. If this one is no"
                        " part of the table, delete it; if it is, give it another label."
                    )
        found[number] = f"the {word} of other rows"
    return grid.without(found)


def is_a_side_sum(grid: Grid, column: Column, sources: Sequence[Column]) -> bool:
    """Whether it has, beside a few of the rows, a sum or a mean of another column."""
    rows = [row for _, row in grid.rows]
    shown = [
        (at, x)
        for at, row in enumerate(rows)
        if (x := _figure(grid, row[column.index])) is not None
    ]
    if not shown or 2 * len(shown) > len(rows) or len(shown) > 200:
        return False
    series = [[_figure(grid, row[each.index]) or Decimal(0) for row in rows] for each in sources]
    wholes = [each for values in series for each in aggregates(values)]
    for at, figure in shown:
        candidates = list(wholes)
        for values in series:
            for run in (values[at::-1], values[at:]):
                candidates += list(accumulate(run[:_LONGEST_RUN]))[1:]
        if not rounds_to(figure, [x.scaleb(power) for x in candidates for power in (-3, 0, 3)]):
            return False
    return True
