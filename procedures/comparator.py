"""Qualifying a comparator: the figures that a weights job takes under `[instrument]`."""

import math
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from typing import Annotated, Self, cast

from pydantic import Field, model_validator

from counterpoise.language.message import Message, Words
from counterpoise.metrology import printed
from counterpoise.metrology.errors import InputError
from counterpoise.metrology.rounding import rounded_up
from counterpoise.metrology.statistics import deviation, mean, outlier
from counterpoise.metrology.units import mass_text
from counterpoise.procedures.doubts import Doubt, outlier_kept
from counterpoise.procedures.results import terms
from counterpoise.procedures.results.details import JobKeys, Qualification, stated
from counterpoise.procedures.results.display import Plot, Tabulation
from counterpoise.procedures.results.result import Result
from counterpoise.procedures.screening.readings import doubts_of_readings
from counterpoise.procedures.screening.repeats import doubts_of_positions
from counterpoise.procedures.shared import ambient, cycles
from counterpoise.procedures.shared.eccentricity import Eccentricity
from counterpoise.procedures.shared.loading import Cargo
from counterpoise.procedures.shared.procedure import (
    Contents,
    Procedure,
    RegisterUse,
)
from counterpoise.procedures.shared.steps import Block, Figures, Plan, Progress
from counterpoise.procedures.sheets import common_keys as common
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets.base import Described, WeighingSheet
from counterpoise.procedures.sheets.document import Document, fill
from counterpoise.procedures.sheets.keys import declare
from counterpoise.procedures.sheets.schema import Table

Rows = Annotated[list[list[f.Reading]], Field(default_factory=list)]
Several = Annotated[f.Whole, f.within(2, 1000)]
_ECCENTRICITY = Message("eccentricity_title", "Eccentricity")


class Instrument(Described, title="[instrument], for a qualification"):
    d: f.ExactMass = common.scale_interval()


class Repeatability(Table, title="[repeatability], for a qualification"):
    cycle: cycles.PairCycle = common.cycle()
    cycles: Several = common.cycles()
    reference: f.Ids = common.reference()
    test: f.Ids = common.test()
    readings: Rows = declare("Readings", "A row to a cycle", [[0.01, 1.52, 1.55, 0.02]])


class Sensitivity(Table, title="[sensitivity], for a qualification"):
    load: f.Ids = common.load()
    weight: f.Id = declare("Weight", "The id of the small weight", "S10")
    repeats: Several = common.repeats()
    readings: Rows = declare("Readings", "Rows of two: without and with it", [[0.02, 10.03]])


class ComparatorSheet(WeighingSheet, title='procedure = "comparator"'):
    instrument: Instrument
    repeatability: Repeatability | None = None
    eccentricity: Eccentricity | None = None
    sensitivity: Sensitivity | None = None

    @model_validator(mode="after")
    def _weighable(self) -> Self:
        if not (self.repeatability or self.eccentricity or self.sensitivity):
            raise InputError(
                "Give at least one of [repeatability], [eccentricity] and [sensitivity]."
            )
        if test := self.repeatability:
            a = self.load(test.reference, "repeatability.reference")
            b = self.load(test.test, "repeatability.test")
            if a.nominal != b.nominal:
                raise InputError(
                    "repeatability: `reference` and `test` must have one nominal value."
                )
            cycles.require_rows(
                test.readings, len(test.cycle), test.cycle, "repeatability.readings"
            )
        if (
            self.eccentricity
            and not Cargo.of(self, self.eccentricity.load, "eccentricity.load").nominal
        ):
            raise InputError("eccentricity.load: Name the weight.")
        if small := self.sensitivity:
            self.load([*small.load, small.weight], "sensitivity")
            cycles.require_rows(
                small.readings, 2, "without and with the weight", "sensitivity.readings"
            )
        return self

    def differences(self) -> list[Decimal]:
        test = self.repeatability
        return [cycles.difference(test.cycle, row) for row in test.readings] if test else []


