"""What a scale's certificate, or its notice of failure, states."""

from dataclasses import replace

from counterpoise.procedures.results import terms
from counterpoise.procedures.results.display import Tabulation
from counterpoise.procedures.results.result import Result
from counterpoise.procedures.results.tables import results_table
from counterpoise.procedures.scale.evaluation import POINT
from counterpoise.procedures.scale.sheet import ScaleSheet
from counterpoise.procedures.shared.instrument_certificate import (
    ERROR_DEFINED,
    by_loading,
    markings,
)
from counterpoise.procedures.shared.procedure import Contents, Verified


def _errors(sheet: ScaleSheet, result: Result) -> Tabulation:
    """The results, with the indication and the load of each point."""
    table, rows = results_table(result), []
    for row, point, measured in zip(table.rows, sheet.point, result.results, strict=True):
        indication = sheet.as_reading(point.indication)
        # At the empty point, small weights only tip the beam one way or the other.
        load = f"{indication - measured.reported_value:f} {sheet.unit}" if indication else None
        rows.append([row[0], f"{indication.normalize():f} {sheet.unit}", load, *row[1:]])
    columns = [POINT, terms.INDICATION, terms.LOAD, *table.columns[1:]]
    return replace(table, columns=columns, rows=rows)


def contents(sheet: ScaleSheet, result: Result) -> Contents:
    verified, source = None, "JJG 17"
    if sheet.verification:
        verified = Verified(bool(result.conforms), sheet.verification.valid_months)
        source = sheet.verification.regulation or source
    return Contents(
        method=by_loading([source]),
        results=[_errors(sheet, result)],
        item=[markings(sheet.instrument.max, None, sheet.instrument.e, sheet.unit)],
        definition=ERROR_DEFINED,
        verified=verified,
        has_plots=verified is None,
    )
