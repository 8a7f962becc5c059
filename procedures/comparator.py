"""Qualifying a comparator: the figures that a weights job takes under `[instrument]`."""

import math
from decimal import Decimal
from typing import Annotated, Self

from pydantic import Field, model_validator

from counterpoise.metrology.errors import InputError
from counterpoise.metrology.rounding import round_result
from counterpoise.metrology.statistics import deviation, mean, outlier
from counterpoise.metrology.units import mass_text
from counterpoise.procedures.results.result import Json, Plot, Result, Tabulation
from counterpoise.procedures.shared import ambient, cycles
from counterpoise.procedures.shared.eccentricity import Eccentricity
from counterpoise.procedures.shared.loading import Cargo
from counterpoise.procedures.shared.steps import Block, Plan, Procedure, Progress
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets.base import Described, WeighingSheet
from counterpoise.procedures.sheets.document import Document, fill
from counterpoise.procedures.sheets.schema import Table

Rows = Annotated[list[list[f.Reading]], Field(default_factory=list)]
Several = Annotated[f.Whole, f.within(2, 1000)]


class Instrument(Described):
    d: f.ExactMass


class Repeatability(Table):
    cycle: cycles.PairCycle
    cycles: Several
    reference: f.Ids
    test: f.Ids
    readings: Rows


class Sensitivity(Table):
    load: f.Ids
    weight: f.Id
    repeats: Several
    readings: Rows


class ComparatorSheet(WeighingSheet):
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
            a, b = (
                self.load(test.reference, "repeatability.reference"),
                self.load(test.test, "repeatability.test"),
            )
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


def _figures(sheet: ComparatorSheet) -> Json:
    """Equal readings show only that the scatter is below the rounding, so that is the floor."""
    d = sheet.shown(float(sheet.instrument.d))
    figures: Json = {}
    if sheet.repeatability and len(differences := sheet.differences()) > 1:
        rounding = d / math.sqrt(12 if sheet.repeatability.cycle == "ABBA" else 8)
        figures |= {
            "repeatability": max(deviation(differences), rounding),
            "repeatability_dof": len(differences) - 1,
        }
    if sheet.eccentricity and sheet.eccentricity.done:
        figures["eccentricity"] = sheet.eccentricity.spread()
    if sheet.sensitivity and len(sheet.sensitivity.readings) > 1:
        moves = [loaded - unloaded for unloaded, loaded in sheet.sensitivity.readings]
        small = sheet.load([sheet.sensitivity.weight], "sensitivity.weight")
        if mean(moves) <= 0:
            raise InputError("sensitivity.readings: Write each row as [without, with] the weight.")
        figures["indication_u"] = max(deviation(moves), d / math.sqrt(6))
        figures["sensitivity_factor"] = sheet.shown(
            float(small.nominal) + (small.pieces[0].offset or 0)
        ) / mean(moves)
    return figures


def _as_keys(sheet: ComparatorSheet, figures: Json) -> dict[str, str | int]:
    """Rounded up, as a job would state them."""
    return {
        key: (
            value
            if isinstance(value, int)
            else f"{round_result(0, value, 3)[1].normalize():f} {sheet.unit}"
        )
        for key, value in figures.items()
        if key != "sensitivity_factor"
    }


def _table(sheet: ComparatorSheet, figures: Json) -> Tabulation:
    factor = figures.get("sensitivity_factor")
    note = f"The sensitivity factor is {factor:.5f}." if factor else ""
    return Tabulation(
        "Figures for a weights job",
        ("Key", "Value"),
        [(k, str(v)) for k, v in _as_keys(sheet, figures).items()],
        note,
    )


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
    figures, differences = _figures(sheet), sheet.differences()
    result = Result(
        "qualification of a comparator", "", [], ambient.room_checks(sheet.room, sheet.air)
    )
    result.figures = {"unit": sheet.unit, **figures, "job_keys": _as_keys(sheet, figures)}
    if test := sheet.repeatability:
        result.figures |= {
            "cycle": test.cycle,
            "load": mass_text(sheet.load(test.test, "test").nominal),
        }
    if differences:
        points = [(float(n), float(value), 0.0) for n, value in enumerate(differences, 1)]
        result.tables.append(
            Tabulation("Cycles", ("Cycle", f"ΔI / {sheet.unit}"), [point[:2] for point in points])
        )
        result.plots.append(
            Plot(
                "Cycles",
                "Cycle",
                f"ΔI / {sheet.unit}",
                points,
                levels=[("mean", mean(differences))],
            )
        )
        if (index := outlier(differences, sheet.shown(float(sheet.instrument.d)))) is not None:
            result.warnings.append(f"Cycle {index + 1} is an outlier (Grubbs, 1 %). It is kept.")
    if sheet.eccentricity:
        result.tables.append(sheet.eccentricity.table("Eccentricity", sheet.unit))
    result.tables.append(_table(sheet, figures))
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
                    f"Cycle {row + 1} of {test.cycles}", steps, series="repeatability", d=float(d)
                )
            )
    if sheet.eccentricity:
        cargo = Cargo.of(sheet, sheet.eccentricity.load, "load")
        blocks.append(
            Block("Eccentricity", sheet.eccentricity.steps(cargo, d, ("eccentricity",)), d=float(d))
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
                Block(f"Sensitivity {row + 1} of {small.repeats}", [without, added], d=float(d))
            )
    return Plan(blocks)


def progress(sheet: ComparatorSheet) -> Progress:
    figures = _figures(sheet)
    lines = (
        [f"So far: {', '.join(f'{k} {v}' for k, v in _as_keys(sheet, figures).items())}"]
        if figures
        else []
    )
    return Progress(
        lines,
        figures={
            "unit": sheet.unit,
            "differences": [float(x) for x in sheet.differences()],
            **figures,
        },
    )


PROCEDURE = Procedure(
    ComparatorSheet, evaluate, prepare, plan, progress,
    lambda sheet: [sheet.instrument.id] if sheet.instrument.id else [],
    weight_keys=("reference", "test", "load", "weight"),
)  # fmt: skip
