"""A laptop's journal as it has come home, checked and sorted."""

import json
from dataclasses import dataclass
from functools import cached_property

from counterpoise.metrology.errors import InputError
from counterpoise.procedures.corrections import EDITION
from counterpoise.records.events import (
    Beginning,
    Ending,
    Event,
    Finished,
    Registered,
    RunEvent,
    RunNote,
    SiteOpened,
)
from counterpoise.records.register.entry import Entry
from counterpoise.records.sites import files
from counterpoise.records.sites.files import Return
from counterpoise.records.store import chain


@dataclass(frozen=True)
class Trip:
    opened: SiteOpened
    events: list[Event]

    @property
    def packed(self) -> list[Event]:
        return self.events[: self.opened.seq]

    @cached_property
    def work(self) -> list[Event]:
        """All that was done on the laptop and is to come home."""
        later = self.events[self.opened.seq :]
        return [each for each in later if isinstance(each, RunEvent | RunNote | Registered)]

    @cached_property
    def runs(self) -> dict[int, list[RunEvent]]:
        found: dict[int, list[RunEvent]] = {}
        for event in (each for each in self.work if isinstance(each, RunEvent)):
            if isinstance(event, Beginning) == (event.run in found):
                raise InputError(files.DAMAGED)
            found.setdefault(event.run, []).append(event)
        return found

    @property
    def unfinished(self) -> list[int]:
        return [run for run, events in self.runs.items() if not isinstance(events[-1], Ending)]

    @cached_property
    def stories(self) -> dict[tuple[str, str], list[Registered]]:
        found: dict[tuple[str, str], list[Registered]] = {}
        for event in (each for each in self.events if isinstance(each, Registered)):
            found.setdefault((event.kind, event.key), []).append(event)
        return found

    def item(self, kind: str, key: str) -> Entry:
        """An item as the laptop's register has it in the end."""
        return Entry.of(kind, key, self.stories.get((kind, key), []))

    def is_new(self, item: Entry) -> bool:
        return bool(item.story) and item.story[0].seq > self.opened.seq


def trip_in(file: Return) -> Trip:
    """Check the laptop's chain, and read its entries."""
    events, previous = [], chain.GENESIS
    for place, (*columns, digest) in enumerate(file.journal, 1):
        if columns[0] != place or chain.link_hash(previous, columns) != digest:
            raise InputError(f"Entry {place} of the laptop's journal was changed or removed.")
        previous = str(digest)
    for seq, run, time, event, _, body, digest in file.journal:
        stamp = {"event": event, "run": run, "seq": seq, "time": time, "hash": digest}
        try:
            data = json.loads(body) | stamp
        except (ValueError, TypeError):
            raise InputError(files.DAMAGED) from None
        events.append(files.event_in(data))
    if any(isinstance(each, Finished) and each.result.edition > EDITION for each in events):
        raise InputError(files.NEWER)
    opened = next((each for each in events if isinstance(each, SiteOpened)), None)
    if opened is None:
        raise InputError(files.DAMAGED)
    return Trip(opened, events)
