"""Upgrading the store, and making its tables again from the journal."""

from pathlib import Path

from counterpoise.metrology.errors import InputError
from counterpoise.office.config import Config
from counterpoise.office.office import Office, open_as_it_is, unheard
from counterpoise.records import upgrading
from counterpoise.records.lists import rebuilding
from counterpoise.records.lists.keeping import Progress
from counterpoise.records.store.sqlite import Store


def _as_owner(config: Config, owner: str | None) -> Store:
    if owner and config.store.url is None:
        raise InputError("Only a store on PostgreSQL has an owner, and this one is a file.")
    return open_as_it_is(config, owner=owner)


def upgrade(config: Config, owner: str | None, progress: Progress) -> tuple[str, Path | None]:
    """Bring the store to the newest format. Gives that, and the backup if it needed one."""
    with _as_owner(config, owner) as store:
        backup = upgrading.upgrade(store, progress)
        return store.format, backup


def rebuild(office: Office) -> None:
    """No record changes, so anybody who reaches the store may do this."""
    rebuilding.rebuild(office.store, office.progress or unheard)


def rebuild_as_owner(config: Config, owner: str, progress: Progress) -> None:
    with _as_owner(config, owner) as store:
        upgrading.upgrade(store, progress)
        rebuilding.rebuild(store, progress)
