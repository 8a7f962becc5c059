"""Everything that is settled before a run's first prompt."""

import asyncio
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from typing import TypeVar

from sqlalchemy import Connection

from counterpoise.daemon.errors import ExpiredError
from counterpoise.daemon.instruments.loggers import Room, Sensor
from counterpoise.daemon.instruments.station import Station
from counterpoise.daemon.messages.bench_requests import Start
from counterpoise.daemon.messages.replies import Overview, Pairing
from counterpoise.daemon.runs.changer_plan import loading_table, with_changer
from counterpoise.daemon.runs.continuing import carrying_on
from counterpoise.daemon.runs.room_facts import facts_of_rooms
from counterpoise.drivers.protocols import recorded_protocol
from counterpoise.language.message import Message, english, paragraph, worded
from counterpoise.language.needs import Need
from counterpoise.metrology.errors import InputError, nearest, quoted
from counterpoise.office.config import BY_EYE
from counterpoise.procedures import jobs
from counterpoise.procedures.catalogue import Worksheet, check_worksheet, find_procedure
from counterpoise.procedures.doubts import Doubt, Level, as_doubts, messages_of, note, reservation
from counterpoise.procedures.earlier_releases import remark
from counterpoise.procedures.laboratory import Laboratory
from counterpoise.procedures.shared.procedure import AnyProcedure
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets.base import WeighingSheet
from counterpoise.procedures.sheets.document import parse_toml, to_toml, values_under
from counterpoise.records import journal
from counterpoise.records.certificates.archive import notes_on
from counterpoise.records.certificates.details import with_details
from counterpoise.records.events import (
    Basis,
    Carried,
    Expected,
    Imported,
    InstrumentIdentity,
    PlannedBlock,
    RunItems,
    Started,
)
from counterpoise.records.provenance.changed_facts import Foundations
from counterpoise.records.register import lookup
from counterpoise.records.resolving.job import by_our_rules, resolve
from counterpoise.records.resolving.resolution import Records
from counterpoise.records.runs import lineage
from counterpoise.records.runs.items_used import basis_of
from counterpoise.records.runs.state import RunState, load_run
from counterpoise.records.store import instrument_ids
from counterpoise.records.store.sqlite import Store

T = TypeVar("T")


@dataclass(frozen=True)
class Planned:
    stations: dict[str, Station]
    rooms: dict[str, Room]  # by bench
    job: jobs.Job
    source: str  # the job as its user wrote it
    simulated: bool
    doubts: list[Doubt]
    basis: Basis
    carried: Carried | None = None

    @property
    def sensors(self) -> list[Sensor]:
        return list(dict.fromkeys(s for room in self.rooms.values() for s in room.sensors))

    @property
    def first_bench(self) -> str:
        done = {steps[0].block for steps in self.carried.completed} if self.carried else set()
        skipped = (self.carried.skipped if self.carried else None) or {}
        blocks = enumerate(self.job.plan.blocks)
        waiting = (b.balance for n, b in blocks if n not in done and b.part not in skipped)
        return next(waiting, None) or next(iter(self.stations))


@dataclass(frozen=True)
class Admitted:
    planned: Planned
    overview: Overview

    @property
    def stations(self) -> dict[str, Station]:
        return self.planned.stations


def is_simulated(unit: Station | Sensor) -> bool:
    return unit.identity.simulated or unit.config.simulated


def _named(kind: str, name: str, known: Mapping[str, T]) -> T:
    if name not in known:
        raise InputError(
            worded(
                "{kind}: The configuration has no {kind} {name}. {nearest}",
                kind=kind,
                name=quoted(name),
                nearest=nearest(name, known),
            )
        )
    return known[name]


def choose_station(name: str | None, stations: Mapping[str, Station]) -> Station:
    configured = [known for known in stations if known != BY_EYE.name]
    if name is None and len(configured) != 1:
        raise InputError(
            worded(
                "balance: Name the balance, which the job does not. {nearest}",
                nearest=nearest("", configured),
            ),
            Need.BENCH,
        )
    return _named("balance", name or configured[0], stations)


def choose_room(names: Sequence[str] | None, sensors: Mapping[str, Sensor]) -> Room:
    measured = [quantity for sensor in sensors.values() for quantity in sensor.config.quantities]
    if names is None and len(measured) != len(set(measured)):
        raise InputError(
            worded(
                "logger: Name the logger beside this balance. {nearest}",
                nearest=nearest("", sensors),
            )
        )
    return Room([_named("logger", name, sensors) for name in (sensors if names is None else names)])


