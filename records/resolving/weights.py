"""The weights that a job names, or chooses from."""

from collections.abc import Collection
from typing import Any

from counterpoise.language.message import worded
from counterpoise.metrology.errors import InputError, nearest, quoted
from counterpoise.metrology.units import parse_quantity
from counterpoise.procedures.doubts import reservation
from counterpoise.procedures.shared.procedure import AnyProcedure
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets.document import Document, values_under
from counterpoise.procedures.sheets.fields import listed
from counterpoise.records.register import lookup
from counterpoise.records.register.entry import Entry
from counterpoise.records.register.ownership import (
    as_standard,
    as_subject,
    contradicts,
    described_by,
)
from counterpoise.records.resolving.resolution import Records, Resolution, Taken
from counterpoise.records.resolving.weight_facts import contradictions

_OF_A_SET = ("description", "manufacturer", "model", "serial", "keeper")
OF_OURS = " (ours)"  # ends a standard's id, in a sheet where the customer's weight has that id too


def with_weights(job: Resolution, procedure: AnyProcedure, records: Records) -> Resolution:
    tables = listed(job.document.get("weight", []))
    own = set(values_under(tables, ("id",)))
    pool = procedure.register.pool
    if pool and pool not in job.document and not tables and "piece" not in job.document:
        job = job.restating(pool, _references(records))
    if "test" in job.document:
        job = _with_test_pieces(job, own, records)
    if pool in job.document:
        names = listed(job.document[pool])
        pieces = [piece for name in names for piece in _standards_of(name, own, records)]
        job = job.restating(pool, _without_expired(pieces, own, records))
    if tables:
        job = job.restating("weight", tables)
    subjects = procedure.subjects_in(job.document)
    for key in ("reference", pool):
        job = _told_apart(job, key, subjects, own, records)
    named = dict.fromkeys(values_under(job.document, (*procedure.register.weight_keys, pool)))
    for index, table in enumerate(tables):
        if isinstance(table, dict) and (name := f.text(str(table.get("id")))) in named:
            job = _with_own_table(job, index, name in subjects, procedure, records)
    for name in named:
        if name not in own:
            job = _with_table(job, name, name in subjects, procedure, records, own)
    return job


def _references(records: Records) -> list[str]:
    found = map(records.seen, lookup.entries(records.connection, "weight"))
    ids = [
        entry.id for entry in found if entry.role == "reference" and entry.is_in_use(records.day)
    ]
    return list(dict.fromkeys(ids))


def _pieces(name: Any, own: Collection[str], records: Records) -> list[Entry]:
    """The pieces of every set of this name, if it is one."""
    if str(name) in own or records.named("weight", name):
        return []
    pieces = map(records.seen, lookup.members(records.connection, str(name)))
    return [piece for piece in pieces if piece.story and piece.is_in_use(records.day)]


def _one_of_each_owner(pieces: list[Entry]) -> list[Entry]:
    return list({piece.owner: piece for piece in pieces}.values())


def _standards_of(name: Any, own: Collection[str], records: Records) -> list[Any]:
    pieces = _pieces(name, own, records)
    chosen = as_standard(_one_of_each_owner(pieces))
    return [piece.id for piece in pieces if piece.owner == chosen.owner] if chosen else [name]


def _with_test_pieces(job: Resolution, own: Collection[str], records: Records) -> Resolution:
    """Put a set's pieces in place of its name. A set that is calibrated alone is the job's item."""
    names = listed(job.document["test"])
    expanded, chosen = [], None
    for name in names:
        pieces = _pieces(name, own, records)
        chosen = as_subject(_one_of_each_owner(pieces), records.customer)
        expanded += [p.id for p in pieces if p.owner == chosen.owner] if chosen else [name]
    job = job.restating("test", expanded)
    if len(names) == 1 and chosen:
        if "item" not in job.document:
            job = job.restating("item", {"id": str(names[0])})
        if "customer" not in job.document and chosen.owner:
            job = job.taking([Taken(("customer", "id"), chosen.owner, records.source(chosen))])
        if chosen.box:
            job = job.using(chosen.box)
            job = job.taking(records.missing_from(job.document, ("item",), chosen.box, _OF_A_SET))
    return job


