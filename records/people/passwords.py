"""Passwords, as Argon2 hashes in a file beside the store, or in a table of a shared one.

No hash enters the journal or a backup.
"""

import contextlib
import fcntl
import hmac
import json
import os
import time
import unicodedata
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path

from counterpoise.metrology.errors import InputError
from counterpoise.records import json_codec
from counterpoise.records.durable_files import replace_file
from counterpoise.records.errors import StoreError
from counterpoise.records.store.postgresql import SharedStore
from counterpoise.records.store.sqlite import Store

SHORTEST, LONGEST = 8, 200  # characters
FREE_GUESSES = 3
FIRST_WAIT, LONGEST_WAIT = 5, 900  # s
TICKET_LIFE = 16 * 3600  # s: the longest working day


@dataclass
class _Kept:
    hash: str
    misses: int = 0  # wrong guesses since the last right one
    last_miss: float = 0.0

    def wait(self) -> float:
        """The seconds until the next guess is looked at. Each miss doubles them."""
        if self.misses < FREE_GUESSES:
            return 0.0
        whole: int = min(FIRST_WAIT * 2 ** (self.misses - FREE_GUESSES), LONGEST_WAIT)
        since = time.time() - self.last_miss
        return whole - since if since >= 0 else 0.0  # a clock that was set back locks nobody out


def _spelt(password: str) -> str:
    """A password in one spelling. Two keyboards may send one accented letter in two ways."""
    return unicodedata.normalize("NFKC", password)


def require_usable(password: str) -> None:
    if not SHORTEST <= len(password) <= LONGEST:
        raise InputError(f"A password has from {SHORTEST} to {LONGEST} characters. Choose another.")


class Passwords:
    def __init__(self, store: Path) -> None:
        self._path = store.with_name(f"passwords-of-{store.name}.json")

    @staticmethod
    def of(store: Store) -> "Passwords":
        return _SharedPasswords(store) if isinstance(store, SharedStore) else Passwords(store.path)

    def take_over(self, other: "Passwords") -> None:
        with self._alone() as kept:
            self._write(other._read() | kept)

    def _read(self) -> dict[str, _Kept]:
        try:
            return json_codec.from_json(dict[str, _Kept], json.loads(self._path.read_bytes()))
        except FileNotFoundError:
            return {}
        except (OSError, ValueError):
            raise StoreError(
                f"{self._path} cannot be read. Check its owner. If it is damaged, remove it, and"
                " set each password again."
            ) from None

    def _write(self, kept: dict[str, _Kept]) -> None:
        content = json.dumps({name: asdict(each) for name, each in kept.items()})
        try:
            replace_file(self._path, content.encode(), mode=0o600)
        except OSError as error:
            raise StoreError(f"{self._path} cannot be written: {error.strerror}.") from None

    @contextlib.contextmanager
    def _alone(self) -> Iterator[dict[str, _Kept]]:
        """Lock the file. Guesses take turns, so that many at once gain nothing."""
        folder = os.open(self._path.parent, os.O_RDONLY)
        try:
            fcntl.flock(folder, fcntl.LOCK_EX)
            yield self._read()
        finally:
            os.close(folder)

    def has(self, name: str) -> bool:
        return name in self._read()

    def set(self, name: str, password: str) -> None:
        from argon2 import PasswordHasher

        require_usable(password)
        with self._alone() as kept:
            self._write(kept | {name: _Kept(PasswordHasher().hash(_spelt(password)))})

    def forget(self, name: str) -> None:
        with self._alone() as kept:
            self._write({other: each for other, each in kept.items() if other != name})

    def is_right(self, name: str, password: str) -> bool:
        """Whether this is their password. Raises InputError while the person must wait."""
        from argon2 import PasswordHasher
        from argon2.exceptions import InvalidHashError, VerificationError

        with self._alone() as kept:
            theirs = kept[name]
            if (wait := theirs.wait()) > 0:
                raise InputError(
                    f"The password of {name} was wrong {theirs.misses} times in a row. Try again"
                    f" in {wait + 0.5:.0f} s."
                )
            # The guess counts before it is looked at, so that a full disk gives no free ones.
            self._write(kept | {name: _Kept(theirs.hash, theirs.misses + 1, time.time())})
            try:
                PasswordHasher().verify(theirs.hash, _spelt(password))
            except (VerificationError, InvalidHashError):
                return False
            self._write(kept | {name: _Kept(theirs.hash)})
            return True

    def ticket(self, name: str) -> str:
        """A text that stands for the password for a day, also after the daemon restarts."""
        return self._ticket(name, str(int(time.time()) + TICKET_LIFE))

    def _ticket(self, name: str, until: str) -> str:
        seal = hmac.new(self._read()[name].hash.encode(), until.encode(), "sha256")
        return f"{until}.{seal.hexdigest()}"

    def honours(self, name: str, ticket: str) -> bool:
        until = ticket.partition(".")[0]
        if not (self.has(name) and ticket.isascii() and until.isdecimal() and len(until) < 20):
            return False
        return time.time() < int(until) and hmac.compare_digest(ticket, self._ticket(name, until))


class _SharedPasswords(Passwords):
    def __init__(self, store: SharedStore) -> None:
        self._store = store

    def _read(self) -> dict[str, _Kept]:
        with self._store.passwords(alone=False) as connection:
            rows = connection.exec_driver_sql("SELECT name, body FROM passwords").all()
        return {name: json_codec.from_json(_Kept, json.loads(body)) for name, body in rows}

    def _write(self, kept: dict[str, _Kept]) -> None:
        upsert = (
            "INSERT INTO passwords VALUES (%s, %s)"
            " ON CONFLICT (name) DO UPDATE SET body = excluded.body"
        )
        known = self._read()
        with self._store.passwords(alone=False) as connection:
            for name, each in kept.items():
                if known.get(name) != each:
                    connection.exec_driver_sql(upsert, (name, json.dumps(asdict(each))))
            for name in known.keys() - kept.keys():
                connection.exec_driver_sql("DELETE FROM passwords WHERE name = %s", (name,))

    @contextlib.contextmanager
    def _alone(self) -> Iterator[dict[str, _Kept]]:
        with self._store.passwords(alone=True):
            yield self._read()
