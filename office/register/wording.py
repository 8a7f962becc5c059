"""The register's values and changes in words, for the terminal and the pages alike."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from counterpoise.records.events import Registered
    from counterpoise.records.register.entry import Entry


def shown(value: object) -> str:
    if isinstance(value, dict):
        return f"({', '.join(f'{key} {shown(each)}' for key, each in value.items())})"
    return f"[{', '.join(map(shown, value))}]" if isinstance(value, list) else str(value)


def in_words(values: Mapping[str, object]) -> str:
    return ", ".join(f"{key} {shown(value)}" for key, value in values.items() if key != "id")


def what_changed(event: "Registered", before: Mapping[str, object] | None = None) -> str:
    """An entry of an item's story. With the values that held `before`, only what differs."""
    number = event.values.get("certificate")
    since = f" from {event.since}" if event.since else ""
    if event.action:
        return f"certificate {number} {event.action}" if number else f"{event.action}{since}"
    known = before or {}
    new = {key: value for key, value in event.values.items() if key not in known}
    changed = [
        f"{key} {shown(known[key])} → {shown(value)}"
        for key, value in event.values.items()
        if key in known and known[key] != value
    ]
    removed = [f"no {key}" for key in event.removed or ()]
    changes = ", ".join(filter(None, (*changed, in_words(new), *removed))) + since
    if number and known.get("certificate") == number:
        return f"certificate {number}: {changes or 'entered again'}"
    return changes or f"id {event.values['id']}"


def story_in_words(entry: "Entry") -> Iterator[tuple["Registered", str]]:
    """Each entry of an item's story, with what it changed."""
    then = type(entry)(entry.kind, entry.key, entry.key)
    for event in entry.story:
        held = then.certificate(str(event.values.get("certificate", "")))
        yield event, what_changed(event, then.details.written | (held.written if held else {}))
        then = then.after(event)
