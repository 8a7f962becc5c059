"""A result from its JSON, as the journal keeps it. This undoes `Result.to_json`."""

import math
from collections.abc import Sequence
from dataclasses import fields
from decimal import Decimal
from typing import TYPE_CHECKING, TypeVar

from counterpoise.metrology.classes import WeightClass
from counterpoise.procedures.doubts import SIMULATED, Doubt, note, reservation
from counterpoise.procedures.results.details import (
    BalancePoint,
    CalibratedWeight,
    CheckStandard,
    JobKeys,
    Measurand,
    MonteCarlo,
    PipetteVolume,
    Qualification,
    ScalePoint,
    Substitution,
    TrueCorrection,
    VesselMark,
)
from counterpoise.procedures.results.display import Plot, Tabulation
from counterpoise.procedures.results.result import Check, Json, Line, Measurement, Result

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

Part = TypeVar("Part", bound="DataclassInstance")


def result_from_json(data: Json) -> Result:
    """Raises LookupError, TypeError, ValueError or ArithmeticError for what is no result."""
    procedure = data["procedure"]
    figures = dict(data["figures"])
    qualification = None
    if procedure == "comparator":
        job_keys = JobKeys(**figures.pop("job_keys"))
        qualification = Qualification(job_keys=job_keys, **figures)
        figures = {}
    check_standards = [CheckStandard(**each) for each in figures.pop("check_standards", ())]
    return Result(
        procedure=procedure,
        method=data["method"],
        quantity=data["quantity"],
        simulated=data["simulated"],
        results=[_measurement(procedure, each) for each in data["results"]],
        checks=[Check(**each) for each in data["checks"]],
        doubts=[_doubt(text, data.get("reservations", ())) for text in data["warnings"]],
        edition=data.get("edition", 1),
        decision_rule=data["decision_rule"],
        other_figures=figures,
        qualification=qualification,
        check_standards=check_standards,
        tables=[Tabulation(**each) for each in data["tables"]],
        plots=[Plot(**each) for each in data["plots"]],
    )


def _doubt(text: str, reservations: Sequence[str]) -> Doubt:
    if text == SIMULATED.text:
        return SIMULATED
    return reservation(text) if text in reservations else note(text)


def _measurement(procedure: str, data: Json) -> Measurement:
    return Measurement(
        label=data["label"],
        unit=data["unit"],
        value=data["value"],
        u=data["u"],
        dof=_dof(data),
        k=data["k"],
        U=data["U"],
        reported_value=Decimal(data["reported_value"]),
        reported_U=Decimal(data["reported_U"]),
        reported=data["reported"],
        components=[Line(**line | {"dof": _dof(line)}) for line in data["components"]],
        coverage=data["coverage"],
        conforms=data["conforms"],
        mpe=data.get("mpe"),
        cmc=data.get("cmc"),
        U_computed=data.get("U_computed"),
        measurand=_measurand(procedure, data),
        substitution=_part(Substitution, data) if "cycle" in data else None,
        series=data.get("series"),
        monte_carlo=MonteCarlo(**data["monte_carlo"]) if "monte_carlo" in data else None,
    )


def _dof(data: Json) -> float:
    dof: float | None = data["dof"]
    return math.inf if dof is None else dof


def _measurand(procedure: str, data: Json) -> Measurand | None:
    match procedure:
        case "weights" | "set" | "design":
            parsed = {
                "weight_class": {str(c): c for c in WeightClass}.get(data["class"], data["class"]),
                "true_mass_correction": TrueCorrection(**data["true_mass_correction"]),
            }
            return _part(CalibratedWeight, data | parsed)
        case "balance":
            return _part(BalancePoint, data)
        case "scale":
            return _part(ScalePoint, data)
        case "volume":
            return _part(PipetteVolume if "cv" in data else VesselMark, data)
    return None


def _part(kind: type[Part], data: Json) -> Part:
    """The JSON has the keys of all a measurement's parts side by side."""
    return kind(**{each.name: data[each.name] for each in fields(kind)})
