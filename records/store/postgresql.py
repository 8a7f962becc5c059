"""One PostgreSQL database as the store of several daemons."""

import contextlib
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, create_engine, make_url, text
from sqlalchemy.exc import ArgumentError, DBAPIError

from counterpoise.language.needs import Need
from counterpoise.metrology.errors import InputError
from counterpoise.records.errors import InDoubtError, StoreError
from counterpoise.records.store import chain, postgresql_schema
from counterpoise.records.store.sqlite import ENDED_RUNS, Store, driver
from counterpoise.records.store.tables import FORMAT

# The first key of our advisory locks.
CHAIN, PASSWORDS, DAEMONS = 0x4350_01, 0x4350_02, 0x4350_03
# At REPEATABLE READ the chain's end would be read as it was before the lock was granted.
_BEGIN_WRITING = f"BEGIN ISOLATION LEVEL READ COMMITTED; SELECT pg_advisory_xact_lock({CHAIN}, 0)"
_BEGIN_READING = "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY"
# A computer that vanishes in mid-transaction must not hold the others up for long.
_OF_A_WRITER = (
    "SET synchronous_commit = on; SET lock_timeout = '10s'; SET tcp_keepalives_idle = 10;"
    " SET tcp_keepalives_interval = 3; SET tcp_keepalives_count = 3;"
    f" SET idle_in_transaction_session_timeout = '60s'; SET counterpoise.format = '{FORMAT}'"
)
_OF_THE_LINK = {
    "connect_timeout": 5, "tcp_user_timeout": 15_000, "keepalives_idle": 10,
    "keepalives_interval": 3, "keepalives_count": 3, "client_encoding": "utf8",
}  # fmt: skip
_UNPREPARED: dict[str, Any] = {"prepare": False}  # a pooler may not carry a prepared statement
PATIENCE = 30.0  # s, for finding out what became of a commit


@dataclass(frozen=True)
class Server:
    url: str = field(repr=False)
    password: str | None = field(default=None, repr=False)

    def address(self) -> URL:
        try:
            url = make_url(self.url).set(drivername="postgresql+psycopg")
        except (ArgumentError, ValueError):
            raise InputError("Write the address like postgresql://user@host/database.") from None
        return url.set(password=self.password) if self.password else url

    def __str__(self) -> str:
        url = self.address()
        host = url.host or url.query.get("host", "this computer")
        return f"{url.database} on {host}"


