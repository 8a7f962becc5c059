"""The columns of a table for the register, judged by their contents as well as their headings."""

import re
from contextlib import suppress

from counterpoise.metrology.classes import MATERIALS, WeightClass
from counterpoise.metrology.errors import InputError, quoted
from counterpoise.metrology.units import is_unit
from counterpoise.procedures.sheets import fields as f
from counterpoise.records.register.kinds import keys_to_enter
from counterpoise.records.spreadsheets.dates import looks_like_a_date
from counterpoise.records.spreadsheets.grid import IGNORE, Column, Grid, Shape
from counterpoise.records.spreadsheets.headings import by_names, fold_heading, read_heading
from counterpoise.records.spreadsheets.summaries import is_a_side_sum, without_summaries
from counterpoise.records.spreadsheets.vocabulary import (
    COMPUTED,
    ERROR_WORDS,
    OF_UNCERTAIN_SIGN,
    REGISTER,
    REGISTER_BY_KIND,
    REMARK,
    SUMMARIES,
)

NEEDED = {
    "weight": ("id", "nominal"),
    "sensor": ("id", "quantity"),
    "instrument": ("id", "d"),
    "customer": ("id", "name", "address"),
    "set": ("id",),
    "vessel": ("id", "nominal"),
}
_ONLY_IF_SAID = ("set", "vessel")  # their headings do not tell them from weights
# Columns that are no keys, and from which keys are made.
_STANDARD_UNCERTAINTIES = ("u", "density_u", "volume_u")
_OTHER_MASSES = ("mass_or_correction", "nominal_minus_mass")
OF_THE_OWNER = ("customer_name", "order_number", "received")
_HELPING = {
    "weight": (REMARK, "unit", *_STANDARD_UNCERTAINTIES, *_OTHER_MASSES, *OF_THE_OWNER),
    "sensor": (REMARK, "u", "indication", "correction", "error"),
    "instrument": (REMARK, "unit", *OF_THE_OWNER),
    "set": (REMARK, "unit"),
    "vessel": (REMARK, "unit", *OF_THE_OWNER),
}
# In a laboratory's own table, a heading with one of these names mostly means something else.
_NOT_COLUMNS = ("previous", "helper", "tolerances", "balance")
_KEYS = {
    kind: [key for key in keys_to_enter(kind) if not key.depth and key.name not in _NOT_COLUMNS]
    for kind in NEEDED
}
_ALL_KEYS = [key for keys in _KEYS.values() for key in keys]
QUANTITIES = (
    *{key.name for key in _ALL_KEYS if key.is_a_quantity},
    *_STANDARD_UNCERTAINTIES,
    *_OTHER_MASSES,
)
NUMBERS = {key.name for key in _ALL_KEYS if key.holds == "number"}
DATES = {key.name for key in _ALL_KEYS if key.holds == "date"} | {"received"}
_TRUE_MASS = re.compile(r"(?im)true mass|^true$|va[ck]uum|wahre masse|masa real|真の質量|真空")
_DENSITIES = (2000, 22_000)  # kg/m³


def shape_of(kind: str, needed: tuple[str, ...]) -> Shape:
    labels = dict.fromkeys(_HELPING.get(kind, ()), "") | {k.name: k.label for k in _KEYS[kind]}
    others = REGISTER | REGISTER_BY_KIND.get(kind, {})
    names = {
        name: f"{label.replace(',', '')}, {others.get(name, '')}" for name, label in labels.items()
    }
    return Shape(kind, by_names(names), needed, [name for name in names if name != REMARK])


def shapes(kind: str | None) -> list[Shape]:
    """The kinds of table to try, in order. Weights may lack ids, so they are tried first and
    last.
    """
    kinds = (
        [f.one_of(kind, NEEDED)] if kind else [name for name in NEEDED if name not in _ONLY_IF_SAID]
    )
    needs = [(name, NEEDED[name]) for name in kinds]
    if "instrument" in kinds:  # a scale has no d, and may be known by its serial number alone
        needs += [("instrument", needed) for needed in (("id", "e"), ("serial", "max"))]
    if "weight" in kinds:
        needs.append(("weight", ("nominal",)))
    return [shape_of(name, needed) for name, needed in needs]


def _are_all(texts: list[str], names: list[str]) -> bool:
    with suppress(InputError):
        return all(f.one_of(re.sub("(?i)class", "", text), names) for text in texts)
    return False


