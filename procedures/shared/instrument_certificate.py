"""What a certificate states of any weighing instrument."""

from collections.abc import Sequence
from decimal import Decimal

from counterpoise.language.message import Message, Words
from counterpoise.metrology.units import convert_mass

ERROR_DEFINED = Message(
    "error_defined", "The error is the indication minus the conventional mass of the load."
)


def markings(most: Decimal | None, d: Decimal | None, e: Decimal | None, unit: str) -> str:
    """The markings of one range, in the unit of the instrument's display."""
    marked = (("Max", most), ("d", d), ("e", e))
    return ", ".join(
        f"{name} = {convert_mass(mass, 'g', unit).normalize():f} {unit}"
        for name, mass in marked
        if mass
    )


def by_loading(sources: Sequence[Words]) -> Message:
    """The method, with the documents that it follows."""
    return Message(
        "method_loading",
        "Loading with standard weights, following {sources:; }.",
        sources=list(sources),
    )
