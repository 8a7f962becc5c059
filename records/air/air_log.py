"""The air that is logged all the time, whether or not a run is in progress.

Each sample is linked to the one before it by a hash. Every sixty samples, the last link is sealed
in the journal, and those samples are packed into a block.
"""

import contextlib
import hashlib
import json
import zlib
from collections import deque
from collections.abc import Iterator, Mapping
from datetime import datetime, timedelta
from itertools import islice, takewhile
from typing import NamedTuple

from sqlalchemy import ColumnElement, Connection, delete, func, insert, select

from counterpoise.language.needs import Need
from counterpoise.records import journal, json_codec
from counterpoise.records.errors import StoreError
from counterpoise.records.events import AirSealed
from counterpoise.records.events.air_values import AirValues, LoggerSample
from counterpoise.records.events.event_json import UNREADABLE
from counterpoise.records.journal import timestamp
from counterpoise.records.store import chain, tables
from counterpoise.records.store.copying import ROWID
from counterpoise.records.store.sqlite import Store, streamed
from counterpoise.records.store.tables import air, air_blocks

HISTORY = timedelta(hours=12)  # the longest span of OIML R 111-1, table C.1
_TEN_MINUTES = len("2026-01-01T12:3")
SAMPLES_TO_A_SEAL = 60
_DAMAGED = (*UNREADABLE, zlib.error)

_FIRST, _LAST = func.min(tables.journal.c.seq), func.max(tables.journal.c.seq)


class Logged(NamedTuple):
    time: datetime
    air: AirValues


class Sample(NamedTuple):
    logger: str
    time: str
    content: str  # a LoggerSample's JSON, as it is hashed

    def link_after(self, previous: str) -> str:
        start = json.dumps([previous, self.logger, self.time])[:-1]
        return hashlib.sha256(f"{start}, {self.content}]".encode()).hexdigest()


class _Linked(NamedTuple):
    sample: Sample
    link: str  # as it must be
    is_sound: bool  # what is stored with it agrees
    row: int = 0  # in the table of the newest samples


def _unpacked(content: bytes) -> list[Sample]:
    return [Sample(*each) for each in json.loads(zlib.decompress(content))]


def _end_of_blocks(connection: Connection, at_most: int = 2**62) -> tuple[int, str]:
    """How many samples are in blocks, and the link of the last."""
    blocks = air_blocks.c
    query = select(blocks.last, blocks.link).where(blocks.last <= at_most)
    last = connection.execute(query.order_by(blocks.last.desc()).limit(1)).first()
    return (last[0], last[1]) if last else (0, chain.GENESIS)


def _sealed(connection: Connection, which: ColumnElement[int], *among: ColumnElement[bool]) -> int:
    """How many samples the first or the last of the seals covers."""
    rows = tables.journal.c
    seq = select(which).where(rows.subject == AirSealed.event, *among).scalar_subquery()
    found = next(journal.entries(connection, rows.seq == seq), None)
    return found.samples if isinstance(found, AirSealed) else 0


def _newest(connection: Connection, count: int, link: str) -> Iterator[_Linked]:
    """The samples after the blocks. The first release stored no links with them, and no seals."""
    is_linked, first_seal = False, _sealed(connection, _FIRST)
    for number, row in enumerate(streamed(connection, select(air), ROWID), count + 1):
        body = json.loads(row.body)
        stored, sample = body.pop("link", None), Sample(row.logger, row.time, json.dumps(body))
        is_linked = is_linked or stored is not None or 0 < first_seal < number
        link = sample.link_after(link)
        yield _Linked(sample, link, stored == link or not is_linked, row.place)


def _chain(connection: Connection, count: int, link: str) -> Iterator[_Linked]:
    """Every sample after the block that ends with this count and link."""
    for block in streamed(connection, select(air_blocks), air_blocks.c.last, count):
        samples = _unpacked(block.content)
        times = [sample.time for sample in samples]
        for number, sample in enumerate(samples, 1):
            count, link = count + 1, sample.link_after(link)
            stored = (block.last, block.link, block.earliest, block.latest)
            is_sound = number < len(samples) or stored == (count, link, min(times), max(times))
            yield _Linked(sample, link, is_sound)
    yield from _newest(connection, count, link)


def unpacked_count(connection: Connection) -> int:
    return connection.scalar(select(func.count()).select_from(air)) or 0


def _end(connection: Connection) -> tuple[int, str]:
    count, link = _end_of_blocks(connection)
    last = connection.scalar(select(air.c.body).order_by(ROWID.desc()).limit(1))
    if last is not None:
        link = json.loads(last).get("link") or deque(_newest(connection, count, link), 1)[0].link
    return count + unpacked_count(connection), link


