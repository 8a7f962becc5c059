"""From the fillings of a vessel to its volume."""

import math
from collections.abc import Sequence
from decimal import Decimal

from counterpoise.language.message import Message
from counterpoise.language.needs import Need
from counterpoise.metrology import printed
from counterpoise.metrology.errors import InputError
from counterpoise.metrology.statistics import deviation, mean, outlier
from counterpoise.procedures import rules
from counterpoise.procedures.doubts import outlier_kept, reservation
from counterpoise.procedures.results import terms
from counterpoise.procedures.results.checks import Check
from counterpoise.procedures.results.details import VesselMark
from counterpoise.procedures.results.display import Plot, Tabulation
from counterpoise.procedures.results.result import Result
from counterpoise.procedures.shared import ambient, decision
from counterpoise.procedures.shared.steps import Figures, Progress
from counterpoise.procedures.sheets.vessel import volume_text
from counterpoise.procedures.volume import pipette
from counterpoise.procedures.volume.model import Weighed, measured, volumes_of
from counterpoise.procedures.volume.shared_words import (
    WATER_TEMPERATURE,
    far_off,
    volume_in,
    water_in,
)
from counterpoise.procedures.volume.sheet import JCSS, Filling, VolumeSheet


def _by_mark(sheet: VolumeSheet) -> dict[Decimal, list[Weighed]]:
    done = [
        (n, x, x.full - x.empty, x.water_temperature)
        for n, x in enumerate(sheet.filling, 1)
        if x.full is not None and x.empty is not None and x.water_temperature is not None
    ]
    marks: dict[Decimal, list[Weighed]] = {}
    for (_, filling, net, t), air in zip(
        done, sheet.air.cycle_densities([n for n, *_ in done]), strict=True
    ):
        marks.setdefault(sheet.mark_of(filling), []).append(Weighed(sheet.grams(net), t, air))
    return marks


def _add_mark(
    result: Result, sheet: VolumeSheet, mark: Decimal, fillings: Sequence[Weighed]
) -> None:
    label, volumes, count = volume_text(mark), volumes_of(sheet, fillings), len(fillings)
    measurement = measured(sheet, label, mark, fillings)
    error = measurement.value - float(mark)
    measurement.measurand = VesselMark(
        nominal=label,
        error=error,
        reported_error=f"{measurement.reported_value - mark.normalize():f} mL",
        fillings=volumes,
    )
    if sheet.vessel.tolerance:
        decision.judge(measurement, float(sheet.vessel.tolerance), sheet.vessel.rule, mark)
    result.results.append(measurement)
    rows = [
        (n, f"{mass:.10g}", t, air, f"{v:.8g}")
        for n, ((mass, t, air), v) in enumerate(zip(fillings, volumes, strict=True), 1)
    ]
    columns = (
        Message("filling", "Filling"),
        water_in("g"),
        WATER_TEMPERATURE,
        terms.AIR_DENSITY,
        volume_in("mL"),
    )
    title = Message("fillings_to", "Fillings to {mark}", mark=label)
    result.tables.append(Tabulation(title, columns, rows))
    worst = max((v - float(mark) for v in volumes), key=abs)
    if abs(worst) > rules.FILL_TOLERANCE * float(mark):
        title = Message("plausible_fillings", "plausible fillings ({item})", item=label)
        result.checks.append(Check(title, False, far_off(worst, "mL")))
    if (index := outlier(volumes, sheet.uncertainty.mass)) is not None:
        result.doubts.append(
            outlier_kept(
                Message("filling_to", "Filling {number} to {mark}", number=index + 1, mark=label)
            )
        )
    if sheet.method == JCSS and count > 1 and deviation(volumes) / math.sqrt(count) > measurement.U:
        result.doubts.append(
            reservation(
                "fillings_scatter",
                "The fillings to {mark} scatter more than the stated uncertainties allow.",
                mark=label,
            )
        )


def _add_marks(result: Result, sheet: VolumeSheet) -> None:
    for number, filling in enumerate(sheet.filling or [Filling()], 1):
        if missing := [
            key for key in ("empty", "full", "water_temperature") if getattr(filling, key) is None
        ]:
            raise InputError(
                f"filling[{number}]: `{missing[0]}` is missing. Type it in, or weigh the job.",
                Need.WEIGH,
            )
    marks = _by_mark(sheet)
    if lacking := [mark for mark in sheet.vessel.marks if mark not in marks]:
        raise InputError(
            f"filling: None has `mark` = {volume_text(lacking[0])}, which vessel.marks lists."
        )
    for mark, fillings in marks.items():
        _add_mark(result, sheet, mark, fillings)
    if sheet.vessel.tolerance:
        limit = Message(
            "the_tolerance_of",
            "the tolerance of {tolerance}",
            tolerance=volume_text(sheet.vessel.tolerance),
        )
        result.rule = decision.describe(sheet.vessel.rule, limit)
    points = [
        (float(mark), m.value - float(mark), m.U)
        for mark, m in zip(marks, result.results, strict=True)
    ]
    if len(points) > 1:
        title = Message("errors_from_nominal", "Errors from nominal")
        axes = Message("mark_column", "Mark / mL"), terms.error_in("mL")
        plot = Plot(title, *axes, points, levels=[("", 0.0)])
        result.plots.append(plot)


def evaluate(sheet: VolumeSheet) -> Result:
    result = Result(
        sheet.method,
        Message(
            "volume_at",
            "volume at {temperature}",
            temperature=printed.number(sheet.vessel.reference_temperature, "g", "°C"),
        ),
        [],
        ambient.room_checks(sheet.room, sheet.air),
        list(ambient.air_doubts(sheet.room, sheet.air)),
    )
    if sheet.is_pipette:
        pipette.add_results(result, sheet)
    else:
        _add_marks(result, sheet)
    result.other_figures["reference_temperature"] = sheet.vessel.reference_temperature
    return result


def progress(sheet: VolumeSheet) -> Progress:
    if sheet.is_pipette:
        return pipette.progress(sheet)
    mark, fillings = list(_by_mark(sheet).items())[-1]
    errors = [volume - float(mark) for volume in volumes_of(sheet, fillings)]
    s = deviation(errors) if len(errors) > 1 else None
    line = Message(
        "filling_so_far",
        "{mark}: this filling {error}, mean {mean}",
        mark=volume_text(mark),
        error=printed.number(errors[-1], "+.4g", "mL"),
        mean=printed.number(mean(errors), "+.4g", "mL"),
    )
    if s is not None:
        line = terms.with_s(line, printed.number(s, ".2g", "mL"))
    return Progress([line], figures=Figures(unit="mL", differences=errors, mean=mean(errors), s=s))
