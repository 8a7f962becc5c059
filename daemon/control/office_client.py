"""How a command reaches the records: through the service, or directly if the store is its own."""

import contextlib
import json
import os
import socket
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Concatenate, ParamSpec, TypeVar

from counterpoise.daemon.control.client import unreachable
from counterpoise.daemon.errors import GONE, DaemonError
from counterpoise.daemon.messages.calls import Call, share_in, value_in
from counterpoise.daemon.messages.framing import short_path
from counterpoise.office.config import Config
from counterpoise.office.identity import Claim, PasswordNeededError
from counterpoise.office.office import Office, open_store
from counterpoise.records.store import last_entry_note
from counterpoise.records.store.sqlite import Store

if TYPE_CHECKING:
    from counterpoise.office.audit.verifying import Audit

P = ParamSpec("P")
R = TypeVar("R")


@dataclass
class OfficeClient:
    """Calls the functions of `office/`. With no store of its own, it asks the service to."""

    config: Config
    store: Store | None
    claim: Claim
    ask_password: Callable[[str], str] | None = None
    progress: Callable[[float], None] | None = None

    def call(
        self, action: Callable[Concatenate[Office, P], R], *arguments: P.args, **options: P.kwargs
    ) -> R:
        try:
            return self._call(action, *arguments, **options)
        except PasswordNeededError as needed:
            if self.ask_password is None:
                raise
            self.claim = replace(self.claim, password=self.ask_password(needed.name))
        return self._call(action, *arguments, **options)

    def _call(
        self, action: Callable[Concatenate[Office, P], R], *arguments: P.args, **options: P.kwargs
    ) -> R:
        if self.store:
            office = Office(self.config, self.store, self.claim, progress=self.progress)
            return action(office, *arguments, **options)
        call = Call.of(action, self.claim, *arguments, **options)
        with _connected(self.config) as service, service.makefile("rb") as lines:
            with contextlib.suppress(OSError):
                service.sendall(call.line())
            with contextlib.suppress(OSError, json.JSONDecodeError):
                for message in map(json.loads, lines):
                    share = share_in(message)
                    if share is None:
                        value: R = value_in(message, action)
                        return value
                    if self.progress:
                        self.progress(share)
        raise DaemonError(GONE)

    def back_up(self, target: Path) -> "Audit":
        from counterpoise.office.administration import backups

        if self.store:
            return self.call(backups.back_up, target)
        state = self.call(backups.begin_backup)
        return backups.back_up_by_pages(
            state, lambda *part: self.call(backups.backup_page, *part), target
        )


@contextlib.contextmanager
def _connected(config: Config) -> Iterator[socket.socket]:
    with socket.socket(socket.AF_UNIX) as service:
        try:
            with short_path(config.socket_path) as name:
                service.connect(name)
        except OSError as error:
            raise unreachable(config.socket_path, error, is_service=True) from None
        yield service


def answers(config: Config) -> bool:
    with contextlib.suppress(DaemonError), _connected(config):
        return True
    return False


def is_the_services(config: Config) -> bool:
    """Whether the store is another account's to keep. Even a look at it would leave files of ours
    beside it, which its keeper could not write."""
    store = config.store_path
    kept = next((path for path in (store, *store.parents) if os.path.exists(path)), store)  # noqa: PTH110
    is_there = kept in (store, store.parent)
    if is_there and kept.stat().st_uid == os.geteuid():
        return False
    return config.control.service or answers(config) or (is_there and not os.access(kept, os.W_OK))


def has_records(config: Config) -> bool:
    if config.store.url or is_the_services(config):
        return True
    last_entry_note.require_not_vanished(config.store_path)
    return config.store_path.exists()


@contextlib.contextmanager
def open_office(
    config: Config,
    claim: Claim | None = None,
    *,
    create: bool = False,
    progress: Callable[[float], None] | None = None,
) -> Iterator[OfficeClient]:
    if is_the_services(config):
        yield OfficeClient(config, None, claim or Claim())
        return
    with open_store(config, create=create, even_if_full=True, progress=progress) as store:
        yield OfficeClient(config, store, claim or Claim())
        if create:
            last_entry_note.begin(store)
