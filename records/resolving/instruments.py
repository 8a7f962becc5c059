"""The balance or the comparators of a job, as the register has them."""

from pydantic import BaseModel

from counterpoise.language.message import worded
from counterpoise.language.needs import Need
from counterpoise.metrology.errors import InputError
from counterpoise.procedures.doubts import Doubt
from counterpoise.procedures.shared.procedure import AnyProcedure
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets.document import Document, Slot, get
from counterpoise.procedures.sheets.schema import keys_of
from counterpoise.records.register.entry import Entry
from counterpoise.records.register.old_rows import says
from counterpoise.records.register.ownership import Customer, as_subject, contradicts, described_by
from counterpoise.records.resolving.qualifications import with_qualification
from counterpoise.records.resolving.resolution import Records, Resolution, Taken
from counterpoise.records.resolving.weight_facts import differs_from_register


def with_instruments(job: Resolution, procedure: AnyProcedure, records: Records) -> Resolution:
    if "vessel" in procedure.keys and isinstance(job.document.get("vessel"), dict):
        job = _with_subject(job, "vessel", procedure.keys["vessel"], records)
    if "comparator" in procedure.keys:
        return _with_comparators(job, procedure.keys["comparator"], records)
    if "instrument" not in procedure.keys:
        return job
    shape, bench = procedure.keys["instrument"], next(iter(records.benches), "")
    if procedure.calibrates != "instrument":
        job = _with_instrument(job, ("instrument",), shape, bench, records)
        is_needed = procedure.sheet.model_fields["instrument"].is_required()
        if is_needed and "instrument" not in job.document:
            raise InputError(worded("instrument: This key is needed. Add it."), Need.COMPARATOR)
        return job
    table = job.document.get("instrument", {})
    if not isinstance(table, dict):
        return job
    if "id" not in table:
        # A customer's balance may stand on the port of one of ours.
        entry = records.standard("instrument", records.benches.get(bench))
        if entry is None or contradicts(entry, table) or not _may_own(records.customer, entry):
            return job
        job = job.taking([Taken(("instrument", "id"), entry.id, records.source(entry))])
    return _with_subject(job, "instrument", shape, records)


def _may_own(customer: Customer, entry: Entry) -> bool:
    return not customer.is_named or customer.owns(entry)


def _keys_to_take(table: Document, shape: type[BaseModel]) -> set[str]:
    keys = set(keys_of(shape)) - {"balance"}
    if "intervals" in table or "ranges" in table:
        keys -= {"max", "d", "e", "intervals", "ranges"}
    if "d" in table:
        keys -= {"intervals", "ranges"}
    if "repeatability" in table:  # the register's degrees of freedom belong to another s
        keys -= {"repeatability_dof", "qualified"}
    return keys


def _with_subject(
    job: Resolution, kind: str, shape: type[BaseModel], records: Records
) -> Resolution:
    """Fill in the balance or the vessel that is calibrated. A full table needs no entry."""
    table = job.document[kind]
    found = [e for e in records.named(kind, table.get("id")) if not contradicts(e, table)]
    entry = described_by(found, table, records.customer)
    is_described = bool(table.keys() & {"d", "intervals", "ranges", "max", "nominal", "serial"})
    if entry is None and not (is_described and records.customer.is_named):
        entry = as_subject(found, records.customer)
    if entry is None:
        if not is_described:
            records.require_not_retired(kind, table.get("id"))
        return job
    taken = records.missing_from(job.document, (kind,), entry, _keys_to_take(table, shape))
    doubts = records.doubts_of_owner(entry) + _contradictions(entry, table, records)
    return job.using(entry).taking(taken, doubts)


def _contradictions(entry: Entry, table: Document, records: Records) -> list[Doubt]:
    known = entry.table(records.day)
    for part in known.get("intervals") or known.get("ranges") or ():
        if "d" in table and not says(known, "d", table["d"]):
            known["d"] = part["d"]  # a job may give the d of one of them
    return [
        differs_from_register(entry.id, f"{key} {table[key]}", str(known[key]))
        for key in ("d", "e", "nominal", "serial")
        if key in table and key in known and not says(known, key, table[key])
    ]


def _with_comparators(job: Resolution, shape: type[BaseModel], records: Records) -> Resolution:
    registered = [
        {"balance": bench}
        for bench, known in records.benches.items()
        if records.standard("instrument", known)
    ]
    tables = f.listed(job.document.get("comparator", registered))
    if not tables:
        raise InputError(
            worded(
                "comparator: Add a [[comparator]] table with its `id` in the register, or with"
                " its own figures."
            ),
            Need.COMPARATOR,
        )
    job = job.restating("comparator", tables)
    for index, table in enumerate(tables):
        if isinstance(table, dict):
            bench = str(table.get("balance"))
            job = _with_instrument(job, ("comparator", index), shape, bench, records)
    return job


def _with_instrument(
    job: Resolution, slot: Slot, shape: type[BaseModel], bench: str, records: Records
) -> Resolution:
    table = get(job.document, slot)
    if table is None:
        table = {}
    if not isinstance(table, dict):
        return job
    name = table.get("id", records.benches.get(bench))
    if name is None and "balance" in table and "d" not in table:
        name = bench  # for an import, which knows no benches
    records.require_not_retired("instrument", name)
    entry = records.standard("instrument", name)
    if "id" not in table:
        if entry is None:
            return job
        job = job.taking([Taken((*slot, "id"), name, records.source(entry))])
    if entry:
        job = job.using(entry).taking([], _contradictions(entry, table, records))
    return with_figures(job, slot, entry, shape, records, stated=table)


def with_figures(
    job: Resolution,
    slot: Slot,
    entry: Entry | None,
    shape: type[BaseModel],
    records: Records,
    stated: Document,
) -> Resolution:
    """Add what the table at `slot` does not state, from the register and the qualifications."""
    keys = _keys_to_take(stated, shape)
    job = job.taking(records.missing_from(job.document, slot, entry, keys))
    if "repeatability" in keys:
        name = str(get(job.document, (*slot, "id")))
        job = with_qualification(job, slot, name, stated.keys(), records)
    return job
