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
from counterpoise.procedures.balance.sheet import BalanceSheet
from counterpoise.procedures.catalogue import OF_WEIGHTS
from counterpoise.procedures.results.details import BalancePoint
from counterpoise.procedures.results.display import Cell, Tabulation
from counterpoise.procedures.results.result import Json, Measurement, Result
from counterpoise.procedures.shared.properties import printed_density
from counterpoise.procedures.sheets.document import to_toml
from counterpoise.procedures.sheets.laboratory import Laboratory
from counterpoise.reports import plots, tables
from counterpoise.reports.certificate import (
    Certificate,
    described,
    nominal_span,
)
from counterpoise.reports.files import configured_file

TEMPLATE = Path(__file__).parent / "certificate.typ"
_FRAME = Path(__file__).parent / "frame.typ"
_NUMBER = re.compile(r"[-−+]?\d[\d.]*(e[-+]\d+)?( \S+)?|∞")
MOST_CHECKS = 30  # of more, only those that did not pass are listed

MOST_SEPARATE = 3  # like tables; more are merged into one

ONLY_WORKINGS = ("budget", "study", "comparator")  # procedures whose reader wants the workings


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
        if vessel.nominal is None:
            return [kind]
        return [f"{kind} of {vessel.text(vessel.nominal)}, volume {vessel.volume}"]
    if isinstance(instrument, balance_sheet.Instrument):
        parts = instrument.intervals or instrument.ranges
        if not parts:
            return [_markings(instrument.max, instrument.d, instrument.e)]
        return [_markings(part.max, part.d, part.e) for part in parts]
    if isinstance(instrument, scale.Instrument):
        return [_markings(instrument.max, None, instrument.e)]
    return []


def facts(certificate: Certificate) -> list[tuple[str, str]]:
    customer = certificate.sheet.customer
    item = [described(certificate.item), *_kind_of_item(certificate)]
    facts = {
        "Customer": "\n".join(filter(None, (customer.name, customer.address, customer.country))),
        "Item": "\n".join(filter(None, item)),
        "Date of calibration": " to ".join(dict.fromkeys(map(str, certificate.dates or ()))),
        "Place": certificate.place,
        "Method": certificate.method,
    }
    stated = [(label, text or "—") for label, text in facts.items()]
    stated[1:1] = certificate.order()
    if certificate.adjustment:
        stated.append(("Adjustment", certificate.adjustment))
    return [*stated, *certificate.conditions()]


def _with_masses(table: Tabulation, certificate: Certificate, sheet: BalanceSheet) -> Tabulation:
    """Each test load's conventional mass, to the last digit of its error."""
    rows = []
    for row, measurement in zip(table.rows, certificate.result.results, strict=True):
        assert isinstance(measurement.measurand, BalancePoint)
        load = sheet.load(measurement.measurand.weights, "load")
        mass = sheet.as_reading(load.nominal + Decimal(repr(load.offset)))
        places = max(-int(measurement.reported_value.as_tuple().exponent), 0)
        rows.append([row[0], f"{mass:.{places}f} {sheet.unit}", *row[1:]])
    return replace(table, columns=["Load", "Conventional mass", *table.columns[1:]], rows=rows)


def _of_tests(result: Result) -> list[Tabulation]:
    """A balance's repeatability and eccentricity, in one table."""
    rows: list[list[Cell]] = []
    unit = result.other_figures["unit"]
    for stage in ("tests", "as_found", "as_left"):
        figures = result.other_figures.get(stage, {})
        state = "" if stage == "tests" else f", {stage.replace('_', ' ')}"
        for test, what, key in (
            ("repeatability", "Standard deviation of {n} readings", "s"),
            ("eccentricity", "Largest difference from the centre", "largest"),
        ):
            rows += [
                [
                    test.capitalize() + state,
                    each["load"],
                    what.format(**each),
                    significant(each[key], 2),
                ]
                for each in figures.get(test, ())
            ]
    columns = ("Test", f"Load / {unit}", "Figure", f"Value / {unit}")
    return [Tabulation("Repeatability and eccentricity", columns, rows)] if rows else []


def main_tables(certificate: Certificate) -> list[Tabulation]:
    """A procedure with no measured value has its findings in its last table."""
    result, sheet = certificate.result, certificate.sheet
    if not result.results:
        return result.tables[-1:]
    table = tables.results_table(result)
    if isinstance(sheet, BalanceSheet):
        return [_with_masses(table, certificate, sheet), *_of_tests(result)]
    main = [table]
    if found := certificate.as_found():
        main = [found, replace(table, title="As left")]
    if certificate.is_of_weights:
        main.append(_weights(certificate))
    return main


