"""The computers of a shared store, and which of them have not been heard since it was restored.

One that still uses the old database may be giving numbers of which the restored one knows nothing.
Each computer is a cursor, which holds the last restoring that it has seen.
"""

from sqlalchemy import Connection, delete, select

from counterpoise.records import journal
from counterpoise.records.tables import cursors

_RESTORED_FOR_ALL = "restored for all"  # its cursor holds the time, in s
_COMPUTER = "computer\x1f"


def last_restored(connection: Connection) -> int:
    return journal.read_cursor(connection, _RESTORED_FOR_ALL) or 0


def begin(connection: Connection, restored: int) -> None:
    journal.move_cursor(connection, _RESTORED_FOR_ALL, restored)


def has_answered(connection: Connection, computer: str) -> bool:
    return journal.read_cursor(connection, _COMPUTER + computer) == last_restored(connection)


def answer(connection: Connection, computer: str) -> None:
    journal.move_cursor(connection, _COMPUTER + computer, last_restored(connection))


def absent(connection: Connection) -> list[str]:
    query = select(cursors.c.name).where(
        cursors.c.name.startswith(_COMPUTER), cursors.c.seq < last_restored(connection)
    )
    return sorted(name.removeprefix(_COMPUTER) for name in connection.execute(query).scalars())


def strike_off(connection: Connection, computer: str) -> None:
    connection.execute(delete(cursors).where(cursors.c.name == _COMPUTER + computer))
