"""Named numbers beside the journal, such as how far MQTT has been published."""

from sqlalchemy import Connection, delete, select

from counterpoise.records.store.chain import last_link
from counterpoise.records.store.sqlite import in_dialect
from counterpoise.records.store.tables import cursors

LISTED = "lists"  # the entry up to which the lists have taken the journal in
AFFECTED = f"{LISTED} of affected runs, edition "  # the same for those, with the rules' edition


def read_cursor(connection: Connection, name: str) -> int | None:
    return connection.execute(select(cursors.c.seq).where(cursors.c.name == name)).scalar()


def cursors_under(connection: Connection, prefix: str) -> dict[str, int]:
    """The cursors that begin with this prefix, each by the rest of its name."""
    query = select(cursors).where(cursors.c.name.startswith(prefix, autoescape=True))
    return {name.removeprefix(prefix): seq for name, seq in connection.execute(query)}


def forget_under(connection: Connection, prefix: str) -> None:
    connection.execute(delete(cursors).where(cursors.c.name.startswith(prefix, autoescape=True)))


def drop_cursor(connection: Connection, name: str) -> None:
    connection.execute(delete(cursors).where(cursors.c.name == name))


def open_cursor(connection: Connection, name: str) -> int:
    """How far a consumer has got. A new one starts at the journal's end."""
    seq = read_cursor(connection, name)
    if seq is None:
        seq = last_link(connection)[0]
        move_cursor(connection, name, seq)
    return seq


def move_cursor(connection: Connection, name: str, seq: int) -> None:
    upsert = "INSERT INTO cursors VALUES (?, ?) ON CONFLICT (name) DO UPDATE SET seq = excluded.seq"
    connection.exec_driver_sql(in_dialect(connection, upsert), (name, seq))
