"""Makes keys.md from the models and meanings.txt. A key with no meaning, or a bad example, fails.

Usage: python docs/keys.py
"""

import re
from importlib import import_module
from pathlib import Path
from typing import Annotated

from pydantic import TypeAdapter

from counterpoise.metrology.units import kind_of
from counterpoise.office.config import Config
from counterpoise.procedures.catalogue import PROCEDURES
from counterpoise.procedures.sheets.document import parse_toml
from counterpoise.procedures.sheets.schema import Table, keys_of
from counterpoise.records.register.kinds import KINDS

HERE = Path(__file__).parent
OPENING = """# Keys

Every key of the configuration, of a job and of the register. A quantity is text with its unit, and
any unit of the example's kind will do. A bare reading is in the sheet's `unit`. This page is made
by `docs/keys.py`.
"""
UNITS = {"time": "s", "mass": "g", "density": "kg/m³"}


def name_of(model):
    return f"{model.__module__.rpartition('.')[2]}.{model.__name__}"


def models():
    found = [Config, *KINDS.values()]
    found += [
        import_module(m).PROCEDURE.sheet for m in PROCEDURES.values()
    ]
    for model in found:
        related = (*keys_of(model).values(), *bases_of(model))
        found += [each for each in dict.fromkeys(related) if each and each not in found]
    return {name_of(model): model for model in found}


def bases_of(model):
    return [base for base in model.__bases__ if base is not Table]


def sections():
    """Each model's title, and its keys' meanings and examples."""
    found = {}
    for line in (HERE / "meanings.txt").read_text(encoding="utf-8").splitlines():
        if heading := re.fullmatch(r"\[([\w.]+)\] ?(.*)", line):
            meanings = {}
            found[heading[1]] = heading[2], meanings
        elif line and not line.startswith("#"):
            key, *said = line.split(" | ")
            meanings[key] = said
    return found


def default_of(info, example):
    if info.is_required():
        return "Needed"
    default = info.default
    if info.default_factory or default in (None, ""):
        return ""
    if isinstance(default, bool):
        return str(default).lower()
    if not isinstance(default, float) or not example.startswith('"'):
        return f"{default:g}" if isinstance(default, float) else str(default)
    kind = kind_of(example.strip('"').partition(" ")[2])
    return f"{default:g} {UNITS.get(kind, '')}".strip()


def page():
    known, said = models(), sections()
    anywhere = said.pop("Anywhere")[1]
    assert known.keys() == said.keys(), known.keys() ^ said.keys()

    def link(model):
        title = said[name_of(model)][0]
        anchor = re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-")
        return f"[{re.sub(r'[][]', '', title)}](#{anchor})"

    lines = [OPENING]
    for name, (title, meanings) in said.items():
        model, rows = known[name], []
        own = {
            model.model_fields[n].alias or n: model.model_fields[n]
            for n in vars(model).get("__annotations__", ())
            if n in model.model_fields
        }
        assert meanings.keys() <= own.keys(), f"{name} has no {meanings.keys() - own.keys()}"
        for key, info in own.items():
            if inner := keys_of(model)[key]:
                rows.append(
                    f"| `{key}` | See {link(inner)} | | {'Needed' if info.is_required() else ''} |"
                )
                continue
            meaning, example = meanings.get(key) or anywhere[key]
            if key != "class":  # which is checked together with `tolerances`
                checked = Annotated[info.annotation, None, *info.metadata]
                TypeAdapter(checked).validate_python(parse_toml(f"x = {example}")["x"])
            rows.append(f"| `{key}` | {meaning} | `{example}` | {default_of(info, example)} |")
        lines.append(f"## {title}\n")
        if bases := bases_of(model):
            lines.append(f"It has the keys under {' and '.join(map(link, bases))}.\n")
        if rows:
            lines.append(
                "\n".join(["| Key | Is | Example | Default |", "|---|---|---|---|", *rows, ""])
            )
    return "\n".join(lines)


if __name__ == "__main__":
    (HERE / "keys.md").write_text(page(), encoding="utf-8")
