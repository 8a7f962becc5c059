"""The certificate as PDF/A-3b. The template is given data as JSON, and never as markup."""

import json
import re
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import Any

import typst

from counterpoise.metrology.errors import InputError, plain
from counterpoise.metrology.rounding import significant
from counterpoise.metrology.units import mass_text
from counterpoise.procedures.results.result import Cell, Json, Plot, Tabulation
from counterpoise.procedures.sheets.document import to_toml
from counterpoise.reports import plots, tables
from counterpoise.reports.certificate import (
    HASH_LABEL,
    OF_WEIGHTS,
    Certificate,
    described,
    nominal_span,
)

TEMPLATE = Path(__file__).parent / "certificate.typ"
_FRAME = Path(__file__).parent / "frame.typ"
_NUMBER = re.compile(r"[-−+]?\d[\d.]*(e[-+]\d+)?( \S+)?|∞")
MOST_SEPARATE = 3  # like tables; more are merged into one


def _cell(cell: Cell) -> str:
    if isinstance(cell, float) and 0 < abs(cell) < 1:
        return f"{cell:.3e}" if abs(cell) < 1e-6 else tables.cell_text(float(f"{cell:.4g}"))
    return tables.cell_text(cell)


def _figures(column: Sequence[str]) -> list[str]:
    """With true minus signs, and bare numbers lined up at the decimal point by figure spaces."""
    if all(re.fullmatch(r"[-\d.]*", cell) for cell in column):
        places = max(len(cell.partition(".")[2]) for cell in column)
        column = [
            cell
            and cell
            + "\u2008" * (places > 0 and "." not in cell)
            + "\u2007" * (places - len(cell.partition(".")[2]))
            for cell in column
        ]
    return [re.sub(r"^-(?=\d)", "−", cell) for cell in column]


def _table(table: Tabulation) -> Json:
    """Without its empty columns."""
    columns = [
        (name, [_cell(row[n]) for row in table.rows]) for n, name in enumerate(table.columns)
    ]
    kept = [
        (name, cells, all(map(_NUMBER.fullmatch, filter(None, cells))))
        for name, cells in columns
        if any(cells)
    ]
    return {
        "title": table.title,
        "columns": [name for name, _, _ in kept],
        "numeric": [numeric for _, _, numeric in kept],
        "rows": list(
            zip(*(_figures(cells) if numeric else cells for _, cells, numeric in kept), strict=True)
        ),
        "note": table.note,
    }


def _weights(certificate: Certificate) -> Tabulation:
    rows = []
    for weight, row in zip(
        certificate.weights("subject"), certificate.result["results"], strict=True
    ):
        density, u = weight.known_density()
        source = f"assumed: {weight.material}" if weight.density is None else "stated"
        rows.append(
            (
                weight.id,
                weight.mark,
                weight.serial,
                weight.description,
                f"{density:g} ± {2 * u:g} kg/m³ ({source})",
                row["true_mass"],
                row["true_mass_correction"]["reported"].rpartition("± ")[2],
            )
        )
    return Tabulation(
        "The weights, and their true masses",
        ("Item", "Mark", "Serial number", "Description", "Density (k = 2)", "True mass", "U"),
        rows,
    )


def _merged(own: Sequence[Tabulation]) -> list[Tabulation]:
    shown = []
    for (stem, columns), group in groupby(
        own, lambda t: (t.title.partition(" of ")[0], tuple(t.columns))
    ):
        if len(alike := list(group)) <= MOST_SEPARATE:
            shown += alike
        else:
            rows = [
                [t.title.partition(" of ")[2] * (not n), *row]
                for t in alike
                for n, row in enumerate(t.rows)
            ]
            shown.append(Tabulation(stem, ("Item", *columns), rows))
    return shown


def _budgets(results: Sequence[Json]) -> list[Tabulation]:
    """A table for each result or, where there are many, a row for each."""
    names = list(
        dict.fromkeys(line["name"] for row in results for line in row["components"] if line["u"])
    )
    if len(results) <= MOST_SEPARATE or len(names) > 10:
        return [tables.budget_table(row, digits=3) for row in results]
    rows = []
    for row in results:
        own = {
            line["name"]: significant(line["u"], 2)
            for line in row["components"]
            if line["share"] > 1e-6 or line["u"] < 0
        }
        rows.append(
            [
                row["label"],
                *map(own.get, names),
                significant(row["u"], 3),
                tables.dof_cell(row["dof"]),
            ]
        )
    note = "An empty cell is a component below a thousandth of u."
    return [
        Tabulation(
            f"Budgets: standard uncertainties in {results[0]['unit']}",
            ("Item", *names, "combined, u", "degrees of freedom"),
            rows,
            note,
        )
    ]


