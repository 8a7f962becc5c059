"""How far each piece of an order is, from its receipt to its certificate."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from sqlalchemy import Connection, select

from counterpoise.metrology.errors import InputError, quoted
from counterpoise.office.office import Office
from counterpoise.records import journal
from counterpoise.records.register import lookup
from counterpoise.records.register.entry import Entry
from counterpoise.records.register.kinds import OWNED
from counterpoise.records.runs import lineage
from counterpoise.records.runs.items_used import basis_of
from counterpoise.records.runs.stages import stage_of
from counterpoise.records.store.tables import run_items, runs

NOT_WEIGHED, UNKNOWN = "not weighed", "not in the register"


@dataclass(frozen=True)
class Piece:
    kind: str
    id: str
    words: str
    serial: str
    state: str  # its run's stage, if it has one
    run: int | None = None
    certificate: str = ""  # in force
    is_retired: bool = False


@dataclass(frozen=True)
class Progress:
    pieces: list[Piece]
    customer: str
    address: str

    @property
    def issued(self) -> int:
        return sum(bool(each.certificate) for each in self.pieces)


def _runs_of(connection: Connection, item: Entry, order: Entry) -> Iterator[int]:
    """The real runs of this very item that belong to the order, newest first."""
    named = select(run_items.c.run).where(
        run_items.c.item.in_(item.names), run_items.c.role == "subject"
    )
    wanted = select(runs.c.id).where(
        runs.c.id.in_(named), runs.c.outcome == "result", runs.c.simulated.is_(False)
    )
    received = str(order.order.received)
    later = [
        str(each.order.received)
        for each in lookup.orders_of(connection, order.owner)
        if str(each.order.received) > received
        and {item.id, item.details.set} & {*each.order.items}
        and not (each.retired or each.is_withdrawn)
    ]
    for run in connection.execute(wanted.order_by(runs.c.id.desc())).scalars().all():
        started = journal.first_event(connection, run)
        used = {(each.kind, each.item) for each in basis_of(connection, started).items}
        orders = {key for kind, key in used if kind == "order"}
        # A run that names no order was weighed before this one was booked.
        is_in_time = received <= journal.ListedRun.of(started).day < min(later, default="9")
        if (item.kind, item.key) in used and (order.key in orders or (is_in_time and not orders)):
            yield run


def _piece(connection: Connection, item: Entry, order: Entry) -> Piece:
    piece = Piece(item.kind, item.id, ", ".join(item.summary), item.serial, NOT_WEIGHED)
    piece = replace(piece, is_retired=bool(item.retired))
    found = []
    for run in _runs_of(connection, item, order):
        stage = stage_of(connection, run)
        in_force = lineage.in_force(connection, run)
        numbers = [i.number for i in in_force if set(item.names) & set(i.covers or item.names)]
        if (
            numbers
            and not lineage.in_force_of(connection, run)
            and stage not in ("replaced", "cancelled")
        ):
            stage = "being amended" if stage == "weighed" else stage
        elif numbers and stage == "weighed":  # the run waits only for another customer's
            stage = "issued"
        if stage not in ("replaced", "cancelled"):
            found.append(replace(piece, state=stage, run=run, certificate="".join(numbers[-1:])))
    return next((each for each in found if each.certificate), found[0] if found else piece)


def order_progress(office: Office, key: str) -> Progress:
    with office.store.reading() as connection:
        order = lookup.by_key(connection, "order", key)
        if order is None:
            raise InputError(f"The register has no order {quoted(key)}.")
        pieces: dict[tuple[str, str], Piece] = {}
        for name in order.order.items:
            named = (each for kind in OWNED for each in lookup.ever_named(connection, kind, name))
            theirs = [each for each in named if each.owner == order.owner and not each.is_withdrawn]
            item = max(theirs, key=lambda each: (each.id == name, not each.retired), default=None)
            if item is None:
                pieces["", name] = Piece("", name, "", "", UNKNOWN)
                continue
            for each in (item.kind == "set" and lookup.pieces_of(connection, item)) or [item]:
                pieces[each.kind, each.key] = _piece(connection, each, order)
        customer = lookup.find(connection, "customer", order.order.customer)
    name = customer.party.name if customer else ""
    address = customer.party.address if customer else ""
    return Progress(list(pieces.values()), name or order.order.customer, address)
