"""Whether a job is weighed by the changers of its benches, and how they are loaded."""

from collections.abc import Mapping
from itertools import groupby

from counterpoise.daemon.instruments.loggers import Room
from counterpoise.daemon.instruments.station import Station
from counterpoise.language.message import Message, worded
from counterpoise.metrology.errors import InputError
from counterpoise.procedures.jobs import Job
from counterpoise.procedures.results import terms
from counterpoise.procedures.results.display import Tabulation
from counterpoise.procedures.shared import places


def _arrangements(job: Job, stations: Mapping[str, Station]) -> dict[str, list[places.Arrangement]]:
    stated, first = job.sheet.changer.places if job.sheet.changer else {}, next(iter(stations))
    places.require_known(stated, [weight.id for weight in job.sheet.weight])
    return {
        name: places.arrangements(
            [block for block in job.plan.blocks if (block.balance or first) == name],
            station.config.changer.places,
            stated,
        )
        for name, station in stations.items()
        if station.config.changer
    }


def with_changer(job: Job, stations: Mapping[str, Station], rooms: Mapping[str, Room]) -> Job:
    """The job with its `[changer]`. One that does not say gets a changer wherever one can do it."""
    wishes = job.sheet.changer
    if wishes and wishes.by_hand:
        if wishes.swap:
            raise InputError(worded("changer: `swap` needs the changer, so leave `by_hand` out."))
        return job
    try:
        automatic = _arrangements(job, stations)
        if not automatic:
            raise InputError(
                worded(
                    "changer: The configuration gives {stations} no [balance.changer].",
                    stations=" and ".join(stations),
                )
            )
        for name in automatic:
            if lacking := [q for q in job.plan.needs_air if q not in rooms[name].sources]:
                raise InputError(
                    worded(
                        "changer: Nobody will be there to type the {lacking}. Give {name} a"
                        " logger, or set `by_hand = true`.",
                        lacking=lacking[0],
                        name=name,
                    )
                )
    except InputError:
        if wishes:
            raise
        return job
    return job if wishes else Job.of(job.worksheet.document | {"changer": {"by_hand": False}})


def loading_table(job: Job, stations: Mapping[str, Station]) -> list[Tabulation]:
    if job.sheet.changer is None or job.sheet.changer.by_hand:
        return []
    rows = [
        (name, number, ", ".join(f"{place}: {'+'.join(stack)}" for stack, place in each.items()))
        for name, of_blocks in _arrangements(job, stations).items()
        for number, (each, _) in enumerate(groupby(of_blocks), 1)
    ]
    note = Message(
        "changer_pace",
        "The operator is called for each loading. The changer's own pace sets the time.",
    )
    columns = terms.BENCH, Message("loading", "Loading"), Message("places", "Places")
    return [Tabulation(Message("on_the_changer", "On the changer"), columns, rows, note)]
