"""Calibrating a balance: its errors of indication, after JCSS, BSMI or EURAMET cg-18."""

from counterpoise.procedures.balance.certificate import contents
from counterpoise.procedures.balance.evaluation import evaluate, progress
from counterpoise.procedures.balance.planning import prepare
from counterpoise.procedures.balance.screening import screen
from counterpoise.procedures.balance.sequence import plan
from counterpoise.procedures.balance.sheet import BalanceSheet
from counterpoise.procedures.shared.procedure import Procedure, RegisterUse

PROCEDURE = Procedure(
    sheet=BalanceSheet,
    evaluate=evaluate,
    screen=screen,
    calibrates="instrument",
    register=RegisterUse(
        weight_keys=("load", "tare", "extra"),
        pool="weights",
        bounds_unknown_drift=True,
        uses_previous_mass=True,
    ),
    usual_keys="method unit weights adjust conformity.tolerance place",
    contents=contents,
    has_dcc=True,
    cmc_kind="mass",
    plan=plan,
    prepare=prepare,
    progress=progress,
)
