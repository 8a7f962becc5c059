"""The screening that is the same for every procedure."""

from collections.abc import Collection, Iterator, Sequence

from counterpoise.procedures.doubts import Doubt
from counterpoise.procedures.results.result import Result
from counterpoise.procedures.screening.air import air_jumps
from counterpoise.procedures.screening.figures import unusual_figures
from counterpoise.procedures.screening.standards import doubts_of_corrections, doubts_of_dates
from counterpoise.procedures.screening.statement import doubts_of_statement
from counterpoise.procedures.shared.procedure import AnyProcedure
from counterpoise.procedures.sheets.base import Described, Sheet, WeighingSheet
from counterpoise.procedures.sheets.weight import MASS_KEYS, Weight

# Of a weight that is being calibrated, these are from its past, and no part of this result.
_OF_A_CERTIFICATE = dict.fromkeys((*MASS_KEYS, "previous", "U", "k", "drift"))


def as_used(procedure: AnyProcedure, sheet: Sheet, named: Collection[str]) -> Sheet:
    """The sheet with None in the place of each weight that it only chose from."""
    if not isinstance(sheet, WeighingSheet):
        return sheet
    subjects, small = procedure.subjects(sheet), procedure.small_weights(sheet)
    weights: list[Weight | None] = []
    for weight in sheet.weight:
        if weight.id in subjects or weight.id in small:
            weights.append(weight.model_copy(update=_OF_A_CERTIFICATE))
        else:
            weights.append(weight if weight.id in named else None)
    return sheet.model_copy(update={"weight": weights})


def screen(
    procedure: AnyProcedure,
    sheet: Sheet,
    result: Result,
    standards: Sequence[Weight | Described],
    named: Collection[str],
) -> Iterator[Doubt]:
    """Every doubt of the screening. `named` are all the weights that the sheet uses."""
    around = [getattr(sheet, "instrument", None)]
    yield from unusual_figures(as_used(procedure, sheet, named), around)
    for standard in standards:
        if isinstance(standard, Weight):
            yield from doubts_of_corrections(standard)
    yield from doubts_of_dates(standards, sheet)
    if isinstance(sheet, WeighingSheet):
        yield from air_jumps(sheet.air)
    yield from doubts_of_statement(result)
    yield from procedure.screen(sheet, result)
