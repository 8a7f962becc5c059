"""Results for a terminal. Every text goes in as a `Text`, so none is taken for markup."""

from collections.abc import Iterator
from dataclasses import dataclass

from rich import box
from rich.console import Console, ConsoleOptions, Group, RenderableType, RenderResult
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from counterpoise.language.message import Message, capitalised, code_of
from counterpoise.metrology.errors import plain
from counterpoise.procedures.doubts import Doubt, Level
from counterpoise.procedures.results import tables, terms
from counterpoise.procedures.results.display import Cell, Tabulation
from counterpoise.procedures.results.result import Result
from counterpoise.reports import fitting

MOST_TRUE_MASSES = 5  # lines of them, below the table

_STYLE_OF_DOUBT = {Level.REFUSAL: "bold red", Level.RESERVATION: "bold yellow", Level.NOTE: ""}


def text(words: object, style: str = "") -> Text:
    return Text(plain(str(words)), style=style)


def _style_of(cell: Cell) -> str:
    if code_of(cell) in terms.FAILURES:
        return "bold red"
    return "green" if code_of(cell) in terms.SUCCESSES else ""


@dataclass(frozen=True)
class _Fitted:
    """A table that fits the terminal.

    One that is too wide goes on below, so no number is broken.
    """

    tabulation: Tabulation

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        columns, rows = self.tabulation.columns, self.tabulation.rows
        cells = [
            [plain(str(name)), *(plain(tables.cell_text(row[n])) for row in rows)]
            for n, name in enumerate(columns)
        ]
        for count, widths in enumerate(fitting.column_widths(cells, options.max_width)):
            grid = Table(
                box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True
            )
            wrapped = [
                [fitting.wrapped(cell, width) for cell in cells[n]] for n, width in widths.items()
            ]
            for n, (heading, *_) in zip(widths, wrapped, strict=True):
                numeric = any(isinstance(row[n], int | float) or row[n] == "∞" for row in rows)
                grid.add_column(
                    text(heading), justify="right" if numeric else "left", overflow="fold"
                )
            for row, shown in zip(rows, list(zip(*wrapped, strict=True))[1:], strict=True):
                styles = (_style_of(row[n]) for n in widths)
                grid.add_row(*map(text, shown, styles))
            if count:
                yield ""
            yield grid


def table(tabulation: Tabulation) -> RenderableType:
    note = [text(tabulation.note, "italic")] if tabulation.note else []
    whole = Group(text(tabulation.title, "bold"), _Fitted(tabulation), *note)
    return Padding(whole, (0, 0, 1, 0), expand=False)


def doubt(each: Doubt) -> Text:
    return text(each, _STYLE_OF_DOUBT[each.level])


def summary(result: Result) -> Iterator[RenderableType]:
    if result.results:
        yield table(tables.results_table(result))
    for measurement in result.results:
        if (weight := measurement.weight) and len(result.results) <= MOST_TRUE_MASSES:
            yield text(
                Message(
                    "true_mass_of",
                    "True mass of {item}: {mass} (correction {correction})",
                    item=measurement.title,
                    mass=weight.true_mass,
                    correction=weight.true_mass_correction.reported,
                )
            )
    for measurement in result.results:
        if measurement.monte_carlo:
            yield text(
                Message(
                    "monte_carlo_of",
                    "Monte Carlo, {item}: {found}",
                    item=measurement.title,
                    found=measurement.monte_carlo.text,
                )
            )
    yield text(Message("method_is", "Method: {method}", method=result.method))
    if result.has_verdict:
        yield text(Message("decision_rule_is", "Decision rule: {rule}", rule=result.rule))
    yield from (text(capitalised(ground), "bold") for ground in result.grounds)
    if result.failed_checks:
        failed = [check.title for check in result.failed_checks]
        yield text(Message("failed_checks", "FAILED: {checks}", checks=failed), "bold red")
    yield from map(doubt, result.all_doubts)


def workings(result: Result) -> Iterator[RenderableType]:
    yield from map(table, result.tables)
    yield from (table(tables.budget_table(measurement)) for measurement in result.results)
    if result.checks:
        yield table(tables.checks_table(result.checks))


def render_result(result: Result) -> RenderableType:
    """The workings, and then the results, which so stay on the screen."""
    return Group(*workings(result), *summary(result))
