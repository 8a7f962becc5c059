"""Makes language/counterpoise.pot, the list of every message's code and English.

Usage: python docs/catalogue.py
"""

import ast
import io
import tomllib
from dataclasses import dataclass
from pathlib import Path

from babel.messages.catalog import Catalog
from babel.messages.pofile import write_po

ROOT = Path(__file__).parent.parent
TEMPLATE = ROOT / "language" / "counterpoise.pot"
# The functions that make a message, each with the place of the code among its arguments.
MAKERS = {"Message": 0, "refusal": 0, "reservation": 0, "note": 0, "_joined": 1}
HEADER = """\
# The messages of Counterpoise. msgctxt is a message's code, and msgid is its English.
# This file is made by docs/catalogue.py."""


@dataclass(frozen=True)
class Found:
    code: str
    english: str
    values: frozenset[str]  # their names
    file: str
    maker: str


def source_files():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    folders = project["tool"]["setuptools"]["package-dir"].values()
    return sorted(file for folder in folders for file in (ROOT / folder).rglob("*.py"))


def messages():
    for file in source_files():
        for call in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if not (isinstance(call, ast.Call) and getattr(call.func, "id", "") in MAKERS):
                continue
            code_and_english = call.args[MAKERS[call.func.id] :]
            texts = [each.value for each in code_and_english if isinstance(each, ast.Constant)]
            names = {"parts"} if call.func.id == "_joined" else {k.arg for k in call.keywords}
            place = str(file.relative_to(ROOT))
            if len(texts) == 2:
                yield Found(*texts, frozenset(names), place, call.func.id)
            elif texts or len(code_and_english) == 2:
                is_passed_on = place in ("language/message.py", "procedures/doubts.py")
                assert is_passed_on, f"{place}:{call.lineno}: Write the code and the English out."


def template():
    catalogue = Catalog(header_comment=HEADER, charset="utf-8")
    for found in messages():
        catalogue.add(found.english, context=found.code, locations=[(found.file, None)])
    for entry in catalogue:
        entry.flags.clear()
    written = io.BytesIO()
    write_po(written, catalogue, width=100, omit_header=True)
    head = 'msgid ""\nmsgstr "Content-Type: text/plain; charset=utf-8\\n"\n'
    return f"{HEADER}\n{head}\n{written.getvalue().decode()}"


if __name__ == "__main__":
    TEMPLATE.write_text(template(), encoding="utf-8")
