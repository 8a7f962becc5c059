"""What the columns of a logger's table hold. One that may not be the room's air is asked about."""

import re
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal

from counterpoise.metrology.air import QUANTITIES
from counterpoise.metrology.errors import quoted
from counterpoise.metrology.units import is_unit, kind_of
from counterpoise.records.spreadsheets import dates, vocabulary, zones
from counterpoise.records.spreadsheets.grid import IGNORE, Column, Grid
from counterpoise.records.spreadsheets.headings import by_names, fold_heading, read_heading, unit_in
from counterpoise.records.spreadsheets.reading_columns import without_doubles

KEYS = by_names(
    vocabulary.AIR
    | vocabulary.WHEN
    | {"temperature": f"t, celsius, fahrenheit, airtc, {vocabulary.AIR['temperature']}"}
)
_UNIT = re.compile(
    r"(?i)(?P<percent>% ?r\.?[hf]\.?|rh ?\(?%\)?|%|(?<=_)pct$)"
    r"|(?:°|º|deg(?:rees?|\.)? ?)(?P<degrees>[cf])\b|[(\[_](?P<letter>[cf])(?:[)\]]|$)"
    r"|(?<![a-z])(?P<other>(?:[hk] ?)?pa|m?bar|mmhg|inhg|torr|psi)\b"
)
_SERIAL_NUMBERS = re.compile(r"\([^()]*\d{4}[^()]*\)")
_NAME_OF_A_CHANNEL = re.compile(r"(?:ch|channel|no|nr|probe|sensor|value|kanal|k|#|[a-z]?\d+| )+")
_NUMBERED_CHANNEL = r"(?:ch|channel|no|kanal|#) ?0?(\d+)\b"
# Words that a heading may have beside the name of its quantity.
_HARMLESS = re.compile(rf"^{_NUMBERED_CHANNEL}|\b(indoor|inside|innen)\b|{vocabulary.AVERAGE}")
_NOT_THE_AIR = re.compile(f"{vocabulary.NOT_THE_AIR}|{vocabulary.EXTREME}")
_ELSEWHERE = re.compile(vocabulary.ELSEWHERE)
# Beside a plain "Temperature", which may be that of the logger's own case, these may be the air.
_MAY_BE_THE_AIR = re.compile(r"\b(ext|external|probe|room|lab|air|ambient|raum)\b|室|房")
_BY_UNIT = "by its unit"
_NOT_OF_THE_ROOM = "not of the room"


def unit_and_name(heading: str) -> tuple[str, str]:
    """The unit that a heading has anywhere in it, and its other words, folded."""
    text = _SERIAL_NUMBERS.sub("", heading)
    found = _UNIT.search(text)
    if found is None:
        return "", fold_heading(text)
    if found["percent"]:
        unit = "%" if found["percent"].lower() in ("%", "pct") else "%RH"
    elif found["other"]:
        unit = found["other"].replace(" ", "")
    else:
        unit = f"°{(found['degrees'] or found['letter']).upper()}"
    return unit, fold_heading(text.replace(found[0], " "))


def _quantity_in(unit: str) -> str:
    """The quantity that a unit would measure here. Empty for no unit."""
    if unit == "%":
        return "humidity"
    return kind_of(unit) if is_unit(unit) else ""


def _only_unit(texts: Sequence[str]) -> str:
    """The unit, if each of these texts is that unit and nothing else."""
    read = set(map(unit_and_name, texts))
    unit, name = read.pop() if len(read) == 1 else ("", "")
    return "" if name else unit


def _unit_above(grid: Grid, column: Column) -> str:
    """The unit that a line above the table gives to a heading, as in "Humidity = %rh"."""
    label = rf"(?im)^{re.escape(column.heading)}(?: units?[ \n]*[=:]?|[ \n]*[=:])"
    stated = re.findall(rf"{label}[ \n]*(.+)$", grid.preamble)
    return _only_unit([text for text in stated if _only_unit([text])])


def _unit_beside(grid: Grid, column: Column) -> str:
    """The unit that the next column gives in every row."""
    beside = grid.columns[column.index + 1 : column.index + 2]
    return _only_unit(list({str(cell) for each in beside for cell in grid.values(each)})[:5])


def _other_unit(lines: Sequence[str]) -> str:
    """The unit of a heading that is none of the air's, such as that of "A1 (mg)"."""
    stated = [read_heading(line, lambda _: None).unit or unit_in(line) for line in lines]
    return next(filter(is_unit, stated), "")


def _of_its_channel(grid: Grid, names: Sequence[str]) -> list[str]:
    """What the title calls the channel of a heading, as in "Channel 2: Dew point"."""
    numbers = {found[1] for name in names if (found := re.fullmatch(_NUMBERED_CHANNEL, name))}
    titles = (re.match(_NUMBERED_CHANNEL, fold_heading(line)) for line in grid.around)
    described = [each.string[each.end() :] for each in titles if each and each[1] in numbers]
    return [words for words in described if not re.search(r"\d", words)]  # and not its limits