def _may_be_a_figure(grid: Grid, column: Column) -> bool:
    """Whether a column may hold measured figures. Bare whole numbers mostly count rows or
    shelves.
    """
    values = grid.values(column)
    figures = [x for value in values if (x := grid.figure(value)) is not None]
    has_units = bool(column.unit) or any(
        re.search(r"\d ?([kmµμ]?g|[µμu]?lb|oz)\b", str(v))
        and len(str(v)) < 30
        and str(v)[0] in "+-±0123456789"
        for v in values
    )
    if has_units or column.k:
        return bool(figures) or not column.unit
    if 2 * len(figures) < len(values):
        return False
    if any(x % 1 or x < 0 for x in figures):
        return True
    counts_rows = figures == list(range(1, len(figures) + 1)) and len(figures) > 1
    lacks_k = not grid.of("k") and any(not each.k for each in grid.of("U"))
    if lacks_k and not counts_rows and set(figures) <= {1, 2, 3} and max(figures) > 1:
        return True  # it may be the coverage factor
    is_like_density = all(_DENSITIES[0] <= x <= _DENSITIES[1] for x in figures)
    is_like_years = all(1950 < x < 2100 for x in figures)
    return (
        is_like_density
        and not is_like_years
        and grid.shape.name == "weight"
        and not grid.of("density", "volume")
    )


def _judge(grid: Grid, column: Column) -> Grid:
    values = grid.values(column)
    texts, example = list(dict.fromkeys(map(str, values))), quoted(values[0])
    if grid.shape.name == "weight" and column.heading.startswith(OF_UNCERTAIN_SIGN):
        raise grid.unclear(
            column,
            "Its sign is not certain. If it is the mass minus the nominal value, it is the"
            " correction. If it is the reverse, it is nominal_minus_mass.",
        )
    says_whose = grid.of("customer", "customer_name", "role", "keeper")
    if column.heading.casefold() == "company" and not says_whose:
        raise grid.unclear(column, "If it names the owner, it is the customer_name.")
    if grid.shape.name == "weight":
        if not grid.of("class") and _are_all(texts, list(map(str, WeightClass))):
            return grid.reading(column, "class")
        if not grid.of("material") and _are_all(texts, list(MATERIALS)):
            return grid.reading(column, "material")
    if all(map(is_unit, texts)) and any(c.index == column.index - 1 for c in grid.of(*QUANTITIES)):
        return grid.reading(column, "unit")
    if all(map(looks_like_a_date, values)):
        if grid.of("calibrated") and grid.of("due"):
            return grid
        raise grid.unclear(
            column, f"It holds dates, such as {example}, which may be a certificate's."
        )
    if _may_be_a_figure(grid, column):
        if is_a_side_sum(grid, column, grid.of(*QUANTITIES)):
            return grid.reading(column, COMPUTED, "sums of other cells")
        raise grid.unclear(
            column, f"It holds figures, such as {example}, that may bear on a result."
        )
    are_names = len(texts) == len(grid.rows) and all(len(text.split()) == 1 for text in texts)
    has_ids = grid.of("id") or (grid.shape.name == "instrument" and grid.of("serial"))
    if not has_ids and are_names and not all(text.isdecimal() for text in texts):
        raise grid.unclear(
            column, f"No column is headed ID, and this one may hold the ids, such as {example}."
        )
    return grid


def _require_known_basis(grid: Grid) -> None:
    """Refuse a plain "Correction" if the file speaks of true mass. Else it is of conventional
    mass.
    """
    plain = [c for c in grid.of("correction") if not c.said and "conv" not in c.heading.casefold()]
    if grid.shape.name != "weight" or not plain or grid.of("true_correction", "true_mass"):
        return
    remarks = [str(value) for c in grid.of(None, REMARK, "description") for value in grid.values(c)]
    if found := _TRUE_MASS.search("\n".join([grid.preamble, *remarks])):
        raise grid.unclear(
            plain[0],
            f"The file says {quoted(found[0])}, so this may be a correction or a true_correction."
            " If the rows differ in that, give each kind a column of its own.",
        )


def _without_readings(grid: Grid) -> Grid:
    """A day's table of instruments, with only the columns that describe them."""
    headings = (read_heading(each.heading, lambda name: name).key or "" for each in grid.of(None))
    if grid.shape.name != "instrument" or sum(name.endswith(ERROR_WORDS) for name in headings) < 2:
        return grid
    for column in grid.of(None, "calibrated"):
        grid = grid.reading(column, IGNORE, "as it is of the day's work")
    return grid


def judged(grid: Grid) -> Grid:
    """Settle what each column is, by its contents. Raises InputError for one that is unclear."""
    if grid.shape.name == "customer":
        return grid
    if figures := grid.of(*QUANTITIES):
        grid = without_summaries(grid, figures, _ids_of_whole_rows(grid))
    _require_known_basis(grid)
    grid = _without_readings(grid)
    for column in grid.columns:
        if column.key is None and grid.values(column):
            grid = _judge(grid, column)
    return grid


def _ids_of_whole_rows(grid: Grid) -> list[str]:
    """The ids that are no summary. A weight may be called STD or Max, but not Total or Mean."""
    cells = [str(cell) for _, row in grid.rows for cell in row if isinstance(cell, str) and cell]
    return [
        cell for cell in set(cells) if SUMMARIES(fold_heading(cell)) not in (None, "sum", "mean")
    ]
