"""Weighing designs: restrained least squares, series after series."""

from counterpoise.procedures.design.evaluation import evaluate, progress
from counterpoise.procedures.design.sequence import plan, prepare
from counterpoise.procedures.design.sheet import DesignSheet
from counterpoise.procedures.shared.steps import Procedure

PROCEDURE = Procedure(
    DesignSheet, evaluate, prepare, plan, progress, DesignSheet.subjects,
    weight_keys=("weights", "sensitivity_weight"), check_standards=DesignSheet.check_standards,
    fillers=DesignSheet.fillers,
    reduce=lambda _, document, subjects: document.update(test=list(subjects)),
)  # fmt: skip