def _qualification(sheet: ComparatorSheet) -> Qualification:
    """The figures of the tests so far.

    Equal readings show only that the scatter is below the rounding, so that is the floor.
    """
    d = sheet.shown(float(sheet.instrument.d))
    s = dof = eccentricity = indication_u = factor = None
    if sheet.repeatability and len(differences := sheet.differences()) > 1:
        rounding = d / math.sqrt(12 if sheet.repeatability.cycle == "ABBA" else 8)
        s = max(deviation(differences), rounding)
        dof = len(differences) - 1
    if sheet.eccentricity and sheet.eccentricity.done:
        eccentricity = sheet.eccentricity.spread()
    if sheet.sensitivity and len(sheet.sensitivity.readings) > 1:
        moves = [loaded - unloaded for unloaded, loaded in sheet.sensitivity.readings]
        (small,) = sheet.load([sheet.sensitivity.weight], "sensitivity.weight").pieces
        if mean(moves) <= 0:
            raise InputError("sensitivity.readings: Write each row as [without, with] the weight.")
        indication_u = max(deviation(moves), d / math.sqrt(6))
        factor = sheet.shown(float(small.nominal) + (small.offset or 0)) / mean(moves)

    def written(figure: float | None) -> str | None:
        if figure is None:
            return None
        return f"{rounded_up(figure, 3).normalize():f} {sheet.unit}"

    return Qualification(
        unit=sheet.unit,
        job_keys=JobKeys(written(s), dof, written(eccentricity), written(indication_u)),
        repeatability=s,
        repeatability_dof=dof,
        eccentricity=eccentricity,
        indication_u=indication_u,
        sensitivity_factor=factor,
    )


def _table(found: Qualification) -> Tabulation:
    factor = found.sensitivity_factor
    note: Words = ""
    if factor:
        note = Message(
            "sensitivity_factor_is",
            "The sensitivity factor is {factor}.",
            factor=printed.number(factor, ".5f"),
        )
    rows = [(key, str(value)) for key, value in stated(found.job_keys).items()]
    title = Message("job_figures", "Figures for a weights job")
    return Tabulation(title, (terms.KEY, terms.VALUE), rows, note)


def evaluate(sheet: ComparatorSheet) -> Result:
    counts = {
        "repeatability": (
            sheet.repeatability and len(sheet.repeatability.readings) == sheet.repeatability.cycles
        ),
        "eccentricity": sheet.eccentricity and sheet.eccentricity.done,
        "sensitivity": (
            sheet.sensitivity and len(sheet.sensitivity.readings) == sheet.sensitivity.repeats
        ),
    }
    for name, complete in counts.items():
        if complete is False:
            raise InputError(f"{name}: The readings are missing, or are not as many as stated.")
    found, differences = _qualification(sheet), sheet.differences()
    result = Result(
        "qualification of a comparator", "", [], ambient.room_checks(sheet.room, sheet.air)
    )
    if test := sheet.repeatability:
        load = mass_text(sheet.load(test.test, "test").nominal)
        found = replace(found, cycle=test.cycle, load=load)
    result.qualification = found
    if differences:
        points = [(float(n), float(value), 0.0) for n, value in enumerate(differences, 1)]
        columns = terms.CYCLE, Message("indicated_difference_in", "ΔI / {unit}", unit=sheet.unit)
        result.tables.append(Tabulation(terms.CYCLES, columns, [point[:2] for point in points]))
        levels = [(terms.MEAN, mean(differences))]
        result.plots.append(Plot(terms.CYCLES, *columns, points, levels=levels))
        if (index := outlier(differences, sheet.shown(float(sheet.instrument.d)))) is not None:
            result.doubts.append(
                outlier_kept(Message("cycle_number", "Cycle {number}", number=index + 1))
            )
    if sheet.eccentricity:
        result.tables.append(sheet.eccentricity.table(_ECCENTRICITY, sheet.unit))
    result.tables.append(_table(found))
    return result


