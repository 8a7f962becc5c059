"""A run's events in words, for the line-by-line terminal and the console's log."""

from collections.abc import Iterator, Sequence
from typing import assert_never

from rich.console import RenderableType

from counterpoise.console.advice import advised
from counterpoise.console.output import say, show
from counterpoise.console.words import said, text
from counterpoise.daemon.messages.news import Alarm, CaughtUp, LiveAir, LiveDisplay, RunNews
from counterpoise.language.message import Words, as_sentence
from counterpoise.procedures.catalogue import titled
from counterpoise.procedures.doubts import Doubt, Level
from counterpoise.procedures.earlier_releases import remark
from counterpoise.procedures.results.display import Tabulation
from counterpoise.records.events import (
    Aborted,
    AirPrompt,
    AirTaken,
    Answered,
    Approved,
    AtStep,
    Beginning,
    ChangerPrompt,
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
    OfferPrompt,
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
from counterpoise.records.events.run_start import PlannedBlock
from counterpoise.reports.terminal import doubt, render_result, table

HELP = (
    "Enter confirms. Also: redo <reason>, repeat <part> <reason>, skip <reason>, next <piece>, note"
    " <words>, pause, park, continue, abort <reason>, hands-free on|off, help, quit."
)


def how_to_answer(prompt: Prompt) -> str:
    if isinstance(prompt, OfferPrompt):
        return said("Enter weighs it again; `keep <reason>` goes on.")
    if prompt.question:
        again = "Type it again" if prompt.typed else "Check, then Enter reads again"
        return said("{again}; or `keep <reason>`, or `redo <reason>`.", again=said(again))
    return said("Type it in {unit}.", unit=prompt.typed) if prompt.typed else ""


def overview(
    tables: Sequence[Tabulation], notes: Sequence[Words], reservations: Sequence[Words]
) -> Iterator[RenderableType]:
    yield from map(table, tables)
    yield from (doubt(Doubt(Level.RESERVATION, remark(each))) for each in reservations)
    yield from (doubt(Doubt(Level.NOTE, remark(each))) for each in notes)


def _mark(started: Beginning) -> str:
    return said(" [SIMULATED]") if started.simulated else ""


def _opening(started: Beginning) -> Iterator[RenderableType]:
    yield text(
        said(
            "Run {run}: {title}, on {balance}{mark}",
            run=started.run,
            title=titled(started.title),
            balance=started.balance,
            mark=_mark(started),
        ),
        "bold",
    )
    steps = sum(block.steps for block in started.blocks)
    if isinstance(started, Started):
        yield from overview(started.tables, started.notes, started.known_reservations)
        yield from (text(advice, "yellow") for advice in started.advice or ())
        if started.carried:
            steps -= sum(map(len, started.carried.completed))
    yield text(said("{steps} steps. {help}", steps=steps, help=said(HELP)))


def _prompt(prompt: Prompt, blocks: Sequence[PlannedBlock]) -> Iterator[RenderableType]:
    if isinstance(prompt, AtStep) and prompt.step == 0 and not (prompt.trouble or prompt.question):
        yield text(f"\n{blocks[prompt.block].title if blocks else prompt.title}", "bold underline")
    if prompt.question:
        yield text(f"? {prompt.question}", "bold yellow")
    elif prompt.trouble and isinstance(prompt, AirPrompt | ChangerPrompt):
        yield text(f"! {prompt.trouble}", "bold red")
    yield text(f"> {as_sentence(prompt.text)} {how_to_answer(prompt)}".strip(), "bold cyan")


def _note(entry: RunNote) -> RenderableType:
    match entry:
        case DetailsChanged():
            changes = "; ".join(
                said("{key}: '{old}' to '{new}'", key=key, old=entry.before.get(key, ""), new=new)
                for key, new in entry.changes.items()
            )
            return text(
                said(
                    "{time}: {operator} changed {changes}. {reason}",
                    time=entry.time,
                    operator=entry.operator,
                    changes=changes,
                    reason=entry.reason,
                )
            )
        case HandedOver() if entry.is_checked:
            return text(said("{time}: checked by {name}.", time=entry.time, name=entry.operator))
        case HandedOver():
            return text(
                said(
                    "{time}: {operator} handed it to the {to}. {note}",
                    time=entry.time,
                    operator=entry.operator,
                    to=said(entry.to),
                    note=entry.note,
                )
            )
        case Approved():
            return text(
                said(
                    "{time}: approved by {approver}. {remark}",
                    time=entry.time,
                    approver=entry.approver,
                    remark=entry.remark,
                )
            )
        case Withdrawn():
            return text(
                said(
                    "{time}: {operator} withdrew {number}: {reason}",
                    time=entry.time,
                    operator=entry.operator,
                    number=entry.number,
                    reason=entry.reason,
                ),
                "bold",
            )
        case Issued():
            amending = (
                said(" It replaces {amends}: {reason}", amends=entry.amends, reason=entry.reason)
                if entry.amends
                else ""
            )
            return text(
                said(
                    "{time}: issued as {number}.{amending}",
                    time=entry.time,
                    number=entry.number,
                    amending=amending,
                ),
                "bold",
            )


def narrate(
    event: RunNews | RunNote, blocks: Sequence[PlannedBlock] = ()
) -> Iterator[RenderableType]:
    """An event in words. Its run's blocks have their titles in the language in use."""
    match event:
        case Started() | Imported():
            yield from _opening(event)
        case Prompt():
            yield from _prompt(event, blocks)
        case Reading():
            yield text(f"    {event.value} {event.unit}  {' + '.join(event.load)}".rstrip())
        case Questioned():
            yield text(
                said("    {value} {unit} (not accepted yet)", value=event.value, unit=event.unit),
                "yellow",
            )
        case AirTaken():
            if event.when in ("before", "after") or event.trouble:
                values = ", ".join(event.values.values()) or said("not measured")
                yield text(
                    said(
                        "Air: {values}. {trouble}", values=values, trouble=event.trouble or ""
                    ).strip()
                )
        case Completed():
            yield from map(table, event.tables)
            yield from (text(f"  {line}", "green") for line in event.lines)
        case Voided():
            if event.note:
                yield text(f"! {event.note}", "bold yellow")
        case Refused() | Fault() | Failed() | Alarm():
            if event.text:
                yield text(f"! {advised(event.text)}", "bold red")
        case Resumed() | Recovered() | ChangerStage():
            yield text(event.text)
        case Paused():
            state = "Parked, and its bench is free" if event.parked else "Paused"
            yield text(
                said("{state}. To go on: `continue`, or in the console, p.", state=said(state)),
                "bold",
            )
        case Skipped():
            yield text(
                said("{part} is left out: {reason}", part=event.part, reason=event.reason),
                "bold yellow",
            )
        case Chosen():
            yield text(said("{part} comes next.", part=event.part))
        case Noted():
            yield text(said("Noted: {text}", text=event.text))
        case ModeChanged():
            yield text("Hands-free is on." if event.hands_free else "Hands-free is off.")
        case Aborted():
            yield text(
                said("The run was aborted: {text}. Its readings stay on record.", text=event.text),
                "bold",
            )
        case Finished():
            yield text("")
            yield render_result(event.result)
        case DetailsChanged() | HandedOver() | Approved() | Issued() | Withdrawn():
            yield _note(event)
        case Answered() | StepDone() | Continued() | CaughtUp() | LiveDisplay() | LiveAir():
            pass
        case _:
            assert_never(event)


def derivation(derived: Derivation) -> str:
    opening = "It differs from its own raw lines."
    if derived.run:
        opening = said("It is run {run}, {how}.", run=derived.run, how=said(derived.how))
    return "\n  ".join([f"{opening} {derived.reason}".strip(), *map(str, derived.differences)])


def known_as(name: str, known_by: KnownBy | None) -> str:
    return said("{name} (known by {known_by})", name=name, known_by=known_by) if known_by else name


def attendants(events: Sequence[RunEvent | RunNote]) -> list[str]:
    """All who answered a run's prompts."""
    answers = [event for event in events if isinstance(event, Answered)]
    return list(dict.fromkeys(known_as(each.operator, each.known_by) for each in answers))


def retell(event: RunEvent | RunNote) -> None:
    """Print an event of a past run. Of its prompts, only the questions still matter."""
    if isinstance(event, Beginning):
        say(
            said(
                "Run {run}: {title}, on {balance}, by {operator}, {time}{mark}",
                run=event.run,
                title=event.title,
                balance=event.balance,
                operator=event.operator,
                time=event.time,
                mark=_mark(event),
            )
        )
        if isinstance(event, Imported):
            say(
                said(
                    "Entered by {name}.",
                    name=known_as(event.imported_by, event.importer_known_by),
                )
            )
        if isinstance(event, Imported) and event.derived:
            say(derivation(event.derived))
    elif not isinstance(event, Prompt) or event.question:
        show(*narrate(event))
