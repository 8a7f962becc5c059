"""The first entry of a run: its job, its plan, and what it took from the records."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

from counterpoise.language.message import Words
from counterpoise.metrology.air import Quantity
from counterpoise.procedures.results.display import Tabulation
from counterpoise.procedures.sheets.document import Document
from counterpoise.records.events.base import KnownBy, OfRun
from counterpoise.records.events.of_runs import AirTaken, Reading, StepDone
from counterpoise.records.json_codec import Omittable

Role = Literal["subject", "standard", "check", "customer", "bench", "carried", "copied", "readings"]


@dataclass(frozen=True, kw_only=True)
class PlannedBlock:
    title: Words
    steps: int
    part: str
    cycle: int


@dataclass(frozen=True, kw_only=True)
class RunItems:
    """The ids by which a run is found, by their roles in it."""

    subject: list[str]
    standard: list[str]
    check: list[str]
    customer: list[str]
    bench: Omittable[list[str]] = None
    carried: Omittable[list[str]] = None
    copied: Omittable[list[str]] = None
    readings: Omittable[list[str]] = None  # their fingerprint, if they were imported

    @property
    def customer_name(self) -> str:
        return self.customer[0] if self.customer else ""

    def pairs(self) -> Iterator[tuple[str, Role]]:
        by_role: dict[Role, list[str] | None] = {
            "subject": self.subject,
            "standard": self.standard,
            "check": self.check,
            "customer": self.customer,
            "bench": self.bench,
            "carried": self.carried,
            "copied": self.copied,
            "readings": self.readings,
        }
        for role, ids in by_role.items():
            yield from ((item, role) for item in dict.fromkeys(ids or ()))


@dataclass(frozen=True, kw_only=True)
class InstrumentIdentity:
    model: str
    serial: str
    firmware: str


@dataclass(frozen=True, kw_only=True)
class Expected:
    """The U of a result, as foreseen from perfect readings."""

    label: str
    U: float
    unit: str


@dataclass(frozen=True, kw_only=True)
class Carried:
    """What a run takes over from one that has ended."""

    run: int
    began: str
    completed: list[list[Reading | StepDone]]
    air: list[AirTaken]
    voided: list[Reading]
    skipped: Omittable[dict[str, str]] = None  # the reason for each part
    skipped_notes: Omittable[dict[str, Words]] = None  # and its note for the result


@dataclass(frozen=True, kw_only=True)
class ItemUsed:
    kind: str
    id: str  # its name in the worksheet
    item: str  # its identity in the register


@dataclass(frozen=True, kw_only=True)
class Basis:
    """What a job took from the records, as they stood after entry `version` of the journal."""

    version: int
    items: list[ItemUsed]


@dataclass(frozen=True, kw_only=True)
class Derivation:
    """How a run comes from an earlier one of the same readings."""

    run: int | None  # None, if that run is in another store
    how: Literal["computed again", "imported again"]
    differences: list[Words]
    reason: str = ""


@dataclass(frozen=True, kw_only=True)
class AtSite:
    """Where a run was weighed, if that was on a laptop away from the laboratory."""

    computer: str
    utc_offset: str  # of its clock
    # These are added when the run comes home.
    run: Omittable[int] = None  # its number on the laptop
    left: Omittable[str] = None  # when the pack was made
    returned: Omittable[str] = None


@dataclass(frozen=True, kw_only=True)
class Opening(OfRun):
    event: Literal["started"] = "started"
    procedure: str
    title: str
    job: str  # as TOML, with all that it took from the register
    items: RunItems
    software: str
    blocks: list[PlannedBlock] = field(default_factory=list)
    notes: list[Words] = field(default_factory=list)
    hands_free: bool = False
    balances: list[str] = field(default_factory=list)
    loggers: list[str] = field(default_factory=list)
    rests_on: Omittable[Basis] = None
    site: Omittable[AtSite] = None


@dataclass(frozen=True, kw_only=True)
class LoggerUsed:
    """All that is needed to derive a logger's values again from its lines."""

    protocol: str
    fields: list[str]
    units: dict[Quantity, str]
    probe: int
    pattern: str
    encoding: str
    decimal_mark: str
    certificates: list[Document]  # those in the configuration; the register keeps its own


@dataclass(frozen=True, kw_only=True)
class Started(Opening):
    """The first entry of a run at a bench."""

    source: str  # the job as its user wrote it
    equipment: list[str]  # ids in the register
    instruments: dict[str, InstrumentIdentity]
    protocols: dict[str, str]
    air_plan: list[int] | None  # for a replayed sheet: the cycle of each of its samples
    expected: list[Expected]
    tables: list[Tabulation]
    carried: Omittable[Carried] = None
    daemon: Omittable[str] = None  # which, on a shared store
    loggers_used: Omittable[dict[str, LoggerUsed]] = None
    rooms: Omittable[dict[str, list[str]]] = None  # each bench's loggers, if they are not the same
    advice: Omittable[list[Words]] = None  # for the operator, and not for the result
    reservations: Omittable[list[Words]] = None  # of the record, which the result takes over
    foreseen: Omittable[list[Words]] = None  # those that the result will raise by itself

    @property
    def sensor_ids(self) -> dict[str, str]:
        """The loggers' ids in the register, by the loggers' names."""
        return dict(zip(self.loggers, self.equipment[len(self.balances) :], strict=False))

    @property
    def known_reservations(self) -> list[Words]:
        return [*(self.reservations or ()), *(self.foreseen or ())]


@dataclass(frozen=True, kw_only=True)
class Imported(Opening):
    """The first entry of readings that were taken elsewhere. `job` is their whole worksheet."""

    imported: dict[str, str]  # the hash of each file
    imported_by: str
    importer_known_by: Omittable[KnownBy] = None
    weighed: str
    derived: Omittable[Derivation] = None
