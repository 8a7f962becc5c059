"""A pipette's systematic and random error, for each selected volume, channel and stage."""

import math
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import product
from typing import NamedTuple

from counterpoise.language.message import Message, Words, as_sentence, paragraph, phrase
from counterpoise.language.needs import Need
from counterpoise.metrology import printed
from counterpoise.metrology.budget import Input
from counterpoise.metrology.errors import InputError
from counterpoise.metrology.rounding import significant
from counterpoise.metrology.statistics import deviation, mean, outlier
from counterpoise.metrology.units import last_digit
from counterpoise.procedures import rules
from counterpoise.procedures.corrections import Correction, applies
from counterpoise.procedures.doubts import note, outlier_kept, reservation
from counterpoise.procedures.results import terms
from counterpoise.procedures.results.checks import Check, Judges, against_limit
from counterpoise.procedures.results.details import PipetteVolume
from counterpoise.procedures.results.display import Tabulation
from counterpoise.procedures.results.result import Measurement, Result
from counterpoise.procedures.shared import decision
from counterpoise.procedures.shared.steps import Figures, Offer, Progress
from counterpoise.procedures.volume.model import Weighed, measured, volumes_of
from counterpoise.procedures.volume.shared_words import (
    WATER_TEMPERATURE,
    far_off,
    volume_in,
    water_in,
)
from counterpoise.procedures.volume.sheet import (
    Filling,
    VolumeSheet,
)

MICROLITRES = 1000  # in a mL
USUAL_LOSS = 1e-4  # g, the most that evaporates from a small receiver during one delivery


class Setting(NamedTuple):
    stage: str | None
    mark: Decimal
    channel: int

    @classmethod
    def of(cls, sheet: VolumeSheet, filling: Filling) -> "Setting":
        return cls(filling.stage, sheet.mark_of(filling), filling.channel or 1)

    def label(self, sheet: VolumeSheet) -> Words:
        channel = None
        if sheet.vessel.channels > 1:
            channel = Message("channel_number", "channel {number}", number=self.channel)
        return phrase([sheet.vessel.text(self.mark), channel, terms.STAGES.get(self.stage or "")])

    def part(self, sheet: VolumeSheet) -> str:
        """Its name as a part of a run. The journal holds it, so it is never reworded."""
        channel = f"channel {self.channel}" if sheet.vessel.channels > 1 else None
        return ", ".join(filter(None, (sheet.vessel.text(self.mark), channel, self.stage)))


def wanted_settings(sheet: VolumeSheet) -> list[Setting]:
    marks = sheet.vessel.marks or [sheet.vessel.nominal]
    channels = range(1, sheet.vessel.channels + 1)
    return [Setting(*each) for each in product(sheet.stages, marks, channels)]


@dataclass
class _Series:
    numbers: list[int] = field(default_factory=list)  # of its deliveries, among the fillings
    gains: list[float] = field(default_factory=list)  # g
    temperatures: list[float | None] = field(default_factory=list)
    losses: list[float] = field(default_factory=list)  # of its blanks


def _series(sheet: VolumeSheet) -> dict[Setting, _Series]:
    """The fillings that have been weighed, by their settings.

    A filling with no `empty` goes on from the one before.
    """
    found: dict[Setting, _Series] = {}
    before = None
    for number, filling in enumerate(sheet.filling, 1):
        setting, start = Setting.of(sheet, filling), filling.empty
        if start is None and before and Setting.of(sheet, before) == setting:
            start = before.full
        before = filling
        if filling.full is None:
            continue
        if start is None:
            raise InputError(f"filling[{number}]: It begins a series, so it needs `empty`.")
        series, gain = found.setdefault(setting, _Series()), sheet.grams(filling.full - start)
        if filling.blank:
            series.losses.append(-gain)
        else:
            series.numbers.append(number)
            series.gains.append(gain)
            series.temperatures.append(filling.water_temperature)
    return found


def _evaporation(sheet: VolumeSheet, own: _Series, every: list[_Series]) -> float | None:
    losses = own.losses or [loss for series in every for loss in series.losses]
    return mean(losses) if losses else sheet.evaporation


