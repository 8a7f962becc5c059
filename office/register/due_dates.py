"""What is due for calibration."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta

from sqlalchemy import Connection, select, true

from counterpoise.office.office import Office
from counterpoise.records.lists.items import ItemRow, columns, entries_of, may_be_in_use, on_day
from counterpoise.records.lists.keeping import reading_lists
from counterpoise.records.register.entry import Entry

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


def _due_among(office: Office, entries: list[Entry], before: date | None = None) -> list[Due]:
    today = date.today()
    found = [due for entry in entries for due in _of_entry(entry, today)]
    found += _of_configuration(office, entries, today)
    last = str(before or today + AHEAD)
    return sorted((each for each in found if each.due <= last), key=lambda each: each.due)


def _of_row(row: ItemRow, today: date) -> Due:
    due = str(row.due)
    return Due(
        due, due < str(today), row.kind, row.id, row.owner, row.certificate, None, row.keeper
    )


def some_due(
    office: Office, connection: Connection, before: date | None = None, most: int | None = None
) -> tuple[list[Due], int]:
    """The certificates that are due soonest, and how many are due on or before that day."""
    today = date.today()
    unsteady = ItemRow.where(connection, columns.steady_from > str(today))
    found = _due_among(office, entries_of(connection, unsteady), before)
    is_due = (
        columns.is_in_use == true(),
        columns.due <= str(before or today + AHEAD),
        columns.steady_from <= str(today),
    )
    count = len(found) + ItemRow.count(connection, *is_due)
    soonest = select(ItemRow.table).where(*is_due).order_by(columns.due, columns.place)
    found += [_of_row(row, today) for row in ItemRow.read(connection, soonest.limit(most))]
    return sorted(found, key=lambda each: each.due)[:most], count


def due_of_owner(connection: Connection, owner: str, most: int) -> list[Due]:
    """When each item of a customer is due, soonest first."""
    today = date.today()
    may_be_due = columns.due.is_not(None) | (columns.steady_from > str(today))
    wanted = select(ItemRow.table).where(columns.owner == owner, may_be_in_use(today), may_be_due)
    rows = ItemRow.read(connection, wanted.order_by(columns.due, columns.place).limit(most))
    found = [_of_row(r, today) for r in on_day(connection, rows, today) if r.is_in_use and r.due]
    return sorted(found, key=lambda each: each.due)


def what_is_due(office: Office, before: date | None = None) -> list[Due]:
    """The certificates that are due on or before that day, soonest first."""
    with reading_lists(office.store) as connection:
        return some_due(office, connection, before)[0]