def admit(
    request: Start,
    operator: str,
    stations: Mapping[str, Station],
    sensors: Mapping[str, Sensor],
    store: Store,
    laboratory: Laboratory,
) -> Admitted:
    """Plan and rehearse the job. This reads the store, so it runs in a thread."""
    for sensor in sensors.values():
        sensor.refresh(store)
    if request.run is None:
        planned = _new(request, stations, sensors, store, laboratory)
    else:
        planned = _again(request, load_run(store, request.run), stations, sensors, store)
    job, rooms = planned.job, planned.rooms.values()
    is_replay = request.air_plan is not None
    rehearsal = job.rehearse([] if is_replay else [q for room in rooms for q in room.sources])
    settling = {name: station.config.settle for name, station in planned.stations.items()}
    tables = job.overview(rehearsal, next(iter(settling)), settling)
    tables += loading_table(job, planned.stations)
    of_rooms = dict.fromkeys(text for room in rooms for text in room.expired())
    lapsed = [*job.worksheet.expired(date.today()), *of_rooms]
    if lapsed and not is_replay:
        if not request.text:
            raise ExpiredError(paragraph(lapsed))
        went_ahead = reservation(
            "went_ahead",
            "{expired: } {operator} went ahead: {reason}",
            expired=lapsed,
            operator=operator,
            reason=request.text,
        )
        planned = replace(planned, doubts=[*planned.doubts, went_ahead])
    notes = messages_of(planned.doubts, Level.NOTE)
    reservations = [*messages_of(planned.doubts, Level.RESERVATION), *rehearsal.reserved]
    expected = [Expected(label=m.label, U=m.U, unit=m.unit) for m in rehearsal.results]
    pairings = [
        Pairing(piece["test"], piece["reference"], piece["comparator"], piece["cycles"])
        for piece in job.worksheet.document.get("piece", ())
    ]
    overview = Overview(planned.simulated, expected, tables, notes, reservations, pairings=pairings)
    return Admitted(planned, overview)


def _usable(
    procedure: AnyProcedure, named: str | None, stations: Mapping[str, Station]
) -> list[Station]:
    """The benches among which the job may choose."""
    if "comparator" in procedure.keys:
        return [station for station in stations.values() if station.config is not BY_EYE]
    if named is None and not procedure.reads_a_balance:
        return [stations[BY_EYE.name]]
    return [choose_station(named, stations)]


