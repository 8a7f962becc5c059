"""`[changer]`: how a job is weighed by a weight changer."""

import re
from datetime import time
from typing import Annotated, Any, Self

from pydantic import PlainValidator, model_validator

from counterpoise.metrology.errors import InputError, quoted
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets import usual
from counterpoise.procedures.sheets.keys import declare
from counterpoise.procedures.sheets.schema import Table


def _time_of_day(value: Any) -> time:
    written = re.fullmatch(r"([01]?\d|2[0-3]):([0-5]\d)(?::00)?", str(value).strip())
    if written is None:
        raise InputError(f'{quoted(value)} is not a time of day. Write it like "22:30".')
    return time(int(written[1]), int(written[2]))


class ChangerJob(Table, title="[changer]"):
    by_hand: bool = declare(
        "By hand", "Weigh by hand, although the bench has a changer", True, default=False
    )
    places: dict[str, Annotated[f.Whole, f.within(1, 100)]] = declare(
        "Places",
        "The place of a weight, or of the stack that it is in. Others take the free places",
        {"R1": 1, "T1": 3},
        default={},
    )
    centring: Annotated[f.Whole, f.within(0, 20)] = declare(
        "Centring", "How often each load is lowered first", 2, default=4
    )
    start: Annotated[time, PlainValidator(_time_of_day)] | None = declare(
        "Start", "The local time at which the weighing begins", "22:30", default=None
    )
    delay: f.Duration | None = declare(
        "Delay",
        "In place of `start`: the wait after loading",
        "2 h",
        default=None,
        usual=usual.NO_FIGURE,
    )
    warm_up: Annotated[f.Whole, f.within(0, 20)] = declare(
        "Warm up", "Cycles that are not read", 2, default=1
    )
    attempts: Annotated[f.Whole, f.within(1, 20)] = declare(
        "Attempts", "At one cycle or line, before you are called", 5, default=3
    )
    swap: bool = declare(
        "Swap", "The two weights change places after half of the cycles", True, default=False
    )

    @model_validator(mode="after")
    def _one_start(self) -> Self:
        if self.start is not None and self.delay is not None:
            raise InputError("Give `start` or `delay`, not both.")
        return self
