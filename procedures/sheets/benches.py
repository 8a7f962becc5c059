"""`[[comparator]]`, for a job that may span several benches."""

from typing import Self

from pydantic import Field, model_validator

from counterpoise.metrology.errors import InputError, nearest, quoted
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets.base import Comparator, WeighingSheet


class Bench(Comparator):
    balance: f.Id | None = None  # its name in the configuration
    min: f.ExactMass | None = None
    between_days: f.MassSpread | None = None

    @property
    def name(self) -> str:
        return self.balance or self.id or "the comparator"


class SpanningSheet(WeighingSheet):
    comparator: f.Many[Bench] = Field(min_length=1, max_length=50)

    @model_validator(mode="after")
    def _told_apart(self) -> Self:
        if len({bench.name for bench in self.comparator}) < len(self.comparator):
            raise InputError(
                "comparator: Give each its own `balance`, its name in the configuration."
            )
        return self

    def bench(self, name: str | None, key: str) -> Bench:
        known = {bench.name: bench for bench in self.comparator}
        if name is None and len(known) == 1:
            return self.comparator[0]
        if name is None:
            raise InputError(f"{key}: Name the comparator. {nearest('', known)}")
        if name not in known:
            raise InputError(
                f"{key}: There is no comparator {quoted(name)}. {nearest(name, known)}"
            )
        return known[name]
