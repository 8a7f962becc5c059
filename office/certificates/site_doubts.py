"""The reservations of a run that was weighed at a site, where the register was out of reach."""

from collections.abc import Iterator
from datetime import datetime

from sqlalchemy import Connection

from counterpoise.language.message import Message
from counterpoise.office.certificates.covered_items import Coverage
from counterpoise.procedures.doubts import Doubt, reservation
from counterpoise.procedures.sheets import fields as f
from counterpoise.records.events import AtSite
from counterpoise.records.register import lookup
from counterpoise.reports.certificate import Certificate


def _of_the_clock(draft: Certificate, left: str, returned: str) -> Iterator[Doubt]:
    """A reservation if the laptop dated the work before it left, or after it came back."""
    first, last = (draft.sheet.run.day_at(datetime.fromisoformat(t)) for t in (left, returned))
    if draft.dates and not (first <= draft.dates[0] and draft.dates[-1] <= last):
        yield reservation(
            "dated_outside_the_trip",
            "The work is dated {day}, but the laptop was away from {left} to {returned}. {slip}",
            day=draft.dates[0],
            left=first,
            returned=last,
            slip=Message("was_the_clock_wrong", "Was its clock wrong?"),
        )


def _of_names(connection: Connection, draft: Certificate, coverage: Coverage) -> Iterator[Doubt]:
    """A reservation for each id, serial number or name that the register now has otherwise."""
    pairs, stated = [], draft.sheet.customer
    for each in coverage.covered:
        if each.entry:
            pairs += [
                (each.id, each.entry.id),
                (str(each.table.get("serial", "")), each.entry.serial),
            ]
    owners = coverage.owners
    if len(owners) == 1 and (customer := lookup.find(connection, "customer", owners[0])):
        pairs += [(stated.name, customer.party.name), (stated.address, customer.party.address)]
    for ours, registered in pairs:
        if ours and registered and f.fold_word(ours) != f.fold_word(registered):
            yield reservation(
                "named_otherwise_at_home",
                "At the site it was {stated}, and the register now has {registered}. {slip}",
                stated=ours,
                registered=registered,
                slip=Message(
                    "correct_the_one_that_is_wrong", "Correct the run's details, or the register."
                ),
            )


def doubts_of_trip(
    connection: Connection, draft: Certificate, coverage: Coverage, trip: AtSite | None
) -> list[Doubt]:
    if not (trip and trip.left and trip.returned):
        return []
    return [
        *_of_the_clock(draft, trip.left, trip.returned),
        *_of_names(connection, draft, coverage),
    ]
