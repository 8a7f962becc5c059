"""Doubts about readings that should agree with each other. Figures are in the sheet's unit."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from counterpoise.language.message import Message, Words
from counterpoise.metrology import printed
from counterpoise.metrology.statistics import median
from counterpoise.procedures import rules
from counterpoise.procedures.doubts import Doubt, reservation
from counterpoise.procedures.screening import slips
from counterpoise.procedures.shared.eccentricity import POSITIONS, Eccentricity


def disagreement(
    what: Words, values: Sequence[Decimal | float], s: float, unit: str
) -> list[Doubt]:
    """A reservation if readings of one load differ by far more than the instrument scatters."""
    span = max(map(float, values)) - min(map(float, values))
    if span <= rules.FAR_APART * s:
        return []
    return [
        reservation(
            "readings_disagree",
            "{what} differ by {span}, where the repeatability is {s}. {slip}",
            what=what,
            span=printed.significant(span, 2, unit),
            s=printed.significant(s, 2, unit),
            slip=slips.A_READING,
        )
    ]


def doubts_of_positions(test: Eccentricity, s: float, unit: str) -> Iterator[Doubt]:
    """Reservations if the readings at one position disagree, or if one position stands alone."""
    for name, readings in ({"centre": test.centre} | test.off_centre).items():
        what = Message(
            "readings_at_position", "The readings at the {position}", position=POSITIONS[name]
        )
        if doubts := disagreement(what, readings, s, unit):
            yield from doubts
            return
    found = {"centre": 0.0} | test.differences()
    name = max(found, key=lambda each: abs(found[each] - median(list(found.values()))))
    others = [value for each, value in found.items() if each != name]
    size = abs(found[name] - median(others))
    spread = max(abs(value - median(others)) for value in others)
    if len(others) > 2 and size > max(rules.FAR_APART * s, rules.LONE_POSITION * spread):
        yield reservation(
            "position_stands_out",
            "The {position} is {size} from the other positions, which are within {spread}. {slip}",
            position=POSITIONS[name],
            size=printed.significant(size, 2, unit),
            spread=printed.significant(spread, 2, unit),
            slip=slips.A_READING,
        )
