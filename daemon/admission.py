"""Everything that is settled before a run's first prompt."""

import asyncio
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from datetime import date
from typing import TypeVar

from counterpoise.daemon.environment import Room, Sensor
from counterpoise.daemon.room_facts import room_facts
from counterpoise.daemon.sockets import EXPIRED
from counterpoise.daemon.station import Station
from counterpoise.metrology.errors import InputError, nearest, quoted
from counterpoise.office.config import BY_EYE
from counterpoise.procedures import jobs
from counterpoise.procedures.catalogue import check_worksheet, find_procedure
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets.document import parse_toml, to_toml, values_under
from counterpoise.procedures.sheets.schema import respell
from counterpoise.records import journal
from counterpoise.records.certificates import notes_on
from counterpoise.records.details import with_details
from counterpoise.records.resolve import Resolver, expired, withdrawn
from counterpoise.records.run import Event
from counterpoise.records.store import Store

T = TypeVar("T")


@dataclass(frozen=True)
class Request:
    job: str
    operator: str
    balance: str | None = None
    hands_free: bool = False
    reason: str = ""
    air_plan: list[int] | None = None
    # In place of a job: a run that has ended, and the parts of it to weigh again.
    earlier: int | None = None
    parts: Sequence[str] = ()


@dataclass
class Admitted:
    stations: dict[str, Station]
    room: Room
    job: jobs.Job
    notes: list[str]
    entry: Event = field(default_factory=dict)  # more for the `started` entry


def _named(kind: str, name: str, known: Mapping[str, T]) -> T:
    if name not in known:
        raise InputError(
            f"{kind}: The configuration has no {kind} {quoted(name)}. {nearest(name, known)}"
        )
    return known[name]


def choose_station(name: str | None, stations: Mapping[str, Station]) -> Station:
    configured = [known for known in stations if known != BY_EYE.name]
    if name is None and len(configured) != 1:
        raise InputError(
            f"balance: Name the balance, in the job or with --balance. {nearest('', configured)}"
        )
    return _named("balance", name or configured[0], stations)


def choose_room(names: Sequence[str] | None, sensors: Mapping[str, Sensor]) -> Room:
    measured = [quantity for sensor in sensors.values() for quantity in sensor.config.quantities]
    if names is None and len(measured) != len(set(measured)):
        raise InputError(f"logger: Name the logger beside this balance. {nearest('', sensors)}")
    return Room([_named("logger", name, sensors) for name in (sensors if names is None else names)])


def admit(
    request: Request, stations: Mapping[str, Station], sensors: Mapping[str, Sensor], store: Store
) -> Admitted:
    """Plan and rehearse the job. This reads the store, so it runs in a thread."""
    for sensor in sensors.values():
        sensor.refresh(store)
    admitted = (_new if request.earlier is None else _again)(request, stations, sensors, store)
    job, room, replay = admitted.job, admitted.room, request.air_plan is not None
    rehearsal = job.rehearse([str(quantity) for quantity in room.sources] if not replay else ())
    settling = {name: station.config.settle for name, station in admitted.stations.items()}
    admitted.entry |= {
        "expected": [{"label": m.label, "U": m.U, "unit": m.unit} for m in rehearsal.results],
        "tables": [
            asdict(table) for table in job.overview(rehearsal, next(iter(settling)), settling)
        ],
    }
    if lapsed := [] if replay else expired(job.worksheet, date.today()) + room.expired():
        if not request.reason:
            raise InputError(f"{' '.join(lapsed)} {EXPIRED}, with --reason.")
        admitted.notes.append(f"{' '.join(lapsed)} {request.operator} went ahead: {request.reason}")
    return admitted


