"""A vessel's own rules of the screening."""

import itertools
import math
from collections.abc import Iterator
from decimal import Decimal

from counterpoise.language.message import Message
from counterpoise.metrology import printed
from counterpoise.metrology.air import air_figure
from counterpoise.metrology.statistics import deviation, mean, median
from counterpoise.procedures import rules
from counterpoise.procedures.doubts import Doubt, reservation
from counterpoise.procedures.results.details import PipetteVolume, VesselMark
from counterpoise.procedures.results.result import Measurement, Result
from counterpoise.procedures.screening.statement import u_above_tolerance
from counterpoise.procedures.volume.sheet import VolumeSheet


def _water_far_from_air(sheet: VolumeSheet) -> Iterator[Doubt]:
    of_air = sheet.air.temperature or sheet.room.temperature
    if not of_air or sheet.vessel.kind == "other":  # which may be filled from the tap
        return
    for number, filling in enumerate(sheet.filling, 1):
        if (water := filling.water_temperature) is None:
            continue
        nearest = min(max(water, min(of_air)), max(of_air))
        if abs(water - nearest) > rules.WATER_FROM_AIR:
            yield reservation(
                "water_far_from_air",
                "The water of filling {number} is at {water}, and the air at {air}. {slip}",
                number=number,
                water=air_figure("temperature", water),
                air=air_figure("temperature", nearest),
                slip=Message("slip_in_temperatures", "Check both temperatures."),
            )
            return


def _lone_water(sheet: VolumeSheet) -> Iterator[Doubt]:
    found = [each.water_temperature for each in sheet.filling if each.water_temperature is not None]
    if len(found) < 3 or sheet.vessel.kind == "other":
        return
    *others, lone = sorted(found, key=lambda each: abs(each - median(found)))
    do_agree = max(others) - min(others) <= rules.LONE_WATER / 2
    if do_agree and min(abs(lone - each) for each in others) > rules.LONE_WATER:
        yield reservation(
            "water_stands_out",
            "One filling's water is at {water}, and the others' at about {others}. {slip}",
            water=air_figure("temperature", lone),
            others=air_figure("temperature", median(others)),
            slip=Message("slip_in_digits", "Were two digits exchanged?"),
        )


def _fillings_not_as_planned(sheet: VolumeSheet, measurement: Measurement) -> Iterator[Doubt]:
    mark = measurement.measurand
    if isinstance(mark, VesselMark) and sheet.fillings not in (None, len(mark.fillings)):
        yield reservation(
            "readings_not_as_planned",
            "{item} has {count} values, where the job asks for {wanted}.",
            item=measurement.title,
            count=len(mark.fillings),
            wanted=sheet.fillings or 0,
        )


def _above_max(sheet: VolumeSheet) -> Iterator[Doubt]:
    heaviest = max(sheet.grams(filling.full or Decimal(0)) for filling in sheet.filling)
    if sheet.instrument.max and heaviest > 1.01 * float(sheet.instrument.max):
        yield reservation(
            "above_balance_max",
            "A filling weighs {reading}, but the balance's Max is {max}. {slip}",
            reading=printed.mass(heaviest),
            max=printed.mass(sheet.instrument.max),
            slip=Message("slip_in_balance", "Check which balance was used."),
        )


def _lone_filling(measurement: Measurement) -> Iterator[Doubt]:
    mark = measurement.measurand
    if not isinstance(mark, VesselMark) or len(mark.fillings) < 3:
        return
    centre = median(mark.fillings)
    *others, lone = sorted(mark.fillings, key=lambda volume: abs(volume - centre))
    explained = (line.u for line in measurement.components if line.name in ("meniscus", "mass"))
    spread = max(max(others) - min(others), math.hypot(*explained))
    if (distance := abs(lone - mean(others))) > rules.LONE_FILLING * spread:
        yield reservation(
            "filling_stands_out",
            "Filling {number} to {mark} is {distance} from the others. {slip}",
            number=mark.fillings.index(lone) + 1,
            mark=measurement.title,
            distance=printed.significant(distance, 2, measurement.unit),
            slip=Message("slip_in_filling", "Check its readings and its water's temperature."),
        )


def _pair_of_deliveries(measurement: Measurement) -> Iterator[Doubt]:
    """A reservation for a wrong reading between two deliveries. It hides from Grubbs' test."""
    volume = measurement.measurand
    if not isinstance(volume, PipetteVolume) or len(volume.fillings) < 8:
        return
    steps = [abs(b - a) for a, b in itertools.pairwise(volume.fillings)]
    first = steps.index(max(steps))
    others = [*volume.fillings[:first], *volume.fillings[first + 2 :]]
    low, high = sorted(each - mean(others) for each in volume.fillings[first : first + 2])
    of_mass = next(line.u for line in measurement.components if line.name == "mass")
    if min(-low, high) > rules.PAIR_OF_DELIVERIES * max(deviation(others), of_mass):
        yield reservation(
            "deliveries_stand_out",
            "Deliveries {number} and {next} of {item} are {distance} from the others, one each way."
            " {slip}",
            number=first + 1,
            next=first + 2,
            item=measurement.title,
            distance=printed.significant(min(-low, high), 2, measurement.unit),
            slip=Message("slip_between_deliveries", "Check the reading between them."),
        )


def screen(sheet: VolumeSheet, result: Result) -> Iterator[Doubt]:
    yield from _water_far_from_air(sheet)
    yield from _lone_water(sheet)
    for measurement in result.results:
        yield from _fillings_not_as_planned(sheet, measurement)
    yield from _above_max(sheet)
    yield from u_above_tolerance(result)
    if all(doubt.code != "outlier_kept" for doubt in result.doubts):
        for measurement in result.results:
            yield from (_pair_of_deliveries if sheet.is_pipette else _lone_filling)(measurement)
