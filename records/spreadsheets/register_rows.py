"""Reading the register from spreadsheets as laboratories keep them, or from TOML."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal

from sqlalchemy import Connection

from counterpoise.metrology.errors import InputError, nearest, quoted
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets.document import Document
from counterpoise.procedures.sheets.schema import fold_key
from counterpoise.records.entering import Author, Entered, enter_row
from counterpoise.records.files import UserFile
from counterpoise.records.kinds import KINDS
from counterpoise.records.spreadsheets.grid import Column, Grid, Value, by_names, read_grids

_COMMON = {
    "id": (
        "id no",
        "identifier",
        "ident",
        "asset",
        "asset no",
        "inventory no",
        "tag",
        "管理番号",
        "編號",
    ),
    "description": ("designation", "remarks", "notes"),
    "serial": ("serial no", "serial number", "s n"),
    "certificate": (
        "certificate no",
        "certificate number",
        "cert",
        "cert no",
        "report no",
        "証明書番号",
    ),
    "calibrated": (
        "calibration date",
        "cal date",
        "date",
        "date of calibration",
        "last calibrated",
        "校正日",
    ),
    "due": (
        "due date",
        "cal due",
        "calibration due",
        "next calibration",
        "expires",
        "expiry",
        "expiry date",
        "valid until",
        "有効期限",
    ),
}
_MADE = {"manufacturer": ("make", "maker"), "model": ("type",)}
_OWNED = {"customer": ("owner", "customer id")}
_UNCERTAINTY = {
    "U": (
        "uncertainty",
        "expanded uncertainty",
        "expanded uncertainty U",
        "uncertainty U",
        "不確かさ",
    ),
    "k": ("coverage factor", "coverage factor k"),
    "unit": ("units", "単位"),
}
HEADINGS: dict[str, dict[str, Sequence[str]]] = {
    "weight": {
        **_COMMON,
        **_OWNED,
        **_UNCERTAINTY,
        "id": (*_COMMON["id"], "weight id", "weight"),
        "nominal": ("nominal value", "nominal mass", "公称値", "標稱值"),
        "class": ("oiml class", "accuracy class", "等級"),
        "correction": (
            "deviation",
            "error",
            "conventional mass correction",
            "conventional correction",
            "補正値",
        ),
        "conventional_mass": ("conventional value", "協定質量"),
        "true_correction": ("true mass correction",),
        "true_mass": (),
        "volume": ("volume at 20 °C",),
        "volume_U": ("volume uncertainty", "U volume"),
        "mpe": ("tolerance",),
        "drift": (),
        "material": ("材質",),
        "density": ("密度",),
        "density_U": ("density uncertainty", "U density"),
        "expansion": (),
        "calibration_air": (),
        "set": ("set id", "box"),
        "mark": ("marking",),
        "role": ("use",),
        "adjusted": (),
    },
    "sensor": {
        **_COMMON,
        **_MADE,
        **_UNCERTAINTY,
        "quantity": (),
        "indication": ("reading",),
        "correction": (),
        "error": (),
    },
    "instrument": {
        **_COMMON,
        **_MADE,
        **_OWNED,
        "unit": ("units",),
        "d": ("readability", "resolution", "scale interval"),
        "e": (),
        "max": ("capacity",),
        "min": (),
        "repeatability": (),
        "repeatability_dof": (),
        "control_factor": (),
        "eccentricity": (),
        "offset_ratio": (),
        "between_days": (),
        "temperature_coefficient": (),
    },
    "customer": {
        "id": ("customer id", "customer no"),
        "name": ("customer", "company"),
        "address": (),
        "country": (),
    },
    "set": {**_COMMON, **_MADE, **_OWNED, "id": ("set id", "set"), "role": ("use",)},
}
NEEDED = {
    "weight": ("id", "nominal"),
    "sensor": ("id", "quantity"),
    "instrument": ("id", "d"),
    "customer": ("id", "name", "address"),
    "set": ("id",),
}
_QUANTITIES = {
    "nominal",
    "correction",
    "conventional_mass",
    "mpe",
    "U",
    "drift",
    "density",
    "density_U",
    "true_correction",
    "true_mass",
    "volume",
    "volume_U",
    "expansion",
    "calibration_air",
    "d",
    "e",
    "max",
    "min",
    "repeatability",
    "eccentricity",
    "between_days",
    "temperature_coefficient",
}
_NUMBERS = {"k", "repeatability_dof", "control_factor", "offset_ratio"}
_POINT = ("indication", "correction", "error")
_STATED_K = re.compile(r"[kK] ?= ?(\d+(?:[.,]\d+)?)")
_BLANK = ("", "-", "–", "—", "n/a", "N/A")


@dataclass
class Row:
    kind: str
    values: Document
    where: str
    grid: Grid | None = None

    def fault(self, error: InputError) -> InputError:
        """The error with its row and, where the key gives it away, its column."""
        line = str(error).split("\n")[0]
        key = re.match(r"(\w+): |.*?`(\w+)`", line)
        column = next(
            (
                c
                for c in (self.grid.columns if self.grid else ())
                if key and c.key == (key[1] or key[2])
            ),
            None,
        )
        if column is None:
            return InputError(f"{self.where}: {line}")
        return InputError(f"{self.where}, {column}: {line.removeprefix(f'{column.key}: ')}")


def _value(kind: str, grid: Grid, column: Column, cells: Sequence[Value]) -> object:
    cell, key = cells[column.index], column.key
    if key in _NUMBERS or (kind == "sensor" and key in _POINT):
        return grid.number(cell)
    if key in ("calibrated", "due"):
        return f.parse_date(cell)
    if key not in _QUANTITIES:
        return f"{cell:f}" if isinstance(cell, Decimal) else str(cell)
    # A column of units belongs to the column before it, or for a sensor to them all.
    beside = [
        c
        for c in grid.columns
        if c.key == "unit" and (kind == "sensor" or c.index == column.index + 1)
    ]
    heading = _STATED_K.sub("", column.unit).strip(" ,;()[]")
    return grid.quantity(cell, str(cells[beside[0].index]) if beside and not heading else heading)


def _rows(kind: str, grid: Grid) -> Iterator[Row]:
    keys = [column.key for column in grid.columns]
    for column in grid.columns:
        if column.key not in (None, "unit") and keys.index(column.key) != column.index:
            raise InputError(
                f"{grid.columns[keys.index(column.key)]} and {column} both mean `{column.key}`."
                " Rename one."
            )
    for number, cells in grid.rows:
        values: Document = {}
        for column in grid.columns:
            if (
                column.key
                and (column.key != "unit" or kind == "sensor")
                and cells[column.index] not in _BLANK
            ):
                with grid.at(number, column):
                    values[column.key] = _value(kind, grid, column, cells)
                if column.key == "U" and (k := _STATED_K.search(column.unit)):
                    values.setdefault("k", Decimal(k[1].replace(",", ".")))
        if "U" not in values:
            values.pop("k", None)
        yield Row(kind, values, grid.row_name(number), grid)


def _with_points(rows: list[Row]) -> list[Row]:
    """A sensor's certificate has a row for each of its points."""
    merged: dict[object, Row] = {}
    for row in rows:
        point = {key: row.values.pop(key) for key in _POINT if key in row.values}
        first = merged.setdefault(
            tuple(row.values.get(k) for k in ("id", "quantity", "certificate", "calibrated")), row
        )
        if any(first.values.get(key) != value for key, value in row.values.items()):
            raise InputError(
                f"{row.where}: It differs from {first.where}, of the same certificate, in more than"
                " its point. Give the largest U in each row."
            )
        if point and (len(point) != 2 or "indication" not in point):
            raise InputError(
                f"{row.where}: A point needs its indication, and its correction or its error."
            )
        for key in point.keys() - {"indication"}:
            first.values[f"{key}s"] = sorted(
                [*first.values.get(f"{key}s", []), [point["indication"], point[key]]]
            )
    return list(merged.values())


