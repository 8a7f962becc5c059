"""The rooms' air over any span: its plots, its gaps, and each time that it left its limits."""

import io
import json
from bisect import bisect
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time, timedelta
from functools import lru_cache

from sqlalchemy import Connection, literal_column, select

from counterpoise.metrology.air import QUANTITIES, Quantity
from counterpoise.metrology.errors import InputError, for_a_document
from counterpoise.metrology.units import parse_quantity
from counterpoise.office.instrument_config import LoggerConfig
from counterpoise.office.office import Office
from counterpoise.procedures.results.display import Plot, Tabulation
from counterpoise.procedures.sheets.fields import one_of
from counterpoise.records import journal
from counterpoise.records.air import air_log
from counterpoise.records.events import Started
from counterpoise.records.store import tables
from counterpoise.reports import plots, review, workbook

SLICES = 400  # of a span. Each is drawn from its lowest to its highest sample
CALM = timedelta(minutes=10)  # within the limits, after which an excursion is over
SHORTEST_GAP = timedelta(minutes=5)
LONGEST_SPAN, MOST_IN_A_CSV, MOST_IN_A_WORKBOOK = timedelta(days=3660), 600_000, 100_000
FORMATS = (".svg", ".pdf", ".csv", ".xlsx")
_SHOWN: dict[Quantity, tuple[str, float]] = {
    "temperature": ("°C", 1), "pressure": ("hPa", 0.01), "humidity": ("%", 1),
}  # fmt: skip


@dataclass
class Excursion:
    """A time for which one quantity was beyond its limits. Its value is in `unit`."""

    logger: str
    quantity: str
    start: datetime
    end: datetime
    worst: float
    unit: str
    runs: list[int] = field(default_factory=list)


@dataclass(frozen=True)
class Gap:
    logger: str
    start: datetime
    end: datetime


@dataclass(frozen=True)
class Climate:
    first: date
    last: date
    plots: list[Plot]
    excursions: list[Excursion]
    gaps: list[Gap]
    unwatched: list[str]  # the loggers that have no limits

    @property
    def tables(self) -> list[Tabulation]:
        excursions = [
            (
                e.logger,
                e.quantity,
                _local(e.start),
                _local(e.end),
                f"{e.worst:g} {e.unit}",
                ", ".join(f"run {n}" for n in e.runs),
            )
            for e in self.excursions
        ]
        gaps = [(gap.logger, _local(gap.start), _local(gap.end)) for gap in self.gaps]
        return [
            Tabulation(
                "Excursions",
                ("Logger", "Quantity", "From", "To", "Worst", "Runs in it"),
                excursions,
            ),
            Tabulation("Gaps", ("Logger", "From", "To"), gaps),
        ]

    @property
    def remarks(self) -> list[str]:
        return [
            f"{name} has no limits in this configuration, so no excursion is found."
            for name in self.unwatched
        ]

    def parts(self) -> Iterator[review.Part]:
        yield self.plots or "No air was logged."
        yield from self.remarks
        for table in self.tables:
            yield from (review.Heading(str(table.title)), table)


def _local(moment: datetime) -> str:
    return f"{moment.astimezone():%Y-%m-%d %H:%M}"


def _place(moment: datetime) -> float:
    """A moment on a plot's axis, in local days."""
    local = moment.astimezone()
    return local.toordinal() + (3600 * local.hour + 60 * local.minute + local.second) / 86400


@lru_cache(maxsize=50_000)
def _value(written: str, quantity: Quantity) -> float:
    return float(parse_quantity(written, quantity))


class _Watch:
    """Follows one logger's samples, in the order of their times."""

    def __init__(
        self, name: str, config: LoggerConfig | None, start: datetime, end: datetime
    ) -> None:
        self.name, self._start, self._end = name, start, end
        self._slice = (end - start) / SLICES
        self._longest_pause = max(
            timedelta(seconds=3 * config.interval if config else 0), SHORTEST_GAP
        )
        self.limits = {q: found for q in QUANTITIES if config and (found := config.limits_of(q))}
        self._ranges: dict[Quantity, dict[int, tuple[float, float]]] = {q: {} for q in QUANTITIES}
        self._open: dict[Quantity, Excursion] = {}
        self._last = start
        self.excursions: list[Excursion] = []
        self.gaps: list[Gap] = []

    def _passing(self, moment: datetime) -> None:
        if moment - self._last > self._longest_pause:
            self.gaps.append(Gap(self.name, self._last, moment))
        self._last = max(self._last, moment)

    def take(self, moment: datetime, sample: dict[str, str]) -> None:
        self._passing(moment)
        number = (moment - self._start) // self._slice
        for quantity, ranges in self._ranges.items():
            if (written := sample.get(quantity)) is None:
                continue
            value = _value(written, quantity)
            low, high = ranges.get(number, (value, value))
            ranges[number] = (value if value < low else low, value if value > high else high)
            limits = self.limits.get(quantity)
            if limits and not limits[0] <= value <= limits[1]:
                self._beyond(moment, quantity, value, sum(limits) / 2)

    def _beyond(self, moment: datetime, quantity: Quantity, value: float, middle: float) -> None:
        (unit, scale), own = _SHOWN[quantity], self._open.get(quantity)
        if own is None or abs(moment - own.end) > max(CALM, self._longest_pause):
            own = self._open[quantity] = Excursion(
                self.name, quantity, moment, moment, value * scale, unit
            )
            self.excursions.append(own)
        own.start, own.end = min(own.start, moment), max(own.end, moment)
        own.worst = max(own.worst, value * scale, key=lambda each: abs(each - middle * scale))

    def finish(self) -> None:
        self._passing(self._end)

    def plots(self, days: str) -> Iterator[Plot]:
        for quantity, ranges in self._ranges.items():
            if not ranges:
                continue
            unit, scale = _SHOWN[quantity]
            own = [each for each in self.excursions if each.quantity == quantity]
            yield Plot(
                f"{self.name}: {quantity}",
                days,
                unit,
                points=[],
                levels=[("limit", limit * scale) for limit in self.limits.get(quantity, ())],
                is_over_time=True,
                ranges=[
                    (_place(self._start + (n + 0.5) * self._slice), low * scale, high * scale)
                    for n, (low, high) in sorted(ranges.items())
                ],
                alarms=[(_place(each.start), _place(each.end)) for each in own],
                gaps=[(_place(gap.start), _place(gap.end)) for gap in self.gaps],
            )


