"""The table in a file: its header, what each column means, and the rows below."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal

from counterpoise.language.needs import Need
from counterpoise.metrology.errors import InputError, nearest, quoted
from counterpoise.metrology.numbers import bounded, normalise, parse_number
from counterpoise.metrology.pounds import fraction
from counterpoise.metrology.units import is_unit
from counterpoise.procedures.sheets.fields import ERAS
from counterpoise.records.events import LayoutNoted
from counterpoise.records.spreadsheets import cells, workbooks
from counterpoise.records.spreadsheets.cells import STRUCK, Rows, Value
from counterpoise.records.spreadsheets.headings import (
    Keys,
    fold_heading,
    read_heading,
    stated_k,
    tidy,
    unit_in,
)
from counterpoise.records.spreadsheets.layouts import Layouts, SeenColumn
from counterpoise.records.spreadsheets.vocabulary import COMPUTED, REMARK
from counterpoise.records.user_files import UserFile

HEADER_WITHIN = 30
BLANK = ("", "-", "–", "—", "n/a", "N/A")
HIDDEN = "HIDDEN in the workbook, but read like the others"
IGNORE, AUTO = "ignore", "auto"
_CANCELLED = re.compile(
    rf"(?i)\b(void|cancell?ed|invalid|discard(ed)?|do not use|ungültig|annulé|anulado)\b"
    rf"|無効|作废|{re.escape(STRUCK)}"
)
_NUMBER_AND_UNIT = re.compile(r"(?:± ?)?([-+]?[\d.,' ]*\d(?:[eE][-+]?\d+)?) ?(\D.*)?")


@dataclass(frozen=True)
class Shape:
    """A kind of table."""

    name: str
    keys: Keys
    needed: Sequence[str]
    choices: Sequence[str]  # what a user may say that a column is


@dataclass(frozen=True)
class Column:
    index: int
    heading: str
    key: str | None  # None if it was not understood
    unit: str = ""
    k: Decimal | None = None
    how: str = ""  # it was understood, if not by its heading
    said: str = ""  # what the user said that it is
    era: str = ""  # from which its years of two digits count

    @property
    def letter(self) -> str:
        return (chr(64 + self.index // 26) if self.index >= 26 else "") + chr(65 + self.index % 26)

    @property
    def is_used(self) -> bool:
        return self.key not in (None, IGNORE, REMARK, COMPUTED)

    def __str__(self) -> str:
        return f"column {self.letter} ({quoted(self.heading)})"


@dataclass(frozen=True)
class Grid:
    """The rows below a header, each with its number in the file."""

    shape: Shape
    columns: Sequence[Column]
    rows: Sequence[tuple[int, Sequence[Value]]]
    decimal_mark: str | None = None
    worksheet: str = ""  # named only where a workbook has several
    preamble: str = ""  # the text above the header
    around: Sequence[str] = ()  # each row above and below the table, as a line of text
    left_out: Sequence[tuple[int, str]] = ()  # rows, each with what it is
    hidden: Collection[int] = ()  # rows that a spreadsheet program does not show
    source: str = ""  # its file or worksheet, where a column's letter alone would not tell
    passed_over: Sequence[str] = ()  # worksheets beside it, such as a cover or an empty form

    def understood(self) -> list[tuple[str, str]]:
        rows = []
        for column in self.columns:
            meaning = str(column.key) if column.is_used else "IGNORED"
            stated = [column.unit, f"k = {column.k}" if column.k else ""]
            if column.is_used and any(stated):
                meaning += f" ({', '.join(filter(None, stated))})"
            if column.heading or self.values(column):
                told = ", ".join(filter(None, (meaning, column.how)))
                rows.append((f"{column.letter}: {column.heading}", told))
        rows += [(self.row_name(row), HIDDEN) for row, _ in self.rows if row in self.hidden]
        rows += [(f"worksheet {quoted(name)}", "IGNORED, no table") for name in self.passed_over]
        return rows + [(self.row_name(row), f"IGNORED, {what}") for row, what in self.left_out]

    def of(self, *keys: str | None) -> list[Column]:
        return [column for column in self.columns if column.key in keys]

    def values(self, column: Column) -> list[Value]:
        return [row[column.index] for _, row in self.rows if row[column.index] not in BLANK]

    def reading(self, column: Column, key: str | None, how: str = "by what it holds") -> "Grid":
        """This grid with another meaning for one column."""
        columns = [replace(c, key=key, how=how) if c == column else c for c in self.columns]
        return replace(self, columns=columns)

    def without(self, rows: Mapping[int, str]) -> "Grid":
        kept = [row for row in self.rows if row[0] not in rows]
        if not kept:
            raise InputError("There are no rows below the header.")
        return replace(self, rows=kept, left_out=sorted([*self.left_out, *rows.items()]))

    def row_name(self, row: int) -> str:
        return f"worksheet {quoted(self.worksheet)}, row {row}" if self.worksheet else f"row {row}"

    def name_of(self, column: Column) -> str:
        """How a user names the column: by its heading or, if that will not do, by its letter."""
        headings = [fold_heading(each.heading) for each in self.columns]
        is_plain = re.fullmatch(r'[^="$`\\]+', column.heading)
        if is_plain and headings.count(fold_heading(column.heading)) == 1:
            return column.heading
        return f"{self.source}: column {column.letter}".removeprefix(": ")

    def as_seen(self) -> list[SeenColumn]:
        """Its columns. Where there are several tables, each name reaches only this one."""
        names = {
            f"{each.letter}: {each.heading}": (
                f"{self.source}: column {each.letter}" if self.source else self.name_of(each)
            )
            for each in self.columns
        }
        return [
            SeenColumn(f"{self.source}, {shown}".removeprefix(", "), names.get(shown, ""), told)
            for shown, told in self.understood()
        ]

    def unclear(self, column: Column, why: str) -> InputError:
        return InputError(
            f"{column}: {why}\nSay what it is, or leave it out with the meaning {IGNORE}. A"
            f" meaning is one of: {', '.join(self.shape.choices)}. A unit may follow it in"
            " brackets.",
            Need.COLUMN_MEANING,
            column=self.name_of(column),
        )

    @contextmanager
    def at(self, row: int, column: Column) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(f"{self.row_name(row)}, {column}: {error}") from None

    def number(self, value: Value) -> Decimal:
        if isinstance(value, Decimal):
            return bounded(value)
        if str(value).startswith("="):
            raise InputError(
                f"The formula {quoted(value)} has never been calculated. Open the file in a"
                " spreadsheet program, and save it."
            )
        return parse_number(str(value), self.decimal_mark)

    def amount(self, value: Value) -> tuple[Decimal, str]:
        """A number, and the cell's own unit if it has one."""
        if isinstance(value, str) and re.fullmatch(r"[\d.,]+[-−]", value):  # a minus behind
            return -self.number(value[:-1]), ""
        if isinstance(value, str) and re.fullmatch(r"\([\d.,]+\)", value):
            raise InputError(
                f"{quoted(value)} may be negative, or only for information. Write it with its"
                " sign, and without brackets."
            )
        written = _NUMBER_AND_UNIT.fullmatch(normalise(value)) if isinstance(value, str) else None
        if written is None:
            return self.number(value), ""
        return self.number(written[1]), unit_in(written[2] or "")

    def figure(self, value: Value) -> Decimal | None:
        """The number in a cell that holds one, with or without a unit."""
        for mark in (self.decimal_mark, ",", "."):
            with suppress(InputError):
                number, unit = replace(self, decimal_mark=mark).amount(value)
                return number if not unit or is_unit(unit) else None
        return None

    def quantity(self, value: Value, unit: str) -> str:
        """A number with the cell's own unit, or else with this one."""
        if marked := isinstance(value, str) and (
            fraction(normalise(value)) or fraction(f"{normalise(value)} {unit}")
        ):
            return marked.text
        number, own = self.amount(value)
        if not (own or unit):
            raise InputError(f"{quoted(value)} has no unit. Put one in the cell or in the heading.")
        return f"{number:f} {own or unit}"


