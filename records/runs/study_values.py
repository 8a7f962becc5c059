"""A study's values, from stored runs."""

from counterpoise.metrology.errors import InputError, nearest, quoted
from counterpoise.metrology.units import Kind, find_unit
from counterpoise.procedures.results.details import VesselMark
from counterpoise.procedures.results.result import Measurement
from counterpoise.procedures.sheets.document import Document
from counterpoise.procedures.study import StudySheet
from counterpoise.records.events import Finished
from counterpoise.records.journal import ListedRun
from counterpoise.records.runs.state import RunState, load_run
from counterpoise.records.store.sqlite import Store


def keys_from_runs(sheet: StudySheet, store: Store) -> Document:
    """A study's keys, with a cell for each run. The study is simulated if any of them is."""
    runs = [load_run(store, number) for number in dict.fromkeys(sheet.runs)]
    cells, subjects = [], {}
    for run in runs:
        measurement = _only_result(run)
        subjects[repr(measurement.subject or measurement.label)] = measurement.label
        cells.append(_levels(run, sheet.factors) | {"values": _values(measurement, sheet.unit)})
    if len(subjects) > 1:
        raise InputError(
            f"runs: They measure different things: {', '.join(sorted(subjects.values()))}."
        )
    if any(run.started.simulated for run in runs):
        return {"cell": cells, "simulated": True}
    return {"cell": cells}


def _only_result(run: RunState) -> Measurement:
    results = run.ended.result.results if isinstance(run.ended, Finished) else []
    if len(results) != 1:
        raise InputError(
            f"runs: Run {run.id} has {len(results)} results. A study takes runs that have one."
        )
    return results[0]


def _levels(run: RunState, factors: list[str]) -> Document:
    known = {
        "day": ListedRun.of(run.started).day,
        "operator": run.started.operator,
        "balance": run.started.balance,
        "run": str(run.id),
    }
    for factor in map(str.casefold, factors):
        if factor not in known:
            raise InputError(f"factors: A run has no {quoted(factor)}. {nearest(factor, known)}")
    return {factor: known[factor.casefold()] for factor in factors}


def _values(measurement: Measurement, unit: str) -> list[float]:
    kind: Kind = "mass"
    if isinstance(measurement.measurand, VesselMark):
        kind, values = "volume", measurement.measurand.fillings
    elif measurement.substitution:
        # A weight's cycles are moved to its correction, so that runs on other references compare.
        cycles = measurement.substitution.differences
        values = [measurement.value + x - sum(cycles) / len(cycles) for x in cycles]
    else:
        values = [measurement.value]
    scale = float(find_unit(measurement.unit, kind).factor / find_unit(unit, kind).factor)
    return [x * scale for x in values]
