"""Copying the store while it is in use: as a file, or page by page for one who cannot open it."""

import contextlib
import errno
import os
import sqlite3
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sqlalchemy import (
    BigInteger,
    Connection,
    Select,
    Table,
    delete,
    func,
    insert,
    literal_column,
    select,
)

from counterpoise.metrology.errors import InputError
from counterpoise.records.durable_files import sync_folder
from counterpoise.records.errors import StoreError
from counterpoise.records.store import chain, cursors, tables
from counterpoise.records.store.sqlite import Store, driver

PAGE_SIZE = 2**20  # bytes, roughly
_ONLY_GROWING = {t.name: t for t in (tables.journal, tables.air_blocks, tables.documents)}
# The lists are left out, since a copy makes its own.
_CHANGING = {t.name: t for t in (tables.runs, tables.run_items, tables.cursors, tables.air)}
ROWID = literal_column("rowid", BigInteger)
_PLACES = {
    "journal": tables.journal.c.seq,
    "air_blocks": tables.air_blocks.c.last,
    "documents": ROWID,
}
_AT_A_TIME = {"journal": 500, "air_blocks": 30_000, "documents": 8}
Row = list[bool | int | str | None]


@dataclass(frozen=True)
class Snapshot:
    """One state of the store. Rows that are only ever added can be fetched afterwards."""

    ends: dict[str, int]  # the last row of each such table
    rows: dict[str, list[Row]]  # of the others


@dataclass(frozen=True)
class Page:
    rows: list[Row]  # a file's content is in hexadecimal
    last: int


Fetch = Callable[[str, int, int], Page]  # as `page`


def in_order(table: Table) -> Select[Any]:
    """All the rows of a table. Samples and files are in the order in which they were added."""
    is_counted = table in (tables.air, tables.documents)
    return select(table).order_by(*([ROWID] if is_counted else table.primary_key))


def snapshot(connection: Connection) -> Snapshot:
    ends = {
        name: connection.execute(select(func.max(_PLACES[name])).select_from(table)).scalar() or 0
        for name, table in _ONLY_GROWING.items()
    }
    rows = {
        name: [list(row) for row in connection.execute(in_order(table))]
        for name, table in _CHANGING.items()
    }
    return Snapshot(ends, rows)


def page(connection: Connection, table: str, after: int, end: int) -> Page:
    if table not in _ONLY_GROWING:
        raise InputError("The store has no such table.")
    key, end = _PLACES[table], min(end, after + _AT_A_TIME[table])
    query = (
        select(key.label("place"), _ONLY_GROWING[table])
        .where(key.between(after + 1, end))
        .order_by(key)
    )
    rows, size = [], 0
    with connection.execute(query) as found:
        for place, *cells in found:
            rows.append([cell.hex() if isinstance(cell, bytes) else cell for cell in cells])
            size += sum(len(str(cell)) for cell in rows[-1])
            if size > PAGE_SIZE:
                return Page(rows, place)
    return Page(rows, end)


def _insert(connection: Connection, table: Table, rows: list[Row]) -> None:
    values: list[dict[str, object]] = [dict(zip(table.c.keys(), row, strict=True)) for row in rows]
    if "content" in table.c:
        values = [each | {"content": bytes.fromhex(str(each["content"]))} for each in values]
    if values:
        connection.execute(insert(table), values)


def fill_store(connection: Connection, state: Snapshot, fetch: Fetch) -> None:
    """Make an empty store a copy, in the caller's transaction."""
    if chain.last_link(connection)[0]:
        raise InputError("The store has entries, and is never overwritten.")
    connection.execute(delete(tables.cursors))
    for name, table in _CHANGING.items():
        _insert(connection, table, state.rows[name])
    cursors.forget_under(connection, cursors.LISTED)
    for name, table in _ONLY_GROWING.items():
        done = 0
        while done < state.ends[name]:
            fetched = fetch(name, done, state.ends[name])
            _insert(connection, table, fetched.rows)
            done = fetched.last


@contextlib.contextmanager
def appearing(target: Path) -> Iterator[Path]:
    """Give a file to write, which then appears as the target: whole and on the disk,
    or not at all.
    """
    partial = Path(f"{target}.{os.getpid()}.partial")
    try:
        if taken := [path for end in ("", "-wal") if (path := Path(f"{target}{end}")).exists()]:
            raise InputError(
                f"{taken[0]} exists already, and is never overwritten. Choose another name, or"
                " move it away."
            )
        partial.touch()
        yield partial
        with contextlib.closing(sqlite3.connect(partial)) as copy:
            copy.execute("PRAGMA wal_checkpoint(TRUNCATE)")  # closing alone hides a full disk
        with partial.open("rb") as written:
            os.fsync(written.fileno())
        partial.rename(target)
        sync_folder(target.parent)
    except (OSError, sqlite3.Error) as error:
        raise StoreError(
            f"{target} cannot be written: {getattr(error, 'strerror', error)}. Check that its"
            " folder exists and has room."
        ) from None
    finally:
        for end in ("", "-wal", "-shm"):
            with contextlib.suppress(OSError):
                Path(f"{partial}{end}").unlink()


def copy_into(source: Store, target: Connection) -> None:
    with source.reading() as connection:
        fill_store(target, snapshot(connection), lambda *part: page(connection, *part))


def copy_store(store: Store, file: Path) -> None:
    """Make an empty file a copy of the store."""
    if store.is_shared:
        with Store(file, create=True) as copy, copy.writing() as target:
            copy_into(store, target)
    else:
        with store.reading() as source, contextlib.closing(sqlite3.connect(file)) as plain:
            try:
                driver(source).backup(plain)
            except sqlite3.OperationalError as error:
                if error.sqlite_errorname != "SQLITE_FULL":
                    raise
                # Only the copy is written, so the store's own disk is not to blame.
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC)) from None
