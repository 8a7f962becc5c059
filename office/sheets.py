"""The one way in which a worksheet's file is loaded.

A sheet that needs no store is loaded without SQLAlchemy, which would double the time that
`counterpoise evaluate` takes. So the modules that use the store are imported where they are needed.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

from counterpoise.metrology.errors import InputError
from counterpoise.procedures.catalogue import (
    OF_WEIGHTS,
    Worksheet,
    check_worksheet,
    find_procedure,
    spelled,
    with_cmc,
)
from counterpoise.procedures.doubts import Doubt, Level, reservation, texts_of
from counterpoise.procedures.sheets.base import RunRecord
from counterpoise.procedures.sheets.document import Document, Slot, fill
from counterpoise.procedures.sheets.schema import validate
from counterpoise.records.files import naming, read_document

if TYPE_CHECKING:
    from counterpoise.office.config import Config
    from counterpoise.records.events import Basis
    from counterpoise.records.spreadsheets.grid import Grid


@dataclass(frozen=True)
class Loaded:
    worksheet: Worksheet
    grid: "Grid | None"  # the table that its readings were taken from
    basis: "Basis | None"  # what it took from the records


def load_sheet(
    path: Path,
    config: "Config | None",
    *,
    readings: Path | None = None,
    day: date | None = None,
    weighed_by: str | None = None,
) -> Loaded:
    """A checked sheet with what it names from the records.

    With `readings`, the sheet is a job, and its readings come from that spreadsheet.
    """
    store_path, basis = config.store_path if config else None, None
    with naming(path):
        document = _stating(spelled(read_document(path)), day, weighed_by)
        if find_procedure(document)[0] == "study":
            document = _with_study_values(document, path.parent, store_path)
        if config:
            document, basis = as_weighed(document, config)
        worksheet = check_worksheet(document)
    grid = None
    if readings:
        from counterpoise.procedures.jobs import prepare
        from counterpoise.records.spreadsheets.readings import with_readings

        with naming(path):
            job = prepare(worksheet, keep_air_density=True)
        with naming(readings):
            document, grid = with_readings(job, worksheet, readings)
            worksheet = check_worksheet(document)
    with naming(path):
        return Loaded(_noting_expiry(worksheet), grid, basis)


def _stating(document: Document, day: date | None, weighed_by: str | None) -> Document:
    stated: list[tuple[Slot, date | str]] = []
    if day:
        stated.append((("run", "date"), day))
    if weighed_by:
        stated.append((("run", "operator"), weighed_by))
    if not stated:
        return document
    validate(RunRecord, document.get("run", {}))
    return fill(document, stated)


def _with_study_values(document: Document, folder: Path, store_path: Path | None) -> Document:
    from counterpoise.procedures.study import StudySheet

    sheet = validate(StudySheet, document)
    if sum(map(bool, (sheet.cell, sheet.data, sheet.runs))) > 1:
        raise InputError("Give the values in one way only: [[cell]] tables, `data` or `runs`.")
    document = {key: value for key, value in document.items() if key not in ("data", "runs")}
    if sheet.data:
        from counterpoise.records.spreadsheets.study_values import cells_from_file

        with naming(sheet.data):
            return document | {"cell": cells_from_file(sheet, folder / sheet.data)}
    if sheet.runs:
        from counterpoise.records.store import Store
        from counterpoise.records.study_runs import keys_from_runs

        if store_path is None:
            raise InputError("runs: Stored runs need the configuration. Add --config.")
        with Store(store_path) as store:
            return document | keys_from_runs(sheet, store)
    return document


def as_weighed(document: Document, config: "Config") -> tuple[Document, "Basis | None"]:
    """A sheet with what the register held on the day of its readings."""
    run = validate(RunRecord, document.get("run", {}))
    if run.id is None:
        document = with_cmc(document, config.laboratory)
    elif find_procedure(document)[0] not in OF_WEIGHTS or "as_found" not in document:
        return document, None  # a run wrote it, so it is whole already
    if not config.store_path.exists():
        return document, None
    from counterpoise.records.resolving.as_found import added_to_export
    from counterpoise.records.resolving.job import resolve
    from counterpoise.records.resolving.resolution import Records
    from counterpoise.records.store import Store

    with Store(config.store_path) as store, store.reading() as connection:
        records = Records(connection, run.day or date.today(), laboratory=config.laboratory)
        if run.id is not None:
            job = added_to_export(document, run.id, records)
            return _with_doubts(job.document, run, job.doubts), None
        job = resolve(document, records)
        return _with_doubts(job.document, run, job.doubts), records.basis(job)


def _with_doubts(document: Document, run: RunRecord, doubts: Sequence[Doubt]) -> Document:
    values: list[tuple[Slot, list[str]]] = []
    if notes := texts_of(doubts, Level.NOTE):
        values.append((("run", "notes"), [*run.notes, *notes]))
    if reservations := texts_of(doubts, Level.RESERVATION):
        values.append((("run", "reservations"), [*run.reservations, *reservations]))
    return fill(document, values) if values else document


def _noting_expiry(worksheet: Worksheet) -> Worksheet:
    """A sheet with no date is judged as of today. One with a date judges itself."""
    run = worksheet.sheet.run
    lapsed = [] if run.day else worksheet.expired(date.today())
    if not lapsed:
        return worksheet
    return check_worksheet(_with_doubts(worksheet.document, run, list(map(reservation, lapsed))))
