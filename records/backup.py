"""Copying the store while it is in use, and putting a copy back."""

import contextlib
import os
import sqlite3
from pathlib import Path

from counterpoise.metrology.errors import InputError
from counterpoise.records.errors import StoreError
from counterpoise.records.files import sync_folder
from counterpoise.records.store import Store


def copy_store(store: Store, target: Path) -> None:
    """One consistent state of the store. The target appears whole or not at all."""
    if taken := [path for end in ("", "-wal") if (path := Path(f"{target}{end}")).exists()]:
        raise InputError(
            f"{taken[0]} exists already, and is never overwritten. Choose another name, or move it"
            " away."
        )
    partial = Path(f"{target}.{os.getpid()}.partial")
    try:
        with (
            contextlib.closing(sqlite3.connect(store.path, timeout=10)) as source,
            contextlib.closing(sqlite3.connect(partial)) as copy,
        ):
            source.backup(copy)
        with partial.open("rb") as written:
            os.fsync(written.fileno())
        partial.rename(target)
        sync_folder(target.parent)
    except (OSError, sqlite3.Error) as error:
        with contextlib.suppress(OSError):
            partial.unlink()
        raise StoreError(
            f"{target} cannot be written: {error}. Check that its folder exists and has room."
        ) from None
