"""Readings and budgets as XLSX or CSV. Numbers are numbers, and no text is ever a formula."""

import contextlib
import csv
import io
import re
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from itertools import zip_longest
from typing import Any, NamedTuple

from counterpoise.language.message import Message, Words, capitalised
from counterpoise.metrology.errors import for_a_document
from counterpoise.metrology.units import convert_mass, split_quantity
from counterpoise.procedures.catalogue import Worksheet, titled
from counterpoise.procedures.doubts import LEVEL_NAMES
from counterpoise.procedures.results import tables, terms
from counterpoise.procedures.results.display import Cell
from counterpoise.procedures.results.result import Result, finite
from counterpoise.procedures.shared.eccentricity import CORNERS, SIDES
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets.air import Air
from counterpoise.procedures.sheets.as_found import AsFound
from counterpoise.procedures.sheets.document import Document, leaves, slot_text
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


_UNIT = Message("unit", "Unit")
_TIME = Message("time_utc", "Time (UTC)")


class ReadingRow(NamedTuple):
    at: str  # its place in the worksheet
    value: Decimal
    unit: str
    time: datetime | None = None
    raw: str | None = None
    state: Words | None = None


def _readings(document: Document) -> Iterator[tuple[str, Decimal]]:
    for slot, value in leaves(document):
        keys = [key for key in slot if isinstance(key, str)]
        if keys[0] != "run" and (keys[0] == "readings" or keys[-1] in _READINGS):
            yield slot_text(slot), f.number(value)


def reading_rows(worksheet: Worksheet) -> Iterator[ReadingRow]:
    sheet = worksheet.sheet
    unit: str = getattr(sheet, "unit", "")
    logged = {reading.at: reading for reading in sheet.run.readings}
    for at, value in _readings(worksheet.document):
        if record := logged.pop(at, None):
            yield ReadingRow(at, value, unit, record.time, record.raw)
        else:
            yield ReadingRow(at, value, unit)
    for state, records in (
        (None, logged.values()),
        (Message("set_aside_state", "set aside"), sheet.run.voided),
    ):
        for record in records:
            digits, _, own_unit = record.value.rpartition(" ")
            yield ReadingRow(record.at, f.number(digits), own_unit, record.time, record.raw, state)


@dataclass(frozen=True)
class _Section:
    title: Words
    columns: Sequence[Words]
    rows: Sequence[Sequence[Cell | datetime]]


def _results(result: Result) -> _Section:
    quantity = capitalised(result.quantity) or terms.VALUE
    columns = [terms.ITEM, _UNIT, quantity, terms.STANDARD_U, terms.DEGREES_OF_FREEDOM]
    columns += [terms.COVERAGE_FACTOR, terms.EXPANDED_U]
    columns += [Message("reported_value", "Reported value"), Message("reported_u", "Reported U")]
    columns.append(terms.CONFORMITY)
    rows = []
    for m in result.results:
        # Through text, so that 1.2E+3 is written as 1200.
        reported = Decimal(f"{m.reported_value:f}"), Decimal(f"{m.reported_U:f}")
        unrounded = m.value, m.u, finite(m.dof), m.k, m.U
        rows.append((m.title, m.unit, *unrounded, *reported, terms.VERDICTS[m.conforms]))
    if result.simulated:
        return _Section(Message("results_simulated", "Results (SIMULATED)"), columns, rows)
    return _Section(Message("results", "Results"), columns, rows)


def _as_found(found: AsFound | None) -> _Section:
    rows = []
    for weight in found.weight if found else ():
        value, unit = split_quantity(weight.correction, "mass")
        expanded, its_unit = split_quantity(weight.U, "mass")
        U = convert_mass(expanded, its_unit.symbol, unit.symbol)
        day = str(weight.date or (found and found.date) or "")
        rows.append(
            (weight.id, unit.symbol, value, U, weight.k, terms.VERDICTS[weight.conforms], day)
        )
    correction, date = Message("correction_column", "Correction"), Message("date", "Date")
    columns = terms.ITEM, _UNIT, correction, terms.EXPANDED_U, terms.COVERAGE_FACTOR
    return _Section(
        Message("results_as_found", "As found"), (*columns, terms.CONFORMITY, date), rows
    )


