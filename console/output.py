"""Standard output, for people and for programs."""

import json
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING, TextIO

from counterpoise.metrology.errors import plain
from counterpoise.procedures.results.display import Cell, Tabulation

if TYPE_CHECKING:
    from rich.console import RenderableType

WIDTH_IN_A_PIPE = 120


def print_json(data: object) -> None:
    print(json.dumps(data, allow_nan=False), flush=True)


def say(words: str, stream: TextIO | None = None) -> None:
    print(plain(words), file=stream)


def show(*renderables: "RenderableType") -> None:
    from rich.console import Console  # which JSON does not need

    console = Console(highlight=False, width=None if sys.stdout.isatty() else WIDTH_IN_A_PIPE)
    for renderable in renderables:
        console.print(renderable)


def show_table(
    title: str, columns: Sequence[str], rows: Sequence[Sequence[Cell]], note: str = ""
) -> None:
    from counterpoise.reports.terminal import table

    show(table(Tabulation(title, columns, rows, note)))
