"""A run as the office's lists show it: with its present title, customer and stage."""

from collections.abc import Sequence
from dataclasses import dataclass

from sqlalchemy import Connection

from counterpoise.records import journal
from counterpoise.records.certificates.details import changes_in
from counterpoise.records.events import Beginning, Issued, RunNote
from counterpoise.records.register import lookup
from counterpoise.records.runs.stages import Stage


@dataclass(frozen=True)
class RunLine:
    run: int
    day: str
    title: str
    customer: str  # the name, or those of several
    customer_ids: tuple[str, ...]
    operator: str
    balance: str
    simulated: bool
    stage: Stage | None  # None until it has a result
    numbers: tuple[str, ...]  # of its certificates
    words: str  # by which it is found


def _owners(connection: Connection, started: Beginning) -> dict[str, str]:
    """The name of each owner of the run's items, by their id."""
    used = started.rests_on.items if started.rests_on else []
    items = (
        lookup.by_key(connection, u.kind, u.item) for u in used if u.id in started.items.subject
    )
    names = {}
    for owner in dict.fromkeys(each.owner for each in items if each and each.owner):
        customer = lookup.find(connection, "customer", owner)
        names[owner] = (customer.party.name if customer else "") or owner
    return names


def line_of(
    connection: Connection, started: Beginning, notes: Sequence[RunNote], stage: Stage | None
) -> RunLine:
    changed, stated = dict(changes_in(notes)), started.items.customer
    name = changed.get("customer.name") or started.items.customer_name
    ids = [changed["customer.id"]] if "customer.id" in changed else stated[-1:]
    if not stated and (owners := _owners(connection, started)):
        name, ids = ", ".join(owners.values()), list(owners)
    title = changed.get("title") or started.title
    numbers = tuple(note.number for note in notes if isinstance(note, Issued))
    used = started.rests_on.items if started.rests_on else []
    words = [str(started.run), title, name, *ids, started.operator, started.balance, *numbers]
    words += [item for item, role in started.items.pairs() if role not in ("readings", "customer")]
    words += [started.procedure, *(each.id for each in used if each.kind in ("order", "set"))]
    return RunLine(
        run=started.run,
        day=journal.ListedRun.of(started).day,
        title=title,
        customer=name,
        customer_ids=tuple(ids),
        operator=started.operator,
        balance=started.balance,
        simulated=started.simulated,
        stage=stage,
        numbers=numbers,
        words=" ".join(words),
    )
