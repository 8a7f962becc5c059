"""A run's events in words, for the line-by-line terminal and the console's log."""

from collections.abc import Iterator, Sequence

from rich.console import RenderableType

from counterpoise.console.advice import advised
from counterpoise.console.output import say, show
from counterpoise.console.words import said, text
from counterpoise.daemon.messages.news import (
    Alarm,
    CaughtUp,
    LiveAir,
    LiveDisplay,
    RoomWarning,
    RunNews,
)
from counterpoise.language.message import Words, as_sentence
from counterpoise.office.runs import story
from counterpoise.procedures.catalogue import titled
from counterpoise.procedures.doubts import Doubt, Level
from counterpoise.procedures.earlier_releases import remark
from counterpoise.procedures.results.display import Tabulation
from counterpoise.records.events import (
    AirPrompt,
    AtStep,
    Beginning,
    ChangerPrompt,
    Completed,
    Failed,
    Fault,
    Finished,
    Imported,
    OfferPrompt,
    Paused,
    Prompt,
    Reading,
    Refused,
    RunEvent,
    RunNote,
    Started,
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


def _opening(started: Beginning) -> Iterator[RenderableType]:
    yield text(
        said(
            "Run {run}: {title}, on {balance}{mark}",
            run=started.run,
            title=titled(started.title),
            balance=started.balance,
            mark=story.mark_of(started),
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


_STYLES = {"plain": "", "strong": "bold", "doubt": "bold yellow", "fault": "bold red"}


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
        case Completed():
            yield from map(table, event.tables)
            yield from (text(f"  {line}", "green") for line in event.lines)
        case Refused() | Fault() | Failed() | Alarm() | RoomWarning():
            if event.text:
                yield text(f"! {advised(event.text)}", "bold red")
        case Paused():
            state = "Parked, and its bench is free" if event.parked else "Paused"
            yield text(
                said("{state}. To go on: `continue`, or in the console, p.", state=said(state)),
                "bold",
            )
        case Finished():
            yield text("")
            yield render_result(event.result)
        case CaughtUp() | LiveDisplay() | LiveAir():
            pass
        case _:
            yield from (text(line.words, _STYLES[line.tone]) for line in story.lines_of(event))


def retell(event: RunEvent | RunNote) -> None:
    """Print an event of a past run. Of its prompts, only the questions still matter."""
    if isinstance(event, Beginning):
        for line in story.lines_of(event):
            say(line.words)
    elif not isinstance(event, Prompt) or event.question:
        show(*narrate(event))