def _is_elsewhere_by_the_title(grid: Grid, quantity: str) -> bool:
    """Whether a line says so of the quantity, as "Pressure: reduced to sea level" does."""
    lines = [line for line in map(fold_heading, grid.around) if _ELSEWHERE.search(line)]
    return any(KEYS(word) == quantity for line in lines for word in line.split())


def by_headings(grid: Grid, column: Column, lines: Sequence[str]) -> Column:
    """A column as all the lines of its heading describe it."""
    units, names = zip(*map(unit_and_name, lines), strict=True)
    unit = next(filter(None, units), column.unit if _quantity_in(column.unit) else "")
    if column.said and _quantity_in(read_heading(column.said, KEYS).unit):
        unit = column.unit
    unit = unit or _unit_beside(grid, column)
    if column.how or column.key in ("time", "date"):  # with `how`, the user has said what it is
        return replace(column, unit=unit or column.unit) if column.key in QUANTITIES else column
    described = fold_heading(" ".join([*lines, *_of_its_channel(grid, names)]))
    if _NOT_THE_AIR.search(described):
        return replace(column, key=IGNORE)
    keys = {KEYS(_HARMLESS.sub("", name).strip()) for name in names}
    if not column.unit or _quantity_in(column.unit):  # and not a word, as in "Temperature (water)"
        keys.add(column.key)
    named = [quantity for quantity in QUANTITIES if quantity in keys]
    if _ELSEWHERE.search(described) or any(_is_elsewhere_by_the_title(grid, q) for q in named):
        return replace(column, key=None, unit=unit, how=_NOT_OF_THE_ROOM)
    if len(named) == 1:
        return replace(column, key=named[0], unit=unit or _unit_above(grid, column))
    words = [name for name, line in zip(names, lines, strict=True) if not is_unit(unit_in(line))]
    is_nameless = not any(words) or any(map(_NAME_OF_A_CHANNEL.fullmatch, words))
    if _quantity_in(unit) in QUANTITIES and (is_nameless or unit == "%RH"):
        return replace(column, key=_quantity_in(unit), unit=unit, how=_BY_UNIT)
    return replace(column, key=None, unit=unit or _other_unit(lines))


def _counts(figures: Sequence[Decimal | None]) -> bool:
    """Whether figures are the numbers of the rows, or numbers that stand for moments."""
    if None in figures:
        return False
    numbers = [figure for figure in figures if figure is not None]
    is_whole = all(number % 1 == 0 for number in numbers)
    are_rows = is_whole and len(numbers) > 2 and numbers == sorted(set(numbers))
    return are_rows or all(map(dates.is_a_number_of_a_moment, numbers))


def _why_unclear(grid: Grid, column: Column) -> str:
    """Why a column that is not understood cannot simply be left out. Empty if it can."""
    values, quantity = grid.values(column)[:100], _quantity_in(column.unit)
    figures = [grid.figure(value) for value in values]
    missing = [each for each in QUANTITIES if not grid.of(each)]
    is_bare = not column.unit and (figures[0] or 0) > 9 and not _counts(figures)
    is_wanted = quantity in missing or (bool(missing) and is_bare)
    if column.how == _NOT_OF_THE_ROOM:
        why = "It seems to be outdoors, at sea level or in a liquid, and not your room's air."
        return why if is_wanted else ""
    if is_wanted:
        return f"It holds figures, such as {quoted(values[0])}."
    if quantity in QUANTITIES and _MAY_BE_THE_AIR.search(fold_heading(column.heading)):
        return f"It or {grid.of(quantity)[0]} may be the room's {quantity}. Leave one out."
    return ""


def judged(grid: Grid) -> Grid:
    """Settle the other columns by their contents. Raises InputError for one that is unclear."""
    for column in grid.columns:
        named = [each for each in grid.of(column.key) if each.how != _BY_UNIT]
        if column.how == _BY_UNIT and named:
            grid = grid.reading(column, None, "")
    # A column that may be the right one is asked about before one that is probably not.
    for column in sorted(grid.of(None), key=lambda each: each.how == _NOT_OF_THE_ROOM):
        values = grid.values(column)[:100]
        if not values or column == zones.column_of_zones(grid):
            continue
        if all(map(dates.has_a_time_of_day, values)) and not grid.of("time"):
            grid = grid.reading(column, "time")
        elif all(map(dates.looks_like_a_date, values)) and not grid.of("date"):
            grid = grid.reading(column, "date")
        elif why := _why_unclear(grid, column):
            raise grid.unclear(column, why)
    for quantity in QUANTITIES:
        grid = without_doubles(grid, quantity)
    return grid
