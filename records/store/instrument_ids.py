"""Which computers of a shared store have an instrument of which id.

Two rooms that both call their logger "room" would get each other's corrections.
"""

from collections.abc import Iterable
from datetime import date

from sqlalchemy import Connection, delete

from counterpoise.records.store import cursors, tables

_PREFIX, _BETWEEN = "instrument\x1f", "\x1f"
FORGOTTEN_AFTER = 30  # days, since a computer that is scrapped says no goodbye


def declare(connection: Connection, daemon: str, ids: Iterable[str]) -> None:
    """Record this computer's instruments. Each is a cursor that holds the day."""
    own = tables.cursors.c.name.startswith(f"{_PREFIX}{daemon}{_BETWEEN}", autoescape=True)
    connection.execute(delete(tables.cursors).where(own))
    for name in ids:
        cursors.move_cursor(
            connection, f"{_PREFIX}{daemon}{_BETWEEN}{name}", date.today().toordinal()
        )


def elsewhere(connection: Connection, daemon: str) -> dict[str, list[str]]:
    """The other daemons, by the ids that they have."""
    forgotten = date.today().toordinal() - FORGOTTEN_AFTER
    found: dict[str, list[str]] = {}
    for cursor, day in sorted(cursors.cursors_under(connection, _PREFIX).items()):
        other, name = cursor.split(_BETWEEN, 1)
        if day > forgotten and other != daemon:
            found.setdefault(name, []).append(other)
    return found
