"""The rules that compare a finished sheet with the records. Their doubts go into the sheet."""

import itertools
import math
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from sqlalchemy import Connection, select

from counterpoise.language.message import Message
from counterpoise.metrology import printed
from counterpoise.metrology.air import air_figure
from counterpoise.metrology.classes import WeightClass
from counterpoise.metrology.statistics import mean
from counterpoise.metrology.units import grams_per
from counterpoise.procedures import rules
from counterpoise.procedures.catalogue import Worksheet, check_worksheet
from counterpoise.procedures.doubts import Doubt, reservation
from counterpoise.procedures.results import terms
from counterpoise.procedures.results.result import Measurement, Result
from counterpoise.procedures.screening import slips
from counterpoise.procedures.screening.figures import Place, places_in
from counterpoise.procedures.screening.sheet import as_used
from counterpoise.procedures.shared import ambient
from counterpoise.procedures.sheets.base import Party, WeighingSheet
from counterpoise.procedures.sheets.document import slot_text
from counterpoise.procedures.sheets.remarks import with_doubts, without_doubts
from counterpoise.procedures.sheets.weight import Weight
from counterpoise.records import journal
from counterpoise.records.events import Basis, Finished
from counterpoise.records.events.run_start import Role
from counterpoise.records.register.ownership import Customer
from counterpoise.records.resolving.as_found import may_be_of
from counterpoise.records.resolving.qualifications import sensitivity_found
from counterpoise.records.resolving.resolution import Records
from counterpoise.records.runs import lineage
from counterpoise.records.runs.fingerprint import fingerprint_of
from counterpoise.records.runs.items_used import entry_used
from counterpoise.records.runs.state import RunState
from counterpoise.records.runs.worksheet import worksheet as worksheet_of
from counterpoise.records.store.tables import run_items, runs
from counterpoise.reports.workbook import reading_rows

CODES = (
    "differs_from_history", "volume_differs_from_history", "sign_turned", "same_readings",
    "differs_from_earlier_run", "pressure_unusual_here", "sensitivity_left_out",
)  # fmt: skip
_LOOKED_AT = 6  # the newest runs of an item, or of the laboratory


def readings_of(worksheet: Worksheet) -> list[Decimal]:
    return [row.value for row in reading_rows(worksheet) if row.state is None]


@dataclass(frozen=True)
class EarlierRun:
    run: int
    day: date
    worksheet: Worksheet
    result: Result


@dataclass
class Past:
    """The earlier runs, as one sheet may be compared with them."""

    worksheet: Worksheet
    basis: Basis
    records: Records
    own_runs: Collection[int]  # of this very weighing
    _loaded: dict[int, EarlierRun | None] = field(default_factory=dict)

    def _load(self, run: int) -> EarlierRun | None:
        connection = self.records.connection
        if run in self.own_runs or not lineage.stands(connection, run):
            return None
        state = RunState.of(journal.run_events(connection, run))
        if not isinstance(state.ended, Finished):
            return None
        sheet = check_worksheet(worksheet_of(state))
        day = sheet.sheet.run.day or state.started.moment.date()
        return EarlierRun(run, day, sheet, state.ended.result)

    def newest(self, item: str | None = None, *roles: Role) -> Iterator[EarlierRun]:
        """The newest real runs in which an item had one of these roles, or the newest of all."""
        query = select(runs.c.id).where(runs.c.outcome == "result", runs.c.simulated.is_(False))
        if item:
            theirs = run_items.c.item == item, run_items.c.role.in_(roles)
            query = query.join(run_items, run_items.c.run == runs.c.id).where(*theirs)
        query = query.order_by((run_items.c.run if item else runs.c.id).desc()).limit(_LOOKED_AT)
        for run in self.records.connection.execute(query).scalars().all():
            if run not in self._loaded:
                self._loaded[run] = self._load(run)
            if found := self._loaded[run]:
                yield found

    def is_trusted(self, earlier: EarlierRun) -> bool:
        """Whether a run may speak against this one.

        One that is in doubt itself may not, nor an earlier attempt at entering these readings.
        """
        if earlier.day > self.records.day:
            return False
        if lineage.in_force(self.records.connection, earlier.run):
            return True
        is_an_attempt = readings_of(earlier.worksheet) == readings_of(self.worksheet)
        return not (earlier.result.reserved or is_an_attempt)

    def last_of(self, item: str) -> EarlierRun | None:
        """The last trusted calibration of this very item."""
        own = [
            each
            for each in self.newest(item, "subject")
            if self.is_trusted(each) and may_be_of(self.basis.items, item, each.run, self.records)
        ]
        return max(own, key=lambda each: (each.day, each.run), default=None)


