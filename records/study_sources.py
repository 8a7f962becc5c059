"""Copies a study's values into its worksheet, from a spreadsheet or from stored runs."""

import re
from pathlib import Path

from counterpoise.metrology.errors import InputError, nearest, quoted
from counterpoise.metrology.units import find_unit
from counterpoise.procedures.catalogue import check_worksheet
from counterpoise.procedures.sheets.document import Document
from counterpoise.procedures.study import StudySheet
from counterpoise.records.files import naming
from counterpoise.records.spreadsheets.grid import fold_heading, read_grid

_VALUE_HEADING = re.compile(r"(values?|readings?|results?|repeats?|x)? ?\d*")


def with_cells(document: Document, folder: Path, store: Path | None) -> Document:
    worksheet = check_worksheet(document)
    sheet: StudySheet = worksheet.sheet
    if sum(map(bool, (sheet.cell, sheet.data, sheet.runs))) > 1:
        raise InputError("Give the values in one way only: [[cell]] tables, `data` or `runs`.")
    document = {
        key: value for key, value in worksheet.document.items() if key not in ("data", "runs")
    }
    if sheet.data:
        with naming(sheet.data):
            return document | {"cell": _from_file(sheet, folder / sheet.data)}
    if sheet.runs and store is None:
        raise InputError("runs: Stored runs need the configuration. Add --config.")
    return document | _from_runs(sheet, store) if sheet.runs and store else document


def _from_file(sheet: StudySheet, path: Path) -> list[Document]:
    """A column for each factor, and one or more of values."""
    factors = {fold_heading(name): name for name in sheet.factors}
    grid = read_grid(
        path,
        lambda h: factors.get(h) or ("value" if h and _VALUE_HEADING.fullmatch(h) else None),
        [*sheet.factors, "value"],
    )
    columns = [column for column in grid.columns if column.key == "value"]
    # Beside a column of values, one headed "repeat" or "reading" only counts them.
    columns = [c for c in columns if fold_heading(c.heading).startswith("value")] or columns
    for column in columns:
        if column.unit and column.unit.casefold() != sheet.unit.casefold():
            raise InputError(
                f"Column {column.letter} is in {quoted(column.unit)}, but the study's `unit` is"
                f" {quoted(sheet.unit)}."
            )
    cells: dict[tuple[str, ...], Document] = {}
    for number, row in grid.rows:
        levels, values = {}, []
        for column in grid.columns:
            with grid.at(number, column):
                if column.key in sheet.factors and row[column.index] == "":
                    raise InputError("The cell is empty. Name the level in every row.")
                if column.key in sheet.factors:
                    levels[column.key] = str(row[column.index]).removesuffix(" 00:00:00")
                elif column in columns and (row[column.index] != "" or len(columns) == 1):
                    values.append(grid.number(row[column.index]))
        cells.setdefault(tuple(levels.values()), {**levels, "values": []})["values"].extend(values)
    return list(cells.values())


def _from_runs(sheet: StudySheet, path: Path) -> Document:
    from counterpoise.records.journal import load_run
    from counterpoise.records.store import Store

    with Store(path) as store:
        runs = [load_run(store, number) for number in dict.fromkeys(sheet.runs)]
    cells, subjects = [], set()
    for run in runs:
        results = (run.ended or {}).get("results", [])
        if len(results) != 1:
            raise InputError(
                f"runs: Run {run.id} has {len(results)} results. A study takes runs that have one."
            )
        (result,) = results
        subjects.add(result["label"])
        known = {
            "day": run.started["time"][:10],
            "operator": run.started["operator"],
            "balance": run.started["balance"],
            "run": str(run.id),
        }
        for factor in {name.casefold() for name in sheet.factors} - known.keys():
            raise InputError(f"factors: A run has no {quoted(factor)}. {nearest(factor, known)}")
        kind = "volume" if "fillings" in result else "mass"
        scale = float(find_unit(result["unit"], kind).factor / find_unit(sheet.unit, kind).factor)  # type: ignore[arg-type]
        # A weight's cycles are moved to its correction, so that runs on other references compare.
        cycles = result.get("differences", [0.0])
        values = result.get("fillings") or [
            result["value"] + x - sum(cycles) / len(cycles) for x in cycles
        ]
        cells.append(
            {
                **{name: known[name.casefold()] for name in sheet.factors},
                "values": [x * scale for x in values],
            }
        )
    if len(subjects) > 1:
        raise InputError(f"runs: They measure different things: {', '.join(sorted(subjects))}.")
    return {"cell": cells} | (
        {"simulated": True} if any(run.started["simulated"] for run in runs) else {}
    )
