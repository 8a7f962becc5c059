"""A whole procedure, as small as one can be: the mass of an empty drum, weighed a few times."""

from decimal import Decimal
from statistics import mean

from counterpoise.language.message import Message
from counterpoise.metrology.budget import limit, propagate, sum_model
from counterpoise.procedures.results.reporter import Reporter
from counterpoise.procedures.results.result import Result
from counterpoise.procedures.shared.procedure import Procedure
from counterpoise.procedures.shared.steps import Block, Plan, Weigh
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets.base import WeighingSheet
from counterpoise.procedures.sheets.keys import declare


class DrumSheet(WeighingSheet, title='procedure = "drum"'):
    expected: f.ExactMass = declare("Expected mass", "What the drum should weigh", "500 g")
    error_limit: f.PositiveMass = declare("Balance's error, ±", "A limit of that error", "3 mg")
    repeats: f.Count = declare("Repeats", "How often it is weighed", 3, default=2)
    readings: list[f.Reading] = declare("Readings", "With the drum on", [500.1], default=[])


def plan(sheet):
    text = Message("load_drum", "Put the drum on")
    steps = [
        Weigh(text, "Drum", ("drum",), Decimal(sheet.expected), slot=("readings", n), tolerance=5)
        for n in range(sheet.repeats)
    ]
    return Plan([Block(text, steps)])


def evaluate(sheet):
    model = sum_model(mean(map(sheet.grams, sheet.readings)), [limit("balance", sheet.error_limit)])
    found = Reporter(sheet.report, sheet.unit).measurement("Tare", model, propagate(model), 2.0)
    return Result("direct weighing", Message("mass", "mass"), [found])


PROCEDURE = Procedure(sheet=DrumSheet, evaluate=evaluate, plan=plan)
