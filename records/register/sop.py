"""An SOP: all that a laboratory's jobs of one kind have in common."""

from collections.abc import Iterator
from typing import Any, Self

from pydantic import BaseModel, model_validator

from counterpoise.metrology.errors import InputError, naming
from counterpoise.procedures.catalogue import find_procedure, spelled
from counterpoise.procedures.shared.procedure import AnyProcedure
from counterpoise.procedures.sheets import common_keys as common
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets import usual
from counterpoise.procedures.sheets.air import OF_SAMPLES
from counterpoise.procedures.sheets.document import Document, Slot, get, slot_text
from counterpoise.procedures.sheets.keys import declare, declared_keys
from counterpoise.procedures.sheets.schema import Table, validate_partly

# What belongs to one job, and so to no SOP.
_OF_ONE_JOB: tuple[Slot, ...] = (
    *((key,) for key in ("sop", "run", "simulated", "customer", "order", "item", "test", "box")),
    ("piece",),
    ("verification", "inspection"),
    *(("air", key) for key in OF_SAMPLES),
)


def _readings_in(table: type[BaseModel], node: Any, slot: Slot = ()) -> Iterator[Slot]:
    if isinstance(node, list):
        for index, each in enumerate(node):
            yield from _readings_in(table, each, (*slot, index))
    elif isinstance(node, dict):
        for key in filter(None, map(declared_keys(table).get, node)):
            if key.table:
                yield from _readings_in(key.table, node[key.name], (*slot, key.name))
            elif key.holds == "reading":
                yield *slot, key.name


def of_one_job(job: Document) -> list[Slot]:
    """The places in a job that name its item or its customer, or hold what was measured."""
    procedure = find_procedure(job)[1]
    slots = [*_OF_ONE_JOB, *_readings_in(procedure.sheet, job)]
    if procedure.calibrates in ("instrument", "vessel"):
        slots += [(str(procedure.calibrates), key) for key in ("id", "serial")]
    return [slot for slot in slots if get(job, slot) is not None]


class RegisteredSop(Table, title="An SOP in the register"):
    id: f.Id = declare("Id", "By which jobs and certificates name it", "WI-01")
    revision: f.Id = declare("Revision", "A change of `job` needs a new one", "2")
    description: f.Text = common.description(default="")
    classes: f.Many[f.Id] = declare(
        "For class", "It is only for weights of these classes", ["F1"], default=[], alias="class"
    )
    max: f.ExactMass | None = declare(
        "For Max",
        "It is only for instruments of this Max",
        "250 g",
        default=None,
        usual=usual.A_SIZE,
    )
    e: f.ExactMass | None = declare(
        "For e", "It is only for instruments with this e", "1 g", default=None, usual=usual.A_SIZE
    )
    job: dict[str, Any] = declare(
        "Job", "The keys that its jobs have in common", {"procedure": "set", "cycles": 4}
    )

    @model_validator(mode="after")
    def _sound_job(self) -> Self:
        with naming("job"):
            validate_partly(self.procedure.sheet, spelled(self.job))
            for slot in of_one_job(spelled(self.job)):
                raise InputError(f"{slot_text(slot)}: It belongs to one job. Leave it out.")
        if self.classes and not self.procedure.is_of_weights:
            raise InputError("class: Only an SOP for weights goes by their class.")
        if (self.max or self.e) and self.procedure.calibrates != "instrument":
            raise InputError("max: Only an SOP for balances or scales goes by Max and e.")
        return self

    @property
    def procedure(self) -> AnyProcedure:
        return find_procedure(self.job)[1]

    def is_for_class(self, weight_class: object) -> bool:
        return not self.classes or f.bare_class(weight_class) in map(f.bare_class, self.classes)
