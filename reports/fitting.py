"""Fitting a table's text to a terminal's width, without breaking a word or a quantity."""

import re
from collections.abc import Sequence

from rich.cells import cell_len

GAP = 2  # between two columns
# A number keeps its unit, and so does the stroke in a heading such as "U / mg".
_UNBREAKABLE = re.compile(r"[-+−±]?[\d.]+(?:e[-+]?\d+)? [^\s\d]{1,3}(?!\S)|/ \S+|\S+")
_LEAST_FOR_PROSE = 24


def wrapped(cell: str, width: int) -> str:
    if cell_len(cell) <= width:
        return cell
    lines = []
    for paragraph in cell.split("\n"):
        line = ""
        for word in _UNBREAKABLE.findall(paragraph):
            if line and cell_len(f"{line} {word}") > width:
                lines.append(line)
                line = word
            else:
                line = f"{line} {word}".lstrip()
        lines.append(line)
    return "\n".join(lines)


def _widest(cells: Sequence[str]) -> int:
    return max(cell_len(line) for cell in cells for line in cell.split("\n"))


def _narrowest(cells: Sequence[str]) -> int:
    longest = max(
        (cell_len(word) for cell in cells for word in _UNBREAKABLE.findall(cell)), default=0
    )
    is_prose = _widest(cells[1:] or cells) > 2 * _LEAST_FOR_PROSE
    return max(longest, _LEAST_FOR_PROSE if is_prose else 0)


def column_widths(columns: Sequence[Sequence[str]], room: int) -> list[dict[int, int]]:
    """The widths of the columns, for each part of a split table. Every part has the first
    column.
    """
    widest = list(map(_widest, columns))
    if sum(widest) + GAP * (len(widest) - 1) <= room:
        return [dict(enumerate(widest))]
    least = [min(_narrowest(cells), room // 2 - GAP) for cells in columns]
    parts = [{0: least[0]}]
    for index in range(1, len(columns)):
        if sum(parts[-1].values()) + GAP * len(parts[-1]) + least[index] > room:
            parts.append({0: least[0]})
        parts[-1][index] = least[index]
    for part in parts:
        spare = room - sum(part.values()) - GAP * (len(part) - 1)
        # Those that need little get it all, and the others share the rest.
        needy = sorted(part, key=lambda index: widest[index] - least[index])
        for count, index in enumerate(needy):
            given = min(widest[index] - least[index], spare // (len(needy) - count))
            part[index] += given
            spare -= given
    return parts
