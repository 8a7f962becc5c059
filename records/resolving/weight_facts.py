"""The facts of a weight that a result can rest on, in the groups that go together."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from counterpoise.language.message import Value
from counterpoise.metrology.errors import InputError
from counterpoise.procedures.doubts import Doubt, reservation
from counterpoise.procedures.results import terms
from counterpoise.procedures.sheets.document import Document
from counterpoise.procedures.sheets.schema import validate
from counterpoise.procedures.sheets.weight import MASS_KEYS, Weight
from counterpoise.records.register.kinds import OF_DENSITY


@dataclass(frozen=True)
class Fact:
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

    def stated(self, table: Document) -> Value:
        """Its keys and values in this table, for a message."""
        words = [f"{key} {table[key]}" for key in self.keys if key in table and key not in _DATED]
        return words or terms.NONE


def _equal(a: object, b: object) -> bool:
    if isinstance(a, float) and isinstance(b, float):
        return math.isclose(a, b, rel_tol=1e-9, abs_tol=1e-15)
    return a == b


_DATED = ("issuer", "calibrated", "due", "from_run")
VALUE = Fact(
    "certificate",
    ("certificate", *MASS_KEYS, "U", "k", "calibration_air", *_DATED),
    of_subject=False,
)
DENSITY = Fact("density", OF_DENSITY)
_FACTS = (
    VALUE,
    DENSITY,
    *(Fact(key, (key,)) for key in ("nominal", "class", "tolerances", "mpe", "expansion")),
    Fact("drift", ("drift", "stated_drift"), of_subject=False),
    *(Fact(key, (key,), of_subject=False) for key in ("previous", "convection")),
    *(
        Fact(key, (key,), of_standard=False)
        for key in ("polarisation", "susceptibility", "roughness_rz", "roughness_ra")
    ),
)


def same_value(stated: Weight, certified: Weight) -> bool:
    """Whether both have the same certified value. A job's table may leave its air out."""
    air = {"calibration_air": stated.calibration_air}
    return VALUE.agrees(stated, certified.model_copy(update=air))


def facts_of(*, subject: bool) -> Iterator[Fact]:
    return (each for each in _FACTS if (each.of_subject if subject else each.of_standard))


def differs_from_register(item: str, in_job: Value, registered: Value) -> Doubt:
    return reservation(
        "differs_from_register",
        "The job gives {item} {in_job}, but the register has {registered}.",
        item=item,
        in_job=in_job,
        registered=registered,
    )


def contradictions(own: Document, registered: Document, *, subject: bool) -> Iterator[Doubt]:
    """Where a job's own table of a weight gives another fact than the register."""
    try:
        ours, theirs = validate(Weight, own), validate(Weight, registered)
    except InputError:
        return  # the sheet's check will say what is wrong
    for fact in facts_of(subject=subject):
        if fact.agrees(ours, theirs) or not any(key in registered for key in fact.keys):
            continue
        is_stated = any(key in own for key in fact.keys)
        if fact is VALUE and (theirs.offset is None or same_value(ours, theirs)):
            continue
        if fact.name == "drift" and (ours.drift or 0) > (theirs.drift or 0):
            continue
        if is_stated or fact is VALUE:
            yield differs_from_register(ours.id, fact.stated(own), fact.stated(registered))
