"""A result as plain tables, for the terminal, the PDF and the spreadsheet alike."""

from counterpoise.metrology.rounding import significant
from counterpoise.procedures.results.details import (
    BalancePoint,
    CalibratedWeight,
    PipetteVolume,
    VesselMark,
)
from counterpoise.procedures.results.display import Cell, Tabulation
from counterpoise.procedures.results.result import Measurement, Result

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


def _result_cells(quantity: str, measurement: Measurement) -> dict[str, str | None]:
    unit = measurement.unit
    nominal = weight_class = indication = conventional_mass = error = None
    match measurement.measurand:
        case CalibratedWeight() as weight:
            nominal, conventional_mass = weight.nominal, weight.conventional_mass
            weight_class = str(weight.weight_class) if weight.weight_class else None
        case BalancePoint() as point:
            indication = point.reported_indication
        case PipetteVolume() as volume:
            return _pipette_cells(measurement, volume)
        case VesselMark() as mark:
            nominal, error = mark.nominal, mark.reported_error
    return {
        "Item": measurement.label,
        "Nominal": nominal,
        "Class": weight_class,
        "Indication": indication,
        "Conventional mass": conventional_mass,
        capitalised(quantity): f"{measurement.reported_value:f} {unit}".strip(),
        "Error from nominal": error,
        "U": f"{measurement.reported_U:f} {unit}".strip(),
        "k": f"{measurement.k:.2f}",
        "MPE": f"{cell_text(measurement.mpe)} {unit}" if measurement.mpe else None,
        "Conformity": None if measurement.mpe is None else CONFORMITY[measurement.conforms],
    }


def _pipette_cells(measurement: Measurement, volume: PipetteVolume) -> dict[str, str | None]:
    unit, limit = measurement.unit, volume.random_limit
    return {
        "Selected": measurement.label,
        "Mean": f"{measurement.reported_value:f} {unit}",
        "Systematic error": volume.reported_error,
        "U": f"{measurement.reported_U:f} {unit}",
        "k": f"{measurement.k:.2f}",
        "Limit": f"{cell_text(measurement.mpe)} {unit}" if measurement.mpe else None,
        "Random error, s": f"{significant(volume.s, 2)} {unit}",
        "CV": f"{significant(volume.cv, 2)} %",
        "Limit of s": f"{cell_text(limit)} {unit}" if limit else None,
        "Conformity": None if measurement.conforms is None else CONFORMITY[measurement.conforms],
    }


def results_table(result: Result) -> Tabulation:
    """Only the columns that say something for this result."""
    rows = [_result_cells(result.quantity, measurement) for measurement in result.results]
    columns = [name for name in rows[0] if any(row[name] for row in rows)]
    return Tabulation("Results", columns, [[row[name] for name in columns] for row in rows])


def dof_cell(dof: float) -> Cell:
    return "∞" if dof > 1e6 else round(dof, 1)


def budget_table(measurement: Measurement, digits: int = 6) -> Tabulation:
    def rounded(u: float) -> float:
        return float(f"{u:.{digits}g}")

    u, k = measurement.u, measurement.k
    rows: list[list[Cell]] = [
        [line.name, rounded(line.u), dof_cell(line.dof), round(100 * line.share, 1)]
        for line in measurement.components
    ]
    rows.append(["combined, u", rounded(u), dof_cell(measurement.dof), 100.0 if u else 0.0])
    rows.append([f"expanded, k = {k:.2f}", rounded(k * u), None, None])
    if measurement.cmc:
        rows.append(["CMC, the least U reported", rounded(measurement.cmc), None, None])
    note = ""
    if any(line.u < 0 for line in measurement.components):
        note = "A negative entry is a negative variance, which comes from a covariance."
    columns = ["Component", per("u", measurement.unit), "Degrees of freedom", "Share / %"]
    return Tabulation(f"Budget of {measurement.label}", columns, rows, note)


def checks_table(result: Result) -> Tabulation:
    rows = [
        (check.name, VERDICTS[check.passed], check.detail.removeprefix("not assessed: "))
        for check in result.checks
    ]
    return Tabulation("Checks", ("Check", "Outcome", "Detail"), rows)
