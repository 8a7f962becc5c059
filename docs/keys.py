"""Makes keys.md from the tables' fields. A key with no meaning, or with a bad example, fails.

Usage: python docs/keys.py
"""

import json
import re
from pathlib import Path
from typing import Annotated

from pydantic import TypeAdapter

from counterpoise.office.config import Config
from counterpoise.procedures.catalogue import PROCEDURES, procedure_named
from counterpoise.procedures.sheets.keys import declared_keys
from counterpoise.procedures.sheets.schema import Table
from counterpoise.records.register.kinds import KINDS

OPENING = """# Keys

Every key of the configuration, of a job and of the register. A quantity is text with its unit, and
any unit of the example's kind will do. A bare reading is in the sheet's `unit`. This page is made
by `docs/keys.py`.
"""
BASE_UNITS = {"time": "s", "mass": "g", "density": "kg/m³"}


def bases_of(table):
    return [base for base in table.__bases__ if base is not Table]


def all_tables():
    """Each table, followed by those that it holds. The keys that it inherits come before it."""
    found = []

    def add(table):
        for base in bases_of(table):
            add(base)
        if table not in found:
            found.append(table)
            for key in declared_keys(table).values():
                if key.table:
                    add(key.table)

    for table in (Config, *(procedure_named(name).sheet for name in PROCEDURES), *KINDS.values()):
        add(table)
    return found


def link(table):
    title = table.model_config["title"]
    anchor = re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-")
    return f"[{re.sub(r'[][]', '', title)}](#{anchor})"


def as_toml(value):
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{name} = {as_toml(each)}' for name, each in value.items())} }}"
    return json.dumps(value, ensure_ascii=False)


def default_of(key):
    if key.is_needed:
        return "Needed"
    if key.default in (None, "", [], {}):
        return ""
    if isinstance(key.default, float):
        return f"{key.default:g} {BASE_UNITS.get(key.holds, '')}".strip()
    return as_toml(key.default).strip('"')


def rows_of(table):
    """A row for each key that the table declares itself."""
    for name in vars(table).get("__annotations__", ()):
        info = table.model_fields.get(name)
        if info is None:
            continue
        key = declared_keys(table)[info.alias or name]
        if key.table:
            yield (
                f"| `{key.name}` | See {link(key.table)} | | {'Needed' if key.is_needed else ''} |"
            )
            continue
        assert key.meaning, f"{table.__name__}.{name} is not declared with declare()."
        if key.name != "class":  # which is checked together with `tolerances`
            TypeAdapter(Annotated[info.annotation, None, *info.metadata]).validate_python(
                key.example
            )
        yield f"| `{key.name}` | {key.meaning} | `{as_toml(key.example)}` | {default_of(key)} |"


def page():
    tables, lines = all_tables(), [OPENING]
    titles = [table.model_config["title"] for table in tables]
    assert len(set(titles)) == len(titles), "Each table needs a title of its own."
    for table, title in zip(tables, titles, strict=True):
        lines.append(f"## {title}\n")
        if bases := bases_of(table):
            lines.append(f"It has the keys under {' and '.join(map(link, bases))}.\n")
        if rows := list(rows_of(table)):
            lines.append(
                "\n".join(["| Key | Is | Example | Default |", "|---|---|---|---|", *rows, ""])
            )
    return "\n".join(lines)


if __name__ == "__main__":
    Path(__file__).with_name("keys.md").write_text(page(), encoding="utf-8")
