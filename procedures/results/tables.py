"""A result as plain tables, for the terminal, the PDF and the spreadsheet alike."""

from collections.abc import Sequence
from dataclasses import replace

from counterpoise.language.message import Message, Words, capitalised
from counterpoise.metrology import printed
from counterpoise.metrology.rounding import significant
from counterpoise.procedures.results import terms
from counterpoise.procedures.results.checks import Check
from counterpoise.procedures.results.details import (
    BalancePoint,
    CalibratedWeight,
    PipetteVolume,
    VesselMark,
)
from counterpoise.procedures.results.display import Cell, Tabulation
from counterpoise.procedures.results.result import Measurement, Result

MOST_CHECKS = 30  # on a certificate; of more, only those that did not pass are listed
_NOMINAL = Message("nominal", "Nominal")
_CLASS = Message("class", "Class")
_FROM_NOMINAL = Message("error_from_nominal", "Error from nominal")
_MPE = Message("mpe", "MPE")
_CHECKS = Message("checks", "Checks")


def cell_text(cell: Cell) -> str:
    if isinstance(cell, float):
        text = significant(cell, 6)
        return text.rstrip("0").rstrip(".") if "." in text and "e" not in text else text
    return "" if cell is None else str(cell)


def _result_cells(quantity: Words, measurement: Measurement) -> dict[Words, Cell]:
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
        terms.ITEM: measurement.title,
        _NOMINAL: nominal,
        _CLASS: weight_class,
        terms.INDICATION: indication,
        terms.CONVENTIONAL_MASS: conventional_mass,
        capitalised(quantity): f"{measurement.reported_value:f} {unit}".strip(),
        _FROM_NOMINAL: error,
        terms.EXPANDED_U: f"{measurement.reported_U:f} {unit}".strip(),
        terms.COVERAGE_FACTOR: f"{measurement.k:.2f}",
        _MPE: f"{cell_text(measurement.mpe)} {unit}" if measurement.mpe else None,
        terms.CONFORMITY: None if measurement.mpe is None else terms.VERDICTS[measurement.conforms],
    }


def _pipette_cells(measurement: Measurement, volume: PipetteVolume) -> dict[Words, Cell]:
    unit, mpe, limit = measurement.unit, measurement.mpe, volume.random_limit
    verdict = None if measurement.conforms is None else terms.VERDICTS[measurement.conforms]
    return {
        Message("selected", "Selected"): measurement.title,
        Message("mean_column", "Mean"): f"{measurement.reported_value:f} {unit}",
        Message("systematic_error", "Systematic error"): volume.reported_error,
        terms.EXPANDED_U: f"{measurement.reported_U:f} {unit}",
        terms.COVERAGE_FACTOR: f"{measurement.k:.2f}",
        Message("limit", "Limit"): f"{cell_text(mpe)} {unit}" if mpe else None,
        Message("random_error", "Random error, s"): f"{significant(volume.s, 2)} {unit}",
        Message("cv", "CV"): f"{significant(volume.cv, 2)} %",
        Message("limit_of_s", "Limit of s"): f"{cell_text(limit)} {unit}" if limit else None,
        terms.CONFORMITY: verdict,
    }


def results_table(result: Result) -> Tabulation:
    """The measured values, with only the columns that say something for this result."""
    rows = [_result_cells(result.quantity, measurement) for measurement in result.results]
    columns = [name for name in rows[0] if any(row[name] for row in rows)]
    cells = [[row[name] for name in columns] for row in rows]
    return Tabulation(Message("results", "Results"), columns, cells)


def by_stage(table: Tabulation, result: Result) -> list[Tabulation]:
    """A table that has a row for each result, as two if some are as found."""
    left = {id(each) for each in result.as_left}
    if len(left) in (0, len(result.results)):
        return [table]
    rows = list(zip(table.rows, result.results, strict=True))
    titles = {
        False: Message("results_as_found", "As found"),
        True: Message("results_as_left", "As left"),
    }
    return [
        Tabulation(title, table.columns, [row for row, m in rows if (id(m) in left) is is_left])
        for is_left, title in titles.items()
    ]


def dof_cell(dof: float) -> Cell:
    return "∞" if dof > 1e6 else round(dof, 1)


def budget_table(measurement: Measurement, digits: int = 6) -> Tabulation:
    def rounded(u: float) -> float:
        return float(f"{u:.{digits}g}")

    u, k = measurement.u, measurement.k
    rows: list[list[Cell]] = [
        [line.title, rounded(line.u), dof_cell(line.dof), round(100 * line.share, 1)]
        for line in measurement.components
    ]
    rows.append([terms.COMBINED_U, rounded(u), dof_cell(measurement.dof), 100.0 if u else 0.0])
    expanded = Message("expanded_with_k", "expanded, k = {k}", k=printed.number(k, ".2f"))
    rows.append([expanded, rounded(k * u), None, None])
    if measurement.cmc:
        cmc = Message("cmc_line", "CMC, the least U reported")
        rows.append([cmc, rounded(measurement.cmc), None, None])
    remark: Words = ""
    if any(line.u < 0 for line in measurement.components):
        remark = Message(
            "negative_variance",
            "A negative entry is a negative variance, which comes from a covariance.",
        )
    columns = [terms.COMPONENT, terms.u_in(measurement.unit), terms.DEGREES_OF_FREEDOM, terms.SHARE]
    title = Message("budget_of", "Budget of {item}", item=measurement.title)
    return Tabulation(title, columns, rows, remark)


def checks_table(checks: Sequence[Check]) -> Tabulation:
    rows = [(check.title, terms.OUTCOMES[check.passed], check.bare_reason) for check in checks]
    columns = (
        Message("check", "Check"),
        Message("outcome", "Outcome"),
        Message("detail", "Detail"),
    )
    return Tabulation(_CHECKS, columns, rows)


def short_checks_table(checks: Sequence[Check]) -> Tabulation:
    """The checks for a certificate. Of very many, those that passed are only counted."""
    if len(checks) <= MOST_CHECKS:
        return checks_table(checks)
    rest = [check for check in checks if not check.passed]
    counted = Message(
        "checks_not_listed",
        "{count} checks passed, and are not listed.",
        count=len(checks) - len(rest),
    )
    return replace(checks_table(rest), note=counted)
