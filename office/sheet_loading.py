"""The one way in which a worksheet's file is loaded.

A sheet that needs no store is loaded without SQLAlchemy, which would double the time that
evaluating it takes. So the modules that use the store are imported where they are needed.
"""

from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

from counterpoise.language.needs import Need
from counterpoise.metrology.errors import InputError, naming
from counterpoise.procedures.catalogue import Worksheet, check_worksheet, find_procedure, spelled
from counterpoise.procedures.doubts import Level, as_doubts
from counterpoise.procedures.laboratory import Laboratory, with_cmc
from counterpoise.procedures.sheets.base import RunRecord
from counterpoise.procedures.sheets.document import Document, Slot, fill
from counterpoise.procedures.sheets.remarks import with_doubts
from counterpoise.procedures.sheets.schema import fold_key, validate
from counterpoise.records.user_files import LARGEST_SHEET, UserFile

if TYPE_CHECKING:
    from counterpoise.records.events import Basis
    from counterpoise.records.store.sqlite import Store


@dataclass(frozen=True)
class SheetFile:
    file: UserFile
    data: UserFile | None = None  # the table of values that a study names

    @classmethod
    def read(cls, path: Path) -> "SheetFile":
        file = UserFile.read(path, LARGEST_SHEET)
        if "data" not in file.text().casefold():  # so that most sheets are parsed only once
            return cls(file)
        with naming(path):
            if "sop" in file.document() and "procedure" not in file.document():
                return cls(file)
            document = spelled(file.document())
            if "data" not in find_procedure(document)[1].keys:
                return cls(file)
            from counterpoise.procedures.study import StudySheet

            data = validate(StudySheet, document).data
            return cls(file, UserFile.read(path.parent / data) if data else None)

    def __str__(self) -> str:
        return self.file.path


@dataclass(frozen=True)
class Loaded:
    worksheet: Worksheet
    basis: "Basis | None"  # what it took from the records


def load_sheet(
    sheet: SheetFile,
    laboratory: Laboratory | None = None,
    store: "Store | None" = None,
    *,
    day: date | None = None,
    weighed_by: str | None = None,
) -> Loaded:
    """A checked sheet with what it names from the records."""
    basis = None
    with naming(sheet):
        document = _with_sop(sheet.file.document(), store, day)
        document = _stating(spelled(document), day, weighed_by)
        if "data" in find_procedure(document)[1].keys:
            document = _with_study_values(document, sheet.data, store)
        if laboratory:
            document, basis = as_weighed(document, laboratory, store)
        worksheet = check_worksheet(document)
        return Loaded(_noting_expiry(worksheet), basis)


def _with_sop(document: Document, store: "Store | None", day: date | None) -> Document:
    """A sheet with all that its SOP states. One that a run wrote is whole already."""
    if store is None or "sop" not in map(fold_key, document):
        return document
    from counterpoise.records.resolving.resolution import Records
    from counterpoise.records.resolving.sop import with_sop

    with naming("run"):
        run = validate(RunRecord, document.get("run", {}))
    if run.id is not None:
        return document
    with store.reading() as connection:
        return with_sop(document, Records(connection, day or run.day or date.today()))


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


def _with_study_values(
    document: Document, data: UserFile | None, store: "Store | None"
) -> Document:
    from counterpoise.procedures.study import StudySheet

    sheet = validate(StudySheet, document)
    if sum(map(bool, (sheet.cell, sheet.data, sheet.runs))) > 1:
        raise InputError("Give the values in one way only: [[cell]] tables, `data` or `runs`.")
    document = {key: value for key, value in document.items() if key not in ("data", "runs")}
    if sheet.data:
        from counterpoise.records.spreadsheets.study_values import cells_from_file

        with naming(sheet.data):
            if data is None:
                raise InputError("This file did not come with the sheet.")
            return document | {"cell": cells_from_file(sheet, data)}
    if sheet.runs:
        from counterpoise.records.runs.study_values import keys_from_runs

        if store is None:
            raise InputError(
                "runs: Stored runs need a configuration with a store.", Need.CONFIGURATION
            )
        return document | keys_from_runs(sheet, store)
    return document


def as_weighed(
    document: Document, laboratory: Laboratory, store: "Store | None"
) -> tuple[Document, "Basis | None"]:
    """A sheet with what the register held on the day of its readings."""
    run = validate(RunRecord, document.get("run", {}))
    is_of_weights = find_procedure(document)[1].is_of_weights
    if run.id is not None and not (store and is_of_weights and "as_found" in document):
        return document, None  # a run wrote it, so it is whole already
    if store is None:
        return with_cmc(document, laboratory), None
    from counterpoise.records.resolving.as_found import added_to_export
    from counterpoise.records.resolving.job import by_our_rules, resolve
    from counterpoise.records.resolving.resolution import Records

    with store.reading() as connection:
        records = Records(connection, run.day or date.today(), laboratory=laboratory)
        if run.id is not None:
            job = added_to_export(document, run.id, records)
            return with_doubts(job.document, job.doubts), None
        job = resolve(by_our_rules(document, records), records)
        return with_doubts(job.document, job.doubts), records.basis(job)


def _noting_expiry(worksheet: Worksheet) -> Worksheet:
    """Add a reservation for what has expired today, if the sheet has no date of its own."""
    run = worksheet.sheet.run
    lapsed = [] if run.day else worksheet.expired(date.today())
    if not lapsed:
        return worksheet
    return check_worksheet(with_doubts(worksheet.document, as_doubts(Level.RESERVATION, lapsed)))
