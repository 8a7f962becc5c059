"""When the store was last restored, and which computers have reported their numbers since."""

import socket
import time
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


def note_restoring(connection: Connection) -> None:
    """Record that the store is restored now, in a second that no earlier restoring has."""
    time.sleep(1 - time.time() % 1)
    cursors.move_cursor(connection, _RESTORED_FOR_ALL, int(time.time()))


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
