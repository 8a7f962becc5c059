"""The laboratory's SOPs, and which of them are for an item."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from sqlalchemy import Connection

from counterpoise.office.office import Office
from counterpoise.procedures.catalogue import QUALIFICATION, find_procedure
from counterpoise.procedures.sheets.document import Document, parse_toml, to_toml
from counterpoise.records.register import lookup
from counterpoise.records.register.entry import Entry
from counterpoise.records.register.kinds import RegisteredInstrument
from counterpoise.records.register.sop import RegisteredSop


@dataclass(frozen=True)
class Sop:
    id: str
    revision: str
    description: str
    text: str  # all its keys, as TOML

    @property
    def table(self) -> Document:
        return parse_toml(self.text)

    @property
    def job(self) -> Document:
        job: Document = self.table["job"]
        return job

    @property
    def label(self) -> str:
        return f"{self.id} revision {self.revision}  {self.description}".strip()


def sops_in_use(connection: Connection) -> list[Entry]:
    entries = (each.as_of(day=date.today()) for each in lookup.entries(connection, "sop"))
    return [each for each in entries if each.story and each.is_in_use(date.today())]


def list_sops(office: Office) -> list[Sop]:
    with office.store.reading() as connection:
        return [
            Sop(e.id, e.sop.revision, e.sop.description, to_toml({"id": e.id} | e.details.written))
            for e in sops_in_use(connection)
        ]


def _is_for_instrument(sop: RegisteredSop, entry: Entry) -> bool:
    item = entry.item
    assert isinstance(item, RegisteredInstrument)
    if sop.max not in (None, item.max) or sop.e not in (None, item.e):
        return False
    if find_procedure(sop.job)[0] == QUALIFICATION:
        return entry.owner is None and item.has_a_display
    if sop.procedure.reads_a_balance:
        return item.has_a_display
    return item.e is not None and (sop.e is not None or not item.has_a_display)


def is_for(sop: RegisteredSop, entry: Entry, pieces: Sequence[Entry]) -> bool:
    """Whether an SOP is for an item of this kind and class. `pieces` are those of a set."""
    procedure = sop.procedure
    if entry.kind == "set":
        takes_a_set = procedure.is_of_weights and "box" in procedure.keys
        return takes_a_set and all(sop.is_for_class(e.piece.stated_class or "") for e in pieces)
    if entry.kind != procedure.calibrates:
        return False
    if entry.kind == "weight":
        return "test" in procedure.keys and sop.is_for_class(entry.piece.stated_class or "")
    return entry.kind != "instrument" or _is_for_instrument(sop, entry)