@dataclass(frozen=True)
class _Header:
    at: int  # among the rows
    shape: Shape
    columns: list[Column]
    meanings: list[str]
    heeded: set[str]
    letters: dict[str, str]  # the heading of each column that was named by its letter

    @property
    def lacks(self) -> list[str]:
        return [key for key in self.shape.needed if all(c.key != key for c in self.columns)]

    @property
    def known(self) -> int:
        return sum(column.is_used for column in self.columns)


def _as_said(column: Column, meaning: str, shape: Shape, how: str) -> Column:
    """A column with the meaning that the user gave. It keeps a unit that the meaning lacks."""
    if fold_heading(meaning) in (IGNORE, "ignored", "skip"):
        return replace(column, key=IGNORE, how=how)
    if era := next((each for each in ERAS if each.casefold() == fold_heading(meaning)), None):
        return replace(column, era=era, how=f"in years of {era}, {how}")
    said = read_heading(tidy(meaning), shape.keys)
    return replace(
        column,
        key=said.key,
        unit=said.unit or column.unit,
        k=said.k or column.k,
        how=how,
        said=meaning,
    )


def _header(
    at: int,
    row: Sequence[Value],
    shape: Shape,
    layouts: Layouts,
    purpose: str,
    *,
    sources: Sequence[str],
    by_letter: bool,
) -> _Header:
    columns = []
    for index, cell in enumerate(row):
        heading = read_heading(tidy(cell), shape.keys)
        columns.append(Column(index, tidy(cell), heading.key, heading.unit, heading.k))
    meanings, heeded = layouts.recall(purpose, [c.heading for c in columns]), set()
    how = ["as it was said before"] * len(columns)
    letters: dict[str, str] = {}
    for written, name, meaning in layouts.said_of(*sources):
        named = [c for c in columns if c.heading.casefold() == tidy(name).casefold()]
        named = named or [c for c in columns if fold_heading(c.heading) == fold_heading(name) != ""]
        named = named or [
            c for c in columns if re.split(r" ?[(\[/]", c.heading)[0].casefold() == name.casefold()
        ]
        if not named and by_letter:
            named = [c for c in columns if c.letter == name.upper().removeprefix("COLUMN ")]
            letters |= {written: named[0].heading} if named else {}
        for column in named:
            meanings[column.index] = "" if fold_heading(meaning) == AUTO else meaning
            how[column.index] = "as you said"
            heeded.add(written)
    for index, meaning in enumerate(meanings):
        if meaning:
            columns[index] = _as_said(columns[index], meaning, shape, how[index])
    return _Header(at, shape, columns, meanings, heeded, letters)


