"""The end of the journal's chain of hashes."""

import hashlib
import json
from collections.abc import Sequence
from typing import Any

from sqlalchemy import Connection, select

from counterpoise.records.store.sqlite import driver
from counterpoise.records.store.tables import journal

APPENDED = "appended"  # under this key, a connection's `info` has the last link that it added

GENESIS = "0" * 64

# The two statements on the path of every reading go straight to the driver.
_LAST = "SELECT seq, hash FROM journal ORDER BY seq DESC LIMIT 1"


def link_hash(previous: str, columns: Sequence[Any]) -> str:
    """SHA-256 of the previous hash and this entry's seq, run, time, event, subject and body."""
    return hashlib.sha256(json.dumps([previous, *columns]).encode()).hexdigest()


def last_link(connection: Connection) -> tuple[int, str]:
    seq, digest = driver(connection).execute(_LAST).fetchone() or (0, GENESIS)
    return seq, digest


def holds(connection: Connection, seq: int, digest: str) -> bool:
    found = connection.execute(select(journal.c.hash).where(journal.c.seq == seq)).scalar()
    return (found or GENESIS) == digest
