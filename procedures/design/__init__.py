"""Weighing designs: restrained least squares, series after series."""

from counterpoise.language.message import Message
from counterpoise.procedures.design.evaluation import evaluate, progress
from counterpoise.procedures.design.sequence import plan, prepare
from counterpoise.procedures.design.sheet import DesignSheet
from counterpoise.procedures.results.result import Result
from counterpoise.procedures.screening.readings import doubts_of_readings
from counterpoise.procedures.shared import weights_certificate
from counterpoise.procedures.shared.procedure import Contents, Procedure, RegisterUse
from counterpoise.procedures.sheets.document import Document, values_under
from counterpoise.procedures.sheets.fields import listed


def _contents(sheet: DesignSheet, result: Result) -> Contents:
    method = Message("method_design", "Weighing design, by restrained least squares.")
    return weights_certificate.contents(sheet, result, sheet.as_found, method)


def _unknowns(job: Document) -> set[str]:
    """The weights to calibrate, in a job that has not been checked yet."""
    if "test" in job:
        return set(values_under(job, ("test",)))
    measured: set[str] = set()
    standards = set(values_under(job, ("check", "check_minus", "sensitivity_weight")))
    for series in listed(job.get("series", [])):
        standards |= set(values_under(series, ("restraint",))) - measured
        measured |= set(values_under(series, ("weights",)))
    return measured - standards


PROCEDURE = Procedure(
    sheet=DesignSheet,
    usual_keys="unit series.design series.restraint series.check series.cycles",
    evaluate=evaluate,
    screen=lambda sheet, _: doubts_of_readings(sheet, plan(sheet)),
    calibrates="weight",
    test_weights=DesignSheet.subjects,
    check_standards=DesignSheet.check_standards,
    fillers=DesignSheet.fillers,
    small_weights=lambda sheet: [each.sensitivity_weight or "" for each in sheet.series],
    reduce=lambda _, document, subjects: document.update(test=list(subjects)),
    register=RegisterUse(
        weight_keys=("weights", "sensitivity_weight"),
        test_weights=_unknowns,
        fills_with_own_weights=True,
    ),
    contents=_contents,
    has_dcc=True,
    cmc_kind="mass",
    cmc_otherwise="weights",
    plan=plan,
    prepare=prepare,
    progress=progress,
)
