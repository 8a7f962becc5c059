"""Bringing a store of an earlier format up to date. It can be cut off at any moment, and repeated.

First comes a backup, which is compared with the store. Then one transaction makes the new tables.
They are filled in many small ones, and a cursor says that this is still to be finished.
"""

import contextlib
import fcntl
import glob
import os
import tempfile
from collections.abc import Iterator
from itertools import count
from pathlib import Path

from counterpoise.language.needs import Need
from counterpoise.metrology.errors import ExplainedError, InputError
from counterpoise.records.air import air_log
from counterpoise.records.certificates import numbering
from counterpoise.records.durable_files import give_to_folders_owner
from counterpoise.records.errors import DiskFullError, StoreError
from counterpoise.records.events.event_json import UNREADABLE
from counterpoise.records.lists import affected, keeping
from counterpoise.records.lists.keeping import Progress
from counterpoise.records.store import cursors, earlier_format, postgresql_schema
from counterpoise.records.store.copying import appearing, copy_store
from counterpoise.records.store.sqlite import Store
from counterpoise.records.store.tables import FORMAT

_UNFINISHED = "upgrading"


def is_due(store: Store) -> bool:
    if store.format != FORMAT:
        return True
    with store.reading() as connection:
        return cursors.read_cursor(connection, _UNFINISHED) is not None


@contextlib.contextmanager
def _in_turn(folder: Path) -> Iterator[None]:
    """Wait for any other process of this computer that is upgrading the store."""
    try:
        opened = os.open(folder, os.O_RDONLY)
    except OSError as error:
        raise StoreError(f"The folder {folder} cannot be opened: {error.strerror}.") from None
    try:
        fcntl.flock(opened, fcntl.LOCK_EX)
        yield
    finally:
        os.close(opened)


def _require_possible(store: Store) -> None:
    needs = f"The store {store} has format {store.format}, and this release needs format {FORMAT}."
    if store.has_a_daemon():
        raise InputError(f"{needs} Stop every daemon of the earlier release first.")
    with store.reading() as connection:
        if store.is_shared and not postgresql_schema.is_the_owner(connection):
            raise InputError(f"{needs} Only the owner of its tables can upgrade it.", Need.UPGRADE)


def _is_a_copy(file: Path, fingerprint: str) -> bool:
    with contextlib.suppress(ExplainedError), Store(file) as copy:
        return copy.format != FORMAT and earlier_format.fingerprint(copy) == fingerprint
    return False


def _back_up(store: Store, progress: Progress) -> Path:
    """Keep a copy beside the store. One from an earlier attempt serves if it is the same."""
    stem = f"{store.path.stem}-format-{store.format}"
    for left in store.path.parent.glob(f"{glob.escape(stem)}*.partial*"):
        left.unlink()
    fingerprint = earlier_format.fingerprint(store)
    progress(0.4)
    for number in count(1):
        target = store.path.with_name(f"{stem}.db" if number == 1 else f"{stem}-{number}.db")
        if not target.exists():
            break
        if _is_a_copy(target, fingerprint):
            return target
    with appearing(target) as file:
        if not store.is_shared:
            file.chmod(store.path.stat().st_mode & 0o777)
        earlier_format.write_copy(store, file)
        progress(0.6)
        if not _is_a_copy(file, fingerprint):
            raise StoreError(
                f"The backup {target} came out unlike the store, which was left as it is. Stop all"
                " work on the store, check the disk, and try again."
            )
        with Store(file) as copy, copy.writing() as connection:
            numbering.mark_as_backup(connection)
        give_to_folders_owner(file)
    return target


def _migrate(store: Store) -> None:
    with store.writing() as connection:
        store.migrate(connection)
        cursors.move_cursor(connection, _UNFINISHED, 0)


def _pack_the_air(store: Store, progress: Progress) -> None:
    with store.reading() as connection:
        total, done = air_log.unpacked_count(connection), 0
    while done < total:
        with store.writing() as connection:
            packed = air_log.pack(connection)
        if not packed:
            return
        done += packed
        progress(min(done / total, 1))


def _fill(store: Store, progress: Progress) -> None:
    _pack_the_air(store, lambda share: progress(0.4 * share))
    try:
        keeping.catch_up(store, lambda share: progress(0.4 + 0.5 * share), gives_way=False)
        affected.renew(store)
    except DiskFullError:
        raise
    except (ExplainedError, *UNREADABLE):
        pass  # A damaged store must still open, or `verify` could not say what is wrong with it.
    with store.writing() as connection:
        cursors.drop_cursor(connection, _UNFINISHED)


def upgrade(store: Store, progress: Progress) -> Path | None:
    """Upgrade the store, or finish that. Gives the backup, unless there was nothing to do."""
    backup = None
    with _in_turn(store.path.parent):
        store.read_format()
        if store.format != FORMAT:
            _require_possible(store)
            backup = _back_up(store, lambda share: progress(0.3 * share))
            _migrate(store)
        if is_due(store):
            _fill(store, lambda share: progress(0.3 + 0.7 * share))
            copies = store.path.parent.glob(f"{glob.escape(store.path.stem)}-format-*.db")
            backup = backup or max(copies, key=lambda copy: copy.stat().st_mtime, default=None)
    return backup


def upgrade_copy(copy: Store) -> None:
    """Upgrade a copy that nobody else has, and so needs no backup."""
    if copy.format != FORMAT:
        _migrate(copy)
    _fill(copy, lambda share: None)


@contextlib.contextmanager
def in_todays_format(file: Path, folder: Path) -> Iterator[Store]:
    """The store in a file, which is not changed. An older one is upgraded in a copy in `folder`."""
    with Store(file) as store:
        if not is_due(store):
            yield store
            return
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            copy_store(store, Path(scratch, file.name))
            with Store(Path(scratch, file.name)) as copy:
                upgrade_copy(copy)
                yield copy
