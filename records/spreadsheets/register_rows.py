"""Reading the register from spreadsheets as laboratories keep them, or from TOML."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from decimal import Decimal

from counterpoise.language.needs import Need
from counterpoise.metrology.errors import InputError, nearest, quoted
from counterpoise.metrology.numbers import normalise
from counterpoise.metrology.rounding import rounded_up
from counterpoise.metrology.units import parse_quantity
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets.document import Document
from counterpoise.procedures.sheets.schema import fold_key, respell
from counterpoise.records.register.kinds import KINDS
from counterpoise.records.register.markings import MARKED_KEYS, parts_of
from counterpoise.records.register.old_rows import says
from counterpoise.records.spreadsheets import register_columns, weight_rows
from counterpoise.records.spreadsheets.cells import FAILED, Value
from counterpoise.records.spreadsheets.dates import Calendar, calendar_of
from counterpoise.records.spreadsheets.grid import BLANK, HIDDEN, Column, Grid, read_grids
from counterpoise.records.spreadsheets.headings import stated_k, unit_in
from counterpoise.records.spreadsheets.layouts import Layouts
from counterpoise.records.spreadsheets.register_columns import QUANTITIES
from counterpoise.records.user_files import UserFile

PURPOSE = "the register"
_CHOICES = ("material", "class", "role", "quantity")  # of which a cell names one
_POINT = ("indication", "correction", "error")
_CORRECTION_OF = {"conventional_mass": "correction", "true_mass": "true_correction"}


@dataclass
class Row:
    kind: str
    values: Document
    where: str
    grid: Grid | None = None
    remarks: list[str] = field(default_factory=list)  # on how it was understood
    has_no_id: bool = False  # of its own
    amends: str = ""  # a certificate that this one replaces, if the register has that

    def fault(self, error: InputError) -> InputError:
        """The error with its row and, where the key gives it away, its column."""
        line = str(error).split("\n")[0]
        key = re.match(r"(\w+): |.*?`(\w+)`", line)
        columns = self.grid.of(key[1] or key[2]) if self.grid and key else []
        if not columns:
            return error.reworded(f"{self.where}: {line}")
        if columns[0].key in _CHOICES and columns[0].key in self.values:
            error.need, error.about = Need.WORD, {"word": str(self.values[columns[0].key])}
        return error.reworded(
            f"{self.where}, {columns[0]}: {line.removeprefix(f'{columns[0].key}: ')}"
        )


def _unit(grid: Grid, column: Column, cells: Sequence[Value]) -> str:
    """A column of units belongs to the column before it, or for a sensor to them all."""
    is_sensor = grid.shape.name == "sensor"
    beside = [c for c in grid.of("unit") if is_sensor or c.index == column.index + 1]
    return column.unit or (unit_in(str(cells[beside[0].index])) if beside else "")


def _uncertainty(grid: Grid, column: Column, cells: Sequence[Value]) -> Document:
    """Read an uncertainty. U keeps its k, but that of a density or volume is entered for k = 2."""
    key = str(column.key)
    cell, own_k = cells[column.index], None
    if isinstance(cell, str):
        cell, own_k = stated_k(cell)
    k = own_k or column.k or (Decimal(1) if key.endswith("u") else None)
    text = grid.quantity(cell, _unit(grid, column, cells))
    if key in ("U", "u"):
        return {"U": text, "k": k} if k else {"U": text}
    if k is None:
        others = {c.k for c in grid.of("U") if c.k} | {Decimal(1) for _ in grid.of("u")}
        others |= {grid.figure(cells[c.index]) or Decimal(2) for c in grid.of("k")}
        if any(not 2 <= each < 2.2 for each in others):
            raise InputError(
                "The mass's uncertainty is not for k = 2. Give this one's k in its heading."
            )
    elif k != 2:
        if k < 1:
            raise InputError(f"k = {k} is no coverage factor.")
        number, _, unit = text.partition(" ")
        text = f"{rounded_up(float(Decimal(number) * 2 / k), 4).normalize():f} {unit}"
    return {f"{key[:-1]}U": text}


def _said_by(grid: Grid, column: Column, cells: Sequence[Value], calendar: Calendar) -> Document:
    cell, key, kind = cells[column.index], str(column.key), grid.shape.name
    if FAILED.fullmatch(str(cell)):
        raise InputError(f"{quoted(cell)} is what a failed formula shows. Mend it, or empty it.")
    if key in register_columns.NUMBERS:
        return {key: grid.number(cell)}
    if kind == "sensor" and key in _POINT:
        number, unit = grid.amount(cell)
        return {key: number, "unit": unit or column.unit} if unit or column.unit else {key: number}
    if key in register_columns.DATES:
        return {key: calendar.day(cell)}
    if key not in QUANTITIES:
        return {key: f"{cell:f}" if isinstance(cell, Decimal) else str(cell)}
    if key.endswith(("U", "u")):
        return _uncertainty(grid, column, cells)
    unit, text = _unit(grid, column, cells), normalise(cell) if isinstance(cell, str) else ""
    if kind == "instrument" and key in MARKED_KEYS and len(parts_of(text)) > 1:
        return {key: "/".join(grid.quantity(part, unit) for part in parts_of(text))}
    if key == "nominal" and unit == "g" and (kilograms := re.fullmatch(r"(\d+) ?k(\W*)", text)):
        cell = text = f"{kilograms[1]} kg{kilograms[2]}"  # as such weights are marked
    marked = weight_rows.MARKED.fullmatch(text) if key == "nominal" and len(text) < 50 else None
    if marked and (mark := marked[2] or marked[4]):
        return {key: grid.quantity(f"{marked[1]} {marked[3] or ''}", unit), "mark": mark}
    if key in _CORRECTION_OF and (parts := weight_rows.NOMINAL_PLUS.fullmatch(text)):
        offset = grid.quantity(parts[2].strip("+") + parts[3], "")
        return {"nominal": grid.quantity(parts[1], ""), _CORRECTION_OF[key]: offset}
    return {key: grid.quantity(cell, unit)}


def _standard(values: Document) -> Decimal | None:
    with suppress(InputError, KeyError, ArithmeticError):
        return Decimal(parse_quantity(values["U"], "mass") / values["k"])
    return None


def _values(grid: Grid, number: int, cells: Sequence[Value], calendar: Calendar) -> Document:
    values: Document = {}
    sources: dict[str, Column] = {}
    is_sensor = grid.shape.name == "sensor"
    for column in sorted(grid.columns, key=lambda each: each.key == "u"):
        if (
            not column.is_used
            or cells[column.index] in BLANK
            or (column.key == "unit" and not is_sensor)
        ):
            continue
        with grid.at(number, column):
            said = _said_by(grid, column, cells, calendar)
        ours, theirs = _standard(values), _standard(said)
        if ours and theirs and abs(ours - theirs) <= max(ours, theirs) / 10:
            if theirs > ours and column.key != "u":
                values |= said
            continue  # one uncertainty, for two values of k
        for key, value in said.items():
            if key == "description" and key in values:
                values[key] += "" if says(values, key, value) else f"; {value}"
            elif key in values and not _agree(key, values[key], value):
                why = (
                    f"In row {number} it gives {key} {quoted(value)}, and {sources[key]} gives"
                    f" {quoted(values[key])}."
                )
                raise grid.unclear(column, why)
            elif key not in values:
                values[key], sources[key] = value, column
    if "U" not in values:
        values.pop("k", None)
    return values


def _agree(key: str, ours: object, theirs: object) -> bool:
    if key == "unit":  # a correction in K goes with an indication in °C
        return {str(ours), str(theirs)} == {"°C", "K"} or f.fold_word(ours) == f.fold_word(theirs)
    return says({key: ours}, key, theirs)


def rows_of_grid(grid: Grid, stated: Document, era: str) -> Iterator[Row]:
    calendar = calendar_of(grid, grid.of(*register_columns.DATES), era)
    for number, cells in grid.rows:
        if values := _values(grid, number, cells, calendar):
            remarks = [f"Its row is {HIDDEN}."] if number in grid.hidden else []
            yield completed(
                Row(grid.shape.name, values, grid.row_name(number), grid, remarks), stated
            )


def completed(row: Row, stated: Document) -> Row:
    """A row with what the user has stated for the whole file."""
    stated = respell(KINDS[row.kind], stated)
    values = row.values = {
        k: v for k, v in stated.items() if k != "k" or "U" in row.values
    } | row.values
    if row.kind == "instrument" and "id" not in values and "serial" in values:
        values["id"] = values["serial"]
    if row.kind != "weight":
        return row
    try:
        if "id" not in values and "nominal" in values and not (row.grid and row.grid.of("id")):
            values["id"] = weight_rows.name_of(values)
            row.has_no_id = not values.keys() & {"set", "serial"}
        row.remarks += weight_rows.reconcile(values)
    except InputError as error:
        raise row.fault(error) from None
    return row


def _larger_U(a: Document, b: Document) -> Document:
    def size(values: Document) -> tuple[Decimal, str]:
        number, _, unit = values["U"].partition(" ")
        return abs(Decimal(number)) / f.number(values.get("k", 1)), unit

    if size(a)[1] != size(b)[1]:
        raise InputError("U: Give each point's uncertainty in the same unit.")
    larger = max(a, b, key=size)
    return {key: larger[key] for key in ("U", "k") if key in larger}


def _with_points(rows: list[Row]) -> list[Row]:
    """Join the rows of a sensor's certificate, one for each point. It gets their largest U."""
    merged: dict[object, Row] = {}
    for row in rows:
        point = {key: row.values.pop(key) for key in _POINT if key in row.values}
        first = merged.setdefault(
            tuple(row.values.get(k) for k in ("id", "quantity", "certificate", "calibrated")), row
        )
        if "U" in row.values and "U" in first.values and row.values != first.values:
            try:
                larger = _larger_U(first.values, row.values)
            except InputError as error:
                raise row.fault(error) from None
            if row.values["U"] != first.values["U"]:
                first.remarks[:] = ["The largest U of its points is taken."]
            first.values |= larger
            row.values |= larger
        for key, value in row.values.items():
            if first.values.get(key) != value:
                raise row.fault(
                    InputError(f"{key}: It differs from {first.where}, of the same certificate.")
                )
        if point.keys() == set(_POINT) and point["correction"] == -point["error"]:
            del point["error"]
        if point and (len(point) != 2 or "indication" not in point):
            raise InputError(
                f"{row.where}: A point needs its indication, and its correction or its error."
            )
        for key in point.keys() - {"indication"}:
            first.values[f"{key}s"] = sorted(
                [*first.values.get(f"{key}s", []), [point["indication"], point[key]]]
            )
    return list(merged.values())


def rows_of_toml(file: UserFile, stated: Document) -> list[Row]:
    rows = []
    for key, tables in file.document().items():
        if fold_key(key) not in KINDS or not all(isinstance(t, dict) for t in f.listed(tables)):
            raise InputError(f"Unknown table {quoted(key)}. {nearest(key, KINDS)}")
        rows += [
            Row(fold_key(key), stated | table, f"{key}[{n}]")
            for n, table in enumerate(f.listed(tables), 1)
        ]
    return rows


def rows_of_tables(
    file: UserFile, kind: str | None, layouts: Layouts, stated: Document
) -> list[Row]:
    rows: list[Row] = []
    for grid in read_grids(file, register_columns.shapes(kind), layouts, PURPOSE):
        own = list(rows_of_grid(register_columns.judged(grid), stated, layouts.era))
        rows += _with_points(own) if grid.shape.name == "sensor" else own
    return rows
