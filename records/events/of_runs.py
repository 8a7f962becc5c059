"""The journal's entries. Each field is a key of the JSON that users see: see docs/mqtt.md.

An event is built without its place in the journal and without its run's stamp. It is given them
when it is recorded.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from typing import Literal, TypedDict

from counterpoise.metrology.air import Quantity
from counterpoise.metrology.units import Amount
from counterpoise.procedures.results.display import Tabulation
from counterpoise.procedures.results.result import Result
from counterpoise.procedures.shared.steps import Action, Figures, Offer
from counterpoise.procedures.sheets.document import Document, Slot
from counterpoise.records.events.air_values import AirValues, LoggerSample
from counterpoise.records.json_codec import Omittable

# "earlier" is the air of a run that this one carries on.
When = Literal["before", "cycle", "meanwhile", "after", "earlier"]
Answerer = Literal["operator", "hands-free", "print key", "changer"]
# What the live display showed between a prompt and its reading. docs/mqtt.md explains each.
Pan = Literal[
    "unloaded", "changed", "unsettled", "unchanged", "not unloaded", "lifted again", "not watched"
]
# How a person was known. An entry with neither bears a name that was only typed.
KnownBy = Literal["account", "password"]
Duty = Literal["operator", "approver", "administrator"]
Role = Literal["subject", "standard", "check", "customer", "bench", "carried", "copied"]


@dataclass(frozen=True, kw_only=True)
class Journalled:
    seq: int = 0
    time: str = ""  # UTC, to the millisecond
    hash: str = ""

    @property
    def moment(self) -> datetime:
        return datetime.fromisoformat(self.time)


@dataclass(frozen=True, kw_only=True)
class OfRun(Journalled):
    """Each of a run's entries bears this stamp, so that it can be read on its own."""

    run: int = 0
    balance: str = ""
    serial: str = ""
    operator: str = ""
    known_by: Omittable[KnownBy] = None
    simulated: bool = False


class Place(TypedDict):
    """Which step of which block, both counted from zero, and the block's title."""

    block: int
    step: int
    title: str


@dataclass(frozen=True, kw_only=True)
class AtStep(OfRun):
    block: int
    step: int
    title: str


# What is asked of the operator, and the answer.


@dataclass(frozen=True, kw_only=True)
class Prompt(OfRun):
    event: Literal["prompt"] = "prompt"
    text: str
    headline: str
    load: tuple[str, ...] = ()
    typed: Omittable[str] = None  # the unit, if the answer is a value
    question: Omittable[str] = None  # a doubt, which `keep` overrules
    trouble: Omittable[str] = None  # why it is asked again


@dataclass(frozen=True, kw_only=True)
class WeighPrompt(Prompt, AtStep):
    action: Action
    slot: Slot | None
    ballast: str | None
    position: str
    by_hand: bool
    settle: float  # s
    typed: str | None = None
    question: str | None = None
    trouble: str | None = None


@dataclass(frozen=True, kw_only=True)
class ValuePrompt(Prompt, AtStep):
    """For a value that no instrument sends."""

    slot: Slot
    question: str | None = None


@dataclass(frozen=True, kw_only=True)
class AirPrompt(Prompt):
    air: Quantity
    when: When
    trouble: str | None = None


@dataclass(frozen=True, kw_only=True)
class OfferPrompt(Prompt):
    offer: str  # the part or the cycle to weigh again


@dataclass(frozen=True, kw_only=True)
class ChangerPrompt(Prompt):
    place: int | None  # into which `load` goes; None asks only to keep clear


@dataclass(frozen=True, kw_only=True)
class Answered(OfRun):
    event: Literal["answer"] = "answer"
    prompt: int  # its `seq`
    by: Answerer
    text: str
    keep: bool


# What became of a step.


@dataclass(frozen=True)
class Evidence:
    """Why the right load is taken to have been on the pan."""

    confirmed_by: Answerer
    pan: Pan
    place: Omittable[int] = None  # on a changer
    exchanges: Omittable[list[str]] = None  # with the changer, since the reading before


@dataclass(frozen=True, kw_only=True)
class Indicated(AtStep):
    value: str  # the digits as they were sent or typed
    unit: str
    raw: str
    typed: bool

    @property
    def amount(self) -> Amount:
        return Amount(Decimal(self.value), self.unit)


