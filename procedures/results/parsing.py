"""A result from its JSON, as the journal keeps it. This undoes `Result.to_json`."""

import math
from dataclasses import fields
from decimal import Decimal
from typing import TYPE_CHECKING, TypeVar, cast

from counterpoise.language.json_form import with_messages
from counterpoise.language.message import Message
from counterpoise.metrology.classes import WeightClass
from counterpoise.procedures import earlier_releases
from counterpoise.procedures.doubts import SIMULATED, Doubt, Level
from counterpoise.procedures.results.checks import Check, Judges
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
from counterpoise.procedures.results.result import Json, Line, Measurement, Result
from counterpoise.procedures.results.terms import line_title

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

Part = TypeVar("Part", bound="DataclassInstance")


_KEYS = (
    "procedure", "method", "quantity", "simulated", "results", "checks", "warnings",
    "decision_rule", "figures", "tables", "plots", "reservations", "edition", "findings",
    "messages",
)  # fmt: skip
_MEASURANDS = (BalancePoint, PipetteVolume, VesselMark, ScalePoint)  # the fullest first


def result_from_json(recorded: Json) -> Result:
    """Raises LookupError, TypeError, ValueError or ArithmeticError for what is no result."""
    data = with_messages(recorded)
    figures = dict(data["figures"])
    qualification = None
    if "job_keys" in figures:
        job_keys = JobKeys(**figures.pop("job_keys"))
        qualification = Qualification(job_keys=job_keys, **figures)
        figures = {}
    check_standards = [CheckStandard(**each) for each in figures.pop("check_standards", ())]
    result = Result(
        procedure=data["procedure"],
        method=data["method"],
        quantity=data["quantity"],
        simulated=data["simulated"],
        results=[_measurement(each) for each in data["results"]],
        checks=[_check(each) for each in data["checks"]],
        doubts=_doubts(data),
        edition=data.get("edition", 1),
        rule=data["decision_rule"],
        other_figures=figures,
        qualification=qualification,
        check_standards=check_standards,
        tables=[_table(each) for each in data["tables"]],
        plots=[Plot(**each) for each in data["plots"]],
    )
    result.recorded = {key: recorded[key] for key in _KEYS if key in recorded}
    return result


def _check(data: Json) -> Check:
    if "code" in data:
        return Check(data["name"], data["passed"], data["detail"], Judges(data["kind"]))
    title, kind = earlier_releases.check_title(data["name"])
    return Check(title, data["passed"], earlier_releases.check_detail(data["detail"]), Judges(kind))


def _table(data: Json) -> Tabulation:
    if "code" in data:
        return Tabulation(**data)
    return Tabulation(**data, code=earlier_releases.table_code(data["title"]))


def _doubts(data: Json) -> list[Doubt]:
    if "findings" in data:
        found = [Doubt(Level(each["level"]), Message.from_json(each)) for each in data["findings"]]
        return [doubt for doubt in found if doubt.code != "check_failed"]  # the checks give those
    doubts = []
    for text in data["warnings"]:
        message = earlier_releases.remark(text)
        level = Level.RESERVATION if text in data.get("reservations", ()) else Level.NOTE
        doubts.append(Doubt(Level.REFUSAL if message.code == SIMULATED.code else level, message))
    return doubts


def _measurement(data: Json) -> Measurement:
    lines = [
        Line(**line | {"dof": _dof(line)}, title=line_title(line["name"]))
        for line in data["components"]
    ]
    return Measurement(
        title=data["label"],
        unit=data["unit"],
        value=data["value"],
        u=data["u"],
        dof=_dof(data),
        k=data["k"],
        U=data["U"],
        reported_value=Decimal(data["reported_value"]),
        reported_U=Decimal(data["reported_U"]),
        reported=data["reported"],
        components=lines,
        coverage=data["coverage"],
        conforms=data["conforms"],
        mpe=data.get("mpe"),
        cmc=data.get("cmc"),
        U_computed=data.get("U_computed"),
        measurand=_measurand(data),
        substitution=_part(Substitution, data) if "cycle" in data else None,
        series=data.get("series"),
        monte_carlo=MonteCarlo(**data["monte_carlo"]) if "monte_carlo" in data else None,
    )


def _dof(data: Json) -> float:
    dof: float | None = data["dof"]
    return math.inf if dof is None else dof


def _measurand(data: Json) -> Measurand | None:
    """What was measured, as told by the keys that the measurement has."""
    if "true_mass_correction" in data:
        parsed = {
            "weight_class": {str(c): c for c in WeightClass}.get(data["class"], data["class"]),
            "true_mass_correction": TrueCorrection(**data["true_mass_correction"]),
        }
        return _part(CalibratedWeight, data | parsed)
    for kind in _MEASURANDS:
        if all(each.name in data for each in fields(kind)):
            return cast(Measurand, _part(kind, data))
    return None


def _part(kind: type[Part], data: Json) -> Part:
    """One part of a measurement. The JSON has the keys of all its parts side by side."""
    return kind(**{each.name: data[each.name] for each in fields(kind)})
