"""The customers, boxes and orders that a list of incoming items names in its rows."""

from collections import Counter
from collections.abc import Sequence

from sqlalchemy import Connection

from counterpoise.metrology.errors import InputError, quoted
from counterpoise.procedures.sheets.document import Document
from counterpoise.records.register import lookup
from counterpoise.records.register.kinds import OWNED
from counterpoise.records.register.ownership import same_name
from counterpoise.records.spreadsheets.register_rows import Row


def customer_called(connection: Connection, name: str) -> str | None:
    """The id of the customer who has this id, or else this name."""
    customers = [each for each in lookup.entries(connection, "customer") if not each.is_withdrawn]
    found = [each.id for each in customers if each.id == name]
    found = found or [each.id for each in customers if same_name(each.party.name, name)]
    if len(found) > 1:
        raise InputError(f"customer: {' and '.join(found)} are both {quoted(name)}. Give the id.")
    return found[0] if found else None


def _customers(connection: Connection, rows: Sequence[Row]) -> list[Row]:
    """Give each row its customer's id. A new customer's name serves as the id."""
    ids: dict[str, str] = {}
    new = []
    for row in rows:
        name = row.values.pop("customer_name")
        if name not in ids:
            try:
                known = row.values.get("customer") or customer_called(connection, name)
            except InputError as error:
                raise row.fault(error) from None
            ids[name] = known or name
            if not lookup.find(connection, "customer", ids[name]):
                new.append(Row("customer", {"id": ids[name], "name": name}, row.where))
        row.values.setdefault("customer", ids[name])
    return new


def _boxes(rows: Sequence[Row]) -> list[Row]:
    """A customer's weights with one serial number and no ids are the pieces of one box."""
    loose = [
        row
        for row in rows
        if row.kind == "weight"
        and row.grid
        and not row.grid.of("id", "set")
        and "serial" in row.values
    ]
    counts = Counter((row.values["customer"], row.values["serial"]) for row in loose)
    boxes: dict[tuple[str, str], Row] = {}
    for row in loose:
        customer, serial = key = row.values["customer"], row.values["serial"]
        if counts[key] > 1 and "set" not in row.values:
            row.values["set"] = serial
            values = {"id": serial, "serial": serial, "customer": customer}
            boxes.setdefault(key, Row("set", values, row.where))
    return list(boxes.values())


def _orders(connection: Connection, rows: Sequence[Row]) -> list[Row]:
    orders: dict[str, Row] = {}
    for row in rows:
        number, received = row.values.pop("order_number", None), row.values.pop("received", None)
        if number is None:
            continue
        stated: Document = {"customer": row.values.get("customer"), "received": received}
        if None in stated.values():
            raise InputError(
                f"{row.where}: Order {number} needs its customer, and the day on which it came."
            )
        if number not in orders:
            known = lookup.find(connection, "order", number)
            if known and known.owner != stated["customer"]:
                raise InputError(f"{row.where}: The register has order {number} for {known.owner}.")
            items = list(known.order.items) if known else []
            orders[number] = Row("order", {"id": number, **stated, "items": items}, row.where)
        order = orders[number]
        if any(order.values[key] != value for key, value in stated.items()):
            raise InputError(
                f"{row.where}: Order {number} has another customer or day in {order.where}."
            )
        item = row.values.get("set") or row.values.get("id")
        if item not in order.values["items"]:
            order.values["items"].append(item)
    return list(orders.values())


def with_owners(connection: Connection, rows: Sequence[Row]) -> list[Row]:
    """The rows, with one more for each customer, box and order that they bring."""
    of_tables = [row for row in rows if row.grid]
    ids: dict[str, str | None] = {}
    for row in of_tables:  # a column of owners may give a registered customer's name
        if row.kind in OWNED and isinstance(name := row.values.get("customer"), str):
            ids[name] = ids.get(name) or customer_called(connection, name) or name
            row.values["customer"] = ids[name]
    named = [row for row in of_tables if "customer_name" in row.values]
    before = [*_customers(connection, named), *_boxes(named)]
    return [*before, *rows, *_orders(connection, of_tables)]
