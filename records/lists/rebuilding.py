"""Making the indexes and the lists again from the journal."""

from typing import get_args

from sqlalchemy import Connection, delete, func, insert, select

from counterpoise.language.needs import Need
from counterpoise.metrology.errors import InputError
from counterpoise.records import journal
from counterpoise.records.certificates import archive
from counterpoise.records.errors import StoreError
from counterpoise.records.events import Ending
from counterpoise.records.lists import affected, keeping
from counterpoise.records.store import cursors, postgresql_schema, tables
from counterpoise.records.store.sqlite import Store
from counterpoise.records.store.tables import run_items, runs

_rows = tables.journal.c
_ENDINGS = [kind.event for kind in get_args(Ending)]
Indexed = set[tuple[str, str]]  # each item with its role


def _as_it_must_be(connection: Connection, run: int) -> tuple[journal.ListedRun, Indexed]:
    started = journal.first_event(connection, run)
    endings = journal.entries(connection, _rows.run == run, _rows.event.in_(_ENDINGS))
    ending = next((each for each in endings if isinstance(each, Ending)), None)
    items: Indexed = set(started.items.pairs())
    for issued in archive.issued_for(connection, run):
        items |= {(number, role) for role, number in archive.indexed_numbers(issued).items()}
    return journal.ListedRun.of(started, ending), items


def _wrongly_indexed(connection: Connection, progress: keeping.Progress) -> list[int]:
    """The runs whose rows in `runs` or `run_items` are not what the journal says.

    A row that tells of more than the journal has is evidence, and is never removed.
    """
    indexed: dict[int, Indexed] = {}
    for item, run, role in connection.execute(select(run_items)):
        indexed.setdefault(run, set()).add((item, role))
    listed = {
        row.id: journal.ListedRun(**row._asdict()) for row in connection.execute(select(runs))
    }
    known = connection.scalars(select(_rows.run).where(_rows.run.is_not(None)).distinct()).all()
    last_ending = connection.scalar(select(func.max(runs.c.last_seq))) or 0
    last_ending = max(last_ending, cursors.read_cursor(connection, cursors.LISTED) or 0)
    is_cut = last_ending > journal.version(connection) or bool(listed.keys() - set(known))
    wrong = sorted(indexed.keys() - set(known))
    for count, run in enumerate(known):
        row, items = _as_it_must_be(connection, run)
        is_cut |= any(role == "certificate" for _, role in indexed.get(run, set()) - items)
        if (row, items) != (listed.get(run), indexed.get(run, set())):
            wrong.append(run)
        progress(count / len(known))
    if is_cut:
        raise StoreError(
            "The tables know of entries that the journal lacks, so its end may have been cut off."
            " Nothing was rebuilt. Compare the store with a backup.",
            Need.VERIFY,
        )
    return wrong


def _index_again(connection: Connection, run: int) -> None:
    connection.execute(delete(run_items).where(run_items.c.run == run))
    connection.execute(delete(runs).where(runs.c.id == run))
    if connection.scalar(select(_rows.seq).where(_rows.run == run).limit(1)):
        row, items = _as_it_must_be(connection, run)
        connection.execute(insert(runs), vars(row))
        for item, role in items:
            connection.execute(insert(run_items), {"item": item, "run": run, "role": role})


def rebuild(store: Store, progress: keeping.Progress) -> None:
    """Make all the tables that only repeat the journal again. Work can go on meanwhile."""
    with store.reading() as connection:
        wrong = _wrongly_indexed(connection, lambda share: progress(0.2 * share))
        if wrong and store.is_shared and not postgresql_schema.is_the_owner(connection):
            raise InputError(
                f"The index of run {wrong[0]} is wrong, and only the tables' owner can mend that.",
                Need.REBUILD_AS_OWNER,
            )
    with store.writing() as connection:
        for run in wrong:
            _index_again(connection, run)
        keeping.empty(connection)
    keeping.catch_up(store, lambda share: progress(0.2 + 0.7 * share))
    affected.renew(store)
