"""The computers of a shared store, and which of them have not been heard since it was restored.

One that still uses the old database may be giving numbers of which the restored one knows nothing.
Each computer is a cursor, which holds the last restoring that it has seen.
"""

import socket
from collections import Counter
from typing import NamedTuple

from sqlalchemy import Connection

from counterpoise.records.store import cursors
from counterpoise.records.store.sqlite import Store

_RESTORED_FOR_ALL = "restored for all"  # its cursor holds the time, in s
_APART = "\x1f"
_COMPUTER = f"computer{_APART}"


class Computer(NamedTuple):
    name: str
    place: str  # a configuration that was copied brings its name along

    @classmethod
    def of(cls, store: Store) -> "Computer":
        assert store.daemon is not None
        return cls(store.daemon, f"{socket.gethostname()}:{store.path.parent.resolve()}")

    @property
    def cursor(self) -> str:
        return _COMPUTER + _APART.join(self)


def last_restored(connection: Connection) -> int:
    return cursors.read_cursor(connection, _RESTORED_FOR_ALL) or 0


def begin(connection: Connection, restored: int) -> None:
    cursors.move_cursor(connection, _RESTORED_FOR_ALL, restored)


def has_answered(connection: Connection, computer: Computer) -> bool:
    return cursors.read_cursor(connection, computer.cursor) == last_restored(connection)


def answer(connection: Connection, computer: Computer) -> None:
    cursors.move_cursor(connection, computer.cursor, last_restored(connection))


def computers(connection: Connection) -> list[Computer]:
    listed = cursors.cursors_under(connection, _COMPUTER)
    return sorted(Computer(*cursor.rsplit(_APART, 1)) for cursor in listed)


def absent(connection: Connection) -> dict[str, Computer]:
    """Each by its name, and by its place too where another has the same name."""
    roll = computers(connection)
    bearers = Counter(computer.name for computer in roll)
    return {
        each.name if bearers[each.name] == 1 else f"{each.name} at {each.place}": each
        for each in roll
        if not has_answered(connection, each)
    }


def strike_off(connection: Connection, computer: Computer) -> None:
    cursors.drop_cursor(connection, computer.cursor)
