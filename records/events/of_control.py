"""The entries of quality control: a check's judgement, a case, and a room's alarm."""

from dataclasses import dataclass
from typing import Literal

from counterpoise.metrology.control_charts import Limits, Rule, State
from counterpoise.records.events.base import Journalled, KnownBy, OutsideRuns
from counterpoise.records.json_codec import Omittable

# A place in the order of the work: the day of a weighing, and the number of its first run.
Position = tuple[str, int]


@dataclass(frozen=True, kw_only=True)
class CheckJudged(Journalled):
    """What a run showed of one routine check. Its figures are in g."""

    event: Literal["check"] = "check"
    run: int
    check: str  # its id
    key: str
    position: Position
    value: float
    U: float
    dof: int
    centre: float | None
    warning: Limits | None
    action: Limits | None
    rule: Rule | None
    state: State
    items: list[str]  # the standards and instruments that it watches


@dataclass(frozen=True, kw_only=True)
class CaseOpened(OutsideRuns):
    """A check has called for action."""

    event: Literal["case opened"] = "case opened"
    case: int
    check: str
    key: str
    of_run: int
    items: list[str]
    failed: Position
    since: Position  # of the last check that was clearly good


@dataclass(frozen=True, kw_only=True)
class CaseEnded(OutsideRuns):
    """Work may go on: a later check has passed, or an approver has closed the case."""

    event: Literal["case ended"] = "case ended"
    case: int
    position: Position
    passed: Omittable[int] = None  # the run of that check
    cause: str = ""
    action: str = ""
    operator: str = ""
    known_by: Omittable[KnownBy] = None


@dataclass(frozen=True, kw_only=True)
class RunsCleared(OutsideRuns):
    """An approver has decided that these results stand, in spite of a case."""

    event: Literal["cleared"] = "cleared"
    case: int
    runs: list[int]
    reason: str
    operator: str
    known_by: Omittable[KnownBy] = None


@dataclass(frozen=True, kw_only=True)
class RoomAlarm(OutsideRuns):
    """A room has left its limits or its logger has gone silent, or that is over."""

    event: Literal["room alarm"] = "room alarm"
    logger: str
    about: str  # a quantity, or "silence"
    is_on: bool
    text: str
    daemon: Omittable[str] = None  # which, on a shared store