@dataclass(frozen=True, kw_only=True)
class Reading(Indicated):
    event: Literal["reading"] = "reading"
    load: tuple[str, ...]
    slot: Slot
    with_unit: Omittable[bool] = None  # the worksheet holds it as text, with its own unit
    evidence: Omittable[Evidence] = None
    note: Omittable[str] = None  # that it was kept after a question


@dataclass(frozen=True, kw_only=True)
class Questioned(Indicated):
    event: Literal["questioned"] = "questioned"
    kind: str
    text: str

    @classmethod
    def about(cls, reading: Reading, kind: str, text: str) -> "Questioned":
        return cls(
            kind=kind,
            text=text,
            value=reading.value,
            unit=reading.unit,
            raw=reading.raw,
            typed=reading.typed,
            block=reading.block,
            step=reading.step,
            title=reading.title,
        )


@dataclass(frozen=True, kw_only=True)
class StepDone(AtStep):
    """A step that reads nothing, such as zeroing."""

    event: Literal["step"] = "step"
    action: Action
    load: tuple[str, ...]
    evidence: Omittable[Evidence] = None
    note: Omittable[str] = None


@dataclass(frozen=True, kw_only=True)
class Refused(AtStep):
    """The balance would not do the step."""

    event: Literal["refused"] = "refused"
    text: str
    raw: str


@dataclass(frozen=True, kw_only=True)
class AirTaken(OfRun, AirValues):
    event: Literal["air"] = "air"
    when: When = "meanwhile"
    block: int | None = None
    cycle: int = 0  # the number under which the worksheet files it; 0 for none
    sources: dict[Quantity, str]  # the logger of each quantity
    loggers: dict[str, LoggerSample]
    typed: Omittable[list[Quantity]] = None
    kept: Omittable[list[str]] = None  # a reservation for each typed value that is in doubt
    trouble: Omittable[str] = None
    note: Omittable[str] = None


# What became of a block.


@dataclass(frozen=True, kw_only=True)
class Completed(OfRun):
    event: Literal["completed"] = "completed"
    block: int
    title: str
    lines: list[str]
    tables: list[Tabulation]
    figures: Figures
    offers: list[Offer]


@dataclass(frozen=True, kw_only=True)
class Voided(OfRun):
    event: Literal["voided"] = "voided"
    block: int
    reason: str
    note: str


# Interruptions.


@dataclass(frozen=True, kw_only=True)
class Fault(OfRun):
    event: Literal["fault"] = "fault"
    kind: str
    text: str
    raw: str | None = None


@dataclass(frozen=True, kw_only=True)
class Recovered(OfRun):
    event: Literal["recovered"] = "recovered"
    text: str


@dataclass(frozen=True, kw_only=True)
class Resumed(OfRun):
    event: Literal["resumed"] = "resumed"
    text: str


@dataclass(frozen=True, kw_only=True)
class Paused(OfRun):
    event: Literal["paused"] = "paused"
    text: str
    parked: Omittable[bool] = None  # its bench is free for other runs


@dataclass(frozen=True, kw_only=True)
class Skipped(OfRun):
    """A piece is left out of the result."""

    event: Literal["skipped"] = "skipped"
    part: str
    reason: str


@dataclass(frozen=True, kw_only=True)
class Chosen(OfRun):
    """A piece is weighed next, even if it had been skipped."""

    event: Literal["chosen"] = "chosen"
    part: str


@dataclass(frozen=True, kw_only=True)
class ChangerStage(OfRun):
    """From "loaded" on, the changer may move. From "ready" on, nobody need be there."""

    event: Literal["changer"] = "changer"
    stage: Literal["loaded", "checked", "ready", "warming up"]
    text: str
    places: dict[str, int]  # of each weight, by its id
    exchanges: list[str]
    change_time: float = 0.0  # s, to which each change of load is padded
    start: Omittable[str] = None  # when the weighing begins, if that is later


@dataclass(frozen=True, kw_only=True)
class Noted(OfRun):
    event: Literal["noted"] = "noted"
    text: str


@dataclass(frozen=True, kw_only=True)
class Continued(OfRun):
    event: Literal["continued"] = "continued"


@dataclass(frozen=True, kw_only=True)
class ModeChanged(OfRun):
    event: Literal["mode"] = "mode"
    hands_free: bool


# How a run ends.


@dataclass(frozen=True, kw_only=True)
class Finished(OfRun):
    """In the JSON, the result's keys stand beside the others."""

    event: Literal["result"] = "result"
    result: Result


