"""Keeping the lists level with the journal.

A cursor says how far they have taken it in. The entries after it tell which rows may have changed,
and each of those is made again from all that the journal says of it.
"""

import contextlib
import logging
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any

from sqlalchemy import Connection, Row, delete, or_, select
from sqlalchemy.exc import OperationalError

from counterpoise.records import journal
from counterpoise.records.certificates import archive
from counterpoise.records.events import Issued, Registered, RunNote
from counterpoise.records.lists.items import ItemRow, columns, item_row, name_of_customer
from counterpoise.records.lists.runs import CertificateRow, RunRow, rows_of_run
from counterpoise.records.register import lookup
from counterpoise.records.register.entry import Entry
from counterpoise.records.runs import lineage
from counterpoise.records.store import cursors, tables, word_search
from counterpoise.records.store.sqlite import Store

AT_A_TIME = 25  # entries. Readings wait while the store is held
_WITH_NOBODY_WAITING = 200
_PAUSE = 0.01  # s, in which a waiting writer gets its turn
_rows = tables.journal.c
Progress = Callable[[float], None]
log = logging.getLogger(__name__)


def _taken_in(connection: Connection) -> int:
    return cursors.read_cursor(connection, cursors.LISTED) or 0


def _news(connection: Connection, most: int) -> Sequence[Row[Any]]:
    """The oldest entries that change a list and are not taken in."""
    query = select(tables.journal).where(
        _rows.seq > _taken_in(connection), _rows.event.in_(journal.LISTED_EVENTS)
    )
    return connection.execute(query.order_by(_rows.seq).limit(most)).all()


def is_level(connection: Connection) -> bool:
    return not _news(connection, 1)


def _renew_items(connection: Connection, keys: Iterable[tuple[str, str]]) -> list[Entry]:
    """Renew these items, and those that take something from them.

    Gives the ones whose id, owner or use has changed.
    """
    last, moved = ItemRow.last_place(connection), []
    name_of = cache(partial(name_of_customer, connection))
    wanted = list(dict.fromkeys(keys))
    done = set(wanted)
    while wanted:
        entries, rows, following = lookup.by_kinds_and_keys(connection, wanted), [], []
        for entry in (entries[key] for key in wanted if key in entries):
            is_it = (columns.kind == entry.kind, columns.key == entry.key)
            old = next(iter(ItemRow.where(connection, *is_it)), None)
            last += old is None
            new = item_row(entry, old.place if old else last, name_of(entry.owner))
            if new != old:
                rows.append(new)
            was_renamed_at_once = old is None and len(entry.names) > 1
            if was_renamed_at_once or (old and _standing(old) != _standing(new)):
                moved.append(entry)
            if entry.kind == "set":
                following += ItemRow.where(connection, columns.set_name.in_(entry.names))
            elif entry.kind == "customer":
                for name in entry.names:
                    is_stale = columns.owner_name != name_of(name)
                    following += ItemRow.where(connection, columns.owner == name, is_stale)
        ItemRow.write(connection, rows)
        wanted = list({(row.kind, row.key) for row in following} - done)
        done.update(wanted)
    return moved


def _standing(row: ItemRow) -> tuple[str | None, ...]:
    """What the rows of an item's runs take from it."""
    return row.id, row.owner, row.owner_name, row.state if row.kind != "order" else None


def _listed_runs_of(connection: Connection, entry: Entry) -> Iterable[int]:
    if entry.kind == "customer":
        ids = [
            word_search.has_part(connection, RunRow.table.c.customer_ids, n) for n in entry.names
        ]
        return connection.scalars(select(RunRow.table.c.place).where(or_(*ids))).all()
    used = tables.run_items.c
    theirs = select(used.run).where(used.item.in_(entry.names), used.role == "subject")
    return connection.scalars(theirs).all()


def _renew_runs(connection: Connection, runs: Iterable[int], up_to: int) -> None:
    """Renew these runs and their certificates. A certificate after that entry gets no row yet."""
    run_rows, known, new = [], [], []
    for run in sorted(set(runs)):
        row, certificates = rows_of_run(connection, run)
        run_rows.append(row)
        listed = (
            CertificateRow.where(connection, CertificateRow.table.c.run == run)
            if certificates
            else []
        )
        places = {each.seq: each.place for each in listed}
        known += [replace(c, place=places[c.seq]) for c in certificates if c.seq in places]
        new += [c for c in certificates if c.seq not in places and c.seq <= up_to]
    RunRow.write(connection, run_rows)
    if new:
        in_order, last = (
            sorted(new, key=lambda each: each.seq),
            CertificateRow.last_place(connection),
        )
        known += [replace(each, place=place) for place, each in enumerate(in_order, last + 1)]
    CertificateRow.write(connection, known)


def _take_in(connection: Connection, most: int = AT_A_TIME) -> int | None:
    """Take the next entries in. Gives the last of them, if there were any."""
    news = _news(connection, most)
    if not news:
        return None
    keys, runs = [], {row.run for row in news if row.run}
    for event in (journal.as_event(row) for row in news if not row.run):
        if isinstance(event, Registered):
            keys.append((event.kind, event.key))
        elif isinstance(event, RunNote):
            runs.add(event.of_run)
        if isinstance(event, Issued) and (amended := archive.find(connection, event.amends)):
            runs.add(amended.of_run)
    # A run's stage depends on the later runs of its weighing.
    runs = {each for run in runs for each in lineage.relatives(connection, run)}
    for entry in _renew_items(connection, keys) if keys else ():
        runs.update(_listed_runs_of(connection, entry))
    last: int = news[-1].seq
    _renew_runs(connection, runs, last)
    cursors.move_cursor(connection, cursors.LISTED, last)
    return last


def in_transaction(connection: Connection) -> None:
    """Take in what this transaction has added. A list that cannot be made never stops a record.

    It then stays behind, and whoever asks for it is told why.
    """
    connection.exec_driver_sql("SAVEPOINT lists")
    try:
        _take_in(connection)
    except OperationalError:  # the store itself has failed
        raise
    except Exception:
        log.exception("The lists could not be kept")
        connection.exec_driver_sql("ROLLBACK TO SAVEPOINT lists")


def catch_up(store: Store, progress: Progress | None = None, *, gives_way: bool = True) -> None:
    """Take in all that is left, such as the rest of a long import. It may be cut off."""
    with store.reading() as connection:
        if is_level(connection):
            return
        first, end = _taken_in(connection), journal.version(connection)
    while True:
        with store.writing() as connection:
            last = _take_in(connection, AT_A_TIME if gives_way else _WITH_NOBODY_WAITING)
            if last is None or is_level(connection):
                return
        if progress:
            progress(min(max(last - first, 0) / (end - first), 1))
        time.sleep(_PAUSE if gives_way else 0)


@contextlib.contextmanager
def reading_lists(store: Store) -> Iterator[Connection]:
    """A connection that sees the lists level with the journal."""
    while True:
        with store.reading() as connection:
            if is_level(connection):
                yield connection
                return
        catch_up(store)


def empty(connection: Connection) -> None:
    for table in tables.LISTS:
        connection.execute(delete(table))
    cursors.forget_under(connection, cursors.LISTED)
