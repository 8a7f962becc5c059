"""Makes language/counterpoise.pot, the list of every message's code and English.

Usage: python docs/catalogue.py
"""

import ast
import io
import re
import tomllib
from dataclasses import dataclass
from pathlib import Path

from babel.messages.catalog import Catalog
from babel.messages.pofile import write_po

from counterpoise.metrology.classes import MATERIALS
from counterpoise.office.certificates.together import Standing
from counterpoise.procedures.catalogue import PROCEDURES, procedure_named
from counterpoise.procedures.sheets.keys import declared_keys
from counterpoise.records.register.kinds import KINDS

ROOT = Path(__file__).parent.parent
TEMPLATE = ROOT / "language" / "counterpoise.pot"
# The functions that make a message, each with the place of the code among its arguments.
MAKERS = {"Message": 0, "refusal": 0, "reservation": 0, "note": 0, "_joined": 1}
HEADER = """\
# The messages of Counterpoise. msgctxt is a message's code, and msgid is its English.
# Labels and the console's own words have no code.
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


# What stands in the console's source, and is no words for its operator.
NO_WORDS = re.compile(
    r"(bold|dim)\b.*|hands-free o\w+|%H.*|\S*\.(tcss|pdf|toml)"  # styles, commands and files
    r"|[\w ]*_[\w ]*|.* U k .*|.* \| .*|Context"  # keys of a table, and types
    r"|([A-Z]+\d+,? ?)+|Esc|.*PgUp.*|AB+A|Counterpoise"  # keys of the keyboard, and names
)
NAMES_A_KEY = (
    "Binding",
    "_field",
    "fields_of",
    "_of_a_weight",
    "query",
    "query_one",
    "weight",
    "of_series",
)
CONSOLE = ("console/screens/", "console/forms/", "console/narration.py")


def _is_words(text):
    """Whether a text of the console's source is a label or a sentence, and no key or style."""
    bare = re.sub(r"\{\w+\}", "", text)
    is_prose = re.search(r"\b[A-Z][A-Za-z]|[a-z] [a-z(]", bare) or (
        bare != text and re.search("[a-z]{2}", bare)
    )
    return bool(is_prose) and not NO_WORDS.fullmatch(text)


def _console_words(tree):
    skipped = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
            skipped.add(id(node.value))  # a docstring
        elif isinstance(node, ast.JoinedStr):
            skipped |= set(map(id, node.values))
        elif isinstance(node, ast.arg | ast.AnnAssign | ast.FunctionDef):
            skipped.add(id(getattr(node, "annotation", None) or getattr(node, "returns", None)))
        elif isinstance(node, ast.Call) and _called(node) in NAMES_A_KEY:
            skipped |= set(map(id, node.args))
            skipped |= {id(each.value) for each in node.keywords if each.arg == "needed"}
        elif isinstance(node, ast.Call) and _called(node) == "said":
            yield from (each.value for each in node.args if isinstance(each, ast.Constant))
    for node in ast.walk(tree):
        is_text = isinstance(node, ast.Constant) and isinstance(node.value, str)
        if is_text and id(node) not in skipped and _is_words(node.value):
            yield node.value


def _refusals(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.Call) and _called(node) == "worded":
            yield node.args[0].value


def _called(call):
    return getattr(call.func, "id", None) or getattr(call.func, "attr", "")


def _labels():
    """The label and the hint of each key that a form can show, and the names of choices."""
    tables = [*(procedure_named(name).sheet for name in PROCEDURES), *KINDS.values()]
    for table in tables:
        for key in declared_keys(table).values():
            yield key.label
            if key.table and key.table not in tables:
                tables.append(key.table)
            elif key.fits_a_field and key.holds != "reading" and key.hint:
                yield key.hint
    yield from (*MATERIALS, *KINDS, *PROCEDURES, *map(str.capitalize, (*PROCEDURES, *KINDS)))
    yield from (*Standing, "passed", "failed", "yes", "no", "reference", "check", "ours")
    yield from ("in progress", "paused", "parked", "result", "aborted", "approver", "operator")
    yield from ("computed again", "imported again", "adjusted", "cleaned")
    yield from (
        "new",
        "changed",
        "unchanged",
        "kept",
        "missing",
        "damaged",
        "balance",
        "flask",
        "cylinder",
        "study",
        "○ moving",
    )


def fixed_words():
    """Each text that has no code, with a file that has it."""
    found = dict.fromkeys(map(str, _labels()), "procedures/sheets/keys.py")
    for file in source_files():
        place = str(file.relative_to(ROOT))
        tree = ast.parse(file.read_text(encoding="utf-8"))
        found = dict.fromkeys(_refusals(tree), place) | found
        if place.startswith(CONSOLE):
            found = dict.fromkeys(_console_words(tree), place) | found
    return dict(sorted(found.items(), key=lambda pair: (pair[1], pair[0])))


def template():
    catalogue = Catalog(header_comment=HEADER, charset="utf-8")
    for found in messages():
        catalogue.add(found.english, context=found.code, locations=[(found.file, None)])
    for english, place in fixed_words().items():
        catalogue.add(english, locations=[(place, None)])
    for entry in catalogue:
        entry.flags.clear()
    written = io.BytesIO()
    write_po(written, catalogue, width=100, omit_header=True)
    head = 'msgid ""\nmsgstr "Content-Type: text/plain; charset=utf-8\\n"\n'
    return f"{HEADER}\n{head}\n{written.getvalue().decode()}"


if __name__ == "__main__":
    TEMPLATE.write_text(template(), encoding="utf-8")
