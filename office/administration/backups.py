"""Copying the store. Each copy's chain is checked."""

import contextlib
from pathlib import Path

from counterpoise.metrology.errors import InputError
from counterpoise.office.audit.verifying import Audit, verify
from counterpoise.office.office import Office
from counterpoise.records.certificates import numbering
from counterpoise.records.store.copying import (
    Fetch,
    Page,
    Snapshot,
    appearing,
    copy_store,
    fill_store,
    page,
    snapshot,
)
from counterpoise.records.store.sqlite import Store


def check_copy(target: Path) -> Audit:
    with Store(target) as copy:
        return verify(copy, recompute=False)


def _begin_list_of_numbers(office: Office) -> None:
    """Make sure of the list, so that from now on a missing one is known to be lost.

    A backup matters more, so it is made even on a disk that has no room for the list.
    """
    with contextlib.suppress(InputError), office.store.reading() as connection:
        numbering.begin_list(connection, office.store.path)


def back_up(office: Office, target: Path) -> Audit:
    """Write a backup, for one who opens the store directly. The service writes no such file."""
    _begin_list_of_numbers(office)
    with appearing(target) as file:
        copy_store(office.store, file)
        with Store(file) as copy, copy.writing() as connection:
            numbering.mark_as_backup(connection)
    return check_copy(target)


def begin_backup(office: Office) -> Snapshot:
    _begin_list_of_numbers(office)
    with office.store.reading() as connection:
        return snapshot(connection)


def back_up_by_pages(state: Snapshot, fetch: Fetch, target: Path) -> Audit:
    """Write a backup, for one who reaches the store through the service."""
    with appearing(target) as file, Store(file, create=True) as copy, copy.writing() as connection:
        fill_store(connection, state, fetch)
        numbering.mark_as_backup(connection)
    return check_copy(target)


def backup_page(office: Office, table: str, after: int, end: int) -> Page:
    with office.store.reading() as connection:
        return page(connection, table, after, end)
