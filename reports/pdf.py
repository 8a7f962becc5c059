"""The certificate as PDF/A-3b. The template is given data as JSON, and never as markup."""

import json
import re
import tempfile
from collections.abc import Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

import typst

from counterpoise.language.message import Message, Words, code_of
from counterpoise.metrology.errors import InputError, plain
from counterpoise.metrology.rounding import significant
from counterpoise.procedures.doubts import Level
from counterpoise.procedures.laboratory import Laboratory
from counterpoise.procedures.results import tables, terms
from counterpoise.procedures.results.display import Cell, Tabulation
from counterpoise.procedures.results.result import Json, Measurement
from counterpoise.procedures.sheets.document import to_toml
from counterpoise.reports import plots
from counterpoise.reports.certificate import NO_CERTIFICATE_LABEL, Certificate
from counterpoise.reports.files import configured_file

TEMPLATE = Path(__file__).parent / "certificate.typ"
_FRAME = Path(__file__).parent / "frame.typ"
_NUMBER = re.compile(r"[-−+]?\d[\d.]*(e[-+]\d+)?( \S+)?|∞")

MOST_SEPARATE = 3  # like tables; more are merged into one
# The title under which many tables of one code are merged.
_MERGED = {"cycles_of": terms.CYCLES, "deliveries_of": Message("deliveries", "Deliveries")}


def _words(words: Words) -> str:
    """The text, without the marks that a message puts around a key."""
    return str(words).replace("`", "") if isinstance(words, Message) else words


def _cell(cell: Cell) -> str:
    if isinstance(cell, Message):
        return _words(cell)
    if isinstance(cell, float) and 0 < abs(cell) < 1:
        return f"{cell:.3e}" if abs(cell) < 1e-6 else tables.cell_text(float(f"{cell:.4g}"))
    return tables.cell_text(cell)


def _padded(number: str, places: int) -> str:
    """The number with a space as wide as a point or a digit for each one that it lacks."""
    if not number:
        return ""
    _, point, decimals = number.partition(".")
    if places and not point:
        number += "\u2008"
    return number + "\u2007" * (places - len(decimals))


def _figures(column: Sequence[str]) -> list[str]:
    """A column of numbers with true minus signs. Bare ones are lined up at the decimal point."""
    if all(re.fullmatch(r"[-\d.]*", cell) for cell in column):
        places = max(len(cell.partition(".")[2]) for cell in column)
        column = [_padded(cell, places) for cell in column]
    return [re.sub(r"^-(?=\d)", "−", cell) for cell in column]


def _table(table: Tabulation) -> Json:
    """A table as the template is given it, without its empty columns."""
    names, numeric, columns, failed = [], [], [], []
    for index, name in enumerate(table.columns):
        cells = [_cell(row[index]) for row in table.rows]
        if any(cells):
            holds_numbers = all(_NUMBER.fullmatch(cell) for cell in cells if cell)
            names.append(str(name))
            numeric.append(holds_numbers)
            columns.append(_figures(cells) if holds_numbers else cells)
            failed.append([code_of(row[index]) in terms.FAILURES for row in table.rows])
    return {
        "code": table.code,
        "title": str(table.title),
        "columns": names,
        "numeric": numeric,
        "rows": list(zip(*columns, strict=True)),
        "failed": list(zip(*failed, strict=True)),
        "note": str(table.note),
    }


def _merged(own: Sequence[Tabulation]) -> list[Tabulation]:
    """The tables, with many such as "Cycles of T1" made into one that has a column for the item."""
    shown = []
    for (code, columns), group in groupby(own, lambda table: (table.code, tuple(table.columns))):
        alike = list(group)
        if len(alike) <= MOST_SEPARATE or code not in _MERGED:
            shown += alike
            continue
        rows = []
        for table in alike:
            assert isinstance(table.title, Message)
            item = str(table.title.values["item"])
            rows += [[item if n == 0 else "", *row] for n, row in enumerate(table.rows)]
        shown.append(Tabulation(_MERGED[code], (terms.ITEM, *columns), rows))
    return shown


