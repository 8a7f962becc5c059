"""The tables that only repeat the journal, as they were kept and as a rebuild makes them."""

import tempfile
from pathlib import Path

from counterpoise.office.office import unheard
from counterpoise.records.lists import affected, keeping, rebuilding
from counterpoise.records.store import tables
from counterpoise.records.store.copying import copy_store, in_order
from counterpoise.records.store.sqlite import Store


def as_kept(store):
    affected.renew(store)
    with store.reading() as connection:
        assert keeping.is_level(connection), "an entry was committed without its rows"
        derived = (tables.runs, tables.run_items, *tables.LISTS)
        return {table.name: connection.execute(in_order(table)).all() for table in derived}


def as_rebuilt(store):
    with tempfile.TemporaryDirectory() as folder:
        copy_store(store, Path(folder, "copy.db"))
        with Store(Path(folder, "copy.db")) as copy:
            with copy.writing() as connection:
                connection.execute(tables.run_items.delete())
                connection.execute(tables.runs.delete())
            rebuilding.rebuild(copy, unheard)
            return as_kept(copy)
