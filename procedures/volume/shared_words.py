"""The headings, reasons and prompts that flasks and pipettes have in common."""

from counterpoise.language.message import Message
from counterpoise.metrology import printed, water
from counterpoise.procedures.shared.steps import Ask

WATER_TEMPERATURE = Message("water_temperature_column", "Water / °C")


def water_in(unit: str) -> Message:
    return Message("water_in", "Water / {unit}", unit=unit)


def volume_in(unit: str) -> Message:
    return Message("volume_in", "Volume / {unit}", unit=unit)


def far_off(worst: float, unit: str) -> Message:
    """The reason of a check that finds one volume too far from its mark."""
    return Message(
        "volume_far_off",
        "one is {error} off. {slip}",
        slip=Message("slip_volume_far_off", "Check its readings, its `mark` and the `unit`"),
        error=printed.number(worst, ".4g", unit),
    )


def ask_water_temperature(filling: int) -> Ask:
    text = Message("measure_water", "Measure the water's temperature")
    slot = ("filling", filling, "water_temperature")
    return Ask(
        text,
        Message("headline_water", "WATER °C"),
        slot,
        "temperature",
        "°C",
        (15, 27),
        possible=water.RANGE,
    )