def _is_all_words(row: Sequence[Value]) -> bool:
    return all(isinstance(c, str) and not re.fullmatch(r"[-+\d.,:/ ]+", c) for c in row)


def _headers(
    rows: Rows, shapes: Sequence[Shape], layouts: Layouts, purpose: str, *sources: str
) -> Iterator[_Header]:
    """Each row that may be the header, as each kind of table would read it."""
    first = [row for _, row in rows[:HEADER_WITHIN]]
    widths = [sum(cell != "" for cell in row) if _is_all_words(row) else 0 for row in first]
    for at, row in enumerate(first):
        for shape in shapes:
            with suppress(InputError):
                is_widest = at == widths.index(max(widths)) and widths[at] > 0
                header = _header(
                    at, row, shape, layouts, purpose, sources=sources, by_letter=is_widest
                )
                if not header.lacks:
                    yield _header(at, row, shape, layouts, purpose, sources=sources, by_letter=True)
                elif is_widest:
                    yield header


def _best_header(headers: Sequence[_Header]) -> _Header:
    # A line above the table, such as "Nominal: 1 kg", may pass for a small header.
    fullest = max(headers, key=lambda header: header.known)
    return next(each for each in headers if each.at == fullest.at)


def _heads_a_table(header: _Header, sheet: cells.Worksheet) -> bool:
    """Whether it is no header of an empty form, nor a cover's label with its value beside it."""
    beside = [column.heading for column in header.columns if not column.is_used]
    is_a_label = header.known == 1 and any(heading[:1].isdigit() for heading in beside)
    return header.at + 1 < len(sheet.rows) and not is_a_label


def read_grids(
    file: UserFile, shapes: Sequence[Shape], layouts: Layouts, purpose: str
) -> list[Grid]:
    """Each worksheet that has a known header, as the first kind that it fits."""
    sheets = workbooks.worksheets(file)
    headers = [
        (h, sheet)
        for sheet in sheets
        for h in _headers(sheet.rows, shapes, layouts, purpose, file.name, file.path, sheet.name)
    ]
    if headers and not file.is_a_workbook:  # the right separator gives the best header
        _, best = max(headers, key=lambda pair: (pair[0].known, len(pair[0].columns)))
        sheets, headers = [best], [pair for pair in headers if pair[1] is best]
    headed = []
    for sheet in sheets:
        if whole := [header for header, own in headers if own is sheet and not header.lacks]:
            headed.append((_best_header(whole), sheet))
    if not headed and headers:
        nearest_header, _ = max(headers, key=lambda pair: (pair[0].known, len(pair[0].columns)))
        layouts.seen[""] = Grid(nearest_header.shape, nearest_header.columns, []).as_seen()
    if not headed:
        raise _no_header(headers, shapes)
    tables = [pair for pair in headed if _heads_a_table(*pair)] or headed
    found = [
        _taken(file, header, sheet, layouts, purpose, sheet.name if sheets[1:] else "")
        for header, sheet in tables
    ]
    passed_over = [sheet.name for header, sheet in headed if (header, sheet) not in tables]
    return [replace(found[0], passed_over=passed_over), *found[1:]]


