"""The office: the configuration, its store, and the caller. Every function here takes it."""

import socket
from collections.abc import Callable
from dataclasses import dataclass, field

from counterpoise.office.config import Config
from counterpoise.office.identity import Account, Claim, identify
from counterpoise.records.events import Duty, Person
from counterpoise.records.people import persons
from counterpoise.records.people.persons import Caller
from counterpoise.records.store import last_entry_note
from counterpoise.records.store.postgresql import Server, SharedStore
from counterpoise.records.store.sqlite import Store
from counterpoise.records.user_files import read_password


def server_of(config: Config) -> Server:
    assert config.store.url is not None
    file = config.store.password_file
    password = read_password(file) if file else None
    return Server(config.store.url.get_secret_value(), password)


def open_store(config: Config, *, create: bool = False, even_if_full: bool = False) -> Store:
    if config.store.url is None:
        last_entry_note.require_not_vanished(config.store_path)
        return Store(config.store_path, create=create, even_if_full=even_if_full)
    name = config.store.name or f"{socket.gethostname()}:{config.socket_path.resolve()}"
    return SharedStore(server_of(config), config.store_path, name, create=create)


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
