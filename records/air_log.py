"""The air that is logged all the time, whether or not a run is in progress."""

import json
from datetime import datetime, timedelta
from typing import NamedTuple

from sqlalchemy import Connection, func, insert, select

from counterpoise.records import codec
from counterpoise.records.air_values import AirValues, LoggerSample
from counterpoise.records.journal import timestamp
from counterpoise.records.store import Store
from counterpoise.records.tables import air

HISTORY = timedelta(hours=12)  # the longest span of OIML R 111-1, table C.1
_TEN_MINUTES = len("2026-01-01T12:3")


class Logged(NamedTuple):
    time: datetime
    air: AirValues


def log_sample(logger: str, time: str, sample: LoggerSample, connection: Connection) -> None:
    body = json.dumps(codec.to_json(sample), separators=(",", ":"))
    connection.execute(insert(air), {"logger": logger, "time": time, "body": body})


def history(store: Store, logger: str, until: datetime) -> list[Logged]:
    """The first sample of every ten minutes in the hours before a run."""
    query = (
        select(func.min(air.c.time), air.c.body)
        .where(
            air.c.logger == logger, air.c.time.between(timestamp(until - HISTORY), timestamp(until))
        )
        .group_by(func.substr(air.c.time, 1, _TEN_MINUTES))
        .order_by(func.min(air.c.time))
    )
    with store.reading() as connection:
        return [
            Logged(datetime.fromisoformat(time), codec.from_json(AirValues, json.loads(body)))
            for time, body in connection.execute(query)
        ]
