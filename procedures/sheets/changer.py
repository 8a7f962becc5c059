"""`[changer]`: how a job is weighed by a weight changer."""

import re
from datetime import time
from typing import Annotated, Any, Self

from pydantic import Field, PlainValidator, model_validator

from counterpoise.metrology.errors import InputError, quoted
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets.schema import Table


def _time_of_day(value: Any) -> time:
    written = re.fullmatch(r"([01]?\d|2[0-3]):([0-5]\d)(?::00)?", str(value).strip())
    if written is None:
        raise InputError(f'{quoted(value)} is not a time of day. Write it like "22:30".')
    return time(int(written[1]), int(written[2]))


class ChangerJob(Table):
    by_hand: bool = False  # although the bench has a changer
    places: dict[str, Annotated[f.Whole, f.within(1, 100)]] = Field(default_factory=dict)
    centring: Annotated[f.Whole, f.within(0, 20)] = 4
    start: Annotated[time, PlainValidator(_time_of_day)] | None = None
    delay: f.Duration | None = None
    warm_up: Annotated[f.Whole, f.within(0, 20)] = 1
    attempts: Annotated[f.Whole, f.within(1, 20)] = 3
    swap: bool = False  # the two weights change places after half of the cycles

    @model_validator(mode="after")
    def _one_start(self) -> Self:
        if self.start is not None and self.delay is not None:
            raise InputError("Give `start` or `delay`, not both.")
        return self
