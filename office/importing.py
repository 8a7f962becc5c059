"""Storing readings that were taken elsewhere, as a run."""

from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, time
from pathlib import Path

from sqlalchemy import Connection

from counterpoise.metrology.errors import InputError
from counterpoise.office.opening import Office
from counterpoise.office.sheets import load_sheet
from counterpoise.procedures.catalogue import Worksheet
from counterpoise.procedures.results.result import Result
from counterpoise.procedures.sheets.document import to_toml
from counterpoise.records import journal
from counterpoise.records.certificates import digest
from counterpoise.records.events import Finished, Imported, RunItems
from counterpoise.records.files import naming, read_bytes
from counterpoise.records.spreadsheets.grid import LARGEST_FILE, Grid

BENCH = "imported"


@dataclass(frozen=True)
class ImportedReadings:
    worksheet: Worksheet
    result: Result
    grid: Grid | None
    run: int | None = None  # once it is stored


def import_readings(
    office: Office,
    sheet: Path,
    readings: Path | None,
    *,
    operator: str,
    day: date | None = None,
    weighed_by: str | None = None,
    dry_run: bool = False,
) -> ImportedReadings:
    """`sheet` is a worksheet or, with `readings`, a job."""
    loaded = load_sheet(sheet, office.store.path, readings=readings, day=day, weighed_by=weighed_by)
    worksheet = loaded.worksheet
    with naming(sheet):
        _require_who_and_when(worksheet)
        found = ImportedReadings(worksheet, worksheet.evaluate(), loaded.grid)
    if dry_run:
        return found
    files = {
        path.name: digest(read_bytes(path, LARGEST_FILE)) for path in (sheet, readings) if path
    }
    with office.store.writing() as connection:
        return replace(found, run=record(connection, worksheet, found.result, files, operator))


def _require_who_and_when(worksheet: Worksheet) -> None:
    run = worksheet.sheet.run
    if not (run.day and run.operator):
        raise InputError(
            "run: Say who weighed and on which day, with --weighed-by and --date, or under [run]."
        )
    if run.day > date.today():
        raise InputError(f"run.date: {run.day} is in the future.")


def record(
    connection: Connection,
    worksheet: Worksheet,
    result: Result,
    files: dict[str, str],
    operator: str,
) -> int:
    """Journal a finished worksheet as a run. `files` are the hashes of those that it came from."""
    run, items = worksheet.sheet.run, worksheet.items()
    weighed = datetime.combine(run.date, time(), UTC) if run.date else run.started
    opening = Imported(
        procedure=worksheet.name,
        title=worksheet.title,
        job=to_toml(worksheet.document),
        imported=files,
        imported_by=operator,
        weighed=journal.timestamp(weighed),
        items=RunItems(
            subject=items.subject,
            standard=items.standard,
            check=items.check,
            customer=items.customer,
        ),
        software=journal.software(),
        balance=BENCH,
        operator=run.operator,
        simulated=result.simulated,
    )
    number = journal.start_run(connection, opening).run
    ending = Finished(
        run=number, result=result, balance=BENCH, operator=run.operator, simulated=result.simulated
    )
    journal.append(connection, ending)
    return number