def read_rows(file: UserFile, kind: str | None) -> list[Row]:
    if file.name.casefold().endswith(".toml"):
        rows = []
        for key, tables in file.document().items():
            if fold_key(key) not in KINDS or not all(isinstance(t, dict) for t in f.listed(tables)):
                raise InputError(f"Unknown table {quoted(key)}. {nearest(key, KINDS)}")
            rows += [
                Row(fold_key(key), table, f"{key}[{n}]")
                for n, table in enumerate(f.listed(tables), 1)
            ]
        return rows
    kinds = [f.one_of(kind, NEEDED)] if kind else [name for name in NEEDED if name != "set"]
    rows = []
    for name, grid in read_grids(
        file, {name: (by_names(HEADINGS[name]), NEEDED[name]) for name in kinds}
    ):
        rows += _with_points(list(_rows(name, grid))) if name == "sensor" else _rows(name, grid)
    return rows


def _names_one_certificate(a: Document, b: Document) -> bool:
    keys = ("quantity", "certificate" if a.get("certificate") else "calibrated", "certificate")
    return all(str(a.get(key)).casefold() == str(b.get(key)).casefold() for key in keys)


def enter_rows(connection: Connection, rows: Sequence[Row], author: Author) -> list[Entered]:
    """What became of each row. A fault ends the caller's transaction, and so leaves nothing."""
    outcomes: dict[int, Entered] = {}
    seen: dict[tuple[str, str], list[Row]] = {}
    # Sets first, since a piece may name its owner by its set.
    for index, row in sorted(enumerate(rows), key=lambda pair: pair[1].kind != "set"):
        try:
            entered = outcomes[index] = enter_row(connection, row.kind, row.values, author)
            earlier = seen.setdefault((row.kind, entered.entry.key), [])
            for other in earlier:
                is_repeat = _names_one_certificate(other.values, row.values)
                if (
                    is_repeat
                    and other.values != row.values
                    and other.values["id"] == row.values["id"]
                ):
                    raise InputError(
                        f"id: {other.where} has this id with other values, and no other"
                        " certificate. Which holds?"
                    )
        except InputError as error:
            raise row.fault(error) from None
        earlier.append(row)
    return [outcomes[index] for index in range(len(rows))]
