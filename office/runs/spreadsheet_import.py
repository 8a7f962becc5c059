"""A job with its readings and its air from a laboratory's spreadsheets."""

from dataclasses import dataclass, field, replace
from datetime import date, datetime, timedelta
from itertools import zip_longest

from counterpoise.language.needs import Need
from counterpoise.metrology.air import QUANTITIES
from counterpoise.metrology.errors import InputError, naming, quoted
from counterpoise.office.office import Office
from counterpoise.office.sheet_loading import Loaded, SheetFile
from counterpoise.procedures.catalogue import Worksheet, check_worksheet
from counterpoise.procedures.doubts import Doubt, reservation
from counterpoise.procedures.jobs import has_readings, prepare
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets.air import OF_SAMPLES
from counterpoise.procedures.sheets.document import Document, fill
from counterpoise.procedures.sheets.remarks import with_doubts
from counterpoise.records.air import imported_air
from counterpoise.records.air.joined_samples import Sample, joined
from counterpoise.records.events import Basis, ItemUsed
from counterpoise.records.register import lookup
from counterpoise.records.spreadsheets import air_rows, dates
from counterpoise.records.spreadsheets.layouts import Layouts
from counterpoise.records.spreadsheets.readings import with_readings
from counterpoise.records.user_files import UserFile


@dataclass(frozen=True)
class Tables:
    """What comes with a job, and what the user says of it."""

    readings: UserFile | None = None
    air: list[UserFile] = field(default_factory=list)  # loggers' exports
    columns: dict[str, str] = field(default_factory=dict)  # a meaning by heading or letter
    between: str | None = None  # the times of the weighing, as in 09:00-09:40


@dataclass(frozen=True)
class Filled:
    worksheet: Worksheet
    basis: Basis | None
    columns: list[tuple[str, str]]  # how each was understood


def _period(worksheet: Worksheet, between: str | None) -> tuple[datetime, datetime] | None:
    run = worksheet.sheet.run
    if between is None:
        if not (run.started and run.finished):
            return None
        return run.started.astimezone(), run.finished.astimezone()
    with naming("between"):
        if between.count("-") != 1 or run.day is None:
            raise InputError("Give two times, as in 09:00-09:40, and the day.", Need.DAY)
        first, last = (
            datetime.combine(run.day, dates.clock(part.strip())[1]) for part in between.split("-")
        )
    return first.astimezone(), (last if last >= first else last + timedelta(days=1)).astimezone()


def _sensors(
    office: Office, written: Worksheet
) -> tuple[list[imported_air.Sensor], list[ItemUsed], list[Doubt]]:
    configured = {logger.name: logger for logger in office.config.logger}
    names = [*map(str, f.listed(written.document.get("logger", []))), *written.air.sensors]
    sensors, used, doubts = [], [], []
    with office.store.reading() as connection:
        for name in dict.fromkeys(names):
            logger = configured.get(name)
            known_as = logger.known_as if logger else name
            entry = lookup.find(connection, "sensor", known_as)
            certificates = [
                *(logger.certificate if logger else ()),
                *lookup.sensor_certificates(connection, known_as),
            ]
            if entry:
                used.append(ItemUsed(kind="sensor", id=known_as, item=entry.key))
            if entry or logger:
                quantities = logger.quantities if logger else QUANTITIES
                sensors.append(imported_air.Sensor(known_as, certificates, quantities))
            elif len(name.split()) == 1 and not written.air.corrected:
                doubts.append(
                    reservation(
                        "sensor_unknown",
                        "The job names the sensor {sensor}, which is not known, so the air has"
                        " none of its corrections.",
                        sensor=quoted(name),
                    )
                )
    return sensors, used, doubts


def _typed_air(written: Worksheet) -> air_rows.Series:
    """The samples that the job itself states."""
    table, air = written.document.get("air", {}), written.air
    series: air_rows.Series = {}
    for quantity in QUANTITIES:
        if texts := f.listed(table.get(quantity, [])):
            series[quantity] = [Sample(*each) for each in zip_longest(texts, air.cycle, air.time)]
    return series


def _with_air(
    office: Office, written: Worksheet, document: Document, air: air_rows.Series
) -> tuple[Document, list[ItemUsed], list[Doubt]]:
    """A sheet with the air of its files, and with its own for a quantity that no file has."""
    table = written.document.get("air", {})
    if not air:
        return (document | {"air": table} if table else document), [], []
    if table.get("density"):
        raise InputError("It has the air, and the job states its `density`. Keep one of the two.")
    sensors, used, unknown = _sensors(office, written)
    table = {key: value for key, value in table.items() if key not in OF_SAMPLES}
    table, doubts = imported_air.with_corrections(
        table | joined(_typed_air(written) | air),
        [quantity for quantity in QUANTITIES if quantity in air],
        sensors,
        written.sheet.run.day or date.today(),
    )
    if used:
        ids = [*written.sheet.run.equipment, *(each.id for each in used)]
        document = fill(document, [(("run", "equipment"), list(dict.fromkeys(ids)))])
    return document | {"air": table}, used, [*unknown, *doubts]


def filled(
    office: Office, sheet: SheetFile, loaded: Loaded, tables: Tables, layouts: Layouts
) -> Filled:
    written, basis = loaded.worksheet, loaded.basis
    readings, logs = tables.readings, tables.air
    if readings and not logs and air_rows.is_a_log(readings, layouts):
        logs = [readings]
        readings = None
    if tables.between and not logs:
        raise InputError(
            "The times choose the samples of a logger's file. Name that file.", Need.AIR_FILE
        )
    files = [*([readings] if readings else []), *logs]
    layouts.has_two_files = len(files) > 1
    if not files:
        return Filled(written, basis, [])
    with naming(sheet):
        job = prepare(written, keep_air_density=True)
        if not (readings or has_readings(written, job)):
            raise InputError(
                f"It has no readings, and {logs[0]} has only the air. Name their file too."
            )
    document = written.document
    columns: list[tuple[str, str]] = []
    doubts: list[Doubt] = []
    air: air_rows.Series = {}
    times: dict[int, list[datetime]] = {}
    if readings:
        with naming(readings):
            found = with_readings(job, written, readings, layouts)
            if logs and found.fault_of_times and not _period(written, tables.between):
                raise found.fault_of_times
        document, air, times, doubts = found.document, found.air, found.times, found.doubts
        columns += found.grid.understood()
        layouts.seen[found.grid.source] = found.grid.as_seen()
    sources = dict.fromkeys(air, files[0])
    for log in logs:
        period = air_rows.Period(written.sheet.run.day, times, _period(written, tables.between))
        with naming(log):
            logged, grid = air_rows.air_of_log(log, period, layouts)
            for quantity in (each for each in logged if each in sources):
                raise InputError(
                    f"{sources[quantity]} has the {quantity} too. Leave one of the columns out.",
                    Need.COLUMN,
                    meaning="ignore",
                )
        layouts.seen[grid.source] = grid.as_seen()
        air, sources = air | logged, sources | dict.fromkeys(logged, log)
        columns += [(f"{log.name}, {name}", meaning) for name, meaning in grid.understood()]
    with naming(files[-1]):
        document, used, of_air = _with_air(office, written, document, air)
        if used:
            basis = basis and replace(basis, items=[*basis.items, *used])
        return Filled(check_worksheet(with_doubts(document, [*doubts, *of_air])), basis, columns)
