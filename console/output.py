"""Standard output, for people and for programs."""

import json
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

from counterpoise.console.advice import advised
from counterpoise.language.message import Words, english
from counterpoise.metrology.errors import InputError, plain
from counterpoise.procedures.results.display import Cell, Tabulation

if TYPE_CHECKING:
    from rich.console import RenderableType

    from counterpoise.procedures.results.checks import Check

WIDTH_IN_A_PIPE = 120


def print_json(data: object) -> None:
    print(json.dumps(data, allow_nan=False, default=english), flush=True)


def say(words: Words, stream: TextIO | None = None) -> None:
    print(plain(str(words)), file=stream)


def show(*renderables: "RenderableType") -> None:
    from rich.console import Console  # which JSON does not need

    console = Console(highlight=False, width=None if sys.stdout.isatty() else WIDTH_IN_A_PIPE)
    for renderable in renderables:
        console.print(renderable)


def show_table(
    title: Words, columns: Sequence[Words], rows: Sequence[Sequence[Cell]], note: str = ""
) -> None:
    from counterpoise.reports.terminal import table

    show(table(Tabulation(title, columns, rows, note)))


def tell_of_checks(checks: "Sequence[Check]", *, failed: str, as_json: bool) -> None:
    """Print a line for each check. `failed` is the four letters that mark one which failed."""
    if as_json:
        listed = [check.json_keys() | {"detail": advised(check.reason)} for check in checks]
        print_json({"checks": listed})
        return
    for check in checks:
        mark = {True: "ok  ", False: failed, None: "note"}[check.passed]
        say(f"{mark}  {check.title}: {advised(check.bare_reason)}")


def write_file(path: Path, content: bytes) -> None:
    """Write a file whole. One that was cut off could be taken for the document."""
    try:
        with path.open("wb") as file:
            try:
                file.write(content)
                file.flush()
            except OSError:
                if path.is_file() and not path.is_symlink():
                    path.unlink()
                raise
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}.") from None


def write_documents(folder: Path, documents: Mapping[str, bytes]) -> None:
    """Write files under a folder, by their relative paths."""
    try:
        for name, content in documents.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            write_file(folder / name, content)
    except OSError as error:
        raise InputError(f"{folder} cannot be written: {error.strerror}.") from None