def grid_below(
    file: UserFile,
    sheet: cells.Worksheet,
    at: int,
    shape: Shape,
    layouts: Layouts,
    purpose: str,
    *,
    worksheet: str,
) -> Grid:
    """The table below a row that is known to be its header."""
    sources = (file.name, file.path, sheet.name)
    header = _header(
        at, sheet.rows[at][1], shape, layouts, purpose, sources=sources, by_letter=True
    )
    return _taken(file, header, sheet, layouts, purpose, worksheet)


def _taken(
    file: UserFile,
    header: _Header,
    sheet: cells.Worksheet,
    layouts: Layouts,
    purpose: str,
    worksheet: str,
) -> Grid:
    """The grid below a header. What the user said of its columns is noted."""
    if sheet.fault:
        raise InputError(sheet.fault)
    for letter, heading in header.letters.items():
        layouts.require_one_table(letter, worksheet or file.name, heading)
    source = worksheet or (file.name if layouts.has_two_files else "")
    layouts.seen[source] = Grid(header.shape, header.columns, [], source=source).as_seen()
    _take_note(header, layouts, purpose)
    grid = _grid(header, sheet.rows)
    rows = [(n, [_as_meant(cell, layouts) for cell in row]) for n, row in grid.rows]
    return replace(grid, rows=rows, worksheet=worksheet, hidden=sheet.hidden, source=source)


def _as_meant(cell: Value, layouts: Layouts) -> Value:
    return layouts.words.get(cell, cell) if isinstance(cell, str) else cell


def _take_note(header: _Header, layouts: Layouts, purpose: str) -> None:
    _require_known_meanings(header)
    layouts.heeded |= header.heeded
    headings = [column.heading for column in header.columns]
    if header.meanings != layouts.recall(purpose, headings):
        layouts.learnt.append(
            LayoutNoted(purpose=purpose, headings=headings, meanings=header.meanings)
        )


def _require_known_meanings(header: _Header) -> None:
    for column, meaning in zip(header.columns, header.meanings, strict=True):
        if meaning and column.key is None:
            advice = nearest(meaning, [*header.shape.choices, IGNORE])
            raise InputError(f"{quoted(meaning)} is no meaning for {column}. {advice}")


def _no_header(
    nearly: Sequence[tuple[_Header, cells.Worksheet]], shapes: Sequence[Shape]
) -> InputError:
    if not nearly:
        wanted = "; or ".join(", ".join(shape.needed) for shape in shapes)
        return InputError(
            f"None of the first {HEADER_WITHIN} rows is a header with the columns {wanted}."
        )
    header, sheet = max(
        nearly, key=lambda pair: (pair[0].known, len(pair[0].columns), -len(pair[0].lacks))
    )
    _require_known_meanings(header)
    why = (
        f"The header in row {sheet.rows[header.at][0]} has no column for"
        f" {' or '.join(header.lacks)}."
    )
    unknown = [column for column in header.columns if column.key is None and column.heading]
    if not unknown:
        return InputError(
            f"{why} Add it, or say which column it is.", Need.COLUMN, meaning=header.lacks[0]
        )
    if len(unknown) > 1:
        why += f" Not understood either: {', '.join(map(str, unknown[1:12]))}."
    return Grid(header.shape, header.columns, []).unclear(
        unknown[0], f"It is not understood. {why}"
    )


def read_grid(file: UserFile, shapes: Sequence[Shape], layouts: Layouts, purpose: str) -> Grid:
    grid, *others = read_grids(file, shapes, layouts, purpose)
    if others:
        names = f"{quoted(grid.worksheet)} and {quoted(others[0].worksheet)}"
        raise InputError(f"The worksheets {names} both hold {purpose}. Keep one.")
    return grid


