"""A whole job: its weights, its instruments and its customer."""

from dataclasses import replace

from counterpoise.procedures.catalogue import find_procedure, spelled
from counterpoise.procedures.sheets.document import Document, values_under
from counterpoise.records import register
from counterpoise.records.entries import Entry
from counterpoise.records.resolving.instruments import with_instruments
from counterpoise.records.resolving.resolution import Records, Resolution, Taken
from counterpoise.records.resolving.weights import with_weights

_OF_A_CUSTOMER = ("name", "address", "country")


def resolve(document: Document, records: Records) -> Resolution:
    name, procedure = find_procedure(document)
    job = Resolution(spelled(document))
    if job.document.get("simulated") is True:
        records = replace(records, simulated=True)
    for key in ("customer", "instrument", "item"):
        if isinstance(job.document.get(key), str | int):  # a table may be given by its id alone
            job = job.restating(key, {"id": job.document[key]})
    calibrated = [] if name == "comparator" else list(values_under(job.document, ("test",)))
    if procedure.weight_keys:
        job = with_weights(job, procedure, records)
    job = with_instruments(job, procedure, records)
    return _with_customer(job, calibrated, records)


def _with_customer(job: Resolution, calibrated: list[str], records: Records) -> Resolution:
    """With none stated, the customer is the one owner of all that is calibrated."""
    if "customer" not in job.document:
        items = _items(job.document, calibrated, records)
        owners = {entry.details.customer: entry for entry in items if entry.details.customer}
        if len(owners) == 1:
            owner, item = owners.popitem()
            job = job.taking([Taken(("customer", "id"), owner, records.source(item))])
    table = job.document.get("customer")
    entry = records.find("customer", table.get("id")) if isinstance(table, dict) else None
    return job.taking(records.missing_from(job.document, ("customer",), entry, _OF_A_CUSTOMER))


def _items(job: Document, calibrated: list[str], records: Records) -> list[Entry]:
    """The entries that may say who owns the job's item."""
    if not calibrated:
        names = values_under(job.get("instrument"), ("id",))
        return [entry for name in names if (entry := records.find("instrument", name))]
    found = []
    for name in calibrated:
        if entry := records.find("weight", name) or records.find("set", name):
            found.append(entry)
        else:
            found += register.members(records.connection, name)[:1]
    return found + [box for entry in found if (box := records.find("set", entry.details.set))]
