"""A worksheet as nested tables, read from TOML and written back with every digit kept."""

import copy
import json
import re
import tomllib
import unicodedata
from collections.abc import Collection, Iterable, Iterator
from datetime import date
from decimal import Decimal
from typing import Any

from counterpoise.metrology.errors import InputError, quoted

Document = dict[str, Any]
Slot = tuple[str | int, ...]  # where a value lives, such as ("readings", "indications", 0, 2)

DEEPEST = 20
MOST_VALUES = 200_000
_QUOTED = re.compile(r""""(?:[^"\\]|\\.)*+"|'[^']*+'""")


def parse_toml(text: str) -> Document:
    if _too_dotted(text):
        raise InputError(f"A key is nested more than {DEEPEST} deep.")
    try:
        document = tomllib.loads(text, parse_float=Decimal)
    except RecursionError:
        raise InputError(f"Values are nested more than {DEEPEST} deep.") from None
    except (ValueError, ArithmeticError) as error:
        raise InputError(_explain(text, str(error))) from None
    _check_size(document)
    return document


def _too_dotted(text: str) -> bool:
    # The TOML reader takes quadratic time over one long dotted key.
    long_lines = (line for line in text.splitlines() if line.count(".") > 200)
    keys = (_QUOTED.sub("", line).partition("=")[0] for line in long_lines)
    return any(
        "," not in key and not key.lstrip().startswith("#") and key.count(".") > 200 for key in keys
    )


def _children(node: Any) -> Iterable[Any]:
    if isinstance(node, dict):
        return node.values()
    return node if isinstance(node, list) else ()


def _check_size(document: Document) -> None:
    level: list[Any] = [document]
    count = 0
    for _ in range(DEEPEST):
        level = [child for node in level for child in _children(node)]
        count += len(level)
        if count > MOST_VALUES:
            raise InputError(f"There are more than {MOST_VALUES} values.")
    if level:
        raise InputError(f"Values are nested more than {DEEPEST} deep.")


def _explain(text: str, error: str) -> str:
    found = re.search(r"at line (\d+)", error)
    lines = text.split("\n")
    line = lines[int(found[1]) - 1].strip()[:300] if found else ""
    hints = (
        ("[\u201c\u201d\u2018\u2019\u201e]", 'Use straight quotes ("), not typographic ones.'),
        ("[\u2212\u2013\uff0b-\uff5e]", "Outside quotes, use only ASCII digits and signs."),
        ("[\u00a0\u3000\u200b]", "The line holds a no-break, wide or invisible space: retype it."),
        (r"=\s*[-+]?[\d.]+\s*[A-Za-zµμ°%]", 'Put a quantity in quotes, like "1 kg".'),
        (r"\d,\d|\d;", "Write bare numbers with a decimal point, and commas between them."),
        (r"\\", "Put text that holds a backslash in single quotes."),
        (r"=\s*[A-Za-z]", "Put text in quotes."),
    )
    hint = next((hint for pattern, hint in hints if re.search(pattern, line)), "")
    line = "" if "passw" in line.casefold() else line
    return f"Not valid TOML: {error[:200]}{': ' + quoted(line) if line else ''}. {hint}".strip()


def to_toml(document: Document) -> str:
    """Write TOML as a person would type it, with a row of readings to a line."""
    import tomlkit

    def inline(value: Any) -> Any:
        if isinstance(value, Decimal):
            return tomlkit.value(f"{value:f}")
        if isinstance(value, dict):
            table = tomlkit.inline_table()
            table.update({key: inline(item) for key, item in value.items()})
            return table
        if isinstance(value, list):
            array = tomlkit.array()
            array.extend(map(inline, value))
            return array.multiline(any(isinstance(item, list | dict | date) for item in value))
        if isinstance(value, str) and "\x1b" in value:
            # tomlkit would write \e, which TOML 1.0 lacks.
            return tomlkit.value(json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f"))
        return value

    def section(values: Document, into: Any) -> Any:
        for key, value in sorted(values.items(), key=lambda item: is_section(item[1], into)):
            if not is_section(value, into):
                into[key] = inline(value)
            elif isinstance(value, dict):
                into[key] = section(value, tomlkit.table())
            else:
                into[key] = tomlkit.aot()
                for row in value:
                    into[key].append(section(row, tomlkit.table()))
        return into

    def is_section(value: Any, parent: Any) -> bool:
        rows = isinstance(value, list) and bool(value) and all(isinstance(v, dict) for v in value)
        return isinstance(value, dict) or (rows and parent is root)

    root = tomlkit.document()
    return tomlkit.dumps(section(document, root))


def fill(document: Document, values: Iterable[tuple[Slot, Any]]) -> Document:
    """A copy with the values in their slots. A list closes up over any that are missing."""
    filled = copy.deepcopy(document)
    for slot, value in values:
        node: Any = filled
        for key, following in zip(slot, (*slot[1:], None), strict=True):
            if isinstance(key, int):
                node.extend([None] * (key + 1 - len(node)))
            if following is None:
                node[key] = value
            elif get(node, (key,)) is None:
                node[key] = [] if isinstance(following, int) else {}
            node = node[key]
    closed: Document = _closed_up(filled)
    return closed


def _closed_up(node: Any) -> Any:
    if isinstance(node, dict):
        return {key: _closed_up(value) for key, value in node.items() if value is not None}
    if isinstance(node, list):
        return [_closed_up(value) for value in node if value is not None]
    return node


def get(document: Document, slot: Slot) -> Any:
    """The value at a slot, or None. A list of one may have been written without brackets."""
    node: Any = document
    try:
        for key in slot:
            node = [node][key] if isinstance(key, int) and not isinstance(node, list) else node[key]
    except (KeyError, IndexError, TypeError):
        return None
    return node


def values_under(node: Any, keys: Collection[str], *, inside: bool = False) -> Iterator[str]:
    """Each name that stands under one of these keys, at any depth."""
    if isinstance(node, dict):
        for key, value in node.items():
            if key != "findings":  # whose values have names of their own
                yield from values_under(value, keys, inside=key in keys)
    elif isinstance(node, list):
        for value in node:
            yield from values_under(value, keys, inside=inside)
    elif inside and not isinstance(node, bool):
        yield unicodedata.normalize("NFC", str(node)).strip()


def leaves(node: Any, slot: Slot = ()) -> Iterator[tuple[Slot, Any]]:
    """Each value that is neither a table nor a list, with its slot."""
    if isinstance(node, dict):
        for key, value in node.items():
            yield from leaves(value, (*slot, key))
    elif isinstance(node, list):
        for index, value in enumerate(node):
            yield from leaves(value, (*slot, index))
    else:
        yield slot, node


def slot_text(slot: Slot) -> str:
    """A slot as a user counts: readings.indications[1][3]."""
    return "".join(f"[{k + 1}]" if isinstance(k, int) else f".{k}" for k in slot).lstrip(".")


def slot_named(text: str) -> Slot:
    """The slot that `slot_text` writes as this text."""
    parts = re.findall(r"\[(\d+)\]|([^.\[]+)", text)
    return tuple(int(number) - 1 if number else name for number, name in parts)