def _annex(certificate: Certificate, main: Sequence[Tabulation]) -> list[Tabulation]:
    """A customer gets what bears on the use of the item. The workings are the laboratory's."""
    result = certificate.result
    own = [table for table in result.tables if table not in main]
    if certificate.internal or certificate.worksheet.name in ONLY_WORKINGS:
        checks = [_checks(result)] if result.checks else []
        return [*_budgets(result.results), *_merged(own), *checks]
    if certificate.worksheet.name != "balance":
        return []
    annex = [table for table in own if not table.title.startswith(("Indications", "Repeatability"))]
    judged = [c for c in result.checks if c.is_verdict or c.name.startswith("USP")]
    return [*annex, _checks(replace(result, checks=judged))] if judged else annex


def _checks(result: Result) -> Tabulation:
    checks = tables.checks_table(result)
    rows = [(name, outcome, str(detail).replace("`", "")) for name, outcome, detail in checks.rows]
    if len(rows) <= MOST_CHECKS:
        return replace(checks, rows=rows)
    rest = [row for row in rows if row[1] != "pass"]
    note = f"{len(rows) - len(rest)} checks passed, and are not listed."
    return replace(checks, rows=rest, note=note)


def _pictures(certificate: Certificate) -> dict[str, bytes]:
    result = certificate.result
    if not certificate.internal and certificate.worksheet.name in OF_WEIGHTS:
        return {}
    drawn = [plots.draw(plot) for plot in result.plots if plot.points]
    drawn += [plots.draw_pan(table) for table in result.tables if plots.is_pan(table)]
    return {f"plot-{number}.svg": picture for number, picture in enumerate(drawn)}


def _data(certificate: Certificate, logo: str | None, pictures: Sequence[str]) -> Json:
    """All that a template is given. docs/records.md lists the keys."""
    result, laboratory = certificate.result, certificate.laboratory
    reserved = result.reservations
    reservations = [text.replace("`", "") for text in reserved]
    main = main_tables(certificate)
    annex = _annex(certificate, main)
    return {
        "number": certificate.number,
        "issued": str(certificate.issued or ""),
        "missing": certificate.missing(),
        "simulated": result.simulated,
        "internal": certificate.internal,
        "title": certificate.sheet.title,
        "laboratory": laboratory.model_dump(
            include={"name", "address", "country", "contact", "statement"}
        ),
        "logo": logo,
        "amendment": certificate.amendment,
        "facts": facts(certificate),
        "results": [_table(table) for table in main],
        "statements": list(certificate.statements()),
        "traceability": _table(certificate.traceability()),
        "deviations": reservations,  # for a template that knows only this key
        "reservations": reservations,
        "remark": certificate.remark,
        "operator": certificate.sheet.run.operator,
        "approver": ", ".join(filter(None, (certificate.approver, certificate.approver_function))),
        "annex": [_table(table) for table in annex],
        "plots": pictures,
        "notes": [text.replace("`", "") for text in result.warnings if text not in reserved],
        "run": certificate.sheet.run.id,
        "hash": certificate.journal_hash,
        "keywords": certificate.hashes,
        "approval_hash": certificate.approval_hash,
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


def render(certificate: Certificate) -> bytes:
    laboratory = certificate.laboratory
    template = None if certificate.internal else laboratory.template
    files = {
        "main.typ": _FRAME.read_bytes(),
        "template.typ": configured_file(template or TEMPLATE, "template"),
        "worksheet.toml": to_toml(certificate.worksheet.document).encode(),
    }
    # For `counterpoise check`, which compares it with what the worksheet gives.
    files["result.json"] = json.dumps(certificate.result.to_json()).encode()
    logo = None
    if laboratory.logo:
        logo = f"logo{Path(laboratory.logo).suffix.lower()}"
        files[logo] = configured_file(laboratory.logo, "logo")
    pictures = _pictures(certificate)
    files |= pictures
    return typeset(files, _data(certificate, logo, list(pictures)), laboratory)


def typeset(files: dict[str, bytes], data: Json, laboratory: Laboratory) -> bytes:
    """`main.typ` is among the files, and reads the data from `data.json`."""
    files = files | {"data.json": json.dumps(_printable(data)).encode()}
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
