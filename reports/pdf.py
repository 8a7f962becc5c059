"""The certificate as PDF/A-3b. The template is given data as JSON, and never as markup."""

import json
import re
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from itertools import groupby
from pathlib import Path
from typing import Any

import typst

from counterpoise.metrology.errors import InputError, plain
from counterpoise.metrology.rounding import significant
from counterpoise.metrology.units import mass_text
from counterpoise.procedures import scale
from counterpoise.procedures.balance import sheet as balance_sheet
from counterpoise.procedures.results.display import Cell, Tabulation
from counterpoise.procedures.results.result import Json, Measurement, Result
from counterpoise.procedures.shared.properties import printed_density
from counterpoise.procedures.sheets.document import to_toml
from counterpoise.procedures.sheets.vessel import volume_text
from counterpoise.reports import plots, tables
from counterpoise.reports.certificate import (
    HASH_LABEL,
    Certificate,
    described,
    nominal_span,
)

TEMPLATE = Path(__file__).parent / "certificate.typ"
_FRAME = Path(__file__).parent / "frame.typ"
_NUMBER = re.compile(r"[-−+]?\d[\d.]*(e[-+]\d+)?( \S+)?|∞")
MOST_CHECKS = 30  # of more, only those that did not pass are listed

MOST_SEPARATE = 3  # like tables; more are merged into one


def _cell(cell: Cell) -> str:
    if isinstance(cell, float) and 0 < abs(cell) < 1:
        return f"{cell:.3e}" if abs(cell) < 1e-6 else tables.cell_text(float(f"{cell:.4g}"))
    return tables.cell_text(cell)


def _padded(number: str, places: int) -> str:
    """With a space as wide as a point, and spaces as wide as a digit, for what it lacks."""
    if not number:
        return ""
    _, point, decimals = number.partition(".")
    if places and not point:
        number += "\u2008"
    return number + "\u2007" * (places - len(decimals))


def _figures(column: Sequence[str]) -> list[str]:
    """With true minus signs, and bare numbers lined up at the decimal point."""
    if all(re.fullmatch(r"[-\d.]*", cell) for cell in column):
        places = max(len(cell.partition(".")[2]) for cell in column)
        column = [_padded(cell, places) for cell in column]
    return [re.sub(r"^-(?=\d)", "−", cell) for cell in column]


def _table(table: Tabulation) -> Json:
    """Without its empty columns."""
    names, numeric, columns = [], [], []
    for index, name in enumerate(table.columns):
        cells = [_cell(row[index]) for row in table.rows]
        if any(cells):
            holds_numbers = all(_NUMBER.fullmatch(cell) for cell in cells if cell)
            names.append(name)
            numeric.append(holds_numbers)
            columns.append(_figures(cells) if holds_numbers else cells)
    return {
        "title": table.title,
        "columns": names,
        "numeric": numeric,
        "rows": list(zip(*columns, strict=True)),
        "note": table.note,
    }


def _weights(certificate: Certificate) -> Tabulation:
    rows = []
    found = [measurement.weight for measurement in certificate.result.results if measurement.weight]
    for weight, calibrated in zip(certificate.calibrated_weights, found, strict=True):
        density, expanded = printed_density(weight)
        source = "stated"
        if weight.volume is not None:
            source = f"from {weight.volume:.10g} cm³"
        elif weight.density is None:
            source = f"assumed: {weight.material}" if weight.material else "assumed"
        rows.append(
            (
                weight.id,
                weight.mark,
                weight.serial,
                weight.description,
                f"{density:g} ± {expanded:g} kg/m³ ({source})",
                calibrated.true_mass,
                calibrated.true_mass_correction.reported.rpartition("± ")[2],
            )
        )
    return Tabulation(
        "The weights, and their true masses",
        ("Item", "Mark", "Serial number", "Description", "Density (k = 2)", "True mass", "U"),
        rows,
    )