def _span(first: date | None, last: date | None) -> tuple[date, date, datetime, datetime]:
    """The days, and the moments at which they begin and end. The default is the last week."""
    last = min(last or date.today(), date.today())
    first = first or max(last, date(1970, 1, 8)) - timedelta(6)
    if first > last or last - first > LONGEST_SPAN or first.year < 1970:
        raise InputError(
            "Give a first day that is not after the last or today, and at most ten years."
        )
    start, end = (
        datetime.combine(day, time()).astimezone(UTC) for day in (first, last + timedelta(1))
    )
    return first, last, start, min(end, datetime.now(UTC))


def _samples(connection: Connection, start: datetime, end: datetime) -> Iterator[air_log.Sample]:
    return air_log.samples_between(connection, journal.timestamp(start), journal.timestamp(end))


def _name_runs(connection: Connection, excursions: Sequence[Excursion], start: datetime) -> None:
    """Give each excursion the runs that were weighed in that room meanwhile."""
    runs, ended = tables.runs.c, tables.journal.c
    is_a_result = ended.event == literal_column("'result'")  # as the index has it
    query = select(runs.id, runs.started, ended.time).join_from(
        tables.journal, tables.runs, runs.id == ended.run
    )
    later = connection.execute(
        query.where(is_a_result, ended.time >= journal.timestamp(start))
    ).all()
    spans = sorted((began, end, run) for run, began, end in later)
    for each in excursions:
        first, last = journal.timestamp(each.start), journal.timestamp(each.end)
        for _, _, run in (span for span in spans[: bisect(spans, (last, "9"))] if span[1] >= first):
            started = journal.first_event(connection, run)
            if isinstance(started, Started) and not started.site:
                names = [
                    f"{n} @ {started.daemon}" if started.daemon else n for n in started.loggers
                ]
                each.runs += [run] if each.logger in names else []


def climate(office: Office, first: date | None = None, last: date | None = None) -> Climate:
    first, last, start, end = _span(first, last)
    configs = {office.store.own(each.name): each for each in office.config.logger}
    watches = {name: _Watch(name, config, start, end) for name, config in configs.items()}
    with office.store.reading() as connection:
        for logger, when, content in _samples(connection, start, end):
            if logger not in watches:
                watches[logger] = _Watch(logger, None, start, end)
            watches[logger].take(datetime.fromisoformat(when), json.loads(content))
        excursions = [each for watch in watches.values() for each in watch.excursions]
        if excursions:
            _name_runs(connection, excursions, start)
    for watch in watches.values():
        watch.finish()
    return Climate(
        first,
        last,
        [plot for watch in watches.values() for plot in watch.plots(f"{first} to {last}")],
        sorted(excursions, key=lambda each: each.start),
        [gap for watch in watches.values() for gap in watch.gaps],
        [name for name, watch in watches.items() if not watch.limits],
    )


def _rows(office: Office, start: datetime, end: datetime, most: int) -> Iterator[Sequence[object]]:
    yield (
        "Logger",
        "Time, UTC",
        *(f"{q.capitalize()} / {_SHOWN[q][0]}" for q in QUANTITIES),
        "Raw line",
    )
    with office.store.reading() as connection:
        for count, (logger, when, content) in enumerate(_samples(connection, start, end)):
            if count == most:
                raise InputError(f"This format takes {most} samples. Choose a shorter span.")
            sample = json.loads(content)
            values = [
                round(_value(sample[q], q) * _SHOWN[q][1], 6) if q in sample else None
                for q in QUANTITIES
            ]
            yield logger, when, *values, sample["raw"].strip()


def _as_workbook(rows: Iterator[Sequence[object]]) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    book, content = Workbook(write_only=True), io.BytesIO()
    sheet = book.create_sheet("Air")

    def cell(value: object) -> object:
        if not isinstance(value, str):
            return value
        text = WriteOnlyCell(sheet, for_a_document(value))
        text.data_type = "s"  # so that no line can pass for a formula
        return text

    for row in list(rows):
        sheet.append([cell(each) for each in row])
    book.save(content)
    return content.getvalue()


def climate_file(
    office: Office, extension: str, first: date | None = None, last: date | None = None
) -> bytes:
    """The air as a picture, as a report, or with every sample as a table."""
    _, _, start, end = _span(first, last)
    if one_of(extension, FORMATS) == ".csv":
        return workbook.csv_of(_rows(office, start, end, MOST_IN_A_CSV))
    if extension == ".xlsx":
        return _as_workbook(_rows(office, start, end, MOST_IN_A_WORKBOOK))
    found = climate(office, first, last)
    if extension == ".pdf":
        title = f"The air from {found.first} to {found.last}"
        return review.render(title, list(found.parts()), office.config.laboratory)
    if not found.plots:
        raise InputError(f"No air was logged from {found.first} to {found.last}.")
    return plots.stacked(found.plots)
