"""A scale that is read by eye, such as a steelyard (JJG 17-2016, as worked by J. Zhao)."""

from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from typing import Annotated, Self

from pydantic import Field, model_validator

from counterpoise.language.message import Message
from counterpoise.language.needs import Need
from counterpoise.metrology import printed
from counterpoise.metrology.budget import Input, limit, propagate, sum_model
from counterpoise.metrology.classes import weight_mpe
from counterpoise.metrology.errors import InputError
from counterpoise.metrology.statistics import deviation, mean, outlier
from counterpoise.metrology.units import mass_text
from counterpoise.procedures import rules
from counterpoise.procedures.doubts import Doubt, outlier_kept, reservation
from counterpoise.procedures.results import terms
from counterpoise.procedures.results.checks import Check
from counterpoise.procedures.results.details import ScalePoint
from counterpoise.procedures.results.display import Plot, Tabulation
from counterpoise.procedures.results.reporter import Reporter
from counterpoise.procedures.results.result import Result
from counterpoise.procedures.screening import slips
from counterpoise.procedures.screening.statement import u_above_tolerance
from counterpoise.procedures.shared import ambient, decision
from counterpoise.procedures.shared.eccentricity import Readings
from counterpoise.procedures.shared.instrument_certificate import (
    ERROR_DEFINED,
    by_loading,
    markings,
)
from counterpoise.procedures.shared.procedure import Contents, Procedure, plain_contents
from counterpoise.procedures.shared.steps import Ask, Block, Figures, Plan, Progress
from counterpoise.procedures.sheets import common_keys as common
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets import usual
from counterpoise.procedures.sheets.base import Described, WeighingSheet
from counterpoise.procedures.sheets.document import Document
from counterpoise.procedures.sheets.keys import declare
from counterpoise.procedures.sheets.schema import Table

REPEATS = 10
USUAL_ERROR = rules.SCALE_ERROR / 3  # verification intervals; beyond this an entry is questioned


class Instrument(Described, title="[instrument], for a scale"):
    max: f.ExactMass = common.capacity(usual=usual.SCALE_MAX)
    e: f.ExactMass = common.verification_interval(usual=usual.A_SIZE)


class Point(Table, title="[[point]]"):
    label: f.Text = declare("Label", "Its name in the results", "Half Max", default="")
    indication: Annotated[Decimal, f.quantity("mass", "not negative", Decimal)] = declare(
        "Indication", "What the scale is set to", "5 kg", usual=usual.A_SIZE
    )
    weights: f.Many[f.ExactMass] = declare(
        "Weights",
        "The nominal values of the weights that balance it",
        ["5 kg"],
        usual=usual.BY_POINT,
    )
    weight_class: f.ClassOfWeight = declare(
        "Class", "The class of those weights, E1 to M3", "M1", alias="class"
    )
    tolerance: f.PositiveMass | None = declare(
        "Tolerance",
        "The largest error that conforms, a mass",
        "10 g",
        default=None,
        usual=usual.SCALE_TOLERANCE,
    )
    repeats: Annotated[f.Whole, f.within(2, 100)] = common.repeats(default=REPEATS)
    enter: Annotated[str, f.choice("loads", "errors")] = declare(
        "Enter", "What the operator types: loads or errors", "errors", default="loads"
    )
    errors: Readings = declare("Errors", "The errors that were typed", [1, 2])
    loads: Readings = declare("Loads", "The loads that were typed", [5001, 5002])

    @model_validator(mode="after")
    def _one_list(self) -> Self:
        if self.errors and self.loads:
            raise InputError("Give `errors` or `loads`, not both.")
        if len(self.errors or self.loads) == 1:
            raise InputError("A point needs at least two values.")
        _ = self.weights_limit
        return self

    @property
    def weights_limit(self) -> float:
        return sum(weight_mpe(nominal, self.weight_class) for nominal in self.weights)

    @property
    def name(self) -> str:
        return self.label or mass_text(self.indication)


class ScaleSheet(WeighingSheet, title='procedure = "scale"'):
    is_in_a_laboratory = False
    method: Annotated[str, f.choice("jjg17")] = declare("Method", "jjg17", "jjg17")
    rule: f.Rule = common.rule(default="guarded")
    instrument: Instrument
    point: list[Point] = Field(min_length=1, max_length=100)

    @model_validator(mode="after")
    def _within_max(self) -> Self:
        for number, point in enumerate(self.point, 1):
            if point.indication > self.instrument.max:
                raise InputError(f"point[{number}].indication: It exceeds Max.")
        return self

    def errors_at(self, point: Point) -> list[Decimal]:
        """The errors of indication at one point, E = I − L, in the sheet's unit."""
        return point.errors or [self.as_reading(point.indication) - load for load in point.loads]


