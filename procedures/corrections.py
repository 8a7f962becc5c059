"""The editions of the calculation, and the corrections that set them apart.

A stored result must be computed again just as it was first, or `verify` could not tell a
correction from tampering. So each correction keeps its earlier branch, behind `applies`.
"""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from enum import Enum

EDITION = 3


class Correction(Enum):
    """A correction of the calculation: the edition that first had it, and its text."""

    POOLED_S = 2, "k allows for the degrees of freedom of the s that dominates"
    SECOND_ORDER = 2, "buoyancy keeps its second-order term"
    CALIBRATION_AIR = 2, "each piece of a load keeps the air of its own calibration"
    TRUE_MASS = 2, "a certificate in true mass does not count the volume twice"
    PREVIOUS_MASS = 2, "a small change since the last certificate does not lower a stated drift"
    SITE_AIR = 2, "a site's air varies at least as much as its stated limits"
    CONVECTION = 2, "convection is read from the whole of table F2.1"
    POOLED_SENSITIVITY = 2, "the Mass Code's sensitivity is S*/mean(D)"
    IN_USE = 2, "uncertainty in use follows the fitted curve"
    CHECK_STANDARD = 2, "a check standard's certificate has an uncertainty"
    RESTRAINTS = 2, "the standards of a restraint are checked against each other"
    HYSTERESIS = 2, "uncertainty in use counts the hysteresis under load"
    DENSITY = 2, "density counts in a weight's verdict"
    CLASS_CHECKS = 2, "the reference's class, a design's cycles and a stated MPE are checked"
    PRINTED_FIGURES = 2, "a verdict rests on the printed figures"
    JIS_BUOYANCY = 2, "jis-b7609 gives no verdict where the buoyancy that it leaves out matters"
    ORDER_OF_POSITIONS = 2, "each position is compared with the centre that was read beside it"
    UNITS = 2, "a budget's inputs are converted from their units"
    BALANCE_TESTS = 2, "repeatability and eccentricity count in a balance's verdict"
    SCREENING = 3, "the worksheet is screened by the table of rules"
    REFERENCE_DOF = 3, "a standard's degrees of freedom reach the result"
    TESTS_AS_FOUND = 3, "a test that was made after the adjustment is not reported as found"
    CALIBRATED_LOADS = 3, "uncertainty in use ends at the heaviest calibrated load"
    ROUNDING_DOWN = 3, "U is rounded up where rounding to nearest would take over 5 % off"
    BSMI_RESOLUTION = 3, "bsmi takes the coarsest d at every load"
    ALL_DIGITS = 3, "a balance's reading is printed with all its digits"
    USUAL_AIR = 3, "a room's limits that are equal state its usual air, and are not checked"
    TEMPERATURES = 3, "a budget's temperatures in °F are converted"

    def __init__(self, edition: int, text: str) -> None:
        self.edition, self.text = edition, text


_left_out: ContextVar[Collection[Correction]] = ContextVar("left out", default=())


def applies(correction: Correction) -> bool:
    return correction not in _left_out.get()


def since(edition: int) -> list[Correction]:
    """The corrections that a result of this edition lacks."""
    return [correction for correction in Correction if correction.edition > edition]


@contextmanager
def left_out(corrections: Collection[Correction]) -> Iterator[None]:
    token = _left_out.set(corrections)
    try:
        yield
    finally:
        _left_out.reset(token)