def _deliveries(sheet: VolumeSheet, series: _Series, loss: float) -> list[Weighed]:
    stated = [t for t in series.temperatures if t is not None]
    if not stated:
        raise InputError(f"filling[{series.numbers[0]}]: Its series needs a `water_temperature`.")
    air = sheet.air.cycle_densities(series.numbers)
    return [
        Weighed(gain + loss, mean(stated) if t is None else t, density)
        for gain, t, density in zip(series.gains, series.temperatures, air, strict=True)
    ]


def _judge(sheet: VolumeSheet, setting: Setting, measurement: Measurement, s: float) -> list[Check]:
    systematic, random = sheet.vessel.limits_at(setting.mark)
    if systematic:
        selected = sheet.vessel.shown(setting.mark)
        decision.judge(measurement, float(systematic), sheet.vessel.rule, selected)
    if not random:
        return []
    found, limit = printed.significant(s, 2, "µL"), sheet.vessel.shown(random)
    is_within = Decimal(significant(s, 2)) <= limit
    measurement.conforms = is_within and measurement.conforms is not False
    title = Message(
        "random_error_conformity", "conformity of the random error ({item})", item=measurement.title
    )
    detail = against_limit(terms.s_is(found), printed.number(limit, "f", "µL"))
    return [Check(title, is_within, detail, Judges.PROPERTY)]


def _doubt_of_evaporation(sheet: VolumeSheet, setting: Setting, loss: float) -> Message | None:
    water, scatter = float(setting.mark), 4 * sheet.uncertainty.mass
    if -scatter <= loss <= min(max(water / 100, USUAL_LOSS), water / 20) + scatter:
        return None
    return Message(
        "evaporation_large",
        "{loss} is lost with each delivery. {slip}",
        slip=Message("slip_evaporation_large", "Check the blank and its unit"),
        loss=printed.mass(loss),
    )


def _add_setting(
    result: Result, sheet: VolumeSheet, setting: Setting, series: _Series, loss: float
) -> None:
    label, selected = setting.label(sheet), sheet.vessel.shown(setting.mark)
    if len(series.gains) < 2:
        raise InputError(f"filling: {label} needs at least two deliveries, for its random error.")
    deliveries = _deliveries(sheet, series, loss)
    # With no figure stated, the correction is taken as good only to its own size.
    stated = sheet.uncertainty.evaporation
    u = abs(loss) / math.sqrt(3) if stated is None else stated
    more = [Input("evaporation", 0.0, u)]
    if sheet.uncertainty.handling:
        more.append(Input("handling", 0.0, sheet.uncertainty.handling * float(setting.mark)))
    elif applies(Correction.SCREENING):
        result.doubts.append(
            note(
                "no_handling",
                "U has no term for handling: the operator, hand warmth and the air cushion.",
            )
        )
    measurement = measured(sheet, label, setting.mark, deliveries, more)
    volumes = [MICROLITRES * volume for volume in volumes_of(sheet, deliveries)]
    s, random = deviation(volumes), sheet.vessel.limits_at(setting.mark)[1]
    measurement.measurand = PipetteVolume(
        nominal=sheet.vessel.text(setting.mark),
        error=measurement.value - float(selected),
        reported_error=f"{measurement.reported_value - selected:f} µL",
        fillings=volumes,
        channel=setting.channel,
        stage=setting.stage or "",
        s=s,
        cv=100 * s / abs(measurement.value),
        random_limit=float(sheet.vessel.shown(random)) if random else None,
        evaporation=sheet.shown(loss),
    )
    result.results.append(measurement)
    result.checks += _judge(sheet, setting, measurement, s)
    rows = [
        (n, sheet.shown(delivery.mass), delivery.temperature, f"{volume:.7g}")
        for n, (delivery, volume) in enumerate(zip(deliveries, volumes, strict=True), 1)
    ]
    columns = (
        Message("delivery", "Delivery"),
        water_in(sheet.unit),
        WATER_TEMPERATURE,
        volume_in("µL"),
    )
    title = Message("deliveries_of", "Deliveries of {item}", item=label)
    result.tables.append(Tabulation(title, columns, rows))

    worst = max((volume - float(selected) for volume in volumes), key=abs)
    if abs(worst) > rules.PIPETTE_TOLERANCE * float(selected):
        title = Message("plausible_deliveries", "plausible deliveries ({item})", item=label)
        result.checks.append(Check(title, False, far_off(worst, "µL")))
    if doubt := _doubt_of_evaporation(sheet, setting, loss):
        title = Message("plausible_evaporation", "plausible evaporation ({item})", item=label)
        result.checks.append(Check(title, False, doubt))
    if sheet.fillings and sheet.fillings != len(volumes):
        result.doubts.append(
            reservation(
                "deliveries_not_as_planned",
                "{item} has {count} deliveries, where the job asks for {wanted}.",
                item=label,
                count=len(volumes),
                wanted=sheet.fillings,
            )
        )
    readings = [sheet.filling[n - 1].full or Decimal(0) for n in series.numbers]
    resolution = max(sheet.uncertainty.mass, min(last_digit(x, sheet.unit) for x in readings))
    if (index := outlier(volumes, MICROLITRES * resolution)) is not None:
        result.doubts.append(
            outlier_kept(
                Message("delivery_of", "Delivery {number} of {item}", number=index + 1, item=label)
            )
        )


