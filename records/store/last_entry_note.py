"""A note beside the store of where its journal ended, so that this computer knows it again."""

import contextlib
from pathlib import Path
from typing import NamedTuple

from sqlalchemy import Connection

from counterpoise.language.needs import Need
from counterpoise.metrology.errors import InputError
from counterpoise.records.durable_files import replace_file
from counterpoise.records.errors import StoreError
from counterpoise.records.store import chain, computers
from counterpoise.records.store.sqlite import Store


def _note(store: Path) -> Path:
    return store.with_name(f"last-of-{store.name}.txt")


class _Noted(NamedTuple):
    seq: int
    digest: str
    restored: int  # as the store then had it


def _noted(store: Path) -> _Noted | None:
    try:
        seq, digest, *restored = _note(store).read_text(encoding="ascii").split()
        return _Noted(int(seq), digest, int(restored[0]) if restored else 0)
    except (OSError, ValueError):
        return None


def _advice(store: Path) -> str:
    return f"To go on without it, remove {_note(store)}. Else put it back, or restore a backup."


def require_not_vanished(store: Path) -> None:
    """Refuse to make a store in the place of one that is gone."""
    if (noted := _noted(store)) and not store.exists():
        raise InputError(
            f"The store {store} has vanished. It had {noted.seq} entries or more. {_advice(store)}",
            Need.RESTORE,
        )


def has_missed_a_restoring(connection: Connection, store: Store) -> bool:
    """Whether the store was restored after the note was written. The note is then out of date."""
    noted = _noted(store.path)
    return bool(noted and computers.last_restored(connection) > noted.restored)


def _is_the_same(connection: Connection, store: Store, noted: _Noted) -> bool:
    return chain.holds(connection, noted.seq, noted.digest) or has_missed_a_restoring(
        connection, store
    )


def require_the_same(store: Store) -> None:
    noted = _noted(store.path)
    if noted is None:
        return
    with store.reading() as connection:
        if not _is_the_same(connection, store, noted):
            raise InputError(
                f"The store {store} was exchanged or cut short: it lacks entry {noted.seq} as this"
                f" computer last saw it. {_advice(store.path)}",
                Need.RESTORE,
            )


def remember(store: Store) -> None:
    """Write the note. If it cannot be written, or the store was exchanged, the last one stays."""
    noted = _noted(store.path)
    with contextlib.suppress(OSError, StoreError, InputError):
        with store.reading() as connection:
            if noted and not _is_the_same(connection, store, noted):
                return
            seq, digest = chain.last_link(connection)
            restored = computers.last_restored(connection)
        replace_file(_note(store.path), f"{seq} {digest} {restored}\n".encode(), is_shared=True)


def begin(store: Store) -> None:
    """Write the note for a store that no daemon has seen yet."""
    if _noted(store.path) is None:
        remember(store)
