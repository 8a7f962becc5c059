"""The results of weights as they were found, from the run before they were cleaned or adjusted."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal

from counterpoise.language.message import worded
from counterpoise.metrology.errors import InputError, naming
from counterpoise.procedures.catalogue import check_worksheet, find_procedure
from counterpoise.procedures.doubts import reservation
from counterpoise.procedures.results.result import Result
from counterpoise.procedures.sheets.as_found import AsFound
from counterpoise.procedures.sheets.base import Party
from counterpoise.procedures.sheets.document import Document, parse_toml, values_under
from counterpoise.procedures.sheets.schema import validate
from counterpoise.records import journal
from counterpoise.records.events import ItemUsed
from counterpoise.records.register.ownership import Customer
from counterpoise.records.resolving.resolution import FromRun, Records, Resolution, Taken
from counterpoise.records.runs import history, lineage
from counterpoise.records.runs.history import DatedResult
from counterpoise.records.runs.items_used import basis_of

LONGEST_TREATMENT = timedelta(days=60)  # a run from longer ago is of another visit


def may_be_of(used: Sequence[ItemUsed], name: str, run: int, records: Records) -> bool:
    """Whether an earlier run had this very item, and no namesake. `used` are the job's items."""
    started = journal.first_event(records.connection, run)
    theirs = [each.item for each in basis_of(records.connection, started).items if each.id == name]
    ours = [each.item for each in used if each.id == name]
    if theirs and ours:
        return theirs == ours
    customer = check_worksheet(parse_toml(started.job)).sheet.customer
    client = Customer.of(records.connection, customer, records.laboratory)
    return client.is_the_same_as(records.customer) or not (
        client.is_named or records.customer.is_named
    )


def _is_as_left(run: int, name: str, records: Records) -> bool:
    job = parse_toml(journal.first_event(records.connection, run).job)
    return name in values_under(job.get("as_found"), ("id",))


def _run_as_found(
    job: Resolution, name: str, stated: int | None, records: Records
) -> DatedResult | None:
    """A weight's newest run from before any treatment of this visit."""
    connection = records.connection
    candidates = [
        found
        for found in history.standing(connection, name, "subject", simulated=records.simulated)
        if stated in (None, found.run)
        and found.day <= str(records.day)
        and (
            records.weighing is None or lineage.first_run(connection, found.run) < records.weighing
        )
        and may_be_of(job.used, name, found.run, records)
    ]
    for found in sorted(candidates, key=lambda found: (found.day, found.run), reverse=True):
        if not _is_as_left(found.run, name, records):
            return found
        if stated or lineage.in_force(connection, found.run):  # that visit is over
            raise InputError(
                worded(
                    "as_found: Run {run} gives {name} as left, after an earlier treatment. Weigh"
                    " it as found first, name the run that did as `run`, or give"
                    " [[as_found.weight]] tables.",
                    run=found.run,
                    name=name,
                )
            )
    return None


def _runs_as_found(
    job: Resolution, names: Collection[str], stated: int | None, records: Records
) -> dict[str, DatedResult]:
    if stated is not None and journal.has_run(records.connection, stated):
        stated = lineage.newest(records.connection, stated)
    found = {name: _run_as_found(job, name, stated, records) for name in names}
    runs = {name: run for name, run in found.items() if run}
    if not runs:
        which = worded(
            "No earlier run has weighed these weights on or before {day}.", day=records.day
        )
        if stated is not None:
            which = worded(
                "Run {run} has not weighed these weights on or before {day}.",
                run=stated,
                day=records.day,
            )
        raise InputError(
            worded(
                "as_found: {cause} Weigh them as found first, or give [[as_found.weight]] tables.",
                cause=which,
            )
        )
    since = str(records.day - LONGEST_TREATMENT)
    if recent := {name: run for name, run in runs.items() if stated or run.day >= since}:
        return recent
    newest = max(runs.values(), key=lambda found: (found.day, found.run))
    raise InputError(
        worded(
            "as_found: The last run of these weights, {run}, is from {day}. If it shows them as"
            " they came in, name it as `run`.",
            run=newest.run,
            day=newest.day,
        )
    )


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
    of_weights = _runs_as_found(job, names, stated, records)
    runs = {found.run: found for found in sorted(of_weights.values(), key=lambda found: found.run)}
    tables: list[Document] = []
    values: Document = {"weight": tables}
    for earlier in runs.values():
        own = [name for name, found in of_weights.items() if found.run == earlier.run]
        source = {"run": earlier.run, "date": date.fromisoformat(earlier.day)}
        if len(runs) == 1:
            values, source = source | values, {}
        tables += [table | source for table in found_tables(earlier.result, own)]
    doubts = [
        reservation("as_found_reservation", "As found: {reservation}", reservation=each)
        for earlier in runs.values()
        for each in earlier.result.reserved
    ]
    taken = [Taken(("as_found", key), value, FromRun(max(runs))) for key, value in values.items()]
    return job.taking(taken, doubts)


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
