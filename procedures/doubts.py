"""What a result says about itself, sorted by what must happen next."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum


class Level(Enum):
    REFUSAL = "Refusal"  # it would be wrong or unfounded, so nothing is issued
    RESERVATION = "Reservation"  # if true, it changes the value, U or the verdict
    NOTE = "Note"  # how the work was done


@dataclass(frozen=True)
class Doubt:
    level: Level
    text: str

    def __str__(self) -> str:
        return f"{self.level.value}: {self.text}"


def refusal(text: str) -> Doubt:
    return Doubt(Level.REFUSAL, text)


def reservation(text: str) -> Doubt:
    """The approver must answer it."""
    return Doubt(Level.RESERVATION, text)


def note(text: str) -> Doubt:
    return Doubt(Level.NOTE, text)


def outlier_kept(what: str) -> Doubt:
    return reservation(f"{what} is an outlier (Grubbs, 1 %). It is kept.")


def texts_of(doubts: Iterable[Doubt], level: Level) -> list[str]:
    return [doubt.text for doubt in doubts if doubt.level is level]


SIMULATED = refusal("SIMULATED: these readings came from a simulator. This is not a calibration.")