def evaluate(sheet: ScaleSheet) -> Result:
    result = Result(sheet.method, terms.ERROR, [], ambient.room_checks(sheet.room, sheet.air))
    e, rows, dots = float(sheet.instrument.e), [], []
    for number, point in enumerate(sheet.point, 1):
        if not (errors := [sheet.grams(error) for error in sheet.errors_at(point)]):
            raise InputError(
                f"point[{number}]: Give `errors` or `loads`, or enter them in a run.", Need.WEIGH
            )
        # A verification reads once, so s is not divided. It already holds the reading's resolution.
        scatter = Input("scale", 0.0, deviation(errors), len(errors) - 1)
        resolution = limit("scale", 0.2 * e / 2)
        model = sum_model(
            mean(errors),
            [max(scatter, resolution, key=lambda x: x.u), limit("weights", point.weights_limit)],
        )
        measurement = Reporter(sheet.report, sheet.unit).measurement(
            point.name, model, propagate(model), 2.0, float(point.indication)
        )
        indication = sheet.shown(float(point.indication))
        measurement.measurand = ScalePoint(indication)
        if point.tolerance:
            decision.judge(measurement, point.tolerance, sheet.rule)
            limit_name = Message("tolerance_of_points", "each point's tolerance")
            result.rule = decision.describe(sheet.rule, limit_name)
        result.results.append(measurement)
        rows.append(
            (
                point.name,
                mass_text(point.indication),
                len(errors),
                measurement.value,
                sheet.shown(scatter.u),
            )
        )
        dots.append((indication, measurement.value, measurement.U))
        if abs(worst := max(errors, key=abs)) > rules.SCALE_ERROR * e:
            title = Message("plausible_entries", "plausible entries ({item})", item=point.name)
            detail = Message(
                "entry_far_off",
                "one has an error of {error}, {intervals} e. A slip?",
                error=printed.mass(worst),
                intervals=printed.number(abs(worst) / e, ".0f"),
            )
            result.checks.append(Check(title, False, detail))
        elif (index := outlier(errors, 0.1 * e)) is not None:
            result.doubts.append(
                outlier_kept(
                    Message(
                        "entry_at", "Entry {number} at {item}", number=index + 1, item=point.name
                    )
                )
            )
    unit = sheet.unit
    columns = (
        Message("point", "Point"),
        terms.INDICATION,
        Message("entries", "Entries"),
        Message("mean_error_in", "Mean error / {unit}", unit=unit),
        terms.s_in(unit),
    )
    result.tables.append(Tabulation(Message("points", "Points"), columns, rows))
    axes = terms.indication_in(unit), terms.error_in(unit)
    result.plots.append(Plot(terms.ERRORS, *axes, dots, levels=[("", 0.0)]))
    return result


def screen(sheet: ScaleSheet, result: Result) -> Iterator[Doubt]:
    for point in sheet.point:
        total = sum(point.weights, Decimal(0))
        if abs(total - point.indication) / sheet.instrument.e > rules.WEIGHTS_FROM_POINT:
            yield reservation(
                "weights_differ_from_point",
                "The weights for {point} add up to {total}. {slip}",
                point=printed.mass(point.indication),
                total=printed.mass(total),
                slip=slips.in_key("point.weights"),
            )
    largest = max(abs(sheet.grams(x)) for point in sheet.point for x in sheet.errors_at(point))
    if 0 < largest < rules.SMALLEST_ERROR * float(sheet.instrument.e):
        yield reservation(
            "finer_than_e",
            "No error is over {largest}, which cannot be seen where e is {e}. {slip}",
            largest=printed.mass(largest),
            e=printed.mass(sheet.instrument.e),
            slip=slips.in_key("unit"),
        )
    yield from u_above_tolerance(result)


def prepare(sheet: ScaleSheet, document: Document) -> None:
    for point, table in zip(sheet.point, document["point"], strict=True):
        for key in ("errors", "loads"):
            if table.pop(key, None):
                table |= {"enter": key, "repeats": len(getattr(point, key))}


def plan(sheet: ScaleSheet) -> Plan:
    margin, blocks = USUAL_ERROR * float(sheet.instrument.e), []
    for index, point in enumerate(sheet.point):
        centre = float(point.indication) if point.enter == "loads" else 0.0
        what = Message("the_load", "the load")
        if point.enter == "errors":
            what = Message("the_error", "the error (indication minus load)")
        steps = [
            Ask(
                Message(
                    "set_poise",
                    "Set the poise to {indication}, level the beam with weights, and give {what}"
                    " ({number} of {count})",
                    indication=printed.mass(point.indication),
                    what=what,
                    number=n + 1,
                    count=point.repeats,
                ),
                f"{mass_text(point.indication)} {n + 1}/{point.repeats}",
                ("point", index, point.enter, n),
                "mass",
                sheet.unit,
                (centre - margin, centre + margin),
                bare=True,
            )
            for n in range(point.repeats)
        ]
        title = Message(
            "point_of",
            "Point {number} of {count}: {item}",
            number=index + 1,
            count=len(sheet.point),
            item=point.name,
        )
        blocks.append(Block(title, steps))
    return Plan(blocks)


def progress(sheet: ScaleSheet) -> Progress:
    point = [point for point in sheet.point if sheet.errors_at(point)][-1]
    errors = [float(error) for error in sheet.errors_at(point)]
    centre, s = mean(errors), deviation(errors)
    line = Message(
        "mean_error_so_far",
        "{item}: mean error {error}",
        item=point.name,
        error=printed.number(centre, ".3g", sheet.unit),
    )
    line = terms.with_s(line, printed.number(s, ".2g", sheet.unit))
    return Progress([line], figures=Figures(unit=sheet.unit, differences=errors, mean=centre, s=s))


def contents(sheet: ScaleSheet, result: Result) -> Contents:
    plate = markings(sheet.instrument.max, None, sheet.instrument.e)
    plain = plain_contents(result, by_loading(["JJG 17"]))
    return replace(plain, item=[plate], definition=ERROR_DEFINED)


PROCEDURE = Procedure(
    sheet=ScaleSheet,
    evaluate=evaluate,
    screen=screen,
    calibrates="instrument",
    contents=contents,
    cmc_kind="mass",
    plan=plan,
    prepare=prepare,
    progress=progress,
    reads_a_balance=False,
)
