"""The order that a job belongs to, and the time that its weights have had to settle."""

from collections.abc import Collection
from dataclasses import replace
from datetime import date

from counterpoise.language.message import Message, worded
from counterpoise.metrology import printed
from counterpoise.metrology.errors import InputError, nearest, quoted
from counterpoise.procedures.doubts import Doubt, reservation
from counterpoise.procedures.laboratory import DAY
from counterpoise.procedures.sheets.base import WorkOrder
from counterpoise.procedures.sheets.document import Document
from counterpoise.procedures.sheets.schema import keys_of
from counterpoise.records.register import lookup
from counterpoise.records.register.entry import Entry
from counterpoise.records.register.kinds import OPEN_STATES
from counterpoise.records.register.ownership import Customer
from counterpoise.records.resolving.resolution import Records, Resolution


def stated_order(job: Document, records: Records) -> Entry | None:
    """The register's order that the job names. A table with more than an id needs no entry."""
    table = job.get("order")
    if not isinstance(table, dict) or "id" not in table:
        return None
    entry = records.standard("order", table["id"])
    if entry is None and len(table) == 1:
        known = [order.id for order in lookup.entries(records.connection, "order")]
        raise InputError(
            worded(
                "order: The register has no order {table}. {nearest}",
                table=quoted(table["id"]),
                nearest=nearest(str(table["id"]), known),
            )
        )
    return entry


def waits(entry: Entry, records: Records) -> list[Doubt]:
    order, laboratory = entry.order, records.laboratory
    return [
        *_too_soon(
            Message("arrived", "arrived"), order.received, laboratory.waiting_time, records.day
        ),
        *_too_soon(
            Message("were_cleaned", "were cleaned"),
            order.cleaned,
            laboratory.waiting_after_cleaning,
            records.day,
        ),
    ]


def with_orders_of_each(job: Resolution, subjects: Collection[str], records: Records) -> Resolution:
    """Check each owner's order, in a comparison of several customers' weights.

    A certificate takes its own order later.
    """
    for used in job.used:
        item = lookup.by_key(records.connection, used.kind, used.item)
        if used.id in subjects and item and item.owner:
            theirs = replace(records, customer=Customer(item.owner))
            if order := open_order([item.id, item.details.set or ""], theirs):
                job = job.using(order).taking([], waits(order, records))
    return job


def open_order(names: Collection[str], records: Records) -> Entry | None:
    """The one open order of the job's customer that lists any of these items."""
    found = []
    for entry in lookup.orders_of(records.connection, records.customer.id):
        if entry.is_withdrawn or entry.retired:
            continue
        order = entry.order
        if (
            order.state in OPEN_STATES
            and order.received <= records.day
            and {*order.items} & {*names}
        ):
            found.append(entry)
    if len(found) > 1:
        ids = " and ".join(entry.id for entry in found)
        raise InputError(
            worded("order: Orders {ids} are both open for this item. Name one as `order`.", ids=ids)
        )
    return found[0] if found else None


def with_order(
    job: Resolution, entry: Entry, names: Collection[str], records: Records, *, of_weights: bool
) -> Resolution:
    order = entry.order
    if records.customer.is_named and not records.customer.owns(entry):
        raise InputError(
            worded(
                "order: {id} is for {customer}, and not for {other_customer}.",
                id=order.id,
                customer=order.customer,
                other_customer=records.customer,
            )
        )
    job = job.using(entry).restating("order", job.document.get("order", {}))
    taken = records.missing_from(job.document, ("order",), entry, keys_of(WorkOrder))
    doubts = []
    if not set(order.items) & set(names):
        doubts.append(
            reservation(
                "not_in_order",
                "Order {order} lists none of the items that were weighed.",
                order=order.id,
            )
        )
    if of_weights:
        doubts += waits(entry, records)
    return job.taking(taken, doubts)


def _too_soon(what: Message, then: date | None, wait: float, day: date) -> list[Doubt]:
    """A reservation if the weights did not wait. Only days are known, so whole days are counted."""
    if then is None or then > day or (day - then).days * DAY >= wait:
        return []
    return [
        reservation(
            "weighed_too_soon",
            "The weights {what} on {then}, and were weighed on {day}. The laboratory's waiting"
            " time is {wait}.",
            what=what,
            then=then,
            day=day,
            wait=printed.number(wait / 3600, "g", "h"),
        )
    ]