def _merged(own: Sequence[Tabulation]) -> list[Tabulation]:
    """Many tables such as "Cycles of T1" become one, with a column for the item."""

    def kind(table: Tabulation) -> tuple[str, tuple[str, ...]]:
        return table.title.partition(" of ")[0], tuple(table.columns)

    shown = []
    for (stem, columns), group in groupby(own, kind):
        alike = list(group)
        if len(alike) <= MOST_SEPARATE:
            shown += alike
            continue
        rows = []
        for table in alike:
            item = table.title.partition(" of ")[2]
            rows += [[item if n == 0 else "", *row] for n, row in enumerate(table.rows)]
        shown.append(Tabulation(stem, ("Item", *columns), rows))
    return shown


def _budgets(results: Sequence[Measurement]) -> list[Tabulation]:
    """A table for each result or, where there are many, a row for each."""
    names = list(dict.fromkeys(line.name for m in results for line in m.components if line.u))
    if len(results) <= MOST_SEPARATE or len(names) > 10:
        return [tables.budget_table(measurement, digits=3) for measurement in results]
    rows = []
    for measurement in results:
        own = {
            line.name: significant(line.u, 2)
            for line in measurement.components
            if line.share > 1e-6 or line.u < 0
        }
        combined = significant(measurement.u, 3), tables.dof_cell(measurement.dof)
        rows.append([measurement.label, *map(own.get, names), *combined])
    title = f"Budgets: standard uncertainties in {results[0].unit}"
    columns = ("Item", *names, "combined, u", "degrees of freedom")
    note = "An empty cell is a component below a thousandth of u."
    return [Tabulation(title, columns, rows, note)]


def _markings(most: Decimal | None, d: Decimal | None, e: Decimal | None) -> str:
    marked = (("Max", most), ("d", d), ("e", e))
    return ", ".join(f"{name} = {mass_text(mass)}" for name, mass in marked if mass)


def _kind_of_item(certificate: Certificate) -> list[str]:
    weights = certificate.calibrated_weights
    vessel = certificate.worksheet.vessel
    instrument = certificate.worksheet.instrument
    if certificate.is_of_weights and len(weights) > 1:
        return [f"{len(weights)} weights, {nominal_span(weights)}"]
    if certificate.is_of_weights and weights:
        return [f"Weight {weights[0].label}"]
    if vessel:
        kind = "Vessel" if vessel.kind == "other" else vessel.kind.capitalize()
        return [f"{kind} of {volume_text(vessel.nominal)}" if vessel.nominal else kind]
    if isinstance(instrument, balance_sheet.Instrument):
        parts = instrument.intervals or instrument.ranges
        if not parts:
            return [_markings(instrument.max, instrument.d, instrument.e)]
        return [_markings(part.max, part.d, part.e) for part in parts]
    if isinstance(instrument, scale.Instrument):
        return [_markings(instrument.max, None, instrument.e)]
    return []


def _facts(certificate: Certificate) -> list[tuple[str, str]]:
    customer = certificate.sheet.customer
    item = [described(certificate.item), *_kind_of_item(certificate)]
    facts = {
        "Customer": "\n".join(filter(None, (customer.name, customer.address, customer.country))),
        "Item": "\n".join(filter(None, item)),
        "Date of calibration": " to ".join(dict.fromkeys(map(str, certificate.dates or ()))),
        "Place": certificate.place,
        "Method": certificate.method,
    }
    return [*((label, text or "—") for label, text in facts.items()), *certificate.conditions()]


def _main_tables(certificate: Certificate) -> list[Tabulation]:
    """A procedure with no measured value has its findings in its last table."""
    if not certificate.result.results:
        return certificate.result.tables[-1:]
    main = [tables.results_table(certificate.result)]
    if certificate.is_of_weights:
        main.append(_weights(certificate))
    return main


def _checks(result: Result) -> Tabulation:
    checks = tables.checks_table(result)
    rows = [(name, outcome, str(detail).replace("`", "")) for name, outcome, detail in checks.rows]
    if len(rows) <= MOST_CHECKS:
        return replace(checks, rows=rows)
    rest = [row for row in rows if row[1] != "pass"]
    note = f"{len(rows) - len(rest)} checks passed, and are not listed."
    return replace(checks, rows=rest, note=note)


