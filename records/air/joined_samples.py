"""One table of the air from several sources, such as a thermohygrometer and a barometer."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from counterpoise.metrology.air import QUANTITIES
from counterpoise.procedures.sheets.document import Document


@dataclass(frozen=True)
class Sample:
    """One value of one quantity."""

    text: str  # with its unit
    cycle: int | None = None  # 0 for none of them; None if its source has no cycles
    time: datetime | None = None


def _partner(lead: Sequence[Sample], place: int, others: Sequence[Sample]) -> Sample:
    """The sample that belongs with one of the longest series: by cycle, then time, then order."""
    own = lead[place]
    if len(others) == len(lead) and (others[place].cycle, others[place].time) == (
        own.cycle,
        own.time,
    ):
        return others[place]
    of_cycle = [each for each in others if own.cycle and each.cycle == own.cycle]
    candidates = of_cycle or others
    if own.time and all(each.time for each in candidates):
        moment = own.time
        return min(candidates, key=lambda each: abs((each.time or moment) - moment))
    peers = [n for n, each in enumerate(lead) if not of_cycle or each.cycle == own.cycle]
    share = (peers.index(place) + 0.5) / len(peers)
    return candidates[int(share * len(candidates))]


def joined(series: dict[str, list[Sample]]) -> Document:
    """The columns of `[air]`, with a row for each sample of the longest series."""
    if not series:
        return {}
    lead = max(series.values(), key=lambda samples: (len(samples), samples[0].time is not None))
    rows = [
        {quantity: _partner(lead, place, samples) for quantity, samples in series.items()}
        for place in range(len(lead))
    ]
    cycles, times = [], []
    for own, row in zip(lead, rows, strict=True):
        cycles.append(next((each.cycle for each in (own, *row.values()) if each.cycle), 0))
        times.append(next((each.time for each in (own, *row.values()) if each.time), None))
    table: Document = {"cycle": cycles}
    if all(times):
        table["time"] = times
    return table | {q: [row[q].text for row in rows] for q in QUANTITIES if q in series}
