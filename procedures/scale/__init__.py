"""A scale that is read by eye, such as a steelyard (JJG 17-2016, as worked by J. Zhao)."""

from counterpoise.procedures.scale.certificate import contents
from counterpoise.procedures.scale.evaluation import evaluate, progress
from counterpoise.procedures.scale.screening import screen
from counterpoise.procedures.scale.sequence import plan, prepare
from counterpoise.procedures.scale.sheet import ScaleSheet
from counterpoise.procedures.shared.procedure import Procedure, RegisterUse

PROCEDURE = Procedure(
    sheet=ScaleSheet,
    evaluate=evaluate,
    screen=screen,
    calibrates="instrument",
    register=RegisterUse(weight_keys=("weights",), takes_nominal_values=True),
    contents=contents,
    cmc_kind="mass",
    plan=plan,
    prepare=prepare,
    progress=progress,
    reads_a_balance=False,
    usual_keys=(
        "method unit verification.valid_months point.label point.indication point.weights"
        " point.tolerance point.repeatability point.enter place"
    ),
)
