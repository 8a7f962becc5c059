"""Readings and budgets as XLSX or CSV. Numbers are numbers, and no text is ever a formula."""

import contextlib
import csv
import io
import zipfile
from collections.abc import Iterator, Sequence
from datetime import datetime
from decimal import Decimal
from itertools import zip_longest
from typing import Any

from counterpoise.metrology.errors import plain
from counterpoise.procedures.catalogue import Worksheet
from counterpoise.procedures.results.result import Tabulation
from counterpoise.procedures.shared.eccentricity import CORNERS, SIDES
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets.document import Slot, slot_text
from counterpoise.reports import tables
from counterpoise.reports.certificate import Certificate

_READINGS = {
    "readings",
    "indications",
    "differences",
    "zeros",
    "centre",
    "empty",
    "full",
    "errors",
    "loads",
    "values",
    *CORNERS,
    *SIDES,
}


def _readings(node: Any, slot: Slot = ()) -> Iterator[tuple[str, Decimal]]:
    if isinstance(node, dict | list):
        for key, value in node.items() if isinstance(node, dict) else enumerate(node):
            yield from _readings(value, (*slot, key)) if (slot, key) != ((), "run") else ()
    elif (
        slot[0] == "readings"
        or next(key for key in reversed(slot) if isinstance(key, str)) in _READINGS
    ):
        yield slot_text(slot), f.number(node)


def reading_rows(worksheet: Worksheet) -> Iterator[Sequence[Any]]:
    sheet = worksheet.sheet
    logged = {reading.at: reading for reading in sheet.run.readings}
    for at, value in _readings(worksheet.document):
        record = logged.pop(at, None)
        yield at, value, sheet.unit, record and record.time, record and record.raw, None
    for state, records in ((None, logged.values()), ("set aside", sheet.run.voided)):
        for record in records:
            digits, _, unit = record.value.rpartition(" ")
            yield record.at, f.number(digits), unit, record.time, record.raw, state


def _sections(certificate: Certificate) -> list[Tabulation]:
    result, air = certificate.result, getattr(certificate.sheet, "air", None)
    about = [
        ("Title", certificate.worksheet.title),
        ("Method", certificate.method),
        ("Software", certificate.software),
        ("Journal hash", certificate.journal_hash),
        *(("Note", w) for w in result["warnings"]),
    ]
    numbers = ("value", "u", "dof", "k", "U")
    samples = (
        list(
            zip_longest(
                air.time, air.cycle, air.temperature, air.pressure, air.humidity, air.densities()
            )
        )
        if air
        else []
    )
    sections = [
        Tabulation(
            "Results" + " (SIMULATED)" * result["simulated"],
            (
                "Item",
                "Unit",
                tables.capitalised(result["quantity"]) or "Value",
                "u",
                "Degrees of freedom",
                "k",
                "U",
                "Reported value",
                "Reported U",
                "Conformity",
            ),
            [
                (
                    m["label"],
                    m["unit"],
                    *(m[key] for key in numbers),
                    f.number(m["reported_value"]),
                    f.number(m["reported_U"]),
                    tables.CONFORMITY[m["conforms"]],
                )
                for m in result["results"]
            ],
        ),
        Tabulation(
            "Budget",
            ("Item", "Component", "u", "Unit", "Degrees of freedom", "Share / %"),
            [
                (m["label"], c["name"], c["u"], m["unit"], c["dof"], 100 * c["share"])
                for m in result["results"]
                for c in m["components"]
            ],
        ),
        Tabulation(
            "Readings",
            ("Place in the worksheet", "Reading", "Unit", "Time (UTC)", "Line as sent", "State"),
            list(reading_rows(certificate.worksheet)),
        ),
        Tabulation(
            "Air",
            (
                "Time (UTC)",
                "Cycle",
                "Temperature / °C",
                "Pressure / Pa",
                "Humidity / %",
                "Density / kg/m³",
            ),
            samples,
        ),
        tables.checks_table(result),
        Tabulation(
            "Tables",
            ("Table",),
            [
                row
                for t in tables.own_tables(result)
                for row in ((t.title, *t.columns), *((None, *cells) for cells in t.rows))
            ],
        ),
        Tabulation("About", ("Key", "Value"), about),
    ]
    return [section for section in sections if section.rows]


def _csv_cell(cell: Any) -> str:
    if isinstance(cell, str):
        text = plain(cell)
        return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
    return "" if cell is None else f"{cell:f}" if isinstance(cell, Decimal) else str(cell)


def render_csv(certificate: Certificate) -> bytes:
    """One table after another, each below its title. The mark tells Excel that it is UTF-8."""
    text = io.StringIO()
    for section in _sections(certificate):
        rows = ([section.title], section.columns, *section.rows, [])
        csv.writer(text).writerows([_csv_cell(cell) for cell in row] for row in rows)
    return text.getvalue().encode("utf-8-sig")


def render_xlsx(certificate: Certificate) -> bytes:
    from openpyxl import Workbook
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book, file = Workbook(), io.BytesIO()
    book.properties.creator = certificate.software
    book.remove(book.worksheets[0])
    for section in _sections(certificate):
        sheet = book.create_sheet(section.title)
        sheet.freeze_panes = "A2"
        rows: list[Sequence[Any]] = [section.columns, *section.rows]
        for number, row in enumerate(rows, 1):
            for column, value in enumerate(row, 1):
                cell = sheet.cell(
                    number,
                    column,
                    plain(value)
                    if isinstance(value, str)
                    else value.replace(tzinfo=None)
                    if isinstance(value, datetime)
                    else value,
                )
                if isinstance(value, str):
                    cell.data_type, cell.quotePrefix = "s", True
                elif isinstance(value, Decimal) and (places := -int(value.as_tuple().exponent)) > 0:
                    cell.number_format = "0." + "0" * places
                if number == 1:
                    cell.font = Font(bold=True)
                width = sheet.column_dimensions[get_column_letter(column)]
                width.width = min(max(width.width, len(str(value)) + 2), 60)
    book.save(file)
    return file.getvalue()


def is_a_report(content: bytes) -> bool:
    """Whether a file is one of ours, and not a laboratory's only copy of its readings."""
    with contextlib.suppress(zipfile.BadZipFile, KeyError):
        return b">Counterpoise " in zipfile.ZipFile(io.BytesIO(content)).read("docProps/core.xml")
    return not content or b"\nSoftware,Counterpoise " in content
