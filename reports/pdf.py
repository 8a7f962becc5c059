"""The certificate as PDF/A-3b. The template is given data as JSON, and never as markup."""

import json
import re
import tempfile
from collections.abc import Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

import typst

from counterpoise.language.catalogues import ENGLISH, current_language, current_locale
from counterpoise.language.message import Message, Words, code_of, label, on_day
from counterpoise.metrology.errors import InputError, for_a_document
from counterpoise.metrology.rounding import significant
from counterpoise.procedures.catalogue import labels_of_keys
from counterpoise.procedures.laboratory import Laboratory
from counterpoise.procedures.results import tables, terms
from counterpoise.procedures.results.display import Cell, Tabulation
from counterpoise.procedures.results.result import Json, Measurement
from counterpoise.procedures.sheets.document import to_toml
from counterpoise.reports import plots
from counterpoise.reports.certificate import (
    NO_ATTACHMENTS_LABEL,
    NO_CERTIFICATE_LABEL,
    VERDICT,
    VERDICT_OF_VERIFICATION,
    Certificate,
)
from counterpoise.reports.files import configured_file, template_files
from counterpoise.reports.template_words import template_words

TEMPLATE = Path(__file__).parent / "certificate.typ"
_FRAME = Path(__file__).parent / "frame.typ"
_NUMBER = re.compile(r"[-−+]?\d[\d.]*(e[-+]\d+)?( [^\s,\u3000-\uffff]+)?|∞")

_KEY = re.compile("`([^`]*)`")
MOST_SEPARATE = 3  # like tables; more are merged into one
# The title under which many tables of one code are merged.
_MERGED = {"cycles_of": terms.CYCLES, "deliveries_of": Message("deliveries", "Deliveries")}


def _words(words: Words) -> str:
    """The text of a message, with a key's label in place of the key."""
    if not isinstance(words, Message):
        return words
    return _KEY.sub(lambda key: _label_of(key[1]), str(words))


def _label_of(key: str) -> str:
    found = labels_of_keys().get(key.rpartition(".")[2])
    if found is None or ("_" not in key and current_language() == ENGLISH):
        return key
    first = current_locale().languages[0]
    return f"“{label(found).text(first)}”"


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
    """A column of numbers with true minus signs, lined up at the point."""
    parts = [cell.partition(" ") for cell in column]
    is_plain = all(re.fullmatch(r"[-\d.]*", number) for number, _, _ in parts)
    if is_plain:
        places = max(len(number.partition(".")[2]) for number, _, _ in parts)
        column = [_padded(number, places) + space + unit for number, space, unit in parts]
    return [re.sub(r"^-(?=\d)", "−", cell) for cell in column]


def table_data(table: Tabulation) -> Json:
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
    if not (certificate.internal or certificate.sheet.document.annex):
        return []
    if not (certificate.internal or contents.has_workings):
        return contents.annex
    own = [table for table in result.tables if table not in contents.results]
    if not certificate.internal:  # a table of keys is for the laboratory's own jobs
        own = [table for table in own if terms.KEY not in table.columns]
    checks = [tables.short_checks_table(result.checks)] if result.checks else []
    return [*_budgets(result.results), *_merged(own), *checks]


def _pictures(certificate: Certificate) -> dict[str, bytes]:
    result = certificate.result
    is_wanted = certificate.contents.has_plots and certificate.sheet.document.annex
    if not (certificate.internal or is_wanted):
        return {}
    drawn = [plots.draw(plot) for plot in result.plots if plot.points]
    drawn += [plots.draw_pan(table) for table in result.tables if plots.is_pan(table)]
    return {f"plot-{number}.svg": picture for number, picture in enumerate(drawn)}


