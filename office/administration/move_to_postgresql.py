"""Setting up a store on PostgreSQL, and moving a file's records into it."""

import fcntl
from pathlib import Path

from counterpoise.language.needs import Need
from counterpoise.metrology.errors import InputError
from counterpoise.office.audit.verifying import Audit, head_of, verify
from counterpoise.office.config import Config
from counterpoise.office.office import open_as_it_is, open_store, server_of, unheard
from counterpoise.records import journal, upgrading
from counterpoise.records.people.passwords import Passwords
from counterpoise.records.store import computers, last_entry_note, postgresql_schema
from counterpoise.records.store.copying import copy_into
from counterpoise.records.store.sqlite import Store


def _make_tables(config: Config, owner: str) -> None:
    """Make the tables as another role, so that the service's own cannot change the journal."""
    role = server_of(config).address().username
    if not role:
        raise InputError(
            "store.url: Name the service's role, as in postgresql://user@host/database."
        )
    with open_as_it_is(config, create=True, owner=owner) as store:
        upgrading.upgrade(store, unheard)
        with store.writing() as connection:
            postgresql_schema.grant(connection, role)


def _move(old: Path, shared: Store) -> Audit:
    moved = old.with_name(f"{old.name}.moved")
    if moved.exists():
        raise InputError(f"{moved} exists already. Move it away.")
    last_entry_note.require_the_same(shared)
    with Store(old) as source, old.with_name(f"{old.name}.lock").open("a") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            raise InputError(f"A daemon is using {old}. Stop it first.") from None
        with source.reading() as connection:
            if computers.computers(connection):
                raise InputError(
                    f"{old} is a backup of a shared store, which may have given numbers since."
                    " Restore it instead.",
                    Need.RESTORE,
                )
        if unfinished := journal.open_runs(source):
            raise InputError(f"Run {unfinished[0]} is unfinished. Finish or abort it first.")
        with source.writing():  # nothing may be added meanwhile
            with upgrading.in_todays_format(old, old.parent) as ready, shared.writing() as target:
                copy_into(ready, target)
            upgrading.upgrade_copy(shared)
            Passwords.of(shared).take_over(Passwords.of(source))
            audit = verify(shared, [head_of(source)], recompute=False)
        last_entry_note.remember(source)
    if not audit.faults:  # or a forgotten configuration would give its numbers a second time
        old.rename(moved)
    return audit


def share(config: Config, old: Path | None, owner: str | None) -> Audit:
    if config.store.url is None:
        raise InputError("store: Put the server's `url` in the configuration, in place of `path`.")
    if owner:
        _make_tables(config, owner)
    with open_store(config, create=True) as shared:
        try:
            return _move(old, shared) if old else verify(shared, recompute=False)
        except OSError as error:
            raise InputError(f"{old} cannot be moved: {error.strerror}.") from None