def _new(
    request: Request, stations: Mapping[str, Station], sensors: Mapping[str, Sensor], store: Store
) -> Admitted:
    document = parse_toml(request.job)
    procedure = find_procedure(document)[1]
    document, replay = respell(procedure.sheet, document), request.air_plan is not None
    named = request.balance or (
        f.identifier(document["balance"]) if "balance" in document else None
    )
    if procedure.prepare is None:
        jobs.prepare(check_worksheet(document))  # says why it cannot be run
    if "comparator" in procedure.keys:
        usable = [station for station in stations.values() if station.config is not BY_EYE]
    else:
        usable = [
            choose_station(named or (None if procedure.reads_a_balance else BY_EYE.name), stations)
        ]
    with store.reading() as connection:
        simulated = all(s.identity.simulated or s.config.simulated for s in usable)
        resolver = Resolver(
            connection, date.today(), {s.name: s.config.id or s.name for s in usable}, simulated
        )
        written = check_worksheet(resolver.resolve(document))
    benches = [*values_under(written.document.get("comparator"), ("balance",))]
    first = choose_station(next(iter(benches), named), stations) if len(usable) != 1 else usable[0]
    loggers = written.sheet.logger or first.config.logger
    room = choose_room(loggers or (None if procedure.reads_a_balance else []), sensors)
    job = jobs.prepare(
        written,
        keep_air_density=replay or not sensors,
        facts=room_facts(room, written.document, store),
    )
    with store.reading() as connection:
        if void := withdrawn(connection, job.worksheet):
            raise InputError(f"{void[0]} Correct the job, or the register.")
    used = dict.fromkeys(block.balance or first.name for block in job.plan.blocks) or [first.name]
    chosen = {name: _named("balance", name, stations) for name in used}
    for station in chosen.values():
        if not written.sheet.logger and station.config.logger != first.config.logger:
            raise InputError(
                f"logger: {first.name} and {station.name} have different loggers, and a run has one"
                " room. Split the job, or name the `logger` that serves both."
            )
    notes = resolver.notes
    if jobs.has_readings(written, job) and not replay:
        notes.append(
            "The job's file held readings. They were left out, and all was weighed afresh."
        )
    if job.worksheet.sheet.air.density and not replay:
        notes.append("The air density is the job's own figure. It was not measured in this run.")
    return Admitted(chosen, room, job, notes, {"simulated": resolver.simulated})


def _again(
    request: Request, stations: Mapping[str, Station], sensors: Mapping[str, Sensor], store: Store
) -> Admitted:
    state = journal.load_run(store, request.earlier or 0)
    if not state.ended or state.started.get("imported"):
        raise InputError(
            f"Run {state.id} "
            + (
                "was imported, so it cannot be weighed on."
                if state.ended
                else "is in progress. Join it, and type `repeat <part> <reason>`."
            )
        )
    again = {block for part in request.parts for block in state.blocks_of(part)}
    if not again and state.next_block is None:
        raise InputError(
            f"Run {state.id} is complete. Name what to weigh again. {nearest('', state.parts)}"
        )
    if again and not request.reason:
        raise InputError("Give a reason, for the record, with --reason.")
    with store.reading() as connection:
        job = jobs.Job.of(
            with_details(parse_toml(state.started["job"]), notes_on(connection, state.id))
        )
        if void := withdrawn(connection, job.worksheet):
            raise InputError(f"{void[0]} Run {state.id} rests on it, so start a new job.")
    what = (
        f"{', '.join(request.parts)} was weighed again: {request.reason}"
        if again
        else "The rest was weighed later"
    )
    return Admitted(
        {name: _named("balance", name, stations) for name in state.started["balances"]},
        choose_room(state.started["loggers"], sensors),
        job,
        [
            *state.notes,
            f"This run carries on from run {state.id}, on the same certificates. {what}.",
        ],
        {
            "carried": state.carried(again),
            "source": state.started["source"],
            "simulated": state.started["simulated"],
        },
    )


async def opening_entry(request: Request, admitted: Admitted) -> Event:
    """The body of the run's `started` entry. It fails if a balance does not answer."""
    await asyncio.gather(
        *(station.require() for station in admitted.stations.values()),
        *(sensor.introduce() for sensor in admitted.room.sensors),
    )
    units: list[Station | Sensor] = [*admitted.stations.values(), *admitted.room.sensors]
    worksheet, first = admitted.job.worksheet, units[0]
    items = worksheet.items() | {"bench": list(admitted.stations)}
    equipment = [unit.config.id or unit.name for unit in units]
    items["standard"] += [name for name in equipment if name not in items["subject"]]
    items["carried"] = [f"run {request.earlier}"] * (request.earlier is not None)
    return {
        "procedure": worksheet.name,
        "title": worksheet.title,
        "job": to_toml(worksheet.document),
        "source": request.job,
        "blocks": [
            {"title": b.title, "steps": len(b.steps), "part": b.part or b.title, "cycle": b.cycle}
            for b in admitted.job.plan.blocks
        ],
        "items": items,
        "equipment": equipment,
        "instruments": {unit.name: asdict(unit.identity) for unit in units},
        "balances": list(admitted.stations),
        "protocols": {name: station.config.protocol for name, station in admitted.stations.items()},
        "loggers": [sensor.name for sensor in admitted.room.sensors],
        "air_plan": request.air_plan,
        "hands_free": request.hands_free,
        "notes": admitted.notes,
        "software": journal.software(),
        "balance": first.name,
        "serial": first.identity.serial,
        "operator": request.operator,
        **admitted.entry,
        "simulated": (
            admitted.entry["simulated"]
            or worksheet.sheet.simulated
            or any(u.identity.simulated or u.config.simulated for u in units)
        ),
    }