def prepare(sheet: ComparatorSheet, document: Document) -> None:
    for name in ("repeatability", "sensitivity"):
        document.get(name, {}).pop("readings", None)
    if sheet.eccentricity:
        document["eccentricity"] = fill(sheet.eccentricity.as_job(), ())


def plan(sheet: ComparatorSheet) -> Plan:
    d, blocks = sheet.instrument.d, []
    if test := sheet.repeatability:
        a, b = sheet.load(test.reference, "reference"), sheet.load(test.test, "test")
        for row in range(test.cycles):
            steps = cycles.cycle_steps(test.cycle, a, b, d, ("repeatability", "readings", row))
            blocks.append(
                Block(
                    cycles.cycle_title(row + 1, test.cycles),
                    steps,
                    series="repeatability",
                    d=float(d),
                )
            )
    if sheet.eccentricity:
        cargo = Cargo.of(sheet, sheet.eccentricity.load, "load")
        blocks.append(
            Block(_ECCENTRICITY, sheet.eccentricity.steps(cargo, d, ("eccentricity",)), d=float(d))
        )
    if small := sheet.sensitivity:
        for row in range(small.repeats):
            without = cycles.place(
                "A", sheet.load(small.load, "load"), d, ("sensitivity", "readings", row, 0)
            )
            added = cycles.add_small_weight(
                without,
                sheet.load([small.weight], "weight"),
                d,
                ("sensitivity", "readings", row, 1),
            )
            blocks.append(
                Block(
                    Message(
                        "sensitivity_of",
                        "Sensitivity {number} of {count}",
                        number=row + 1,
                        count=small.repeats,
                    ),
                    [without, added],
                    d=float(d),
                )
            )
    return Plan(blocks)


def progress(sheet: ComparatorSheet) -> Progress:
    found = _qualification(sheet)
    lines = []
    if keys := stated(found.job_keys):
        listed = [f"{key} {value}" for key, value in keys.items()]
        lines.append(Message("so_far", "So far: {figures}", figures=listed))
    own = {key: value for key, value in stated(found).items() if key != "job_keys"}
    figures = cast(Figures, own)
    figures["differences"] = [float(x) for x in sheet.differences()]
    return Progress(lines, figures=figures)


def screen(sheet: ComparatorSheet, _: Result) -> Iterator[Doubt]:
    yield from doubts_of_readings(sheet, plan(sheet))
    if sheet.eccentricity:
        s = max(
            _qualification(sheet).repeatability or 0, 3 * sheet.shown(float(sheet.instrument.d))
        )
        yield from doubts_of_positions(sheet.eccentricity, s, sheet.unit)


_FIGURES = {
    "repeatability": Message("comparator_s", "Standard deviation of one cycle"),
    "repeatability_dof": Message("comparator_dof", "Its degrees of freedom"),
    "eccentricity": Message("comparator_eccentricity", "Largest difference by eccentricity"),
    "indication_u": Message("comparator_indication_u", "Standard uncertainty of the indication"),
}


def contents(_: ComparatorSheet, result: Result) -> Contents:
    method = Message("method_qualification", "Qualification of a comparator.")
    figures = result.tables[-1]
    rows = [(_FIGURES[str(key)], value) for key, value in figures.rows]
    columns = (Message("figure_of_comparator", "Figure"), terms.VALUE)
    shown = Tabulation(Message("results", "Results"), columns, rows, figures.note)
    return Contents(method=method, results=[shown], has_workings=True)


PROCEDURE = Procedure(
    sheet=ComparatorSheet,
    usual_keys="unit repeatability.reference repeatability.test repeatability.cycles",
    evaluate=evaluate,
    screen=screen,
    calibrates="instrument",
    register=RegisterUse(weight_keys=("reference", "test", "load", "weight")),
    contents=contents,
    plan=plan,
    prepare=prepare,
    progress=progress,
)