def _pictures(result: Result) -> dict[str, bytes]:
    drawn = [plots.draw(plot) for plot in result.plots if plot.points]
    drawn += [plots.draw_pan(table) for table in result.tables if plots.is_pan(table)]
    return {f"plot-{number}.svg": picture for number, picture in enumerate(drawn)}


def _data(certificate: Certificate, logo: str | None, pictures: Sequence[str]) -> Json:
    """All that a template is given. docs/records.md lists the keys."""
    result, laboratory = certificate.result, certificate.laboratory
    reserved = result.reservations
    reservations = [text.replace("`", "") for text in reserved]
    main = _main_tables(certificate)
    annex = _budgets(result.results)
    annex += _merged([table for table in result.tables if table not in main])
    if result.checks:
        annex.append(_checks(result))
    return {
        "number": certificate.number,
        "issued": str(certificate.issued or ""),
        "missing": certificate.missing(),
        "simulated": result.simulated,
        "title": certificate.sheet.title,
        "laboratory": laboratory.model_dump(
            include={"name", "address", "country", "contact", "statement"}
        ),
        "logo": logo,
        "amendment": certificate.amendment,
        "facts": _facts(certificate),
        "results": [_table(table) for table in main],
        "statements": list(certificate.statements()),
        "traceability": _table(certificate.traceability()),
        "deviations": reservations,  # for a template that knows only this key
        "reservations": reservations,
        "remark": certificate.remark,
        "operator": certificate.sheet.run.operator,
        "approver": certificate.approver,
        "annex": [_table(table) for table in annex],
        "plots": pictures,
        "notes": [text.replace("`", "") for text in result.warnings if text not in reserved],
        "run": certificate.sheet.run.id,
        "hash": certificate.journal_hash,
        "keywords": [HASH_LABEL + certificate.journal_hash] if certificate.journal_hash else [],
        "software": certificate.software,
        "country": (certificate.sheet.customer.country or laboratory.country).upper(),
        "result": result.to_json(),
    }


def _printable(node: Any) -> Any:
    if isinstance(node, dict):
        return {key: _printable(value) for key, value in node.items()}
    if isinstance(node, list | tuple):
        return [_printable(value) for value in node]
    return plain(node) if isinstance(node, str) else node


def _read(path: str | Path, key: str) -> bytes:
    try:
        return Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"laboratory.{key}: {path} cannot be read: {error.strerror}.") from None


def render(certificate: Certificate) -> bytes:
    laboratory = certificate.laboratory
    files = {
        "main.typ": _FRAME.read_bytes(),
        "template.typ": _read(laboratory.template or TEMPLATE, "template"),
        "worksheet.toml": to_toml(certificate.worksheet.document).encode(),
    }
    logo = None
    if laboratory.logo:
        logo = f"logo{Path(laboratory.logo).suffix.lower()}"
        files[logo] = _read(laboratory.logo, "logo")
    pictures = _pictures(certificate.result)
    files |= pictures
    files["data.json"] = json.dumps(_printable(_data(certificate, logo, list(pictures)))).encode()
    with tempfile.TemporaryDirectory() as folder:
        for name, content in files.items():
            (Path(folder) / name).write_bytes(content)
        try:
            return bytes(
                typst.compile(
                    str(Path(folder) / "main.typ"),
                    root=folder,
                    pdf_standards=["a-3b"],
                    font_paths=[laboratory.fonts] if laboratory.fonts else [],
                )
            )
        except typst.TypstError as error:
            if "could not be displayed" in str(error):
                raise InputError(
                    f"No font here can print some of the text ({error}). Chinese and Japanese need"
                    " a system font, such as Noto CJK: install one, or name its folder as `fonts`"
                    " under [laboratory]."
                ) from None
            raise InputError(
                f"The PDF cannot be made: {error}. Check `template` and `logo` under [laboratory]."
            ) from None
