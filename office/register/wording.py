"""The register's values and changes in words, for the terminal and the pages alike."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from counterpoise.records.events import Registered


def shown(value: object) -> str:
    if isinstance(value, dict):
        return f"({', '.join(f'{key} {shown(each)}' for key, each in value.items())})"
    return f"[{', '.join(map(shown, value))}]" if isinstance(value, list) else str(value)


def in_words(values: Mapping[str, object]) -> str:
    return ", ".join(f"{key} {shown(value)}" for key, value in values.items() if key != "id")


def what_changed(event: "Registered") -> str:
    number = event.values.get("certificate")
    since = f" from {event.since}" if event.since else ""
    if event.action:
        return f"certificate {number} {event.action}" if number else f"{event.action}{since}"
    removed = [f"no {key}" for key in event.removed or ()]
    changes = ", ".join(filter(None, (in_words(event.values), *removed))) + since
    return changes or f"id {event.values['id']}"
