"""A copy of a store in format 1, which the release that wrote it can restore."""

import hashlib
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Table, create_engine, insert, select
from sqlalchemy.exc import DBAPIError

from counterpoise.records.store import tables
from counterpoise.records.store.copying import ROWID, copy_store, in_order
from counterpoise.records.store.sqlite import Store, driver, migrate_file, streamed

_RECORDS = (tables.journal, tables.air, tables.documents, tables.runs, tables.run_items)


_AT_A_TIME = {"air": 1000, "documents": 8}


def _rows(connection: Connection, table: Table) -> Iterator[dict[str, Any]]:
    if table is tables.journal:
        rows = streamed(connection, select(table), table.c.seq)
    elif table in (tables.air, tables.documents):
        rows = streamed(connection, select(table), ROWID, at_a_time=_AT_A_TIME[table.name])
    else:
        rows = iter(connection.execute(in_order(table)))
    names = table.c.keys()
    return (dict(zip(names, row, strict=False)) for row in rows)


def write_copy(store: Store, file: Path) -> None:
    """Make an empty file a copy of the store."""
    if not store.is_shared:
        copy_store(store, file)
        return
    engine = create_engine(URL.create("sqlite", database=str(file)))
    try:
        with engine.connect() as copy, store.reading() as source:
            driver(copy).execute("PRAGMA journal_mode = WAL")
            migrate_file(copy, store.format)
            for table in (*_RECORDS, tables.cursors):
                rows = _rows(source, table)
                while some := list(islice(rows, _AT_A_TIME.get(table.name, 1000))):
                    copy.execute(insert(table), some)
            copy.commit()
    except DBAPIError as error:
        raise error.orig or error from None
    finally:
        engine.dispose()


def fingerprint(store: Store) -> str:
    """A hash of all the records. Two stores that have the same one hold the same."""
    digest = hashlib.sha256()
    with store.reading() as connection:
        for table in _RECORDS:
            for row in _rows(connection, table):
                for cell in row.values():
                    digest.update(cell if isinstance(cell, bytes) else ascii(cell).encode())
    return digest.hexdigest()
