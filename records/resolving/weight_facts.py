"""The figures of a weight that a result can rest on, in the groups that go together."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from counterpoise.metrology.errors import InputError
from counterpoise.procedures.doubts import Doubt, reservation
from counterpoise.procedures.sheets.document import Document
from counterpoise.procedures.sheets.schema import validate
from counterpoise.procedures.sheets.weight import MASS_KEYS, Weight
from counterpoise.records.register.kinds import OF_DENSITY


@dataclass(frozen=True)
class Figure:
    name: str
    keys: tuple[str, ...]  # of a [[weight]] table
    of_subject: bool = True
    of_standard: bool = True

    def value(self, weight: Weight) -> tuple[Any, ...]:
        if self is VALUE:
            return weight.offset, weight.U, weight.k, weight.calibration_air
        if self is DENSITY:
            try:
                return *weight.known_density(), weight.has_own_density
            except InputError:
                return ()
        return (getattr(weight, "stated_class" if self.keys[0] == "class" else self.keys[0]),)

    def agrees(self, a: Weight, b: Weight) -> bool:
        ours, theirs = self.value(a), self.value(b)
        return len(ours) == len(theirs) and all(map(_equal, ours, theirs))

    def stated(self, table: Document) -> str:
        words = [f"{key} {table[key]}" for key in self.keys if key in table and key not in _DATED]
        return ", ".join(words) or "none"


def _equal(a: object, b: object) -> bool:
    if isinstance(a, float) and isinstance(b, float):
        return math.isclose(a, b, rel_tol=1e-9, abs_tol=1e-15)
    return a == b


_DATED = ("calibrated", "due", "from_run")
VALUE = Figure(
    "certificate",
    ("certificate", *MASS_KEYS, "U", "k", "calibration_air", *_DATED),
    of_subject=False,
)
DENSITY = Figure("density", OF_DENSITY)
_FIGURES = (
    VALUE,
    DENSITY,
    *(Figure(key, (key,)) for key in ("nominal", "class", "tolerances", "mpe", "expansion")),
    *(Figure(key, (key,), of_subject=False) for key in ("drift", "previous", "convection")),
    *(
        Figure(key, (key,), of_standard=False)
        for key in ("polarisation", "susceptibility", "roughness_rz", "roughness_ra")
    ),
)


def same_value(stated: Weight, certified: Weight) -> bool:
    """A job's own table may leave the air of the calibration out."""
    air = {"calibration_air": stated.calibration_air}
    return VALUE.agrees(stated, certified.model_copy(update=air))


def figures_of(*, subject: bool) -> Iterator[Figure]:
    return (each for each in _FIGURES if (each.of_subject if subject else each.of_standard))


def contradictions(own: Document, registered: Document, *, subject: bool) -> Iterator[Doubt]:
    """Where a job's own table of a weight gives another figure than the register."""
    try:
        ours, theirs = validate(Weight, own), validate(Weight, registered)
    except InputError:
        return  # the sheet's check will say what is wrong
    for figure in figures_of(subject=subject):
        if figure.agrees(ours, theirs) or not any(key in registered for key in figure.keys):
            continue
        is_stated = any(key in own for key in figure.keys)
        if figure is VALUE and (theirs.offset is None or same_value(ours, theirs)):
            continue
        if figure.name == "drift" and (ours.drift or 0) > (theirs.drift or 0):
            continue
        if is_stated or figure is VALUE:
            yield reservation(
                f"The job gives {ours.id} {figure.stated(own)}, but the register has"
                f" {figure.stated(registered)}."
            )