def _with_units(columns: list[Column], row: Sequence[Value]) -> list[Column] | None:
    """The columns with their units, if the row below them holds nothing else."""
    stated = {}
    for column, cell in zip(columns, row, strict=False):
        text, k = stated_k(tidy(cell))
        unit = unit_in(text)
        if is_unit(unit) or (k and not unit):
            stated[column.index] = replace(column, unit=column.unit or unit, k=column.k or k)
        elif re.search(r"\d[.,:]\d", text):  # a row of values, each with its unit beside it
            return None
        elif column.is_used and column.key not in ("time", "date", "calibrated", "due"):
            is_idle = unit in (*BLANK, "#", "no.", "No.") or tidy(cell) == column.heading
            if not (is_idle or fold_heading(unit) in ("unit", "units")):
                return None
    return [stated.get(column.index, column) for column in columns] if stated else None


def _is_a_sentence(cell: Value) -> bool:
    if not isinstance(cell, str):
        return False
    words, has_digit = cell.split(), any(char.isdigit() for char in cell)
    is_wide = len(cell) >= 3 and any(char > "\u2e7f" for char in cell)
    is_wordy = sum(word.isalpha() for word in words) >= 3
    return (
        bool(re.search(r"\D[:：]", cell))
        or is_wordy
        or ((len(words) > 1 or is_wide) and not has_digit)
    )


def _is_a_rule(row: Sequence[Value]) -> bool:
    """Whether a row has only dashes or such marks, as a line across the table has."""
    return all(isinstance(cell, str) and not cell.strip("-–—=_`~ ") for cell in row)


def _is_a_footer(grid: Grid, row: Sequence[Value]) -> bool:
    filled = [cell for cell in row if cell != ""]
    if not _is_a_sentence(filled[0]):
        return False
    needed = [c.index for c in grid.of(*grid.shape.needed) if c.index < len(row)]
    figures = [
        cell for cell in filled if not isinstance(cell, date) and grid.figure(cell) is not None
    ]
    has_figures = any(
        grid.figure(each[n]) is not None
        for _, each in grid.rows[:1]
        for n in needed
        if n < len(each)
    )
    return len(filled) == 1 or (has_figures and not figures)


def as_lines(rows: Rows) -> list[str]:
    return [" ".join(str(cell) for cell in row if cell != "") for _, row in rows]


def _grid(header: _Header, all_rows: Rows) -> Grid:
    columns, rows = header.columns, all_rows[header.at + 1 :]
    if rows and (with_units := _with_units(columns, rows[0][1])):
        columns, rows = with_units, rows[1:]
    # A header, and its units, may be repeated for each printed page.
    heads = [row for _, row in all_rows[header.at : len(all_rows) - len(rows)]]
    rows = [row for row in rows if row[1] not in heads and not _is_a_rule(row[1])]
    preamble = "\n".join(str(c) for _, row in all_rows[: header.at] for c in row if c != "")
    grid, footer = Grid(header.shape, columns, rows, preamble=preamble), {}
    for number, row in reversed(rows):
        if not _is_a_footer(grid, row):
            break
        footer[number] = "a footer"
    around = as_lines([*all_rows[: header.at], *(row for row in rows if row[0] in footer)])
    grid = replace(grid.without(footer), around=around)
    for number, filled in grid.rows:
        if any(cell != "" for cell in filled[len(columns) :]):
            raise InputError(
                f"row {number}: It has more cells than the header. Is a comma both separator and"
                " decimal mark?"
            )
    for number, filled in grid.rows:
        if mark := next((c for c in filled if isinstance(c, str) and _CANCELLED.search(c)), None):
            column = columns[list(filled).index(mark)]
            if column.key != IGNORE:
                raise grid.unclear(
                    column,
                    f"{quoted(mark)} seems to cancel row {number}. If it does, delete the row.",
                )
    body = [(number, [*row, *[""] * len(columns)][: len(columns)]) for number, row in grid.rows]
    return with_decimal_mark(replace(grid, rows=body))


def with_decimal_mark(grid: Grid) -> Grid:
    columns = [column for column in grid.columns if column.is_used]
    used = [row[column.index] for _, row in grid.rows for column in columns]
    return replace(grid, decimal_mark=_decimal_mark(used))


def _decimal_mark(values: list[Value]) -> str | None:
    """A comma, if some number can only be read that way and none has a decimal point."""
    numbers = [
        cell
        for cell in values
        if isinstance(cell, str) and re.fullmatch(r"[-+\u2212]?[\d.,]+( ?[kmµμu]?g)?", cell)
    ]
    certain = {
        mark
        for mark in ",."
        for n in numbers
        if re.fullmatch(rf"\D?(0[{mark}]\d+|\d+[{mark}](\d\d?|\d{{4,}})|\d{{4,}}[{mark}]\d+)\D*", n)
    }
    return "," if certain == {","} else None
