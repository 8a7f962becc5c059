"""Messages in JSON. Each stands there as its English, and `messages` has its code and values.

So a program that reads the text goes on working, and a reader can still be given another language.
"""

from typing import Any

from counterpoise.language.message import Message, english

Place = tuple[str | int, ...]
KEY = "messages"


def with_english(data: dict[str, Any]) -> dict[str, Any]:
    """A copy of the data that can be written as JSON."""
    found: list[dict[str, Any]] = []

    def copied(node: Any, place: Place) -> Any:
        if isinstance(node, Message):
            found.append({"at": list(place), "code": node.code, "values": node.values_to_json()})
            return english(node)
        if isinstance(node, dict):
            return {key: copied(value, (*place, key)) for key, value in node.items()}
        if isinstance(node, list | tuple):
            return [copied(value, (*place, index)) for index, value in enumerate(node)]
        return node

    copy: dict[str, Any] = copied(data, ())
    return copy | {KEY: found} if found else copy


def with_messages(data: dict[str, Any]) -> dict[str, Any]:
    """The data with each message back in its place. This undoes `with_english`."""
    if KEY not in data:
        return data
    restored = {key: value for key, value in data.items() if key != KEY}
    for listed in data[KEY]:
        *path, last = listed["at"]
        node = restored
        for key in path:
            node[key] = node[key].copy()  # the caller's data stays as it is
            node = node[key]
        node[last] = Message.from_json(listed | {"text": node[last]})
    return restored
