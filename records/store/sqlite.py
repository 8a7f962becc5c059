"""The SQLite file: opening, migrating and transactions."""

import contextlib
import fcntl
import sqlite3
import threading
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, Self, TypeVar, cast

from sqlalchemy import URL, ColumnElement, Connection, Row, Select, create_engine, event
from sqlalchemy.exc import DBAPIError

from counterpoise.metrology.errors import InputError
from counterpoise.records.errors import DiskFullError, StoreError
from counterpoise.records.store.tables import FORMAT

MIGRATIONS = Path(__file__).parent / "migrations"
T = TypeVar("T")
LONGEST_WAIT, _TRY_EVERY = 10.0, 0.002  # s, for another process's transaction
ENDED_RUNS = "ended runs"  # under this key, `info` has those that its transaction has ended
CHANGES_LISTS = "changes lists"  # a connection's `info` has this key if its transaction does that


def _configure(connection: sqlite3.Connection, _record: Any) -> None:
    connection.isolation_level = None  # transactions are begun here, not by the sqlite3 module
    connection.execute("PRAGMA busy_timeout = 10000")
    connection.execute("PRAGMA synchronous = FULL")


def driver(connection: Connection) -> sqlite3.Connection:
    """The database driver's own connection. That of psycopg has the same `execute`."""
    return cast(sqlite3.Connection, connection.connection.driver_connection)


def in_dialect(connection: Connection, statement: str) -> str:
    return statement if connection.dialect.name == "sqlite" else statement.replace("?", "%s")


def streamed(
    connection: Connection,
    query: Select[Any],
    key: ColumnElement[int],
    after: int = -(2**62),
    at_a_time: int = 1000,
) -> Iterator[Row[Any]]:
    """Yield rows in the order of `key`, some at a time, so that memory stays level."""
    while rows := connection.execute(
        query.add_columns(key.label("place")).where(key > after).order_by(key).limit(at_a_time)
    ).all():
        yield from rows
        after = rows[-1].place


def migrate_file(connection: Connection, to_format: str) -> None:
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    command.upgrade(config, to_format)


