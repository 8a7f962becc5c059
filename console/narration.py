"""A run's events in words, for the line-by-line terminal and the console's log."""

from collections.abc import Iterator

from rich.console import RenderableType

from counterpoise.procedures.results.result import Tabulation
from counterpoise.records.run import Event
from counterpoise.reports.terminal import render_result, table, text

HELP = (
    "Enter confirms. Also: redo <reason>, repeat <part> <reason>, pause, continue, abort <reason>,"
    " hands-free on|off, quit."
)


def how_to_answer(prompt: Event) -> str:
    if prompt.get("offer"):
        return "Enter weighs it again; `keep <reason>` goes on."
    if prompt.get("question"):
        again = "Type it again" if prompt.get("typed") else "Check, then Enter reads again"
        return f"{again}; or `keep <reason>`, or `redo <reason>`."
    return f"Type it in {prompt['typed']}." if prompt.get("typed") else ""


def overview(started: Event) -> Iterator[RenderableType]:
    yield from (table(Tabulation(**shown)) for shown in started.get("tables", ()))
    yield from (text(f"Note: {note}", "yellow") for note in started["notes"])


def _opening(event: Event) -> Iterator[RenderableType]:
    mark = " [SIMULATED]" if event["simulated"] else ""
    yield text(f"Run {event['run']}: {event['title']}, on {event['balance']}{mark}", "bold")
    yield from overview(event)
    steps = sum(block["steps"] for block in event["blocks"])
    steps -= sum(map(len, event.get("carried", {}).get("completed", ())))
    yield text(f"{steps} steps. {HELP}")


def _prompt(event: Event) -> Iterator[RenderableType]:
    if event.get("step") == 0 and not (event.get("trouble") or event.get("question")):
        yield text(f"\n{event['title']}", "bold underline")
    if event.get("question"):
        yield text(f"? {event['question']}", "bold yellow")
    elif event.get("trouble") and "air" in event:
        yield text(f"! {event['trouble']}", "bold red")
    yield text(f"> {event['text']}. {how_to_answer(event)}".strip(), "bold cyan")


def narrate(event: Event) -> Iterator[RenderableType]:
    match event["event"]:
        case "started":
            yield from _opening(event)
        case "prompt":
            yield from _prompt(event)
        case "reading":
            yield text(
                f"    {event['value']} {event['unit']}  {' + '.join(event['load'])}".rstrip()
            )
        case "questioned":
            yield text(f"    {event['value']} {event['unit']} (not accepted yet)", "yellow")
        case "air" if event["when"] in ("before", "after") or event.get("trouble"):
            values = [event[q] for q in ("temperature", "pressure", "humidity") if q in event]
            yield text(
                f"Air: {', '.join(values) or 'not measured'}. {event.get('trouble', '')}".strip()
            )
        case "completed":
            yield from (table(Tabulation(**shown)) for shown in event["tables"])
            yield from (text(f"  {line}", "green") for line in event["lines"])
        case "voided":
            yield text(f"! {event['note']}", "bold yellow")
        case "refused" | "fault" | "failed" | "alarm" if event["text"]:
            yield text(f"! {event['text']}", "bold red")
        case "resumed" | "recovered":
            yield text(event["text"])
        case "paused":
            yield text("Paused. Type `continue` to go on.", "bold")
        case "mode":
            yield text(f"Hands-free is {'on' if event['hands_free'] else 'off'}.")
        case "aborted":
            yield text(
                f"The run was aborted: {event['text']}. Its readings stay on record.", "bold"
            )
        case "details":
            changes = [
                f"{key}: '{event['before'].get(key, '')}' to '{new}'"
                for key, new in event["changes"].items()
            ]
            yield text(
                f"{event['time']}: {event['operator']} changed {'; '.join(changes)}."
                f" {event['reason']}"
            )
        case "approved":
            yield text(f"{event['time']}: approved by {event['approver']}. {event['remark']}")
        case "issued":
            amending = event["amends"] and f" It replaces {event['amends']}: {event['reason']}"
            yield text(f"{event['time']}: issued as {event['number']}.{amending}", "bold")
        case "result":
            yield text("")
            yield render_result(event)
