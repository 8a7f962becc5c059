"""The results of weights as they were found, from the run before they were cleaned or adjusted."""

from collections.abc import Collection
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal

from counterpoise.metrology.errors import InputError, naming
from counterpoise.procedures.catalogue import check_worksheet, find_procedure
from counterpoise.procedures.doubts import reservation
from counterpoise.procedures.results.result import Result
from counterpoise.procedures.sheets.as_found import AsFound
from counterpoise.procedures.sheets.base import Party
from counterpoise.procedures.sheets.document import Document, parse_toml
from counterpoise.procedures.sheets.schema import validate
from counterpoise.records import journal
from counterpoise.records.register.ownership import Customer
from counterpoise.records.resolving.resolution import FromRun, Records, Resolution, Taken
from counterpoise.records.runs import history, lineage
from counterpoise.records.runs.history import DatedResult
from counterpoise.records.runs.items_used import basis_of

LONGEST_TREATMENT = timedelta(days=60)  # a run from longer ago is of another visit


def _may_be_of(job: Resolution, name: str, run: int, records: Records) -> bool:
    """Whether the earlier run weighed this very weight, and no namesake."""
    started = journal.first_event(records.connection, run)
    theirs = [each.item for each in basis_of(records.connection, started).items if each.id == name]
    ours = [each.item for each in job.used if each.id == name]
    if theirs and ours:
        return theirs == ours
    customer = check_worksheet(parse_toml(started.job)).sheet.customer
    client = Customer.of(records.connection, customer, records.laboratory)
    return client.is_the_same_as(records.customer) or not (
        client.is_named or records.customer.is_named
    )


def _earlier(
    job: Resolution, names: Collection[str], stated: int | None, records: Records
) -> DatedResult:
    connection = records.connection
    if stated is not None and journal.has_run(connection, stated):
        stated = lineage.newest(connection, stated)
    candidates = [
        found
        for name in names
        for found in history.standing(connection, name, "subject", simulated=records.simulated)
        if stated in (None, found.run)
        and found.day <= str(records.day)
        and (
            records.weighing is None or lineage.first_run(connection, found.run) < records.weighing
        )
        and _may_be_of(job, name, found.run, records)
    ]
    if not candidates:
        which = "No earlier run has" if stated is None else f"Run {stated} has not"
        raise InputError(
            f"as_found: {which} weighed these weights on or before {records.day}. Weigh them as"
            " found first, or give [[as_found.weight]] tables."
        )
    newest = max(candidates, key=lambda found: (found.day, found.run))
    if stated is None and newest.day < str(records.day - LONGEST_TREATMENT):
        raise InputError(
            f"as_found: The last run of these weights, {newest.run}, is from {newest.day}. If it"
            " shows them as they came in, name it as `run`."
        )
    return newest


def found_tables(earlier: Result, names: Collection[str]) -> list[Document]:
    tables = []
    for m in earlier.results:
        if m.weight and m.weight.id in names:
            table = {
                "id": m.weight.id,
                "correction": f"{m.reported_value:f} {m.unit}",
                "U": f"{m.reported_U:f} {m.unit}",
                "k": Decimal(f"{m.k:.2f}"),
            }
            tables.append(table if m.conforms is None else table | {"conforms": m.conforms})
    return tables


def with_as_found(job: Resolution, names: Collection[str], records: Records) -> Resolution:
    table = job.document.get("as_found")
    if not isinstance(table, dict) or "weight" in table:
        return job
    with naming("as_found"):
        stated = validate(AsFound, table).run
    earlier = _earlier(job, names, stated, records)
    own = [name for name in names if _may_be_of(job, name, earlier.run, records)]
    values = {
        "run": earlier.run,
        "date": date.fromisoformat(earlier.day),
        "weight": found_tables(earlier.result, own),
    }
    source = FromRun(earlier.run)
    doubts = [
        reservation("as_found_reservation", "As found: {reservation}", reservation=each)
        for each in earlier.result.reserved
    ]
    return job.taking([Taken(("as_found", key), v, source) for key, v in values.items()], doubts)


def added_to_export(document: Document, run: int, records: Records) -> Resolution:
    """Fill in the `[as_found]` that was added to a sheet which a run wrote."""
    connection, procedure = records.connection, find_procedure(document)[1]
    job = Resolution(document)
    customer = Customer.of(
        connection, validate(Party, document.get("customer", {})), records.laboratory
    )
    records = replace(records, customer=customer)
    if journal.has_run(connection, run):
        used = basis_of(connection, journal.first_event(connection, run)).items
        job = replace(job, used=tuple(used))
        records = replace(records, weighing=lineage.first_run(connection, run))
    return with_as_found(job, procedure.subjects_in(document), records)
