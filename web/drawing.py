"""Tables and plots, made ready for a template. Users' text is escaped where it is written."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from counterpoise.language.message import Message, code_of
from counterpoise.metrology.errors import plain
from counterpoise.procedures.results import tables, terms
from counterpoise.procedures.results.display import Plot, Tabulation
from counterpoise.reports import plots

_FIGURE = re.compile(r"[-+−]?\d+(?:\.(\d+))?(e[-+]?\d+)?(?: [^\s\d]{1,6})?|∞")
_AS_WIDE_AS_A_DIGIT, _AS_WIDE_AS_A_POINT = "\u2007", "\u2008"
_MARKS = dict.fromkeys(terms.FAILURES, "bad") | dict.fromkeys(terms.SUCCESSES, "good")


@dataclass(frozen=True)
class Aligned:
    title: str
    columns: Sequence[tuple[str, bool]]  # each with whether it holds figures
    rows: Sequence[Sequence[tuple[str, str]]]  # each cell with its class
    note: str


def _on_the_point(cells: list[str]) -> list[str] | None:
    """Pad figures so that, set flush right, their decimal points stand below each other."""
    figures = [_FIGURE.fullmatch(cell) for cell in cells]
    if not any(figures) or any(cell and not m for cell, m in zip(cells, figures, strict=True)):
        return None
    places = max(len(each[1] or "") for each in figures if each)
    padded = []
    for cell, figure in zip(cells, figures, strict=True):
        own = len(figure[1] or "") if figure else places
        gap = _AS_WIDE_AS_A_DIGIT * (places - own) + (
            _AS_WIDE_AS_A_POINT if places and not own else ""
        )
        number, space, unit = cell.replace("-", "−").partition(" ")
        padded.append(f"{number}{gap}{space}{unit}")
    return padded


def aligned(table: Tabulation) -> Aligned:
    """A table's cells as text, each with its class for the style sheet."""
    columns, cells = [], []
    for index, name in enumerate(table.columns):
        texts = [tables.cell_text(row[index]) for row in table.rows]
        if texts and not any(texts):
            continue
        figures = _on_the_point(texts) if index else None  # the first column names the row
        columns.append((str(name), figures is not None))
        if figures:
            cells.append([(text, "figure") for text in figures])
        else:
            marks = [_MARKS.get(code_of(row[index]) or "", "") for row in table.rows]
            cells.append(list(zip(texts, marks, strict=True)))
    return Aligned(str(table.title), columns, list(zip(*cells, strict=True)), str(table.note))


def picture(drawn: Plot | Tabulation) -> Markup:
    svg = plots.draw(drawn) if isinstance(drawn, Plot) else plots.draw_pan(drawn)
    label = Markup('<svg role="img" aria-label="{}" ').format(plain(str(drawn.title)))
    return label + Markup(svg.decode().partition("<svg ")[2])  # ElementTree has escaped its text


def linked(words: object) -> Markup:
    """The text, with a link for each run that it names."""
    text = str(escape(plain(str(words))))
    return Markup(re.sub(r"\b[Rr]un ([0-9]{1,9})\b", r'<a href="/runs/\1">\g<0></a>', text))


def _harmless(value: object) -> object:
    is_text = type(value) is str or isinstance(value, Message)
    return plain(str(value)) if is_text else value


def environment() -> Environment:
    made = Environment(
        loader=PackageLoader("counterpoise.web"),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=_harmless,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    made.filters |= {"aligned": aligned, "picture": picture, "linked": linked}
    return made
