"""Entering a file in the register, whatever its format."""

from collections.abc import Sequence

from sqlalchemy import Connection

from counterpoise.language.needs import Need
from counterpoise.metrology.errors import InputError
from counterpoise.procedures.sheets.document import Document
from counterpoise.records.register import lookup
from counterpoise.records.register.editing import Author, Entered, enter_row
from counterpoise.records.spreadsheets.layouts import Layouts
from counterpoise.records.spreadsheets.register_rows import Row, rows_of_tables, rows_of_toml
from counterpoise.records.spreadsheets.scope_rows import is_a_scope, rows_of_scope
from counterpoise.records.spreadsheets.tolerance_rows import rows_of_tolerances
from counterpoise.records.user_files import UserFile


def read_rows(file: UserFile, kind: str | None, layouts: Layouts, stated: Document) -> list[Row]:
    """Read a file's rows. `stated` holds for each row that does not say otherwise."""
    if file.name.casefold().endswith(".toml"):
        return rows_of_toml(file, stated)
    if not file.is_a_workbook and file.text().lstrip().startswith("<"):
        from counterpoise.records.spreadsheets.dcc_rows import rows_of_dcc

        return rows_of_dcc(file, stated)
    if kind and kind.casefold() == "tolerances":
        return rows_of_tolerances(file, layouts, stated)
    if kind.casefold() == "cmc" if kind else is_a_scope(file):
        return rows_of_scope(file, layouts, stated)
    return rows_of_tables(file, kind, layouts, stated)


def _names_one_certificate(a: Document, b: Document) -> bool:
    keys = ("quantity", "certificate" if a.get("certificate") else "calibrated", "certificate")
    return all(str(a.get(key)).casefold() == str(b.get(key)).casefold() for key in keys)


def _require_no_rival(row: Row, entered: Entered, earlier: Sequence[Row]) -> None:
    is_named_here = row.kind == "weight" and bool(row.grid) and not (row.grid and row.grid.of("id"))
    for other in earlier:
        if not _names_one_certificate(other.values, row.values):
            continue
        if is_named_here:
            raise InputError(
                f"{other.where} has this nominal value too. Tell them apart with a column Mark or"
                " ID."
            )
        if other.values != row.values and other.values["id"] == row.values["id"]:
            raise InputError(
                f"id: {other.where} has this id with other values, and no other certificate. Which"
                " holds?"
            )
    if row.has_no_id and not earlier and entered.outcome == "changed":
        raise InputError(
            f"The file gives no ids, and the register has a {entered.entry.id} already, which may"
            " be another weight. Name this box, or add a column ID.",
            Need.VALUE_FOR_ALL_ROWS,
            example="set=B2",
        )


def _with_what_it_replaces(connection: Connection, row: Row) -> Document:
    known = lookup.named(connection, row.kind, str(row.values.get("id"))) if row.amends else []
    if any(entry.certificate(row.amends) for entry in known):
        return row.values | {"replaces": row.amends}
    return row.values


def enter_rows(
    connection: Connection, rows: Sequence[Row], author: Author, *, is_strict: bool = False
) -> list[Entered]:
    """What became of each row. A fault ends the caller's transaction, and so leaves nothing."""
    outcomes: dict[int, Entered] = {}
    seen: dict[tuple[str, str], list[Row]] = {}
    # Sets first, since a piece may name its owner by its set.
    for index, row in sorted(enumerate(rows), key=lambda pair: pair[1].kind != "set"):
        try:
            values = _with_what_it_replaces(connection, row)
            entered = outcomes[index] = enter_row(
                connection, row.kind, values, author, is_strict=is_strict
            )
            earlier = seen.setdefault((row.kind, entered.entry.key), [])
            _require_no_rival(row, entered, earlier)
        except InputError as error:
            raise row.fault(error) from None
        earlier.append(row)
    return [outcomes[index] for index in range(len(rows))]
