"""Calibrating a balance: its errors of indication, after JCSS, BSMI or EURAMET cg-18."""

from counterpoise.procedures.balance.evaluation import evaluate, progress
from counterpoise.procedures.balance.planning import prepare
from counterpoise.procedures.balance.sequence import plan
from counterpoise.procedures.balance.sheet import BalanceSheet
from counterpoise.procedures.shared.steps import Procedure

PROCEDURE = Procedure(
    BalanceSheet, evaluate, prepare, plan, progress,
    lambda sheet: [sheet.instrument.id] if sheet.instrument.id else [],
    weight_keys=("load", "tare", "extra"), pool="weights",
)  # fmt: skip
