"""Whether the lists say what the journal says. Each row is made afresh, and compared."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import groupby

from sqlalchemy import Connection, func, select

from counterpoise.records import journal
from counterpoise.records.events import Issued, Registered
from counterpoise.records.lists import affected
from counterpoise.records.lists.items import ItemRow, item_row, name_of_customer
from counterpoise.records.lists.rows import ListRow
from counterpoise.records.lists.runs import CertificateRow, RunRow, rows_of_run
from counterpoise.records.provenance.affected_runs import Affected
from counterpoise.records.register import lookup
from counterpoise.records.store import tables, word_search
from counterpoise.records.store.sqlite import streamed

_AT_A_TIME = 500
_rows = tables.journal.c


def _disagrees(table: str, what: object) -> str:
    return f"The list of {table} disagrees with the journal about {what}."


def differences_of_run(connection: Connection, run: int) -> Iterator[str]:
    row, certificates = rows_of_run(connection, run)
    if RunRow.where(connection, RunRow.table.c.place == run) != [row]:
        yield _disagrees("runs", f"run {run}")
    listed = CertificateRow.where(connection, CertificateRow.table.c.run == run)
    if [replace(each, place=0) for each in listed] != certificates:
        yield _disagrees("certificates", f"those of run {run}")


def _differences_of_items(connection: Connection) -> Iterator[str]:
    registered = select(tables.journal).where(_rows.event == Registered.event)
    events = map(journal.as_event, streamed(connection, registered, _rows.seq))
    keys = list(dict.fromkeys((e.kind, e.key) for e in events if isinstance(e, Registered)))
    name_of = cache(partial(name_of_customer, connection))
    for first in range(0, len(keys), _AT_A_TIME):
        some = keys[first : first + _AT_A_TIME]
        entries = lookup.by_kinds_and_keys(connection, some)
        is_among = ItemRow.table.c.place.between(first + 1, first + len(some))
        listed = {row.place: row for row in ItemRow.where(connection, is_among)}
        for place, key in enumerate(some, first + 1):
            entry = entries[key]
            if listed.get(place) != item_row(entry, place, name_of(entry.owner)):
                yield _disagrees("items", f"{entry.kind} {entry.id}")
    if ItemRow.count(connection) > len(keys):
        yield _disagrees("items", "how many there are")


def _differences_of_places(connection: Connection) -> Iterator[str]:
    runs = select(func.count(_rows.run.distinct()))
    if RunRow.count(connection) > (connection.scalar(runs) or 0):
        yield _disagrees("runs", "how many there are")
    listed = CertificateRow.table.c
    places = connection.execute(select(listed.place, listed.seq).order_by(listed.place))
    issued = select(_rows.seq).where(_rows.event == Issued.event).order_by(_rows.seq)
    if [tuple(row) for row in places] != list(enumerate(connection.scalars(issued), 1)):
        yield _disagrees("certificates", "which there are")


def _differences_of_shelves(connection: Connection, kind: type[ListRow]) -> Iterator[str]:
    table, shelves = kind.table, tables.shelves.c
    rows = streamed(connection, select(table.c.shelf, table.c.words), table.c.place)
    is_sound = True
    for shelf, group in groupby(rows, lambda row: word_search.shelf_of(row.place)):
        on_it = list(group)
        stored = select(shelves.words).where(shelves.list == table.name, shelves.shelf == shelf)
        is_sound &= all(row.shelf == shelf for row in on_it)
        is_sound &= connection.scalar(stored) == word_search.words_on_a_shelf(
            r.words for r in on_it
        )
    if not is_sound:
        yield f"The index of words disagrees with {table.name}, so a search may miss rows."


def differences_apart_from_runs(connection: Connection) -> Iterator[str]:
    yield from _differences_of_items(connection)
    yield from _differences_of_places(connection)
    for kind in (ItemRow, RunRow, CertificateRow):
        yield from _differences_of_shelves(connection, kind)


def differences_of_affected(connection: Connection, found: Sequence[Affected]) -> Iterable[str]:
    """Compare the list with the runs that were just found to be affected."""
    if not affected.judged_up_to(connection):  # nobody has asked for it yet
        return []
    listed, _ = affected.listed(connection)
    ours, theirs = ({each.run: _stated(each) for each in some} for some in (found, listed))
    runs = sorted(run for run in ours.keys() | theirs.keys() if ours.get(run) != theirs.get(run))
    return [_disagrees("affected results", f"run {run}") for run in runs]


def _stated(each: Affected) -> tuple[object, ...]:
    """What must agree. The words of a reason may change with the release."""
    return each.title, each.customer, each.certificates, each.next.code, [w.code for w in each.why]
