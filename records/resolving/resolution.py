"""A job with what it took from the records, and where each figure came from."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

from sqlalchemy import Connection

from counterpoise.procedures.results.doubts import Doubt
from counterpoise.procedures.sheets.document import Document, Slot, fill, get
from counterpoise.records import register
from counterpoise.records.entries import Entry


@dataclass(frozen=True)
class FromRegister:
    kind: str
    id: str
    certificate: str = ""  # the one that was in force


@dataclass(frozen=True)
class FromRun:
    run: int


@dataclass(frozen=True)
class Taken:
    """A value, or a whole table, that the job did not state."""

    slot: Slot
    value: Any
    source: FromRegister | FromRun


@dataclass(frozen=True)
class Resolution:
    document: Document
    taken: tuple[Taken, ...] = ()
    doubts: tuple[Doubt, ...] = ()  # for the result

    def taking(self, taken: Sequence[Taken], doubts: Iterable[Doubt] = ()) -> "Resolution":
        document = self.document
        if taken:
            document = fill(document, [(each.slot, each.value) for each in taken])
        return Resolution(document, (*self.taken, *taken), (*self.doubts, *doubts))

    def restating(self, key: str, value: Any) -> "Resolution":
        """The same meaning in other words, such as a set's pieces in place of its name."""
        return replace(self, document=self.document | {key: value})


@dataclass(frozen=True)
class Records:
    """The register and the past results, as they stand for one job.

    `benches` are the balances that the job may use, each with its id in the register. A simulated
    qualification serves only a job that is `simulated` itself.
    """

    connection: Connection
    day: date
    benches: Mapping[str, str] = field(default_factory=dict)
    simulated: bool = False
    before: int | None = None  # an entry of the journal, to see the records as they were then

    def find(self, kind: str, name: object) -> Entry | None:
        """`name` is whatever the job holds, which has not been checked yet."""
        if not isinstance(name, str | int):
            return None
        return register.find(self.connection, kind, str(name).strip(), self.before)

    def source(self, entry: Entry) -> FromRegister:
        certificate = entry.in_force(self.day)
        return FromRegister(entry.kind, entry.id, certificate.number if certificate else "")

    def missing_from(
        self, job: Document, slot: Slot, entry: Entry | None, keys: Collection[str]
    ) -> list[Taken]:
        """Those of these keys that the entry has and the job's table at `slot` lacks."""
        table = get(job, slot)
        if entry is None or not isinstance(table, dict):
            return []
        return [
            Taken((*slot, key), value, self.source(entry))
            for key, value in entry.table(self.day).items()
            if key in keys and key not in table
        ]