def _facts(certificate: Certificate) -> list[tuple[str, str]]:
    customer, weights, dates = (
        certificate.sheet.customer,
        certificate.weights("subject"),
        certificate.dates,
    )
    item, instrument = [described(certificate.item)], getattr(certificate.sheet, "instrument", None)
    if certificate.worksheet.name in OF_WEIGHTS and weights:
        span = nominal_span(weights)
        item.append(
            f"{len(weights)} weights, {span}" if len(weights) > 1 else f"Weight {weights[0].label}"
        )
    elif vessel := getattr(certificate.sheet, "vessel", None):
        item.append(
            f"{vessel.kind.replace('other', 'vessel').capitalize()} of"
            f" {vessel.nominal.normalize():f} mL"
        )
    elif certificate.worksheet.name in ("balance", "scale"):
        for part in (
            getattr(instrument, "intervals", None)
            or getattr(instrument, "ranges", None)
            or [instrument]
        ):
            item.append(
                ", ".join(
                    f"{key.replace('max', 'Max')} = {mass_text(x)}"
                    for key in ("max", "d", "e")
                    if (x := getattr(part, key, None))
                )
            )
    facts = {
        "Customer": "\n".join(filter(None, (customer.name, customer.address, customer.country))),
        "Item": "\n".join(filter(None, item)),
        "Date of calibration": " to ".join(dict.fromkeys(map(str, dates or ()))),
        "Place": certificate.place,
        "Method": certificate.method,
    }
    return [*((label, text or "—") for label, text in facts.items()), *certificate.conditions()]


def _data(certificate: Certificate, files: dict[str, bytes]) -> Json:
    """All that a template is given. docs/records.md lists the keys."""
    result, laboratory = certificate.result, certificate.laboratory
    own = tables.own_tables(result)
    drawn = [plots.draw(Plot(**plot)) for plot in result["plots"] if plot["points"]] + [
        plots.draw_pan(t) for t in own if plots.is_pan(t)
    ]
    files |= {f"plot-{n}.svg": picture for n, picture in enumerate(drawn)}
    main = [tables.results_table(result)] if result["results"] else own[-1:]
    main += (
        [_weights(certificate)]
        if certificate.worksheet.name in OF_WEIGHTS and result["results"]
        else []
    )
    checks = tables.checks_table(result)
    checks = replace(checks, rows=[(*row[:2], str(row[2]).replace("`", "")) for row in checks.rows])
    if len(checks.rows) > 30:
        rest = [row for row in checks.rows if row[1] != "pass"]
        checks = replace(
            checks,
            rows=rest,
            note=f"{len(checks.rows) - len(rest)} checks passed, and are not listed.",
        )
    return {
        "number": certificate.number,
        "issued": str(certificate.issued or ""),
        "missing": certificate.missing(),
        "simulated": result["simulated"],
        "title": certificate.sheet.title,
        "laboratory": laboratory.model_dump(
            include={"name", "address", "country", "contact", "statement"}
        ),
        "logo": next((name for name in files if name.startswith("logo")), None),
        "amendment": certificate.amendment,
        "facts": _facts(certificate),
        "results": [_table(table) for table in main],
        "statements": list(certificate.statements()),
        "traceability": _table(certificate.traceability()),
        "deviations": certificate.deviations(),
        "remark": certificate.remark,
        "operator": certificate.sheet.run.operator,
        "approver": certificate.approver,
        "annex": [
            _table(table)
            for table in (
                *_budgets(result["results"]),
                *_merged([t for t in own if t not in main]),
                *[checks] * bool(result["checks"]),
            )
        ],
        "plots": [name for name in files if name.startswith("plot")],
        "notes": result["warnings"],
        "run": certificate.sheet.run.id,
        "hash": certificate.journal_hash,
        "keywords": [HASH_LABEL + certificate.journal_hash] * bool(certificate.journal_hash),
        "software": certificate.software,
        "country": (certificate.sheet.customer.country or laboratory.country).upper(),
        "result": result,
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
    if laboratory.logo:
        files[f"logo{Path(laboratory.logo).suffix.lower()}"] = _read(laboratory.logo, "logo")
    files["data.json"] = json.dumps(_printable(_data(certificate, files))).encode()
    with tempfile.TemporaryDirectory() as folder:
        for name, content in files.items():
            (Path(folder) / name).write_bytes(content)
        try:
            return bytes(
                typst.compile(
                    str(Path(folder) / "main.typ"),
                    root=folder,
                    pdf_standards=["a-3b"],
                    font_paths=[*filter(None, [laboratory.fonts])],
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