@dataclass(frozen=True, kw_only=True)
class Aborted(OfRun):
    event: Literal["aborted"] = "aborted"
    text: str


@dataclass(frozen=True, kw_only=True)
class Failed(OfRun):
    event: Literal["failed"] = "failed"
    text: str


# How a run begins.


@dataclass(frozen=True, kw_only=True)
class PlannedBlock:
    title: str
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
    differences: list[str]
    reason: str = ""


@dataclass(frozen=True, kw_only=True)
class Opening(OfRun):
    event: Literal["started"] = "started"
    procedure: str
    title: str
    job: str  # as TOML, with all that it took from the register
    items: RunItems
    software: str
    blocks: list[PlannedBlock] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    hands_free: bool = False
    balances: list[str] = field(default_factory=list)
    loggers: list[str] = field(default_factory=list)
    rests_on: Omittable[Basis] = None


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
    """A run at a bench."""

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
    advice: Omittable[list[str]] = None  # for the operator, and not for the result
    reservations: Omittable[list[str]] = None  # of the record, which the result takes over
    foreseen: Omittable[list[str]] = None  # those that the result will raise by itself

    @property
    def sensor_ids(self) -> dict[str, str]:
        """In the register, by the names of the loggers."""
        return dict(zip(self.loggers, self.equipment[len(self.balances) :], strict=False))

    @property
    def known_reservations(self) -> list[str]:
        return [*(self.reservations or ()), *(self.foreseen or ())]


@dataclass(frozen=True, kw_only=True)
class Imported(Opening):
    """Readings that were taken elsewhere. `job` is their whole worksheet."""

    imported: dict[str, str]  # the hash of each file
    imported_by: str
    importer_known_by: Omittable[KnownBy] = None
    weighed: str
    derived: Omittable[Derivation] = None


# What is done about a run after it has ended. The run's own entries end with its result.


@dataclass(frozen=True, kw_only=True)
class OutsideRuns(Journalled):
    run: None = None


@dataclass(frozen=True, kw_only=True)
class AboutRun(OutsideRuns):
    of_run: int
    operator: str
    known_by: Omittable[KnownBy] = None


@dataclass(frozen=True, kw_only=True)
class DetailsChanged(AboutRun):
    event: Literal["details"] = "details"
    changes: dict[str, str]
    before: dict[str, str]
    reason: str


@dataclass(frozen=True, kw_only=True)
class HandedOver(AboutRun):
    """To the approver, or by the approver back to the bench."""

    event: Literal["handed over"] = "handed over"
    to: Literal["approver", "operator"]
    note: str


@dataclass(frozen=True, kw_only=True)
class Approved(AboutRun):
    event: Literal["approved"] = "approved"
    approver: str
    remark: str
    worksheet: str  # its hash, as it was approved
    function: Omittable[str] = None  # the approver's, such as "Head of laboratory"


@dataclass(frozen=True, kw_only=True)
class Issued(AboutRun):
    event: Literal["issued"] = "issued"
    number: str
    amends: str
    reason: str
    approver: str
    run_hash: str
    files: dict[str, str]  # the hash of each, by its extension
    covers: Omittable[list[str]] = None  # the items on it; without this, all those of its run
    due: Omittable[str] = None


@dataclass(frozen=True, kw_only=True)
class Withdrawn(AboutRun):
    """A certificate that nothing replaces."""

    event: Literal["withdrawn"] = "withdrawn"
    number: str
    reason: str


# What belongs to no run.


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
    """The air log has a chain of its own. This ties it to the journal's."""

    event: Literal["air log"] = "air log"
    samples: int
    link: str


@dataclass(frozen=True, kw_only=True)
class SystemNotice(OutsideRuns):
    event: Literal["system"] = "system"
    about: str
    text: str
    daemon: Omittable[str] = None  # which, on a shared store


Beginning = Started | Imported
Ending = Finished | Aborted | Failed
RunEvent = (
    Beginning | Prompt | Answered | Reading | Questioned | StepDone | Refused | AirTaken
    | Completed | Voided | Fault | Recovered | Resumed | Paused | Continued | ModeChanged | Skipped
    | Chosen | Noted | ChangerStage | Ending
)  # fmt: skip
RunNote = DetailsChanged | HandedOver | Approved | Issued | Withdrawn
Event = (
    RunEvent | RunNote | Registered | NumbersUsed | PersonChanged | WrongPassword | AirSealed
    | LayoutNoted | SystemNotice
)  # fmt: skip
