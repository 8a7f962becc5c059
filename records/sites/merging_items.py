"""Repeating a laptop's changes of the register at home.

Each change is entered, also one that the laboratory's then overrules. A run follows only figures
that the register has had, so that is how one that used the overruled figure comes to be listed.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date

from sqlalchemy import Connection

from counterpoise.metrology.errors import InputError, naming
from counterpoise.procedures.sheets.document import Document
from counterpoise.records.events import Registered
from counterpoise.records.people.persons import Caller
from counterpoise.records.register import editing, lookup
from counterpoise.records.register.editing import Author
from counterpoise.records.register.entry import Details, Entry
from counterpoise.records.register.kinds import OF_CERTIFICATE, OF_DENSITY, OWNED
from counterpoise.records.sites.clashes import Answers, Clash, in_words
from counterpoise.records.sites.trip import Trip

# Keys that make sense only together. They clash, and are taken from one side, as a whole.
_GROUPS = (OF_DENSITY, ("max", "d", "e", "intervals", "ranges"))
_IDENTITY = ("id", "customer", "set")


def _group_of(key: str) -> tuple[str, ...]:
    return next((group for group in _GROUPS if key in group), (key,))


def _values(entry: Entry, group: tuple[str, ...]) -> Document:
    return {key: entry.details.written.get(key, "") for key in group}


@dataclass(frozen=True)
class _Overwritten:
    kind: str
    key: str
    group: tuple[str, ...]


class ItemMerge:
    def __init__(self, connection: Connection, trip: Trip, known: dict[str, str]) -> None:
        """`known` has the keys of the new items that earlier merges brought."""
        self._connection, self._trip, self._known = connection, trip, known
        self.added: dict[str, str] = {}  # the same, for this merge
        self.news: list[str] = []
        self._overwritten: dict[_Overwritten, tuple[Document, bool]] = {}
        self._source = f"site, on {trip.opened.computer}"

    def key_at_home(self, kind: str, key: str) -> str | None:
        item = self._trip.item(kind, key)
        if not self._trip.is_new(item):
            return key
        return (self._known | self.added).get(item.story[0].hash)

    def _at_home(self, kind: str, key: str) -> Entry | None:
        found = self.key_at_home(kind, key)
        return None if found is None else lookup.by_key(self._connection, kind, found)

    def _customer_at_home(self, name: str) -> str:
        """A customer's id, which may have been changed at home meanwhile."""
        customers = (self._trip.item(*each) for each in self._trip.stories if each[0] == "customer")
        there = next((each for each in customers if each.id == name), None)
        here = self._at_home("customer", there.key) if there else None
        return here.id if here else name

    def _as_at_home(self, entry: Entry, final: Entry) -> Entry:
        """The laptop's entry with the names that the laboratory has for its owner."""
        written = entry.details.written
        if final.story[0].hash not in self._known and self._trip.is_new(final):
            identity = {k: v for k, v in final.details.written.items() if k in _IDENTITY}
            written = {k: v for k, v in written.items() if k not in _IDENTITY} | identity
        if "customer" in written:
            written = written | {"customer": self._customer_at_home(written["customer"])}
        return replace(entry, details=Details.of(written if entry.story else {}))

    def _namesake(self, kind: str, values: Document) -> Entry | None:
        owner = editing.stated_owner(self._connection, values)
        found = lookup.named(self._connection, kind, values["id"])
        same = [e for e in found if not e.retired and (kind not in OWNED or e.owner == owner)]
        return same[-1] if same else None

    def take(self, event: Registered) -> None:
        final = self._trip.item(event.kind, event.key)
        if event.action == "named":
            return
        before, after = (self._as_at_home(final.as_of(event.seq - n), final) for n in (1, 0))
        since = date.fromisoformat(event.since) if event.since else None
        author = Author(
            Caller(event.operator, event.known_by), self._source, event.reason or "", since
        )
        target = self._at_home(event.kind, event.key)
        with naming(f"{event.kind} {final.id}"):
            if not before.story:
                target = self._namesake(event.kind, after.details.written)
            if target is None:
                values = event.values | after.details.written
                target = editing.enter_new(self._connection, event.kind, values, author).entry
                self.news.append(f"New: {event.kind} {_named(target)}.")
            elif event.action:
                self._change_standing(event, target, author)
            else:
                self._change(event, before, after, target, author)
            if not target.is_a_customers:
                raise InputError("It is the laboratory's, and cannot be changed from a site.")
        if not before.story:
            self.added[event.hash] = target.key

    def _change(
        self, event: Registered, before: Entry, after: Entry, target: Entry, author: Author
    ) -> None:
        values: Document = {}
        for group in dict.fromkeys(map(_group_of, before.details.written | after.details.written)):
            was, now, at_home = (_values(each, group) for each in (before, after, target))
            if now in (was, at_home):
                continue
            values |= now
            if at_home != was:
                place = _Overwritten(target.kind, target.key, group)
                self._overwritten.setdefault(place, (at_home, not before.story))
        if target.certificates == before.certificates:  # or else the laboratory knows better
            values |= {k: v for k, v in event.values.items() if k in OF_CERTIFICATE}
        author = replace(author, reason=author.reason or "Entered at the site.")
        if editing.change(self._connection, target, values, author).outcome != "unchanged":
            self.news.append(f"Corrected: {target.kind} {_named(target)}: {in_words(values)}.")

    def _change_standing(self, event: Registered, target: Entry, author: Author) -> None:
        number, is_out = event.values.get("certificate"), target.retired or target.is_withdrawn
        if number is not None:
            is_out = target.has_withdrawn(number)
            if not (is_out or target.certificate(number)):
                return
        if bool(is_out) != (event.action == "reinstated"):
            return
        if event.action == "reinstated":
            editing.reinstate(self._connection, target, number, author)
        elif event.action == "retired":
            editing.retire(self._connection, target, author)
        else:
            editing.withdraw(self._connection, target, number, author)
        self.news.append(f"{str(event.action).capitalize()}: {target.kind} {_named(target)}.")

    def settle(self, answers: Answers, caller: Caller) -> Iterator[Clash]:
        """Give each clash, and put the laboratory's value back where that is to hold."""
        author = Author(caller, self._source, "The laboratory's value holds, and not the site's.")
        for place, (at_home, is_new) in self._overwritten.items():
            entry = lookup.by_key(self._connection, place.kind, place.key)
            assert entry is not None
            if (now := _values(entry, place.group)) == at_home:
                continue
            clash = Clash(f"{entry.kind} {_named(entry)}", in_words(at_home), in_words(now), is_new)
            if answers.side_of(clash) == "home":
                with naming(clash.about):
                    editing.change(self._connection, entry, at_home, author)
            yield clash


def _named(entry: Entry) -> str:
    return f"{entry.id} of {entry.owner}" if entry.owner else entry.id
