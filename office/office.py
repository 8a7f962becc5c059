"""The office: the configuration, its store, and the caller. Every function here takes it."""

import logging
import socket
from collections.abc import Callable
from dataclasses import dataclass, field

from counterpoise.metrology.errors import InputError
from counterpoise.office.config import Config
from counterpoise.office.identity import Account, Claim, identify
from counterpoise.records import upgrading
from counterpoise.records.control import judging
from counterpoise.records.events import Duty, Person
from counterpoise.records.lists import keeping
from counterpoise.records.people import persons
from counterpoise.records.people.persons import Caller
from counterpoise.records.sites import laptop
from counterpoise.records.store import last_entry_note
from counterpoise.records.store.postgresql import Server, SharedStore
from counterpoise.records.store.sqlite import Store
from counterpoise.records.store.tables import FORMAT
from counterpoise.records.user_files import read_password

log = logging.getLogger(__name__)


def unheard(share: float) -> None:
    """Takes the progress of a task that nobody watches."""


def server_of(config: Config) -> Server:
    assert config.store.url is not None
    file = config.store.password_file
    password = read_password(file) if file else None
    return Server(config.store.url.get_secret_value(), password)


def open_as_it_is(
    config: Config, *, create: bool = False, even_if_full: bool = False, owner: str | None = None
) -> Store:
    """The store in whatever format it has. `owner` is a shared one's address as another role."""
    if config.store.url is None:
        last_entry_note.require_not_vanished(config.store_path)
        return Store(config.store_path, create=create, even_if_full=even_if_full)
    if owner is None:
        name = config.store.name or f"{socket.gethostname()}:{config.socket_path.resolve()}"
        return SharedStore(server_of(config), config.store_path, name, create=create)
    ours, theirs = server_of(config).address().database, Server(owner).address().database
    if ours != theirs:
        raise InputError(
            f"store.url names the database {ours}, but the owner's address names {theirs}."
        )
    return SharedStore(Server(owner), config.store_path, "owner", create=create)


def open_store(
    config: Config,
    *,
    create: bool = False,
    even_if_full: bool = False,
    progress: Callable[[float], None] | None = None,
) -> Store:
    """The store, ready for work. One of an earlier format is upgraded, which `progress` is told."""
    store = open_as_it_is(config, create=create, even_if_full=even_if_full)
    try:
        if upgrading.is_due(store) and (backup := upgrading.upgrade(store, progress or unheard)):
            log.warning("The store has format %s now. As it was, it is in %s.", FORMAT, backup)
    except BaseException:
        store.close()
        raise
    store.before_commit = (laptop.require_allowed, judging.in_transaction, keeping.in_transaction)
    return store


@dataclass(frozen=True)
class Office:
    config: Config
    store: Store
    claim: Claim = field(default_factory=Claim)
    account: Account = field(default_factory=Account)
    progress: Callable[[float], None] | None = None  # is told the share of a long task that is done

    def people(self) -> list[Person]:
        with self.store.reading() as connection:
            return persons.everyone(connection)

    def caller(self, *roles: Duty) -> Caller:
        """The person at work, who needs one of these roles.

        Every change of the records asks first.
        """
        return identify(self.store, self.people(), self.claim, self.account, roles)
