"""What is due for calibration."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta

from counterpoise.office.office import Office
from counterpoise.records.register import lookup
from counterpoise.records.register.entry import Entry
from counterpoise.records.register.kinds import KINDS

AHEAD = timedelta(days=30)


@dataclass(frozen=True)
class Due:
    """A certificate that is due. Its fields are the keys of `due --json`."""

    due: str
    overdue: bool
    kind: str
    id: str
    owner: str | None
    certificate: str
    quantity: str | None  # of a sensor
    keeper: str = ""

    @property
    def holder(self) -> str:
        """Its owner, or who keeps it for the laboratory."""
        return self.owner or self.keeper or "ours"


def _of_entry(entry: Entry, today: date) -> Iterator[Due]:
    if not entry.is_in_use(today):
        return
    for each in entry.all_in_force(today):
        if each.due:
            yield Due(
                str(each.due),
                each.due < today,
                entry.kind,
                entry.id,
                entry.owner,
                each.number,
                each.quantity,
                entry.keeper,
            )


def _of_configuration(office: Office, entries: list[Entry], today: date) -> Iterator[Due]:
    """The sensors' certificates in the configuration, unless the register has newer ones."""
    for logger in office.config.logger:
        name = logger.known_as
        registered = [
            c for e in entries if (e.kind, e.id) == ("sensor", name) for c in e.all_in_force(today)
        ]
        in_order = sorted(logger.certificate, key=lambda each: each.calibrated or date.min)
        for quantity, own in {each.quantity: each for each in in_order}.items():
            since = own.calibrated or date.min
            if own.due and not any(
                c.quantity == quantity and c.in_force_from >= since for c in registered
            ):
                yield Due(str(own.due), own.due < today, "sensor", name, None, own.number, quantity)


def due_among(office: Office, entries: list[Entry], before: date | None = None) -> list[Due]:
    today = date.today()
    found = [due for entry in entries for due in _of_entry(entry, today)]
    found += _of_configuration(office, entries, today)
    last = str(before or today + AHEAD)
    return sorted((each for each in found if each.due <= last), key=lambda each: each.due)


def what_is_due(office: Office, before: date | None = None) -> list[Due]:
    """The certificates that are due on or before that day, soonest first."""
    with office.store.reading() as connection:
        entries = [entry for kind in KINDS for entry in lookup.entries(connection, kind)]
    return due_among(office, entries, before)