def _new(
    request: Start,
    stations: Mapping[str, Station],
    sensors: Mapping[str, Sensor],
    store: Store,
    laboratory: Laboratory,
) -> Planned:
    with store.reading() as connection:
        records = Records(connection, date.today(), laboratory=laboratory)
        document = by_our_rules(parse_toml(request.job), records)
    procedure = find_procedure(document)[1]
    if request.air and (procedure.reads_a_balance or "logger" in document):
        raise InputError(worded("air: This job takes its own air, so none is noted beforehand."))
    named = request.balance
    if named is None and "balance" in document:
        named = f.identifier(document["balance"])
    if procedure.plan is None:
        jobs.prepare(check_worksheet(document))  # says why it cannot be run
    usable = _usable(procedure, named, stations)
    if named and "comparator" in procedure.keys and "comparator" not in document:
        usable = [choose_station(named, stations)]
    simulated = all(map(is_simulated, usable))
    ids = {station.name: station.config.known_as for station in usable}
    with store.reading() as connection:
        records = Records(connection, date.today(), ids, simulated, laboratory)
        resolution = resolve(document, records)
        basis = records.basis(resolution)
    written = check_worksheet(resolution.document)
    sheet = written.sheet
    assert isinstance(sheet, WeighingSheet)

    if len(usable) == 1:
        first = usable[0]
    else:
        benches = values_under(written.document.get("comparator"), ("balance",))
        first = choose_station(next(benches, named), stations)
    is_replay = request.air_plan is not None

    def prepared(benches: Iterable[Station]) -> tuple[jobs.Job, dict[str, Room]]:
        rooms = {}
        for bench in benches:
            loggers = sheet.logger or bench.config.logger
            rooms[bench.name] = choose_room(
                loggers if procedure.reads_a_balance else loggers or [], sensors
            )
        facts = [
            *facts_of_rooms(_distinct(rooms), written.document, store),
            *((("air", quantity), [value]) for quantity, value in request.air.items()),
        ]
        return jobs.prepare(written, keep_air_density=is_replay or not sensors, facts=facts), rooms

    # Which benches a set uses is known only once it has been planned.
    job, rooms = prepared([first])
    chosen = _benches_of(job, first, stations)
    if not sheet.logger and any(
        each.config.logger != first.config.logger for each in chosen.values()
    ):
        job, rooms = prepared(chosen.values())
        chosen = _benches_of(job, first, stations)
        if not chosen.keys() <= rooms.keys():
            job, rooms = prepared(usable)
            chosen = _benches_of(job, first, stations)
    rooms = {name: rooms.get(name) or rooms[first.name] for name in chosen}
    if request.balance and request.balance not in chosen:
        raise InputError(
            worded(
                "balance: The job weighs on {chosen}, and not on {balance}. Name no balance, or"
                " change its [[comparator]] tables.",
                chosen=" and ".join(chosen),
                balance=request.balance,
            )
        )
    job = with_changer(job, chosen, rooms)
    with store.reading() as connection:
        records = replace(records, connection=connection)
        if flaws := Foundations(connection).of_job(job.worksheet, basis, records).flaws:
            raise InputError(
                worded(
                    "{flaws} Correct the job or the register, or put that run right.",
                    flaws=flaws[0],
                )
            )
        doubts = [*resolution.doubts, *_namesakes(connection, store, chosen, rooms)]
    if not is_replay:
        doubts += _not_measured(written, job)
    if request.air:
        doubts.append(note("air_of_sitting", "The air was noted once, for the whole sitting."))
    return Planned(chosen, rooms, job, request.job, simulated or sheet.simulated, doubts, basis)


def _namesakes(
    connection: Connection, store: Store, stations: Mapping[str, Station], rooms: Mapping[str, Room]
) -> Iterator[Doubt]:
    others = instrument_ids.elsewhere(connection, store.daemon) if store.daemon else {}
    units = [("instrument", station.config) for station in stations.values()]
    sensors = [("sensor", sensor.config) for room in rooms.values() for sensor in room.sensors]
    for kind, config in (*units, *sensors):
        name = config.known_as
        if name not in others or not lookup.named(connection, kind, name):
            continue
        for other in others[name]:
            yield reservation(
                "namesake_elsewhere",
                "{computer} has a {item} too, so the register's figures may be of that one. Give"
                " each its own `id` in the configuration.",
                computer=other,
                item=name,
            )


def _benches_of(
    job: jobs.Job, first: Station, stations: Mapping[str, Station]
) -> dict[str, Station]:
    used = dict.fromkeys(block.balance or first.name for block in job.plan.blocks) or [first.name]
    return {name: _named("balance", name, stations) for name in used}


def _distinct(rooms: Mapping[str, Room]) -> list[Room]:
    return list({tuple(room.sensors): room for room in rooms.values()}.values())


def _not_measured(written: Worksheet, job: jobs.Job) -> Iterator[Doubt]:
    if jobs.has_readings(written, job):
        yield note(
            "readings_left_out",
            "The job's file held readings. They were left out, and all was weighed afresh.",
        )
    if job.sheet.air.density:
        yield note(
            "density_from_job",
            "The air density is the job's own figure. It was not measured in this run.",
        )


