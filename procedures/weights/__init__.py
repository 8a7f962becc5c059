"""Calibrating weights by substitution, after OIML R 111-1 or JIS B 7609."""

from counterpoise.procedures.shared.steps import Procedure
from counterpoise.procedures.weights.evaluation import evaluate
from counterpoise.procedures.weights.reducing import of_substitution
from counterpoise.procedures.weights.sequence import plan, prepare
from counterpoise.procedures.weights.sheet import WeightsSheet
from counterpoise.procedures.weights.tally import WeightsTally

PROCEDURE = Procedure(
    WeightsSheet,
    evaluate,
    prepare,
    plan,
    None,
    lambda sheet: sheet.test,
    weight_keys=("reference", "test", "weight"),
    tally=WeightsTally,
    reduce=of_substitution,
)