class SharedStore(Store):
    """The store on PostgreSQL. `path` only names the files that each computer keeps beside it."""

    is_shared = True

    def __init__(self, server: Server, path: Path, daemon: str, *, create: bool = False) -> None:
        try:
            import psycopg
        except ImportError:
            raise InputError(
                'A store on PostgreSQL needs its driver. Install this project with "[postgresql]".'
            ) from None
        self.path, self.daemon, self._server = path, daemon, server
        self._errors = (DBAPIError, psycopg.Error)
        self._writer, self._turn, self._file = None, threading.Lock(), None
        self._is_the_daemon = False
        self._last_written: tuple[int, str] | None = None
        self._engine = create_engine(
            server.address(),
            isolation_level="AUTOCOMMIT",  # transactions are begun here
            pool_pre_ping=True,
            max_overflow=30,
            connect_args=_OF_THE_LINK,
        )
        try:
            self._require_links_of_our_own()
            self._require_tables(create=create)
        except BaseException:
            self.close()
            raise

    def __str__(self) -> str:
        return str(self._server)

    def opener(self) -> Callable[[], Store]:
        return partial(SharedStore, self._server, self.path, self.daemon or "")

    def _require_tables(self, *, create: bool) -> None:
        with self.reading() as connection:
            found = postgresql_schema.format_of(connection)
        if found is None and create:
            with self.writing() as connection:
                if postgresql_schema.format_of(connection) is None:  # another may have been quicker
                    postgresql_schema.create(connection)
                    postgresql_schema.grant(connection, role_of(connection))
        elif found is None:
            raise InputError(f"The database {self} has no store yet.", Need.SHARE)
        else:
            self._take_format(found)

    def read_format(self) -> None:
        self._require_tables(create=False)

    def migrate(self, connection: Connection) -> None:
        if postgresql_schema.format_of(connection) != FORMAT:  # another may have been quicker
            postgresql_schema.upgrade(connection)
        self.format = FORMAT

    def has_a_daemon(self) -> bool:
        """Whether any computer's daemon is at work on this store."""
        held = (
            f"SELECT count(*) FROM pg_locks WHERE locktype = 'advisory' AND classid = {DAEMONS}"
            " AND database = (SELECT oid FROM pg_database WHERE datname = current_database())"
        )
        with self.reading() as connection:
            return bool(connection.exec_driver_sql(held).scalar())

    def _failure(self, error: Exception) -> StoreError:
        cause = " ".join(str(getattr(error, "orig", error)).split("\n")[0].split()).rstrip(".")
        return StoreError(
            f"The store {self} failed: {cause}. Check the server, the network and the role's "
            "rights."
        )

    @contextlib.contextmanager
    def reading(self) -> Iterator[Connection]:
        try:
            with self._engine.connect() as connection:
                connection.exec_driver_sql(_BEGIN_READING)
                try:
                    yield connection
                finally:
                    with contextlib.suppress(*self._errors):
                        if not connection.invalidated:
                            driver(connection).rollback()
        except self._errors as error:
            raise self._failure(error) from None

    def _require_links_of_our_own(self) -> None:
        """Refuse a pooler that lends one link to several clients, since our locks stay on it."""
        ask = "SELECT pg_backend_pid()"
        try:
            with self._engine.connect() as first, self._engine.connect() as second:
                ours, theirs = (
                    {driver(link).execute(ask, **_UNPREPARED).fetchone() for _ in range(3)}
                    for link in (first, second)
                )
        except self._errors as error:
            raise self._failure(error) from None
        if ours & theirs or len(ours) > 1:
            raise StoreError(
                f"The store {self} is reached through a pooler in transaction mode. Connect"
                " directly, or set PgBouncer's pool_mode to session."
            )

    def act_as_daemon(self) -> None:
        self._is_the_daemon = True
        self._hang_up()
        with self.writing():
            pass

    def _hang_up(self) -> None:
        if self._writer is not None:
            self._writer.invalidate()
            self._writer.close()
            self._writer = None

    def _connect(self) -> Connection:
        if self._is_the_daemon:  # the pooler may have been set otherwise meanwhile
            self._require_links_of_our_own()
        connection = self._writer = self._engine.connect()
        with connection.begin():
            connection.exec_driver_sql(_OF_A_WRITER)
            if self._is_the_daemon:
                self._claim_the_name(connection)
            if self._last_written and not chain.holds(connection, *self._last_written):
                raise StoreError(
                    f"The store {self} lacks entries that this computer wrote. If it was restored,"
                    " start the daemon again."
                )
        return connection

    def _claim_the_name(self, connection: Connection) -> None:
        """Take this daemon's name for good, since two of one name would carry on the same runs."""
        claim = text(f"SELECT pg_try_advisory_lock({DAEMONS}, hashtext(:name))")
        for _ in range(20):  # the server may not have noticed yet that our last link has gone
            if connection.execute(claim, {"name": self.daemon}).scalar():
                return
            time.sleep(0.1)
        raise StoreError(
            f"Another daemon uses the store {self} as {self.daemon}. Stop it, or give this one"
            " its own `name` under [store]."
        )

    def _begin(self) -> Connection:
        if self._writer is not None:
            try:
                driver(self._writer).execute(_BEGIN_WRITING)
                return self._writer
            except self._errors:
                self._hang_up()  # it may have died while it was idle
        try:
            connection = self._connect()
            driver(connection).execute(_BEGIN_WRITING)
        except BaseException:
            self._hang_up()
            raise
        return connection

    @contextlib.contextmanager
    def writing(self, *, patient: bool = True) -> Iterator[Connection]:
        with self._turn:
            link = None
            try:
                connection = self._begin()
                connection.info.pop(chain.APPENDED, None)
                connection.info.pop(ENDED_RUNS, None)
                with connection.begin():
                    yield connection
                    self._before_commit(connection)
                    if connection.in_transaction():
                        link = connection.info.get(chain.APPENDED)
            except self._errors as error:
                self._hang_up()
                if link is None or not self._was_committed(link, PATIENCE if patient else 0):
                    raise self._failure(error) from None
            self._last_written = link or self._last_written

    def _was_committed(self, link: tuple[int, str], patience: float) -> bool:
        """Whether the journal has this entry. Taking the lock again waits for its transaction's
        end.
        """
        deadline = time.monotonic() + patience
        while time.monotonic() < deadline:
            try:
                connection = self._begin()
                with connection.begin():
                    return chain.holds(connection, *link)
            except (StoreError, *self._errors):
                self._hang_up()
                time.sleep(0.2)
        raise InDoubtError(
            f"The store {self} went out of reach in mid-commit. When it is back, look whether this"
            " was done before you repeat it."
        )

    @contextlib.contextmanager
    def passwords(self, *, alone: bool) -> Iterator[Connection]:
        """A connection for the table of passwords. Each statement on it is committed at once."""
        try:
            with self._engine.connect() as connection:
                try:
                    if alone:
                        connection.exec_driver_sql(f"SELECT pg_advisory_lock({PASSWORDS}, 0)")
                    yield connection
                finally:
                    if alone:
                        connection.invalidate()  # which lets the lock go
        except self._errors as error:
            raise self._failure(error) from None


def role_of(connection: Connection) -> str:
    return str(connection.exec_driver_sql("SELECT current_user").scalar())