def _data(certificate: Certificate, images: dict[str, str | None], pictures: Sequence[str]) -> Json:
    """All that a template is given. docs/records.md lists the keys."""
    result, laboratory = certificate.result, certificate.laboratory
    reservations = [_words(message) for message in certificate.reservations]
    answers = list(certificate.answers) or [certificate.remark] * (len(reservations) == 1)
    is_attached = certificate.internal or certificate.sheet.document.attachments
    facts = certificate.facts()
    verdicts = VERDICT, VERDICT_OF_VERIFICATION
    is_issued = bool(certificate.number) and not certificate.internal
    return {
        "kind": certificate.kind,
        "is_verification": certificate.contents.verified is not None,
        "number": certificate.number,
        "printed_number": certificate.printed_number,
        "issued": on_day(certificate.issued),
        "words": template_words(certificate, is_attached=is_attached),
        **language_of_text(certificate),
        "is_attached": is_attached,
        "answers": answers[: len(reservations)],
        "own_remark": " ".join(answers[len(reservations) :]) if answers else certificate.remark,
        "checker": certificate.checker,
        "verdict": next((n for n, (name, _) in enumerate(facts) if name in verdicts), None),
        "accreditation": laboratory.accreditation if certificate.is_accredited else "",
        "short_statements": list(certificate.statements(with_rule=False)),
        "missing": certificate.missing(),
        "simulated": result.simulated,
        "internal": certificate.internal,
        "title": certificate.sheet.title,
        "laboratory": laboratory.model_dump(
            include={"name", "address", "country", "contact", "statement", "statements", "cover"}
        ),
        **images,
        "amendment": certificate.amendment,
        "facts": facts,
        "results": [table_data(table) for table in certificate.contents.results],
        "statements": list(certificate.statements()),
        "traceability": table_data(certificate.traceability()),
        "deviations": reservations,  # for a template that knows only this key
        "reservations": reservations,
        "remark": certificate.remark,
        "operator": certificate.sheet.run.operator,
        "approver": ", ".join(filter(None, (certificate.approver, certificate.approver_function))),
        "annex": [table_data(table) for table in _annex(certificate)],
        "plots": pictures,
        "notes": [_words(message) for message in certificate.notes],
        "run": certificate.sheet.run.id,
        "hash": certificate.journal_hash,
        "keywords": certificate.hashes
        + ([] if is_issued else [NO_CERTIFICATE_LABEL])
        + ([] if is_attached else [NO_ATTACHMENTS_LABEL]),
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
    return for_a_document(_words(node)) if isinstance(node, str | Message) else node


def language_of_text(certificate: Certificate) -> Json:
    """The language and the region for Typst, and the fonts that have their forms of the signs."""
    languages = certificate.language.split("+")
    code, _, region = next((each for each in languages if each != ENGLISH), ENGLISH).partition("-")
    country = (certificate.sheet.customer.country or certificate.laboratory.country).upper()
    forms = {"TW": "TC", "HK": "TC", "CN": "SC", "KR": "KR"}
    of_signs = "JP" if code == "ja" else forms.get(region or country, "JP")
    fonts = ["Libertinus Serif", f"Noto Serif CJK {of_signs}", f"Noto Sans CJK {of_signs}"]
    return {"lang": code, "region": region or None, "fonts": fonts}


def render(certificate: Certificate) -> bytes:
    laboratory = certificate.laboratory
    template = None if certificate.internal else laboratory.template
    files = template_files(Path(template) if template else TEMPLATE) | {
        "main.typ": _FRAME.read_bytes(),
        "worksheet.toml": to_toml(certificate.worksheet.document).encode(),
        # A check of the file compares this with what the worksheet gives.
        "result.json": json.dumps(certificate.result.to_json()).encode(),
    }
    mark = laboratory.mark if certificate.is_accredited else None
    seal = laboratory.seal if certificate.number and not certificate.internal else None
    images: dict[str, str | None] = {}
    for key, path in (("logo", laboratory.logo), ("mark", mark), ("seal", seal)):
        images[key] = path and f"{key}{Path(path).suffix.lower()}"
        if path:
            files[str(images[key])] = configured_file(path, key)
    with certificate.speaking():
        pictures = _pictures(certificate)
        return typeset(files | pictures, _data(certificate, images, list(pictures)), laboratory)


def typeset(files: dict[str, bytes], data: Json, laboratory: Laboratory) -> bytes:
    """Make a PDF. `main.typ` is among the files, and reads the data from `data.json`."""
    files = files | {"data.json": json.dumps(_printable(data)).encode()}
    with tempfile.TemporaryDirectory() as folder:
        for name, content in files.items():
            (Path(folder) / name).parent.mkdir(parents=True, exist_ok=True)
            (Path(folder) / name).write_bytes(content)
        try:
            return bytes(
                typst.compile(
                    str(Path(folder) / "main.typ"),
                    root=folder,
                    pdf_standards=["a-3b"],
                    font_paths=[folder, *filter(None, [laboratory.fonts])],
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
                f"The PDF cannot be made: {error}. Check `template`, `logo`, `mark` and `seal`"
                " under [laboratory]."
            ) from None
