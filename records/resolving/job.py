"""A whole job: its weights, its instruments, its customer and its order."""

from collections.abc import Collection
from dataclasses import replace

from counterpoise.language.message import worded
from counterpoise.metrology.errors import InputError, naming
from counterpoise.procedures.catalogue import find_procedure, spelled
from counterpoise.procedures.laboratory import with_cmc
from counterpoise.procedures.sheets.base import Party
from counterpoise.procedures.sheets.document import Document, values_under
from counterpoise.procedures.sheets.fields import listed
from counterpoise.procedures.sheets.schema import validate
from counterpoise.records.register import lookup
from counterpoise.records.register.ownership import Customer
from counterpoise.records.resolving import orders
from counterpoise.records.resolving.as_found import with_as_found
from counterpoise.records.resolving.instruments import with_instruments
from counterpoise.records.resolving.resolution import Records, Resolution, Taken
from counterpoise.records.resolving.scope import with_scope
from counterpoise.records.resolving.sop import NAMED_BY_ID, doubts_of_sop, with_sop
from counterpoise.records.resolving.tolerances import with_limits
from counterpoise.records.resolving.weights import with_weights

_OF_A_CUSTOMER = ("name", "address", "country", "language")


def by_our_rules(document: Document, records: Records) -> Document:
    """A job with what the laboratory has stated once: its SOP and its CMC."""
    laboratory = with_scope(records.connection, records.laboratory)
    return with_cmc(spelled(with_sop(document, records)), laboratory)


def resolve(document: Document, records: Records) -> Resolution:
    name, procedure = find_procedure(document)
    job = Resolution(spelled(document) | {"procedure": name})
    if job.document.get("simulated") is True:
        records = replace(records, simulated=True)
    for key in NAMED_BY_ID:
        if isinstance(job.document.get(key), str | int):  # a table may be given by its id alone
            job = job.restating(key, {"id": job.document[key]})
    order = orders.stated_order(job.document, records)
    if order and "customer" not in job.document:
        job = job.taking([Taken(("customer", "id"), order.owner, records.source(order))])
    job, records = _with_customer(job, records)
    own = {
        str(each.get("id")) for each in listed(job.document.get("weight")) if isinstance(each, dict)
    }
    if procedure.register.weight_keys:
        job = with_limits(with_weights(job, procedure, records), records)
    job = with_instruments(job, procedure, records)

    subjects = procedure.subjects_in(job.document)
    job, records = _with_customer(_with_owner(job, subjects, records), records)
    _require_no_foreign_standard(job, subjects, own, records)
    names = subjects | set(values_under(job.document.get("item"), ("id",)))
    for table in listed(job.document.get("weight", [])):
        if isinstance(table, dict) and str(table.get("id")) in subjects and "set" in table:
            names.add(str(table["set"]))
    if "order" not in job.document and records.customer.id:
        order = orders.open_order(names, records)
    elif "order" not in job.document and procedure.is_of_weights and not records.customer.is_named:
        job = orders.with_orders_of_each(job, subjects, records)
    if order:
        job = orders.with_order(job, order, names, records, of_weights=procedure.is_of_weights)
    if procedure.is_of_weights:
        job = with_as_found(job, subjects, records)
    return job.taking([], doubts_of_sop(job.document, records))


def _require_no_foreign_standard(
    job: Resolution, subjects: Collection[str], own: Collection[str], records: Records
) -> None:
    """Refuse one customer's weight as the standard for another's. `own` are the job's tables."""
    weights = {
        used.id: entry
        for used in job.used
        if used.kind == "weight"
        and (entry := lookup.by_key(records.connection, "weight", used.item))
    }
    owners = {entry.owner for name, entry in weights.items() if name in subjects and entry.owner}
    for name, entry in weights.items():
        if name in subjects or name in own or not entry.owner or entry.is_a_standard:
            continue
        is_for_another = bool(owners - {entry.owner}) or (
            records.customer.is_named and not records.customer.owns(entry)
        )
        if is_for_another:
            raise InputError(
                worded(
                    "weight: The register has only {item}, which is no standard for another"
                    " customer's work. Name one of ours.",
                    item=entry.label,
                )
            )


def _with_owner(job: Resolution, subjects: set[str], records: Records) -> Resolution:
    """If the job names no customer, take the one owner of all that is calibrated."""
    if "customer" in job.document:
        return job
    found = [
        lookup.by_key(records.connection, u.kind, u.item) for u in job.used if u.id in subjects
    ]
    owners = {entry.owner: entry for entry in found if entry and entry.owner}
    if len(owners) != 1:
        return job
    owner, item = owners.popitem()
    return job.taking([Taken(("customer", "id"), owner, records.source(item))])


def _with_customer(job: Resolution, records: Records) -> tuple[Resolution, Records]:
    table = job.document.get("customer")
    if not isinstance(table, dict):
        return job, records
    entry = records.standard("customer", table.get("id"))
    job = job.taking(records.missing_from(job.document, ("customer",), entry, _OF_A_CUSTOMER))
    with naming("customer"):
        customer = validate(Party, job.document["customer"])
    return job, replace(
        records, customer=Customer.of(records.connection, customer, records.laboratory)
    )