class _Known(NamedTuple):
    """A weight's earlier correction and its U, in g."""

    day: date
    value: float
    U: float
    source: Message


def _last_known(past: Past, name: str) -> _Known | None:
    known = []
    entry = entry_used(past.records.connection, past.basis, "weight", name)
    for certificate in entry.certificates_on(past.records.day) if entry else ():
        assert entry is not None
        weight, day = entry.weight(certificate), certificate.calibrated
        if weight.offset is not None and weight.U and day and weight.from_run not in past.own_runs:
            source = Message("certificate_number", "certificate {number}", number=certificate.name)
            known.append(_Known(day, weight.offset, weight.U, source))
    if earlier := past.last_of(name):
        for each in earlier.result.results:
            if each.weight and each.weight.id == name:
                scale, source = grams_per(each.unit), lineage.run_named(earlier.run)
                known.append(_Known(earlier.day, each.value * scale, each.U * scale, source))
    return max(reversed(known), key=lambda each: each.day, default=None)


def _change_of_weight(past: Past, weight: Weight, now: Measurement) -> Iterator[Doubt]:
    then = _last_known(past, weight.id)
    if then is None:
        return
    value, U = now.value * grams_per(now.unit), now.U * grams_per(now.unit)
    change, both = value - then.value, U + then.U
    years = max((past.records.day - then.day).days / 365, 0.5)
    may_be_wear = change < 0 and not weight.is_at_least(WeightClass.F2)
    allowed = (
        rules.CHANGE_IN_MPE * years * (weight.tolerance or 5 * both) * (5 if may_be_wear else 1)
    )
    found = Message(
        "changed_since",
        "{item} is now {now}, and was {before} on {day} ({source}).",
        item=weight.id,
        now=printed.number(now.reported_value, "+f", now.unit),
        before=printed.quantity(then.value, "mass", 3),
        day=then.day,
        source=then.source,
    )
    if abs(value + then.value) < both / 2 < abs(change) / 3 and not may_be_wear:
        slip = Message("slip_of_sides", "Were the reference and the test weight exchanged?")
        yield reservation(
            "sign_turned", "{found} Its sign has turned. {slip}", found=found, slip=slip
        )
    elif abs(change) > both + allowed:
        yield reservation(
            "differs_from_history",
            "{found} Up to {allowed} was expected. {slip}",
            found=found,
            allowed=printed.quantity(both + allowed, "mass", 2),
            slip=Message(
                "slip_in_history",
                "Check the weight, the reference and the signs. If it was cleaned or adjusted, the"
                " job needs [as_found].",
            ),
        )


def _change_of_vessel(past: Past, result: Result) -> Iterator[Doubt]:
    vessel = past.worksheet.vessel
    earlier = past.last_of(vessel.id) if vessel and vessel.id and vessel.kind != "pipette" else None
    if earlier is None or vessel is None or earlier.worksheet.vessel is None:
        return
    for now, then in itertools.product(result.results, earlier.result.results):
        is_alike = now.subject == then.subject and vessel.volume == earlier.worksheet.vessel.volume
        if is_alike and abs(now.value - then.value) > rules.VESSEL_CHANGE * (now.U + then.U):
            yield reservation(
                "volume_differs_from_history",
                "The volume is now {now}, and was {before} in run {run}. {slip}",
                now=now.reported,
                before=then.reported,
                run=earlier.run,
                slip=Message(
                    "slip_in_vessel", "Check the vessel, its temperature and its figures."
                ),
            )


