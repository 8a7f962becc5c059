"""The routine checks, and what the journal has of each."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta

from sqlalchemy import Connection, select

from counterpoise.metrology.control_charts import Judged, Observed
from counterpoise.records import journal
from counterpoise.records.events import Beginning, CheckJudged, Position, Started
from counterpoise.records.register import lookup
from counterpoise.records.register.entry import Entry
from counterpoise.records.register.kinds import RegisteredCheck
from counterpoise.records.runs import lineage
from counterpoise.records.store import tables

_rows = tables.journal.c
_LOOKED_AT = 40  # judgements at a time


@dataclass(frozen=True)
class Check:
    key: str
    settings: RegisteredCheck
    item: Entry
    entered: date | None = None  # None for a check standard that has no check of its own
    entry: Entry | None = None  # likewise
    instrument_names: Sequence[str] = ()  # every id that its instrument has had
    sop_names: Sequence[str] = ()

    @property
    def id(self) -> str:
        return self.settings.id

    @classmethod
    def of_a_check_standard(cls, weight: Entry) -> "Check":
        settings = RegisteredCheck(id=weight.id, item=weight.id)
        return cls(f"{journal.NAMESAKE}{weight.key}", settings, weight)


def _names(connection: Connection, kind: str, name: str | None) -> list[str]:
    """Every id of the item that has or had this one. The present one comes last."""
    found = lookup.ever_named(connection, kind, name) if name else []
    own = [each for each in found if not each.is_a_customers]
    entry = max(own, key=lambda each: each.id == name, default=None)
    if entry is None:
        return [name] if name else []
    return [*entry.names, entry.id]


def registered(connection: Connection, day: date) -> list[Check]:
    """The register's checks, as they are on that day. They follow an item to its new id."""
    found = []
    for entry in lookup.entries(connection, "check"):
        then = entry.as_of(day=day)
        has_begun = entry.story[0] in then.story
        item = lookup.ours(connection, then.check.item) if has_begun else None
        if item and then.is_in_use(day) and item.is_in_use(day):
            first = entry.story[0]
            entered = date.fromisoformat(first.since or journal.local_day(first.time))
            instrument = _names(connection, "instrument", then.check.instrument)
            sop = _names(connection, "sop", then.check.sop)
            present = {
                key: ids[-1] for key, ids in (("instrument", instrument), ("sop", sop)) if ids
            }
            settings = then.check.model_copy(update=present)
            found.append(Check(entry.key, settings, item, entered, then, instrument, sop))
    return found


def as_when_stored(check: Check, started: Beginning) -> Check:
    """A check with the shorter of its present interval and that when a run was stored."""
    then = check.entry.as_of(started.seq) if check.entry else None
    intervals = [check.settings.every, then.check.every if then and then.story else None]
    every = min(filter(None, intervals), default=None)
    return replace(check, settings=check.settings.model_copy(update={"every": every}))


def with_check_standards(checks: list[Check], weights: list[Entry]) -> list[Check]:
    """The checks, and one for each check standard among these that has none."""
    named = {check.item.key for check in checks if check.item.kind == "weight"}
    standards = [e for e in weights if e.role == "check" and e.kind == "weight"]
    return [*checks, *(Check.of_a_check_standard(e) for e in standards if e.key not in named)]


def position_of(connection: Connection, started: Beginning) -> Position:
    """Where a weighing stands in the order of the work. Computing it again does not move it."""
    first = (
        lineage.first_run(connection, started.run) if lineage.parent_of(started) else started.run
    )
    is_weighed_again = isinstance(started, Started)
    return journal.ListedRun.of(started).day, started.run if is_weighed_again else first


def judgements(connection: Connection, check: Check) -> list[CheckJudged]:
    """All of a check's judgements in the order of the work. A later one of a weighing holds."""
    filed = journal.entries(connection, _rows.subject == f"judged:{check.key}")
    newest = {e.position[1]: e for e in filed if isinstance(e, CheckJudged)}
    return sorted(newest.values(), key=lambda each: each.position)


def _newest_first(connection: Connection, check: Check) -> Iterator[list[CheckJudged]]:
    wanted = select(tables.journal).where(_rows.subject == f"judged:{check.key}")
    before = journal.version(connection) + 1
    while rows := connection.execute(
        wanted.where(_rows.seq < before).order_by(_rows.seq.desc()).limit(_LOOKED_AT)
    ).all():
        yield [e for e in map(journal.as_event, rows) if isinstance(e, CheckJudged)]
        before = rows[-1].seq


def last_judgement(connection: Connection, check: Check, day: date) -> CheckJudged | None:
    """The newest on or before that day. It reads only as far back as it must."""
    for some in _newest_first(connection, check):
        if earlier := [each for each in some if each.position[0] <= str(day)]:
            return max(earlier, key=lambda each: (each.position, each.seq))
    return None


def due_on(check: Check, last: CheckJudged | None) -> date | None:
    if check.settings.every is None or check.entered is None:
        return None
    if last is None:
        return check.entered
    return max(
        date.fromisoformat(last.position[0]) + timedelta(check.settings.every), check.entered
    )


def as_judged(event: CheckJudged) -> Judged:
    point = Observed(
        event.position[0], lineage.run_named(event.run), event.value, event.U, event.dof
    )
    return Judged(point, event.centre, event.warning, event.action, rule=event.rule)
