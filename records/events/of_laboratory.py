"""The entries that belong to no run: the register, people, numbers and notices."""

from dataclasses import dataclass
from typing import Literal

from counterpoise.procedures.sheets.document import Document
from counterpoise.records.events.base import KnownBy, OutsideRuns
from counterpoise.records.json_codec import Omittable

Duty = Literal["operator", "approver", "administrator"]


@dataclass(frozen=True, kw_only=True)
class Registered(OutsideRuns):
    event: Literal["registered"] = "registered"
    kind: str
    values: Document  # as the user wrote them, with `id` among them
    operator: str
    known_by: Omittable[KnownBy] = None
    source: str
    item: Omittable[str] = None  # its identity; in format 1 that was its id
    # "named" only files the item under a new id, so that it can be found by that.
    action: Omittable[Literal["withdrawn", "retired", "reinstated", "named"]] = None
    removed: Omittable[list[str]] = None  # keys of its details
    since: Omittable[str] = None  # the day from which it holds, if it is no correction
    reason: Omittable[str] = None

    @property
    def key(self) -> str:
        return self.item or str(self.values["id"])


@dataclass(frozen=True, kw_only=True)
class NumbersUsed(OutsideRuns):
    """Certificates that were issued after the backup from which this store was restored."""

    event: Literal["numbers"] = "numbers"
    numbers: list[str]
    operator: str
    known_by: Omittable[KnownBy] = None


@dataclass(frozen=True, kw_only=True)
class Person:
    name: str
    function: str
    roles: list[Duty]
    account: str | None = None  # on this computer, if nobody else uses it
    is_retired: bool = False


@dataclass(frozen=True, kw_only=True)
class PersonChanged(OutsideRuns):
    event: Literal["person"] = "person"
    change: Literal["added", "changed", "retired", "password set"]
    person: Person  # from now on
    operator: str
    known_by: Omittable[KnownBy] = None


@dataclass(frozen=True, kw_only=True)
class WrongPassword(OutsideRuns):
    event: Literal["wrong password"] = "wrong password"
    name: str
    account: str  # from which it was tried


@dataclass(frozen=True, kw_only=True)
class LayoutNoted(OutsideRuns):
    """What a user said that the columns of a spreadsheet are."""

    event: Literal["layout"] = "layout"
    purpose: str
    headings: list[str]
    meanings: list[str]  # empty where the heading speaks for itself
    operator: str = ""
    known_by: Omittable[KnownBy] = None


@dataclass(frozen=True, kw_only=True)
class AirSealed(OutsideRuns):
    """The last link of the air log, which ties that log's own chain to the journal's."""

    event: Literal["air log"] = "air log"
    samples: int
    link: str


@dataclass(frozen=True, kw_only=True)
class SystemNotice(OutsideRuns):
    event: Literal["system"] = "system"
    about: str
    text: str
    daemon: Omittable[str] = None  # which, on a shared store
