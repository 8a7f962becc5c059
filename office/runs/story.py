"""A run's entries in words. `show`, the console and the approver's page all tell them from here."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, assert_never

from counterpoise.language.message import Words, label, worded
from counterpoise.records.events import (
    Aborted,
    AirTaken,
    Answered,
    Approved,
    AtSite,
    Beginning,
    Cancelled,
    ChangerStage,
    Chosen,
    Completed,
    Continued,
    Derivation,
    DetailsChanged,
    Failed,
    Fault,
    Finished,
    HandedOver,
    Imported,
    Issued,
    KnownBy,
    ModeChanged,
    Noted,
    Paused,
    Prompt,
    Questioned,
    Reading,
    Recovered,
    Refused,
    Resumed,
    RunEvent,
    RunNote,
    Skipped,
    Started,
    StepDone,
    Voided,
    Withdrawn,
)


@dataclass(frozen=True)
class Line:
    words: Words
    tone: Literal["plain", "strong", "doubt", "fault"] = "plain"


def mark_of(started: Beginning) -> Words:
    return worded(" [SIMULATED]") if started.simulated else ""


def known_as(name: str, known_by: KnownBy | None) -> Words:
    return (
        worded("{name} (known by {known_by})", name=name, known_by=known_by) if known_by else name
    )


def attendants(events: Sequence[RunEvent | RunNote]) -> list[str]:
    """All who answered a run's prompts."""
    answers = [event for event in events if isinstance(event, Answered)]
    return list(dict.fromkeys(str(known_as(each.operator, each.known_by)) for each in answers))


def derivation(derived: Derivation) -> str:
    opening = worded("It differs from its own raw lines.")
    if derived.run:
        opening = worded("It is run {run}, {how}.", run=derived.run, how=label(derived.how))
    return "\n  ".join([f"{opening} {derived.reason}".strip(), *map(str, derived.differences)])


def where_weighed(site: AtSite, run: int) -> Words:
    return worded(
        "Weighed at a customer's site, as run {run} of the computer {computer}.",
        run=site.run or run,
        computer=site.computer,
    )


def _beginning(event: Beginning) -> Iterator[Line]:
    yield Line(
        worded(
            "Run {run}: {title}, on {balance}, by {operator}, {time}{mark}",
            run=event.run,
            title=event.title,
            balance=event.balance,
            operator=event.operator,
            time=event.time,
            mark=mark_of(event),
        )
    )
    if event.site:
        yield Line(where_weighed(event.site, event.run))
    if isinstance(event, Imported):
        yield Line(
            worded("Entered by {name}.", name=known_as(event.imported_by, event.importer_known_by))
        )
        if event.derived:
            yield Line(derivation(event.derived), "doubt")


def _issue(entry: Issued) -> Iterator[Line]:
    amending: Words = ""
    if entry.amends:
        amending = worded(
            " It replaces {amends}: {reason}", amends=entry.amends, reason=entry.reason
        )
    time, number = entry.time, entry.number
    yield Line(
        worded(
            "{time}: issued as {number}.{amending}", time=time, number=number, amending=amending
        ),
        "strong",
    )
    for added in filter(None, (entry.issuers_reason, entry.issuers_due)):
        yield Line(worded("At its issue, {name} added: {words}", name=entry.operator, words=added))


def _note(entry: RunNote) -> Iterator[Line]:
    time, operator = entry.time, entry.operator
    match entry:
        case DetailsChanged():
            changes = "; ".join(
                str(
                    worded(
                        "{key}: '{old}' to '{new}'", key=key, old=entry.before.get(key, ""), new=new
                    )
                )
                for key, new in entry.changes.items()
            )
            yield Line(
                worded(
                    "{time}: {operator} changed {changes}. {reason}",
                    time=time,
                    operator=operator,
                    changes=changes,
                    reason=entry.reason,
                )
            )
        case HandedOver() if entry.is_checked:
            yield Line(worded("{time}: checked by {name}.", time=time, name=operator))
        case HandedOver():
            yield Line(
                worded(
                    "{time}: {operator} handed it to the {to}. {note}",
                    time=time,
                    operator=operator,
                    to=label(entry.to),
                    note=entry.note,
                )
            )
        case Approved():
            yield Line(
                worded(
                    "{time}: approved by {approver}. {remark}",
                    time=time,
                    approver=entry.approver,
                    remark=entry.remark,
                )
            )
        case Withdrawn():
            yield Line(
                worded(
                    "{time}: {operator} withdrew {number}: {reason}",
                    time=time,
                    operator=operator,
                    number=entry.number,
                    reason=entry.reason,
                ),
                "strong",
            )
        case Cancelled():
            yield Line(
                worded(
                    "{time}: {operator} cancelled the amendment: {reason}",
                    time=time,
                    operator=operator,
                    reason=entry.reason,
                )
            )
        case Issued():
            yield from _issue(entry)


def lines_of(event: RunEvent | RunNote) -> Iterator[Line]:
    """What there is to tell of an entry, apart from its tables."""
    match event:
        case Started() | Imported():
            yield from _beginning(event)
        case Prompt():
            if event.question:
                yield Line(f"? {event.question}", "doubt")
        case Reading():
            yield Line(f"    {event.value} {event.unit}  {' + '.join(event.load)}".rstrip())
        case Questioned():
            yield Line(
                worded("    {value} {unit} (not accepted yet)", value=event.value, unit=event.unit),
                "doubt",
            )
        case AirTaken():
            if event.when in ("before", "after") or event.trouble:
                values = ", ".join(event.values.values()) or worded("not measured")
                air = worded("Air: {values}. {trouble}", values=values, trouble=event.trouble or "")
                yield Line(str(air).strip())
        case Completed():
            yield from (Line(f"  {line}") for line in event.lines)
        case Voided():
            if event.note:
                yield Line(f"! {event.note}", "doubt")
        case Refused() | Fault() | Failed():
            if event.text:
                yield Line(f"! {event.text}", "fault")
        case Resumed() | Recovered() | ChangerStage():
            yield Line(event.text)
        case Paused():
            yield Line(
                worded("Parked, and its bench is free") if event.parked else worded("Paused")
            )
        case Skipped():
            yield Line(
                worded("{part} is left out: {reason}", part=event.part, reason=event.reason),
                "doubt",
            )
        case Chosen():
            yield Line(worded("{part} comes next.", part=event.part))
        case Noted():
            yield Line(worded("Noted: {text}", text=event.text))
        case ModeChanged():
            yield Line(
                worded("Hands-free is on.") if event.hands_free else worded("Hands-free is off.")
            )
        case Aborted():
            yield Line(
                worded(
                    "The run was aborted: {text}. Its readings stay on record.", text=event.text
                ),
                "strong",
            )
        case DetailsChanged() | HandedOver() | Approved() | Issued() | Withdrawn() | Cancelled():
            yield from _note(event)
        case Answered() | StepDone() | Continued() | Finished():
            pass
        case _:
            assert_never(event)