def _again(
    request: Start,
    earlier: RunState,
    stations: Mapping[str, Station],
    sensors: Mapping[str, Sensor],
    store: Store,
) -> Planned:
    started = earlier.started
    if not earlier.ended:
        raise InputError(
            worded(
                "Run {id} is in progress. Join it, and type `repeat <part> <reason>`.",
                id=earlier.id,
            )
        )
    if isinstance(started, Imported):
        raise InputError(
            worded("Run {id} was imported, so it cannot be weighed on.", id=earlier.id)
        )

    with store.reading() as connection:
        if later := lineage.carried_on_in(connection, earlier.id):
            raise InputError(
                worded(
                    "Run {later} has taken run {id}'s place. Go on from that one.",
                    later=later,
                    id=earlier.id,
                )
            )
        job = jobs.Job.of(with_details(parse_toml(started.job), notes_on(connection, earlier.id)))
        basis, day = (
            basis_of(connection, started),
            datetime.fromisoformat(earlier.began).astimezone().date(),
        )
        first = lineage.first_run(connection, earlier.id)
        records = Records(connection, day, simulated=started.simulated, weighing=first)
        if flaws := Foundations(connection).of_job(job.worksheet, basis, records).flaws:
            raise InputError(
                worded(
                    "{flaws} Run {id} rests on it, so start a new job.",
                    flaws=flaws[0],
                    id=earlier.id,
                )
            )
    job, carried, doubts = carrying_on(request, earlier, job)
    return Planned(
        stations={name: _named("balance", name, stations) for name in started.balances},
        rooms={
            name: choose_room((started.rooms or {}).get(name, started.loggers), sensors)
            for name in started.balances
        },
        job=job,
        source=started.source,
        simulated=started.simulated,
        doubts=[
            *as_doubts(Level.RESERVATION, map(remark, earlier.reservations_of_start)),
            *as_doubts(Level.NOTE, map(remark, earlier.notes)),
            *doubts,
        ],
        basis=basis,
        carried=carried,
    )


def _advice(request: Start, stations: Mapping[str, Station]) -> Iterator[Message]:
    for station in stations.values():
        if station.only_listens:
            yield Message(
                "only_listening",
                "Nothing is sent to {bench}. Zero it by its own key, and let each load settle"
                " before you press print. Its automatic printing should be off.",
                bench=station.name,
            )
        if request.hands_free and station.may_hide_motion:
            yield Message(
                "may_hide_motion",
                "If {bench} answers only when stable, as a Sartorius CCE does as shipped,"
                " hands-free cannot always tell that the load was changed. Then press Enter or the"
                ' print key, or set the print mode in its menu to "manual without stability".',
                bench=station.name,
            )


async def opening_entry(
    request: Start, operator: str, admitted: Admitted, busy: Sequence[str] = ()
) -> Started:
    """The run's first entry. It fails if a balance does not answer. A `busy` one is not asked."""
    planned, overview = admitted.planned, admitted.overview
    stations, sensors = planned.stations, planned.sensors
    await asyncio.gather(
        *(station.require() for station in stations.values() if station.name not in busy),
        *(sensor.introduce() for sensor in sensors),
    )
    units: list[Station | Sensor] = [*stations.values(), *sensors]
    equipment = [unit.config.known_as for unit in units]
    worksheet = planned.job.worksheet
    items = worksheet.items()
    rooms = {name: [each.name for each in room.sensors] for name, room in planned.rooms.items()}
    of_the_record = messages_of(planned.doubts, Level.RESERVATION)
    return Started(
        procedure=worksheet.name,
        title=worksheet.title,
        job=to_toml(worksheet.document),
        source=planned.source,
        blocks=[
            PlannedBlock(
                title=b.title, steps=len(b.steps), part=b.part or english(b.title), cycle=b.cycle
            )
            for b in planned.job.plan.blocks
        ],
        items=RunItems(
            subject=items.subject,
            standard=items.standard + [name for name in equipment if name not in items.subject],
            check=items.check,
            customer=items.customer,
            bench=list(stations),
            carried=[f"run {planned.carried.run}"] if planned.carried else [],
        ),
        equipment=equipment,
        instruments={unit.name: InstrumentIdentity(**vars(unit.identity)) for unit in units},
        balances=list(stations),
        protocols={
            name: recorded_protocol(station.config.protocol, station.config.pattern)
            for name, station in stations.items()
        },
        loggers=[sensor.name for sensor in sensors],
        loggers_used={sensor.name: sensor.as_used() for sensor in sensors} or None,
        rooms=rooms if len(_distinct(planned.rooms)) > 1 else None,
        air_plan=request.air_plan,
        hands_free=request.hands_free,
        notes=list(overview.notes),
        reservations=list(of_the_record) or None,
        foreseen=[text for text in overview.reservations if text not in of_the_record] or None,
        expected=overview.expected,
        tables=overview.tables,
        carried=planned.carried,
        rests_on=planned.basis,
        advice=list(_advice(request, stations)) or None,
        software=journal.software(),
        balance=units[0].name,
        serial=units[0].identity.serial,
        operator=operator,
        simulated=planned.simulated or any(map(is_simulated, units)),
    )
