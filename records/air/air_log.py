"""The air that is logged all the time, whether or not a run is in progress."""

import hashlib
import json
from collections import deque
from collections.abc import Iterator, Mapping
from datetime import datetime, timedelta
from typing import NamedTuple

from sqlalchemy import BigInteger, Connection, func, insert, literal_column, select

from counterpoise.records import journal, json_codec
from counterpoise.records.events import AirSealed
from counterpoise.records.events.air_values import AirValues, LoggerSample
from counterpoise.records.events.event_json import UNREADABLE
from counterpoise.records.journal import timestamp
from counterpoise.records.store import chain, tables
from counterpoise.records.store.sqlite import Store, streamed
from counterpoise.records.store.tables import air

HISTORY = timedelta(hours=12)  # the longest span of OIML R 111-1, table C.1
_TEN_MINUTES = len("2026-01-01T12:3")

SAMPLES_TO_A_SEAL = 60
_ROW = literal_column("air.rowid", BigInteger)


class Logged(NamedTuple):
    time: datetime
    air: AirValues


def _link(previous: str, logger: str, time: str, body: dict[str, object]) -> str:
    content = {key: value for key, value in body.items() if key != "link"}
    return hashlib.sha256(json.dumps([previous, logger, time, content]).encode()).hexdigest()


def _chain(
    connection: Connection, start: AirSealed | None = None
) -> Iterator[tuple[str, str | None, str]]:
    """Each sample's link as it must be and as it is stored, with its time. Format 1 stored none."""
    link = start.link if start else chain.GENESIS
    for row in streamed(connection, select(air), _ROW, start.samples if start else -(2**62)):
        body = json.loads(row.body)
        link = _link(link, row.logger, row.time, body)
        yield link, body.get("link"), row.time


def _end(connection: Connection) -> tuple[int, str]:
    last = connection.execute(select(_ROW, air.c.body).order_by(_ROW.desc()).limit(1)).first()
    if last is None:
        return 0, chain.GENESIS
    return last[0], json.loads(last.body).get("link") or deque(_chain(connection), 1)[0][0]


def log_samples(logger: str, samples: Mapping[str, LoggerSample], connection: Connection) -> None:
    """Each sample under its time."""
    (count, link), rows = _end(connection), []
    for time, sample in samples.items():
        body = json_codec.to_json(sample)
        body["link"] = link = _link(link, logger, time, body)
        text = json.dumps(body, separators=(",", ":"))
        rows.append({"logger": logger, "time": time, "body": text})
    connection.execute(insert(air), rows)
    if count % SAMPLES_TO_A_SEAL + len(rows) >= SAMPLES_TO_A_SEAL:
        seal(connection)


def seal(connection: Connection) -> None:
    """Journal the log's last link, unless that has been done."""
    filed = tables.journal.c.subject == AirSealed.event
    newest = select(func.max(tables.journal.c.seq)).where(filed).scalar_subquery()
    last = next(journal.entries(connection, tables.journal.c.seq == newest), None)
    count = connection.execute(select(func.max(_ROW)).select_from(air)).scalar() or 0
    if count > (last.samples if isinstance(last, AirSealed) else 0):
        journal.append(connection, AirSealed(samples=count, link=_end(connection)[1]))


def fault(connection: Connection, since: int = 0) -> str | None:
    """The first place at which the log is not as it was written.

    It trusts all that was sealed up to the journal's entry `since`.
    """
    rows = tables.journal.c
    filed = rows.subject == AirSealed.event
    trusted = select(func.max(rows.seq)).where(filed, rows.seq <= since).scalar_subquery()
    start = next(journal.entries(connection, rows.seq == trusted), None)
    start = start if isinstance(start, AirSealed) else None
    later = streamed(connection, select(tables.journal).where(filed), rows.seq, since)
    seals = (each for each in map(journal.as_event, later) if isinstance(each, AirSealed))
    seal, count, is_linked = next(seals, None), start.samples if start else 0, False
    try:
        for link, stored, time in _chain(connection, start):
            count, is_linked = count + 1, is_linked or stored is not None
            is_changed = is_linked and stored != link
            while seal and seal.samples == count:
                is_changed, seal = is_changed or seal.link != link, next(seals, None)
            if is_changed:
                return f"The air log was changed at or before its sample of {time}."
    except UNREADABLE:
        return f"Sample {count + 1} of the air log cannot be read."
    if seal:
        most = max(each.samples for each in (seal, *seals))
        return f"The air log had {most} samples, and has {count}. Its end was cut off."
    return None


def history(store: Store, logger: str, until: datetime) -> list[Logged]:
    """The first sample of every ten minutes in the hours before a run."""
    own = air.c.logger == store.own(logger)
    firsts = (
        select(func.min(air.c.time))
        .where(own, air.c.time.between(timestamp(until - HISTORY), timestamp(until)))
        .group_by(func.substr(air.c.time, 1, _TEN_MINUTES))
    )
    with store.reading() as connection:
        times = list(connection.execute(firsts).scalars())
        query = select(air.c.time, air.c.body).where(own, air.c.time.in_(times))
        return [
            Logged(datetime.fromisoformat(time), json_codec.from_json(AirValues, json.loads(body)))
            for time, body in connection.execute(query.order_by(air.c.time))
        ]
