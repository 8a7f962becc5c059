"""Which results rest on a standard, directly or through weights calibrated against it."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

from sqlalchemy import Connection

from counterpoise.procedures.sheets.document import Document, parse_toml
from counterpoise.procedures.sheets.fields import listed
from counterpoise.records import certificates, history, register
from counterpoise.records.details import changes_in
from counterpoise.records.events import Beginning
from counterpoise.records.history import DatedResult
from counterpoise.records.journal import first_event


@dataclass(frozen=True)
class Dependant:
    """Its fields are the keys of `trace --json`."""

    run: int
    day: str
    title: str
    customer: str
    simulated: bool
    through: str
    results: list[str]
    certificates: list[str]
    replaced: list[str]


@dataclass(frozen=True)
class _Use:
    """A result that used an item as a standard."""

    found: DatedResult
    started: Beginning
    customer: str
    certificates: set[str]  # the item's, as the sheet named it and as corrected; "" for none
    from_run: int | None  # the run that gave the item its value, if the sheet says

    def may_be_under(self, numbers: list[str]) -> bool:
        return bool(self.certificates & {"", *numbers})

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


def _uses(connection: Connection, item: str) -> Iterator[_Use]:
    for found in history.results(connection, item, "standard", simulated=True):
        started = first_event(connection, found.run)
        table = _table_of(item, parse_toml(started.job))
        changes = changes_in(certificates.notes_on(connection, found.run))
        keys = {f"weight.{item}.certificate"}
        if "nominal" not in table:
            keys.add("instrument.certificate")
        named = {str(table.get("certificate", "")), *(new for key, new in changes if key in keys)}
        customer = dict(changes).get("customer.name", next(iter(started.items.customer), ""))
        yield _Use(found, started, customer, named, table.get("from_run"))


def _dependant(connection: Connection, use: _Use, through: str) -> Dependant:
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
    )


def resting_on(
    connection: Connection, item: str, certificate: str | None, since: date | None
) -> list[Dependant]:
    """A sheet that does not name the certificate that it took a value from is listed too."""
    pieces = [item, *(entry.id for entry in register.members(connection, item))]
    if not any(history.has_been_used(connection, name) for name in pieces):
        # A slip of the id must not read as "nothing rests on it".
        register.require(connection, item)

    def is_asked_for(use: _Use) -> bool:
        in_time = since is None or use.found.day >= since.isoformat()
        return in_time and (certificate is None or use.may_be_under([certificate]))

    found: dict[int, Dependant] = {}
    queue: list[tuple[str, Dependant | None]] = [(name, None) for name in pieces]
    for name, source in queue:
        for use in _uses(connection, name):
            rests = use.took_value_from(source) if source else is_asked_for(use)
            if rests and use.found.run not in found:
                through = f"{name}, from run {source.run}" if source else name
                dependant = found[use.found.run] = _dependant(connection, use, through)
                queue += [(subject, dependant) for subject in use.started.items.subject]
    return [found[run] for run in sorted(found)]