def _without_expired(names: list[Any], own: Collection[str], records: Records) -> list[Any]:
    """Leave out each expired weight while another of its nominal value is valid."""
    found = {
        str(name): entry
        for name in names
        if str(name) not in own and (entry := records.standard("weight", name))
    }
    valid = {e.piece.nominal for e in found.values() if not e.has_expired(records.day)}
    passed_over = {
        name
        for name, entry in found.items()
        if entry.has_expired(records.day) and entry.piece.nominal in valid
    }
    return [name for name in names if str(name) not in passed_over]


def _told_apart(
    job: Resolution, key: str, subjects: Collection[str], own: Collection[str], records: Records
) -> Resolution:
    """Rename a standard that has the id of a customer's weight, since a sheet's ids
    are distinct.
    """

    def renamed(name: Any) -> Any:
        standard = records.standard("weight", name) if str(name) in subjects else None
        if standard is None:
            return name
        subject = None if str(name) in own else records.subject("weight", name)
        return name if subject and subject.key == standard.key else f"{name}{OF_OURS}"

    if key not in job.document or not set(values_under(job.document, (key,))) & set(subjects):
        return job
    return job.restating(key, [renamed(name) for name in listed(job.document[key])])


def table_for(entry: Entry, procedure: AnyProcedure, records: Records) -> Document:
    return entry.weight_table(records.day, needs_history=procedure.register.bounds_unknown_drift)


def standard_described_by(found: list[Entry], table: Document) -> Entry | None:
    """The standard that a sheet's own table describes: ours, unless the table shows otherwise."""
    alike = [entry for entry in found if not contradicts(entry, table)]
    number = str(table.get("certificate", ""))
    citing = [entry for entry in alike if entry.certificate(number) or entry.has_withdrawn(number)]
    return as_standard(citing or [e for e in alike if e.is_a_standard or e.owner is None])


def _with_own_table(
    job: Resolution, index: int, is_subject: bool, procedure: AnyProcedure, records: Records
) -> Resolution:
    table = job.document["weight"][index]
    name = f.text(str(table["id"]))
    if is_subject:
        entry = described_by(records.named("weight", name), table, records.customer)
    else:
        found = records.named("weight", name.removesuffix(OF_OURS))
        entry = standard_described_by(found, table)
        if entry is None and any(each.is_a_standard for each in found):
            doubt = reservation(
                "not_our_standard",
                "The job's {item} is not the standard that the register has under that id.",
                item=name,
            )
            return job.taking([], [doubt])
        if entry is None and not found:
            records.require_not_retired("weight", name)
    if entry is None:
        return job
    doubts = contradictions(table, table_for(entry, procedure, records), subject=is_subject)
    return job.using(entry, name).taking([], doubts)


def _with_table(
    job: Resolution,
    name: str,
    is_subject: bool,
    procedure: AnyProcedure,
    records: Records,
    own: Collection[str],
) -> Resolution:
    if is_subject:
        entry = records.subject("weight", name)
    else:
        entry = records.standard("weight", name) or records.standard(
            "weight", name.removesuffix(OF_OURS)
        )
    if entry is None:
        records.require_not_retired("weight", name)
        if _is_mass(name) or "box" in job.document:
            return job
        known = [*sorted(own), *(e.id for e in lookup.entries(records.connection, "weight"))]
        raise InputError(
            worded(
                "weight: {name} is neither described in the job nor in the register. {nearest}",
                name=quoted(name),
                nearest=nearest(name, known),
            )
        )
    table = table_for(entry, procedure, records) | {"id": name}
    doubts = []
    if is_subject and not (procedure.register.fills_with_own_weights and entry.owner is None):
        doubts = records.doubts_of_owner(entry)
    elif not is_subject and "U" not in table and _lacks_a_value(entry, procedure, records):
        doubts.append(
            reservation(
                "no_registered_value",
                "The register has no value of {item} for {day}, so as a standard it is taken at"
                " its nominal value.",
                item=name,
                day=records.day,
            )
        )
    slot = ("weight", len(job.document.get("weight", ())))
    return job.using(entry, name).taking([Taken(slot, table, records.source(entry))], doubts)


def _lacks_a_value(entry: Entry, procedure: AnyProcedure, records: Records) -> bool:
    """Whether a standard with no value on that day should have had one."""
    if procedure.register.takes_nominal_values and entry.in_force(records.day):
        return False
    return bool(entry.certificates or entry.withdrawn)


def _is_mass(name: str) -> bool:
    try:
        parse_quantity(name, "mass")
    except InputError:
        return name[:1].isdigit() and not name.isdigit()  # the sheet will say what is wrong with it
    return True