def _changes(past: Past, result: Result) -> Iterator[Doubt]:
    sheet = past.worksheet
    treated = [each.id for each in sheet.as_found.weight] if sheet.as_found else []
    weights = {weight.id: weight for weight in sheet.weights}
    for each in result.results:
        if each.weight and each.weight.id not in treated:
            yield from _change_of_weight(past, weights[each.weight.id], each)
    yield from _change_of_vessel(past, result)


class _FigureKey(NamedTuple):
    table: str  # its id, or else its place
    certificate: str
    key: str
    unit: str  # of a figure that is kept as text


def _typed_figures(worksheet: Worksheet) -> dict[_FigureKey, tuple[Place, float]]:
    """The figures that should be the same each time, by their item, certificate and key."""
    items, found = worksheet.items(), {}
    sheet = as_used(worksheet.procedure, worksheet.sheet, [*items.standard, *items.check])
    for place in places_in(sheet):
        held, table = place.held, place.tables[0]
        if isinstance(held, str) and (number := re.fullmatch(r"([0-9.]+) (\S+)", held)):
            held = float(number[1]) if place.key.ranges else None
        is_a_figure = place.key.usual and place.key.kind != "temperature"
        if is_a_figure and isinstance(held, float | Decimal) and held:
            name = getattr(table, "id", None) or slot_text(place.slot[:-1])
            unit = place.held.partition(" ")[2] if isinstance(place.held, str) else ""
            key = _FigureKey(name, getattr(table, "certificate", ""), place.key.name, unit)
            found[key] = place, float(held)
    return found


def _is_a_slip_of(a: float, b: float) -> bool:
    """Whether two figures differ only in their point, their sign or the order of their digits."""
    ours, theirs = (f"{abs(x):.9e}".partition("e")[0].replace(".", "") for x in (a, b))
    return not math.isclose(a, b, rel_tol=1e-9) and sorted(ours) == sorted(theirs)


def _other_figures(past: Past) -> Iterator[Doubt]:
    """Reservations for typed figures that an earlier run had otherwise, as after a slip."""
    items, ours = past.worksheet.items(), _typed_figures(past.worksheet)
    registered = {used.id for used in past.basis.items}
    cited = {key.table for key in ours if key.certificate} - registered
    sources = [(name, past.last_of(name)) for name in items.subject[:1]]
    for name in cited.intersection(items.standard):
        trusted = filter(past.is_trusted, past.newest(name, "standard"))
        sources.append((name, next(trusted, None)))
    for name, earlier in sources:
        theirs = _typed_figures(earlier.worksheet) if earlier else {}
        for key in [key for key in ours if key in theirs and key.table not in registered]:
            (place, now), (_, before) = ours[key], theirs[key]
            if (
                earlier
                and (name == key.table or name in items.subject)
                and _is_a_slip_of(now, before)
            ):
                del ours[key]
                figures = [printed.quantity(x, place.key.kind, 9) for x in (now, before)]
                if isinstance(place.held, str):
                    figures = [printed.number(x, "g", key.unit) for x in (now, before)]
                yield reservation(
                    "differs_from_earlier_run",
                    "{figure} is {found}, and was {before} in run {run}. {slip}",
                    figure=place.title,
                    found=figures[0],
                    before=figures[1],
                    run=earlier.run,
                    slip=slips.in_key(slot_text(place.slot)),
                )


def _unusual_pressure(past: Past) -> Iterator[Doubt]:
    sheet, pressures = past.worksheet.sheet, past.worksheet.air.pressure
    if not (pressures and isinstance(sheet, WeighingSheet)):
        return
    if not (sheet.place or sheet.is_in_a_laboratory):
        return
    usual = [
        mean(each.worksheet.air.pressure)
        for each in past.newest()
        if each.worksheet.air.pressure
        and each.worksheet.sheet.place == sheet.place
        and past.is_trusted(each)
    ]
    now = mean(pressures)
    if len(usual) > 1 and all(abs(now / each - 1) > rules.USUAL_PRESSURE for each in usual):
        yield reservation(
            "pressure_unusual_here",
            "The pressure is {found}, where the last runs at this place had {usual}. {slip}",
            found=air_figure("pressure", now),
            usual=ambient.span("pressure", usual),
            slip=Message(
                "slip_in_pressure", "Check its unit. For work at another site, state the `place`."
            ),
        )


