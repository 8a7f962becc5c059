"""The customers, sets and items that an entry names, and whether the register has them."""

from collections.abc import Iterator

from sqlalchemy import Connection

from counterpoise.language.message import Message, worded
from counterpoise.metrology.errors import nearest, quoted
from counterpoise.records.register import lookup
from counterpoise.records.register.entry import Entry
from counterpoise.records.register.kinds import OWNED


def _ids(connection: Connection, kinds: tuple[str, ...], owner: str | None) -> list[str]:
    entries = (entry for kind in kinds for entry in lookup.entries(connection, kind))
    return [each.id for each in entries if each.owner == owner and not each.is_withdrawn]


def unknown_names(connection: Connection, entry: Entry) -> Iterator[Message]:
    """A message for each name that the register does not have, with the nearest that it has."""
    customer, box = entry.details.customer, entry.details.set
    if customer and not lookup.find(connection, "customer", customer):
        yield worded(
            "customer: The register has no customer {name}. {nearest}",
            name=quoted(customer),
            nearest=nearest(customer, _ids(connection, ("customer",), None)),
        )
    if box and entry.box is None:
        yield worded(
            "set: The register has no set {name} of this owner. {nearest}",
            name=quoted(box),
            nearest=nearest(box, _ids(connection, ("set",), customer)),
        )
    for name in entry.order.items if entry.kind == "order" else ():
        named = (each for kind in OWNED for each in lookup.named(connection, kind, name))
        if not any(each.owner == customer for each in named):
            yield worded(
                "items: The register has no {name} of this customer. {nearest}",
                name=quoted(name),
                nearest=nearest(name, _ids(connection, OWNED, customer)),
            )
