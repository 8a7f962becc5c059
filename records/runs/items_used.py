"""Which items of the register a run used."""

from sqlalchemy import Connection

from counterpoise.procedures.catalogue import Worksheet, check_worksheet
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets.base import Party
from counterpoise.procedures.sheets.document import Document, parse_toml
from counterpoise.procedures.weights.set_sheet import unpacked
from counterpoise.records.events import Basis, Beginning, ItemUsed
from counterpoise.records.register import lookup
from counterpoise.records.register.entry import Entry
from counterpoise.records.register.kinds import DESCRIBING_A_WEIGHT
from counterpoise.records.register.ownership import Customer, contradicts
from counterpoise.records.runs import lineage


def weight_tables(worksheet: Worksheet) -> dict[str, Document]:
    tables = f.listed(unpacked(worksheet.document).get("weight", []))
    return {f.identifier(table["id"]): table for table in tables}


def basis_of(connection: Connection, started: Beginning) -> Basis:
    """The items that a run used.

    The first release did not record them. Then each id was one item's, so they can be inferred.
    """
    if started.rests_on:
        return started.rests_on
    version = lineage.ancestry(connection, started.run)[-1].seq
    return inferred_basis(connection, check_worksheet(parse_toml(started.job)), version)


def inferred_basis(connection: Connection, worksheet: Worksheet, version: int) -> Basis:
    """The items that a filled sheet must have used, by the register as it was at that version."""
    subjects, customer = worksheet.items().subject, worksheet.sheet.customer
    client = Customer.of(connection, customer, Party())
    tables = [("weight", name, table) for name, table in weight_tables(worksheet).items()]
    units = [("instrument", unit) for unit in worksheet.instruments()]
    for kind, unit in [*units, ("vessel", worksheet.vessel)]:
        if unit and unit.id:
            tables.append((kind, unit.id, {"serial": unit.serial, "model": unit.model}))
    items = []
    for kind, name, table in tables:
        then = [entry.as_of(version) for entry in lookup.ever_named(connection, kind, name)]
        found = [e for e in then if e.story and e.id == name and not contradicts(e, table)]
        if name in subjects:
            theirs = [e for e in found if client.owns(e) or not client.is_named]
            found = theirs or [e for e in found if _is_unclaimed(e, table)]
        else:
            ours = [entry for entry in found if entry.is_a_standard or not entry.owner]
            found = ours or [e for e in found if e.certificate(str(table.get("certificate", "")))]
        if len(found) == 1:
            items.append(ItemUsed(kind=kind, id=name, item=found[0].key))
    return Basis(version=version, items=items)


def _is_unclaimed(entry: Entry, table: Document) -> bool:
    """Whether it is a weight with no owner and no role, which the sheet describes as it is."""
    if entry.kind != "weight" or entry.owner or entry.is_a_standard:
        return False
    known = entry.details.written
    return all(table.get(key) == known.get(key) for key in DESCRIBING_A_WEIGHT - {"drift"})


def entry_used(connection: Connection, basis: Basis, kind: str, name: str) -> Entry | None:
    for used in basis.items:
        if (used.kind, used.id) == (kind, name):
            return lookup.by_key(connection, kind, used.item)
    return None