def _same_readings(past: Past) -> Iterator[Doubt]:
    readings, subjects = readings_of(past.worksheet), past.worksheet.items().subject
    if (fingerprint := fingerprint_of(readings)) is None:
        return
    # Runs at a bench, and those of earlier releases, have no fingerprint.
    of_item = past.newest(subjects[0], "subject") if subjects else ()
    for earlier in itertools.chain(past.newest(fingerprint, "readings"), of_item):
        theirs = earlier.worksheet.items().subject
        is_this_weighing = earlier.day == past.records.day and theirs == subjects
        if not is_this_weighing and readings_of(earlier.worksheet) == readings:
            yield reservation(
                "same_readings",
                "These very readings are those of run {run}, {title}, on {day}. {slip}",
                run=earlier.run,
                title=Message("run_of_this_item", "of the same item")
                if theirs == subjects
                else Message("run_of_another_item", "of another item"),
                day=earlier.day,
                slip=Message(
                    "slip_of_file", "Check that this is the right file, and the right day."
                ),
            )
            return


def _sensitivity_left_out(past: Past, result: Result) -> Iterator[Doubt]:
    if "sensitivity" in past.worksheet.document:
        return
    for each in result.results:
        cycles = each.substitution
        found = cycles and cycles.comparator and sensitivity_found(cycles.comparator, past.records)
        if cycles and found and abs((found[0] - 1) * mean(cycles.differences)) > each.U / 3:
            yield reservation(
                "sensitivity_left_out",
                "Run {run} found a sensitivity factor of {factor}, which would move {item} by"
                " {shift}."
                " This job takes it as 1. {slip}",
                run=found[1],
                factor=printed.number(found[0], ".4f"),
                item=each.title,
                shift=printed.significant((found[0] - 1) * mean(cycles.differences), 2, each.unit),
                slip=Message(
                    "slip_in_sensitivity",
                    "Weigh a sensitivity weight in the job, or adjust the comparator and qualify it"
                    " again.",
                ),
            )


def _verified_twice(past: Past, result: Result) -> Iterator[Doubt]:
    """A reservation for a second verdict on one day. One of them may have the wrong number."""
    if "passed" not in result.other_figures:
        return
    for item in past.worksheet.items().subject:
        for earlier in past.newest(item, "subject"):
            is_the_same = may_be_of(past.basis.items, item, earlier.run, past.records)
            if earlier.day == past.records.day and is_the_same:
                yield reservation(
                    "verified_twice",
                    "{item} was verified in run {run} on the same day: {verdict}. {slip}",
                    item=item,
                    run=earlier.run,
                    verdict=terms.VERDICTS[earlier.result.conforms],
                    slip=Message("slip_in_serial", "Check its serial number, and which one holds."),
                )
                return


def against_records(
    connection: Connection, worksheet: Worksheet, result: Result, basis: Basis, run: int | None
) -> list[Doubt]:
    """What the records say against a result. `run` is one of the same weighing, if it has any."""
    sheet = worksheet.sheet
    if result.simulated:
        return []
    own = {run, *lineage.family(connection, run)} if run else set()
    records = Records(
        connection,
        sheet.run.day or date.today(),
        customer=Customer.of(connection, sheet.customer, Party()),
    )
    past = Past(worksheet, basis, records, own)
    return [
        *_same_readings(past),
        *_verified_twice(past, result),
        *_other_figures(past),
        *_changes(past, result),
        *_unusual_pressure(past),
        *_sensitivity_left_out(past, result),
    ]


def screened(
    connection: Connection, worksheet: Worksheet, basis: Basis, run: int | None
) -> tuple[Worksheet, Result]:
    """The sheet with what the records now say against it, and its result."""
    document = without_doubts(worksheet.document, lambda message: message.code in CODES)
    if document != worksheet.document:
        worksheet = check_worksheet(document)
    result = worksheet.evaluate()
    if doubts := against_records(connection, worksheet, result, basis, run):
        worksheet = check_worksheet(with_doubts(document, doubts))
        result = worksheet.evaluate()
    return worksheet, result
