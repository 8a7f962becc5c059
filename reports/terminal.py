"""Results for a terminal. Every text goes in as a `Text`, so none is taken for markup."""

from collections.abc import Iterator

from rich import box
from rich.console import Group, RenderableType
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from counterpoise.metrology.errors import plain
from counterpoise.procedures.results.result import Json, Tabulation
from counterpoise.reports import tables

_STYLES = {"FAIL": "bold red", "DOES NOT CONFORM": "bold red", "pass": "green", "conforms": "green"}


def text(words: object, style: str = "") -> Text:
    return Text(plain(str(words)), style=style)


def table(tabulation: Tabulation) -> RenderableType:
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for index, name in enumerate(tabulation.columns):
        numeric = any(
            isinstance(row[index], int | float) or row[index] == "∞" for row in tabulation.rows
        )
        grid.add_column(text(name), justify="right" if numeric else "left", overflow="fold")
    for row in tabulation.rows:
        grid.add_row(*(text(cell, _STYLES.get(cell, "")) for cell in map(tables.cell_text, row)))
    note = [text(tabulation.note, "italic")] if tabulation.note else []
    return Padding(Group(text(tabulation.title, "bold"), grid, *note), (0, 0, 1, 0), expand=False)


def summary(result: Json) -> Iterator[RenderableType]:
    if result["results"]:
        yield table(tables.results_table(result))
    for row in result["results"]:
        if "true_mass" in row and len(result["results"]) <= 5:
            correction = row["true_mass_correction"]["reported"]
            yield text(f"True mass of {row['label']}: {row['true_mass']} (correction {correction})")
    for row in result["results"]:
        if "monte_carlo" in row:
            yield text(f"Monte Carlo, {row['label']}: {row['monte_carlo']['text']}")
    yield text(f"Method: {result['method']}")
    if any(row["conforms"] is not None for row in result["results"]):
        yield text(f"Decision rule: {result['decision_rule']}")
    failed = [check["name"] for check in result["checks"] if check["passed"] is False]
    if failed:
        yield text(f"FAILED: {', '.join(failed)}", "bold red")
    for warning in result["warnings"]:
        yield text(f"Warning: {warning}", "yellow")


def workings(result: Json) -> Iterator[RenderableType]:
    yield from map(table, tables.own_tables(result))
    yield from (table(tables.budget_table(row)) for row in result["results"])
    if result["checks"]:
        yield table(tables.checks_table(result))


def render_result(result: Json) -> RenderableType:
    """The results come last, where they stay on the screen."""
    return Group(*workings(result), *summary(result))