class Store:
    """The open database, for any thread. Writes take turns on one connection; reads do not wait."""

    is_shared = False
    is_alone = False  # no other process can open it
    daemon: str | None = None  # on a shared store, the name of this computer's
    format = FORMAT  # a store of an earlier one is opened as it is, until `migrate` is called
    # Each is called before the commit of a transaction that changes a list.
    before_commit: tuple[Callable[[Connection], None], ...] = ()

    def __init__(self, path: Path, *, create: bool = False, even_if_full: bool = False) -> None:
        """On a full disk SQLite cannot make the file that its processes share. `even_if_full`
        then goes on without it, which locks all other processes out."""
        if not create and not path.exists():
            raise InputError(f"There is no store at {path} yet. Check `path` under [store].")
        self.path = path
        self._writer: Connection | None = None
        self._turn = threading.Lock()
        self._file: tuple[int, int] | None = None
        if create:
            # If that fails, opening it says why.
            with contextlib.suppress(OSError):
                path.touch(0o644, exist_ok=False)
        try:
            self._open()
        except DiskFullError:
            if not even_if_full:
                raise
            self.is_alone = True
            self._open(vfs="unix-excl")
        self._file = self._identity()

    def _open(self, **options: str) -> None:
        # With "rw", SQLite makes no empty file in the place of one that has vanished.
        query = {"uri": "true", "mode": "rw", **options}
        url = URL.create("sqlite", database=self.path.absolute().as_uri(), query=query)
        self._engine = create_engine(url)
        event.listen(self._engine, "connect", _configure)
        try:
            self.read_format()
        except BaseException:
            self.close()
            raise

    def __str__(self) -> str:
        return str(self.path)

    def own(self, name: str) -> str:
        """This computer's form of a name that others may use too, such as a logger's."""
        return f"{name} @ {self.daemon}" if self.daemon else name

    def opener(self) -> Callable[[], "Store"]:
        """How another process opens this store."""
        return partial(Store, self.path)

    def act_as_daemon(self) -> None:
        """Raises StoreError if another daemon has our name."""

    def has_a_daemon(self) -> bool:
        """Whether a daemon is at work on this store."""
        try:
            with Path(f"{self.path.resolve()}.lock").open() as lock:
                fcntl.flock(lock, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            return True
        except OSError:  # none has ever used it
            pass
        return False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        if self._writer is not None:
            self._writer.close()
            self._writer = None
        self._engine.dispose()

    def _identity(self) -> tuple[int, int] | None:
        try:
            found = self.path.stat()
        except OSError:
            return None
        return found.st_dev, found.st_ino

    def require_in_place(self) -> None:
        """Fail if the file has gone. SQLite would write on to a nameless file, or make an empty
        one.
        """
        if self._file and (now := self._identity()) != self._file:
            what = "was exchanged for another file" if now else "has vanished"
            raise StoreError(
                f"The store {self.path} {what}. Put it back. If it is lost, stop the daemon and"
                " restore a backup."
            )

    def _failure(self, error: Exception) -> StoreError:
        self.require_in_place()
        cause = getattr(error, "orig", error)
        if getattr(cause, "sqlite_errorname", "") in ("SQLITE_FULL", "SQLITE_IOERR_SHMSIZE"):
            return DiskFullError(f"The disk of the store {self.path} is full. Make free space.")
        if getattr(cause, "sqlite_errorname", "") == "SQLITE_BUSY":
            return StoreError(
                f"The store {self.path} is locked: another program is writing to it. Close that"
                " program, such as a database browser with unsaved changes."
            )
        return StoreError(
            f"The store {self.path} failed: {cause}. "
            "Check that its folder exists, may be written, and has free space."
        )

    @contextlib.contextmanager
    def reading(self) -> Iterator[Connection]:
        """A connection that sees one unchanging state of the store."""
        self.require_in_place()
        try:
            with self._engine.connect() as connection:
                connection.exec_driver_sql("BEGIN")
                yield connection
        except (DBAPIError, sqlite3.Error) as error:
            raise self._failure(error) from None

    def _begin_writing(self, patience: float) -> Connection:
        """Begin a transaction, after waiting so long for another process's to end."""
        if self._writer is None:
            self._writer = self._engine.connect()
            driver(self._writer).execute("PRAGMA busy_timeout = 0")  # the waiting is done here
        deadline = time.monotonic() + patience
        while True:
            try:
                # IMMEDIATE, so that no other process can add to the chain between our reading its
                # end and our extending it.
                driver(self._writer).execute("BEGIN IMMEDIATE")
                return self._writer
            except sqlite3.OperationalError as error:
                if (
                    not error.sqlite_errorname.startswith("SQLITE_BUSY")
                    or time.monotonic() >= deadline
                ):
                    raise
            time.sleep(_TRY_EVERY)

    def _lost(self, error: Exception) -> StoreError:
        failure = self._failure(error)
        # A connection can stay read-only after the disk has come back. But one that is closed on a
        # full disk cannot be opened again, not even to read.
        if not isinstance(failure, DiskFullError):
            self.close()
        return failure

    @contextlib.contextmanager
    def writing(self, *, patient: bool = True) -> Iterator[Connection]:
        """A transaction that is on the disk when the block ends, or else leaves no trace.

        A shared store may have to find out which, and unless `patient`, leaves that to the caller.
        """
        with self._turn:
            self.require_in_place()
            try:
                connection = self._begin_writing(LONGEST_WAIT)
                with connection.begin():
                    connection.info.pop(ENDED_RUNS, None)
                    yield connection
                    self._before_commit(connection)
            except (DBAPIError, sqlite3.Error) as error:
                raise self._lost(error) from None

    def write_at_once(self, work: Callable[[Connection], T]) -> T | None:
        """Commit work that uses only the driver and changes no list. None if it must wait."""
        if self.is_shared or self._writer is None or not self._turn.acquire(blocking=False):
            return None
        try:
            self.require_in_place()
            connection = self._begin_writing(0)
            with driver(connection):  # which commits, or rolls back
                return work(connection)
        except sqlite3.Error as error:
            if error.sqlite_errorname.startswith("SQLITE_BUSY"):
                return None
            raise self._lost(error) from None
        finally:
            self._turn.release()

    def _before_commit(self, connection: Connection) -> None:
        changes_lists = connection.info.pop(CHANGES_LISTS, False)
        for work in self.before_commit if changes_lists and connection.in_transaction() else ():
            work(connection)

    def _take_format(self, found: str) -> None:
        """Refuse a format that this release does not know. An empty one is another program's."""
        if not (found.isdigit() and int(found) <= int(FORMAT)):
            kind = (
                f"has format {found}, newer than this program" if found else "is another program's"
            )
            raise InputError(f"The database {self} {kind}. It has been left as it is.")
        self.format = found

    def read_format(self) -> None:
        """Find out which format the store has. An empty file gets the newest."""
        with self.reading() as connection:
            names = connection.exec_driver_sql("SELECT name FROM sqlite_master").scalars().all()
            found = ""
            if "alembic_version" in names:
                asked = connection.exec_driver_sql("SELECT version_num FROM alembic_version")
                found = asked.scalar() or ""
        if names:
            self._take_format(found)
            return
        with contextlib.closing(sqlite3.connect(self.path)) as plain:
            try:
                plain.execute("PRAGMA journal_mode = WAL")
            except sqlite3.Error as error:
                raise self._failure(error) from None
        with self.writing() as connection:
            self.migrate(connection)

    def migrate(self, connection: Connection) -> None:
        """Give the tables the newest format, in the caller's transaction."""
        migrate_file(connection, FORMAT)
        self.format = FORMAT
