"""The journal's entries. Each field is a key of the JSON that users see: see docs/mqtt.md.

An event is built without its place in the journal and without its run's stamp. It is given them
when it is recorded.
"""

from counterpoise.records.events.base import Journalled, KnownBy, OfRun, OutsideRuns
from counterpoise.records.events.of_certificates import (
    AboutRun,
    Approved,
    DetailsChanged,
    HandedOver,
    Issued,
    Withdrawn,
)
from counterpoise.records.events.of_laboratory import (
    AirSealed,
    Duty,
    LayoutNoted,
    NumbersUsed,
    Person,
    PersonChanged,
    Registered,
    SystemNotice,
    WrongPassword,
)
from counterpoise.records.events.of_runs import (
    Aborted,
    AirPrompt,
    AirTaken,
    Answered,
    Answerer,
    AtStep,
    ChangerPrompt,
    ChangerStage,
    Chosen,
    Completed,
    Continued,
    Evidence,
    Failed,
    Fault,
    Finished,
    Indicated,
    ModeChanged,
    Noted,
    OfferPrompt,
    Pan,
    Paused,
    Place,
    Prompt,
    Questioned,
    Reading,
    Recovered,
    Refused,
    Resumed,
    Skipped,
    StepDone,
    ValuePrompt,
    Voided,
    WeighPrompt,
    When,
)
from counterpoise.records.events.run_start import (
    Basis,
    Carried,
    Derivation,
    Expected,
    Imported,
    InstrumentIdentity,
    ItemUsed,
    LoggerUsed,
    Opening,
    PlannedBlock,
    Role,
    RunItems,
    Started,
)

__all__ = [
    "Aborted", "AboutRun", "AirPrompt", "AirSealed", "AirTaken", "Answered", "Answerer", "Approved",
    "AtStep", "Basis", "Beginning", "Carried", "ChangerPrompt", "ChangerStage", "Chosen",
    "Completed", "Continued", "Derivation", "DetailsChanged", "Duty", "Ending", "Event", "Evidence",
    "Expected", "Failed", "Fault", "Finished", "HandedOver", "Imported", "Indicated",
    "InstrumentIdentity", "Issued", "ItemUsed", "Journalled", "KnownBy", "LayoutNoted",
    "LoggerUsed", "ModeChanged", "Noted", "NumbersUsed", "OfRun", "OfferPrompt", "Opening",
    "OutsideRuns", "Pan", "Paused", "Person", "PersonChanged", "Place", "PlannedBlock", "Prompt",
    "Questioned", "Reading", "Recovered", "Refused", "Registered", "Resumed", "Role", "RunEvent",
    "RunItems", "RunNote", "Skipped", "Started", "StepDone", "SystemNotice", "ValuePrompt",
    "Voided", "WeighPrompt", "When", "Withdrawn", "WrongPassword",
]  # fmt: skip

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