def _budget(result: Result) -> _Section:
    columns = (
        terms.ITEM,
        terms.COMPONENT,
        terms.STANDARD_U,
        _UNIT,
        terms.DEGREES_OF_FREEDOM,
        terms.SHARE,
    )
    rows = [
        (m.title, line.title, line.u, m.unit, finite(line.dof), 100 * line.share)
        for m in result.results
        for line in m.components
    ]
    return _Section(Message("budget", "Budget"), columns, rows)


def _air(air: Air) -> _Section:
    columns = (
        _TIME,
        terms.CYCLE,
        Message("temperature_column", "Temperature / °C"),
        Message("pressure_column", "Pressure / Pa"),
        Message("humidity_column", "Humidity / %"),
        Message("density_column", "Density / kg/m³"),
    )
    measured = air.temperature, air.pressure, air.humidity, air.densities()
    return _Section(
        Message("air", "Air"), columns, list(zip_longest(air.time, air.cycle, *measured))
    )


def _own_tables(result: Result) -> _Section:
    rows: list[Sequence[Cell]] = []
    for table in result.tables:
        rows.append((table.title, *table.columns))
        rows += [(None, *cells) for cells in table.rows]
    return _Section(Message("tables", "Tables"), [Message("table", "Table")], rows)


def _sections(certificate: Certificate) -> list[_Section]:
    result, worksheet = certificate.result, certificate.worksheet
    of_a_reading = (
        Message("place_in_sheet", "Place in the worksheet"),
        Message("reading", "Reading"),
        _UNIT,
        _TIME,
        Message("line_as_sent", "Line as sent"),
        terms.STATE,
    )
    checks = tables.checks_table(result.checks)
    about: list[tuple[Words, Words]] = [
        (terms.CERTIFICATE, certificate.number or Message("is_a_draft", "none: this is a draft")),
        (Message("title", "Title"), titled(worksheet.title)),
        (terms.METHOD, certificate.contents.method),
        (Message("software", "Software"), certificate.software),
        (Message("journal_hash", "Journal hash"), certificate.journal_hash),
        *((LEVEL_NAMES[doubt.level], doubt.message) for doubt in result.all_doubts),
    ]
    sections = [
        _results(result),
        _as_found(worksheet.as_found),
        _budget(result),
        _Section(Message("readings", "Readings"), of_a_reading, list(reading_rows(worksheet))),
        _air(worksheet.air),
        _Section(checks.title, checks.columns, checks.rows),
        _own_tables(result),
        _Section(Message("about", "About"), (terms.KEY, terms.VALUE), about),
    ]
    return [section for section in sections if section.rows]


def _csv_cell(cell: Any) -> str:
    if isinstance(cell, str | Message):
        text = for_a_document(str(cell))
        return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
    if isinstance(cell, Decimal):
        return f"{cell:f}"
    return "" if cell is None else str(cell)


def _xlsx_cell(cell: Cell | datetime) -> str | float | Decimal | datetime | None:
    if isinstance(cell, str | Message):
        return for_a_document(str(cell))
    if isinstance(cell, datetime):
        return cell.replace(tzinfo=None)  # Excel has no time zones
    return cell


def csv_of(rows: Iterable[Sequence[object]]) -> bytes:
    """A CSV file in which no text can pass for a formula. Its mark tells Excel that it is UTF-8."""
    text = io.StringIO()
    csv.writer(text).writerows([_csv_cell(cell) for cell in row] for row in rows)
    return text.getvalue().encode("utf-8-sig")


def render_csv(certificate: Certificate) -> bytes:
    """One table after another, each below its title."""
    with certificate.speaking():
        tables = (([each.title], each.columns, *each.rows, []) for each in _sections(certificate))
        return csv_of(row for table in tables for row in table)


def render_xlsx(certificate: Certificate) -> bytes:
    with certificate.speaking():
        return _as_xlsx(certificate)


def _as_xlsx(certificate: Certificate) -> bytes:
    from openpyxl import Workbook
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book, file = Workbook(), io.BytesIO()
    book.properties.creator = certificate.software
    book.remove(book.worksheets[0])
    for section in _sections(certificate):
        sheet = book.create_sheet(re.sub(r"[\\/*?:\[\]\n]", " ", str(section.title))[:31])
        sheet.freeze_panes = "A2"
        rows: list[Sequence[Any]] = [section.columns, *section.rows]
        for number, row in enumerate(rows, 1):
            for column, value in enumerate(row, 1):
                cell = sheet.cell(number, column, _xlsx_cell(value))
                if isinstance(value, str | Message):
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
    return not content or re.search(rb"\n[^,\n]+,Counterpoise \d", content) is not None
