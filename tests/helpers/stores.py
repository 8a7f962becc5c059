"""Where a test's store is. `pytest --postgresql` puts it on a scratch server instead."""


def place(folder, store):
    """The `[store]` table for the configuration in that folder."""
    return store
