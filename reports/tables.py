"""A result as plain tables, for the terminal, the PDF and the spreadsheet alike."""

from counterpoise.metrology.rounding import significant
from counterpoise.procedures.results.result import Cell, Json, Tabulation

VERDICTS = {True: "pass", False: "FAIL", None: "not assessed"}
CONFORMITY = {True: "conforms", False: "DOES NOT CONFORM", None: "not assessed"}


def cell_text(cell: Cell) -> str:
    if isinstance(cell, float):
        text = significant(cell, 6)
        return text.rstrip("0").rstrip(".") if "." in text and "e" not in text else text
    return "" if cell is None else str(cell)


def capitalised(words: str) -> str:
    """Only the first letter changes, so that a unit keeps its case."""
    return words[:1].upper() + words[1:]


def per(name: str, unit: str) -> str:
    return f"{name} / {unit}" if unit else name


def results_table(result: Json) -> Tabulation:
    """Only the columns that say something for this result."""
    rows = result["results"]
    columns = {
        "Item": [row["label"] for row in rows],
        "Nominal": [row.get("nominal") for row in rows],
        "Class": [row.get("class") for row in rows],
        "Indication": [row.get("reported_indication") for row in rows],
        "Conventional mass": [row.get("conventional_mass") for row in rows],
        capitalised(result["quantity"]): [
            f"{row['reported_value']} {row['unit']}".strip() for row in rows
        ],
        "Error from nominal": [row.get("reported_error") for row in rows],
        "U": [f"{row['reported_U']} {row['unit']}".strip() for row in rows],
        "k": [f"{row['k']:.2f}" for row in rows],
        "MPE": [row.get("mpe") and f"{cell_text(row['mpe'])} {row['unit']}" for row in rows],
        "Conformity": [
            None if row["conforms"] is None else CONFORMITY[row["conforms"]] for row in rows
        ],
    }
    filled = {name: cells for name, cells in columns.items() if any(cells)}
    return Tabulation("Results", list(filled), list(zip(*filled.values(), strict=True)))


def dof_cell(dof: float | None) -> Cell:
    return "∞" if dof is None or dof > 1e6 else round(dof, 1)


def budget_table(measurement: Json, digits: int = 6) -> Tabulation:
    rows: list[list[Cell]] = [
        [line["name"], line["u"], dof_cell(line["dof"]), round(100 * line["share"], 1)]
        for line in measurement["components"]
    ]
    rows.append(
        [
            "combined, u",
            measurement["u"],
            dof_cell(measurement["dof"]),
            100.0 if measurement["u"] else 0.0,
        ]
    )
    rows.append(
        [f"expanded, k = {measurement['k']:.2f}", measurement["k"] * measurement["u"], None, None]
    )
    if measurement.get("cmc"):
        rows.append(["CMC, the least U reported", measurement["cmc"], None, None])
    rows = [[name, float(f"{u:.{digits}g}"), *rest] for name, u, *rest in rows]
    negative = any(line["u"] < 0 for line in measurement["components"])
    note = "A negative entry is a negative variance, which comes from a covariance." * negative
    columns = ["Component", per("u", measurement["unit"]), "Degrees of freedom", "Share / %"]
    return Tabulation(f"Budget of {measurement['label']}", columns, rows, note)


def checks_table(result: Json) -> Tabulation:
    rows = [
        (check["name"], VERDICTS[check["passed"]], check["detail"].removeprefix("not assessed: "))
        for check in result["checks"]
    ]
    return Tabulation("Checks", ("Check", "Outcome", "Detail"), rows)


def own_tables(result: Json) -> list[Tabulation]:
    return [Tabulation(**table) for table in result["tables"]]