def _budgets(results: Sequence[Measurement]) -> list[Tabulation]:
    """A table for each result or, where there are many, a row for each."""
    names = {line.name: line.title for m in results for line in m.components if line.u}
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
        rows.append([measurement.title, *map(own.get, names), *combined])
    title = Message("budgets", "Budgets: standard uncertainties in {unit}", unit=results[0].unit)
    dof = Message("dof_of_budget", "degrees of freedom")
    columns = (terms.ITEM, *names.values(), terms.COMBINED_U, dof)
    note = Message("empty_is_small", "An empty cell is a component below a thousandth of u.")
    return [Tabulation(title, columns, rows, note)]


def _annex(certificate: Certificate) -> Sequence[Tabulation]:
    """The annex. A customer gets what bears on the use of the item, and not the workings."""
    result, contents = certificate.result, certificate.contents
    if not (certificate.internal or contents.has_workings):
        return contents.annex
    own = [table for table in result.tables if table not in contents.results]
    checks = [tables.short_checks_table(result.checks)] if result.checks else []
    return [*_budgets(result.results), *_merged(own), *checks]


def _pictures(certificate: Certificate) -> dict[str, bytes]:
    result = certificate.result
    if not (certificate.internal or certificate.contents.has_plots):
        return {}
    drawn = [plots.draw(plot) for plot in result.plots if plot.points]
    drawn += [plots.draw_pan(table) for table in result.tables if plots.is_pan(table)]
    return {f"plot-{number}.svg": picture for number, picture in enumerate(drawn)}


def _data(certificate: Certificate, logo: str | None, pictures: Sequence[str]) -> Json:
    """All that a template is given. docs/records.md lists the keys."""
    result, laboratory = certificate.result, certificate.laboratory
    reservations = [_words(message) for message in certificate.reservations]
    notes = [doubt.message for doubt in result.doubts if doubt.level is not Level.RESERVATION]
    notes = [each for each in notes if each.code != "departure"]  # the facts have these
    is_issued = bool(certificate.number) and not certificate.internal
    return {
        "kind": certificate.kind,
        "is_verification": certificate.contents.verified is not None,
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
        "facts": certificate.facts(),
        "results": [_table(table) for table in certificate.contents.results],
        "statements": list(certificate.statements()),
        "traceability": _table(certificate.traceability()),
        "deviations": reservations,  # for a template that knows only this key
        "reservations": reservations,
        "remark": certificate.remark,
        "operator": certificate.sheet.run.operator,
        "approver": ", ".join(filter(None, (certificate.approver, certificate.approver_function))),
        "annex": [_table(table) for table in _annex(certificate)],
        "plots": pictures,
        "notes": [_words(message) for message in notes],
        "run": certificate.sheet.run.id,
        "hash": certificate.journal_hash,
        "keywords": certificate.hashes + ([] if is_issued else [NO_CERTIFICATE_LABEL]),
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
    return plain(str(node)) if isinstance(node, str | Message) else node


def render(certificate: Certificate) -> bytes:
    laboratory = certificate.laboratory
    template = None if certificate.internal else laboratory.template
    files = {
        "main.typ": _FRAME.read_bytes(),
        "template.typ": configured_file(template or TEMPLATE, "template"),
        "worksheet.toml": to_toml(certificate.worksheet.document).encode(),
    }
    # A check of the file compares this with what the worksheet gives.
    files["result.json"] = json.dumps(certificate.result.to_json()).encode()
    logo = None
    if laboratory.logo:
        logo = f"logo{Path(laboratory.logo).suffix.lower()}"
        files[logo] = configured_file(laboratory.logo, "logo")
    pictures = _pictures(certificate)
    files |= pictures
    return typeset(files, _data(certificate, logo, list(pictures)), laboratory)


def typeset(files: dict[str, bytes], data: Json, laboratory: Laboratory) -> bytes:
    """Make a PDF. `main.typ` is among the files, and reads the data from `data.json`."""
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
