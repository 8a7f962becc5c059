"""What is published for each entry of the journal, and under which topic."""

from collections.abc import Iterator
from dataclasses import dataclass
from urllib.parse import quote

from sqlalchemy import Connection

from counterpoise.daemon.messages.news import LiveAir, News, news_to_json
from counterpoise.metrology.units import parse_quantity
from counterpoise.procedures.results.result import Json
from counterpoise.procedures.sheets.document import get, parse_toml
from counterpoise.records import journal
from counterpoise.records.certificates import archive
from counterpoise.records.certificates.details import changes_in
from counterpoise.records.events import (
    AirTaken,
    Approved,
    CheckJudged,
    Event,
    Finished,
    Issued,
    OfCase,
    OfRun,
    RoomAlarm,
    SystemNotice,
    Withdrawn,
)
from counterpoise.records.store.sqlite import Store

_IN_NUMBERS = {"temperature": "celsius", "pressure": "pascal", "humidity": "percent"}
_LONGEST_IN_A_SHORT_FORM = 200  # characters of one value


@dataclass(frozen=True)
class Publication:
    levels: tuple[str, ...]  # of its topic, after the prefix
    payload: Json
    is_retained: bool = False

    @property
    def short_form(self) -> Json:
        """Its short values alone, for a broker that will not take it whole."""
        kept = {k: v for k, v in self.payload.items() if len(str(v)) <= _LONGEST_IN_A_SHORT_FORM}
        return kept | {"is_shortened": True}


def topic_level(name: str) -> str:
    """A user's name as exactly one level of a topic."""
    return "".join(c if c.isprintable() and c not in "/+#%" else quote(c, safe="") for c in name)


def payload_of(news: News) -> Json:
    payload = news_to_json(news)
    if isinstance(news, LiveAir | AirTaken):
        payload["numbers"] = {
            f"{quantity}_{_IN_NUMBERS[quantity]}": float(parse_quantity(written, quantity))
            for quantity, written in news.values.items()
        }
    return payload


def _whose(connection: Connection, run: int, up_to: int) -> Json:
    """A run's customer and order, as they were at that entry."""
    job = parse_toml(journal.first_event(connection, run).job)
    changed = dict(changes_in(n for n in archive.notes_on(connection, run) if n.seq <= up_to))

    def stated(table: str, key: str) -> str | None:
        value = changed.get(f"{table}.{key}", get(job, (table, key)))
        return str(value) if value else None

    return {
        "customer": stated("customer", "id"),
        "customer_name": stated("customer", "name"),
        "order": stated("order", "id"),
    }


def of_result(connection: Connection, result: Finished) -> Publication:
    payload = payload_of(result) | _whose(connection, result.run, result.seq)
    return Publication((result.balance, "result"), payload, is_retained=True)


class Selection:
    """Chooses what this daemon publishes. It remembers whose the newest runs are."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._ours: dict[int, bool] = {}

    def _is_ours(self, connection: Connection, run: int) -> bool:
        if run not in self._ours:
            self._ours = dict(list(self._ours.items())[-100:])
            self._ours[run] = journal.is_ours(self._store, connection, run)
        return self._ours[run]

    def _of(self, connection: Connection, event: Event) -> Iterator[Publication]:
        if isinstance(event, SystemNotice | RoomAlarm):
            if not self._store.is_shared or event.daemon == self._store.daemon:
                topic = "alarms" if isinstance(event, RoomAlarm) else "system"
                yield Publication((topic,), payload_of(event))
        elif isinstance(event, Approved | Issued | Withdrawn):
            whose = _whose(connection, event.of_run, event.seq)
            yield Publication(("certificates",), payload_of(event) | whose)
        elif isinstance(event, CheckJudged | OfCase):
            yield Publication(("checks",), payload_of(event))
        elif isinstance(event, Finished) and self._is_ours(connection, event.run):
            result = of_result(connection, event)
            yield from (Publication((event.balance, "events"), result.payload), result)
        elif isinstance(event, OfRun) and self._is_ours(connection, event.run):
            yield Publication((event.balance, "events"), payload_of(event))

    def after(self, seq: int) -> list[tuple[int, list[Publication]]]:
        """The next entries' numbers, each with what is published for it."""
        events = journal.events_after(self._store, seq)
        with self._store.reading() as connection:
            return [(event.seq, list(self._of(connection, event))) for event in events]

    def last_result(self, balance: str, up_to: int) -> Publication | None:
        result = journal.last_result(self._store, balance)
        with self._store.reading() as connection:
            return of_result(connection, result) if result and result.seq <= up_to else None
