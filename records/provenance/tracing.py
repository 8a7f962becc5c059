"""Which results rest on a standard, directly or through weights calibrated against it."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date

from sqlalchemy import Connection

from counterpoise.language.message import Message, Words
from counterpoise.metrology.errors import InputError, nearest, quoted
from counterpoise.procedures.sheets.air import citations_in
from counterpoise.procedures.sheets.document import Document, parse_toml
from counterpoise.procedures.sheets.fields import listed
from counterpoise.records.certificates import archive
from counterpoise.records.certificates.details import changes_in
from counterpoise.records.events import Beginning, Started
from counterpoise.records.journal import first_event
from counterpoise.records.provenance.changed_facts import Foundations
from counterpoise.records.register import lookup
from counterpoise.records.register.entry import Calibration, Entry, same_number
from counterpoise.records.resolving.weights import OF_OURS
from counterpoise.records.runs import history
from counterpoise.records.runs.history import DatedResult
from counterpoise.records.runs.items_used import basis_of, entry_used


@dataclass(frozen=True)
class Dependant:
    """A result that rests on the item. Its fields are the keys of `trace --json`."""

    run: int
    day: str
    title: str
    customer: str
    simulated: bool
    through: Words
    results: list[str]
    certificates: list[str]
    replaced: list[str]
    unfounded: list[Message]  # why, if a fact that it rests on has changed


@dataclass(frozen=True)
class _Use:
    """A result that used an item as a standard."""

    found: DatedResult
    started: Beginning
    customer: str
    certificates: set[str]  # the item's, as the sheet named it and as corrected; "" for none
    from_run: int | None  # the run that gave the item its value, if the sheet says

    def may_be_under(self, numbers: list[str]) -> bool:
        cited = self.certificates
        return "" in cited or any(same_number(a, b) for a in cited for b in numbers)

    def took_value_from(self, source: Dependant) -> bool:
        if self.from_run:
            return self.from_run == source.run
        return self.found.day >= source.day and self.may_be_under(source.certificates)


def _table_of(item: str, job: Document) -> Document:
    for key in ("weight", "comparator", "instrument"):
        for table in listed(job.get(key, [])):
            if str(table.get("id")) == item:
                return dict(table)
    return {}


def _sensor_numbers(job: Document, started: Beginning, item: str) -> set[str]:
    ids: Iterable[tuple[str, str]] = [(item, item)]
    if isinstance(started, Started):
        ids = started.sensor_ids.items()
    loggers = {logger for logger, name in ids if name == item}
    return {each.number for each in citations_in(job.get("air", {})) if each.sensor in loggers}


def _uses(
    connection: Connection, item: str, keys: Collection[str] = (), recorded: date = date.min
) -> Iterator[_Use]:
    """Each result that used an item as a standard. With `keys`, namesakes are left out."""
    for name in (item, item + OF_OURS):
        for found in history.results(
            connection, name, "standard", simulated=True, recorded=recorded
        ):
            started = first_event(connection, found.run)
            items = started.rests_on.items if started.rests_on else []
            if keys and any(used.id == name and used.item not in keys for used in items):
                continue
            job = parse_toml(started.job)
            table = _table_of(name, job)
            changes = changes_in(archive.notes_on(connection, found.run))
            details = {f"weight.{name}.certificate"}
            if "nominal" not in table:
                details.add("instrument.certificate")
            named = _sensor_numbers(job, started, name) or {str(table.get("certificate", ""))}
            named |= {new for key, new in changes if key in details}
            customer = dict(changes).get("customer.name", started.items.customer_name)
            yield _Use(found, started, customer, named, table.get("from_run"))


def _dependant(
    connection: Connection, use: _Use, through: Words, foundations: Foundations
) -> Dependant:
    numbers, replaced = history.certificates_of(connection, use.found.run)
    return Dependant(
        run=use.found.run,
        day=use.found.day,
        title=use.started.title,
        customer=use.customer,
        simulated=use.found.result.simulated,
        through=through,
        results=[f"{m.label}: {m.reported}" for m in use.found.result.results],
        certificates=numbers,
        replaced=replaced,
        unfounded=foundations.of_run(use.found.run).flaws,
    )


def _standards(connection: Connection, item: str, owner: str | None) -> list[Entry]:
    """All that bear this id, and the pieces of those that are sets."""
    try:
        found = lookup.require(connection, item, owner)
    except InputError:
        # A slip of the id must not read as "nothing rests on it".
        if owner or not history.has_been_used(connection, item):
            raise
        return []
    sets = [entry for entry in found if entry.kind == "set"]
    return found + [piece for box in sets for piece in lookup.pieces_of(connection, box)]


def _earliest_date(certificate: str, entries: Sequence[Entry]) -> date:
    """The earliest date that the register has ever given this certificate."""
    versions = (event.values for entry in entries for event in entry.story if not event.action)
    own = [each for each in versions if same_number(certificate, str(each.get("certificate", "")))]
    return min((Calibration.of(each).in_force_from for each in own), default=date.min)


def _require_known(certificate: str, entries: Sequence[Entry], uses: Sequence[_Use]) -> None:
    known = {number for use in uses for number in use.certificates}
    for entry in entries:
        known |= {str(event.values.get("certificate", "")) for event in entry.story}
    if not any(same_number(number, certificate) for number in known):
        raise InputError(
            f"certificate: It never had a certificate {quoted(certificate)}."
            f" {nearest(certificate, sorted(known - {''}))}"
        )


def resting_on(
    connection: Connection,
    item: str,
    certificate: str | None,
    since: date | None,
    owner: str | None = None,
) -> list[Dependant]:
    """The results that rest on an item, or on one of its certificates.

    A sheet that does not name the certificate that it took a value from is listed too.
    """
    entries = _standards(connection, item, owner)
    keys = {entry.key for entry in entries}
    names = dict.fromkeys([item, *(name for entry in entries for name in entry.names)])
    earliest = _earliest_date(certificate, entries) if certificate else date.min
    direct = [(name, use) for name in names for use in _uses(connection, name, keys, earliest)]
    if certificate is not None:
        _require_known(certificate, entries, [use for _, use in direct])

    def is_asked_for(use: _Use) -> bool:
        in_time = since is None or use.found.day >= since.isoformat()
        return in_time and (certificate is None or use.may_be_under([certificate]))

    found: dict[int, Dependant] = {}
    foundations = Foundations(connection)
    queue: list[tuple[Words, _Use]] = [(name, use) for name, use in direct if is_asked_for(use)]
    for through, use in queue:
        if use.found.run in found:
            continue
        source = found[use.found.run] = _dependant(connection, use, through, foundations)
        for name in use.started.items.subject:
            entry = entry_used(connection, basis_of(connection, use.started), "weight", name)
            for former in entry.names if entry else [name]:
                queue += [
                    (
                        Message(
                            "item_from_run", "{item}, from run {run}", item=name, run=source.run
                        ),
                        later,
                    )
                    for later in _uses(connection, former, [entry.key] if entry else ())
                    if later.took_value_from(source)
                ]
    return [found[run] for run in sorted(found)]
