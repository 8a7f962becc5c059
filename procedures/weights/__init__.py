"""Calibrating weights by substitution, after OIML R 111-1 or JIS B 7609."""

from counterpoise.procedures.screening.readings import doubts_of_readings
from counterpoise.procedures.shared.procedure import Procedure, RegisterUse
from counterpoise.procedures.weights.certificate import contents
from counterpoise.procedures.weights.evaluation import evaluate
from counterpoise.procedures.weights.selecting import of_substitution
from counterpoise.procedures.weights.sequence import add_cycles, plan, prepare
from counterpoise.procedures.weights.sheet import WeightsSheet
from counterpoise.procedures.weights.tally import WeightsTally

PROCEDURE = Procedure(
    sheet=WeightsSheet,
    evaluate=evaluate,
    screen=lambda sheet, _: doubts_of_readings(sheet, plan(sheet)),
    calibrates="weight",
    test_weights=lambda sheet: sheet.test,
    reduce=of_substitution,
    register=RegisterUse(weight_keys=("reference", "test", "weight")),
    usual_keys="method unit reference cycle cycles",
    contents=contents,
    has_dcc=True,
    cmc_kind="mass",
    plan=plan,
    prepare=prepare,
    tally=WeightsTally,
    add_cycles=add_cycles,
)
