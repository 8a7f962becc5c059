"""The entries about a run that has ended: corrected details, approval and issue."""

from dataclasses import dataclass
from typing import Literal

from counterpoise.records.events.base import KnownBy, OutsideRuns
from counterpoise.records.json_codec import Omittable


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
    """The entry of a run that is passed to the approver, or by the approver back to the bench."""

    event: Literal["handed over"] = "handed over"
    to: Literal["approver", "operator"]
    note: str
    is_checked: Omittable[bool] = None  # its sender has checked the work, as a second signatory


@dataclass(frozen=True, kw_only=True)
class Approved(AboutRun):
    event: Literal["approved"] = "approved"
    approver: str
    remark: str
    worksheet: str  # its hash, as it was approved
    language: Omittable[str] = None  # of the document, unless that is English
    form: Omittable[str] = None  # the hash of what the configuration put on it
    answers: Omittable[list[str]] = None  # one for each reservation, and then any other remark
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
    language: Omittable[str] = None  # unless it is English


@dataclass(frozen=True, kw_only=True)
class Withdrawn(AboutRun):
    """A certificate is taken out of force, and nothing replaces it."""

    event: Literal["withdrawn"] = "withdrawn"
    number: str
    reason: str