def log_samples(logger: str, samples: Mapping[str, LoggerSample], connection: Connection) -> None:
    """Add each sample under its time."""
    (count, link), rows = _end(connection), []
    for time, sample in samples.items():
        body = json_codec.to_json(sample)
        body["link"] = link = Sample(logger, time, json.dumps(body)).link_after(link)
        rows.append({"logger": logger, "time": time, "body": json.dumps(body)})
    connection.execute(insert(air), rows)
    if count % SAMPLES_TO_A_SEAL + len(rows) >= SAMPLES_TO_A_SEAL:
        seal(connection)
        pack(connection)


def seal(connection: Connection) -> None:
    """Journal the log's last link, unless that has been done."""
    count, link = _end(connection)
    if count > _sealed(connection, _LAST):
        journal.append(connection, AirSealed(samples=count, link=link))


def pack(connection: Connection, most: int = 6000) -> int:
    """Move the oldest samples into blocks. Gives how many.

    It stops before one that was changed, which stays as it is for `verify` to find.
    """
    (count, link), sound = _end_of_blocks(connection), list[_Linked]()
    with contextlib.suppress(*UNREADABLE):
        sound.extend(
            takewhile(lambda each: each.is_sound, islice(_newest(connection, count, link), most))
        )
    blocks = []
    for first in range(0, len(sound), SAMPLES_TO_A_SEAL):
        some = sound[first : first + SAMPLES_TO_A_SEAL]
        times = [each.sample.time for each in some]
        content = zlib.compress(json.dumps([each.sample for each in some]).encode())
        block = (count + first + len(some), min(times), max(times), some[-1].link, content)
        blocks.append(dict(zip(air_blocks.c.keys(), block, strict=True)))
    if blocks:
        connection.execute(insert(air_blocks), blocks)
        connection.execute(delete(air).where(ROWID.between(sound[0].row, sound[-1].row)))
    return len(sound)


def fault(connection: Connection, since: int = 0) -> str | None:
    """The first place at which the log is not as it was written.

    It trusts the blocks that were sealed up to the journal's entry `since`.
    """
    rows = tables.journal.c
    filed = rows.subject == AirSealed.event
    count, link = _end_of_blocks(connection, _sealed(connection, _LAST, rows.seq <= since))
    later = streamed(connection, select(tables.journal).where(filed), rows.seq, since)
    seals = (each for each in map(journal.as_event, later) if isinstance(each, AirSealed))
    seal = next(seals, None)
    try:
        for each in _chain(connection, count, link):
            count, is_changed = count + 1, not each.is_sound
            while seal and seal.samples == count:
                is_changed, seal = is_changed or seal.link != each.link, next(seals, None)
            if is_changed:
                return f"The air log was changed at or before its sample of {each.sample.time}."
    except _DAMAGED:
        return f"Sample {count + 1} of the air log cannot be read."
    if seal:
        most = max(each.samples for each in (seal, *seals))
        return f"The air log had {most} samples, and has {count}. Its end was cut off."
    return None


def samples_between(connection: Connection, first: str, last: str) -> Iterator[Sample]:
    """Every logger's samples from one timestamp to another, with their raw lines."""
    blocks = air_blocks.c
    wanted = select(blocks.last).where(blocks.latest >= first, blocks.earliest <= last)
    for number in sorted(connection.scalars(wanted)):
        content = connection.execute(select(blocks.content).where(blocks.last == number))
        try:
            samples = _unpacked(content.scalar_one())
        except _DAMAGED:
            raise StoreError(
                f"The air log cannot be read before its sample {number}.", Need.VERIFY
            ) from None
        yield from (each for each in samples if first <= each.time <= last)
    for row in connection.execute(select(air).where(air.c.time.between(first, last))).all():
        yield Sample(*row)


def history(store: Store, logger: str, until: datetime) -> list[Logged]:
    """The first sample of every ten minutes in the hours before a run."""
    firsts: dict[str, Sample] = {}
    with store.reading() as connection:
        samples = samples_between(connection, timestamp(until - HISTORY), timestamp(until))
        for sample in sorted(each for each in samples if each.logger == store.own(logger)):
            firsts.setdefault(sample.time[:_TEN_MINUTES], sample)
    return [
        Logged(datetime.fromisoformat(time), json_codec.from_json(AirValues, json.loads(content)))
        for _, time, content in firsts.values()
    ]
