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
    amends: Omittable[str] = None  # the certificate that it is to replace
    reason: Omittable[str] = None  # for that, if the approver gave one
    form: Omittable[str] = None  # the hash of what the configuration put on it
    answers: Omittable[list[str]] = None  # one for each reservation, and then any other remark
    control: Omittable[list[str]] = None  # the cases and overdue checks that were answered for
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
    # What its issuer added after the approval, and answers for alone.
    issuers_reason: Omittable[str] = None
    issuers_due: Omittable[str] = None


@dataclass(frozen=True, kw_only=True)
class Withdrawn(AboutRun):
    """A certificate is taken out of force, and nothing replaces it."""

    event: Literal["withdrawn"] = "withdrawn"
    number: str
    reason: str


@dataclass(frozen=True, kw_only=True)
class Cancelled(AboutRun):
    """An amendment that was begun is given up.

    An issued run is again as it was issued. A run that was made from another is set aside.
    """

    event: Literal["cancelled"] = "cancelled"
    reason: str
