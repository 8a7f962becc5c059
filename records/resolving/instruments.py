"""The balance or the comparators of a job, as the register has them."""

from pydantic import BaseModel

from counterpoise.metrology.errors import InputError
from counterpoise.procedures.shared.steps import AnyProcedure
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets.document import Slot, get
from counterpoise.procedures.sheets.schema import keys_of
from counterpoise.records.resolving.qualifications import with_qualification
from counterpoise.records.resolving.resolution import Records, Resolution, Taken


def with_instruments(job: Resolution, procedure: AnyProcedure, records: Records) -> Resolution:
    if "comparator" in procedure.keys:
        return _with_comparators(job, procedure.keys["comparator"], records)
    if "instrument" in procedure.keys:
        bench = next(iter(records.benches), "")
        return _with_instrument(job, ("instrument",), procedure.keys["instrument"], bench, records)
    return job


def _with_comparators(job: Resolution, shape: type[BaseModel], records: Records) -> Resolution:
    registered = [
        {"balance": bench}
        for bench, known in records.benches.items()
        if records.find("instrument", known)
    ]
    tables = f.listed(job.document.get("comparator", registered))
    if not tables:
        raise InputError(
            "comparator: Add a [[comparator]] table with its `id` in the register, or with its own"
            " figures."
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
    entry = records.find("instrument", name)
    if "id" not in table:
        if entry is None:
            return job
        job = job.taking([Taken((*slot, "id"), name, records.source(entry))])
    keys = set(keys_of(shape)) - {"balance"}
    if "intervals" in table or "ranges" in table:
        keys -= {"max", "d", "e"}
    if "repeatability" in table:  # the register's degrees of freedom belong to another s
        keys.discard("repeatability_dof")
    job = job.taking(records.missing_from(job.document, slot, entry, keys))
    if "repeatability" in keys:
        job = with_qualification(job, slot, str(name), table.keys(), records)
    return job