def _decision_rule(sheet: VolumeSheet, settings: list[Setting]) -> Words:
    limits = [sheet.vessel.limits_at(setting.mark) for setting in settings]
    rules = []
    if any(systematic for systematic, _ in limits):
        limit = Message("systematic_limit", "the limit of the systematic error")
        rules.append(decision.describe(sheet.vessel.rule, limit))
    if any(random for _, random in limits):
        rules.append(Message("random_rule", "The printed s is at most its limit."))
    scope = Message(
        "limits_are_the_users",
        "The limits are the user's own. An error with no limit beside it was not judged.",
    )
    return paragraph([*rules, scope]) if rules else ""


def add_results(result: Result, sheet: VolumeSheet) -> None:
    for number, filling in enumerate(sheet.filling or [Filling()], 1):
        if filling.full is None:
            raise InputError(
                f"filling[{number}]: `full` is missing. Type it in, or weigh the job.", Need.WEIGH
            )
    every = _series(sheet)
    found = {setting: series for setting, series in every.items() if series.gains}
    wanted = wanted_settings(sheet) if sheet.vessel.marks or not found else []
    if lacking := [setting for setting in wanted if setting not in found]:
        raise InputError(f"filling: There is no delivery of {lacking[0].label(sheet)}.")
    for each in sheet.vessel.limit:
        if all(setting.mark != each.mark for setting in found):
            result.doubts.append(
                note(
                    "limit_not_tested",
                    "{mark} has a limit, but was not tested.",
                    mark=sheet.vessel.figure(each.mark),
                )
            )
    if idle := set(range(1, sheet.vessel.channels + 1)) - {each.channel for each in found}:
        result.doubts.append(
            note("channels_not_tested", "Channels not tested: {channels}.", channels=sorted(idle))
        )
    for setting, series in found.items():
        loss = _evaporation(sheet, series, list(every.values()))
        if loss is None:
            result.doubts.append(note("no_evaporation", "No correction for evaporation was made."))
        _add_setting(result, sheet, setting, series, loss or 0.0)
    result.rule = _decision_rule(sheet, list(found))


def progress(sheet: VolumeSheet) -> Progress:
    every = _series(sheet)
    setting, series = [pair for pair in every.items() if pair[1].gains][-1]
    loss = _evaporation(sheet, series, list(every.values())) or 0.0
    volumes = volumes_of(sheet, _deliveries(sheet, series, loss))
    errors = [MICROLITRES * (volume - float(setting.mark)) for volume in volumes]
    s = deviation(errors) if len(errors) > 1 else None
    line = Message(
        "systematic_so_far",
        "{item}: systematic error {error}",
        item=setting.label(sheet),
        error=printed.number(mean(errors), "+.3g", "µL"),
    )
    if s is not None:
        line = terms.with_s(line, printed.number(s, ".2g", "µL"))
    doubt = (
        _doubt_of_evaporation(sheet, setting, loss)
        if series.losses and sheet.one_receiver
        else None
    )
    return Progress(
        [line],
        figures=Figures(unit="µL", differences=errors, mean=mean(errors), s=s),
        offers=[Offer(setting.part(sheet), as_sentence(doubt))] if doubt else [],
    )
